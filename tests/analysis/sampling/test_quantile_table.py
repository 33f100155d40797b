"""Tabulated quantiles, against those of SciPy."""

from unittest import mock

import numpy as np
import pytest
import scipy.stats

import sensitivity as sa
from sensitivity.analysis.sampling.quantile_table import with_quantile_tables
from sensitivity.analysis.sampling.uncertain_inputs import UncertainInput
from sensitivity.model.distributions.conversion import as_distribution
from sensitivity.values import FINITE

SMOOTH = {
    "uniform": scipy.stats.uniform(3128, 544),
    "narrow": scipy.stats.norm(1e6, 1e-3),
    "lognormal": scipy.stats.lognorm(2),
    "truncated": scipy.stats.truncnorm(-2, 1, 20, 3),
    "beta": scipy.stats.beta(0.4, 3),
    "heavy": scipy.stats.cauchy(),
}
ROUGH = {
    "kink": scipy.stats.triang(0.4, 16, 8),
    "gap": scipy.stats.rv_histogram(([3, 0, 1, 5], [0, 1, 2, 3, 4]), density=False),
}
TAILS = 2.0 ** -np.arange(1, 32)
PROBABILITIES = np.concatenate([np.random.default_rng(0).random(50_000), TAILS, 1 - TAILS])


def tabulated(distribution):
    return with_quantile_tables({"x": UncertainInput(as_distribution("x", distribution), FINITE)})[
        "x"
    ]


@pytest.mark.parametrize("name", SMOOTH | ROUGH)
def test_quantiles_are_scipys(name):
    distribution = (SMOOTH | ROUGH)[name]
    quantiles = tabulated(distribution).quantile(PROBABILITIES)
    expected = distribution.ppf(PROBABILITIES)
    spread = distribution.isf(0.25) - distribution.ppf(0.25)
    np.testing.assert_allclose(quantiles, expected, rtol=2e-12, atol=4e-12 * spread)
    low, high = distribution.support()
    assert low <= quantiles.min() <= quantiles.max() <= high


@pytest.mark.parametrize("name", SMOOTH | ROUGH)
def test_the_law_is_seldom_asked(name):
    table = tabulated((SMOOTH | ROUGH)[name])
    with mock.patch.object(sa.Truncated, "ppf", side_effect=lambda given: given) as asked:
        table.quantile(PROBABILITIES)
    # These are budgets, not results: about 0.2 % and 4 % of the probabilities.
    assert asked.call_args.args[0].size < (100 if name in SMOOTH else 2000)


def test_a_scipy_uniform_law_gives_the_indices_of_its_range():
    ranges = {"demand": (3128, 3672), "holding_cost": (16, 24)}
    uniforms = {name: scipy.stats.uniform(low, high - low) for name, (low, high) in ranges.items()}
    by_range = sa.sobol(sa.EXAMPLE, ranges).to_dataarray()
    by_distribution = sa.sobol(sa.EXAMPLE, uniforms).to_dataarray()
    np.testing.assert_allclose(by_distribution, by_range, rtol=0, atol=1e-12)
