"""Propagation and regret, and what all analyses share: inputs, seeds, default ranges, files."""

import itertools

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.default_ranges import joint_spans
from sensitivity.model.epq.outputs import OUTPUTS

BASE = sa.EXAMPLE
INPUTS = {"demand": sa.Uniform(3000, 3600), "K": scipy.stats.lognorm(0.2, scale=2e4)}
SAMPLERS = pytest.mark.parametrize("method", [sa.sobol, sa.morris, sa.propagate])


class TestPropagate:
    def test_quantiles_of_an_output_that_rises_with_its_one_input(self):
        result = sa.propagate(BASE, {"K": INPUTS["K"]})
        for level in (0.05, 0.5, 0.95):
            expected = sa.solve(BASE.replace(K=INPUTS["K"].ppf(level)))
            for name in ("saving", "cost_n", "lot_size_n_plus_1"):
                found = result.quantiles.sel(output=name, quantile=level)
                assert found == pytest.approx(getattr(expected, name), rel=1e-4)

    def test_chances_are_of_all_draws(self):
        result = sa.propagate(BASE, {"demand": (4000, 8000), "K": (1e4, 3e4)})
        busy = 1 / 60_000 + 0.3 / 2200
        expected = [(8000 - limit / busy) / 4000 for limit in (1, 0.7)]
        assert result.infeasible_chance.values == pytest.approx(expected, abs=1e-3)
        assert result.infeasible_share == pytest.approx(expected[1], abs=1e-3)
        assert result.win_chance == pytest.approx(1 - expected[1], abs=1e-3)
        assert result.responsibility.values == pytest.approx([1 - expected[1], 0], abs=1e-3)
        assert result["mean"].sel(output="saving") == pytest.approx(np.nanmean(result.saving))

    def test_the_chance_of_winning_ends_at_the_break_even(self):
        base = BASE.replace(compare="same_installments")
        (root,) = sa.break_even(base, "P1", (2000, 20_000))
        result = sa.propagate(base, {"P1": (2000, 20_000)})
        assert result.win_chance == pytest.approx((root - 2000) / 18_000, abs=1e-3)

    @pytest.mark.parametrize("base", [BASE, BASE.replace(demand=30_000)])
    def test_no_feasible_draw_is_a_result_too(self, base):
        result = sa.propagate(base, {"demand": (20_000, 40_000)}, samples=100)
        assert (result.infeasible_share, result.win_chance) == (1, 0)
        assert result.quantiles.isnull().all()
        assert "regret" not in result

    @given(st.floats(-1, 1))
    def test_rank_correlation_keeps_the_laws(self, rho):
        result = sa.propagate(BASE, INPUTS, samples=2000, correlations={("λ", "setup_cost"): rho})
        assert scipy.stats.spearmanr(result.demand, result.setup_cost)[0] == pytest.approx(
            rho, abs=0.02
        )
        assert scipy.stats.kstest(result.setup_cost, INPUTS["K"].cdf).statistic < 0.02

    @pytest.mark.parametrize(
        ("correlations", "message"),
        [
            ({("K", "h"): 0.9, ("h", "C"): 0.9}, "contradict"),
            ({("K", "h"): 1.5}, "from -1 to 1"),
            ({("K", "h"): 0.5, ("h", "K"): 0.4}, "already set"),
            ({("K", "demand"): 0.5}, "Unknown uncertain input"),
            (np.eye(3), "must map pairs"),
        ],
    )
    def test_bad_correlations(self, correlations, message):
        with pytest.raises(sa.InputError, match=message):
            sa.propagate(BASE, dict.fromkeys(("K", "h", "C"), (1, 2)), correlations=correlations)

    def test_a_function(self):
        result = sa.propagate(lambda x, y: x + y, {"x": (0, 6), "y": scipy.stats.norm()})
        assert [result["mean"].item(), result["std"].item()] == pytest.approx([3, 2], abs=1e-2)


class TestRegret:
    @pytest.mark.parametrize(
        "base",
        [
            BASE,
            BASE.replace(lot_size=2500),
            BASE.replace(compare="best", h2=80),
            BASE.replace(compare="same_installments", P1=30_000),
            BASE.replace(P1=1400),
        ],
        ids=["example", "fixed lot", "best", "n wins", "only n"],
    )
    def test_against_solving_each_draw(self, base):
        result = sa.propagate(base, {"P1": (1200, 12_000), "K1": (200, 9000)}, samples=32)
        today = sa.solve(base)
        plan = {"lot_size": today.of(today.policy, "lot_size"), "compare": "same_installments"}
        plan["installments"] = today.of(today.policy, "installments")
        expected = []
        for rate, cost in zip(result.rework_rate.values, result.shipment_cost.values, strict=True):
            actual = base.replace(P1=rate, K1=cost, lot_size=None)
            best = sa.solve(actual)
            kept = sa.solve(actual.replace(**plan)).of(today.policy, "cost")
            expected.append(kept - np.fmin(best.cost_n, best.cost_n_plus_1))
        np.testing.assert_allclose(result.regret, expected, atol=1e-6)
        assert result.regret.min() >= 0
        assert result.attrs["policy"] == today.policy

    @given(st.floats(0.01, 2))
    def test_robust_lot_is_the_optimum_at_the_mean_costs(self, spread):
        # The cost is linear in K and in h.
        inputs = {"K": scipy.stats.lognorm(spread, scale=2e4), "h": (1, 60)}
        result = sa.propagate(BASE, inputs, samples=256)
        means = BASE.replace(K=result.setup_cost.mean().item(), h=result.holding_cost.mean().item())
        assert result.robust_lot_size.item() == pytest.approx(
            sa.solve(means).lot_size_n_plus_1, rel=1e-8
        )
        least = result["mean"].sel(output="robust_regret")
        assert least <= result.expected_regret.min() + 1e-6

    def test_no_regret_when_the_plan_stays_best(self):
        assert not sa.propagate(BASE, {"unit_cost": (50, 150)}, samples=64).regret.any()

    def test_an_uncertain_lot_size_is_not_part_of_the_plan(self):
        assert not sa.propagate(BASE, {"Q": (2000, 6000)}, samples=64).regret.any()


