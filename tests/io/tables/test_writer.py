"""Tables that we write, read back by other libraries."""

import csv
import datetime
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sensitivity as sa
from sensitivity.io.tables.workbooks.xlsx_writer import write_workbook
from sensitivity.io.tables.writer import write_table

FORMULAS = ["=1+1", "+49 30", "-x", "@SUM(A1)", "\t=1"]


@pytest.mark.parametrize(("name", "delimiter"), [("out.csv", ","), ("out.TSV", "\t")])
def test_text_files_defuse_text_but_not_numbers(tmp_path, name, delimiter):
    frame = pd.DataFrame({"=name": [*FORMULAS, "Gehäuse"], "value": [-1.5, 1 / 3, np.nan, 0, 1, 2]})
    write_table(frame, tmp_path / name)
    with (tmp_path / name).open(encoding="utf-8", newline="") as file:
        names, values = zip(*csv.reader(file, delimiter=delimiter), strict=True)
    assert names == ("\ufeff'=name", *(f"'{text}" for text in FORMULAS), "Gehäuse")
    assert values[1:4] == ("-1.5", repr(1 / 3), "")


def test_a_workbook_keeps_text_as_text(tmp_path):
    texts = [*FORMULAS, "{=1}", "007", "https://example.com", "<r>a&b</r>"]
    write_table(pd.DataFrame({"=name": texts}), tmp_path / "out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]
    assert [cell.value for cell in cells] == ["=name", *texts]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_a_workbook_is_formatted(tmp_path):
    day = datetime.datetime(2027, 5, 1)
    frame = pd.DataFrame(
        {"cost": [432_490.123, np.nan], "share": [0.012345, np.inf], "day": [day, pd.NaT]},
        pd.Index(["a", "b"], name="product"),
    )
    write_workbook({"a/b": frame, "A:B": frame[:0], "x" * 40: frame}, tmp_path / "out.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert workbook.sheetnames == ["a b", "A B 2", "x" * 31]  # Excel's limit on a name's length
    sheet = workbook.active
    assert list(sheet.values) == [
        ("product", "cost", "share", "day"),
        ("a", 432_490.123, 0.012345, day),
        ("b", None, "inf", None),
    ]
    assert (sheet.freeze_panes, sheet["A1"].font.bold) == ("B2", True)
    # A number shows four significant digits, as in 0.01235, and at least two decimals.
    formats = [cell.number_format for cell in sheet[2][1:]]
    assert formats == ["#,##0.00", "#,##0.00000", "yyyy-mm-dd"]
    assert sheet.column_dimensions["B"].width > len("432,490.12")


def test_long_text_wraps(tmp_path):
    write_table(pd.DataFrame({"reason": ["word " * 60]}), tmp_path / "out.xlsx")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"].alignment.wrap_text


def test_parquet_takes_a_column_of_mixed_cells(tmp_path):
    write_table(pd.DataFrame({"mixed": [1.5, "a"], "value": [1.0, 2.0]}), tmp_path / "out.parquet")
    written = pd.read_parquet(tmp_path / "out.parquet").to_dict("list")
    assert written == {"mixed": ["1.5", "a"], "value": [1.0, 2.0]}


@pytest.mark.parametrize(
    ("name", "frame", "message"),
    [
        ("out.xls", pd.DataFrame({"a": [1]}), r"must end in \.xlsx"),
        ("out.xlsx", pd.DataFrame({"a": np.zeros(2**20)}), "does not fit on a sheet"),
        ("out.xlsx", pd.DataFrame({"a": ["x" * 40_000]}), "40,000 characters"),
        ("out.parquet", pd.DataFrame({"a": [1]}), "extra 'parquet'"),
    ],
)
def test_a_refusal_leaves_the_old_file_whole(tmp_path, monkeypatch, name, frame, message):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    (tmp_path / name).write_text("old")
    with pytest.raises(sa.InputError, match=message):
        write_table(frame, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
