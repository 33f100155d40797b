"""The plant's page: products ranked by what they save, and by how near they are to failing."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from sensitivity import plot
from sensitivity.analysis.ranges import SPREAD
from sensitivity.errors import InputError
from sensitivity.formatting import counted, number, percent, shortened, some
from sensitivity.model.labels import BUILT_IN
from sensitivity.model.model import TIE
from sensitivity.model.parameters import INPUTS
from sensitivity.model.verdict import POLICIES_EXPLAINED
from sensitivity.planning import summary
from sensitivity.planning.plan import Plan
from sensitivity.plot.savings_chart import savings
from sensitivity.report import what_if
from sensitivity.report.content import Block, Bullets, KeyFigures, Picture, Section, Table
from sensitivity.report.publish import Outline
from sensitivity.study.reader import with_questions
from sensitivity.study.study import Study

MOST_PRODUCTS = 5000  # in the page's tables and its what-if
_MOST_OPEN, _MOST_BARS = 15, 15
_LINE_APART = "Where an input moves, the cycle does not follow, and the line's load is not checked."


class Plant:
    def __init__(self, plan: Plan, table: Path, other_sources: Sequence[Path]) -> None:
        if plan.frame.empty:
            raise InputError(f"{table} has no products. Enter one a row, below the header.")
        self.plan, self.units, self.table = plan, plan.units, table
        self.sources = table, *other_sources
        self.ranked = summary.ranked(plan)
        self.per = BUILT_IN.quantity("saving").unit(self.units)

    def outline(self) -> Outline:
        builders = {"answer": self._answer, "products": self._products, "edges": self._near_edges}
        builders |= {"line": self._line} if self.plan.line else {}
        builders |= {"what-if": self._what_if, "understood": self._understood}
        title = f"The products of {self.table.name}"
        return Outline("Lot sizes and shipment policies", title, builders, self.sources, {})

    def study_of(self, product: str, questions: Path | None) -> Study:
        """For a product's full report. A study file gives its ranges and maps."""
        row = self.plan.rows.find(product)
        study = replace(self._study(row), accounts=self._on_the_line(row), sources=self.sources)
        return with_questions(study, questions) if questions else study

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

    @cached_property
    def _edges(self) -> pd.DataFrame:
        """Each feasible product's nearest, nearest first."""
        frame = self.plan.frame
        today, edges = self.plan.rows.edges((frame["policy"] == "n_plus_1").to_numpy())
        of_the_line = pd.DataFrame(False, edges.index, edges.columns)
        if self.plan.line:
            full = today * pd.DataFrame(self.plan.line.overloading()).reindex(columns=today.columns)
            of_the_line = full.notna() & ~((edges - today).abs() <= (full - today).abs())
            edges = edges.mask(of_the_line, full)
        changes = (edges / today - 1).dropna(how="all")
        nearest = list(zip(changes.index, changes.abs().idxmin(axis=1), strict=True))
        found = {"today": today, "edge": edges, "change": changes, "of_the_line": of_the_line}
        table = pd.DataFrame(
            {key: each.stack().loc[nearest].to_numpy() for key, each in found.items()},
            changes.index,
        )
        names = ("defect_high" if name == "worst_rate" else name for _, name in nearest)
        table = table.assign(input=list(names), demand=changes["demand"])
        return table.sort_values("change", key=abs, kind="stable")

    @cached_property
    def _gains(self) -> pd.Series:
        """The savings of the products that have any, largest first."""
        amounts = self.ranked.set_index("product")[summary.ranking(self.plan)]
        return amounts[amounts > TIE * self.ranked["cost_n"].to_numpy()]

    @property
    def _saving(self) -> str:
        is_today = self.plan.is_against_today
        return "against the plans in use" if is_today else "by policy n+1 over policy n"

    def _answer(self) -> Section:
        plan, frame = self.plan, self.plan.frame
        total = self._gains.sum()
        if plan.line and plan.is_against_today:  # no product can keep its plan by itself
            total = frame["saving_against_today"].sum()
        near, stuck = (self._edges["change"].abs() <= SPREAD).sum(), frame["policy"].isna().sum()
        early = (frame["policy"] == "n_plus_1").sum()
        figures = {
            f"{'Saved' if total >= 0 else 'Lost'} {self.units.per_time} {self._saving}": (
                self.units.money(abs(total))
            ),
            "Products for which policy n+1 is cheaper": f"{early:,} of {len(frame):,}",
            f"Products within {percent(SPREAD)} of a feasibility edge": number(near),
            "Products with no feasible plan": number(stuck),
        }
        sentences = [*summary.lead(plan)]
        has_headline = plan.line or plan.is_against_today
        sentences.insert(len(sentences) if has_headline else 0, summary.verdict(plan))
        first, *others = sentences
        blocks: list[Block] = [first, KeyFigures(figures), *others, self._nearest()]
        twice = frame["product"][frame["product"].duplicated()].unique()
        repeated = f"Several rows have the name {some(map(repr, twice), len(twice))}."
        if doubts := (*plan.doubts, *[repeated] * bool(len(twice))):
            blocks.append(Bullets("Check these in the file", doubts))
        how = (
            "For one product's full report, with its ranges and risks, run the same command with "
            "--product and its name."
        )
        return Section("The answer", [*blocks, POLICIES_EXPLAINED, how])

    def _nearest(self) -> str:
        for row, edge in self._edges.head(1).iterrows():
            return (
                f"Nearest an edge is {shortened(self.plan.frame['product'][row])}: "
                f"{'the line is overloaded' if edge['of_the_line'] else 'its plan is infeasible'} "
                f"if its {BUILT_IN.words(edge['input'])} "
                f"{'rises' if edge['change'] > 0 else 'falls'} by "
                f"{number(100 * abs(edge['change']), 2)} %, from {number(edge['today'])} to "
                f"{number(edge['edge'])}."
            )
        return ""

    def _products(self) -> Section:
        rows, gains = self.ranked, self._gains
        is_early = rows["policy"] == "n_plus_1"
        columns = {
            "Lot size": rows["recommended_lot_size"],
            "Installments": rows["recommended_installments"],
            "Cycle (days)": rows["cycle_days"],
            f"Cost ({self.per})": rows["cost_n_plus_1"].where(is_early, rows["cost_n"]),
        }
        titles = {"saving": "Saving of n+1"} | summary.COMPARISONS
        labels = {name: f"{label} ({self.per})" for name, label in titles.items()}
        columns |= {labels[name]: rows[name] for name in labels if name in self.plan.results}
        if self.plan.is_against_today:
            columns["Plan in use"] = self._fates()
        if not (has_plain := rows["saving_without_early"].notna().any()):
            del columns[labels["saving_without_early"]]
        blocks: list[Block] = [
            "A lot size counts the items started, and the installments are without the early "
            "shipment. Where the saving of n+1 is below 0, policy n is cheaper; where it is a "
            "dash, policy n+1 is not feasible."
            + " “Less if no early” is what the installments entered, without an early shipment, "
            "would save against the plan shown." * bool(has_plain)
        ]
        if len(gains) > 1:
            top = gains.head(_MOST_BARS)
            lead = gains.head(max(1, min(len(gains) // 5, _MOST_BARS)))
            who = shortened(lead.index[0]) if len(lead) == 1 else f"the first {len(lead)}"
            blocks.append(
                Picture(
                    "savings",
                    "The largest savings",
                    partial(savings, top, f"Saved {self._saving} ({self.per})"),
                    f"Of the savings of {counted(len(gains), 'product')}, "
                    f"{percent(lead.sum() / gains.sum())} come from {who}.",
                    "Bar chart of the saving of each product, largest first.",
                )
            )
        table, first = self._named(columns), labels[summary.ranking(self.plan)]
        table.insert(1, first, table.pop(first))  # where a phone shows it
        tables = _tables("products", "Products, largest saving first", table)
        return Section("Products by saving", [*blocks, *tables])

    def _fates(self) -> pd.Series:
        """What becomes of each plan in use."""
        frame = self.plan.frame
        saving = frame["saving_against_today"]
        fates = {
            "not given": ~self.plan.rows.has_plan_in_use,
            "not feasible": saving.isna(),
            "keep": (saving <= TIE * frame["cost_today"]) & (not self.plan.line),
        }
        return pd.Series(np.select([*fates.values()], [*fates], "change"))[self.ranked.index]

    def _near_edges(self) -> Section:
        edges, frame = self._edges, self.plan.frame
        columns = {
            "Nearest limit": edges["input"].map(lambda name: INPUTS[name].label).astype(str),
            "Today": edges["today"],
            "Limit": edges["edge"],
            "Change (%)": 100 * edges["change"],
            "Room in demand (%)": 100 * edges["demand"],
        }
        on_line = ""
        if line := self.plan.line:
            columns["What fails"] = edges["of_the_line"].map(
                {True: "the line", False: "its policy"}
            )
            room = percent(1 / line.loads.sum() - 1)
            on_line = f" If every demand rises by {room}, the line has no time left for any setup."
        blocks: list[Block] = [
            "How far one input can move, alone, before the recommended policy is no longer "
            f"feasible at the worst defect rate{', or the line is overloaded' * bool(line)}. "
            f"Several that move together reach the edge sooner.{on_line}",
            *_tables("edges", "Products, nearest an edge first", self._named(columns)),
        ]
        beyond = frame[frame["status"] != 0].sort_values("status", kind="stable")
        reasons = self._named({"Why, and what would mend it": beyond["reason"].astype(str)})
        blocks += _tables("infeasible", "Products that are past an edge", reasons)
        return Section("Nearest a feasibility edge", blocks)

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
        tables = _tables("line", "Products, in the order of their turns", self._named(columns))
        return Section("The shared line", [picture, *tables])

    @cached_property
    def _studies(self) -> list[Study]:
        return list(map(self._study, self.ranked.index[:MOST_PRODUCTS]))

    def _what_if(self) -> Section:
        on_line = (
            f" The lot size starts as the line's. {_LINE_APART} "
            "Empty the lot size to see the product on a line of its own."
        )
        capped = f" The {MOST_PRODUCTS:,} largest savings are here; --product reports on any other."
        opening = what_if.OPENING + on_line * bool(self.plan.line)
        opening += capped * (len(self.ranked) > MOST_PRODUCTS)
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

    def _named(self, columns: dict[str, pd.Series]) -> pd.DataFrame:
        """With each row's product and policy first."""
        table = pd.DataFrame(columns)
        rows = self.plan.frame.loc[table.index]
        table.insert(0, "Policy", [summary.SHORT_POLICIES.get(p, "none") for p in rows["policy"]])
        table.insert(0, "Product", rows["product"])
        return table.reset_index(drop=True)


def _tables(name: str, title: str, frame: pd.DataFrame) -> list[Block]:
    """Open as far as one reads at a glance."""
    if len(frame) > MOST_PRODUCTS:
        title += f": the first {MOST_PRODUCTS:,} of {len(frame):,}"
    table = Table(name, title, frame.head(MOST_PRODUCTS), digits=3, open_rows=_MOST_OPEN)
    return [table] if len(frame) else []
