"""Recommend a policy and a lot size for each product of a table."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensitivity.cli.terminal import print_json, print_paragraph, print_table, tell
from sensitivity.formatting import counted, number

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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="one product a row: CSV, TSV, XLSX or Parquet")
    add("--study", type=Path, metavar="STUDY", help="supplies the inputs that the table lacks")
    add("-o", "--output", type=Path, metavar="FILE", help="write .xlsx, .csv, .tsv or .parquet")
    add("--json", action="store_true", help="print every output of every product as JSON")
    add = parser.add_argument_group("for a file that is ambiguous").add_argument
    add("--sheet", metavar="NAME", help="the workbook's sheet to read")
    add("--decimal", metavar="MARK", help="point or comma: the decimal mark of the numbers")
    add("--percent", action="store_true", help="a plain defect rate of 5 means 5 %%")
    add("--encoding", metavar="NAME", help="the code page of a text file, such as cp1250")


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.atomic import check_target
    from sensitivity.model.outputs import OUTPUTS
    from sensitivity.planning.plan import plan_file
    from sensitivity.planning.writer import remarks, write_plan
    from sensitivity.study.reader import load_defaults
    from sensitivity.tables.table import ReadOptions
    from sensitivity.tables.writer import check_format

    defaults, units, sources = load_defaults(arguments.study) if arguments.study else ({}, None, ())
    if arguments.output:
        check_target(arguments.output, [arguments.table, *sources])
        check_format(arguments.output)
    options = ReadOptions(
        arguments.sheet, arguments.decimal, arguments.encoding, arguments.percent, as_flags=True
    )
    plan = plan_file(arguments.table, defaults, units, options, OUTPUTS if arguments.json else None)
    if arguments.output:
        write_plan(plan.usual(), arguments.output)

    if arguments.json:
        print_json(_records(plan))
    else:
        _print_summary(plan, is_saved=bool(arguments.output))
    for remark in remarks(plan):
        (tell if arguments.json else print_paragraph)(remark)
    if arguments.output:
        tell(f"Wrote {arguments.output}.")
    return 0 if plan.frame["policy"].notna().any() else 1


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
        verdict += f", and saves {units.money(frame['saving'][early].sum())} {units.per_time}"
    if stuck := (~early & ~plain).sum():
        verdict += f". Neither policy is feasible for {stuck:,}"
    print_paragraph(f"{verdict}. Costs are {'in ' * bool(units.currency)}{cost_unit}.")
    print()

    ranked = frame.sort_values("saving", ascending=False, kind="stable").head(_MOST_PRODUCTS)
    rows = [
        [_short(row["product"]), _POLICIES.get(row["policy"], "none")]
        + [number(row[name], 3) for name in _FIGURES]
        for _, row in ranked.iterrows()
    ]
    print_table([["Product", "Policy", *_FIGURES.values()], *rows], left=(0, 1))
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
