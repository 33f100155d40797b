"""Advice against the plans that a planner has in mind, and study files with a plant's numbers."""

import json
import math
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.report.content import Table
from sensitivity.report.output.table_files import latex

pytestmark = pytest.mark.usefixtures("factory")

BRACKETS = {
    "demand": 52_000, "production_rate": 400_000, "rework_rate": 0, "setup_cost": 300,
    "unit_cost": 6.5, "rework_cost": 0, "holding_cost": 1.3, "rework_holding_cost": 0,
    "shipment_cost": 120, "unit_shipping_cost": 0, "installments": 3, "defect": 0,
}  # fmt: skip
CAPS = BRACKETS | {
    "demand": 2_000_000, "production_rate": 9_000_000, "rework_rate": 12_000_000,
    "unit_cost": 0.04, "holding_cost": 0.008, "installments": 4, "defect": "0.5%",
}  # fmt: skip
TODAY = "[today]\nlot_size = 5000\ninstallments = 3\n"


def study(more="", top='currency = "$"', **changes):
    values = {name: value for name, value in (BRACKETS | changes).items() if value is not None}
    lines = (f"{name} = {json.dumps(value)}" for name, value in values.items())
    Path("s.toml").write_text("\n".join([top, "[scenario]", *lines, more]), encoding="utf-8")
    return "s.toml"


def classic_cost(lot, installments, demand=52_000):
    """Without defects or an early shipment: stock builds during the run, then falls in steps."""
    run = demand / 400_000
    stock = lot / 2 * (run + (1 - run) * (installments - 1) / installments)
    return 6.5 * demand + (300 + 120 * installments) * demand / lot + 1.3 * stock


def test_a_cheaper_plan_with_the_installments_entered_is_pointed_out(run):
    _, out, _ = run("solve", study())
    assert re.search(
        r"With the 3 installments entered and no early shipment.* \$29\.\d+ a year less", out
    )
    assert "saves $1,095" in out
    assert "no early shipment" not in run("solve")[1]


def test_plan_says_so_too(run):
    Path("t.csv").write_text("Product,Setup cost\nBracket,300\nDear,30000")
    _, out, _ = run("plan", "t.csv", "--study", study())
    assert re.search(
        r"cheaper still for 1 product\. With the installments entered.* \$29.* Bracket\.", out
    )
    plan = sa.evaluate("s.toml", "t.csv")
    np.testing.assert_equal(plan["saving_without_early"].round().values, [29, np.nan])
    assert list(plan).index("saving_percent_of_total") == list(plan).index("saving_percent") + 1


def test_the_saving_against_today(run):
    outputs = json.loads(run("solve", study(TODAY), "--json")[1])
    assert outputs["cost_today"] == pytest.approx(classic_cost(5000, 3))
    assert outputs["saving_against_today"] == pytest.approx(classic_cost(5000, 3) - 345_989, abs=1)
    assert "cost_today" not in run("solve", study(), "--json")[1]


def test_a_plan_in_use_that_is_cheapest_is_kept(run):
    # The classic lot size: without defects, the plant and the customer hold Q(1 + r)/2 in all.
    lot = round(math.sqrt(2 * 52_000 * (300 + 900) / (1.3 * (1 + 52_000 / 400_000))))
    out = run("solve", study(f"[today]\nlot_size = {lot}", installments=1, shipment_cost=900))[1]
    assert out.startswith(f"Keep the plan in use: lots of {lot:,} items")
    assert "Use policy" not in out


def test_a_plan_in_use_that_cannot_happen_has_no_price():
    slow = sa.solve(sa.EXAMPLE.replace(rework_rate=1300), today=sa.Today(early_shipment=True))
    assert math.isnan(slow.cost_today)
    assert math.isnan(slow.saving_against_today)


@given(st.floats(100, 1e5), st.integers(1, 9), st.booleans())
def test_no_plan_in_use_beats_the_best_one(lot, installments, early):
    base = sa.EXAMPLE.replace(compare="best", customer_holding_cost=80)
    today = sa.Today(lot_size=lot, installments=installments, early_shipment=early)
    saving = sa.solve(base, today=today).saving_against_today
    row = {
        "current_lot_size": [lot],
        "current_installments": [installments],
        "current_early_shipment": [early],
    }
    assert saving >= 0
    assert sa.evaluate(base, row)["saving_against_today"][0] == pytest.approx(saving, abs=1e-6)


def test_plans_in_use_row_by_row(run):
    Path("t.csv").write_text(
        "SKU,Demand,Current lot size,Current installments\nA,52000,5000,\nB,9000,700,1\nC,9000,,"
    )
    costs = sa.evaluate(study(), "t.csv")["cost_today"]
    np.testing.assert_allclose(costs, [classic_cost(5000, 3), classic_cost(700, 1, 9000), np.nan])
    assert run("plan", "t.csv", "--study", "s.toml")[1].startswith("Change the plan for 2 products")
    assert sa.evaluate(study(TODAY), "t.csv")["cost_today"][2] == pytest.approx(
        classic_cost(5000, 3, 9000)
    )


