"""Reductions against NumPy's statistics, on random expressions, grids and blocks."""

import dataclasses
import random

import numpy as np
import pytest

from epq_kernels.compiler import reduce
from epq_kernels.statistics import cells
from tests.engines import compiled, in_numpy
from tests.kernels.compiler.random_cases import (
    WIDTHS,
    any_lanes,
    guarded,
    random_cases,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def plain_statistics(values, positions, over):
    """NumPy's statistics by their rows: those that must match exactly, and those that round."""
    finite = np.where(np.isfinite(values), values, np.nan)
    count = (~np.isnan(values)).sum(over, keepdims=True)
    least = np.fmin.reduce(values, over, keepdims=True, initial=np.inf)
    most = np.fmax.reduce(values, over, keepdims=True, initial=-np.inf)
    return {
        cells.COUNT: count,
        cells.LEAST: least,
        cells.MOST: most,
        cells.POSITIVE: (values > 0).sum(over, keepdims=True),
        cells.LEAST_AT: np.where(values == least, positions, np.inf).min(over, keepdims=True),
        cells.MOST_AT: np.where(values == most, positions, np.inf).min(over, keepdims=True),
    }, {
        cells.MEAN: np.nan_to_num(np.nanmean(finite, over, keepdims=True)),
        cells.SQUARES: np.nan_to_num(np.nanvar(finite, over, keepdims=True)) * count,
    }


@pytest.mark.parametrize("seed", range(200, 260))
def test_tallies_match_numpy_and_have_the_same_bits_on_every_path(seed):
    cases = list(random_cases(seed, ["y"]))
    locate = bool(seed % 2)
    axes = range(len(cases[0][0].shape))
    keep = tuple(axis for axis in axes if random.Random(seed + axis).random() < 0.35)

    def tallies():
        with guarded(), any_lanes(seed):
            return [
                reduce.Reduction(case, ("y",), keep, locate)(block)[:, 0]
                for case, block, _ in cases
            ]

    with compiled(WIDTHS[seed % 3]) as plans:
        found = tallies()
    with in_numpy():
        np.testing.assert_equal(found, tallies())
    assert len(plans) == 1

    for (case, block, expected), statistics in zip(cases, found, strict=True):
        values = np.asarray(expected["y"])
        over = tuple(set(axes) - set(keep))
        positions = np.arange(case.size).reshape(case.shape)[block]
        exact, rounded = plain_statistics(values, positions, over)
        for row in exact.keys() & range(len(statistics)):
            np.testing.assert_array_equal(statistics[row], exact[row])
        if not np.isinf(values).any():
            scale = np.nanmax(abs(values), initial=0)
            for row, size in ((cells.MEAN, scale), (cells.SQUARES, values.size * scale**2)):
                np.testing.assert_allclose(statistics[row], rounded[row], rtol=0, atol=1e-13 * size)


@pytest.mark.parametrize("seed", range(300, 312))
def test_several_outputs_and_untraced_formulas_are_tallied_alike(seed):
    case, block, _ = next(random_cases(seed, ["x", "y", "z"]))
    keep = tuple(range(seed % 2, len(case.shape), 2))

    def tallied(case, *outputs):
        return reduce.Reduction(case, outputs, keep, bool(seed % 3))(block)

    with in_numpy():
        alone = np.concatenate([tallied(case, name) for name in "xyz"], axis=1)
        together = tallied(case, *"xyz")
    with compiled(WIDTHS[seed % 3]), guarded():
        np.testing.assert_equal(tallied(case, *"xyz"), together)
    direct = tallied(dataclasses.replace(case, direct_points=10**6), *"xyz")
    finite = np.isfinite(alone[cells.SQUARES])
    for found in (together, direct):
        np.testing.assert_allclose(found[:, finite], alone[:, finite], 1e-9, 1e-9)
