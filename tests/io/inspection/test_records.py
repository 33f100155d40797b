"""Inspection records as factories keep them: which columns give the rates, and what a lot is.

Every expected rate is a lot's bad items over its inspected items, in percent, and can be worked out
from the few cells of its table. The files are in tests/data/factory.
"""

import re
import tomllib
from pathlib import Path

import pytest

import sensitivity as sa

pytestmark = [
    pytest.mark.usefixtures("factory"),
    pytest.mark.filterwarnings("ignore:.*sampling noise"),
]


def rates(source, **options):
    """The lots' rates in percent, from a file's name or from the text of a table."""
    path = source
    if "\n" in source:
        path = "log.csv"
        Path(path).write_text(source, encoding="utf-8")
    history = sa.read_defect_history(path, **options)
    return pytest.approx([100 * rate for rate in history.rates])


@pytest.mark.parametrize(
    ("source", "options", "percentages"),
    [
        ("h_lotsize_sampled.csv", {}, [5, 20, 2]),
        ("h_lot_sample.csv", {}, [5, 12, 2]),
        ("h_n_x.csv", {}, [2, 5, 1]),
        ("h_bytype.csv", {}, [10, 12]),
        ("h_multi_product.csv", {"product": "bracket"}, [0.5, 0.7]),
        ("h_multi_product.csv", {"product": "all"}, [0.5, 25, 0.7, 22]),
        ("h_yield_only.csv", {}, [2, 5, 3]),
        ("h_yield.csv", {}, [2, 5, 3]),
        ("h_idle.csv", {}, [2, 4.5]),
        ("h_good_bad.csv", {}, [2, 5]),
        ("h_per_item.csv", {}, [10, 20]),
        ("Lot,Rejects\nA,2\nB,5", {"size": 100}, [2, 5]),
        ("Fehler\n2\n5", {"size": 50}, [4, 10]),
        ("Lot,Inspected,Passed\nA,100,98\nB,200,190", {}, [2, 5]),
        ("Lot,Produced,Good,Bad\nA,100,98,2\nB,200,190,10", {}, [2, 5]),
        ("Lot,% good\nA,98\nB,95", {}, [2, 5]),
        ("Lot,Inspected,Rejects\nA,100,1\nA,300,7\nB,100,5", {}, [2, 5]),
        ("Lot,Defect type,Inspected,Defects\nA,Dent,100,1\n,Burr,,1\nB,Dent,100,5", {}, [2, 5]),
        ("Lot,Defect,Inspected,Rejects\nA,Dent,100,1\nA,Burr,100,1\nB,Dent,100,5", {}, [2, 5]),
        ("Lot,Defect type,Defect rate\nA,Dent,1%\nA,Burr,1%\nB,Dent,5%", {}, [2, 5]),
        ("Date,Shift,Fail code,n,D\nMo,1,Dent,100,1\nMo,1,Burr,100,1\nMo,2,Dent,100,5", {}, [2, 5]),
        ("Date,Reject reason,n,D\nMo,Dent,100,2\nTu,Dent,100,5", {}, [2, 5]),
        ("Date,n,D,Rate\nMo,100,2,2%\nTu,,,\nWe,0,0,#DIV/0!\nTh,100,5,5%", {}, [2, 5]),
        ("Date,n,Rate\nMo,100,2%\nTu,0,0%\nTh,100,5%", {}, [2, 5]),
        ("Lot,Part,Defective\nA,1,no\nA,2,yes\nB,1,no", {}, [50, 0]),
        ("Lot,Passed\nA,1\nA,0\nA,1\nA,1\nB,1", {}, [25, 0]),
        ("Lot,Serial,Result\nA,1,Fail\nA,1,Pass\nA,2,Pass\nB,1,OK", {}, [50, 0]),
        ("Lot,n,D\nA,100,2\nB,100,5\nWeek 1 total,200,7\nC,100,3", {}, [2, 5, 3]),
        ("Month,Batch,D,n\nJan,1,2,100\nJan,2,3,100\nFeb,1,20,100", {}, [2, 3, 20]),
        ("Lot,D,n\nn/a,2,100\nn/a,20,100\n,5,100", {}, [2, 20, 5]),
        ("Date,Defect rate,Type\nMo,2%,Usual\nMo,20%,Rush", {}, [2, 20]),
        ("Lot,Defect type,D,n\nA,Dent,3,100\nA,Burr,2,100\nA,Total,5,100", {}, [5]),
        ("Lot,Date,Defect type,D,Lot size\nA,Mo,Dent,30,1000\nA,Tu,Burr,20,1000", {}, [5]),
        ("Lot,Defect type,D,n\nA,Dent,1,100\nB,Dent,2,100\nA,Burr,3,100", {}, [4, 2]),
        ("Week,Lot,n,D\n1,A,100,4\n1,B,100,10\nWeek 1,,200,14\n2,C,100,1", {}, [4, 10, 1]),
        ("Lot,Rating,Defect rate\n1,Good,2%\n2,Good,4%\n3,Average,5%\n4,Poor,9%", {}, [2, 4, 5, 9]),
        (
            "Date,Result\n2026-01-02 08:01,OK\n2026-01-02 08:02,NOK\n2026-01-03 08:00,OK",
            {},
            [50, 0],
        ),
        ("Lot,n,Dent,Burr\nA,100,1,\nB,100,2,3", {"defectives": ["Dent", "Burr"]}, [1, 5]),
        ("Lot,Defects per 1000\nA,4\nB,0.8", {}, [0.4, 0.08]),
        ("Product:,Gear,Date:,May\nLot,Defect rate\nA,2%\nB,5%", {}, [2, 5]),
        ("Lot,p\nD,2%\nN,5%\nP,3%", {}, [2, 5, 3]),
        ("Item,Defects,n,Reason\n1,2,100,Dent\n2,5,100,Burr", {}, [2, 5]),
        ("Lot,n,Defect rate,Accepted\nA,100,2%,yes\nB,100,5%,no", {}, [2, 5]),
        ("Lot,Produced,Good,Rejects\nA,100,97,2", {}, [2]),
        ("Product,n,D\nA,100,2\n,100,5\nB,100,9", {"product": "A"}, [2, 5]),
    ],
)
def test_the_rates_of_the_lots(source, options, percentages):
    assert percentages == rates(source, **options)


