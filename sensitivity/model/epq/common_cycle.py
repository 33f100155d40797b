"""The cheapest cycle that several products can share, in the symbols of docs/model.md."""

import math
from typing import NamedTuple

import numpy as np

from epq_kernels.formulas import best_whole_number
from sensitivity.values import COUNT, Floats

ENDS = np.array([1, COUNT.high])  # the installments at which `Choices.stock` is given
_GAIN = 1e-13  # a smaller share of the cost is rounding error


class Terms(NamedTuple):
    """ΣF and ΣG, for one choice of each product's policy and installments."""

    fixed: float
    stock: float

    def cost(self, cycle: float) -> float:
        return self.fixed / cycle + self.stock * cycle / 2

    def best_cycle(self, shortest: float, longest: float = math.inf) -> float:
        return min(max(math.sqrt(2 * self.fixed / self.stock), shortest), longest)


class ProductOptions(NamedTuple):
    """What products can choose from. Each array is by policy and product, and NaN if infeasible."""

    fixed: Floats  # F with one installment
    shipment: Floats  # what each further one adds
    stock: tuple[Floats, Floats]  # G at the `ENDS`, between which it is linear in 1/n
    installments: tuple[Floats, Floats]  # the fewest and the most allowed

    def terms_of(self, installments: Floats) -> tuple[Floats, Floats]:
        share = (1 / installments - 1 / ENDS[1]) / (1 - 1 / ENDS[1])
        stock = self.stock[0] * share + self.stock[1] * (1 - share)
        return self.fixed + (installments - 1) * self.shipment, stock

    @np.errstate(all="ignore")
    def best_alone(self) -> tuple[Floats, Floats, Floats]:
        """Each policy's least cost, with its installments and its cycle. A and B give a lot."""
        slope = self._slope
        ratio = slope / (self.stock[0] - slope) * (self.fixed - self.shipment) / abs(self.shipment)
        installments = self._allowed(np.sqrt(ratio))
        fixed, stock = self.terms_of(installments)
        return np.sqrt(2 * fixed * stock), installments, np.sqrt(2 * fixed / stock)

    @np.errstate(all="ignore")
    def best_at(self, cycle: float) -> Terms:
        """At a given cycle, each product can choose by itself."""
        ideal = cycle * np.sqrt(self._slope / (2 * abs(self.shipment)))
        fixed, stock = self.terms_of(self._allowed(ideal))
        costs = fixed / cycle + stock * cycle / 2
        early = costs[1] < costs[0]
        return Terms(*(float(np.where(early, each[1], each[0]).sum()) for each in (fixed, stock)))

    @property
    def _slope(self) -> Floats:
        """Of G in 1/n."""
        slope: Floats = (self.stock[0] - self.stock[1]) / (1 - 1 / ENDS[1])
        return slope

    def _allowed(self, ideal: Floats) -> Floats:
        fewest, most = self.installments
        installments: Floats = np.fmax(best_whole_number(ideal, most), fewest)
        return installments


def common_cycle(choices: ProductOptions, shortest: float) -> float:
    """The exact optimum, among cycles of at least `shortest`.

    T times a choice's cost is a straight line in T², so T times the least cost is concave in T².
    Between two cycles it therefore lies above its chord, and it bends only if a third choice is
    cheaper where the lines of those two cross. The search walks from bend to bend in that way,
    and skips each stretch whose chord cannot beat the best plan so far.
    """
    least_fixed = np.nanmin(choices.terms_of(choices.installments[0])[0], axis=0).sum()
    least_stock = np.nanmin(choices.stock, axis=(0, 1)).sum()
    best_cycle, best_cost = math.nan, math.inf

    def tried(cycle: float) -> tuple[float, Terms]:
        nonlocal best_cycle, best_cost
        terms = choices.best_at(cycle)
        if (cost := terms.cost(own := terms.best_cycle(shortest))) < best_cost:
            best_cycle, best_cost = own, cost
        return cycle, terms

    tried(Terms(least_fixed, least_stock).best_cycle(shortest))
    # Beyond these, one of the two terms alone costs more than the plan just found.
    ends = max(shortest, least_fixed / best_cost), 2 * best_cost / least_stock
    stretches = [(tried(ends[0]), tried(ends[1]))]
    while stretches:
        (start, first), (end, last) = left, right = stretches.pop()
        if not (first.stock > last.stock and last.fixed > first.fixed):
            continue
        crossing = math.sqrt(2 * (last.fixed - first.fixed) / (first.stock - last.stock))
        if not start < crossing < end:
            continue
        slope = 2 * (end * last.cost(end) - start * first.cost(start)) / (end**2 - start**2)
        chord = Terms(
            max(start * first.cost(start) - slope * start**2 / 2, 0), max(slope, last.stock)
        )
        if chord.cost(chord.best_cycle(start, end)) < best_cost * (1 - _GAIN):
            middle = tried(crossing)
            if middle[1].cost(crossing) < first.cost(crossing) * (1 - _GAIN):
                stretches += [(left, middle), (middle, right)]
    return best_cycle
