"""LLVM instructions on vectors of doubles, as wide as the processor's registers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DOUBLE = ir.DoubleType()
INTEGER = ir.IntType(64)


class VectorBuilder:
    """An LLVM builder's instructions for vectors of `width` doubles.

    A *condition* is a vector of single bits. No instruction is flagged as fast, so LLVM neither
    fuses nor reorders the arithmetic.
    """

    def __init__(self, builder: ir.IRBuilder, width: int) -> None:
        self.builder = builder
        self.width = width
        self.vector_type = ir.VectorType(DOUBLE, width)

    def constant(self, number: float) -> Any:
        return ir.Constant(self.vector_type, [number] * self.width)

    def call_intrinsic(self, name: str, *operands: Any) -> Any:
        return self._call(f"llvm.{name}.v{self.width}f64", self.vector_type, operands)

    def call_for_each_lane(self, function: str, *operands: Any) -> Any:
        """Call a function of the C library, which has no form for vectors."""
        result = self.constant(0.0)
        for lane in map(INTEGER, range(self.width)):
            scalars = [self.builder.extract_element(operand, lane) for operand in operands]
            lane_result = self._call(function, DOUBLE, scalars)
            result = self.builder.insert_element(result, lane_result, lane)
        return result

    def _call(self, name: str, operand_type: ir.Type, operands: Sequence[Any]) -> Any:
        signature = ir.FunctionType(operand_type, [operand_type] * len(operands))
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, operands)

    def compare(self, relation: str, left: Any, right: Any) -> Any:
        """The condition that a relation holds. As in NumPy, only != holds for NaN."""
        if relation == "!=":
            return self.builder.fcmp_unordered(relation, left, right)
        return self.builder.fcmp_ordered(relation, left, right)

    def is_nan(self, value: Any) -> Any:
        return self.builder.fcmp_unordered("uno", value, value)

    def neither_is_nan(self, left: Any, right: Any) -> Any:
        return self.builder.fcmp_ordered("ord", left, right)

    def select(self, condition: Any, if_true: Any, if_false: Any) -> Any:
        return self.builder.select(condition, if_true, if_false)

    def to_condition(self, value: Any) -> Any:
        return self.compare("!=", value, self.constant(0.0))

    def to_number(self, condition: Any) -> Any:
        return self.select(condition, self.constant(1.0), self.constant(0.0))

    def load_integer(self, pointer: Any) -> Any:
        """Load an integer at the very place where it is used.

        Calling the load atomic changes no instruction. But it keeps LLVM from spending seconds
        on hoisting it out of a deep nest, and on closed forms for the offsets made from it.
        """
        return self.builder.load_atomic(pointer, "monotonic", align=8)

    def pointer(self, address: Any, offset: Any, element: ir.Type = DOUBLE) -> Any:
        """A pointer to the vector that begins `offset` elements after an integer address."""
        first = self.builder.gep(self.builder.inttoptr(address, element.as_pointer()), [offset])
        return self.builder.bitcast(first, ir.VectorType(element, self.width).as_pointer())

    def load(self, pointer: Any) -> Any:
        return self.builder.load(pointer, align=1)

    def store(self, value: Any, pointer: Any) -> None:
        self.builder.store(value, pointer, align=1)

    @contextmanager
    def loop(
        self, trip_count_pointer: Any, start_offsets: list[Any], stride_pointers: list[Any]
    ) -> Iterator[list[Any]]:
        """Emit a loop around the body of the `with` statement. The loop runs at least once.

        It yields the current offsets. After each trip, every offset advances by its stride.
        """
        builder = self.builder
        entry = builder.block
        trip_count = self.load_integer(trip_count_pointer)
        body = builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)

        # The first counter holds the trips that are left, and the others hold the offsets.
        starts = [trip_count, *start_offsets]
        counters = [builder.phi(INTEGER) for _ in starts]
        yield counters[1:]

        increments = [INTEGER(-1), *map(self.load_integer, stride_pointers)]
        advanced = list(map(builder.add, counters, increments))
        for counter, start, next_value in zip(counters, starts, advanced, strict=True):
            counter.add_incoming(start, entry)
            counter.add_incoming(next_value, builder.block)
        after_loop = builder.append_basic_block()
        has_trips_left = builder.icmp_signed("!=", advanced[0], INTEGER(0))
        builder.cbranch(has_trips_left, body, after_loop)
        builder.position_at_end(after_loop)
