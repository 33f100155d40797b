"""The report on one product under the built-in model.

Start at `report.py`, which lists the sections. `context.py` holds the results on the two policies,
and `plan_context.py` those on a recommended plan. This package builds on the report's shared
modules, and imports nothing from `user/` or `plant/`.
"""
