"""Paired cases, ties, several outputs, groups, quantiles, and the ways to state a range."""

import math
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.engine import quantiles
from tests.engines import compiled, in_numpy
from tests.models import backorders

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
    assert result.shipment_cost.values.tolist() == [2500, 7500]
    summary = sa.summarize(BASE, DESIGN, keep="K", locate=True)
    assert summary.case_at_max.values.tolist() == ["=b", "=b"]
    assert set(summary.coords) == {"setup_cost", "shipment_cost"}


@pytest.mark.parametrize("ending", [".zarr", ".nc", ".csv", ".parquet"])
def test_paired_and_tied_inputs_are_written_with_the_results(ending, tmp_path):
    write = sa.sweep_to_store if ending == ".zarr" else sa.export_sweep
    write(BASE, DESIGN, path := tmp_path / f"run{ending}")
    if ending in (".zarr", ".nc"):
        found = (sa.open_sweep if ending == ".zarr" else xr.load_dataset)(path)
        xr.testing.assert_equal(found, sa.sweep(BASE, DESIGN))
    else:
        rows = (pd.read_csv if ending == ".csv" else pd.read_parquet)(path)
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
    sa.sweep_to_store(BASE, DESIGN, path := tmp_path / "run.zarr")
    (path / "holding_cost" / "c.0").unlink()
    with pytest.raises(sa.InputError, match="damaged"):
        sa.open_sweep(path)
    assert sa.sweep_to_store(BASE, DESIGN, path, verify=True).holding_cost[0] == 10


