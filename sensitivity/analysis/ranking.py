"""First-order indices and PAWN, from runs that exist already."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import betaincinv, fdtri, ndtri

from sensitivity.analysis.finding import Finding
from sensitivity.analysis.labels import largest_first, names, variable, with_bounds
from sensitivity.analysis.runs import Input, Runs, repeated_points
from sensitivity.analysis.sampling import CONFIDENCE
from sensitivity.analysis.uncertainty import check_seed
from sensitivity.errors import InputError, check_count, warn
from sensitivity.formatting import counted, listed, number, percent, some
from sensitivity.model.model import TIE
from sensitivity.model.parameters import Floats

Codes: TypeAlias = NDArray[np.intp]

_FEWEST_RUNS, _RUNS_A_SLICE = 20, 2
_CLASSES = 1024  # of the output, when it is resampled
_FOR_A_SPREAD, _FOR_A_QUANTILE = 50, 400  # resamples
_REACH = float(ndtri((1 + CONFIDENCE) / 2))  # in standard errors
_MEASURES = {"S1": "First-order index", "pawn": "PAWN index"}


class _Index(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    noise: float = math.nan


def rank_inputs(
    table: Any,
    inputs: str | Iterable[str] | None = None,
    output: str = "saving",
    *,
    slices: int = 10,
    seed: int | None = 0,
) -> Finding:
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
            f"The table has {some(map(repr, runs.frame.columns), runs.frame.shape[1])}."
        )
    results = runs.numbers(output := str(output))
    columns, known = runs.inputs(inputs, but=[output]), ~np.isnan(results)
    if output in columns:
        raise InputError(f"{output} is both the output and an input. Take it out of inputs.")
    if (count := int(known.sum())) < _FEWEST_RUNS:
        raise InputError(
            f"{output} has a value in {counted(count, 'run')}, but ranking needs {_FEWEST_RUNS}. "
            "Add runs."
        )
    is_grid, results = _is_grid(list(columns.values())), results[known]
    kept, results = _one_a_point([each.of(known) for each in columns.values()], results)
    slices = check_count("slices", slices, least=2, most=min(100, len(results) // _RUNS_A_SLICE))
    assurance = CONFIDENCE ** (1 / len(kept))  # for each input, so that it holds for all at once

    indices = {measure: [_Index()] * len(kept) for measure in _MEASURES}
    if np.ptp(results) > TIE * abs(results).max():
        scaled = (results - results.mean()) / np.ptp(results)
        ranks = np.unique(results, return_inverse=True)[1]
        indices["S1"] = _first_orders(kept, scaled, is_grid, assurance)
        indices["pawn"] = [_pawn(_sliced(each, slices), ranks, assurance, seed) for each in kept]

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
    return Finding.of(result, *_sentences(result, runs))


def _one_a_point(inputs: list[Input], results: Floats) -> tuple[list[Input], Floats]:
    """The mean of replications. Else any input would explain them, by telling the points apart."""
    if (points := repeated_points(inputs)) is None:
        return inputs, results
    _, first, sizes = np.unique(points, return_index=True, return_counts=True)
    if len(sizes) >= _FEWEST_RUNS and sizes.max() <= 2 * np.median(sizes):
        return [each.of(first) for each in inputs], np.bincount(points, results) / sizes
    warn(
        f"The {len(points):,} runs repeat only {len(sizes):,} points, so an input without effect "
        "can seem to explain the output. Add points, or give a row with the mean of each."
    )
    return inputs, results


def _is_grid(inputs: list[Input]) -> bool:
    """Whether every combination of the inputs' values occurs equally often, as in a sweep."""
    codes = [np.unique(each.values, return_inverse=True)[1] for each in inputs]
    levels, runs = [int(each.max()) + 1 for each in codes], len(codes[0])
    if max(levels) == runs or runs % (cells := math.prod(levels)):
        return False
    return not np.ptp(np.bincount(np.ravel_multi_index(codes, levels), minlength=cells))


def _sliced(column: Input, count: int) -> Codes:
    """Each run's slice. Equal values stay together, and a few get a slice each."""
    levels, codes = np.unique(column.values, return_inverse=True)
    if column.categories or len(levels) <= count:
        return codes
    cuts = np.quantile(column.values, np.arange(1, count) / count)
    # A value that fills whole slices would otherwise take all greater ones into its own.
    cuts = np.append(cuts, np.nextafter(cuts[1:][cuts[1:] == cuts[:-1]], np.inf))
    cuts = np.append(cuts, np.nextafter(cuts[cuts == levels[0]], np.inf))
    return np.unique(np.searchsorted(np.sort(cuts), levels, "right"), return_inverse=True)[1][codes]


def _first_orders(
    inputs: list[Input], centred: Floats, is_grid: bool, assurance: float
) -> list[_Index]:
    """On a grid, chance lies only in what all inputs leave unexplained, as in an ANOVA."""
    found = [_first_order(each, centred, is_grid, assurance) for each in inputs]
    freedoms = [len(np.unique(each.values)) - 1 for each in inputs] if is_grid else []
    if not is_grid or (spare := len(centred) - 1 - sum(freedoms)) < 1:
        return found
    left = max(1 - sum(each.value for each in found), TIE) / spare
    return [
        each._replace(noise=own * left * fdtri(max(own, 1), spare, assurance))
        for each, own in zip(found, freedoms, strict=True)
    ]


