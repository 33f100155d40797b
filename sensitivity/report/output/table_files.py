"""The tables beside the page, in the formats that people paste from."""

import re
from collections.abc import Sequence
from pathlib import Path

from sensitivity.io.tables.workbooks.xlsx_writer import write_workbook
from sensitivity.io.tables.writer import write_table
from sensitivity.report.content import ReportTable

_LATEX_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    # At the start of a row, these would be read as an argument of the \\ that ends the last one.
    | {sign: f"{{{sign}}}" for sign in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "α": r"$\alpha$",
        "β": r"$\beta$",
    }
    | {"₹": "INR", "₽": "RUB", "₺": "TRY", "円": "JPY"}
)
# Matches a character that pdfTeX cannot set with its default fonts.
_BEYOND_PDFTEX = re.compile(r"[^ -~¡-ª¬-ºÀ-ÏÑ-Ýß-ïñ-ýÿ¿ĀāĂăĆ-ďĒ-ėĚ-ģĹ-ľŁ-ňŌ-ťŨ-űŴ-ž€‘’“”—…‰\n]")


def write_tables(tables: Sequence[ReportTable], folder: Path) -> None:
    """Write each table as CSV and as LaTeX, and all of them as one workbook."""
    folder.mkdir()
    for table in tables:
        csv_frame = table.frame if table.csv_frame is None else table.csv_frame
        write_table(csv_frame, folder / f"{table.name}.csv")
        (folder / f"{table.name}.tex").write_text(format_latex_table(table), "utf-8")
    if tables:
        write_workbook({table.name: table.frame for table in tables}, folder / "tables.xlsx")


def format_latex_table(table: ReportTable) -> str:
    """Write a table as a `tabular` in the style of the booktabs package."""
    alignments = "".join("r" if is_numeric else "l" for is_numeric in table.is_numeric)
    tabular = [
        rf"\begin{{tabular}}{{{alignments}}}",
        r"\toprule",
        _latex_row(list(table.frame.columns)),
        r"\midrule",
        *map(_latex_row, table.format_rows()),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    comments = [r"% Needs \usepackage{booktabs}"]
    if signs := dict.fromkeys(_BEYOND_PDFTEX.findall("".join(tabular))):
        comments.append(f"% Needs XeLaTeX or LuaLaTeX, with a font that has: {' '.join(signs)}")
    return "\n".join([*comments, *tabular]) + "\n"


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(map(_latex_cell, cells)) + r" \\"


def _latex_cell(text: str) -> str:
    """Escape a cell, put it on one line, and give a negative number a true minus sign."""
    escaped = " ".join(text.split()).translate(_LATEX_ESCAPES)
    return re.sub(r"^-(?=\d)", "$-$", escaped)
