"""Random formulas, grids and blocks for testing the compiler, and guards around its memory."""

import math
import random
from contextlib import contextmanager
from unittest import mock

import numpy as np

from epq_kernels.compiler import layout, reduce
from epq_kernels.compiler.bound_formulas import BoundFormulas
from epq_kernels.compiler.evaluate import evaluate
from epq_kernels.compiler.operations import OPERATIONS

WIDTHS = (2, 4, 8)
LENGTHS = (1, 2, 3, 5, 7, 8, 9, 16, 17, 40, 129)
GUARD = 101  # fits an int8, and no test computes it
EXACT = [name for name, operation in OPERATIONS.items() if operation.is_exact]


def arity(name):
    return 3 if name == "where" else getattr(np, name).nin


def random_function(rng, inputs, outputs):
    """A random formula. It is mostly arithmetic, with enough roots and divisions to need tables."""
    names = [*EXACT, *("add", "subtract", "multiply", "divide") * 8, *("sqrt",) * 4]
    recipe = []
    for count in range(len(inputs) + 2, len(inputs) + rng.randint(3, 40)):
        name = rng.choice(names)
        recipe.append((name, [rng.randrange(count) for _ in range(arity(name))]))
    picks = [-1 - int(rng.expovariate(0.4)) for _ in outputs]

    def function(**given):
        values = [*(given[name] for name in inputs), 0.75, -3.0]
        for name, operands in recipe:
            values.append(1.0 * getattr(np, name)(*(1.0 * values[index] for index in operands)))
        return {name: values[pick % len(values)] for name, pick in zip(outputs, picks, strict=True)}

    return function


def random_bound_formulas(rng, function, spans, dimensions):
    """Bind a function to random inputs, which vary along the axes in `spans`.

    Some inputs are rounded, so that equal values occur, and some values are NaN.
    """
    shape = [1] * dimensions
    for axis in rng.sample(range(dimensions), dimensions):
        if any(axis in span for span in spans.values()) or axis % 2:
            shape[axis] = rng.choice([n for n in LENGTHS[1:] if n * math.prod(shape) < 3e4] or [2])
    generator = np.random.default_rng(rng.getrandbits(32))
    inputs = {}
    for name, span in spans.items():
        size = [n if axis in span else 1 for axis, n in enumerate(shape)]
        values = generator.uniform(-1, 4, size).round(rng.choice([1, 9]))
        inputs[name] = np.where(generator.random(size) < 0.03, np.nan, values)
    return BoundFormulas.of(function, inputs, tuple(shape))


def random_slice(rng, length):
    start = rng.randrange(length)
    return slice(start, rng.randint(start + 1, length), rng.choice([1, 1, 2]))


def random_cases(seed, outputs, count=6):
    """Yield bound formulas, a block, and NumPy's results for it.

    All cases have the same kind of grid, but other lengths, values and blocks.
    """
    rng = random.Random(seed)
    dimensions = rng.choice([0, 1, 2, 3, 3, 4, 4, 5, 6])
    spans = {
        name: rng.sample(range(dimensions), min(dimensions, rng.choice([0, 1, 1, 1, 2, 9])))
        for name in "abcdef"
    }
    function = random_function(rng, list(spans), outputs)
    for turn in range(count):
        case = random_bound_formulas(rng, function, spans, dimensions)
        block = tuple(
            random_slice(rng, n) if turn and rng.random() < 0.5 else slice(0, n) for n in case.shape
        )
        results = function(**case.inputs)
        expected = {name: np.broadcast_to(results[name], case.shape)[block] for name in outputs}
        yield case, block, expected


class GuardedAllocator:
    """Hands out arrays with guard values on both sides."""

    def __init__(self):
        self.margins = []

    def __call__(self, shape, dtype):
        before, after = 35, 32  # the odd margin leaves the array unaligned
        memory = np.full(before + math.prod(shape) + after, GUARD, dtype)
        self.margins += [memory[:before], memory[-after:]]
        return memory[before:-after].reshape(shape)


@contextmanager
def guarded(table_points=layout.MAX_TABLE_POINTS):
    """Put guards around the kernels' memory, yield the allocator, and check the guards after."""
    allocate = GuardedAllocator()
    with (
        mock.patch.object(layout, "aligned_empty", allocate),
        mock.patch.object(reduce, "aligned_empty", allocate),
        mock.patch.object(layout, "MAX_TABLE_POINTS", table_points),
    ):
        layout.best_layout.cache_clear()
        yield allocate
    layout.best_layout.cache_clear()
    assert all((margin == GUARD).all() for margin in allocate.margins)


def any_lanes(seed):
    """Choose the lanes at random, since every choice must be right and not only the quickest."""

    def random_cost(self):
        return random.Random(f"{seed} {self.shape} {self.lane_loops}").random()

    return mock.patch.object(layout.LaneLayout, "estimated_cost", random_cost)


def stored(function, **inputs):
    """Evaluate a function of one output over the whole grid of its inputs."""
    shape = np.broadcast_shapes(*map(np.shape, inputs.values()))
    case = BoundFormulas.of(lambda **given: {"y": function(**given)}, inputs, shape)
    out = {"y": np.empty(shape)}
    evaluate(case, (slice(None),) * len(shape), out)
    return out["y"]
