"""The study under report, and the results that several sections share."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.risk.draws import draws
from sensitivity.analysis.risk.propagate import propagate
from sensitivity.analysis.sampling.default_ranges import default_spans, joint_spans
from sensitivity.analysis.sampling.uncertain_inputs import categories_of, read_span
from sensitivity.analysis.tornado import tornado
from sensitivity.engine.axes import named_axes
from sensitivity.engine.grid import Grid
from sensitivity.formatting import format_number, listed
from sensitivity.io.study.study import Study
from sensitivity.model.categories import SWITCH, Categories
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.distributions.truncated import Truncated
from sensitivity.model.epq.plans.recommend import Recommendation
from sensitivity.model.epq.scenario import Scenario, check_scenario
from sensitivity.model.epq.solve import Solution, solve
from sensitivity.model.interface import DOMAIN_ERRORS
from sensitivity.model.user.ties import Ties, is_tie
from sensitivity.model_kinds import as_model, labels_of
from sensitivity.report.failures import Failure, of_function, of_plan


class ReportContext:
    """Computes each shared result once, and only if a section asks for it.

    `base`, `solution` and `best` exist only for the built-in model.
    """

    file_prefix = ""  # of the figures and tables of its risk

    def __init__(self, study: Study, stored: xr.Dataset | None = None) -> None:
        self.study, self.stored, self.units = study, stored, study.units
        # A report goes beyond the ranges that the user gave, so a function may refuse some points.
        self.model = as_model(study.scenario).tolerating(DOMAIN_ERRORS, is_quiet=False)
        self.is_built_in = not callable(study.scenario)
        self.labels = self.model.labels if stored is None else labels_of(stored.attrs)
        self.words = self.labels.in_sentence
        uncertainty = self.model.with_input_names(study.uncertainty)
        self.ties = Ties(self.model, uncertainty)
        self.own_ranges = self.ties.others
        self.tied = {name: uncertainty[name] for name in self.ties.names}
        axes = named_axes(self.model, study.sweep) or self.tied  # maps follow the sweep, if any
        self.map_ties = {name: given for name, given in axes.items() if is_tie(given)}

    @property
    def base(self) -> Scenario:
        return check_scenario(self.study.scenario)

    @cached_property
    def solution(self) -> Solution:
        return solve(self.base, today=self.study.today)

    @cached_property
    def best(self) -> Recommendation:
        return self.study.recommend()

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.model, self.study.sweep or self.map_ties, self.output)

    @cached_property
    def categories(self) -> dict[str, Categories]:
        """For each switch and label that the study varies, its settings, with today's."""
        if self.is_built_in or self.stored is not None:
            return {}
        subject = Response(self.model, self.output, tied=self.tied)
        given = [(n, categories_of(subject, n, each)) for n, each in self.own_ranges.items()]
        given += [
            (name, tuple(column.tolist()))
            for axis in self.grid.parts.values()
            for name, column in axis.columns.items()
            if name in self.model.base_categories
        ]
        found: dict[str, Categories] = {}
        for name, own in given:
            today = self.model.base_categories.get(name)
            if own and isinstance(today, bool):
                found[name] = SWITCH
            elif own and isinstance(today, str) and isinstance(own[0], str):
                found[name] = tuple(dict.fromkeys([*found.get(name, ()), *own, today]))
        return found

    @cached_property
    def today(self) -> dict[str, float]:
        """A function's outputs at its base."""
        results = Response(self.model, None, tied=self.tied).all_outputs({})
        return {name: float(value) for name, value in results.items()}

    @cached_property
    def output(self) -> str:
        """What the analyses follow: the saving, or without one, policy n's cost."""
        if self.is_built_in:
            return "saving" if self.solution.status == 0 else "cost_n"
        return self.study.output or next(iter(self.today))

    @property
    def subject(self) -> str:
        """`output` in words."""
        if self.is_built_in:
            return "the saving" if self.output == "saving" else "the cost of policy n"
        return self.named(self.output)

    def named(self, output: str) -> str:
        """A function's output in words: 'the yearly cost', or its bare name."""
        words = self.words(output)
        return words if words == output else f"the {words}"

    def label(self, name: object) -> str:
        return self.labels.quantity(name).label

    def per_time(self, amount: float) -> str:
        """'$13,064 a year'."""
        return f"{self.units.money(float(amount))} {self.units.per_time}"

    def between(self, low: float, high: float, output: str) -> str:
        """'between $900 and $1,200 a year'."""
        about = self.labels.quantity(output)
        if self.is_built_in and "{money}" in about.unit_template:
            return f"between {self.units.money(float(low))} and {self.per_time(high)}"
        return f"between {format_number(low)} and {format_number(high)} {about.unit(self.units)}".strip()

    @property
    def held_fixed(self) -> str:
        """Sentences on any inputs that the study's own ranges leave out or tie."""
        held = [
            name
            for name, value in self.model.base_values.items()
            if value and name not in (*self.own_ranges, *self.tied)
        ]
        named, subject = listed(map(self.words, held)), "those are" if held[1:] else "it is"
        fixed = f"The study gives no range for {named}, so {subject} held fixed."
        return f"{fixed * bool(self.own_ranges and held)} {self.ties.sentence(self.words)}".strip()

    @cached_property
    def tied_elsewhere(self) -> list[str]:
        """The inputs that a tie in [uncertainty] moves away from today's value."""
        today = self.model.base_values
        values = self.ties.values({}).items()
        return [name for name, tied in values if not math.isclose(tied, today.get(name, tied))]

    @cached_property
    def mismatch(self) -> str:
        """A sentence on ranges that miss today's values, as those left over from a starter do."""
        if self.stored is not None and not self.is_built_in:
            return ""
        today, subject = self.model.base_values, Response(self.model, self.output, tied=self.tied)
        spans = {
            "[sweep]": {name: axis for name, axis in self.grid.axes.items() if name in today},
            "[uncertainty]": {
                name: np.array(read_span(subject, name, given))
                for name, given in self.own_ranges.items()
                if name in today
            },
        }
        missed = [
            self.words(name) + f" in {table}" * self.is_built_in
            for table, each in spans.items()
            for name, values in each.items()
            if not values.min() <= today[name] <= values.max()
        ]
        missed += [f"{self.words(name)}, which is tied" for name in self.tied_elsewhere]
        if not missed:
            return ""
        return (
            f"Today's value lies outside the study's range for {listed(dict.fromkeys(missed))}. "
            "Results that use those ranges describe another situation than today's."
        )

    @cached_property
    def ranges(self) -> Mapping[str, Any]:
        """The one set of ranges for all analyses: the study's, or else ±20 %."""
        if self.own_ranges:
            return self.own_ranges
        subject = Response(self.model, self.output, tied=self.tied)
        if not self.is_built_in:
            return (default_spans(subject) if subject.base_values else {}) | {
                name: list(own) for name, own in self.categories.items()
            }
        # The installments are a decision, and so not uncertain.
        return {name: ends for name, ends in joint_spans(subject).items() if name != "installments"}

    @cached_property
    def distributions(self) -> Mapping[str, Any]:
        """The ranges that leave room, and the ties."""
        moving = self.own_ranges or {
            name: given for name, given in self.ranges.items() if given[0] != given[-1]
        }
        return {**moving, **self.tied}

    @property
    def has_slow_draws(self) -> bool:
        """Whether each needs a numerical integration of a SciPy law."""
        is_integrated = self.is_built_in and isinstance(self.base.defect, Truncated)
        return is_integrated and not DEFECT_FIELDS.keys().isdisjoint(self.distributions)

    @property
    def samples(self) -> int:
        return 2**11 if self.has_slow_draws else 2**14

    @cached_property
    def risk(self) -> xr.Dataset:
        outputs = None if self.is_built_in else [self.output, *self.today]
        return propagate(
            self.model,
            self.distributions,
            outputs=outputs,
            samples=self.samples,
            seed=self.study.seed,
        )

    @cached_property
    def failures(self) -> list[Failure]:
        table, seed = draws(self.risk), self.study.seed
        if self.is_built_in:
            return of_plan(table, self.solution.require(), seed)
        return of_function(table, self.output, capitalized(self.subject), seed)

    def swings(self, output: str) -> xr.Dataset:
        return tornado(self.model, self.ranges, output=output, tied=self.tied)

    @cached_property
    def tornado(self) -> xr.Dataset:
        return self.swings(self.output)


def leaders(values: xr.DataArray, count: int) -> list[str]:
    """The inputs with the largest values, leaving out those without effect."""
    sizes = abs(values).to_series().sort_values(ascending=False, kind="stable")
    return list(sizes.index[sizes > 0][:count])


def capitalized(text: str) -> str:
    """For the start of a sentence. A bare name, which has no article, stays as it is."""
    return "T" + text[1:] if text.startswith("the ") else text
