"""Savings against the plan in use, and against the installments that were entered."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from tests.planning.brackets import TODAY, write_study

pytestmark = pytest.mark.usefixtures("factory")


def classic_cost(lot, installments, demand=52_000):
    """Without defects or an early shipment: stock builds during the run, then falls in steps."""
    run = demand / 400_000
    stock = lot / 2 * (run + (1 - run) * (installments - 1) / installments)
    return 6.5 * demand + (300 + 120 * installments) * demand / lot + 1.3 * stock


def test_a_cheaper_plan_with_the_installments_entered_is_pointed_out(run):
    # The costs in brackets.py give 345,988.83 − 345,959.57 and 347,084.01 − 345,988.83.
    _, out, _ = run("solve", write_study())
    assert re.search(
        r"With the 3 installments entered and no early shipment.* \$29\.\d+ a year less", out
    )
    assert "saves $1,095" in out
    assert "no early shipment" not in run("solve")[1]


def test_plan_says_so_too(run):
    Path("t.csv").write_text("Product,Setup cost\nBracket,300\nDear,30000")
    # The bracket saves 345,988.83 − 345,959.57; see brackets.py.
    _, out, _ = run("plan", "t.csv", "--study", write_study())
    assert re.search(
        r"cheaper still for 1 product\. With the installments entered.* \$29.* Bracket\.", out
    )
    plan = sa.evaluate("s.toml", "t.csv")
    np.testing.assert_equal(plan["saving_without_early"].round().values, [29, np.nan])
    assert list(plan).index("saving_percent_of_total") == list(plan).index("saving_percent") + 1


def test_the_saving_against_today(run):
    outputs = json.loads(run("solve", write_study(TODAY), "--json")[1])
    assert outputs["cost_today"] == pytest.approx(classic_cost(5000, 3))
    # 345,989 is the cost of policy n+1; see brackets.py.
    assert outputs["saving_against_today"] == pytest.approx(classic_cost(5000, 3) - 345_989, abs=1)
    assert "cost_today" not in run("solve", write_study(), "--json")[1]


def test_a_plan_in_use_that_is_cheapest_is_kept(run):
    # The classic lot size: without defects, the plant and the customer hold Q(1 + r)/2 in all.
    lot = round(math.sqrt(2 * 52_000 * (300 + 900) / (1.3 * (1 + 52_000 / 400_000))))
    out = run(
        "solve", write_study(f"[today]\nlot_size = {lot}", installments=1, shipment_cost=900)
    )[1]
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
    costs = sa.evaluate(write_study(), "t.csv")["cost_today"]
    np.testing.assert_allclose(costs, [classic_cost(5000, 3), classic_cost(700, 1, 9000), np.nan])
    assert run("plan", "t.csv", "--study", "s.toml")[1].startswith("Change the plan for 2 products")
    assert sa.evaluate(write_study(TODAY), "t.csv")["cost_today"][2] == pytest.approx(
        classic_cost(5000, 3, 9000)
    )


def test_today_is_written_and_read_back():
    today = sa.Today(lot_size=5000, installments=2, early_shipment=True)
    Path("s.toml").write_text(sa.study_to_toml(sa.Study(sa.EXAMPLE, today=today)))
    assert sa.load_study("s.toml").today == today
