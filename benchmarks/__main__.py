"""Runs the benchmark suites. Close other programs first: ratios need a quiet machine."""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

import sensitivity as sa
from benchmarks import output
from benchmarks.harness import Section, Settings
from sensitivity.errors import check_choice, check_count

SUITES = (
    "speed",
    "scale",
    "policies",
    "models",
    "plants",
    "store",
    "sobol",
    "shapley",
    "plan",
    "commands",
    "report",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"some of: {', '.join(SUITES)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it all runs")
    parser.add_argument("--study", type=Path, help="run the speed suite on this study's sweep")
    parser.add_argument("--repeats", type=int, default=3, help="least timed rounds (default: 3)")
    parser.add_argument("-o", "--output", type=Path, default=Path("out/benchmarks"), metavar="DIR")
    arguments = parser.parse_args()
    try:
        _run(arguments)
    except (sa.InputError, sa.RunError) as error:
        parser.exit(2 if isinstance(error, sa.InputError) else 1, f"error: {error}\n")


def _run(arguments: argparse.Namespace) -> None:
    study = arguments.study and sa.load_study(arguments.study)
    if study and not study.sweep:
        raise sa.InputError(f"{arguments.study} has no [sweep]. Add the axes to benchmark.")
    suites = [check_choice("suite", name, SUITES) for name in arguments.suites]
    repeats = 1 if arguments.quick else check_count("--repeats", arguments.repeats)
    sections: list[Section] = []
    for suite in suites or (["speed"] if study else SUITES):
        print(f"Running {suite} ...", file=sys.stderr, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            settings = Settings(arguments.quick, repeats, Path(scratch), study)
            results = importlib.import_module(f"benchmarks.suites.{suite}").run(settings)
        for section in [results] if isinstance(results, Section) else results:
            print(output.markdown(section.title, section.table), flush=True)
            sections.append(section)
        output.write(sections, arguments.output, arguments.quick)
    print(output.targets_table(sections))
    print(f"Written to {arguments.output}", file=sys.stderr)


if __name__ == "__main__":
    main()
