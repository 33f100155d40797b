"""`sensitivity report` from a cold start: the example against the first release, and a plant."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.harness import Section, Settings, Target, race
from benchmarks.releases import unpack_release
from benchmarks.suites.plan import products

_RELEASE = "655ad4c"
_EXAMPLE = "the example"
_RELEASED = "the example, in the first release"


def run(settings: Settings) -> Section:
    count = 20 if settings.quick else 1000
    scratch = settings.scratch
    table = products(count)
    table.to_excel(scratch / "products.xlsx", index=False)
    on_a_line = table.assign(demand=table["demand"] / count)
    on_a_line.to_excel(scratch / "line.xlsx", index=False)
    plant = f"{count:,} products"
    commands = {plant: (["products.xlsx"], [])}
    if not settings.quick:  # the example has no small form
        commands |= {f"{plant} on a line": (["line.xlsx", "--shared-line"], []), _EXAMPLE: ([], [])}
        if release := unpack_release(_RELEASE, scratch / "release"):
            commands[_RELEASED] = [], release

    contenders = {
        name: _command(scratch, name, arguments, path)
        for name, (arguments, path) in commands.items()
    }
    timings = race(contenders, settings.repeats if settings.quick else 2 * settings.repeats + 1)
    sizes = {name: (scratch / name / "index.html").stat().st_size / 1e6 for name in commands}
    targets = [
        Target(f"the report of {name}", timings[name].median, " s", at_most=30)
        for name in commands
        if name.startswith(plant)
    ]
    if _EXAMPLE in sizes:
        targets.append(Target("the example's page", sizes[_EXAMPLE], " MB", at_most=2))
    if _RELEASED in timings:
        share = timings[_RELEASED].times_faster_than(timings[_EXAMPLE])
        targets.append(Target("its time against the first release's", share, at_most=0.5))
    rows = ([name, str(each), f"{sizes[name]:.2f} MB"] for name, each in timings.items())
    return Section("Reports", [["of", "time", "page"], *rows], targets, timings)


def _command(scratch: Path, name: str, arguments: list[str], path: list[Path]):
    """Each version keeps its bytecode from the untimed first call, as an installed one has it."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    environment |= {"PYTHONPATH": os.pathsep.join(map(str, path))} if path else {}
    command = [sys.executable, "-m", "sensitivity", "report", *arguments, "-o", name]
    return partial(
        subprocess.run, command, cwd=scratch, env=environment, check=True, capture_output=True
    )
