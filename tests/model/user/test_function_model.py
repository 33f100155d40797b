"""A user's function in sweeps, summaries, stores, exports and analyses."""

import collections
import functools
import json
import math
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.special
import xarray as xr

import sensitivity as sa
from sensitivity.engine.store import write
from sensitivity.model.user import function_model
from tests.engines import compiled
from tests.models import backorders
from tests.paths import DATA

AXES = {"demand": np.linspace(500, 2000, 13), "shortage": np.geomspace(0.1, 10, 31)}
PLANE = {"a": np.linspace(0.5, 3, 41), "b": np.linspace(1, 2, 37)}
A, B = np.meshgrid(*PLANE.values(), indexing="ij")
SLOW = "one point at a time, which is slow"


def test_the_textbook_figures_of_backorders():
    # With b/(h + b) = 1/2 the lot is √2 times the classic one, and the cost 1/√2 times.
    point = sa.sweep(backorders, {"demand": [1000], "setup": [10], "holding": [2], "shortage": [2]})
    assert (point.lot.values.item(), point.cost.values.item()) == pytest.approx(
        (100 * math.sqrt(2), 200 / math.sqrt(2))
    )


@pytest.mark.parametrize("chunks", ["auto", None, 5])
def test_a_sweep_has_the_functions_own_bits_and_labels(chunks):
    with compiled() as plans:
        result = sa.sweep(backorders, AXES, chunks=chunks).compute()
    assert plans
    expected = backorders(demand=AXES["demand"][:, None], shortage=AXES["shortage"])
    np.testing.assert_equal({name: each.values for name, each in result.items()}, expected)
    assert result.cost.attrs == {"long_name": "Yearly cost", "units": "$ a year"}
    assert result.shortage.attrs["long_name"] == "shortage"


def test_a_name_of_the_built_in_model_does_not_bring_its_unit():
    result = sa.sweep(lambda demand=1.0: {"saving": demand}, {"demand": [1, 2]})
    assert result.demand.attrs["units"] == result.saving.attrs["units"] == "1"


def in_place(a=1.0, b=1.0):
    a *= 2
    a += b
    return a


def masked(a=1.0, b=1.0):
    result = a * b
    result[a > 2] = 0
    return result


def aliased(a=1.0, b=1.0):
    cost = total = 1 * a
    total += np.where((a > 0.55) & (a < 0.6), 50, 0)
    return cost


def by_index(a=1.0, b=1.0):
    cost = a + b
    cost[np.where((a > 1) & (a < 1.1))] = np.nan
    return cost


def integrated(a=1.0, b=1.0):
    return (a[:, None] * np.arange(3) + b[:, None]).sum(axis=1)


@pytest.mark.parametrize(
    ("function", "expected", "obstacle"),
    [
        (in_place, 2 * A + B, None),
        (lambda a, b: a > b, 1.0 * (A > B), None),
        (lambda a, b, n=3: sum(a**k for k in range(n)) + b, 1 + A + A * A + B, None),
        (lambda a, b: 4.0, np.full(A.shape, 4.0), None),
        (
            lambda a, b: 1 / (a - 0.5) + b,
            np.where(A == 0.5, np.nan, 1 / (A - 0.5 + 1e-300) + B),
            None,
        ),
        (lambda a, b: scipy.special.erf(a) * b, scipy.special.erf(A) * B, "the function erf"),
        (lambda a, b: np.interp(a, [0, 4], [0, 8]) + b, 2 * A + B, "np.interp"),
        (lambda a, b, c=1.5: np.max([a, b, c], axis=0), np.maximum(A, B).clip(1.5), "an array"),
        (aliased, A + np.where((A > 0.55) & (A < 0.6), 50, 0), None),
        (by_index, np.where((A > 1) & (A < 1.1), np.nan, A + B), "np.where with these"),
        (masked, np.where(A > 2, 0, A * B), "taken apart"),
        (integrated, 3 * A + 3 * B, "taken apart"),
        (lambda a, b: a + b * isinstance(a, float | np.ndarray), A + B, "an input's type"),
    ],
)
def test_any_function_of_arrays_gives_its_own_answers(function, expected, obstacle, monkeypatch):
    monkeypatch.setattr(function_model, "_MIN_POINTS_TO_COMPILE", A.size)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", DeprecationWarning)  # of older NumPy, for single numbers
        result = sa.sweep(function, PLANE, chunks=None).result
        summary = sa.summarize(function, PLANE, keep="b", locate=True)
    np.testing.assert_allclose(result, expected, 1e-14)
    for name, reduce in (("mean", np.nanmean), ("std", np.nanstd), ("max", np.nanmax)):
        np.testing.assert_allclose(summary[name], reduce(expected, axis=0), 1e-12, 1e-14)
    np.testing.assert_array_equal(summary.a_at_min, PLANE["a"][np.nanargmin(result.values, axis=0)])
    assert [obstacle in str(each.message) for each in caught] == [True, True] * bool(obstacle)
    assert all(each.filename == __file__ for each in caught)


