"""From sections to a folder with the page and its files."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from sensitivity.report.content import Picture, Section, Table
from sensitivity.report.output.figure_renderer import FigureRenderer
from sensitivity.report.output.folder import PAGE, files_in, staged
from sensitivity.report.output.page import render_page
from sensitivity.report.output.table_files import write_tables


class Outline(NamedTuple):
    kicker: str
    title: str
    builders: Mapping[str, Callable[[], Section]]  # by the section's anchor
    sources: Iterable[Path]  # which nothing may overwrite
    texts: Mapping[str, str]  # further files, by name


def publish(outline: Outline, folder: Path, renderer: FigureRenderer) -> Path:
    with staged(folder, outline.sources) as fresh, closing(renderer):
        (figures := fresh / "figures").mkdir()
        names = list(outline.builders)
        sections: dict[str, Section] = {}
        for name in (*names[1:], *names[:1]):  # helpers should not wait for the opening answer
            sections[name] = outline.builders[name]()
            for picture in sections[name].only(Picture):
                renderer.add(picture.draw, figures / picture.name)
        sections = {name: sections[name] for name in names}
        write_tables([t for each in sections.values() for t in each.only(Table)], fresh / "tables")
        for name, text in outline.texts.items():
            (fresh / name).write_text(text, "utf-8")
        renderer.finish()
        drawings = {path.stem: path.read_bytes() for path in figures.glob("*.svg")}
        page = render_page(outline.kicker, outline.title, sections, drawings, files_in(fresh))
        (fresh / PAGE).write_text(page, "utf-8", newline="\n")
    return folder / PAGE
