"""What `find_region` says: its limits, its verdict, and the reasons to be careful with it."""

import math
from collections.abc import Container, Sequence

import xarray as xr

from sensitivity.analysis.given_data.clusters import Clustering, outermost
from sensitivity.analysis.given_data.columns import RunMask
from sensitivity.analysis.given_data.runs import RunTable
from sensitivity.formatting import (
    format_count,
    format_first_few,
    format_list,
    format_number,
    format_percent,
)

FEWEST_CASES = 10  # that a search takes; it takes as many other runs too
_AMPLE_CASES = 100  # with fewer cases or fewer other runs, a real region can be missed
_LIMIT_DIGITS = 12


def describe_limits(result: xr.Dataset, table: RunTable) -> str:
    """The limits in words, such as "demand is above 3,400 and site is N or W"."""
    conditions = []
    for name in result["parameter"].values:
        verb = "are" if name == "installments" else "is"
        values_inside = _describe_values_inside(result.sel(parameter=name))
        conditions.append(f"{table.in_sentence(name)} {verb} {values_inside}")
    return format_list(conditions)


def _describe_values_inside(of_input: xr.Dataset) -> str:
    if categories := of_input["categories"].item():
        return str(categories)
    low, high = float(of_input["low"]), float(of_input["high"])
    low_text, high_text = format_number(low, _LIMIT_DIGITS), format_number(high, _LIMIT_DIGITS)
    if math.isfinite(low) and math.isfinite(high):
        return low_text if low == high else f"from {low_text} to {high_text}"
    # A run on a limit is inside. That needs saying only if there is such a run.
    if high == math.inf:
        has_run_on_limit = (of_input["value"] == low).any()
        return f"at least {low_text}" if has_run_on_limit else f"above {low_text}"
    has_run_on_limit = (of_input["value"] == high).any()
    return f"at most {high_text}" if has_run_on_limit else f"below {high_text}"


def describe_verdict(result: xr.Dataset) -> str:
    """Say where the cases lie, or why that cannot be told."""
    verdict = result.attrs["verdict"]
    label = result.attrs["label"] or "The bad case occurs"
    runs = f"{result.attrs['row']}s"
    run_count = result.sizes["run"]
    case_count = int(result["is_case"].sum())
    case_share = format_percent(float(result["case_share"]))
    if verdict in ("no cases", "all cases"):
        how_many = "all" if case_count else "none"
        return f"{label} in {how_many} of the {run_count:,} {runs}, so there is no region to find."
    if verdict == "too few":
        return (
            f"{label} in {case_count:,} of the {run_count:,} {runs}. Finding a region takes at "
            f"least {FEWEST_CASES} such cases, and {FEWEST_CASES} other {runs}."
        )
    if verdict == "no region":
        return f"{label} in {case_share} of all {runs}, but no plain limits set those apart."

    conditions = result.attrs["conditions"]
    if verdict == "partial":
        opening = f"{label} often when {conditions}, but most of the cases lie elsewhere."
    else:
        opening = f"{label} mostly when {conditions}."
    coverage = format_percent(float(result["coverage"]))
    density = format_percent(float(result["density"]))
    held_out_count = int(result["is_held_out"].sum())
    return (
        f"{opening} That region holds {coverage} of the {runs} in which this happens. It happens "
        f"in {density} of the {runs} inside, against {case_share} of all {runs}. The region was "
        f"judged on {held_out_count:,} {runs} that were not used to find it."
    )


def few_cluster_warnings(
    table: RunTable, clusterings: Sequence[Clustering], limited_inputs: Container[str]
) -> list[str]:
    """A warning for each clustering that has a limit on one of its inputs, but too few clusters."""
    return [
        f"The {len(table):,} {table.row_noun}s repeat only "
        f"{clustering.describe(table.in_sentence)}, so a limit on one of those may stand for "
        "another, and is judged too kindly."
        for clustering in clusterings
        if clustering.has_too_few and any(name in limited_inputs for name in clustering.inputs)
    ]


def note_whole_groups(table: RunTable, clusterings: Sequence[Clustering]) -> str:
    """Say that clusters stayed whole when runs were held out."""
    return f"{_describe_sharing(table, clusterings)}, so they were split in whole groups."


def notes_on_missed_region(
    table: RunTable, clusterings: Sequence[Clustering], is_case: RunMask
) -> list[str]:
    """Say why a real region may have been missed, if there is a reason."""
    if clusterings:
        sharing = _describe_sharing(table, clusterings)
        return [f"{sharing}, and too few of those may hold cases to show such limits."]
    if min(is_case.sum(), (~is_case).sum()) < _AMPLE_CASES:
        return [f"There may be too few {table.row_noun}s to show such limits."]
    return []


def notes_on_empty_cells(table: RunTable, source: str, is_case: RunMask) -> list[str]:
    """Count the runs that are no cases, but have no value in the column that gave the cases."""
    count = (table.column(source).isna() & ~is_case).sum()
    if count == 0:
        return []
    runs = format_count(count, table.row_noun)
    return [f"Without a value of {source}, so not among the cases: {runs}."]


def note_unlimited_source(source: str) -> str:
    """Say that the column that gave the cases was not searched."""
    return f"The cases come from {source}, so it gets no limit unless inputs names it."


def _describe_sharing(table: RunTable, clusterings: Sequence[Clustering]) -> str:
    shared = [clustering.describe(table.in_sentence) for clustering in outermost(clusterings)]
    return f"The {table.row_noun}s share {format_first_few(shared, len(shared), most=2)}"
