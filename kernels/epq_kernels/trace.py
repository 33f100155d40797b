"""Records what a function does to its inputs, by calling it once on stand-ins."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np

from epq_kernels.operations import LOGICAL_NAMES, OPERATIONS


class UntraceableError(TypeError):
    """The function does something that no kernel could repeat with NumPy's result."""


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


def trace(
    function: Callable[..., Mapping[str, Any]], inputs: Iterable[str], outputs: Iterable[str]
) -> Graph:
    """The steps that the outputs need, each once."""
    tape = _Tape()
    returned = function(**{name: tape.leaf(name) for name in inputs})
    results = [tape.value(returned[name]).place for name in outputs]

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
        self._known: dict[object, _StandIn] = {}

    def leaf(self, source: str | float) -> "_StandIn":
        stand_in = self._once(repr(source), LEAF)  # as text, 0.0 is not −0.0 and NaN is itself
        self.leaves[stand_in.place] = source
        return stand_in

    def value(self, operand: object) -> "_StandIn":
        if isinstance(operand, _StandIn):
            return operand
        if not isinstance(operand, Real):
            raise UntraceableError(f"A constant is a {type(operand).__name__}, not a number.")
        return self.leaf(float(operand))

    def record(self, name: str, given: Sequence[object]) -> "_StandIn":
        operands = [self.value(each) for each in given]
        on_truths = all(each.is_truth for each in operands[name == "where" :])
        operation = LOGICAL_NAMES.get(name, name) if on_truths else name
        if operation not in OPERATIONS or (name == "where" and len(operands) != 3):
            raise UntraceableError(f"np.{name} cannot be compiled.")
        gives_truth = OPERATIONS[operation].gives_truth
        if on_truths and not gives_truth:  # to NumPy, True + True is True
            raise UntraceableError(f"np.{name} of truth values alone cannot be compiled.")
        step = Step(operation, tuple(each.place for each in operands))
        return self._once(step, step, gives_truth)

    def _once(self, key: object, step: Step, is_truth: bool = False) -> "_StandIn":
        if key not in self._known:
            self._known[key] = _StandIn(self, len(self.steps), is_truth)
            self.steps.append(step)
        return self._known[key]


class _StandIn(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, tape: _Tape, place: int, is_truth: bool) -> None:
        self.tape, self.place, self.is_truth = tape, place, is_truth

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            raise UntraceableError(f"np.{ufunc.__name__} compiles only as a plain call.")
        return self.tape.record(ufunc.__name__, operands)

    def __array_function__(self, function: Any, _: Any, operands: Any, options: Any) -> Any:
        if function is not np.where or options:
            raise UntraceableError(f"np.{function.__name__} cannot be compiled.")
        return self.tape.record("where", operands)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise UntraceableError("An input has no value while it is traced. For an if, use np.where.")

    __bool__ = __float__ = __index__ = __array__ = _refuse
