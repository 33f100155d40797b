"""Writes traced formulas as plain data, which `formulas.js` interprets in a report's page."""

import json
from collections.abc import Sequence
from typing import Any, TypeAlias

from epq_kernels.compiler.graph import Graph

Program: TypeAlias = dict[str, Any]


def as_program(graph: Graph, outputs: Sequence[str]) -> Program:
    """List a graph's steps, and the position of the step that gives each output.

    A step is ["input", name], ["constant", text], or the name of a NumPy function followed by the
    positions of its operands. Constants are text, since JSON has no NaN.
    """
    steps = [
        [operation, *operands] if operands else _leaf_step(graph.leaves[position])
        for position, (operation, operands) in enumerate(graph.steps)
    ]
    return {"steps": steps, "results": dict(zip(outputs, graph.results, strict=True))}


def _leaf_step(leaf: str | float) -> list[str]:
    if isinstance(leaf, str):
        return ["input", leaf]
    return ["constant", json.dumps(leaf)]
