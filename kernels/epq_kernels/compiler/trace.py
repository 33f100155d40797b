"""Records what a function does to its inputs, by calling it once on stand-ins."""

import dis
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from types import CodeType, FrameType
from typing import Any, NoReturn

import numpy as np

from epq_kernels.compiler.graph import LEAF, Graph, Step
from epq_kernels.compiler.operations import LOGICAL_NAMES, OPERATIONS
from epq_kernels.compiler.rewrites import REWRITES
from epq_kernels.compiler.value_types import FLOAT, TRUTH, Kind, kind_of_constant, kind_of_result

ADDS_TRUTH_VALUES = "np.add of truth values"
_ASKS_FOR_A_TYPE = "a test of an input's type, as by isinstance"
_OF_EACH_POINT = ("interp", "digitize", "sinc", "i0", "nan_to_num")  # of their first argument


class UntraceableError(TypeError):
    """The function does something that no kernel could repeat with NumPy's result.

    The message names it, as in "np.cumsum". `is_elementwise` says that each point is still
    computed by itself, in steps that arrays of any shapes would go through alike.
    """

    is_elementwise = False


def trace(
    function: Callable[..., Mapping[str, Any]], inputs: Iterable[str], outputs: Iterable[str]
) -> Graph:
    """The steps that the outputs need, each once. The inputs are floats."""
    tape = _Tape()
    try:
        returned = function(**{name: tape.leaf(name) for name in inputs})
        results = [tape.value(returned[name]).place for name in outputs]
    finally:
        if tape.refused:  # the function may have caught it, and gone another way
            raise UntraceableError(tape.obstacle or tape.refused)
        if tape.asked_for_a_type:
            raise UntraceableError(_ASKS_FOR_A_TYPE)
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


def call_in_trace(function: Callable[..., Any], /, **arguments: Any) -> Any:
    """Call a user's function within a trace, which is refused if it asks for a stand-in's type.

    The answer would not be that for an array, so the trace could follow the wrong branch.
    """
    tapes = [each.tape for each in arguments.values() if isinstance(each, _StandIn)]
    if not tapes:
        return function(**arguments)
    with tapes[0].watching(True):
        return function(**arguments)


@lru_cache(maxsize=256)
def _calls_type(code: CodeType) -> bool:
    if "type" not in code.co_names:
        return False
    instructions = dis.get_instructions(code)
    return any(each.opname == "LOAD_GLOBAL" and each.argval == "type" for each in instructions)


class _Tape:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.leaves: dict[int, str | float] = {}
        self.refused = ""
        self.obstacle = ""
        self.is_watching = False
        self.asked_for_a_type = False
        self._places: dict[object, int] = {}

    @contextmanager
    def watching(self, is_watching: bool) -> Iterator[None]:
        before = self.is_watching
        self.is_watching = is_watching
        try:
            yield
        finally:
            self.is_watching = before

    def refuse(self, what: str) -> NoReturn:
        self.refused = self.refused or what
        raise UntraceableError(what)

    def note_callers_of_type(self) -> None:
        """No stand-in notices `type(x)`, so the code that is running is searched for it."""
        frame: FrameType | None = sys._getframe(1)
        while self.is_watching and frame and frame.f_code is not call_in_trace.__code__:
            if _calls_type(frame.f_code):
                self.asked_for_a_type = True
            frame = frame.f_back

    def pass_over(self, what: str, operands: Iterable[object]) -> "_StandIn":
        """A step on single points that no kernel has. Tracing goes on, to see the other steps."""
        for each in operands:
            self.value(each)
        self.obstacle = self.obstacle or what
        return self.leaf(0.0)

    def leaf(self, source: str | float, kind: Kind = FLOAT) -> "_StandIn":
        place = self._place(repr(source), LEAF)  # as text, 0.0 is not −0.0 and NaN is itself
        self.leaves[place] = source
        return _StandIn(self, place, kind)

    def kind_of(self, operand: Any) -> Kind:
        kind = operand.kind if isinstance(operand, _StandIn) else kind_of_constant(operand)
        if kind is None:
            self.refuse(f"a constant of the type {type(operand).__name__}")
        return kind

    def value(self, operand: Any) -> "_StandIn":
        kind = self.kind_of(operand)
        return operand if isinstance(operand, _StandIn) else self.leaf(float(operand), kind)

    def apply(self, function: Any, given: Sequence[object], options: Mapping[str, Any]) -> Any:
        name = function.__name__
        is_numpys = getattr(np, name, None) is function  # other packages use the same names
        what = f"np.{name}" if is_numpys else f"the function {name}"
        if is_numpys and (name in REWRITES or name in OPERATIONS or name in LOGICAL_NAMES):
            is_plain = not options and (name != "where" or len(given) == 3)
            if is_plain or (name in REWRITES and not isinstance(function, np.ufunc)):
                with suppress(TypeError, AttributeError):
                    return self._with_numpys_kind(function, given, options)
            return self.refuse(f"{what} with these arguments")
        if isinstance(function, np.ufunc) and (function.nout, function.signature) == (1, None):
            return self.refuse(what) if options else self.pass_over(what, given)
        others = (*given[1:], *options.values())
        is_look_up = name in _OF_EACH_POINT and not any(isinstance(x, _StandIn) for x in others)
        return self.pass_over(what, given[:1]) if is_numpys and is_look_up else self.refuse(what)

    def _with_numpys_kind(
        self, function: Any, given: Sequence[object], options: Mapping[str, Any]
    ) -> "_StandIn":
        """The step is taken in floats, if those give what NumPy gives for the operands' kinds."""
        name = function.__name__
        if "out" in options:
            raise TypeError
        operands = _flattened([*given, *options.values()])
        kinds = list(map(self.kind_of, operands))
        if name == "add" and all(each == TRUTH for each in kinds):  # True + True is True
            return self.pass_over(ADDS_TRUTH_VALUES, operands)
        kind = kind_of_result(name, _bound(function, given, options, _StandIn.example), kinds)
        if kind is None:
            words = " and ".join(dict.fromkeys(map(str, kinds)))
            return self.pass_over(f"np.{name} of {words}", operands)

        rewritten = None
        if name in REWRITES:
            rewritten = _bound(REWRITES[name], given, options, _StandIn.as_float)()
        if rewritten is None:
            operation = LOGICAL_NAMES.get(name, name) if kind == TRUTH else name
            step = Step(operation, tuple(self.value(each).place for each in operands))
            result = _StandIn(self, self._place(step, step), FLOAT)
        else:
            result = self.value(rewritten).as_float()
        if kind.is_whole and name in ("multiply", "negative"):
            result = result + 0.0  # whole numbers have no −0
        return _StandIn(self, result.place, kind)

    def _place(self, key: object, step: Step) -> int:
        """A step is recorded once. Its stand-ins are several, since `+=` changes only one."""
        if key not in self._places:
            self._places[key] = len(self.steps)
            self.steps.append(step)
        return self._places[key]


