"""The plant's page: what to do with each product, what that saves, and how safe it is."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from sensitivity import plot
from sensitivity.analysis.sampling.default_ranges import SPREAD
from sensitivity.errors import InputError
from sensitivity.formatting import counted, format_number, format_percent, shortened
from sensitivity.io.study.reader import with_analyses_from
from sensitivity.io.study.study import Study
from sensitivity.model.epq.comparison import COMPARISON_TITLE
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.parameters import INPUTS
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.planning import summary
from sensitivity.planning.recommended import RecommendedPlans
from sensitivity.planning.table_plan import TablePlan
from sensitivity.plot.savings_chart import savings
from sensitivity.report import what_if
from sensitivity.report.content import (
    Block,
    Bullets,
    Heading,
    Headline,
    KeyFigures,
    Picture,
    Section,
    Table,
)
from sensitivity.report.output.publish import Outline
from sensitivity.report.plant.risk import PlantRisk
from sensitivity.report.plant.tables import MOST_PRODUCTS, product_table, with_policies

_MOST_BARS = 15
_LINE_APART = "Where an input moves, the cycle does not follow, and the line's load is not checked."


class Plant:
    def __init__(
        self, plan: TablePlan, table: Path, other_sources: Sequence[Path], title: str | None
    ) -> None:
        if plan.frame.empty:
            raise InputError(f"{table} has no products. Enter one a row, below the header.")
        self.plan, self.units, self.table = plan, plan.units, table
        self.title = title or f"The products of {table.name}"
        self.sources = table, *other_sources
        self.compared = summary.ranked(plan)
        self.risk = PlantRisk(plan)
        self.per = SCENARIO_LABELS.quantity("saving").unit(self.units)

    def outline(self) -> Outline:
        builders: dict[str, Callable[[], Section]] = {"answer": self._answer}
        if best := self.plan.best:
            builders |= {"plans": partial(self._plans, best), "edges": self.risk.section}
            builders |= {"what-if": self._what_if, "products": self._comparison}
        else:
            builders |= {"products": self._comparison, "edges": self.risk.section}
            builders |= {"line": self._line, "what-if": self._what_if}
        builders["understood"] = self._understood
        return Outline("Lot sizes and shipments", self.title, builders, self.sources, {})

    def study_of(self, product: str, questions: Path | None) -> Study:
        """For a product's full report. A study file gives its ranges and maps."""
        row = self.plan.rows.find(product)
        study = replace(self._study(row), accounts=self._on_the_line(row), sources=self.sources)
        return with_analyses_from(study, questions) if questions else study

    def _on_the_line(self, row: int) -> tuple[str, ...]:
        if not self.plan.line:
            return ()
        said = f"{self.plan.answer[0]} That cycle fixes this product's lot size. {_LINE_APART}"
        if pd.notna(saving := self.plan.frame.loc[row].get("saving_against_today")):
            said += (
                " Against its plan in use, priced on its own, the line's plan "
                f"{'saves' if saving >= 0 else 'loses'} {self.units.money(abs(saving))} "
                f"{self.units.per_time}."
            )
        return (said,)

    def _study(self, row: int) -> Study:
        frame = self.plan.frame
        lot = frame["recommended_lot_size"][row] if self.plan.line else None
        return self.plan.rows.study(row, frame["product"][row], lot)

    def _answer(self) -> Section:
        plan = self.plan
        first, *others = summary.lead_sentences(plan)
        figures = (
            self._figures_of_the_plans(plan.best) if plan.best else self._figures_of_the_line()
        )
        failing = "fail" if plan.line else "fail or break a limit"
        figures[f"Plans that {failing} at ±{format_percent(SPREAD)} demand"] = format_number(
            self.risk.fragile
        )
        blocks: list[Block] = [Headline(first), KeyFigures(figures)]
        if plan.doubts:
            blocks.append(Bullets("First check these in the file", tuple(plan.doubts)))
            blocks.append(Heading("What else to know"))
        how = (
            "For one product's full report, with its ranges and risks, run the same command with "
            "--product and its name."
        )
        return Section("The answer", [*blocks, *others, self.risk.weakest(), how])

    def _figures_of_the_plans(self, best: RecommendedPlans) -> dict[str, str]:
        plans, units = best.plans, self.units
        is_compared = np.isfinite(plans.saving)

        def total(name: str, show: Callable[[float], str]) -> str:
            if not is_compared.any():
                return show(np.nansum(getattr(plans.best, name)))
            before, after = (
                getattr(each, name)[is_compared] for each in (plans.in_use, plans.best)
            )
            return f"{show(before.sum())} →\u00a0{show(after.sum())}"

        figures = {f"Cost {units.per_time}": total("cost", units.money)}
        if is_compared.any():
            figures = self._saved(np.nansum(plans.saving))
            figures["The plant's own saving"] = units.money(np.nansum(plans.producer_saving))
        return figures | {
            f"Changeovers {units.per_time}": total("changeovers", partial(format_number, digits=3)),
            "Money tied up in stock": total("stock_value", units.money),
        }

    def _figures_of_the_line(self) -> dict[str, str]:
        frame = self.plan.frame
        figures = {f"Cost {self.units.per_time}": self.units.money(frame["recommended_cost"].sum())}
        if self.plan.is_against_today:  # no product can keep its plan by itself
            figures |= self._saved(frame["saving_against_today"].sum())
        return figures | {"The line's load": format_percent(frame["line_load"].sum())}

    def _saved(self, total: float) -> dict[str, str]:
        label = (
            f"{'Saved' if total >= 0 else 'Lost'} {self.units.per_time} against the plans in use"
        )
        return {label: self.units.money(abs(total))}

    def _plans(self, best: RecommendedPlans) -> Section:
        rows = best.ranked[:MOST_PRODUCTS]
        gains = pd.Series(best.plans.saving, best.names).iloc[best.ranked]
        remarks = pd.DataFrame({"Product": gains.index[: len(rows)], "Remark": best.remarks(rows)})
        title = "Each product's plan"
        if len(rows) < len(gains):
            title += f": the first {len(rows):,} of {len(gains):,}"
        blocks: list[Block] = [
            best.legend(),
            Table("plans", title, best.two_rows_each(rows), digits=3, open_rows=40),
            *product_table("limits", "Limits, and what to check", remarks[remarks["Remark"] != ""]),
            *self._largest(gains[gains > 0], "against the plans in use"),
        ]
        return Section("The plans", blocks)

    def _largest(self, gains: pd.Series, against: str) -> list[Block]:
        if len(gains) < 2:
            return []
        lead = gains.head(max(1, min(len(gains) // 5, _MOST_BARS)))
        who = shortened(lead.index[0]) if len(lead) == 1 else f"the first {len(lead)}"
        picture = Picture(
            "savings",
            "The largest savings",
            partial(savings, gains.head(_MOST_BARS), f"Saved {against} ({self.per})"),
            f"Of the savings of {counted(len(gains), 'product')}, "
            f"{format_percent(lead.sum() / gains.sum())} come from {who}.",
            "Bar chart of the saving of each product, largest first.",
        )
        return [picture]

    def _comparison(self) -> Section:
        """On a shared line, these are the line's own plans."""
        plan, rows = self.plan, self.compared
        is_early = rows["policy"] == "n_plus_1"
        savings = {"saving": f"Saving of n+1 ({self.per})"}
        if plan.is_against_today:
            savings = {"saving_against_today": f"Against today ({self.per})"} | savings
        columns = {label: rows[name] for name, label in savings.items()} | {
            "Lot size": rows["recommended_lot_size"],
            "Installments": rows["recommended_installments"],
            "Cycle (days)": rows["cycle_days"],
            f"Cost ({self.per})": rows["cost_n_plus_1"].where(is_early, rows["cost_n"]),
        }
        if plan.is_against_today:
            columns["Plan in use"] = self._fates()[rows.index]
        if rows["saving_without_early"].notna().any():
            columns[f"{summary.WITHOUT_EARLY} ({self.per})"] = rows["saving_without_early"]
        blocks: list[Block] = [
            *summary.comparison(plan),
            "A lot size counts the items started, and the installments are without the early "
            "shipment. Where the saving of n+1 is below 0, policy n is cheaper; where it is a "
            "dash, policy n+1 is not feasible.",
        ]
        if plan.line or not plan.is_against_today:  # or else the plans' own savings have the chart
            gains = rows.set_index("product")[summary.ranking(plan)]
            against = (
                "against the plans in use"
                if plan.is_against_today
                else "by policy n+1 over policy n"
            )
            blocks += self._largest(
                gains[gains > ROUNDING_TOLERANCE * rows["cost_n"].to_numpy()], against
            )
        table = with_policies(plan, columns)
        released = {f"{summary.WITHOUT_EARLY} ({self.per})": f"Less if no early ({self.per})"}
        blocks += product_table(
            "products",
            "Products, largest saving first",
            table,
            folded=not plan.line,
            for_programs=table.rename(columns=released),
        )
        beyond = plan.frame[plan.frame["status"] != 0].sort_values("status", kind="stable")
        reasons = with_policies(plan, {"Why, and what would mend it": beyond["reason"].astype(str)})
        blocks += product_table(
            "infeasible", "Products for which a policy is not feasible", reasons
        )
        return Section("The plans" if plan.line else COMPARISON_TITLE, blocks)

    def _fates(self) -> pd.Series:
        """What becomes of each plan in use, by the recommendation or on the line."""
        plan = self.plan
        fates = {
            "not given": ~plan.rows.has_plan_in_use,
            "not feasible": plan.frame["cost_today"].isna(),
        }
        if plan.best:
            fates["keep"] = plan.best.plans.is_kept
        return pd.Series(np.select(list(fates.values()), list(fates), "change"))

    def _line(self) -> Section:
        frame = self.plan.frame
        columns = {
            "Run starts (day)": frame["run_starts_day"],
            "Run ends (day)": frame["run_ends_day"],
            "Rework ends (day)": frame["rework_ends_day"],
            "Load (%)": 100 * frame["line_load"],
            f"Cost on the line ({self.per})": frame["recommended_cost"],
            f"Cost alone ({self.per})": frame["cost_alone"],
        }
        picture = Picture(
            "timeline",
            "One cycle",
            partial(plot.timeline, frame),
            self.plan.answer[1],
            "Timeline of one cycle, with each product's setup, run, rework and shipments.",
        )
        tables = product_table(
            "line", "Products, in the order of their turns", with_policies(self.plan, columns)
        )
        return Section("The shared line", [picture, *tables])

    @cached_property
    def _studies(self) -> list[Study]:
        ranked = self.plan.best.ranked if self.plan.best else self.compared.index
        return list(map(self._study, ranked[:MOST_PRODUCTS]))

    def _what_if(self) -> Section:
        on_line = (
            f" The lot size starts as the line's. {_LINE_APART} "
            "Empty the lot size to see the product on a line of its own."
        )
        capped = f" The {MOST_PRODUCTS:,} largest savings are here; --product reports on any other."
        opening = what_if.OPENING + on_line * bool(self.plan.line)
        opening += capped * (len(self.compared) > MOST_PRODUCTS)
        return Section(what_if.TITLE, [opening, what_if.for_studies(self._studies, {})])

    def _understood(self) -> Section:
        inputs = pd.DataFrame([study.scenario.inputs() for study in self._studies])
        frame = pd.DataFrame(
            {"Product": [study.title for study in self._studies]}
            | {each.caption(self.units): inputs[n] for n, each in INPUTS.items() if n in inputs}
            | {"Defect law": [study.scenario.defect.kind for study in self._studies]}
        )
        return self.reading(
            Table("inputs", "Each product's inputs, as they were used", frame, True, digits=6)
        )

    def reading(self, *more: Block) -> Section:
        notes = Bullets(self.table.name, (*self.plan.doubts, *self.plan.notes))
        return Section("What was understood from the file", [notes, *more])
