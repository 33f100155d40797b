"""The options of the commands that read a table of products."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sensitivity.errors import InputError

if TYPE_CHECKING:
    from sensitivity.planning.table_plan import PlanRequest


def add_table_options(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    line = parser.add_argument_group("for products that share a line").add_argument
    add = parser.add_argument_group("for a table that is ambiguous").add_argument
    return [
        parser.add_argument(
            "--study", type=Path, metavar="STUDY", help="supplies the inputs that the table lacks"
        ),
        parser.add_argument(
            "--customer-stock-is-free", action="store_true",
            help="leave the customers' stock unpriced where it has no holding cost",
        ),
        line("--shared-line", action="store_true", help="make each once in a common cycle"),
        line("--separate-rework", action="store_true", help="rework has a station of its own"),
        add(
            "--column", action="append", default=[], metavar="HEADER=INPUT",
            help='what a column holds, as in "Ordering cost=setup_cost"; may be repeated',
        ),
        *(
            add(
                f"--{time}s-per-year", type=float, metavar="N",
                help=f"the {time}s that the line works, to convert rates per {time}",
            )
            for time in ("hour", "day", "shift")
        ),
        add("--sheet", metavar="NAME", help="the workbook's sheet to read"),
        add("--decimal", metavar="MARK", help="point or comma: the decimal mark of the numbers"),
        add("--percent", action="store_true", help="a plain defect rate of 5 means 5 %%"),
        add("--encoding", metavar="NAME", help="the code page of a text file, such as cp1250"),
    ]  # fmt: skip


def request_from(
    arguments: argparse.Namespace, outputs: Iterable[str] | None = None
) -> "PlanRequest":
    from sensitivity.io.products.working_year import WorkingYear
    from sensitivity.io.study.reader import load_defaults
    from sensitivity.io.study.study import TableDefaults
    from sensitivity.io.tables.table import ReadOptions
    from sensitivity.planning.line import LineOptions
    from sensitivity.planning.table_plan import PlanRequest

    given = load_defaults(arguments.study) if arguments.study else TableDefaults()
    if arguments.customer_stock_is_free:
        given = replace(given, customer_stock_is_free=True)
    if arguments.separate_rework:
        require_line(arguments, "--separate-rework")
    return PlanRequest(
        given,
        dict(map(_header_and_input, arguments.column)),
        WorkingYear(arguments.hours_per_year, arguments.days_per_year, arguments.shifts_per_year),
        ReadOptions(
            arguments.sheet, arguments.decimal, arguments.encoding, arguments.percent, as_flags=True
        ),
        outputs,
        LineOptions(arguments.separate_rework, given.seed) if arguments.shared_line else None,
    )


def require_line(arguments: argparse.Namespace, flag: str) -> None:
    if not arguments.shared_line:
        raise InputError(f"{flag} is for products on one line. Add --shared-line.")


def _header_and_input(mapping: str) -> tuple[str, str]:
    header, _, meaning = (part.strip() for part in mapping.rpartition("="))
    if not (header and meaning):
        raise InputError(
            f'--column {mapping!r} must read HEADER=INPUT, as in "Ordering cost=setup_cost".'
        )
    return header, meaning
