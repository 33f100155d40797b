"""Runs a task for each block's number, on local threads or on a Dask cluster.

Start with `schedulers.py`, which chooses between `threads.py` and `cluster.py`. Either gives the
results in order. This package knows nothing of grids or models, and imports no other part of the
engine.
"""
