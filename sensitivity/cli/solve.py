"""Recommend a plan for one scenario, and compare both policies."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from sensitivity.cli.arguments import add_study, exit_status, study_from
from sensitivity.cli.terminal import print_heading, print_json, print_paragraph, print_table, tell
from sensitivity.formatting import counted, format_number

if TYPE_CHECKING:
    from sensitivity.io.study.study import Study
    from sensitivity.model.epq.plans.recommend import Recommendation
    from sensitivity.model.epq.schedule import Schedule, Timeline
    from sensitivity.model.epq.solve import Solution
    from sensitivity.model.units import Units


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser, optional=True)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change an input or a limit, as in demand=4000 or lot_multiple=50; may be repeated",
    )
    parser.add_argument(
        "--schedule", action="store_true", help="add each shipment's day and quantity"
    )
    parser.add_argument("--json", action="store_true", help="print every output by name")


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.model.epq.solve import solve

    study = study_from(arguments.study)
    if arguments.set:
        from sensitivity.io.study.settings import with_settings

        study = with_settings(study, arguments.set)
    solution = solve(study.scenario, today=study.today)
    best = study.recommend() if study.asks_for_a_plan else None
    show = _print_as_json if arguments.json else _print_as_text
    show(study, solution, best, with_schedule=arguments.schedule)
    return exit_status(solution, best)


def _print_as_json(
    study: "Study", solution: "Solution", best: "Recommendation | None", *, with_schedule: bool
) -> None:
    from sensitivity.model.epq.schedule import schedule

    found: dict[str, Any] = solution.to_dict()
    if study.scenario.customers:
        found["customers"] = solution.policy and solution.by_customer()
    if with_schedule:
        found["schedule"] = solution.policy and _as_json(
            schedule(study.scenario, units=study.units)
        )
    if best:
        found["best"] = best.to_dict()
        if with_schedule:
            found["best"]["schedule"] = best.policy and _as_json(best.schedule())
    print_json(found)
    advice = str(best) if best and solution.policy else ""
    for remark in filter(None, (advice, solution.reason, *solution.notes, *study.notes)):
        tell(remark)


def _print_as_text(
    study: "Study", solution: "Solution", best: "Recommendation | None", *, with_schedule: bool
) -> None:
    from sensitivity.model.epq import comparison
    from sensitivity.model.epq.schedule import schedule

    if study.title != type(study).title:  # the default is the report's heading
        print_paragraph(study.title + "\n")
    if best and solution.policy:
        _print_recommendation(best)
        if with_schedule and best.policy:
            _print_schedule(best.schedule())
        print_heading(comparison.COMPARISON_TITLE)
        print_paragraph(comparison.IS_NO_ADVICE)
    _print_solution(solution, study.units)
    if study.scenario.customers and solution.policy:
        _print_customers(solution, study.units)
    for note in study.notes:
        print_paragraph(note)
    if solution.policy and not best:
        print_paragraph(comparison.HOW_TO_GET_A_PLAN)
    if with_schedule and solution.policy and not (best and best.policy):
        _print_schedule(schedule(study.scenario, units=study.units))


def _print_recommendation(best: "Recommendation") -> None:
    from sensitivity.model.epq.plans import recommend
    from sensitivity.model.epq.plans.wording import EARLY_SHIPMENT_EXPLAINED

    for sentence in recommend.answer(best):
        print_paragraph(sentence)
    if best.policy:
        print()
        print_table(recommend.figure_rows(best))
        print()
        for sentence in (*recommend.remarks(best), EARLY_SHIPMENT_EXPLAINED):
            print_paragraph(sentence)


def _print_solution(solution: "Solution", units: "Units") -> None:
    from sensitivity.model.epq import comparison
    from sensitivity.model.epq.outputs import COMPONENTS

    if solution.policy:
        print_paragraph(comparison.POLICIES_EXPLAINED + "\n")
        rows = [
            ["  " * (label in COMPONENTS.values()) + label, *map(format_number, values)]
            for label, values in comparison.side_by_side(solution, units).items()
        ]
        print_table([["", "Policy n", "Policy n+1"], *rows])
        print()
    sentences = [
        comparison.cheaper_policy(solution),
        comparison.comparison(solution, units),
        *comparison.caveats(solution, units),
    ]
    if solution.status == 0:
        sentences.append(
            "By the paper's measure, without production costs, the saving of n+1 is "
            f"{solution.saving_percent:.2f} %."
        )
    for sentence in filter(None, (*sentences, comparison.other_expectation(solution, units))):
        print_paragraph(sentence)


def _print_customers(solution: "Solution", units: "Units") -> None:
    from sensitivity.model.epq.comparison import customer_costs
    from sensitivity.model.epq.solve import CUSTOMER_HEADERS

    print()
    print_paragraph(customer_costs(solution, units))
    rows = [
        [name, *map(format_number, own.values())] for name, own in solution.by_customer().items()
    ]
    print_table([CUSTOMER_HEADERS, *rows])


def _print_schedule(plan: "Schedule") -> None:
    lot, varies = counted(plan.lot_size, "item"), plan.at_worst.cycle_ends != plan.cycle_days
    print(
        f"\nSchedule: a lot of {lot} every {format_number(plan.cycle_days)} days{' on average' * varies}"
    )
    timelines = {"the mean": plan.at_mean, "the worst": plan.at_worst}
    if plan.at_mean == plan.at_worst:
        timelines = {"the constant": plan.at_mean}
    for name, timeline in timelines.items():
        losses = f": {timeline.scrapped:,} scrapped, {timeline.delivered:,} delivered"
        print(
            f"\nAt {name} defect rate, {format_number(100 * timeline.defect_rate)} %"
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
