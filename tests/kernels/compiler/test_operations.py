"""Each operation and each rewritten function against NumPy's."""

import math

import numpy as np
import pytest

from epq_kernels.compiler.bound_formulas import BoundFormulas
from epq_kernels.compiler.evaluate import evaluate
from epq_kernels.compiler.operations import OPERATIONS
from epq_kernels.compiler.rewrites import REWRITES
from tests.engines import compiled
from tests.kernels.compiler.random_cases import (
    EXACT,
    WIDTHS,
    arity,
    stored,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SPECIAL = (0.0, -0.0, 1.0, -1.0, 2.5, -2.5, math.nan, math.inf, -math.inf, 5e-324, 1e308)


@pytest.mark.parametrize("width", WIDTHS)
def test_every_operation_on_special_values(width):
    inputs = dict(zip("abc", np.ix_(SPECIAL, SPECIAL, SPECIAL), strict=True))

    def function(a, b, c):
        return {name: getattr(np, name)(*(a, b, c)[: arity(name)]) for name in EXACT}

    case = BoundFormulas.of(function, inputs, (len(SPECIAL),) * 3)
    out = {name: np.empty(case.shape) for name in EXACT}
    with compiled(width):
        evaluate(case, (slice(None),) * 3, out)
    for name, expected in function(**inputs).items():
        expected = np.broadcast_to(expected, case.shape).astype(float)
        np.testing.assert_array_equal(out[name], expected, err_msg=name)
        if not name.startswith(("min", "max", "fm")):  # NumPy leaves the sign of max(0, −0) open
            zeros = expected == 0
            assert (np.signbit(out[name][zeros]) == np.signbit(expected[zeros])).all(), name


REWRITTEN = {
    **{f"power {n}": lambda a, b, n=n: a**n for n in (0, 1, 2, 3, 7, 8, 9, -1, -2, 0.5, -0.5, 0.3)},
    **{f"round {n}": lambda a, b, n=n: np.round(a, n) for n in (0, 2, -1)},
    "power": lambda a, b: a**b + 2**b,
    "clip": lambda a, b: np.clip(a, -1, b) + a.clip(0) + np.clip(b, None, 1),
    "select": lambda a, b: np.select([a > 1, b > 1], [a, b], -7),
    "filled": lambda a, b: np.ones_like(a) + np.zeros_like(b) + np.full_like(a, 2.5),
    "truths": lambda a, b: (a > 0) * (b > 0) ^ (a == b),
    **{
        name: lambda a, b, name=name: getattr(np, name)(*(a, b)[: arity(name)])
        for name in (*OPERATIONS, *REWRITES)
        if name not in EXACT and isinstance(getattr(np, name), np.ufunc)
    },
}


@pytest.mark.parametrize("width", WIDTHS)
def test_rewritten_and_library_operations_are_numpys_to_the_last_digits(width):
    generator = np.random.default_rng(0)
    values = [*SPECIAL[:-2], 0.1, 0.3, 0.125, 15, 25, *generator.normal(0, 3, 30)]
    inputs = dict(zip("ab", np.ix_(values, values), strict=True))
    inputs["a"] = np.where(inputs["a"] == -np.inf, -1e30, inputs["a"])  # pow has a root of −∞

    def function(a, b):
        return {name: formula(a, b) for name, formula in REWRITTEN.items()}

    case = BoundFormulas.of(function, inputs, (len(values),) * 2)
    out = {name: np.empty(case.shape) for name in REWRITTEN}
    with compiled(width) as plans:
        evaluate(case, (slice(None),) * 2, out)
    assert len(plans) == 1
    for name, expected in function(**inputs).items():
        expected = np.broadcast_to(expected, case.shape).astype(float)
        known = ~((name == "power -0.5") & (np.broadcast_to(inputs["a"], case.shape) == 0))
        np.testing.assert_allclose(out[name][known], expected[known], 2e-15, err_msg=name)


def test_a_product_and_a_sum_are_rounded_apart():
    # The square is 1 + 2⁻²⁹ + 2⁻⁶⁰. Rounding drops the last term, which a fused step would keep.
    near_one = np.full(16, 1 + 2.0**-30)
    with compiled():
        assert (stored(lambda a, b: a * a - b, a=near_one, b=near_one * near_one) == 0).all()
