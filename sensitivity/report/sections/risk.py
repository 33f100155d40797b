"""How far the answer can be trusted when all inputs move at once."""

import math
from functools import partial

import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.analysis.risk.draws import drawn_name
from sensitivity.analysis.variance.sobol import sobol
from sensitivity.analysis.variance.tails import UNRELIABLE
from sensitivity.errors import InfeasibleError
from sensitivity.formatting import listed, number, percent
from sensitivity.report import decisions
from sensitivity.report.content import Block, Picture, Section, Table
from sensitivity.report.context import Inquiry, capitalized, leaders

TITLE = "How far it can be trusted"
_SOBOL_COLUMNS = {
    "S1": "Alone",
    "S1_low": "Alone, low",
    "S1_high": "Alone, high",
    "ST": "Total",
    "ST_low": "Total, low",
    "ST_high": "Total, high",
}


def build(inquiry: Inquiry) -> Section:
    risk = inquiry.risk
    blocks: list[Block] = [
        opening(inquiry),
        with_causes(inquiry, _chances(inquiry)),
        inquiry.mismatch,
    ]
    if inquiry.tornado["is_unbounded"].any():
        blocks.append(
            f"{capitalized(inquiry.subject)} grows without bound within these ranges. So its mean "
            "and its Sobol indices may never settle; trust the quantiles."
        )
    blocks += [*decisions.regions(inquiry), *spread(inquiry)]
    if inquiry.is_built_in:
        blocks += [_regret(inquiry, risk)] if "regret" in risk else []
        blocks += decisions.worth(inquiry)
    is_second = inquiry.study.asks_for_a_plan  # after the risk of the recommended plan
    return Section("How far the comparison can be trusted" if is_second else TITLE, blocks)


def opening(inquiry: Inquiry) -> str:
    origin = "over its range in the study" if inquiry.own_ranges else "by up to ±20 %"
    return (
        f"Here the inputs move at once and independently, in {inquiry.samples:,} random draws. "
        f"Each moves {origin}, as in the tornado charts. {inquiry.held_fixed}"
    ).strip()


def spread(inquiry: Inquiry) -> list[Block]:
    """How widely the output varies over the draws, and which inputs cause that."""
    risk = inquiry.risk
    if risk[drawn_name(inquiry.output)].isnull().all():
        return []
    return [_distribution(inquiry, risk), _quantiles(inquiry, risk), *_sobol(inquiry)]


def _chances(inquiry: Inquiry) -> str:
    if inquiry.is_built_in:
        return decisions.chances(inquiry)
    if failing := float(inquiry.risk["infeasible_share"]):
        return f"{capitalized(inquiry.subject)} has no value in {percent(failing)} of all draws."
    return f"{capitalized(inquiry.subject)} has a value in all draws."


def with_causes(inquiry: Inquiry, sentence: str) -> str:
    """A sentence on the chances, followed by the inputs that make draws infeasible."""
    risk = inquiry.risk
    if not risk["infeasible_share"]:
        return sentence
    mended = risk["responsibility"]
    causes = listed(
        f"{inquiry.words(name)} ({percent(float(mended.sel(parameter=name)))})"
        for name in leaders(mended, 4)
    )
    if not causes:
        return f"{sentence} These ranges are too narrow for any one input to mend that."
    return (
        f"{sentence} Drawing just one input again mends this share of the infeasible draws: "
        f"{causes}."
    )


def _distribution(inquiry: Inquiry, risk: xr.Dataset) -> Picture:
    low, high = risk["quantiles"].sel(output=inquiry.output, quantile=[0.05, 0.95]).values
    return Picture(
        f"{inquiry.file_prefix}distribution",
        f"The range of {inquiry.subject}",
        partial(plot.risk, risk, output=inquiry.output, units=inquiry.units),
        f"In nine of ten feasible draws, {inquiry.subject} lies "
        f"{inquiry.between(low, high, inquiry.output)}.",
        f"Histogram of {inquiry.subject} over the draws, with its quantiles marked.",
    )


