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
    from sensitivity.report.context import Inquiry
    from sensitivity.report.output.figure_renderer import Easel
    from sensitivity.report.plan_context import PlanInquiry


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
    from sensitivity.report.output.figure_renderer import Easel, collect_seldom, spare_cores

    collect_seldom()
    with closing(Easel(spare_cores())) as easel:
        return _write(arguments, easel)


def _write(arguments: argparse.Namespace, easel: "Easel") -> int:
    from sensitivity.io.study.reader import is_table_file

    source = arguments.source
    is_store = source is not None and ("://" in source or Path(source).is_dir())
    if source is not None and not is_store and is_table_file(Path(source)):
        return _of_table(Path(source), arguments, easel)
    for option in arguments.for_tables:
        if getattr(arguments, option.dest) != option.default:
            raise InputError(
                f"{option.option_strings[0]} is for a table of products, and "
                f"{source or 'the example'} is none. Name a table, or leave the option out."
            )
    if is_store:
        from sensitivity.engine.store import open_sweep

        return _of_product(open_sweep(source), arguments.output, easel)
    return _of_product(study_from(source and Path(source)), arguments.output, easel)


def _of_product(given: object, folder: Path, easel: "Easel", **more: Callable[[], Any]) -> int:
    from sensitivity.report.output.publish import publish
    from sensitivity.report.plan_context import plan_inquiry
    from sensitivity.report.write import inquire, outline

    inquiry = inquire(given)
    held = plan_inquiry(inquiry)
    page = publish(outline(inquiry, held, **more), folder, easel)
    status = 0
    if inquiry.is_built_in:
        for sentence in (*_answer(inquiry, held), *inquiry.study.notes):
            print_paragraph(sentence)
        status = exit_status(inquiry.solution, inquiry.best)
    print(f"Open {page} in a browser.")
    return status


def _answer(inquiry: "Inquiry", held: "PlanInquiry | None") -> list[str]:
    from sensitivity.model.epq import comparison
    from sensitivity.model.epq.plans import recommend
    from sensitivity.report.decisions import trust

    solution, study = inquiry.solution, inquiry.study
    has_draws = bool({"answer", "risk"} & set(study.sections))
    if not solution.policy:
        return [solution.reason]
    if not study.asks_for_a_plan:
        sentences = [comparison.POLICIES_EXPLAINED, comparison.cheaper_policy(solution)]
        return [*sentences, trust(inquiry)] if has_draws else sentences
    sentences = [*recommend.answer(inquiry.best), *recommend.remarks(inquiry.best)]
    return [*sentences, held.trust()] if held and has_draws else sentences


def _of_table(table: Path, arguments: argparse.Namespace, easel: "Easel") -> int:
    from sensitivity.model.epq.solve import solve
    from sensitivity.planning import summary
    from sensitivity.planning.table_plan import plan_file
    from sensitivity.report.output.publish import publish
    from sensitivity.report.plant.sections import Plant

    request = request_from(arguments)
    plant = Plant(plan_file(table, request), table, request.given.sources, request.given.title)
    if arguments.product is not None:
        study = plant.study_of(arguments.product, arguments.study)
        _of_product(study, arguments.output, easel, understood=plant.reading)
        return exit_status(solve(study.scenario), None)  # as for the whole table
    page = publish(plant.outline(), arguments.output, easel)
    for sentence in summary.lead(plant.plan):
        print_paragraph(sentence)
    print(f"Open {page} in a browser.")
    return 0 if plant.plan.frame["policy"].notna().any() else 1
