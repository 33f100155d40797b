"""Writes a plan's loops as vector instructions, inside a Numba kernel.

The kernel takes `LaneLayout.loop_parameters`, and an array of 64-bit *words*. These are, in order:

1. The address of a table for each step. Only those of `LoopPlan.tables` are used.
2. The address of the padding mask.
3. For a reduction, the address of each running statistic, as [statistic, output].
   Otherwise, the address of each output array, followed by two numbers: how many lanes of a row's
   last vector hold points, and the *spill limit*. Up to that offset such a vector may be stored
   whole, because the elements that it spills into are overwritten later.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from epq_kernels.compilation import NUMBA_OPTIONS, Kernel
from epq_kernels.compiler.emit_statistics import emit_statistics_update
from epq_kernels.compiler.layout import FIRST_TABLE_ROW, MASK_ROW, OUTPUT_ROW, TRIP_COUNT_ROW
from epq_kernels.compiler.loop_nests import LoopPlan, Loops, depth_in
from epq_kernels.compiler.operations import OPERATIONS
from epq_kernels.compiler.vectors import DOUBLE, INTEGER, VectorBuilder
from epq_kernels.statistics.lanes import initial_statistics

# The current offset that belongs to each row of strides in the loop parameters.
Offsets: TypeAlias = Mapping[int, Any]

_SIGNATURE = "void(i8[:, :, ::1], i8[::1])"
# For each dtype of an output array, LLVM's type and its size in bytes.
_ELEMENT_TYPES = {"float64": (DOUBLE, 8), "int8": (ir.IntType(8), 1)}


class _OutputStore(NamedTuple):
    vector: Any
    pointer: Any
    element_bytes: int


def compile_plan(plan: LoopPlan, width: int) -> Kernel:
    """Compile the kernel of a plan, with `width` doubles in a vector."""

    @intrinsic
    def run_nests(_typing_context: Any, parameters: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            # The loops are already as they should be. Unrolling or inlining them only takes time.
            builder.function.attributes.add("optsize")
            builder.function.attributes.add("noinline")
            pointers = [
                context.make_array(array_type)(context, builder, array).data
                for array_type, array in zip(signature.args, arguments, strict=True)
            ]
            vectors = VectorBuilder(builder, width)
            for nest_number in range(len(plan.nests)):
                _NestEmitter(vectors, plan, nest_number, *pointers).emit()
            return context.get_dummy_value()

        return numba.void(parameters, words), generate

    def kernel(parameters: Any, words: Any) -> None:
        run_nests(parameters, words)  # type: ignore[call-arg]

    compiled: Kernel = numba.njit(_SIGNATURE, **NUMBA_OPTIONS)(kernel)
    return compiled


class _NestEmitter:
    """Emits one nest of a plan. `parameters` and `words` point to the kernel's two arrays."""

    def __init__(
        self, vectors: VectorBuilder, plan: LoopPlan, nest_number: int, parameters: Any, words: Any
    ) -> None:
        self.vectors = vectors
        self.builder = vectors.builder
        self.plan = plan
        self.nest_number = nest_number
        self.nest = plan.nests[nest_number]
        self.fills_tables = nest_number < len(plan.nests) - 1
        self.reduces = plan.is_reduction and not self.fills_tables

        self.parameters = parameters
        self.row_of_span = {span: row for row, span in enumerate(plan.table_spans, FIRST_TABLE_ROW)}
        self.offset_depths = self._offset_depths()
        self.words = words
        self.mask_word = len(plan.steps)
        self.first_output_word = self.mask_word + 1

        self.values: dict[int, Any] = {}  # the vector of each step that has been emitted
        self.statistics: list[Any] = []  # a variable for each running statistic of each output

    def emit(self) -> None:
        self._emit_level(0, dict.fromkeys(self.offset_depths, INTEGER(0)))

    def _offset_depths(self) -> dict[int, int]:
        """For each row of strides that the nest uses, the depth down to which its offset moves."""
        loops = self.nest.loops
        spans = [self.plan.spans[index] for index in self.nest.loaded]
        if self.fills_tables:
            spans.append(loops)
            innermost_rows = []
        elif self.reduces:
            spans.append(self.plan.statistics_span)
            innermost_rows = [MASK_ROW]
        else:
            innermost_rows = [MASK_ROW, OUTPUT_ROW]
        depths = {self.row_of_span[span]: depth_in(loops, span) for span in spans}
        return depths | dict.fromkeys(innermost_rows, len(loops))

    def _emit_level(self, depth: int, offsets: Offsets) -> None:
        """Emit the steps at one depth, and everything that lies further in."""
        for index in self.nest.levels[depth]:
            self.values[index] = self._emit_step(index, offsets)

        if not (self.reduces and depth == depth_in(self.nest.loops, self.plan.statistics_span)):
            self._emit_inner_levels(depth, offsets)
            return

        # The cell is known from here inwards, so its statistics can stay in registers.
        pointers = self._statistics_pointers(offsets)
        self.statistics = [
            cgutils.alloca_once_value(self.builder, self.vectors.load(pointer))
            for pointer in pointers
        ]
        self._emit_inner_levels(depth, offsets)
        for variable, pointer in zip(self.statistics, pointers, strict=True):
            self.vectors.store(self.builder.load(variable), pointer)

    def _emit_step(self, index: int, offsets: Offsets) -> Any:
        if index in self.nest.loaded:
            return self.vectors.load(self._table_pointer(index, self.plan.spans[index], offsets))
        step = self.plan.steps[index]
        operands = [self.values[operand] for operand in step.operands]
        return OPERATIONS[step.operation].emit(self.vectors, *operands)

    def _emit_inner_levels(self, depth: int, offsets: Offsets) -> None:
        """Emit the next loop or, within the innermost one, what becomes of the results."""
        if depth == len(self.nest.loops):
            self._emit_results(offsets)
            return
        loop = self.nest.loops[depth]
        rows = [row for row, last_depth in self.offset_depths.items() if last_depth > depth]
        starts = [offsets[row] for row in rows]
        strides = [self._parameter_pointer(row, loop) for row in rows]
        trip_count = self._parameter_pointer(TRIP_COUNT_ROW, loop)
        with self.vectors.loop(trip_count, starts, strides) as inner_offsets:
            self._emit_level(depth + 1, dict(zip(rows, inner_offsets, strict=True)))

    def _emit_results(self, offsets: Offsets) -> None:
        results = [self.values[index] for index in self.nest.results]
        if self.fills_tables:
            self._store_in_tables(results, offsets)
        elif self.reduces:
            self._update_statistics(results, offsets)
        else:
            self._store_in_outputs(results, offsets)

    def _store_in_tables(self, results: Sequence[Any], offsets: Offsets) -> None:
        for index, result in zip(self.nest.results, results, strict=True):
            self.vectors.store(result, self._table_pointer(index, self.nest.loops, offsets))

    def _update_statistics(self, results: Sequence[Any], offsets: Offsets) -> None:
        mask = self._load_mask(offsets)
        position = results[-1] if self.plan.locate else None
        output_count = self.plan.output_count
        for output, value in enumerate(results[:output_count]):
            variables = self.statistics[output::output_count]
            emit_statistics_update(self.vectors, variables, value, mask, position)

    def _store_in_outputs(self, results: Sequence[Any], offsets: Offsets) -> None:
        vectors = self.vectors
        builder = self.builder
        stores = [
            self._prepare_store(output, result, offsets) for output, result in enumerate(results)
        ]

        last_lane = builder.extract_element(self._load_mask(offsets), INTEGER(vectors.width - 1))
        word_after_outputs = self.first_output_word + len(results)
        filled_lanes = self._load_word(word_after_outputs)
        spill_limit = self._load_word(word_after_outputs + 1)
        must_not_spill = builder.icmp_signed(">", offsets[OUTPUT_ROW], spill_limit)
        has_padding = vectors.is_nan(last_lane)
        is_partial = builder.and_(must_not_spill, has_padding)

        with builder.if_else(is_partial, likely=False) as (if_partial, if_whole):
            with if_partial:
                for vector, pointer, element_bytes in stores:
                    staged = cgutils.alloca_once_value(builder, vector)
                    cgutils.raw_memcpy(builder, pointer, staged, filled_lanes, element_bytes)
            with if_whole:
                for vector, pointer, _ in stores:
                    vectors.store(vector, pointer)

    def _prepare_store(self, output: int, result: Any, offsets: Offsets) -> _OutputStore:
        """Convert a result to its array's type, and find its place in that array."""
        element, element_bytes = _ELEMENT_TYPES[self.plan.dtypes[output]]
        if element is not DOUBLE:
            result = self.builder.fptosi(result, ir.VectorType(element, self.vectors.width))
        address = self._load_word(self.first_output_word + output)
        pointer = self.vectors.pointer(address, offsets[OUTPUT_ROW], element)
        return _OutputStore(result, pointer, element_bytes)

    # Reading the kernel's arguments

    def _load_word(self, word: int) -> Any:
        return self.vectors.load_integer(self.builder.gep(self.words, [INTEGER(word)]))

    def _load_mask(self, offsets: Offsets) -> Any:
        address = self._load_word(self.mask_word)
        return self.vectors.load(self.vectors.pointer(address, offsets[MASK_ROW]))

    def _parameter_pointer(self, row: int, loop: int) -> Any:
        row_count = FIRST_TABLE_ROW + len(self.row_of_span)
        loop_count = len(self.plan.nests[-1].loops)
        flat_index = (self.nest_number * row_count + row) * loop_count + loop
        return self.builder.gep(self.parameters, [INTEGER(flat_index)])

    def _table_pointer(self, word: int, span: Loops, offsets: Offsets) -> Any:
        """A pointer to the current vector of the table whose address is in a word."""
        return self.vectors.pointer(self._load_word(word), offsets[self.row_of_span[span]])

    def _statistics_pointers(self, offsets: Offsets) -> list[Any]:
        plan = self.plan
        table_count = plan.output_count * len(initial_statistics(plan.locate))
        return [
            self._table_pointer(self.first_output_word + table, plan.statistics_span, offsets)
            for table in range(table_count)
        ]
