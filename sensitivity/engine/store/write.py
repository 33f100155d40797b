"""Creates, resumes, replaces or verifies a store."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import xarray as xr

from sensitivity import __version__
from sensitivity.engine.disk_checks import check_disk_space, free_disk_bytes
from sensitivity.engine.grid import Axes, Grid
from sensitivity.engine.parallel.progress import progress_bar
from sensitivity.engine.parallel.schedulers import BlockRunner, block_runner
from sensitivity.engine.store.chunks import WriteBlockTask, finished_blocks
from sensitivity.engine.store.folders import (
    Folder,
    LocalFolder,
    Location,
    RemoteFolder,
    folder_at,
    list_contents,
)
from sensitivity.engine.store.locks import WritePermit, sole_writer
from sensitivity.engine.store.manifest import INTERNAL_GROUP, METADATA_FILE, Manifest, read_manifest
from sensitivity.engine.store.metadata import metadata_files
from sensitivity.engine.store.read import open_sweep
from sensitivity.engine.stored_outputs import StoredOutputs
from sensitivity.engine.study_attributes import make_study_attributes
from sensitivity.errors import InputError, RunError, warn, was_raised_by_function
from sensitivity.formatting import format_count
from sensitivity.model.units import Units
from sensitivity.model_kinds import Base

_BLOCK_POINTS = 2**20
_MOST_DIFFERENCES_SHOWN = 6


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
        title: The study's title, which reports show. Like `units`, it may change between runs.
        units: The currency and the time unit with which to label the variables.
        workers: Local threads; by default all cores, or the active `distributed.Client`.
        scheduler: The address of a dask.distributed scheduler to run on.
        progress: Whether to show a progress bar; by default, only in a terminal or a notebook.

    Returns:
        The finished store, as `open_sweep` opens it.
    """
    grid = Grid(base, axes, outputs)
    job = StoreJob(
        grid,
        folder_at(path),
        StoredOutputs.from_arguments(grid.outputs, dtype),
        make_study_attributes(title, units),
        overwrite,
        verify,
    )
    job.run(workers, scheduler, progress)
    return open_sweep(path)


@dataclass(frozen=True)
class WritePlan:
    """What a run will do with the folder as it is now.

    Attributes:
        manifest: That of the store once it is finished.
        finished: The numbers of the blocks that are there already.
        replaced: The manifest of a store that must be deleted first, if there is one.
    """

    manifest: Manifest
    finished: set[int]
    replaced: Manifest | None = None

    @property
    def finished_points(self) -> int:
        return sum(map(self.manifest.blocks.points_in, self.finished))


