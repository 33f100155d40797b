"""Products that share a line.

line.csv has the inputs of Chiu, Sung, Chiu and Chou (2015, doi 10.1186/s40064-015-1487-4), with
customers' holding costs added. Its results are not published. Those pinned here were checked apart
from the package, with the formulas V + A/Q + B·Q/2 of docs/model.md: at Q = λT, each product took
the cheapest of both policies with 1 to 7 installments, on a fine grid of cycle times T. A product's
load is λ/P + E[x]·λ/P₁.
"""

import itertools
import json
import math
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sensitivity as sa
from tests.paths import DATA

FILE = DATA / "tables" / "line.csv"
LINE = pd.read_csv(FILE)
# With setups of 0.02 years each, the shortest cycle is 0.1/(1 − 0.8532) years, or 249 days.
COST_WITH_SETUPS = 2_106_310.75


@pytest.fixture(autouse=True)
def beside_the_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(FILE, "line.csv")


def test_the_five_products():
    plan = sa.plan_line(None, FILE)
    line = plan.attrs["line"]
    assert (round(line["cycle_time"], 4), round(line["load"], 4)) == (0.3539, 0.8532)
    assert round(plan.line_load.sum(), 4) == 0.8532
    assert round(plan.recommended_cost.sum(), 2) == 2_082_185.67
    assert round(plan.cost_alone.sum(), 2) == 2_078_554.90
    assert line["cost_of_sharing"] == pytest.approx(3630.77, abs=0.01)
    assert list(plan.policy) == ["n", *["n_plus_1"] * 4]
    assert set(plan.recommended_installments) == {2}
    assert set(plan.cycle_days) == {365 * line["cycle_time"]}
    assert list(plan.recommended_lot_size) == pytest.approx(LINE.demand * line["cycle_time"])
    # The loads at independent defect rates added up to more than 1 in 19.0 % of a million draws.
    assert round(line["overrun_chance"], 2) == 0.19


def test_setup_times_can_set_the_cycle():
    plan = sa.plan_line(None, LINE.assign(setup_time=0.02))
    assert round(plan.attrs["line"]["cycle_time"], 4) == 0.6812
    assert round(plan.recommended_cost.sum(), 2) == COST_WITH_SETUPS
    assert set(zip(plan.policy, plan.recommended_installments, strict=True)) == {("n_plus_1", 4)}
    assert plan.rework_ends_day.iloc[-1] == pytest.approx(plan.cycle_days[0])
    # There is no slack, and the distributions are symmetric.
    assert plan.overrun_chance[0] == pytest.approx(0.5, abs=0.005)


def random_line(seed):
    draw = np.random.default_rng(seed)
    count = draw.integers(1, 4)

    def between(low, high):
        return np.exp(draw.uniform(np.log(low), np.log(high), count))

    return pd.DataFrame(
        {
            "demand": between(100, 2000),
            "production_rate": between(20_000, 90_000),
            "rework_rate": between(1500, 9000),
            "setup_cost": between(10, 9000) * draw.choice([0, 1, 1], count),
            "holding_cost": between(0.1, 40),
            "shipment_cost": between(10, 3000),
            "customer_holding_cost": between(5, 300),
            "defect_high": between(0.01, 0.3),
            "scrap_share": draw.choice([0, 0.3, 1], count),
            "rework_failure_share": draw.choice([0, 0.2], count),
            "installments": draw.integers(1, 6, count),
            "compare": draw.choice(
                ["best", "best", "best", "same_shipments", "same_installments"], count
            ),
            "setup_time": between(1e-3, 0.03) * draw.choice([0, 1]),
        }
    )


def cost_terms_of_each_plan(base, row):
    """V, F and G of each feasible plan of a product, fitted to V + F/T + G·T/2 at three cycles."""
    product = base.replace(**row)
    cycles = np.array([0.3, 1, 3])
    axes = {"installments": range(1, 8), "lot_size": row["demand"] * cycles / good_share(row)}
    costs = sa.sweep(product.replace(compare="same_installments"), axes, chunks=None)
    entered = row["installments"]
    counts_n, counts_n_plus_1 = {
        "best": (range(1, 7), range(1, 7)),
        "same_shipments": ([entered + 1], [entered]),
        "same_installments": ([entered], [entered]),
    }[row["compare"]]
    curves = [*costs.cost_n.sel(installments=list(counts_n)).values]
    curves += [*costs.cost_n_plus_1.sel(installments=list(counts_n_plus_1)).values]
    basis = np.transpose([np.ones(3), 1 / cycles, cycles / 2])
    terms = np.linalg.solve(basis, np.transpose(curves))
    return terms.T[~np.isnan(terms[0])]


def good_share(row):
    """The share of a lot that is not scrapped, at the mean defect rate."""
    lost = row["scrap_share"] + (1 - row["scrap_share"]) * row["rework_failure_share"]
    return 1 - lost * row["defect_high"] / 2


