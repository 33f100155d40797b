"""Records what a function does to its inputs, by calling it once on stand-ins."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np

from epq_kernels.operations import LOGICAL_NAMES, OPERATIONS
from epq_kernels.rewrites import REWRITES


class UntraceableError(TypeError):
    """The function does something that no kernel could repeat with NumPy's result.

    The message names it, as in "np.cumsum".
    """


class Step(NamedTuple):
    """One value, which is known by its place among the steps. A leaf has no operands."""

    operation: str
    operands: tuple[int, ...] = ()


LEAF = Step("leaf")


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
            raise UntraceableError(tape.refused)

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
        self.refused = ""
        self._known: dict[object, _StandIn] = {}

    def refuse(self, what: str) -> NoReturn:
        self.refused = self.refused or what
        raise UntraceableError(what)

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
        if getattr(np, name, None) is not function:  # other packages use the same names
            self.refuse(f"the function {name}")
        try:
            if name in REWRITES:
                return REWRITES[name](*given, **options)
            if not options and (name != "where" or len(given) == 3):
                return self._record(name, given)
        except (TypeError, AttributeError):
            if self.refused:
                raise
        return self.refuse(f"np.{name} with these arguments")

    def _record(self, name: str, given: Sequence[object]) -> "_StandIn":
        if name not in OPERATIONS and name not in LOGICAL_NAMES:
            self.refuse(f"np.{name}")
        operands = [self.value(each) for each in given]
        on_truths = all(each.is_truth for each in operands[name == "where" :])
        operation = LOGICAL_NAMES.get(name, name) if on_truths else name
        if operation not in OPERATIONS:
            self.refuse(f"np.{name} of numbers")
        gives_truth = OPERATIONS[operation].gives_truth
        if on_truths and not gives_truth:  # to NumPy, True + True is True
            self.refuse(f"np.{name} of truth values alone")
        step = Step(operation, tuple(each.place for each in operands))
        return self._once(step, step, gives_truth)

    def _once(self, key: object, step: Step, is_truth: bool = False) -> "_StandIn":
        if key not in self._known:
            self._known[key] = _StandIn(self, len(self.steps), is_truth)
            self.steps.append(step)
        return self._known[key]


def _refusing(what: str) -> Callable[..., Any]:
    return lambda self, *_, **__: self.tape.refuse(what)


class _StandIn(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, tape: _Tape, place: int, is_truth: bool) -> None:
        self.tape, self.place, self.is_truth = tape, place, is_truth

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__":
            self.tape.refuse(f"np.{ufunc.__name__}.{method}")
        return self.tape.apply(ufunc, operands, options)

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
            self.tape.refuse(f"a conversion to {np.dtype(dtype)}")
        return 1.0 * self

    def _as_for_a_number(self, _: object) -> Any:
        return NotImplemented  # so Python reads `a += b` as `a = a + b`

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ipow__ = _as_for_a_number
    __ifloordiv__ = __imod__ = __iand__ = __ior__ = __ixor__ = _as_for_a_number

    __bool__ = _refusing("an `if`, `and` or `or` on an input, in place of np.where")
    __float__ = __index__ = _refusing("an input as a Python number")
    __array__ = _refusing("an input turned into an array, as by np.asarray, SciPy or a look-up")
    __len__ = __iter__ = __getitem__ = __setitem__ = _refusing(
        "an input taken apart, as by x[mask]"
    )
