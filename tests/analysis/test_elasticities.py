"""Elasticities, against derivatives in high precision and on functions with kinks or steps."""

import mpmath
import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from tests.analysis.example import BASE, MOST_DEMAND, solved_output


def precise_output(output, values):
    """The paper's formulas for a uniform defect rate, written afresh in high precision."""
    x = {name: mpmath.mpf(value) for name, value in values.items()}
    low, high = x["defect_low"], x["defect_high"]
    n = x["installments"]
    r = x["demand"] / x["production_rate"]
    s = x["demand"] / x["rework_rate"]
    m = (low + high) / 2  # the mean defect rate
    inverse = mpmath.log((1 - low) / (1 - high)) / (high - low)  # the mean of 1/(1 − rate)
    u = r + s * m
    w = r * r * inverse + 2 * r * s * (inverse - 1) + s * s * (inverse - 1 - m)
    v = r * inverse + s * (inverse - 1)
    fixed = x["demand"] * (x["setup_cost"] + (n + 1) * x["shipment_cost"])

    def holding(producer, customer):
        rework = x["rework_holding_cost"] * s * m * m
        return x["holding_cost"] * producer + rework + x["customer_holding_cost"] * customer

    d = (1 - u) / (n + 1)
    early_d = (1 - u) ** 2 / n
    plain = holding(1 + s * (m - m * m) - d, u + d)
    early = holding(
        1 - r + 2 * r * w - u * u - s * m * m - early_d, u * u + early_d + 2 * r * (v - w)
    )
    variable = x["demand"] * (x["unit_cost"] + x["rework_cost"] * m + x["unit_shipping_cost"])
    return {
        "saving": mpmath.sqrt(2 * fixed * plain) - mpmath.sqrt(2 * fixed * early),
        "cost_n_plus_1": variable + mpmath.sqrt(2 * fixed * early),
        "lot_size_n": mpmath.sqrt(2 * fixed / plain),
    }[output]


