"""A report replaces the last one in its folder, and nothing else."""

import subprocess
import sys
from pathlib import Path

import pytest

import sensitivity as sa
from sensitivity.report.output import publish
from sensitivity.report.output.folder import stage_report
from tests.report.helpers import EXTRA, brief

KILLED_REPORT = """
import os, sys
from pathlib import Path
from sensitivity.report.output.folder import stage_report

with stage_report(Path(sys.argv[1]), []) as fresh:
    (fresh / "a.png").touch()
    os._exit(9)
"""


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_new_report_replaces_the_old_one_and_nothing_else(tmp_path):
    sa.write_report(brief(), tmp_path)
    mine = [tmp_path / "notes.txt", tmp_path / "tables/mine.csv"]
    for path in mine:
        path.write_text("keep")
    assert (tmp_path / "tables/margins.csv").exists()
    sa.write_report(brief(sections=("method",)), tmp_path)
    assert not (tmp_path / "tables/margins.csv").exists()
    assert [path.read_text() for path in mine] == ["keep", "keep"]


@pytest.mark.parametrize("name", ["index.html", "report-study.toml", "tables/margins.csv"])
def test_a_file_that_is_not_ours_is_never_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(sa.InputError, match="in the way"):
        sa.write_report(brief(), tmp_path)
    assert snapshot(tmp_path) == {tmp_path / name: b"mine"}


def test_an_edited_list_of_files_cannot_reach_outside_the_report(tmp_path):
    (tmp_path / "outside.csv").write_text("keep")
    page = sa.write_report(brief(), tmp_path / "out")
    page.write_bytes(
        page.read_bytes().replace(b'-files" content="', b'-files" content="../outside.csv ')
    )
    sa.write_report(brief(), tmp_path / "out")
    assert (tmp_path / "outside.csv").exists()


def test_a_report_leaves_its_own_input_alone(tmp_path):
    sa.write_report(brief(), tmp_path)
    source = tmp_path / "report-study.toml"
    source.write_text("# my comment\n" + source.read_text("utf-8"), "utf-8")
    sa.write_report(sa.load_study(source), tmp_path)
    assert source.read_text("utf-8").startswith("# my comment")


@pytest.mark.parametrize("stage", ["writing", "moving"])
def test_a_failed_run_leaves_the_previous_report_whole(tmp_path, monkeypatch, stage):
    sa.write_report(brief(), tmp_path)
    before = snapshot(tmp_path)
    replace = Path.replace

    def fail(*_):
        raise OSError(28, "No space left on device")

    def fail_late(source, target):
        is_last = target == tmp_path / "tables/tables.xlsx" and "fresh" in source.parts
        return fail() if is_last else replace(source, target)

    if stage == "writing":
        monkeypatch.setattr(publish, "render_page", fail)
    else:
        monkeypatch.setattr(Path, "replace", fail_late)
    with pytest.raises(OSError, match="No space"):
        sa.write_report(brief(EXTRA, sections=("method",)), tmp_path)
    assert snapshot(tmp_path) == before


def test_the_next_report_removes_what_a_killed_one_left_and_nothing_else(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED_REPORT, tmp_path])
    (killed,) = tmp_path.iterdir()
    users_folder = tmp_path / ".partial-0123abcd" / "notes"
    users_folder.mkdir(parents=True)
    with stage_report(tmp_path, []) as at_work:
        with stage_report(tmp_path, []) as fresh:
            (fresh / "b.png").touch()
        assert not killed.exists()
        assert at_work.exists()
        assert users_folder.exists()
