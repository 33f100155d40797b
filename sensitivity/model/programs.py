"""Traced steps as plain data, for an interpreter that knows no model."""

import json
from collections.abc import Sequence
from typing import Any, TypeAlias

from epq_kernels.compiler.graph import Graph

Program: TypeAlias = dict[str, Any]


def as_program(graph: Graph, outputs: Sequence[str]) -> Program:
    """A step is NumPy's name and its operands' places. JSON has no NaN, so constants are text."""

    def leaf(source: str | float) -> list[str]:
        return ["input", source] if isinstance(source, str) else ["constant", json.dumps(source)]

    steps = [
        [operation, *operands] if operands else leaf(graph.leaves[at])
        for at, (operation, operands) in enumerate(graph.steps)
    ]
    return {"steps": steps, "results": dict(zip(outputs, graph.results, strict=True))}
