"""Sweeps on disk, as Zarr stores that can be resumed. docs/large-sweeps.md has the format.

Start with `write.py` and `read.py`. `manifest.py` says which sweep a store holds, `chunks.py` and
`metadata.py` make its files, `locks.py` admits one writer at a time, and `folders.py` hides whether
it lies on a disk or behind a URL. This package may import the rest of the engine, and whatever the
engine may import.
"""

from sensitivity.engine.store.manifest import is_store
from sensitivity.engine.store.read import open_sweep
from sensitivity.engine.store.write import sweep_to_store

__all__ = ["is_store", "open_sweep", "sweep_to_store"]
