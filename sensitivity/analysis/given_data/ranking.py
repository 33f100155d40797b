"""First-order indices and PAWN, from runs that exist already."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from sensitivity.analysis.given_data import first_order
from sensitivity.analysis.given_data.clusters import (
    Clustering,
    clustering_of,
    find_clusterings,
    is_balanced,
    is_full_grid,
    is_nearly_balanced,
    is_one_at_a_time,
    point_means,
    repeated_points,
)
from sensitivity.analysis.given_data.first_order import RUNS_A_SLICE, Index, sliced
from sensitivity.analysis.given_data.pawn import pawn
from sensitivity.analysis.given_data.runs import Input, Runs
from sensitivity.analysis.results import (
    DatasetWithConclusion,
    largest_first,
    names,
    variable,
    with_bounds,
)
from sensitivity.analysis.sampling.probabilities import CONFIDENCE
from sensitivity.analysis.sampling.uncertain_inputs import check_seed
from sensitivity.analysis.variance.estimators import OutputMoments
from sensitivity.analysis.variance.tails import UNRELIABLE, is_carried_by_few
from sensitivity.errors import InputError, check_count, warn
from sensitivity.formatting import counted, first_few, format_number, format_percent, listed
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.values import Floats

_FEWEST_RUNS, _FEWEST_BALANCED_RUNS = 20, 4
_NEGLIGIBLE, _LARGE = 0.01, 0.15  # shares of the variance
_MEASURES = {"S1": "First-order index", "pawn": "PAWN index"}
_WEAK_CORRELATION = 0.1
_MOST_FITTED = 1000
_ONE_AT_A_TIME = (
    "The design moves one input at a time, so the shares hold only around its base point, and "
    "PAWN shows nothing."
)
_CONFOUNDED = (
    "The design is balanced but no full grid, so an interaction of inputs can count as the "
    "effect of another."
)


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
        slices: The equally filled parts into which PAWN cuts each input.

    Returns:
        A dataset along `parameter` that prints as a sentence, largest `S1` first. `S1` is the
        share of the variance that the input explains, and `pawn` the median distance by which it
        shifts the output's distribution. Each has 95 % bounds in `_low` and `_high`, and in
        `_noise` the level that all inputs without effect stay below, 19 times in 20.
    """
    runs, seed = Runs(table), check_seed(seed)
    if not (isinstance(output, str | int) and str(output) in runs):
        raise InputError(
            f"output is {output!r:.40}, but must be the name of a column, as in output='cost'. "
            f"The table has {first_few(map(repr, runs.frame.columns), runs.frame.shape[1])}."
        )
    results = runs.numbers(output := str(output))
    columns, known = runs.inputs(inputs, but=[output]), ~np.isnan(results)
    if output in columns:
        raise InputError(f"{output} is both the output and an input. Take it out of inputs.")
    count, has_balance = int(known.sum()), is_balanced(columns.values())
    if count < (_FEWEST_BALANCED_RUNS if has_balance and known.all() else _FEWEST_RUNS):
        raise InputError(
            f"{output} has a value in {counted(count, 'run')}, but ranking needs {_FEWEST_RUNS}. "
            "Add runs."
        )
    kept, results = {name: each.of(known) for name, each in columns.items()}, results[known]
    is_grid = has_balance and is_full_grid(columns.values())
    if not is_grid:
        kept, results = _one_a_point(kept, results, has_balance)
        has_balance = is_balanced(kept.values())
    clusterings = [] if runs.is_our_design else find_clusterings(kept)
    if has_balance:  # only some combinations may occur in it, but by design
        clusterings = [each for each in clusterings if len(each.inputs) == 1]
    is_exact = has_balance and not clusterings
    is_design = is_exact or (not clusterings and runs.noun != "draw" and _is_design(kept))
    most_slices = 100 if is_exact else min(100, len(results) // RUNS_A_SLICE)
    slices = check_count("slices", slices, least=2, most=most_slices)

    indices = {measure: [Index()] * len(kept) for measure in _MEASURES}
    caveats: list[str] = []
    remarks: list[str] = []
    if np.ptp(results) > ROUNDING_TOLERANCE * abs(results).max():
        indices = _indices(kept, results, clusterings, is_design, is_exact, slices, seed)
        remarks = _on_replications(kept, results, runs)
        if is_one_at_a_time(kept.values()):
            indices["pawn"] = [each._replace(noise=1.0) for each in indices["pawn"]]
            remarks.append(_ONE_AT_A_TIME)
        elif not is_design or not known.all():
            remarks += _on_correlations(kept, indices["S1"], runs)
        caveats = _caveats(runs, output, results, clusterings, len(kept), is_exact)
    for caveat in caveats:
        warn(caveat)
    if is_exact and not (is_grid or is_full_grid(kept.values())):
        remarks.append(_CONFOUNDED)

    variables: dict[str, xr.Variable] = {}
    for measure, label in _MEASURES.items():
        *estimate, noise = np.transpose(indices[measure])
        variables |= with_bounds(measure, "parameter", estimate, label)
        variables[f"{measure}_noise"] = variable("parameter", noise, f"{label} without effect")
    about = {"output": output, "runs": count, "left_out": len(runs) - count, "slices": slices}
    about |= {"points": len(results), "seed": seed, "confidence": CONFIDENCE}
    result = xr.Dataset(
        variables, {"parameter": names("parameter", columns)}, runs.attributes | about
    )
    result = largest_first(result, "S1")
    return DatasetWithConclusion.of(
        result, *_sentences(result, runs, clusterings, is_design), *caveats, *remarks
    )


def _one_a_point(
    inputs: dict[str, Input], results: Floats, has_balance: bool
) -> tuple[dict[str, Input], Floats]:
    """The mean of replications. Else any input would explain them, by telling the points apart."""
    if (points := repeated_points(inputs.values())) is None:
        return inputs, results
    _, first, sizes = np.unique(points, return_index=True, return_counts=True)
    are_enough = len(sizes) >= _FEWEST_RUNS or (has_balance and not np.ptp(sizes))
    if are_enough and sizes.max() <= 2 * np.median(sizes):
        means = np.bincount(points, results) / sizes
        return {name: each.of(first) for name, each in inputs.items()}, means
    warn(
        f"The {len(points):,} runs repeat only {len(sizes):,} points, so an input without effect "
        "can seem to explain the output. Add points, or give a row with the mean of each."
    )
    return inputs, results


def _indices(
    inputs: Mapping[str, Input],
    results: Floats,
    clusterings: Sequence[Clustering],
    is_design: bool,
    is_exact: bool,
    slices: int,
    seed: int,
) -> dict[str, list[Index]]:
    assurance = CONFIDENCE ** (1 / len(inputs))  # for each input, so that it holds for all at once
    scaled = (results - results.mean()) / np.ptp(results)
    ranks = np.unique(results, return_inverse=True)[1]
    indices: dict[str, list[Index]] = {"S1": [], "pawn": []}
    if is_design:
        indices["S1"] = first_order.of_design(list(inputs.values()), scaled, is_exact, assurance)
    for name, column in inputs.items():
        own = _own_clustering(name, column, clusterings)
        if not is_design:
            indices["S1"].append(first_order.of_draws(column, scaled, own, clusterings, assurance))
        parts = sliced(column, slices)
        indices["pawn"].append(pawn(parts, ranks, own, clusterings, assurance, seed))
    return indices


def _own_clustering(
    name: str, column: Input, clusterings: Sequence[Clustering]
) -> Clustering | None:
    """A label that merely names the clusters is no draw of theirs, and explains them in full."""
    own = clustering_of(name, clusterings)
    names_them = own and column.categories and len(np.unique(column.values)) == own.size
    return None if names_them else own


def _is_design(inputs: Mapping[str, Input]) -> bool:
    """Whether the runs were planned, and leave enough over to show their noise."""
    columns = list(inputs.values())
    fitted = sum(len(np.unique(each.values)) - 1 for each in columns)
    has_repeats = fitted + len(columns) <= len(columns[0].values) and fitted <= _MOST_FITTED
    return is_nearly_balanced(columns) or (has_repeats and is_one_at_a_time(columns))


def _on_correlations(inputs: Mapping[str, Input], indices: list[Index], runs: Runs) -> list[str]:
    """Of two correlated inputs that explain the output, one may do so only through the other."""
    explaining = [n for n, each in zip(inputs, indices, strict=True) if each.value > each.noise]
    pairs = []
    for one, other in combinations(explaining, 2):
        correlation = np.corrcoef(inputs[one].values, inputs[other].values)[0, 1]
        if abs(correlation) > max(_WEAK_CORRELATION, 3 / len(inputs[one].values) ** 0.5):
            pairs.append(f"{runs.words(one)} with {runs.words(other)}")
    if not pairs:
        return []
    return [
        f"Some inputs are correlated in these {runs.noun}s, so each share includes a part of the "
        f"other's: {first_few(pairs, len(pairs), 3)}."
    ]


def _on_replications(inputs: Mapping[str, Input], results: Floats, runs: Runs) -> list[str]:
    """Where points meet again by design or by chance, their runs are not averaged."""
    noise = float(np.var(results - point_means(inputs.values(), results)) / np.var(results))
    if noise < _NEGLIGIBLE:
        return []
    return [
        f"The shares are of all the variance, {format_percent(noise)} of which lies between {runs.noun}s "
        "with the same values of these inputs."
    ]


def _caveats(
    runs: Runs,
    output: str,
    results: Floats,
    clusterings: Sequence[Clustering],
    input_count: int,
    is_exact: bool,
) -> list[str]:
    caveats = []
    centred = (results - results.mean()) / np.ptp(results)
    for each in clusterings:
        if each.is_small and len(each.inputs) < input_count:  # else whole points repeat
            share = format_percent(min(1, each.means(centred).var() / centred.var()))
            caveats.append(
                f"The {runs.noun}s hold only {each.described(runs.words)}. Those explain {share} "
                "of the variance, but are too few to tell which of these inputs does."
            )
    moments = OutputMoments.of(OutputMoments.sums(centred))
    if not is_exact and is_carried_by_few(moments, len(results)):
        caveats.append(f"{UNRELIABLE.format(runs.words(output))} PAWN does not suffer from that.")
    return caveats


def _sentences(
    result: xr.Dataset, runs: Runs, clusterings: Sequence[Clustering], is_design: bool
) -> list[str]:
    output, left_out = runs.words(result.attrs["output"]), result.attrs["left_out"]
    output = "the " * (output != result.attrs["output"]) + output
    over = f"Over {counted(result.attrs['runs'], runs.noun)}"
    if left_out:
        over += f" with a value, leaving out {left_out:,} without"
    if result.attrs["points"] < result.attrs["runs"]:
        over += f", taken as the means of the {result.attrs['points']:,} points that they repeat"
    if result["pawn"].isnull().all():
        return [f"{over}, {output} is constant, so no input has an index."]
    rows = result.to_dataframe().rename(index=runs.words)
    explains, shifts = (rows[measure] > rows[f"{measure}_noise"] for measure in _MEASURES)
    first = [
        f"{name} ({format_percent(share)})" for name, share in rows["S1"][explains][:3].items()
    ]
    shapers = [
        f"{n} (PAWN {format_number(v, 2)})" for n, v in rows["pawn"][shifts & ~explains].items()
    ]
    undecided = [runs.words(name) for each in clusterings if each.is_small for name in each.inputs]
    silent = rows.index[~explains & ~shifts].difference(undecided, sort=False)
    if first:
        sentences = [f"{over}, the variance of {output} is explained most by {listed(first)}."]
    else:
        verb = "is shown to explain" if undecided else "explains"
        sentences = [f"{over}, no input alone {verb} any of the variance of {output}."]
    if shapers:
        sentences.append(f"Above the noise by PAWN only: {first_few(shapers, len(shapers))}.")
    if len(silent):
        idle = first_few(silent, len(silent))
        sentences.append(f"No more than an input without effect would show: {idle}.")
    reach = rows["S1_high"][silent]
    open_ended = reach.index[reach > _LARGE]
    if len(open_ended) and not is_design:  # whose noise is far below its bounds
        sentences.append(
            f"But the {runs.noun}s are too few to rule out up to {format_percent(reach.max())} for "
            f"{first_few(open_ended, len(open_ended))}."
        )
    if shared := [each.described(runs.words) for each in clusterings if not each.is_small]:
        sentences.append(
            f"The {runs.noun}s share {', and '.join(shared)}. The bounds and the noise count those."
        )
    return sentences
