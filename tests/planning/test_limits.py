"""Limits in tables and studies, and the recommended plan in every output.

The lots of 1,386, 1,700, 2,500, 2,570, 3,083, 4,000 and 5,082 and their costs are the reference
plans of tests/model/epq/plans/test_recommend.py, which a separate program found.
"""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sensitivity as sa
from sensitivity.report.write import make_report
from tests.browser import opened

BASE = sa.EXAMPLE.replace(customer_holding_cost=80)
TODAY = sa.Today(lot_size=5000)


@pytest.fixture(autouse=True)
def in_a_folder_with_a_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("base.toml").write_text(sa.study_to_toml(sa.Study(BASE)))


def study_with(text, top=""):
    """Write the base study with `top` above it and `text` below it."""
    Path("s.toml").write_text(top + Path("base.toml").read_text() + text)
    return "s.toml"


# Each lot is that of a reference plan, or lies on its limit.
@pytest.mark.parametrize(
    ("cells", "lot"),
    [
        ({"lot_multiple": 250}, 2500),
        ({"Rounding value": 250}, 2500),
        ({"Pack size (pcs/case)": 125, "Rounding value": 50}, 2500),
        ({"max_cycle_time": 0.5}, 1700),
        ({"Shelf life in days": 182.5}, 1700),
        ({"Shelf life (months)": 6}, 1700),
        ({"Shelf life": 6, "Shelf life unit": "Months"}, 1700),
        ({"Units per truck": 400}, 1386),
        ({"Truck capacity": 400}, 1386),
        ({"Minimum lot size": 4000, "Truck capacity (pcs)": 1000}, 4000),
        ({"MOQ (1000 pcs)": 4}, 4000),
        ({"Lot size (max)": 1000}, 1000),
        ({"Max. batch size": 0, "Pack size": "n/a", "Shelf life (days)": None}, 2570),
    ],
)
def test_limits_under_the_names_that_systems_use(cells, lot):
    plan = sa.evaluate(BASE, pd.DataFrame([{"demand": 3400} | cells]))
    assert plan["best_lot_size"][0] == lot
    assert list(plan)[-len(cells) :] == list(cells)  # and they still pass through


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"Truck capacity (pallets)": 33}, "must count items"),
        ({"Truck capacity (kg)": 24_000}, "must count items"),
        ({"Shelf life": 90}, "states no unit"),
        ({"Shelf life (working days)": 90}, "calendar days"),
        ({"Pack size": 750, "Pack UoM": "ml"}, "Its unit is 'ml'"),
        ({"MOQ": 4000, "MOQ UoM": "PAL"}, "Its unit is 'PAL'"),
        ({"SHLFLIFE": 14}, "Did you mean max_cycle_time"),
        ({"LOTMULT": 250}, "Did you mean lot_multiple"),
        ({"max_shipment (kg)": 400}, "must count items"),
        ({"Pack size": "500 ml"}, "is not a number"),
        ({"Pack size": 0.5}, "whole number"),
        ({"Pieces per pallet": 960}, "Did you mean lot_multiple"),
        ({"max_cycle_time": 90}, "was read in years"),
    ],
)
def test_a_limit_that_cannot_be_used_is_warned_of(cells, cause):
    with pytest.warns(sa.SensitivityWarning, match=cause):
        assert (
            sa.evaluate(BASE, pd.DataFrame([{"demand": 3400} | cells]))["best_lot_size"][0] == 2570
        )


def test_a_limits_format_counts_and_a_written_plan_keeps_what_was_read(run):
    book = openpyxl.Workbook()
    book.active.append(["Part", "Demand", "Shelf life", "Truck capacity", "MOQ"])
    book.active.append(["Cap", 100, 6, 33, 0.5])
    for cell, label in (("C2", "months"), ("D2", "pallets"), ("E2", "k")):
        book.active[cell].number_format = f'0" {label}"'
    book.save("t.xlsx")
    study = study_with('[columns]\nDemand = "demand (items per month)"')
    assert "Its unit is 'pallets'" in run("plan", "t.xlsx", "--study", study, "-o", "p.csv")[2]
    first = pd.read_csv("p.csv")
    again = sa.evaluate(study, "p.csv")
    names = ["demand", "max_cycle_time", "min_lot_size", "max_shipment", "best_lot_size"]
    # 100 a month are 1,200 a year, so the lot of 600 is the largest that lasts half a year.
    for plan in (first, again):
        assert plan.loc[0, names].tolist() == pytest.approx(
            [1200, 0.5, 500, np.nan, 600], nan_ok=True
        )