def guarded_by_any(a, b):
    return np.nan * a if np.any((a > 2.9) & (b < 1.05)) else a + b


def capped_by_max(a, b):
    return b + (2.9 if np.max(a / b) > 2.9 else a / b)


def nan_for_all(a, b):
    return math.nan if a < b else pd.Series({"result": a - b, "other": 1})


def guarded_root(a, b):
    try:
        return math.sqrt(a - b)
    except (TypeError, ValueError):
        return math.nan


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda a, b: math.sqrt(a) * b, np.sqrt(A) * B),
        (lambda a, b: a if a > b else -b, np.where(A > B, A, -B)),
        (lambda a, b: b * np.max([a, b]), B * np.maximum(A, B)),
        (guarded_by_any, np.where((A > 2.9) & (B < 1.05), np.nan, A + B)),
        (capped_by_max, B + np.minimum(A / B, 2.9)),
        (nan_for_all, np.where(A < B, np.nan, A - B)),
        (lambda a, b: np.exp(12 * a) + np.max([a, b]), np.exp(12 * A) + np.maximum(A, B)),
        (guarded_root, np.sqrt(np.where(A < B, np.nan, A - B))),
    ],
)
def test_a_function_of_scalars_works_and_is_called_slow_once(function, expected):
    with pytest.warns(sa.SensitivityWarning, match=SLOW) as caught:
        result = sa.sweep(function, PLANE, chunks=30).result.values
    np.testing.assert_allclose(result, expected, 1e-12)
    assert len(caught) == 1


def test_the_analyses_take_a_function_of_scalars():
    with pytest.warns(sa.SensitivityWarning, match=SLOW) as caught:
        result = sa.elasticities(lambda d=9.0, h=4.0: math.sqrt(d / h))
    assert result.elasticity.to_series().to_dict() == pytest.approx({"d": 0.5, "h": -0.5})
    assert len(caught) == 1


def test_a_guard_that_a_rare_draw_sets_off_does_not_spoil_the_sample():
    with pytest.warns(sa.SensitivityWarning, match="changes with the other points"):
        risk = sa.propagate(guarded_by_any, {"a": (2, 3), "b": (1, 2)}, samples=4096)
    assert float(risk.infeasible_share) == pytest.approx(0.1 * 0.05, abs=1e-3)


def test_where_arrays_and_numbers_differ_arrays_count_and_it_is_said():
    with pytest.warns(sa.SensitivityWarning, match="for arrays are used"):
        risk = sa.propagate(lambda a=40.0: a * ~(a > 30), {"a": (0, 100)})
    assert float(risk["mean"][0]) == pytest.approx(4.5, 1e-3)
    with pytest.warns(sa.SensitivityWarning, match="adds comparisons"):
        sa.sweep(lambda a: (np.sqrt(a) > 1) + (np.sqrt(a) > 2), {"a": [0, 2, 9]})


def test_other_outputs_and_odd_names_do_no_harm():
    def model(mean=2.0):
        return {"result": 3 * mean, "note": None, "curve": np.arange(7.0)}

    assert sa.tornado(model).swing.item() == pytest.approx(2.4)
    rows = sa.draws(sa.propagate(model, {"mean": (1, 2)}, samples=8))
    assert (list(rows), (rows["result"] / rows["mean"]).round(9).unique()) == (
        ["mean", "result"],
        3,
    )
    whole = sa.sweep(
        lambda a: {"n": np.sqrt(a).astype(int), "sign": np.where(a > 0, "+", "-")}, {"a": [-1, 5]}
    )
    np.testing.assert_equal({name: each.values for name, each in whole.items()}, {"n": [np.nan, 2]})


