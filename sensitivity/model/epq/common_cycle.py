"""Finds the cheapest cycle that several products on one line can share.

In a cycle of length T, a product costs F/T + G·T/2, beside what no cycle changes. F is its fixed
cost of one cycle, and G comes from its stock. Both depend on its policy and its installments n.
docs/model.md derives them under "A shared line".
"""

import math
from typing import NamedTuple

import numpy as np

from epq_kernels.formulas import best_whole_number
from sensitivity.values import COUNT, Floats

# The least and the greatest valid number of installments. G is given at these two.
INSTALLMENT_ENDS = np.array([1, COUNT.high])
_LEAST_GAIN = 1e-13  # a smaller share of the cost is rounding error


class CycleCost(NamedTuple):
    """The line's cost as a function of the cycle, once each product has chosen how to ship."""

    fixed: float  # ΣF
    stock: float  # ΣG

    def at(self, cycle: float) -> float:
        """The cost per time unit of a cycle of this length."""
        return self.fixed / cycle + self.stock * cycle / 2

    def best_cycle(self, shortest: float, longest: float = math.inf) -> float:
        """The cheapest cycle from `shortest` to `longest`."""
        unconstrained = math.sqrt(2 * self.fixed / self.stock)
        return min(max(unconstrained, shortest), longest)


class ProductOptions(NamedTuple):
    """The ways in which products can ship, and what each costs.

    Every array is [policy, product], with policy n first. It is NaN where a policy is infeasible.
    """

    fixed: Floats  # F with one installment
    shipment: Floats  # what each further installment adds to F
    # G at the two `INSTALLMENT_ENDS`, between which it is linear in 1/n.
    stock: tuple[Floats, Floats]
    installments: tuple[Floats, Floats]  # the fewest and the most that are allowed

    def terms_of(self, installments: Floats) -> tuple[Floats, Floats]:
        """F and G with the given installments."""
        at_one, at_greatest = self.stock
        weight = (1 / installments - 1 / INSTALLMENT_ENDS[1]) / (1 - 1 / INSTALLMENT_ENDS[1])
        stock = at_one * weight + at_greatest * (1 - weight)
        fixed = self.fixed + (installments - 1) * self.shipment
        return fixed, stock

    @np.errstate(all="ignore")
    def best_alone(self) -> tuple[Floats, Floats, Floats]:
        """Each policy's least cost, installments and cycle, if the product has a line to itself.

        A lot of size Q costs A/Q + B·Q/2 per time unit, with A for setups and shipments and B for
        stock. That has the same form as F/T + G·T/2. So where a caller has filled the fields with
        A and B, as `value_of_information` does, the third result is the best lot size.
        """
        slope = self._stock_slope
        stock_at_infinity = self.stock[0] - slope
        other_fixed = self.fixed - self.shipment
        ideal = np.sqrt(slope / stock_at_infinity * other_fixed / self._shipment_cost)
        installments = self._best_allowed(ideal)
        fixed, stock = self.terms_of(installments)
        return np.sqrt(2 * fixed * stock), installments, np.sqrt(2 * fixed / stock)

    @np.errstate(all="ignore")
    def best_at(self, cycle: float) -> CycleCost:
        """Let each product choose its cheapest policy and installments for a given cycle."""
        ideal = cycle * np.sqrt(self._stock_slope / (2 * self._shipment_cost))
        fixed, stock = self.terms_of(self._best_allowed(ideal))
        cost_n, cost_n_plus_1 = fixed / cycle + stock * cycle / 2
        ships_early = cost_n_plus_1 < cost_n
        return CycleCost(
            fixed=float(np.where(ships_early, fixed[1], fixed[0]).sum()),
            stock=float(np.where(ships_early, stock[1], stock[0]).sum()),
        )

    @property
    def _shipment_cost(self) -> Floats:
        """`shipment` as a divisor. Dividing by a cost of −0 would give −∞, which has no root."""
        return abs(self.shipment)

    def lower_bound(self) -> CycleCost:
        """The least ΣF and the least ΣG. No one choice need reach both."""
        fewest, _ = self.installments
        fixed, _ = self.terms_of(fewest)
        return CycleCost(np.nanmin(fixed, axis=0).sum(), np.nanmin(self.stock, axis=(0, 1)).sum())

    @property
    def _stock_slope(self) -> Floats:
        """The slope of G as a function of 1/n."""
        at_one, at_greatest = self.stock
        slope: Floats = (at_one - at_greatest) / (1 - 1 / INSTALLMENT_ENDS[1])
        return slope

    def _best_allowed(self, ideal: Floats) -> Floats:
        """The best allowed whole number of installments, given the best real number."""
        fewest, most = self.installments
        installments: Floats = np.fmax(best_whole_number(ideal, most), fewest)
        return installments


