"""Which columns of a table of products are read as scrap, and which are only warned of."""

import math

import pandas as pd
import pytest

import sensitivity as sa

BASE = sa.EXAMPLE.replace(scrap_share=0.2, rework_failure_share=0.25, scrap_cost=20)
LOST = 0.2 + 0.8 * 0.25  # the share of the defective items that is lost
NO_REWORK = sa.EXAMPLE.replace(scrap_share=1, rework_rate=0)
PAPERS_SAVING = 13_064  # of the example, which has no scrap


def test_a_table_tells_items_started_from_items_delivered():
    table = pd.DataFrame(
        {
            "Scrap share (%)": [20, 100, 0],
            "Rework failure rate": ["25%", "0%", "0%"],
            "Scrap cost (€/piece)": [20, 0, 0],
            "rework_rate": [2200, None, 2200],
        }
    )
    plan = sa.evaluate(sa.EXAMPLE, table)
    expected = [sa.solve(scenario).cost_n for scenario in (BASE, NO_REWORK, sa.EXAMPLE)]
    assert list(plan.cost_n) == pytest.approx(expected, rel=1e-12)
    # A lot loses its mean defect rate of 0.15, times the share of those items that is lost.
    yields = plan.items_delivered / plan.recommended_lot_size
    assert list(yields) == pytest.approx([1 - LOST * 0.15, 0.85, 1])
    assert "items_delivered" not in sa.evaluate(sa.EXAMPLE, table[2:])


def test_a_table_never_guesses_what_scrap_means():
    with pytest.raises(sa.InputError, match="10 is not a share from 0 to 1"):
        sa.evaluate(sa.EXAMPLE, {"scrap_share": [10]}, percent=True)
    with pytest.warns(sa.SensitivityWarning, match="A share of the lot is a defect_rate"):
        plan = sa.evaluate(sa.EXAMPLE, {"defect_high": [0.3], "Scrap rate (%)": [2]})
    assert round(plan.saving[0]) == PAPERS_SAVING
    with pytest.warns(sa.SensitivityWarning, match="scrap_share is empty in 1 row"):
        sa.evaluate(sa.EXAMPLE, {"scrap_share": [0.1, math.nan]})
    with pytest.warns(sa.SensitivityWarning, match=r"0\.1 is read as 0\.1 %"):
        sa.evaluate(sa.EXAMPLE, {"scrap_share (%)": [0.1]})


@pytest.mark.parametrize(
    "header",
    ["Scrap share (% of lot)", "Scrap share (of items started)", "scrap_share, % production",
     "Share of rework that fails (% of defectives)"],
)  # fmt: skip
def test_a_share_of_something_else_is_not_taken(header):
    with pytest.warns(sa.SensitivityWarning, match="is not used. If it is the share of the"):
        plan = sa.evaluate(sa.EXAMPLE, {"demand": [3400], header: [1]})
    assert round(plan.saving[0]) == PAPERS_SAVING
    name = "rework_failure_share" if "rework" in header else "scrap_share"
    with pytest.raises(sa.InputError, match=r"must be a share of the (defective|reworked) items"):
        sa.evaluate(sa.EXAMPLE, {header: [1]}, columns={header: name})


@pytest.mark.parametrize(
    "header", ["Rework failures", "Failed rework", "# of defectives scrapped", "theta", "θ₁"]
)
def test_a_count_or_a_bare_symbol_is_not_taken_for_a_share(header):
    with pytest.warns(sa.SensitivityWarning, match="is not used. If it is the share of the"):
        plan = sa.evaluate(sa.EXAMPLE, {"demand": [3400] * 2, header: [0, 1]})
    assert list(plan.saving.round()) == [PAPERS_SAVING] * 2
    assert list(plan[header]) == [0, 1]


@pytest.mark.parametrize("header", ["Scrap cost (€/year)", "Scrap cost", "Disposal cost", "CS"])
def test_without_scrap_its_cost_passes_through(header):
    plan = sa.evaluate(sa.EXAMPLE, {"demand": [3400] * 2, header: [-120, "n/a"]})
    assert list(plan[header]) == [-120, "n/a"]


def test_with_scrap_its_cost_is_read():
    plan = sa.evaluate(BASE.replace(scrap_cost=0), {"Disposal cost": [20]})
    assert plan.cost_n[0] == sa.solve(BASE).cost_n


@pytest.mark.parametrize(
    "header", ["Scrap share (% of rejects)", "% of defectives scrapped", "Scrap share (θ), %"]
)
def test_a_share_of_the_defectives_is_read(header):
    assert sa.evaluate(sa.EXAMPLE, {header: [20]}).scrap_share[0] == 0.2


@pytest.mark.parametrize(
    ("header", "hint"),
    [
        ("Scrapped (% of rejects)", "share of the defective items that is scrapped"),
        ("Reworkable share", "share of the defective items that is scrapped"),
        ("Rework yield", "must first be taken from 100 %"),
        ("Rework failure rate (% of lot)", "share of the reworked items that fail"),
        ("items_delivered", "comes from a plan with scrap"),
    ],
)
def test_a_column_of_losses_is_never_passed_over_in_silence(header, hint):
    with pytest.warns(sa.SensitivityWarning, match=hint) as caught:
        sa.evaluate(sa.EXAMPLE, {"demand": [3400], header: [0.8]})
    assert [warning.filename for warning in caught] == [__file__]


def test_a_loose_word_for_the_cost_of_scrap_gets_a_warning():
    with pytest.warns(sa.SensitivityWarning, match=r"Did you mean .*scrap_cost"):
        sa.evaluate(BASE, {"demand": [3400], "Cost of scrap disposal": [8]})
