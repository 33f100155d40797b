"""LLVM instructions on vectors of doubles, as wide as the processor's registers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(64)


class Vectors:
    """Wraps a builder. Nothing is flagged as fast, so LLVM neither fuses nor reorders."""

    def __init__(self, builder: ir.IRBuilder, width: int) -> None:
        self.builder, self.width, self.kind = builder, width, ir.VectorType(DOUBLE, width)

    def constant(self, number: float) -> Any:
        return ir.Constant(self.kind, [number] * self.width)

    def call(self, intrinsic: str, *operands: Any) -> Any:
        return self._call(f"llvm.{intrinsic}.v{self.width}f64", self.kind, operands)

    def by_lane(self, function: str, *operands: Any) -> Any:
        """A function of the C library, which has no form for vectors."""
        result = self.constant(0.0)
        for lane in map(INTEGER, range(self.width)):
            own = [self.builder.extract_element(operand, lane) for operand in operands]
            result = self.builder.insert_element(result, self._call(function, DOUBLE, own), lane)
        return result

    def _call(self, name: str, kind: ir.Type, operands: Sequence[Any]) -> Any:
        signature = ir.FunctionType(kind, [kind] * len(operands))
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, operands)

    def compare(self, relation: str, a: Any, b: Any) -> Any:
        """As in NumPy, only != holds for NaN."""
        unordered = relation == "!="
        compare = self.builder.fcmp_unordered if unordered else self.builder.fcmp_ordered
        return compare(relation, a, b)

    def is_nan(self, value: Any) -> Any:
        return self.builder.fcmp_unordered("uno", value, value)

    def choose(self, mask: Any, yes: Any, no: Any) -> Any:
        return self.builder.select(mask, yes, no)

    def truth(self, value: Any) -> Any:
        return self.compare("!=", value, self.constant(0.0))

    def number(self, mask: Any) -> Any:
        return self.choose(mask, self.constant(1.0), self.constant(0.0))

    def read(self, pointer: Any) -> Any:
        """An integer, loaded where it is used.

        Calling the load atomic changes no instruction. But it keeps LLVM from spending seconds
        on hoisting it out of a deep nest, and on closed forms for the offsets made from it.
        """
        return self.builder.load_atomic(pointer, "monotonic", 8)

    def place(self, address: Any, offset: Any, element: ir.Type = DOUBLE) -> Any:
        """A pointer to the vector that begins `offset` elements after an address."""
        first = self.builder.gep(self.builder.inttoptr(address, element.as_pointer()), [offset])
        return self.builder.bitcast(first, ir.VectorType(element, self.width).as_pointer())

    def load(self, place: Any) -> Any:
        return self.builder.load(place, align=1)

    def store(self, value: Any, place: Any) -> None:
        self.builder.store(value, place, align=1)

    @contextmanager
    def repeat(self, turns: Any, starts: list[Any], strides: list[Any]) -> Iterator[list[Any]]:
        """Turn at least once, and give the moving offsets. `turns` and `strides` are pointers."""
        builder, before, turns = self.builder, self.builder.block, self.read(turns)
        body = builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        counters = [builder.phi(INTEGER) for _ in range(1 + len(starts))]
        yield counters[1:]
        steps = [INTEGER(-1), *map(self.read, strides)]
        moved = list(map(builder.add, counters, steps))
        for counter, first, later in zip(counters, [turns, *starts], moved, strict=True):
            counter.add_incoming(first, before)
            counter.add_incoming(later, builder.block)
        after = builder.append_basic_block()
        builder.cbranch(builder.icmp_signed("!=", moved[0], INTEGER(0)), body, after)
        builder.position_at_end(after)
