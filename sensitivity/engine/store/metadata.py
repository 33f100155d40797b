"""The files of a store other than its outputs' chunks, as Zarr itself writes them."""

import warnings
from typing import Any

import zarr

from sensitivity.engine.grid import Grid
from sensitivity.engine.recording import in_units
from sensitivity.engine.store.chunks import CHUNK_KEYS, NOT_COMPUTED, fill_value, zarr_codecs
from sensitivity.engine.store.manifest import METADATA, OWN_GROUP, Manifest


def metadata_files(manifest: Manifest, grid: Grid) -> dict[str, bytes]:
    """Contents by key, in the order to write them: the first two make a folder a store."""
    files: dict[str, Any] = {}
    store = zarr.storage.MemoryStore(files)
    root = zarr.create_group(store, zarr_format=3, attributes=dict(manifest.attributes))
    root.create_group(OWN_GROUP)

    def create(name: str, dims: tuple[Any, ...], attributes: Any, **options: Any) -> Any:
        return root.create_array(
            name,
            dimension_names=dims,
            attributes=in_units(attributes, manifest.attributes),
            chunk_key_encoding=CHUNK_KEYS,
            compressors=zarr_codecs(),
            config={"write_empty_chunks": True},
            **options,
        )

    for name, each in grid.coordinates().items():
        dtype = str if each.dtype.kind not in "bif" else each.dtype
        array = create(
            name, each.dims, each.attrs, shape=each.shape, chunks=each.shape, dtype=dtype
        )
        array[...] = grid.axes.get(name, each.values)
    for name in manifest.recording.outputs:
        create(
            name,
            grid.dims,
            _output_attributes(grid, name),
            shape=grid.shape,
            chunks=manifest.blocks.chunk,
            dtype=manifest.recording.dtype(name),
            fill_value=fill_value(name),
        )
    with warnings.catch_warnings():
        # Zarr warns the writer that this is an extension; without it xarray warns every reader.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(store)
    keys = dict.fromkeys([f"{OWN_GROUP}/{METADATA}", METADATA, *sorted(files)])
    return {key: files[key].to_bytes() for key in keys}


def _output_attributes(grid: Grid, name: str) -> dict[str, Any]:
    attributes = grid.model.labels.metadata(name)
    if grid.companions:
        attributes["coordinates"] = " ".join(grid.companions)
    if name == "status":
        attributes["flag_values"] = [NOT_COMPUTED, *attributes["flag_values"]]
        attributes["flag_meanings"] = "not_computed " + attributes["flag_meanings"]
    return attributes
