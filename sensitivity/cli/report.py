"""Write a report on a product or a plant: one page, with its figures and tables beside it."""

import argparse
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from sensitivity.cli.arguments import exit_status, load_study_or_example
from sensitivity.cli.table_arguments import add_table_options, read_plan_request
from sensitivity.cli.terminal import print_paragraph
from sensitivity.errors import InputError

if TYPE_CHECKING:
    from sensitivity.report.content import SectionBuilder
    from sensitivity.report.model_report import ModelReport
    from sensitivity.report.output.figure_renderer import FigureRenderer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        metavar="STUDY|TABLE|STORE",
        help="a study file, a table of products, or the store of a sweep "
        "(default: the paper's example)",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("report"),
        metavar="DIR",
        help="the folder for index.html (default: report)",
    )
    product_option = parser.add_argument(
        "--product", metavar="NAME", help="of a table, write this product's full report"
    )
    parser.set_defaults(table_options=[product_option, *add_table_options(parser)])


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.report.output.figure_renderer import (
        FigureRenderer,
        choose_worker_count,
        collect_garbage_seldom,
    )

    collect_garbage_seldom()
    # The workers start first, so that they do their imports while this process does its own.
    with closing(FigureRenderer(choose_worker_count())) as renderer:
        return _report_on_source(arguments, renderer)


def _report_on_source(arguments: argparse.Namespace, renderer: "FigureRenderer") -> int:
    from sensitivity.io.study.reader import is_table_file

    source = arguments.source
    is_store = source is not None and ("://" in source or Path(source).is_dir())
    if source is not None and not is_store and is_table_file(Path(source)):
        return _report_on_table(Path(source), arguments, renderer)
    _refuse_table_options(arguments)
    if is_store:
        from sensitivity.engine.store import open_sweep

        report = _report_on_model(open_sweep(source), arguments.output, renderer)
    else:
        study = load_study_or_example(None if source is None else Path(source))
        report = _report_on_model(study, arguments.output, renderer)
    return 0 if report.has_answer else 1


def _refuse_table_options(arguments: argparse.Namespace) -> None:
    for option in arguments.table_options:
        if getattr(arguments, option.dest) != option.default:
            raise InputError(
                f"{option.option_strings[0]} is for a table of products, and "
                f"{arguments.source or 'the example'} is none. Name a table, or leave the option "
                "out."
            )


def _report_on_model(
    source: object, folder: Path, renderer: "FigureRenderer", **last_sections: "SectionBuilder"
) -> "ModelReport":
    """Write the report on a study or a sweep, and print its answer."""
    from sensitivity.report.output.publish import publish
    from sensitivity.report.write import make_report

    report = make_report(source)
    page = publish(report.outline(**last_sections), folder, renderer)
    _print_answer(report.lead_paragraphs(), page)
    return report


def _report_on_table(table: Path, arguments: argparse.Namespace, renderer: "FigureRenderer") -> int:
    """Write the report on a plant, or on the one product that --product names."""
    from sensitivity.model.epq.solve import solve
    from sensitivity.planning.table_plan import plan_file
    from sensitivity.report.output.publish import publish
    from sensitivity.report.plant.report import PlantReport

    request = read_plan_request(arguments)
    plan = plan_file(table, request)
    plant = PlantReport(plan, table, request.defaults.sources, request.defaults.title)
    if arguments.product is not None:
        study = plant.study_of_product(arguments.product, arguments.study)
        _report_on_model(study, arguments.output, renderer, understood=plant.build_notes)
        # As for the whole table, the exit status tells of feasibility, and not of limits.
        return exit_status(solve(study.scenario), None)
    page = publish(plant.outline(), arguments.output, renderer)
    _print_answer(plant.lead_paragraphs(), page)
    return 0 if plant.has_answer else 1


def _print_answer(paragraphs: Iterable[str], page: Path) -> None:
    for paragraph in paragraphs:
        print_paragraph(paragraph)
    print(f"Open {page} in a browser.")
