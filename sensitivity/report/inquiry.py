"""The study under report, and the results that several sections share."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sensitivity.analysis.ranges import default_uncertainty
from sensitivity.analysis.subject import ScenarioSubject
from sensitivity.analysis.tornado import tornado
from sensitivity.analysis.uncertainty import read_span
from sensitivity.engine.grid import Grid
from sensitivity.formatting import listed
from sensitivity.model.outputs import quantity
from sensitivity.model.parameters import canonical_keys
from sensitivity.model.solve import solve
from sensitivity.study.study import Study


class Inquiry:
    """Computes each shared result once, and only if a section asks for it."""

    def __init__(self, study: Study, stored: xr.Dataset | None = None) -> None:
        self.study, self.stored = study, stored
        self.base, self.units = study.scenario, study.units
        self.solution = solve(self.base, today=study.today)
        self.own_ranges = canonical_keys(study.uncertainty)

    @property
    def output(self) -> str:
        """What the analyses follow: the saving, or without one, policy n's cost."""
        return "saving" if self.solution.status == 0 else "cost_n"

    @property
    def subject(self) -> str:
        """`output` in words."""
        return "the saving" if self.output == "saving" else "the cost of policy n"

    def per_time(self, amount: float) -> str:
        """'$13,064 a year'."""
        return f"{self.units.money(float(amount))} {self.units.per_time}"

    @property
    def held_fixed(self) -> str:
        """A sentence on the inputs that the study's own ranges leave out, if there are any."""
        held = [
            name
            for name, value in self.base.inputs().items()
            if value and name not in self.own_ranges
        ]
        if not (self.own_ranges and held):
            return ""
        named = listed(map(input_words, held))
        return f"The study gives no range for {named}, so those are held fixed."

    @cached_property
    def mismatch(self) -> str:
        """A sentence on ranges that miss today's values, as those left over from a starter do."""
        today, subject = self.base.inputs(), ScenarioSubject(self.base, self.output)
        axes = Grid(self.base, self.study.sweep).axes
        spans = {
            "[sweep]": {name: axis for name, axis in axes.items() if name in today},
            "[uncertainty]": {
                name: np.array(read_span(subject, name, given))
                for name, given in self.own_ranges.items()
                if name in today
            },
        }
        missed = [
            f"{input_words(name)} in {table}"
            for table, each in spans.items()
            for name, values in each.items()
            if not values.min() <= today[name] <= values.max()
        ]
        if not missed:
            return ""
        return (
            f"Today's value lies outside the study's range for {listed(missed)}. Results that use "
            "those ranges describe another situation than today's."
        )

    @cached_property
    def joint_ranges(self) -> tuple[Mapping[str, Any], str]:
        """The laws of the inputs when all move at once, and a sentence on their origin."""
        if self.own_ranges:
            return self.own_ranges, f"The ranges are those of the study. {self.held_fixed}".strip()
        laws, note = default_uncertainty(self.base)
        return laws, f"No ranges were given, so the report chose them. {note}"

    @cached_property
    def tornado(self) -> xr.Dataset:
        """Inputs that move alone need no shrinking: a bar simply stops at the feasibility edge."""
        return tornado(self.base, self.own_ranges or None, output=self.output)


def input_words(name: object) -> str:
    """An input's label, for the middle of a sentence."""
    label = quantity(str(name)).label
    return label[0].lower() + label[1:]


def leaders(values: xr.DataArray, count: int) -> list[str]:
    """The inputs with the largest values, leaving out those without effect."""
    sizes = abs(values).to_series().sort_values(ascending=False, kind="stable")
    return list(sizes.index[sizes > 0][:count])
