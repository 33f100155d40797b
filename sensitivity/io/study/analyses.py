"""Reads the analyses that a study file asks for: [sweep], [[heatmap]] and [uncertainty]."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sensitivity.engine.axes import is_case_table
from sensitivity.engine.ties import Ties
from sensitivity.errors import InputError
from sensitivity.io.study.ranges import read_paired_cases, read_sweep_axis, read_uncertain_range
from sensitivity.io.study.study import Heatmap
from sensitivity.io.study.study_file import InputKeys, StudyFile, check_not_an_option
from sensitivity.io.study.values import as_table, as_text, match_spelling, read_keys
from sensitivity.model.distributions.input_ranges import check_defect_field
from sensitivity.model.epq.outputs import OUTPUTS
from sensitivity.model.epq.parameters import canonical_name, find_name
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.scenario_model import ScenarioModel


class StudyAnalyses(NamedTuple):
    """The arguments of `Study` that say what to vary."""

    sweep: dict[str, Any]
    heatmaps: tuple[Heatmap, ...]
    uncertainty: dict[str, Any]


def read_analyses(file: StudyFile, base: Scenario | None) -> StudyAnalyses:
    """Read the three parts. If the scenario could not be read, skip whatever depends on it."""
    sweep = _read_sweep(file, base)
    heatmaps = _read_heatmaps(file, sweep)
    if base is None:
        return StudyAnalyses(sweep, heatmaps, uncertainty={})
    uncertainty = _read_uncertain_ranges(file, base)

    with file.problems.catching_at("[sweep]"):
        _check_defect_axes(list(sweep), base, sweep)
    for number, heatmap in enumerate(heatmaps, 1):
        axes = [axis for axis in (heatmap.x, heatmap.y, heatmap.panels) if axis is not None]
        with file.problems.catching_at(f"[[heatmap]] {number}"):
            _check_defect_axes(axes, base, sweep)

    # The ties are built only to have them checked.
    with file.problems.catching_at("[sweep]"):
        Ties(ScenarioModel(base), sweep)
    with file.problems.catching_at("[uncertainty]"):
        Ties(ScenarioModel(base), uncertainty)
    return StudyAnalyses(sweep, heatmaps, uncertainty)


def varied_inputs(file: StudyFile) -> set[str | None]:
    """The inputs that [sweep] and [uncertainty] name, also as columns of paired cases."""
    spellings = []
    for part in ("sweep", "uncertainty"):
        table = file.parts.get(part)
        if not isinstance(table, dict):
            continue
        for spelling, given in table.items():
            spellings.append(spelling)
            if _holds_paired_cases(given):
                spellings += given.keys()
    return {find_name(spelling) for spelling in spellings}


def _holds_paired_cases(given: object) -> bool:
    return is_case_table(given) and any(map(find_name, as_table("cases", given)))


def _read_sweep(file: StudyFile, base: Scenario | None) -> dict[str, Any]:
    sweep: dict[str, Any] = {}
    keys = InputKeys()
    for spelling, given in file.entries("sweep"):
        with file.problems.catching_at("[sweep]"):
            check_not_an_option(spelling)
            if not find_name(spelling) and _holds_paired_cases(given):
                sweep[spelling] = read_paired_cases(spelling, given, file.reader)
                continue
            name = keys.add(spelling)
            axis = read_sweep_axis(name, given, base, file.reader)
            if axis is not None:
                sweep[name] = axis
    return sweep


def _read_uncertain_ranges(file: StudyFile, base: Scenario) -> dict[str, Any]:
    ranges = {}
    keys = InputKeys()
    for spelling, given in file.entries("uncertainty"):
        with file.problems.catching_at("[uncertainty]"):
            check_not_an_option(spelling)
            name = keys.add(spelling)
            uncertain_range = read_uncertain_range(name, given, base, file.reader)
            if uncertain_range is not None:
                ranges[name] = uncertain_range
    return ranges


def _read_heatmaps(file: StudyFile, sweep_axes: Collection[str]) -> tuple[Heatmap, ...]:
    given = file.parts.get("heatmap", [])
    tables = given if isinstance(given, list) else [given]
    heatmaps = []
    for number, table in enumerate(tables, 1):
        with file.problems.catching_at(f"[[heatmap]] {number}"):
            heatmaps.append(_read_heatmap(table, sweep_axes))
    return tuple(heatmaps)


def _read_heatmap(given: object, sweep_axes: Collection[str]) -> Heatmap:
    table = read_keys("heatmap", given, ("x", "y", "panels", "output"))
    output = match_spelling("output", table.pop("output", "saving"), OUTPUTS)
    if "x" not in table or "y" not in table:
        raise InputError('A heatmap needs x and y, as in x = "demand" and y = "rework_rate".')
    axes = {}
    for key, value in table.items():
        spelling = as_text(key, value)
        # An axis of the sweep may be a table of paired cases, whose name is no input's.
        axes[key] = spelling if spelling in sweep_axes else canonical_name(spelling)
    if len(set(axes.values())) < len(axes):
        raise InputError(f"The axes are {', '.join(axes.values())}, but must all differ.")
    return Heatmap(**axes, output=output)


def _check_defect_axes(axes: list[str], base: Scenario, sweep: dict[str, Any]) -> None:
    """Refuse a grid with an axis `defect_*` that one of its defect distributions does not have."""
    if "defect" not in axes:
        distributions = [base.defect]
    elif "defect" in sweep:
        distributions = list(sweep["defect"].values())
    else:
        raise InputError("The axis defect needs its labelled laws in [sweep].")
    for distribution in distributions:
        for name in axes:
            check_defect_field(name, distribution)
