"""Runs the examples in the README and the manual, and checks what they claim."""

import re
import shlex
from pathlib import Path

import pytest

import sensitivity as sa
from sensitivity.cli.main import main
from sensitivity.model.epq.outputs import OUTPUTS
from sensitivity.model.epq.parameters import PARAMETERS
from tests.paths import ROOT

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md")))
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_print_what_their_comments_say(page, capsys):
    namespace = {}
    quoted = re.findall(r"^> (.*)", PAGES[page], re.MULTILINE)
    for block in blocks(page, "python"):
        exec(block, namespace)
        printed = capsys.readouterr().out
        quoted = [each for each in quoted if each not in printed]
        for claim in re.findall(r"^(?:print\(.*\)|\))  # (.*)$", block, re.MULTILINE):
            assert claim in printed
    assert quoted == []


@pytest.mark.parametrize("page", pages_with("sh"))
def test_commands_succeed(page):
    commands = [
        shlex.split(line, comments=True)
        for block in blocks(page, "sh")
        for line in block.splitlines()
    ]
    statuses = [main(command[1:]) for command in commands if command[:1] == ["sensitivity"]]
    assert set(statuses) == {0}


def test_the_readme_shows_what_solve_prints(run):
    (shown,) = blocks("README.md", "text")
    printed = run("solve", "--set", "lot_multiple=250")[1]
    assert [part for part in shown.split("…\n") if part not in printed] == []


def test_study_files_load():
    studies = [block for page in PAGES for block in blocks(page, "toml") if "[scenario]" in block]
    assert studies
    for text in studies:
        Path("study.toml").write_text(text, "utf-8")
        assert sa.solve(sa.load_study("study.toml").scenario).status == 0


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    links = re.sub(r'src="([^"]*)"', r"](\1)", PAGES[page])
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", links):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_every_public_name_input_and_output_is_documented():
    outputs = [re.sub(r"_n(_plus_1)?$", "", name) for name in OUTPUTS]
    for page, names in (
        ("docs/python-api.md", [*sa.__all__, *sa.plot.__all__]),
        ("docs/model.md", [*PARAMETERS, *outputs]),
        ("docs/recommendation.md", [*vars(sa.Limits()), *sa.recommend(sa.EXAMPLE).to_dict()]),
    ):
        assert [name for name in names if f"`{name}`" not in PAGES[page]] == []
