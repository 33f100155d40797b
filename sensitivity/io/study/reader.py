"""Reads a study file. A plain one loads without pandas, xarray or SciPy."""

import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sensitivity.engine.axes import is_case_table
from sensitivity.errors import InputError, check_count
from sensitivity.formatting import listed
from sensitivity.io.study.customers import read_customers
from sensitivity.io.study.plan_options import read_plan_options
from sensitivity.io.study.ranges import check_applies, read_axis, read_table, read_uncertainty
from sensitivity.io.study.study import (
    FORMAT,
    OPTIONS,
    SECTIONS,
    Heatmap,
    Study,
    TableDefaults,
    check_not_an_option,
)
from sensitivity.io.study.syntax import parse_toml
from sensitivity.io.study.values import (
    ValueReader,
    as_table,
    as_text,
    decimal_marks,
    keyed,
    read_choice,
)
from sensitivity.io.tables.problems import ErrorCollector
from sensitivity.io.tables.text import decode, read_bytes
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq.customers import check_joint
from sensitivity.model.epq.implied import resolve_implied
from sensitivity.model.epq.outputs import OUTPUTS
from sensitivity.model.epq.parameters import canonical_name, find_name
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.epq.plans.recommend import unpriced_customers
from sensitivity.model.epq.scenario import CUSTOMERS, SETTINGS, Scenario
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.units import DAYS_IN, DEFAULT_UNITS, Units
from sensitivity.model.user.ties import Ties
from sensitivity.spelling import spelling_key

MOST_BYTES = 5_000_000

_TABLES = ("scenario", CUSTOMERS, "sweep", "today", "limits", "uncertainty", "heatmap")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".xlsb", ".ods", ".parquet", ".gz")
_OF_A_STUDY = re.compile(r"""^\s*(\[\s*)?["']?scenario["']?\s*[]=.]""", re.I | re.M)


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a TOML study file, which docs/study-files.md describes.

    Raises:
        InputError: With every problem that one pass can find.
    """
    file = _StudyFile(Path(path))
    options = file.options()
    values = file.scenario_values(units := options.get("units", DEFAULT_UNITS))
    options["accounts"] = tuple(file.reader.notes)
    options |= read_plan_options(file.parts, file.reader, file.problems, units)
    if "installments" not in values and (options["today"] or options["limits"]):
        values.setdefault("compare", "best")  # a recommendation needs none
    base = None
    if "scenario" not in file.parts:
        file.problems.add("", "There is no [scenario]. `sensitivity init` writes an example.")
    elif file.scenario_is_sound:
        with file.problems.at("[scenario]"):
            filled, options["implied"] = resolve_implied(values, units, file.varied)
            base = Scenario.from_dict(filled)
    questions, today = file.questions(base), options["today"]
    if base and today and not today.installments and "installments" not in values:
        file.problems.add("[today]", "installments is missing. Give the number in use.")
    file.problems.raise_any()
    assert base is not None
    options["defect_history"] = file.reader.fitted.get(base.defect)
    return Study(base, sources=file.sources, **options, **questions)


def with_analyses_from(study: Study, path: Path) -> Study:
    """The study with a file's sweep, ranges, maps, sections and seed, around its own scenario."""
    file = _StudyFile(path)
    options = {key: value for key, value in file.options().items() if key in ("sections", "seed")}
    questions = file.questions(study.scenario)
    file.problems.raise_any()
    return replace(study, **options, **questions)


def is_table_file(path: Path) -> bool:
    """By its extension, or if that says nothing, by having no [scenario]."""
    if (suffix := path.suffix.casefold()) in _TABLE_SUFFIXES:
        return True
    if suffix == ".toml" or not path.is_file():
        return False
    with suppress(InputError):
        text, _ = decode(read_bytes(path, "file", MOST_BYTES), path, "")
        return not _OF_A_STUDY.search(text)
    return True


def load_defaults(path: str | os.PathLike[str]) -> TableDefaults:
    """What a study gives to a table of products, whose columns may complete its [scenario]."""
    file = _StudyFile(Path(path))
    file.reader.by_product = True
    options = file.options()
    units = options.get("units", DEFAULT_UNITS)
    values = file.scenario_values(units)
    for_plans = read_plan_options(file.parts, file.reader, file.problems, units)
    file.problems.raise_any()
    if customers := values.pop(CUSTOMERS, None):
        values |= customers.joint()
    return TableDefaults(
        values,
        units,
        notes=(*file.reader.notes, *unpriced_customers(customers)),
        sources=file.sources,
        seed=options.get("seed", 0),
        title=options.get("title"),
        **for_plans,
    )


