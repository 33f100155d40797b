"""Creates, resumes, replaces or verifies a store."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import xarray as xr

from sensitivity import __version__
from sensitivity.engine.grid import Axes, Grid
from sensitivity.engine.parallel.progress import progress_bar
from sensitivity.engine.parallel.schedulers import block_runner
from sensitivity.engine.recording import Recording, check_disk, free_disk, study_attributes
from sensitivity.engine.store.chunks import WriteBlock, finished_blocks
from sensitivity.engine.store.folders import (
    Folder,
    LocalFolder,
    Location,
    RemoteFolder,
    contents,
    folder_at,
)
from sensitivity.engine.store.locks import Permit, sole_writer
from sensitivity.engine.store.manifest import METADATA, OWN_GROUP, Manifest, read_manifest
from sensitivity.engine.store.metadata import metadata_files
from sensitivity.engine.store.read import open_sweep
from sensitivity.errors import InputError, RunError, warn, was_raised_by_function
from sensitivity.formatting import counted
from sensitivity.model.units import Units
from sensitivity.model_kinds import Base

_BLOCK_POINTS = 2**20
_MOST_DIFFERENCES = 6  # named in a message


def sweep_to_store(
    base: Base,
    axes: Axes,
    path: Location,
    *,
    outputs: str | Iterable[str] | None = None,
    dtype: Literal["float64", "float32"] = "float64",
    overwrite: bool = False,
    verify: bool = False,
    title: str | None = None,
    units: Units | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Write a sweep of any size to a Zarr store. After any interruption, the same call resumes.

    Args:
        base: A scenario, or a function of named arrays.
        axes: As for `sweep`.
        path: A folder or an fsspec URL.
        outputs: As for `sweep`. `status` is always stored.
        dtype: The type in which outputs are stored. They are computed in float64 regardless.
        overwrite: Replace a store that is there, unless it is an unfinished run of this sweep.
        verify: Compare every stored chunk with a fresh computation, and rewrite those that differ.
        title: Recorded for reports. Like `units`, it may change between runs.
        units: The currency and the time unit with which to label the variables.
        workers: Local threads; by default all cores, or the active `distributed.Client`.
        scheduler: The address of a dask.distributed scheduler to run on.
        progress: Whether to show a bar; by default, in a terminal or a notebook.

    Returns:
        The finished store, as `open_sweep` opens it.
    """
    grid = Grid(base, axes, outputs)
    job = StoreJob(
        grid,
        folder_at(path),
        Recording.of(grid.outputs, dtype),
        study_attributes(title, units),
        overwrite,
        verify,
    )
    job.run(workers, scheduler, progress)
    return open_sweep(path)


@dataclass(frozen=True)
class WritePlan:
    """The store to end with, the blocks that it has already, and any store that must go first."""

    manifest: Manifest
    finished: set[int]
    replaced: Manifest | None = None

    @property
    def finished_points(self) -> int:
        return sum(map(self.manifest.blocks.points_in, self.finished))