def _flattened(arguments: Iterable[Any]) -> list[Any]:
    """Without those that are None, and with the members of a list in its place."""
    members = (each if isinstance(each, list | tuple) else [each] for each in arguments)
    return [member for each in members for member in each if member is not None]


def _bound(
    function: Callable[..., Any],
    given: Sequence[Any],
    options: Mapping[str, Any],
    replace: Callable[["_StandIn"], Any],
) -> Callable[[], Any]:
    """A call with something else for each stand-in, also within a list."""

    def replaced(argument: Any) -> Any:
        if isinstance(argument, list | tuple):
            return list(map(replaced, argument))
        return replace(argument) if isinstance(argument, _StandIn) else argument

    return partial(function, *replaced(given), **{k: replaced(v) for k, v in options.items()})


def _refusing(what: str) -> Callable[..., Any]:
    return lambda self, *_, **__: self.tape.refuse(what)


class _StandIn(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, tape: _Tape, place: int, kind: Kind) -> None:
        self.tape = tape
        self.place = place
        self.kind = kind

    def example(self) -> Any:
        return np.ones(1, self.kind.dtype)

    def as_float(self) -> "_StandIn":
        return _StandIn(self.tape, self.place, FLOAT)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__":
            self.tape.refuse(f"np.{ufunc.__name__}.{method}")
        (target,) = options.pop("out", [None])[:1]
        result = self.__array_function__(ufunc, (), operands, options)
        if target is None:
            return result
        with self.tape.watching(False):
            if not isinstance(target, _StandIn):
                self.tape.refuse(f"np.{ufunc.__name__} into an array")
        # As with `+=` on an array, it keeps its dtype, and every name for it sees the change.
        converted = result.astype(target.kind.dtype)
        target.place = converted.place
        target.kind = converted.kind
        return target

    def __array_function__(self, function: Any, _: Any, operands: Any, options: Any) -> Any:
        self.tape.note_callers_of_type()
        with self.tape.watching(False):
            return self.tape.apply(function, operands, options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # libraries probe for these
            raise AttributeError(name)
        return self.tape.refuse(f"an input's .{name}")

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        """`isinstance` asks for it before it answers False."""
        if self.tape.is_watching:
            self.tape.asked_for_a_type = True  # NumPy asks too, on its way to a plainer obstacle
        return _StandIn

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return np.clip(self, min, max)

    def round(self, decimals: int = 0) -> Any:
        return np.round(self, decimals)

    def astype(self, dtype: Any) -> Any:
        kind = self.kind.converted(np.dtype(dtype))
        if kind is None:
            with self.tape.watching(False):
                return self.tape.pass_over(f"a conversion to {np.dtype(dtype)}", [self])
        if kind == TRUTH and self.kind != TRUTH:
            return self != 0
        return _StandIn(self.tape, self.place, kind)

    __bool__ = _refusing("an `if`, `and` or `or` on an input, in place of np.where")
    __float__ = __index__ = _refusing("an input as a Python number")
    __array__ = _refusing("an input turned into an array, as by np.asarray, SciPy or a look-up")
    __len__ = __iter__ = __getitem__ = __setitem__ = _refusing(
        "an input taken apart, as by x[mask]"
    )
