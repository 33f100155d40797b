"""Records what a function does to its inputs, by calling it once on stand-ins.

A `_StandIn` takes the place of an array. NumPy hands it every function that is applied to it, and
it has the `_Tape` record that as a step. There are two ways in which a function can be untraceable:

- The tape *skips* an elementwise step that no kernel has, and goes on to see the other steps.
- The tape *refuses* anything else, such as an `if` on an input, and stops at once.
"""

import dis
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from types import CodeType, FrameType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from epq_kernels.compiler.graph import LEAF, Graph, Step
from epq_kernels.compiler.operations import LOGICAL_EQUIVALENTS, OPERATIONS
from epq_kernels.compiler.rewrites import REWRITES
from epq_kernels.compiler.value_types import (
    FLOAT,
    TRUTH,
    ValueType,
    type_of_constant,
    type_of_result,
)

ADDS_TRUTH_VALUES = "np.add of truth values"
_TESTS_A_TYPE = "a test of an input's type, as by isinstance"
# These NumPy functions are no ufuncs, but work on each element of their first argument by itself.
_ELEMENTWISE_FUNCTIONS = ("interp", "digitize", "sinc", "i0", "nan_to_num")


class UntraceableError(TypeError):
    """The function does something that no kernel could repeat with NumPy's result.

    The message names that obstacle, as in "np.cumsum". `is_elementwise` says that each point is
    still computed by itself, so that the function can safely be given arrays that broadcast.
    """

    is_elementwise = False


def trace(
    function: Callable[..., Mapping[str, Any]], inputs: Iterable[str], outputs: Iterable[str]
) -> Graph:
    """Record the steps that the outputs need, each once. All inputs are taken to be floats."""
    tape = _Tape()
    try:
        returned = function(**{name: tape.record_leaf(name) for name in inputs})
        results = [tape.as_stand_in(returned[name]).step_index for name in outputs]
    finally:
        if tape.first_refused:  # the function may have caught the error, and gone another way
            raise UntraceableError(tape.first_skipped or tape.first_refused)
        if tape.saw_type_test:
            raise UntraceableError(_TESTS_A_TYPE)
    if tape.first_skipped:
        error = UntraceableError(tape.first_skipped)
        error.is_elementwise = True
        raise error
    return _drop_unused_steps(Graph(tuple(tape.steps), tuple(results), tape.leaves))


def call_in_trace(function: Callable[..., Any], /, **arguments: Any) -> Any:
    """Call a user's function within a trace, which fails if the function tests a stand-in's type.

    The answer would not be that for an array, so the trace could follow the wrong branch.
    """
    tapes = [value.tape for value in arguments.values() if isinstance(value, _StandIn)]
    if not tapes:
        return function(**arguments)
    with tapes[0].watching_type_tests(True):
        return function(**arguments)


def _drop_unused_steps(graph: Graph) -> Graph:
    needed = set(graph.results)
    for index in reversed(range(len(graph.steps))):
        if index in needed:
            needed.update(graph.steps[index].operands)

    new_index = {old: new for new, old in enumerate(sorted(needed))}
    steps = []
    for index in new_index:
        operation, operands = graph.steps[index]
        steps.append(Step(operation, tuple(new_index[operand] for operand in operands)))
    results = tuple(new_index[index] for index in graph.results)
    leaves = {new_index[index]: source for index, source in graph.leaves.items() if index in needed}
    return Graph(tuple(steps), results, leaves)


class _Arguments(NamedTuple):
    """The arguments of a call to NumPy, among which are stand-ins."""

    positional: Sequence[Any]
    keywords: Mapping[str, Any]

    def operands(self) -> list[Any]:
        """All arguments but None, with the members of a list in place of the list."""
        operands: list[Any] = []
        for argument in (*self.positional, *self.keywords.values()):
            members = argument if isinstance(argument, list | tuple) else [argument]
            operands += [member for member in members if member is not None]
        return operands

    def pass_to(self, function: Callable[..., Any], convert: Callable[["_StandIn"], Any]) -> Any:
        """Call a function with these arguments, converting each stand-in, also within a list."""

        def converted(argument: Any) -> Any:
            if isinstance(argument, list | tuple):
                return list(map(converted, argument))
            return convert(argument) if isinstance(argument, _StandIn) else argument

        keywords = {name: converted(value) for name, value in self.keywords.items()}
        return function(*converted(self.positional), **keywords)


