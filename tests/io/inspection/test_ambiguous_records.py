"""Inspection records that invite a wrong rate. Each gives the right one, or names the cause.

The files are invented, and are in tests/data/misreads. Every expected rate is a lot's bad items
over its inspected items, in percent, and can be worked out from the few cells of its table.
"""

import re
import shutil
import tomllib
import warnings
from pathlib import Path

import pytest

import sensitivity as sa
from tests.paths import DATA

pytestmark = pytest.mark.filterwarnings("ignore:.*sampling noise")

# The options in a sentence such as: give good = "Yield" and defectives = "Scrap"; if not, …
OFFERED_OPTIONS = re.compile(r"give (.*?[\"\]])[;.,]( if| If| or|$)")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    shutil.copytree(DATA / "misreads", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def percentages(name, **options):
    history = sa.read_defect_history(name, **options)
    return pytest.approx([100 * rate for rate in history.rates])


@pytest.mark.parametrize(
    ("name", "options", "rates"),
    [
        ("defects_or_defective.csv", {}, [6, 10]),
        ("good_produced.csv", {}, [10, 20]),
        ("defects_found.csv", {}, [2, 4.5]),
        ("reject_cost_hint.csv", {"defectives": "Scrap qty"}, [2, 4]),
        (
            "shifts_wide.csv",
            {
                "defectives": ["Shift A rejects", "Shift B rejects"],
                "size": ["Shift A produced", "Shift B produced"],
            },
            [5, 6],
        ),
    ],
)
def test_records_that_are_certain_are_read_without_a_warning(name, options, rates):
    assert rates == percentages(name, **options)


def message_on(name, **options):
    """The error or the first warning that a file draws, apart from one of sampling noise."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "(?!.*sampling noise)", sa.SensitivityWarning)
        with pytest.raises((sa.InputError, sa.SensitivityWarning)) as raised:
            sa.read_defect_history(name, **options)
    return str(raised.value)


@pytest.mark.parametrize(
    ("name", "options", "rates"),
    [
        ("aql_all_pass.csv", {}, [5.6, 6.4]),
        ("aql_one_fail.csv", {}, [5.6, 10.4]),
        ("aql_by_date.csv", {}, [2.4, 8, 1.6, 3.2]),
        ("yield_is_count.csv", {}, [2, 200 / 62, 10]),
        ("good_rejects_rework.csv", {}, [7, 10]),
        ("defects_or_defective.csv", {"defectives": "Defects"}, [6, 10]),
        ("running_counters.csv", {"size": "Total count"}, [4, 22 / 9]),
        ("month_tabs.xlsx", {}, [2, 4, 20, 10]),
    ],
)
def test_the_first_option_offered_gives_the_right_rates(name, options, rates):
    first_offer = OFFERED_OPTIONS.search(message_on(name, **options))[1]
    offered = tomllib.loads(first_offer.replace(" and ", "\n"))
    assert rates == percentages(name, **options | offered)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("rejects_kg.csv", {}, "count different things"),
        ("good_produced.csv", {"size": "Good produced"}, 'Give good = "Good produced"'),
        ("blank_is_zero.csv", {}, "'Rejects' is empty in 2 rows, first in row 3, and is read as 0"),
    ],
)
def test_a_message_on_records_names_the_cause(name, options, cause):
    assert cause in message_on(name, **options)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Lot,Result,Qty\nA,Pass,95\nA,Fail,5\nB,Pass,90\nB,Fail,10", "may be a whole sample"),
        ("Lot,Produced,Good,Rejects,Scrap\nA,100,97,2,1", "and not 'Scrap'"),
        ("Lot,n,Rejects (cumulative)\nA,100,2\nB,100,5", "'cumulative' was not understood"),
        ("Lot,Defect rate (DPMO)\nA,0.02\nB,0.03", "'DPMO' was not understood"),
        ("Lot,Operation,n,D\nA,Turn,1000,10\nA,Grind,990,10", "differ in 'Operation'"),
        ("Lot,Lot size,Rejects,Checked for defects\nA,900,4,90", "counts the items inspected"),
        ("Order,Good qty,Scrap qty,Rework qty\nA,980,5,15", "defectives = ["),
        ("Lot,Reject rate\nA,0.42\nB,0.3", "36 % defective on average"),
        ("Lot,Reject rate\nA,1.5%\nB,0.15", "0.15 stands among percentages"),
        ("Lot,Good,Reject\nL1,950,50\nL2,900,9\nL1,700,20", "'L1' comes again in row 4"),
        ("Order,Produced,Rejects\nP1,1000,10\nP1,900,90", 'give lot = "Order"'),
        ("Lot,Inspected,Accepted,Rejected\nA,200,5000,0", "what became of the lot"),
        ("Lot,Lot size,Rejects,Good pieces\nA,900,40,500", "do not add up"),
        ("Lot,Produced,Rejects (kg)\nA,100,2", "measure 'kg'"),
        ("Date,n,D\nMo,100,2\nTu,210,5\nWe,300,5\nTh,420,9", "running totals"),
    ],
)
def test_other_records_of_the_same_kinds(text, cause):
    Path("log.csv").write_text(text)
    assert cause in message_on("log.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Lot,Yield,Inspected,Defects found\nA,96%,100,6\nB,90%,100,15",
        "Lot,Inspected,Rejects,Defects found\nA,100,4,6\nB,100,10,15",
        "Lot,Yield,Scrap\nA,96,4\nB,90,10",
        "Lot,FPY,Reworked qty,Seconds\nA,96,14,3\nB,90,30,5",
    ],
)
def test_a_further_column_does_not_unsettle_what_is_certain(text):
    Path("log.csv").write_text(text)
    assert percentages("log.csv") == [4, 10]
