"""Which sections a plant's page has, and the study of each of its products."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from sensitivity.errors import InputError
from sensitivity.io.study.reader import with_analyses_from
from sensitivity.io.study.study import Study
from sensitivity.model.epq.parameters import INPUTS
from sensitivity.model.units import format_money_per_time
from sensitivity.planning.table_plan import TablePlan
from sensitivity.planning.wording import summary
from sensitivity.report.content import Bullets, Outline, ReportTable, Section, SectionBuilder
from sensitivity.report.epq.what_if_data import make_what_if
from sensitivity.report.plant import answer, plans
from sensitivity.report.plant.risk import PlantRisk
from sensitivity.report.plant.tables import MOST_PRODUCTS
from sensitivity.report.sections import what_if

_LINE_IS_IGNORED = (
    "Where an input moves, the cycle does not follow, and the line's load is not checked."
)


class PlantReport:
    """The report on a table of products: what to do with each, what that saves, and how safely."""

    def __init__(
        self, plan: TablePlan, table: Path, other_sources: Sequence[Path], title: str | None
    ) -> None:
        if plan.frame.empty:
            raise InputError(f"{table} has no products. Enter one a row, below the header.")
        self.plan = plan
        self._table = table
        self._title = title or f"The products of {table.name}"
        self._sources = (table, *other_sources)
        self._ranked = summary.rank_products(plan)

    @property
    def has_answer(self) -> bool:
        """Whether a policy is feasible for any product."""
        return bool(self.plan.frame["policy"].notna().any())

    def lead_paragraphs(self) -> list[str]:
        """The answer in brief, which the command prints."""
        return list(summary.lead_sentences(self.plan))

    def outline(self) -> Outline:
        plan = self.plan
        risk = PlantRisk(plan)
        build_comparison = partial(plans.build_comparison, plan, self._ranked)
        builders: dict[str, SectionBuilder] = {"answer": partial(answer.build, plan, risk)}
        if plan.recommended:
            builders |= {
                "plans": partial(plans.build_recommended, plan, plan.recommended),
                "edges": risk.build_section,
                "what-if": self._build_what_if,
                "products": build_comparison,
            }
        else:  # the products share a line
            builders |= {
                "products": build_comparison,
                "edges": risk.build_section,
                "line": partial(plans.build_shared_line, plan),
                "what-if": self._build_what_if,
            }
        builders["understood"] = self._build_notes_with_inputs
        return Outline("Lot sizes and shipments", self._title, builders, self._sources, {})

    def study_of_product(self, product: str, study_file: Path | None) -> Study:
        """The study for one product's full report. `study_file` gives its ranges and maps."""
        row = self.plan.rows.find_row(product)
        study = self._study_of_row(row)
        notes = (self._describe_place_on_line(row),) if self.plan.line else ()
        study = replace(study, accounts=notes, sources=self._sources)
        return with_analyses_from(study, study_file) if study_file else study

    def build_notes(self) -> Section:
        """What was understood from the table, which ends a product's report too."""
        notes = Bullets(self._table.name, (*self.plan.warnings, *self.plan.notes))
        return Section("What was understood from the file", [notes])

    def _study_of_row(self, row: int) -> Study:
        frame = self.plan.frame
        lot_size = frame["recommended_lot_size"][row] if self.plan.line else None
        return self.plan.rows.study_of_row(row, frame["product"][row], lot_size)

    @cached_property
    def _studies(self) -> list[Study]:
        """The study of each product on the page, with the largest saving first."""
        rows = self.plan.recommended.ranked_rows if self.plan.recommended else self._ranked.index
        return [self._study_of_row(row) for row in rows[:MOST_PRODUCTS]]

    def _describe_place_on_line(self, row: int) -> str:
        plan = self.plan
        units = self.plan.units
        text = f"{plan.answer[0]} That cycle fixes this product's lot size. {_LINE_IS_IGNORED}"
        saving = plan.frame.loc[row].get("saving_against_today")
        if pd.notna(saving):
            verb = "saves" if saving >= 0 else "loses"
            text += (
                " Against its plan in use, priced on its own, the line's plan "
                f"{verb} {format_money_per_time(abs(saving), units)}."
            )
        return text

    def _build_what_if(self) -> Section:
        opening = what_if.INSTRUCTIONS
        if self.plan.line:
            opening += (
                f" The lot size starts as the line's. {_LINE_IS_IGNORED} "
                "Empty the lot size to see the product on a line of its own."
            )
        if len(self._ranked) > MOST_PRODUCTS:
            opening += (
                f" The {MOST_PRODUCTS:,} largest savings are here; --product reports on any other."
            )
        return Section(what_if.TITLE, [opening, make_what_if(self._studies, spans={})])

    def _build_notes_with_inputs(self) -> Section:
        studies = self._studies
        inputs = pd.DataFrame([study.scenario.inputs() for study in studies])
        columns = {"Product": [study.title for study in studies]}
        for name, parameter in INPUTS.items():
            if name in inputs:
                columns[parameter.caption(self.plan.units)] = inputs[name]
        columns["Defect law"] = [study.scenario.defect.kind for study in studies]
        title = "Each product's inputs, as they were used"
        section = self.build_notes()
        section.blocks.append(
            ReportTable("inputs", title, pd.DataFrame(columns), folded=True, digits=6)
        )
        return section
