"""Inputs of a function that are True or False, or text."""

import enum
import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr

import sensitivity as sa
from tests.engines import compiled

RATES = {"road": 4.0, "sea": 1.0, "=air <$b$>": 10.0}
AXES = {"load": np.linspace(0, 1, 7), "mode": list(RATES), "overtime": [True, False]}
UNCERTAIN = {"load": (0, 1), "mode": list(RATES), "overtime": [False, True]}
# The variances of the three terms of `freight`: of a uniform on [0, 1], of the rates around their
# mean of 5, which is (1 + 16 + 25)/3, and of 0 or 3 with equal chances.
VARIANCES = np.array([1 / 12, 14, 9 / 4])


def freight(load=0.5, mode="road", overtime=False):
    return load + RATES[mode] + (3 if overtime is True else 0)


def with_where(load=0.5, mode="road", overtime=False):
    rate = np.select([mode == name for name in RATES], list(RATES.values()))
    return load + rate + np.where(~overtime, 0, 3)


def needing_arrays(load=0.5, mode="road", overtime=False):
    return load + pd.Series(mode).map(RATES).to_numpy() + 3 * overtime.astype(float)


def expected_sweep():
    points = itertools.product(*AXES.values())
    return np.reshape([freight(*point) for point in points], (7, 3, 2))


@pytest.mark.parametrize("function", [freight, with_where, needing_arrays])
def test_a_sweep_has_the_values_of_direct_calls(function):
    swept = sa.sweep(function, AXES)
    np.testing.assert_array_equal(swept.result, expected_sweep())
    assert (swept["mode"].values.tolist(), swept.overtime.dtype) == (list(RATES), bool)


@pytest.mark.parametrize("function", [freight, with_where])
def test_they_compile(function):
    with compiled() as plans:
        np.testing.assert_array_equal(sa.sweep(function, AXES).result, expected_sweep())
        summary = sa.summarize(function, AXES, locate=True)
    assert len(plans) == 2
    assert (summary.mode_at_min.item(), summary.overtime_at_max.item()) == ("sea", True)


def test_they_can_be_paired_and_tied_to():
    cases = pd.DataFrame({"mode": ["sea", "road", "sea"], "overtime": [True, False, False]})
    swept = sa.sweep(freight, {"case": cases, "load": lambda mode: 100 * len(mode)})
    assert swept.result.values.tolist() == [300 + 1 + 3, 400 + 4, 300 + 1]


@pytest.mark.parametrize("name", ["run.zarr", "run.nc", "run.parquet", "run.csv"])
def test_files_keep_them(name, tmp_path):
    path = tmp_path / name
    if path.suffix == ".zarr":
        sa.sweep_to_store(freight, AXES, path)
        with pytest.raises(sa.InputError, match="the axis overtime"):
            sa.sweep_to_store(freight, AXES | {"overtime": [False, True]}, path)
        table = sa.sweep_to_store(freight, AXES, path).to_dataframe().reset_index()
    else:
        sa.export_sweep(freight, AXES, path)
        readers = {
            ".nc": lambda file: xr.load_dataset(file).to_dataframe().reset_index(),
            ".parquet": pd.read_parquet,
            ".csv": pd.read_csv,
        }
        table = readers[path.suffix](path)
    assert table.overtime.dtype == bool
    row = table[(table["mode"] == "sea") & table.overtime & (table.load == 1)]
    assert row.result.tolist() == [freight(1, "sea", True)]


@pytest.mark.parametrize("function", [freight, with_where])
def test_shares_of_the_variance(function):
    shares = pytest.approx(VARIANCES / VARIANCES.sum(), abs=0.01)
    assert sa.sobol(function, UNCERTAIN).ST.values == shares
    assert sa.sobol(function, UNCERTAIN, conditional=True).S1.values == shares
    assert sa.shapley(function, UNCERTAIN).effect.values == shares
    ranked = sa.rank_inputs(sa.propagate(function, UNCERTAIN), output="result")
    assert ranked.S1.sel(parameter=list(UNCERTAIN)).values == shares


@pytest.mark.parametrize("plain", [False, True])
def test_a_tornado_names_the_settings(plain):
    def negated(load=0.5, mode="road", overtime=True):
        return with_where(load, mode, overtime)

    bars = sa.tornado(negated, UNCERTAIN, plain=plain)
    assert bars.attrs["base_value"] == 0.5 + 4 + 3
    columns = bars[["low_label", "high_label", "base_label", "swing"]].to_dataframe()
    # The function is a sum, so each swing is the range of one term.
    assert columns.to_numpy().tolist() == [
        ["sea", "=air <$b$>", "road", 9],
        ["False", "True", "True", 3],
        ["", "", "", 1],
    ]
    texts = {text.get_text() for text in sa.plot.tornado(bars).axes[0].texts}
    assert {"sea", r"=air <\$b\$>", "False", "True"} <= texts


