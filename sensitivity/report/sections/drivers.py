"""What moves the answer when one input changes at a time."""

import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.analysis.elasticities import elasticities
from sensitivity.analysis.one_at_a_time import one_at_a_time
from sensitivity.analysis.tornado import tornado
from sensitivity.formatting import number
from sensitivity.model.outputs import POLICIES, quantity
from sensitivity.report.content import Block, Picture, Section, Table
from sensitivity.report.inquiry import Inquiry, input_words, leaders

_TORNADO_COLUMNS = {
    "low": "Low value",
    "high": "High value",
    "at_low": "Result at low",
    "at_high": "Result at high",
    "swing": "Swing",
}


def build(inquiry: Inquiry) -> Section:
    policy, ranges = inquiry.solution.require(), inquiry.own_ranges
    blocks: list[Block] = [
        "Each input moves alone, "
        + (
            "over its range in the study"
            if ranges
            else "by up to ±20 %, since no ranges were given"
        )
        + ". The longer the bar, the more the input matters. A bar stops where the plan would "
        "no longer be feasible, and also covers a highest or lowest point between the two ends.",
        inquiry.held_fixed,
        "In these charts, the installments are the count in the study, one fewer than "
        "policy n uses." * (policy == "n" and inquiry.base.compare == "same_shipments"),
    ]
    if inquiry.output == "saving":
        blocks += _tornado(inquiry, "saving", "the saving", inquiry.tornado)
    costs = tornado(inquiry.base, ranges or None, output=f"cost_{policy}")
    blocks += _tornado(inquiry, "cost", f"the cost of {POLICIES[policy]}", costs)
    free_ranges = {name: given for name, given in ranges.items() if name != "lot_size"}
    if free_ranges or not ranges:
        lots = tornado(
            inquiry.base.replace(lot_size=None), free_ranges or None, output=f"lot_size_{policy}"
        )
        blocks += _tornado(inquiry, "lot-size", f"the best lot size of {POLICIES[policy]}", lots)
    return Section("What drives the answer", [*blocks, *_spider(inquiry), *_elasticities(inquiry)])


def _labels(result: xr.Dataset) -> list[str]:
    return [quantity(name).label for name in result["parameter"].values]


def _tornado(inquiry: Inquiry, name: str, subject: str, result: xr.Dataset) -> list[Block]:
    reading = f"None of the inputs that were varied moves {subject}."
    for leader in leaders(result["swing"], 1):
        bar = result.sel(parameter=leader)
        low, high = float(bar["minimum"]), float(bar["maximum"])
        span = (
            f"{number(low)} and {number(high)} items"
            if name == "lot-size"
            else f"{inquiry.units.money(low)} and {inquiry.per_time(high)}"
        )
        reading = (
            f"The longest bar is for {input_words(leader)}, which moves {subject} between {span}."
        )
    columns = {label: result[key].values for key, label in _TORNADO_COLUMNS.items()}
    frame = pd.DataFrame({"Input": _labels(result)} | columns)
    return [
        Picture(
            f"tornado-{name}",
            f"What moves {subject}",
            plot.tornado(result, units=inquiry.units),
            reading,
            f"Tornado chart: for each input, bars from today's value of {subject} to its value "
            "at the input's low and high end, longest first.",
        ),
        Table(f"tornado-{name}", f"Swings of {subject}", frame, folded=True),
    ]


def _spider(inquiry: Inquiry) -> list[Block]:
    result = one_at_a_time(inquiry.base, output=inquiry.output)
    values = result[inquiry.output]
    spans = values.fillna(result.attrs["base_value"])
    reading = f"No input changes {inquiry.subject}."
    for leader in leaders(spans.max("change") - spans.min("change"), 1):
        reading = (
            f"Over ±50 %, {inquiry.subject} changes most with {input_words(leader)}; a line that "
            "ends early has left the feasible or valid range."
        )
    columns = {
        f"{change:+g} %": values.sel(change=change).values for change in result["change"].values
    }
    return [
        Picture(
            "spider",
            "Larger changes",
            plot.spider(result, units=inquiry.units),
            reading,
            f"Spider plot: one line for each input, showing {inquiry.subject} as that input "
            "changes from −50 % to +50 %.",
        ),
        Table(
            "one-at-a-time",
            f"{inquiry.subject.capitalize()} as each input changes",
            pd.DataFrame({"Input": _labels(result)} | columns),
            folded=True,
        ),
    ]


def _elasticities(inquiry: Inquiry) -> list[Block]:
    result = elasticities(inquiry.base, output=inquiry.output)
    reading = f"No elasticity can be given, since {inquiry.subject} is 0 or does not move."
    for leader in leaders(result["elasticity"], 1):
        row = result.sel(parameter=leader)
        direction = "raises" if row["derivative"] * row["base"] > 0 else "lowers"
        reading = (
            f"A rise of 1 % in {input_words(leader)} "
            f"{direction} {inquiry.subject} by about "
            f"{number(abs(float(row['elasticity'])), 2)} %, the strongest such effect."
        )
    frame = pd.DataFrame(
        {
            "Input": _labels(result),
            "Today": result["base"].values,
            "Elasticity": result["elasticity"].values,
        }
    )
    return [
        Picture(
            "elasticities",
            "Small changes",
            plot.elasticities(result, units=inquiry.units),
            reading,
            f"Bar chart of the percentage change in {inquiry.subject} for a 1 % rise in "
            "each input.",
        ),
        Table("elasticities", f"Elasticities of {inquiry.subject}", frame, folded=True),
    ]
