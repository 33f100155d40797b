"""Writes a plan's loops as vector instructions, inside a Numba kernel.

The kernel takes `Layout.routes` and a list of words: the address of each value's table and of the
mask, then that of each target or statistic. Stores take two more: the lanes in a part-filled
vector, and the offset up to which such a vector may spill into places that are stored later.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from epq_kernels.compilation import OPTIONS
from epq_kernels.compiler.layout import FIRST_SPAN, MASK, TARGET, TURNS
from epq_kernels.compiler.loop_nests import LoopPlan, Loops, depth_in
from epq_kernels.compiler.operations import OPERATIONS
from epq_kernels.compiler.vectors import DOUBLE, INTEGER, Vectors
from epq_kernels.statistics.cells import running_rows

_ELEMENTS = {"float64": (DOUBLE, 8), "int8": (ir.IntType(8), 1)}


def compile_plan(plan: LoopPlan, width: int) -> Callable[..., None]:
    """The kernel for a plan, with `width` doubles in a vector."""

    @intrinsic
    def nests(_: Any, routes: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            # The loops are already as they should be. Unrolling or inlining them only takes time.
            builder.function.attributes.add("optsize")
            builder.function.attributes.add("noinline")
            data = [
                context.make_array(kind)(context, builder, array).data
                for kind, array in zip(signature.args, arguments, strict=True)
            ]
            for number in range(len(plan.nests)):
                _NestWriter(Vectors(builder, width), plan, number, *data).write()
            return context.get_dummy_value()

        return numba.void(routes, words), generate

    def kernel(routes: Any, words: Any) -> None:
        nests(routes, words)  # type: ignore[call-arg]

    compiled: Callable[..., None] = numba.njit("void(i8[:, :, ::1], i8[::1])", **OPTIONS)(kernel)
    return compiled


class _NestWriter:
    def __init__(
        self, vectors: Vectors, plan: LoopPlan, number: int, routes: Any, words: Any
    ) -> None:
        self.v, self.builder = vectors, vectors.builder
        self.plan, self.number, self.nest = plan, number, plan.nests[number]
        self.routes, self.words = routes, words
        self.rows = {span: row for row, span in enumerate(plan.table_spans, FIRST_SPAN)}
        self.values: dict[int, Any] = {}
        self.tally: list[Any] = []

        is_last, loops = number == len(plan.nests) - 1, self.nest.loops
        self.tally_depth = depth_in(loops, plan.kept) if is_last and plan.kept is not None else None
        # The depth to which each row's offset is needed.
        spans = [plan.spans[value] for value in self.nest.reads]
        if not is_last:
            self.finish, spans, rows = self._fill_tables, [*spans, loops], []
        elif plan.kept is None:
            self.finish, rows = self._fill_targets, [MASK, TARGET]
        else:
            self.finish, spans, rows = self._count_all, [*spans, plan.kept], [MASK]
        self.reach = {self.rows[span]: depth_in(loops, span) for span in spans}
        self.reach |= dict.fromkeys(rows, len(loops))

    def write(self) -> None:
        self._level(0, dict.fromkeys(self.reach, INTEGER(0)))

    def _word(self, place: int) -> Any:
        return self.v.read(self.builder.gep(self.words, [INTEGER(place)]))

    def _route(self, row: int, loop: int) -> Any:
        rows, loops = FIRST_SPAN + len(self.rows), len(self.plan.nests[-1].loops)
        return self.builder.gep(self.routes, [INTEGER((self.number * rows + row) * loops + loop)])

    def _table(self, word: int, span: Loops, offsets: Mapping[int, Any]) -> Any:
        return self.v.place(self._word(word), offsets[self.rows[span]])

    def _level(self, depth: int, offsets: Mapping[int, Any]) -> None:
        plan, v = self.plan, self.v
        for value in self.nest.levels[depth]:
            if value in self.nest.reads:
                self.values[value] = v.load(self._table(value, plan.spans[value], offsets))
            else:
                name, operands = plan.steps[value]
                self.values[value] = OPERATIONS[name].emit(v, *map(self.values.get, operands))

        places = []
        if depth == self.tally_depth:  # from here inwards, the statistics stay in registers
            first, count = len(plan.steps) + 1, plan.tallied * len(running_rows(plan.locate))
            places = [self._table(first + row, plan.kept or (), offsets) for row in range(count)]
            self.tally = [cgutils.alloca_once_value(self.builder, v.load(at)) for at in places]

        if depth == len(self.nest.loops):
            self.finish(offsets, *(self.values[value] for value in self.nest.results))
        else:
            loop = self.nest.loops[depth]
            rows = [row for row, reach in self.reach.items() if reach > depth]
            starts, strides = [offsets[row] for row in rows], [self._route(r, loop) for r in rows]
            with v.repeat(self._route(TURNS, loop), starts, strides) as moving:
                self._level(depth + 1, dict(zip(rows, moving, strict=True)))

        for register, place in zip(self.tally, places, strict=False):
            v.store(self.builder.load(register), place)

    def _mask(self, offsets: Mapping[int, Any]) -> Any:
        return self.v.load(self.v.place(self._word(len(self.plan.steps)), offsets[MASK]))

    def _fill_tables(self, offsets: Mapping[int, Any], *results: Any) -> None:
        for value, result in zip(self.nest.results, results, strict=True):
            self.v.store(result, self._table(value, self.nest.loops, offsets))

    def _fill_targets(self, offsets: Mapping[int, Any], *results: Any) -> None:
        v, builder, first = self.v, self.builder, len(self.plan.steps) + 1
        stores = []
        for word, (result, dtype) in enumerate(zip(results, self.plan.dtypes, strict=True), first):
            element, size = _ELEMENTS[dtype]
            if element is not DOUBLE:
                result = builder.fptosi(result, ir.VectorType(element, v.width))
            stores.append((result, v.place(self._word(word), offsets[TARGET], element), size))

        last_lane = builder.extract_element(self._mask(offsets), INTEGER(v.width - 1))
        lanes, limit = (self._word(first + len(results) + extra) for extra in range(2))
        must_fit = builder.and_(
            builder.icmp_signed(">", offsets[TARGET], limit), v.is_nan(last_lane)
        )
        with builder.if_else(must_fit, likely=False) as (in_part, whole):
            with in_part:
                for result, place, size in stores:
                    staged = cgutils.alloca_once_value(builder, result)
                    cgutils.raw_memcpy(builder, place, staged, lanes, size)
            with whole:
                for result, place, _ in stores:
                    v.store(result, place)

    def _count_all(self, offsets: Mapping[int, Any], *results: Any) -> None:
        count, mask = self.plan.tallied, self._mask(offsets)
        for output, value in enumerate(results[:count]):
            self._count(self.tally[output::count], mask, value, results[-1])

    def _count(self, registers: list[Any], zero: Any, value: Any, position: Any) -> None:
        """The same arithmetic, in the same order, as `cells.running`."""
        v, builder = self.v, self.builder
        count, origin, total, squares, least, most, positive, *places = map(builder.load, registers)
        # Only counts and sums need the mask, since a repeated point changes no extreme.
        exists = builder.fcmp_ordered("ord", value, zero)
        origin = v.choose(v.is_nan(origin), value, origin)
        distance = builder.fsub(value, origin)

        def add_where(mask: Any, running: Any, term: Any) -> Any:
            return v.choose(mask, builder.fadd(running, term), running)

        updated = [
            add_where(exists, count, v.constant(1.0)),
            origin,
            add_where(exists, total, distance),
            add_where(exists, squares, builder.fmul(distance, distance)),
            v.choose(v.compare("<", value, least), value, least),
            v.choose(v.compare(">", value, most), value, most),
            add_where(v.compare(">", value, zero), positive, v.constant(1.0)),
        ]
        for relation, record, place in zip("<>", (least, most), places, strict=False):
            is_earlier = v.compare("<", position, place)  # of equal values, the first in the grid
            wins_tie = builder.and_(v.compare("==", value, record), is_earlier)
            wins = builder.or_(v.compare(relation, value, record), wins_tie)
            updated.append(v.choose(wins, position, place))
        for register, each in zip(registers, updated, strict=True):
            builder.store(each, register)
