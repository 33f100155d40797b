"""Where a plan fails: a few plain limits that hold most of the bad cases."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sensitivity.analysis.given_data.clusters import (
    Clustering,
    find_clusterings,
    is_balanced,
    outermost,
    repeated_points,
    separate_groups,
    variance_of_sum,
)
from sensitivity.analysis.given_data.prim import Box, Mask, Search, chance_of, inside
from sensitivity.analysis.given_data.runs import Input, Runs
from sensitivity.analysis.results import DatasetWithConclusion, names, variable, with_bounds
from sensitivity.analysis.sampling.probabilities import CONFIDENCE, REACH
from sensitivity.analysis.sampling.uncertain_inputs import check_seed
from sensitivity.errors import InputError, check_count, warn
from sensitivity.formatting import counted, first_few, format_number, format_percent, listed
from sensitivity.values import ValidRange, as_number, as_share

_LONG_AXIS = 50  # values, from which those of a grid's input count as drawn scenarios
_MOST_CROSSED = 2  # kinds of cluster that are halved; each halves the runs that are left
_FEWEST = 10  # cases, and other runs
_AMPLE = 100  # of those; with fewer, a real region can be missed
# A region stands if the runs held out confirm it at this p-value, and its share of the cases
# exceeds its share of the other runs by this much.
_CONFIRMED, _LEAST_CONTRAST = 0.01, 0.2
_COVERAGE = ValidRange(0.01, 1, "a share from 0.01 to 1")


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
        max_inputs: The most inputs to limit.
        label: What the cases are, to begin a sentence: "Policy n+1 is infeasible".

    Returns:
        A dataset that prints as a sentence. `low` and `high` lie along `parameter`, and are
        infinite on an open side. `coverage` is the share of the cases that is inside, and
        `density` the share of the runs inside that are cases. Without a region, `parameter` is
        empty and the attribute `verdict` says why. docs/decisions.md lists the rest.
    """
    runs, seed = Runs(table), check_seed(seed)
    source = str(cases if isinstance(cases, str) else getattr(cases, "name", None))
    marked = _read_cases(runs, cases)
    columns = runs.inputs(inputs, but=[source])
    if inputs is None and len(columns) > 1:  # the cases themselves would tell nothing
        columns = {n: each for n, each in columns.items() if (each.values != marked).any()}
    aim = None
    if coverage is not None:
        aim = float(_COVERAGE.check("coverage", as_number("coverage", as_share(coverage))))
    most = len(columns) if max_inputs is None else check_count("max_inputs", max_inputs)
    if not isinstance(label, str | None):
        raise InputError(f"label is {label!r:.60}, but must be text, such as 'The plan fails'.")

    found = [] if runs.is_our_design else _clusterings(columns)
    clusterings = [each for each in found if not each.is_small]
    training, held_out = _halves(marked, clusterings, seed)
    box: Box = []
    if not (verdict := _hindrance(marked, training, held_out)):

        def among(rows: Mask) -> Search:
            own = {name: each.of(rows) for name, each in columns.items()}
            return Search(own, marked[rows], aim, [each.of(rows) for each in found])

        box = among(training).best_box(most)
        verdict = _judged(among(held_out), box)
        box = [] if verdict == "no region" else box
    caveats = [
        f"The {len(runs):,} {runs.noun}s repeat only {each.described(runs.words)}, so a limit on "
        "one of those may stand for another, and is judged too kindly."
        for each in found
        if each.is_small and any(limit.name in each.inputs for limit in box)
    ]
    for caveat in caveats:
        warn(caveat)
    shared = first_few(
        (each.described(runs.words) for each in outermost(found)), len(outermost(found)), 2
    )
    if box and clusterings:
        caveats.append(f"The {runs.noun}s share {shared}, so they were split in whole groups.")
    elif verdict == "no region" and found:
        caveats.append(
            f"The {runs.noun}s share {shared}, and too few of those may hold cases "
            "to show such limits."
        )
    elif verdict == "no region" and min(marked.sum(), (~marked).sum()) < _AMPLE:
        caveats.append(f"There may be too few {runs.noun}s to show such limits.")

    result = _labelled(box, columns, marked, held_out, clusterings).assign_attrs(
        runs.attributes, verdict=verdict, label=label or "", row=runs.noun, seed=seed,
        confidence=CONFIDENCE,
    )  # fmt: skip
    conditions = listed(
        f"{runs.words(name)} {'are' if name == 'installments' else 'is'} "
        f"{_condition(result.sel(parameter=name))}"
        for name in result["parameter"].values
    )
    result.attrs["conditions"] = conditions
    gaps = (runs.column(source).isna() & ~marked).sum() if source in runs else 0
    unseen = f"Without a value of {source}, so not among the cases: {counted(gaps, runs.noun)}."
    spared = f"The cases come from {source}, so it gets no limit unless inputs names it."
    is_spared = verdict == "no region" and source in runs and source not in columns and not inputs
    return DatasetWithConclusion.of(
        result, _sentence(result), *caveats, unseen * bool(gaps), spared * is_spared
    )


