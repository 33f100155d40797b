"""A user's function in sweeps, summaries, exports and analyses."""

import collections
import functools
import math
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.special
import xarray as xr

import sensitivity as sa
from sensitivity.model.user import function_model
from tests.engines import compiled
from tests.model.user.grids import AXES, PLANE, A, B
from tests.models import backorders

SLOW = "one point at a time, which is slow"


def test_the_textbook_figures_of_backorders():
    # The classic lot is √(2·1000·10/2) = 100, and its cost √(2·1000·10·2) = 200. With
    # b/(h + b) = 1/2 the lot is √2 times that, and the cost 1/√2 times.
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
    np.testing.assert_equal({name: output.values for name, output in result.items()}, expected)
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
    assert len(caught) == (2 if obstacle else 0)  # the sweep warns, and so does the summary
    assert all(obstacle in str(warning.message) for warning in caught)
    assert all(warning.filename == __file__ for warning in caught)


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
    # The elasticities of a product of powers are its exponents.
    assert result.elasticity.to_series().to_dict() == pytest.approx({"d": 0.5, "h": -0.5})
    assert len(caught) == 1


def test_a_guard_that_a_rare_draw_sets_off_does_not_spoil_the_sample():
    with pytest.warns(sa.SensitivityWarning, match="changes with the other points"):
        risk = sa.propagate(guarded_by_any, {"a": (2, 3), "b": (1, 2)}, samples=4096)
    # The guard holds for a tenth of the range of a, and a twentieth of that of b.
    assert float(risk.infeasible_share) == pytest.approx(0.1 * 0.05, abs=1e-3)


def test_where_arrays_and_numbers_differ_arrays_count_and_it_is_said():
    with pytest.warns(sa.SensitivityWarning, match="for arrays are used"):
        risk = sa.propagate(lambda a=40.0: a * ~(a > 30), {"a": (0, 100)})
    # The result is a up to 30 and 0 beyond, so its mean is 0.3 · 15.
    assert float(risk["mean"][0]) == pytest.approx(4.5, 1e-3)
    with pytest.warns(sa.SensitivityWarning, match="adds comparisons"):
        sa.sweep(lambda a: (np.sqrt(a) > 1) + (np.sqrt(a) > 2), {"a": [0, 2, 9]})


def test_other_outputs_and_odd_names_do_no_harm():
    def model(mean=2.0):
        return {"result": 3 * mean, "note": None, "curve": np.arange(7.0)}

    assert sa.tornado(model).swing.item() == pytest.approx(2.4)  # 3 · (2.4 − 1.6), for ±20 %
    rows = sa.draws(sa.propagate(model, {"mean": (1, 2)}, samples=8))
    assert list(rows) == ["mean", "result"]
    assert (rows["result"] / rows["mean"]).round(9).unique().tolist() == [3]
    whole = sa.sweep(
        lambda a: {"n": np.sqrt(a).astype(int), "sign": np.where(a > 0, "+", "-")}, {"a": [-1, 5]}
    )
    # The root of −1 is NaN, and that of 5 is cut to 2.
    np.testing.assert_equal(
        {name: output.values for name, output in whole.items()}, {"n": [np.nan, 2]}
    )


@pytest.mark.filterwarnings(f"ignore:.*{SLOW}")
def test_points_of_our_own_choice_may_be_refused():
    def lot(demand=4500.0, rate=5000.0, holding=0.225, grade=2):
        return math.sqrt(demand * (1 - demand / rate) / holding) * [1, 2, 4][grade]

    slopes = sa.elasticities(lot).elasticity.sel(parameter=["holding", "demand", "grade"])
    # For demand d and rate r, the elasticity is 1/2 − d/(2(r − d)). For the grade, the only step
    # is down, and changes the lot by 1/2 of its value for 1/2 of the grade's.
    assert slopes.values == pytest.approx([-0.5, 0.5 - 4.5, 1])
    with pytest.warns(sa.SensitivityWarning, match="count as having no value"):
        bars = sa.tornado(lot)
    # The root fails beyond the rate of 5000, and the list beyond grade 2.
    assert bars.high.sel(parameter=["demand", "grade"]).values == pytest.approx([5000, 2])
    with pytest.raises(ValueError, match="your function lot"):
        sa.tornado(lot, {"demand": (4000, 6000)})
    crossing = sa.break_even(lambda p: 1000 / (float(p) - 10.3), "p", (0, 99), target=50)
    assert crossing.roots == pytest.approx([30.3])  # 10.3 + 1000/50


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
    paths = [tmp_path / target] if target else []
    with pytest.raises(error, match=message):
        run(function, PLANE, *paths)


def wrong_key_after_a_range(n=3, demand=100.0):
    return sum(demand / (k + 1) for k in range(n)) * {"road": 4.0}["rail"]


def wrong_key_after_a_mask(n=3, demand=100.0):
    demand[demand > 90] = 90
    return n * demand * {"road": 4.0}["rail"]


@pytest.mark.parametrize("function", [wrong_key_after_a_range, wrong_key_after_a_mask])
def test_a_mistake_is_not_blamed_on_the_form_of_the_inputs(function):
    """With Python floats, which are tried earlier, each function raises a TypeError first."""
    with pytest.raises(KeyError, match="rail"):
        sa.sweep(function, {"n": range(1, 3), "demand": [85.5, 99.5]})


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
    # Four times the setup cost doubles the cost, which goes with its root.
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
    # In a CSV file, a header that looks like a spreadsheet's formula gains an apostrophe.
    name, header = ("=sum, all", "'=sum, all") if ending == ".csv" else ("sum", "sum")

    def model(a, b):
        return {name: a + b, "root": np.sqrt(a - b)}

    path = tmp_path / f"run{ending}"
    sa.export_sweep(model, PLANE, path)
    read = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".nc": xr.load_dataset}[ending]
    found = read(path)
    np.testing.assert_allclose(np.ravel(found[header]), (A + B).ravel())
    np.testing.assert_array_equal(np.ravel(found["status"]), (A < B).ravel())
