"""The steps that a function was seen to take, and their replay in NumPy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epq_kernels.compiler.operations import OPERATIONS


class Step(NamedTuple):
    """One value, which is known by its place among the steps. A leaf has no operands."""

    operation: str
    operands: tuple[int, ...] = ()

    @property
    def gives_truth(self) -> bool:
        return bool(self.operands) and OPERATIONS[self.operation].gives_truth


LEAF = Step("leaf")


class Graph(NamedTuple):
    """The steps that lead to some results. Values stand apart, so a kernel serves for any."""

    steps: tuple[Step, ...]
    results: tuple[int, ...]
    leaves: Mapping[int, str | float]  # an input's name, or a constant

    def leaves_for(self, inputs: Mapping[str, Any]) -> dict[int, Any]:
        return {
            at: inputs[source] if isinstance(source, str) else np.float64(source)
            for at, source in self.leaves.items()
        }

    @np.errstate(all="ignore")
    def replay(self, leaves: Mapping[int, Any]) -> list[Any]:
        """The results by NumPy. Arrays are freed after their last use, so they stay in cache."""
        last_use = {each: at for at, step in enumerate(self.steps) for each in step.operands}
        values = dict(leaves)
        for at, (operation, operands) in enumerate(self.steps):
            if operands:
                values[at] = getattr(np, operation)(*self._operands(self.steps[at], values))
                for each in operands:
                    if last_use[each] == at and each not in self.results:
                        values.pop(each, None)
        return [values[each] for each in self.results]

    def _operands(self, step: Step, values: Mapping[int, Any]) -> Iterator[Any]:
        """As in a kernel, a truth value enters arithmetic as 0.0 or 1.0."""
        for position, at in enumerate(step.operands):
            is_condition = step.operation == "where" and position == 0
            needs_number = not (is_condition or step.gives_truth)
            yield 1.0 * values[at] if needs_number and self.steps[at].gives_truth else values[at]

    def with_sum(self, names: Sequence[str]) -> "Graph":
        """One more result: 0, plus these new inputs in turn."""
        steps, leaves = [*self.steps, LEAF], {**self.leaves, len(self.steps): 0.0}
        for name in names:
            leaves[len(steps)] = name
            steps += [LEAF, Step("add", (len(steps) - 1, len(steps)))]
        return Graph(tuple(steps), (*self.results, len(steps) - 1), leaves)


@dataclass(frozen=True)
class TracedFormulas:
    """Formulas that repeat a trace. They need nothing of the function, and never change with it.

    `text` spells out the steps and the constants, and so decides which are equal.
    """

    graph: Graph = field(compare=False)
    outputs: tuple[str, ...]
    text: str

    @classmethod
    def of(cls, graph: Graph, outputs: tuple[str, ...]) -> "TracedFormulas":
        steps = [(*step, graph.leaves.get(at)) for at, step in enumerate(graph.steps)]
        return cls(graph, outputs, repr((steps, graph.results)))

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        results = self.graph.replay(self.graph.leaves_for(inputs))
        return dict(zip(self.outputs, results, strict=True))
