"""What `rank_inputs` says: its findings, its warnings, and its notes on reading the shares."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity.analysis.given_data.clusters import Clustering
from sensitivity.analysis.given_data.design import DesignKind, TableDesign
from sensitivity.analysis.given_data.first_order import IndexEstimate
from sensitivity.analysis.given_data.runs import RunTable
from sensitivity.analysis.variance.estimators import OutputMoments
from sensitivity.analysis.variance.tails import HEAVY_TAIL_WARNING, is_heavy_tailed
from sensitivity.formatting import (
    format_count,
    format_first_few,
    format_list,
    format_number,
    format_percent,
)
from sensitivity.values import Floats

_NEGLIGIBLE_SHARE = 0.01  # of the variance
_LARGE_SHARE = 0.15
_WEAK_CORRELATION = 0.1
_MOST_NAMED = 3  # of the leading inputs, and of the correlated pairs


def describe_ranking(result: xr.Dataset, design: TableDesign) -> list[str]:
    """Say which inputs explain the output, and which show no effect."""
    table = design.table
    output = table.in_sentence(result.attrs["output"])
    if output != result.attrs["output"]:  # a label takes an article, but a column's name does not
        output = f"the {output}"
    opening = _describe_runs(result, table)
    if result["pawn"].isnull().all():
        return [f"{opening}, {output} is constant, so no input has an index."]

    rows = result.to_dataframe().rename(index=table.in_sentence)
    explains_variance = rows["S1"] > rows["S1_noise"]
    shifts_distribution = rows["pawn"] > rows["pawn_noise"]
    # Nothing can be said for or against the inputs of too few clusters.
    undecided = [
        table.in_sentence(name)
        for clustering in design.clusterings
        if clustering.has_too_few
        for name in clustering.inputs
    ]

    leaders = [
        f"{label} ({format_percent(share)})"
        for label, share in rows["S1"][explains_variance][:_MOST_NAMED].items()
    ]
    if leaders:
        sentences = [
            f"{opening}, the variance of {output} is explained most by {format_list(leaders)}."
        ]
    else:
        verb = "is shown to explain" if undecided else "explains"
        sentences = [f"{opening}, no input alone {verb} any of the variance of {output}."]

    by_pawn_only = [
        f"{label} (PAWN {format_number(index, 2)})"
        for label, index in rows["pawn"][shifts_distribution & ~explains_variance].items()
    ]
    if by_pawn_only:
        shown = format_first_few(by_pawn_only, len(by_pawn_only))
        sentences.append(f"Above the noise by PAWN only: {shown}.")

    below_noise = rows.index[~explains_variance & ~shifts_distribution]
    below_noise = below_noise.difference(undecided, sort=False)
    sentences += _describe_inputs_below_noise(below_noise, rows["S1_high"], design)

    shared = [
        clustering.describe(table.in_sentence)
        for clustering in design.clusterings
        if not clustering.has_too_few
    ]
    if shared:
        sentences.append(
            f"The {table.row_noun}s share {', and '.join(shared)}. The bounds and the noise count "
            "those."
        )
    return sentences


def _describe_runs(result: xr.Dataset, table: RunTable) -> str:
    """The opening of the first sentence, such as "Over 7,900 runs"."""
    run_count = result.attrs["runs"]
    point_count = result.attrs["points"]
    opening = f"Over {format_count(run_count, table.row_noun)}"
    if left_out := result.attrs["left_out"]:
        opening += f" with a value, leaving out {left_out:,} without"
    if point_count < run_count:
        opening += f", taken as the means of the {point_count:,} points that they repeat"
    return opening


def _describe_inputs_below_noise(
    labels: pd.Index, upper_bounds: pd.Series, design: TableDesign
) -> list[str]:
    """Name the inputs that show no effect, and those of them that may have a large one even so."""
    if labels.empty:
        return []
    shown = format_first_few(labels, len(labels))
    sentences = [f"No more than an input without effect would show: {shown}."]
    upper_bounds = upper_bounds[labels]
    not_ruled_out = upper_bounds.index[upper_bounds > _LARGE_SHARE]
    # The bounds are those of random runs. The noise of planned runs is far below them.
    if len(not_ruled_out) and not design.kind.is_planned:
        sentences.append(
            f"But the {design.table.row_noun}s are too few to rule out up to "
            f"{format_percent(upper_bounds.max())} for "
            f"{format_first_few(not_ruled_out, len(not_ruled_out))}."
        )
    return sentences


def reliability_warnings(design: TableDesign, output: str, centred: Floats) -> list[str]:
    """The reasons why the shares may mislead: too few clusters, or heavy tails."""
    table = design.table
    warnings = []
    for clustering in design.clusterings:
        # Clusters that share every input are replications, which are dealt with beforehand.
        are_whole_points = len(clustering.inputs) == len(design.inputs)
        if clustering.has_too_few and not are_whole_points:
            share = min(1, clustering.means_by_run(centred).var() / centred.var())
            warnings.append(
                f"The {table.row_noun}s hold only {clustering.describe(table.in_sentence)}. Those "
                f"explain {format_percent(share)} of the variance, but are too few to tell which "
                "of these inputs does."
            )
    moments = OutputMoments.from_deviations(centred)
    if not design.kind.is_orthogonal and is_heavy_tailed(moments, len(centred)):
        unreliable = HEAVY_TAIL_WARNING.format(table.in_sentence(output))
        warnings.append(f"{unreliable} PAWN does not suffer from that.")
    return warnings


def notes_on_shares(
    design: TableDesign,
    output_values: Floats,
    shares: Sequence[IndexEstimate],
    *,
    has_lost_runs: bool,
) -> list[str]:
    """What a reader must know of the runs in order to read their first-order indices rightly."""
    notes = _note_replications(design, output_values)
    if design.is_one_at_a_time:
        notes.append(
            "The design moves one input at a time, so the shares hold only around its base point, "
            "and PAWN shows nothing."
        )
    elif has_lost_runs or not design.kind.is_planned:
        notes += _note_correlations(design, shares)
    return notes


def notes_on_confounding(design: TableDesign) -> list[str]:
    """Say so if the design can confound an interaction with a main effect."""
    if design.kind is not DesignKind.ORTHOGONAL_ARRAY:
        return []
    return [
        "The design is balanced but no full grid, so an interaction of inputs can count as the "
        "effect of another."
    ]


def _note_replications(design: TableDesign, output_values: Floats) -> list[str]:
    """Give the share of the variance that lies within repeated points, unless it is negligible.

    Points that recur by design or by chance have not been averaged, so they keep that variance.
    """
    point_means = Clustering.from_codes(design.points).means_by_run(output_values)
    share = float(np.var(output_values - point_means) / np.var(output_values))
    if share < _NEGLIGIBLE_SHARE:
        return []
    return [
        f"The shares are of all the variance, {format_percent(share)} of which lies between "
        f"{design.table.row_noun}s with the same values of these inputs."
    ]


def _note_correlations(design: TableDesign, shares: Sequence[IndexEstimate]) -> list[str]:
    """Name the correlated pairs among the inputs that explain the output.

    One input of such a pair may explain it only through the other.
    """
    table = design.table
    explaining = {
        name: column.values
        for (name, column), share in zip(design.inputs.items(), shares, strict=True)
        if share.value > share.noise
    }
    pairs = []
    for first, second in combinations(explaining, 2):
        correlation = np.corrcoef(explaining[first], explaining[second])[0, 1]
        by_chance = 3 / len(explaining[first]) ** 0.5  # three standard errors
        if abs(correlation) > max(_WEAK_CORRELATION, by_chance):
            pairs.append(f"{table.in_sentence(first)} with {table.in_sentence(second)}")
    if not pairs:
        return []
    return [
        f"Some inputs are correlated in these {table.row_noun}s, so each share includes a part of "
        f"the other's: {format_first_few(pairs, len(pairs), _MOST_NAMED)}."
    ]