@dataclass(frozen=True, eq=False)
class StoreJob:
    """A sweep and the store that it goes to. Only `run` changes anything in the folder."""

    grid: Grid
    folder: Folder
    outputs: StoredOutputs
    study_attributes: Mapping[str, str]
    overwrite: bool = False
    verify: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.folder, RemoteFolder):
            self.folder.check_writable()

    @cached_property
    def _wanted_manifest(self) -> Manifest:
        blocks = self.outputs.choose_blocks(self.grid.points, _BLOCK_POINTS)
        return self._with_study_attributes(Manifest.from_grid(self.grid, self.outputs, blocks))

    def make_plan(self) -> WritePlan:
        """Decide whether to begin, resume or replace a store, or refuse to do any of these."""
        wanted = self._wanted_manifest
        stored = read_manifest(self.folder)
        if stored is None:
            self._check_folder_is_empty()
            return WritePlan(wanted, finished=set())

        if differences := stored.differences(wanted):
            if not self.overwrite:
                raise self._other_sweep_error(differences)
        else:
            finished = finished_blocks(self.folder, stored.outputs.names, stored.blocks)
            # A command with --overwrite must resume too, when it is repeated after a kill.
            is_interrupted_run = (
                len(finished) < len(stored.blocks)
                and stored.package_version == __version__
                and stored.has_same_formulas(wanted)
            )
            if is_interrupted_run or not self.overwrite:
                return WritePlan(self._with_study_attributes(stored), finished)

        self._check_replacing_spares_other_files(stored)
        return WritePlan(wanted, finished=set(), replaced=stored)

    def check_fits_on_disk(self, plan: WritePlan) -> None:
        """Refuse unless the missing blocks would fit even if they did not compress."""
        if not isinstance(self.folder, LocalFolder):
            return
        needed_bytes = (self.grid.size - plan.finished_points) * self.outputs.bytes_per_point
        free_bytes = free_disk_bytes(self.folder.path)
        if needed_bytes > free_bytes and plan.replaced:
            free_bytes += sum(map(self.folder.bytes_in, plan.replaced.array_names))
        check_disk_space(needed_bytes, free_bytes, self.folder)

    def run(self, workers: int | None, scheduler: str | None, progress: bool | None) -> int:
        """Finish the store. Return the number of blocks that `verify` found damaged."""
        # Refusals come before the lock, because taking it creates files.
        self.check_fits_on_disk(self.make_plan())
        with (
            block_runner(workers, scheduler) as run_blocks,
            sole_writer(self.folder) as permit,
            self._explain_how_to_resume(),
        ):
            plan = self.make_plan()  # another writer may have been at work until now
            self._warn_of_mixed_results(plan)
            self._prepare_folder(plan, permit)
            damaged_count = self._write_blocks(plan, permit, run_blocks, progress)
            permit.check()
        return damaged_count

    def _with_study_attributes(self, manifest: Manifest) -> Manifest:
        attributes = {**manifest.attributes, **self.study_attributes}
        return dataclasses.replace(manifest, attributes=attributes)

    def _check_folder_is_empty(self) -> None:
        if self.folder.is_file() or list_contents(self.folder) - {INTERNAL_GROUP}:
            raise InputError(
                f"{self.folder} exists and is not a sweep store, so it is never overwritten. "
                "Choose another name."
            )

    def _check_replacing_spares_other_files(self, stored: Manifest) -> None:
        other_files = set(self.folder.list_names()) - set(stored.array_names)
        if endangered := other_files & set(self._wanted_manifest.array_names):
            raise InputError(
                f"{self.folder} holds {min(endangered)}, which is no part of the store and would "
                "be overwritten. Move it, or choose another name."
            )

    def _other_sweep_error(self, differences: list[str]) -> InputError:
        shown = differences[:_MOST_DIFFERENCES_SHOWN]
        if len(differences) > len(shown):
            shown.append(f"and {len(differences) - len(shown)} more")
        return InputError(
            f"{self.folder} holds another sweep. There, {'; '.join(shown)}. Choose "
            "another name, or replace it with --overwrite (in Python, overwrite=True)."
        )

    def _warn_of_mixed_results(self, plan: WritePlan) -> None:
        """Warn if the blocks that stay may not match those that this run computes."""
        manifest = plan.manifest
        computes_blocks = self.verify or len(plan.finished) < len(manifest.blocks)
        if computes_blocks and manifest.package_version != __version__:
            warn(
                f"{self.folder} has up to {format_count(len(plan.finished), 'block')} from "
                f"epq-sensitivity {manifest.package_version}, and this is {__version__}. The two "
                "may differ in the last digits; --overwrite starts afresh."
            )
        if plan.finished and not manifest.has_same_formulas(self._wanted_manifest):
            warn(
                f"Whether the formulas have changed since {self.folder} was begun cannot be known, "
                "because they cannot be traced in full. A sample of their results is the same, so "
                f"its {format_count(len(plan.finished), 'finished block')} will stay. If you have "
                "changed the model, or data that it reads, start afresh with overwrite=True."
            )

    def _prepare_folder(self, plan: WritePlan, permit: WritePermit) -> None:
        """Delete the arrays of a replaced store, and then write the metadata and the coordinates.

        In this order, a kill at any step leaves a folder that is empty, or a store whose chunks
        all belong to its manifest.
        """
        files = metadata_files(plan.manifest, self.grid)
        if plan.replaced:
            for name in plan.replaced.array_names:
                self.folder.remove(name)
        elif not self.verify and read_manifest(self.folder) == plan.manifest:
            del files[METADATA_FILE]  # the stored one may list variables that the user has added
        for key, content in files.items():
            if self.folder.read(key) != content:
                self.folder.make_subfolder(key.rpartition("/")[0])
                permit.write([(key, [content])])

    def _write_blocks(
        self, plan: WritePlan, permit: WritePermit, run_blocks: BlockRunner, progress: bool | None
    ) -> int:
        """Write the missing blocks, or verify all. Return how many finished ones were rewritten."""
        manifest = plan.manifest
        blocks = manifest.blocks
        # Another release may round differently. So may a function's exp and log on another machine.
        ignore_last_digits = (
            manifest.package_version != __version__ or manifest.fingerprint is not None
        )
        task = WriteBlockTask(
            self.grid.points,
            self.outputs,
            blocks,
            permit,
            self.verify,
            ignore_last_digits,
            self.grid.model.compares_policies,
        )
        skipped = set() if self.verify else plan.finished
        skipped_points = 0 if self.verify else plan.finished_points
        numbers = (number for number in range(len(blocks)) if number not in skipped)

        damaged_count = 0
        with (
            closing(run_blocks(task, numbers)) as block_results,
            progress_bar(self.grid.size, progress, skipped_points) as bar,
        ):
            for number, was_written in block_results:
                if was_written and number in plan.finished:
                    damaged_count += 1
                bar.update(blocks.points_in(number))
        return damaged_count

    @contextmanager
    def _explain_how_to_resume(self) -> Iterator[None]:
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
