"""Makes the files of a store other than its outputs' chunks: Zarr's metadata, and the coordinates.

Zarr itself writes them into memory, from where they go to the store as safely as any chunk.
"""

import warnings
from typing import Any

import zarr

from sensitivity.engine.grid import Grid
from sensitivity.engine.store.chunks import (
    CHUNK_KEY_ENCODING,
    NOT_COMPUTED,
    fill_value,
    zarr_codecs,
)
from sensitivity.engine.store.manifest import INTERNAL_GROUP, MARKER_KEYS, Manifest
from sensitivity.engine.study_attributes import in_study_units


def metadata_files(manifest: Manifest, grid: Grid) -> dict[str, bytes]:
    """Each file's content by its key, in the order to write them.

    The first files are those that mark the folder as a store.
    """
    buffers: dict[str, Any] = {}
    store = zarr.storage.MemoryStore(buffers)
    root = zarr.create_group(store, zarr_format=3, attributes=dict(manifest.attributes))
    root.create_group(INTERNAL_GROUP)

    def create_array(name: str, dims: tuple[Any, ...], attributes: Any, **options: Any) -> Any:
        return root.create_array(
            name,
            dimension_names=dims,
            attributes=in_study_units(attributes, manifest.attributes),
            chunk_key_encoding=CHUNK_KEY_ENCODING,
            compressors=zarr_codecs(),
            config={"write_empty_chunks": True},
            **options,
        )

    for name, coordinate in grid.coordinates().items():
        array = create_array(
            name,
            coordinate.dims,
            coordinate.attrs,
            shape=coordinate.shape,
            chunks=coordinate.shape,
            dtype=coordinate.dtype if coordinate.dtype.kind in "bif" else str,
        )
        array[...] = grid.axes.get(name, coordinate.values)
    for name in manifest.outputs.names:
        create_array(
            name,
            grid.dims,
            _output_attributes(grid, name),
            shape=grid.shape,
            chunks=manifest.blocks.chunk,
            dtype=manifest.outputs.dtype(name),
            fill_value=fill_value(name),
        )
    with warnings.catch_warnings():
        # Zarr warns the writer that this is an extension; without it xarray warns every reader.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(store)

    other_keys = sorted(key for key in buffers if key not in MARKER_KEYS)
    return {key: buffers[key].to_bytes() for key in (*MARKER_KEYS, *other_keys)}


def _output_attributes(grid: Grid, name: str) -> dict[str, Any]:
    attributes = grid.model.labels.metadata(name)
    if grid.auxiliary_coordinates:
        attributes["coordinates"] = " ".join(grid.auxiliary_coordinates)
    if name == "status":
        attributes["flag_values"] = [NOT_COMPUTED, *attributes["flag_values"]]
        attributes["flag_meanings"] = "not_computed " + attributes["flag_meanings"]
    return attributes
