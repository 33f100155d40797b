"""Writes a run's results as JSON, as Markdown tables and as a chart."""

import json
import math
import platform
from dataclasses import asdict
from importlib import metadata
from pathlib import Path

import psutil

from benchmarks.harness import Section, Target
from sensitivity.engine.parallel.threads import worker_count
from sensitivity.formatting import format_number
from sensitivity.plot.parts import style

_PANELS = 4  # side by side
_PACKAGES = ("epq-sensitivity", "numba", "numpy", "scipy", "xarray", "dask", "zarr", "jax", "SALib")


def machine() -> dict[str, str]:
    from llvmlite.binding import get_host_cpu_name

    installed = {each.name: each.version for each in metadata.distributions()}
    return {
        "processor": f"{platform.machine()} {get_host_cpu_name()}",
        "cores": str(worker_count(None)),
        "memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "system": platform.system(),
        "Python": platform.python_version(),
    } | {name: installed[name] for name in _PACKAGES if name in installed}


def markdown(title: str, table: list[list[str]]) -> str:
    header, *rows = (f"| {' | '.join(row)} |" for row in table)
    return "\n".join([f"### {title}", "", header, "|---" * len(table[0]) + "|", *rows, ""])


def _target_row(target: Target) -> list[str]:
    bound = f"≥ {target.at_least:g}" if target.at_most is None else f"≤ {target.at_most:g}"
    measured = format_number(target.measured, 3) + target.unit
    return [target.name, bound + target.unit, measured, "met" if target.met else "**missed**"]


def targets_table(sections: list[Section]) -> str:
    rows = [_target_row(target) for section in sections for target in section.targets]
    return markdown("Targets", [["", "target", "measured", ""], *rows])


def write(sections: list[Section], folder: Path, quick: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    described = machine()
    record = {"machine": described, "quick": quick, "sections": list(map(asdict, sections))}
    (folder / "results.json").write_text(json.dumps(record, indent=1, default=float), "utf-8")
    parts = [
        ", ".join(f"{name} {value}" for name, value in described.items()) + "\n",
        *(markdown(section.title, section.table) for section in sections),
        targets_table(sections),
    ]
    (folder / "results.md").write_text("\n".join(parts), "utf-8")
    if charted := [section for section in sections if section.rates]:
        _chart(charted).savefig(folder / "speed.png", dpi=130)


def _bar_colour(contender: str) -> str:
    if contender.startswith("epq"):
        return style.BLUE
    if "limit" in contender:
        return style.LIGHT
    return style.GREY


@style.styled
def _chart(sections: list[Section]):
    bands = [math.ceil(len(next(iter(each.rates.values()))) / _PANELS) for each in sections]
    heights = [count * (len(each.rates) + 1) for count, each in zip(bands, sections, strict=True)]
    figure = style.new_figure(0.26 * sum(heights) + 1.2, width=10)
    rows = figure.subfigures(len(sections), squeeze=False, height_ratios=heights)[:, 0]
    for row, section, count in zip(rows, sections, bands, strict=True):
        grid_names = list(next(iter(section.rates.values())))
        row.suptitle(section.title, x=0.01, ha="left", fontweight="bold", fontsize=10)
        colours = [_bar_colour(name) for name in section.rates]
        shape = count, len(grid_names) // count
        axes = row.subplots(*shape, sharex=True, sharey=True, squeeze=False).flat
        for ax, grid in zip(axes, grid_names, strict=True):
            rates = [by_grid[grid] for by_grid in section.rates.values()]
            bars = ax.barh(list(section.rates), rates, color=colours)
            ax.bar_label(bars, [format_number(rate, 2) for rate in rates], padding=3, fontsize=8)
            ax.set(xticks=[], ylim=(len(rates) - 0.4, -0.6))
            ax.set_title(grid, fontsize=9)
            ax.margins(x=0.22)
            ax.spines["bottom"].set_visible(False)
            ax.tick_params(length=0)
    return figure