@pytest.mark.parametrize(
    ("source", "readings"),
    [
        ("Lot,Lot size,QC pulled,Rejects\nA,1000,50,1\nB,1000,100,5", [[2, 5], [0.1, 0.5]]),
        ("Lot,Produced,Good,Bad\nA,1000,98,2\nB,1000,95,5", [[2, 5], [0.2, 0.5]]),
        ("n,rate\n200,4\n200,10", [[4, 10], [2, 5]]),
        ("Ausbeute\n0.98\n0.95", [[2, 5], [98, 95]]),
        ("Lot,Fehlerart,n,D\nA,Riss,100,1\nA,Grat,100,3", [[2], [4], [1, 3]]),
        ("Date,Reason,n,D\nMo,Dent,100,1\nMo,Burr,100,3", [[2], [4], [1, 3]]),
        ("Lot,Defect type,n,D\nA,Dent,100,1\nA,Burr,300,9", [[2.5], [4], [1, 3]]),
        ("Lot,Date,Lot size,D\nA,Mo,100,1\nA,Tu,100,3", [[2], [4], [1, 3]]),
        ("Lot,Result\nA,1\nA,0\nA,0\nA,0", [[25], [75]]),
        ("h_multi_product.csv", [[0.5, 0.7], [0.5, 25, 0.7, 22]]),
    ],
)
def test_it_stops_at_two_readings_and_each_option_offered_gives_one(source, readings):
    with pytest.raises(sa.InputError) as raised:
        rates(source)
    offered = dict.fromkeys(re.findall(r'\w+ = (?:"[^"]*"|true)', str(raised.value)))
    assert [rates(source, **tomllib.loads(option)) for option in offered] == readings


