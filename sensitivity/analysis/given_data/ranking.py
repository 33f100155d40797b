"""Ranks the inputs of a table of runs by their first-order indices and by PAWN."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sensitivity.analysis.given_data.clusters import Clustering, clustering_of
from sensitivity.analysis.given_data.columns import RunMask, dense_ranks, first_runs
from sensitivity.analysis.given_data.design import TableDesign
from sensitivity.analysis.given_data.first_order import (
    FEWEST_RUNS_PER_SLICE,
    IndexEstimate,
    estimate_from_planned_runs,
    estimate_from_random_runs,
)
from sensitivity.analysis.given_data.pawn import estimate_pawn
from sensitivity.analysis.given_data.ranking_wording import (
    describe_ranking,
    notes_on_confounding,
    notes_on_shares,
    reliability_warnings,
)
from sensitivity.analysis.given_data.runs import RunTable
from sensitivity.analysis.results import (
    DatasetWithConclusion,
    result_variable,
    sort_largest_first,
    text_variable,
    variables_with_bounds,
)
from sensitivity.analysis.sampling.probabilities import CONFIDENCE
from sensitivity.analysis.sampling.uncertain_inputs import check_seed
from sensitivity.errors import InputError, check_count, warn
from sensitivity.formatting import format_count, format_first_few
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.values import Floats

_FEWEST_RUNS = 20
_FEWEST_BALANCED_RUNS = 4
_MOST_SLICES = 100
_LONG_NAMES = {"S1": "First-order index", "pawn": "PAWN index"}


def rank_inputs(
    table: Any,
    inputs: str | Iterable[str] | None = None,
    output: str = "saving",
    *,
    slices: int = 10,
    seed: int | None = 0,
) -> DatasetWithConclusion:
    """Rank the inputs of any table of runs by how much they tell of an output.

    Args:
        table: A DataFrame with a row for each run, a sweep, or the result of `propagate`.
        inputs: Columns of numbers or labels. By default all but those known as results.
        output: A numeric column. Runs without a value are left out, and counted.
        slices: The number of equally filled parts into which PAWN cuts each input.

    Returns:
        A dataset along `parameter` that prints as a sentence, largest `S1` first. `S1` is the
        share of the variance that the input explains, and `pawn` the median distance by which it
        shifts the output's distribution. Each has 95 % bounds in `_low` and `_high`, and in
        `_noise` the level that all inputs without effect stay below, 19 times in 20.
    """
    runs = RunTable(table)
    seed = check_seed(seed)
    output = _check_output_name(runs, output)
    output_values = runs.read_output(output)
    columns = runs.read_inputs(inputs, output)
    if output in columns:
        raise InputError(f"{output} is both the output and an input. Take it out of inputs.")
    has_value = ~np.isnan(output_values)
    run_count = int(has_value.sum())
    whole_design = TableDesign(runs, columns)
    _check_run_count(whole_design, output, has_value)
    design, output_values = _prepare_runs(whole_design, output_values, has_value)
    slices = _check_slices(slices, design, len(output_values))

    is_constant = np.ptp(output_values) <= ROUNDING_TOLERANCE * abs(output_values).max()
    if is_constant:
        shares = pawn_indices = [IndexEstimate()] * len(columns)
        notes = []
        warnings = []
    else:
        centred = (output_values - output_values.mean()) / np.ptp(output_values)
        # Šidák's correction: with this confidence for each input, the noise levels hold for all.
        confidence = CONFIDENCE ** (1 / len(columns))
        shares = _estimate_shares(design, centred, confidence)
        pawn_indices = _estimate_pawn_indices(design, output_values, slices, confidence, seed)
        notes = notes_on_shares(design, output_values, shares, has_lost_runs=run_count < len(runs))
        warnings = reliability_warnings(design, output, centred)
    for warning in warnings:
        warn(warning)

    result = _label_indices({"S1": shares, "pawn": pawn_indices}, columns).assign_attrs(
        runs.attributes,
        output=output,
        runs=run_count,
        left_out=len(runs) - run_count,
        slices=slices,
        points=len(output_values),
        seed=seed,
        confidence=CONFIDENCE,
    )
    result = sort_largest_first(result, "S1")
    return DatasetWithConclusion.from_result(
        result, *describe_ranking(result, design), *warnings, *notes, *notes_on_confounding(design)
    )


def _check_output_name(runs: RunTable, output: object) -> str:
    if not (isinstance(output, str | int) and str(output) in runs):
        columns = runs.frame.columns
        raise InputError(
            f"output is {output!r:.40}, but must be the name of a column, as in output='cost'. "
            f"The table has {format_first_few(map(repr, columns), len(columns))}."
        )
    return str(output)


def _check_run_count(design: TableDesign, output: str, has_value: RunMask) -> None:
    """Refuse too few runs. A balanced design that has lost none needs fewer than any other."""
    run_count = int(has_value.sum())
    fewest = _FEWEST_BALANCED_RUNS if design.is_balanced and has_value.all() else _FEWEST_RUNS
    if run_count < fewest:
        raise InputError(
            f"{output} has a value in {format_count(run_count, 'run')}, but ranking needs "
            f"{_FEWEST_RUNS}. Add runs."
        )


def _check_slices(slices: object, design: TableDesign, run_count: int) -> int:
    most = _MOST_SLICES
    if not design.kind.is_orthogonal:
        most = min(most, run_count // FEWEST_RUNS_PER_SLICE)
    return check_count("slices", slices, least=2, most=most)


def _prepare_runs(
    whole_design: TableDesign, output_values: Floats, has_value: RunMask
) -> tuple[TableDesign, Floats]:
    """Leave out the runs without a value, and replace the replications of a point by their mean.

    Any input would seem to explain replicated runs, merely by telling their points apart.
    """
    design = whole_design.with_results_in(has_value)
    output_values = output_values[has_value]
    points = design.replications
    if points is None:
        return design, output_values

    repeats = np.bincount(points)
    is_balanced_replication = whole_design.is_balanced and np.ptp(repeats) == 0
    has_enough_points = len(repeats) >= _FEWEST_RUNS or is_balanced_replication
    are_repeats_similar = repeats.max() <= 2 * np.median(repeats)
    if has_enough_points and are_repeats_similar:
        return design.select(first_runs(points)), np.bincount(points, output_values) / repeats
    warn(
        f"The {len(points):,} runs repeat only {len(repeats):,} points, so an input without effect "
        "can seem to explain the output. Add points, or give a row with the mean of each."
    )
    return design, output_values


def _estimate_shares(
    design: TableDesign, centred: Floats, confidence: float
) -> list[IndexEstimate]:
    """Estimate each input's first-order index, in the way that suits the design."""
    if design.kind.is_planned:
        columns = list(design.inputs.values())
        return estimate_from_planned_runs(columns, centred, design.kind.is_orthogonal, confidence)
    return [
        estimate_from_random_runs(
            column, centred, _own_clustering(design, name), design.clusterings, confidence
        )
        for name, column in design.inputs.items()
    ]