def load_of(row, separate_rework):
    """The share of the line's time that a product takes."""
    time_per_item = 1 / row["production_rate"]
    if not separate_rework:
        time_per_item += (1 - row["scrap_share"]) * row["defect_high"] / 2 / row["rework_rate"]
    return time_per_item * row["demand"] / good_share(row)


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_is_that_of_trying_every_combination(seed):
    base = sa.EXAMPLE.replace(max_installments=6, expectation="exact" if seed % 2 else "paper")
    table = random_line(seed)
    separate = seed % 5 == 0
    rows = table.drop(columns="setup_time").to_dict("records")
    plans = [cost_terms_of_each_plan(base, row) for row in rows]
    shortest = table.setup_time.sum() / (1 - sum(load_of(row, separate) for row in rows))
    steady, fixed, stock = np.sum(list(itertools.product(*plans)), axis=1).T
    cycles = np.maximum(np.sqrt(2 * fixed / stock), shortest)
    costs = steady + fixed / cycles + stock * cycles / 2

    line = sa.plan_line(base, table, separate_rework=separate).attrs["line"]
    assert line["cost"] == pytest.approx(costs.min(), rel=1e-11)
    assert line["cycle_time"] == pytest.approx(cycles[costs.argmin()], rel=1e-7)
    assert line["cost"] >= line["cost_alone"] * (1 - 1e-12)


@pytest.mark.parametrize("shipment_cost", [0, 1e-6, 4400])
def test_one_product_keeps_its_own_plan_whatever_the_cap(shipment_cost):
    base = sa.EXAMPLE.replace(compare="best", h2=80, K1=shipment_cost, max_installments=10**9)
    line = sa.plan_line(base, {"demand": [3400]}).attrs["line"]
    assert line["cost"] == pytest.approx(sa.solve(base).cost_n_plus_1, rel=1e-12)
    assert line["cost_of_sharing"] == 0


def test_a_product_without_an_early_shipment_takes_policy_n():
    plan = sa.plan_line(sa.EXAMPLE, {"rework_rate": [1300, 9000]})
    assert list(plan.policy) == ["n", "n_plus_1"]
    assert "too few good items" in plan.reason[0]


def test_the_chance_of_an_overrun_is_the_tail_of_a_triangle():
    # Each takes 3400/60000 + 1.36x of the cycle, and the sum of two uniform rates is triangular.
    table = {"rework_rate": [2500, 2500], "defect_high": [0.4, 0.4]}
    tail = (0.8 - (1 - 2 * 3400 / 60_000) / 1.36) ** 2 / (2 * 0.4**2)
    first, again, other = (
        sa.plan_line(sa.EXAMPLE, table, seed=seed).overrun_chance[0] for seed in (0, 0, 1)
    )
    assert first == again != other
    assert first == pytest.approx(tail, abs=4 * math.sqrt(tail / 200_000))


def test_constant_rates_and_separate_rework_never_overrun():
    full = LINE.assign(setup_time=0.03)
    for plan in (
        sa.plan_line(
            None, full.assign(defect_low=full.defect_high / 2, defect_high=full.defect_high / 2)
        ),
        sa.plan_line(None, full, separate_rework=True),
    ):
        assert set(plan.overrun_chance) == {0}
    assert plan.line_load.sum() == pytest.approx((LINE.demand / LINE.production_rate).sum())


# Each of these is 0.02 years.
@pytest.mark.parametrize(
    ("header", "value", "option"),
    [
        ("Setup time (h)", 40, {"hours_per_year": 2000}),
        ("Changeover (min)", 2400, {"hours_per_year": 2000}),
        ("setup_hours", 40, {"hours_per_year": 2000}),
        ("Set-up time in working days", 5, {"days_per_year": 250}),
        ("Setup time [calendar days]", 7.3, {}),
        ("Rüstzeit", 0.24, {"columns": {"Rüstzeit": "setup_time (months)"}}),
    ],
)
def test_setup_times_in_their_units(header, value, option):
    plan = sa.plan_line(None, LINE.assign(**{header: value}), **option)
    assert round(plan.recommended_cost.sum(), 2) == COST_WITH_SETUPS


@pytest.mark.parametrize(
    ("column", "complaint"),
    [
        ({"Setup time (h)": 2}, "hours_per_year=N"),
        ({"Setup time (min per piece)": 2}, "must be a length of time"),
        ({"setup_time": -1}, "setup_time is -1"),
        ({"lot_size": 1000}, "common cycle sets the lot sizes"),
    ],
)
def test_bad_columns(column, complaint):
    with pytest.raises(sa.InputError, match=complaint):
        sa.plan_line(None, LINE.assign(**column))


def test_a_setup_time_that_looks_like_hours_gets_a_warning():
    with pytest.warns(sa.SensitivityWarning, match="read in years, .* takes 730 days"):
        sa.plan_line(None, LINE.assign(setup_time=2))


def test_a_plain_plan_passes_setup_times_on_and_says_how_busy_a_line_would_be(run):
    plan = sa.evaluate(None, LINE.assign(**{"Setup time (h)": "ask Maintenance"}))
    assert set(plan["Setup time (h)"]) == {"ask Maintenance"}
    assert "busy with these products for 85.3 % of its time;" in run("plan", "line.csv")[1]


