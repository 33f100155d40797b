"""The chance that the defects of one cycle need more rework than the line has time for."""

from typing import NamedTuple

import numpy as np

from sensitivity.model.distributions.base import Distribution
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.planning.group import Group

_DRAWS = 2000, 200_000  # the fewest and the most cycles
_RATES_DRAWN = 4_000_000  # in all, as far as those bounds allow


class Overrun(NamedTuple):
    chance: float
    draws: int = 0  # none, where even the worst rates fit


def overrun(groups: list[Group], cycle: float, idle: float, seed: int) -> Overrun:
    """`groups` have the line's lots, and `idle` is the time to spare at the mean defect rates."""
    varying: list[tuple[Distribution, float, float]] = []
    worst, idle = 0.0, idle + ROUNDING_TOLERANCE * cycle
    for group in groups:
        # The time that rework would take if the whole lot were defective.
        times = (
            (1 - group.input("scrap_share")) * group.input("lot_size") / group.input("rework_rate")
        )
        mean, *_, highest = group.moments
        places = np.flatnonzero(excess := times * (highest - mean))
        varying += zip(group.distributions(places), times[places], mean[places], strict=True)
        worst += excess.sum()
    if worst <= idle:
        return Overrun(0.0)
    generator = np.random.default_rng(seed)
    delays = np.zeros(np.clip(round(_RATES_DRAWN // len(varying), -3), *_DRAWS))
    for distribution, time, mean_rate in varying:
        delays += time * (distribution.sample(generator, len(delays)) - mean_rate)
    return Overrun(float(np.mean(delays > idle)), len(delays))
