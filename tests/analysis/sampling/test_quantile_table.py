from unittest import mock

import numpy as np
import pytest
import scipy.stats

import sensitivity as sa
from sensitivity.analysis.sampling.quantile_table import with_tables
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


def tabulated(law):
    return with_tables({"x": UncertainInput(as_distribution("x", law), FINITE)})["x"]


@pytest.mark.parametrize("name", SMOOTH | ROUGH)
def test_quantiles_are_scipys(name):
    law = (SMOOTH | ROUGH)[name]
    found, spread = tabulated(law).quantile(PROBABILITIES), law.isf(0.25) - law.ppf(0.25)
    np.testing.assert_allclose(found, law.ppf(PROBABILITIES), rtol=2e-12, atol=4e-12 * spread)
    assert law.support()[0] <= found.min() <= found.max() <= law.support()[1]


@pytest.mark.parametrize("name", SMOOTH | ROUGH)
def test_the_law_is_seldom_asked(name):
    table = tabulated((SMOOTH | ROUGH)[name])
    with mock.patch.object(sa.Truncated, "ppf", side_effect=lambda given: given) as asked:
        table.quantile(PROBABILITIES)
    assert asked.call_args.args[0].size < (100 if name in SMOOTH else 2000)


def test_a_scipy_uniform_law_gives_the_indices_of_its_range():
    ranges = {"demand": (3128, 3672), "holding_cost": (16, 24)}
    laws = {name: scipy.stats.uniform(low, high - low) for name, (low, high) in ranges.items()}
    by_range, by_law = (sa.sobol(sa.EXAMPLE, each).to_dataarray() for each in (ranges, laws))
    np.testing.assert_allclose(by_law, by_range, rtol=0, atol=1e-12)