class TestElasticities:
    @pytest.mark.parametrize("policy", ["n", "n_plus_1"])
    def test_lot_size_against_fixed_costs(self, policy):
        result = sa.elasticities(BASE, ["K", "K1"], output=f"lot_size_{policy}").elasticity
        # The lot size is proportional to √(K + 4K₁), since both policies ship four times.
        share = 20_000 / (20_000 + 4 * 4400)
        assert result.values == pytest.approx([share / 2, (1 - share) / 2], abs=1e-10)

    @given(
        st.sampled_from(["saving", "cost_n_plus_1", "lot_size_n"]),
        st.fixed_dictionaries(
            {
                "demand": st.floats(1, 4500),
                "setup_cost": st.sampled_from([0, 1e-3, 2e4, 1e9]),
                "unit_shipping_cost": st.sampled_from([0, 1e-9, 0.1]),
                "holding_cost": st.floats(1e-3, 1e3),
                "customer_holding_cost": st.sampled_from([0, 80]),
                "defect_low": st.sampled_from([0, 0.1, 0.2999]),
            }
        ),
    )
    def test_match_high_precision_derivatives(self, output, changes):
        base = BASE.replace(**changes)
        values = base.inputs()
        result = sa.elasticities(base, set(values) - {"installments"}, output=output)
        with mpmath.workdps(40):
            for name, row in result.to_dataframe().iterrows():
                slope = mpmath.diff(
                    lambda x, n=name: precise_output(output, values | {n: x}), row.base
                )
                expected = float(slope * row.base / precise_output(output, values))
                assert row.elasticity == pytest.approx(expected, rel=1e-7, abs=1e-7), name

    def test_one_sided_at_a_boundary(self):
        values = BASE.inputs()
        table = sa.elasticities(BASE, ["h2", "defect_low"]).to_dataframe()
        for name, row in table.iterrows():
            slope = mpmath.diff(lambda x, n=name: precise_output("saving", values | {n: x}), 0)
            assert (row.difference, row.elasticity) == ("forward", 0)
            assert row.derivative == pytest.approx(float(slope), rel=1e-7)

    @pytest.mark.parametrize("name", ["customer_holding_cost", "rework_holding_cost", "setup_cost"])
    @pytest.mark.parametrize("value", [0, 1e-12, 1e-9, 1e-3])
    def test_the_derivative_at_a_tiny_value_is_not_rounding_noise(self, name, value):
        values = BASE.inputs()
        slope = mpmath.diff(lambda x: precise_output("saving", values | {name: x}), value)
        result = sa.elasticities(BASE.replace(**{name: value}), name)
        assert result.derivative.item() == pytest.approx(float(slope), rel=1e-7)

    def test_one_sided_at_the_feasibility_edge(self):
        base = BASE.replace(demand=MOST_DEMAND * (1 - 1e-14))
        result = sa.elasticities(base, "demand")
        slope = mpmath.diff(
            lambda x: precise_output("saving", base.inputs() | {"demand": x}), base.demand
        )
        assert result.difference.item() == "backward"
        assert result.derivative.item() == pytest.approx(float(slope), rel=1e-7)

    def test_a_scipy_law_at_the_end_of_its_support(self):
        result = sa.elasticities(BASE.replace(defect=scipy.stats.uniform(0, 0.3)), "defect_high")
        values = BASE.inputs()
        slope = mpmath.diff(lambda x: precise_output("saving", values | {"defect_high": x}), 0.3)
        assert result.derivative.item() == pytest.approx(float(slope), rel=1e-7)

    def test_a_nearby_kink_does_not_blur_the_slope(self):
        result = sa.elasticities(lambda x=1.0: np.maximum(x**3, 7 * (x - 1.001) + 1.001**3))
        # Up to the kink at 1.001 the function is x³, whose elasticity is 3.
        assert result.elasticity.item() == pytest.approx(3, abs=1e-7)

    def test_unit_step_for_installments(self):
        result = sa.elasticities(BASE, "n", output="cost_n")
        # The base's 3 installments, times the relative change for one more.
        expected = 3 * (solved_output("cost_n", n=4) / solved_output("cost_n") - 1)
        assert result.elasticity.item() == pytest.approx(expected)

    def test_an_output_of_zero_has_a_derivative_but_no_elasticity(self):
        result = sa.elasticities(lambda x=2.0: x * x - 4)
        assert np.isnan(result.elasticity.item())
        assert result.derivative.item() == pytest.approx(4)  # 2x at x = 2

    def test_an_unset_lot_size_is_refused(self):
        with pytest.raises(sa.InputError, match="lot_size has no base value"):
            sa.elasticities(BASE, "Q")


@pytest.mark.parametrize(
    "function", [lambda n=4: 1 + np.maximum(n, 2 * n - 4), lambda n=4: n + np.floor(n)]
)
def test_a_kink_or_a_jump_at_the_base_makes_an_elasticity_doubtful(function):
    with pytest.warns(sa.SensitivityWarning, match="has a kink along n"):
        assert sa.elasticities(function).is_doubtful.item()


@pytest.mark.parametrize("plain", [False, True])
def test_a_function_with_values_only_at_whole_numbers_takes_a_unit_step(plain):
    result = sa.elasticities(lambda n=4: scipy.stats.binom.sf(0, n, 0.5), plain=plain)
    assert result.difference.item() == "unit step"
    # The function is 1 − 2⁻ⁿ, which gains 1/32 from n = 4 to 5.
    assert result.derivative.item() == pytest.approx(1 / 32)


@pytest.mark.filterwarnings("ignore:.*one point at a time")
def test_none_at_a_point_of_our_own_choice_is_no_value():
    # The elasticity of a² is 2.
    assert sa.elasticities(lambda a=10.0: a * a if a > 9 else None).elasticity == pytest.approx(2)


def test_no_step_of_an_elasticity_changes_an_inputs_sign():
    seen = []

    def model(rate=0.15, tiny=1e-6):
        seen.append(min(np.min(rate), np.min(tiny)))
        return rate**2 * (1 + tiny)

    # The elasticities are 2 and tiny/(1 + tiny).
    assert sa.elasticities(model).elasticity.values == pytest.approx([2, 1e-6], 1e-4)
    assert min(seen) > 0