def test_a_header_lot_size_is_asked_about_and_unused_numbers_are_named_first(run):
    Path("t.csv").write_text("Part,Annual demand,Lot Size,XQ7\nCap,3400,100,5")
    _, out, err = run("plan", "t.csv", "--study", "base.toml")
    assert '--column "Lot Size=current_lot_size"' in err
    assert "The numbers under 'XQ7' were not used" in out.partition("\n\n")[0]


def test_a_fractional_lot_in_use_that_is_cheapest_is_kept():
    ideal = sa.solve(BASE.replace(expectation="exact")).lot_size_n_plus_1
    best = sa.recommend(BASE, today=sa.Today(lot_size=ideal, early_shipment=True))
    assert (str(best)[:4], best.saving_against_today) == ("Keep", 0)


def test_a_bad_cell_under_a_limits_own_name_is_an_error():
    with pytest.raises(sa.InputError, match="min_lot_size is -5"):
        sa.evaluate(BASE, {"demand": [3400], "min_lot_size": [-5]})


def test_each_row_is_its_own_recommendation(monkeypatch):
    monkeypatch.setattr("sensitivity.model.epq.plans.best_plans._BLOCK", 25)
    draw = np.random.default_rng(0)
    count = 60
    table = pd.DataFrame(
        {
            "demand": draw.uniform(500, 7000, count),
            "customer_holding_cost": draw.choice([0, 80], count),
            "defect_high": draw.uniform(0, 0.4, count),
            "current_lot_size": draw.integers(500, 5000, count),
            "current_early_shipment": draw.choice(["yes", "no"], count),
            "min_lot_size": draw.choice([np.nan, 2000], count),
            "max_cycle_time": draw.choice([np.nan, 0.5], count),
            "max_shipment": draw.choice([np.nan, 300], count),
        }
    )
    study = sa.Study(BASE, limits=sa.Limits(lot_multiple=50, max_shipment=2000))
    plan = sa.evaluate(study, table)
    assert set(plan["best_policy"].fillna("")) == {"n", "n_plus_1", ""}
    for row, planned in zip(table.to_dict("records"), plan.to_dict("records"), strict=True):
        today = sa.Today(
            lot_size=row.pop("current_lot_size"),
            early_shipment=row.pop("current_early_shipment") == "yes",
        )
        limit_names = ("min_lot_size", "max_cycle_time", "max_shipment")
        row_limits = {name: row.pop(name) for name in limit_names}
        limits = study.limits.to_dict() | pd.Series(row_limits).dropna().to_dict()
        best = sa.recommend(BASE.replace(**row), sa.Limits(**limits), today=today)
        assert planned["best_binding"] == ", ".join(best.binding)
        expected = {f"cost_of_{name}": cost for name, cost in best.binding.items()} | {
            "best_cost": best.cost,
            "best_lot_size": best.lot_size or np.nan,
            "best_saving_against_today": best.saving_against_today,
            "best_producer_saving": best.producer_saving,
        }
        assert {name: planned[name] for name in expected} == pytest.approx(expected, nan_ok=True)


def test_a_table_needs_no_installments():
    table = pd.DataFrame([BASE.inputs()]).drop(columns="installments")
    plan = sa.evaluate(None, table)
    # By V + √(2AB) of docs/model.md, policy n+1 is cheapest with 3 installments.
    assert plan.loc[0, ["best_lot_size", "installments_n_plus_1"]].tolist() == [2570, 3]
    with pytest.warns(sa.SensitivityWarning, match="lacks its installments"):
        plan = sa.evaluate(None, table.assign(current_lot_size=5000))
    assert plan["best_saving_against_today"].isna().all()


def test_the_customers_stock_can_be_left_free(run):
    table = {"customer_holding_cost": [0]}
    assert sa.evaluate(BASE, table, customer_stock_is_free=True)["best_lot_size"][0] == 5082
    free = study_with("", "customer_stock_is_free = true\n")
    assert sa.evaluate(free, table)["best_lot_size"][0] == 5082
    Path("t.csv").write_text("Part,h2\nCap,0")
    out = run("plan", "t.csv", "--study", "base.toml", "--customer-stock-is-free")[1]
    assert re.search("(?s)more than a year for Cap.*counts as free.*5,082", out)


