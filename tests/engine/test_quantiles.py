"""The quantiles of a summary, against NumPy's."""

from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.engine import quantiles
from tests.engines import compiled, in_numpy


def quantile_of(row, level):
    return np.nan if np.isnan(row).all() else np.nanquantile(row, level)


@given(
    st.lists(st.integers(1, 12), min_size=3, max_size=3),
    st.permutations("abc"),
    st.integers(0, 3),
    st.sampled_from([7, 50, 400]),
    st.sampled_from([0.3, 0.02, 0.001]),
    st.booleans(),
)
def test_quantiles_keep_their_stated_bound(lengths, order, kept, block, tolerance, is_traced):
    def model(a, b, c):  # skewed, with repeated values and gaps
        if not is_traced:
            a = np.asarray(a)  # which a trace cannot follow
        return np.where(a * b > 30, np.nan, np.exp(a / 3) * np.floor(b / 2) - c**3)

    axes = {name: np.arange(1.0, 1 + n) for name, n in zip("abc", lengths, strict=True)}
    levels = [0, 0.05, 0.5, 0.77, 1]
    keep = order[:kept]
    with mock.patch.multiple(quantiles, _BLOCK_POINTS=block), in_numpy():
        summary = sa.summarize(
            model, axes, keep=keep, quantiles=levels, quantile_tolerance=tolerance, workers=1
        )
    values = sa.sweep(model, axes, chunks=None).result.transpose(*order).values
    rows = values.reshape(*values.shape[:kept], -1)
    by_level = [np.apply_along_axis(quantile_of, -1, rows, level) for level in levels]
    exact = np.stack(by_level, axis=-1)
    assert (np.isnan(exact) == np.isnan(summary.quantiles.values)).all()
    errors = abs(summary.quantiles.values - exact)
    assert not (errors > summary.quantile_error.values[..., None]).any()
    assert not (summary.quantile_error > tolerance * (summary["max"] - summary["min"])).any()


def test_quantiles_are_the_same_compiled_or_not_and_for_any_workers():
    axes = {"demand": np.linspace(1000, 6000, 1500), "K": np.linspace(1e4, 3e4, 800)}
    with in_numpy():
        first = sa.summarize(sa.EXAMPLE, axes, quantiles=["5%", 0.5], workers=1)
    with compiled():
        xr.testing.assert_identical(sa.summarize(sa.EXAMPLE, axes, quantiles=[0.5, 0.05]), first)
    exact = np.nanquantile(sa.sweep(sa.EXAMPLE, axes, chunks=None).saving, [0.05, 0.5])
    assert 0 < abs(first.quantiles - exact).max() < first.quantile_error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantiles": [5, 95]}, "quantile is 5, but must be a probability"),
        ({"quantiles": []}, "quantiles is empty"),
        ({"quantiles": [0.5], "quantile_tolerance": 0}, "quantile_tolerance is 0"),
    ],
)
def test_bad_quantiles_are_refused(options, message):
    with pytest.raises(sa.InputError, match=message):
        sa.summarize(sa.EXAMPLE, {"n": [1, 2]}, **options)
