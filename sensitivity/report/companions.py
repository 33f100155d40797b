"""The files beside the page: each figure and table in the formats that people paste from."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl

from sensitivity.errors import SensitivityWarning
from sensitivity.report.content import Picture, Table
from sensitivity.tables.writer import write_table, write_workbook

# Without dates, the same study gives the same files.
_METADATA: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # a row that began so would be an argument of \\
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
# What pdfTeX can set with its default fonts.
_BEYOND_PDFTEX = re.compile(r"[^ -~¡-ª¬-ºÀ-ÏÑ-Ýß-ïñ-ýÿ¿ĀāĂăĆ-ďĒ-ėĚ-ģĹ-ľŁ-ňŌ-ťŨ-űŴ-ž€‘’“”—…‰\n]")


def write_figures(pictures: Sequence[Picture], folder: Path) -> dict[str, bytes]:
    """Write each as PNG, SVG and PDF, and return the SVGs by name."""
    folder.mkdir()
    # Text stays text in SVG, so that browsers and editors can show any script in their own fonts.
    with mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        for picture in pictures:
            for extension, metadata in _METADATA.items():
                picture.figure.savefig(folder / f"{picture.name}.{extension}", metadata=metadata)
                picture.figure.set_layout_engine("none")  # laid out once is enough
    glyphless = SensitivityWarning(
        "No installed font has some characters of the labels, so the PNG and PDF figures show "
        "boxes for them. The page and the SVG files are not affected. Install a font such "
        "as Noto Sans."
    )
    notices = {str(each.message): each.message for each in caught}
    for notice in {
        glyphless if text.startswith("Glyph") else notice for text, notice in notices.items()
    }:
        warnings.warn(notice, stacklevel=2)
    return {picture.name: (folder / f"{picture.name}.svg").read_bytes() for picture in pictures}


def write_tables(tables: Sequence[Table], folder: Path) -> None:
    """Write each as CSV and LaTeX, and all as one workbook."""
    folder.mkdir()
    for table in tables:
        write_table(table.frame, folder / f"{table.name}.csv")
        (folder / f"{table.name}.tex").write_text(latex(table), "utf-8")
    if tables:
        write_workbook({table.name: table.frame for table in tables}, folder / "tables.xlsx")


def latex(table: Table) -> str:
    """A `tabular` in the style of the booktabs package."""

    def line(cells: Sequence[str]) -> str:
        escaped = (" ".join(cell.split()).translate(_LATEX) for cell in cells)
        return " & ".join(re.sub(r"^-(?=\d)", "$-$", cell) for cell in escaped) + r" \\"

    columns = "".join("r" if numeric else "l" for numeric in table.numeric)
    lines = [
        r"% Needs \usepackage{booktabs}",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        line(list(table.frame.columns)),
        r"\midrule",
        *map(line, table.rows()),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    if signs := dict.fromkeys(_BEYOND_PDFTEX.findall("".join(lines))):
        lines.insert(1, f"% Needs XeLaTeX or LuaLaTeX, with a font that has: {' '.join(signs)}")
    return "\n".join(lines) + "\n"
