"""The built-in model: the economic production quantity (EPQ) with rework, scrap and shipments.

Start with `scenario.py`, which holds the inputs, and `solve.py`, which compares the two policies.
`parameters.py` and `outputs.py` are the tables of names. `scenario_model.py` makes a scenario a
`Model` for sweeps and analyses, and `plans/` finds the cheapest plan within a plant's limits.

The cost formulas are not here but in `epq_kernels.formulas`, and docs/model.md explains them. This
package may import those and the rest of `sensitivity.model`, except `user/`.
"""
