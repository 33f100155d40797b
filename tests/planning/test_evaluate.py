"""`evaluate`: one scenario a row."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from tests.paths import DATA

NAN = np.nan


def test_the_papers_figures_and_the_recommendation():
    table = pd.DataFrame(
        {
            "Q": [3427, NAN, NAN, NAN, NAN],
            "P1": [2200, 2200, 30_000, 1300, 500],
            "compare": ["same_shipments"] * 2 + ["Same installments"] + ["same_shipments"] * 2,
        },
        index=list("abcda"),
    )
    plan = sa.evaluate(sa.EXAMPLE, table)
    assert plan.index.equals(table.index)
    # The first two rows are the paper's scenarios 1 and 2, with its savings and lot sizes. The
    # saving of -1,232 and the lot of 3,120 follow from V + √(2AB) and √(2A/B) in docs/model.md.
    np.testing.assert_equal(plan["saving"].round().values, [11_921, 13_064, -1232, NAN, NAN])
    assert plan["policy"].fillna("none").tolist() == ["n_plus_1", "n_plus_1", "n", "n", "none"]
    np.testing.assert_equal(plan["recommended_installments"].values, [3, 3, 3, 4, NAN])
    assert plan["recommended_lot_size"].round().iloc[[0, 1, 3]].tolist() == [3427, 4154, 3120]
    assert plan["cycle_days"].iloc[0] == pytest.approx(365 * 3427 / 3400)
    assert plan["reason"].iloc[0] == ""
    # The early shipment needs λ/P + xλ/P₁ ≤ 1 − x at x = 0.3: P₁ ≥ 1020/(0.7 − 3400/60000).
    assert "at least 1,585.5 (now 1,300)" in plan["reason"].iloc[3]


def test_the_reference_cases_as_one_table():
    cases = json.loads((DATA / "reference_cases.json").read_text())
    cases = [case for case in cases if case["scenario"]["defect"]["distribution"] != "empirical"]
    rows = [
        {"customer_holding_cost": 0, "expectation": "paper", "compare": "same_shipments"}
        | {name: value for name, value in case["scenario"].items() if name != "defect"}
        | {f"defect_{field}": value for field, value in case["scenario"]["defect"].items()}
        for case in cases
    ]
    plan = sa.evaluate(None, pd.DataFrame(rows))
    expected = pd.DataFrame([case["expected"] for case in cases]).astype(float)
    assert plan["defect_distribution"].nunique() == 5
    for name in ("status", "lot_size_n", "lot_size_n_plus_1", "cost_n", "cost_n_plus_1"):
        np.testing.assert_allclose(plan[name], expected[name], rtol=1e-9)


DISTRIBUTIONS = [
    sa.Constant(0.1),
    sa.Uniform(0.05, 0.2),
    sa.Triangular(0, 0.1, 0.4),
    sa.Beta(2, 5, 0, 0.3),
    sa.Normal(0.1, 0.05, 0, 0.6),
]


@given(
    st.lists(
        st.tuples(
            st.floats(100, 9000), st.sampled_from(DISTRIBUTIONS), st.none() | st.floats(10, 1e4)
        ),
        min_size=1,
        max_size=8,
    )
)
def test_each_row_is_solved_as_if_alone(products):
    rows = [
        {"demand": demand, "lot_size": lot}
        | {f"defect_{field}": value for field, value in distribution.to_dict().items()}
        for demand, distribution, lot in products
    ]
    plan = sa.evaluate(sa.EXAMPLE, pd.DataFrame(rows), "cost_setup_n")
    for (demand, distribution, lot), (_, row) in zip(products, plan.iterrows(), strict=True):
        alone = sa.solve(sa.EXAMPLE.replace(demand=demand, defect=distribution, lot_size=lot))
        assert (row["reason"], row["status"]) == (alone.reason, alone.status)
        assert alone.policy == (None if pd.isna(row["policy"]) else row["policy"])
        for name in ("cost_n_plus_1", "cost_setup_n"):
            assert row[name] == pytest.approx(getattr(alone, name), rel=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    ("columns", "distribution"),
    [
        ({"defect_rate": 0.1}, sa.Constant(0.1)),
        ({"defect_low": 0.1, "defect_high": 0.2}, sa.Uniform(0.1, 0.2)),
        ({"defect_high": 0.2}, sa.Beta(2, 5, 0.05, 0.2)),
        ({"defect_distribution": "beta", "defect_alpha": 3}, sa.Beta(3, 5, 0.05, 0.3)),
        ({"defect_distribution": "Uniform", "defect_high": 0.2}, sa.Uniform(0, 0.2)),
    ],
)
def test_where_a_rows_law_comes_from(columns, distribution):
    base = sa.EXAMPLE.replace(defect=sa.Beta(2, 5, 0.05, 0.3))
    saving = sa.evaluate(base, pd.DataFrame([columns]))["saving"][0]
    assert saving == pytest.approx(sa.solve(base.replace(defect=distribution)).saving)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"defect_rate": [0.1], "defect_high": [0.2]}, "No one law follows"),
        ({"defect_rate": [0.1, NAN]}, "row 1, column defect_rate: It is empty"),
        ({"defect_low": [0.1], "defect_high": [NAN]}, "needs defect_high"),
        ({"defect_distribution": ["triangle"]}, "Did you mean 'triangular'"),
        ({"defect_distribution": ["beta"], "defect_high": [0.2]}, "needs defect_alpha"),
        ({"defect_distribution": ["uniform"], "defect_mode": [0.2]}, "has no defect_mode"),
        ({"defect_distribution": ["empirical"]}, "Give it in a study"),
        ({"demand": [NAN]}, "row 0, column demand: It is empty"),
        ({"demand": [1, True]}, "row 1, column demand: True is not a number"),
        ({"demand": [np.inf]}, "demand is inf"),
        ({"demand": pd.Series([10**400], dtype=object)}, "must be a number above 0"),
        ({"Bedarf": [3400]}, "No column holds an input.*'Bedarf'"),
        ({"demand": 3400}, "must be a DataFrame"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(sa.InputError, match=message):
        sa.evaluate(sa.EXAMPLE, table)


def test_nothing_is_defaulted_in_silence():
    with pytest.warns(sa.SensitivityWarning, match="empty in 1 row, first in row 1.* as 0"):
        sa.evaluate(sa.EXAMPLE, {"customer_holding_cost": [80, None]})
    with pytest.warns(sa.SensitivityWarning, match="Did you mean customer_holding_cost"):
        sa.evaluate(sa.EXAMPLE, {"demand": [3400], "customer_holdng_cost": [80]})
    with pytest.warns(sa.SensitivityWarning, match=r"in \$ and €, and nothing is converted"):
        sa.evaluate(sa.EXAMPLE, {"setup_cost": ["$900"], "Unit cost (€)": [5]})


def test_extra_columns_pass_through_and_the_table_is_untouched():
    table = pd.DataFrame(
        {"demand": ["3400"], "status": ["active"], "since": pd.to_datetime(["2027-01-01"]), 7: [1]}
    )
    before = table.copy()
    plan = sa.evaluate(sa.EXAMPLE, table)
    pd.testing.assert_frame_equal(table, before)
    pd.testing.assert_series_equal(plan["since"], table["since"])
    assert plan.loc[0, ["status", "input_status", 7]].tolist() == [0, "active", 1]


def test_an_empty_table_gives_an_empty_plan():
    plan = sa.evaluate(sa.EXAMPLE, {"demand": []})
    assert plan["saving"].tolist() == []


def test_days_follow_the_time_unit():
    # A lot of 6,800 covers a demand of 3,400 for two time units.
    weekly = sa.Study(sa.EXAMPLE, units=sa.Units(time_unit="week"))
    assert sa.evaluate(weekly, {"Q": [6800]})["cycle_days"][0] == pytest.approx(14)
    with pytest.warns(sa.SensitivityWarning, match="also taken for production_rate"):
        plan = sa.evaluate(sa.EXAMPLE, {"Demand per day": [3400], "Q": [6800]})
    assert plan["cycle_days"][0] == pytest.approx(2)
    with pytest.raises(sa.InputError, match="days_per_year"):
        sa.evaluate(weekly, {"Demand per day": [3400]})


def test_the_reason_counts_the_bad_lots_of_a_history():
    # The early shipment fails above x = (1 − λ/P)/(1 + λ/P₁), which is 0.3706 in the example.
    base = sa.EXAMPLE.replace(defect=sa.Empirical([0.1, 0.2, 0.3, 0.4]))
    reasons = sa.evaluate(base, {"defect_scale": [0.5, 1, 1.3]})["reason"]
    assert reasons[0] == ""
    assert "1 of the 4 observed lots" in reasons[1]
    assert "2 of the 4 observed lots" in reasons[2]
