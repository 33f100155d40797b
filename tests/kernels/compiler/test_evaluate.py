"""Stored results against NumPy's, on random expressions, grids and blocks."""

from unittest import mock

import numpy as np
import pytest

from epq_kernels.compiler.bound_formulas import BoundFormulas
from epq_kernels.compiler.evaluate import evaluate
from tests.engines import compiled, in_numpy
from tests.kernels.compiler.random_cases import (
    WIDTHS,
    any_lanes,
    guarded,
    random_cases,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("seed", range(60))
def test_stores_have_the_values_of_numpy(seed):
    outputs = ["x", "y", "z"][: 1 + seed % 4]
    with (
        compiled(WIDTHS[seed % 3]) as plans,
        guarded(50 if seed % 2 else 2**17) as allocate,
        any_lanes(seed),
    ):
        for case, block, expected in random_cases(seed, outputs):
            out = {name: allocate(case.shape_of(block), np.float64) for name in outputs}
            evaluate(case, block, out)
            for name in outputs:
                np.testing.assert_array_equal(out[name], expected[name], strict=True)
    assert len(plans) == 1  # whatever the lengths, values and blocks


@pytest.mark.parametrize("seed", range(100, 130))
def test_replaying_a_trace_has_the_values_of_numpy(seed):
    with in_numpy(), mock.patch("epq_kernels.compiler.evaluate._REPLAY_POINTS", 100):
        for case, block, expected in random_cases(seed, ["x", "y"]):
            out = {name: np.empty(case.shape_of(block)) for name in expected}
            evaluate(case, block, out)
            np.testing.assert_equal(out, expected)


@pytest.mark.parametrize("width", WIDTHS)
def test_small_integers_are_stored_at_every_length(width):
    def function(x):
        return {"y": np.where((x > 2) & ~(x == 5) | (x < 1), x, -1)}

    with compiled(width), guarded() as allocate:
        for length in range(2, 20):
            x = np.arange(float(length))
            out = {"y": allocate((length,), np.int8)}
            evaluate(BoundFormulas.of(function, {"x": x}, (length,)), (slice(None),), out)
            # The condition fails only for x = 1, 2 and 5.
            assert out["y"].tolist() == [0, -1, -1, 3, 4, -1, *range(6, 20)][:length]


@pytest.mark.parametrize(
    "array",
    [np.empty(9), np.empty(10, "f4"), np.empty(20)[::2], np.broadcast_to(np.empty(10), 10)],
)
def test_arrays_that_do_not_fit_the_block_never_reach_a_kernel(array):
    case = BoundFormulas.of(lambda x: {"y": x}, {"x": np.arange(10)}, (10,))
    with pytest.raises(ValueError, match=r"shape \(10,\)"):
        evaluate(case, (slice(None),), {"y": array})
