"""`sensitivity init`."""

import re
from pathlib import Path

import openpyxl
import pytest

import sensitivity as sa
from sensitivity.cli.main import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_starter_is_the_example_within_a_feasible_box(capsys):
    assert main(["init"]) == 0
    assert "sensitivity solve study.toml" in capsys.readouterr().out
    study = sa.load_study("study.toml")
    assert study.scenario == sa.EXAMPLE
    corners = {name: getattr(given, "support", given) for name, given in study.uncertainty.items()}
    assert not sa.sweep(study.scenario, corners, outputs="status", chunks=None).status.any()


def test_each_line_that_the_starter_suggests_works():
    main(["init"])
    Path("lots.csv").write_text("rate\n0.1\n0.2")
    lines = Path("study.toml").read_text(encoding="utf-8").splitlines()
    suggestions = [index for index, line in enumerate(lines) if re.match(r"# \w+ = ", line)]
    assert len(suggestions) > 5
    for index in suggestions:
        edited = lines.copy()
        edited[index] = lines[index].removeprefix("# ")
        key = edited[index].split()[0]
        for above in range(index - 3, index):
            if edited[above].startswith(f"{key} = "):  # the line that the suggestion replaces
                edited[above] = ""
        Path("edited.toml").write_text("\n".join(edited), encoding="utf-8")
        assert sa.solve(sa.load_study("edited.toml").scenario).status == 0


def test_the_starters_customer_works():
    main(["init"])
    text = Path("study.toml").read_text(encoding="utf-8")
    # As the starter says: take the customer's inputs out of [scenario], and uncomment its block.
    text = re.sub(r"^(demand|shipment_cost|unit_shipping_cost) = \d.*", "", text, flags=re.M)
    text = re.sub(r"^#   (?=\S)", "", text, flags=re.M)
    Path("study.toml").write_text(text, encoding="utf-8")
    # These are the four numbers of the starter's own commented block.
    assert sa.load_study("study.toml").scenario.customers == {"North": (650, 400, 0.5, 70)}


@pytest.mark.parametrize("name", ["products.xlsx", "new folder/products.CSV", "products.tsv"])
def test_the_template_plans_to_the_papers_saving(name):
    assert main(["init", name]) == 0
    assert sa.evaluate(None, name)["saving"].round().tolist() == [13_064]  # the paper's scenario 2


def test_the_template_states_units_and_keeps_codes_as_text():
    main(["init", "products.xlsx"])
    sheet = openpyxl.load_workbook("products.xlsx")["Products"]
    assert sheet["B1"].value == "Demand (items per year)"
    assert sheet.column_dimensions["A"].number_format == "@"


@pytest.mark.parametrize("name", ["study.toml", "products.xlsx"])
def test_nothing_is_overwritten(name, capsys):
    Path(name).write_text("mine")
    assert main(["init", name]) == 2
    assert "exists already" in capsys.readouterr().err
    assert Path(name).read_text() == "mine"


def test_an_unknown_extension_is_refused(capsys):
    assert main(["init", "study.docx"]) == 2
    assert "must end in .toml" in capsys.readouterr().err
    assert not list(Path().iterdir())