TABLE = (
    "Part,Demand,Current lot size,Rounding value,Minimum lot size,Haltbar (Tage)\n"
    "=Cap,3400,5000,250,,\nTub,3400,3000,,3000,182.5\n"
)
PLAN = ("t.csv", "--study", "base.toml", "--column", "Haltbar=max_cycle_time")


def test_the_terminal_and_the_workbook_lead_with_the_plan(run):
    Path("t.csv").write_text(TABLE)
    saving = sa.recommend(BASE, sa.Limits(lot_multiple=250), today=TODAY).saving_against_today
    status, out, err = run("plan", *PLAN, "-o", "plan.xlsx")
    advice = out.partition("Comparing the two")[0]
    assert (status, err) == (0, "Wrote plan.xlsx.\n")
    assert advice.startswith(f"Change the plan for 1 product. That saves {saving:,.0f} a year")
    assert re.search(r"=Cap +in use +5,000 +3 .*\n=Cap +change +2,500 +early \+ 3 ", advice)
    # That is 470,476.53 − 470,438.93, the reference plans with and without the limit.
    assert re.search(r"The pack multiple of 250 items costs 37\.(59|60|61) a year", advice)
    assert "lot size of 3,000 items and the longest cycle of 182.5 days conflict" in advice
    assert "Relax one of them. The plan in use breaks the longest cycle" in advice
    assert "policy" not in advice.casefold()

    book = openpyxl.load_workbook("plan.xlsx")
    assert (book.sheetnames[0], book.active.title) == ("Plan", "Recommendation")
    assert next(book["Plan"].values)[:2] == ("product", "best_policy")
    assert [cell.value for cell in book.active[2][:4]] == ["=Cap", "change", 2500, 3]
    assert book.active["A2"].data_type == "s"
    _, out, err = run("plan", "plan.xlsx", "--study", "base.toml", "--json")
    assert "warning" not in err
    again = json.loads(out)
    assert [row["best_binding"] for row in again] == [
        "lot_multiple",
        "min_lot_size, max_cycle_time",
    ]


def test_the_plants_page_leads_with_the_plan(run, browser):
    Path("t.csv").write_text(TABLE)
    run("report", *PLAN)
    less_demand = BASE.replace(demand=0.8 * 3400, expectation="exact", compare="same_installments")
    in_use = sa.solve(less_demand.replace(lot_size=5000))
    best = sa.solve(less_demand.replace(lot_size=2500))
    assert pd.read_csv("report/tables/demand.csv").iloc[0, 1] == pytest.approx(
        in_use.cost_n - best.cost_n_plus_1
    )
    assert "Room in demand (%)" in pd.read_csv("report/tables/edges.csv")  # a released column
    with opened(browser, Path("report/index.html").absolute()) as page:
        assert page.inner_text(".headline").startswith("Change the plan for 1 product")
        assert page.inner_text("#what-if-headline").startswith("Make lots of 2,500 items")
        assert not re.search("(?i)feasibility edge|less if no|room in", page.inner_text("main"))


def test_a_line_keeps_its_plan_and_names_what_breaks_a_limit():
    table = {"product": ["A", "B", "C"], "demand": [900, 800, 700]}
    free = sa.plan_line(BASE, table)
    lots = free["recommended_lot_size"]
    limits = {"min_lot_size": [lots[0] + 1, lots[1] - 1, 0], "lot_multiple": [0, 0, 1000]}
    plan = sa.plan_line(BASE, table | limits)
    assert plan["recommended_lot_size"].equals(lots)
    assert plan["broken_limits"].tolist() == ["min_lot_size", "", "lot_multiple"]
    assert [note[:2] for note in plan.attrs["notes"] if "with lots of" in note] == ["A:", "C:"]


