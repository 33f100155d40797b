"""Loads a study file. A plain one loads without pandas, xarray or SciPy."""

import os
import re
from dataclasses import replace
from pathlib import Path

from sensitivity.errors import InputError
from sensitivity.io.study.analyses import read_analyses, varied_inputs
from sensitivity.io.study.options import read_general_options, read_plan_options
from sensitivity.io.study.scenario import read_scenario_values
from sensitivity.io.study.study import Study, TableDefaults
from sensitivity.io.study.study_file import MOST_BYTES, StudyFile, has_table_suffix
from sensitivity.io.tables.text import decode_text, read_bytes
from sensitivity.model.epq.implied import ImpliedInputs, resolve_implied
from sensitivity.model.epq.plans.recommend import unpriced_customer_notes
from sensitivity.model.epq.scenario import CUSTOMERS, Scenario
from sensitivity.model.units import DEFAULT_UNITS

# A line that begins with "[scenario]", "scenario =" or "scenario.".
_SCENARIO_LINE = re.compile(r"""^\s*(\[\s*)?["']?scenario["']?\s*[]=.]""", re.I | re.M)


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a TOML study file, which docs/study-files.md describes.

    Raises:
        InputError: With every problem that one pass can find.
    """
    file = StudyFile(Path(path))
    options = read_general_options(file)
    units = options.get("units", DEFAULT_UNITS)
    problems_before_scenario = file.problems.count
    values = read_scenario_values(file, units)
    values_are_valid = file.problems.count == problems_before_scenario
    accounts = tuple(file.reader.notes)
    plan = read_plan_options(file, units)

    has_installments = "installments" in values
    if not has_installments and (plan.today or plan.limits):
        values.setdefault("compare", "best")  # a recommendation finds the installments itself
    scenario = None
    implied: ImpliedInputs = {}
    if "scenario" not in file.parts:
        file.problems.add("", "There is no [scenario]. `sensitivity init` writes an example.")
    elif values_are_valid:
        with file.problems.catching_at("[scenario]"):
            all_values, implied = resolve_implied(values, units, varied_inputs(file))
            scenario = Scenario.from_dict(all_values)

    analyses = read_analyses(file, scenario)
    if scenario and plan.today and not plan.today.installments and not has_installments:
        file.problems.add("[today]", "installments is missing. Give the number in use.")
    file.problems.raise_if_any()
    assert scenario is not None
    return Study(
        scenario,
        sources=file.sources,
        defect_history=file.reader.observed_by_fit.get(scenario.defect),
        implied=implied,
        accounts=accounts,
        **options,
        **plan._asdict(),
        **analyses._asdict(),
    )


def with_analyses_from(study: Study, path: Path) -> Study:
    """Give a study the sweep, ranges, heatmaps, sections and seed of a file.

    The study keeps its own scenario, and percentages are taken around that.
    """
    file = StudyFile(path)
    options = read_general_options(file)
    taken_options = {key: options[key] for key in ("sections", "seed") if key in options}
    analyses = read_analyses(file, study.scenario)
    file.problems.raise_if_any()
    return replace(study, **taken_options, **analyses._asdict())


def load_table_defaults(path: str | os.PathLike[str]) -> TableDefaults:
    """Read a study file as the defaults for a table of products.

    Its [scenario] may be incomplete, since the table's columns can supply the rest.
    """
    file = StudyFile(Path(path), by_product=True)
    options = read_general_options(file)
    units = options.get("units", DEFAULT_UNITS)
    values = read_scenario_values(file, units)
    plan = read_plan_options(file, units)
    file.problems.raise_if_any()
    if customers := values.pop(CUSTOMERS, None):
        values |= customers.joint()
    return TableDefaults(
        values,
        units,
        notes=(*file.reader.notes, *unpriced_customer_notes(customers)),
        sources=file.sources,
        seed=options.get("seed", 0),
        title=options.get("title"),
        **plan._asdict(),
    )


def is_table_file(path: Path) -> bool:
    """Whether a file is a table of products and not a study.

    The extension decides. If that says nothing, any file without a [scenario] is a table.
    """
    if has_table_suffix(path):
        return True
    if path.suffix.casefold() == ".toml" or not path.is_file():
        return False
    try:
        text, _ = decode_text(read_bytes(path, "file", MOST_BYTES), path, "")
    except InputError:
        return True
    return not _SCENARIO_LINE.search(text)
