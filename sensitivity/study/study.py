"""A study: one scenario, and the questions to ask about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sensitivity.errors import check_choice, check_count
from sensitivity.model.distributions import Empirical
from sensitivity.model.scenario import Scenario, check_scenario
from sensitivity.model.today import Today, check_today
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units
from sensitivity.study.implied import Implied, explained, still_true

FORMAT = 1  # rises only when an older version would misread a file
SECTIONS = ("answer", "policies", "drivers", "maps", "risk", "method")


@dataclass(frozen=True)
class Heatmap:
    """A map of `output` over two inputs, with one panel for each value of `panels`."""

    x: str
    y: str
    panels: str | None = None
    output: str = "saving"


@dataclass(frozen=True, eq=False)
class Study:
    """What a study file holds. docs/study-files.md explains each part.

    Attributes:
        sweep: Axes, as `sweep` takes them.
        uncertainty: A distribution for each uncertain input; for `installments`, a `range`.
        sections: The parts of the report to write.
        defect_history: The observed rates, where the scenario's defect law is a fit to them.
        sources: The files that it was read from, which nothing may overwrite.
        today: The plan in use, if known.
        implied: What stood in the file for the inputs that follow from others.
        accounts: How the scenario's inspection records were read.
    """

    scenario: Scenario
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

    def __post_init__(self) -> None:
        check_scenario(self.scenario)
        check_units(self.units)
        check_today(self.today)
        object.__setattr__(self, "implied", still_true(self.implied, self.scenario, self.units))
        check_count("seed", self.seed, least=0)
        for section in self.sections:
            check_choice("section", section, SECTIONS)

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
