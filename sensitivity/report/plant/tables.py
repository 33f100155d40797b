"""Tables with a row for each product of a plant."""

import pandas as pd

from sensitivity.planning.summary import SHORT_POLICIES
from sensitivity.planning.table_plan import TablePlan
from sensitivity.report.content import Block, Table

MOST_PRODUCTS = 5000  # in the page's tables and its what-if
_MOST_OPEN = 15


def with_products(plan: TablePlan, columns: dict[str, pd.Series]) -> pd.DataFrame:
    """The columns, which some rows of the plan index, behind the names of those products."""
    table = pd.DataFrame(columns)
    table.insert(0, "Product", plan.frame["product"][table.index])
    return table


def with_policies(
    plan: TablePlan, columns: dict[str, pd.Series], policies: pd.Series | None = None
) -> pd.DataFrame:
    """The same, with each product's policy: by default the cheaper of the two compared."""
    table = with_products(plan, columns)
    shown = (plan.frame["policy"] if policies is None else policies)[table.index]
    table.insert(1, "Policy", [SHORT_POLICIES.get(policy, "none") for policy in shown])
    return table


def product_table(
    name: str,
    title: str,
    frame: pd.DataFrame,
    *,
    folded: bool = False,
    for_programs: pd.DataFrame | None = None,
) -> list[Block]:
    """Open as far as one reads at a glance. An empty one is left out."""
    if frame.empty:
        return []
    if len(frame) > MOST_PRODUCTS:
        title += f": the first {MOST_PRODUCTS:,} of {len(frame):,}"
    shown = frame.head(MOST_PRODUCTS).reset_index(drop=True)
    written = None if for_programs is None else for_programs.head(MOST_PRODUCTS)
    return [Table(name, title, shown, folded, 3, open_rows=_MOST_OPEN, for_programs=written)]
