"""The report on a user's function, or on a stored sweep of one.

Start at `report.py`, which lists the sections. This package builds on the report's shared modules,
and imports nothing from `epq/` or `plant/`.
"""
