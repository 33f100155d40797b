"""Recommend a plan for one scenario, and compare both policies."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

from sensitivity.cli.arguments import add_study_argument, exit_status, load_study_or_example
from sensitivity.cli.terminal import (
    print_heading,
    print_json,
    print_paragraph,
    print_table,
    print_to_stderr,
)
from sensitivity.formatting import format_count, format_number

if TYPE_CHECKING:
    from sensitivity.io.study.study import Study
    from sensitivity.model.epq.plans.recommend import Recommendation
    from sensitivity.model.epq.schedule import Schedule, Timeline
    from sensitivity.model.epq.solve import Solution
    from sensitivity.model.units import Units

_LONG_CYCLE_DAYS = 50  # from here on, a schedule's days need only one decimal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_argument(parser, optional=True)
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

    study = load_study_or_example(arguments.study)
    if arguments.set:
        from sensitivity.io.study.overrides import with_overrides

        study = with_overrides(study, arguments.set)
    solution = solve(study.scenario, today=study.today)
    recommendation = study.recommend() if study.asks_for_a_plan else None
    if arguments.json:
        _print_as_json(study, solution, recommendation, with_schedule=arguments.schedule)
    else:
        _print_as_text(study, solution, recommendation, with_schedule=arguments.schedule)
    return exit_status(solution, recommendation)


def _print_as_json(
    study: "Study",
    solution: "Solution",
    recommendation: "Recommendation | None",
    *,
    with_schedule: bool,
) -> None:
    """Print the results as JSON, and whatever is said about them in words to stderr."""
    from sensitivity.model.epq.schedule import schedule

    is_feasible = solution.policy is not None
    document: dict[str, Any] = solution.to_dict()
    if study.scenario.customers:
        document["customers"] = solution.by_customer() if is_feasible else None
    if with_schedule:
        document["schedule"] = None
        if is_feasible:
            document["schedule"] = _schedule_as_json(schedule(study.scenario, units=study.units))
    if recommendation:
        document["best"] = recommendation.to_dict()
        if with_schedule:
            document["best"]["schedule"] = None
            if recommendation.policy:
                document["best"]["schedule"] = _schedule_as_json(recommendation.schedule())
    print_json(document)

    advice = str(recommendation) if recommendation and is_feasible else ""
    for message in (advice, solution.reason, *solution.notes, *study.notes):
        if message:
            print_to_stderr(message)


def _schedule_as_json(schedule: "Schedule") -> dict[str, Any]:
    """`asdict` leaves a shipment as a named tuple, which JSON would print without its names."""
    document = asdict(schedule)
    for timeline in (document["at_mean"], document["at_worst"]):
        timeline["shipments"] = [shipment._asdict() for shipment in timeline["shipments"]]
    return document


def _print_as_text(
    study: "Study",
    solution: "Solution",
    recommendation: "Recommendation | None",
    *,
    with_schedule: bool,
) -> None:
    """Print the recommendation, if the study asks for one, and then the comparison of policies."""
    from sensitivity.model.epq import comparison
    from sensitivity.model.epq.schedule import schedule

    is_feasible = solution.policy is not None
    default_title = type(study).title  # which is meant only as a report's heading
    if study.title != default_title:
        print_paragraph(study.title + "\n")
    if recommendation and is_feasible:
        _print_recommendation(recommendation)
        if with_schedule and recommendation.policy:
            _print_schedule(recommendation.schedule())
        print_heading(comparison.COMPARISON_TITLE)
        print_paragraph(comparison.COMPARISON_DISCLAIMER)

    _print_comparison(solution, study.units)
    if study.scenario.customers and is_feasible:
        _print_customers(solution, study.units)
    for note in study.notes:
        print_paragraph(note)
    if is_feasible and not recommendation:
        print_paragraph(comparison.HOW_TO_GET_A_PLAN)

    has_recommended_plan = recommendation is not None and recommendation.policy is not None
    if with_schedule and is_feasible and not has_recommended_plan:
        _print_schedule(schedule(study.scenario, units=study.units))


def _print_recommendation(recommendation: "Recommendation") -> None:
    from sensitivity.model.epq.plans import recommend
    from sensitivity.model.epq.plans.wording import EARLY_SHIPMENT_EXPLAINED

    for sentence in recommend.answer_sentences(recommendation):
        print_paragraph(sentence)
    if recommendation.policy:
        print()
        print_table(recommend.figure_rows(recommendation))
        print()
        for sentence in (*recommend.note_sentences(recommendation), EARLY_SHIPMENT_EXPLAINED):
            print_paragraph(sentence)


def _print_comparison(solution: "Solution", units: "Units") -> None:
    from sensitivity.model.epq import comparison
    from sensitivity.model.epq.outputs import COMPONENTS

    if solution.policy:
        print_paragraph(comparison.POLICIES_EXPLAINED + "\n")
        rows = [["", "Policy n", "Policy n+1"]]
        for label, values in comparison.comparison_rows(solution, units).items():
            indent = "  " if label in COMPONENTS.values() else ""
            rows.append([indent + label, *map(format_number, values)])
        print_table(rows)
        print()

    sentences = [
        comparison.describe_winner(solution),
        comparison.describe_difference(solution, units),
        *comparison.comparison_warnings(solution, units),
    ]
    if solution.status == 0:  # both policies are feasible
        sentences.append(
            "By the paper's measure, without production costs, the saving of n+1 is "
            f"{solution.saving_percent:.2f} %."
        )
    sentences.append(comparison.describe_other_expectation(solution, units))
    for sentence in sentences:
        if sentence:
            print_paragraph(sentence)


def _print_customers(solution: "Solution", units: "Units") -> None:
    from sensitivity.model.epq.comparison import introduce_customer_costs
    from sensitivity.model.epq.solve import CUSTOMER_HEADERS

    print()
    print_paragraph(introduce_customer_costs(solution, units))
    rows = [
        [customer, *map(format_number, outputs.values())]
        for customer, outputs in solution.by_customer().items()
    ]
    print_table([CUSTOMER_HEADERS, *rows])


def _print_schedule(schedule: "Schedule") -> None:
    interval = f"{format_number(schedule.cycle_days)} days"
    if schedule.at_worst.cycle_ends != schedule.cycle_days:
        interval += " on average"
    print(f"\nSchedule: a lot of {format_count(schedule.lot_size, 'item')} every {interval}")

    if schedule.at_mean == schedule.at_worst:
        _print_timeline(schedule.at_mean, "constant")
    else:
        _print_timeline(schedule.at_mean, "mean")
        _print_timeline(schedule.at_worst, "worst")


def _print_timeline(timeline: "Timeline", which_rate: str) -> None:
    title = f"At the {which_rate} defect rate, {format_number(100 * timeline.defect_rate)} %"
    if timeline.scrapped:
        title += f": {timeline.scrapped:,} scrapped, {timeline.delivered:,} delivered"
    print(f"\n{title}")

    decimals = 1 if timeline.cycle_ends >= _LONG_CYCLE_DAYS else 3
    rows = [["Day", "Event", "Items", *timeline.customers]]
    no_items = [""] * (1 + len(timeline.customers))
    for event in _list_events(timeline):
        items = [f"{quantity:,}" for quantity in event.quantities] or no_items
        rows.append([f"{event.day:,.{decimals}f}", event.description, *items])
    print_table(rows, left_aligned=(1,))


class _ScheduleEvent(NamedTuple):
    """One row of a printed schedule."""

    day: float
    description: str
    quantities: tuple[int, ...] = ()  # of a shipment: in all, and then for each customer


def _list_events(timeline: "Timeline") -> list[_ScheduleEvent]:
    """The events of one cycle, in the order in which they happen."""
    events = [_ScheduleEvent(0.0, "Run starts"), _ScheduleEvent(timeline.run_ends, "Run ends")]
    if timeline.rework_ends > timeline.run_ends or not timeline.scrapped:
        events.append(_ScheduleEvent(timeline.rework_ends, "Rework ends"))

    installment_number = 0
    for index, (day, quantity, is_early) in enumerate(timeline.shipments):
        if is_early:
            description = "Early shipment"
        else:
            installment_number += 1
            description = f"Installment {installment_number}"
        by_customer = [quantities[index] for quantities in timeline.customers.values()]
        events.append(_ScheduleEvent(day, description, (quantity, *by_customer)))

    events.append(_ScheduleEvent(timeline.cycle_ends, "Next run starts"))
    return sorted(events, key=lambda event: event.day)