class _Tape:
    """The record of one trace: its steps so far, and the first obstacles that it has met."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.leaves: dict[int, str | float] = {}
        self.first_refused = ""
        self.first_skipped = ""
        self.watches_type_tests = False  # true while the user's own code is running
        self.saw_type_test = False
        self._step_indices: dict[object, int] = {}

    def record_leaf(self, source: str | float, value_type: ValueType = FLOAT) -> "_StandIn":
        """Record an input by its name, or a constant."""
        index = self._index_of(LEAF, key=repr(source))  # as text, 0.0 is not −0.0 and NaN is itself
        self.leaves[index] = source
        return _StandIn(self, index, value_type)

    def as_stand_in(self, operand: Any) -> "_StandIn":
        """Return a stand-in as it is, and record a constant as a leaf."""
        if isinstance(operand, _StandIn):
            return operand
        value_type = self._type_of(operand)
        return self.record_leaf(float(operand), value_type)

    def record_call(self, function: Any, arguments: _Arguments) -> "_StandIn":
        """Record, skip or refuse a function that was applied to a stand-in."""
        name = function.__name__
        is_from_numpy = getattr(np, name, None) is function  # other packages use the same names
        is_ufunc = isinstance(function, np.ufunc)
        description = f"np.{name}" if is_from_numpy else f"the function {name}"
        positional, keywords = arguments

        if is_from_numpy and (
            name in REWRITES or name in OPERATIONS or name in LOGICAL_EQUIVALENTS
        ):
            has_only_operands = not keywords and (name != "where" or len(positional) == 3)
            has_rule_for_keywords = name in REWRITES and not is_ufunc
            if has_only_operands or has_rule_for_keywords:
                with suppress(TypeError, AttributeError):
                    return self._record_known_function(function, arguments)
            self.refuse(f"{description} with these arguments")

        is_elementwise_ufunc = is_ufunc and function.nout == 1 and function.signature is None
        if is_elementwise_ufunc and not keywords:
            return self.skip(description, positional)
        if is_from_numpy and name in _ELEMENTWISE_FUNCTIONS:
            other_arguments = (*positional[1:], *keywords.values())
            if not any(isinstance(argument, _StandIn) for argument in other_arguments):
                return self.skip(description, positional[:1])
        return self.refuse(description)

    def skip(self, obstacle: str, operands: Iterable[object]) -> "_StandIn":
        """Note an elementwise step that no kernel has, and return a dummy for its result."""
        for operand in operands:
            self.as_stand_in(operand)  # refuses a constant that is not a single number
        self.first_skipped = self.first_skipped or obstacle
        return self.record_leaf(0.0)

    def refuse(self, obstacle: str) -> NoReturn:
        self.first_refused = self.first_refused or obstacle
        raise UntraceableError(obstacle)

    @contextmanager
    def watching_type_tests(self, is_watching: bool) -> Iterator[None]:
        was_watching = self.watches_type_tests
        self.watches_type_tests = is_watching
        try:
            yield
        finally:
            self.watches_type_tests = was_watching

    def look_for_calls_of_type(self) -> None:
        """Search the user's running code for `type(x)`, which no stand-in can notice."""
        if not self.watches_type_tests:
            return
        frame: FrameType | None = sys._getframe(1)
        while frame and frame.f_code is not call_in_trace.__code__:
            if _calls_type(frame.f_code):
                self.saw_type_test = True
            frame = frame.f_back

    def _record_known_function(self, function: Any, arguments: _Arguments) -> "_StandIn":
        """Record a step in floats, or skip it if NumPy might give another result for its types."""
        name = function.__name__
        if "out" in arguments.keywords:
            raise TypeError
        operands = arguments.operands()
        operand_types = [self._type_of(operand) for operand in operands]
        if name == "add" and all(operand_type == TRUTH for operand_type in operand_types):
            return self.skip(ADDS_TRUTH_VALUES, operands)  # to NumPy, True + True is True
        result_type = type_of_result(
            name, lambda: arguments.pass_to(function, _StandIn.example), operand_types
        )
        if result_type is None:
            type_names = " and ".join(dict.fromkeys(map(str, operand_types)))
            return self.skip(f"np.{name} of {type_names}", operands)

        rewritten = None
        if name in REWRITES:
            rewritten = arguments.pass_to(REWRITES[name], _StandIn.as_float)
        if rewritten is None:
            operation = LOGICAL_EQUIVALENTS.get(name, name) if result_type == TRUTH else name
            result = self._record_operation(operation, operands)
        else:
            result = self.as_stand_in(rewritten).as_float()
        if result_type.is_whole and name in ("multiply", "negative"):
            result = result + 0.0  # whole numbers have no −0
        return _StandIn(self, result.step_index, result_type)

    def _record_operation(self, operation: str, operands: Iterable[Any]) -> "_StandIn":
        step = Step(operation, tuple(self.as_stand_in(operand).step_index for operand in operands))
        return _StandIn(self, self._index_of(step, key=step), FLOAT)

    def _index_of(self, step: Step, key: object) -> int:
        """Append a step unless one with the same key is on the tape, and return its index.

        Equal steps share an index but never a stand-in, since `+=` must change only one of them.
        """
        if key not in self._step_indices:
            self._step_indices[key] = len(self.steps)
            self.steps.append(step)
        return self._step_indices[key]

    def _type_of(self, operand: Any) -> ValueType:
        if isinstance(operand, _StandIn):
            return operand.value_type
        value_type = type_of_constant(operand)
        if value_type is None:
            self.refuse(f"a constant of the type {type(operand).__name__}")
        return value_type


