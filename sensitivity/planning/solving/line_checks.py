"""Refuses a shared line that cannot be planned, and says why."""

from collections.abc import Sequence

import numpy as np

from sensitivity.errors import InfeasibleError, warn
from sensitivity.formatting import format_first_few, format_list, format_percent
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.planning.solving.policy_comparison import PolicyComparison
from sensitivity.values import Floats

_MOST_NAMED = 5
_NAMED_SHARE_OF_LOAD = 0.8  # an overload names the largest products, until they make up this much


def check_products_are_feasible(alone: PolicyComparison, names: Sequence[str]) -> None:
    """Raise `InfeasibleError` if any product has no feasible policy even on a line of its own."""
    if rows := np.flatnonzero(np.isnan(alone.outputs["cost_n"])).tolist():
        listing = format_first_few((repr(names[row]) for row in rows), len(rows))
        opening = f"The line cannot be planned, since no policy is feasible for {listing}."
        reasons = [f"{names[row]}: {alone.reasons[row]}" for row in rows[:_MOST_NAMED]]
        raise InfeasibleError("\n  ".join([opening, *reasons]))


def check_load(alone: PolicyComparison, names: Sequence[str], *, separate_rework: bool) -> float:
    """Return the share of the line's time that the products take, without their setups.

    Raises:
        InfeasibleError: If they take all of it.
    """
    loads = alone.compute_loads(with_rework=not separate_rework)
    load = float(loads.sum())
    if _leaves_time(load):
        rework_station_load = alone.compute_loads().sum() - load
        if rework_station_load > 1:
            warn(
                f"Rework would take {format_percent(rework_station_load)} of a single station's "
                "time. The plan holds only if there are stations enough to start it as each run "
                "ends."
            )
        return load

    remedy = "Move products to another line, or raise their rates."
    load_of_runs = alone.compute_loads(with_rework=False).sum()
    if _leaves_time(load_of_runs):
        remedy += (
            f" With rework at a separate station, the load would be {format_percent(load_of_runs)}."
        )
    raise InfeasibleError(
        f"The line is overloaded: {describe_work(separate_rework)} would take "
        f"{format_percent(load)} of its time, and must take less than all of it. The most goes to "
        f"{_list_largest_loads(loads, names)}. {remedy}"
    )


def describe_work(separate_rework: bool) -> str:
    """What keeps the line busy, for use in a sentence."""
    return "runs" if separate_rework else "runs and rework"


def _leaves_time(load: float) -> bool:
    return load < 1 - ROUNDING_TOLERANCE


def _list_largest_loads(loads: Floats, names: Sequence[str]) -> str:
    ranked = np.argsort(-loads, kind="stable")
    enough = int(np.searchsorted(loads[ranked].cumsum(), _NAMED_SHARE_OF_LOAD * loads.sum())) + 1
    largest = ranked[: min(enough, _MOST_NAMED)].tolist()
    return format_list(f"{names[row]!r} ({format_percent(loads[row])})" for row in largest)
