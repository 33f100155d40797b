"""Printing: results to stdout, everything else to stderr."""

import json
import math
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Collection, Sequence


def printable(text: str) -> str:
    """Users' text without the control characters that would drive a terminal."""
    return "".join(
        " " if character != "\n" and unicodedata.category(character) == "Cc" else character
        for character in text
    )


def tell(message: str) -> None:
    """Progress, a warning or an error."""
    print(printable(message), file=sys.stderr, flush=True)


def print_paragraph(text: str) -> None:
    """Prose, wrapped where a person reads it and on one line where a program does."""
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        text = "\n".join(textwrap.fill(line, width) for line in text.split("\n"))
    print(printable(text))


def print_heading(title: str) -> None:
    print(f"\n{title}\n{'-' * len(title)}")


def print_table(rows: Sequence[Sequence[str]], left: Collection[int] = (0,)) -> None:
    """Columns flush right, but for those in `left`."""
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padding = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (
            cell + pad if column in left else pad + cell
            for column, (cell, pad) in enumerate(zip(row, padding, strict=True))
        )
        print("   ".join(padded).rstrip())


def print_json(value: object) -> None:
    """Strict JSON, with null for NaN."""
    print(json.dumps(_without_nan(value), indent=2, allow_nan=False))


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def _without_nan(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
