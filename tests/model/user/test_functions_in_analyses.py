"""Analyses of functions that round, jump, have poles or need whole numbers."""

import math
import warnings

import numpy as np
import pytest

import sensitivity as sa


def rounded_power(scale, base_value, power):
    """A function whose elasticity would be `power`, if it were not rounded to cents."""
    return lambda x=base_value: np.round(scale * (x / base_value) ** power, 2)


class TestFaultsInAnalyses:
    @pytest.mark.parametrize("coarsen", [lambda lot: np.round(lot, 2), np.float32, np.round])
    def test_elasticities_see_past_rounding(self, coarsen):
        def lot(demand=3400.0, setup=20_000.0, holding=20.0):
            return coarsen(np.sqrt(2 * demand * setup / holding))

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = sa.elasticities(lot).elasticity.sel(parameter=["demand", "setup", "holding"])
        # The elasticities are the exponents.
        assert found.values == pytest.approx([0.5, 0.5, -0.5], abs=0.03 if caught else 1e-3)
        assert coarsen is np.round or not caught

    def test_a_rounded_elasticity_is_right_or_warned_of(self):
        generator = np.random.default_rng(1)
        for _ in range(150):
            scale, base_value = 10 ** generator.uniform([-2, -2], [5, 4])
            power = generator.choice([-2, -0.5, 0.5, 1, 3])
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                found = sa.elasticities(rounded_power(scale, base_value, power)).elasticity.item()
            assert caught or found == pytest.approx(power, rel=0.01)

    def test_steps_are_warned_of_and_a_flat_side_is_not(self):
        with pytest.warns(sa.SensitivityWarning, match="in steps.*along load"):
            sa.elasticities(lambda load=95.0: np.ceil(load / 10))
        for kinked in (
            lambda a=10.0: np.maximum(a, 11),
            lambda a=10.0: np.maximum(abs(a - 10), 0.4),
        ):
            assert sa.elasticities(kinked).elasticity.item() == 0

    @pytest.mark.parametrize("bounds", [(0, 100), (1, 40), (10, 31), (0.3, 1024.3)])
    def test_a_pole_is_no_root(self, bounds):
        found = sa.break_even(lambda p: 1000 / (p - 10.3), "p", bounds, target=50)
        assert found.roots == pytest.approx([30.3])  # 10.3 + 1000/50
        assert (*found.poles, *found.edges)[0] == pytest.approx(10.3)

    def test_poles_jumps_and_flat_roots_are_told_apart(self):
        found = sa.break_even(lambda x: np.tan(x), "x", (1, 5))
        assert (found.roots, found.poles) == (
            pytest.approx([math.pi]),
            pytest.approx([math.pi / 2, 1.5 * math.pi]),
        )
        assert "pole at 1.5708 and 4.71239" in str(found)
        for function in (lambda x: np.where(x < 2, -x, 9 - x), lambda x: (x - 2) ** 3):
            assert sa.break_even(function, "x", (1, 5)).roots == pytest.approx([2], abs=1e-4)
        bounded = sa.break_even(lambda p: (p - 10.3) / abs(p - 10.3), "p", (0, 100))
        assert bounded.roots == pytest.approx([10.3])
        # 31 is the first whole number past the root, 30.3.
        assert sa.break_even(lambda p: 1000 / (p - 10.3), "p", range(100), target=50).roots == (31,)

    def test_inputs_that_stay_come_as_arrays_too_where_needed(self):
        swings = sa.tornado(lambda a=10.0, b=11.0: np.max([a, b], axis=0)).swing
        # At ±20 %, b moves the maximum from a = 10 to 13.2, and a moves it from b = 11 to 12.
        assert swings.to_series().to_dict() == pytest.approx({"b": 13.2 - 10, "a": 1})

    @pytest.mark.parametrize("given", [range(3), [0, 1, 2], {0, 2}])
    @pytest.mark.parametrize("default", [1, 1.0])
    def test_whole_numbers_come_as_integers_where_needed(self, given, default):
        def cost(mode=default, demand=3000):
            index = np.int64(1) if mode is default else mode
            return np.array([5.0, 7, 13])[index] * demand**6 / 1e18

        inputs = {"mode": given, "demand": range(3000, 3002)}
        # 3000⁶/10¹⁸ = 729, and the rates span 13 − 5 = 8.
        assert sa.tornado(cost, inputs).swing.sel(parameter="mode") == pytest.approx(8 * 729)
        assert sa.sobol(cost, inputs, samples=256).S1.sel(parameter="mode") > 0.95
        swept = sa.sweep(cost, inputs).result.sel(mode=2, demand=3000)
        assert float(swept) == pytest.approx(13 * 729)  # as an integer, demand**6 would overflow

    def test_a_default_that_must_be_whole_moves_in_steps(self):
        def cost(mode=1, demand=10):
            return np.array([5.0, 7, 13])[mode] * demand

        # The mode moves from 0 to 2: (13 − 5) · 10. The demand moves by ±20 %: 7 · (12 − 8).
        assert sa.tornado(cost).swing.values == pytest.approx([80, 28])
        assert sa.elasticities(cost).difference.to_series().to_dict() == {
            "demand": "central",
            "mode": "unit step",
        }

    def test_a_range_is_scanned_in_whole_steps(self):
        bar = sa.tornado(lambda n=2.0: 6.5 / n + n, {"n": range(1, 7)})
        assert bar.minimum_at.item() == 3  # 5.25 at n = 2, 5.17 at 3, and 5.63 at 4
