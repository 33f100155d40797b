"""`sensitivity plan`.

The first product of the tables is the paper's example. Its lot of 4,154, its cost of 432,490 and
its saving of 13,064 are those of the paper's scenario 2, and 445,554 is the sum of the last two.
"""

import json
import re
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from sensitivity.cli.main import main
from tests.paths import DATA

TABLES = DATA / "tables"
# Of the three feasible products, by the formulas that benchmarks/peers.py writes out on its own.
SAVINGS = [13_063.93, 1726.64, 1276.06]


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(TABLES / "products.csv", "products.csv")

    def run_plan(*arguments):
        """The command's exit status, stdout and stderr."""
        status = main(["plan", *arguments])
        return status, *capsys.readouterr()

    return run_plan


def test_the_comparison_is_ranked_by_saving(plan):
    header, *rows = Path("products.csv").read_text(encoding="utf-8").splitlines()
    lines = [f"{header},Plant", *(f"{row},A" for row in reversed(rows))]
    Path("reversed.csv").write_text("\n".join(lines), encoding="utf-8")
    status, out, _ = plan("reversed.csv")
    assert status == 0
    assert "cheaper for 3 of 4 products, and saves 16,067 a year" in out  # the sum of SAVINGS
    first, *others = out.partition("Product         Policy")[2].splitlines()[1:5]
    # The cycle lasts Q/λ = 4,154/3,400 years, or 446 days.
    expected = ["Gehäuse", "n+1", "4,154", "3", "446", "445,554", "432,490", "13,064"]
    assert first.split()[:8] == expected
    assert [line[:4] for line in others] == ["007-", "Brac", "Slow"]
    assert "Slow rework: Policy n+1 is not feasible" in out
    assert "passed through: 'Plant'" in out
    assert "planned on its own" in out


def test_json(plan):
    status, out, _ = plan(str(TABLES / "products_european.csv"), "--json")
    first, *_, last = json.loads(out)
    assert (status, first["product"], first["policy"]) == (0, "Gehäuse", "n_plus_1")
    # Production costs λC = 3,400 × 100.
    assert (round(first["saving"]), first["cost_production_n"]) == (13_064, 340_000)
    # Status 3, since r + s·x = 3,400/60,000 + 0.3 × 3,400/1,300 = 0.84 lies between 0.7 and 1.
    assert (last["status"], last["saving"], last["installments_n_plus_1"]) == (3, None, None)


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("plan.csv", pd.read_csv),
        ("plan.parquet", pd.read_parquet),
        ("out/plan.xlsx", lambda name: pd.read_excel(name, engine="openpyxl")),
    ],
)
def test_the_written_plan_can_be_planned_again(plan, name, read):
    assert plan("products.csv", "-o", name, "--json")[0] == 0
    written = read(name)
    assert written["saving"].round(2).tolist()[:3] == SAVINGS
    assert "cost_setup_n" not in written
    assert round(json.loads(plan(name, "--json")[1])[0]["saving"]) == 13_064


def test_the_workbook_explains_itself(plan):
    plan(str(TABLES / "products_european.csv"), "-o", "plan.xlsx")
    workbook = openpyxl.load_workbook("plan.xlsx")
    headers, first_row = workbook["Plan"][1:2]
    formats = {
        header.value: cell.number_format for header, cell in zip(headers, first_row, strict=True)
    }
    assert (formats["recommended_lot_size"], formats["defect_high"]) == ("#,##0", "0.0#%")
    assert dict(workbook["About"].values)["saving"].endswith("(€ per year)")


def test_a_partial_study_supplies_what_the_table_lacks(plan):
    table = pd.read_csv("products.csv").drop(columns=["product", "production_rate"])
    table[:1].to_csv("short.csv", index=False)
    status, _, err = plan("short.csv")
    assert status == 2
    assert "No column holds production_rate" in err
    assert "--study" in err
    Path("study.toml").write_text("[scenario]\nP = 60000\ndemand = 1")
    status, out, _ = plan("short.csv", "--study", "study.toml")
    assert status == 0
    assert re.search(r"row 2 +n\+1 +4,154", out)
    assert "From the study: production_rate." in out


def test_an_ambiguity_names_its_flag(plan):
    clean = Path("products.csv").read_text(encoding="utf-8")
    Path("one.csv").write_text(clean.splitlines()[0] + "\nA,3.400,60000,2200,1,1,1,1,1,1,1,3,0,5")
    status, out, err = plan("one.csv")
    assert (status, out) == (2, "")
    assert "--decimal comma" in err
    assert "--percent" in err
    assert plan("one.csv", "--decimal", "comma", "--percent")[0] == 0


def test_the_input_is_never_overwritten(plan):
    status, _, err = plan("products.csv", "-o", "./products.csv")
    assert status == 2
    assert "also an input" in err
    assert Path("products.csv").read_bytes() == (TABLES / "products.csv").read_bytes()


def test_the_exit_status_is_1_when_nothing_is_feasible(plan):
    pd.read_csv("products.csv").assign(rework_rate=1).to_csv("stuck.csv", index=False)
    status, out, _ = plan("stuck.csv")
    assert status == 1
    assert "Neither policy is feasible for 4" in out
