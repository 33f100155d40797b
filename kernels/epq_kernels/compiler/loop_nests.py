"""Gives each step of a graph to the outermost loop that can hold it.

A plan follows from the graph, and from which axes each input varies along. It never sees a length
or a value, so one kernel serves every grid of the same kind.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from epq_kernels.compiler.graph import Graph, Step
from epq_kernels.compiler.operations import DIVISION_COST, OPERATIONS

Loops: TypeAlias = tuple[int, ...]  # ascending; the outermost loop is number 0

_TYPICAL_LENGTH = 8  # of an axis


class LoopNest(NamedTuple):
    """Nested loops, and the values found before the first of them and inside each."""

    loops: Loops
    levels: tuple[tuple[int, ...], ...]
    reads: tuple[int, ...]  # the values that it loads rather than computes
    results: tuple[int, ...]


class LoopPlan(NamedTuple):
    """All that a kernel is compiled from. Each nest fills tables for the later ones.

    The last nest stores its results in arrays of `dtypes`, or else tallies them over all loops but
    those `kept`. With `locate`, the last result is not tallied: it is each point's position.
    """

    steps: tuple[Step, ...]
    spans: tuple[Loops, ...]  # the loops with which each value changes
    nests: tuple[LoopNest, ...]
    dtypes: tuple[str, ...]
    kept: Loops | None
    locate: bool

    @property
    def tallied(self) -> int:
        """How many outputs are tallied."""
        return len(self.nests[-1].results) - self.locate

    @property
    def tables(self) -> list[int]:
        """The values that are held in memory: the leaves, and the results of earlier nests."""
        return sorted({value for nest in self.nests for value in nest.reads})

    @property
    def table_spans(self) -> list[Loops]:
        """Tables of one span share their strides. A tally's statistics are tables too."""
        return sorted({self.spans[value] for value in self.tables} | {self.kept or ()})


def cost(step: Step) -> int:
    """In additions. A leaf costs its load."""
    return OPERATIONS[step.operation].cost if step.operands else 1


def dependence(graph: Graph, axes_of: Mapping[Any, Loops]) -> list[frozenset[int]]:
    """The axes along which each value varies, given those of the inputs by name."""
    found: list[frozenset[int]] = []
    for value, step in enumerate(graph.steps):
        own = axes_of.get(graph.leaves.get(value), ())
        found.append(frozenset(own).union(*(found[operand] for operand in step.operands)))
    return found


def depth_in(loops: Loops, span: Loops) -> int:
    """How many loops must be entered before a value of this span is known."""
    return loops.index(span[-1]) + 1 if span else 0


def dearest_first(graph: Graph, axes_of: Mapping[Any, Loops], axes: Sequence[int]) -> Loops:
    """The loop order for a free choice: the more work a step along an axis undoes, the rarer."""
    varies = dependence(graph, axes_of)

    def rank(axis: int) -> tuple[int, list[int]]:
        moved = [value for value, along in enumerate(varies) if axis in along]
        work = (cost(graph.steps[at]) * _TYPICAL_LENGTH ** len(varies[at]) for at in moved)
        return -sum(work), moved

    return tuple(sorted(axes, key=rank))


def plan_nests(
    graph: Graph, spans: Sequence[Loops], loops: Loops, longest: int
) -> tuple[LoopNest, ...]:
    """The nest that gives the results, preceded by those that fill its tables.

    No table spans more than `longest` loops.
    """
    dear = {
        at for at, span in enumerate(spans) if len(span) <= longest and _is_dear(graph, spans, at)
    }
    nests = [_nest(graph, spans, dear, loops, graph.results)]
    waiting = set(nests[0].reads) - set(graph.leaves)
    while waiting:
        # A nest reads only tables of fewer loops, so by its turn a span is complete.
        widest = max((spans[value] for value in waiting), key=lambda span: (len(span), span))
        results = tuple(sorted(value for value in waiting if spans[value] == widest))
        nests.append(_nest(graph, spans, dear, widest, results))
        waiting = waiting.union(nests[-1].reads).difference(results, graph.leaves)
    return tuple(reversed(nests))


def _nest(
    graph: Graph,
    spans: Sequence[Loops],
    dear: Collection[int],
    loops: Loops,
    results: tuple[int, ...],
) -> LoopNest:
    levels: list[list[int]] = [[] for _ in range(len(loops) + 1)]
    needed, reads = set(results), []
    for value in reversed(range(len(graph.steps))):
        if value in needed:
            span, operands = spans[value], graph.steps[value].operands
            depth = depth_in(loops, span)
            levels[depth].insert(0, value)
            is_repeated = span != loops[:depth]  # by an outer loop with which it does not change
            if not operands or (is_repeated and value in dear):
                reads.append(value)
            else:
                needed.update(operands)
    return LoopNest(loops, tuple(map(tuple, levels)), tuple(reads), results)


def _is_dear(graph: Graph, spans: Sequence[Loops], value: int) -> bool:
    """Whether a table saves enough. Operands of a smaller span can have tables of their own."""
    enough = 2 if len(spans[value]) == 1 else DIVISION_COST  # a table of one loop stays in cache
    waiting, seen, total = [value], set(), 0
    while waiting and total < enough:
        at = waiting.pop()
        if at not in seen and spans[at] == spans[value] and graph.steps[at].operands:
            seen.add(at)
            total += cost(graph.steps[at])
            waiting += graph.steps[at].operands
    return total >= enough