def _estimate_pawn_indices(
    design: TableDesign, output_values: Floats, slices: int, confidence: float, seed: int
) -> list[IndexEstimate]:
    output_ranks = dense_ranks(output_values)
    indices = [
        estimate_pawn(
            slices=column.slices(slices),
            output_ranks=output_ranks,
            own_clustering=_own_clustering(design, name),
            clusterings=design.clusterings,
            confidence=confidence,
            seed=seed,
        )
        for name, column in design.inputs.items()
    ]
    if design.is_one_at_a_time:
        # Moving any input holds the others still, which shifts the distribution all by itself.
        return [index._replace(noise=1.0) for index in indices]
    return indices


def _own_clustering(design: TableDesign, name: str) -> Clustering | None:
    """The clustering in whose clusters the runs share one draw of an input.

    A label that merely names the clusters was not drawn for them, and explains them in full.
    """
    clustering = clustering_of(name, design.clusterings)
    column = design.inputs[name]
    if clustering and column.categories and column.level_count == clustering.cluster_count:
        return None
    return clustering


def _label_indices(
    indices: Mapping[str, Sequence[IndexEstimate]], inputs: Iterable[str]
) -> xr.Dataset:
    variables: dict[str, xr.Variable] = {}
    for measure, long_name in _LONG_NAMES.items():
        values, lows, highs, noise = np.transpose(indices[measure])
        variables |= variables_with_bounds(measure, "parameter", (values, lows, highs), long_name)
        variables[f"{measure}_noise"] = result_variable(
            "parameter", noise, f"{long_name} without effect"
        )
    return xr.Dataset(variables, {"parameter": text_variable("parameter", inputs)})
