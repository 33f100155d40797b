"""Tables of cases and ties as the axes of a sweep. `solve` gives the expected savings."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sensitivity as sa

BASE = sa.EXAMPLE
CASES = pd.DataFrame({"h": [10, 20, 10], "h1": [25, 60, 30]}, index=["a", "=b", "ç"])
DOUBLE = {"rework_holding_cost": lambda holding_cost: 2 * holding_cost}
DESIGN = {"case": CASES, "K": [1e4, 3e4], "K1": {"of": "K", "times": 0.25}}


def saving(**changes):
    return sa.solve(BASE.replace(**changes)).saving


EXPECTED = [[saving(h=h, h1=h1, K=K, K1=K / 4) for K in DESIGN["K"]] for h, h1 in CASES.values]


def test_cases_are_paired_and_ties_add_no_dimension():
    result = sa.sweep(BASE, DESIGN, chunks={"case": 2})
    assert result.saving.dims == ("case", "setup_cost")
    assert result.saving.values.tolist() == EXPECTED
    assert result.rework_holding_cost.sel(case="=b") == 60
    assert result.shipment_cost.values.tolist() == [2500, 7500]  # a quarter of each K
    summary = sa.summarize(BASE, DESIGN, keep="K", locate=True)
    assert summary.case_at_max.values.tolist() == ["=b", "=b"]
    assert set(summary.coords) == {"setup_cost", "shipment_cost"}


@pytest.mark.parametrize("ending", [".zarr", ".nc", ".csv", ".parquet"])
def test_paired_and_tied_inputs_are_written_with_the_results(ending, tmp_path):
    write = sa.sweep_to_store if ending == ".zarr" else sa.export_sweep
    path = tmp_path / f"run{ending}"
    write(BASE, DESIGN, path)
    if ending in (".zarr", ".nc"):
        dataset = sa.open_sweep(path) if ending == ".zarr" else xr.load_dataset(path)
        xr.testing.assert_equal(dataset, sa.sweep(BASE, DESIGN))
    else:
        rows = pd.read_csv(path) if ending == ".csv" else pd.read_parquet(path)
        assert rows.saving.tolist() == pytest.approx(np.ravel(EXPECTED), rel=1e-14)
        assert rows.iloc[-1, :5].tolist() == ["ç", 30_000, 10, 30, 7500]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"K1": lambda K: K / 5}, "shipment_cost has other values"),  # noqa: N803
        ({"case": CASES.assign(h1=[25, 61, 30])}, "rework_holding_cost has other values"),
        ({"C": lambda h: 5 * h}, "list of paired and tied inputs"),
    ],
)
def test_a_store_refuses_other_pairs_and_ties(change, message, tmp_path):
    sa.sweep_to_store(BASE, DESIGN, tmp_path / "run.zarr")
    with pytest.raises(sa.InputError, match=message):
        sa.sweep_to_store(BASE, DESIGN | change, tmp_path / "run.zarr")


def test_a_lost_companion_is_noticed_and_mended(tmp_path):
    path = tmp_path / "run.zarr"
    sa.sweep_to_store(BASE, DESIGN, path)
    (path / "holding_cost" / "c.0").unlink()
    with pytest.raises(sa.InputError, match="damaged"):
        sa.open_sweep(path)
    assert sa.sweep_to_store(BASE, DESIGN, path, verify=True).holding_cost[0] == 10


def test_cases_may_hold_laws_and_percentages_and_ties_may_chain():
    table = {"defect": [sa.Uniform(0, 0.2), "10%"], "demand": [3000, 3200]}
    ties = {"h2": lambda h1, demand: h1 + demand / 1000, "h1": {"of": "h", "times": 3}}
    savings = sa.sweep(BASE, {**ties, "plant": table, "h": [10]}).saving.values.ravel()
    assert savings.tolist() == [
        saving(defect=sa.Uniform(0, 0.2), demand=3000, h=10, h1=30, h2=33),
        saving(defect=0.1, demand=3200, h=10, h1=30, h2=33.2),
    ]


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"case": CASES, "h": [1]}, "holding_cost is a column of a table, and is given again"),
        ({"case": CASES.assign(name="x")}, "Unknown parameter 'name'.*its index"),
        ({"case": CASES.set_index("h")}, "input h as its index"),
        ({"case": pd.concat([CASES, CASES])}, "label .* twice"),
        ({"case": CASES.assign(h=[1, None, 2])}, "holding_cost is nan"),
        ({"case": {"h": [1, 2], "K": [1]}}, "holding_cost has 2 and setup_cost has 1"),
        ({"case": {"defect": [0.1, 0.2], "defect_rate": [0.1, 0.2]}}, "along the same cases"),
        ({"demand": CASES}, "stands under demand"),
        ({"saving": CASES}, "saving is the name of an axis"),
        ({"demnd": {"from": 1, "to": 2, "points": 2}}, "Did you mean 'demand'"),
        ({"h": lambda h1: h1, "h1": lambda h: h}, "in a circle"),
        ({"h": [5, 20], "h1": lambda h: h - 10}, "tied to holding_cost, is -5"),
        ({"h1": lambda holdng_cost: 1}, "Did you mean 'holding_cost'"),
        ({"h1": lambda holding_cost=1: 2}, "names no input"),
        ({"h1": lambda lot_size: 1}, "lot_size, which has no value"),
        ({"demand": "30%"}, "'around': '30%'"),
    ],
)
def test_bad_designs_are_refused(axes, message):
    with pytest.raises(sa.InputError, match=message):
        sa.sweep(BASE, axes)


def test_arrays_that_share_a_dimension_are_crossed_with_a_warning():
    both = CASES.rename_axis("case").iloc[:2].to_xarray()
    with pytest.warns(sa.SensitivityWarning, match="share the dimension 'case'.*To pair"):
        assert sa.sweep(BASE, {"h": both.h, "h1": both.h1}).saving.shape == (2, 2)
    assert sa.sweep(BASE, {"case": both}).saving.shape == (2,)


def test_a_study_file_holds_ties_cases_and_choices(tmp_path, run):
    sweep = DESIGN | {"lots": {"defect": [0.1, sa.Uniform(0, 0.2)]}}
    uncertainty = {"h": (16, 24), "h1": {"of": "h", "times": 2}, "n": {1, 4}}
    text = sa.study_to_toml(sa.Study(BASE, sweep=sweep, uncertainty=uncertainty))
    path = tmp_path / "study.toml"
    path.write_text(text, "utf-8")
    study = sa.load_study(path)
    xr.testing.assert_identical(sa.sweep(BASE, study.sweep), sa.sweep(BASE, sweep))
    assert sa.propagate(BASE, study.uncertainty).equals(sa.propagate(BASE, uncertainty))
    assert sa.study_to_toml(study) == text

    flags = ["--keep", "case", "--output", "saving,cost_n", "--quantiles", "0,50%"]
    status, out, _ = run("summarize", str(path), *flags)
    assert status == 0
    assert "quantile_0.5" in out
    run("summarize", str(path), *flags, "-o", str(tmp_path / "rows.csv"))
    rows = pd.read_csv(tmp_path / "rows.csv")
    assert list(rows)[:4] == ["output", "case", "holding_cost", "rework_holding_cost"]
    assert rows["quantile_0"].tolist() == rows["min"].tolist()
    with pytest.raises(sa.InputError, match="data only"):
        sa.study_to_toml(sa.Study(BASE, sweep=DOUBLE))
