"""The commands `sweep` and `summarize`, as a user meets them.

The saving of 13,064, or 14.12 %, is that of the paper's scenario 2. Policy n+1 is feasible up to a
demand of 0.7/(1/60,000 + 0.3/2,200) = 4,574, by the rule for `status` in docs/model.md.
"""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr

import sensitivity as sa
from sensitivity.cli.main import main
from sensitivity.engine.store import write

AXES = {"demand": [2000, 3400, 4700, 50_000], "installments": [1, 2, 3]}


def write_study(axes, **changes):
    study = {"title": "Gearbox", "currency": "€", "time_unit": "month"}
    study |= {"scenario": sa.EXAMPLE.replace(**changes).to_dict(), "sweep": axes}
    Path("study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(write, "_BLOCK_POINTS", 3)
    write_study(AXES)
    return tmp_path


@pytest.fixture
def run(capsys):
    def command(line, status=0):
        name, *options = line.split()
        actual_status = main([name, "study.toml", *options])
        printed = capsys.readouterr()
        assert actual_status == status, printed.err
        return printed

    return command


def test_sweep_prints_its_plan_and_then_its_findings(run):
    write_study({"demand": [3400, 4700, 9000, 50_000]})
    printed = run("sweep -o run.zarr")
    # A point takes 41 bytes: five outputs of 8, and the status.
    assert "4 points (4 demand) in 2 blocks, up to 164 bytes." in printed.err
    assert "feasible at 1 of 4 points (25 %)" in printed.out
    assert "from €13,064 to €13,064 a month" in printed.out
    stored = sa.open_sweep("run.zarr")
    labels = [stored.attrs[key] for key in ("title", "currency", "time_unit")]
    assert labels == ["Gearbox", "€", "month"]


@pytest.mark.parametrize("target", ["out/run.zarr", "out/run.nc", "out/run.csv"])
def test_dry_run_writes_nothing(run, target):
    assert "12 points (4 demand × 3 installments)" in run(f"sweep -o {target} --dry-run").out
    assert not Path("out").exists()


def test_resumed_run_reports_on_the_whole_grid(run):
    unbroken = run("sweep -o run.zarr").out
    Path("run.zarr/status/c.0.0").unlink()
    resumed = run("sweep -o run.zarr/ --workers 1")
    assert "Resuming: 1 of 4 blocks to go." in resumed.err
    assert resumed.out.splitlines()[-1] == unbroken.splitlines()[-1]


def test_verify_counts_what_it_mends(run):
    run("sweep -o run.zarr")
    Path("run.zarr/saving/c.0.0").unlink()
    for name in ("cost_n/c.1.0", "status/c.3.0"):
        Path("run.zarr", name).write_bytes(b"rubbish")
    mended = run("sweep -o run.zarr --verify")
    assert "4 blocks: 1 missing and 2 damaged, now recomputed." in mended.out
    assert "0 missing and 0 damaged." in run("sweep -o run.zarr --verify").out


def test_changed_study_needs_overwrite(run):
    run("sweep -o run.zarr")
    write_study(AXES, holding_cost=25)
    assert "holding_cost is 20, not 25" in run("sweep -o run.zarr", status=2).err
    assert "Replacing" in run("sweep -o run.zarr --overwrite --dry-run").out
    assert '"holding_cost": 20' in sa.open_sweep("run.zarr").attrs["scenario"]
    run("sweep -o run.zarr --overwrite")
    assert '"holding_cost": 25' in sa.open_sweep("run.zarr").attrs["scenario"]


def test_outputs_and_precision_reach_an_export(run):
    run("sweep -o RUN.Parquet --outputs cost_n,saving_percent --dtype float32")
    rows = pd.read_parquet("RUN.Parquet").set_index(list(AXES))
    assert rows.dtypes.to_dict() == {"cost_n": "f4", "saving_percent": "f4", "status": "i1"}
    assert rows.loc[(3400, 3), "saving_percent"] == pytest.approx(14.12, abs=0.005)


def test_grid_without_a_feasible_point_says_so(run):
    write_study({"demand": [50_000, 55_000]})
    assert "feasible at no point" in run("sweep -o run.zarr").out
    assert "No point of the grid is feasible" in run("summarize --locate").err


def test_summary_is_printed_as_a_table(run):
    write_study({"demand": [3400, 50_000], "unit_shipping_cost": [0.1, 0.2]})
    scope, _, *table = run("summarize --keep lambda").out.splitlines()
    header, feasible, infeasible = (re.split(r"\s{3,}", line.strip()) for line in table)
    assert "€ per month" in scope
    assert header == ["demand", "mean", "std", "min", "max", "positive_share", "feasible_count"]
    assert feasible[:2] + feasible[3:] == ["3,400", "13,064", "13,064", "13,064", "100 %", "2"]
    assert infeasible == ["50,000", "–", "–", "–", "–", "–", "0"]
    located = run("summarize --output cost_n --locate")
    assert re.search(r"unit_shipping_cost_at_max +0.2\n", located.out)


READERS = {
    "csv": pd.read_csv,
    "xlsx": lambda path: pd.read_excel(path, engine="openpyxl"),
    "parquet": pd.read_parquet,
    "nc": lambda path: xr.load_dataset(path).to_dataframe(["installments", "demand"]).reset_index(),
}


@pytest.mark.parametrize("extension", READERS)
def test_summary_file_agrees_with_pandas(run, extension):
    distributions = {"low": sa.Constant(0.05), "paper": sa.Uniform(0, 0.3)}
    write_study(
        AXES | {"defect": {label: value.to_dict() for label, value in distributions.items()}}
    )
    run(f"summarize --keep n,demand --output cost_n --locate -o summary.{extension}")
    rows = READERS[extension](f"summary.{extension}")
    costs = sa.sweep(sa.EXAMPLE, AXES | {"defect": distributions}, chunks=None)[
        "cost_n"
    ].to_series()
    expected = costs.groupby(["installments", "demand"]).agg(["mean", "max", "count"]).reset_index()
    assert list(rows)[:3] == ["installments", "demand", "mean"]
    written = rows[["installments", "demand", "mean", "max", "feasible_count"]]
    np.testing.assert_allclose(written, expected, rtol=1e-12)
    assert rows["defect_at_max"][0] == "paper"


@pytest.mark.parametrize("extension", ["csv", "nc"])
def test_summary_without_kept_axes_is_one_row(run, extension):
    run(f"summarize -o all.{extension} --locate")
    summary = pd.read_csv("all.csv") if extension == "csv" else xr.load_dataset("all.nc")
    assert summary["feasible_count"].item() == 6  # two feasible demands, and three counts
    assert next(iter(summary)) == "mean"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("sweep -o run", "must end in .zarr, .nc, .parquet or .csv"),
        ("sweep -o run.csv --verify", "--verify needs a store"),
        ("sweep -o run.nc --scheduler tcp://127.0.0.1:port", "--scheduler needs a store"),
        ("sweep -o run.zarr --outputs savng", "Did you mean 'saving'"),
        ("sweep -o run.zarr --outputs ,", "outputs is empty"),
        ("sweep -o run.zarr --workers 0 --dry-run", "workers is 0"),
        ("summarize --keep setup_cost", "not an axis"),
        ("summarize --output status", "have no mean"),
        ("summarize -o summary.pdf", "must end in"),
        ("summarize -o memory://summary.csv", "local path"),
        ("summarize -o study.toml", "also an input"),
        ("summarize -o study.toml/summary.csv", "not a folder"),
    ],
)
def test_bad_input_is_one_line_and_leaves_nothing(run, folder, line, words):
    printed = run(line, status=2)
    assert words in printed.err
    assert printed.err.count("\n") == 1
    assert [path.name for path in folder.iterdir()] == ["study.toml"]


def test_oversized_requests_are_refused_before_the_work(run, monkeypatch):
    monkeypatch.setattr(write, "_BLOCK_POINTS", 2**20)
    axis = {"from": 1, "to": 40_000, "step": 1}
    write_study(dict.fromkeys(["demand", "rework_rate", "setup_cost"], axis))
    refusal = run("sweep -o run.zarr --dry-run", status=2)
    assert "64,000,000,000,000 points" in refusal.out
    assert "Use summarize" in refusal.err
    assert "40,000 rows" in run("summarize --keep demand", status=2).err
    assert "a sheet holds" in run("summarize --keep demand,K -o a.xlsx", status=2).err


def test_study_without_axes_is_told_what_to_add(run):
    write_study({})
    assert "Add a [sweep] table" in run("sweep -o run.zarr", status=2).err
    assert "Add a [sweep] table" in run("summarize", status=2).err


def test_scheduler_without_its_extra_names_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "extra 'cluster'" in run("summarize --scheduler tcp://127.0.0.1:port", status=2).err
