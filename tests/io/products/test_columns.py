"""What a column is taken for, in which unit, and what a planner is told of it."""

import dataclasses
import json
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sensitivity as sa

pytestmark = pytest.mark.usefixtures("factory")

YEAR = {"hours_per_year": 2000, "days_per_year": 250, "shifts_per_year": 500}


# Each value is the cell times the factors of its unit. A year has 365 calendar days and the working
# times above, and a percentage is of base.toml's unit cost of 50.
@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("Annual usage", 900, "demand", 900),
        ("Monthly volume", 100, "demand", 1200),
        ("Demands", 900, "demand", 900),
        ("Demand (per week)", 7, "demand", 365),
        ("Demand (1,000 units per quarter)", 2, "demand", 8000),
        ("Demand ('000)", 2, "demand", 2000),
        ("Demand (dozens)", 2, "demand", 24),
        ("Demand per calendar day", 10, "demand", 3650),
        ("Demand per day", 10, "demand", 2500),
        ("Run rate (pcs/h)", 200, "production_rate", 400_000),
        ("Production rate (pcs/min)", 3, "production_rate", 360_000),
        ("Production rate per shift", 900, "production_rate", 450_000),
        ("Changeover costs", 450, "setup_cost", 450),
        ("Setup cost k€", 0.5, "setup_cost", 500),
        ("Setup cost [TEUR]", 0.5, "setup_cost", 500),
        ("Setup cost ($M)", 0.5, "setup_cost", 500_000),
        ("Setup cost (MX$)", 500, "setup_cost", 500),
        ("Setup cost (K)", 500, "setup_cost", 500),
        ("Unit cost (€ per 100 pcs)", 250, "unit_cost", 2.5),
        ("Unit cost (cents)", 250, "unit_cost", 2.5),
        ("Freight per shipment", 80, "shipment_cost", 80),
        ("Freight per unit", 2, "unit_shipping_cost", 2),
        ("Unit shipping cost (CT, $/item)", 0.1, "unit_shipping_cost", 0.1),
        ("Holding cost rate ($/unit/year)", 0.8, "holding_cost", 0.8),
        ("Annual demand (mln)", 0.1, "demand", 100_000),
        ("Defects per 1000", 4, "defect_rate", 0.004),
        ("Carrying rate", 0.2, "holding_cost", 10),
        ("Carrying rate", "24%", "holding_cost", 12),
        ("Holding cost (%)", 20, "holding_cost", 10),
        ("Holding cost (% per month)", 2, "holding_cost", 12),
        ("Holding cost (€/pc/month)", 2, "holding_cost", 24),
        ("Holding cost per calendar day", 0.1, "holding_cost", 36.5),
        ("Rework holding cost", "30%", "rework_holding_cost", 15),
        ("First-pass yield", 0.98, "defect_rate", 0.02),
        ("FPY", 97.5, "defect_rate", 0.025),
        ("Yield (%)", 0.98, "defect_rate", 0.02),
        ("Rejects (%)", 4, "defect_rate", 0.04),
    ],
)
def test_trade_words_and_units(header, cell, name, value):
    assert sa.evaluate("base.toml", {header: [cell]}, **YEAR)[name][0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"Demand (per 4 weeks)": 1}, "must be in items per time unit"),
        ({"Demand (plant 1000)": 1}, "must be in items per time unit"),
        *(
            ({header: 1}, "Convert the values")
            for header in (
                "Demand (bi-weekly)",
                "Demand (per 1.5 months)",
                "Demand per half year",
                "Demand (M pcs)",
                "Demand (Q1)",
                "Production rate (pcs/24h)",
                "Setup cost (K, $)",
                "Setup cost (min)",
                "Unit cost ($ per 50 pcs)",
                "Rework cost per lot",
                "Shipment cost per km",
            )
        ),
        ({"Demand (pcs)": 1, "Unit cost (€/kg)": 1}, "count different things"),
        ({"Demand (€)": 1}, "must be in items per time unit"),
        ({"Shipment cost (K)": 1}, "must be in money per shipment"),
        ({"Rework rate (%)": 5}, "must be in items per time unit"),
        ({"Demand per day": 1}, "days_per_year"),
        ({"Demand per shift": 1}, "shifts_per_year"),
        ({"Holding cost per day": 1}, "per calendar day.* or .*per working day"),
        ({"Monthly demand": 1, "Holding cost": 2}, "holding_cost per year.* or .*per month"),
        ({"Carrying rate": 20}, "If it is a percentage.*if an amount"),
        ({"Holding cost (%)": 0.2}, "under 1 % a year"),
        ({"Holding cost": "1000%"}, "too large a percentage"),
        ({"Yield": 4}, "yield under 50 %"),
        ({"Rework rate": 0}, "no rework rate for a product with defects"),
    ],
)
def test_what_is_not_certain_is_asked(table, message):
    with pytest.raises(sa.InputError, match=message):
        sa.evaluate("base.toml", pd.DataFrame([table]))


