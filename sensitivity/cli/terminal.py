"""Prints results to stdout, and progress, warnings and errors to stderr."""

import json
import math
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Collection, Sequence

_WIDEST_PARAGRAPH = 100
_COLUMN_GAP = "   "


def print_to_stderr(message: str) -> None:
    """Print progress, a warning or an error, at once."""
    print(_without_control_characters(message), file=sys.stderr, flush=True)


def print_paragraph(text: str) -> None:
    """Print prose. It is wrapped for a terminal, and stays on one line for a pipe or a file."""
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, _WIDEST_PARAGRAPH)
        text = "\n".join(textwrap.fill(line, width) for line in text.split("\n"))
    print(_without_control_characters(text))


def print_heading(title: str) -> None:
    underline = "-" * len(title)
    print(f"\n{title}\n{underline}")


def print_table(rows: Sequence[Sequence[str]], left_aligned: Collection[int] = (0,)) -> None:
    """Print rows in columns, which are flush right unless their index is in `left_aligned`."""
    rows = [[_without_control_characters(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(_display_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padded_cells = []
        for column, cell in enumerate(row):
            padding = " " * (widths[column] - _display_width(cell))
            padded_cells.append(cell + padding if column in left_aligned else padding + cell)
        print(_COLUMN_GAP.join(padded_cells).rstrip())


def print_json(value: object) -> None:
    """Print strict JSON, with null in place of NaN and infinities."""
    print(json.dumps(_with_none_for_nan(value), indent=2, allow_nan=False))


def _without_control_characters(text: str) -> str:
    """Put spaces for the control characters in a user's text, which could drive the terminal."""
    return "".join(
        " " if character != "\n" and unicodedata.category(character) == "Cc" else character
        for character in text
    )


def _display_width(text: str) -> int:
    """The columns that a terminal takes: two for a wide character, and none for a combining one."""
    wide_count = sum(unicodedata.east_asian_width(character) in ("W", "F") for character in text)
    combining_count = sum(unicodedata.combining(character) != 0 for character in text)
    return len(text) + wide_count - combining_count


def _with_none_for_nan(value: object) -> object:
    if isinstance(value, dict):
        return {key: _with_none_for_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_none_for_nan(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
