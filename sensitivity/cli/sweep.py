"""Evaluate every point of a study's grid, into a Zarr store or a file."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from sensitivity.cli.arguments import (
    EXIT_DONE,
    add_study_argument,
    add_worker_options,
    load_study_with_axes,
    split_at_commas,
)
from sensitivity.cli.terminal import print_paragraph, print_to_stderr
from sensitivity.errors import InputError
from sensitivity.formatting import format_bytes, format_count, format_list, format_percent

if TYPE_CHECKING:
    from sensitivity.engine.export import ExportJob
    from sensitivity.engine.grid import Grid
    from sensitivity.engine.store.write import StoreJob
    from sensitivity.io.study.study import Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_argument(parser, optional=False)
    parser.add_argument(
        "-o",
        dest="target",
        required=True,
        metavar="TARGET",
        help="a .zarr store (path or URL), which can be resumed, or a .nc, .parquet or .csv file",
    )
    parser.add_argument(
        "--outputs",
        type=split_at_commas,
        action="extend",
        metavar="A,B",
        help="what to store besides status (default: both lot sizes and costs, and saving)",
    )
    parser.add_argument(
        "--dtype", choices=("float64", "float32"), default="float64", help="default: float64"
    )
    add_worker_options(parser)
    parser.add_argument("--dry-run", action="store_true", help="print the size and stop")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier store")
    parser.add_argument(
        "--verify",
        action="store_true",
        help="check a store's chunks, and mend those that are wrong",
    )


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.atomic import check_target
    from sensitivity.engine.export import ExportJob, as_local_path
    from sensitivity.engine.grid import Grid
    from sensitivity.engine.parallel.threads import worker_count
    from sensitivity.engine.store.folders import folder_at
    from sensitivity.engine.store.write import StoreJob
    from sensitivity.engine.stored_outputs import StoredOutputs
    from sensitivity.engine.study_attributes import make_study_attributes

    study = load_study_with_axes(arguments.study)
    grid = Grid(study.scenario, study.sweep, arguments.outputs)
    outputs = StoredOutputs.from_arguments(grid.outputs, arguments.dtype)
    attributes = make_study_attributes(study.title, study.units)
    worker_count(arguments.workers)  # so that even a dry run refuses a bad count

    if _is_store_target(arguments.target):
        folder = folder_at(arguments.target)
        job = StoreJob(grid, folder, outputs, attributes, arguments.overwrite, arguments.verify)
        _run_store_job(job, arguments)
    else:
        path = as_local_path(arguments.target)
        check_target(path, study.sources)
        _run_export_job(ExportJob(grid, path, outputs, attributes), arguments)
    if not arguments.dry_run:
        print_paragraph(_summarize_saving(study, grid, arguments))
    return EXIT_DONE


def _is_store_target(target: str) -> bool:
    """Whether the target names a store rather than a file to export. Anything else is refused."""
    from sensitivity.engine.export import EXPORT_FORMATS
    from sensitivity.engine.store import is_store

    extension = Path(target).suffix.casefold()
    if extension in EXPORT_FORMATS:
        return False
    if extension == ".zarr" or is_store(target):
        return True
    raise InputError(
        f"The name of the output {target} must end in "
        f"{format_list(['.zarr', *EXPORT_FORMATS], 'or')}."
    )


def _run_store_job(job: "StoreJob", arguments: argparse.Namespace) -> None:
    plan = job.make_plan()
    block_count = len(plan.manifest.blocks)
    missing_count = block_count - len(plan.finished)
    most_bytes = job.grid.size * job.outputs.bytes_per_point
    _announce(_describe_size(job.grid, block_count, most_bytes), arguments)
    if plan.replaced:
        _announce(f"Replacing the store in {job.folder}.", arguments)
    elif plan.finished and missing_count:
        _announce(
            f"Resuming: {missing_count:,} of {format_count(block_count, 'block')} to go.", arguments
        )
    elif plan.finished:
        _announce("The store has every block already.", arguments)
    job.check_fits_on_disk(plan)
    if arguments.dry_run:
        return

    damaged_count = job.run(arguments.workers, arguments.scheduler, progress=True)
    if job.verify and plan.finished:
        outcome = f"{missing_count:,} missing and {damaged_count:,} damaged"
        if missing_count or damaged_count:
            outcome += ", now recomputed"
        print_paragraph(f"Verified {format_count(block_count, 'block')}: {outcome}.")
    print_paragraph(f"{job.folder} is complete.")


def _run_export_job(job: "ExportJob", arguments: argparse.Namespace) -> None:
    if arguments.scheduler is not None or arguments.verify:
        flag = "--verify" if arguments.scheduler is None else "--scheduler"
        raise InputError(f"{flag} needs a store, but the output is {job.path}. Use a .zarr.")
    _announce(_describe_size(job.grid, len(job.blocks), job.most_bytes()), arguments)
    job.check_fits_on_disk()
    if not arguments.dry_run:
        job.run(arguments.workers, progress=True)
        print_paragraph(f"Wrote {job.path} ({format_bytes(job.path.stat().st_size)}).")


def _describe_size(grid: "Grid", block_count: int, most_bytes: int) -> str:
    axes = " × ".join(f"{len(values):,} {dim}" for dim, values in grid.axes.items())
    return (
        f"{format_count(grid.size, 'point')} ({axes}) in {format_count(block_count, 'block')}, "
        f"up to {format_bytes(most_bytes)}."
    )


def _announce(message: str, arguments: argparse.Namespace) -> None:
    """Say what is about to be done. That is the result of a dry run, and otherwise progress."""
    if arguments.dry_run:
        print_paragraph(message)
    else:
        print_to_stderr(message)


def _summarize_saving(study: "Study", grid: "Grid", arguments: argparse.Namespace) -> str:
    """Say how much of the grid is feasible, and how the saving ranges there.

    Computing that afresh is far quicker than reading it back, and covers earlier runs' blocks too.
    """
    from sensitivity.engine.summarize import summarize

    # The sweep has already warned of --workers beside --scheduler.
    workers = arguments.workers if arguments.scheduler is None else None
    summary = summarize(study.scenario, study.sweep, workers=workers, scheduler=arguments.scheduler)
    feasible_count = int(summary["feasible_count"])
    if not feasible_count:
        return (
            "Policy n+1 is feasible at no point, so there is no saving. status gives the reasons."
        )
    least = study.units.money(float(summary["min"]))
    most = study.units.money(float(summary["max"]))
    return (
        f"Both policies are feasible at {feasible_count:,} of {format_count(grid.size, 'point')} "
        f"({format_percent(feasible_count / grid.size)}). There the saving of policy n+1 runs "
        f"from {least} to {most} {study.units.per_time}."
    )
