"""The moments of each family, against mpmath's quadrature and special functions."""

import itertools
import json

import mpmath
import numpy as np
import pytest
import scipy.stats

import sensitivity as sa
from tests.strategies import DISTRIBUTIONS

INTEGRANDS = (lambda x: x, lambda x: x * x, lambda x: x * x / (1 - x))


def integrated(density, knots):
    """The three moments, by 30-digit quadrature of an unnormalised density."""
    with mpmath.workdps(30):
        knots = [mpmath.mpf(knot) for knot in knots]
        # The rule's tolerance is absolute, so integrate quantities of order 1.
        width = knots[-1] - knots[0]
        unit_knots = [(knot - knots[0]) / width for knot in knots]

        def integral(function):
            scale = function(knots[-1])

            def scaled_integrand(t):
                x = knots[0] + width * t
                return function(x) / scale * density(x)

            return scale * mpmath.quad(scaled_integrand, unit_knots)

        mass = integral(lambda _: 1)
        return [float(integral(function) / mass) for function in INTEGRANDS]


def moments(distribution):
    """E[x], E[x²] and E[x²/(1−x)], as the package computes them."""
    return [float(moment) for moment in distribution.defect_moments()[:3]]


def close(expected, rel=1e-12):
    return pytest.approx(expected, rel=rel, abs=0)


BOUNDS = [
    (0, 1e-9),
    (1e-9, 3e-9),
    (0, 0.3),
    (0, 0.5),
    (0, 0.51),
    (0.2, 0.2000001),
    (0, 0.99),
    (0.98, 0.99),
]


@pytest.mark.parametrize(("low", "high"), BOUNDS)
def test_uniform_moments(low, high):
    assert moments(sa.Uniform(low, high)) == close(integrated(lambda _: 1, [low, high]))


@pytest.mark.parametrize(("low", "high"), BOUNDS)
@pytest.mark.parametrize("lean", [0, 0.3, 1])
def test_triangular_moments(low, high, lean):
    mode = min(low + lean * (high - low), high)

    def density(x):
        return (x - low) / (mode - low) if x < mode or lean == 1 else (high - x) / (high - mode)

    expected = integrated(density, sorted({low, mode, high}))
    assert moments(sa.Triangular(low, mode, high)) == close(expected)


@pytest.mark.parametrize(("low", "high"), [*BOUNDS, (0, 0.999999)])
@pytest.mark.parametrize(("alpha", "beta"), [(0.05, 0.05), (0.5, 3), (4, 0.2), (2, 5), (300, 900)])
def test_beta_moments(alpha, beta, low, high):
    with mpmath.workdps(60):  # enough digits for the textbook forms, which cancel
        a, b, start, width = map(mpmath.mpf, (alpha, beta, low, mpmath.mpf(high) - low))
        mean = start + width * a / (a + b)
        square = mean**2 + width**2 * a * b / ((a + b) ** 2 * (a + b + 1))
        over_yield = mpmath.hyp2f1(1, a, a + b, width / (1 - start)) / (1 - start) - 1 - mean
    expected = [float(mean), float(square), float(over_yield)]
    tolerance = 1e-12 if high <= 0.99 else 1e-9
    assert moments(sa.Beta(alpha, beta, low, high)) == close(expected, tolerance)


@pytest.mark.parametrize(
    ("mean", "std", "low", "high"),
    [
        (0.1, 0.05, 0, 0.3),
        (1e-9, 1e-9, 0, 0.99),
        (0.5, 1e-7, 0, 0.99),
        (0.9, 0.3, 0, 0.99),
        (-0.5, 0.01, 0, 0.3),
        (5, 0.1, 0.1, 0.99),
        (0.1, 1e6, 0, 0.3),
    ],
)
def test_normal_moments(mean, std, low, high):
    peak = min(max(mean, low), high)
    scale = std / max(1, abs(peak - mean) / std)
    knots = sorted({min(max(peak + k * scale, low), high) for k in (-60, -8, -2, 0, 2, 8, 60)})

    def density(x):
        return mpmath.exp(((peak - mpmath.mpf(mean)) ** 2 - (x - mean) ** 2) / (2 * std**2))

    assert moments(sa.Normal(mean, std, low, high)) == close(integrated(density, knots), 1e-11)


def test_empirical_moments_and_worst_rate_ignore_weightless_rates():
    distribution = sa.Empirical([0.1, 0.9, 0.2], [3, 0, 1])
    # The rate is 0.1 with probability 3/4 and 0.2 with 1/4. There, x²/(1−x) is 1/90 and 1/20.
    assert list(distribution.defect_moments()) == close([0.125, 0.0175, 0.75 / 90 + 0.25 / 20, 0.2])


