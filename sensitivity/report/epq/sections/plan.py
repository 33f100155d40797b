"""The one plan to run, beside the plan in use, and how far it can be trusted."""

import math

import pandas as pd

from sensitivity.formatting import format_number, format_percent
from sensitivity.model.epq.plans import recommend
from sensitivity.model.epq.plans.wording import EARLY_SHIPMENT_EXPLAINED
from sensitivity.report.content import ContentBlock, Headline, KeyFigures, ReportTable, Section
from sensitivity.report.epq.context import ScenarioContext
from sensitivity.report.epq.plan_context import PlanContext
from sensitivity.report.epq.sections import answer
from sensitivity.report.epq.sections.risk import failure_blocks_or_all_clear
from sensitivity.report.sections import drivers, risk


def build_refusal(context: ScenarioContext) -> Section:
    """The answer where the study's limits allow no plan."""
    headlines = [Headline(sentence) for sentence in recommend.answer_sentences(context.best)]
    return Section(answer.TITLE, [*headlines, *context.study.notes])


def build_answer(context: PlanContext) -> Section:
    best = context.best
    instruction, saving = recommend.answer_sentences(best)
    frame = pd.DataFrame(recommend.wording_of(best).side_by_side()).reset_index(names="Quantity")
    blocks: list[ContentBlock] = [
        Headline(instruction),
        _key_figures(context),
        saving,
        ReportTable("plan", "The plan in figures", frame, digits=3),
        EARLY_SHIPMENT_EXPLAINED,
        *recommend.note_sentences(best),
        context.summarize_risk(),
        *context.study.notes,
    ]
    return Section(answer.TITLE, blocks)


def _key_figures(context: PlanContext) -> KeyFigures:
    best = context.best
    units = context.units
    figures = {}
    if context.follows_the_saving:
        verb = "Saved" if best.saving_against_today > 0 else "Lost"
        label = f"{verb} {units.per_time} against the plan in use"
        figures[label] = units.money(abs(best.saving_against_today))
        figures["The plant's own saving"] = units.money(best.producer_saving)
    else:
        figures[f"Cost {units.per_time}"] = units.money(best.cost)
    figures["Items a lot"] = format_number(best.lot_size or math.nan)
    ranges = "in your ranges" if context.study_ranges else "at ±20 %"
    failing_share = 1 - context.is_allowed.mean()
    figures[f"Chance that it fails or breaks a limit, {ranges}"] = format_percent(failing_share)
    return KeyFigures(figures)


def build_risk(context: PlanContext) -> Section:
    if context.follows_the_saving:
        what_is_held = "Both the plan and the plan in use stay as they are."
    else:
        what_is_held = "The plan stays as it is."
    blocks: list[ContentBlock] = [
        f"{risk.explain_draws(context)} {what_is_held}",
        risk.add_causes(context, context.describe_chances()),
        *failure_blocks_or_all_clear(context),
        *drivers.tornado_blocks(context, "plan", context.output_words, context.tornado),
        *risk.spread_blocks(context),
    ]
    regret = context.mean_regret()
    if not math.isnan(regret):
        blocks.append(
            "Where it is feasible and keeps to the limits, the plan costs on average "
            f"{context.money_per_time(regret)} more than the cheapest allowed plan in hindsight."
        )
    return Section(risk.TITLE, blocks)
