"""A sweep of a function is that function's own answer at every point."""

import math
import warnings

import numpy as np
import pytest
from scipy.integrate import odeint

import sensitivity as sa
from sensitivity.model.user import function_model
from tests.engines import compiled

AXES = {"d": np.linspace(500, 4500, 41), "k": np.linspace(1, 60, 60), "h": np.linspace(0.1, 5, 50)}
POINTS = dict(zip(AXES, np.meshgrid(*AXES.values(), indexing="ij"), strict=True))
SLOW = "one point at a time"


def guarded(d, k, h):
    lot = np.sqrt(2 * d * k / h)
    if isinstance(lot, np.ndarray):
        lot[lot > 1500] = np.nan
    return lot


def by_type(d, k, h):
    lot = np.sqrt(2 * d * k / h)
    return np.minimum(lot, 2300) if type(lot) is np.ndarray or type(lot) is np.float64 else lot


def is_array(value):
    return type(value) is np.ndarray


def capped_in_a_corner(d, k, h):
    total = d / 4500 + k / 60 + h / 5
    return np.minimum(total, 2.999) if is_array(total) else total


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(
    ("function", "obstacle"),
    [
        (guarded, "an input's type"),
        (by_type, "an input's type"),
        (capped_in_a_corner, "do not give its own results"),
        (
            lambda d, k, h: h + (np.where(d > 4000, True, False) + np.where(k < 10, True, False)),
            "adds",
        ),
        (lambda d, k, h: d * h + (np.where(d > 4000, k < 30, False) + (h > 4)), "adds"),
        (lambda d, k, h: k + np.full_like(np.where(d > 4000, 2, 1), 2.5) + h, "full_like"),
        (lambda d, k, h: d * k + 20 % np.where((h > 1) & (h < 1.3), 0, 3), "remainder"),
        (lambda d, k, h: d + k + np.floor(h**3 * 1000), "a power, exp or log"),
        (lambda d, k, h: d + k * (h**3 - 0.027 >= 0), "a power, exp or log"),
        (lambda d, k, h: d * np.where(k > 30, 3, -2) * (h > 1) + np.floor(h**2 * 100), None),
        (lambda d, k, h: np.where(np.exp(h) > 2, d, k), None),
    ],
)
def test_every_point_has_the_functions_own_bits(function, obstacle, is_large, monkeypatch):
    with compiled() as plans, warnings.catch_warnings(record=True, action="always") as caught:
        monkeypatch.setattr(function_model, "_MIN_POINTS_TO_COMPILE", 0 if is_large else 10**6)
        found = sa.sweep(function, AXES, chunks=None).result
        monkeypatch.undo()
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(found, function(**POINTS))
    assert bool(plans) == (is_large and not obstacle)
    if is_large and obstacle:
        assert any(obstacle in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "function",
    [
        lambda d, k: np.ma.masked_where(d >= 4000, np.sqrt(abs(d * k / (4000 - d)))),
        lambda d, k: np.ma.sqrt(d * k / (4000 - d)),
    ],
)
def test_masked_values_are_nan(function):
    d, k = np.ix_(AXES["d"], AXES["k"])
    found = sa.sweep(function, {"d": AXES["d"], "k": AXES["k"]}).result
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(
            found, np.where(d < 4000, np.sqrt(d * k / (4000 - d)), np.nan)
        )


def test_masked_whole_numbers_and_single_points_are_nan_too():
    whole = sa.sweep(lambda a: np.ma.masked_less(a.astype(int), 2), {"a": [1, 2]})
    with pytest.warns(sa.SensitivityWarning, match=SLOW):
        single = sa.sweep(lambda a: np.ma.log(math.floor(a) - 1), {"a": [1, 2]})
    np.testing.assert_equal([whole.result.values, single.result.values], [[np.nan, 2], [np.nan, 0]])


def root(demand):
    """⌈√1333.3⌉ = 37 at a demand of 1000, ⌈√12000⌉ = 110 at 3000, and NaN at 5000."""
    return np.ceil(np.sqrt(demand / (1 - demand / 4000)))


def test_only_what_rests_on_a_nan_cast_to_an_integer_is_infeasible():
    def model(demand):
        lot = root(demand).astype(int)
        return {
            "priced": 400.0 * lot,
            "clipped": np.clip(lot, 1, 50),
            "compared": lot > 50,
            "guarded": np.where(demand < 4000, lot, 0),
            "apart": demand / 1000,
        }

    swept = sa.sweep(model, {"demand": [1000.0, 3000.0, 5000.0]})
    expected = {
        "priced": [400 * 37, 400 * 110, np.nan],
        "clipped": [37, 50, np.nan],
        "compared": [0, 1, np.nan],
        "guarded": [37, 110, 0],
        "apart": [1, 3, 5],
    }
    np.testing.assert_equal({name: output.values for name, output in swept.items()}, expected)


@pytest.mark.filterwarnings(f"ignore:.*{SLOW}")
@pytest.mark.parametrize(
    "cast", [lambda x: np.array(x, np.int32), lambda x: np.float64(float(x)).astype(int)]
)
def test_a_cast_that_cannot_be_followed_is_found_and_named(cast):
    with pytest.warns(sa.SensitivityWarning, match="turns NaN or infinity into an integer"):
        swept = sa.sweep(
            lambda d: 2.0 * cast(root(d)), {"d": [1000.0, 5000.0, 3000.0]}, chunks=None
        )
    np.testing.assert_equal(swept.result.values, [2 * 37, np.nan, 2 * 110])