def test_morris_gives_labels_no_sign():
    effects = sa.morris(freight, UNCERTAIN, trajectories=3000)
    # The three pairs of rates differ by 3, 6 and 9.
    assert effects.mu_star.values == pytest.approx([1, (3 + 6 + 9) / 3, 3], 0.03)
    np.testing.assert_allclose(effects.mu, [1, np.nan, 3])


def test_chances_draws_and_regions():
    risk = sa.propagate(freight, UNCERTAIN | {"mode": {"road": 0.75, "sea": "25%"}})
    table = sa.draws(risk)
    assert (table["mode"] == "sea").mean() == pytest.approx(0.25, abs=1e-3)
    assert (table.overtime.dtype, float(risk.base_value[0])) == (bool, freight())
    # Only a road with overtime exceeds 7: it gives 4 + 3, plus the load.
    conditions = sa.find_region(table, table.result > 7).attrs["conditions"]
    assert set(conditions.split(" and ")) == {"mode is road", "overtime is True"}


@pytest.mark.parametrize(
    "given", [{False, True}, [0, 1], (0, 1), {0, 1}, range(2), scipy.stats.bernoulli(0.5)]
)
def test_a_switch_is_never_drawn_between_0_and_1(given):
    indices = sa.sobol(with_where, {"load": (0, 1), "overtime": given}, samples=1024)
    # The switch's share of `VARIANCES` is (9/4)/(9/4 + 1/12).
    assert float(indices.ST[1]) == pytest.approx(27 / 28, abs=0.01)
    assert sa.sweep(with_where, {"overtime": [0, 1]}).result.values.tolist() == [
        0.5 + 4,
        0.5 + 4 + 3,
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sa.sobol(freight, {"overtime": sa.Uniform(0, 1)}), "makes it a switch"),
        (lambda: sa.sobol(freight, {"mode": {"road": 0.5, "sea": 0.2}}), "add up to 0.7"),
        (lambda: sa.sweep(freight, {"mode": ["sea", "sea"]}), "holds 'sea' twice"),
        (lambda: sa.sweep(freight, {"mode": ["sea", None]}), "None among its labels"),
        (lambda: sa.sweep(freight, {"mode": list(enum.StrEnum("Mode", "sea"))}), "plain text"),
        (lambda: sa.sweep(freight, {"load": ["10%", "20%"]}), "must be numeric"),
        (lambda: sa.sweep(sa.EXAMPLE, {"demand": [False, True]}), "must be numeric"),
        (lambda: sa.elasticities(freight, ["mode"]), "no values in between"),
        (lambda: sa.break_even(freight, "overtime", (0, 1)), "no values in between"),
        (lambda: sa.shapley(freight, UNCERTAIN, correlations={("mode", "load"): 0.5}), "an order"),
    ],
)
def test_what_has_no_meaning_is_refused(call, message):
    with pytest.raises(sa.InputError, match=message):
        call()


def test_an_error_names_the_label():
    with pytest.raises(KeyError, match=r"called with .*mode='rail'"):
        sa.sweep(freight, AXES | {"mode": ["road", "rail"]})


def test_the_report_and_its_what_if(browser, tmp_path):
    path = sa.write_report(sa.Study(freight, sweep=AXES, uncertainty=UNCERTAIN), tmp_path)
    assert pd.read_csv(tmp_path / "tables" / "tornado-1.csv")["Low value"][0] == "sea"
    page = browser.new_page()
    page.goto(path.as_uri())
    for name, place in (("mode", "2"), ("overtime", "1")):
        page.locator(f"input[type=range][name={name}]").fill(place)
    assert page.locator("#what-if-value-result").inner_text() == "13.5"  # 0.5 + 10 + 3
    assert page.locator("#what-if-inputs output").all_inner_texts() == ["=air <$b$>", "True"]


def test_a_tilde_counts_in_a_branch_that_no_trial_reaches():
    def rarely(mode="0", insured=True):
        return np.where(~insured, 2.0, 1.0) if mode == "41" else 0.0

    swept = sa.sweep(rarely, {"mode": list(map(str, range(100))), "insured": [False, True]})
    assert swept.result.sel(mode="41").values.tolist() == [2, 1]
    with pytest.warns(sa.SensitivityWarning, match="whose sum means “or”"):
        sa.sweep(lambda a, b: (a + b) + 10 * (~a & b), dict.fromkeys("ab", (False, True)))


def test_an_axis_of_0_and_1_stays_numbers():
    swept = sa.sweep(lambda q=400.0, rush=False: 50 * ((np.sqrt(q) > 10) + rush), {"rush": [0, 1]})
    assert swept.result.values.tolist() == [50 * (1 + 0), 50 * (1 + 1)]


def test_a_label_may_return_a_bare_nan_and_a_mistyped_range_is_no_label():
    swept = sa.sweep(lambda m, q=1.0: np.nan if m == "a" else {"cost": q}, {"m": ["a", "b"]})
    np.testing.assert_equal(
        {name: output.values for name, output in swept.items()}, {"cost": [np.nan, 1]}
    )
    for given in ({"low": 0, "high": 1}, ("10%", "20%")):
        with pytest.raises(sa.InputError):
            sa.sobol(lambda x: 2.0 * x, {"x": given})
