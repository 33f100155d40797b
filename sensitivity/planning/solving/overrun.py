"""Estimates the chance that one cycle's defects need more rework than the line has time for."""

from typing import NamedTuple

import numpy as np

from sensitivity.model.distributions.base import Distribution
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.planning.reading.row_group import RowGroup

# So many defect rates are drawn in all, as far as the bounds on the cycles allow.
_RATES_DRAWN = 4_000_000
_FEWEST_CYCLES = 2000
_MOST_CYCLES = 200_000


class OverrunEstimate(NamedTuple):
    """The share of the cycles that overrun, and how many cycles were drawn to find it."""

    chance: float
    draws: int  # 0 where no cycle can overrun, whatever the defect rates


class _UncertainRework(NamedTuple):
    """A product whose rework time varies from cycle to cycle."""

    distribution: Distribution
    full_rework_time: float  # what rework would take if the whole lot were defective
    mean_rate: float


def estimate_overrun(
    groups: list[RowGroup], cycle_time: float, idle_time: float, seed: int
) -> OverrunEstimate:
    """Draw cycles, and count those whose extra rework outlasts the line's idle time.

    Args:
        groups: The products, with the lot sizes that the line sets.
        idle_time: The time to spare in one cycle at the mean defect rates.
    """
    slack = idle_time + ROUNDING_TOLERANCE * cycle_time
    uncertain: list[_UncertainRework] = []
    worst_delay = 0.0
    for group in groups:
        reworked_items = (1 - group.input("scrap_share")) * group.input("lot_size")
        full_times = reworked_items / group.input("rework_rate")
        moments = group.moments
        worst_delays = full_times * (moments.worst_rate - moments.mean_rate)
        worst_delay += worst_delays.sum()
        members = np.flatnonzero(worst_delays)
        distributions = group.distributions(members)
        uncertain += map(
            _UncertainRework, distributions, full_times[members], moments.mean_rate[members]
        )
    if worst_delay <= slack:
        return OverrunEstimate(chance=0.0, draws=0)

    in_whole_thousands = round(_RATES_DRAWN // len(uncertain), -3)
    draws = min(max(in_whole_thousands, _FEWEST_CYCLES), _MOST_CYCLES)
    generator = np.random.default_rng(seed)
    delays = np.zeros(draws)
    for product in uncertain:
        rates = product.distribution.sample(generator, draws)
        delays += product.full_rework_time * (rates - product.mean_rate)
    return OverrunEstimate(float(np.mean(delays > slack)), draws)
