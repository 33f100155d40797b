"""Compare both policies for one scenario."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from sensitivity.cli.arguments import add_study, study_from
from sensitivity.cli.terminal import print_json, print_paragraph, print_table, tell
from sensitivity.formatting import counted, number

if TYPE_CHECKING:
    from sensitivity.model.schedule import Schedule, Timeline
    from sensitivity.model.solve import Solution
    from sensitivity.model.units import Units


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser, optional=True)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change an input, as in demand=4000 or compare=best; may be repeated",
    )
    parser.add_argument(
        "--schedule", action="store_true", help="add each shipment's day and quantity"
    )
    parser.add_argument("--json", action="store_true", help="print every output by name")


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.model import verdict
    from sensitivity.model.schedule import schedule
    from sensitivity.model.solve import solve

    study = study_from(arguments.study)
    if arguments.set:
        from sensitivity.study.settings import with_settings

        study = with_settings(study, arguments.set)
    scenario = study.scenario
    solution = solve(scenario, today=study.today)
    plan = schedule(scenario, units=study.units) if arguments.schedule and solution.policy else None

    if arguments.json:
        scheduled = {"schedule": plan and _as_json(plan)} if arguments.schedule else {}
        own = {"customers": solution.policy and solution.by_customer()}
        print_json(solution.to_dict() | (own if scenario.customers else {}) | scheduled)
        remarks = (*verdict.lead(solution, study.units), solution.reason, *solution.notes)
        for remark in filter(None, (*remarks, *study.notes)):
            tell(remark)
    else:
        if study.title != type(study).title:  # the default is the report's heading
            print_paragraph(study.title + "\n")
        _print_solution(solution, study.units)
        if scenario.customers and solution.policy:
            _print_customers(solution, study.units)
        for note in study.notes:
            print_paragraph(note)
        if plan:
            _print_schedule(plan)
    return 0 if solution.policy else 1


def _print_solution(solution: "Solution", units: "Units") -> None:
    from sensitivity.model import verdict
    from sensitivity.model.outputs import COMPONENTS

    for sentence in verdict.lead(solution, units):
        print_paragraph(sentence)
        print()
    if solution.policy:
        rows = [
            ["  " * (label in COMPONENTS.values()) + label, *map(number, values)]
            for label, values in verdict.side_by_side(solution, units).items()
        ]
        print_table([["", "Policy n", "Policy n+1"], *rows])
        print()
    sentences = [
        verdict.recommendation(solution),
        verdict.comparison(solution, units),
        *verdict.caveats(solution, units),
    ]
    if solution.status == 0:
        sentences.append(
            "By the paper's measure, without production costs, the saving of n+1 is "
            f"{solution.saving_percent:.2f} %."
        )
    for sentence in filter(None, (*sentences, verdict.other_expectation(solution, units))):
        print_paragraph(sentence)


def _print_customers(solution: "Solution", units: "Units") -> None:
    from sensitivity.model.solve import CUSTOMER_HEADERS
    from sensitivity.model.verdict import customer_costs

    print()
    print_paragraph(customer_costs(solution, units))
    rows = [[name, *map(number, own.values())] for name, own in solution.by_customer().items()]
    print_table([CUSTOMER_HEADERS, *rows])


def _print_schedule(plan: "Schedule") -> None:
    lot, varies = counted(plan.lot_size, "item"), plan.at_worst.cycle_ends != plan.cycle_days
    print(
        f"\nSchedule: a lot of {lot} every {number(plan.cycle_days)} days{' on average' * varies}"
    )
    timelines = {"the mean": plan.at_mean, "the worst": plan.at_worst}
    if plan.at_mean == plan.at_worst:
        timelines = {"the constant": plan.at_mean}
    for name, timeline in timelines.items():
        losses = f": {timeline.scrapped:,} scrapped, {timeline.delivered:,} delivered"
        print(
            f"\nAt {name} defect rate, {number(100 * timeline.defect_rate)} %"
            + losses * bool(timeline.scrapped)
        )
        header = ["Day", "Event", "Items", *timeline.customers]
        print_table([header, *_event_rows(timeline)], left=(1,))


def _event_rows(timeline: "Timeline") -> list[list[str]]:
    nothing = [""] * (1 + len(timeline.customers))
    events = [(0.0, "Run starts", nothing), (timeline.run_ends, "Run ends", nothing)]
    if timeline.rework_ends > timeline.run_ends or not timeline.scrapped:
        events.append((timeline.rework_ends, "Rework ends", nothing))
    count = 0
    for place, (day, quantity, early) in enumerate(timeline.shipments):
        count += not early
        items = [quantity, *(own[place] for own in timeline.customers.values())]
        what = "Early shipment" if early else f"Installment {count}"
        events.append((day, what, [f"{each:,}" for each in items]))
    events.append((timeline.cycle_ends, "Next run starts", nothing))
    decimals = 1 if timeline.cycle_ends >= 50 else 3
    events.sort(key=lambda event: event[0])
    return [[f"{day:,.{decimals}f}", what, *items] for day, what, items in events]


def _as_json(plan: "Schedule") -> dict[str, Any]:
    described = asdict(plan)
    for timeline in (described["at_mean"], described["at_worst"]):
        timeline["shipments"] = [shipment._asdict() for shipment in timeline["shipments"]]
    return described