def test_solve_leads_with_the_plan_and_schedules_it(run):
    study = study_with('[limits]\nmax_cycle_time = "6 months"\n[today]\nlot_size = 5000')
    advice, comparison = run("solve", study, "--schedule")[1].split("Comparing the two")
    assert advice.startswith("Make lots of 1,700 items")
    assert "a lot of 1,700 items every" in advice
    assert "Schedule" not in comparison
    printed = json.loads(run("solve", study, "--json", "--schedule")[1])
    assert (printed["best"]["schedule"]["lot_size"], printed["best"]["binding"]) == (
        1700,
        {"max_cycle_time": pytest.approx(474_707.78 - 470_438.93, abs=0.01)},
    )
    assert printed["schedule"]["lot_size"] == sa.schedule(BASE).lot_size
    status, out, _ = run("solve", study, "--set", "min_lot_size=3000")
    assert (status, out.startswith("No plan is allowed")) == (1, True)


def test_limits_are_written_and_read_back():
    for limits in (None, sa.Limits(), sa.Limits(lot_multiple=6, max_cycle_time=1 / 3)):
        Path("s.toml").write_text(sa.study_to_toml(sa.Study(BASE, limits=limits)))
        assert sa.load_study("s.toml").limits == limits


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[limits]\nmin_lot = 5", "Did you mean 'min_lot_size'"),
        ("[limits]\nlot_multiple = 2.5", "whole number"),
        ('[limits]\nmax_cycle_time = "soon"', "max_cycle_time is 'soon'"),
        ("[limits]\ncustomer_stock_is_free = true", "must stand at the top"),
        ("max_shipment = 5", r"below the line \[limits\]"),
        ("[columns]\nBedarf = 5", "must be text"),
    ],
)
def test_bad_studies(text, message):
    with pytest.raises(sa.InputError, match=message):
        sa.load_study(study_with(text))


def test_a_longest_cycle_that_looks_like_days_is_warned_of():
    with pytest.warns(sa.SensitivityWarning, match='write "90 days"'):
        sa.load_study(study_with("[limits]\nmax_cycle_time = 90"))


def test_the_risk_follows_the_saving_of_the_two_plans_as_they_are_held():
    ranges = {"demand": (3000, 5200), "holding_cost": "30%", "installments": range(1, 9)}
    limits = sa.Limits(max_cycle_time=0.95)
    held = make_report(sa.Study(sa.EXAMPLE, uncertainty=ranges, today=TODAY, limits=limits)).plan
    assert "installments" not in held.draws
    for draw in held.draws.head(20).itertuples():
        moved = sa.EXAMPLE.replace(
            demand=draw.demand, h=draw.holding_cost, h2=draw.holding_cost,
            expectation="exact", compare="same_installments",
        )  # fmt: skip
        in_use = sa.solve(moved.replace(lot_size=5000)).cost_n
        planned = sa.solve(moved.replace(lot_size=3083, installments=1)).cost_n_plus_1
        assert draw.best_saving_against_today == pytest.approx(in_use - planned, nan_ok=True)
    # The early shipment fails above a demand of 0.7/(1/60000 + 0.3/2200) = 4,574.3, and the cycle
    # is too long below 3083/0.95 = 3,245.3. Those cut 28.4 % and 11.15 % off the range of demand.
    assert "cannot keep up with the plan in 28.4 % of all draws" in held.describe_chances()
    assert re.search(r"the longest cycle in 11\.[12] %", held.describe_chances())


@pytest.mark.parametrize(
    ("more", "status", "headline"),
    [
        ("[today]\nlot_size = 5000", 0, "Make lots of 2,570"),
        ("[today]\nlot_size = 2570\nearly_shipment = true", 0, "Keep the plan in use"),
        ("[limits]\nmin_lot_size = 9\nmax_lot_size = 8", 1, "No plan is allowed"),
    ],
)
def test_a_products_page_leads_with_the_plan(run, more, status, headline):
    study = study_with(more, 'sections = ["answer", "risk"]\n')
    assert run("report", study)[0] == status
    page = Path("report/index.html").read_text("utf-8")
    assert re.search('class="headline">(.*)', page)[1].startswith(headline)
    before = page.partition('<section id="comparison">')[0].partition("<main>")[2]
    assert Path("report/tables/plan-risk.csv").exists() == (not status)
    assert "Saving of policy n+1" in Path("report/tables/risk.csv").read_text("utf-8")
    assert "n+1" not in re.sub('base64,[^"]*', "", before)
