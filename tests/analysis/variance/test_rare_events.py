"""Rare events and far tails, which a sample can miss."""

import pytest
import scipy.stats

import sensitivity as sa


def test_bounds_on_a_rare_infeasibility_hold_the_truth():
    result = sa.sobol(sa.EXAMPLE, {"demand": (3000, 4580), "K": (1e4, 2e4)}, output="feasible")
    demand = result.sel(parameter="demand")  # the only input that bears on it
    assert demand.S1_low <= 1 <= demand.S1_high


@pytest.mark.parametrize("method", [sa.sobol, sa.shapley])
@pytest.mark.parametrize("seed", range(5))
def test_an_event_too_rare_for_the_sample_is_never_called_converged(method, seed):
    def rare(a=0.5, b=0.5, c=0.5):
        return a + 1000 * ((b > 0.995) & (c > 0.998))

    with pytest.warns(sa.SensitivityWarning, match="A few extreme runs"):
        result = method(rare, dict.fromkeys("abc", (0, 1)), seed=seed, tolerance=None)
    assert (result.attrs["verdict"], result.attrs["is_unreliable"]) == ("not converged", 1)


@pytest.mark.filterwarnings("ignore:.*one point at a time")
def test_the_search_of_the_tails_neither_fails_nor_cries_wolf():
    def fussy(a=1.0, b=1.0):
        if a < 1e-5:
            raise RuntimeError("no convergence")
        return a + b

    skewed = {"a": (0, 1), "b": scipy.stats.lognorm(0.5)}
    assert not sa.sobol(fussy, skewed, samples=512).attrs["is_unreliable"]