@pytest.mark.parametrize(
    ("from_scipy", "built_in"),
    [
        (sa.Truncated(scipy.stats.norm(0.1, 0.05), 0, 0.3), sa.Normal(0.1, 0.05, 0, 0.3)),
        (sa.Truncated(scipy.stats.norm(0, 0.01), 0.1, 0.3), sa.Normal(0, 0.01, 0.1, 0.3)),
        (sa.Truncated(scipy.stats.beta(0.5, 0.4, scale=0.99)), sa.Beta(0.5, 0.4, 0, 0.99)),
        (sa.Truncated(scipy.stats.triang(0.25, scale=0.2)), sa.Triangular(0, 0.05, 0.2)),
        (sa.Truncated(scipy.stats.uniform(0, 1), 0, 1e-9), sa.Uniform(0, 1e-9)),
    ],
    ids=str,
)
def test_scipy_laws_match_our_own(from_scipy, built_in):
    assert moments(from_scipy) == close(moments(built_in), 1e-10)
    assert from_scipy.support == built_in.support
    probabilities = np.linspace(0.01, 0.99, 9)
    assert built_in.ppf(probabilities) == close(from_scipy.ppf(probabilities), 1e-9)


def test_a_heavy_tailed_scipy_law():
    def density(x):
        return mpmath.exp(-(mpmath.log(x / 0.02) ** 2) / 2) / x

    distribution = sa.Truncated(scipy.stats.lognorm(1, scale=0.02), high=0.6)
    assert moments(distribution) == close(integrated(density, [0, 0.005, 0.02, 0.1, 0.6]), 1e-10)


@pytest.mark.parametrize(
    "distribution",
    [
        sa.Uniform(0.1, 0.1),
        sa.Triangular(0.1, 0.1, 0.1),
        sa.Beta(2, 3, 0.1, 0.1),
        sa.Normal(0.3, 0.1, 0.1, 0.1),
        sa.Truncated(scipy.stats.expon(), 0.1, 0.1),
    ],
    ids=str,
)
def test_equal_bounds_make_a_constant(distribution):
    # x, x² and x²/(1−x) at x = 0.1.
    assert moments(distribution) == close([0.1, 0.01, 0.01 / 0.9])


ALL_DISTRIBUTIONS = [
    *DISTRIBUTIONS.values(),
    sa.Truncated(scipy.stats.gamma(2, scale=0.05), 0, 0.3),
]


@pytest.mark.parametrize("distribution", ALL_DISTRIBUTIONS, ids=str)
def test_moments_broadcast_over_fields(distribution):
    field = list(distribution.numeric_fields)[-1]
    values = getattr(distribution, field) * np.array([[1.0], [1.2], [1.4]])
    together = np.array(np.broadcast_arrays(*distribution.defect_moments(**{field: values})))
    apart = [distribution.replace(**{field: value}).defect_moments() for value in values.ravel()]
    np.testing.assert_allclose(together[..., 0].T, np.array(apart), rtol=1e-14)


@pytest.mark.parametrize("distribution", ALL_DISTRIBUTIONS, ids=str)
def test_a_scenario_survives_json(distribution):
    scenario = sa.EXAMPLE.replace(defect=distribution)
    assert sa.Scenario.from_dict(json.loads(json.dumps(scenario.to_dict()))) == scenario


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sa.Uniform(0.3, 0.1), "low is 0.3, but must not exceed high, which is 0.1"),
        (lambda: sa.Uniform(0.3), "high is missing"),
        (lambda: sa.Triangular(0, 0.4, 0.3), "mode is 0.4, but must not exceed high"),
        (lambda: sa.Beta(0, 1), "alpha is 0, but must be a number above 0"),
        (lambda: sa.Normal(0.1, float("nan")), "std is nan"),
        (lambda: sa.Empirical([]), "one or more numbers"),
        (lambda: sa.Empirical([0.1, 0.2], [1]), "1 weight .* for 2 rates"),
        (lambda: sa.Truncated(scipy.stats.poisson(3)), "not a continuous SciPy law"),
        (lambda: sa.Truncated(scipy.stats.norm(0, -1)), "not valid"),
        (lambda: sa.Truncated(scipy.stats.uniform(5, 1), 0, 0.3), "no probability from 0 to 0.3"),
    ],
)
def test_invalid_laws_are_refused(make, message):
    with pytest.raises(sa.InputError, match=message):
        make()


@pytest.mark.parametrize("bins", [5, 30, 200])
def test_a_histogram_is_a_mixture_of_uniform_laws(bins):
    counts, edges = np.histogram(0.3 * np.random.default_rng(0).beta(2, 8, 200), bins)
    parts = [moments(sa.Uniform(low, high)) for low, high in itertools.pairwise(edges)]
    distribution = sa.Truncated(scipy.stats.rv_histogram((counts, edges), density=False))
    assert moments(distribution) == close(np.average(parts, 0, counts), 1e-10)


def test_a_point_outside_a_scipy_laws_support_is_refused():
    base = sa.EXAMPLE.replace(defect=scipy.stats.uniform(0, 0.1))
    with pytest.raises(sa.InputError, match="no probability"):
        sa.sweep(base, {"defect_low": [0.5], "defect_high": [0.5]})
