"""Opens a store, once it is known to be whole."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensitivity.engine.blocks import Blocks
from sensitivity.engine.store.chunks import fill_value, finished_blocks
from sensitivity.engine.store.folders import Folder, Location, contents, folder_at
from sensitivity.engine.store.manifest import (
    FORMAT_ATTRIBUTES,
    Manifest,
    describe_axis,
    describe_companion,
    read_manifest,
)
from sensitivity.errors import InputError
from sensitivity.formatting import counted, format_percent
from sensitivity.model_kinds import labels_of


def open_sweep(path: Location, *, partial: bool = False) -> xr.Dataset:
    """Open what `sweep_to_store` wrote, as a lazy dataset like that of `sweep`.

    Args:
        path: The store's folder or fsspec URL.
        partial: Accept an unfinished store. Points not computed are NaN, with a status of −1.
    """
    folder = folder_at(path)
    if (manifest := read_manifest(folder)) is None:
        found = folder.is_file() or contents(folder)
        raise InputError(
            f"{folder} {'is not a sweep store' if found else 'does not exist or is empty'}. "
            "Name a folder written by `sensitivity sweep` or sweep_to_store."
        )
    blocks, outputs = manifest.blocks, manifest.recording.outputs
    finished = finished_blocks(folder, outputs, blocks)
    whole = len(finished) == len(blocks)
    if not (whole or partial):
        share = sum(map(blocks.points_in, finished)) / math.prod(blocks.shape)
        raise InputError(
            f"The store {folder} is unfinished: it has {len(finished):,} of "
            f"{counted(len(blocks), 'block')} ({format_percent(share)}). Run the same sweep again to "
            "resume, or read what is there with open_sweep(path, partial=True)."
        )

    dataset = _open_checked(folder, manifest)
    if whole:
        dataset["status"].attrs = labels_of(dataset.attrs).metadata("status")
    else:
        _blank_unfinished(dataset, blocks, finished)
    # Neither describes a selection or a copy, to which xarray would pass them on.
    dataset.attrs = {k: v for k, v in dataset.attrs.items() if k not in FORMAT_ATTRIBUTES}
    return dataset.drop_encoding()


def _open_checked(folder: Folder, manifest: Manifest) -> xr.Dataset:
    """Zarr reads an absent coordinate as zeros, so the axes are compared with their digests."""
    damaged = InputError(
        f"The store {folder} has missing or damaged axes or metadata. "
        "Run the same sweep again with --verify (in Python, verify=True) to mend it."
    )
    try:
        stored = xr.open_zarr(folder.for_zarr(), zarr_format=3, chunks={}, decode_timedelta=False)
        dataset: xr.Dataset = stored[list(manifest.recording.outputs)]
        axes = {dim: dataset[dim].to_numpy() for dim in manifest.axes}
        companions = {name: dataset[name].variable.load() for name in manifest.companions}
    except (ValueError, KeyError, TypeError, RuntimeError) as error:
        raise damaged from error
    if any(describe_axis(values) != manifest.axes[dim] for dim, values in axes.items()):
        raise damaged
    if any(describe_companion(each) != manifest.companions[n] for n, each in companions.items()):
        raise damaged
    for name, each in dataset.coords.items():
        if each.dtype.kind not in "bif":  # few formats can hold the string type that Zarr returns
            labels = np.array(each.values.tolist(), object)
            dataset = dataset.assign_coords({name: (each.dims, labels, each.attrs)})
    return dataset


def _blank_unfinished(dataset: xr.Dataset, blocks: Blocks, finished: set[int]) -> None:
    """Make all outputs agree on what is missing, even while a writer is adding to the store."""
    kept = np.zeros(blocks.counts, bool)
    kept.flat[list(finished)] = True

    def blank(values: NDArray[Any], fill: float, block_id: tuple[int, ...]) -> NDArray[Any]:
        return values if kept[block_id] else np.full_like(values, fill)

    for name, variable in dataset.data_vars.items():
        lazy = variable.chunk().data
        variable.data = lazy.map_blocks(blank, fill_value(str(name)), meta=lazy._meta)
