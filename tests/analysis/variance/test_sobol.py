"""Sobol' indices, against closed forms, quadrature and SciPy."""

import math
import tracemalloc

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from benchmarks.suites import sobol as benchmark
from benchmarks.suites.sobol import RANGES
from sensitivity.engine.arrays import evaluate_arrays
from tests.analysis.feasibility_edge import RISKY, RISKY_SHARE
from tests.analysis.variance.ishigami import ANGLES, SHARE_1, SHARE_2, SHARE_13, ishigami

BASE = sa.EXAMPLE
ISHIGAMI = {"S1": [SHARE_1, SHARE_2, 0], "ST": [SHARE_1 + SHARE_13, SHARE_2, SHARE_13]}

# The g-function is a product of independent factors with mean 1. Since |4x − 2| is uniform on
# (0, 2), a factor has the variance vᵢ = 1/(3(1 + aᵢ)²), and the product has ∏(1 + vᵢ) − 1.
WEIGHTS = {"a": 0, "b": 1, "c": 4.5, "d": 9, "e": 99, "f": 99}
_FACTOR_VARIANCES = 1 / (3 * (1 + np.array(list(WEIGHTS.values()))) ** 2)
_MEAN_SQUARE = np.prod(1 + _FACTOR_VARIANCES)
G_INDICES = {
    "S1": _FACTOR_VARIANCES / (_MEAN_SQUARE - 1),
    "ST": _FACTOR_VARIANCES / (1 + _FACTOR_VARIANCES) * _MEAN_SQUARE / (_MEAN_SQUARE - 1),
}


def g_function(**x):
    return math.prod((abs(4 * x[name] - 2) + a) / (1 + a) for name, a in WEIGHTS.items())


def covers(result, expected):
    """For each expected index, whether it lies within the result's bounds."""
    return np.concatenate(
        [
            (result[f"{index}_low"] <= values) & (values <= result[f"{index}_high"])
            for index, values in expected.items()
        ]
    )


ANALYTIC = pytest.mark.parametrize(
    ("model", "inputs", "expected"),
    [
        (ishigami, ANGLES, ISHIGAMI),
        (g_function, dict.fromkeys(WEIGHTS, (0, 1)), G_INDICES),
        # These indices come from Gauss–Legendre quadrature, which needs no sampling.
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
        expected = [[np.nan, 0, SHARE_13], [0, np.nan, 0], [SHARE_13, 0, np.nan]]
        np.testing.assert_allclose(second, expected, atol=2e-3)

    def test_groups(self):
        result = sa.sobol(ishigami, ANGLES, groups={"pair": ["x1", "x3"]})
        assert result.parameter.values.tolist() == ["pair", "x2"]
        assert covers(result, dict.fromkeys(("S1", "ST"), (SHARE_1 + SHARE_13, SHARE_2))).all()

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
        # The variance of a uniform input is in proportion to its squared width.
        shares = np.square(slopes) / np.square(slopes).sum()
        np.testing.assert_allclose([result.S1, result.ST], [shares, shares], atol=0.02)

    def test_whole_numbers_and_unbounded_laws(self):
        inputs = {"n": range(1, 6), "z": scipy.stats.norm(), "k": scipy.stats.poisson(3)}
        result = sa.sobol(lambda n, z, k: n + z + k, inputs)
        # The three variances are (5² − 1)/12 = 2, 1 and 3.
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
        # Doubling from 64 stops at 256, the last size within max_samples.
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
        # On the triangle x + y < 1, x and y have the variance 1/18 and the covariance −1/36, so f
        # has the variance 1/6. E[f | x] = 1 is constant. E[f | y] = (1 + 3y)/2 has the variance
        # 1/8, which is 3/4 of it.
        def on_triangle(x, y):
            return np.where(x + y < 1, x + 2 * y, np.nan)

        inputs = {"x": (0, 1), "y": (0, 1)}
        result = sa.sobol(on_triangle, inputs, conditional=True)
        assert result.S1.values == pytest.approx([0, 0.75], abs=0.01)
        assert "conditional" in result.S1.long_name
        assert "ST" not in result
        assert result.attrs["feasible_share"] == pytest.approx(0.5, abs=5e-3)
        runs = [
            sa.sobol(on_triangle, inputs, conditional=True, samples=2**10, seed=seed)
            for seed in range(50)
        ]
        assert np.mean([covers(run, {"S1": [0, 0.75]}) for run in runs]) >= 0.93

    def test_conditional_indices_of_whole_numbers_and_long_tails(self):
        distribution = scipy.stats.lognorm(0.6)
        result = sa.sobol(lambda n, z: n + z, {"n": range(3), "z": distribution}, conditional=True)
        variances = np.array([np.var(range(3)), distribution.var()])
        assert result.S1.values == pytest.approx(variances / variances.sum(), abs=0.008)

    def test_a_rare_infeasible_draw_is_still_an_error(self):
        # The range ends 0.01 above the highest feasible demand, which is 4,574.26.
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
