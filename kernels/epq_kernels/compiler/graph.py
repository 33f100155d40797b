"""The steps that a function was seen to take, and their replay in NumPy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epq_kernels.compiler.operations import OPERATIONS


class Step(NamedTuple):
    """One operation on the values of earlier steps. A leaf has no operands."""

    operation: str  # a key of `OPERATIONS`, or "leaf"
    operands: tuple[int, ...] = ()  # indices of steps

    @property
    def is_leaf(self) -> bool:
        return not self.operands

    @property
    def gives_truth(self) -> bool:
        return bool(self.operands) and OPERATIONS[self.operation].gives_truth


LEAF = Step("leaf")


class Graph(NamedTuple):
    """The steps that lead to some results, with each step after its operands.

    Inputs and constants are kept apart from the steps, so that one kernel serves all their values.
    """

    steps: tuple[Step, ...]
    results: tuple[int, ...]  # indices of steps
    leaves: Mapping[int, str | float]  # for each leaf's index, an input's name or a constant

    def leaf_values(self, inputs: Mapping[str, Any]) -> dict[int, Any]:
        """The value of each leaf, by its index."""
        return {
            index: inputs[source] if isinstance(source, str) else np.float64(source)
            for index, source in self.leaves.items()
        }

    @np.errstate(all="ignore")
    def replay(self, leaf_values: Mapping[int, Any]) -> list[Any]:
        """Compute the results with NumPy.

        Each array is freed after its last use, so that the live ones stay in the cache.
        """
        last_use = {
            operand: index for index, step in enumerate(self.steps) for operand in step.operands
        }
        values = dict(leaf_values)
        for index, step in enumerate(self.steps):
            if not step.operands:
                continue
            values[index] = getattr(np, step.operation)(*self._operand_values(step, values))
            for operand in step.operands:
                if last_use[operand] == index and operand not in self.results:
                    values.pop(operand, None)
        return [values[index] for index in self.results]

    def _operand_values(self, step: Step, values: Mapping[int, Any]) -> Iterator[Any]:
        """Yield a step's operands. As in a kernel, a truth value enters arithmetic as a float."""
        for position, operand in enumerate(step.operands):
            is_condition = step.operation == "where" and position == 0
            needs_number = not (is_condition or step.gives_truth)
            if needs_number and self.steps[operand].gives_truth:
                yield 1.0 * values[operand]
            else:
                yield values[operand]

    def with_sum_of_inputs(self, names: Sequence[str]) -> "Graph":
        """This graph with one more result: the sum of some new inputs, added to 0 in turn."""
        steps = list(self.steps)
        leaves = dict(self.leaves)

        def append(step: Step) -> int:
            steps.append(step)
            return len(steps) - 1

        total = append(LEAF)
        leaves[total] = 0.0
        for name in names:
            term = append(LEAF)
            leaves[term] = name
            total = append(Step("add", (total, term)))
        return Graph(tuple(steps), (*self.results, total), leaves)


@dataclass(frozen=True)
class TracedFormulas:
    """Formulas that replay a trace. They hold nothing of the function, so they never change.

    `text` spells out the steps and the constants. It decides which traces are equal, and stores
    keep its hash.
    """

    graph: Graph = field(compare=False)
    outputs: tuple[str, ...]
    text: str

    @classmethod
    def from_graph(cls, graph: Graph, outputs: tuple[str, ...]) -> "TracedFormulas":
        steps = [(*step, graph.leaves.get(index)) for index, step in enumerate(graph.steps)]
        return cls(graph, outputs, repr((steps, graph.results)))

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        results = self.graph.replay(self.graph.leaf_values(inputs))
        return dict(zip(self.outputs, results, strict=True))
