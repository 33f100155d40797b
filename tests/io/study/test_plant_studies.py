"""Study files with a plant's own numbers: no defects, percentages, and an edited starter."""

import json
import re
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

import sensitivity as sa
from sensitivity.report.content import ReportTable
from sensitivity.report.output.table_files import format_latex_table
from tests.planning.brackets import BRACKETS, TODAY, write_study

pytestmark = pytest.mark.usefixtures("factory")

CAPS = BRACKETS | {
    "demand": 2_000_000, "production_rate": 9_000_000, "rework_rate": 12_000_000,
    "unit_cost": 0.04, "holding_cost": 0.008, "installments": 4, "defect": "0.5%",
}  # fmt: skip


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"more": "[today]\nlot_size = 0"}, r"\[today\]: Today's lot_size is 0"),
        ({"more": "[today]\nlot = 9"}, "Unknown key 'lot'"),
        ({"more": '[today]\nearly_shipment = "often"'}, "true or false"),
        (
            {"more": "[today]\nlot_size = 9", "compare": "best", "installments": None},
            "number in use",
        ),
        ({"defect": 0.1}, "rework_rate is 0, but must be a number above 0"),
        ({"rework_cost": None, "more": "[sweep]\ndefect_rate = [0, 0.1]"}, "lacks rework_cost"),
        ({"holding_cost": "20%", "top": 'time_unit = "hour"'}, "working hours"),
        ({"holding_cost": "20%", "unit_cost": 0}, "which is 0"),
        # 52,000 less 120 % is −10,400.
        ({"more": '[sweep]\ndemand = { around = "120%" }'}, "an end of demand is -10400"),
        ({"more": "[sweep]\ndemand = { around = 0.3 }"}, 'a percentage such as "30%"'),
        ({"more": '[sweep]\ndemand = { around = "30%", to = 5 }'}, "only with points"),
        ({"more": "a" + ".a" * 40_000 + " = 1"}, "too deeply"),
        ({"more": "[sweep" + ' . "a"' * 2000 + "]"}, "too deeply"),
        ({"more": "x = " + "[" * 100 + "]" * 100}, "too deeply"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(sa.InputError, match=message):
        sa.load_study(write_study(**arguments))


@pytest.mark.parametrize("rework", [0, None])
def test_no_defects_need_no_rework(run, rework):
    base = sa.load_study(
        write_study(rework_rate=rework, rework_cost=rework, rework_holding_cost=rework)
    ).scenario
    solution = sa.solve(base)
    # These are derived in brackets.py.
    assert (round(solution.lot_size_n_plus_1), round(solution.cost_n_plus_1)) == (10_154, 345_989)
    assert sa.simulate(base, cycles=2).cost == pytest.approx(solution.cost_n_plus_1)
    assert "rework_rate" not in sa.elasticities(base)["parameter"]
    assert run("solve", "s.toml", "--schedule")[0] == 0
    assert "rework_rate" in run("solve", "s.toml", "--set", "defect_rate=2%")[2]
    with pytest.raises(sa.InputError, match="rework_rate is 0"):
        sa.sweep(base, {"defect_rate": [0, 0.1]})


# Each amount is the rate for one time unit, times the unit cost of 6.5.
@pytest.mark.parametrize(
    ("rate", "time_unit", "amount"),
    [
        ("20%", "year", 1.3),
        ("24 %", "month", 0.13),
        ("2% a month", "year", 1.56),
        ("1% per day", "day", 0.065),
    ],
)
def test_a_holding_cost_as_a_percentage(rate, time_unit, amount):
    loaded = sa.load_study(write_study(holding_cost=rate, top=f'time_unit = "{time_unit}"'))
    assert loaded.scenario.holding_cost == amount
    assert "of the unit cost" in loaded.notes[0]


def test_the_percentage_follows_a_changed_unit_cost(run):
    out = run("solve", write_study(holding_cost="20%"), "--set", "unit_cost=10")[1]
    assert "holding_cost is 20 % of the unit cost a year: 2 per item and year" in out


def test_an_axis_around_the_scenario():
    axes = '[sweep]\nK = { around = "50%", points = 3 }\nn.around = "50%"\nC_R.around = "9%"'
    sweep = sa.load_study(write_study(axes)).sweep
    assert {name: axis.tolist() for name, axis in sweep.items()} == {
        "setup_cost": [150, 300, 450], "installments": [1, 2, 3, 4, 5], "rework_cost": [0],
    }  # fmt: skip


def edited_starter(run, values):
    """Write the starter study, type in these values and a plan in use, and load it."""
    run("init")
    head, rest = Path("study.toml").read_text(encoding="utf-8").split("[today]")
    for name, value in values.items():
        head = re.sub(rf"(?m)^{name} = .*", f"{name} = {json.dumps(value)}", head)
    Path("study.toml").write_text(head + TODAY + rest, encoding="utf-8")
    return sa.load_study("study.toml")


def test_a_starter_maps_around_the_numbers_typed_in(run):
    caps = edited_starter(run, CAPS)
    assert "installments" not in caps.uncertainty
    result = sa.sweep(caps.scenario, caps.sweep, chunks=None)
    assert (result["demand"].median(), result["status"].max()) == (2_000_000, 0)
    for figure in (
        sa.plot.heatmap(result, x="demand", y="rework_rate", panels="installments"),
        sa.plot.cost_against_lot_size(caps.scenario),
    ):
        figure.draw_without_rendering()
        for axes in figure.axes:
            labels = [label for label in axes.get_xticklabels() if label.get_text()]
            boxes = [label.get_window_extent() for label in labels]
            assert all(right.x0 > left.x1 for left, right in pairwise(boxes))


def test_the_report_of_a_starter_without_defects_leads_with_today(run):
    edited_starter(run, BRACKETS | {"holding_cost": "20%"})
    status, _, err = run("report", "study.toml")
    assert (status, err) == (0, "")
    page = Path("report/index.html").read_text(encoding="utf-8")
    positions = [
        page.index(words)
        for words in (
            "Make lots of",
            "against the plan in use",
            "Under policy n,",
            "cheaper of the two:",
        )
    ]
    assert positions == sorted(positions)
    assert "of the unit cost a year" in page
    assert "by demand and production rate" in page


@pytest.mark.parametrize(
    ("currency", "shown"), [("₹", "INR"), ("円", "JPY"), ("₩", "XeLaTeX"), ("€", "€")]
)
def test_latex_compiles_or_names_its_engine(currency, shown):
    text = format_latex_table(ReportTable("t", "", pd.DataFrame({f"Cost ({currency})": [1.0]})))
    assert shown in text
    assert ("XeLaTeX" in text) == (shown == "XeLaTeX")
