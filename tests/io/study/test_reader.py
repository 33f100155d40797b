"""Study files: what they may hold, how they may be saved, and what is refused."""

import subprocess
import sys

import pytest

import sensitivity as sa
from tests.io.study.example import SCENARIO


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


def test_loading_imports_nothing_heavy(load):
    path = load(SCENARIO + '[sweep]\nn = [1, 2]\n[uncertainty]\nK = "20%"').sources[0]
    code = "import sys, sensitivity as sa; sa.load_study(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    assert not {"pandas", "xarray", "scipy.stats", "scipy.special", "matplotlib"} & set(modules)
