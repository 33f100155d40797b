"""The one plan to run, beside the plan in use; and how far it can be trusted."""

import math

import pandas as pd

from sensitivity.formatting import format_number, format_percent
from sensitivity.model.epq.plans import recommend
from sensitivity.model.epq.plans.recommend import Recommendation
from sensitivity.model.epq.plans.wording import EARLY_SHIPMENT_EXPLAINED
from sensitivity.report import decisions
from sensitivity.report.content import Block, Headline, KeyFigures, Section, Table
from sensitivity.report.plan_context import PlanContext
from sensitivity.report.sections import drivers, risk


def build_refusal(best: Recommendation, notes: tuple[str, ...]) -> Section:
    return Section("The answer", [*map(Headline, recommend.answer(best)), *notes])


def build_answer(context: PlanContext) -> Section:
    best, units = context.best, context.units
    instruction, saving = recommend.answer(best)
    key_figures = {}
    if context.follows_the_saving:
        verb = "Saved" if best.saving_against_today > 0 else "Lost"
        label = f"{verb} {units.per_time} against the plan in use"
        key_figures[label] = units.money(abs(best.saving_against_today))
        key_figures["The plant's own saving"] = units.money(best.producer_saving)
    else:
        key_figures[f"Cost {units.per_time}"] = units.money(best.cost)
    key_figures["Items a lot"] = format_number(best.lot_size or math.nan)
    ranges = "in your ranges" if context.own_ranges else "at ±20 %"
    key_figures[f"Chance that it fails or breaks a limit, {ranges}"] = format_percent(
        1 - context.is_allowed.mean()
    )
    table = pd.DataFrame(recommend.wording_of(best).side_by_side()).reset_index(names="Quantity")
    blocks: list[Block] = [
        Headline(instruction),
        KeyFigures(key_figures),
        saving,
        Table("plan", "The plan in figures", table, digits=3),
        EARLY_SHIPMENT_EXPLAINED,
        *recommend.remarks(best),
        context.trust(),
        *context.study.notes,
    ]
    return Section("The answer", blocks)


def build_risk(context: PlanContext) -> Section:
    held = "The plan stays as it is."
    if context.follows_the_saving:
        held = "Both the plan and the plan in use stay as they are."
    blocks: list[Block] = [
        f"{risk.opening(context)} {held}",
        risk.with_causes(context, context.chances()),
        *decisions.regions(context),
        *drivers.tornado_blocks(context, "plan", context.subject, context.tornado),
        *risk.spread(context),
    ]
    if not math.isnan(regret := context.regret()):
        blocks.append(
            "Where it is feasible and keeps to the limits, the plan costs on average "
            f"{context.per_time(regret)} more than the cheapest allowed plan in hindsight."
        )
    return Section(risk.TITLE, blocks)
