"""What can be compiled: NumPy's name for each operation, its cost, and its vector instructions.

An exact operation gives NumPy's bits, except for the sign of max(0, −0), which NumPy leaves open.
The others call the C library, whose last digits may differ from NumPy's. A truth value is held as
1.0 or 0.0, and LLVM drops the conversions.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from epq_kernels.compiler.vectors import VectorBuilder

# Costs are counted in additions.
DIVISION_COST = 16
_LIBRARY_CALL_COST = 200


class Operation(NamedTuple):
    """How to compile one NumPy function."""

    emit: Callable[..., Any]  # takes a `VectorBuilder` and the operands, and returns the result
    cost: int = 1
    gives_truth: bool = False
    is_exact: bool = True


def _instruction(name: str, cost: int = 1) -> Operation:
    """An operation that is a single LLVM instruction."""

    def emit(vectors: "VectorBuilder", *operands: Any) -> Any:
        return getattr(vectors.builder, name)(*operands)

    return Operation(emit, cost)


def _intrinsic(name: str, cost: int = 1) -> Operation:
    """An operation for which LLVM has a built-in function on vectors."""

    def emit(vectors: "VectorBuilder", *operands: Any) -> Any:
        return vectors.call_intrinsic(name, *operands)

    return Operation(emit, cost)


def _library_call(name: str) -> Operation:
    """An operation that calls a function of the C library for each lane."""

    def emit(vectors: "VectorBuilder", *operands: Any) -> Any:
        return vectors.call_for_each_lane(name, *operands)

    return Operation(emit, _LIBRARY_CALL_COST, is_exact=False)


def _comparison(relation: str) -> Operation:
    def emit(vectors: "VectorBuilder", left: Any, right: Any) -> Any:
        return vectors.to_number(vectors.compare(relation, left, right))

    return Operation(emit, gives_truth=True)


def _extreme(relation: str, keeps_nan: bool) -> Operation:
    """A minimum or a maximum, which either passes a NaN on or takes the other operand."""

    def emit(vectors: "VectorBuilder", left: Any, right: Any) -> Any:
        # A comparison with NaN is false, so this takes the right operand if either is NaN.
        better = vectors.select(vectors.compare(relation, left, right), left, right)
        takes_left = vectors.is_nan(left if keeps_nan else right)
        return vectors.select(takes_left, left, better)

    return Operation(emit, cost=3)


def _logical(instruction: str) -> Operation:
    def emit(vectors: "VectorBuilder", *operands: Any) -> Any:
        conditions = [vectors.to_condition(operand) for operand in operands]
        return vectors.to_number(getattr(vectors.builder, instruction)(*conditions))

    return Operation(emit, gives_truth=True)


def _emit_where(vectors: "VectorBuilder", condition: Any, if_true: Any, if_false: Any) -> Any:
    return vectors.select(vectors.to_condition(condition), if_true, if_false)


_SAME_NAME_IN_C = "exp exp2 expm1 log log2 log10 log1p cbrt hypot fmod sin cos tan sinh cosh tanh"
_WITH_INVERSES = "sin cos tan tan2 sinh cosh tanh"  # NumPy's arcsin is C's asin

OPERATIONS = {
    "add": _instruction("fadd"),
    "subtract": _instruction("fsub"),
    "multiply": _instruction("fmul"),
    "divide": _instruction("fdiv", DIVISION_COST),
    "negative": _instruction("fneg"),
    "sqrt": _intrinsic("sqrt", 2 * DIVISION_COST),
    "absolute": _intrinsic("fabs"),
    "floor": _intrinsic("floor"),
    "ceil": _intrinsic("ceil"),
    "trunc": _intrinsic("trunc"),
    "rint": _intrinsic("rint"),
    "copysign": _intrinsic("copysign"),
    "minimum": _extreme("<", keeps_nan=True),
    "maximum": _extreme(">", keeps_nan=True),
    "fmin": _extreme("<", keeps_nan=False),
    "fmax": _extreme(">", keeps_nan=False),
    "less": _comparison("<"),
    "less_equal": _comparison("<="),
    "greater": _comparison(">"),
    "greater_equal": _comparison(">="),
    "equal": _comparison("=="),
    "not_equal": _comparison("!="),
    "logical_and": _logical("and_"),
    "logical_or": _logical("or_"),
    "logical_xor": _logical("xor"),
    "logical_not": _logical("not_"),
    "where": Operation(_emit_where),
    "power": _library_call("pow"),
    "float_power": _library_call("pow"),
    **{name: _library_call(name) for name in _SAME_NAME_IN_C.split()},
    **{f"arc{name}": _library_call(f"a{name}") for name in _WITH_INVERSES.split()},
}

# The operations that &, |, ^, ~ and * stand for when their operands are truth values.
LOGICAL_EQUIVALENTS = {
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
    "multiply": "logical_and",
}