def test_an_unknown_column_that_could_be_the_sample_is_pointed_out():
    with pytest.warns(sa.SensitivityWarning, match="If 'Gezogen' counts the items inspected"):
        rates("Lot size,Gezogen,Rejects\n1000,50,1\n1000,100,5")


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("h_multi_product.csv", {}, r"'Bracket' \(2 lots, mean 0.6 %, worst 0.7 %\)"),
        ("h_multi_product.csv", {"product": "Bolt"}, "no product 'Bolt'. It has 'Bracket' and"),
        ("h_idle.csv", {"product": "Bolt"}, "product_column"),
        ("h_yield.csv", {"column": "Yield"}, 'yields = "Yield"'),
        ("Ausbeute\n98\n95", {}, 'average 96.5 %. If they are yields, give yields = "Ausbeute"'),
        ("Lot,Result\nA,Pass\nA,Maybe", {}, "row 3.*'Maybe' does not say"),
        ("Serial,Result\n1,Pass\n2,Fail", {}, "Name its lot"),
        ("Lot,n,Good\nA,100,101", {}, "101 good items are more than all 100"),
        ("Lot,n,D\nA,0,0", {}, "no row in which anything was inspected"),
        ("Lot,n,D\nA,0,3\nB,9,1", {}, "size is 0"),
        ("Lot,Quantity (1000 pcs),D\nA,5,3", {}, "single items"),
        ("Lot,Lot size,Sample %,D\nA,5000,4,8", {}, "only a share was inspected"),
        ("Lot,Size,Quantity,D\nA,38,1000,10", {}, "'Size' or 'Quantity'"),
        ("Lot,D,n,Defect type\nA,2,100,Dent\nB,3,,Burr", {}, "row 3.*It is empty"),
        ("h_idle.csv", {"lot": []}, "must be one header"),
        ("Lot,Rejects\nA,2", {"size": 0.5}, "size is 0.5"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(sa.InputError, match=message):
        rates(source, **options)


def test_solve_says_what_it_understood(run):
    # The file's lots have 10, 40 and 4 rejects in samples of 200.
    _, out, _ = run("solve", "base.toml", "--set", 'defect={history="h_lotsize_sampled.csv"}')
    assert "3 lots, mean 9 %, worst 20 %. The rates are 'Rejects' of 'Sampled'." in out
    _, out, _ = run("solve", "base.toml", "--set", 'defect={history="h_idle.csv"}')
    assert "Row 3 ('2026-01-03') was left out as idle" in out


def test_plan_matches_a_log_to_its_rows():
    history = '{ history = "h_multi_product.csv" }'
    Path("log.toml").write_text(Path("base.toml").read_text().replace("0.02", history))
    table = {"product": ["casting", "Bolt", "Bracket"], "defect_rate": [None, 0.1, None]}
    plan = sa.evaluate("log.toml", table)
    base = sa.load_study("base.toml").scenario
    # The log has 500 and 440 rejects in 2,000 castings, and 10 and 14 in 2,000 brackets.
    defects = [sa.Empirical([0.25, 0.22]), 0.1, sa.Empirical([0.005, 0.007])]
    costs = [sa.solve(base.replace(defect=defect)).cost_n for defect in defects]
    assert plan["cost_n"].tolist() == costs
    assert "'Bracket' (2 lots, mean 0.6 %, worst 0.7 %)" in " ".join(plan.attrs["notes"])
    with pytest.raises(sa.InputError, match="has no lots of 'Bolt'"):
        sa.evaluate("log.toml", {"product": ["Bracket", "Bolt"], "demand": [1, 2]})


@pytest.mark.parametrize(
    ("header", "cells"), [("NOK", (10, 90)), ("N.OK", (10, 90)), ("n_ok", (990, 910))]
)
def test_nok_is_not_the_number_that_are_ok(header, cells):
    assert rates(f"Sampled,{header}\n1000,{cells[0]}\n1000,{cells[1]}") == [1, 9]


@pytest.mark.parametrize(
    ("log", "option"),
    [("Sampled,No OK\n1000,10\n1000,90", "defectives"), ("No OK (%)\n1%\n9%", "column")],
)
def test_a_reading_by_which_most_items_are_bad_is_questioned(log, option):
    header = log.split("\n")[0].split(",")[-1]
    with pytest.warns(sa.SensitivityWarning, match=re.escape(f'give {option} = "{header}"')):
        rates(log)
    assert rates(log, **{option: header}) == [1, 9]


def test_a_column_of_verdicts_is_no_header_that_runs_down():
    rows = (f"A,{serial},{'PASS' if serial % 10 else 'FAIL'},1" for serial in range(40))
    assert rates("\n".join(["WorkOrder,SerialNumber,TestResult,Attempt", *rows])) == [10]


def test_a_total_is_not_taken_for_the_header_when_that_is_unknown():
    with pytest.raises(sa.InputError, match="Its columns are 'Lote', 'Producidas'"):
        rates("Lote,Producidas,Rechazadas\nA,100,2\nB,100,5\nTOTAL,200,7")


def test_described_defects_are_types_and_a_returning_lot_is_offered_that_reading():
    log = "Lot,Lot Size,Defect Description,Qty NG\nA,800,Pore,14\n,,Cut,2\nB,50,Pore,2"
    assert rates(log) == [2, 4]
    with pytest.warns(sa.SensitivityWarning, match='comes again.*rows = "defect_types"'):
        rates("Lot,Inspected,Rejects\nL-1,100,1\nL-2,100,2\nL-1,100,3")


def test_the_parts_of_a_total_are_not_offered_as_further_defects():
    log = "Lot,Sample Size,Critical,Major,Minor,Total Defects\nA,100,0,2,5,7\nB,100,1,1,1,3"
    assert rates(log) == [7, 3]
