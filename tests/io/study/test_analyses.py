"""[sweep], [uncertainty] and [[heatmap]] in a study file."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.engine.axis_ranges import evenly_spaced
from tests.io.study.example import SCENARIO


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("K = [3, 1, 2]", [3, 1, 2]),
        ("K = { from = 0, to = 1, points = 11 }", [tenths / 10 for tenths in range(11)]),
        ("K = { from = 0.1, to = 0.3, step = 0.1 }", [0.1, 0.2, 0.3]),
        ("K = { from = 0, to = 1, step = 0.3 }", [0, 0.3, 0.6, 0.9]),
        ("K = { from = 3, to = 1, step = 1 }", [3, 2, 1]),
        ('K = { from = 0.003, to = 30, points = 5, scale = "log" }', [0.003, 0.03, 0.3, 3, 30]),
        ('defect_high = { from = "10%", to = "30%", step = "10%" }', [0.1, 0.2, 0.3]),
        ("n = { from = 2, to = 4 }", [2, 3, 4]),
    ],
)
def test_axes_hold_the_decimals_that_one_would_type(load, line, values):
    (axis,) = load(f"{SCENARIO}[sweep]\n{line}").sweep.values()
    assert axis.tolist() == values


@given(st.integers(0, 10**4), st.integers(1, 999), st.integers(2, 200), st.integers(0, 6))
def test_a_spaced_axis_is_decimal_arithmetic(first, step, points, decimals):
    exact = [float(f"{first + step * place}e-{decimals}") for place in range(points)]
    assert evenly_spaced(exact[0], exact[-1], points).tolist() == exact


def test_a_study_sweeps_over_labelled_laws(load):
    axis = 'defect.today = { distribution = "uniform", high = 0.3 }\ndefect."no defects" = 0'
    study = load(f"{SCENARIO}[sweep]\n{axis}")
    saving = sa.sweep(study.scenario, study.sweep, chunks=None).saving
    # Without defects, a policy's cost is a constant plus √(2λ(K + 4K₁)·h·a). The producer's stock a
    # is that of docs/model.md, for four shipments and with every moment at 0.
    r = 3400 / 60_000
    stock_n = 1 - (1 - r) / 4
    stock_n_plus_1 = 1 - r + 2 * r**3 - r**2 - (1 - r) ** 2 / 3
    without_defects = math.sqrt(2 * 3400 * 37_600 * 20) * (stock_n**0.5 - stock_n_plus_1**0.5)
    expected = [13_064, round(without_defects)]  # the first is the saving in the paper's example
    assert saving.sel(defect=["today", "no defects"]).round().values.tolist() == expected


def test_uncertainty_and_heatmaps(load):
    study = load(
        SCENARIO
        + """
        [uncertainty]
        K = "20%"
        defect_high = "±10 %"
        h = [10, 30]
        n = "20%"
        demand = { distribution = "normal", mean = 3400, std = 100 }
        [[heatmap]]
        x = "lambda"
        y = "P1"
        panels = "n"
        output = "cost_n"
        """
    )
    # The percentages are of 20,000, 0.3 and 3. An input that counts moves by at least 1.
    assert study.uncertainty == {
        "setup_cost": sa.Uniform(16_000, 24_000),
        "defect_high": sa.Uniform(0.27, 0.33),
        "holding_cost": sa.Uniform(10, 30),
        "installments": range(2, 5),
        "demand": sa.Normal(3400, 100),
    }
    assert study.heatmaps == (sa.Heatmap("demand", "rework_rate", "installments", "cost_n"),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sweep]\nK = { from = 1, to = 2, points = 1e12 }", "limit is 10,000,000"),
        ("[sweep]\nK = { from = 0, to = 1e30, step = 1e-30 }", "limit is 10,000,000"),
        ("[sweep]\nK = { from = 1, to = 2 }", "either points or step"),
        ("[sweep]\nK = { from = 1, to = 2, step = 0 }", "step of setup_cost is 0"),
        ('[sweep]\nK = { from = 0, to = 2, points = 3, scale = "log" }', "ends above 0"),
        ("[sweep]\nK = [1, 1]", "holds 1 twice"),
        ("[sweep]\nK = 1", "must be a list"),
        ("[sweep]\nn = { from = 1, to = 2, points = 3 }", "installments is 1.5"),
        ("[sweep]\ndefect_mode = [0.1]", "does not apply to the uniform"),
        ('[sweep]\ndefect = { distribution = "uniform", high = 0.2 }', "a label"),
        ("[uncertainty]\ndemand = 0.2", 'such as "20%"'),
        ('[uncertainty]\ndemand = "120%"', "is -680"),  # 3400 less 120 %
        ("[uncertainty]\ndemand = [2, 1]", "lower end must come first"),
        ('[uncertainty]\nlot_size = "10%"', "no value in"),
        ('[uncertainty]\ndefect = "10%"', "defect_low or defect_high"),
        ("[uncertainty]\nn = [1, 2.5]", "whole number"),
        ('[[heatmap]]\nx = "K"', "needs x and y"),
        ('[[heatmap]]\nx = "K"\ny = "setup_cost"', "must all differ"),
        ('[[heatmap]]\nx = "K"\ny = "defect"', r"labelled laws in \[sweep\]"),
    ],
)
def test_bad_ranges(load, text, message):
    with pytest.raises(sa.InputError, match=message):
        load(SCENARIO + text)