class _StudyFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems = ErrorCollector(str(path))
        self.parts = self._parts(_parse(path))
        varying = [self.parts.get(name) for name in _TABLES]
        self.reader = ValueReader(path.parent, frozenset(decimal_marks(varying)))
        self.scenario_is_sound = True

    @property
    def sources(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(path.absolute() for path in (self.path, *self.reader.others)))

    @property
    def varied(self) -> set[str | None]:
        """The inputs that [sweep] and [uncertainty] name, also as columns of paired cases."""
        given = (self.parts.get(name) for name in ("sweep", "uncertainty"))
        tables = [table for table in given if isinstance(table, dict)]
        tables += [each for table in tables for each in table.values() if _holds_cases(each)]
        return {find_name(key) for table in tables for key in table}

    def _parts(self, document: dict[str, Any]) -> dict[str, Any]:
        # First of all: what a newer format adds would otherwise be reported as misspelt.
        for spelling, given in document.items():
            if spelling_key(spelling) == "format" and given not in (FORMAT, str(FORMAT)):
                raise InputError(
                    f"{self.path} has format = {given!r}, but this version reads format {FORMAT}. "
                    "Upgrade epq-sensitivity, or correct the number."
                )
        parts: dict[str, Any] = {}
        for spelling, given in document.items():
            with self.problems.at(""):
                if find_name(spelling) or spelling in SETTINGS:
                    raise InputError(f"{spelling} must stand below the line [scenario].")
                if spelling in LIMITS:
                    raise InputError(f"{spelling} must stand below the line [limits].")
                if (key := read_choice("key", spelling, (*OPTIONS, *_TABLES, "columns"))) in parts:
                    raise InputError(f"{key} is given twice. Remove one.")
                parts[key] = given
        return parts

    def options(self) -> dict[str, Any]:
        """The top-level keys, as arguments of `Study`."""
        readers: dict[str, Callable[[Any], Any]] = {
            "title": lambda given: as_text("title", given),
            "currency": lambda given: as_text("currency", given).strip(),
            "time_unit": lambda given: _time_unit(as_text("time_unit", given)),
            "sections": _sections,
            "seed": lambda given: check_count("seed", self._whole("seed", given), least=0),
        }
        options = {}
        for key, read in readers.items():
            if key in self.parts:
                with self.problems.at(""):
                    options[key] = read(self.parts[key])
        if units := {key: options.pop(key) for key in ("currency", "time_unit") if key in options}:
            options["units"] = Units(**units)
        return options

    def scenario_values(self, units: Units) -> dict[str, Any]:
        def setting(name: str, given: object) -> Any:
            if name != CUSTOMERS:
                return self.reader.setting(name, given)
            if CUSTOMERS in self.parts:
                raise InputError("customers is also given outside [scenario]. Remove one.")
            return read_customers(given, self.reader, units)

        before = self.problems.count
        values = self.entries("scenario", setting, (*SETTINGS, CUSTOMERS))
        if CUSTOMERS in self.parts:
            with self.problems.at("[customers]"):
                values[CUSTOMERS] = read_customers(self.parts[CUSTOMERS], self.reader, units)
        if CUSTOMERS in values:
            for name, joint in values[CUSTOMERS].joint().items():
                with self.problems.at("[scenario]"):
                    check_joint(name, values.get(name, joint), joint)
        if stray := [name for name in values if name in DEFECT_FIELDS]:
            self.problems.add(
                "[scenario]",
                f"{listed(stray)} must be given inside defect, as in "
                'defect = { distribution = "uniform", low = 0, high = 0.3 }.',
            )
        self.scenario_is_sound = self.problems.count == before
        return values

    def entries(
        self, table: str, read: Callable[[str, Any], Any], others: tuple[str, ...] = ()
    ) -> dict[str, Any]:
        """A table that is keyed by input, under canonical names. `read` may give None for none."""
        entries: dict[str, Any] = {}
        spellings: dict[str, str] = {}
        with self.problems.at(""):
            for spelling, given in as_table(table, self.parts.get(table, {})).items():
                with self.problems.at(f"[{table}]"):
                    check_not_an_option(spelling)
                    if table == "scenario" and spelling in LIMITS:
                        raise InputError(f"{spelling} must stand below the line [limits].")
                    if table == "sweep" and not find_name(spelling) and _holds_cases(given):
                        entries[spelling] = read_table(spelling, given, self.reader)
                        continue
                    name = canonical_name(spelling, others)
                    if spellings.setdefault(name, spelling) != spelling:
                        raise InputError(
                            f"{name} is given twice, as {spellings[name]!r} and as {spelling!r}. "
                            "Remove one."
                        )
                    if (value := read(name, given)) is not None:
                        entries[name] = value
        return entries

    def questions(self, base: Scenario | None) -> dict[str, Any]:
        """[sweep], [[heatmap]] and [uncertainty], as arguments of `Study`."""
        sweep = self.entries("sweep", lambda name, given: read_axis(name, given, base, self.reader))
        heatmaps, uncertainty = tuple(self.heatmaps(sweep)), {}
        if base is not None:
            uncertainty = self.entries(
                "uncertainty", lambda name, given: read_uncertainty(name, given, base, self.reader)
            )
            self.check_defect_fields(base, sweep, heatmaps)
            for table, entries in (("sweep", sweep), ("uncertainty", uncertainty)):
                with self.problems.at(f"[{table}]"):
                    Ties(ScenarioModel(base), entries)
        return {"sweep": sweep, "heatmaps": heatmaps, "uncertainty": uncertainty}

    def heatmaps(self, sweep: Collection[str]) -> Iterator[Heatmap]:
        given = self.parts.get("heatmap", [])
        for place, table in enumerate(given if isinstance(given, list) else [given], 1):
            with self.problems.at(f"[[heatmap]] {place}"):
                yield _heatmap(keyed("heatmap", table, ("x", "y", "panels", "output")), sweep)

    def check_defect_fields(
        self, base: Scenario, sweep: dict[str, Any], heatmaps: tuple[Heatmap, ...]
    ) -> None:
        """Each varied `defect_*` must be a field of every law that it meets."""
        grids = {"[sweep]": list(sweep)} | {
            f"[[heatmap]] {place}": [each.x, each.y, each.panels or ""]
            for place, each in enumerate(heatmaps, 1)
        }
        for place, names in grids.items():
            with self.problems.at(place):
                if "defect" in names and "defect" not in sweep:
                    raise InputError("The axis defect needs its labelled laws in [sweep].")
                for distribution in (
                    sweep["defect"].values() if "defect" in names else [base.defect]
                ):
                    for name in names:
                        check_applies(name, distribution)

    def _whole(self, name: str, given: object) -> object:
        return self.reader.number(name, given) if isinstance(given, str) else given


