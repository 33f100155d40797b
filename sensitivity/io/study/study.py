"""A study: one scenario, and the questions to ask about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sensitivity.errors import InputError, check_choice, check_count
from sensitivity.model.distributions.families import Empirical
from sensitivity.model.epq.implied import Implied, explain_implied, implied_still_valid
from sensitivity.model.epq.plans.limits import Limits, check_limits
from sensitivity.model.epq.plans.recommend import Recommendation, check_stock_is_free, recommend
from sensitivity.model.epq.scenario import check_scenario
from sensitivity.model.epq.today import Today, check_today
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units
from sensitivity.model.user.ties import is_tie

FORMAT = 1  # rises only when an older version would misread a file
SECTIONS = ("answer", "policies", "drivers", "maps", "risk", "method")
WORKING_YEAR = ("hours_per_year", "days_per_year", "shifts_per_year")
# The keys that stand above the first table.
OPTIONS = (
    "format", "title", "currency", "time_unit", "sections", "seed", "customer_stock_is_free",
    *WORKING_YEAR,
)  # fmt: skip


def check_not_an_option(spelling: str) -> None:
    if spelling.casefold() in OPTIONS:
        raise InputError(f"{spelling} must stand at the top, above any [table].")


@dataclass(frozen=True)
class Heatmap:
    """A map of `output` over two inputs, with one panel for each value of `panels`.

    For a function that has no `saving`, that default stands for the study's output.
    """

    x: str
    y: str
    panels: str | None = None
    output: str = "saving"


@dataclass(frozen=True, eq=False)
class Study:
    """What a study file holds. docs/study-files.md explains each part.

    Attributes:
        scenario: A `Scenario`, or in Python also a function of named arrays.
        sweep: Axes, as `sweep` takes them.
        uncertainty: A distribution for each uncertain input; for `installments`, a `range`.
        sections: The parts of the report to write.
        defect_history: The observed rates, where the scenario's defect law is a fit to them.
        sources: The files that it was read from, which nothing may overwrite.
        today: The plan in use, if known.
        implied: What stood in the file for the inputs that follow from others.
        accounts: How the scenario's inspection records were read.
        output: Of a function's outputs, the one that the report follows; by default the first.
        limits: What a recommended plan must keep to. Even without any, they ask for such a plan.
        customer_stock_is_free: As for `recommend`.
        columns: For a table of products, the input that each header stands for.
        working_year: For such a table, `hours_per_year`, `days_per_year` and `shifts_per_year`.
    """

    scenario: Any
    title: str = "Sensitivity report"
    sweep: Mapping[str, Any] = field(default_factory=dict)
    uncertainty: Mapping[str, Any] = field(default_factory=dict)
    heatmaps: tuple[Heatmap, ...] = ()
    units: Units = DEFAULT_UNITS
    sections: tuple[str, ...] = SECTIONS
    seed: int = 0
    sources: tuple[Path, ...] = ()
    defect_history: Empirical | None = None
    today: Today | None = None
    implied: Implied = field(default_factory=dict, repr=False)
    accounts: tuple[str, ...] = field(default=(), repr=False)
    output: str | None = None
    limits: Limits | None = None
    customer_stock_is_free: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    working_year: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        is_own = callable(self.scenario)
        if not is_own:
            check_scenario(self.scenario)
        check_limits(self.limits)
        check_stock_is_free(self.customer_stock_is_free)
        if self.asks_for_a_plan if is_own else self.output:
            raise InputError(
                "today and limits go with a Scenario, and output with a function. Drop it."
            )
        check_units(self.units)
        check_today(self.today)
        for key in self.working_year:
            check_choice("key of working_year", key, WORKING_YEAR)
        implied = {} if is_own else implied_still_valid(self.implied, self.scenario, self.units)
        object.__setattr__(self, "implied", implied)
        check_count("seed", self.seed, least=0)
        for section in self.sections:
            check_choice("section", section, SECTIONS)

    @property
    def asks_for_a_plan(self) -> bool:
        """Whether answers lead with a recommendation, before they compare the two policies."""
        return bool(self.today or self.limits or self.customer_stock_is_free)

    def recommend(self) -> Recommendation:
        """The cheapest plan within the study's limits, beside its plan in use."""
        return recommend(
            self.scenario,
            self.limits,
            today=self.today,
            customer_stock_is_free=self.customer_stock_is_free,
            units=self.units,
        )

    @property
    def is_data(self) -> bool:
        """Whether a study file can hold it: neither its model nor a tie is a Python function."""
        given = (*self.sweep.values(), *self.uncertainty.values())
        return not (
            callable(self.scenario) or any(callable(each) and is_tie(each) for each in given)
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What was understood from the files, in sentences."""
        return (*self.accounts, *explain_implied(self.implied, self.scenario, self.units))


@dataclass(frozen=True, eq=False)
class TableDefaults:
    """What a table of products takes from elsewhere. `values` may be any part of a scenario."""

    values: Mapping[str, Any] = field(default_factory=dict)
    units: Units | None = None
    today: Today | None = None
    notes: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    seed: int = 0
    limits: Limits | None = None
    customer_stock_is_free: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    working_year: Mapping[str, float] = field(default_factory=dict)
    title: str | None = None