@pytest.mark.filterwarnings(f"ignore:.*{SLOW}")
def test_points_of_our_own_choice_may_be_refused():
    def lot(demand=4500.0, rate=5000.0, holding=0.225, grade=2):
        return math.sqrt(demand * (1 - demand / rate) / holding) * [1, 2, 4][grade]

    slopes = sa.elasticities(lot).elasticity.sel(parameter=["holding", "demand", "grade"])
    assert slopes.values == pytest.approx([-0.5, 0.5 - 4.5, 1])
    with pytest.warns(sa.SensitivityWarning, match="count as having no value"):
        bars = sa.tornado(lot)
    assert bars.high.sel(parameter=["demand", "grade"]).values == pytest.approx([5000, 2])
    with pytest.raises(ValueError, match="your function lot"):
        sa.tornado(lot, {"demand": (4000, 6000)})
    assert sa.break_even(
        lambda p: 1000 / (float(p) - 10.3), "p", (0, 99), target=50
    ).roots == pytest.approx([30.3])


def picky(a=1.0, b=1.0):
    if np.any((a == 1.5) & (b == 1.5)):
        raise ZeroDivisionError("not here")
    return a + b


def misspelt(a=1.0, b=1.0):
    root = math.sqrt(a)
    return root.squared


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (picky, ZeroDivisionError, r"not here\n.*function picky, called with a=1\.5, b=1\.5\."),
        (lambda a, b: math.log(2 - a), ValueError, r"domain error\n.* a=[23]|positive input"),
        (misspelt, AttributeError, r"squared'\n.*misspelt, called with a=0\.5, b=1\."),
    ],
)
@pytest.mark.parametrize("target", ["run.zarr", "run.csv", None])
def test_an_error_is_the_functions_own_with_its_inputs(function, error, message, target, tmp_path):
    run = {"run.zarr": sa.sweep_to_store, "run.csv": sa.export_sweep, None: sa.summarize}[target]
    with pytest.raises(error, match=message):
        run(function, PLANE, *([tmp_path / target] if target else []))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sa.sweep(backorders, {"demnd": [1]}), "Did you mean 'demand'"),
        (lambda: sa.sweep(backorders, AXES, outputs="costs"), "Did you mean 'cost'"),
        (lambda: sa.summarize(backorders, AXES), "outputs lot and cost. Name"),
        (lambda: sa.sweep(lambda a, c: a, {"a": [1]}), "no value for c"),
        (lambda: sa.sweep(lambda a: (a, a, a), {"a": [1, 2]}), "return a dict"),
        (lambda: sa.sweep(lambda a: None, {"a": [1, 2]}), "is None, but must be numeric"),
        (lambda: sa.sweep(lambda a: a * 1j, {"a": [1, 2]}), "must be numeric"),
        (lambda: sa.sweep(lambda a: {"a": a}, {"a": [1]}), "a is the name of an axis"),
        (lambda: sa.sweep(lambda a: {"status": a}, {"a": [1]}), "returns status"),
        (lambda: sa.summarize(lambda std: std, {"std": [1]}, keep="std"), "std is the name"),
        (lambda: sa.sweep(np.sqrt, {"x": [1]}), "takes no named inputs"),
        (lambda: sa.labelled(a=3), "label of a is 3"),
    ],
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(sa.InputError, match=message):
        call()


def test_outputs_may_come_in_a_named_tuple_and_a_partial_keeps_the_labels():
    pair = collections.namedtuple("Pair", "low high")
    assert list(sa.sweep(lambda a: pair(a - 1, a + 1), {"a": [1]})) == ["low", "high"]
    dearer = functools.partial(backorders, setup=32.0)
    ours, usual = (sa.sweep(each, AXES).cost for each in (dearer, backorders))
    xr.testing.assert_identical(ours, (2 * usual).assign_attrs(usual.attrs))


def test_a_lazy_sweep_keeps_the_constants_that_it_was_made_with():
    factor = 2
    function = lambda a: factor * a  # noqa: E731
    first = sa.sweep(function, {"a": [1, 2]})
    factor = 3
    both = xr.concat([first, sa.sweep(function, {"a": [1, 2]})], "run")
    assert both.result.values.tolist() == [[2, 4], [3, 6]]


def test_a_random_function_is_neither_frozen_nor_taken_point_by_point():
    generator = np.random.default_rng(0)
    with pytest.warns(sa.SensitivityWarning, match="other results each time"):
        result = sa.sweep(lambda a: a + generator.normal(size=np.shape(a)), {"a": range(4000)})
    assert float((result.result - result.a).std()) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("ending", [".csv", ".parquet", ".nc"])
