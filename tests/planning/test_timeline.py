"""The events of one cycle of a shared line, as a table and as a figure."""

import shutil

import numpy as np
import pandas as pd
import pytest

import sensitivity as sa
from tests.paths import DATA

FILE = DATA / "tables" / "line.csv"
LINE = pd.read_csv(FILE)


@pytest.fixture(autouse=True)
def beside_the_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(FILE, "line.csv")


def test_the_timeline_is_each_products_schedule_in_turn():
    table = LINE.assign(setup_time=0.004, scrap_share=0.2)
    plan = sa.plan_line(None, table)
    events = sa.line_timeline(plan)
    cycle = plan.cycle_days[0]
    on_line = events.dropna(subset="end_day")
    assert list(on_line.event) == ["Setup", "Run", "Rework"] * 5
    assert list(on_line.start_day[1:]) == pytest.approx(list(on_line.end_day[:-1]))
    assert 0 <= events.start_day.min() <= events.start_day.max() <= cycle
    for position, row in plan.iterrows():
        inputs = table.drop(columns=["product", "setup_time"]).iloc[position].to_dict()
        schedule = sa.schedule(sa.EXAMPLE.replace(**inputs, Q=row.recommended_lot_size), row.policy)
        shipped = events.loc[position].query("end_day.isna()")
        days = shipped.start_day + np.where(shipped.from_last_cycle, cycle, 0) - row.run_starts_day
        expected_days = [shipment.day for shipment in schedule.at_mean.shipments]
        assert sorted(days) == pytest.approx(expected_days, abs=0.1)
        assert shipped["items"].sum() == pytest.approx(row.demand * cycle / 365)


def test_the_figure_keeps_names_as_text_and_takes_any_number_of_rows():
    plan = sa.plan_line(None, LINE.assign(product=["$a_$", "b" * 99, "c", "d", "e"]))
    figure = sa.plot.timeline(plan[:2])
    figure.savefig("two.png")
    assert [label.get_text()[:7] for label in figure.axes[0].get_yticklabels()] == [
        "The lin", r"\$a_\$", "bbbbbbb",
    ]  # fmt: skip
    many = sa.plan_line(sa.EXAMPLE, {"demand": np.linspace(5, 30, 300)})
    assert len(sa.plot.timeline(many).axes[0].get_yticks()) <= 41
    with pytest.raises(sa.InputError, match=r"result of sa\.plan_line"):
        sa.plot.timeline(sa.evaluate(None, LINE))


@pytest.mark.filterwarnings("ignore:.*comes from a plan with scrap")
@pytest.mark.parametrize("cell", [7, "soon"])
def test_a_column_of_the_users_is_not_taken_for_the_items_delivered(cell, run):
    table = LINE.assign(items_delivered=cell)
    plan = sa.plan_line(None, table)
    events = sa.line_timeline(plan)
    shipped = events["items"][events.event.isin(["Installment", "Early shipment"])]
    assert shipped.sum() == pytest.approx(LINE.demand.sum() * plan.attrs["line"]["cycle_time"])
    table.to_csv("own.csv", index=False)
    assert run("plan", "own.csv", "-o", "plan.xlsx")[0] == 0


@pytest.mark.parametrize(
    ("name", "cell"),
    [("cycle_days", None), ("recommended_installments", 2.5), ("early_shipment_items", "some")],
)
def test_an_edited_plan_gets_no_timeline(name, cell):
    plan = sa.plan_line(None, LINE).astype({name: object})
    plan.loc[3, name] = cell
    with pytest.raises(sa.InputError, match=f"{name} is {cell!r} in row 3"):
        sa.line_timeline(plan)
