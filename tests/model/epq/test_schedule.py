"""One cycle in whole items and days."""

import pytest
from hypothesis import given

import sensitivity as sa
from tests.strategies import scenarios


def test_a_schedule_worked_by_hand():
    # 1,000 items take 10 days to make and their 100 rejects 10 more, while 200 are consumed.
    base = sa.EXAMPLE.replace(demand=10, P=100, P1=10, defect=0.1, lot_size=1000)
    plan = sa.schedule(base, "n_plus_1", units=sa.Units(time_unit="day"))
    assert (plan.lot_size, plan.cycle_days) == (1000, 100)
    assert (plan.at_mean.run_ends, plan.at_mean.rework_ends) == (10, 20)
    # The early 200 are made at 90 good items a day. The other 800 leave in thirds over 80 days.
    days, quantities, early = zip(*plan.at_mean.shipments, strict=True)
    assert days == pytest.approx((200 / 90, 20, 20 + 80 / 3, 20 + 160 / 3))
    assert (quantities, early) == ((200, 267, 267, 266), (True, False, False, False))


@given(scenarios())
def test_shipments_add_up_and_leave_in_time(scenario):
    for policy in ("n", "n_plus_1"):
        plan = sa.schedule(scenario, policy)
        assert abs(plan.lot_size - sa.solve(scenario).of(policy, "lot_size")) < 1
        for timeline in (plan.at_mean, plan.at_worst):
            assert sum(shipment.quantity for shipment in timeline.shipments) == plan.lot_size
            for day, _, early in timeline.shipments:
                if early:
                    assert day <= timeline.run_ends + 1e-9
                else:
                    assert timeline.rework_ends <= day < plan.cycle_days


def test_the_default_is_the_policy_that_works():
    # Policy n+1 needs a rework rate of 1,585.5 and policy n one of 1,081.3: see test_solve.py.
    assert sa.schedule(sa.EXAMPLE.replace(rework_rate=1300)).policy == "n"
    with pytest.raises(sa.InfeasibleError, match="Neither policy"):
        sa.schedule(sa.EXAMPLE.replace(rework_rate=900))
