"""Smooth distributions fitted to observed defect rates, and the figure that compares the two."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import assume, given
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.io.inspection.fit import fit_defect_distribution


@given(st.lists(st.integers(0, 900), min_size=3, max_size=30, unique=True))
def test_a_beta_fit_keeps_the_mean_the_variance_and_the_worst_rate(per_mille):
    rates = np.array(per_mille) / 1000
    fit = fit_defect_distribution(sa.Empirical(rates), "beta")
    beta = scipy.stats.beta(fit.alpha, fit.beta, fit.low, fit.high - fit.low)
    assert (beta.mean(), beta.var(), fit.high) == pytest.approx(
        (rates.mean(), rates.var(), rates.max())
    )


@given(st.lists(st.integers(0, 900), min_size=3, max_size=30, unique=True))
def test_a_triangular_fit_keeps_the_mean_and_the_worst_rate(per_mille):
    rates = np.array(per_mille) / 1000
    assume(3 * rates.mean() > rates.max() + 1e-9)
    fit = fit_defect_distribution(sa.Empirical(rates), "triangular")
    assert ((fit.low + fit.mode + fit.high) / 3, fit.high) == pytest.approx(
        (rates.mean(), rates.max())
    )


def test_a_triangle_that_cannot_keep_the_mean_says_so():
    # A triangle that reaches 0.4 has a mean of at least 0.4/3, but these rates average 0.1075.
    with pytest.warns(sa.SensitivityWarning, match="overstates rework"):
        fit_defect_distribution(sa.Empirical([0, 0.01, 0.02, 0.4]), "triangular")


def test_the_figure_draws_shares_and_the_density_on_one_scale():
    rates = np.repeat([0.02, 0.04, 0.06, 0.08], [1, 4, 3, 2])
    (ax,) = sa.plot.defect_fit(sa.Empirical(rates), sa.Uniform(0, 0.1)).axes
    # Each bar is a share of the ten lots. The curve is the bars' width times the density, 1/0.1.
    assert [bar.get_height() for bar in ax.patches] == pytest.approx([0.1, 0.4, 0.3, 0.2])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 0.02 / 0.1, rtol=1e-3)
    assert "Worst rate, 8 %" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_figure_takes_one_lot_but_not_a_smooth_law():
    (ax,) = sa.plot.defect_fit(sa.Empirical([0.1])).axes
    assert [bar.get_height() for bar in ax.patches] == [1]
    with pytest.raises(sa.InputError, match="observed rates"):
        sa.plot.defect_fit(sa.Uniform(0, 0.3))
