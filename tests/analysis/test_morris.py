"""Morris's screening, on inputs that invite a plausible but wrong answer."""

import numpy as np
import pytest
import scipy.stats

import sensitivity as sa


@pytest.mark.parametrize(
    ("distribution", "width"),
    [
        (range(1, 3), 1),
        (range(2, 5), 2),
        ({0, 2, 10}, 10),
        (sa.Triangular(0, 0, 1), 1),
        (sa.Empirical([0, 3], [9, 1]), 3),
    ],
)
def test_morris_finds_a_straight_line_straight_under_any_law(distribution, width):
    effects = sa.morris(lambda a=0, b=0: 2 * a + b, {"a": distribution, "b": (0, 1)}).sel(
        parameter="a"
    )
    # Every effect is the slope, 2, times the width of the range.
    assert (float(effects.mu_star), float(effects.sigma)) == pytest.approx((2 * width, 0))


@pytest.mark.parametrize(
    "distribution", [scipy.stats.loguniform(1e-3, 1e3), {1e-3, 0.1, 10.0, 1e3}]
)
def test_morris_measures_decades_on_a_log_scale(distribution):
    effects = sa.morris(
        lambda rate=1, share=0: np.log10(rate) + 20 * share, {"rate": distribution, "share": (0, 1)}
    )
    # Over its range, log10(rate) rises from −3 to 3, and 20 * share from 0 to 20.
    assert effects.mu_star.values == pytest.approx([6, 20])
    assert effects.is_log_scale.values.tolist() == [True, False]
    assert not sa.morris(lambda lot: 1 / lot, {"lot": (100, 1500)}).is_log_scale.item()


@pytest.mark.parametrize(("prices", "expected"), [([0, 0, 10, 0, 0], 8), ([0, 10, 0, 10], 12)])
def test_morris_compares_all_choices(prices, expected):
    # Over all pairs: the mean change, divided by the mean share of the range between them.
    # That is (40/10) / (1/2) = 8 for the five prices, and (40/6) / (5/9) = 12 for the four.
    def model(load=0.5, supplier=0):
        return load + np.array(prices)[supplier]

    inputs = {"load": (0, 1), "supplier": set(range(len(prices)))}
    supplier = sa.morris(model, inputs, trajectories=4000).sel(parameter="supplier")
    assert supplier.mu_star_low < expected < supplier.mu_star_high < 1.1 * expected
    with pytest.warns(sa.SensitivityWarning, match="3 trajectories may miss"):
        sa.morris(model, inputs, trajectories=3)


def test_morris_keeps_a_straight_line_straight_over_decades():
    inputs = {"x": scipy.stats.loguniform(1, 1000), "y": {1, 10, 100}}
    effects = sa.morris(lambda x, y: x + y, inputs)
    # With slopes of 1, every effect is the width of the input's range.
    np.testing.assert_allclose([effects.mu_star, effects.sigma], [[999, 99], [0, 0]], atol=1e-6)
