"""Study files: what they may hold, how they may be saved, and what is refused."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.engine.axis_ranges import evenly_spaced
from sensitivity.io.study.settings import read_setting
from sensitivity.io.study.writer import study_to_toml

SCENARIO = """\
[scenario]
demand = 3400
production_rate = 60000
rework_rate = 2200
setup_cost = 20000
unit_cost = 100
rework_cost = 60
holding_cost = 20
rework_holding_cost = 40
shipment_cost = 4400
unit_shipping_cost = 0.1
installments = 3
defect = { distribution = "uniform", low = 0, high = 0.3 }
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        path = tmp_path / "study.toml"
        path.write_bytes(text.encode(encoding))
        return sa.load_study(path)

    return load


def test_a_bare_scenario_is_a_study(load, tmp_path):
    study = load(SCENARIO)
    assert study.scenario == sa.EXAMPLE
    assert (study.sweep, study.uncertainty, study.heatmaps) == ({}, {}, ())
    assert study.sources == (tmp_path / "study.toml",)


def test_top_level_keys(load):
    top = 'format = 1\nTitle = "A"\ncurrency = "€"\ntime_unit = "Months"\nseed = 7\n'
    study = load(top + 'sections = ["Risk", "answer"]\n' + SCENARIO)
    assert (study.title, study.units, study.seed) == ("A", sa.Units("€", "month"), 7)
    assert study.sections == ("risk", "answer")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(load, encoding, line_end):
    study = load(f'title = "Gehäuse €"\n{SCENARIO}'.replace("\n", line_end), encoding)
    assert (study.title, study.scenario) == ("Gehäuse €", sa.EXAMPLE)


def test_a_foreign_code_page_is_not_garbled_in_silence(load):
    with pytest.warns(sa.SensitivityWarning, match="Save it as UTF-8"):
        load(f'title = "Корпус"\n{SCENARIO}', "cp1251")


@pytest.mark.parametrize(
    "changes",
    [
        {"20000": '"20,000"', "high = 0.3": 'high = "30%"'},
        {"20000": '"$20,000.00"', "60000": '"60 000"', "4400": '"4\'400"'},
        {"20000": '"20.000 €"', "0.1": '"0,1"', "0.3": '"30 %"'},
        {"[scenario]": "[Scenario]", "demand": '"λ"', "setup_cost": "K", "uniform": "Uniform"},
        {"rework_rate": '"Rework Rate"', "high": "HIGH", "= 3\n": "= 3.0\n"},
    ],
)
def test_values_and_names_as_people_type_them(load, changes):
    text = SCENARIO
    for old, new in changes.items():
        text = text.replace(old, new)
    assert load(text).scenario == sa.EXAMPLE


