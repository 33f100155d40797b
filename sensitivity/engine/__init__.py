"""Evaluates a model at many points: sweeps, summaries, exports and stores.

Start with `sweep.py`. It reads the axes into a `Grid` (`grid.py`), which `blocks.py` cuts into
pieces for `parallel/` to run. `summarize.py` reduces the blocks to statistics, `export.py` writes
them to one file, and `store/` writes them to a store that can be resumed.
`ties.py` makes inputs follow from others, in sweeps and analyses alike.

This package may import `model_kinds`, `model` and `epq_kernels`, but not `analysis`, `io` or
anything that builds on those.
"""
