"""The compiler against NumPy, on random expressions, grids and blocks."""

import dataclasses
import math
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
import scipy.special

from epq_kernels.compiler import layout, program, reduce
from epq_kernels.compiler.evaluate import evaluate
from epq_kernels.compiler.graph import TracedFormulas
from epq_kernels.compiler.operations import OPERATIONS
from epq_kernels.compiler.problem import BoundFormulas
from epq_kernels.compiler.rewrites import REWRITES
from epq_kernels.compiler.trace import UntraceableError, trace
from epq_kernels.statistics import cells
from tests.engines import compiled, in_numpy

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

WIDTHS = (2, 4, 8)
LENGTHS = (1, 2, 3, 5, 7, 8, 9, 16, 17, 40, 129)
SPECIAL = (0.0, -0.0, 1.0, -1.0, 2.5, -2.5, math.nan, math.inf, -math.inf, 5e-324, 1e308)
GUARD = 101
EXACT = [name for name, each in OPERATIONS.items() if each.is_exact]


def arity(name):
    return 3 if name == "where" else getattr(np, name).nin


def random_function(rng, inputs, outputs):
    """Mostly arithmetic, with enough roots and divisions to need tables."""
    names = [*EXACT, *("add", "subtract", "multiply", "divide") * 8, *("sqrt",) * 4]
    recipe = []
    for count in range(len(inputs) + 2, len(inputs) + rng.randint(3, 40)):
        name = rng.choice(names)
        recipe.append((name, [rng.randrange(count) for _ in range(arity(name))]))
    picks = [-1 - int(rng.expovariate(0.4)) for _ in outputs]

    def function(**given):
        values = [*(given[name] for name in inputs), 0.75, -3.0]
        for name, operands in recipe:
            values.append(1.0 * getattr(np, name)(*(1.0 * values[at] for at in operands)))
        return {name: values[pick % len(values)] for name, pick in zip(outputs, picks, strict=True)}

    return function


def random_problem(rng, function, spans, dimensions):
    """Inputs vary along the axes in `spans`. Few distinct values make ties, and some are NaN."""
    shape = [1] * dimensions
    for axis in rng.sample(range(dimensions), dimensions):
        if any(axis in span for span in spans.values()) or axis % 2:
            shape[axis] = rng.choice([n for n in LENGTHS[1:] if n * math.prod(shape) < 3e4] or [2])
    generator, inputs = np.random.default_rng(rng.getrandbits(32)), {}
    for name, span in spans.items():
        size = [n if axis in span else 1 for axis, n in enumerate(shape)]
        values = generator.uniform(-1, 4, size).round(rng.choice([1, 9]))
        inputs[name] = np.where(generator.random(size) < 0.03, np.nan, values)
    return BoundFormulas.of(function, inputs, tuple(shape))


def random_cases(seed, outputs, count=6):
    """One kind of grid, with other lengths, values and blocks each time."""
    rng = random.Random(seed)
    dimensions = rng.choice([0, 1, 2, 3, 3, 4, 4, 5, 6])
    spans = {
        name: rng.sample(range(dimensions), min(dimensions, rng.choice([0, 1, 1, 1, 2, 9])))
        for name in "abcdef"
    }
    function = random_function(rng, list(spans), outputs)
    for turn in range(count):
        case = random_problem(rng, function, spans, dimensions)
        block = tuple(
            slice(start := rng.randrange(n), rng.randint(start + 1, n), rng.choice([1, 1, 2]))
            if turn and rng.random() < 0.5
            else slice(0, n)
            for n in case.shape
        )
        results = function(**case.inputs)
        expected = {name: np.broadcast_to(results[name], case.shape)[block] for name in outputs}
        yield case, block, expected


class Guarded:
    """Hands out arrays with guard values on both sides."""

    def __init__(self):
        self.margins = []

    def __call__(self, shape, dtype):
        memory = np.full(math.prod(shape) + 67, GUARD, dtype)
        self.margins += [memory[:35], memory[-32:]]
        return memory[35:-32].reshape(shape)


@contextmanager
def guarded(table_points=layout.MAX_TABLE_POINTS):
    allocate = Guarded()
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
    """Every choice of lanes must be right, not only the quickest."""

    def random_cost(self):
        return random.Random(f"{seed} {self.shape} {self.lane_loops}").random()

    return mock.patch.object(layout.LaneLayout, "estimated_cost", random_cost)


def forgiving(x):
    try:
        return math.sqrt(x)
    except TypeError:
        return 0.0


def stored(function, **inputs):
    shape = np.broadcast_shapes(*map(np.shape, inputs.values()))
    case = BoundFormulas.of(lambda **given: {"y": function(**given)}, inputs, shape)
    out = {"y": np.empty(shape)}
    evaluate(case, (slice(None),) * len(shape), out)
    return out["y"]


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
        values = [*given.values(), *(each > 1 for each in given.values())]
        for step, first, others in recipe:
            operands = [[*values, 0, -3, True, 0.75][at] for at in others]
            values.append(step(values[first], *operands))
        return {f"y{at}": 1.0 * each for at, each in enumerate(values)}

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