class _TriedCycle(NamedTuple):
    """A length of the cycle, and the cost of the choices that are the best at that length."""

    cycle: float
    cost: CycleCost


def find_common_cycle(options: ProductOptions, shortest: float) -> float:
    """The cheapest common cycle that is no shorter than `shortest`. The result is exact.

    For fixed choices, T times the cost is a straight line in T². T times the least cost is the
    minimum of such lines, and so is concave in T². Between two cycles it therefore lies above its
    chord, and it has a further bend only if other choices are cheaper where the lines of the two
    ends cross. The search splits each interval at that crossing, and skips every interval whose
    chord cannot beat the best plan so far.
    """
    best_cycle = math.nan
    best_cost = math.inf

    def try_cycle(cycle: float) -> _TriedCycle:
        """Find the best choices at a cycle, and note what they cost at their own best cycle."""
        nonlocal best_cycle, best_cost
        cost = options.best_at(cycle)
        candidate = cost.best_cycle(shortest)
        if cost.at(candidate) < best_cost:
            best_cycle = candidate
            best_cost = cost.at(candidate)
        return _TriedCycle(cycle, cost)

    bound = options.lower_bound()
    try_cycle(bound.best_cycle(shortest))
    # Beyond these two cycles, one term alone costs more than the plan that was just found.
    low = max(shortest, bound.fixed / best_cost)
    high = 2 * best_cost / bound.stock

    intervals = [(try_cycle(low), try_cycle(high))]
    while intervals:
        left, right = intervals.pop()
        crossing = _crossing(left, right)
        if crossing is None:
            continue
        if _least_cost_on_chord(left, right) < best_cost * (1 - _LEAST_GAIN):
            middle = try_cycle(crossing)
            if middle.cost.at(crossing) < left.cost.at(crossing) * (1 - _LEAST_GAIN):
                intervals += [(left, middle), (middle, right)]
    return best_cycle


def _crossing(left: _TriedCycle, right: _TriedCycle) -> float | None:
    """The cycle between the two at which their choices cost the same, if there is one."""
    if not (left.cost.stock > right.cost.stock and right.cost.fixed > left.cost.fixed):
        return None
    extra_fixed = right.cost.fixed - left.cost.fixed
    saved_stock = left.cost.stock - right.cost.stock
    crossing = math.sqrt(2 * extra_fixed / saved_stock)
    return crossing if left.cycle < crossing < right.cycle else None


def _least_cost_on_chord(left: _TriedCycle, right: _TriedCycle) -> float:
    """A lower bound on the cost of every cycle between the two."""
    start, end = left.cycle, right.cycle
    height_at_start = start * left.cost.at(start)
    height_at_end = end * right.cost.at(end)
    slope = 2 * (height_at_end - height_at_start) / (end**2 - start**2)
    intercept = height_at_start - slope * start**2 / 2
    # By concavity the chord is at least as steep as the right end's line, and its intercept is not
    # negative. The clamps keep rounding from breaking that, which `best_cycle` relies on.
    chord = CycleCost(fixed=max(intercept, 0), stock=max(slope, right.cost.stock))
    return chord.at(chord.best_cycle(start, end))
