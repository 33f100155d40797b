"""Random scenarios and grids for property tests."""

import numpy as np
from hypothesis import strategies as st

import sensitivity as sa

# One defect distribution of each built-in family.
DISTRIBUTIONS = {
    "constant": sa.Constant(0.12),
    "uniform": sa.Uniform(0.02, 0.3),
    "triangular": sa.Triangular(0, 0.05, 0.3),
    "beta": sa.Beta(0.6, 2, 0.01, 0.3),
    "normal": sa.Normal(0.1, 0.08, 0, 0.3),
    "empirical": sa.Empirical([0, 0.05, 0.25], [3, 2, 1]),
}

# The ranges are wide enough for a grid to meet every feasibility status.
AXIS_RANGES = {
    "demand": (500, 12_000),
    "production_rate": (4000, 90_000),
    "rework_rate": (900, 30_000),
    "setup_cost": (0, 50_000),
    "unit_cost": (0, 200),
    "rework_cost": (0, 90),
    "holding_cost": (1, 50),
    "rework_holding_cost": (0, 80),
    "shipment_cost": (50, 9000),
    "unit_shipping_cost": (0, 2),
    "customer_holding_cost": (0, 150),
    "lot_size": (200, 9000),
    "scrap_share": (0, 1),
    "rework_failure_share": (0, 1),
    "defect_high": (0.03, 0.5),
    "defect_low": (0, 0.02),
}

comparisons = st.sampled_from(["same_shipments", "same_installments", "best"])


@st.composite
def scenarios(draw):
    """A scenario in which both policies are feasible, each at its own best lot size."""
    costs = {
        name: draw(st.integers(*AXIS_RANGES[name])) for name in AXIS_RANGES if name.endswith("cost")
    }
    return sa.EXAMPLE.replace(
        **costs,
        demand=draw(st.integers(1, 4000)),
        rework_rate=draw(st.integers(2000, 50_000)),
        installments=draw(st.integers(1, 12)),
        defect=draw(st.sampled_from(list(DISTRIBUTIONS.values()))),
        expectation=draw(st.sampled_from(["paper", "exact"])),
        compare=draw(comparisons),
    )


@st.composite
def grids(draw, most_points=20_000):
    """Axes in any order, some shorter and some longer than a processor's vector."""
    names = draw(
        st.lists(
            st.sampled_from([*AXIS_RANGES, "installments"]), min_size=1, max_size=5, unique=True
        )
    )
    axes = {}
    room = most_points
    for name in names:
        length = min(room, draw(st.sampled_from([1, 2, 3, 7, 16, 50, 257, 600])))
        room //= length
        if name == "installments":
            axes[name] = np.arange(1, length + 1)
        else:
            axes[name] = np.linspace(*AXIS_RANGES[name], length)
    return axes
