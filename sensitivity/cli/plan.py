"""Recommend a policy and a lot size for each product of a table."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensitivity.cli.terminal import print_json, print_paragraph, print_table, tell
from sensitivity.errors import InputError
from sensitivity.formatting import counted, number, some

if TYPE_CHECKING:
    from sensitivity.planning.plan import Plan

_MOST_PRODUCTS, _MOST_REASONS, _LONGEST_NAME = 30, 10, 40
_POLICIES = {"n": "n", "n_plus_1": "n+1"}
_FIGURES = {
    "recommended_lot_size": "Lot size",
    "recommended_installments": "Installments",
    "cycle_days": "Cycle, days",
    "cost_n": "Cost, n",
    "cost_n_plus_1": "Cost, n+1",
    "saving": "Saving",
}
_COMPARISONS = {"saving_against_today": "Against today", "saving_without_early": "Less if no early"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="one product a row: text, a workbook or Parquet")
    add("--study", type=Path, metavar="STUDY", help="supplies the inputs that the table lacks")
    add("-o", "--output", type=Path, metavar="FILE", help="write .xlsx, .csv, .tsv or .parquet")
    add("--json", action="store_true", help="print every output of every product as JSON")
    add = parser.add_argument_group("for a file that is ambiguous").add_argument
    add(
        "--column", action="append", default=[], metavar="HEADER=INPUT",
        help='what a column holds, as in "Ordering cost=setup_cost"; may be repeated',
    )  # fmt: skip
    for times in ("hours", "days", "shifts"):
        words = f"the {times} that the line works, to convert rates per {times[:-1]}"
        add(f"--{times}-per-year", type=float, metavar="N", help=words)
    add("--sheet", metavar="NAME", help="the workbook's sheet to read")
    add("--decimal", metavar="MARK", help="point or comma: the decimal mark of the numbers")
    add("--percent", action="store_true", help="a plain defect rate of 5 means 5 %%")
    add("--encoding", metavar="NAME", help="the code page of a text file, such as cp1250")


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.atomic import check_target
    from sensitivity.model.outputs import OUTPUTS
    from sensitivity.planning.conversion import WorkingYear
    from sensitivity.planning.headers import Headers
    from sensitivity.planning.plan import plan_file
    from sensitivity.planning.writer import write_plan
    from sensitivity.study.reader import load_defaults
    from sensitivity.study.study import Defaults
    from sensitivity.tables.table import ReadOptions
    from sensitivity.tables.writer import check_format

    given = load_defaults(arguments.study) if arguments.study else Defaults()
    if arguments.output:
        check_target(arguments.output, [arguments.table, *given.sources])
        check_format(arguments.output)
    plan = plan_file(
        arguments.table,
        Headers(dict(map(_header_and_input, arguments.column))),
        given,
        WorkingYear(arguments.hours_per_year, arguments.days_per_year, arguments.shifts_per_year),
        ReadOptions(
            arguments.sheet, arguments.decimal, arguments.encoding, arguments.percent, as_flags=True
        ),
        OUTPUTS if arguments.json else None,
    )
    if arguments.output:
        write_plan(plan.usual(), arguments.output)

    if arguments.json:
        print_json(_records(plan))
        for sentence in _lead(plan):
            tell(sentence)
    else:
        _print_summary(plan, is_saved=bool(arguments.output))
    for note in plan.notes:
        (tell if arguments.json else print_paragraph)(note)
    if arguments.output:
        tell(f"Wrote {arguments.output}.")
    return 0 if plan.frame["policy"].notna().any() else 1


def _header_and_input(mapping: str) -> tuple[str, str]:
    header, _, meaning = (part.strip() for part in mapping.rpartition("="))
    if not (header and meaning):
        raise InputError(
            f'--column {mapping!r} must read HEADER=INPUT, as in "Ordering cost=setup_cost".'
        )
    return header, meaning


def _lead(plan: "Plan") -> Iterator[str]:
    """The plans that a reader takes the saving to be against, which it is not."""
    from sensitivity.model.model import TIE

    frame, units = plan.frame, plan.units

    def total(savings: Any) -> str:
        return f"{units.money(savings.sum())} {units.per_time}"

    def named(rows: Any) -> str:
        return some(map(_short, rows["product"]), len(rows), 5)

    if "cost_today" in plan.results:
        savings, noise = frame["saving_against_today"], TIE * frame["cost_today"]
        gains, losses = savings[savings > noise], frame[savings < -noise]
        changed = counted(len(gains), "product")
        sentence = f"Against the plans in use, changing {changed} saves {total(gains)}."
        if not len(gains):
            sentence = "Against the plans in use, no recommended plan saves anything."
        if len(losses):
            sentence += f" Keep the plan in use for {named(losses)}: it is cheaper."
        if len(unpriced := frame[savings.isna()]):
            sentence += f" No plan in use is given, or it is not feasible, for {named(unpriced)}."
        yield sentence
    if len(plain := frame[frame["saving_without_early"].notna()]):
        yield (
            f"With the installments entered and no early shipment, "
            f"{counted(len(plain), 'product')} would cost {total(plain['saving_without_early'])} "
            f"less than recommended: {named(plain.nlargest(len(plain), 'saving_without_early'))}."
        )


def _records(plan: "Plan") -> list[dict[str, Any]]:
    frame = plan.frame[["product", *plan.results]]
    counts = {name: "Int64" for name in frame if "installments" in name}
    frame = frame.astype(counts).astype(object)
    return list(frame.where(frame.notna(), None).to_dict("records"))


def _print_summary(plan: "Plan", *, is_saved: bool) -> None:
    frame, units = plan.frame, plan.units
    cost_unit = f"{units.currency} per {units.time_unit}".strip()
    early, plain = (frame["policy"] == policy for policy in ("n_plus_1", "n"))
    verdict = f"Policy n+1 is cheaper for {early.sum():,} of {counted(len(frame), 'product')}"
    if early.any():
        saving = frame["saving"][early].sum()
        share = number(100 * saving / frame["cost_n"][early].sum(), 2)
        verdict += f", and saves {units.money(saving)} {units.per_time} over policy n"
        if (frame["installments_n"] == frame["installments_n_plus_1"] + 1)[early].all():
            verdict += " with one installment more"
        verdict += f" ({share} % of their total cost)"
    if stuck := (~early & ~plain).sum():
        verdict += f". Neither policy is feasible for {stuck:,}"
    for sentence in _lead(plan):
        print_paragraph(sentence)
    print_paragraph(f"{verdict}. Costs are {'in ' * bool(units.currency)}{cost_unit}.")
    print()

    ranking = "saving_against_today" if "cost_today" in plan.results else "saving"
    ranked = frame.sort_values(ranking, ascending=False, kind="stable").head(_MOST_PRODUCTS)
    figures = _FIGURES | {
        name: label
        for name, label in _COMPARISONS.items()
        if name in plan.results and ranked[name].notna().any()
    }
    rows = [
        [_short(row["product"]), _POLICIES.get(row["policy"], "none")]
        + [number(row[name], 3) for name in figures]
        for _, row in ranked.iterrows()
    ]
    print_table([["Product", "Policy", *figures.values()], *rows], left=(0, 1))
    where = "The file lists all." if is_saved else "To see all, add -o plan.xlsx."
    if len(frame) > len(ranked):
        print_paragraph(f"… and {len(frame) - len(ranked):,} more. {where}")
    print()

    infeasible = frame[frame["status"] != 0]
    for _, row in infeasible.head(_MOST_REASONS).iterrows():
        print_paragraph(f"{_short(row['product'])}: {row['reason']}")
    if len(infeasible) > _MOST_REASONS:
        rest = len(infeasible) - _MOST_REASONS
        print_paragraph(f"… and {rest:,} more with an infeasible policy. {where}")
    if len(infeasible):
        print()


def _short(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
