"""What moves the answer when one input changes at a time."""

import math
from functools import partial

import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.analysis.elasticities import elasticities
from sensitivity.analysis.one_at_a_time import one_at_a_time
from sensitivity.analysis.tornado import tornado
from sensitivity.formatting import number
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.report.content import Block, Picture, Section, Table
from sensitivity.report.context import Inquiry, capitalized, leaders

_MOST_TORNADOES = 4
_TORNADO_COLUMNS = {
    "low": "Low value",
    "high": "High value",
    "at_low": "Result at low",
    "at_high": "Result at high",
    "swing": "Swing",
}


def build(inquiry: Inquiry) -> Section:
    blocks: list[Block] = [
        "Each input moves alone, "
        + (
            "over its range in the study"
            if inquiry.own_ranges
            else "by up to ±20 %, since no ranges were given"
        )
        + ". The longer the bar, the more the input matters. A bar stops where the "
        + ("plan would no longer be feasible" if inquiry.is_built_in else "model gives no value")
        + ", and also covers a highest or lowest point between the two ends.",
        inquiry.held_fixed,
    ]
    if inquiry.is_built_in:
        blocks += _plan_tornadoes(inquiry)
    else:
        blocks = [_base_point(inquiry), *blocks, *_own_tornadoes(inquiry)]
    title = f"What drives the {'comparison' if inquiry.study.asks_for_a_plan else 'answer'}"
    if inquiry.model.point:  # switches and labels cannot change by a percentage
        blocks += [*_spider(inquiry), *_elasticities(inquiry)]
    return Section(title, blocks)


def _plan_tornadoes(inquiry: Inquiry) -> list[Block]:
    policy = inquiry.solution.require()
    blocks: list[Block] = [
        "Here “the saving” is that of policy n+1 over policy n."
        if inquiry.study.asks_for_a_plan
        else "",
    ]
    if policy == "n" and inquiry.base.compare == "same_shipments":
        blocks.append(
            "In these charts, the installments are the count in the study, one fewer than "
            "policy n uses."
        )
    if inquiry.output == "saving":
        blocks += tornado_blocks(inquiry, "saving", "the saving", inquiry.tornado)
    costs = inquiry.swings(f"cost_{policy}")
    blocks += tornado_blocks(inquiry, "cost", f"the cost of {POLICIES[policy]}", costs)
    ranges, tied = (
        {name: given for name, given in each.items() if name != "lot_size"}
        for each in (inquiry.ranges, inquiry.tied)
    )
    if ranges and "lot_size" not in inquiry.ties.roots(tied):
        free = inquiry.base.replace(lot_size=None)
        lots = tornado(free, ranges, output=f"lot_size_{policy}", tied=tied)
        blocks += tornado_blocks(
            inquiry, "lot-size", f"the best lot size of {POLICIES[policy]}", lots
        )
    return blocks


def _base_point(inquiry: Inquiry) -> Table:
    inputs = {**inquiry.model.point, **{n: float(v) for n, v in inquiry.ties.values({}).items()}}
    settings = {name: str(inquiry.model.settings[name]) for name in inquiry.categories}
    rows = [
        (role, inquiry.label(name), value, inquiry.labels.quantity(name).unit())
        for role, values in (("Input", {**inputs, **settings}), ("Output", inquiry.today))
        for name, value in values.items()
    ]
    return Table(
        "base", "Today", pd.DataFrame(rows, columns=["Role", "Name", "Value", "Unit"]), digits=6
    )


def _own_tornadoes(inquiry: Inquiry) -> list[Block]:
    others = [
        n for n, value in inquiry.today.items() if n != inquiry.output and not math.isnan(value)
    ]
    results = [inquiry.tornado, *map(inquiry.swings, others[: _MOST_TORNADOES - 1])]
    return [
        block
        for count, result in enumerate(results, 1)
        for block in tornado_blocks(
            inquiry, str(count), inquiry.named(result.attrs["output"]), result
        )
    ]


def _labels(inquiry: Inquiry, result: xr.Dataset) -> list[str]:
    return list(map(inquiry.label, result["parameter"].values))


def tornado_blocks(inquiry: Inquiry, name: str, subject: str, result: xr.Dataset) -> list[Block]:
    reading = f"None of the inputs that were varied moves {subject}."
    for leader in leaders(result["swing"], 1):
        bar = result.sel(parameter=leader)
        span = inquiry.between(float(bar["minimum"]), float(bar["maximum"]), result.attrs["output"])
        span = "without bound, near a point where it has no value" if bar["is_unbounded"] else span
        reading = f"The longest bar is for {inquiry.words(leader)}, which moves {subject} {span}."
    columns = {label: result[key].values for key, label in _TORNADO_COLUMNS.items()}
    frame = pd.DataFrame({"Input": _labels(inquiry, result)} | columns)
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
            partial(plot.tornado, result, units=inquiry.units),
            reading,
            f"Tornado chart: for each input, bars from today's value of {subject} to its value "
            "at the input's low and high end, longest first.",
        ),
        Table(f"tornado-{name}", f"Swings of {subject}", shown, folded=True, for_programs=frame),
    ]


def _spider(inquiry: Inquiry) -> list[Block]:
    result = one_at_a_time(inquiry.model, output=inquiry.output, tied=inquiry.tied)
    values = result[inquiry.output]
    spans = values.fillna(result.attrs["base_value"])
    reading = f"No input changes {inquiry.subject}."
    for leader in leaders(spans.max("change") - spans.min("change"), 1):
        reading = (
            f"Over ±50 %, {inquiry.subject} changes most with {inquiry.words(leader)}; a line that "
            "ends early has left the feasible or valid range."
        )
    columns = {
        f"{change:+g} %": values.sel(change=change).values for change in result["change"].values
    }
    return [
        Picture(
            "spider",
            "Larger changes",
            partial(plot.spider, result, units=inquiry.units),
            reading,
            f"Spider plot: one line for each input, showing {inquiry.subject} as that input "
            "changes from −50 % to +50 %.",
        ),
        Table(
            "one-at-a-time",
            f"{capitalized(inquiry.subject)} as each input changes",
            pd.DataFrame({"Input": _labels(inquiry, result)} | columns),
            folded=True,
        ),
    ]


def _elasticities(inquiry: Inquiry) -> list[Block]:
    result = elasticities(inquiry.model, output=inquiry.output, tied=inquiry.tied)
    reading = f"No elasticity can be given, since {inquiry.subject} is 0 or does not move."
    if result["is_doubtful"].any():
        reading = f"No elasticity can be trusted, since {inquiry.subject} moves in steps."
    for leader in leaders(result["elasticity"].where(~result["is_doubtful"]), 1):
        row = result.sel(parameter=leader)
        direction = "raises" if row["derivative"] * row["base"] > 0 else "lowers"
        reading = (
            f"A rise of 1 % in {inquiry.words(leader)} "
            f"{direction} {inquiry.subject} by about "
            f"{number(abs(float(row['elasticity'])), 2)} %, the strongest such effect."
        )
    frame = pd.DataFrame(
        {
            "Input": _labels(inquiry, result),
            "Today": result["base"].values,
            "Elasticity": result["elasticity"].values,
        }
    )
    return [
        Picture(
            "elasticities",
            "Small changes",
            partial(plot.elasticities, result, units=inquiry.units),
            reading,
            f"Bar chart of the percentage change in {inquiry.subject} for a 1 % rise in "
            "each input.",
        ),
        Table("elasticities", f"Elasticities of {inquiry.subject}", frame, folded=True),
    ]