# The values are in the order of the flags offered: per year or per month; per calendar day or per
# working day; 0.5 % or 50 % of the unit cost of 50; 20 % of it or an amount; the first column.
@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        ("Monthly demand,Holding cost (€)\n100,2", "holding_cost", [2, 24]),
        ("Holding cost (k€ per day)\n0.001", "holding_cost", [365, 250]),
        ("Holding cost (%)\n0.5", "holding_cost", [0.25, 25]),
        ("Carrying rate\n20", "holding_cost", [10, 20]),
        ("Demand,Demand\n100,200", "demand", [100]),
    ],
)
def test_each_flag_that_is_offered_gives_its_reading(run, text, name, values):
    Path("t.csv").write_text(text, encoding="utf-8")
    command = ["plan", "t.csv", "--study", "base.toml", "--days-per-year", "250", "-o", "p.csv"]
    status, _, err = run(*command)
    assert status == 2
    readings = []
    for flag in re.findall(r'--column "[^"]*"', err):
        assert run(*command, *shlex.split(flag))[0] == 0
        readings.append(pd.read_csv("p.csv")[name][0])
    assert readings == pytest.approx(values)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"Current lot size (pallets)": [20, 30]}, "'pallet' .* is not converted"),
        ({"Period": ["month", "year"]}, "could change the meaning of 'demand'"),
        ({"Currency": ["EUR", "CZK"]}, "units are read only from headers"),
    ],
)
def test_units_that_cannot_be_applied_are_pointed_out(column, message):
    with pytest.warns(sa.SensitivityWarning, match=message):
        sa.evaluate("base.toml", {"demand": [900, 800]} | column)


def test_columns_that_only_sound_like_inputs_pass_through():
    others = {
        "Usage": ["Cars"],
        "Setup (min)": [45],
        "Line speed (rpm)": [9],
        "tags": [np.arange(2)],
    }
    assert set(others) < set(sa.evaluate("base.toml", {"unit_cost": [5]} | others))


def test_hourly_rates_need_the_working_year(run):
    status, _, err = run("plan", "hourly.csv", "--study", "base.toml")
    assert status == 2
    assert "--hours-per-year" in err
    plan = sa.evaluate("base.toml", "hourly.csv", hours_per_year=2000)
    assert plan["production_rate"][0] == 200 * 2000  # the file has 200 an hour
    _, out, _ = run("plan", "hourly.csv", "--study", "base.toml", "--hours-per-year", "2000")
    assert "× 2,000, from per hour" in out
    _, _, err = run("plan", "hourly.csv", "--hours-per-year", "9000")
    assert "hours_per_year is 9000" in err


def test_an_unused_column_that_resembles_an_input_from_the_study(run):
    command = ["plan", "order_cost.csv", "--study", "base.toml", "--json"]
    _, _, err = run(*command)
    assert "'Ordering cost' is not used, and setup_cost comes from the study" in err
    _, out, err = run(*command, "--column", "ordering cost=setup_cost")
    # By "Cost" in docs/model.md, policy n+1 has A = 900 · (2,000 + 4 · 120) and B = 1.5988 here,
    # so Q* = √(2A/B) = 1,671.
    assert round(json.loads(out)[0]["recommended_lot_size"]) == 1671
    assert "'SKU' as product, 'Annual demand' as demand, 'Ordering cost' as setup_cost" in err
    assert "warning" not in err + run(*command, "--column", "Ordering cost=ignore")[2]


