"""`sensitivity plan`, from a CSV file to a CSV file, as the table grows tenfold."""

import contextlib
import io
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import sensitivity as sa
from benchmarks.harness import Section, Settings, Target, race
from sensitivity.cli.main import main

_MOST_REPEATS = 3  # a round takes half a minute


def run(settings: Settings) -> Section:
    rows = 200 if settings.quick else 100_000
    plain, european, large = (
        f"{rows:,} rows",
        f"{rows:,} rows, semicolons and decimal commas",
        f"{10 * rows:,} rows",
    )
    counts = {plain: rows, european: rows, large: 10 * rows}
    contenders = {}
    for place, (name, count) in enumerate(counts.items()):
        table = settings.scratch / f"products_{place}.csv"
        marks = {"sep": ";", "decimal": ","} if name == european else {}
        products(count).to_csv(table, index=False, **marks)
        contenders[name] = partial(_plan, table, settings.scratch / "plan.csv")
    timings = race(contenders, min(settings.repeats, _MOST_REPEATS))
    return Section(
        "Planning a table of products: read, check, solve and write",
        [
            ["table", "time", "rows a second"],
            *(
                [name, str(timing), f"{counts[name] / timing.median:,.0f}"]
                for name, timing in timings.items()
            ),
        ],
        [
            Target(f"plan, {plain}", timings[plain].median, " s", at_most=3),
            Target(
                "plan, time for ten times the rows",
                timings[plain].times_faster_than(timings[large]),
                at_most=12,
            ),
        ],
        timings,
    )


def products(count: int) -> pd.DataFrame:
    """Each input within 30 % of the example's, which makes some rows infeasible."""
    generator = np.random.default_rng(0)
    columns = {
        name: (value * generator.uniform(0.7, 1.3, count)).round(2 if value > 1 else 4)
        for name, value in sa.EXAMPLE.inputs().items()
    }
    columns["installments"] = generator.integers(1, 9, count)
    return pd.DataFrame({"product": [f"P{row:07}" for row in range(count)]} | columns)


def _plan(table: Path, output: Path) -> None:
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as log,
    ):
        status = main(["plan", str(table), "-o", str(output)])
    if status:
        raise RuntimeError(log.getvalue())
