"""Fits a smooth distribution to observed defect rates, by the method of moments.

Both fits keep the worst rate, which decides feasibility, and the mean, which drives the cost.
A maximum-likelihood fit would keep neither.
"""

import numpy as np

from sensitivity.errors import InputError, check_choice, warn
from sensitivity.formatting import format_number
from sensitivity.model.distributions.families import Beta, Empirical, Triangular

FITS = ("beta", "triangular")
_FEWEST_DISTINCT_RATES = 3


def fit_defect_distribution(history: Empirical, fit: str) -> Beta | Triangular:
    """Fit a "beta" or a "triangular" distribution to observed rates."""
    check_choice("fit", fit, FITS)
    rates = history.scale * np.array(history.rates)
    distinct_count = np.unique(rates).size
    if distinct_count < _FEWEST_DISTINCT_RATES:
        raise InputError(
            f"A {fit} fit needs at least {_FEWEST_DISTINCT_RATES} different rates, but the history "
            f"has {distinct_count}. Leave out fit to use the rates as they are."
        )
    low, high = history.support
    mean = float(np.average(rates, weights=history.weights))
    if fit == "triangular":
        return _fit_triangular(low, high, mean)
    variance = float(np.average((rates - mean) ** 2, weights=history.weights))
    return _fit_beta(low, high, mean, variance)


def _fit_beta(low: float, high: float, mean: float, variance: float) -> Beta:
    # If the distribution ended at the best lot, it would pile up there.
    low = max(0.0, low - variance**0.5)
    concentration = (mean - low) * (high - mean) / variance - 1  # alpha + beta
    relative_mean = (mean - low) / (high - low)
    return Beta(relative_mean * concentration, (1 - relative_mean) * concentration, low, high)


def _fit_triangular(low: float, high: float, mean: float) -> Triangular:
    # The mean is (low + mode + high)/3. Where no mode gives that, the lower end is moved.
    low_plus_mode = 3 * mean - high
    if low_plus_mode < 0:
        warn(
            f"No triangular law that reaches the worst rate, {format_number(100 * high)} %, has a "
            f"mean as low as the observed {format_number(100 * mean)} %. The fit's mean is "
            f"{format_number(100 * high / 3)} %, which overstates rework. Prefer a beta fit."
        )
        return Triangular(0, 0, high)
    low = float(np.clip(low, low_plus_mode - high, low_plus_mode / 2))
    mode = float(np.clip(low_plus_mode - low, low, high))
    return Triangular(low, mode, high)
