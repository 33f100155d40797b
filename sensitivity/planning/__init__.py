"""Plans every product of a table, each on its own or all on one shared line.

Start at `table_plan.py`, which runs these steps in order:

1. `reading/` turns a table into products, and sorts those into groups that are computed together.
2. `solving/` computes their plans.
3. `result_columns.py` lays the results out as the plan's DataFrame.
4. `wording/` puts the plan into sentences.

`api.py` offers that as `sa.evaluate` and `sa.plan_line`. `writer.py` writes a plan to a file,
`timeline.py` lays out one cycle of a shared line, and `template.py` writes a table to fill in.

The package may import `io`, `analysis`, `engine` and `model`, but not `plot`, `report`, `cli` or
the kernels.
"""
