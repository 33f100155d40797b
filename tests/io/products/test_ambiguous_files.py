"""Ordinary files that invite a wrong number. Each gives the right one, or names the cause.

The files are invented. Every expected value can be worked out by hand from its few cells.
"""

import re
import shlex
import shutil
import tomllib
import warnings
from pathlib import Path

import pandas as pd
import pytest

import sensitivity as sa
from tests.paths import DATA

pytestmark = pytest.mark.filterwarnings("ignore:.*sampling noise")

PLAN, HOURS = "--study base.toml", "--hours-per-year 4000"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    shutil.copytree(DATA / "misreads", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def mapped(header):
    return f'--study nodemand.toml --column "{header}=demand"'


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (f"demand_mthly.csv {PLAN}", {"demand": 12_000}),
        (f"demand_lakh.csv {PLAN}", {"demand": 120_000}),
        (f"demand_tstk.csv {PLAN}", {"demand": 12_000}),
        (f"format_per_month.xlsx {PLAN}", {"demand": 12_000, "production_rate": 240_000}),
        (f"usage_mthly.csv {mapped('Avg mthly usage')}", {"demand": 12_000}),
        (f"monatsbedarf.csv {mapped('Monatsbedarf')}", {"demand": 12_000}),
        (f"changeover_hhmm.xlsx {PLAN} {HOURS} --shared-line", {"setup_time (years)": 1.5 / 4000}),
        (f"cycle_years.csv {PLAN}", {"best_lot_size": 100, "best_installments": 1}),
    ],
)
def test_what_is_certain_is_converted_without_a_warning(run, arguments, expected):
    status, _, err = run("plan", *shlex.split(arguments), "-o", "out.csv")
    assert (status, err) == (0, "Wrote out.csv.\n")
    assert pd.read_csv("out.csv").loc[0, list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (f"row_per_month.csv {PLAN}", 0, "'Cap' stands in .* differ in 'Month'"),
        (f"row_per_customer.csv {PLAN}", 0, "'Cap' stands in .* differ in 'Customer'"),
        (f"demand_jan.csv {PLAN}", 2, "covers only 'Jan'"),
        (f"price_per.csv {PLAN}", 0, "'Per' holds '100' and '1000'.*'Unit cost'"),
        (f"reject_half_percent.csv {PLAN}", 0, "read as 50 % defective.*--percent"),
        (f"carrying_fraction.csv {PLAN}", 0, "If 25 % of the unit cost is meant"),
        (f"usage_6_months.csv {mapped('Usage last 6 months')}", 2, "'6 months'"),
        (f"usage_24m.csv {mapped('Usage 24M')}", 2, "covers only '24m'"),
        (f"demand_jan_2027.csv {mapped('Demand Jan 2027')}", 2, "one typical month"),
        (
            f'freight_cwt.csv {PLAN} --column "Freight per unit=unit_shipping_cost"',
            0,
            r"3 under 'Freight per unit \(\$/cwt\)' was read as 3 \$ per item, and 'cwt' was not",
        ),
        (f"shots_per_hour.csv {PLAN} {HOURS}", 0, "is not used.*because of 'shots'"),
        (
            f'shots_per_hour.csv {PLAN} {HOURS} --column "Run rate=production_rate"',
            0,
            "(?s)'shots' was not understood.*'Cavities' holds '8'",
        ),
        (f"erp_months.csv {PLAN}", 2, "3 monthly columns.*'Setup cost' with.*--hours-per-year"),
        (f"months_under_demand.xlsx {PLAN}", 2, "twelve months.*Add a column 'Annual demand'"),
        (f"demand_q1.csv {PLAN}", 0, "'Demand Q1' is not used, and demand comes from the study"),
        (
            'wrong_column_blamed.csv --column "Bedarf (Stk)=demand" --column Preis=unit_cost '
            '--column "Leistung=production_rate" --column "Lagerkostensatz=carrying_rate"',
            2,
            r"^(?!.*column E).*\n.*Bedarf \(Stk\)\): The time units differ, "
            r"and this column states none",
        ),
    ],
)
def test_a_message_names_the_cause(run, arguments, status, cause):
    found, _, err = run("plan", *shlex.split(arguments))
    assert found == status
    assert re.search(cause, err)


@pytest.mark.parametrize(
    "name",
    [
        "usage_6_months.csv", "usage_24m.csv", "demand_jan_2027.csv", "demand_q1.csv",
        "freight_cwt.csv", "shots_per_hour.csv", "erp_months.csv", "months_under_demand.xlsx",
    ],
)  # fmt: skip
def test_no_mapping_is_offered_that_would_give_a_wrong_number(run, name):
    err = run("plan", name, *shlex.split(f"{PLAN} {HOURS}"))[2]
    assert "Add a column" in err
    assert "--column" not in err


def test_a_spare_part_is_not_made_for_years_ahead(run):
    # A separate program gives 10,760.39 a year, against 11,049.45.
    plan = sa.evaluate("base.toml", "cycle_years.csv").loc[0]
    assert (plan["best_policy"], round(plan["best_cost"], 2)) == ("n", 10_760.39)
    assert plan["best_saving_against_today"] == pytest.approx(11_049.45 - 10_760.39, abs=0.01)
    advice, comparison = run("plan", "cycle_years.csv", *PLAN.split())[1].split("Comparing the")
    assert "2,630" not in advice
    assert re.search("more than a year for Spare.*stock counts as free", comparison)


