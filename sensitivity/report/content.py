"""What a section is made of. The page and the files beside it are both written from these."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from sensitivity.formatting import format_number


@dataclass(frozen=True)
class Picture:
    """A figure. `name` is its file name, so it never holds a user's text."""

    name: str
    title: str
    draw: Callable[[], Figure]  # a `partial` of a function of `plot`, which can go to a helper
    reading: str  # what to take from it, in one sentence
    alt: str  # what it shows, for those who cannot see it


@dataclass(frozen=True)
class Table:
    """A table. `name` is its file and sheet name."""

    name: str
    title: str
    frame: pd.DataFrame
    folded: bool = False  # on the page, shown only on request
    digits: int = 4  # significant, where it is printed
    total_row: int | None = None  # the rows after it are its parts
    open_rows: int | None = None  # on the page, any others are shown only on request
    for_programs: pd.DataFrame | None = None  # the CSV file, where it keeps released columns

    @property
    def numeric(self) -> list[bool]:
        return [dtype.kind in "iuf" for dtype in self.frame.dtypes]

    def rows(self) -> Iterator[list[str]]:
        """The cells as they are printed."""
        for row in self.frame.itertuples(index=False):
            yield [
                cell if isinstance(cell, str) else format_number(cell, self.digits) for cell in row
            ]


@dataclass(frozen=True)
class KeyFigures:
    """Large numbers, by label."""

    values: dict[str, str]


@dataclass(frozen=True)
class Bullets:
    title: str
    points: tuple[str, ...]


@dataclass(frozen=True)
class Listing:
    title: str
    text: str


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Headline:
    """The sentence that answers the page's question."""

    text: str


@dataclass(frozen=True)
class WhatIf:
    """The data for the page's script."""

    data: dict[str, Any]


Block: TypeAlias = (
    str | Picture | Table | KeyFigures | Bullets | Listing | Heading | Headline | WhatIf
)
Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]  # a string is a paragraph, and an empty one is left out

    def only(self, kind: type[Kind]) -> list[Kind]:
        return [block for block in self.blocks if isinstance(block, kind)]
