"""The paper's example and its feasibility edges, for the tests of single-input methods."""

import sensitivity as sa

BASE = sa.EXAMPLE
# Policy n+1 is feasible while λ/P + x_max·λ/P₁ ≤ 1 − x_max. These solve that for λ and for P₁.
MOST_DEMAND = 0.7 / (1 / 60_000 + 0.3 / 2200)
LEAST_REWORK_RATE = 3400 * 0.3 / (0.7 - 3400 / 60_000)


def solved_output(output, base=BASE, **changes):
    """An output as `solve` gives it, with some inputs changed."""
    return getattr(sa.solve(base.replace(**changes)), output)
