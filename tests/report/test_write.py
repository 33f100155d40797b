"""From a study or a store to a report."""

import numpy as np
import pandas as pd
import pytest

import sensitivity as sa
from sensitivity.cli.main import main
from sensitivity.report.write import make_report
from tests.report.helpers import EXTRA, brief, build_blocks, page_text, section_text


def test_a_store_gives_the_same_maps_as_its_study(tmp_path):
    axes = {
        "demand": np.linspace(7000, 1000, 150),
        "n": [3, 1, 2],
        "defect": {"low": 0.05, "high": 0.3},
    }
    sa.sweep_to_store(EXTRA, axes, tmp_path / "run.zarr")
    stored = build_blocks("maps", sa.open_sweep(tmp_path / "run.zarr"))
    computed = build_blocks("maps", sa.Study(EXTRA, sweep=axes))
    assert stored[-2] == computed[-2]
    pd.testing.assert_frame_equal(stored[-1].frame, computed[-1].frame, rtol=1e-10)


def test_the_command_reports_on_a_store_without_the_saving(tmp_path):
    axes = {"demand": [2000, 3400, 9000], "h": [10, 20]}
    sa.sweep_to_store(sa.EXAMPLE, axes, tmp_path / "run.zarr", outputs=["cost_n"])
    assert main(["report", str(tmp_path / "run.zarr"), "-o", str(tmp_path / "out")]) == 0
    text = page_text(tmp_path / "out/index.html")
    assert "Expected cost, policy n, by demand and holding cost" in text


def test_ties_and_cases_reach_the_report(tmp_path):
    tie = {"h1": {"of": "h", "times": 2}}
    text = section_text("drivers", sa.EXAMPLE, uncertainty={"h": (10, 40)} | tie)
    most = sa.solve(sa.EXAMPLE.replace(h=40, h1=80)).saving
    assert "rework holding cost is 2 times holding cost" in text
    assert f"and {most:,.0f} a year" in text

    axes = {"case": {"h": [10, 40], "defect": [0.1, sa.Uniform(0, 0.3)]}, "K": [2e4, 3e4]} | tie
    stored = build_blocks("maps", sa.sweep_to_store(sa.EXAMPLE, axes, tmp_path / "run.zarr"))
    computed = build_blocks("maps", sa.Study(sa.EXAMPLE, sweep=axes))
    pd.testing.assert_frame_equal(stored[-1].frame, computed[-1].frame, rtol=1e-10)
    with pytest.raises(sa.InputError, match="tied by a Python function"):
        make_report(sa.sweep(sa.EXAMPLE, {"h": [10, 20], "h1": lambda h: h + 20}))


def test_an_infeasible_study_gets_its_reason_and_exit_status_1(tmp_path):
    page = sa.write_report(brief(sa.EXAMPLE.replace(P1=900), sections=("risk", "method")), tmp_path)
    assert "Neither policy is feasible" in page_text(page)
    assert main(["report", str(tmp_path / "report-study.toml"), "-o", str(tmp_path)]) == 1


def test_ranges_that_miss_todays_values_are_pointed_out(tmp_path):
    study = brief(sweep={"demand": [100, 200], "h": [10, 30]}, uncertainty={"n": range(5, 8)})
    with pytest.warns(sa.SensitivityWarning, match=r"demand in \[sweep\] and installments in"):
        text = page_text(sa.write_report(study, tmp_path))
    assert "another situation than today's" in text
    assert "gives no range for demand, production rate" in text
