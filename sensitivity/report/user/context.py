"""The results and the wording that the sections on a user's function share."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.default_ranges import default_spans
from sensitivity.analysis.sampling.uncertain_inputs import read_category_values
from sensitivity.model.categories import SWITCH, Categories
from sensitivity.report.context import ReportContext, capitalize_article
from sensitivity.report.failures import Failure, find_failure


class FunctionContext(ReportContext):
    """The context of a user's function. With a stored sweep, the function cannot be called."""

    @cached_property
    def base_outputs(self) -> dict[str, float]:
        """The value of each output in the base case."""
        outputs = Response(self.model, None, tied=self.tied).evaluate_all_outputs({})
        return {name: float(value) for name, value in outputs.items()}

    @cached_property
    def output(self) -> str:
        """The output that the study names, or else the function's first."""
        return self.study.output or next(iter(self.base_outputs))

    @property
    def output_words(self) -> str:
        return self.name_output(self.output)

    def name_output(self, output: str) -> str:
        """Name an output in a sentence: "the yearly cost", or without a label its bare name."""
        words = self.words(output)
        return words if words == output else f"the {words}"

    @property
    def risk_outputs(self) -> list[str]:
        return [self.output, *self.base_outputs]

    @cached_property
    def failures(self) -> list[Failure]:
        return find_failure(
            self.draws,
            self.draws[self.output].isna(),
            name="infeasible",
            title="Where the model fails",
            label=f"{capitalize_article(self.output_words)} has no value",
            seed=self.study.seed,
        )

    def default_ranges(self) -> Mapping[str, Any]:
        response = self.make_response()
        spans = default_spans(response) if response.base_values else {}
        return spans | {name: list(settings) for name, settings in self.categories.items()}

    def name_range(self, name: str, table: str) -> str:
        return self.words(name)  # a function's study is no file, so it has no tables

    def find_ranges_missing_the_base(self) -> list[str]:
        if self.stored is not None:
            return []
        return super().find_ranges_missing_the_base()

    @cached_property
    def categories(self) -> dict[str, Categories]:
        """The settings of each switch and label that the study varies, with that of the base."""
        categories: dict[str, Categories] = {}
        for name, settings in self._listed_settings():
            if not settings:
                continue
            base_setting = self.model.base_categories.get(name)
            if isinstance(base_setting, bool):
                categories[name] = SWITCH
            elif isinstance(base_setting, str) and isinstance(settings[0], str):
                earlier = categories.get(name, ())
                categories[name] = tuple(dict.fromkeys([*earlier, *settings, base_setting]))
        return categories

    def _listed_settings(self) -> Iterator[tuple[str, Categories]]:
        """Give each input with the settings that a range, and then the sweep, lists for it."""
        response = self.make_response()
        for name, given in self.study_ranges.items():
            yield name, read_category_values(response, name, given)
        for axis in self.grid.axis_by_dim.values():
            for name, column in axis.columns.items():
                if name in self.model.base_categories:
                    yield name, tuple(column.tolist())
