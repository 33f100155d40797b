"""Which defect law the cells of a row describe."""

from sensitivity.formatting import listed
from sensitivity.io.products.recognition import DISTRIBUTION
from sensitivity.io.study.values import ProductDistributions
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS, DEFECT_PREFIX
from sensitivity.model.distributions.families import Beta, Constant, Normal, Triangular, Uniform
from sensitivity.planning.group import Rows
from sensitivity.planning.products import Products

# One law of each kind that columns can describe. The columns replace every field but `low`.
_BLANK_DISTRIBUTIONS = {
    distribution.kind: distribution
    for distribution in (
        Constant(0),
        Uniform(0, 0),
        Triangular(0, 0, 0),
        Beta(1, 1, 0, 0),
        Normal(0, 1, 0, 0),
    )
}
_ENDS = {"defect_low", "defect_high"}


def distribution_of(products: Products, rows: Rows, filled: set[str]) -> Distribution | None:
    """The law whose fields the rows replace. None, after a complaint, if they describe none."""
    table = products.table
    columns = {name: column.at for name, column in products.columns.items()}
    default: Distribution | None = products.distributions[rows[0]]

    def complain(name: str | None, complaint: str) -> None:
        table.complain(table.marked(rows), columns.get(name or ""), lambda _: complaint)

    by_product = products.defaults.get("defect")
    has_own = filled or (DISTRIBUTION in columns and products.words[DISTRIBUTION][rows[0]])
    if isinstance(by_product, ProductDistributions) and not has_own:
        if default is None:
            table.complain(
                table.marked(rows),
                None,
                lambda row: (
                    f"{by_product.history.source} has no lots of {products.names[row]!r}. "
                    "Spell it alike in both files, or give the row a defect_rate."
                ),
            )
        return default
    if not products.has_distribution:
        return default

    kind = products.words[DISTRIBUTION][rows[0]] if DISTRIBUTION in columns else ""
    if not kind and DISTRIBUTION in columns and not table.blanks(columns[DISTRIBUTION])[rows].all():
        return None  # its name has been complained of
    kind = kind or _implied_kind(filled, set(columns), default)
    if not kind:
        first = min(
            filled or columns.keys() & {*DEFECT_FIELDS, DISTRIBUTION}, key=columns.__getitem__
        )
        fault = f"No one law follows from {listed(sorted(filled))}" if filled else "It is empty"
        remedy = (
            f"Give defect_rate, or defect_low and defect_high, or {DISTRIBUTION} and its fields"
        )
        complain(first, f"{fault}. {remedy}.")
        return None
    inherits = default is not None and default.kind == kind
    distribution = default if inherits else _BLANK_DISTRIBUTIONS.get(kind)
    if distribution is None:
        complain(
            DISTRIBUTION, f"A row cannot describe the {kind} distribution. Give it in a study."
        )
        return None

    own = [DEFECT_PREFIX + field for field in distribution.numeric_fields]
    stray = sorted(filled.difference(own))
    lacking = [
        name
        for name in own
        if name not in (*filled, "defect_low") and (name in columns or not inherits)
    ]
    for name in stray:
        complain(name, f"A {kind} defect rate has no {name}. Empty the cell, or change the law.")
    for name in lacking:
        complain(name, f"A {kind} defect rate needs {name}. Give it a value.")
    return None if stray or lacking else distribution


def _implied_kind(filled: set[str], columns: set[str], default: Distribution | None) -> str:
    if filled == {"defect_rate"}:
        return Constant.kind
    is_range = bool(filled) and filled <= _ENDS
    if is_range and columns >= _ENDS:
        return Uniform.kind
    # Short of a whole law, the columns vary the study's, as the axes of a sweep do.
    if default and filled and filled <= {DEFECT_PREFIX + field for field in default.numeric_fields}:
        return default.kind
    return Uniform.kind if is_range else ""
