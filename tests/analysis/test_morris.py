"""Morris's screening, against closed forms and SALib, and on inputs that invite a wrong answer."""

import math

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from SALib.analyze import morris as salib_morris

import sensitivity as sa
from benchmarks.suites.sobol import RANGES
from sensitivity.engine.arrays import evaluate_arrays

BASE = sa.EXAMPLE


class TestMorris:
    @pytest.mark.parametrize("levels", [4, 8])
    def test_agrees_with_salib_on_the_same_trajectories(self, levels):
        seen = {}

        def saving(**inputs):
            seen.update(inputs, saving=evaluate_arrays(BASE, inputs)["saving"])
            return seen["saving"]

        ours = sa.morris(saving, RANGES, trajectories=50, levels=levels)
        # Six inputs take seven points in each trajectory. SALib wants them one after the other.
        *columns, outputs = (values.reshape(7, 50).T.ravel() for values in seen.values())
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
        # A 95 % interval of a mean reaches 1.96 standard errors to each side.
        width = 2 * 1.96 * math.sqrt(5 / 36 / 20_000)
        assert (result.mu_star_high - result.mu_star_low).values == pytest.approx(width, rel=0.03)

    def test_an_unbounded_input_spans_its_quantiles(self):
        result = sa.morris(lambda z: -z, {"z": scipy.stats.norm()}, levels=2)
        # The one step goes from the 5 % quantile to the 95 % one.
        assert result.mu.item() == pytest.approx(-2 * scipy.stats.norm.ppf(0.95))

    def test_odd_levels_are_refused(self):
        with pytest.raises(sa.InputError, match="must be even"):
            sa.morris(BASE, RANGES, levels=5)


@pytest.mark.parametrize(
    ("distribution", "width"),
    [
        (range(1, 3), 1),
        (range(2, 5), 2),
        ({0, 2, 10}, 10),
        (sa.Triangular(0, 0, 1), 1),
        (sa.Empirical([0, 3], [9, 1]), 3),
    ],
)
def test_morris_finds_a_straight_line_straight_under_any_law(distribution, width):
    effects = sa.morris(lambda a=0, b=0: 2 * a + b, {"a": distribution, "b": (0, 1)}).sel(
        parameter="a"
    )
    # Every effect is the slope, 2, times the width of the range.
    assert (float(effects.mu_star), float(effects.sigma)) == pytest.approx((2 * width, 0))


@pytest.mark.parametrize(
    "distribution", [scipy.stats.loguniform(1e-3, 1e3), {1e-3, 0.1, 10.0, 1e3}]
)
def test_morris_measures_decades_on_a_log_scale(distribution):
    effects = sa.morris(
        lambda rate=1, share=0: np.log10(rate) + 20 * share, {"rate": distribution, "share": (0, 1)}
    )
    # Over its range, log10(rate) rises from −3 to 3, and 20 * share from 0 to 20.
    assert effects.mu_star.values == pytest.approx([6, 20])
    assert effects.is_log_scale.values.tolist() == [True, False]
    assert not sa.morris(lambda lot: 1 / lot, {"lot": (100, 1500)}).is_log_scale.item()


@pytest.mark.parametrize(("prices", "expected"), [([0, 0, 10, 0, 0], 8), ([0, 10, 0, 10], 12)])
def test_morris_compares_all_choices(prices, expected):
    # Over all pairs: the mean change, divided by the mean share of the range between them.
    # That is (40/10) / (1/2) = 8 for the five prices, and (40/6) / (5/9) = 12 for the four.
    def model(load=0.5, supplier=0):
        return load + np.array(prices)[supplier]

    inputs = {"load": (0, 1), "supplier": set(range(len(prices)))}
    supplier = sa.morris(model, inputs, trajectories=4000).sel(parameter="supplier")
    assert supplier.mu_star_low < expected < supplier.mu_star_high < 1.1 * expected
    with pytest.warns(sa.SensitivityWarning, match="3 trajectories may miss"):
        sa.morris(model, inputs, trajectories=3)


def test_morris_keeps_a_straight_line_straight_over_decades():
    inputs = {"x": scipy.stats.loguniform(1, 1000), "y": {1, 10, 100}}
    effects = sa.morris(lambda x, y: x + y, inputs)
    # With slopes of 1, every effect is the width of the input's range.
    np.testing.assert_allclose([effects.mu_star, effects.sigma], [[999, 99], [0, 0]], atol=1e-6)
