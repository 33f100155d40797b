"""What several commands share: their arguments, their study and their exit status."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from sensitivity.errors import InputError

if TYPE_CHECKING:
    from sensitivity.io.study.study import Study
    from sensitivity.model.epq.plans.recommend import Recommendation
    from sensitivity.model.epq.solve import Solution

EXIT_DONE = 0
EXIT_FAILED = 1  # nothing is feasible, or the run could not be finished
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # as a shell reports Ctrl-C


def add_study_argument(parser: argparse.ArgumentParser, *, optional: bool) -> None:
    parser.add_argument(
        "study",
        type=Path,
        nargs="?" if optional else None,
        metavar="STUDY",
        help="a study file (default: the paper's example)" if optional else "a study file",
    )


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def split_at_commas(text: str) -> list[str]:
    """The items of an option such as "a, b,c", without empty ones."""
    items = (item.strip() for item in text.split(","))
    return [item for item in items if item]


def load_study_or_example(path: Path | None) -> "Study":
    """Load the study in a file. Without a file, give the paper's example."""
    from sensitivity.io.study.study import Study
    from sensitivity.model.epq.scenario import EXAMPLE
    from sensitivity.model.units import Units

    if path is None:
        return Study(EXAMPLE, title="The example of Chen, Chiu and Hwang", units=Units("$"))

    from sensitivity.io.study.reader import load_study

    return load_study(path)


def load_study_with_axes(path: Path) -> "Study":
    """Load a study, and refuse it unless it has a [sweep] table."""
    study = load_study_or_example(path)
    if not study.sweep:
        raise InputError(
            f"{path} has no axes. Add a [sweep] table with lines such as "
            "demand = { from = 1000, to = 4000, points = 50 }."
        )
    return study


def exit_status(solution: "Solution", recommendation: "Recommendation | None") -> int:
    """The status for one scenario: failed if no policy is feasible, or its limits leave no plan."""
    if recommendation is not None and recommendation.limits.to_dict():
        policy = recommendation.policy
    else:
        policy = solution.policy
    return EXIT_DONE if policy else EXIT_FAILED