def test_an_overloaded_line_is_refused(run):
    LINE.assign(demand=LINE.demand * 1.25).to_csv("busy.csv", index=False)
    status, out, err = run("plan", "busy.csv", "--shared-line", "-o", "plan.xlsx")
    assert (status, out, Path("plan.xlsx").exists()) == (1, "", False)
    # These are 1.25 times the loads of 0.8532 in all, 0.2440 for P5 and 0.2090 for P4.
    assert "would take 107 % of its time" in err
    assert "'P5' (30.5 %), 'P4' (26.1 %)" in err
    assert run("plan", "busy.csv", "--shared-line", "--separate-rework")[0] == 0
    assert (
        "so they cannot share one unless rework has its own station" in run("plan", "busy.csv")[1]
    )


def test_an_infeasible_product_is_named():
    with pytest.raises(sa.InfeasibleError, match=r"(?s)feasible for 'P2'.*rework rate of at least"):
        sa.plan_line(None, LINE.assign(rework_rate=[1800, 100, 2200, 2400, 2600]))


def test_the_command_writes_a_workbook_that_can_be_planned_again(run):
    LINE.assign(**{"Setup time (h)": 40}).to_csv("line.csv", index=False)
    flags = ("--shared-line", "--hours-per-year", "2000")
    status, out, _ = run("plan", "line.csv", *flags, "-o", "plan.xlsx", "--timeline", "cycle.svg")
    assert status == 0
    # 27,756 is COST_WITH_SETUPS less the 2,078,554.90 that the products cost alone.
    assert "once every 249 days. That costs 2,106,311 a year, which is 27,756 (1.3 %) more" in out
    assert "<svg" in Path("cycle.svg").read_text("utf-8")
    sheets = pd.read_excel("plan.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets) == ["Plan", "Timeline", "About"]
    # Each of the five products has three phases, an early shipment and four installments.
    assert len(sheets["Timeline"]) == len(sa.line_timeline(sheets["Plan"])) == 5 * (3 + 5)
    assert "xl/media/image1.png" in zipfile.ZipFile("plan.xlsx").namelist()
    status, out, err = run("plan", "plan.xlsx", "--shared-line", "--json")
    assert round(sum(row["recommended_cost"] for row in json.loads(out)), 2) == COST_WITH_SETUPS
    assert "warning" not in err.casefold()


def test_the_plans_in_use_are_priced_as_without_the_line(run):
    table = LINE.assign(current_installments=3)
    assert list(sa.plan_line(None, table).cost_today) == list(sa.evaluate(None, table).cost_today)
    table.to_csv("line.csv", index=False)
    assert "Keep the plan" not in run("plan", "line.csv", "--shared-line")[1]


@pytest.mark.parametrize(
    "flags",
    [["--separate-rework"], ["--timeline", "a.png"], ["--shared-line", "--timeline", "a.doc"]],
)
def test_flags_that_make_no_sense(run, flags):
    status, out, err = run("plan", "line.csv", *flags)
    assert (status, out) == (2, "")
    assert "Add --shared-line" in err or "must end in .png" in err


@pytest.mark.parametrize("header", ["Setup tme (h)", "C/O time (min)"])
def test_a_setup_time_under_another_name_gets_a_warning(header):
    with pytest.warns(sa.SensitivityWarning, match="Did you mean setup_time"):
        sa.plan_line(None, LINE.assign(**{header: 2}))


@pytest.mark.parametrize(
    ("cell", "complaint"),
    [(-1, "setup_time is -1,"), ("1:75", "unit in the header"), ("90 min", "unit in the header")],
)
def test_a_bad_setup_time_is_shown_as_entered(cell, complaint):
    with pytest.raises(sa.InputError, match=complaint):
        sa.plan_line(None, LINE.assign(**{"Setup time (h)": cell}), hours_per_year=4000)


def test_a_line_needs_a_product():
    with pytest.raises(sa.InputError, match="has no rows"):
        sa.plan_line(None, LINE[:0])


def test_a_line_says_when_the_installments_are_at_their_limit():
    def notes(most):
        plan = sa.plan_line(sa.EXAMPLE.replace(max_installments=most), LINE)
        return " ".join(plan.attrs["notes"])

    assert "at max_installments" in notes(1)
    assert "at max_installments" not in notes(3)


@pytest.mark.parametrize("header", ["Setup time per run (h)", "Changeover (h / lot)"])
def test_a_setup_time_may_say_what_it_is_for(header):
    plan = sa.plan_line(None, LINE.assign(**{header: 40}), hours_per_year=2000)
    assert list(plan.setup_time) == [40 / 2000] * 5


@pytest.mark.parametrize("header", ["Machine setup time (h)", "Avg changeover time (h)"])
def test_a_loose_word_for_the_setup_time_gets_a_warning(header):
    with pytest.warns(sa.SensitivityWarning, match="Did you mean setup_time"):
        sa.plan_line(None, LINE.assign(**{header: 40}))