@lru_cache(maxsize=256)
def _calls_type(code: CodeType) -> bool:
    """Whether some code uses the built-in `type`."""
    if "type" not in code.co_names:
        return False
    return any(
        instruction.opname == "LOAD_GLOBAL" and instruction.argval == "type"
        for instruction in dis.get_instructions(code)
    )


def _refusing_method(obstacle: str) -> Callable[..., Any]:
    return lambda self, *_, **__: self.tape.refuse(obstacle)


class _StandIn(np.lib.mixins.NDArrayOperatorsMixin):
    """What a traced function gets in place of an array: the value of one step on a tape.

    The mixin turns Python's operators into NumPy's ufuncs, which arrive at `__array_ufunc__`.
    """

    def __init__(self, tape: _Tape, step_index: int, value_type: ValueType) -> None:
        self.tape = tape
        self.step_index = step_index
        self.value_type = value_type

    def example(self) -> Any:
        """A real array of the same type."""
        return np.ones(1, self.value_type.dtype)

    def as_float(self) -> "_StandIn":
        return _StandIn(self.tape, self.step_index, FLOAT)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **keywords: Any) -> Any:
        if method != "__call__":
            self.tape.refuse(f"np.{ufunc.__name__}.{method}")
        target = keywords.pop("out", [None])[0]
        result = self.__array_function__(ufunc, (), operands, keywords)
        if target is None:
            return result
        with self.tape.watching_type_tests(False):
            if not isinstance(target, _StandIn):
                self.tape.refuse(f"np.{ufunc.__name__} into an array")
        # As with `+=` on an array, the target keeps its dtype, and all its names see the change.
        converted = result.astype(target.value_type.dtype)
        target.step_index = converted.step_index
        target.value_type = converted.value_type
        return target

    def __array_function__(self, function: Any, _: Any, positional: Any, keywords: Any) -> Any:
        self.tape.look_for_calls_of_type()
        with self.tape.watching_type_tests(False):
            return self.tape.record_call(function, _Arguments(positional, keywords))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # libraries probe for these
            raise AttributeError(name)
        return self.tape.refuse(f"an input's .{name}")

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        """Notice a test of the type: `isinstance` reads this before it answers False."""
        if self.tape.watches_type_tests:
            # Only a note, since NumPy reads it too on its way to an obstacle with a plainer name.
            self.tape.saw_type_test = True
        return _StandIn

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return np.clip(self, min, max)

    def round(self, decimals: int = 0) -> Any:
        return np.round(self, decimals)

    def astype(self, dtype: Any) -> Any:
        value_type = self.value_type.after_cast(np.dtype(dtype))
        if value_type is None:
            with self.tape.watching_type_tests(False):
                return self.tape.skip(f"a conversion to {np.dtype(dtype)}", [self])
        if value_type == TRUTH and self.value_type != TRUTH:
            return self != 0
        return _StandIn(self.tape, self.step_index, value_type)

    __bool__ = _refusing_method("an `if`, `and` or `or` on an input, in place of np.where")
    __float__ = __index__ = _refusing_method("an input as a Python number")
    __array__ = _refusing_method(
        "an input turned into an array, as by np.asarray, SciPy or a look-up"
    )
    __len__ = __iter__ = __getitem__ = __setitem__ = _refusing_method(
        "an input taken apart, as by x[mask]"
    )
