"""Sobol' indices and Morris's screening."""

import math
import tracemalloc

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from SALib.analyze import morris as salib_morris

import sensitivity as sa
from benchmarks import sobol as benchmark
from benchmarks.sobol import RANGES
from sensitivity.engine.arrays import evaluate_arrays

BASE = sa.EXAMPLE
RISKY = {"demand": (3000, 5000), "setup_cost": (15_000, 25_000)}
RISKY_SHARE = (5000 - 0.7 / (1 / 60_000 + 0.3 / 2200)) / 2000


def ishigami(x1, x2, x3):
    return np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2


ANGLES = dict.fromkeys(("x1", "x2", "x3"), (-math.pi, math.pi))
_PARTS = np.array([(1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225])
S1, S2, S13 = _PARTS / _PARTS.sum()
ISHIGAMI = {"S1": [S1, S2, 0], "ST": [S1 + S13, S2, S13]}

WEIGHTS = {"a": 0, "b": 1, "c": 4.5, "d": 9, "e": 99, "f": 99}
_V = 1 / (3 * (1 + np.array(list(WEIGHTS.values()))) ** 2)
G_INDICES = {
    "S1": _V / (np.prod(1 + _V) - 1),
    "ST": _V / (1 + _V) * np.prod(1 + _V) / (np.prod(1 + _V) - 1),
}


def g_function(**x):
    return math.prod((abs(4 * x[name] - 2) + a) / (1 + a) for name, a in WEIGHTS.items())


def covers(result, expected):
    return np.concatenate(
        [(result[f"{k}_low"] <= v) & (v <= result[f"{k}_high"]) for k, v in expected.items()]
    )


ANALYTIC = pytest.mark.parametrize(
    ("model", "inputs", "expected"),
    [
        (ishigami, ANGLES, ISHIGAMI),
        (g_function, dict.fromkeys(WEIGHTS, (0, 1)), G_INDICES),
        (BASE, RANGES, dict(zip(("S1", "ST"), benchmark.exact_indices(6), strict=True))),
    ],
    ids=["Ishigami", "g-function", "saving"],
)


class TestSobol:
    @ANALYTIC
    def test_known_indices(self, model, inputs, expected):
        result = sa.sobol(model, inputs, samples=2**15)
        assert result.attrs["verdict"] == "converged"
        assert covers(result, expected).all()
        for index, values in expected.items():
            assert result[index].values == pytest.approx(values, abs=2e-3)

    @ANALYTIC
    def test_bounds_cover_at_their_stated_rate(self, model, inputs, expected):
        runs = [sa.sobol(model, inputs, samples=2**10, seed=seed) for seed in range(60)]
        assert np.mean([covers(run, expected) for run in runs]) >= 0.93
        # Nor are they so wide as to say nothing.
        assert np.median([run.attrs["margin"] for run in runs]) < 0.1

    def test_agrees_with_scipy_on_the_model(self):
        theirs = dict(zip(("S1", "ST"), benchmark.with_scipy(2**16, 1), strict=True))
        assert covers(sa.sobol(BASE, RANGES, samples=2**11), theirs).all()

    def test_second_order(self):
        second = sa.sobol(ishigami, ANGLES, second_order=True).S2
        expected = [[np.nan, 0, S13], [0, np.nan, 0], [S13, 0, np.nan]]
        np.testing.assert_allclose(second, expected, atol=2e-3)

    def test_groups(self):
        result = sa.sobol(ishigami, ANGLES, groups={"pair": ["x1", "x3"]})
        assert result.parameter.values.tolist() == ["pair", "x2"]
        assert covers(result, dict.fromkeys(("S1", "ST"), (S1 + S13, S2))).all()

    @pytest.mark.parametrize("groups", [{}, {"mixed": ["defect_high", "demand"]}])
    def test_sharing_the_defect_moments_changes_nothing(self, groups):
        base = BASE.replace(defect=sa.Triangular(0, 0.1, 0.3))
        inputs = RANGES | {"defect_mode": (0.05, 0.2), "defect_low": (0, 0.05)}
        options = {"samples": 256, "groups": groups, "second_order": True}
        plain = sa.sobol(lambda **x: evaluate_arrays(base, x), inputs, output="saving", **options)
        xr.testing.assert_allclose(sa.sobol(base, inputs, **options), plain, atol=1e-9)

    @given(st.lists(st.floats(0.1, 10), min_size=2, max_size=4), st.sampled_from([0, 1e8]))
    def test_shares_of_a_sum_whatever_its_offset(self, slopes, offset):
        inputs = {f"x{i}": (0, slope) for i, slope in enumerate(slopes)}
        result = sa.sobol(lambda **x: offset + sum(x.values()), inputs, samples=2**10)
        shares = np.square(slopes) / np.square(slopes).sum()
        np.testing.assert_allclose([result.S1, result.ST], [shares, shares], atol=0.02)

    def test_whole_numbers_and_unbounded_laws(self):
        inputs = {"n": range(1, 6), "z": scipy.stats.norm(), "k": scipy.stats.poisson(3)}
        result = sa.sobol(lambda n, z, k: n + z + k, inputs)
        assert result.ST.values == pytest.approx([2 / 6, 1 / 6, 3 / 6], abs=2e-3)

    def test_negative_estimates_stand(self):
        runs = (sa.sobol(ishigami, ANGLES, samples=64, seed=seed) for seed in range(10))
        assert min(run.S1.values[2] for run in runs) < 0

    def test_an_input_without_effect_gets_exactly_zero(self):
        result = sa.sobol(BASE, {"C": (50, 150), "h": (10, 30)}, samples=64)
        assert not result.sel(parameter="unit_cost").to_dataarray().any()

    @pytest.mark.parametrize(
        ("model", "inputs"),
        [(BASE, {"unit_cost": (50, 150)}), (lambda x: (x + 0.1) - x, {"x": (0, 1)})],
    )
    def test_a_constant_output_is_called_so(self, model, inputs):
        result = sa.sobol(model, inputs, samples=256, tolerance=1e-3)
        assert (result.attrs["verdict"], result.attrs["samples"]) == ("constant", 256)
        assert result.S1.isnull().all()

    def test_tolerance_doubles_the_sample_until_it_is_met(self):
        result = sa.sobol(ishigami, ANGLES, samples=64, tolerance=0.02)
        assert result.attrs["margin"] <= 0.02
        xr.testing.assert_allclose(result, sa.sobol(ishigami, ANGLES, samples=result.samples))
        assert sa.sobol(ishigami, ANGLES, samples=result.samples // 2).attrs["margin"] > 0.02

    def test_an_unmet_tolerance_warns(self):
        with pytest.warns(sa.SensitivityWarning, match="Raise max_samples"):
            result = sa.sobol(ishigami, ANGLES, samples=64, tolerance=1e-9, max_samples=300)
        assert (result.attrs["verdict"], result.attrs["samples"]) == ("not converged", 256)

    def test_threads_do_not_change_the_result(self):
        one, three = (sa.sobol(BASE, RANGES, samples=2**15, workers=count) for count in (1, 3))
        xr.testing.assert_identical(one, three)

    def test_memory_does_not_grow_with_the_sample(self):
        peaks = []
        for samples in (2**16, 2**20):
            tracemalloc.start()
            sa.sobol(ishigami, ANGLES, samples=samples)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        assert peaks[1] < 1.2 * peaks[0]

    def test_feasibility_as_an_output(self):
        result = sa.sobol(BASE, RISKY, output="feasible")
        assert result.ST.values == pytest.approx([1, 0], abs=0.01)
        assert result.attrs["mean"] == pytest.approx(1 - RISKY_SHARE, abs=1e-3)

    def test_conditional_indices(self):
        # On the triangle x + y < 1, E[f | x] = 1, and E[f | y] = (1 + 3y)/2 takes 3/4 of 1/6.
        def on_triangle(x, y):
            return np.where(x + y < 1, x + 2 * y, np.nan)

        inputs = {"x": (0, 1), "y": (0, 1)}
        result = sa.sobol(on_triangle, inputs, conditional=True)
        assert result.S1.values == pytest.approx([0, 0.75], abs=0.01)
        assert "conditional" in result.S1.long_name
        assert "ST" not in result
        assert result.attrs["feasible_share"] == pytest.approx(0.5, abs=5e-3)
        runs = [
            sa.sobol(on_triangle, inputs, conditional=True, samples=2**10, seed=s)
            for s in range(50)
        ]
        assert np.mean([covers(run, {"S1": [0, 0.75]}) for run in runs]) >= 0.93

    def test_conditional_indices_of_whole_numbers_and_long_tails(self):
        law = scipy.stats.lognorm(0.6)
        result = sa.sobol(lambda n, z: n + z, {"n": range(3), "z": law}, conditional=True)
        variances = np.array([2 / 3, law.var()])
        assert result.S1.values == pytest.approx(variances / variances.sum(), abs=0.008)

    def test_a_rare_infeasible_draw_is_still_an_error(self):
        with pytest.raises(sa.InfeasibleError, match=r"under 0.1 % .* demand \(100 %\)"):
            sa.sobol(BASE, {"demand": (3000, 4574.27), "K": (1, 2)}, samples=2**17)

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({"samples": 1000}, "power of 2.*1,024"),
            ({"tolerance": 0}, "tolerance is 0"),
            ({"seed": -1}, "seed is -1"),
            ({"groups": {"a": ["K"], "b": ["K", "h"]}}, "setup_cost is in 'a' and in 'b'"),
            ({"groups": {"a": ["unit_cost"]}}, "Unknown uncertain input 'unit_cost'"),
            ({"groups": {"demand": ["K"]}}, "Rename it"),
            ({"conditional": True, "second_order": True}, "first-order indices only"),
        ],
    )
    def test_bad_options(self, options, message):
        with pytest.raises(sa.InputError, match=message):
            sa.sobol(BASE, RANGES, **options)