def plain_statistics(values, positions, over):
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
    cases, locate = list(random_cases(seed, ["y"])), bool(seed % 2)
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
        values, over = np.asarray(expected["y"]), tuple(set(axes) - set(keep))
        positions = np.arange(case.size).reshape(case.shape)[block]
        exact, rounded = plain_statistics(values, positions, over)
        for row in exact.keys() & range(len(statistics)):
            np.testing.assert_array_equal(statistics[row], exact[row])
        if not np.isinf(values).any():
            scale = np.nanmax(abs(values), initial=0)
            for row, size in ((cells.MEAN, scale), (cells.SQUARES, values.size * scale**2)):
                np.testing.assert_allclose(statistics[row], rounded[row], rtol=0, atol=1e-13 * size)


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
        return {name: each(a, b) for name, each in REWRITTEN.items()}

    case = BoundFormulas.of(function, inputs, (len(values),) * 2)
    out = {name: np.empty(case.shape) for name in REWRITTEN}
    with compiled(width) as plans:
        evaluate(case, (slice(None),) * 2, out)
    assert len(plans) == 1
    for name, expected in function(**inputs).items():
        expected = np.broadcast_to(expected, case.shape).astype(float)
        known = ~((name == "power -0.5") & (np.broadcast_to(inputs["a"], case.shape) == 0))
        np.testing.assert_allclose(out[name][known], expected[known], 2e-15, err_msg=name)


def test_whether_inexact_steps_are_compiled_follows_from_the_grid_alone():
    with compiled() as plans, mock.patch.object(program, "_MIN_POINTS_FOR_INEXACT_KERNEL", 100):
        stored(lambda x: np.exp(x), x=np.ones(99))
        assert not plans
        assert stored(lambda x: np.exp(x), x=np.ones(100)) == pytest.approx(math.e)
        assert len(plans) == 1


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


@pytest.mark.parametrize("width", WIDTHS)
def test_small_integers_are_stored_at_every_length(width):
    def function(x):
        return {"y": np.where((x > 2) & ~(x == 5) | (x < 1), x, -1)}

    with compiled(width), guarded() as allocate:
        for length in range(2, 20):
            x, out = np.arange(float(length)), {"y": allocate((length,), np.int8)}
            evaluate(BoundFormulas.of(function, {"x": x}, (length,)), (slice(None),), out)
            assert out["y"].tolist() == [0, -1, -1, 3, 4, -1, *range(6, 20)][:length]


def test_a_product_and_a_sum_are_rounded_apart():
    near_one = np.full(16, 1 + 2.0**-30)
    with compiled():
        assert (stored(lambda a, b: a * a - b, a=near_one, b=near_one * near_one) == 0).all()


def test_a_changed_global_is_seen_and_compiles_nothing():
    settings, x = {"factor": 2}, np.arange(9.0)

    def scaled(x):
        return settings["factor"] * x

    with compiled() as plans:
        first = stored(scaled, x=x)
        settings["factor"] = 3
        assert (first[-1], stored(scaled, x=x)[-1], len(plans)) == (16, 24, 1)


def test_threads_that_ask_at_once_share_one_compile():
    with compiled() as plans, ThreadPoolExecutor(8) as pool:
        roots = pool.map(lambda n: stored(lambda x: np.sqrt(x), x=np.full(n, n * n)), range(2, 34))
        assert [each[-1] for each in roots] == list(range(2, 34))
    assert len(plans) == 1


def test_the_number_of_kernels_kept_is_bounded():
    with in_numpy():
        for count in range(1, program._CACHE_SIZE + 10):
            stored(lambda x, count=count: sum([x] * count), x=np.ones(300))
        assert program._deferred_kernel.cache_info().currsize == program._CACHE_SIZE


def test_a_trace_holds_each_needed_step_once():
    def function(a, b, unused):
        return {"y": np.sqrt(a * b) + np.sqrt(a * b), "other": unused / a}

    graph = trace(function, ["a", "b", "unused"], ["y"])
    assert [step.operation for step in graph.steps] == ["leaf", "leaf", "multiply", "sqrt", "add"]


def test_the_example_of_the_architecture_page():
    def classic(demand, setup, holding):
        return {"cost": np.sqrt(2 * demand * holding) * np.sqrt(setup)}

    axes = dict(zip(["setup", "holding", "demand"], np.ix_(*[[1.0, 2.0]] * 3), strict=True))
    classic_program = BoundFormulas.of(classic, axes, (2, 2, 2)).program(("cost",), keep=(2,))
    assert [list(axes)[axis] for axis in classic_program.loop_axes] == [
        "demand",
        "holding",
        "setup",
    ]

    def computed(nest):
        steps = classic_program.plan.steps
        return [
            [steps[at].operation for at in each if at not in nest.loaded] for each in nest.levels
        ]

    table, last = map(computed, classic_program.plan.nests)
    assert table == [[], ["sqrt"]]
    assert last == [[], ["multiply"], ["multiply", "sqrt"], ["multiply"]]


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
        (forgiving, "Python number"),
    ],
)
def test_what_a_kernel_would_get_wrong_is_refused(function, message):
    with pytest.raises(UntraceableError, match=message):
        trace(lambda x: {"y": function(x)}, ["x"], ["y"])


@pytest.mark.parametrize(
    "array",
    [np.empty(9), np.empty(10, "f4"), np.empty(20)[::2], np.broadcast_to(np.empty(10), 10)],
)
def test_arrays_that_do_not_fit_the_block_never_reach_a_kernel(array):
    case = BoundFormulas.of(lambda x: {"y": x}, {"x": np.arange(10)}, (10,))
    with pytest.raises(ValueError, match=r"shape \(10,\)"):
        evaluate(case, (slice(None),), {"y": array})
