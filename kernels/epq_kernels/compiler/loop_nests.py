"""Gives each step of a graph to the outermost loop that can hold it.

A costly step that an outer loop would only repeat is computed beforehand instead, into a table, by
a nest of loops of its own.

A plan follows from the graph, and from the axes along which each input varies. It never sees a
length or a value, so one kernel serves every grid of the same kind.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from epq_kernels.compiler.graph import Graph, Step
from epq_kernels.compiler.operations import DIVISION_COST, OPERATIONS

Loops: TypeAlias = tuple[int, ...]  # ascending; the outermost loop is number 0

_TYPICAL_AXIS_LENGTH = 8
# The work, in additions, that a table must save. One along a single loop stays in the cache.
_MIN_SAVING_OF_SHORT_TABLE = 2
_MIN_SAVING_OF_TABLE = DIVISION_COST


class LoopNest(NamedTuple):
    """Nested loops, and the steps that run inside them. Steps are given by their indices."""

    loops: Loops
    levels: tuple[tuple[int, ...], ...]  # the steps at each depth; depth 0 is before the first loop
    loaded: tuple[int, ...]  # the steps whose values are loaded from a table, and not computed
    results: tuple[int, ...]


class LoopPlan(NamedTuple):
    """All that a kernel is compiled from.

    Each nest but the last fills tables for the later ones. The last nest computes the outputs, and
    either stores them or reduces them to statistics.

    Attributes:
        spans: For each step, the loops along which its value varies.
        dtypes: The type of each array into which an output is stored. Empty for a reduction.
        kept_loops: The loops that a reduction keeps. None if the outputs are stored.
        locate: Whether a reduction also finds where its extremes are. The last result is then no
            output, but each point's flat position in the grid.
    """

    steps: tuple[Step, ...]
    spans: tuple[Loops, ...]
    nests: tuple[LoopNest, ...]
    dtypes: tuple[str, ...]
    kept_loops: Loops | None
    locate: bool

    @property
    def is_reduction(self) -> bool:
        return self.kept_loops is not None

    @property
    def output_count(self) -> int:
        result_count = len(self.nests[-1].results)
        return result_count - 1 if self.locate else result_count

    @property
    def statistics_span(self) -> Loops:
        """The span of the tables that hold a reduction's running statistics."""
        return self.kept_loops or ()

    @property
    def tables(self) -> list[int]:
        """The steps that have a table: the leaves, and the results of all nests but the last."""
        return sorted({index for nest in self.nests for index in nest.loaded})

    @property
    def table_spans(self) -> list[Loops]:
        """The distinct spans of all tables. Tables of the same span share their strides."""
        return sorted({self.spans[index] for index in self.tables} | {self.statistics_span})


def step_cost(step: Step) -> int:
    """The cost of a step, counted in additions. A leaf costs one load."""
    return 1 if step.is_leaf else OPERATIONS[step.operation].cost


def axes_of_steps(graph: Graph, input_axes: Mapping[Any, Sequence[int]]) -> list[frozenset[int]]:
    """The axes along which each step's value varies, given those of the inputs by name."""
    step_axes: list[frozenset[int]] = []
    for index, step in enumerate(graph.steps):
        axes = frozenset(input_axes.get(graph.leaves.get(index), ()))
        step_axes.append(axes.union(*(step_axes[operand] for operand in step.operands)))
    return step_axes


def depth_in(loops: Loops, span: Loops) -> int:
    """How many of a nest's loops must be entered before a value of this span is known."""
    return loops.index(span[-1]) + 1 if span else 0


def order_axes_by_work(
    graph: Graph, input_axes: Mapping[Any, Sequence[int]], axes: Sequence[int]
) -> tuple[int, ...]:
    """Order the axes from the outermost loop inwards, for a plan that is free to choose.

    The more work depends on an axis, the further out it goes, so that it changes less often.
    """
    step_axes = axes_of_steps(graph, input_axes)

    def sort_key(axis: int) -> tuple[int, list[int]]:
        dependent_steps = [index for index, varying in enumerate(step_axes) if axis in varying]
        work = sum(
            step_cost(graph.steps[index]) * _TYPICAL_AXIS_LENGTH ** len(step_axes[index])
            for index in dependent_steps
        )
        return -work, dependent_steps

    return tuple(sorted(axes, key=sort_key))


def plan_nests(
    graph: Graph, spans: Sequence[Loops], loops: Loops, max_table_loops: int
) -> tuple[LoopNest, ...]:
    """Plan the nest that computes the graph's results, preceded by those that fill its tables.

    No computed table spans more than `max_table_loops` loops.
    """
    worth_a_table = {
        index
        for index, span in enumerate(spans)
        if len(span) <= max_table_loops and _is_worth_a_table(graph, spans, index)
    }
    # The nests are planned backwards, from the last to the first.
    nests = [_plan_nest(graph, spans, worth_a_table, loops, graph.results)]
    unfilled = set(nests[0].loaded).difference(graph.leaves)
    while unfilled:
        # A nest loads only tables of fewer loops than its own. So once a span is the widest that
        # is left, all of its tables are known, and one nest can fill them.
        widest = max((spans[index] for index in unfilled), key=lambda span: (len(span), span))
        results = tuple(sorted(index for index in unfilled if spans[index] == widest))
        nest = _plan_nest(graph, spans, worth_a_table, widest, results)
        nests.append(nest)
        unfilled = unfilled.union(nest.loaded).difference(results, graph.leaves)
    return tuple(reversed(nests))


def _plan_nest(
    graph: Graph,
    spans: Sequence[Loops],
    worth_a_table: Collection[int],
    loops: Loops,
    results: tuple[int, ...],
) -> LoopNest:
    """Walk back from the results, and decide for each needed step whether to load or compute it."""
    levels: list[list[int]] = [[] for _ in range(len(loops) + 1)]
    loaded = []
    needed = set(results)
    for index in reversed(range(len(graph.steps))):
        if index not in needed:
            continue
        step = graph.steps[index]
        depth = depth_in(loops, spans[index])
        levels[depth].insert(0, index)
        # An enclosing loop along which the value does not vary would compute it again and again.
        is_repeated = spans[index] != loops[:depth]
        if step.is_leaf or (is_repeated and index in worth_a_table):
            loaded.append(index)
        else:
            needed.update(step.operands)
    return LoopNest(loops, tuple(map(tuple, levels)), tuple(loaded), results)


def _is_worth_a_table(graph: Graph, spans: Sequence[Loops], index: int) -> bool:
    """Whether a table for a step would save enough work.

    It saves the step itself, and the steps of the same span that lead to it. Operands of a smaller
    span do not count, since they can have tables of their own.
    """
    span = spans[index]
    min_saving = _MIN_SAVING_OF_SHORT_TABLE if len(span) == 1 else _MIN_SAVING_OF_TABLE
    saving = 0
    counted = set()
    to_visit = [index]
    while to_visit and saving < min_saving:
        current = to_visit.pop()
        step = graph.steps[current]
        if current not in counted and spans[current] == span and not step.is_leaf:
            counted.add(current)
            saving += step_cost(step)
            to_visit += step.operands
    return saving >= min_saving
