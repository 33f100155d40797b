"""The files that are written beside the page."""

import csv
from concurrent.futures import ThreadPoolExecutor

import fontTools.subset
import matplotlib
import openpyxl
import pandas as pd

import sensitivity as sa
from sensitivity.report.content import ReportTable
from sensitivity.report.output.table_files import format_latex_table
from tests.report.helpers import brief


def test_the_files_beside_the_page_and_that_the_study_file_reproduces_them(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    sa.write_report(brief(sections=("policies",), units=sa.Units("CHF", "month")), first)
    figures = {path.name for path in first.glob("figures/stock.*")}
    assert figures == {"stock.png", "stock.svg", "stock.pdf"}

    # The paper gives this cost of policy n+1, and both lot sizes.
    rows = list(csv.reader((first / "tables/policies.csv").read_text("utf-8").splitlines()))
    assert (rows[5][0], round(float(rows[5][2]))) == ("Expected cost (CHF a month)", 432_490)
    sheet = openpyxl.load_workbook(first / "tables/tables.xlsx")["policies"]
    assert round(sheet["C6"].value) == 432_490
    tabular = (first / "tables/policies.tex").read_text("utf-8")
    assert r"Lot size (items) & 3,427 & 4,154 \\" in tabular

    sa.write_report(sa.load_study(first / "report-study.toml"), second)
    assert (second / "index.html").read_bytes() == (first / "index.html").read_bytes()


def test_latex_keeps_text_as_text():
    table = ReportTable("t", "", pd.DataFrame({"50 % of $": [r"[a]_b \input{x} & ~"], "v": [-1.5]}))
    assert r"50 \% of \$ & v \\" in format_latex_table(table)
    assert (
        r"{[}a{]}\_b \textbackslash{}input\{x\} \& \textasciitilde{} & $-$1.5 \\"
        in format_latex_table(table)
    )


def test_reports_in_threads_leave_other_libraries_as_they_were(tmp_path):
    def state():
        return dict(dict.items(matplotlib.rcParams)), fontTools.subset.load_font

    before = state()
    with ThreadPoolExecutor(2) as pool:
        study = sa.Study(sa.EXAMPLE, sections=("policies",))
        pages = list(pool.map(sa.write_report, [study] * 2, [tmp_path / "a", tmp_path / "b"]))
    assert state() == before
    assert pages[0].read_bytes() == pages[1].read_bytes()
