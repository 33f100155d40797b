"""The kinds of workbook other than XLSX, and workbooks that cannot be read."""

import struct
import zipfile
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest

import sensitivity as sa

pytestmark = pytest.mark.usefixtures("factory")

# The types of XLSB record that a small workbook needs.
ROW = 0
ERROR_CELL = 3
NUMBER_CELL = 5
TEXT_CELL = 6
SHORT_NUMBER_CELL = 16
SHEET_BEGIN = 129
SHEET_END = 130
DIMENSIONS = 148
DATA_BEGIN = 145
DATA_END = 146
MERGED_CELL = 176
SHEET = 156
SHEETS_END = 144
CALCULATION_SETTINGS = 157
STYLE = 47
CELL_STYLES_BEGIN = 617

# The two cell styles that `write_xlsb` defines.
PLAIN_STYLE = 0
PERCENT_STYLE = 1


class Percent(NamedTuple):
    """A cell with a percent format. A short record leaves out its column."""

    share: float
    is_short: bool = False


def record(record_type, body=b""):
    """A record of under 128 bytes. Its type takes seven bits a byte."""
    if record_type < 128:
        return bytes([record_type, len(body)]) + body
    return bytes([record_type & 127 | 128, record_type >> 7, len(body)]) + body


def text(words):
    return struct.pack("<I", len(words)) + words.encode("utf-16-le")


def cell_record(column, cell):
    """A cell is text, a number, a `Percent`, or None for #DIV/0!."""
    if isinstance(cell, Percent):
        if cell.is_short:
            return record(SHORT_NUMBER_CELL, struct.pack("<Id", PERCENT_STYLE, cell.share))
        return record(NUMBER_CELL, struct.pack("<IId", column, PERCENT_STYLE, cell.share))
    start = struct.pack("<II", column, PLAIN_STYLE)
    if cell is None:
        return record(ERROR_CELL, start + b"\x07")
    if isinstance(cell, str):
        return record(TEXT_CELL, start + text(cell)) if cell else b""
    return record(NUMBER_CELL, start + struct.pack("<d", cell))


def links(**parts):
    """The XML that links to these parts. Each keyword is both a link's kind and its id."""
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    elements = (
        f'<Relationship Id="{kind}" Type="{kinds}/{kind}" Target="{part}"/>'
        for kind, part in parts.items()
    )
    return f"<Relationships>{''.join(elements)}</Relationships>"


def write_xlsb(path, rows, merged):
    """Write one sheet of six columns. `merged` is a cell's top, bottom, left and right."""
    sheet = record(SHEET_BEGIN) + record(DIMENSIONS, struct.pack("<4I", 0, len(rows) - 1, 0, 5))
    sheet += record(DATA_BEGIN)
    for number, row in enumerate(rows):
        sheet += record(ROW, struct.pack("<I13x", number))
        for column, cell in enumerate(row):
            sheet += cell_record(column, cell)
    sheet += record(DATA_END) + record(MERGED_CELL, struct.pack("<4I", *merged)) + record(SHEET_END)

    styles = record(CELL_STYLES_BEGIN, struct.pack("<I", 2)) + record(STYLE, bytes(16))
    styles += record(STYLE, struct.pack("<HH12x", 0, 9))  # Excel's own format 9 is 0%
    book = record(SHEET, bytes(8) + text("worksheet") + text("Products"))
    book += record(SHEETS_END) + record(CALCULATION_SETTINGS)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", links(officeDocument="xl/workbook.bin"))
        book_links = links(worksheet="worksheets/sheet1.bin", styles="styles.bin")
        archive.writestr("xl/_rels/workbook.bin.rels", book_links)
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/styles.bin", styles)
        archive.writestr("xl/worksheets/sheet1.bin", sheet)


@pytest.mark.parametrize("kind", ["xls", "ods", "xlsb"])
def test_other_workbooks_keep_percentages_merges_and_errors(kind):
    # The XLS and ODS files hold these cells, as LibreOffice saves them.
    rows = [
        ["Product", "Unit cost", "Holding cost", "Setup cost", "Defect rate (%)", "Check"],
        ["A", 50, Percent(0.2, is_short=True), 700, Percent(0.02), 4000],
        ["B", 80, Percent(0.25), "", Percent(0.05), None],
    ]
    write_xlsb("formats.xlsb", rows, merged=(1, 2, 3, 3))
    plan = sa.evaluate("base.toml", f"formats.{kind}")
    assert plan["holding_cost"].tolist() == [10, 20]  # 20 % of 50, and 25 % of 80
    assert plan["setup_cost"].tolist() == [700, 700]
    assert plan["defect_rate"].tolist() == [0.02, 0.05]
    with pytest.raises(sa.InputError, match=r"row 3, column F \(Check\): '#.*' is not a number"):
        sa.evaluate("base.toml", f"formats.{kind}", columns={"Check": "lot_size"})


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_a_workbook_cut_short_is_called_damaged(kind):
    content = Path(f"formats.{kind}").read_bytes()
    Path("cut").write_bytes(content[: len(content) // 2])
    with pytest.raises(sa.InputError, match="damaged"):
        sa.evaluate("base.toml", "cut")


def test_a_web_page_that_poses_as_a_workbook():
    with pytest.raises(sa.InputError, match=r"is a web page.*save it as XLSX"):
        sa.evaluate("base.toml", "html.xls")


def test_a_stray_cell_is_named():
    workbook = openpyxl.load_workbook("merged_down.xlsx")
    workbook.active["XFD10000"] = "x"
    workbook.save("stray.xlsx")
    with pytest.raises(sa.InputError, match=r"as far out as XFD10000.*Delete the stray"):
        sa.evaluate("base.toml", "stray.xlsx")
