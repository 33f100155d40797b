"""Recommend a policy and a lot size for each product of a table."""

import argparse
import io
from pathlib import Path
from typing import TYPE_CHECKING

from sensitivity.cli.terminal import print_json, print_paragraph, tell
from sensitivity.errors import InputError
from sensitivity.formatting import listed

if TYPE_CHECKING:
    from sensitivity.planning.plan import Plan, Request
    from sensitivity.study.study import Defaults

_FIGURE_FORMATS = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="one product a row: text, a workbook or Parquet")
    add("--study", type=Path, metavar="STUDY", help="supplies the inputs that the table lacks")
    add("-o", "--output", type=Path, metavar="FILE", help="write .xlsx, .csv, .tsv or .parquet")
    add("--json", action="store_true", help="print every output of every product as JSON")
    add = parser.add_argument_group("for products that share a line").add_argument
    add("--shared-line", action="store_true", help="make each once in a common cycle")
    add("--separate-rework", action="store_true", help="rework has a station of its own")
    add("--timeline", type=Path, metavar="FILE", help="draw one cycle: .png, .svg or .pdf")
    add = parser.add_argument_group("for a file that is ambiguous").add_argument
    add(
        "--column", action="append", default=[], metavar="HEADER=INPUT",
        help='what a column holds, as in "Ordering cost=setup_cost"; may be repeated',
    )  # fmt: skip
    for times in ("hours", "days", "shifts"):
        words = f"the {times} that the line works, to convert rates per {times[:-1]}"
        add(f"--{times}-per-year", type=float, metavar="N", help=words)
    add("--sheet", metavar="NAME", help="the workbook's sheet to read")
    add("--decimal", metavar="MARK", help="point or comma: the decimal mark of the numbers")
    add("--percent", action="store_true", help="a plain defect rate of 5 means 5 %%")
    add("--encoding", metavar="NAME", help="the code page of a text file, such as cp1250")


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.cli.plan_summary import lead, print_summary, records
    from sensitivity.planning.plan import plan_file
    from sensitivity.study.reader import load_defaults
    from sensitivity.study.study import Defaults

    given = load_defaults(arguments.study) if arguments.study else Defaults()
    _check_options(arguments, given)
    plan = plan_file(arguments.table, _request(arguments, given))
    _write(plan.usual(), arguments.output, arguments.timeline)

    if arguments.json:
        print_json(records(plan))
        for sentence in lead(plan):
            tell(sentence)
    else:
        print_summary(plan, is_saved=bool(arguments.output))
    for note in plan.notes:
        (tell if arguments.json else print_paragraph)(note)
    for path in filter(None, (arguments.output, arguments.timeline)):
        tell(f"Wrote {path}.")
    return 0 if plan.frame["policy"].notna().any() else 1


def _check_options(arguments: argparse.Namespace, given: "Defaults") -> None:
    from sensitivity.atomic import check_target
    from sensitivity.tables.writer import check_format

    if not arguments.shared_line and (arguments.separate_rework or arguments.timeline):
        flag = "--timeline" if arguments.timeline else "--separate-rework"
        raise InputError(f"{flag} is for products on one line. Add --shared-line.")
    for path in filter(None, (arguments.output, arguments.timeline)):
        check_target(path, [arguments.table, *given.sources])
    if arguments.output:
        check_format(arguments.output)
    if arguments.timeline and arguments.timeline.suffix.casefold() not in _FIGURE_FORMATS:
        raise InputError(
            f"The name of the timeline {arguments.timeline} must end in "
            f"{listed(_FIGURE_FORMATS, 'or')}."
        )


def _request(arguments: argparse.Namespace, given: "Defaults") -> "Request":
    from sensitivity.columns.working_year import WorkingYear
    from sensitivity.model.outputs import OUTPUTS
    from sensitivity.planning.line import Sharing
    from sensitivity.planning.plan import Request
    from sensitivity.tables.table import ReadOptions

    return Request(
        given,
        dict(map(_header_and_input, arguments.column)),
        WorkingYear(arguments.hours_per_year, arguments.days_per_year, arguments.shifts_per_year),
        ReadOptions(
            arguments.sheet, arguments.decimal, arguments.encoding, arguments.percent, as_flags=True
        ),
        OUTPUTS if arguments.json else None,
        Sharing(arguments.separate_rework, given.seed) if arguments.shared_line else None,
    )


def _write(plan: "Plan", table: Path | None, timeline: Path | None) -> None:
    from sensitivity.atomic import replacing
    from sensitivity.planning.writer import write_plan

    is_workbook = table is not None and table.suffix.casefold() == ".xlsx"
    picture = _drawn(plan, ".png") if plan.line and is_workbook else None
    if timeline:
        figure = _drawn(plan, timeline.suffix)
        with replacing(timeline) as partial:
            partial.write_bytes(figure)
    if table:
        write_plan(plan, table, picture)


def _drawn(plan: "Plan", extension: str) -> bytes:
    from sensitivity.plot import timeline

    image = io.BytesIO()
    timeline(plan.frame).savefig(image, format=extension[1:].casefold())
    return image.getvalue()


def _header_and_input(mapping: str) -> tuple[str, str]:
    header, _, meaning = (part.strip() for part in mapping.rpartition("="))
    if not (header and meaning):
        raise InputError(
            f'--column {mapping!r} must read HEADER=INPUT, as in "Ordering cost=setup_cost".'
        )
    return header, meaning
