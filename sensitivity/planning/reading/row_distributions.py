"""Decides which defect distribution the cells of a row describe."""

from sensitivity.formatting import format_list
from sensitivity.io.products.header_meanings import DEFECT_DISTRIBUTION
from sensitivity.io.study.values import ProductDistributions
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS, DEFECT_PREFIX
from sensitivity.model.distributions.families import Beta, Constant, Normal, Triangular, Uniform
from sensitivity.planning.reading.products import Products
from sensitivity.planning.reading.row_group import Positions

# One distribution of each kind that columns can describe. A row must replace every field but `low`.
_TEMPLATES = {
    distribution.kind: distribution
    for distribution in (
        Constant(0),
        Uniform(0, 0),
        Triangular(0, 0, 0),
        Beta(1, 1, 0, 0),
        Normal(0, 1, 0, 0),
    )
}
_RANGE_ENDS = {"defect_low", "defect_high"}


def defect_inputs_of(distribution: Distribution) -> list[str]:
    """The names that a distribution's fields have as inputs, such as defect_high."""
    return [DEFECT_PREFIX + field for field in distribution.numeric_fields]


def find_distribution(products: Products, rows: Positions, filled: set[str]) -> Distribution | None:
    """The distribution whose fields a group of rows replaces with its own numbers.

    Args:
        filled: The defect inputs that these rows fill in.

    Returns:
        None if the rows describe no distribution. An error has then been recorded.
    """
    from_study: Distribution | None = products.study_distributions[rows[0]]
    named_kind = (
        products.choices[DEFECT_DISTRIBUTION][rows[0]]
        if DEFECT_DISTRIBUTION in products.columns
        else ""
    )

    study_defect = products.study_values.get("defect")
    if isinstance(study_defect, ProductDistributions) and not (filled or named_kind):
        if from_study is None:
            _report_missing_history(products, rows, study_defect)
        return from_study
    if not products.has_defect_columns:
        return from_study

    kind = named_kind or _infer_kind(products, rows, filled, from_study)
    if not kind:
        return None
    varies_study = from_study is not None and from_study.kind == kind
    distribution = from_study if varies_study else _TEMPLATES.get(kind)
    if distribution is None:
        message = f"A row cannot describe the {kind} distribution. Give it in a study."
        _add_error(products, rows, DEFECT_DISTRIBUTION, message)
        return None

    inputs = defect_inputs_of(distribution)
    stray = sorted(filled.difference(inputs))
    # A field that has no column at all may come from the study, but a blank cell may not.
    required = [name for name in inputs if name in products.columns or not varies_study]
    lacking = [name for name in required if name not in filled and name != "defect_low"]
    for name in stray:
        message = f"A {kind} defect rate has no {name}. Empty the cell, or change the law."
        _add_error(products, rows, name, message)
    for name in lacking:
        _add_error(products, rows, name, f"A {kind} defect rate needs {name}. Give it a value.")
    return None if stray or lacking else distribution


def _infer_kind(
    products: Products, rows: Positions, filled: set[str], from_study: Distribution | None
) -> str | None:
    """The kind of distribution for rows that name none. If it is None, an error says why."""
    columns = products.columns
    if (
        DEFECT_DISTRIBUTION in columns
        and not products.table.blank_mask(columns[DEFECT_DISTRIBUTION].position)[rows].all()
    ):
        return None  # they name an unknown kind, which is an error already

    if filled == {"defect_rate"}:
        return Constant.kind
    is_range = bool(filled) and filled <= _RANGE_ENDS
    if is_range and columns.keys() >= _RANGE_ENDS:
        return Uniform.kind
    # Short of a whole distribution, the columns vary the study's, as the axes of a sweep do.
    if from_study and filled and filled <= set(defect_inputs_of(from_study)):
        return from_study.kind
    if is_range:
        return Uniform.kind

    at_fault = filled or columns.keys() & {*DEFECT_FIELDS, DEFECT_DISTRIBUTION}
    leftmost = min(at_fault, key=lambda name: columns[name].position)
    fault = f"No one law follows from {format_list(sorted(filled))}" if filled else "It is empty"
    remedy = (
        f"Give defect_rate, or defect_low and defect_high, or {DEFECT_DISTRIBUTION} and its fields"
    )
    _add_error(products, rows, leftmost, f"{fault}. {remedy}.")
    return None


def _report_missing_history(
    products: Products, rows: Positions, study_defect: ProductDistributions
) -> None:
    def explain(row: int) -> str:
        return (
            f"{study_defect.history.source} has no lots of {products.names[row]!r}. "
            "Spell it alike in both files, or give the row a defect_rate."
        )

    products.table.add_errors(products.table.row_mask(rows), None, explain)


def _add_error(products: Products, rows: Positions, name: str, message: str) -> None:
    """Record an error for these rows, in the column of the input `name` if it has one."""
    column = products.columns[name].position if name in products.columns else None
    products.table.add_errors(products.table.row_mask(rows), column, lambda _: message)
