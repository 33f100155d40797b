"""What a report is made of. The page and the files beside it are both written from these."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from sensitivity.formatting import format_number


@dataclass(frozen=True)
class Picture:
    """A figure with its words.

    Attributes:
        name: The name of its files, so it never holds a user's text.
        draw: A `partial` of a function of `plot`, so that it can be sent to a worker.
        caption: What to take from the figure, in one sentence.
        alt_text: What the figure shows, for those who cannot see it.
    """

    name: str
    title: str
    draw: Callable[[], Figure]
    caption: str
    alt_text: str


@dataclass(frozen=True)
class ReportTable:
    """A table, which goes on the page and into CSV, LaTeX and workbook files.

    Attributes:
        name: The name of its files and of its sheet.
        folded: Whether the page shows the table only on request.
        digits: The significant digits of its printed numbers.
        total_row: The position of a row that is the sum of the rows after it.
        open_rows: How many rows the page shows at once. It shows the others on request.
        csv_frame: What the CSV file holds in place of `frame`. Programs read that file, so it
            keeps the columns that it was released with.
    """

    name: str
    title: str
    frame: pd.DataFrame
    folded: bool = False
    digits: int = 4
    total_row: int | None = None
    open_rows: int | None = None
    csv_frame: pd.DataFrame | None = None

    @property
    def is_numeric(self) -> list[bool]:
        """For each column, whether it holds numbers."""
        return [dtype.kind in "iuf" for dtype in self.frame.dtypes]

    def format_rows(self) -> Iterator[list[str]]:
        """Give each row's cells as they are printed."""
        for row in self.frame.itertuples(index=False):
            yield [
                cell if isinstance(cell, str) else format_number(cell, self.digits) for cell in row
            ]


@dataclass(frozen=True)
class KeyFigures:
    """A row of numbers in large print, each under its label."""

    values: dict[str, str]


@dataclass(frozen=True)
class Bullets:
    """A bulleted list."""

    title: str
    points: tuple[str, ...]


@dataclass(frozen=True)
class Listing:
    """Preformatted text, such as a study file."""

    title: str
    text: str


@dataclass(frozen=True)
class Heading:
    """A heading within a section."""

    text: str


@dataclass(frozen=True)
class Headline:
    """The sentence that answers the page's question."""

    text: str


@dataclass(frozen=True)
class WhatIf:
    """The live what-if. The top of `templates/what_if.js` describes its data."""

    data: dict[str, Any]


# A string is a paragraph, and an empty one is left out.
ContentBlock: TypeAlias = (
    str | Picture | ReportTable | KeyFigures | Bullets | Listing | Heading | Headline | WhatIf
)
BlockType = TypeVar("BlockType")


@dataclass(frozen=True)
class Section:
    """A titled part of the page."""

    title: str
    blocks: list[ContentBlock]

    def blocks_of_type(self, block_type: type[BlockType]) -> list[BlockType]:
        return [block for block in self.blocks if isinstance(block, block_type)]


SectionBuilder: TypeAlias = Callable[[], Section]


class Outline(NamedTuple):
    """A report whose sections are yet to be built.

    Attributes:
        kicker: The small line above the title.
        builders: The builder of each section, by its anchor and in the page's order.
        sources: The files that the report was made from, which nothing may overwrite.
        text_files: The texts of further files to write beside the page, by name.
    """

    kicker: str
    title: str
    builders: Mapping[str, SectionBuilder]
    sources: Iterable[Path]
    text_files: Mapping[str, str]
