"""Plans products that take turns on one line, each once in a common cycle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sensitivity.errors import InputError, check_count
from sensitivity.io.products.vocabulary import SETUP_TIME
from sensitivity.model.epq.common_cycle import INSTALLMENT_ENDS, ProductOptions, find_common_cycle
from sensitivity.model.epq.outputs import FIXED_COSTS, POLICIES, STOCK_COSTS
from sensitivity.model.epq.plans.best_plans import ProductColumns, price_plans
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.model.units import Units
from sensitivity.planning.reading.row_group import RowGroup
from sensitivity.planning.solving.line_checks import check_load, check_products_are_feasible
from sensitivity.planning.solving.overrun import OverrunEstimate, estimate_overrun
from sensitivity.planning.solving.planned_rows import PlannedRows
from sensitivity.planning.solving.policy_comparison import PolicyComparison, compare_policies
from sensitivity.values import Floats, Mask

_TIMELINE_OUTPUTS = ("early_shipment_time", "early_shipment_size")


@dataclass(frozen=True)
class LineOptions:
    """How the line is shared."""

    separate_rework: bool = False  # whether rework has a station of its own
    seed: int = 0  # for the cycles that are drawn to estimate overruns

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", check_count("seed", self.seed, least=0))
        if not isinstance(self.separate_rework, bool | np.bool_):
            raise InputError(
                f"separate_rework is {self.separate_rework!r}, but must be True or False."
            )


class LineLimitCheck(NamedTuple):
    """Which limits a line's plan breaks. The plan itself takes no notice of them."""

    limits: ProductColumns  # each limit's value for each product
    is_broken: dict[str, Mask]


@dataclass(frozen=True)
class LinePlan:
    """The plan of a shared line. The products take their turns in the order of the table.

    Attributes:
        on_line: Both policies of each product, at the lot size that the common cycle sets.
        alone: Both policies of each product, as if it had a line of its own.
        has_given_installments: Whether any product's installments were given, and not chosen.
        capped_rows: The products whose chosen installments are at max_installments.
        limit_check: None if neither the table nor the study has limits.
    """

    options: LineOptions
    names: Sequence[str]
    cycle_time: float
    setup_times: Floats
    on_line: PolicyComparison
    alone: PolicyComparison
    overrun: OverrunEstimate
    has_given_installments: bool
    capped_rows: list[int]
    limit_check: LineLimitCheck | None

    @property
    def loads(self) -> Floats:
        """The share of the line's time that each product takes, without its setup."""
        return self.alone.compute_loads(with_rework=not self.options.separate_rework)

    def overload_factors(self) -> dict[str, Floats]:
        """The factor on each product's demand or rates that would alone fill the line.

        It is NaN where no factor does.
        """
        loads = self.loads
        spare = 1 - loads.sum()
        run_loads = self.alone.compute_loads(with_rework=False)
        rework_loads = np.where(loads > run_loads, loads - run_loads, np.nan)
        return {
            "demand": 1 + spare / loads,
            "production_rate": run_loads / (run_loads + spare),
            "rework_rate": rework_loads / (rework_loads + spare),
        }

    def totals(self, units: Units) -> dict[str, float]:
        """The figures of the line as a whole."""
        cost = float(self.on_line.of_cheaper("cost").sum())
        cost_alone = float(self.alone.of_cheaper("cost").sum())
        extra_cost = cost - cost_alone
        return {
            "cycle_time": self.cycle_time,
            "cycle_days": self.cycle_time * units.days,
            "load": float(self.loads.sum()),
            "setup_share": float(self.setup_times.sum() / self.cycle_time),
            "cost": cost,
            "cost_alone": cost_alone,
            "cost_of_sharing": extra_cost if extra_cost > ROUNDING_TOLERANCE * cost else 0.0,
            "overrun_chance": self.overrun.chance,
        }