def _parse(path: Path) -> dict[str, Any]:
    content = read_bytes(path, "study file", MOST_BYTES)
    if path.suffix.casefold() in _TABLE_SUFFIXES:
        raise InputError(f"{path} is a table, not a study file. Try `sensitivity plan {path}`.")
    text, _ = decode(content, path, "Save it as UTF-8.")
    return parse_toml(text, path)


def _holds_cases(given: object) -> bool:
    return is_case_table(given) and any(map(find_name, as_table("cases", given)))


def _time_unit(given: str) -> str:
    singular = given.strip().casefold().removesuffix("s")
    return singular if singular in DAYS_IN else read_choice("time_unit", given, DAYS_IN)


def _sections(given: object) -> tuple[str, ...]:
    if not isinstance(given, list) or not given:
        raise InputError(f"sections is {given!r:.60}, but must list some of {', '.join(SECTIONS)}.")
    return tuple(dict.fromkeys(read_choice("section", section, SECTIONS) for section in given))


def _heatmap(table: dict[str, Any], sweep: Collection[str]) -> Heatmap:
    output = read_choice("output", table.pop("output", "saving"), OUTPUTS)
    if not {"x", "y"} <= table.keys():
        raise InputError('A heatmap needs x and y, as in x = "demand" and y = "rework_rate".')
    axes = {
        key: given if as_text(key, given) in sweep else canonical_name(given)
        for key, given in table.items()
    }
    if len(set(axes.values())) < len(axes):
        raise InputError(f"The axes are {', '.join(axes.values())}, but must all differ.")
    return Heatmap(**axes, output=output)
