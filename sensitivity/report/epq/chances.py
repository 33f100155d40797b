"""The manager's next questions: when would this go wrong, and what should we find out first?"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from sensitivity import plot
from sensitivity.analysis.risk.information import information_sentences, value_of_information
from sensitivity.errors import InfeasibleError, InputError
from sensitivity.formatting import format_percent
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.parameters import DECISIONS
from sensitivity.report.content import Block, Heading, Picture, Table
from sensitivity.report.context import ReportContext


def failing_share(context: ReportContext) -> float:
    """Of all draws, those in which the cheaper policy is infeasible."""
    return float(context.risk["infeasible_chance"].sel(policy=context.solution.require()))


def chances(context: ReportContext, opening: str = "") -> str:
    """What becomes of the cheaper policy, with the worst news first."""
    policy, risk = context.solution.require(), context.risk
    fails, early = failing_share(context), float(risk["win_chance"])
    neither = float(risk["infeasible_chance"].sel(policy="n"))
    wins = early if policy == "n_plus_1" else 1 - fails - early
    name = opening + POLICIES[policy] if opening else POLICIES[policy].capitalize()
    said = (
        f"{name} is feasible in all draws, and the better choice in {format_percent(wins)} of them"
    )
    if fails:
        also = f", and policy n too in {format_percent(neither)}" * bool(neither and policy != "n")
        said = (
            f"{name} is infeasible in {format_percent(fails)} of all draws{also}. It is feasible and the "
            f"better choice in {format_percent(wins)} of all draws"
        )
    other, loses = "n+1" if policy == "n" else "n", round(1 - fails - wins, 12)
    return said + f"; policy {other} beats it in {format_percent(loses)}" * bool(loses) + "."


def trust(context: ReportContext) -> str:
    """For the opening answer."""
    ranges = "within the study's ranges" if context.own_ranges else "each within ±20 %"
    said = chances(context, f"When all inputs are drawn at random, {ranges}, ")
    for failure in context.failures:
        if (about := failure.region.attrs)["verdict"] == "found":
            said += f" {about['label']} mostly when {about['conditions']}."
    return said


def regions(context: ReportContext) -> Iterator[Block]:
    for name, title, region in context.failures:
        if not region.sizes["parameter"]:
            yield from (Heading(title), str(region))
            continue
        yield Picture(
            name,
            title,
            partial(plot.region, region, units=context.units),
            str(region),
            "Scatter plots of the draws over the inputs that have limits, with the bad cases "
            "coloured and the region framed.",
        )
        ends = region[["low", "high"]].where(np.isfinite)
        limits: dict[str, object] = {"Input": list(map(context.label, region["parameter"].values))}
        limits |= {"At least": ends["low"].values, "At most": ends["high"].values}
        yield Table(name, f"{title}: the limits", pd.DataFrame(limits), folded=True, digits=6)
    if context.is_built_in and not context.failures:
        yield Heading("Where the line cannot keep up")
        yield "In none of the draws. With wider ranges it may."


def worth(context: ReportContext) -> list[Block]:
    title, units = "What is worth measuring", context.units
    if not context.ranges.keys() - set(DECISIONS):
        return []
    try:
        result = value_of_information(
            context.base,
            context.distributions,
            samples=2**12 if context.has_slow_draws else 2**16,
            seed=context.study.seed,
            units=units,
        )
    except (InfeasibleError, InputError) as error:
        return [Heading(title), f"That cannot be told. {error}"]
    share = format_percent(float(result["total"] / result["cost"]))
    scale = f" All that can be gained is {share} of the expected cost." * bool(result["total"])
    # A page that recommends a plan names no other.
    sentences = information_sentences(result, units, names_a_plan=not context.study.asks_for_a_plan)
    reading = " ".join(filter(None, sentences)) + scale
    if not result["total"]:
        return [Heading(title), reading]
    columns = {"": f"Value ({units.currency} {units.per_time})".replace("( ", "(")}
    columns |= {"_low": "Low", "_high": "High"}
    frame = pd.DataFrame(
        {"Input": ["All together", *map(context.label, result["parameter"].values)]}
        | {
            label: np.append(result[f"total{ending}"], result[f"value{ending}"])
            for ending, label in columns.items()
        }
    )
    return [
        Picture(
            "information",
            title,
            partial(plot.value_of_information, result, units=units),
            f"Here the policy, the installments and the lot size are all free to choose, "
            f"without any limit. {reading}",
            "Bar chart of what knowing each input before planning would save, with 95 % bounds.",
        ),
        Table("information", "The value of knowing, with 95 % bounds", frame, True, digits=3),
    ]