def test_today_is_written_and_read_back():
    today = sa.Today(lot_size=5000, installments=2, early_shipment=True)
    Path("s.toml").write_text(sa.study_to_toml(sa.Study(sa.EXAMPLE, today=today)))
    assert sa.load_study("s.toml").today == today


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"more": "[today]\nlot_size = 0"}, r"\[today\]: Today's lot_size is 0"),
        ({"more": "[today]\nlot = 9"}, "Unknown key 'lot'"),
        ({"more": '[today]\nearly_shipment = "often"'}, "true or false"),
        (
            {"more": "[today]\nlot_size = 9", "compare": "best", "installments": None},
            "number in use",
        ),
        ({"defect": 0.1}, "rework_rate is 0, but must be a number above 0"),
        ({"rework_cost": None, "more": "[sweep]\ndefect_rate = [0, 0.1]"}, "lacks rework_cost"),
        ({"holding_cost": "20%", "top": 'time_unit = "hour"'}, "working hours"),
        ({"holding_cost": "20%", "unit_cost": 0}, "which is 0"),
        ({"more": '[sweep]\ndemand = { around = "120%" }'}, "an end of demand is -10400"),
        ({"more": "[sweep]\ndemand = { around = 0.3 }"}, 'a percentage such as "30%"'),
        ({"more": '[sweep]\ndemand = { around = "30%", to = 5 }'}, "only with points"),
        ({"more": "a" + ".a" * 40_000 + " = 1"}, "too deeply"),
        ({"more": "[sweep" + ' . "a"' * 2000 + "]"}, "too deeply"),
        ({"more": "x = " + "[" * 100 + "]" * 100}, "too deeply"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(sa.InputError, match=message):
        sa.load_study(study(**arguments))


@pytest.mark.parametrize("rework", [0, None])
def test_no_defects_need_no_rework(run, rework):
    base = sa.load_study(
        study(rework_rate=rework, rework_cost=rework, rework_holding_cost=rework)
    ).scenario
    solution = sa.solve(base)
    assert (round(solution.lot_size_n_plus_1), round(solution.cost_n_plus_1)) == (10_154, 345_989)
    assert sa.simulate(base, cycles=2).cost == pytest.approx(solution.cost_n_plus_1)
    assert "rework_rate" not in sa.elasticities(base)["parameter"]
    assert run("solve", "s.toml", "--schedule")[0] == 0
    assert "rework_rate" in run("solve", "s.toml", "--set", "defect_rate=2%")[2]
    with pytest.raises(sa.InputError, match="rework_rate is 0"):
        sa.sweep(base, {"defect_rate": [0, 0.1]})


@pytest.mark.parametrize(
    ("rate", "time_unit", "amount"),
    [
        ("20%", "year", 1.3),
        ("24 %", "month", 0.13),
        ("2% a month", "year", 1.56),
        ("1% per day", "day", 0.065),
    ],
)
def test_a_holding_cost_as_a_percentage(rate, time_unit, amount):
    loaded = sa.load_study(study(holding_cost=rate, top=f'time_unit = "{time_unit}"'))
    assert loaded.scenario.holding_cost == amount
    assert "of the unit cost" in loaded.notes[0]


def test_the_percentage_follows_a_changed_unit_cost(run):
    out = run("solve", study(holding_cost="20%"), "--set", "unit_cost=10")[1]
    assert "holding_cost is 20 % of the unit cost a year: 2 per item and year" in out


def test_an_axis_around_the_scenario():
    axes = '[sweep]\nK = { around = "50%", points = 3 }\nn.around = "50%"\nC_R.around = "9%"'
    sweep = sa.load_study(study(axes)).sweep
    assert {name: axis.tolist() for name, axis in sweep.items()} == {
        "setup_cost": [150, 300, 450], "installments": [1, 2, 3, 4, 5], "rework_cost": [0],
    }  # fmt: skip


def edited_starter(run, values):
    run("init")
    head, rest = Path("study.toml").read_text(encoding="utf-8").split("[today]")
    for name, value in values.items():
        head = re.sub(rf"(?m)^{name} = .*", f"{name} = {json.dumps(value)}", head)
    Path("study.toml").write_text(head + TODAY + rest, encoding="utf-8")
    return sa.load_study("study.toml")


def test_a_starter_maps_around_the_numbers_typed_in(run):
    caps = edited_starter(run, CAPS)
    assert "installments" not in caps.uncertainty
    result = sa.sweep(caps.scenario, caps.sweep, chunks=None)
    assert (result["demand"].median(), result["status"].max()) == (2_000_000, 0)
    for figure in (
        sa.plot.heatmap(result, x="demand", y="rework_rate", panels="installments"),
        sa.plot.cost_against_lot_size(caps.scenario),
    ):
        figure.draw_without_rendering()
        for axes in figure.axes:
            boxes = [each.get_window_extent() for each in axes.get_xticklabels() if each.get_text()]
            assert all(right.x0 > left.x1 for left, right in pairwise(boxes))


def test_the_report_of_a_starter_without_defects_leads_with_today(run):
    edited_starter(run, BRACKETS | {"holding_cost": "20%"})
    status, _, err = run("report", "study.toml")
    assert (status, err) == (0, "")
    page = Path("report/index.html").read_text(encoding="utf-8")
    places = [
        page.index(words)
        for words in (
            "Make lots of",
            "against the plan in use",
            "Under policy n,",
            "cheaper of the two:",
        )
    ]
    assert places == sorted(places)
    assert "of the unit cost a year" in page
    assert "by demand and production rate" in page


@pytest.mark.parametrize(
    ("currency", "shown"), [("₹", "INR"), ("円", "JPY"), ("₩", "XeLaTeX"), ("€", "€")]
)
def test_latex_compiles_or_names_its_engine(currency, shown):
    text = latex(Table("t", "", pd.DataFrame({f"Cost ({currency})": [1.0]})))
    assert shown in text
    assert ("XeLaTeX" in text) == (shown == "XeLaTeX")
