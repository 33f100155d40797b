"""Puts the plan of a shared line into sentences."""

import numpy as np

from sensitivity.formatting import (
    format_count,
    format_first_few,
    format_list,
    format_number,
    format_percent,
    shorten_name,
)
from sensitivity.model.epq.plans.best_plans import flagged_limits
from sensitivity.model.epq.plans.limits import describe_limit
from sensitivity.model.units import Units, format_money_per_time
from sensitivity.planning.solving.line_checks import describe_work
from sensitivity.planning.solving.policy_comparison import PolicyComparison
from sensitivity.planning.solving.shared_line import LinePlan

_MOST_BREACHES = 100  # products whose broken limits get a sentence each
_FULLY_BUSY = 1 - 1e-9  # the line's whole time, but for rounding


def line_answer(line: LinePlan, units: Units) -> list[str]:
    """Three sentences: the cycle and its cost, how busy the line is, and how often it runs late."""
    totals = line.totals(units)
    return [_describe_cost(totals, units), _describe_load(line, totals), _describe_overruns(line)]


def describe_broken_limits(line: LinePlan, units: Units) -> list[str]:
    """Say which limits the line's plan breaks for each product. Empty if there are no limits."""
    if line.limit_check is None:
        return []
    limits, is_broken = line.limit_check
    rows = np.flatnonzero(np.any(list(is_broken.values()), axis=0)).tolist()
    if not rows:
        return ["The line's plan keeps to every limit."]

    lot_sizes = line.on_line.of_cheaper("lot_size")
    products = format_count(len(rows), "product")
    sentences = [f"That plan ignores the limits, and breaks some for {products}."]
    for row in rows[:_MOST_BREACHES]:
        broken_names = flagged_limits(is_broken, row)
        broken = format_list(
            describe_limit(name, limits[name][row], units) for name in broken_names
        )
        sentences.append(
            f"{shorten_name(line.names[row])}: the line's plan, with lots of "
            f"{format_number(lot_sizes[row])}, breaks {broken}."
        )
    if len(rows) > _MOST_BREACHES:
        sentences.append(
            f"{len(rows) - _MOST_BREACHES:,} more break a limit. The column broken_limits of a "
            "written plan has them all."
        )
    return sentences


def describe_assumptions(line: LinePlan) -> list[str]:
    """Say what the line's plan takes as given, as far as that applies to these products."""
    sentences = []
    if line.has_given_installments:
        sentences.append(
            'The installments are those given. To have them chosen, set compare to "best".'
        )
    if rows := line.capped_rows:
        names = format_first_few((repr(line.names[row]) for row in rows), len(rows))
        sentences.append(
            f"The installments of {names} are at max_installments. More might cost less; "
            "raise that limit in a study to see."
        )
    has_scrap = line.on_line.of_cheaper("items_delivered") < line.on_line.of_cheaper("lot_size")
    if has_scrap.any():
        sentences.append(
            "With scrap and a fixed cycle, a lot covers its demand only on average. No buffer "
            "stock for a poor lot is counted."
        )
    if line.options.separate_rework:
        load_with_rework = line.alone.compute_loads(with_rework=True).sum()
        station_load = load_with_rework - line.loads.sum()
        sentences.append(
            "Rework is taken to start as each run ends, without a queue. It would keep a "
            f"single station busy for {format_percent(station_load)} of the time."
        )
    return sentences


def describe_load_if_shared(alone: PolicyComparison, how_to_share: str) -> str | None:
    """Say how busy one line would be with products that were planned on their own.

    `how_to_share` is the flag or function that plans a line. None if no product is feasible.
    """
    loads = alone.compute_loads()
    feasible_count = int(np.isfinite(loads).sum())
    if not feasible_count:
        return None
    if feasible_count < len(loads):
        products = f"the {format_count(feasible_count, 'feasible product')}"
    else:
        products = "this product" if len(loads) == 1 else "these products"
    load = float(np.nansum(loads))
    opening = (
        f"Without setups, a single line would be busy with {products} for {format_percent(load)} "
        "of its time"
    )
    if feasible_count == 1:
        return f"{opening}."
    if load < 1:
        return f"{opening}; {how_to_share} plans them on one."
    load_of_runs = float(np.nansum(alone.compute_loads(with_rework=False)))
    if load_of_runs < 1:
        return (
            f"{opening}, so they cannot share one unless rework has its own station "
            f"({format_percent(load_of_runs)})."
        )
    return f"{opening}, so they cannot share one."


def _describe_cost(totals: dict[str, float], units: Units) -> str:
    comparison = "the same as"
    if extra_cost := totals["cost_of_sharing"]:
        percent = format_number(100 * extra_cost / totals["cost_alone"], 2)
        comparison = f"{units.money(extra_cost)} ({percent} %) more than"
    return (
        f"On one line, make each product once every {format_number(totals['cycle_days'], 3)} days. "
        f"That costs {format_money_per_time(totals['cost'], units)}, which is {comparison} if "
        "each product had a line of its own."
    )


def _describe_load(line: LinePlan, totals: dict[str, float]) -> str:
    load = totals["load"]
    setup_share = totals["setup_share"]
    work = describe_work(line.options.separate_rework)
    opening = f"The line's load is {format_percent(load)}: the time that {work} take."
    if not setup_share:
        return f"{opening} Setups are taken to need no time; a column setup_time changes that."
    if load + setup_share < _FULLY_BUSY:
        return f"{opening} Setups add {format_percent(setup_share)}."
    return (
        f"{opening} Setups take the other {format_percent(setup_share)}. They set the cycle: a "
        "shorter one would have no room for them."
    )


def _describe_overruns(line: LinePlan) -> str:
    chance, draws = line.overrun
    if not draws:
        return "No cycle overruns, whatever the defect rates."
    sample = f"{format_count(draws, 'cycle')} drawn with seed {line.options.seed}"
    if not chance:
        return f"A cycle can overrun at the worst defect rates, but none of {sample} did."
    standard_error = format_number(100 * np.sqrt(chance * (1 - chance) / draws), 1)
    return (
        f"In {format_percent(chance)} of the cycles, setups, runs and rework outlast the cycle (of "
        f"{sample}; the standard error is {standard_error} points). The cost counts no such delay."
    )
