"""What a trace records, and what it refuses."""

import math
import random

import numpy as np
import pytest
import scipy.special

from epq_kernels.compiler.bound_formulas import BoundFormulas
from epq_kernels.compiler.evaluate import evaluate
from epq_kernels.compiler.graph import TracedFormulas
from epq_kernels.compiler.trace import UntraceableError, trace
from tests.engines import compiled
from tests.kernels.compiler.random_cases import (
    EXACT,
    WIDTHS,
    arity,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def catches_the_refusal(x):
    try:
        return math.sqrt(x)
    except TypeError:
        return 0.0


MIXED_KINDS = [
    *(name for name in EXACT if name != "where"),
    *("where", "less", "greater", "add", "multiply") * 6,
    *("bitwise_and", "bitwise_or", "bitwise_xor", "invert", "square", "sign", "reciprocal"),
    *("remainder", "floor_divide", "heaviside", "isnan", "fabs", "positive"),
]
ON_MIXED_KINDS = [
    *(
        lambda a, b, c, name=name: getattr(np, name)(*(a, b, c)[: arity(name)])
        for name in MIXED_KINDS
    ),
    lambda a, b, c: np.where(a, 3, -2),
    lambda a, b, c: np.where(a, True, False),
    lambda a, b, c: np.where(a, 0, 2**40),
    lambda a, b, c: np.select([a > 1, b > 1], [b, c], 0),
    lambda a, b, c: np.clip(a, b, c),
    lambda a, b, c: np.full_like(a, 2.5),
    lambda a, b, c: np.zeros_like(a),
    lambda a, b, c: np.round(a, -1),
    lambda a, b, c: a**2,
    lambda a, b, c: a.astype(bool),
    lambda a, b, c: a.astype(int),
    lambda a, b, c: a.astype(float),
    lambda a, b, c: np.add(a, b, out=np.zeros_like(c)),
    lambda a, b, c: 1.0 / -(a * b),
]


def with_mixed_kinds(rng, inputs):
    """A function of truth values, whole numbers and floats, in steps that NumPy accepts."""
    recipe = []

    def function(**given):
        values = [*given.values(), *(value > 1 for value in given.values())]
        for step, first, others in recipe:
            operands = [[*values, 0, -3, True, 0.75][index] for index in others]
            values.append(step(values[first], *operands))
        return {f"y{index}": 1.0 * value for index, value in enumerate(values)}

    while len(recipe) < 6:
        count = 2 * len(inputs) + len(recipe)
        first = max(rng.randrange(count), rng.randrange(count))
        recipe.append((rng.choice(ON_MIXED_KINDS), first, rng.choices(range(count + 4), k=2)))
        try:
            function(**inputs)
        except (TypeError, ValueError, OverflowError):
            recipe.pop()
    return function


@pytest.mark.parametrize("seed", range(8))
def test_a_trace_of_truth_values_and_whole_numbers_is_numpys_or_declines(seed):
    rng = random.Random(seed)
    values = [-2.5, -1.0, 0.0, 1.0, 2.0, 17.5, math.nan]
    inputs = dict(zip("ab", map(np.ravel, np.meshgrid(values, values)), strict=True))
    traced = 0
    for turn in range(150):
        function = with_mixed_kinds(rng, inputs)
        expected = function(**inputs)
        try:
            recorded = TracedFormulas.from_graph(trace(function, inputs, expected), tuple(expected))
        except UntraceableError:
            continue
        traced += 1
        found = recorded(**inputs)
        if turn % 25 == 0:
            found = {name: np.empty(len(values) ** 2) for name in expected}
            with compiled(WIDTHS[seed % 3]):
                evaluate(
                    BoundFormulas.of(recorded, inputs, (len(values) ** 2,)), (slice(None),), found
                )
        for name in expected:
            np.testing.assert_array_equal(found[name], expected[name], err_msg=f"{turn} {name}")
    assert traced > 50


def test_a_trace_holds_each_needed_step_once():
    def function(a, b, unused):
        return {"y": np.sqrt(a * b) + np.sqrt(a * b), "other": unused / a}

    graph = trace(function, ["a", "b", "unused"], ["y"])
    # a, b, their product, its root, and the root added to itself.
    assert [step.operation for step in graph.steps] == ["leaf", "leaf", "multiply", "sqrt", "add"]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x if x > 0 else -x, "np.where"),
        (lambda x: math.sqrt(x), "Python number"),
        (lambda x: np.array([1, 2])[x], "number|look-up"),
        (lambda x: np.cumsum(x), "np.cumsum"),
        (lambda x: x.sum(), r"\.sum"),
        (lambda x: x[x > 0], "taken apart"),
        (lambda x: x.astype("f4"), "float32"),
        (lambda x: scipy.special.expm1(x), "the function expm1"),
        (lambda x: np.where(x), "np.where with these"),
        (lambda x: np.add.reduce(x), "np.add.reduce"),
        (lambda x: np.add(x, x, dtype="f4"), "np.add with these"),
        (lambda x: np.clip(x, 0, 1, out=x), "np.clip with these"),
        (lambda x: x + np.ones(3), "ndarray"),
        (lambda x: (x > 0) + (x > 1), "truth values"),
        (lambda x: x & x, "np.bitwise_and of numbers"),
        (lambda x: np.where(x > 0, 2**40, 1) * 2**20, "np.multiply of whole numbers"),
        (lambda x: 7 // np.where(x > 0, 2, 0), "np.floor_divide of whole numbers"),
        (lambda x: np.sqrt(x > 0), "np.sqrt of truth values"),
        (catches_the_refusal, "Python number"),
    ],
)
def test_what_a_kernel_would_get_wrong_is_refused(function, message):
    with pytest.raises(UntraceableError, match=message):
        trace(lambda x: {"y": function(x)}, ["x"], ["y"])
