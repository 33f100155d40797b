"""Distributions whose ends invite a plausible but wrong reading."""

import numpy as np
import pytest
import scipy.stats

import sensitivity as sa


@pytest.mark.parametrize("distribution", [scipy.stats.poisson(3400), scipy.stats.binom(6800, 0.5)])
def test_a_discrete_law_with_far_ends_is_read_by_quantiles(distribution):
    bar = sa.tornado(sa.EXAMPLE, {"demand": distribution}).isel(parameter=0)
    assert [bar.low, bar.high] == distribution.ppf([0.05, 0.95]).tolist()
    assert bar.from_quantiles


def test_the_default_bound_of_a_normal_law_is_not_taken_for_its_end():
    bar = sa.tornado(sa.EXAMPLE, {"K": sa.Normal(20_000, 1000, high=30_000)}).isel(parameter=0)
    assert float(bar.low) == pytest.approx(scipy.stats.norm(20_000, 1000).ppf(0.05))


def test_a_normal_law_is_cut_at_0_only_for_an_input_that_cannot_be_negative():
    # Half of a normal distribution lies below its mean.
    with pytest.warns(sa.SensitivityWarning, match="removes 50 %"):
        sa.propagate(sa.EXAMPLE, {"rework_cost": sa.Normal(0, 1)})
    # Left uncut, both have the variance 1, and so each explains half of their sum's.
    inputs = {"a": sa.Normal(0, 1), "b": scipy.stats.norm(0, 1)}
    assert sa.sobol(lambda a=0, b=0: a + b, inputs).S1.values == pytest.approx([0.5, 0.5], abs=0.01)
    # Cut at its mean, a standard normal distribution has the mean ±√(2/π).
    for distribution, mean in (
        (sa.Normal(5, 1).replace(mean=0), 0),
        (sa.Normal(0, 1, low=0), (2 / np.pi) ** 0.5),
        (sa.Normal(0, 1, high=0), -((2 / np.pi) ** 0.5)),
    ):
        risk = sa.propagate(lambda a=0: a, {"a": distribution})
        assert float(risk["mean"][0]) == pytest.approx(mean, abs=1e-3)


@pytest.mark.parametrize("method", [sa.tornado, sa.morris, sa.sobol, sa.propagate])
@pytest.mark.parametrize(
    "given", [[1, [2, 3], 4], [range(2)] * 3, [[1, 2], [3]], np.ones((3, 2)), np.array(3.0)]
)
def test_a_range_that_is_no_flat_list_is_refused_by_name(method, given):
    with pytest.raises(sa.InputError, match="demand"):
        method(sa.EXAMPLE, {"demand": given})