@SAMPLERS
def test_seeds_repeat_and_are_recorded(method):
    first = method(BASE, INPUTS, seed=0)
    xr.testing.assert_identical(first, method(BASE, INPUTS, seed=0))
    assert not first.equals(method(BASE, INPUTS, seed=1))
    fresh = method(BASE, INPUTS, seed=None)
    xr.testing.assert_identical(fresh, method(BASE, INPUTS, seed=fresh.attrs["seed"]))


@SAMPLERS
@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"K": scipy.stats.norm(2e4, 2900)}, "from -inf to inf.*Truncate"),
        ({"K": sa.Uniform(-1, 5)}, "from -1 to 5.*Truncate"),
        ({"defect_high": sa.Normal(0.4, 0.1)}, "from 0 to inf.*Truncate"),
        ({"demand": sa.Empirical([0, 3400])}, "demand is 0"),
        ({"n": sa.Uniform(1, 5)}, r"whole number.*range\(1, 6\)"),
        ({"n": range(4)}, "installments is 0"),
        ({"n": range(3, 3)}, "must hold from 1"),
        ({"defect_low": (0, 0.25), "defect_high": (0.2, 0.3)}, "must not exceed high.*truncate"),
        ({"K": 0.2}, r"must be a \(low, high\) pair"),
        ({}, "inputs is empty"),
    ],
)
def test_laws_that_can_draw_invalid_values_are_refused(method, inputs, message):
    with pytest.raises(sa.InputError, match=message):
        method(BASE, inputs)


@pytest.mark.parametrize("law", [range(2, 6), (2, 5), scipy.stats.randint(2, 6)])
def test_whole_numbers_are_equally_likely(law):
    drawn = sa.propagate(BASE, {"n": law}, samples=256).installments.to_series()
    assert drawn.value_counts().to_dict() == {2: 64, 3: 64, 4: 64, 5: 64}


def results_for(base, output):
    return [
        sa.tornado(base, INPUTS, output=output),
        sa.elasticities(base, "K", output=output),
        sa.one_at_a_time(base, "K", output=output),
        sa.break_even(base, "demand", (3000, 3600), output=output).dataset,
        sa.sobol(base, INPUTS, output=output, samples=64, second_order=True),
        sa.morris(base, INPUTS, output=output, trajectories=4),
        sa.propagate(base, INPUTS, outputs=output, samples=16),
    ]


@pytest.mark.parametrize("output", OUTPUTS)
def test_every_method_takes_every_output(output):
    assert {result.attrs["output"] for result in results_for(BASE, output)} == {output}


def test_results_describe_themselves_and_survive_netcdf(tmp_path):
    for result in results_for(BASE, "saving"):
        assert all(variable.attrs["long_name"] for variable in result.variables.values())
        result.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)


class TestJointSpans:
    def test_fields_that_would_cross_stop_halfway(self):
        spans = joint_spans(Response(BASE.replace(defect=sa.Triangular(0.1, 0.28, 0.3)), None))
        assert spans["demand"] == (2720, 4080)
        assert spans["defect_low"] == (0.08, 0.12)
        assert spans["defect_mode"] + spans["defect_high"] == pytest.approx(
            (0.224, 0.29, 0.29, 0.3 * 1.2)
        )

    @given(
        st.sampled_from(
            [
                sa.Constant(0),
                sa.Constant(0.1),
                sa.Uniform(0.2, 0.2),
                sa.Triangular(0.25, 0.3, 0.3),
                sa.Triangular(0.1, 0.1, 0.1),
                sa.Beta(2, 5, 0, 0.9),
                sa.Normal(-0.1, 0.1, 0.19, 0.2),
                sa.Empirical([0.1, 0.9]),
            ]
        ),
        st.sampled_from([{}, {"K": 0}, {"lot_size": 900}, {"compare": "best", "h2": 80}]),
    )
    def test_every_corner_is_valid_and_today_is_inside(self, defect, changes):
        base = BASE.replace(defect=defect, **changes)
        spans = joint_spans(Response(base, None))
        assert all(low <= base.inputs()[name] <= high for name, (low, high) in spans.items())
        fields = [name for name in spans if name.startswith("defect")]
        for corner in itertools.product(*map(spans.get, fields)):
            assert base.replace(**dict(zip(fields, corner, strict=True))).defect.support[1] < 1
