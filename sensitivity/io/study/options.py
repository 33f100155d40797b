"""Reads a study file's options: the keys at its top, and [today], [limits] and [columns]."""

from typing import Any, NamedTuple

from sensitivity.errors import InputError, check_count
from sensitivity.io.study.study import SECTIONS, STOCK_IS_FREE_KEY, WORKING_YEAR_KEYS
from sensitivity.io.study.study_file import StudyFile, check_not_an_option
from sensitivity.io.study.values import (
    ValueReader,
    as_table,
    as_text,
    match_spelling,
    read_keys,
    read_truth_value,
)
from sensitivity.model.epq.plans.limits import LIMITS, Limits
from sensitivity.model.epq.today import Today
from sensitivity.model.units import DAYS_IN, Units


def read_general_options(file: StudyFile) -> dict[str, Any]:
    """Read whichever of `title`, `units`, `sections` and `seed` the file gives for a `Study`."""
    parts = file.parts
    options: dict[str, Any] = {}
    units = {}
    if "title" in parts:
        with file.problems.catching_at(""):
            options["title"] = as_text("title", parts["title"])
    if "currency" in parts:
        with file.problems.catching_at(""):
            units["currency"] = as_text("currency", parts["currency"]).strip()
    if "time_unit" in parts:
        with file.problems.catching_at(""):
            units["time_unit"] = _read_time_unit(parts["time_unit"])
    if "sections" in parts:
        with file.problems.catching_at(""):
            options["sections"] = _read_sections(parts["sections"])
    if "seed" in parts:
        with file.problems.catching_at(""):
            options["seed"] = _read_seed(parts["seed"], file.reader)
    if units:
        options["units"] = Units(**units)
    return options


def _read_time_unit(given: object) -> str:
    text = as_text("time_unit", given)
    singular = text.strip().casefold().removesuffix("s")
    return singular if singular in DAYS_IN else match_spelling("time_unit", text, DAYS_IN)


def _read_sections(given: object) -> tuple[str, ...]:
    if not isinstance(given, list) or not given:
        raise InputError(f"sections is {given!r:.60}, but must list some of {', '.join(SECTIONS)}.")
    return tuple(dict.fromkeys(match_spelling("section", section, SECTIONS) for section in given))


def _read_seed(given: object, reader: ValueReader) -> int:
    # Only text is read as a float, since a large integer would lose its last digits.
    seed = reader.number("seed", given) if isinstance(given, str) else given
    return check_count("seed", seed, least=0)


class StudyPlanOptions(NamedTuple):
    """What a study file says about a recommended plan, and about reading a table of products.

    `Study` and `TableDefaults` both take these arguments.
    """

    today: Today | None
    limits: Limits | None
    columns: dict[str, str]
    customer_stock_is_free: bool
    working_year: dict[str, float]


def read_plan_options(file: StudyFile, units: Units) -> StudyPlanOptions:
    """Read the options for plans. One that is missing or has a problem keeps its default."""
    parts = file.parts
    today = None
    with file.problems.catching_at("[today]"):
        today = _read_today(parts.get("today", {}), file.reader)

    limits = None
    if "limits" in parts:  # even an empty table counts, since it asks for a plan
        with file.problems.catching_at("[limits]"):
            limits = _read_limits(parts["limits"], file.reader, units)

    columns = {}
    with file.problems.catching_at("[columns]"):
        columns = _read_columns(parts.get("columns", {}))

    stock_is_free = False
    with file.problems.catching_at(""):
        stock_is_free = read_truth_value(STOCK_IS_FREE_KEY, parts.get(STOCK_IS_FREE_KEY, False))

    working_year = {}
    for key in WORKING_YEAR_KEYS:
        if key in parts:
            with file.problems.catching_at(""):
                working_year[key] = file.reader.number(key, parts[key])
    return StudyPlanOptions(today, limits, columns, stock_is_free, working_year)


def _read_today(table: object, reader: ValueReader) -> Today | None:
    fields = read_keys("today", table, vars(Today()))
    for name, value in fields.items():
        if name == "early_shipment":
            fields[name] = read_truth_value(name, value)
        else:
            fields[name] = reader.number(name, value)
    return Today(**fields) if fields else None


def _read_limits(table: object, reader: ValueReader, units: Units) -> Limits:
    for spelling in as_table("limits", table):
        check_not_an_option(spelling)
    limits = read_keys("limits", table, LIMITS)
    for name, value in limits.items():
        limits[name] = reader.limit(name, value, units)
    return Limits(**limits)


def _read_columns(table: object) -> dict[str, str]:
    """Read what each header means. A header whose meaning is left empty is skipped."""
    columns = {}
    for header, meaning in as_table("columns", table).items():
        # The other options, such as "title", may well be headers.
        if header in (*WORKING_YEAR_KEYS, STOCK_IS_FREE_KEY):
            check_not_an_option(header)
        if isinstance(meaning, dict):
            raise InputError(f'A header with a dot needs quotes, as in "{header}.…" = "demand".')
        if as_text(header, meaning).strip():
            columns[header] = meaning
    return columns
