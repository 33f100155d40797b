"""Quantiles from a table, for samples so large that a law's own would take most of the time.

Against the log odds of a probability, quantiles are smooth far into both tails. So each cell of
log odds gets a polynomial, which is checked between its nodes. Where the check fails, as at a kink
or a jump, and beyond the table, the law itself answers.
"""

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import expit

from sensitivity.analysis.sampling.uncertain_inputs import UncertainInput, Uncertainty
from sensitivity.model.distributions.families import Beta, Normal
from sensitivity.model.distributions.truncated import Truncated
from sensitivity.values import Floats

_REACH, _CELLS_A_UNIT, _DEGREE = 12, 16, 5  # the first two in log odds
_TOLERANCE = 1e-12  # of the distance from the median, plus the interquartile range
_ROUNDING = 8 * np.finfo(float).eps
# Every second one is a node. Both ends are, so a rising function cannot hide a jump.
_PLACES = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))) / 2


def with_tables(uncertainty: Uncertainty) -> Uncertainty:
    """The same inputs, with a table for each law that has no simple formula."""
    return {
        name: _Tabulated(each) if isinstance(each.distribution, Beta | Normal | Truncated) else each
        for name, each in uncertainty.items()
    }


class _Tabulated(UncertainInput):
    def __init__(self, exact: UncertainInput) -> None:
        super().__init__(exact.distribution, exact.valid, exact.has_far_end)
        starts = np.arange(-_REACH * _CELLS_A_UNIT, _REACH * _CELLS_A_UNIT)
        values = exact.quantile(expit(np.add.outer(_PLACES, starts) / _CELLS_A_UNIT))
        lower, median, upper = exact.quantile(np.array([0.25, 0.5, 0.75]))
        rises = values - values[0]
        terms = np.linalg.solve(polynomial.polyvander(_PLACES[::2], _DEGREE), rises[::2])
        errors = abs(polynomial.polyval(_PLACES, terms).T - rises)
        allowed = _TOLERANCE * (upper - lower + abs(values - median)) + _ROUNDING * abs(values)
        terms[0] = np.where((errors <= allowed).all(axis=0), values[0], np.nan)
        self._terms = np.pad(terms, ((0, 0), (1, 1)), constant_values=np.nan)
        self._ends = np.clip(exact.distribution.support, exact.valid.low, exact.valid.high)

    def quantile(self, probability: Floats) -> Floats:
        place = np.log(probability / (1 - probability))
        place *= _CELLS_A_UNIT
        whole = np.floor(place)
        place -= whole
        cell = whole.astype(np.intp) + (_REACH * _CELLS_A_UNIT + 1)
        values: Floats = self._terms[-1].take(cell, mode="clip")
        for term in self._terms[-2::-1]:
            values *= place
            values += term.take(cell, mode="clip")
        if (missing := np.isnan(values)).any():
            values[missing] = super().quantile(probability[missing])
        return values.clip(*self._ends, out=values)
