"""Finds where a plan fails: a few plain limits that hold most of the bad cases."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sensitivity.analysis.given_data import region_wording
from sensitivity.analysis.given_data.boxes import (
    ALL_BUT,
    LOWER,
    UPPER,
    Box,
    BoxLimit,
    fisher_p_value,
    limited_inputs,
)
from sensitivity.analysis.given_data.clusters import (
    Clustering,
    connected_groups,
    outermost,
    variance_of_sum,
)
from sensitivity.analysis.given_data.columns import InputColumns, RunMask
from sensitivity.analysis.given_data.design import TableDesign
from sensitivity.analysis.given_data.prim import PrimSearch
from sensitivity.analysis.given_data.runs import RunTable
from sensitivity.analysis.results import (
    DatasetWithConclusion,
    result_variable,
    text_variable,
    variables_with_bounds,
)
from sensitivity.analysis.sampling.probabilities import CONFIDENCE, CRITICAL_Z
from sensitivity.analysis.sampling.uncertain_inputs import check_seed
from sensitivity.errors import InputError, check_count, warn
from sensitivity.formatting import format_count, format_list
from sensitivity.values import ValidRange, as_number, as_share

_MOST_HALVED_CLUSTERINGS = 2  # each crossed clustering that is halved also halves the runs in use
# A region stands if the runs held out confirm it at this p-value,
_SIGNIFICANCE = 0.01
# and if its share of the cases exceeds its share of the other runs by this much.
_LEAST_CONTRAST = 0.2
_VALID_COVERAGE = ValidRange(0.01, 1, "a share from 0.01 to 1")


class _HoldoutSplit(NamedTuple):
    """The runs that find the limits, and those that judge them. Some runs may do neither."""

    is_training: RunMask
    is_held_out: RunMask
    clusterings: list[Clustering]  # those that have enough clusters to be split between the two


def find_region(
    table: Any,
    cases: Any,
    *,
    inputs: str | Iterable[str] | None = None,
    coverage: float | None = None,
    max_inputs: int | None = None,
    label: str | None = None,
    seed: int | None = 0,
) -> DatasetWithConclusion:
    """Find limits on a few inputs that hold most of the bad cases, by PRIM.

    Half of the runs find the limits, and the other half judges them. Where runs share their
    values, as those of one scenario do, the halves share none.

    Args:
        table: A DataFrame with a row for each run, a sweep, or the result of `propagate`.
        cases: True for each bad run, as in `table.saving < 0`; or the name of such a column.
        inputs: The columns that may get limits. By default all but those known as results.
        coverage: Find the densest region with this share of the cases. By default, coverage and
            density are balanced.
        max_inputs: The greatest number of inputs that may get limits.
        label: What the cases are, to begin a sentence: "Policy n+1 is infeasible".

    Returns:
        A dataset that prints as a sentence. `low` and `high` lie along `parameter`, and are
        infinite on an open side. `coverage` is the share of the cases that is inside, and
        `density` the share of the runs inside that are cases. Without a region, `parameter` is
        empty and the attribute `verdict` says why. docs/decisions.md lists the rest.
    """
    runs = RunTable(table)
    seed = check_seed(seed)
    # The column that the cases come from, if any. A test such as `table.saving < 0` keeps its name.
    source = str(cases if isinstance(cases, str) else getattr(cases, "name", None))
    is_case = _read_cases(runs, cases)
    columns = runs.read_inputs(inputs, source)
    if inputs is None and len(columns) > 1:  # a copy of the cases would tell nothing
        columns = {
            name: column for name, column in columns.items() if (column.values != is_case).any()
        }
    coverage = _check_coverage(coverage)
    max_inputs = len(columns) if max_inputs is None else check_count("max_inputs", max_inputs)
    if not isinstance(label, str | None):
        raise InputError(f"label is {label!r:.60}, but must be text, such as 'The plan fails'.")

    clusterings = TableDesign(runs, columns).holdout_clusterings
    search = PrimSearch(columns, is_case, coverage, clusterings)
    split = _split_runs(is_case, clusterings, seed)
    box, verdict = _find_and_judge(search, split, max_inputs)

    result = _label_region(box, search, split).assign_attrs(
        runs.attributes,
        verdict=verdict,
        label=label or "",
        row=runs.row_noun,
        seed=seed,
        confidence=CONFIDENCE,
    )
    result.attrs["conditions"] = region_wording.describe_limits(result, runs)

    warnings = region_wording.few_cluster_warnings(runs, clusterings, limited_inputs(box))
    for warning in warnings:
        warn(warning)
    sentences = [region_wording.describe_verdict(result), *warnings]
    if box and split.clusterings:
        sentences.append(region_wording.note_whole_groups(runs, clusterings))
    if verdict == "no region":
        sentences += region_wording.notes_on_missed_region(runs, clusterings, is_case)
    if source in runs:
        sentences += region_wording.notes_on_empty_cells(runs, source, is_case)
        if verdict == "no region" and source not in columns and inputs is None:
            sentences.append(region_wording.note_unlimited_source(source))
    return DatasetWithConclusion.from_result(result, *sentences)


def _read_cases(runs: RunTable, given: Any) -> RunMask:
    """Read the cases as one truth value for each run, in the order of the table."""
    rows = runs.frame.index
    if isinstance(given, str):
        given = runs.column(given)
    if isinstance(given, xr.DataArray) and set(given.dims) == set(rows.names):
        given = given.transpose(*rows.names).to_series()
    if isinstance(given, pd.Series) and not given.index.equals(rows):
        if not (given.index.is_unique and rows.isin(given.index).all()):
            raise InputError("cases has other rows than the table. Compute it from the same table.")
        given = given.reindex(rows)
    values = np.asarray(given)
    if values.shape != (len(runs),):
        raise InputError(
            f"cases has the shape {values.shape}, but needs a value for each of the "
            f"{format_count(len(runs), 'run')}, as in cases=table.saving < 0."
        )
    is_invalid = ~pd.Series(values).isin([0, 1, True, False]).to_numpy()
    if is_invalid.any():
        raise InputError(
            f"cases holds {values[is_invalid].tolist()[0]!r:.60}, but must be True or False for "
            "each run, as in cases=table.saving < 0. Fill any gaps, as with .fillna(False)."
        )
    return values.astype(bool)


def _check_coverage(given: object) -> float | None:
    if given is None:
        return None
    return float(_VALID_COVERAGE.check("coverage", as_number("coverage", as_share(given))))


def _split_runs(is_case: RunMask, clusterings: Sequence[Clustering], seed: int) -> _HoldoutSplit:
    """Split the runs at random into halves that share no cluster, and are alike in their cases."""
    generator = np.random.default_rng(seed)
    splittable = [clustering for clustering in clusterings if not clustering.has_too_few]
    if not splittable:
        is_held_out = _stratified_half(is_case, generator)
        return _HoldoutSplit(~is_held_out, is_held_out, splittable)

    groups = connected_groups(outermost(splittable))
    # Crossed clusterings link the runs into too few groups, so each is halved by itself. A run
    # whose clusters then fall on different sides is left out.
    to_halve = outermost(splittable)[:_MOST_HALVED_CLUSTERINGS] if groups.has_too_few else [groups]
    in_held_out_cluster = []
    for clustering in to_halve:
        is_cluster_held_out = _stratified_half(clustering.means_by_cluster(is_case), generator)
        in_held_out_cluster.append(is_cluster_held_out[clustering.cluster_of_run])
    is_training = np.asarray(~np.any(in_held_out_cluster, axis=0))
    is_held_out = np.asarray(np.all(in_held_out_cluster, axis=0))
    return _HoldoutSplit(is_training, is_held_out, splittable)


def _stratified_half(scores: NDArray[Any], generator: np.random.Generator) -> NDArray[np.bool_]:
    """Choose a random half of some items, with as many high scores as the other half."""
    shuffled = generator.permutation(len(scores))
    by_score = shuffled[np.argsort(scores[shuffled], kind="stable")]
    is_chosen = np.zeros(len(scores), bool)
    is_chosen[by_score[::2]] = True
    return is_chosen


def _find_and_judge(search: PrimSearch, split: _HoldoutSplit, max_inputs: int) -> tuple[Box, str]:
    """Find a box in the training runs, and give the verdict. Without a region the box is empty."""
    is_case = search.is_case
    if is_case.all():
        return [], "all cases"
    if not is_case.any():
        return [], "no cases"
    if min(is_case.sum(), (~is_case).sum()) < region_wording.FEWEST_CASES:
        return [], "too few"
    for half in (split.is_training, split.is_held_out):
        if is_case[half].all() or not is_case[half].any():
            return [], "no region"

    box = search.select(split.is_training).find_box(max_inputs)
    verdict = _judge_box(box, search.select(split.is_held_out))
    if verdict == "no region":
        return [], verdict
    return box, verdict


def _judge_box(box: Box, held_out: PrimSearch) -> str:
    """Give the verdict on a box, from runs that had no part in finding it."""
    is_case = held_out.is_case
    is_inside = held_out.runs_inside(box)
    coverage = is_inside[is_case].mean()
    contrast = coverage - is_inside[~is_case].mean()
    least_contrast = _LEAST_CONTRAST
    if held_out.target_coverage:
        least_contrast = min(least_contrast, held_out.target_coverage / 2)

    p_value = fisher_p_value(is_case, is_inside)
    if box and held_out.clusterings:
        # At least one limit must hold up among its own clusters, with Bonferroni's correction.
        best_p_value = min(held_out.p_value_of_limit(limit, box) for limit in box)
        p_value = max(p_value, len(box) * best_p_value)
    if contrast < least_contrast or p_value > _SIGNIFICANCE:
        return "no region"
    return "found" if coverage > 0.5 else "partial"


def _held_out_share(is_hit: RunMask, among: RunMask, split: _HoldoutSplit) -> tuple[float, ...]:
    """The share of hits among some of the runs held out, and its bounds by Wilson's interval."""
    is_counted = among & split.is_held_out
    hits = is_hit[is_counted]
    share = float(hits.mean())
    clusterings = [clustering.select(is_counted) for clustering in split.clusterings]
    adjustment = CRITICAL_Z**2 / _effective_sample_size(hits, clusterings)  # z²/n
    centre = (share + adjustment / 2) / (1 + adjustment)
    margin = math.sqrt(adjustment * (share * (1 - share) + adjustment / 4)) / (1 + adjustment)
    low = max(min(centre - margin, share), 0)
    high = min(max(centre + margin, share), 1)
    return share, low, high


