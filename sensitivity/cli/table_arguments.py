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
    """Add the options, and return them, so that a command can refuse them if it gets no table."""
    study = parser.add_argument(
        "--study", type=Path, metavar="STUDY", help="supplies the inputs that the table lacks"
    )
    free_stock = parser.add_argument(
        "--customer-stock-is-free",
        action="store_true",
        help="leave the customers' stock unpriced where it has no holding cost",
    )
    return [study, free_stock, *_add_line_options(parser), *_add_reading_options(parser)]


def _add_line_options(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    add = parser.add_argument_group("for products that share a line").add_argument
    return [
        add("--shared-line", action="store_true", help="make each once in a common cycle"),
        add("--separate-rework", action="store_true", help="rework has a station of its own"),
    ]


def _add_reading_options(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    add = parser.add_argument_group("for a table that is ambiguous").add_argument
    column = add(
        "--column",
        action="append",
        default=[],
        metavar="HEADER=INPUT",
        help='what a column holds, as in "Ordering cost=setup_cost"; may be repeated',
    )
    working_year = [
        add(
            f"--{period}s-per-year",
            type=float,
            metavar="N",
            help=f"the {period}s that the line works, to convert rates per {period}",
        )
        for period in ("hour", "day", "shift")
    ]
    return [
        column,
        *working_year,
        add("--sheet", metavar="NAME", help="the workbook's sheet to read"),
        add("--decimal", metavar="MARK", help="point or comma: the decimal mark of the numbers"),
        add("--percent", action="store_true", help="a plain defect rate of 5 means 5 %%"),
        add("--encoding", metavar="NAME", help="the code page of a text file, such as cp1250"),
    ]


def read_plan_request(
    arguments: argparse.Namespace, outputs: Iterable[str] | None = None
) -> "PlanRequest":
    """Turn the parsed options into a request for a plan, with these outputs if any are named."""
    from sensitivity.io.products.working_year import WorkingYear
    from sensitivity.io.study.reader import load_table_defaults
    from sensitivity.io.study.study import TableDefaults
    from sensitivity.io.tables.table import ReadOptions
    from sensitivity.planning.solving.shared_line import LineOptions
    from sensitivity.planning.table_plan import PlanRequest

    defaults = load_table_defaults(arguments.study) if arguments.study else TableDefaults()
    if arguments.customer_stock_is_free:
        defaults = replace(defaults, customer_stock_is_free=True)
    if arguments.separate_rework:
        require_shared_line(arguments, "--separate-rework")

    inputs_by_header = dict(map(_parse_column_option, arguments.column))
    working_year = WorkingYear(
        arguments.hours_per_year, arguments.days_per_year, arguments.shifts_per_year
    )
    read_options = ReadOptions(
        arguments.sheet, arguments.decimal, arguments.encoding, arguments.percent, as_flags=True
    )
    line_options = None
    if arguments.shared_line:
        line_options = LineOptions(arguments.separate_rework, defaults.seed)
    return PlanRequest(
        defaults, inputs_by_header, working_year, read_options, outputs, line_options
    )


def require_shared_line(arguments: argparse.Namespace, flag: str) -> None:
    """Refuse a flag that makes sense only together with --shared-line."""
    if not arguments.shared_line:
        raise InputError(f"{flag} is for products on one line. Add --shared-line.")


def _parse_column_option(option: str) -> tuple[str, str]:
    """Split HEADER=INPUT at its last equals sign, since a header may hold one too."""
    header, _, input_name = (part.strip() for part in option.rpartition("="))
    if not header or not input_name:
        raise InputError(
            f'--column {option!r} must read HEADER=INPUT, as in "Ordering cost=setup_cost".'
        )
    return header, input_name