def percentages(name, **options):
    return pytest.approx([100 * rate for rate in sa.read_defect_history(name, **options).rates])


@pytest.mark.parametrize(
    ("name", "options", "rates"),
    [
        ("defects_or_defective.csv", {}, [6, 10]),
        ("good_produced.csv", {}, [10, 20]),
        ("defects_found.csv", {}, [2, 4.5]),
        ("reject_cost_hint.csv", {"defectives": "Scrap qty"}, [2, 4]),
        (
            "shifts_wide.csv",
            {
                "defectives": ["Shift A rejects", "Shift B rejects"],
                "size": ["Shift A produced", "Shift B produced"],
            },
            [5, 6],
        ),
    ],
)
def test_records_that_are_certain_are_read_without_a_warning(name, options, rates):
    assert rates == percentages(name, **options)


def message_on(name, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "(?!.*sampling noise)", sa.SensitivityWarning)
        with pytest.raises((sa.InputError, sa.SensitivityWarning)) as raised:
            sa.read_defect_history(name, **options)
    return str(raised.value)


@pytest.mark.parametrize(
    ("name", "options", "rates"),
    [
        ("aql_all_pass.csv", {}, [5.6, 6.4]),
        ("aql_one_fail.csv", {}, [5.6, 10.4]),
        ("aql_by_date.csv", {}, [2.4, 8, 1.6, 3.2]),
        ("yield_is_count.csv", {}, [2, 200 / 62, 10]),
        ("good_rejects_rework.csv", {}, [7, 10]),
        ("defects_or_defective.csv", {"defectives": "Defects"}, [6, 10]),
        ("running_counters.csv", {"size": "Total count"}, [4, 22 / 9]),
        ("month_tabs.xlsx", {}, [2, 4, 20, 10]),
    ],
)
def test_the_first_option_offered_gives_the_right_rates(name, options, rates):
    first = re.search(r"give (.*?[\"\]])[;.,]( if| If| or|$)", message_on(name, **options))[1]
    offered = tomllib.loads(first.replace(" and ", "\n"))
    assert rates == percentages(name, **options | offered)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("rejects_kg.csv", {}, "count different things"),
        ("good_produced.csv", {"size": "Good produced"}, 'Give good = "Good produced"'),
        ("blank_is_zero.csv", {}, "'Rejects' is empty in 2 rows, first in row 3, and is read as 0"),
    ],
)
def test_a_message_on_records_names_the_cause(name, options, cause):
    assert cause in message_on(name, **options)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Lot,Result,Qty\nA,Pass,95\nA,Fail,5\nB,Pass,90\nB,Fail,10", "may be a whole sample"),
        ("Lot,Produced,Good,Rejects,Scrap\nA,100,97,2,1", "and not 'Scrap'"),
        ("Lot,n,Rejects (cumulative)\nA,100,2\nB,100,5", "'cumulative' was not understood"),
        ("Lot,Defect rate (DPMO)\nA,0.02\nB,0.03", "'DPMO' was not understood"),
        ("Lot,Operation,n,D\nA,Turn,1000,10\nA,Grind,990,10", "differ in 'Operation'"),
        ("Lot,Lot size,Rejects,Checked for defects\nA,900,4,90", "counts the items inspected"),
        ("Order,Good qty,Scrap qty,Rework qty\nA,980,5,15", "defectives = ["),
        ("Lot,Reject rate\nA,0.42\nB,0.3", "36 % defective on average"),
        ("Lot,Reject rate\nA,1.5%\nB,0.15", "0.15 stands among percentages"),
        ("Lot,Good,Reject\nL1,950,50\nL2,900,9\nL1,700,20", "'L1' comes again in row 4"),
        ("Order,Produced,Rejects\nP1,1000,10\nP1,900,90", 'give lot = "Order"'),
        ("Lot,Inspected,Accepted,Rejected\nA,200,5000,0", "what became of the lot"),
        ("Lot,Lot size,Rejects,Good pieces\nA,900,40,500", "do not add up"),
        ("Lot,Produced,Rejects (kg)\nA,100,2", "measure 'kg'"),
        ("Date,n,D\nMo,100,2\nTu,210,5\nWe,300,5\nTh,420,9", "running totals"),
    ],
)
def test_other_records_of_the_same_kinds(text, cause):
    Path("log.csv").write_text(text)
    assert cause in message_on("log.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Lot,Yield,Inspected,Defects found\nA,96%,100,6\nB,90%,100,15",
        "Lot,Inspected,Rejects,Defects found\nA,100,4,6\nB,100,10,15",
        "Lot,Yield,Scrap\nA,96,4\nB,90,10",
        "Lot,FPY,Reworked qty,Seconds\nA,96,14,3\nB,90,30,5",
    ],
)
def test_a_further_column_does_not_unsettle_what_is_certain(text):
    Path("log.csv").write_text(text)
    assert percentages("log.csv") == [4, 10]
