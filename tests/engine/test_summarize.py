"""Summaries, against xarray and NumPy on the whole sweep."""

import math
from contextlib import nullcontext
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sensitivity as sa
from benchmarks import grids as standard
from benchmarks import peers
from sensitivity.engine import summarize as summarize_module
from tests.engines import compiled, in_numpy
from tests.strategies import DISTRIBUTIONS, comparisons, grids

pytestmark = pytest.mark.filterwarnings("ignore:Degrees of freedom:RuntimeWarning")
outputs = st.sampled_from(
    ["saving", "saving", "cost_n", "lot_size_n_plus_1", "feasible", "cost_setup_n"]
)


def small_blocks():
    """Make small grids take many blocks, as large ones do."""
    return mock.patch.multiple(summarize_module, _LEAST_BLOCK_POINTS=500, _MOST_BLOCK_POINTS=2000)


@settings(max_examples=120)
@given(grids(), comparisons, outputs, st.booleans(), st.randoms())
def test_statistics_match_xarray(axes, compare, output, in_pieces, random):
    base = sa.EXAMPLE.replace(compare=compare, customer_holding_cost=45)
    keep = random.sample(list(axes), random.randint(0, len(axes)))
    with small_blocks() if in_pieces else nullcontext():
        summary = sa.summarize(base, axes, keep=keep, output=output)
    values = sa.sweep(base, axes, outputs=output, chunks=None)[output].expand_dims("one")
    over = [dim for dim in values.dims if dim not in keep]
    expected = {
        "mean": values.mean(over),
        "std": values.std(over),
        "min": values.min(over),
        "max": values.max(over),
        "positive_share": (values > 0).where(values.notnull()).mean(over),
        "feasible_count": values.count(over),
    }
    assert list(summary) == list(expected)
    scale = np.nanmax(abs(values.values), initial=0)
    for name, statistic in expected.items():
        assert summary[name].dims == tuple(keep)
        tolerance = 1e-11 * scale if name in ("mean", "std") else 0
        np.testing.assert_allclose(
            summary[name], statistic.transpose(*keep), rtol=1e-15, atol=tolerance
        )


@given(grids(), outputs, st.randoms())
def test_extremes_are_located_as_numpy_locates_them(axes, output, random):
    kept, *others = random.sample(list(axes), len(axes))
    with small_blocks():
        summary = sa.summarize(sa.EXAMPLE, axes, keep=kept, output=output, locate=True)
    selection = {kept: random.randrange(len(axes[kept]))}
    cell = sa.sweep(sa.EXAMPLE, axes, outputs=output, chunks=None)[output].isel(selection)
    for extreme, find in (("min", np.nanargmin), ("max", np.nanargmax)):
        located = {name: summary[f"{name}_at_{extreme}"].isel(selection).item() for name in others}
        expected = dict.fromkeys(others, np.nan)
        if cell.count():
            indices = np.unravel_index(find(cell.values), cell.shape)
            expected = {
                name: axes[name][index] for name, index in zip(cell.dims, indices, strict=True)
            }
        np.testing.assert_equal(located, expected)


def test_a_located_law_is_named_by_its_label():
    summary = sa.summarize(
        sa.EXAMPLE, {"defect": DISTRIBUTIONS}, output="cost_rework_n", locate=True
    )
    assert summary.defect_at_max.item() == "uniform"  # the greatest mean rate, 0.16


def test_the_spread_of_a_large_cost_that_barely_varies():
    # The cost is linear in C, so its spread is that of an even grid: step·√((N² − 1)/12).
    count = 3_000_001
    step = 1 / 3_000_000
    axes = {"unit_cost": 100 + np.arange(count) * step / 3400}
    summary = sa.summarize(sa.EXAMPLE, axes, output="cost_n")
    assert float(summary["std"]) == pytest.approx(step * np.sqrt((count**2 - 1) / 12), rel=1e-9)


@pytest.mark.parametrize("keep", [[], ["rework_rate", "demand"], ["installments"]])
def test_worker_count_changes_no_bit(keep):
    axes = standard.grid("mixed", 6_000_000)
    one, many = (sa.summarize(sa.EXAMPLE, axes, keep=keep, workers=count) for count in (1, 5))
    xr.testing.assert_identical(one, many)


def test_a_cell_without_a_feasible_point():
    summary = sa.summarize(sa.EXAMPLE, {"demand": [3400, 9000], "n": [1, 2]}, keep="λ")
    cell = summary.sel(demand=9000)
    assert cell.feasible_count == 0
    assert cell.drop_vars("feasible_count").to_dataarray().isnull().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"keep": ["holding_cost"]}, "not an axis"), ({"output": "status"}, "Use 'feasible'")],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(sa.InputError, match=message):
        sa.summarize(sa.EXAMPLE, {"demand": [3400]}, **options)


@pytest.mark.parametrize("name", standard.questions(1))
def test_the_benchmarks_questions_match_formulas_written_apart(name):
    question = standard.questions(100_000)[name]
    summary = question.summarize()
    for form in peers.summary_forms("numpy", question):
        for statistic, expected in zip(("mean", "min", "max"), form(), strict=True):
            np.testing.assert_allclose(summary[statistic], expected, rtol=1e-12, atol=1e-8)


@pytest.mark.parametrize("index", [0, -1])
def test_an_outlier_blurs_neither_the_mean_nor_the_spread(index):
    axes = {
        "shipment_cost": np.linspace(3000, 3001, 1000),
        "holding_cost": np.linspace(20, 21, 900),
    }
    for values in axes.values():
        values[index] = 1e12
    base = sa.EXAMPLE.replace(compare="same_installments", rework_rate=30_000)
    values = sa.sweep(base, axes, outputs="saving", chunks=None).saving.values.ravel()
    mean = math.fsum(values) / values.size
    spread = math.sqrt(math.fsum((values - mean) ** 2) / values.size)
    for engine in (in_numpy, compiled):
        with engine():
            summary = sa.summarize(base, axes)
        assert (summary["mean"], summary["std"]) == pytest.approx((mean, spread), rel=1e-11)


def test_a_summary_of_several_outputs_is_each_ones_summary():
    axes = {"demand": np.linspace(1000, 6000, 30), "K": np.linspace(1e4, 3e4, 20), "n": [1, 2, 3]}
    options = {"keep": "n", "locate": True, "quantiles": [0.1, 0.5]}
    together = sa.summarize(sa.EXAMPLE, axes, output=["saving", "cost_n"], **options)
    assert together.quantiles.dims == ("output", "installments", "quantile")
    for name in ("saving", "cost_n"):
        alone = sa.summarize(sa.EXAMPLE, axes, output=name, **options)
        xr.testing.assert_allclose(together.sel(output=name, drop=True), alone, rtol=1e-13)
    assert sa.summarize(sa.EXAMPLE, axes, output=["saving"])["mean"].dims == ("output",)
