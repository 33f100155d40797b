"""A smooth law in place of observed defect rates.

Both fits keep the worst rate, which decides feasibility, and the mean, which drives the cost.
A likelihood fit would keep neither.
"""

import numpy as np

from sensitivity.errors import InputError, check_choice, warn
from sensitivity.formatting import format_number
from sensitivity.model.distributions.families import Beta, Empirical, Triangular

FITS = ("beta", "triangular")


def fit_defect_distribution(history: Empirical, fit: str) -> Beta | Triangular:
    """Fit a "beta" or a "triangular" law to observed rates, by their moments."""
    check_choice("fit", fit, FITS)
    rates = history.scale * np.array(history.rates)
    if (distinct := np.unique(rates).size) < 3:
        raise InputError(
            f"A {fit} fit needs at least 3 different rates, but the history has {distinct}. "
            "Leave out fit to use the rates as they are."
        )
    low, high = history.support
    mean = float(np.average(rates, weights=history.weights))
    if fit == "triangular":
        return _triangular(low, mean, high)
    variance = float(np.average((rates - mean) ** 2, weights=history.weights))
    low = max(0.0, low - variance**0.5)  # an end at the best lot would pile the law up there
    concentration = (mean - low) * (high - mean) / variance - 1
    share = (mean - low) / (high - low)
    return Beta(share * concentration, (1 - share) * concentration, low, high)


def _triangular(low: float, mean: float, high: float) -> Triangular:
    # The mean is (low + mode + high)/3. Where no mode gives that, the lower end yields.
    low_and_mode = 3 * mean - high
    if low_and_mode < 0:
        warn(
            f"No triangular law that reaches the worst rate, {format_number(100 * high)} %, has a mean as "
            f"low as the observed {format_number(100 * mean)} %. The fit's mean is "
            f"{format_number(100 * high / 3)} %, which overstates rework. Prefer a beta fit."
        )
        return Triangular(0, 0, high)
    low = float(np.clip(low, low_and_mode - high, low_and_mode / 2))
    return Triangular(low, float(np.clip(low_and_mode - low, low, high)), high)
