"""Quantiles from a table, for samples so large that exact ones would take most of the time.

Against the log odds of a probability, quantiles are smooth far into both tails. So each cell of
log odds gets a polynomial, which is checked between its nodes. The distribution itself answers
beyond the table, and wherever the check fails, as it does at a kink or a jump.
"""

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import expit

from sensitivity.analysis.sampling.uncertain_inputs import UncertainInput, Uncertainty
from sensitivity.model.distributions.families import Beta, Normal
from sensitivity.model.distributions.truncated import Truncated
from sensitivity.values import Floats

_LARGEST_LOG_ODDS = 12
_CELLS_PER_UNIT = 16  # of log odds
_CELLS_EACH_SIDE = _LARGEST_LOG_ODDS * _CELLS_PER_UNIT
_DEGREE = 5
# A share of a quantile's distance from the median plus the interquartile range.
_TOLERANCE = 1e-12
_ROUNDING_ERROR = 8 * np.finfo(float).eps
# The places within a cell, from 0 to 1, at which its polynomial is checked. Every second one is a
# node. Both ends are nodes, so a rising function cannot hide a jump.
_CHECK_POINTS = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))) / 2


def with_quantile_tables(uncertainty: Uncertainty) -> Uncertainty:
    """The same inputs, with a table for each distribution that has no simple quantile formula."""
    inputs = dict(uncertainty)
    for name, uncertain in uncertainty.items():
        if isinstance(uncertain.distribution, Beta | Normal | Truncated):
            inputs[name] = _TabulatedInput(uncertain)
    return inputs


class _TabulatedInput(UncertainInput):
    """An uncertain input that looks up its quantiles in a table of polynomials."""

    def __init__(self, exact: UncertainInput) -> None:
        super().__init__(exact.distribution, exact.valid, exact.has_far_end)
        # One more cell of NaN at each end catches every probability beyond the table.
        self._coefficients = np.pad(_fit_cells(exact), ((0, 0), (1, 1)), constant_values=np.nan)
        self._ends = np.clip(exact.distribution.support, exact.valid.low, exact.valid.high)

    def quantile(self, probability: Floats) -> Floats:
        # The arrays are large, so the arithmetic is done in place.
        position = np.log(probability / (1 - probability))
        position *= _CELLS_PER_UNIT
        cell_start = np.floor(position)
        position -= cell_start  # it now runs from 0 to 1 within the cell
        cell = cell_start.astype(np.intp) + (_CELLS_EACH_SIDE + 1)

        # Horner's scheme, from the highest power down.
        values: Floats = self._coefficients[-1].take(cell, mode="clip")
        for coefficient in self._coefficients[-2::-1]:
            values *= position
            values += coefficient.take(cell, mode="clip")

        is_missing = np.isnan(values)
        if is_missing.any():
            values[is_missing] = super().quantile(probability[is_missing])
        return values.clip(*self._ends, out=values)


def _fit_cells(exact: UncertainInput) -> Floats:
    """Coefficients as [power, cell]. A cell that fails its check has NaN as its constant term."""
    cell_starts = np.arange(-_CELLS_EACH_SIDE, _CELLS_EACH_SIDE)
    log_odds = np.add.outer(_CHECK_POINTS, cell_starts) / _CELLS_PER_UNIT
    values = exact.quantile(expit(log_odds))
    lower_quartile, median, upper_quartile = exact.quantile(np.array([0.25, 0.5, 0.75]))

    rises = values - values[0]
    nodes = _CHECK_POINTS[::2]
    coefficients: Floats = np.linalg.solve(polynomial.polyvander(nodes, _DEGREE), rises[::2])

    errors = abs(polynomial.polyval(_CHECK_POINTS, coefficients).T - rises)
    scale = upper_quartile - lower_quartile + abs(values - median)
    allowed_errors = _TOLERANCE * scale + _ROUNDING_ERROR * abs(values)
    is_accurate = (errors <= allowed_errors).all(axis=0)
    coefficients[0] = np.where(is_accurate, values[0], np.nan)
    return coefficients