def test_a_float_that_looks_like_thousands_is_pointed_out(load):
    with pytest.warns(sa.SensitivityWarning, match="write 3400"):
        assert load(SCENARIO.replace("3400", "3.400")).scenario.demand == 3.4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("demand =", "demnad =", "Did you mean 'demand'"),
        ("demand = 3400\n", "", "lacks demand"),
        ("3400", '"3.400"', "could be 3.4 or 3400"),
        ("0.1", '"0,1"\nlot_size = "1,250"', "could be 1.25 or 1250"),
        ("3400", "3,400", r'line 2: .*"20,000".*\n  demand = 3,400'),
        ("3400", "true", "must be numeric"),
        ("3400", "nan", "demand is nan"),
        ("3400", "1" + "0" * 5000, "line"),
        ("3400", "3400\nlambda = 1", "demand is given twice"),
        ("3400", "3400\ndemand = 1", "line 3: .*given twice"),
        ("3400", '3400\ntitle = "x"', "title must stand at the top"),
        ("3400", "3400\ndefect_high = 0.2", "inside defect"),
        ("3400", "3400\ncompare = best", "Put text in quotes"),
        ("rework_cost = 60", 'rework_cost = "20%"', "not a percentage"),
        ("high = 0.3", "high = 30", "defect_high is 30"),
        ("high = 0.3", "hihg = 0.3", "Did you mean 'high'"),
        ('{ distribution = "uniform", low = 0, high = 0.3 }', "5", 'write "5%" or 0.05'),
        ("[scenario]\n", "", "demand must stand below the line"),
        ("[scenario]", "[scenari]", "Did you mean 'scenario'"),
        ("[scenario]", "format = 2\nnew = 1\n[scenario]", "format = 2.*Upgrade"),
        ("[scenario]", "seed = -1\n[scenario]", "seed is -1"),
        ("[scenario]", 'sections = ["rsik"]\n[scenario]', "Did you mean 'risk'"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(load, old, new, message):
    with pytest.raises(sa.InputError, match=message):
        load(SCENARIO.replace(old, new, 1))


def test_one_pass_reports_every_problem(load):
    text = SCENARIO.replace("3400", "-1").replace("2200", '"slow"') + "[sweep]\nK = []"
    with pytest.raises(sa.InputError, match=r"(?s)3 problems.*demand.*'slow'.*setup_cost is empty"):
        load(text)


def test_files_that_cannot_be_a_study(load, tmp_path):
    with pytest.raises(sa.InputError, match="limit of 5 MB"):
        load(SCENARIO + "#" * 5_000_000)
    with pytest.raises(sa.InputError, match="does not exist"):
        sa.load_study(tmp_path / "absent.toml")
    with pytest.raises(sa.InputError, match="is a folder"):
        sa.load_study(tmp_path)
    with pytest.raises(sa.InputError, match="too deeply"):
        load("a = " + "[" * 5000)


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("K = [3, 1, 2]", [3, 1, 2]),
        ("K = { from = 0, to = 1, points = 11 }", [tenths / 10 for tenths in range(11)]),
        ("K = { from = 0.1, to = 0.3, step = 0.1 }", [0.1, 0.2, 0.3]),
        ("K = { from = 0, to = 1, step = 0.3 }", [0, 0.3, 0.6, 0.9]),
        ("K = { from = 3, to = 1, step = 1 }", [3, 2, 1]),
        ('K = { from = 0.003, to = 30, points = 5, scale = "log" }', [0.003, 0.03, 0.3, 3, 30]),
        ('defect_high = { from = "10%", to = "30%", step = "10%" }', [0.1, 0.2, 0.3]),
        ("n = { from = 2, to = 4 }", [2, 3, 4]),
    ],
)
def test_axes_hold_the_decimals_that_one_would_type(load, line, values):
    (axis,) = load(f"{SCENARIO}[sweep]\n{line}").sweep.values()
    assert axis.tolist() == values


@given(st.integers(0, 10**4), st.integers(1, 999), st.integers(2, 200), st.integers(0, 6))
def test_a_spaced_axis_is_decimal_arithmetic(first, step, points, decimals):
    exact = [float(f"{first + step * place}e-{decimals}") for place in range(points)]
    assert evenly_spaced(exact[0], exact[-1], points).tolist() == exact


def test_a_study_sweeps_over_labelled_laws(load):
    laws = 'defect.today = { distribution = "uniform", high = 0.3 }\ndefect."no defects" = 0'
    study = load(f"{SCENARIO}[sweep]\n{laws}")
    saving = sa.sweep(study.scenario, study.sweep, chunks=None).saving
    assert saving.sel(defect=["today", "no defects"]).round().values.tolist() == [13_064, 5131]


def test_uncertainty_and_heatmaps(load):
    study = load(
        SCENARIO
        + """
        [uncertainty]
        K = "20%"
        defect_high = "±10 %"
        h = [10, 30]
        n = "20%"
        demand = { distribution = "normal", mean = 3400, std = 100 }
        [[heatmap]]
        x = "lambda"
        y = "P1"
        panels = "n"
        output = "cost_n"
        """
    )
    assert study.uncertainty == {
        "setup_cost": sa.Uniform(16_000, 24_000),
        "defect_high": sa.Uniform(0.27, 0.33),
        "holding_cost": sa.Uniform(10, 30),
        "installments": range(2, 5),
        "demand": sa.Normal(3400, 100),
    }
    assert study.heatmaps == (sa.Heatmap("demand", "rework_rate", "installments", "cost_n"),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sweep]\nK = { from = 1, to = 2, points = 1e12 }", "limit is 10,000,000"),
        ("[sweep]\nK = { from = 0, to = 1e30, step = 1e-30 }", "limit is 10,000,000"),
        ("[sweep]\nK = { from = 1, to = 2 }", "either points or step"),
        ("[sweep]\nK = { from = 1, to = 2, step = 0 }", "step of setup_cost is 0"),
        ('[sweep]\nK = { from = 0, to = 2, points = 3, scale = "log" }', "ends above 0"),
        ("[sweep]\nK = [1, 1]", "holds 1 twice"),
        ("[sweep]\nK = 1", "must be a list"),
        ("[sweep]\nn = { from = 1, to = 2, points = 3 }", "installments is 1.5"),
        ("[sweep]\ndefect_mode = [0.1]", "does not apply to the uniform"),
        ('[sweep]\ndefect = { distribution = "uniform", high = 0.2 }', "a label"),
        ("[uncertainty]\ndemand = 0.2", 'such as "20%"'),
        ('[uncertainty]\ndemand = "120%"', "is -680"),
        ("[uncertainty]\ndemand = [2, 1]", "lower end must come first"),
        ('[uncertainty]\nlot_size = "10%"', "no value in"),
        ('[uncertainty]\ndefect = "10%"', "defect_low or defect_high"),
        ("[uncertainty]\nn = [1, 2.5]", "whole number"),
        ('[[heatmap]]\nx = "K"', "needs x and y"),
        ('[[heatmap]]\nx = "K"\ny = "setup_cost"', "must all differ"),
        ('[[heatmap]]\nx = "K"\ny = "defect"', r"labelled laws in \[sweep\]"),
    ],
)
def test_bad_ranges(load, text, message):
    with pytest.raises(sa.InputError, match=message):
        load(SCENARIO + text)