def _first_order(column: Input, centred: Floats, is_grid: bool, assurance: float) -> _Index:
    """The R² of a straight line in each slice. On a grid, that of each value's mean."""
    runs = len(centred)
    slices = _sliced(
        column, runs // _RUNS_A_SLICE if is_grid else min(200, round(1.2 * math.cbrt(runs)))
    )
    sizes = np.bincount(slices)

    def from_mean(values: Floats) -> Floats:
        return values - (np.bincount(slices, values) / sizes)[slices]

    ends = np.full(len(sizes), np.inf)
    np.minimum.at(ends, slices, column.values)  # so that equal values give exactly 0
    along = from_mean((column.values - ends[slices]) / (np.ptp(column.values) or 1))
    left, spreads = from_mean(centred), np.bincount(slices, along**2)
    slopes = np.bincount(slices, along * left) / np.where(spreads > 0, spreads, 1)
    left -= slopes[slices] * along
    fitted = len(sizes) + np.count_nonzero(spreads) - 1
    if not 0 < fitted < runs - 1:
        return _Index() if fitted else _Index(0, 0, 0, 0)

    # Each fitted number explains a little by chance, except on a grid, whose means are exact.
    inflation, variance = 1 if is_grid else (runs - 1) / (runs - 1 - fitted), np.mean(centred**2)
    unexplained = inflation * np.mean(left**2) / variance
    influence = (inflation * left**2 - unexplained * centred**2) / variance
    error = math.sqrt(influence.var() / runs + 2 * fitted * (unexplained / runs) ** 2)
    by_chance = betaincinv(fitted / 2, (runs - 1 - fitted) / 2, assurance)
    index = 1 - unexplained if 1 - unexplained > TIE else 0.0
    # Evenly spread draws explain less by chance than random ones, so the upper bound allows for 0.
    high = np.clip(index + _REACH * error, 1 - unexplained / inflation, 1)
    return _Index(index, max(index - _REACH * error, 0), high, 1 - inflation * (1 - by_chance))


def _pawn(slices: Codes, ranks: Codes, assurance: float, seed: int) -> _Index:
    """Pianosi and Wagener's index from given data: the median of the slices' KS distances."""
    runs, sizes = len(ranks), np.bincount(slices)
    below = np.bincount(ranks).cumsum()
    distances = [
        abs(np.bincount(ranks[slices == at], minlength=len(below)).cumsum() / size - below / runs)
        .max()
        for at, size in enumerate(sizes)
    ]  # fmt: skip
    index = float(np.median(distances))

    classes = np.unique((below - 1) * _CLASSES // runs, return_inverse=True)[1][ranks]
    counts = np.zeros((len(sizes), classes.max() + 1))
    np.add.at(counts, (slices, classes), 1)
    usual, rare = _pawn_noise(tuple(np.sort(sizes)), tuple(np.bincount(classes)), seed)
    # Beyond the resamples' reach, the tail is taken as lognormal.
    noise = usual and usual * (rare / usual) ** (ndtri(assurance) / ndtri(CONFIDENCE))
    reach = _REACH * _resampled(sizes, counts, _FOR_A_SPREAD, seed).std(ddof=1)
    # Sampling only ever lengthens a small distance, by up to the noise.
    return _Index(index, max(index - max(reach, rare), 0), min(index + reach, 1), noise)


@lru_cache(maxsize=8)  # inputs without equal values all have the same slices
def _pawn_noise(sizes: tuple[int, ...], counts: tuple[int, ...], seed: int) -> Floats:
    indices = _resampled(np.array(sizes), np.array(counts), _FOR_A_QUANTILE, seed)
    return np.quantile(indices, [0.5, CONFIDENCE])


def _resampled(sizes: Codes, counts: Floats, times: int, seed: int) -> Floats:
    """The index, when each slice draws its runs anew from these counts of the classes."""
    chances = counts / counts.sum(axis=-1, keepdims=True)
    below = np.random.default_rng(seed).multinomial(sizes, chances, (times, len(sizes))).cumsum(-1)
    gaps = below / sizes[:, None] - below.sum(axis=1, keepdims=True) / sizes.sum()
    return np.asarray(np.median(abs(gaps).max(axis=-1), axis=-1))


def _sentences(result: xr.Dataset, runs: Runs) -> list[str]:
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
    first = [f"{name} ({percent(share)})" for name, share in rows["S1"][explains][:3].items()]
    shapers = [f"{n} (PAWN {number(v, 2)})" for n, v in rows["pawn"][shifts & ~explains].items()]
    silent = rows.index[~explains & ~shifts]
    return [
        f"{over}, the variance of {output} is explained most by {listed(first)}."
        if first
        else f"{over}, no input alone explains any of the variance of {output}.",
        f"Above the noise by PAWN only: {some(shapers, len(shapers))}." * bool(shapers),
        f"No more than an input without effect would show: {some(silent, len(silent))}."
        * bool(len(silent)),
    ]
