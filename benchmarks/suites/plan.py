"""`sensitivity plan` from CSV to CSV: as the table grows, with limits, and against a release."""

import os
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import sensitivity as sa
from benchmarks.harness import Section, Settings, Target, race
from benchmarks.releases import unpack_release

_MOST_REPEATS = 3  # a round takes most of a minute
_RELEASE = "a8550fb"  # the last that recommends no plan
# Plans each table that it is sent, so that the start-up is not timed.
_PLANNER = """
import contextlib, io, sys
from sensitivity.cli.main import main
for table in sys.stdin:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        status = main(["plan", table.strip(), "-o", "plan.csv"])
    print(status, flush=True)
"""


def run(settings: Settings) -> Section:
    rows = 200 if settings.quick else 100_000
    scratch = settings.scratch
    plain = f"{rows:,} rows"
    large = f"{10 * rows:,} rows"
    european = f"{plain}, semicolons and decimal commas"
    limited = f"{plain} with limits"
    products(rows).to_csv(scratch / "plain.csv", index=False)
    products(rows).to_csv(scratch / "european.csv", index=False, sep=";", decimal=",")
    with_limits(products(rows)).to_csv(scratch / "limited.csv", index=False)
    products(10 * rows).to_csv(scratch / "large.csv", index=False)
    files = {
        plain: "plain.csv",
        european: "european.csv",
        limited: "limited.csv",
        large: "large.csv",
    }

    with ExitStack() as stack:
        ours = stack.enter_context(_planner(scratch, []))
        contenders = {name: partial(_plan, ours, file) for name, file in files.items()}
        released = {}
        path = [] if settings.quick else unpack_release(_RELEASE, scratch / _RELEASE)
        if path:
            theirs = stack.enter_context(_planner(scratch, path))
            released = {name: f"{name}, in {_RELEASE}" for name in (plain, limited)}
            contenders |= {released[name]: partial(_plan, theirs, files[name]) for name in released}
        timings = race(contenders, min(settings.repeats, _MOST_REPEATS))

    targets = [
        Target(f"plan, {plain}", timings[plain].median, " s", at_most=3),
        Target(
            "plan, time for ten times the rows",
            timings[plain].times_faster_than(timings[large]),
            at_most=12,
        ),
    ]
    for name, earlier in released.items():
        ratio = timings[earlier].times_faster_than(timings[name])
        targets.append(Target(f"plan, {name}: time against {_RELEASE}", ratio, at_most=2))
    table = [["table", "time"], *([name, str(timing)] for name, timing in timings.items())]
    title = "Planning a table of products: read, check, recommend, compare and write"
    return Section(title, table, targets, timings)


def products(count: int) -> pd.DataFrame:
    """Each input within 30 % of the example's, which makes some rows infeasible."""
    generator = np.random.default_rng(0)
    columns = {
        name: (value * generator.uniform(0.7, 1.3, count)).round(2 if value > 1 else 4)
        for name, value in sa.EXAMPLE.inputs().items()
    }
    columns["installments"] = generator.integers(1, 9, count)
    return pd.DataFrame({"product": [f"P{row:07}" for row in range(count)]} | columns)


def with_limits(table: pd.DataFrame) -> pd.DataFrame:
    """The hard case: a plan in use, four limits that often bind, and dear stock at the customer."""
    generator = np.random.default_rng(1)
    count = len(table)
    return table.assign(
        customer_holding_cost=generator.uniform(30, 120, count).round(2),
        current_lot_size=generator.integers(1000, 6000, count),
        min_lot_size=generator.integers(100, 2000, count),
        lot_multiple=generator.choice([1, 12, 100, 250], count),
        max_cycle_time=generator.uniform(0.3, 1, count).round(2),
        max_shipment=generator.integers(200, 2000, count),
    )


def _planner(folder: Path, path: list[Path]) -> subprocess.Popen:
    environment = os.environ | ({"PYTHONPATH": os.pathsep.join(map(str, path))} if path else {})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", _PLANNER]
    return subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes)


def _plan(planner: subprocess.Popen, table: str) -> None:
    print(table, file=planner.stdin, flush=True)
    status = planner.stdout.readline().strip()
    if status != "0":
        raise RuntimeError(f"Planning {table} ended with the status {status!r}.")
