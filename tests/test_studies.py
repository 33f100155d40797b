import runpy
import sys

import pytest

from tests.paths import ROOT

STUDIES = ROOT / "studies"


@pytest.mark.parametrize(
    "script",
    sorted(set(STUDIES.glob("*.py")) - {STUDIES / "common.py"}),
    ids=lambda path: path.stem,
)
def test_a_study_answers_with_numbers_and_figures(script, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(STUDIES)
    monkeypatch.setattr(sys, "argv", [script.name, "--small", "-o", str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    answer = capsys.readouterr().out.partition("?")[2]
    assert any(map(str.isdigit, answer))
    assert "nan" not in answer.lower().split()
    assert list(tmp_path.glob("*.png"))
