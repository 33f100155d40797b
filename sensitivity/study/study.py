"""A study: one scenario, and the questions to ask about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sensitivity.errors import InputError, check_choice, check_count
from sensitivity.model.distributions import Empirical
from sensitivity.model.implied import Implied, explained, still_true
from sensitivity.model.scenario import check_scenario
from sensitivity.model.ties import is_tie
from sensitivity.model.today import Today, check_today
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units

FORMAT = 1  # rises only when an older version would misread a file
SECTIONS = ("answer", "policies", "drivers", "maps", "risk", "method")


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

    def __post_init__(self) -> None:
        is_own = callable(self.scenario)
        if not is_own:
            check_scenario(self.scenario)
        if self.today if is_own else self.output:
            raise InputError("today goes with a Scenario, and output with a function. Drop it.")
        check_units(self.units)
        check_today(self.today)
        implied = {} if is_own else still_true(self.implied, self.scenario, self.units)
        object.__setattr__(self, "implied", implied)
        check_count("seed", self.seed, least=0)
        for section in self.sections:
            check_choice("section", section, SECTIONS)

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
        return (*self.accounts, *explained(self.implied, self.scenario, self.units))


@dataclass(frozen=True, eq=False)
class Defaults:
    """What a table of products takes from elsewhere. `values` may be any part of a scenario."""

    values: Mapping[str, Any] = field(default_factory=dict)
    units: Units | None = None
    today: Today | None = None
    notes: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    seed: int = 0
