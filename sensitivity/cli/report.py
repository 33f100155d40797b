"""Write a sensitivity report: one page, with its figures and tables beside it."""

import argparse
from pathlib import Path

from sensitivity.cli.arguments import study_from
from sensitivity.cli.terminal import print_paragraph


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        metavar="STUDY|STORE",
        help="a study file, or the store of a sweep (default: the paper's example)",
    )
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("report"), metavar="DIR",
        help="the folder for index.html (default: report)",
    )  # fmt: skip


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.model import verdict
    from sensitivity.report.write import inquire, write_inquiry

    source = arguments.source
    if source is not None and ("://" in source or Path(source).is_dir()):
        from sensitivity.engine.store import open_sweep

        inquiry = inquire(open_sweep(source))
    else:
        inquiry = inquire(study_from(None if source is None else Path(source)))
    page = write_inquiry(inquiry, arguments.output)
    if inquiry.is_built_in:
        lead = verdict.lead(inquiry.solution, inquiry.units)
        for sentence in (*lead, verdict.recommendation(inquiry.solution), *inquiry.study.notes):
            print_paragraph(sentence)
    print(f"Open {page} in a browser.")
    return 1 if inquiry.is_built_in and not inquiry.solution.policy else 0