def test_cases_may_hold_laws_and_percentages_and_ties_may_chain():
    table = {"defect": [sa.Uniform(0, 0.2), "10%"], "demand": [3000, 3200]}
    ties = {"h2": lambda h1, demand: h1 + demand / 1000, "h1": {"of": "h", "times": 3}}
    found = sa.sweep(BASE, {**ties, "plant": table, "h": [10]}).saving.values.ravel()
    assert found.tolist() == [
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


def test_every_analysis_follows_a_tie():
    # With the shortage cost a fixed multiple of h, the cost is a constant times √h.
    tie, h, cost = (
        {"shortage": lambda holding: 3 * holding},
        {"holding": (1, 4)},
        {"output": "cost"},
    )
    at_1 = math.sqrt(2 * 1300 * 8 * 0.75)
    assert sa.tornado(backorders, h | tie, **cost).swing.item() == pytest.approx(at_1)
    assert "shortage" not in sa.tornado(backorders, tie, **cost).parameter
    for slopes in (
        sa.elasticities(backorders, "holding", tied=tie, **cost),
        sa.elasticities(backorders, h | tie, **cost),
    ):
        assert slopes.elasticity.item() == pytest.approx(0.5)
    table = sa.one_at_a_time(backorders, "holding", changes=[300], tied=tie, **cost)
    assert table.cost_change.item() == pytest.approx(100)
    (root,) = sa.break_even(backorders, "holding", (1, 4), target=1.5 * at_1, tied=tie, **cost)
    assert root == pytest.approx(2.25)
    assert sa.morris(backorders, h | tie, levels=2, **cost).mu.item() == pytest.approx(at_1)
    assert sa.sobol(backorders, h | tie, **cost).attrs["mean"] == pytest.approx(at_1 * 14 / 9)
    rows = sa.draws(sa.propagate(backorders, h | tie))
    assert list(rows) == ["holding", "shortage", "lot", "cost"]
    np.testing.assert_allclose(rows.cost, at_1 * np.sqrt(rows.holding))


def test_ties_of_the_built_in_model_reach_regret_and_the_defect_law():
    tie = {"h": {"of": "C", "times": 0.3}}
    risk = sa.propagate(BASE, {"C": (99.999, 100.001)} | tie)
    assert risk.attrs["lot_size"] == sa.solve(BASE.replace(h=30)).lot_size_n_plus_1
    assert risk.regret.max() < 1e-3
    assert sa.tornado(BASE, {"C": (50, 100)} | tie).at_low == saving(h=15)
    window = {"defect_low": (0.05, 0.2), "defect_high": lambda defect_low: defect_low + 0.05}
    bar = sa.tornado(BASE.replace(defect_high=0.1), window)
    assert bar.at_high == pytest.approx(saving(defect_low=0.2, defect_high=0.25))
    with pytest.raises(sa.InputError, match="cannot move alone"):
        sa.break_even(BASE, "h1", (1, 2), tied=DOUBLE)


def test_a_summary_of_several_outputs_is_each_ones_summary():
    axes = {"demand": np.linspace(1000, 6000, 30), "K": np.linspace(1e4, 3e4, 20), "n": [1, 2, 3]}
    options = {"keep": "n", "locate": True, "quantiles": [0.1, 0.5]}
    together = sa.summarize(BASE, axes, output=["saving", "cost_n"], **options)
    assert together.quantiles.dims == ("output", "installments", "quantile")
    for name in ("saving", "cost_n"):
        alone = sa.summarize(BASE, axes, output=name, **options)
        xr.testing.assert_allclose(together.sel(output=name, drop=True), alone, rtol=1e-13)
    assert sa.summarize(BASE, axes, output=["saving"])["mean"].dims == ("output",)


@pytest.mark.parametrize("method", [sa.sobol, sa.morris, sa.summarize])
def test_several_outputs_take_one_pass(method):
    points = []

    def model(a, b):
        points.append(np.broadcast(a, b).size)
        return {"first": a + 0 * b, "second": a + 2 * b}

    inputs = dict.fromkeys("ab", np.linspace(0, 1, 99) if method is sa.summarize else (0, 1))
    both = method(model, inputs, output=["first", "second"])
    count, _ = sum(points), points.clear()
    alone = method(model, inputs, output="second")
    assert count == sum(points)
    xr.testing.assert_allclose(both[list(alone)].sel(output="second", drop=True), alone)
    if method is sa.sobol:
        np.testing.assert_allclose(both.S1, [[1, 0], [0.2, 0.8]], atol=1e-3)
        assert both.verdict.values.tolist() == ["converged"] * 2
        np.testing.assert_allclose(both.variance, [1 / 12, 5 / 12], 1e-3)


def test_morris_groups():
    inputs = dict.fromkeys("abc", (0, 1))
    result = sa.morris(
        lambda a, b, c: 3 * a + b + 5 * c, inputs, groups={"ab": ["a", "b"]}, trajectories=20_000
    )
    # The two move the same way or opposite ways, as often: (|3 + 1| + |3 − 1|)/2.
    assert result.mu_star.to_series().to_dict() == pytest.approx({"ab": 3, "c": 5}, abs=0.03)
    np.testing.assert_allclose([result.mu, result.sigma], [[np.nan, 5], [np.nan, 0]], atol=1e-12)


@given(
    st.lists(st.integers(1, 12), min_size=3, max_size=3),
    st.permutations("abc"),
    st.integers(0, 3),
    st.sampled_from([7, 50, 400]),
    st.sampled_from([0.3, 0.02, 0.001]),
    st.booleans(),
)
def test_quantiles_keep_their_stated_bound(lengths, order, kept, block, tolerance, is_traced):
    def model(a, b, c):  # skewed, with ties and gaps
        a = a if is_traced else np.asarray(a)
        return np.where(a * b > 30, np.nan, np.exp(a / 3) * np.floor(b / 2) - c**3)

    axes = {name: np.arange(1.0, 1 + n) for name, n in zip("abc", lengths, strict=True)}
    levels, keep = [0, 0.05, 0.5, 0.77, 1], order[:kept]
    with mock.patch.multiple(quantiles, _BLOCK_POINTS=block), in_numpy():
        found = sa.summarize(
            model, axes, keep=keep, quantiles=levels, quantile_tolerance=tolerance, workers=1
        )
    values = sa.sweep(model, axes, chunks=None).result.transpose(*order).values
    rows = values.reshape(*values.shape[:kept], -1)
    exact = np.moveaxis(
        np.ma.filled([np.apply_along_axis(quantile_of, -1, rows, q) for q in levels]), 0, -1
    )
    assert (np.isnan(exact) == np.isnan(found.quantiles.values)).all()
    assert not (abs(found.quantiles.values - exact) > found.quantile_error.values[..., None]).any()
    assert not (found.quantile_error > tolerance * (found["max"] - found["min"])).any()


def quantile_of(row, level):
    return np.nan if np.isnan(row).all() else np.nanquantile(row, level)


def test_quantiles_are_the_same_compiled_or_not_and_for_any_workers():
    axes = {"demand": np.linspace(1000, 6000, 1500), "K": np.linspace(1e4, 3e4, 800)}
    with in_numpy():
        first = sa.summarize(BASE, axes, quantiles=["5%", 0.5], workers=1)
    with compiled():
        xr.testing.assert_identical(sa.summarize(BASE, axes, quantiles=[0.5, 0.05]), first)
    exact = np.nanquantile(sa.sweep(BASE, axes, chunks=None).saving, [0.05, 0.5])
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
        sa.summarize(BASE, {"n": [1, 2]}, **options)


def test_python_takes_what_a_study_file_takes():
    ranges = {"K": "30%", "defect_high": ("10%", "20%"), "n": "10%", "h": "±5 %"}
    bars = sa.tornado(BASE, ranges).to_dataframe()[["low", "high"]].T.to_dict("list")
    assert bars == {
        "setup_cost": [14_000, 26_000],
        "defect_high": [0.1, 0.2],
        "installments": [2, 4],
        "holding_cost": [19, 21],
    }
    axes = {
        "K": {"around": "50%", "points": 3},
        "defect_high": {"from": "10%", "to": "30%", "step": "10%"},
    }
    result = sa.sweep(BASE, axes)
    assert result.setup_cost.values.tolist() == [10_000, 20_000, 30_000]
    assert result.defect_high.values.tolist() == [0.1, 0.2, 0.3]
    assert BASE.replace(defect_high="25%").defect == sa.Uniform(0, 0.25)
    assert BASE.replace(defect={"distribution": "uniform", "high": "30%"}) == BASE
    with pytest.raises(sa.InputError, match="demand is '30%'"):
        BASE.replace(demand="30%")


def test_a_list_of_whole_numbers_is_choices_and_two_are_still_a_range():
    def drawn(given):
        return set(sa.propagate(BASE, {"n": given}, samples=64).installments.values)

    assert [drawn([1, 2, 8]), drawn({1, 4}), drawn([1, 4])] == [{1, 2, 8}, {1, 4}, {1, 2, 3, 4}]
    with pytest.raises(sa.InputError, match=r"input that counts.*Empirical"):
        sa.propagate(BASE, {"demand": [3000, 3400, 3800]})


def discrete_random_variables():
    if hasattr(scipy.stats, "Binomial"):  # from SciPy 1.16 on
        yield scipy.stats.Binomial(n=40, p=0.5), scipy.stats.binom(40, 0.5)
        yield scipy.stats.make_distribution(scipy.stats.poisson)(mu=30.0), scipy.stats.poisson(30)


@pytest.mark.parametrize(
    ("newer", "classic"),
    [
        (scipy.stats.Normal(mu=2e4, sigma=2800), scipy.stats.norm(2e4, 2800)),
        (
            scipy.stats.exp(scipy.stats.Normal(mu=math.log(2e4), sigma=0.2)),
            scipy.stats.lognorm(0.2, scale=2e4),
        ),
        (scipy.stats.Uniform(a=1e4, b=3e4), scipy.stats.uniform(1e4, 2e4)),
        *discrete_random_variables(),
    ],
)
def test_scipys_random_variables_and_negligible_tails(newer, classic):
    bar = sa.tornado(BASE, {"K": newer})
    ends = classic.ppf([0.05, 0.95] if bar.from_quantiles else [0, 1])
    assert [bar.low.item(), bar.high.item()] == pytest.approx(ends)
    drawn = sa.propagate(BASE, {"K": newer}).setup_cost
    assert [drawn.mean(), drawn.std()] == pytest.approx([classic.mean(), classic.std()], rel=1e-3)


def test_a_random_variable_as_the_defect_law_and_a_normal_share():
    newer = BASE.replace(defect=scipy.stats.Uniform(a=0, b=0.3))
    assert round(sa.solve(newer).saving) == 13_064
    drawn = sa.propagate(BASE, {"defect_high": sa.Normal(0.3, 0.01)}).defect_high
    assert float(drawn.std()) == pytest.approx(0.01, rel=1e-3)


def test_a_study_file_holds_ties_cases_and_choices(tmp_path, run):
    sweep = DESIGN | {"lots": {"defect": [0.1, sa.Uniform(0, 0.2)]}}
    uncertainty = {"h": (16, 24), "h1": {"of": "h", "times": 2}, "n": {1, 4}}
    text = sa.study_to_toml(sa.Study(BASE, sweep=sweep, uncertainty=uncertainty))
    (path := tmp_path / "study.toml").write_text(text, "utf-8")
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


def test_a_scenario_and_a_solution_show_as_tables():
    assert "<td>demand</td><td>λ</td><td>3,400</td>" in BASE._repr_html_()
    page = sa.solve(BASE)._repr_html_()
    assert "<td>Lot size</td><td>3,427</td><td>4,154</td>" in page
    assert "13,064" in page
    assert "Neither policy is feasible" in sa.solve(BASE.replace(demand=9000))._repr_html_()
