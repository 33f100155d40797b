"""Sweeps on disk: a Zarr store that can be resumed. docs/large-sweeps.md has the format."""

from sensitivity.engine.store.manifest import is_store
from sensitivity.engine.store.read import open_sweep
from sensitivity.engine.store.write import sweep_to_store

__all__ = ["is_store", "open_sweep", "sweep_to_store"]
