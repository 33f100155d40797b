"""The measures of Morris's screening, against closed forms and SALib."""

import math

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from SALib.analyze import morris as salib_morris

import sensitivity as sa
from benchmarks.sobol import RANGES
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
