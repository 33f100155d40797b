"""The ranking of inputs from random runs and sweeps, against closed forms and SALib."""

import numpy as np
import pandas as pd
import pytest
from SALib.analyze import pawn
from SALib.test_functions import Ishigami

import sensitivity as sa
from tests.analysis.variance.ishigami import SHARE_1, SHARE_2


def normal(count, seed=0):
    """Runs of three independent inputs, each with the variance 1."""
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(count, 3)), columns=list("abc"))


def test_a_linear_model():
    ranked = sa.rank_inputs(normal(20_000).eval("y = a + 3 * b"), output="y")
    assert list(ranked.parameter) == ["b", "a", "c"]
    # The variance is 3² from b and 1 from a.
    assert ranked.S1.values == pytest.approx([0.9, 0.1, 0], abs=0.01)
    assert list(ranked.pawn > ranked.pawn_noise) == [True, True, False]
    assert str(ranked).endswith("without effect would show: c.")


def test_correlated_draws_share_what_they_explain():
    def model(a=0.0, b=0.0):
        return {"y": a + 0 * b, "other": a}

    distribution = sa.Normal(0, 1, -9, 9)
    risk = sa.propagate(
        model, {"a": distribution, "b": distribution}, correlations={("a", "b"): 0.6}
    )
    ranked = sa.rank_inputs(sa.draws(risk), output="y")
    # Normal variables with Spearman's correlation r have Pearson's 2·sin(πr/6). Its square is the
    # share of a's variance that b explains.
    pearson = 2 * np.sin(np.pi * 0.6 / 6)
    assert ranked.S1.to_series().to_dict() == pytest.approx({"a": 1, "b": pearson**2}, abs=0.005)


def test_pawn_agrees_with_salib_and_s1_with_ishigamis_values():
    points = np.random.default_rng(0).uniform(-np.pi, np.pi, (20_000, 3))
    results = Ishigami.evaluate(points)
    names = ["a", "b", "c"]
    table = pd.DataFrame(points, columns=names).assign(y=results)
    for slices in (10, 7):
        ranked = sa.rank_inputs(table, names, "y", slices=slices).sel(parameter=names)
        theirs = pawn.analyze({"num_vars": 3, "names": names}, points, results, S=slices)
        assert ranked.pawn.values == pytest.approx(theirs["median"], abs=1e-3)
    assert ranked.S1.values == pytest.approx([SHARE_1, SHARE_2, 0], abs=0.015)
    assert "by PAWN only: c" in str(sa.rank_inputs(table, output="y"))


def test_a_sweep_gets_its_exact_indices():
    def model(a=0.0, b=0.0, c=0.0):
        return a + 2 * b + a * b + 0 * c

    grid = sa.sweep(model, {"a": [-1, 0, 1], "b": [-1, 1], "c": np.arange(7)})
    ranked = sa.rank_inputs(grid, output="result")
    # On this grid, 2b has the variance 4, and a and a·b have 2/3 each.
    assert ranked.S1.values == pytest.approx(np.array([4, 2 / 3, 0]) / (4 + 4 / 3), abs=1e-12)
    assert ranked.pawn.sel(parameter="c") == pytest.approx(0, abs=1e-12)


def test_a_small_grid_dismisses_only_what_has_no_effect():
    axes = {"demand": [3000, 3400, 3800], "K": [1e4, 2e4, 3e4], "h": [15, 25], "h2": [0, 1e-30]}
    ranked = sa.rank_inputs(sa.sweep(sa.EXAMPLE, axes), ["lambda", "K", "h", "h2"], "cost_n")
    assert str(ranked).endswith("would show: customer holding cost.")


def test_replications_count_as_one_point():
    table = pd.concat([normal(60)] * 30, ignore_index=True)
    table["y"] = 3 * table.a + normal(len(table), 1).a
    ranked = sa.rank_inputs(table, output="y")
    assert "means of the 60 points" in str(ranked)
    assert list(ranked.S1_noise < ranked.S1) == [True, False, False]
    with pytest.warns(sa.SensitivityWarning, match="repeat only 10 points"):
        sa.rank_inputs(table[table.index % 60 < 10], output="y")
    by_chance = normal(2000).round().eval("y = a")
    assert sa.rank_inputs(by_chance, output="y").attrs["points"] == 2000


def test_bounds_hold_and_the_noise_level_is_passed_once_in_twenty():
    tables = (normal(120, seed).eval("y = 2 * a + b") for seed in range(60))
    rows = pd.concat(sa.rank_inputs(each, output="y", slices=4).to_pandas() for each in tables)
    # The variance is 2² from a and 1 from b.
    truth = rows.index.map({"a": 0.8, "b": 0.2, "c": 0})
    assert ((rows.S1_low <= truth) & (truth <= rows.S1_high)).mean() > 0.9
    assert (rows.S1_high - rows.S1_low).mean() < 0.25
    for measure in ("S1", "pawn"):
        idle = rows.loc["c"]
        # The three inputs share the 1 in 20, so this one should pass its level once in 60.
        assert (idle[measure] > idle[f"{measure}_noise"]).mean() < 0.06
        assert (idle[measure] > idle[f"{measure}_noise"] / 3).mean() > 0.13


def test_labels_gaps_and_an_input_that_is_mostly_zero():
    generator = np.random.default_rng(0)
    site = generator.choice(["N", "S"], 8000)
    storm = generator.random(8000) < 0.04
    table = pd.DataFrame({"site": site, "storm": storm * (1 + generator.random(8000))})
    table["y"] = np.where(np.arange(8000) < 100, np.inf, 0.4 * (site == "N") + storm)
    ranked = sa.rank_inputs(table, output="y")
    # An event with the chance p has the variance p(1 − p). The site has 0.4² · 0.5 · 0.5 = 0.04.
    parts = np.array([0.04, 0.04 * 0.96])
    assert ranked.S1.sel(parameter=["site", "storm"]).values == pytest.approx(
        parts / parts.sum(), abs=0.04
    )
    assert "7,900 runs with a value, leaving out 100" in str(ranked)
    bars = sa.plot.ranking(ranked).axes[0].patches
    assert [bar.get_width() for bar in bars[:2]] == [ranked.S1[0], ranked.pawn[0]]


def test_a_constant_output_and_columns_that_are_no_inputs():
    table = normal(60).assign(y=1.0, name=[f"run {at}" for at in range(60)])
    with pytest.warns(sa.SensitivityWarning, match="Not taken as inputs.*: name"):
        ranked = sa.rank_inputs(table, output="y")
    assert "is constant" in str(ranked)
    with pytest.warns(sa.SensitivityWarning, match="names of results: status"):
        other = sa.rank_inputs(
            normal(60).eval("status = a").rename(columns={"c": "Unnamed: 0"}), output="a"
        )
    assert list(other.parameter) == ["b"]
    assert ranked.S1.isnull().all()


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (normal(50), {}, "as in output='cost'. The table has 'a'"),
        (normal(10), {"output": "a"}, "needs 20"),
        (normal(50), {"output": "a", "inputs": ["a"]}, "both the output and an input"),
        (normal(50).assign(y=["1"] * 49 + ["n/a"]), {"output": "y"}, "y holds 'n/a'"),
        (normal(50), {"output": "a", "slices": 40}, "from 2 to 25"),  # two runs in each slice
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises(sa.InputError, match=message):
        sa.rank_inputs(table, **options)
