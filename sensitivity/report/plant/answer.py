"""The opening of a plant's page: what the plans save, and what to check first."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sensitivity.analysis.sampling.default_ranges import DEFAULT_SPREAD
from sensitivity.formatting import format_number, format_percent
from sensitivity.model.epq.plans.best_plans import BestPlans
from sensitivity.model.units import Units
from sensitivity.planning.table_plan import TablePlan
from sensitivity.planning.wording import summary
from sensitivity.report.content import Bullets, ContentBlock, Heading, Headline, KeyFigures, Section
from sensitivity.report.plant.risk import PlantRisk


def build(plan: TablePlan, risk: PlantRisk) -> Section:
    headline, *paragraphs = summary.lead_sentences(plan)
    if plan.recommended:
        figures = _figures_of_recommended_plans(plan.recommended.plans, plan.units)
    else:
        figures = _figures_of_shared_line(plan)
    fail = "fail" if plan.line else "fail or break a limit"
    label = f"Plans that {fail} at ±{format_percent(DEFAULT_SPREAD)} demand"
    figures[label] = format_number(risk.fragile_count)

    blocks: list[ContentBlock] = [Headline(headline), KeyFigures(figures)]
    if plan.warnings:
        blocks.append(Bullets("First check these in the file", tuple(plan.warnings)))
        blocks.append(Heading("What else to know"))
    blocks += [
        *paragraphs,
        risk.describe_weakest_plan(),
        "For one product's full report, with its ranges and risks, run the same command with "
        "--product and its name.",
    ]
    return Section("The answer", blocks)


def _figures_of_recommended_plans(plans: BestPlans, units: Units) -> dict[str, str]:
    if np.isfinite(plans.saving).any():
        figures = _saving_figure(np.nansum(plans.saving), units)
        figures["The plant's own saving"] = units.money(np.nansum(plans.producer_saving))
    else:
        figures = {f"Cost {units.per_time}": _format_total(plans, "cost", units.money)}
    three_digits = partial(format_number, digits=3)
    figures[f"Changeovers {units.per_time}"] = _format_total(plans, "changeovers", three_digits)
    figures["Money tied up in stock"] = _format_total(plans, "stock_value", units.money)
    return figures


def _format_total(plans: BestPlans, figure: str, format_value: Callable[[float], str]) -> str:
    """Total one figure of the plans. Where there are plans in use, write it as "before → after"."""
    recommended = getattr(plans.best, figure)
    is_compared = np.isfinite(plans.saving)
    if not is_compared.any():
        return format_value(np.nansum(recommended))
    before = getattr(plans.in_use, figure)[is_compared].sum()
    after = recommended[is_compared].sum()
    return f"{format_value(before)} →\u00a0{format_value(after)}"


def _figures_of_shared_line(plan: TablePlan) -> dict[str, str]:
    frame = plan.frame
    units = plan.units
    figures = {f"Cost {units.per_time}": units.money(frame["recommended_cost"].sum())}
    if plan.is_against_today:
        # Losses count too, since no product can keep its plan by itself.
        figures |= _saving_figure(frame["saving_against_today"].sum(), units)
    figures["The line's load"] = format_percent(frame["line_load"].sum())
    return figures


def _saving_figure(saving: float, units: Units) -> dict[str, str]:
    verb = "Saved" if saving >= 0 else "Lost"
    return {f"{verb} {units.per_time} against the plans in use": units.money(abs(saving))}
