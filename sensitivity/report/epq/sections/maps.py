"""Where each policy wins, over two inputs at a time."""

from functools import partial
from typing import Any

import numpy as np

from sensitivity import plot
from sensitivity.engine.sweep import sweep
from sensitivity.formatting import format_percent
from sensitivity.model.epq.solve import early_wins
from sensitivity.plot.decision_chart import DECISION_MAP_OUTPUTS
from sensitivity.report.content import ContentBlock, Picture, Section
from sensitivity.report.epq.axes import scenario_axis
from sensitivity.report.epq.context import ScenarioContext
from sensitivity.report.sections.maps import MapsSection
from sensitivity.report.sections.whole_sweep import WholeSweepSummary
from sensitivity.values import Floats

_USUAL_INPUTS = ("demand", "rework_rate", "setup_cost", "holding_cost")
_DECISION_MAP_CELLS = 201  # along each axis


def build(context: ScenarioContext) -> Section:
    return ScenarioMaps(context, "saving").build()


class ScenarioMaps(MapsSection):
    """The maps of the built-in model."""

    title = "Where each policy wins"
    context: ScenarioContext

    def explain_maps(self) -> list[ContentBlock]:
        if self.output != "saving":
            return ["The stored sweep does not hold the saving, so its maps show another output."]
        paragraphs: list[ContentBlock] = [
            "Each map varies two inputs together. Blue is where policy n+1 is cheaper, orange "
            "where policy n is, and hatching marks where a policy is not feasible."
        ]
        if self.context.stored is None and len(self.lengths) > 2:
            paragraphs.append(
                "An axis of the sweep that a map does not show stays at today's values."
            )
        return paragraphs

    def suggest_inputs(self) -> list[str]:
        return self.without_followers(_USUAL_INPUTS)

    def replace_idle_inputs(self, x: str, y: str) -> tuple[str, str]:
        """Where nothing is reworked, the rework rate gives way to another input."""
        if self.context.base.rework_rate or "rework_rate" in self.lengths:
            return x, y
        substitute = "setup_cost" if "production_rate" in (x, y) else "production_rate"
        return (substitute if x == "rework_rate" else x, substitute if y == "rework_rate" else y)

    def make_axis(self, name: str, count: int) -> Any:
        return scenario_axis(self.context, name, count)

    def name_what_is_feasible(self, output: str) -> str:
        return "policy n" if output.endswith("_n") else "policy n+1"

    def describe_values(self, values: Floats, output: str) -> str:
        if output != "saving":
            return super().describe_values(values, output)
        context = self.context
        low, high = values.min(), values.max()
        if low < 0 < high:
            return (
                f"Policy n+1 is cheaper at {format_percent((values > 0).mean())} of the feasible "
                f"points, by up to {context.money_per_time(high)}, and policy n at the others"
            )
        winner = "policy n+1" if high > 0 else "policy n"
        least, most = sorted((abs(low), abs(high)))
        return (
            f"Where both are feasible, {winner} is cheaper throughout, by "
            f"{context.units.money(least)} to {context.money_per_time(most)}"
        )

    def describe_feasible_share(self, summary: WholeSweepSummary) -> str:
        what_is = "Policy n is" if self.output.endswith("_n") else "Both policies are"
        sentence = f"{what_is} feasible in {format_percent(summary.feasible_share)} of all of them"
        if self.output == "saving" and summary.feasible_share:
            winning_share = format_percent(summary.statistics["positive_share"])
            sentence += f", and policy n+1 is cheaper in {winning_share} of the feasible ones"
        return f"{sentence}."

    def further_maps(self) -> list[ContentBlock]:
        return [self._decision_map()]

    def _decision_map(self) -> Picture:
        """The best policy and installments, over demand and the customer's holding cost."""
        context = self.context
        base = context.base.replace(compare="best")
        highest_cost = 5 * base.holding_cost + base.customer_holding_cost
        axes = {
            "customer_holding_cost": np.linspace(0, highest_cost, _DECISION_MAP_CELLS),
            "demand": self.make_axis("demand", _DECISION_MAP_CELLS),
        }
        result = sweep(base, self.with_ties(axes), outputs=DECISION_MAP_OUTPUTS, chunks=None)
        winning_share = float(early_wins(result["saving"], result["cost_n"]).mean())
        return Picture(
            "decision-map",
            "The best plan when the number of shipments is free",
            partial(plot.decision_map, result, units=context.units),
            f"Policy n+1 is the best plan on {format_percent(winning_share)} of all this map's "
            "points; labels count the installments, with +1 for an early shipment.",
            "Map of the cheapest policy and its number of installments, over the customer's "
            "holding cost and demand.",
        )