def test_a_whole_default_does_not_overflow():
    def model(d=1.0, k=1.0, rate=60_000):
        return np.max([d, rate / 100], axis=0) + np.where((k > 10) & (k < 13), rate**4 / 1e18, 0)

    swept = sa.sweep(model, {"d": AXES["d"], "k": AXES["k"]}).result
    assert float(swept.sel(d=500, k=11)) == pytest.approx(600 + 12.96)  # 60,000⁴ = 12.96 · 10¹⁸


def test_a_function_of_one_point_is_never_refused():
    def left_over(decay=0.7, start=2.0):
        return odeint(lambda y, t: -decay * y, start, [0, 4])[-1, 0]

    with pytest.warns(sa.SensitivityWarning, match=SLOW):
        slopes = sa.elasticities(left_over).elasticity
    # The solution is start · exp(−4 · decay), whose elasticities are −4 · 0.7 and 1.
    assert slopes.values == pytest.approx([-2.8, 1], 1e-5)

    def rarely_scalar(a):
        return math.sqrt(a) if np.any(a == 37) else np.sqrt(a)

    with pytest.warns(sa.SensitivityWarning, match="fails at some points"):
        swept = sa.sweep(rarely_scalar, {"a": range(100)}, chunks=None)
    np.testing.assert_array_equal(swept.result, np.sqrt(range(100)))


def test_a_function_of_one_point_that_draws_random_numbers_is_named():
    generator = np.random.default_rng(0)
    with pytest.warns(sa.SensitivityWarning) as caught:
        sa.sweep(lambda a: math.sqrt(a) + generator.random(), {"a": [1, 2]})
    assert "other results each time" in str(caught[-1].message)


class TestPlainDesigns:
    @pytest.fixture
    def simulator(self):
        def simulator(a=4.0, b=3, c=2.0):
            simulator.calls += 1
            return math.sqrt(a) + float(b) * float(c)

        simulator.calls = 0
        return simulator

    def test_a_tornado_takes_the_base_and_the_ends(self, simulator):
        bars = sa.tornado(simulator, {"a": (1, 9), "b": (1, 5), "c": "50%"}, plain=True)
        # b: (5 − 1) · 2, c: 3 · (3 − 1), and a: √9 − √1.
        assert bars.swing.to_series().to_dict() == {"b": 8, "c": 6, "a": 2}
        assert simulator.calls == 1 + 2 * 3

    def test_elasticities_take_a_step_each_way(self, simulator):
        slopes = sa.elasticities(simulator, plain=True).elasticity.to_series().to_dict()
        # The result is √4 + 3 · 2 = 8. Each elasticity is the term's exponent times its share.
        assert slopes == pytest.approx({"a": 1 / 8, "b": 6 / 8, "c": 6 / 8}, 1e-4)
        assert simulator.calls == 1 + 2 * 3
        with pytest.warns(sa.SensitivityWarning, match="no slope can be trusted"):
            sa.elasticities(lambda load=100.0: math.ceil(load / 10), plain=True)

    def test_sobol_takes_saltellis_design(self, simulator):
        ranges = {"a": (1, 1), "b": (0, 1), "c": (0, 1)}
        found = sa.sobol(simulator, ranges, samples=256, plain=True).sel(parameter=["b", "c"])
        # The design takes d + 2 evaluations for each sample, with d = 3 inputs.
        assert found.attrs["evaluations"] == 5 * 256 >= simulator.calls - 1
        # Var(bc) = 1/9 − 1/16 = 7/144, and Var(E[bc | b]) = 1/48 = 3/144. So S1 = 3/7, ST = 1 − S1.
        for index, truth in (("S1", 3 / 7), ("ST", 4 / 7)):
            assert found[index].values == pytest.approx([truth] * 2, abs=0.03)
            assert (found[f"{index}_low"] < truth).all() & (truth < found[f"{index}_high"]).all()

    def test_an_input_that_must_be_whole_stays_so(self):
        bars = sa.tornado(lambda n=3, price=10: price * sum(range(n)), plain=True)
        # n moves from 2 to 4: 10 · (6 − 1). The price moves by ±20 %: (12 − 8) · 3.
        assert bars.swing.to_series().to_dict() == {"n": 50, "price": 12}


def test_a_cast_nan_may_bound_a_loop_or_serve_as_an_index():
    def model(demand):
        trucks = (root(demand) / 50).astype(int)
        return {
            "looped": sum(k < trucks for k in range(trucks.max() + 1)),
            "looked_up": np.array([9.0, 8, 7])[np.maximum(trucks, 0)],
            "parity": trucks % 2,
        }

    swept = sa.sweep(model, {"demand": [1000.0, 3000.0, 5000.0]})
    # The trucks are 37 // 50 = 0 and 110 // 50 = 2.
    expected = {"looped": [0, 2, np.nan], "looked_up": [9, 7, np.nan], "parity": [0, 0, np.nan]}
    np.testing.assert_equal({name: output.values for name, output in swept.items()}, expected)


def test_a_cast_behind_a_guard_that_gives_nan_needs_no_warning():
    swept = sa.sweep(
        lambda d: np.where(d < 4000, np.array(root(d), int), np.nan), {"d": [1000, 5000]}
    )
    np.testing.assert_equal(swept.result.values, [37, np.nan])


def test_a_plain_design_remembers_a_cast():
    with pytest.warns(sa.SensitivityWarning, match="into an integer") as caught:
        bar = sa.tornado(
            lambda d=1000.0: 2.0 * root(d).astype(int), {"d": (1000, 5000)}, plain=True
        )
    # The high end has no value, so the bar is cut back to the base case, which is its low end.
    assert (len(caught), bar.high_is_cut.item(), bar.swing.item()) == (1, True, 0)
