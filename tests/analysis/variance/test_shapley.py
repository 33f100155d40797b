"""Shapley effects, against closed forms and Sobol' indices."""

import itertools
import math

import numpy as np
import pytest

import sensitivity as sa
from tests.analysis.variance.ishigami import SHARE_1, SHARE_2, SHARE_13

NAMES = "abcd"


def linear_gaussian_effects(slopes, covariance):
    """The Shapley effects of a linear function of normal inputs, by their definition.

    What some inputs explain is the variance of the output's regression on them.
    """

    def explained(known):
        known = list(known)
        with_output = (covariance @ slopes)[known]
        return with_output @ np.linalg.solve(covariance[np.ix_(known, known)], with_output)

    effects = np.zeros(len(slopes))
    for order in itertools.permutations(range(len(slopes))):
        for turn, at in enumerate(order):
            effects[at] += explained(order[: turn + 1]) - explained(order[:turn])
    return effects / effects.sum()


@pytest.mark.parametrize("seed", range(6))
def test_the_closed_form_of_a_linear_gaussian_model(seed):
    generator = np.random.default_rng(seed)
    slopes = generator.normal(size=4)
    spreads = generator.uniform(0.5, 2, 4)
    pearson = np.corrcoef(generator.normal(size=(4, 8)))
    if seed % 2:  # one input is independent of the others
        pearson[1, :] = pearson[:, 1] = 0
        pearson[1, 1] = 1
    # For normal variables, Spearman's correlation is (6/π)·asin(ρ/2).
    spearman = {
        (NAMES[i], NAMES[j]): 6 / math.pi * math.asin(pearson[i, j] / 2)
        for i, j in itertools.combinations(range(4), 2)
    }
    result = sa.shapley(
        lambda a, b, c, d: sum(
            slope * each for slope, each in zip(slopes, (a, b, c, d), strict=True)
        ),
        {name: sa.Normal(3, spread) for name, spread in zip(NAMES, spreads, strict=True)},
        correlations=spearman,
        seed=seed,
    )
    truth = linear_gaussian_effects(slopes, pearson * np.outer(spreads, spreads))
    assert result.effect.values == pytest.approx(truth, abs=0.01)
    assert result.attrs["verdict"] == "converged"
    assert float(result.effect.sum()) == pytest.approx(1)


def ishigami(a=0.0, b=0.0, c=0.0, d=0.0):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def test_bounds_hold_ishigamis_effects_and_an_idle_input_gets_nothing():
    # Each input gets its own share, and a and c split that of their interaction evenly.
    truth = np.array([SHARE_1 + SHARE_13 / 2, SHARE_2, SHARE_13 / 2, 0])
    ranges = dict.fromkeys(NAMES, (-math.pi, math.pi))
    results = [
        sa.shapley(ishigami, ranges, samples=1024, tolerance=None, seed=seed) for seed in range(30)
    ]
    is_covered = np.array(
        [(result.effect_low <= truth) & (truth <= result.effect_high) for result in results]
    )
    assert is_covered[:, :3].mean() > 0.9
    assert all(result.effect[3] == 0 for result in results)


def test_independent_inputs_lie_between_sobols_two_indices():
    ranges = dict.fromkeys(["K", "h", "K1", "defect_high"], "10%")
    indices = sa.sobol(sa.EXAMPLE, ranges)
    result = sa.shapley(sa.EXAMPLE, ranges, workers=2)
    # Each input gets half of its interactions, as long as those of three inputs are negligible.
    assert result.effect.values == pytest.approx((indices.S1 + indices.ST).values / 2, abs=0.01)
    assert result.identical(sa.shapley(sa.EXAMPLE, ranges, workers=1))


def test_a_perfect_twin_takes_half_and_several_outputs_share_a_sample():
    result = sa.shapley(
        lambda a, b: {"own": a, "flat": 0 * b},
        {"a": (0, 1), "b": (0, 1)},
        output=["own", "flat"],
        correlations={("a", "b"): 1},
    )
    assert result.effect.sel(output="own").values == pytest.approx([0.5, 0.5], abs=0.01)
    assert result.verdict.values.tolist() == ["converged", "constant"]
    widths = [bar.get_width() for bar in sa.plot.shapley(result).axes[0].patches]
    assert widths == pytest.approx([0.5, 0.5], abs=0.01)


def test_refusals():
    ranges = {"demand": (3000, 9000), "K": "10%"}
    with pytest.raises(sa.InputError, match=r"sa\.shapley"):
        sa.sobol(sa.EXAMPLE, ranges, correlations={("demand", "K"): 0.4})
    with pytest.raises(sa.InfeasibleError, match=r"responsible.*demand"):
        sa.shapley(sa.EXAMPLE, ranges, correlations={("demand", "K"): 0.4})
