"""Exports, read back by the libraries that users would read them with."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.engine import export
from sensitivity.engine.grid import Grid
from sensitivity.engine.stored_outputs import StoredOutputs

AXES = {
    "demand": [1000.5, 3400, 4700, 9000, 50_000],
    "defect": {"paper": sa.Uniform(0, 0.3), 'größer, "neu"': sa.Constant(0.2)},
    "installments": [1, 2, 3],
}
each_format = pytest.mark.parametrize("extension", export.EXPORT_FORMATS)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(export, "_BLOCK_POINTS", dict.fromkeys(export.EXPORT_FORMATS, 4))


def read_rows(path, dims):
    if path.suffix == ".nc":
        return xr.load_dataset(path, engine="h5netcdf").to_dataframe(dims).reset_index()
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(path, engine="pyarrow")  # which, unlike the default, rounds correctly


def assert_holds_the_sweep(path, axes, dtype="float64"):
    expected = sa.sweep(sa.EXAMPLE, axes, chunks=None).to_dataframe(list(axes)).reset_index()
    rows = read_rows(path, list(axes))
    assert list(rows) == list(expected)
    for name in expected:
        is_float_output = name not in (*axes, "status")
        column_dtype = dtype if is_float_output else expected[name].to_numpy().dtype
        np.testing.assert_array_equal(
            rows[name].to_numpy(column_dtype), expected[name].to_numpy(column_dtype)
        )


@each_format
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_file_holds_every_point_exactly(tmp_path, extension, dtype):
    path = tmp_path / f"run{extension}"
    sa.export_sweep(sa.EXAMPLE, AXES, path, dtype=dtype)
    assert_holds_the_sweep(path, AXES, dtype)
    rows = read_rows(path, list(AXES)).query("demand == 3400 and defect == 'paper'")
    assert round(rows.set_index("installments")["saving"][3]) == 13_064  # the paper's scenario 2
    if extension != ".csv":  # text has no type
        assert rows["saving"].dtype == dtype
    assert list(tmp_path.iterdir()) == [path]


@each_format
@settings(max_examples=8)
@given(lengths=st.lists(st.integers(1, 5), min_size=1, max_size=3), block=st.integers(1, 30))
def test_any_blocking_keeps_the_order_of_rows(tmp_path_factory, extension, lengths, block):
    names = ("rework_rate", "demand", "setup_cost")
    axes = {
        name: np.linspace(9000, 1000, length) for name, length in zip(names, lengths, strict=False)
    }
    export._BLOCK_POINTS[extension] = block
    path = tmp_path_factory.mktemp("any") / f"run{extension}"
    sa.export_sweep(sa.EXAMPLE, axes, path)
    assert_holds_the_sweep(path, axes)


@each_format
def test_a_sweep_without_axes_is_one_point(tmp_path, extension):
    path = tmp_path / f"run{extension}"
    sa.export_sweep(sa.EXAMPLE, {}, path, outputs="saving")
    stored = xr.load_dataset(path) if extension == ".nc" else read_rows(path, [])
    assert round(stored["saving"].item()) == 13_064  # the paper's scenario 2


def test_netcdf_and_parquet_describe_themselves(tmp_path):
    for name in ("run.nc", "run.parquet"):
        sa.export_sweep(
            sa.EXAMPLE, AXES, tmp_path / name, title="Größe", units=sa.Units("€", "day")
        )
    dataset = xr.load_dataset(tmp_path / "run.nc")
    for attributes in (dataset.attrs, pd.read_parquet(tmp_path / "run.parquet").attrs):
        assert sa.Scenario.from_dict(json.loads(attributes["scenario"])) == sa.EXAMPLE
        assert attributes["title"] == "Größe"
    assert dataset["saving"].attrs["units"] == "€ per day"
    assert dataset["demand"].attrs["units"] == "items per day"


def test_csv_labels_stay_text_and_nan_is_empty(tmp_path):
    distributions = dict.fromkeys(["=1+1", "two\nlines", "@a"], sa.Uniform(0, 0.3))
    axes = {"defect": distributions, "demand": [50_000]}
    sa.export_sweep(sa.EXAMPLE, axes, tmp_path / "run.csv", outputs="saving")
    with (tmp_path / "run.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["defect", "demand", "saving", "status"]
    # Status 1, since a demand of 50,000 exceeds the good output of 0.7 × 60,000.
    assert rows == [[label, "50000", "", "1"] for label in ("'=1+1", "two\nlines", "'@a")]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_size_estimate_of_csv_is_an_upper_bound(tmp_path, dtype):
    grid = Grid(sa.EXAMPLE, {"demand": np.linspace(1000, 4000, 299)})
    job = export.ExportJob(
        grid, tmp_path / "run.csv", StoredOutputs.from_arguments(grid.outputs, dtype), {}
    )
    job.run(None, False)
    assert job.most_bytes() / 2 < job.path.stat().st_size <= job.most_bytes()


@each_format
def test_interruption_leaves_the_old_file(tmp_path, monkeypatch, extension):
    path = tmp_path / f"run{extension}"
    path.write_text("last week's")
    evaluate = StoredOutputs.evaluate

    def interrupted(recording, points, block):
        if block[0].start == 3:
            raise KeyboardInterrupt
        return evaluate(recording, points, block)

    monkeypatch.setattr(StoredOutputs, "evaluate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sa.export_sweep(sa.EXAMPLE, AXES, path)
    assert path.read_text() == "last week's"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_failed_write_is_a_plain_error_and_no_crash(tmp_path):
    """In a process of its own, since HDF5 would crash only when that ends."""
    script = """
import resource, sensitivity as sa
axes = {"demand": range(1000, 3000), "n": range(1, 9)}
sa.export_sweep(sa.EXAMPLE, axes, "old.csv")
for limit in (100_000, 100):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    for name in ("run.nc", "run.parquet", "old.csv"):
        try:
            sa.export_sweep(sa.EXAMPLE, axes, name)
        except sa.RunError as error:
            print(error)
"""
    done = subprocess.run([sys.executable, "-Bc", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.count(b"File too large. Nothing was replaced.") == 6  # 2 limits, 3 files
    assert [path.name for path in tmp_path.iterdir()] == ["old.csv"]
    assert len(pd.read_csv(tmp_path / "old.csv")) == 16_000  # 2,000 demands by 8 counts


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("a.nc", "h5netcdf", "netcdf"),
        ("a.nc", "h5py", "netcdf"),
        ("a.parquet", "pyarrow", "parquet"),
    ],
)
def test_missing_dependency_names_its_extra(tmp_path, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(sa.InputError, match=f"needs {module}.*extra '{extra}'"):
        sa.export_sweep(sa.EXAMPLE, AXES, tmp_path / name)


@pytest.mark.parametrize(
    ("path", "length", "words"),
    [
        ("run.txt", 2, "must end in .nc, .parquet or .csv"),
        ("memory://run.csv", 2, "must be a local path"),
        *(
            (f"run{extension}", 40_000, r"PB of disk.*summarize")
            for extension in export.EXPORT_FORMATS
        ),
    ],
)
def test_bad_targets_are_refused(tmp_path, monkeypatch, path, length, words):
    monkeypatch.chdir(tmp_path)
    axes = dict.fromkeys(["demand", "rework_rate", "setup_cost"], range(1, length + 1))
    with pytest.raises(sa.InputError, match=words):
        sa.export_sweep(sa.EXAMPLE, axes, path)
    assert not list(tmp_path.iterdir())