class TestMorris:
    @pytest.mark.parametrize("levels", [4, 8])
    def test_agrees_with_salib_on_the_same_trajectories(self, levels):
        seen = {}

        def saving(**inputs):
            seen.update(inputs, saving=evaluate_arrays(BASE, inputs)["saving"])
            return seen["saving"]

        ours = sa.morris(saving, RANGES, trajectories=50, levels=levels)
        *columns, outputs = (each.reshape(7, 50).T.ravel() for each in seen.values())
        problem = {"num_vars": 6, "names": list(RANGES), "bounds": list(RANGES.values())}
        theirs = salib_morris.analyze(
            problem, np.column_stack(columns), outputs, num_levels=levels, seed=1
        )
        for measure in ("mu_star", "mu", "sigma"):
            np.testing.assert_allclose(ours[measure], theirs[measure], rtol=1e-9)
        xr.testing.assert_allclose(ours, sa.morris(BASE, RANGES, trajectories=50, levels=levels))

    def test_levels_are_equally_likely(self):
        # The effect of x is y, whose four levels have mean 1/2 and variance 5/36.
        result = sa.morris(lambda x, y: x * y, {"x": (0, 1), "y": (0, 1)}, trajectories=20_000)
        assert result.mu_star.values == pytest.approx([0.5, 0.5], abs=0.01)
        assert result.sigma.values == pytest.approx([math.sqrt(5 / 36)] * 2, abs=0.01)
        width = 2 * 1.96 * math.sqrt(5 / 36 / 20_000)
        assert (result.mu_star_high - result.mu_star_low).values == pytest.approx(width, rel=0.03)

    def test_an_unbounded_input_spans_its_quantiles(self):
        result = sa.morris(lambda z: -z, {"z": scipy.stats.norm()}, levels=2)
        assert result.mu.item() == pytest.approx(-2 * 1.6448536)

    def test_odd_levels_are_refused(self):
        with pytest.raises(sa.InputError, match="must be even"):
            sa.morris(BASE, RANGES, levels=5)


@pytest.mark.parametrize("method", [sa.sobol, sa.morris])
class TestBoth:
    def test_infeasible_draws_raise_with_share_and_cause(self, method):
        share = f"{100 * RISKY_SHARE:.1f}" if method is sa.sobol else r"2[3-7](\.\d)?"
        with pytest.raises(
            sa.InfeasibleError, match=rf"in {share} % of all draws.*demand"
        ) as error:
            method(BASE, RISKY)
        assert "setup_cost" not in str(error.value)

    def test_an_infeasible_base_gives_its_reason(self, method):
        with pytest.raises(sa.InfeasibleError, match=r"100 % .* rework rate of at least"):
            method(BASE.replace(rework_rate=1400), {"K": (1, 2)})

    def test_correlations_are_refused(self, method):
        with pytest.raises(sa.InputError, match=r"cannot take correlations.*sa.propagate"):
            method(BASE, RANGES, correlations={("K", "h"): 0.5})
