"""Tables of products that invite a wrong number. Each gives the right one, or names the cause.

The files are invented, and are in tests/data/misreads. An expected input is its file's cell times
the factor of its unit, such as 12 for a month or 100,000 for a lakh.
"""

import re
import shlex
import shutil

import pandas as pd
import pytest

import sensitivity as sa
from tests.paths import DATA

STUDY = "--study base.toml"
HOURS = "--hours-per-year 4000"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    shutil.copytree(DATA / "misreads", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def as_demand(header):
    return f'--study nodemand.toml --column "{header}=demand"'


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (f"demand_mthly.csv {STUDY}", {"demand": 12_000}),
        (f"demand_lakh.csv {STUDY}", {"demand": 120_000}),
        (f"demand_tstk.csv {STUDY}", {"demand": 12_000}),
        (f"format_per_month.xlsx {STUDY}", {"demand": 12_000, "production_rate": 240_000}),
        (f"usage_mthly.csv {as_demand('Avg mthly usage')}", {"demand": 12_000}),
        (f"monatsbedarf.csv {as_demand('Monatsbedarf')}", {"demand": 12_000}),
        (f"changeover_hhmm.xlsx {STUDY} {HOURS} --shared-line", {"setup_time (years)": 1.5 / 4000}),
        # This lot size is derived in test_a_spare_part_is_not_made_for_years_ahead.
        (f"cycle_years.csv {STUDY}", {"best_lot_size": 100, "best_installments": 1}),
    ],
)
def test_what_is_certain_is_converted_without_a_warning(run, arguments, expected):
    status, _, err = run("plan", *shlex.split(arguments), "-o", "out.csv")
    assert (status, err) == (0, "Wrote out.csv.\n")
    assert pd.read_csv("out.csv").loc[0, list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (f"row_per_month.csv {STUDY}", 0, "'Cap' stands in .* differ in 'Month'"),
        (f"row_per_customer.csv {STUDY}", 0, "'Cap' stands in .* differ in 'Customer'"),
        (f"demand_jan.csv {STUDY}", 2, "covers only 'Jan'"),
        (f"price_per.csv {STUDY}", 0, "'Per' holds '100' and '1000'.*'Unit cost'"),
        (f"reject_half_percent.csv {STUDY}", 0, "read as 50 % defective.*--percent"),
        (f"carrying_fraction.csv {STUDY}", 0, "If 25 % of the unit cost is meant"),
        (f"usage_6_months.csv {as_demand('Usage last 6 months')}", 2, "'6 months'"),
        (f"usage_24m.csv {as_demand('Usage 24M')}", 2, "covers only '24m'"),
        (f"demand_jan_2027.csv {as_demand('Demand Jan 2027')}", 2, "one typical month"),
        (
            f'freight_cwt.csv {STUDY} --column "Freight per unit=unit_shipping_cost"',
            0,
            r"3 under 'Freight per unit \(\$/cwt\)' was read as 3 \$ per item, and 'cwt' was not",
        ),
        (f"shots_per_hour.csv {STUDY} {HOURS}", 0, "is not used.*because of 'shots'"),
        (
            f'shots_per_hour.csv {STUDY} {HOURS} --column "Run rate=production_rate"',
            0,
            "(?s)'shots' was not understood.*'Cavities' holds '8'",
        ),
        (f"erp_months.csv {STUDY}", 2, "3 monthly columns.*'Setup cost' with.*--hours-per-year"),
        (f"months_under_demand.xlsx {STUDY}", 2, "twelve months.*Add a column 'Annual demand'"),
        (f"demand_q1.csv {STUDY}", 0, "'Demand Q1' is not used, and demand comes from the study"),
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
    exit_status, _, err = run("plan", *shlex.split(arguments))
    assert exit_status == status
    assert re.search(cause, err)


@pytest.mark.parametrize(
    "name",
    [
        "usage_6_months.csv", "usage_24m.csv", "demand_jan_2027.csv", "demand_q1.csv",
        "freight_cwt.csv", "shots_per_hour.csv", "erp_months.csv", "months_under_demand.xlsx",
    ],
)  # fmt: skip
def test_no_mapping_is_offered_that_would_give_a_wrong_number(run, name):
    _, _, err = run("plan", name, *shlex.split(f"{STUDY} {HOURS}"))
    assert "Add a column" in err
    assert "--column" not in err


def test_a_spare_part_is_not_made_for_years_ahead(run):
    # By "Cost" in docs/model.md, with one shipment and the customer's stock held at h = 11.52:
    # V = 150 · 64.04 = 9,606, A = 150 · 385 = 57,750 and B = 11.53783, so Q* = √(2A/B) = 100.05.
    # V + A/Q + B·Q/2 is then 10,760.39 at Q = 100, and 11,049.45 at the Q = 50 in use.
    plan = sa.evaluate("base.toml", "cycle_years.csv").loc[0]
    assert (plan["best_policy"], round(plan["best_cost"], 2)) == ("n", 10_760.39)
    assert plan["best_saving_against_today"] == pytest.approx(11_049.45 - 10_760.39, abs=0.01)
    _, out, _ = run("plan", "cycle_years.csv", *STUDY.split())
    advice, comparison = out.split("Comparing the")
    assert "2,630" not in advice  # Q* of policy n+1, if the customer's stock were free
    assert re.search("more than a year for Spare.*stock counts as free", comparison)
