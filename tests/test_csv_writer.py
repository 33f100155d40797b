"""The one writer of CSV files, read back by Python's own reader."""

import csv

import numpy as np
import pytest

from sensitivity.csv_writer import CsvWriter, number_cells


def write_and_read(path, writer, columns, delimiter=","):
    cells = [list(map(writer.cell, column)) for column in columns]
    headers = [f"column {index}" for index in range(len(columns))]
    writer.write(path, headers, [cells], texts=["".join(column) for column in cells])
    with path.open(encoding="utf-8-sig", newline="") as file:
        _, *rows = csv.reader(file, delimiter=delimiter)
    return rows


@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_awkward_text_reads_back(tmp_path, delimiter):
    texts = ["a,b", "a\tb", 'say "a"', "two\nlines", "cr\r", "", "größer"]
    rows = write_and_read(tmp_path / "out", CsvWriter(delimiter), [texts, texts], delimiter)
    assert rows == [[text, text] for text in texts]


def test_a_row_of_one_empty_cell_stays_a_row(tmp_path):
    assert write_and_read(tmp_path / "out", CsvWriter(), [["a", None, ""]]) == [["a"], [""], [""]]


@pytest.mark.parametrize(("text", "start"), [("a", b""), ("ä", b"\xef\xbb\xbf")])
def test_only_text_beyond_ascii_gets_a_byte_order_mark(tmp_path, text, start):
    CsvWriter().write(tmp_path / "out", ["name"], [[[text]]], texts=[text])
    assert (tmp_path / "out").read_bytes() == start + f"name\r\n{text}\r\n".encode()


def test_only_text_is_escaped():
    assert [CsvWriter().cell(value) for value in ("-1", " =1", -1)] == ["'-1", "' =1", "-1"]


def test_both_notations_read_back_exactly():
    values = np.array([3400, -0.1, 1 / 3, 1e-5, 1.5e-7, 1e16, 5e-324, np.nan])
    for cells in (number_cells(values), CsvWriter().float_rows(values[:, None])):
        assert (cells[0], cells[-1]) == ("3400", "")
        assert list(map(float, cells[:-1])) == values[:-1].tolist()


def test_a_sweeps_numbers_are_written_as_python_writes_them():
    assert number_cells(np.array([1e-5, -np.inf])) == [repr(1e-5), repr(-np.inf)]
    assert number_cells(np.array([0.1], np.float32)) == ["0.1"]
