"""The region of the bad cases, against boxes that were planted in the runs."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sensitivity as sa
from tests.analysis.feasibility_edge import HIGHEST_DEMAND


def runs(count=4000, seed=0):
    """Runs of six independent inputs, each uniform on (0, 1)."""
    return pd.DataFrame(np.random.default_rng(seed).random((count, 6)), columns=list("abcdef"))


def limits(region):
    return {
        name: (row.low, row.high) for name, row in region[["low", "high"]].to_pandas().iterrows()
    }


@pytest.mark.parametrize("seed", range(4))
def test_a_planted_box_comes_back_without_other_limits(seed):
    table = runs(seed=seed)
    a, b, c, d = np.random.default_rng(seed).uniform([0.3, 0.3, 0.1, 0.7], [0.6, 0.7, 0.3, 0.9])
    region = sa.find_region(table, (table.a > a) & (table.b < b) & table.c.between(c, d))
    found = limits(region)
    assert sorted(found) == ["a", "b", "c"]
    for name, ends in {"a": (a, np.inf), "b": (-np.inf, b), "c": (c, d)}.items():
        assert found[name] == pytest.approx(ends, abs=0.015)
    assert min(region.coverage, region.density) > 0.95


def test_coverage_and_density_are_those_of_the_runs_held_out():
    table = runs(20_000)
    box = (table.a > 0.6) & (table.b < 0.3)
    flipped = np.random.default_rng(1).random(len(table)) < 0.05
    cases = box ^ flipped
    region = sa.find_region(table, cases, label="It fails")
    assert str(region).startswith("It fails mostly when b is below 0.3 and a is above 0.6.")
    # The box holds 0.4 · 0.3 = 0.12 of the runs. The cases are 95 % of those, or 0.114, and 5 % of
    # the other 0.88, or 0.044.
    assert region.coverage_low < 0.114 / (0.114 + 0.044) < region.coverage_high
    assert region.density_low < 0.95 < region.density_high
    unseen = region.is_held_out.values
    assert unseen.sum() == 10_000
    assert region.coverage == pytest.approx(box[unseen & cases].mean())
    assert region.density == pytest.approx(cases[unseen & box].mean())

    table.loc[unseen, "a"] = 1 - table.a
    assert sa.find_region(table, cases).attrs["verdict"] == "no region"


@pytest.mark.parametrize("seed", range(6))
def test_cases_that_strike_at_random_have_no_region(seed):
    region = sa.find_region(runs(300, seed), np.random.default_rng(99 + seed).random(300) < 0.2)
    assert region.sizes["parameter"] == 0
    assert np.isnan(region.coverage)
    assert "no plain limits" in str(region)


@pytest.mark.parametrize(
    ("count", "verdict", "words"),
    [
        (0, "no cases", "in none of the 100"),
        (100, "all cases", "in all of"),
        (4, "too few", "at least 10"),
    ],
)
def test_it_says_why_there_is_nothing_to_find(count, verdict, words):
    region = sa.find_region(runs(100), np.arange(100) < count)
    assert region.attrs["verdict"] == verdict
    assert words in str(region)
    assert "No region" in sa.plot.region(region).axes[0].texts[0].get_text().replace("\n", " ")


def test_of_several_corners_it_finds_one_and_says_that_it_is_not_most():
    table = runs()
    corners = sum((table[x] > 0.8) & (table[y] > 0.8) for x, y in ("ab", "cd", "ef")) > 0
    region = sa.find_region(table, corners, coverage=0.3)
    assert "most of the cases lie elsewhere" in str(region)
    assert region.density > 0.95
    ends = ((table.a > 0.7) & (table.b > 0.7)) | ((table.a < 0.3) & (table.b < 0.3))
    assert sa.find_region(table, ends).density > 0.95


@pytest.mark.parametrize("coverage", [0.15, 0.5, 0.95])
def test_a_stated_coverage_gives_the_densest_box_of_a_triangle(coverage):
    table = runs(20_000)
    region = sa.find_region(table, table.a + table.b > 1.5, coverage=coverage)
    # Take the triangle's legs as 1. A square at its corner with a side s above 1/2 misses two tips,
    # and so covers 1 − 2(1 − s)² of it. Its density is that part's area, coverage/2, over s². A
    # smaller square lies wholly inside the triangle.
    side = 1 - np.sqrt((1 - coverage) / 2)
    assert region.coverage > coverage - 0.04
    assert region.density > min(1, coverage / 2 / side**2) - 0.04


def test_rare_cases_are_drawn():
    table = runs(60_000)[["a", "b"]]
    region = sa.find_region(table, (table.a > 0.96) & (table.b > 0.96))
    # About 48 cases are held out, and 3 of them fall among the 2,000 dots. The figure adds cases
    # until it has its `_FEWEST_CASES`.
    assert len(sa.plot.region(region).axes[0].lines[0].get_xdata()) == 40


def test_a_flag_is_named_by_its_value_and_the_cases_are_no_input():
    table = runs(400).eval("is_wet = a > 0.5").drop(columns="a")
    cases = table.is_wet & (table.b > 0.5)
    region = sa.find_region(table.assign(bad=cases), cases)
    assert "is_wet is True" in region.attrs["conditions"]


def test_max_inputs_keeps_the_limits_that_add_most():
    table = runs()
    cases = (table.a > 0.7) & (table.b > 0.5) & (table.c > 0.1)
    assert list(limits(sa.find_region(table, cases, max_inputs=2))) == ["a", "b"]


def test_labels_and_whole_numbers():
    generator = np.random.default_rng(0)
    table = pd.DataFrame(
        {"site": generator.choice(["N", "S", "W"], 900), "n": generator.integers(1, 8, 900)}
    )
    region = sa.find_region(table, (table.site != "S") & (table.n >= 5))
    assert region.attrs["conditions"] == "n is at least 5 and site is N or W"
    tick_labels = sa.plot.region(region).axes[0].get_yticklabels()
    assert [label.get_text() for label in tick_labels] == ["N", "S", "W"]


def test_draws_get_limits_on_their_inputs_alone(tmp_path):
    risk = sa.propagate(sa.EXAMPLE, {"demand": (3000, 5000), "K": "20%"}, samples=2**12)
    table = sa.draws(risk)
    table.to_csv(tmp_path / "draws.csv", index=False)
    for given in (table, pd.read_csv(tmp_path / "draws.csv"), risk):
        region = sa.find_region(given, given.saving.isnull())
        assert limits(region) == {"demand": (pytest.approx(HIGHEST_DEMAND, abs=2), np.inf)}
    assert limits(sa.find_region(risk, "is_infeasible")) == limits(region)
    unseen = f"not among the cases: {table.saving.isna().sum():,} draws"
    assert unseen in str(sa.find_region(table, table.saving < 12_000))


def test_a_sweep_and_its_table_agree_whatever_the_order_of_the_cases():
    grid = sa.sweep(sa.EXAMPLE, {"K": np.linspace(1e4, 3e4, 9), "demand": range(3000, 6000, 100)})
    table = grid.to_dataframe()
    for region in (
        sa.find_region(grid, (grid.status > 0).T),
        sa.find_region(table, (table.status > 0)[::-1]),
    ):
        # That is the first demand of the grid above HIGHEST_DEMAND, which is 4,574.
        assert region.attrs["conditions"] == "demand is at least 4,600"


def test_the_column_that_gives_the_cases_gets_no_limit_unless_named():
    table = runs(400)
    assert "The cases come from a" in str(sa.find_region(table, table.a > 0.7))
    assert list(limits(sa.find_region(table, table.a > 0.7, inputs=["a", "b"]))) == ["a"]


def test_only_the_whole_result_prints_its_sentence_and_it_can_be_saved(tmp_path):
    table = runs(400)
    region = sa.find_region(table, (table.a > 0.5) & (table.b > 0.5), label="<b>")
    assert str(pickle.loads(pickle.dumps(region))) == str(region)
    assert str(region.isel(parameter=[0])).startswith("<xarray")
    assert region._repr_html_().startswith("<p>&lt;b&gt; mostly")
    region.to_netcdf(tmp_path / "region.nc", engine="h5netcdf")
    assert xr.load_dataset(tmp_path / "region.nc").attrs["sentence"] == str(region)
    (frame,) = sa.plot.region(xr.load_dataset(tmp_path / "region.nc")).axes[0].patches
    assert frame.get_bbox().extents == pytest.approx([0.5, 0.5, 1, 1], abs=0.03)


@pytest.mark.parametrize(
    ("table", "cases", "options", "message"),
    [
        ("runs.csv", [], {}, "pandas.read_csv"),
        (runs(50), runs(50).a, {}, "must be True or False"),
        (runs(50), pd.array([True, None] * 25), {}, "must be True or False"),
        (runs(50), [True], {}, "each of the 50 runs"),
        (runs(50), runs(40).a > 0.5, {}, "other rows"),
        (runs(50), [True] * 50, {"inputs": ["aa"]}, "Did you mean 'a'"),
        (runs(50).shift(), [True] * 50, {"inputs": "a"}, "a is empty or infinite in 1 row"),
        (runs(50).set_axis([*"aabcde"], axis=1), [True] * 50, {}, "'a' twice"),
        (runs(50), [True] * 50, {"coverage": 70}, "coverage is 70"),
    ],
)
def test_bad_input(table, cases, options, message):
    with pytest.raises(sa.InputError, match=message):
        sa.find_region(table, cases, **options)


def test_inputs_may_be_an_index_of_columns():
    table = runs()
    cases = table.a > 0.5  # which none of the other inputs can explain
    by_index = sa.find_region(table, cases, inputs=table.columns[1:])
    assert str(by_index) == str(sa.find_region(table, cases, inputs=list("bcdef")))