def _effective_sample_size(hits: RunMask, clusterings: Sequence[Clustering]) -> float:
    """The number of independent runs that these are worth: their number over the design effect."""
    run_count = float(len(hits))
    if not clusterings:
        return run_count
    share = float(hits.mean())
    if 0 < share < 1:
        return share * (1 - share) * run_count**2 / variance_of_sum(hits.astype(float), clusterings)
    # Runs that all agree show no design effect, so each cluster counts as one.
    return min(clustering.cluster_count for clustering in clusterings)


def _label_region(box: Box, search: PrimSearch, split: _HoldoutSplit) -> xr.Dataset:
    """The variables of the result."""
    is_case = search.is_case
    if box:
        is_inside = search.runs_inside(box)
        coverage = _held_out_share(is_inside, among=is_case, split=split)
        density = _held_out_share(is_case, among=is_inside, split=split)
    else:
        is_inside = np.zeros(len(is_case), bool)
        coverage = density = math.nan, math.nan, math.nan

    limited = limited_inputs(box)
    thresholds = {(limit.name, limit.side): limit.threshold for limit in box}
    lows = [thresholds.get((name, LOWER), -np.inf) for name in limited]
    highs = [thresholds.get((name, UPPER), np.inf) for name in limited]
    values = np.reshape(
        [search.inputs[name].values for name in limited], (len(limited), len(is_case))
    )
    label_is_inside = _mark_labels_inside(box, search.inputs)
    categories = []
    for name in limited:
        marks = label_is_inside.get(name, {})
        categories.append(format_list((label for label in marks if marks[label]), "or"))

    return xr.Dataset(
        {
            "low": result_variable("parameter", lows, "At least"),
            "high": result_variable("parameter", highs, "At most"),
            "categories": text_variable("parameter", categories, "Labels that are inside"),
            **variables_with_bounds("coverage", (), coverage, "Share of the cases that is inside"),
            **variables_with_bounds("density", (), density, "Share of cases among the runs inside"),
            "case_share": result_variable((), is_case.mean(), "Share of cases among all runs"),
            "value": result_variable(
                ("parameter", "run"), values, "Input's value, or its label's rank"
            ),
            "is_case": result_variable("run", is_case, "The run is a case"),
            "is_inside": result_variable("run", is_inside, "The run keeps every limit"),
            "is_held_out": result_variable("run", split.is_held_out, "The run judged the limits"),
        },
        {"parameter": text_variable("parameter", limited)},
        {"category_labels": json.dumps(label_is_inside)},
    )


def _mark_labels_inside(box: Box, inputs: InputColumns) -> dict[str, dict[str, bool]]:
    """For each limited input that holds labels, tell of each label whether it is inside."""
    marks = {}
    for name in limited_inputs(box):
        if categories := inputs[name].categories:
            marks[name] = {
                label: BoxLimit(name, ALL_BUT, position) not in box
                for position, label in enumerate(categories)
            }
    return marks
