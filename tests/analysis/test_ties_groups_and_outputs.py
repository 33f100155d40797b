"""What the analyses have in common: ties, groups of inputs, and several outputs at once."""

import math

import numpy as np
import pytest
import xarray as xr

import sensitivity as sa
from tests.models import backorders

BASE = sa.EXAMPLE
DOUBLE = {"rework_holding_cost": lambda holding_cost: 2 * holding_cost}


def saving(**changes):
    return sa.solve(BASE.replace(**changes)).saving


def test_every_analysis_follows_a_tie():
    # With a shortage cost of 3h, the cost is √(2 × 1300 × 8 × 0.75) × √h. So its elasticity is 0.5,
    # it doubles from h = 1 to 4, and it grows by half at h = 1.5². The mean of √h there is 14/9.
    tie = {"shortage": lambda holding: 3 * holding}
    inputs = {"holding": (1, 4)} | tie
    cost = {"output": "cost"}
    cost_at_1 = math.sqrt(2 * 1300 * 8 * 0.75)
    assert sa.tornado(backorders, inputs, **cost).swing.item() == pytest.approx(cost_at_1)
    assert "shortage" not in sa.tornado(backorders, tie, **cost).parameter
    for slopes in (
        sa.elasticities(backorders, "holding", tied=tie, **cost),
        sa.elasticities(backorders, inputs, **cost),
    ):
        assert slopes.elasticity.item() == pytest.approx(0.5)
    table = sa.one_at_a_time(backorders, "holding", changes=[300], tied=tie, **cost)
    assert table.cost_change.item() == pytest.approx(100)
    (root,) = sa.break_even(backorders, "holding", (1, 4), target=1.5 * cost_at_1, tied=tie, **cost)
    assert root == pytest.approx(2.25)
    assert sa.morris(backorders, inputs, levels=2, **cost).mu.item() == pytest.approx(cost_at_1)
    assert sa.sobol(backorders, inputs, **cost).attrs["mean"] == pytest.approx(cost_at_1 * 14 / 9)
    rows = sa.draws(sa.propagate(backorders, inputs))
    assert list(rows) == ["holding", "shortage", "lot", "cost"]
    np.testing.assert_allclose(rows.cost, cost_at_1 * np.sqrt(rows.holding))


def test_ties_of_the_built_in_model_reach_regret_and_the_defect_law():
    tie = {"h": {"of": "C", "times": 0.3}}
    risk = sa.propagate(BASE, {"C": (99.999, 100.001)} | tie)
    assert risk.attrs["lot_size"] == sa.solve(BASE.replace(h=30)).lot_size_n_plus_1
    assert risk.regret.max() < 1e-3
    assert sa.tornado(BASE, {"C": (50, 100)} | tie).at_low == saving(h=15)
    window = {"defect_low": (0.05, 0.2), "defect_high": lambda defect_low: defect_low + 0.05}
    bar = sa.tornado(BASE.replace(defect_high=0.1), window)
    assert bar.at_high == pytest.approx(saving(defect_low=0.2, defect_high=0.25))
    with pytest.raises(sa.InputError, match="cannot move alone"):
        sa.break_even(BASE, "h1", (1, 2), tied=DOUBLE)


@pytest.mark.parametrize("method", [sa.sobol, sa.morris, sa.summarize])
def test_several_outputs_take_one_pass(method):
    points = []

    def model(a, b):
        points.append(np.broadcast(a, b).size)
        return {"first": a + 0 * b, "second": a + 2 * b}

    inputs = dict.fromkeys("ab", np.linspace(0, 1, 99) if method is sa.summarize else (0, 1))
    both = method(model, inputs, output=["first", "second"])
    count = sum(points)
    points.clear()
    alone = method(model, inputs, output="second")
    assert count == sum(points)
    xr.testing.assert_allclose(both[list(alone)].sel(output="second", drop=True), alone)
    if method is sa.sobol:
        # Each input has the variance 1/12, so a + 2b has 5/12, of which a gives a fifth.
        np.testing.assert_allclose(both.S1, [[1, 0], [0.2, 0.8]], atol=1e-3)
        assert both.verdict.values.tolist() == ["converged"] * 2
        np.testing.assert_allclose(both.variance, [1 / 12, 5 / 12], 1e-3)


def test_morris_groups():
    inputs = dict.fromkeys("abc", (0, 1))
    result = sa.morris(
        lambda a, b, c: 3 * a + b + 5 * c, inputs, groups={"ab": ["a", "b"]}, trajectories=20_000
    )
    # The two move the same way or opposite ways, as often: (|3 + 1| + |3 − 1|)/2.
    assert result.mu_star.to_series().to_dict() == pytest.approx({"ab": 3, "c": 5}, abs=0.03)
    np.testing.assert_allclose([result.mu, result.sigma], [[np.nan, 5], [np.nan, 0]], atol=1e-12)