def test_a_stated_column_keeps_its_unit_and_outranks_a_usual_one():
    plan = sa.evaluate(
        "base.toml", {"Demand": [1], "Bedarf (Stk/Monat)": [100]}, columns={"Bedarf": "demand"}
    )
    assert plan.loc[0, ["demand", "Demand"]].tolist() == [12 * 100, 1]


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("Cost=setup_cost", "no column 'Cost'"),
        ("SKU=prodct", "Did you mean 'product'"),
        ("SKU", "HEADER=INPUT"),
    ],
)
def test_bad_mappings(run, flag, message):
    status, _, err = run("plan", "order_cost.csv", "--column", flag)
    assert status == 2
    assert message in err


def test_a_trade_word_gives_way_to_the_inputs_own_name():
    plan = sa.evaluate(
        "base.toml", {"Annual usage": [1], "demand": [900], "Yield": [4], "defect_high": [0.1]}
    )
    assert plan.loc[0, ["demand", "Annual usage", "Yield"]].tolist() == [900, 1, 4]


def test_no_defects_and_no_demand(run):
    status, out, _ = run("plan", "zero_rows.csv", "--study", "base.toml")
    assert status == 0
    assert "of 3 products" in out
    assert "Row 5 ('PhasedOut') was left out for having no demand" in out
    with pytest.warns(sa.SensitivityWarning, match="PhasedOut"):
        plan = sa.evaluate("base.toml", "zero_rows.csv")
    alone = sa.solve(sa.load_study("base.toml").scenario.replace(demand=9000, defect=0))
    assert plan["cost_n_plus_1"].tolist()[1:] == [alone.cost_n_plus_1] * 2


def test_rework_columns_are_needed_only_with_defects():
    table = pd.DataFrame([sa.EXAMPLE.inputs()]).drop(
        columns=["rework_rate", "rework_cost", "rework_holding_cost"]
    )
    with pytest.raises(sa.InputError, match="No column holds rework_rate, rework_cost and"):
        sa.evaluate(None, table)
    plan = sa.evaluate(None, table.assign(defect_high=0))
    assert plan["cost_n"][0] == sa.solve(sa.EXAMPLE.replace(defect=0)).cost_n


def test_a_studys_percentage_is_of_each_rows_unit_cost():
    text = Path("base.toml").read_text().replace("\nholding_cost = 10", '\nholding_cost = "20%"')
    Path("rate.toml").write_text(text)
    study = sa.load_study("rate.toml")
    Path("again.toml").write_text(sa.study_to_toml(study))
    for base in ("rate.toml", study, "again.toml"):
        plan = sa.evaluate(base, {"unit_cost": [5, 80]})
        assert plan["holding_cost"].tolist() == [1, 16]  # 20 % of each
    fixed = dataclasses.replace(study, scenario=study.scenario.replace(holding_cost=5))
    assert sa.evaluate(fixed, {"unit_cost": [50]})["cost_n"][0] == sa.solve(fixed.scenario).cost_n


def test_an_error_in_many_rows_is_stated_once():
    # The message is about the first row and names eight others, which leaves 241.
    with pytest.raises(
        sa.InputError, match=r"^[^\n]*This affects 250 rows: also row 1, .* 241 more\.$"
    ):
        sa.evaluate(sa.EXAMPLE, {"demand": [-1] * 250})


def test_long_codes_stay_whole_from_parquet_to_a_workbook(run):
    codes = [123456789012345601, 123456789012345602, None]
    pd.DataFrame(
        {"demand": [1, 2, 3], "ref": pd.array(codes, "Int64"), "lot id": [codes[0], 7, 8]}
    ).to_parquet("t.parquet")
    assert run("plan", "t.parquet", "--study", "base.toml", "-o", "p.xlsx")[0] == 0
    *_, ref, lot = openpyxl.load_workbook("p.xlsx")["Plan"].iter_cols(min_row=2, values_only=True)
    assert (ref, lot) == ((str(codes[0]), str(codes[1]), None), (str(codes[0]), "7", "8"))
