"""Write a report on a product or a plant: one page, with its figures and tables beside it."""

import argparse
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensitivity.cli.arguments import exit_status, study_from
from sensitivity.cli.table_arguments import add_table_options, request_from
from sensitivity.cli.terminal import print_paragraph
from sensitivity.errors import InputError

if TYPE_CHECKING:
    from sensitivity.report.context import ReportContext
    from sensitivity.report.output.figure_renderer import FigureRenderer
    from sensitivity.report.plan_context import PlanContext


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        metavar="STUDY|TABLE|STORE",
        help="a study file, a table of products, or the store of a sweep "
        "(default: the paper's example)",
    )
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("report"), metavar="DIR",
        help="the folder for index.html (default: report)",
    )  # fmt: skip
    product = parser.add_argument(
        "--product", metavar="NAME", help="of a table, write this product's full report"
    )
    parser.set_defaults(for_tables=[product, *add_table_options(parser)])


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.report.output.figure_renderer import (
        FigureRenderer,
        collect_seldom,
        spare_cores,
    )

    collect_seldom()
    with closing(FigureRenderer(spare_cores())) as renderer:
        return _write(arguments, renderer)


def _write(arguments: argparse.Namespace, renderer: "FigureRenderer") -> int:
    from sensitivity.io.study.reader import is_table_file

    source = arguments.source
    is_store = source is not None and ("://" in source or Path(source).is_dir())
    if source is not None and not is_store and is_table_file(Path(source)):
        return _of_table(Path(source), arguments, renderer)
    for option in arguments.for_tables:
        if getattr(arguments, option.dest) != option.default:
            raise InputError(
                f"{option.option_strings[0]} is for a table of products, and "
                f"{source or 'the example'} is none. Name a table, or leave the option out."
            )
    if is_store:
        from sensitivity.engine.store import open_sweep

        return _of_product(open_sweep(source), arguments.output, renderer)
    return _of_product(study_from(source and Path(source)), arguments.output, renderer)


def _of_product(
    given: object, folder: Path, renderer: "FigureRenderer", **more: Callable[[], Any]
) -> int:
    from sensitivity.report.output.publish import publish
    from sensitivity.report.plan_context import plan_context
    from sensitivity.report.write import outline, report_context

    context = report_context(given)
    held = plan_context(context)
    page = publish(outline(context, held, **more), folder, renderer)
    status = 0
    if context.is_built_in:
        for sentence in (*_answer(context, held), *context.study.notes):
            print_paragraph(sentence)
        status = exit_status(context.solution, context.best)
    print(f"Open {page} in a browser.")
    return status


def _answer(context: "ReportContext", held: "PlanContext | None") -> list[str]:
    from sensitivity.model.epq import comparison
    from sensitivity.model.epq.plans import recommend
    from sensitivity.report.decisions import trust

    solution, study = context.solution, context.study
    has_draws = bool({"answer", "risk"} & set(study.sections))
    if not solution.policy:
        return [solution.reason]
    if not study.asks_for_a_plan:
        sentences = [comparison.POLICIES_EXPLAINED, comparison.cheaper_policy(solution)]
        return [*sentences, trust(context)] if has_draws else sentences
    sentences = [*recommend.answer(context.best), *recommend.remarks(context.best)]
    return [*sentences, held.trust()] if held and has_draws else sentences


def _of_table(table: Path, arguments: argparse.Namespace, renderer: "FigureRenderer") -> int:
    from sensitivity.model.epq.solve import solve
    from sensitivity.planning import summary
    from sensitivity.planning.table_plan import plan_file
    from sensitivity.report.output.publish import publish
    from sensitivity.report.plant.sections import Plant

    request = request_from(arguments)
    plant = Plant(plan_file(table, request), table, request.given.sources, request.given.title)
    if arguments.product is not None:
        study = plant.study_of(arguments.product, arguments.study)
        _of_product(study, arguments.output, renderer, understood=plant.reading)
        return exit_status(solve(study.scenario), None)  # as for the whole table
    page = publish(plant.outline(), arguments.output, renderer)
    for sentence in summary.lead_sentences(plant.plan):
        print_paragraph(sentence)
    print(f"Open {page} in a browser.")
    return 0 if plant.plan.frame["policy"].notna().any() else 1
