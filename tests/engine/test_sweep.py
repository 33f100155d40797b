"""Sweeps, lazy and in memory."""

import itertools
import json
import subprocess
import sys

import dask.array
import numpy as np
import pytest
import xarray as xr
from dask.blockwise import Blockwise
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from benchmarks import grids as standard
from benchmarks import peers
from sensitivity import memory
from sensitivity.model.epq.outputs import OUTPUTS
from sensitivity.model.points import Points
from tests.strategies import DISTRIBUTIONS, comparisons, grids

AXES = {
    "demand": np.linspace(1000, 7000, 12),
    "installments": range(1, 5),
    "defect_high": [0.1, 0.3],
}


@given(grids(), comparisons, st.sampled_from([None, list(OUTPUTS), ["saving"]]), st.randoms())
def test_every_point_has_the_bits_of_solve(axes, compare, outputs, random):
    base = sa.EXAMPLE.replace(compare=compare, customer_holding_cost=45)
    result = sa.sweep(base, axes, outputs=outputs, chunks=None)
    assert tuple(result.saving.dims) == tuple(axes)
    for pick in (min, max, random.choice, random.choice):
        point = {name: pick(values.tolist()) for name, values in axes.items()}
        solution = sa.solve(base.replace(**point))
        swept = {name: value.item() for name, value in result.sel(point).items()}
        np.testing.assert_equal(swept, {name: getattr(solution, name) for name in swept})


@given(grids())
def test_the_whole_grid_matches_numpy(axes):
    beyond_the_peer = ("lot_size", "scrap_share", "rework_failure_share")
    axes = {name: axes[name] for name in axes if name not in beyond_the_peer} or {"demand": [3400]}
    base = sa.EXAMPLE.replace(expectation="exact", customer_holding_cost=45)
    (numpy_sweep,) = peers.sweep_forms("numpy", base, axes)
    for ours, theirs in zip(sa.sweep(base, axes, chunks=None).values(), numpy_sweep(), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-8)


