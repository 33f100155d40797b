"""Recommend a lot size and its shipments for each product of a table."""

import argparse
import io
from pathlib import Path
from typing import TYPE_CHECKING

from sensitivity.cli.table_arguments import add_table_options, request_from, require_line
from sensitivity.cli.terminal import print_json, print_paragraph, tell
from sensitivity.errors import InputError
from sensitivity.formatting import listed

if TYPE_CHECKING:
    from sensitivity.io.study.study import TableDefaults
    from sensitivity.planning.table_plan import TablePlan

_FIGURE_FORMATS = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="one product a row: text, a workbook or Parquet")
    add("-o", "--output", type=Path, metavar="FILE", help="write .xlsx, .csv, .tsv or .parquet")
    add("--json", action="store_true", help="print every output of every product as JSON")
    add("--timeline", type=Path, metavar="FILE", help="draw a line's cycle: .png, .svg or .pdf")
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.cli.plan_summary import print_summary, records
    from sensitivity.model.epq.outputs import OUTPUTS
    from sensitivity.planning.summary import lead_sentences
    from sensitivity.planning.table_plan import plan_file

    request = request_from(arguments, OUTPUTS if arguments.json else None)
    _check_options(arguments, request.given)
    plan = plan_file(arguments.table, request)
    _write(plan.usual(), arguments.output, arguments.timeline)

    if arguments.json:
        print_json(records(plan))
        for sentence in lead_sentences(plan):
            tell(sentence)
    else:
        print_summary(plan, is_saved=bool(arguments.output))
    for note in plan.notes:
        (tell if arguments.json else print_paragraph)(note)
    for path in filter(None, (arguments.output, arguments.timeline)):
        tell(f"Wrote {path}.")
    return 0 if plan.frame["policy"].notna().any() else 1


def _check_options(arguments: argparse.Namespace, given: "TableDefaults") -> None:
    from sensitivity.atomic import check_target
    from sensitivity.io.tables.writer import check_format

    if arguments.timeline:
        require_line(arguments, "--timeline")
    for path in filter(None, (arguments.output, arguments.timeline)):
        check_target(path, [arguments.table, *given.sources])
    if arguments.output:
        check_format(arguments.output)
    if arguments.timeline and arguments.timeline.suffix.casefold() not in _FIGURE_FORMATS:
        raise InputError(
            f"The name of the timeline {arguments.timeline} must end in "
            f"{listed(_FIGURE_FORMATS, 'or')}."
        )


def _write(plan: "TablePlan", table: Path | None, timeline: Path | None) -> None:
    from sensitivity.atomic import atomic_write
    from sensitivity.planning.writer import write_plan

    is_workbook = table is not None and table.suffix.casefold() == ".xlsx"
    picture = _drawn(plan, ".png") if plan.line and is_workbook else None
    if timeline:
        figure = _drawn(plan, timeline.suffix)
        with atomic_write(timeline) as partial:
            partial.write_bytes(figure)
    if table:
        write_plan(plan, table, picture)


def _drawn(plan: "TablePlan", extension: str) -> bytes:
    from sensitivity.plot import timeline

    image = io.BytesIO()
    timeline(plan.frame).savefig(image, format=extension[1:].casefold())
    return image.getvalue()
