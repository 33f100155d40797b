"""A model's traced steps as plain data, for an interpreter that knows no model."""

from functools import cache, partial
from itertools import product
from string import Formatter
from types import SimpleNamespace
from typing import Any

from epq_kernels import plan_formulas
from epq_kernels.compiler.trace import trace
from epq_kernels.formulas import cost_model
from sensitivity.model.distributions.base import Moments
from sensitivity.model.epq.feasibility import REASONS, SCRAP_REMEDY, Process
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.epq.plans.limits import ALL_LIMITS
from sensitivity.model.epq.plans.search import price_plans
from sensitivity.model.epq.scenario import SETTING_CHOICES
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.programs import Program, as_program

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
        SETTING_CHOICES["compare"], SETTING_CHOICES["expectation"], ("fixed", "free")
    ):
        inputs = [name for name in PARAMETERS if name != "lot_size" or lot == "fixed"]
        inputs += ["max_installments", *Moments._fields]
        graph = trace(partial(_with_verdict, compare, expectation), inputs, outputs)
        programs[f"{compare} {expectation} {lot}"] = as_program(graph, outputs)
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
        programs[policy] = as_program(graph, outputs)
    outputs = [*plan_formulas.PlanFigures._fields, *(f"breaks_{name}" for name in ALL_LIMITS)]
    graph = trace(_figures, [*inputs, *_OF_A_PLAN], outputs)
    return programs | {"figures": as_program(graph, outputs)}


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


def _with_verdict(compare: str, expectation: str, /, **inputs: Any) -> dict[str, Any]:
    outputs = cost_model(compare, expectation, **inputs)
    process = Process(*(inputs[name] for name in Process._fields))
    outputs["early_wins"] = early_wins(outputs["saving"], outputs["cost_n"])
    return outputs | {name: getattr(process, name) for name in _OF_A_REASON}
