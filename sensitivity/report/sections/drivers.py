"""What moves the answer when one input changes at a time."""

import math
from functools import partial

import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.analysis.elasticities import elasticities
from sensitivity.analysis.one_at_a_time import one_at_a_time
from sensitivity.analysis.tornado import tornado
from sensitivity.formatting import format_number
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.report.content import Block, Picture, Section, Table
from sensitivity.report.context import ReportContext, capitalized, leaders

_MOST_TORNADOES = 4
_TORNADO_COLUMNS = {
    "low": "Low value",
    "high": "High value",
    "at_low": "Result at low",
    "at_high": "Result at high",
    "swing": "Swing",
}


def build(context: ReportContext) -> Section:
    blocks: list[Block] = [
        "Each input moves alone, "
        + (
            "over its range in the study"
            if context.own_ranges
            else "by up to ±20 %, since no ranges were given"
        )
        + ". The longer the bar, the more the input matters. A bar stops where the "
        + ("plan would no longer be feasible" if context.is_built_in else "model gives no value")
        + ", and also covers a highest or lowest point between the two ends.",
        context.held_fixed,
    ]
    if context.is_built_in:
        blocks += _plan_tornadoes(context)
    else:
        blocks = [_base_point(context), *blocks, *_own_tornadoes(context)]
    title = f"What drives the {'comparison' if context.study.asks_for_a_plan else 'answer'}"
    if context.model.base_values:  # switches and labels cannot change by a percentage
        blocks += [*_spider(context), *_elasticities(context)]
    return Section(title, blocks)


def _plan_tornadoes(context: ReportContext) -> list[Block]:
    policy = context.solution.require()
    blocks: list[Block] = [
        "Here “the saving” is that of policy n+1 over policy n."
        if context.study.asks_for_a_plan
        else "",
    ]
    if policy == "n" and context.base.compare == "same_shipments":
        blocks.append(
            "In these charts, the installments are the count in the study, one fewer than "
            "policy n uses."
        )
    if context.output == "saving":
        blocks += tornado_blocks(context, "saving", "the saving", context.tornado)
    costs = context.swings(f"cost_{policy}")
    blocks += tornado_blocks(context, "cost", f"the cost of {POLICIES[policy]}", costs)
    ranges, tied = (
        {name: given for name, given in each.items() if name != "lot_size"}
        for each in (context.ranges, context.tied)
    )
    if ranges and "lot_size" not in context.ties.roots(tied):
        free = context.base.replace(lot_size=None)
        lots = tornado(free, ranges, output=f"lot_size_{policy}", tied=tied)
        blocks += tornado_blocks(
            context, "lot-size", f"the best lot size of {POLICIES[policy]}", lots
        )
    return blocks


def _base_point(context: ReportContext) -> Table:
    inputs = {
        **context.model.base_values,
        **{n: float(v) for n, v in context.ties.values({}).items()},
    }
    settings = {name: str(context.model.base_categories[name]) for name in context.categories}
    rows = [
        (role, context.label(name), value, context.labels.quantity(name).unit())
        for role, values in (("Input", {**inputs, **settings}), ("Output", context.today))
        for name, value in values.items()
    ]
    return Table(
        "base", "Today", pd.DataFrame(rows, columns=["Role", "Name", "Value", "Unit"]), digits=6
    )


def _own_tornadoes(context: ReportContext) -> list[Block]:
    others = [
        n for n, value in context.today.items() if n != context.output and not math.isnan(value)
    ]
    results = [context.tornado, *map(context.swings, others[: _MOST_TORNADOES - 1])]
    return [
        block
        for count, result in enumerate(results, 1)
        for block in tornado_blocks(
            context, str(count), context.named(result.attrs["output"]), result
        )
    ]


def _labels(context: ReportContext, result: xr.Dataset) -> list[str]:
    return list(map(context.label, result["parameter"].values))


def tornado_blocks(
    context: ReportContext, name: str, subject: str, result: xr.Dataset
) -> list[Block]:
    reading = f"None of the inputs that were varied moves {subject}."
    for leader in leaders(result["swing"], 1):
        bar = result.sel(parameter=leader)
        span = context.between(float(bar["minimum"]), float(bar["maximum"]), result.attrs["output"])
        span = "without bound, near a point where it has no value" if bar["is_unbounded"] else span
        reading = f"The longest bar is for {context.words(leader)}, which moves {subject} {span}."
    columns = {label: result[key].values for key, label in _TORNADO_COLUMNS.items()}
    frame = pd.DataFrame({"Input": _labels(context, result)} | columns)
    for end in ("low", "high") if "low_label" in result else ():
        pairs = zip(result[f"{end}_label"].values, result[end].values, strict=True)
        frame[_TORNADO_COLUMNS[end]] = [label or value for label, value in pairs]
    shown = frame
    if result["is_unbounded"].any():
        swings = frame["Swing"].astype(object).mask(result["is_unbounded"].values, "without bound")
        shown = frame.assign(Swing=swings)
    return [
        Picture(
            f"tornado-{name}",
            f"What moves {subject}",
            partial(plot.tornado, result, units=context.units),
            reading,
            f"Tornado chart: for each input, bars from today's value of {subject} to its value "
            "at the input's low and high end, longest first.",
        ),
        Table(f"tornado-{name}", f"Swings of {subject}", shown, folded=True, for_programs=frame),
    ]


def _spider(context: ReportContext) -> list[Block]:
    result = one_at_a_time(context.model, output=context.output, tied=context.tied)
    values = result[context.output]
    spans = values.fillna(result.attrs["base_value"])
    reading = f"No input changes {context.subject}."
    for leader in leaders(spans.max("change") - spans.min("change"), 1):
        reading = (
            f"Over ±50 %, {context.subject} changes most with {context.words(leader)}; a line that "
            "ends early has left the feasible or valid range."
        )
    columns = {
        f"{change:+g} %": values.sel(change=change).values for change in result["change"].values
    }
    return [
        Picture(
            "spider",
            "Larger changes",
            partial(plot.spider, result, units=context.units),
            reading,
            f"Spider plot: one line for each input, showing {context.subject} as that input "
            "changes from −50 % to +50 %.",
        ),
        Table(
            "one-at-a-time",
            f"{capitalized(context.subject)} as each input changes",
            pd.DataFrame({"Input": _labels(context, result)} | columns),
            folded=True,
        ),
    ]


def _elasticities(context: ReportContext) -> list[Block]:
    result = elasticities(context.model, output=context.output, tied=context.tied)
    reading = f"No elasticity can be given, since {context.subject} is 0 or does not move."
    if result["is_doubtful"].any():
        reading = f"No elasticity can be trusted, since {context.subject} moves in steps."
    for leader in leaders(result["elasticity"].where(~result["is_doubtful"]), 1):
        row = result.sel(parameter=leader)
        direction = "raises" if row["derivative"] * row["base"] > 0 else "lowers"
        reading = (
            f"A rise of 1 % in {context.words(leader)} "
            f"{direction} {context.subject} by about "
            f"{format_number(abs(float(row['elasticity'])), 2)} %, the strongest such effect."
        )
    frame = pd.DataFrame(
        {
            "Input": _labels(context, result),
            "Today": result["base"].values,
            "Elasticity": result["elasticity"].values,
        }
    )
    return [
        Picture(
            "elasticities",
            "Small changes",
            partial(plot.elasticities, result, units=context.units),
            reading,
            f"Bar chart of the percentage change in {context.subject} for a 1 % rise in "
            "each input.",
        ),
        Table("elasticities", f"Elasticities of {context.subject}", frame, folded=True),
    ]