@given(grids(), comparisons, st.randoms())
def test_axis_order_and_chunking_change_no_bit(axes, compare, random):
    base = sa.EXAMPLE.replace(compare=compare)
    shuffled = dict(random.sample(list(axes.items()), len(axes)))
    chunks = {
        name: random.randint(len(values) // 2 + 1, len(values)) for name, values in axes.items()
    }
    lazy = sa.sweep(base, shuffled, chunks=chunks)
    xr.testing.assert_identical(lazy.transpose(*axes).compute(), sa.sweep(base, axes, chunks=None))


@pytest.mark.parametrize("name", standard.NAMES)
def test_thread_count_changes_no_bit(name):
    axes = standard.grid(name, 1_500_000)
    one, many = (sa.sweep(sa.EXAMPLE, axes, chunks=None, workers=count) for count in (1, 5))
    xr.testing.assert_identical(one, many)


@pytest.mark.parametrize("position", [0, 1, 2])
def test_whole_laws_make_an_axis(position):
    distributions = {
        label: distribution
        for label, distribution in DISTRIBUTIONS.items()
        if "high" in distribution.numeric_fields
    }
    axes = [("demand", [2000, 3000]), ("defect_high", [0.1, 0.2, 0.3])]
    axes.insert(position, ("defect", distributions))
    result = sa.sweep(sa.EXAMPLE, dict(axes))
    for label, distribution in distributions.items():
        scenario = sa.EXAMPLE.replace(demand=3000, defect=distribution, defect_high=0.2)
        expected = sa.solve(scenario).saving
        assert result.saving.sel(defect=label, demand=3000, defect_high=0.2) == expected


@pytest.fixture
def kernel_calls(monkeypatch):
    """The output and the number of points, for each array that gets filled."""
    calls = []
    fill = Points.fill

    def record_and_fill(points, results, block):
        calls.extend((name, array.size) for name, array in results.items())
        fill(points, results, block)

    monkeypatch.setattr(Points, "fill", record_and_fill)
    return calls


def test_a_lazy_sweep_computes_only_the_output_and_the_points_selected(kernel_calls):
    lazy = sa.sweep(sa.EXAMPLE, AXES, chunks={"demand": 4})
    assert type(lazy.saving.data) is dask.array.Array
    assert kernel_calls == []
    lazy.saving.isel(demand=slice(3, 8, 2), installments=1).compute()
    # Demand 3 lies in one chunk, and demands 5 and 7 in the next. Each has two defect rates.
    assert sorted(kernel_calls) == [("saving", 2), ("saving", 4)]


def test_a_point_of_a_huge_sweep_computes_that_point(kernel_calls):
    axes = standard.grid("mixed", 1e11)
    corner = {name: values[-1] for name, values in axes.items()}
    value = sa.sweep(sa.EXAMPLE, axes).saving.sel(corner).compute()
    assert kernel_calls == [("saving", 1)]
    assert value == sa.solve(sa.EXAMPLE.replace(**corner)).saving


def test_a_slice_never_lists_the_chunks_of_the_largest_grid(monkeypatch):
    names = ["demand", "P1", "K", "h", "K1", "C", "C_R"]
    lazy = sa.sweep(sa.EXAMPLE, dict.fromkeys(names, np.linspace(1000, 4000, 100))).saving
    list_keys = Blockwise.get_output_keys

    def few_keys(layer):
        assert len(layer) < 100
        return list_keys(layer)

    monkeypatch.setattr(Blockwise, "get_output_keys", few_keys)
    value = lazy.isel(dict.fromkeys(lazy.dims, -1)).compute()
    assert value == sa.solve(sa.EXAMPLE.replace(**dict.fromkeys(names, 4000))).saving


@pytest.mark.parametrize("name", standard.NAMES)
def test_any_plane_of_a_huge_sweep_meets_few_chunks(name):
    lazy = sa.sweep(sa.EXAMPLE, standard.grid(name, 1e11)).saving
    for fixed in itertools.combinations(lazy.dims, lazy.ndim - 2):
        plane = lazy.isel(dict.fromkeys(fixed, 1)).data
        assert plane.npartitions <= 2 * plane.size**0.5


@given(st.data())
def test_a_lazy_selection_equals_the_same_selection_in_memory(data):
    def indices(length):
        positions = st.integers(-length, length - 1)
        forward_slices = st.builds(
            slice, st.none() | positions, st.none() | positions, st.integers(1, 3)
        )
        return (
            positions
            | forward_slices
            | st.just(slice(None, None, -2))
            | st.lists(positions, min_size=1)
        )

    lazy, whole = (
        sa.sweep(sa.EXAMPLE, AXES, outputs=["saving", "status"], chunks=chunks)
        for chunks in (data.draw(st.sampled_from(["auto", 3, {"demand": 5}])), None)
    )
    for _ in range(2):
        picks = {dim: indices(length) for dim, length in whole.sizes.items() if length}
        selection = data.draw(st.fixed_dictionaries({}, optional=picks))
        lazy, whole = lazy.isel(selection), whole.isel(selection)
        xr.testing.assert_identical(lazy.compute(), whole)


def test_two_lazy_sweeps_in_one_graph_stay_apart():
    same, extra = (
        sa.sweep(sa.EXAMPLE.replace(compare=compare), {"demand": [3400]})
        for compare in ("same_shipments", "same_installments")
    )
    # The first saving is the paper's. The formulas of benchmarks/peers.py give 6,626.49.
    assert (same.saving - extra.saving).values[0] == pytest.approx(13_064 - 6626, abs=1)


def test_the_dataset_describes_itself():
    result = sa.sweep(sa.EXAMPLE, {"λ": [3400], "n": [3]})
    assert list(result) == [*peers.OUTPUTS]
    assert result.demand.attrs == {"long_name": "Demand", "units": "items per year"}
    assert result.saving.attrs["units"] == "currency per year"
    assert (result.installments.dtype, result.status.dtype) == (np.int64, np.int8)
    assert list(result.status.attrs["flag_values"]) == [0, 1, 2, 3]
    assert result.status.attrs["flag_meanings"].split()[0] == "feasible"
    assert sa.Scenario.from_dict(json.loads(result.attrs["scenario"])) == sa.EXAMPLE


def test_no_axes_give_the_base():
    assert round(float(sa.sweep(sa.EXAMPLE, {}).saving)) == 13_064  # the paper's scenario 2


def test_changing_an_axis_afterwards_changes_nothing():
    values = np.array([3400.0])
    lazy = sa.sweep(sa.EXAMPLE, {"demand": values})
    values[0] = 1
    assert round(float(lazy.saving.sel(demand=3400))) == 13_064  # the paper's scenario 2


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"demand": []}, "demand is empty"),
        ({"demand": [1, 2, 1]}, "holds 1 twice"),
        ({"demand": [1, np.nan]}, "demand is nan"),
        ({"demand": [1, -5]}, "demand is -5"),
        ({"demand": 5}, "flat list"),
        ({"expectation": ["paper", "exact"]}, "cannot be an axis"),
        ({"demand": [[1, 2]]}, "flat list"),
        ({"demand": range(1, 10**12)}, "limit is 10,000,000"),
        ({"installments": [1, 1.5]}, "whole number"),
        ({"defect_low": [0, 0.2], "defect_high": [0.1, 0.3]}, "defect_low is 0.2"),
        ({"setup_cost": [0, 1], "shipment_cost": [1, 0]}, "both 0"),
        ({"defect": [0.1, 0.2]}, "must map labels"),
        ({"defect": {"awful": 1.5}}, "at 'awful'"),
        ({"defect_mode": [0.1]}, "does not apply"),
        ({name: range(1, 100_001) for name in ("K", "C", "h")}, "limit is 100,000,000,000,000"),
        (
            {"defect_low": np.arange(4000) / 1e6, "defect_high": np.linspace(0.1, 0.2, 4000)},
            "16,000,000 distributions",
        ),
    ],
)
def test_bad_axes_are_refused_before_any_work(axes, message, kernel_calls):
    with pytest.raises(sa.InputError, match=message):
        sa.sweep(sa.EXAMPLE, axes, chunks=None)
    assert kernel_calls == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": ["savings"]}, "Did you mean 'saving'"),
        ({"outputs": 3}, "must be a name or a list of names"),
        ({"chunks": np.array([1, 2])}, "chunk length"),
        ({"outputs": []}, "outputs is empty"),
        ({"chunks": {"holding_cost": 2}}, "axis in chunks"),
        ({"chunks": 0}, "chunk length of demand is 0"),
        ({"chunks": None, "workers": 0}, "workers is 0"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(sa.InputError, match=message):
        sa.sweep(sa.EXAMPLE, AXES, **options)


def test_a_result_beyond_memory_is_refused_with_the_numbers(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**9)
    # The grid has 50 million points of 41 bytes: five outputs of 8, and the status.
    with pytest.raises(sa.InputError, match=r"needs 2\.05 GB of memory, but 1 GB is available"):
        sa.sweep(sa.EXAMPLE, standard.grid("mixed"), chunks=None)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_result_beyond_the_address_space_is_refused_beforehand():
    script = """
import resource, psutil, sensitivity as sa
sweep = sa.sweep
room = psutil.Process().memory_info().vms + 10**9
resource.setrlimit(resource.RLIMIT_AS, (room, room))
sweep(sa.EXAMPLE, {"K": range(1, 20_001), "h": range(1, 10_001)}, outputs="saving", chunks=None)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    # 20,000 × 10,000 points, of 8 bytes each.
    assert "InputError: A result of 200,000,000 points needs 1.6 GB of memory" in ended.stderr
