"""From an outline to a folder with the page and its files."""

from contextlib import closing
from pathlib import Path

from sensitivity.report.content import Outline, Picture, ReportTable, Section
from sensitivity.report.output.figure_renderer import FigureRenderer
from sensitivity.report.output.folder import PAGE, list_files, stage_report
from sensitivity.report.output.page import render_page
from sensitivity.report.output.table_files import write_tables


def publish(outline: Outline, folder: Path, renderer: FigureRenderer) -> Path:
    """Build and write the report, close the renderer, and return the page's path."""
    with stage_report(folder, outline.sources) as fresh, closing(renderer):
        figure_folder = fresh / "figures"
        figure_folder.mkdir()
        sections = _build_sections(outline, renderer, figure_folder)

        tables = [
            table for section in sections.values() for table in section.blocks_of_type(ReportTable)
        ]
        write_tables(tables, fresh / "tables")
        for name, text in outline.text_files.items():
            (fresh / name).write_text(text, "utf-8")

        renderer.finish()
        svgs = {path.stem: path.read_bytes() for path in figure_folder.glob("*.svg")}
        page = render_page(outline.kicker, outline.title, sections, svgs, list_files(fresh))
        (fresh / PAGE).write_text(page, "utf-8", newline="\n")
    return folder / PAGE


def _build_sections(
    outline: Outline, renderer: FigureRenderer, figure_folder: Path
) -> dict[str, Section]:
    """Build each section, and hand its figures to the renderer at once."""
    anchors = list(outline.builders)
    sections = {}
    # The opening answer is built last. It is slow and has no figures, so the workers would idle.
    for anchor in anchors[1:] + anchors[:1]:
        sections[anchor] = outline.builders[anchor]()
        for picture in sections[anchor].blocks_of_type(Picture):
            renderer.add(picture.draw, figure_folder / picture.name)
    return {anchor: sections[anchor] for anchor in anchors}