def _read_cases(runs: Runs, given: Any) -> Mask:
    if isinstance(given, str):
        given = runs.column(given)
    if isinstance(given, xr.DataArray) and set(given.dims) == set(runs.frame.index.names):
        given = given.transpose(*runs.frame.index.names).to_series()
    if isinstance(given, pd.Series) and not given.index.equals(rows := runs.frame.index):
        if not (given.index.is_unique and rows.isin(given.index).all()):
            raise InputError("cases has other rows than the table. Compute it from the same table.")
        given = given.reindex(rows)
    values = np.asarray(given)
    if values.shape != (len(runs),):
        raise InputError(
            f"cases has the shape {values.shape}, but needs a value for each of the "
            f"{counted(len(runs), 'run')}, as in cases=table.saving < 0."
        )
    if (odd := ~pd.Series(values).isin([0, 1, True, False]).to_numpy()).any():
        raise InputError(
            f"cases holds {values[odd].tolist()[0]!r:.60}, but must be True or False for each "
            "run, as in cases=table.saving < 0. Fill any gaps, as with .fillna(False)."
        )
    return values.astype(bool)


def _clusterings(inputs: Mapping[str, Input]) -> list[Clustering]:
    """Replications of whole points are clusters too, however unequal."""
    found = find_clusterings(inputs)
    are_axes = all(len(each.inputs) == 1 and each.size < _LONG_AXIS for each in found)
    if found and are_axes and is_balanced(inputs.values()):  # a grid, however uneven its steps
        return []
    points = None if found else repeated_points(inputs.values())
    return found if points is None else [Clustering.among(points, inputs)]


def _halves(marked: Mask, clusterings: Sequence[Clustering], seed: int) -> tuple[Mask, Mask]:
    """The runs that find the limits, and those that judge them. Crossed clusters leave some out."""
    generator = np.random.default_rng(seed)
    if not clusterings:
        held_out = _every_other(marked, generator)
        return ~held_out, held_out
    sides = []
    groups = separate_groups(outermost(clusterings))
    for each in outermost(clusterings)[:_MOST_CROSSED] if groups.is_small else [groups]:
        sides.append(_every_other(each.cluster_means(marked), generator)[each.of_run])
    return np.asarray(~np.any(sides, axis=0)), np.asarray(np.all(sides, axis=0))


def _every_other(scores: NDArray[Any], generator: np.random.Generator) -> Mask:
    """A random half, with as many high scores as the other."""
    order = generator.permutation(len(scores))
    chosen = np.zeros(len(scores), bool)
    chosen[order[np.argsort(scores[order], kind="stable")][::2]] = True
    return chosen


def _hindrance(marked: Mask, *halves: Mask) -> str:
    if not marked.any() or marked.all():
        return "all cases" if marked.all() else "no cases"
    if min(marked.sum(), (~marked).sum()) < _FEWEST:
        return "too few"
    lacks_a_kind = any(marked[half].all() or not marked[half].any() for half in halves)
    return "no region" if lacks_a_kind else ""


def _judged(judge: Search, box: Box) -> str:
    """`judge` holds the runs that were held out."""
    marked = judge.cases
    within = inside(box, judge.inputs, len(marked))
    coverage = within[marked].mean()
    is_faint = coverage - within[~marked].mean() < min(_LEAST_CONTRAST, (judge.coverage or 1) / 2)
    chance = chance_of(marked, within)
    if box and judge.clusterings:  # at least one limit must hold up among its own clusters
        chance = max(chance, len(box) * min(judge.chance_of_limit(limit, box) for limit in box))
    if is_faint or chance > _CONFIRMED:
        return "no region"
    return "found" if coverage > 0.5 else "partial"


