"""Opens a store, after checking that it is finished and undamaged."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensitivity.engine.blocks import Blocks
from sensitivity.engine.store.chunks import fill_value, finished_blocks
from sensitivity.engine.store.folders import Folder, Location, folder_at, list_contents
from sensitivity.engine.store.manifest import (
    FORMAT_ATTRIBUTES,
    Manifest,
    describe_auxiliary_coordinate,
    describe_axis,
    read_manifest,
)
from sensitivity.errors import InputError
from sensitivity.formatting import format_count, format_percent
from sensitivity.model_kinds import labels_of


def open_sweep(path: Location, *, partial: bool = False) -> xr.Dataset:
    """Open what `sweep_to_store` wrote, as a lazy dataset like that of `sweep`.

    Args:
        path: The store's folder or fsspec URL.
        partial: Accept an unfinished store. Its missing points are NaN, with a status of −1.
    """
    folder = folder_at(path)
    manifest = read_manifest(folder)
    if manifest is None:
        holds_something = folder.is_file() or list_contents(folder)
        problem = "is not a sweep store" if holds_something else "does not exist or is empty"
        raise InputError(
            f"{folder} {problem}. Name a folder written by `sensitivity sweep` or sweep_to_store."
        )

    blocks = manifest.blocks
    finished = finished_blocks(folder, manifest.outputs.names, blocks)
    is_complete = len(finished) == len(blocks)
    if not is_complete and not partial:
        share = sum(map(blocks.points_in, finished)) / math.prod(blocks.shape)
        raise InputError(
            f"The store {folder} is unfinished: it has {len(finished):,} of "
            f"{format_count(len(blocks), 'block')} ({format_percent(share)}). Run the same sweep "
            "again to resume, or read what is there with open_sweep(path, partial=True)."
        )

    dataset = _with_plain_labels(_open_dataset(folder, manifest))
    if is_complete:  # no point has the status "not computed", so its flag is dropped
        dataset["status"].attrs = labels_of(dataset.attrs).metadata("status")
    else:
        _blank_unfinished_blocks(dataset, blocks, finished)

    # xarray would pass the format's attributes and the encoding on to a selection or a copy, and
    # they would be wrong there.
    dataset.attrs = {
        key: value for key, value in dataset.attrs.items() if key not in FORMAT_ATTRIBUTES
    }
    return dataset.drop_encoding()


def _open_dataset(folder: Folder, manifest: Manifest) -> xr.Dataset:
    """Open the store's own arrays, and compare its coordinates with the manifest's digests.

    Without that comparison a missing coordinate would pass, since Zarr reads it as zeros.
    """
    damage_error = InputError(
        f"The store {folder} has missing or damaged axes or metadata. "
        "Run the same sweep again with --verify (in Python, verify=True) to mend it."
    )
    try:
        all_arrays = xr.open_zarr(
            folder.as_zarr_store(), zarr_format=3, chunks={}, decode_timedelta=False
        )
        dataset: xr.Dataset = all_arrays[list(manifest.outputs.names)]
        axes = {dim: dataset[dim].to_numpy() for dim in manifest.axes}
        auxiliary = {name: dataset[name].variable.load() for name in manifest.auxiliary_coordinates}
    except (ValueError, KeyError, TypeError, RuntimeError) as error:
        raise damage_error from error

    for dim, values in axes.items():
        if describe_axis(values) != manifest.axes[dim]:
            raise damage_error
    for name, variable in auxiliary.items():
        if describe_auxiliary_coordinate(variable) != manifest.auxiliary_coordinates[name]:
            raise damage_error
    return dataset


def _with_plain_labels(dataset: xr.Dataset) -> xr.Dataset:
    """Turn labels into Python strings, since few formats can hold the string type of Zarr."""
    for name, coordinate in dataset.coords.items():
        if coordinate.dtype.kind not in "bif":
            labels = np.array(coordinate.values.tolist(), object)
            dataset = dataset.assign_coords({name: (coordinate.dims, labels, coordinate.attrs)})
    return dataset


def _blank_unfinished_blocks(dataset: xr.Dataset, blocks: Blocks, finished: set[int]) -> None:
    """Make all outputs agree on what is missing, even while a writer is adding to the store."""
    is_finished = np.zeros(blocks.counts, bool)
    is_finished.flat[list(finished)] = True

    # dask passes each chunk's position to an argument named `block_id`.
    def blank(values: NDArray[Any], fill: float, block_id: tuple[int, ...]) -> NDArray[Any]:
        return values if is_finished[block_id] else np.full_like(values, fill)

    for name, variable in dataset.data_vars.items():
        dask_array = variable.chunk().data
        variable.data = dask_array.map_blocks(blank, fill_value(str(name)), meta=dask_array._meta)