def plan_shared_line(rows: PlannedRows, outputs: tuple[str, ...], options: LineOptions) -> LinePlan:
    """Find the cheapest common cycle, and each product's plan at that cycle.

    Raises:
        InfeasibleError: If a product has no feasible policy, or the line is overloaded.
    """
    products = rows.products
    groups = rows.groups
    count = len(products.table)
    setup_column = products.numbers.get(SETUP_TIME)
    setup_times = setup_column.values if setup_column else np.zeros(count)

    alone = compare_policies(groups, count, outputs)
    check_products_are_feasible(alone, products.names)
    load = check_load(alone, products.names, separate_rework=options.separate_rework)
    shortest_cycle = setup_times.sum() / (1 - load)  # the setups just fit into this one
    cycle_time = find_common_cycle(_product_options(groups, alone), shortest_cycle)

    lot_sizes = alone.of_cheaper("lot_size") * cycle_time / alone.of_cheaper("cycle_time")
    groups_on_line = [
        replace(group, values=group.values | {"lot_size": lot_sizes[group.rows]}, today=None)
        for group in groups
    ]
    on_line = compare_policies(groups_on_line, count, (*outputs, *_TIMELINE_OUTPUTS))
    on_line = replace(on_line, cost_today=alone.cost_today)  # plans in use are priced on their own

    if options.separate_rework:  # defects then never hold up the line
        overrun = OverrunEstimate(chance=0, draws=0)
    else:
        idle_time = cycle_time * (1 - load) - setup_times.sum()
        overrun = estimate_overrun(groups_on_line, cycle_time, idle_time, options.seed)
    return LinePlan(
        options=options,
        names=products.names,
        cycle_time=cycle_time,
        setup_times=setup_times,
        on_line=on_line,
        alone=alone,
        overrun=overrun,
        has_given_installments=any(group.base.compare != "best" for group in groups),
        capped_rows=_find_capped_rows(groups, on_line),
        limit_check=_check_limits(rows, on_line) if products.limits else None,
    )


def _product_options(groups: list[RowGroup], alone: PolicyComparison) -> ProductOptions:
    """What each product can choose from, in the terms that `find_common_cycle` takes.

    At a cycle time T, the part of a product's cost that depends on T is F/T + G·T/2 (see
    docs/model.md). F and G are read off the model's own costs, at the fewest and the most
    installments there can be, so that the line needs no cost formula of its own.
    """
    # These arrays are indexed by policy and product. The stock terms have the two ends in front.
    installments = np.array([alone.outputs[f"installments_{policy}"] for policy in POLICIES])
    fewest_installments = installments.copy()
    most_installments = installments.copy()
    fixed_terms = np.empty_like(installments)
    shipment_costs = np.empty_like(installments)
    stock_terms = np.empty((len(INSTALLMENT_ENDS), *installments.shape))

    names = ("cycle_time", *FIXED_COSTS, *STOCK_COSTS)
    outputs = [f"{name}_{policy}" for name in names for policy in POLICIES]
    for group in groups:
        rows = group.rows
        # Any lot size will do, since F and G do not depend on it.
        at_both_ends = {
            "lot_size": group.input("demand"),
            "installments": INSTALLMENT_ENDS[:, None],
        }
        results = group.evaluate_as_entered(outputs, at_both_ends)
        for index, policy in enumerate(POLICIES):
            cycle_time = results[f"cycle_time_{policy}"]
            fixed_cost = sum(results[f"{name}_{policy}"] for name in FIXED_COSTS)
            stock_cost = sum(results[f"{name}_{policy}"] for name in STOCK_COSTS)
            fixed_terms[index, rows] = (fixed_cost * cycle_time)[0]  # with one installment
            stock_terms[:, index, rows] = 2 * stock_cost / cycle_time
        shipment_costs[:, rows] = group.input("shipment_cost")
        if group.base.compare == "best":
            fewest_installments[:, rows] = 1
            most_installments[:, rows] = group.base.max_installments
    return ProductOptions(
        fixed_terms,
        shipment_costs,
        (stock_terms[0], stock_terms[1]),
        (fewest_installments, most_installments),
    )


def _find_capped_rows(groups: list[RowGroup], on_line: PolicyComparison) -> list[int]:
    installments = on_line.of_cheaper("installments")
    is_capped = np.zeros(len(installments), bool)
    for group in groups:
        if group.base.compare == "best":
            is_capped[group.rows] = installments[group.rows] == group.base.max_installments
    return list(np.flatnonzero(is_capped).tolist())


def _check_limits(rows: PlannedRows, on_line: PolicyComparison) -> LineLimitCheck:
    inputs = rows.search_inputs()
    installments = on_line.of_cheaper("installments")
    lot_sizes = on_line.of_cheaper("lot_size")
    _, is_broken = price_plans(inputs, on_line.early_is_cheaper, installments, lot_sizes)
    return LineLimitCheck(
        limits={name: inputs[name] for name in LIMITS},
        is_broken={name: is_broken[name] for name in LIMITS},
    )
