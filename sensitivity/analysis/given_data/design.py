"""Classifies the design of a table: how its runs were laid out, as far as their inputs show.

Every rule about a kind of design is here. The methods ask a `TableDesign`, and test no inputs.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Self

from sensitivity.analysis.given_data import balance
from sensitivity.analysis.given_data.cluster_detection import (
    detect_clusterings,
    detect_replications,
)
from sensitivity.analysis.given_data.clusters import Clustering
from sensitivity.analysis.given_data.columns import (
    Codes,
    InputColumns,
    RunMask,
    RunSelection,
    combine_codes,
    count_levels,
    select_runs,
)
from sensitivity.analysis.given_data.runs import RunTable

_MOST_MAIN_EFFECTS = 1000  # that are fitted to a one-at-a-time design
_LONG_AXIS = 50  # from this many values on, those of a grid's input count as drawn scenarios


class DesignKind(Enum):
    """What can be assumed of a table's runs."""

    FULL_GRID = auto()  # balanced, with every combination of the inputs' values
    ORTHOGONAL_ARRAY = auto()  # balanced, with only some of the combinations
    UNBALANCED_PLAN = auto()  # nearly balanced, or moving one input at a time
    RANDOM_SAMPLE = auto()  # anything else, including all tables whose runs form clusters

    @property
    def is_orthogonal(self) -> bool:
        """Whether no input tells anything of another, so that each one's share is exact."""
        return self in (DesignKind.FULL_GRID, DesignKind.ORTHOGONAL_ARRAY)

    @property
    def is_planned(self) -> bool:
        """Whether the inputs' values were chosen, so that chance lies only in the output."""
        return self is not DesignKind.RANDOM_SAMPLE


@dataclass(frozen=True)
class TableDesign:
    """The inputs of some runs, and what they show of the design. Each test runs on first use.

    Attributes:
        table: Where the runs come from. It may have more of them than `inputs`.
        is_part_of_grid: Whether the runs are what is left of a full grid. They still count as one.
    """

    table: RunTable
    inputs: InputColumns
    is_part_of_grid: bool = False

    def with_results_in(self, has_result: RunMask) -> Self:
        """The design of the runs that have a result. A full grid stays one, despite its gaps."""
        inputs = select_runs(self.inputs, has_result)
        return replace(self, inputs=inputs, is_part_of_grid=self._is_full_grid)

    def select(self, runs: RunSelection) -> Self:
        """The design of some runs, judged by those runs alone."""
        return replace(self, inputs=select_runs(self.inputs, runs), is_part_of_grid=False)

    @cached_property
    def kind(self) -> DesignKind:
        if self.clusterings:
            return DesignKind.RANDOM_SAMPLE
        if self._is_full_grid:
            return DesignKind.FULL_GRID
        if self.is_balanced:
            return DesignKind.ORTHOGONAL_ARRAY
        # The draws of `propagate` are spread evenly enough to look planned, but are not.
        if not self.table.holds_draws and self._looks_planned:
            return DesignKind.UNBALANCED_PLAN
        return DesignKind.RANDOM_SAMPLE

    @cached_property
    def is_balanced(self) -> bool:
        """Whether the values of any two inputs meet equally often. Crossed clusters can, too."""
        return self.is_part_of_grid or balance.is_balanced(self.inputs.values())

    @cached_property
    def is_one_at_a_time(self) -> bool:
        """Whether the runs move one input at a time from a base point."""
        return balance.is_one_at_a_time(self.inputs.values())

    @cached_property
    def points(self) -> Codes:
        """Each run's point, which is the combination of all its inputs."""
        return combine_codes([column.codes for column in self.inputs.values()])

    @cached_property
    def replications(self) -> Codes | None:
        """Each run's point if the runs replicate whole points, and otherwise None.

        Grids and one-at-a-time designs repeat points as a part of their plan, which does not count.
        """
        if self.is_part_of_grid or self.is_one_at_a_time:
            return None
        return detect_replications(self.inputs)

    @cached_property
    def clusterings(self) -> list[Clustering]:
        """The clusterings that the bounds and the noise of an index must allow for."""
        detected = self._detected_clusterings
        if detected and self.is_balanced:
            # A balanced design may hold only some combinations of its inputs, but by intent.
            return [clustering for clustering in detected if len(clustering.inputs) == 1]
        return detected

    @cached_property
    def holdout_clusterings(self) -> list[Clustering]:
        """The clusterings whose clusters must stay whole when some runs are held out.

        Unlike `clusterings`, they include replications, however unequal. They leave out the short
        axes of a grid, however uneven their steps.
        """
        if self.table.has_independent_runs:
            return []
        detected = self._detected_clusterings
        if detected:
            are_short_axes = all(
                len(clustering.inputs) == 1 and clustering.cluster_count < _LONG_AXIS
                for clustering in detected
            )
            return [] if are_short_axes and self.is_balanced else detected
        if self.replications is not None:
            return [Clustering.from_codes(self.replications, self.inputs)]
        return []

    @cached_property
    def _detected_clusterings(self) -> list[Clustering]:
        # A one-at-a-time design repeats its base values, but by intent.
        if self.table.has_independent_runs or self.is_one_at_a_time:
            return []
        return detect_clusterings(self.inputs)

    @cached_property
    def _is_full_grid(self) -> bool:
        if self.is_part_of_grid:
            return True
        combination_count = math.prod(column.level_count for column in self.inputs.values())
        return self.is_balanced and count_levels(self.points) == combination_count

    @property
    def _looks_planned(self) -> bool:
        """Whether unbalanced runs follow a plan, and leave enough over to show their noise."""
        columns = list(self.inputs.values())
        if balance.is_nearly_balanced(columns):
            return True
        main_effects = balance.count_main_effects(columns)
        has_spare_runs = main_effects + len(columns) <= len(columns[0].values)
        return has_spare_runs and main_effects <= _MOST_MAIN_EFFECTS and self.is_one_at_a_time