def test_exports(ending, tmp_path):
    def model(a, b):
        return {"=sum, all" if ending == ".csv" else "sum": a + b, "root": np.sqrt(a - b)}

    sa.export_sweep(model, PLANE, path := tmp_path / f"run{ending}")
    read = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".nc": xr.load_dataset}[ending]
    found = read(path)
    np.testing.assert_allclose(
        np.ravel(found["'=sum, all" if ending == ".csv" else "sum"]), (A + B).ravel()
    )
    np.testing.assert_array_equal(np.ravel(found["status"]), (A < B).ravel())


class TestStores:
    @pytest.fixture
    def path(self, tmp_path, monkeypatch):
        monkeypatch.setattr(write, "_BLOCK_POINTS", 500)
        return tmp_path / "run.zarr"

    def interrupted(self, function, path):
        whole = sa.sweep_to_store(function, PLANE, path).compute()
        (path / "status" / "c.1.0").unlink()
        return whole

    def test_it_resumes_with_the_same_formulas_under_another_name(self, path):
        whole = self.interrupted(lambda a, b, c=2.0: a**2 / b + c, path)
        assert whole.attrs["function"] == "<lambda>"

        def renamed(a, b, c=2.0):
            ratio = a * a / b
            return ratio + c

        xr.testing.assert_identical(sa.sweep_to_store(renamed, PLANE, path).compute(), whole)

    @pytest.mark.parametrize(
        ("changed", "message"),
        [
            (lambda a, b, c=2.0: a**2 / b - c, "has other formulas"),
            (lambda a, b, c=2.0: a**2 / b + c + 1e-14, "has other formulas"),
            (lambda a, b, c=2.0: np.where(a == 1.5, 0, a**2 / b + c), "has other formulas"),
            (lambda a, b, c=2.0: np.asarray(a) ** 2 / b - c, "has other formulas"),
            (lambda a, b, c=3.0: a**2 / b + c, "c is 2, not 3"),
        ],
    )
    def test_it_refuses_changed_formulas(self, path, changed, message):
        self.interrupted(lambda a, b, c=2.0: a**2 / b + c, path)
        with pytest.raises(sa.InputError, match=message):
            sa.sweep_to_store(changed, PLANE, path)
        with pytest.raises(sa.InputError, match="function <lambda>, not the built-in"):
            sa.sweep_to_store(sa.EXAMPLE, {"demand": [1]}, path)
        replaced = sa.sweep_to_store(changed, PLANE, path, overwrite=True)
        np.testing.assert_allclose(replaced.result, changed(A, B), 1e-15)

    def test_without_a_trace_it_says_what_it_cannot_know(self, path):
        table = np.array([0.0, 1, 4, 9])

        def looked_up(a, b):
            return np.interp(a, range(4), table) * b

        whole = self.interrupted(looked_up, path)
        with pytest.warns(sa.SensitivityWarning, match="cannot be known"):
            xr.testing.assert_identical(sa.sweep_to_store(looked_up, PLANE, path).compute(), whole)
        with pytest.raises(sa.InputError, match="other formulas"):  # the same values, other code
            sa.sweep_to_store(lambda a, b: b * np.interp(a, range(4), table), PLANE, path)
        table[2] = 5
        with pytest.raises(sa.InputError, match="other formulas"):
            sa.sweep_to_store(looked_up, PLANE, path)

    def test_a_docstring_or_a_comment_changes_nothing(self, path):
        def before(a, b):
            scale = None
            return np.interp(a, [0, 4], [0, 8]) * b * (scale or 2)

        def after(a, b):
            """The same formula."""
            scale = None
            # Twice the table's value.
            return np.interp(a, [0, 4], [0, 8]) * b * (scale or 2)

        whole = self.interrupted(before, path)
        with pytest.warns(sa.SensitivityWarning, match="cannot be known"):
            xr.testing.assert_equal(sa.sweep_to_store(after, PLANE, path).compute(), whole)

    def test_overwrite_does_not_resume_what_it_cannot_vouch_for(self, path):
        spike = [0.0]

        def model(a, b):
            return np.asarray(a) + spike[0] * ((a == PLANE["a"][1]) & (b == 1))

        self.interrupted(model, path)
        spike[0] = 100.0
        assert sa.sweep_to_store(model, PLANE, path, overwrite=True).result.max() > 100

    @pytest.mark.parametrize("name", ["../up", "a/b", "zarr.json", "_sensitivity", "dot."])
    def test_a_name_never_leaves_the_store(self, path, name):
        with pytest.raises(sa.InputError, match="cannot be stored"):
            sa.sweep_to_store(lambda a: {name: a}, {"a": [1]}, path)
        assert not list(path.parent.iterdir())

    def test_its_units_are_not_reworded(self, path):
        stored = sa.sweep_to_store(backorders, AXES, path, units=sa.Units("€", "month"))
        assert stored.cost.attrs["units"] == "$ a year"
        assert json.loads(stored.attrs["base"])["setup"] == 8

    @pytest.mark.filterwarnings("ignore:.*from epq-sensitivity", "ignore:.*cannot be known")
    def test_format_2_stays_readable_and_resumable(self, path):
        """Never regenerate these files: they stand for the stores that users have."""
        shutil.copytree(DATA / "format_2" / "run.zarr", path)
        axes = {
            "plant": {"plant": ["north", "south"], "demand": [1000, 4000], "setup": [10, 10]},
            "holding": [2, 8],
            "shortage": lambda holding: holding,
        }
        lots = 100 * math.sqrt(2) * np.array([[1, 0.5], [2, 1]])
        np.testing.assert_allclose(sa.open_sweep(path).lot, lots)
        assert sa.open_sweep(path).sel(plant="south").demand == 4000
        (path / "lot" / "c.0.0").unlink()
        np.testing.assert_allclose(sa.sweep_to_store(backorders, axes, path).lot, lots)