def _share(hits: Mask, clusterings: Sequence[Clustering]) -> tuple[float, float, float]:
    """With Wilson's bounds, for as many independent runs as these are worth."""
    share, runs = float(hits.mean()), float(len(hits))
    if clusterings and 0 < share < 1:
        runs = share * (1 - share) * runs**2 / variance_of_sum(hits.astype(float), clusterings)
    elif clusterings:
        runs = min(each.size for each in clusterings)
    added = REACH**2 / runs
    centre = (share + added / 2) / (1 + added)
    margin = math.sqrt(added * (share * (1 - share) + added / 4)) / (1 + added)
    return share, max(min(centre - margin, share), 0), min(max(centre + margin, share), 1)


def _labelled(
    box: Box,
    inputs: Mapping[str, Input],
    marked: Mask,
    held_out: Mask,
    clusterings: Sequence[Clustering],
) -> xr.Dataset:
    limited = list(dict.fromkeys(limit.name for limit in box))
    ends = {(limit.name, limit.side): limit.at for limit in box}
    within = inside(box, inputs, len(marked)) & bool(box)

    labels = {
        name: {text: (name, 0, code) not in box for code, text in enumerate(categories)}
        for name in limited
        if (categories := inputs[name].categories)
    }

    def kept(name: str) -> str:
        return listed((text for text, is_inside in labels.get(name, {}).items() if is_inside), "or")

    def share(of: Mask) -> tuple[float, ...]:
        if not box:
            return (math.nan,) * 3
        rows = of & held_out
        return _share((marked & within)[rows], [each.of(rows) for each in clusterings])

    values = np.reshape([inputs[name].values for name in limited], (len(limited), len(marked)))
    return xr.Dataset(
        {
            "low": variable("parameter", [ends.get((n, 1), -np.inf) for n in limited], "At least"),
            "high": variable("parameter", [ends.get((n, -1), np.inf) for n in limited], "At most"),
            "categories": names("parameter", map(kept, limited), "Labels that are inside"),
            **with_bounds("coverage", (), share(marked), "Share of the cases that is inside"),
            **with_bounds("density", (), share(within), "Share of cases among the runs inside"),
            "case_share": variable((), marked.mean(), "Share of cases among all runs"),
            "value": variable(("parameter", "run"), values, "Input's value, or its label's rank"),
            "is_case": variable("run", marked, "The run is a case"),
            "is_inside": variable("run", within, "The run keeps every limit"),
            "is_held_out": variable("run", held_out, "The run judged the limits"),
        },
        {"parameter": names("parameter", limited)},
        {"category_labels": json.dumps(labels)},
    )


def _condition(row: xr.Dataset) -> str:
    if labels := row["categories"].item():
        return str(labels)
    low, high = float(row["low"]), float(row["high"])
    if math.isfinite(low) and math.isfinite(high):
        ends = format_number(low, 12), format_number(high, 12)
        return ends[0] if low == high else f"from {ends[0]} to {ends[1]}"
    end, words = (low, ("above", "at least")) if high == math.inf else (high, ("below", "at most"))
    return f"{words[bool((row['value'] == end).any())]} {format_number(end, 12)}"


def _sentence(result: xr.Dataset) -> str:
    verdict, conditions = result.attrs["verdict"], result.attrs["conditions"]
    label, total = result.attrs["label"] or "The bad case occurs", result.sizes["run"]
    count, share = int(result["is_case"].sum()), format_percent(float(result["case_share"]))
    runs = f"{result.attrs['row']}s"
    if verdict in ("no cases", "all cases"):
        how_many = "all" if count else "none"
        return f"{label} in {how_many} of the {total:,} {runs}, so there is no region to find."
    if verdict == "too few":
        return (
            f"{label} in {count:,} of the {total:,} {runs}. Finding a region takes at least "
            f"{_FEWEST} such cases, and {_FEWEST} other {runs}."
        )
    if verdict == "no region":
        return f"{label} in {share} of all {runs}, but no plain limits set those apart."
    opening = f"{label} mostly when {conditions}."
    if verdict == "partial":
        opening = f"{label} often when {conditions}, but most of the cases lie elsewhere."
    return (
        f"{opening} That region holds {format_percent(float(result['coverage']))} of the {runs} in which "
        f"this happens. It happens in {format_percent(float(result['density']))} of the {runs} inside, "
        f"against {share} of all {runs}. The region was judged on "
        f"{int(result['is_held_out'].sum()):,} {runs} that were not used to find it."
    )
