"""Traces the built-in formulas into the programs that a report's what-if runs in the browser."""

from functools import cache, partial
from itertools import product
from string import Formatter
from types import SimpleNamespace
from typing import Any

from epq_kernels import plan_formulas
from epq_kernels.compiler.trace import trace
from epq_kernels.formulas import cost_model
from sensitivity.model.distributions.base import Moments
from sensitivity.model.epq.feasibility import REASONS, SCRAP_REMEDY, FeasibilityInputs
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.epq.plans.best_plans import price_plans
from sensitivity.model.epq.plans.limits import ALL_LIMITS
from sensitivity.model.epq.scenario import SETTING_CHOICES
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.programs import Program, as_program

_POLICY_OUTPUTS = ("cost", "lot_size", "installments", "cycle_time")
_PLAN_INPUTS = ("plan_is_early", "plan_installments", "plan_lot_size")


@cache
def scenario_programs() -> dict[str, Program]:
    """The programs that compare the two policies, under keys such as "best exact free".

    A key names the scenario's `compare`, its `expectation`, and whether its lot size is "fixed" or
    "free".
    """
    outputs = [f"{name}_{policy}" for name in _POLICY_OUTPUTS for policy in POLICIES]
    outputs += ["saving", "status", "early_wins", *_reason_fields()]
    programs = {}
    for compare, expectation, lot in product(
        SETTING_CHOICES["compare"], SETTING_CHOICES["expectation"], ("fixed", "free")
    ):
        inputs = [*PARAMETERS, "max_installments", *Moments._fields]
        if lot == "free":
            inputs.remove("lot_size")
        graph = trace(partial(_compare_policies, compare, expectation), inputs, outputs)
        programs[f"{compare} {expectation} {lot}"] = as_program(graph, outputs)
    return programs


@cache
def plan_programs() -> dict[str, Program]:
    """The programs with which the page searches for the cheapest allowed plan.

    The one under each policy's name gives the cheapest lot for the number of installments in the
    input `tried`. The one under "figures" prices a given plan, and says which limits it breaks.
    """
    names = [*PARAMETERS, *Moments._fields, *ALL_LIMITS, "customer_stock_is_free"]
    inputs = list(dict.fromkeys(names))  # `lot_size` is both a parameter and a limit
    programs = {}
    for policy in POLICIES:
        outputs = ["lot_size", "lot_cost"]
        graph = trace(partial(_cheapest_lot, policy == "n_plus_1"), [*inputs, "tried"], outputs)
        programs[policy] = as_program(graph, outputs)
    outputs = [*plan_formulas.PlanFigures._fields, *(f"breaks_{name}" for name in ALL_LIMITS)]
    graph = trace(_price_plan, [*inputs, *_PLAN_INPUTS], outputs)
    programs["figures"] = as_program(graph, outputs)
    return programs


def _reason_fields() -> list[str]:
    """The names in braces within the sentences that explain an infeasible scenario."""
    templates = " ".join([*REASONS.values(), SCRAP_REMEDY])
    return sorted({name for _, name, _, _ in Formatter().parse(templates) if name})


def _compare_policies(compare: str, expectation: str, /, **inputs: Any) -> dict[str, Any]:
    """The cost model's outputs, with the winner and the numbers that a reason needs."""
    outputs = cost_model(compare, expectation, **inputs)
    process = FeasibilityInputs(*(inputs[name] for name in FeasibilityInputs._fields))
    outputs["early_wins"] = early_wins(outputs["saving"], outputs["cost_n"])
    return outputs | {name: getattr(process, name) for name in _reason_fields()}


def _cheapest_lot(has_early_shipment: bool, /, **inputs: Any) -> dict[str, Any]:
    given = plan_formulas.with_customer_stock_priced(SimpleNamespace(**inputs))
    terms = plan_formulas.lot_terms(given, has_early_shipment)
    allowed = plan_formulas.allowed_lots(given, terms)
    lot_size, lot_cost = plan_formulas.cheapest_lot(terms, allowed, given.tried, given.tried)
    return {"lot_size": lot_size, "lot_cost": lot_cost}


def _price_plan(**inputs: Any) -> dict[str, Any]:
    figures, broken = price_plans(inputs, *(inputs[name] for name in _PLAN_INPUTS))
    return figures._asdict() | {f"breaks_{name}": is_broken for name, is_broken in broken.items()}
