"""Evaluate every point of a study's grid, into a Zarr store or a file."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from sensitivity.cli.arguments import add_study, add_workers, study_from
from sensitivity.cli.terminal import print_paragraph, tell
from sensitivity.errors import InputError
from sensitivity.formatting import counted, format_bytes, format_percent, listed

if TYPE_CHECKING:
    from sensitivity.engine.export import Export
    from sensitivity.engine.grid import Grid
    from sensitivity.engine.store.write import StoreJob
    from sensitivity.io.study.study import Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser, optional=False)
    parser.add_argument(
        "-o",
        dest="target",
        required=True,
        metavar="TARGET",
        help="a .zarr store (path or URL), which can be resumed, or a .nc, .parquet or .csv file",
    )
    parser.add_argument(
        "--outputs",
        type=names,
        action="extend",
        metavar="A,B",
        help="what to store besides status (default: both lot sizes and costs, and saving)",
    )
    parser.add_argument(
        "--dtype", choices=("float64", "float32"), default="float64", help="default: float64"
    )
    add_workers(parser)
    parser.add_argument("--dry-run", action="store_true", help="print the size and stop")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier store")
    parser.add_argument(
        "--verify",
        action="store_true",
        help="check a store's chunks, and mend those that are wrong",
    )


def names(text: str) -> list[str]:
    """The items of a list with commas."""
    return [name for part in text.split(",") if (name := part.strip())]


def study_with_axes(path: Path) -> "Study":
    if not (study := study_from(path)).sweep:
        raise InputError(
            f"{path} has no axes. Add a [sweep] table with lines such as "
            "demand = { from = 1000, to = 4000, points = 50 }."
        )
    return study


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.atomic import check_target
    from sensitivity.engine.export import Export, local_file
    from sensitivity.engine.grid import Grid
    from sensitivity.engine.parallel.threads import worker_count
    from sensitivity.engine.recording import Recording, study_attributes
    from sensitivity.engine.store.folders import folder_at
    from sensitivity.engine.store.write import StoreJob

    study = study_with_axes(arguments.study)
    grid = Grid(study.scenario, study.sweep, arguments.outputs)
    recording = Recording.of(grid.outputs, arguments.dtype)
    labels = study_attributes(study.title, study.units)
    worker_count(arguments.workers)
    if _names_a_store(arguments.target):
        folder = folder_at(arguments.target)
        job = StoreJob(grid, folder, recording, labels, arguments.overwrite, arguments.verify)
        _store(job, arguments)
    else:
        check_target(path := local_file(arguments.target), study.sources)
        _export(Export(grid, path, recording, labels), arguments)
    if not arguments.dry_run:
        print_paragraph(_findings(study, grid, arguments))
    return 0


def _names_a_store(target: str) -> bool:
    from sensitivity.engine.export import EXPORT_FORMATS
    from sensitivity.engine.store import is_store

    extension = Path(target).suffix.casefold()
    if extension in EXPORT_FORMATS:
        return False
    if extension == ".zarr" or is_store(target):
        return True
    raise InputError(
        f"The name of the output {target} must end in {listed(['.zarr', *EXPORT_FORMATS], 'or')}."
    )


def _store(job: "StoreJob", arguments: argparse.Namespace) -> None:
    plan = job.plan()
    total = len(plan.manifest.blocks)
    missing = total - len(plan.finished)
    lines = [_extent(job.grid, total, job.grid.size * job.recording.bytes_per_point)]
    if plan.replaced:
        lines.append(f"Replacing the store in {job.folder}.")
    elif plan.finished and missing:
        lines.append(f"Resuming: {missing:,} of {counted(total, 'block')} to go.")
    elif plan.finished:
        lines.append("The store has every block already.")
    _announce(lines, arguments)
    job.check_room(plan)
    if arguments.dry_run:
        return
    damaged = job.run(arguments.workers, arguments.scheduler, progress=True)
    if job.verify and plan.finished:
        print_paragraph(
            f"Verified {counted(total, 'block')}: {missing:,} missing and {damaged:,} damaged"
            + (", now recomputed." if missing or damaged else ".")
        )
    print_paragraph(f"{job.folder} is complete.")


def _export(export: "Export", arguments: argparse.Namespace) -> None:
    for flag, given in (
        ("--scheduler", arguments.scheduler is not None),
        ("--verify", arguments.verify),
    ):
        if given:
            raise InputError(f"{flag} needs a store, but the output is {export.path}. Use a .zarr.")
    _announce([_extent(export.grid, len(export.blocks), export.most_bytes())], arguments)
    export.check_room()
    if not arguments.dry_run:
        export.run(arguments.workers, progress=True)
        print_paragraph(f"Wrote {export.path} ({format_bytes(export.path.stat().st_size)}).")


def _extent(grid: "Grid", blocks: int, most_bytes: int) -> str:
    axes = " × ".join(f"{len(values):,} {dim}" for dim, values in grid.axes.items())
    return (
        f"{counted(grid.size, 'point')} ({axes}) in {counted(blocks, 'block')}, "
        f"up to {format_bytes(most_bytes)}."
    )


def _announce(lines: list[str], arguments: argparse.Namespace) -> None:
    """The plan is the result of a dry run, and otherwise a part of the progress."""
    for line in lines:
        (print_paragraph if arguments.dry_run else tell)(line)


def _findings(study: "Study", grid: "Grid", arguments: argparse.Namespace) -> str:
    """Summarising afresh is far quicker than reading back, and covers earlier runs' blocks too."""
    from sensitivity.engine.summarize import summarize

    workers = arguments.workers if arguments.scheduler is None else None
    summary = summarize(study.scenario, study.sweep, workers=workers, scheduler=arguments.scheduler)
    if not (feasible := int(summary["feasible_count"])):
        return (
            "Policy n+1 is feasible at no point, so there is no saving. status gives the reasons."
        )
    least, most = (study.units.money(float(summary[name])) for name in ("min", "max"))
    return (
        f"Both policies are feasible at {feasible:,} of {counted(grid.size, 'point')} "
        f"({format_percent(feasible / grid.size)}). There the saving of policy n+1 runs from {least} to "
        f"{most} {study.units.per_time}."
    )
