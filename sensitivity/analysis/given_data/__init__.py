"""Given-data methods: they analyse a table of runs that exist already, and never call a model.

Start with `ranking.py` (`rank_inputs`) or `region.py` (`find_region`). Both read their table with
`runs.py`, and ask `design.py` how its runs were laid out. The statistics are in `first_order.py`,
`pawn.py` and `prim.py`.

This package may import any other part of `analysis`, the engine and the model.
"""