class TestFaultsInAnalyses:
    @pytest.mark.parametrize("coarsen", [lambda lot: np.round(lot, 2), np.float32, np.round])
    def test_elasticities_see_past_rounding(self, coarsen):
        def lot(demand=3400.0, setup=20_000.0, holding=20.0):
            return coarsen(np.sqrt(2 * demand * setup / holding))

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = sa.elasticities(lot).elasticity.sel(parameter=["demand", "setup", "holding"])
        assert found.values == pytest.approx([0.5, 0.5, -0.5], abs=0.03 if caught else 1e-3)
        assert coarsen is np.round or not caught

    def test_a_rounded_elasticity_is_right_or_warned_of(self):
        generator = np.random.default_rng(1)
        for _ in range(150):
            scale, today = 10 ** generator.uniform([-2, -2], [5, 4])
            power = generator.choice([-2, -0.5, 0.5, 1, 3])
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                found = sa.elasticities(
                    lambda x=today, *, _=(scale, today, power): np.round(
                        _[0] * (x / _[1]) ** _[2], 2
                    )
                ).elasticity.item()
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
        assert found.roots == pytest.approx([30.3])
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
        assert sa.break_even(lambda p: 1000 / (p - 10.3), "p", range(100), target=50).roots == (31,)

    def test_inputs_that_stay_come_as_arrays_too_where_needed(self):
        swings = sa.tornado(lambda a=10.0, b=11.0: np.max([a, b], axis=0)).swing
        assert swings.to_series().to_dict() == pytest.approx({"b": 13.2 - 10, "a": 1})

    @pytest.mark.parametrize("given", [range(3), [0, 1, 2], {0, 2}])
    @pytest.mark.parametrize("default", [1, 1.0])
    def test_whole_numbers_come_as_integers_where_needed(self, given, default):
        def cost(mode=default, demand=3000):
            return (
                np.array([5.0, 7, 13])[np.int64(1) if mode is default else mode] * demand**6 / 1e18
            )

        inputs = {"mode": given, "demand": range(3000, 3002)}
        assert sa.tornado(cost, inputs).swing.sel(parameter="mode") == pytest.approx(8 * 729)
        assert sa.sobol(cost, inputs, samples=256).S1.sel(parameter="mode") > 0.95
        swept = sa.sweep(cost, inputs).result.sel(mode=2, demand=3000)
        assert float(swept) == pytest.approx(13 * 729)  # as an integer, demand**6 would overflow

    def test_a_default_that_must_be_whole_moves_in_steps(self):
        def cost(mode=1, demand=10):
            return np.array([5.0, 7, 13])[mode] * demand

        assert sa.tornado(cost).swing.values == pytest.approx([80, 28])
        assert sa.elasticities(cost).difference.to_series().to_dict() == {
            "demand": "central",
            "mode": "unit step",
        }

    def test_a_range_is_scanned_in_whole_steps(self):
        bar = sa.tornado(lambda n=2.0: 6.5 / n + n, {"n": range(1, 7)})
        assert bar.minimum_at.item() == 3
