"""The tables beside the page, in the formats that people paste from."""

import re
from collections.abc import Sequence
from pathlib import Path

from sensitivity.io.tables.writer import write_table, write_workbook
from sensitivity.report.content import Table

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


def write_tables(tables: Sequence[Table], folder: Path) -> None:
    """Write each as CSV and LaTeX, and all as one workbook."""
    folder.mkdir()
    for table in tables:
        write_table(
            table.frame if table.for_programs is None else table.for_programs,
            folder / f"{table.name}.csv",
        )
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
