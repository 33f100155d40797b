"""A study: one scenario, and the analyses to run on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sensitivity.engine.ties import is_tie
from sensitivity.errors import InputError, check_choice, check_count
from sensitivity.model.distributions.families import Empirical
from sensitivity.model.epq.implied import ImpliedInputs, explain_implied, implied_still_valid
from sensitivity.model.epq.plans.limits import Limits, check_limits
from sensitivity.model.epq.plans.recommend import Recommendation, check_stock_is_free, recommend
from sensitivity.model.epq.scenario import check_scenario
from sensitivity.model.epq.today import Today, check_today
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units

FORMAT = 1  # rises only when an older version would misread a file
SECTIONS = ("answer", "policies", "drivers", "maps", "risk", "method")
WORKING_YEAR_KEYS = ("hours_per_year", "days_per_year", "shifts_per_year")
STOCK_IS_FREE_KEY = "customer_stock_is_free"
# The keys that stand above the first table.
TOP_LEVEL_OPTIONS: tuple[str, ...] = (
    "format", "title", "currency", "time_unit", "sections", "seed", STOCK_IS_FREE_KEY,
    *WORKING_YEAR_KEYS,
)  # fmt: skip


@dataclass(frozen=True)
class Heatmap:
    """A map of `output` over two inputs, with one panel for each value of `panels`.

    If the model is a function without an output `saving`, the default means the study's output.
    """

    x: str
    y: str
    panels: str | None = None
    output: str = "saving"


@dataclass(frozen=True, eq=False)
class Study:
    """A scenario and the analyses to run on it, as in a study file. See docs/study-files.md.

    Attributes:
        scenario: A `Scenario`, or in Python also a function of named arrays.
        sweep: Axes, as `sweep` takes them.
        uncertainty: A distribution for each uncertain input; for `installments`, a `range`.
        sections: The parts of the report to write.
        defect_history: The observed rates, if the defect distribution was fitted to them.
        sources: The files that it was read from, which nothing may overwrite.
        today: The plan in use, if known.
        implied: What stood in the file for the inputs that follow from others.
        accounts: Sentences on how the scenario's other files were read.
        output: For a function, the output that the report follows; by default the first.
        limits: What a recommended plan must keep to. Even empty limits ask for such a plan.
        customer_stock_is_free: Whether a recommended plan ignores the stock that customers hold.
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
    implied: ImpliedInputs = field(default_factory=dict, repr=False)
    accounts: tuple[str, ...] = field(default=(), repr=False)
    output: str | None = None
    limits: Limits | None = None
    customer_stock_is_free: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    working_year: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self._has_function:
            check_scenario(self.scenario)
        check_limits(self.limits)
        check_stock_is_free(self.customer_stock_is_free)
        has_misplaced_option = self.asks_for_a_plan if self._has_function else bool(self.output)
        if has_misplaced_option:
            raise InputError(
                "today and limits go with a Scenario, and output with a function. Drop it."
            )
        check_units(self.units)
        check_today(self.today)
        for key in self.working_year:
            check_choice("key of working_year", key, WORKING_YEAR_KEYS)
        implied: ImpliedInputs = {}
        if not self._has_function:
            implied = implied_still_valid(self.implied, self.scenario, self.units)
        object.__setattr__(self, "implied", implied)
        check_count("seed", self.seed, least=0)
        for section in self.sections:
            check_choice("section", section, SECTIONS)

    @property
    def _has_function(self) -> bool:
        """Whether the model is a user's function, and not a `Scenario`."""
        return callable(self.scenario)

    @property
    def asks_for_a_plan(self) -> bool:
        """Whether answers lead with a recommendation, before they compare the two policies."""
        return bool(self.today or self.limits or self.customer_stock_is_free)

    def recommend(self) -> Recommendation:
        """Find the cheapest plan within the study's limits, and compare the plan in use with it."""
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
        ranges = (*self.sweep.values(), *self.uncertainty.values())
        has_function_tie = any(callable(given) and is_tie(given) for given in ranges)
        return not (self._has_function or has_function_tie)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was understood from the files, in sentences."""
        return (*self.accounts, *explain_implied(self.implied, self.scenario, self.units))


@dataclass(frozen=True, eq=False)
class TableDefaults:
    """The defaults that a study gives to a table of products.

    `values` may be any part of a scenario. The other attributes mean what they do in `Study`.
    """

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
