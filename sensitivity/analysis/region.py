"""Where a plan fails: a few plain limits that hold most of the bad cases."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity.analysis.finding import Finding
from sensitivity.analysis.labels import names, variable, with_bounds
from sensitivity.analysis.prim import Box, Mask, Search, chance_of, inside
from sensitivity.analysis.runs import Input, Runs, repeated_points
from sensitivity.analysis.sampling import CONFIDENCE
from sensitivity.analysis.uncertainty import check_seed
from sensitivity.errors import InputError, check_count, warn
from sensitivity.formatting import counted, listed, number, percent
from sensitivity.model.parameters import Range, as_number, as_share

_FEWEST = 10  # cases, and other runs
# A region stands if the runs held out confirm it at this p-value, and its share of the cases
# exceeds its share of the other runs by this much.
_CONFIRMED, _LEAST_CONTRAST = 0.01, 0.2
_COVERAGE = Range(0.01, 1, "a share from 0.01 to 1")


def find_region(
    table: Any,
    cases: Any,
    *,
    inputs: str | Iterable[str] | None = None,
    coverage: float | None = None,
    max_inputs: int | None = None,
    label: str | None = None,
    seed: int | None = 0,
) -> Finding:
    """Find limits on a few inputs that hold most of the bad cases, by PRIM.

    Half of the runs find the limits, and the other half judges them.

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

    held_out, box = _every_other(marked, seed), []
    if not (verdict := _hindrance(marked)):
        if (points := repeated_points(columns.values())) is not None:
            warn(
                f"The {len(runs):,} runs repeat only {points.max() + 1:,} points, so the region is "
                "judged on the points that found it, and too kindly. Give one row for each point."
            )
        training = {name: each.of(~held_out) for name, each in columns.items()}
        box = Search(training, marked[~held_out], aim).best_box(most)
        verdict = _judged(marked[held_out], inside(box, columns, len(runs))[held_out], aim)
        box = [] if verdict == "no region" else box

    result = _labelled(box, columns, marked, held_out).assign_attrs(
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
    return Finding.of(result, _sentence(result), unseen * bool(gaps), spared * is_spared)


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


def _every_other(marked: Mask, seed: int) -> Mask:
    """A random half of the cases, and of the other runs."""
    order = np.random.default_rng(seed).permutation(len(marked))
    held_out = np.zeros(len(marked), bool)
    held_out[order[np.argsort(marked[order], kind="stable")][::2]] = True
    return held_out


def _hindrance(marked: Mask) -> str:
    if not marked.any() or marked.all():
        return "all cases" if marked.all() else "no cases"
    return "too few" * bool(min(marked.sum(), (~marked).sum()) < _FEWEST)


def _judged(marked: Mask, within: Mask, aim: float | None) -> str:
    coverage = within[marked].mean()
    is_faint = coverage - within[~marked].mean() < min(_LEAST_CONTRAST, (aim or 1) / 2)
    if is_faint or chance_of(marked, within) > _CONFIRMED:
        return "no region"
    return "found" if coverage > 0.5 else "partial"


def _labelled(box: Box, inputs: Mapping[str, Input], marked: Mask, held_out: Mask) -> xr.Dataset:
    from scipy.stats import binomtest

    limited = list(dict.fromkeys(limit.name for limit in box))
    ends = {(limit.name, limit.side): limit.at for limit in box}
    within = inside(box, inputs, len(marked)) & bool(box)
    hits = (marked & within & held_out).sum()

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
        test = binomtest(hits, (of & held_out).sum())
        return test.statistic, *test.proportion_ci(CONFIDENCE, "wilson")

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
        ends = number(low, 12), number(high, 12)
        return ends[0] if low == high else f"from {ends[0]} to {ends[1]}"
    end, words = (low, ("above", "at least")) if high == math.inf else (high, ("below", "at most"))
    return f"{words[bool((row['value'] == end).any())]} {number(end, 12)}"


def _sentence(result: xr.Dataset) -> str:
    verdict, conditions = result.attrs["verdict"], result.attrs["conditions"]
    label, total = result.attrs["label"] or "The bad case occurs", result.sizes["run"]
    count, share = int(result["is_case"].sum()), percent(float(result["case_share"]))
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
        f"{opening} That region holds {percent(float(result['coverage']))} of the {runs} in which "
        f"this happens. It happens in {percent(float(result['density']))} of the {runs} inside, "
        f"against {share} of all {runs}. The region was judged on "
        f"{int(result['is_held_out'].sum()):,} {runs} that were not used to find it."
    )