@dataclass(frozen=True, eq=False)
class StoreJob:
    """A sweep and the store that it goes to. Only `run` changes anything."""

    grid: Grid
    folder: Folder
    recording: Recording
    study: Mapping[str, str]
    overwrite: bool = False
    verify: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.folder, RemoteFolder):
            self.folder.check_writable()

    @cached_property
    def _wanted(self) -> Manifest:
        blocks = self.recording.blocks(self.grid.points, _BLOCK_POINTS)
        return self._labelled(Manifest.of(self.grid, self.recording, blocks))

    def plan(self) -> WritePlan:
        """Decide what to do with whatever is in the folder now."""
        wanted = self._wanted
        if (stored := read_manifest(self.folder)) is None:
            if self.folder.is_file() or contents(self.folder) - {OWN_GROUP}:
                raise InputError(
                    f"{self.folder} exists and is not a sweep store, so it is never overwritten. "
                    "Choose another name."
                )
            return WritePlan(wanted, set())

        if not (differences := stored.differences(wanted)):
            finished = finished_blocks(self.folder, stored.recording.outputs, stored.blocks)
            # A command with --overwrite must resume too, when it is repeated after a kill.
            resumable = len(finished) < len(stored.blocks) and stored.package_version == __version__
            if (resumable and stored.has_formulas_of(wanted)) or not self.overwrite:
                return WritePlan(self._labelled(stored), finished)
        elif not self.overwrite:
            if others := differences[_MOST_DIFFERENCES:]:
                differences[_MOST_DIFFERENCES:] = [f"and {len(others)} more"]
            raise InputError(
                f"{self.folder} holds another sweep. There, {'; '.join(differences)}. Choose "
                "another name, or replace it with --overwrite (in Python, overwrite=True)."
            )
        if foreign := set(self.folder.names()) & set(wanted.arrays) - set(stored.arrays):
            raise InputError(
                f"{self.folder} holds {min(foreign)}, which is no part of the store and would be "
                "overwritten. Move it, or choose another name."
            )
        return WritePlan(wanted, set(), stored)

    def check_room(self, plan: WritePlan) -> None:
        """Refuse unless the missing blocks would fit even if they did not compress."""
        if isinstance(folder := self.folder, LocalFolder):
            needed = (self.grid.size - plan.finished_points) * self.recording.bytes_per_point
            free = free_disk(folder.path)
            if needed > free and plan.replaced:
                free += sum(map(folder.bytes_in, plan.replaced.arrays))
            check_disk(needed, free, folder)

    def run(self, workers: int | None, scheduler: str | None, progress: bool | None) -> int:
        """Finish the store. Returns how many blocks `verify` found damaged."""
        self.check_room(self.plan())  # before the lock, which leaves a trace
        with (
            block_runner(workers, scheduler) as run,
            sole_writer(self.folder) as permit,
            self._explaining_how_to_resume(),
        ):
            plan = self.plan()  # another writer may have been at work until now
            self._prepare(plan, permit)
            blocks = plan.manifest.blocks
            skipped = set() if self.verify else plan.finished
            # A function's exp and log may be rounded otherwise on another machine.
            is_loose = plan.manifest.package_version != __version__ or plan.manifest.formulas
            task = WriteBlock(
                self.grid.points, self.recording, blocks, permit, self.verify, bool(is_loose)
            )
            results = run(task, (number for number in range(len(blocks)) if number not in skipped))
            done, damaged = 0 if self.verify else plan.finished_points, 0
            with closing(results), progress_bar(self.grid.size, progress, done) as bar:
                for number, written in results:
                    damaged += written and number in plan.finished
                    bar.update(blocks.points_in(number))
            permit.check()
        return damaged

    def _labelled(self, manifest: Manifest) -> Manifest:
        return dataclasses.replace(manifest, attributes={**manifest.attributes, **self.study})

    def _prepare(self, plan: WritePlan, permit: Permit) -> None:
        """At every step the folder is empty, or a store whose chunks are all its own."""
        manifest = plan.manifest
        if manifest.package_version != __version__ and (
            self.verify or len(plan.finished) < len(manifest.blocks)
        ):
            warn(
                f"{self.folder} has up to {counted(len(plan.finished), 'block')} from "
                f"epq-sensitivity {manifest.package_version}, and this is {__version__}. The two "
                "may differ in the last digits; --overwrite starts afresh."
            )
        if plan.finished and not manifest.has_formulas_of(self._wanted):
            warn(
                f"Whether the formulas have changed since {self.folder} was begun cannot be known, "
                "because they cannot be traced in full. A sample of their results is the same, so "
                f"its {counted(len(plan.finished), 'finished block')} will stay. If you have "
                "changed the model, or data that it reads, start afresh with overwrite=True."
            )
        files = metadata_files(manifest, self.grid)
        if plan.replaced:
            for name in plan.replaced.arrays:
                self.folder.remove(name)
        elif not self.verify and read_manifest(self.folder) == manifest:
            del files[METADATA]  # it may list variables that the user has added
        for key, content in files.items():
            if self.folder.read(key) != content:
                self.folder.make(key.rpartition("/")[0])
                permit.write([(key, content)])

    @contextmanager
    def _explaining_how_to_resume(self) -> Iterator[None]:
        advice = "The finished blocks are kept: run the same sweep again to resume."
        try:
            yield
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(advice)
            raise
        except OSError as error:
            if was_raised_by_function(error):
                raise
            reason = error.strerror or error
            raise RunError(f"Could not write to {self.folder}: {reason}. {advice}") from error
        except RunError as error:
            raise RunError(f"{error} {advice}") from error