def test_loading_imports_nothing_heavy(load):
    path = load(SCENARIO + '[sweep]\nn = [1, 2]\n[uncertainty]\nK = "20%"').sources[0]
    code = "import sys, sensitivity as sa; sa.load_study(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    assert not {"pandas", "xarray", "scipy.stats", "scipy.special", "matplotlib"} & set(modules)


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("K=20,000", ("setup_cost", 20_000)),
        (" λ = 1.125 ", ("demand", 1.125)),
        ("CT=0,1", ("unit_shipping_cost", 0.1)),
        ("defect_high=8.2%", ("defect_high", 0.082)),
        ("Expectation=EXACT", ("expectation", "exact")),
        ("compare=same installments", ("compare", "same_installments")),
        ("lot_size=none", ("lot_size", None)),
        ("defect=0.1", ("defect", sa.Constant(0.1))),
        ('defect={distribution="uniform", high="20%"}', ("defect", sa.Uniform(0, 0.2))),
    ],
)
def test_settings(setting, expected):
    assert read_setting(setting) == expected


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("demand", "NAME=VALUE"),
        ("demnd=1", "Did you mean 'demand'"),
        ("demand=inf", "must be a number"),
        ("demand=3#400", "must be a number"),
        ("demand=10%", "not a percentage"),
        ("defect_high=30", 'write "30%"'),
        ("defect={distribution=uniform}", "not a TOML table"),
    ],
)
def test_bad_settings(setting, message):
    with pytest.raises(sa.InputError, match=message):
        read_setting(setting)


def test_a_written_study_reads_back(load):
    history = sa.Empirical(np.linspace(0, 0.2, 60), np.arange(60), scale=1.1)
    study = sa.Study(
        sa.EXAMPLE.replace(defect=history, lot_size=3427.5, compare="best"),
        title='"<b>" \\ 歯車\n$x_1$',
        sweep={
            "demand": np.linspace(1000, 4000, 50),
            "setup_cost": evenly_spaced(1, 1e4, 10**5, "log"),
            "installments": range(1, 20),
            "defect": {"a.b": sa.Beta(2, 5, high=0.2), "ü c": sa.Normal(0.1, 0.1, high=0.3)},
        },
        uncertainty={
            "installments": range(2, 6),
            "demand": sa.Uniform(3000, 3600),
            "setup_cost": sa.Truncated(scipy.stats.lognorm(0.2, scale=2e4)),
        },
        heatmaps=(sa.Heatmap("demand", "defect"), sa.Heatmap("demand", "unit_cost", "lot_size")),
        units=sa.Units("CHF", "week"),
        sections=("risk",),
        seed=2**62,
    )
    text = study_to_toml(study)
    again = load(text)
    assert len(text) < 5000
    assert list(again.sweep) == list(study.sweep)
    for name in study.sweep:
        np.testing.assert_equal(again.sweep[name], study.sweep[name])
    for part in ("scenario", "title", "uncertainty", "heatmaps", "units", "sections", "seed"):
        assert getattr(again, part) == getattr(study, part)


@given(st.text(), st.floats(1e-20, 1e25))
def test_any_title_and_number_survive_writing(tmp_path_factory, title, demand):
    path = tmp_path_factory.getbasetemp() / "written.toml"
    study = sa.Study(sa.EXAMPLE.replace(demand=demand), title)
    path.write_text(study_to_toml(study), encoding="utf-8")
    again = sa.load_study(path)
    assert (again.title, again.scenario) == (title, study.scenario)
