"""Recommend a lot size and its shipments for each product of a table."""

import argparse
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensitivity.cli.arguments import EXIT_DONE, EXIT_FAILED
from sensitivity.cli.table_arguments import (
    add_table_options,
    read_plan_request,
    require_shared_line,
)
from sensitivity.cli.terminal import print_json, print_paragraph, print_to_stderr
from sensitivity.errors import InputError
from sensitivity.formatting import format_list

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
    from sensitivity.cli.plan_summary import print_plan_summary
    from sensitivity.model.epq.outputs import OUTPUTS
    from sensitivity.planning.table_plan import plan_file
    from sensitivity.planning.wording.summary import lead_sentences

    request = read_plan_request(arguments, OUTPUTS if arguments.json else None)
    _check_output_options(arguments, request.defaults)
    plan = plan_file(arguments.table, request)
    _write_files(plan.without_added_outputs(), arguments.output, arguments.timeline)

    if arguments.json:
        print_json(_as_json(plan))
        for sentence in (*lead_sentences(plan), *plan.notes):
            print_to_stderr(sentence)
    else:
        print_plan_summary(plan, is_saved=bool(arguments.output))
        for note in plan.notes:
            print_paragraph(note)
    for path in _output_paths(arguments):
        print_to_stderr(f"Wrote {path}.")
    has_feasible_product = plan.frame["policy"].notna().any()
    return EXIT_DONE if has_feasible_product else EXIT_FAILED


def _output_paths(arguments: argparse.Namespace) -> list[Path]:
    return [path for path in (arguments.output, arguments.timeline) if path]


def _check_output_options(arguments: argparse.Namespace, defaults: "TableDefaults") -> None:
    """Refuse, before any work, an output that could not be written."""
    from sensitivity.atomic import check_target
    from sensitivity.io.tables.writer import check_table_format

    if arguments.timeline:
        require_shared_line(arguments, "--timeline")
    for path in _output_paths(arguments):
        check_target(path, [arguments.table, *defaults.sources])
    if arguments.output:
        check_table_format(arguments.output)
    if arguments.timeline and arguments.timeline.suffix.casefold() not in _FIGURE_FORMATS:
        raise InputError(
            f"The name of the timeline {arguments.timeline} must end in "
            f"{format_list(_FIGURE_FORMATS, 'or')}."
        )


def _write_files(plan: "TablePlan", table_path: Path | None, timeline_path: Path | None) -> None:
    from sensitivity.atomic import atomic_write
    from sensitivity.planning.writer import write_plan

    is_workbook = table_path is not None and table_path.suffix.casefold() == ".xlsx"
    workbook_picture = _draw_timeline(plan, ".png") if plan.line and is_workbook else None
    if timeline_path:
        image = _draw_timeline(plan, timeline_path.suffix)
        with atomic_write(timeline_path) as temporary_path:
            temporary_path.write_bytes(image)
    if table_path:
        write_plan(plan, table_path, workbook_picture)


def _draw_timeline(plan: "TablePlan", extension: str) -> bytes:
    from sensitivity.plot import timeline

    image = io.BytesIO()
    timeline(plan.frame).savefig(image, format=extension.removeprefix(".").casefold())
    return image.getvalue()


def _as_json(plan: "TablePlan") -> list[dict[str, Any]]:
    """One record for each product, with counts as integers and None for a missing value."""
    frame = plan.frame[["product", *plan.result_columns]]
    count_columns = [name for name in frame if "installments" in name and "cost" not in name]
    frame = frame.astype(dict.fromkeys(count_columns, "Int64")).astype(object)
    return list(frame.where(frame.notna(), None).to_dict("records"))
