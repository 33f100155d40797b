"""Tables of runs whose rows are not independent draws, or do not line up."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import xarray as xr

import sensitivity as sa

# In `crossed`, all inputs have the same variance, so the shares are as the squared slopes.
TRUTH = pd.Series({"u0": 4 / 6, "u1": 1 / 6, "l0": 1 / 6, "u2": 0, "u3": 0, "l1": 0})
IDLE = ["u2", "u3", "l1"]
# The shares in 3a + 2b + c, for uncorrelated inputs of equal variance: the squared slopes.
SHARES_OF_SLOPES = np.array([9, 4, 1]) / 14


def crossed(scenarios, policies, seed):
    """Every random scenario (u0 to u3) under every random policy (l0 and l1)."""
    generator = np.random.default_rng(seed)
    left = pd.DataFrame(generator.random((scenarios, 4)), columns=["u0", "u1", "u2", "u3"])
    right = pd.DataFrame(generator.random((policies, 2)), columns=["l0", "l1"])
    return left.merge(right, how="cross").eval("y = 2 * u0 + u1 + l0")


def test_bounds_and_noise_follow_the_scenarios_and_policies():
    tables = (crossed(80, 25, seed).sample(frac=0.9, random_state=0) for seed in range(12))
    rows = pd.concat(sa.rank_inputs(table, output="y").to_pandas() for table in tables)
    truth = rows.index.map(TRUTH)
    assert ((rows.S1_low <= truth) & (truth <= rows.S1_high)).mean() > 0.9
    assert (rows.S1_noise < rows.S1)["u0"].all()
    for measure in ("S1", "pawn"):
        assert (rows[measure] > rows[f"{measure}_noise"])[IDLE].mean() < 0.06


def test_scenarios_are_seen_in_one_column_and_in_inputs_with_few_levels():
    alone = sa.rank_inputs(crossed(120, 30, 0), ["u2", "l0"], "y")
    assert "would show: u2." in str(alone)
    generator = np.random.default_rng(0)
    scenarios = pd.DataFrame(generator.integers(3, size=(60, 5)), columns=list("abcde"))
    table = scenarios.loc[scenarios.index.repeat(40)].assign(x=generator.random(2400))
    ranked = sa.rank_inputs(table.eval("y = a + b + x"), output="y")
    assert (ranked.S1_noise >= ranked.S1).sel(parameter=list("cde")).all()
    assert f"share {len(scenarios.drop_duplicates())} combinations of a, b" in str(ranked)


def test_a_few_policies_cannot_tell_their_inputs_apart():
    table = crossed(300, 5, 0)
    with pytest.warns(sa.SensitivityWarning, match="only 5 combinations of l0 and l1"):
        ranked = sa.rank_inputs(table, output="y").sel(parameter="l1")
    assert ranked.S1_low == 0
    assert ranked.S1_noise >= ranked.S1
    with pytest.warns(sa.SensitivityWarning, match="may stand for another"):
        region = sa.find_region(table, (table.u0 > 0.5) & (table.l0 > table.l0.median()))
    assert region.sizes["parameter"] == 2


def test_a_region_is_judged_on_other_scenarios_and_policies():
    table = crossed(120, 50, 0)
    region = sa.find_region(table, table.y > 2.6)
    judges = table[region.is_held_out.values]
    # Half of the 120 scenarios are held out, under half of the 50 policies.
    assert (len(judges), judges.u0.nunique(), judges.l0.nunique()) == (60 * 25, 60, 25)
    assert "u0" in region.parameter
    assert set(IDLE).isdisjoint(region.parameter.values)
    # Independent runs would give a standard error of at most 0.5/√n, and bounds 4 of those apart.
    assert region.coverage_high - region.coverage_low > 4 * 0.5 / len(judges) ** 0.5


def test_luck_of_a_scenario_makes_no_region():
    verdicts = []
    for seed in range(10):
        table = crossed(60, 30, seed)
        is_unlucky = (table.u0 * 1e6) % 1 < 0.3
        verdicts.append(sa.find_region(table.drop(columns="y"), is_unlucky).attrs["verdict"])
    assert verdicts == ["no region"] * 10


@pytest.mark.parametrize(("dimensions", "repeats"), [(3, 1), (3, 4), (2, 1), (2, 3)])
def test_an_orthogonal_array_without_noise_gets_its_exact_shares(dimensions, repeats):
    cube = np.array(list(itertools.product(range(3), repeat=dimensions)))
    # Each input is a linear form of the cube's coordinates, modulo 3. No form is a multiple of
    # another, so the values of any two inputs meet equally often.
    forms = [(1, 0, 0), (0, 1, 0), (1, 2, 1), (1, 1, 0), (1, 0, 1), (0, 1, 1)]
    input_count = 6 if dimensions == 3 else 3
    table = pd.DataFrame({f"f{at}": cube @ forms[at][:dimensions] % 3 for at in range(input_count)})
    ranked = sa.rank_inputs(
        pd.concat([table] * repeats).eval("y = 3 * f0 + 2 * f1 + f2"), output="y"
    )
    for name in ("S1", "S1_low", "S1_high"):
        assert ranked[name].values[:3] == pytest.approx(SHARES_OF_SLOPES)
    assert (ranked.S1_noise < ranked.S1).values.tolist() == [at < 3 for at in range(input_count)]


def test_a_narrow_effect_is_found_and_called_unreliable():
    table = pd.DataFrame(np.random.default_rng(3).random((5000, 3)), columns=list("abc"))
    jump = 10.0 * (table.b > 0.99)
    with pytest.warns(sa.SensitivityWarning, match="A few extreme runs"):
        b = sa.rank_inputs(table.assign(y=table.a + jump), output="y").sel(parameter="b")
    assert b.S1_low < jump.var() / (table.a + jump).var() < b.S1_high


def test_columns_are_paired_by_their_index():
    x = pd.DataFrame(np.random.default_rng(3).random((2000, 2)), columns=["a", "b"])
    y = (x.a + 2 * x.b).sort_values()
    ranked = sa.rank_inputs({"a": x.a, "b": x.b, "y": y}, output="y")
    # The shares are as the squared slopes, 2² and 1.
    assert ranked.S1.to_series().to_dict() == pytest.approx({"b": 0.8, "a": 0.2}, abs=0.04)
    for a in (x.a.to_numpy(), x.a.set_axis(x.index + 1)):
        with pytest.raises(sa.InputError, match="different indexes"):
            sa.rank_inputs({"a": a, "b": x.b, "y": y}, output="y")
    with pytest.warns(sa.SensitivityWarning, match="paired by position"):
        sa.rank_inputs({"a": x.a.to_numpy(), "y": y}, output="y")
    square = xr.DataArray(x.a.to_numpy()[:400].reshape(20, 20), dims=("i", "j"))
    assert sa.rank_inputs({"a": square, "y": square.T}, output="y").S1.item() == pytest.approx(1)


def test_so_are_cases_and_weights_get_a_warning():
    first = pd.Series([1.0, 2.0])
    second = pd.Series([20.0, 10.0], index=[1, 0])
    swept = sa.sweep(lambda a, b: a + b, {"case": {"a": first, "b": second}})
    assert swept.result.values.tolist() == [1 + 10, 2 + 20]
    with pytest.warns(sa.SensitivityWarning, match="paired by position"):
        sa.Empirical(first, second)


@pytest.mark.parametrize(("centre_points", "lost"), [(1, 0), (4, 0), (0, 1), (4, 2)])
def test_centre_points_and_lost_runs_do_not_hide_an_effect(centre_points, lost):
    half = scipy.linalg.hadamard(16)[:, 1:10]
    rows = np.vstack([half, -half, np.zeros((centre_points, 9))])[lost:]
    table = pd.DataFrame(rows, columns=list("abcdefghi"))
    noise = np.random.default_rng(0).normal(0, 0.3, len(table))
    ranked = sa.rank_inputs(table.assign(y=3 * table.a + 2 * table.b + table.c + noise), output="y")
    assert set(ranked.parameter.values[ranked.S1_noise < ranked.S1]) == set("abc")
    assert ranked.S1.sel(parameter=list("abc")).values == pytest.approx(SHARES_OF_SLOPES, abs=0.06)


def test_what_few_runs_cannot_rule_out_is_said():
    table = pd.DataFrame(np.random.default_rng(0).random((24, 3)), columns=list("abc"))
    assert "too few to rule out" in str(sa.rank_inputs(table.eval("y = 3 * a + b"), output="y"))
    assert "too few runs to show" in str(sa.find_region(table, np.arange(24) % 2 == 0))


def test_a_replicated_grid_says_how_much_is_noise_and_may_have_a_policy():
    table = pd.DataFrame([*itertools.product(range(4), "AB")] * 4, columns=["servers", "policy"])
    table["y"] = 2 * (table.policy == "A") + np.repeat([1, -1, 1, -1], 8)
    ranked = sa.rank_inputs(table, output="y")
    # The policy adds 0 or 2, and the replications add ±1. Each has the variance 1.
    assert "policy (50 %)" in str(ranked)
    assert "50 % of which lies between runs with the same values" in str(ranked)


def test_a_plain_box_is_found_among_lines_within_plants():
    found = 0
    for seed in range(10):
        generator = np.random.default_rng(seed)
        sizes = {"age": 30, "wage": 30, "speed": 150, "width": 150, "crew": 1200}
        table = pd.DataFrame(
            {n: generator.random(size).repeat(1200 // size) for n, size in sizes.items()}
        )
        region = sa.find_region(table, (table.age > 0.5) & (table.speed > 0.4))
        found += set(region.parameter.values) == {"age", "speed"}
    assert found >= 9


def saltelli_blocks(generator):
    """256 blocks of 7 runs: a point A with each input in turn from B, and A itself."""
    a, b = generator.random((2, 256, 1, 6))
    return pd.DataFrame(
        np.where(np.eye(7, 6, dtype=bool), b, a).reshape(-1, 6), columns=list("abcdef")
    )


def uneven_grid(generator):
    levels = [*generator.random((2, 22)), range(3)]
    return pd.DataFrame(itertools.product(*levels), columns=list("abc"))


def rounded_scenarios(generator):
    scenarios = pd.DataFrame(generator.random((80, 3)), columns=list("acd")).round({"c": 2, "d": 2})
    return scenarios.merge(pd.DataFrame({"b": np.linspace(0, 1, 20)}), how="cross")


@pytest.mark.parametrize("design", [saltelli_blocks, uneven_grid, rounded_scenarios])
def test_an_exact_box_is_found_in_designs_that_share_values(design):
    tables = (design(np.random.default_rng(seed)) for seed in range(10))
    regions = [sa.find_region(table, (table.a > 0.6) & (table.b > 0.4)) for table in tables]
    assert sum(set(region.parameter.values) == {"a", "b"} for region in regions) >= 8


@pytest.mark.parametrize(("levels", "repeats"), [(3, 20), (5, 10), (11, 4), (41, 1)])
def test_one_input_at_a_time(levels, repeats):
    rows = np.vstack(
        [np.outer(np.linspace(-0.5, 0.5, levels), axis) for axis in np.eye(5)] * repeats
    )
    table = pd.DataFrame(rows, columns=list("abcde"))
    noise = np.random.default_rng(0).normal(0, 0.02, len(table))
    ranked = sa.rank_inputs(table.assign(y=3 * table.a + 2 * table.b + table.c + noise), output="y")
    assert ranked.S1.values[:3] == pytest.approx(SHARES_OF_SLOPES, abs=0.02)
    assert re.search("a .*b .*c .*would show: [de] and [de].*one input at a time", str(ranked))
    if repeats > 1:
        assert sa.find_region(table, table.a.to_numpy() > 0.1).parameter.values.tolist() == ["a"]


def test_an_input_that_borrows_its_share_through_lost_runs_is_named():
    table = pd.DataFrame(itertools.product(range(10), range(10)), columns=["a", "b"])
    many = pd.concat([table] * 5).eval("y = a").query("a + b < 14")
    assert "a with b" in str(sa.rank_inputs(many, output="y"))


@pytest.mark.parametrize(("sites", "decimals"), [(8, 1), (12, 1), (16, 2), (19, 2)])
def test_a_few_sites_are_seen_though_their_inputs_are_rounded(sites, decimals):
    for seed in range(5):
        generator = np.random.default_rng(seed)
        area, wage, luck = generator.random((3, sites)).round(decimals).repeat(40, axis=1)
        table = pd.DataFrame({"area": area, "wage": wage, "load": generator.random(len(area))})
        with pytest.warns(sa.SensitivityWarning, match="too few to tell"):
            sa.rank_inputs(table.assign(y=3 * luck + table.load), output="y")


def test_an_orthogonal_array_under_random_noise_factors_is_no_few_clusters():
    first, second = np.indices((3, 3)).reshape(2, -1).repeat(50, axis=1)
    table = pd.DataFrame({"a": first, "b": second, "c": (first + second) % 3})
    table["noise"] = np.random.default_rng(0).random(len(table))
    assert "explained most by a" in str(sa.rank_inputs(table.eval("y = a + noise"), output="y"))
