"""Records what a function does to its inputs, by calling it once on stand-ins."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np

from epq_kernels.operations import LOGICAL_NAMES, OPERATIONS
from epq_kernels.rewrites import REWRITES


class UntraceableError(TypeError):
    """The function does something that no kernel could repeat with NumPy's result.

    The message names it, as in "np.cumsum". `is_elementwise` says that each point is still
    computed by itself, in steps that arrays of any shapes would go through alike.
    """

    is_elementwise = False


class Step(NamedTuple):
    """One value, which is known by its place among the steps. A leaf has no operands."""

    operation: str
    operands: tuple[int, ...] = ()


LEAF = Step("leaf")
_OF_EACH_POINT = ("interp", "digitize", "sinc", "i0", "nan_to_num")  # of their first argument


class Graph(NamedTuple):
    """The steps that lead to some results. Values stand apart, so a kernel serves for any."""

    steps: tuple[Step, ...]
    results: tuple[int, ...]
    leaves: Mapping[int, str | float]  # an input's name, or a constant

    @np.errstate(all="ignore")
    def replay(self, leaves: Mapping[int, Any]) -> list[Any]:
        """The results by NumPy. Arrays are freed after their last use, so they stay in cache."""
        last_use = {each: at for at, step in enumerate(self.steps) for each in step.operands}
        values = dict(leaves)
        for at, (operation, operands) in enumerate(self.steps):
            if operands:
                values[at] = getattr(np, operation)(*(values[each] for each in operands))
                for each in operands:
                    if last_use[each] == at and each not in self.results:
                        values.pop(each, None)
        return [values[each] for each in self.results]

    def with_sum(self, names: Sequence[str]) -> "Graph":
        """One more result: 0, plus these new inputs in turn."""
        steps, leaves = [*self.steps, LEAF], {**self.leaves, len(self.steps): 0.0}
        for name in names:
            leaves[len(steps)] = name
            steps += [LEAF, Step("add", (len(steps) - 1, len(steps)))]
        return Graph(tuple(steps), (*self.results, len(steps) - 1), leaves)


@dataclass(frozen=True)
class Recorded:
    """Formulas that repeat a trace. They need nothing of the function, and never change with it.

    `text` spells out the steps and the constants, and so decides which are equal.
    """

    graph: Graph = field(compare=False)
    outputs: tuple[str, ...]
    text: str

    @classmethod
    def of(cls, graph: Graph, outputs: tuple[str, ...]) -> "Recorded":
        steps = [(*step, graph.leaves.get(at)) for at, step in enumerate(graph.steps)]
        return cls(graph, outputs, repr((steps, graph.results)))

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        leaves = {
            at: inputs[source] if isinstance(source, str) else np.float64(source)
            for at, source in self.graph.leaves.items()
        }
        return dict(zip(self.outputs, self.graph.replay(leaves), strict=True))


def trace(
    function: Callable[..., Mapping[str, Any]], inputs: Iterable[str], outputs: Iterable[str]
) -> Graph:
    """The steps that the outputs need, each once."""
    tape = _Tape()
    try:
        returned = function(**{name: tape.leaf(name) for name in inputs})
        results = [tape.value(returned[name]).place for name in outputs]
    finally:
        if tape.refused:  # the function may have caught it, and gone another way
            raise UntraceableError(tape.obstacle or tape.refused)
    if tape.obstacle:
        error = UntraceableError(tape.obstacle)
        error.is_elementwise = True
        raise error

    needed = set(results)
    for at in reversed(range(len(tape.steps))):
        if at in needed:
            needed.update(tape.steps[at].operands)
    moved = {at: new for new, at in enumerate(sorted(needed))}
    return Graph(
        tuple(
            Step(step.operation, tuple(map(moved.__getitem__, step.operands)))
            for step in map(tape.steps.__getitem__, moved)
        ),
        tuple(moved[at] for at in results),
        {moved[at]: source for at, source in tape.leaves.items() if at in moved},
    )


class _Tape:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.leaves: dict[int, str | float] = {}
        self.refused = self.obstacle = ""
        self._places: dict[object, int] = {}

    def refuse(self, what: str) -> NoReturn:
        self.refused = self.refused or what
        raise UntraceableError(what)

    def pass_over(self, what: str, operands: Iterable[object]) -> "_StandIn":
        """A step on single points that no kernel has. Tracing goes on, to see the other steps."""
        for each in operands:
            self.value(each)
        self.obstacle = self.obstacle or what
        return self.leaf(0.0)

    def leaf(self, source: str | float) -> "_StandIn":
        stand_in = self._once(repr(source), LEAF)  # as text, 0.0 is not −0.0 and NaN is itself
        self.leaves[stand_in.place] = source
        return stand_in

    def value(self, operand: object) -> "_StandIn":
        if isinstance(operand, _StandIn):
            return operand
        if isinstance(operand, np.ndarray) and not operand.ndim:
            operand = operand[()]
        if not isinstance(operand, Real):
            self.refuse(f"a constant of the type {type(operand).__name__}")
        return self.leaf(float(operand))

    def apply(self, function: Any, given: Sequence[object], options: Mapping[str, Any]) -> Any:
        name = function.__name__
        is_numpys = getattr(np, name, None) is function  # other packages use the same names
        what = f"np.{name}" if is_numpys else f"the function {name}"
        if is_numpys and name in REWRITES:
            with suppress(TypeError, AttributeError):
                result = self.value(REWRITES[name](*given, **options))
                return _StandIn(self, result.place, result.is_truth)
        elif is_numpys and (name in OPERATIONS or name in LOGICAL_NAMES):
            if not options and (name != "where" or len(given) == 3):
                return self._record(name, given)
        elif isinstance(function, np.ufunc) and (function.nout, function.signature) == (1, None):
            return self.refuse(what) if options else self.pass_over(what, given)
        else:
            others = (*given[1:], *options.values())
            is_look_up = name in _OF_EACH_POINT and not any(isinstance(x, _StandIn) for x in others)
            return (
                self.pass_over(what, given[:1]) if is_numpys and is_look_up else self.refuse(what)
            )
        return self.refuse(f"{what} with these arguments")

    def _record(self, name: str, given: Sequence[object]) -> "_StandIn":
        operands = [self.value(each) for each in given]
        on_truths = all(each.is_truth for each in operands[name == "where" :])
        operation = LOGICAL_NAMES.get(name, name) if on_truths else name
        if operation not in OPERATIONS:
            return self.pass_over(f"np.{name} of numbers", operands)
        gives_truth = OPERATIONS[operation].gives_truth
        if on_truths and not gives_truth:  # to NumPy, True + True is True
            return self.pass_over(f"np.{name} of truth values alone", operands)
        step = Step(operation, tuple(each.place for each in operands))
        return self._once(step, step, gives_truth)

    def _once(self, key: object, step: Step, is_truth: bool = False) -> "_StandIn":
        """A step is recorded once. Its stand-ins are several, since `+=` changes only one."""
        if key not in self._places:
            self._places[key] = len(self.steps)
            self.steps.append(step)
        return _StandIn(self, self._places[key], is_truth)


def _refusing(what: str) -> Callable[..., Any]:
    return lambda self, *_, **__: self.tape.refuse(what)


class _StandIn(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, tape: _Tape, place: int, is_truth: bool) -> None:
        self.tape, self.place, self.is_truth = tape, place, is_truth

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__":
            self.tape.refuse(f"np.{ufunc.__name__}.{method}")
        (target,) = options.pop("out", [None])[:1]
        result = self.tape.apply(ufunc, operands, options)
        if target is None:
            return result
        if not isinstance(target, _StandIn):
            self.tape.refuse(f"np.{ufunc.__name__} into an array")
        target.place = result.place  # as with `+=` on an array, every name for it sees the change
        return target

    def __array_function__(self, function: Any, _: Any, operands: Any, options: Any) -> Any:
        return self.tape.apply(function, operands, options)

    def __getattr__(self, name: str) -> Any:
        if name in ("clip", "round"):
            return partial(getattr(np, name), self)
        if name.startswith("_"):  # libraries probe for these
            raise AttributeError(name)
        return self.tape.refuse(f"an input's .{name}")

    def astype(self, dtype: Any) -> Any:
        if np.dtype(dtype) != np.float64:
            return self.tape.pass_over(f"a conversion to {np.dtype(dtype)}", [self])
        return 1.0 * self

    __bool__ = _refusing("an `if`, `and` or `or` on an input, in place of np.where")
    __float__ = __index__ = _refusing("an input as a Python number")
    __array__ = _refusing("an input turned into an array, as by np.asarray, SciPy or a look-up")
    __len__ = __iter__ = __getitem__ = __setitem__ = _refusing(
        "an input taken apart, as by x[mask]"
    )
