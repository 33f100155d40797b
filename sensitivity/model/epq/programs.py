"""A model's traced steps as plain data, for an interpreter that knows no model."""

import json
from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import product
from string import Formatter
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from epq_kernels import plan_formulas
from epq_kernels.compiler.graph import Graph
from epq_kernels.compiler.trace import trace
from epq_kernels.formulas import cost_model
from sensitivity.model.categories import Categories, decoded
from sensitivity.model.distributions.families import Moments
from sensitivity.model.epq.feasibility import REASONS, SCRAP_REMEDY, Process
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.epq.plans.limits import ALL_LIMITS
from sensitivity.model.epq.plans.search import price_plans
from sensitivity.model.epq.scenario import CHOICES
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.interface import Model

Program: TypeAlias = dict[str, Any]

_CHECKED_POINTS = 4096
_OF_A_POLICY = ("cost", "lot_size", "installments", "cycle_time")
_OF_A_PLAN = ("plan_is_early", "plan_installments", "plan_lot_size")
_OF_A_REASON = sorted(
    {name for _, name, *_ in Formatter().parse(SCRAP_REMEDY.join(REASONS.values())) if name}
)


@cache
def scenario_programs() -> dict[str, Program]:
    """By `compare`, `expectation`, and whether the lot size is "fixed" or "free"."""
    outputs = [f"{name}_{policy}" for name in _OF_A_POLICY for policy in POLICIES]
    outputs += ["saving", "status", "early_wins", *_OF_A_REASON]
    programs = {}
    for compare, expectation, lot in product(
        CHOICES["compare"], CHOICES["expectation"], ("fixed", "free")
    ):
        inputs = [name for name in PARAMETERS if name != "lot_size" or lot == "fixed"]
        inputs += ["max_installments", *Moments._fields]
        graph = trace(partial(_with_verdict, compare, expectation), inputs, outputs)
        programs[f"{compare} {expectation} {lot}"] = _as_data(graph, outputs)
    return programs


@cache
def plan_programs() -> dict[str, Program]:
    """For each policy, the cheapest lot at the installments `tried`; and a plan's "figures"."""
    inputs = [
        *dict.fromkeys([*PARAMETERS, *Moments._fields, *ALL_LIMITS, "customer_stock_is_free"])
    ]
    programs = {}
    for policy in POLICIES:
        outputs = ["lot_size", "lot_cost"]
        graph = trace(partial(_cheapest_lot, policy == "n_plus_1"), [*inputs, "tried"], outputs)
        programs[policy] = _as_data(graph, outputs)
    outputs = [*plan_formulas.PlanFigures._fields, *(f"breaks_{name}" for name in ALL_LIMITS)]
    graph = trace(_figures, [*inputs, *_OF_A_PLAN], outputs)
    return programs | {"figures": _as_data(graph, outputs)}


def _cheapest_lot(has_early_shipment: bool, /, **inputs: Any) -> dict[str, Any]:
    given = plan_formulas.with_customer_stock_priced(SimpleNamespace(**inputs))
    terms = plan_formulas.lot_terms(given, has_early_shipment)
    lot, cost = plan_formulas.cheapest_lot(
        terms, plan_formulas.allowed_lots(given, terms), given.tried, given.tried
    )
    return {"lot_size": lot, "lot_cost": cost}


def _figures(**inputs: Any) -> dict[str, Any]:
    figures, broken = price_plans(inputs, *(inputs[name] for name in _OF_A_PLAN))
    return figures._asdict() | {f"breaks_{name}": each for name, each in broken.items()}


def function_program(model: Model, categories: Mapping[str, Categories]) -> Program | None:
    """With every input of the base free to move. None if the function cannot be traced.

    Each switch or label in `categories` is an input too, and its value is its place there.
    """
    generator = np.random.default_rng(0)
    values: dict[str, Any] = {}
    for name, today in model.point.items():  # as far as its slider goes
        moves = generator.uniform(-0.8, 1, _CHECKED_POINTS) * (abs(today) or 1)
        values[name] = np.full(_CHECKED_POINTS, today) if model.valid(name).whole else today + moves
    for name, own in categories.items():
        codes = generator.integers(len(own), size=_CHECKED_POINTS).astype(np.float64)
        codes[: len(own)] = range(len(own))  # labels are numbered as they first appear
        values[name] = decoded(codes, own)
    recorded = model.bind(values, None, is_grid=True).trace
    return _as_data(recorded.graph, recorded.outputs) if recorded else None


def _with_verdict(compare: str, expectation: str, /, **inputs: Any) -> dict[str, Any]:
    outputs = cost_model(compare, expectation, **inputs)
    process = Process(*(inputs[name] for name in Process._fields))
    outputs["early_wins"] = early_wins(outputs["saving"], outputs["cost_n"])
    return outputs | {name: getattr(process, name) for name in _OF_A_REASON}


def _as_data(graph: Graph, outputs: Sequence[str]) -> Program:
    """A step is NumPy's name and its operands' places. JSON has no NaN, so constants are text."""

    def leaf(source: str | float) -> list[str]:
        return ["input", source] if isinstance(source, str) else ["constant", json.dumps(source)]

    steps = [
        [operation, *operands] if operands else leaf(graph.leaves[at])
        for at, (operation, operands) in enumerate(graph.steps)
    ]
    return {"steps": steps, "results": dict(zip(outputs, graph.results, strict=True))}
