"""What can be compiled: NumPy's name for each operation, its cost, and its vector instructions.

An exact rule gives NumPy's bits, but for the sign of max(0, −0), which NumPy leaves open. The
others call the C library, whose last digits may differ from NumPy's. A truth value is held as 1.0
or 0.0, and LLVM drops the conversions.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from epq_kernels.compiler.vectors import Vectors


class Operation(NamedTuple):
    emit: Callable[..., Any]  # takes a `Vectors`, then the operands
    cost: int = 1  # in additions
    gives_truth: bool = False
    is_exact: bool = True


def _comparison(relation: str) -> Operation:
    return Operation(lambda v, a, b: v.number(v.compare(relation, a, b)), gives_truth=True)


def _extreme(relation: str, keeps_nan: bool) -> Operation:
    def emit(v: "Vectors", a: Any, b: Any) -> Any:
        better = v.choose(v.compare(relation, a, b), a, b)
        return v.choose(v.is_nan(a if keeps_nan else b), a, better)

    return Operation(emit, cost=3)


def _logical(combine: Callable[..., Any]) -> Operation:
    return Operation(
        lambda v, *operands: v.number(combine(v.builder, *map(v.truth, operands))), gives_truth=True
    )


def _library(name: str) -> Operation:
    return Operation(lambda v, *operands: v.by_lane(name, *operands), 200, is_exact=False)


DIVISION_COST = 16
_SAME_IN_C = "exp exp2 expm1 log log2 log10 log1p cbrt hypot fmod sin cos tan sinh cosh tanh"
_INVERSES = "sin cos tan tan2 sinh cosh tanh"

OPERATIONS = {
    "add": Operation(lambda v, a, b: v.builder.fadd(a, b)),
    "subtract": Operation(lambda v, a, b: v.builder.fsub(a, b)),
    "multiply": Operation(lambda v, a, b: v.builder.fmul(a, b)),
    "divide": Operation(lambda v, a, b: v.builder.fdiv(a, b), DIVISION_COST),
    "negative": Operation(lambda v, a: v.builder.fneg(a)),
    "sqrt": Operation(lambda v, a: v.call("sqrt", a), 2 * DIVISION_COST),
    "absolute": Operation(lambda v, a: v.call("fabs", a)),
    "floor": Operation(lambda v, a: v.call("floor", a)),
    "ceil": Operation(lambda v, a: v.call("ceil", a)),
    "trunc": Operation(lambda v, a: v.call("trunc", a)),
    "rint": Operation(lambda v, a: v.call("rint", a)),
    "copysign": Operation(lambda v, a, b: v.call("copysign", a, b)),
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
    "logical_and": _logical(lambda builder, a, b: builder.and_(a, b)),
    "logical_or": _logical(lambda builder, a, b: builder.or_(a, b)),
    "logical_xor": _logical(lambda builder, a, b: builder.xor(a, b)),
    "logical_not": _logical(lambda builder, a: builder.not_(a)),
    "where": Operation(lambda v, condition, a, b: v.choose(v.truth(condition), a, b)),
    "power": _library("pow"),
    "float_power": _library("pow"),
    **{name: _library(name) for name in _SAME_IN_C.split()},
    **{f"arc{name}": _library(f"a{name}") for name in _INVERSES.split()},
}

# &, |, ^, ~ and *, which mean these on truth values only.
LOGICAL_NAMES = {
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
    "multiply": "logical_and",
}