def _quantiles(inquiry: Inquiry, risk: xr.Dataset) -> Table:
    rows = risk.drop_sel(output=["regret", "robust_regret"] * inquiry.is_built_in, errors="ignore")
    frame = pd.DataFrame(
        {
            "Output": [
                inquiry.labels.quantity(name).caption(inquiry.units)
                for name in rows["output"].values
            ],
            "Today": rows["base_value"].values,
            "Feasible draws (%)": [
                100 * float(risk[drawn_name(name)].notnull().mean())
                for name in rows["output"].values
            ],
            "Mean": rows["mean"].values,
        }
        | {
            percent(level): rows["quantiles"].sel(quantile=level).values
            for level in (0.05, 0.5, 0.95)
        }
    )
    return Table(
        f"{inquiry.file_prefix}risk",
        "Means and quantiles of the feasible draws, and their share of all",
        frame,
        folded=True,
    )


def _sobol(inquiry: Inquiry) -> list[Block]:
    def indices(conditional: bool) -> xr.Dataset:
        return sobol(
            inquiry.model,
            inquiry.laws,
            output=inquiry.output,
            conditional=conditional,
            samples=inquiry.samples * (2 if conditional else 1),  # binned means settle later
            seed=inquiry.study.seed,
        )

    is_conditional = bool(inquiry.risk["infeasible_share"])
    try:
        try:
            result = indices(is_conditional)
        except InfeasibleError:  # its own draws may meet an edge that the others missed
            result = indices(conditional=True)
    except InfeasibleError:
        return ["Too few draws are feasible to say which input causes most of the spread."]

    among = "Among the feasible draws only, the" if result.attrs["conditional"] else "The"
    caveat = "; the intervals are wide, so read it as rough" * (
        result.attrs["verdict"] == "not converged"
    )
    reading = f"{capitalized(inquiry.subject)} does not vary within these ranges."
    for leader in leaders(result["S1"].clip(min=0), 1):
        share = percent(min(1.0, float(result["S1"].sel(parameter=leader))))
        reading = (
            f"{among} uncertainty in {inquiry.words(leader)} alone explains {share} of the "
            f"variance of {inquiry.subject} within these ranges{caveat}."
        )
    if result.attrs["is_unreliable"]:
        reading = UNRELIABLE.format(inquiry.subject)
    frame = pd.DataFrame(
        {"Input": [inquiry.label(name) for name in result["parameter"].values]}
        | {
            label: result[key].values.round(4) if key in result else math.nan
            for key, label in _SOBOL_COLUMNS.items()
        }
    )
    title = (
        "Sobol indices"
        + " among the feasible draws, which have no totals" * result.attrs["conditional"]
    )
    return [
        Picture(
            f"{inquiry.file_prefix}sobol",
            "Where the uncertainty comes from",
            partial(plot.sobol, result, units=inquiry.units),
            reading,
            f"Bar chart of each input's share in the variance of {inquiry.subject} (Sobol "
            "indices), with 95 % intervals.",
        ),
        Table(f"{inquiry.file_prefix}sobol", f"{title}, with 95 % bounds", frame, folded=True),
    ]


def _regret(inquiry: Inquiry, risk: xr.Dataset) -> Picture:
    today, robust = risk["mean"].sel(output=["regret", "robust_regret"]).values
    better = (
        f"the best lot for all draws, {number(float(risk['robust_lot_size']))} items, makes that "
        f"{inquiry.units.money(robust)}"
        if inquiry.units.money(robust) != inquiry.units.money(today)
        else "no other lot size does better"
    )
    return Picture(
        "regret",
        "The price of committing today",
        partial(plot.regret, risk, units=inquiry.units),
        f"Where feasible, today's cheaper policy costs on average {inquiry.per_time(today)} more "
        f"than the best plan in hindsight; {better}.",
        "Line chart of the expected regret against the lot size, with the planned and the best "
        "lot marked.",
    )
