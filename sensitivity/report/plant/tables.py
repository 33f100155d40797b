"""Tables with a row for each product of a plant."""

import pandas as pd

from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.planning.table_plan import TablePlan
from sensitivity.planning.wording.summary import SHORT_POLICIES
from sensitivity.report.content import ContentBlock, ReportTable

MOST_PRODUCTS = 5000  # in the page's tables and its what-if
_OPEN_ROWS = 15  # as many as one reads at a glance


def money_unit(plan: TablePlan) -> str:
    """The unit of costs and savings, as a header shows it."""
    return SCENARIO_LABELS.quantity("saving").unit(plan.units)


def with_products(plan: TablePlan, columns: dict[str, pd.Series]) -> pd.DataFrame:
    """Put the products' names before some columns, which are indexed by rows of the plan."""
    frame = pd.DataFrame(columns)
    frame.insert(0, "Product", plan.frame["product"][frame.index])
    return frame


def with_products_and_policies(
    plan: TablePlan, columns: dict[str, pd.Series], policies: pd.Series | None = None
) -> pd.DataFrame:
    """Put the products' names and policies before some columns.

    Unless `policies` are given, each is the cheaper of the two that were compared.
    """
    if policies is None:
        policies = plan.frame["policy"]
    frame = with_products(plan, columns)
    names = [SHORT_POLICIES.get(policy, "none") for policy in policies[frame.index]]
    frame.insert(1, "Policy", names)
    return frame


def product_table_blocks(
    name: str,
    title: str,
    frame: pd.DataFrame,
    *,
    folded: bool = False,
    csv_frame: pd.DataFrame | None = None,
) -> list[ContentBlock]:
    """A table of products, cut if it is too long. The list is empty if the table is."""
    if frame.empty:
        return []
    if len(frame) > MOST_PRODUCTS:
        title += f": the first {MOST_PRODUCTS:,} of {len(frame):,}"
    frame = frame.head(MOST_PRODUCTS).reset_index(drop=True)
    if csv_frame is not None:
        csv_frame = csv_frame.head(MOST_PRODUCTS)
    return [
        ReportTable(name, title, frame, folded, digits=3, open_rows=_OPEN_ROWS, csv_frame=csv_frame)
    ]
