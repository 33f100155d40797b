"""Runs the worked questions in studies/, on coarse grids."""

import runpy
import sys

import pytest

from tests.paths import ROOT

STUDIES = ROOT / "studies"
SHARED_MODULES = {STUDIES / "common.py", STUDIES / "stock_curves.py"}
SCRIPTS = sorted(set(STUDIES.glob("*.py")) - SHARED_MODULES)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_study_answers_and_confirms_its_answer(script, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(STUDIES)
    monkeypatch.setattr(sys, "argv", [script.name, "--small", "-o", str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    answer = capsys.readouterr().out.partition("?")[2]
    assert any(map(str.isdigit, answer))
    assert "nan" not in answer.lower().split()
    assert "Confirmed: " in answer
    assert list(tmp_path.glob("*.png"))


@pytest.mark.parametrize(("found", "expected"), [(100.02, 100), (float("nan"), float("nan"))])
def test_a_result_that_is_not_confirmed_stops_the_study(found, expected):
    confirm = runpy.run_path(str(STUDIES / "common.py"))["confirm"]
    with pytest.raises(AssertionError, match="the claim"):
        confirm("the claim", found, expected, absolute=0.01)
