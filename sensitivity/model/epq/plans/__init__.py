"""The cheapest plan that a plant's limits allow: a policy, installments and a whole lot size.

Start with `recommend.py`, which answers for one scenario. It and the planner of whole tables both
use `BestPlans`, which handles many products at once. That builds on `branch_and_bound.py` for the
search, and on `binding_limits.py` for what the limits cost. `wording.py` puts a plan into words.

The formulas are in `epq_kernels.plan_formulas`. This package may import whatever `epq/` may.
"""
