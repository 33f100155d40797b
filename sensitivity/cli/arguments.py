"""What several commands share: their arguments, their study and their exit status."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sensitivity.io.study.study import Study
    from sensitivity.model.epq.plans.recommend import Recommendation
    from sensitivity.model.epq.solve import Solution


def add_study(parser: argparse.ArgumentParser, *, optional: bool) -> None:
    parser.add_argument(
        "study",
        type=Path,
        nargs="?" if optional else None,
        metavar="STUDY",
        help="a study file" + (" (default: the paper's example)" if optional else ""),
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def study_from(path: Path | None) -> "Study":
    """The study in a file, or the paper's example."""
    from sensitivity.io.study.study import Study
    from sensitivity.model.epq.scenario import EXAMPLE
    from sensitivity.model.units import Units

    if path is None:
        return Study(EXAMPLE, title="The example of Chen, Chiu and Hwang", units=Units("$"))

    from sensitivity.io.study.reader import load_study

    return load_study(path)


def exit_status(solution: "Solution", best: "Recommendation | None") -> int:
    """1 if neither policy is feasible, or the study's limits leave no plan."""
    has_limits = best is not None and bool(best.limits.to_dict())
    answer = best if best and has_limits else solution
    return 0 if answer.policy else 1
