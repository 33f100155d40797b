"""Totals are known by their sums, whatever their names, and a row's own status is heeded."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sensitivity as sa

pytestmark = pytest.mark.usefixtures("factory")


def planned(text):
    Path("t.csv").write_text(text, encoding="utf-8")
    return sa.evaluate("base.toml", "t.csv")


def mean_rate(text, **options):
    Path("log.csv").write_text(text, encoding="utf-8")
    return np.mean(sa.read_defect_history("log.csv", **options).rates)


@pytest.mark.parametrize("seed", range(12))
def test_subtotals_go_whatever_their_names_and_side(seed):
    random = np.random.default_rng(seed)
    groups = [random.integers(100, 900, size).tolist() for size in random.permutation([1, 3, 4])]
    demands = [demand for group in groups for demand in group]
    column = [value for group in groups for value in (*group, sum(group))]
    if seed % 3 == 0:  # a grand total
        column.append(sum(demands))
    order = slice(None, None, -1 if seed % 2 else 1)
    rows = (f"Name {number},{value}" for number, value in enumerate(column[order]))
    with pytest.warns(sa.SensitivityWarning, match="left out as totals"):
        plan = planned("\n".join(["Product,Annual demand", *rows]))
    assert plan["demand"].tolist() == demands[order]


def test_a_sum_that_may_be_chance_is_kept_with_a_warning():
    with pytest.warns(sa.SensitivityWarning, match=r"add up to row 5 \('Paints'\), which was read"):
        plan = planned("Product,Annual demand\nA,410\nB,230\nC,170\nPaints,810")
    assert len(plan) == 4


@pytest.mark.parametrize("demands", [(100, 200, 300), (500,) * 200, (100, 200, 300, 400, 500, 600)])
def test_round_demands_are_no_totals(demands):
    rows = (f"Name {number},{value}" for number, value in enumerate(demands))
    assert len(planned("\n".join(["Product,Annual demand", *rows]))) == len(demands)


def test_a_double_sample_is_no_total():
    log = "Lot,Inspected,Rejected\nA,1000,10\nB,1000,90\nC,1000,50\nD,3000,30"
    assert mean_rate(log) == pytest.approx((0.01 + 0.09 + 0.05 + 0.01) / 4)


@pytest.mark.parametrize("name", ["log.csv", "log.parquet"])
def test_months_amid_weeks_are_no_lots(name):
    log = pd.DataFrame(
        {
            "Week": ["W1", "W2", "January", "W5", "W6", "February"],
            "Produced": [1000, 2000, 3000, 1000, 4000, 5000],
            "Rejected": [10, 180, 190, 50, 40, 90],
        }
    )
    (log.to_csv if name.endswith("csv") else log.to_parquet)(name, index=False)
    with pytest.warns(sa.SensitivityWarning, match="2 rows were left out as totals"):
        rates = sa.read_defect_history(name).rates
    assert np.mean(rates) == pytest.approx((0.01 + 0.09 + 0.05 + 0.01) / 4)


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("Status", ("Closed", "Closed", "Awaiting lab"), "'Status' says 'Awaiting lab' in 1 row"),
        ("Remark", ("", "", "void, wrong gauge"), "'Remark' says 'void, wrong gauge'"),
        ("Qty OK", (990, 910, 0), "account for only 0 of 1,000 items"),
        ("Status", ("Released", "On hold", "Released"), None),
        ("Qty OK", (990, 910, 1000), None),
    ],
)
def test_the_rest_of_a_row_may_say_that_it_was_not_inspected(header, cells, cause):
    log = pd.DataFrame({"Lot": list("ABC"), "Sampled": 1000, "NOK": [10, 90, 0], header: cells})
    with warnings.catch_warnings(record=True, action="always") as caught:
        mean_rate(log.to_csv(index=False))
    assert [cause in str(warning.message) for warning in caught] == ([True] if cause else [])


def test_a_size_that_sounds_like_the_good_items_is_questioned():
    with pytest.warns(sa.SensitivityWarning, match='give good = "Gutmenge"'):
        mean_rate("Gutmenge,Ausschuss\n990,10\n910,90", size="Gutmenge", defectives="Ausschuss")


def test_a_withdrawn_product_is_named():
    with pytest.warns(sa.SensitivityWarning, match="'Life cycle' says 'Obsolete' in 1 row"):
        planned("Product,Annual demand,Life cycle\nA,400,Active\nB,900,Obsolete")


def test_a_footnote_with_a_comma_is_a_remark_and_may_state_a_period():
    text = "Item,Demand*,Unit cost\nA,400,5\nB,900,6\n\n* average per month, last year"
    with pytest.warns(sa.SensitivityWarning) as caught:
        assert len(planned(text)) == 2
    assert "'* average per month' stands apart from the header" in str(caught[-1].message)


def test_the_column_that_a_message_asks_for_is_then_read():
    with pytest.warns(sa.SensitivityWarning, match=r"Add a column 'Demand \(items per year\)'"):
        planned("Item,Unit cost,YTD usage\nA,5,700")
    plan = planned("Item,Unit cost,YTD usage,Demand (items per year)\nA,5,700,1200")
    assert plan["demand"].tolist() == [1200]


def test_proportional_forecasts_cost_no_product():
    months = pd.period_range("2027-01", periods=12, freq="M").strftime("%b-%y")
    table = pd.DataFrame(np.outer([1, 2, 3], range(100, 112)), ["A", "B", "C"], months)
    with pytest.warns(sa.SensitivityWarning, match="was read like any other row"):
        assert len(planned(table.to_csv(index_label="Item"))) == 3
