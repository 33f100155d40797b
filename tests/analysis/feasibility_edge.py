"""Ranges that cross the edge of the example's feasibility."""

# docs/model.md, "Feasibility": policy n+1 needs λ/P + x_max·λ/P₁ ≤ 1 − x_max. In the example,
# P = 60,000, P₁ = 2,200 and x_max = 0.3.
HIGHEST_DEMAND = 0.7 / (1 / 60_000 + 0.3 / 2200)
RISKY = {"demand": (3000, 5000), "setup_cost": (15_000, 25_000)}
RISKY_SHARE = (5000 - HIGHEST_DEMAND) / 2000  # of the draws that are infeasible
