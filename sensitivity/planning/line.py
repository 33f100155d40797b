"""Products that take turns on one line, each once in a common cycle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensitivity.errors import InfeasibleError, InputError, check_count, warn
from sensitivity.formatting import (
    counted,
    first_few,
    format_number,
    format_percent,
    listed,
    shortened,
)
from sensitivity.model.epq.common_cycle import ENDS, ProductOptions, common_cycle
from sensitivity.model.epq.outputs import FIXED_COSTS, POLICIES, STOCK_COSTS
from sensitivity.model.epq.plans.limits import LIMITS, describe_limit
from sensitivity.model.epq.plans.search import (
    Columns,
    flagged_limits,
    flagged_limits_as_text,
    price_plans,
)
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.model.points import Results
from sensitivity.model.units import Units
from sensitivity.planning.advice import Advice
from sensitivity.planning.group import Group
from sensitivity.planning.overrun import Overrun, overrun
from sensitivity.values import Floats

_EARLY = ("early_shipment_time", "early_shipment_size")
_MOST_NAMED, _MOST_BREACHES = 5, 100


@dataclass(frozen=True)
class LineOptions:
    """How the line is shared. `seed` is that of the cycles that are drawn."""

    separate_rework: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", check_count("seed", self.seed, least=0))
        if not isinstance(self.separate_rework, bool | np.bool_):
            raise InputError(
                f"separate_rework is {self.separate_rework!r}, but must be True or False."
            )

    @property
    def work(self) -> str:
        return "runs" if self.separate_rework else "runs and rework"


@dataclass(frozen=True)
class Line:
    """A line's plan. `advice` is at its lots, and `alone` as if each product had its own line."""

    sharing: LineOptions
    cycle: float
    setups: Floats
    advice: Advice
    alone: Advice
    overrun: Overrun
    has_given_installments: bool
    at_most_installments: list[str]  # the products that max_installments may hold back
    broken_limits: np.ndarray | None = None  # the names for each product, if there are limits
    breaches: tuple[str, ...] = ()  # the same in sentences

    @classmethod
    def of(
        cls,
        groups: list[Group],
        setups: Floats,
        names: Sequence[str],
        outputs: tuple[str, ...],
        sharing: LineOptions,
    ) -> "Line":
        """Raises `InfeasibleError` if a product has no feasible policy, or all do not fit."""
        alone = Advice.of(groups, len(setups), outputs)
        _check_feasible(alone, names)
        load = _checked_load(alone, names, sharing)
        cycle = common_cycle(_choices(groups, alone), setups.sum() / (1 - load))
        lots = alone.chosen("lot_size") * cycle / alone.chosen("cycle_time")
        on_line = [
            replace(group, values=group.values | {"lot_size": lots[group.rows]}, today=None)
            for group in groups
        ]
        advice = Advice.of(on_line, len(setups), (*outputs, *_EARLY))
        idle = cycle * (1 - load) - setups.sum()
        late = (
            Overrun(0) if sharing.separate_rework else overrun(on_line, cycle, idle, sharing.seed)
        )
        given = any(group.base.compare != "best" for group in groups)
        advice = replace(advice, cost_today=alone.cost_today)
        capped = [names[row] for row in _capped(groups, advice)]
        return cls(sharing, cycle, setups, advice, alone, late, given, capped)

    def judged_by(self, inputs: Columns, names: Sequence[str], units: Units) -> "Line":
        """The same plan, with the limits among `inputs` that its lots break."""
        advice = self.advice
        lots = advice.chosen("lot_size")
        _, broken = price_plans(inputs, advice.early, advice.chosen("installments"), lots)
        broken = {name: broken[name] for name in LIMITS}
        rows = np.flatnonzero(np.any(list(broken.values()), axis=0)).tolist()
        breaches = []
        for row in rows[:_MOST_BREACHES]:
            limits = (describe_limit(n, inputs[n][row], units) for n in flagged_limits(broken, row))
            breaches.append(
                f"{shortened(names[row])}: the line's plan, with lots of {format_number(lots[row])}, "
                f"breaks {listed(limits)}."
            )
        if len(rows) > _MOST_BREACHES:
            breaches.append(
                f"{len(rows) - _MOST_BREACHES:,} more break a limit. The column broken_limits of a "
                "written plan has them all."
            )
        opening = "The line's plan keeps to every limit."
        if rows:
            products = counted(len(rows), "product")
            opening = f"That plan ignores the limits, and breaks some for {products}."
        breaches.insert(0, opening)
        return replace(self, broken_limits=flagged_limits_as_text(broken), breaches=tuple(breaches))

    @property
    def loads(self) -> Floats:
        return self.alone.load(with_rework=not self.sharing.separate_rework)

    def overloading(self) -> dict[str, Floats]:
        """The factor on one product's demand or rate that fills the line. NaN if none does."""
        spare, runs = 1 - self.loads.sum(), self.alone.load(with_rework=False)
        rework = np.where(self.loads > runs, self.loads - runs, np.nan)
        return {
            "demand": 1 + spare / self.loads,
            "production_rate": runs / (runs + spare),
            "rework_rate": rework / (rework + spare),
        }

    def totals(self, units: Units) -> dict[str, float]:
        cost, alone = (float(each.chosen("cost").sum()) for each in (self.advice, self.alone))
        return {
            "cycle_time": self.cycle,
            "cycle_days": self.cycle * units.days,
            "load": float(self.loads.sum()),
            "setup_share": float(self.setups.sum() / self.cycle),
            "cost": cost,
            "cost_alone": alone,
            "cost_of_sharing": cost - alone if cost - alone > ROUNDING_TOLERANCE * cost else 0.0,
            "overrun_chance": self.overrun.chance,
        }

    def columns(self, units: Units) -> Results:
        """Those that a plan gains, or has the same in every row. The order is the table's."""
        advice, count = self.advice, len(self.setups)
        turns = self.setups + self.loads * self.cycle
        starts = np.append(0, turns.cumsum()[:-1])
        run_starts = starts + self.setups
        run_ends = run_starts + advice.chosen("production_time")
        early_time, early_size = (np.where(advice.early, advice.outputs[n], np.nan) for n in _EARLY)
        return {
            "cycle_days": np.full(count, self.cycle * units.days),
            "recommended_cost": advice.chosen("cost"),
            "cost_alone": self.alone.chosen("cost"),
            "line_load": self.loads,
            "overrun_chance": np.full(count, float(self.overrun.chance)),
            "setup_starts_day": starts * units.days,
            "run_starts_day": run_starts * units.days,
            "run_ends_day": run_ends * units.days,
            "rework_ends_day": (run_ends + advice.chosen("rework_time")) * units.days,
            "early_shipment_day": (run_starts + early_time) * units.days,
            "early_shipment_items": early_size,
            **({} if self.broken_limits is None else {"broken_limits": self.broken_limits}),
        }

    def sentences(self, units: Units) -> Iterator[str]:
        """The answer: the cycle and its cost, how busy the line is, and how often it runs late."""
        totals = self.totals(units)
        extra = totals["cost_of_sharing"]
        sharing = (
            f"{units.money(extra)} ({format_number(100 * extra / totals['cost_alone'], 2)} %) more than"
            if extra
            else "the same as"
        )
        yield (
            f"On one line, make each product once every {format_number(totals['cycle_days'], 3)} days. "
            f"That costs {units.money(totals['cost'])} {units.per_time}, which is {sharing} if "
            "each product had a line of its own."
        )
        busy = f"The line's load is {format_percent(totals['load'])}: the time that {self.sharing.work} take."
        if not (setups := totals["setup_share"]):
            yield f"{busy} Setups are taken to need no time; a column setup_time changes that."
        elif totals["load"] + setups < 1 - 1e-9:
            yield f"{busy} Setups add {format_percent(setups)}."
        else:
            yield (
                f"{busy} Setups take the other {format_percent(setups)}. They set the cycle: a shorter "
                "one would have no room for them."
            )
        yield self._lateness()

    def caveats(self) -> Iterator[str]:
        if self.has_given_installments:
            yield 'The installments are those given. To have them chosen, set compare to "best".'
        if capped := self.at_most_installments:
            named = first_few(map(repr, capped), len(capped))
            yield (
                f"The installments of {named} are at max_installments. More might cost less; "
                "raise that limit in a study to see."
            )
        if (self.advice.chosen("items_delivered") < self.advice.chosen("lot_size")).any():
            yield (
                "With scrap and a fixed cycle, a lot covers its demand only on average. No buffer "
                "stock for a poor lot is counted."
            )
        if self.sharing.separate_rework:
            station = self.alone.load().sum() - self.loads.sum()
            yield (
                f"Rework is taken to start as each run ends, without a queue. It would keep a "
                f"single station busy for {format_percent(station)} of the time."
            )

    def _lateness(self) -> str:
        chance, draws = self.overrun
        if not draws:
            return "No cycle overruns, whatever the defect rates."
        drawn = f"{counted(draws, 'cycle')} drawn with seed {self.sharing.seed}"
        if not chance:
            return f"A cycle can overrun at the worst defect rates, but none of {drawn} did."
        error = format_number(100 * np.sqrt(chance * (1 - chance) / draws), 1)
        return (
            f"In {format_percent(chance)} of the cycles, setups, runs and rework outlast the cycle (of "
            f"{drawn}; the standard error is {error} points). The cost counts no such delay."
        )


def if_on_one_line(alone: Advice, how_to_share: str) -> list[str]:
    """One sentence on how busy a single line would be, if any product is feasible."""
    loads = alone.load()
    if not (count := int(np.isfinite(loads).sum())):
        return []
    load = float(np.nansum(loads))
    products = "this product" if len(loads) == 1 else "these products"
    if count < len(loads):
        products = f"the {counted(count, 'feasible product')}"
    verdict = f"; {how_to_share} plans them on one"
    if load >= 1:
        runs = float(np.nansum(alone.load(with_rework=False)))
        unless = f" unless rework has its own station ({format_percent(runs)})" * (runs < 1)
        verdict = f", so they cannot share one{unless}"
    busy = f"Without setups, a single line would be busy with {products} for {format_percent(load)}"
    return [f"{busy} of its time{verdict * (count > 1)}."]


def _check_feasible(alone: Advice, names: Sequence[str]) -> None:
    if stuck := np.flatnonzero(np.isnan(alone.outputs["cost_n"])).tolist():
        named = first_few((repr(names[row]) for row in stuck), len(stuck))
        reasons = (f"{names[row]}: {alone.reasons[row]}" for row in stuck[:_MOST_NAMED])
        opening = f"The line cannot be planned, since no policy is feasible for {named}."
        raise InfeasibleError("\n  ".join([opening, *reasons]))


def _checked_load(alone: Advice, names: Sequence[str], sharing: LineOptions) -> float:
    loads, runs = alone.load(with_rework=not sharing.separate_rework), alone.load(with_rework=False)
    if (load := float(loads.sum())) < 1 - ROUNDING_TOLERANCE:
        if (station := alone.load().sum() - load) > 1:
            warn(
                f"Rework would take {format_percent(station)} of a single station's time. The plan holds "
                "only if there are stations enough to start it as each run ends."
            )
        return load
    ranked = np.argsort(-loads, kind="stable")
    enough = np.searchsorted(loads[ranked].cumsum(), 0.8 * load) + 1
    largest = ranked[: min(int(enough), _MOST_NAMED)]
    named = listed(f"{names[row]!r} ({format_percent(loads[row])})" for row in largest.tolist())
    remedy = "Move products to another line, or raise their rates."
    if runs.sum() < 1 - ROUNDING_TOLERANCE:
        remedy += (
            f" With rework at a separate station, the load would be {format_percent(runs.sum())}."
        )
    raise InfeasibleError(
        f"The line is overloaded: {sharing.work} would take {format_percent(load)} of its time, and must "
        f"take less than all of it. The most goes to {named}. {remedy}"
    )


def _capped(groups: list[Group], advice: Advice) -> list[int]:
    counts = advice.chosen("installments")
    return sorted(
        row
        for group in groups
        if group.base.compare == "best"
        for row in group.rows[counts[group.rows] == group.base.max_installments].tolist()
    )


def _choices(groups: list[Group], alone: Advice) -> ProductOptions:
    """F and G, read off the model's own costs at the two ends of the installments."""
    counts = np.array([alone.outputs[f"installments_{policy}"] for policy in POLICIES])
    fewest, most = counts.copy(), counts.copy()
    fixed, shipment, stock = (
        np.empty_like(counts),
        np.empty_like(counts),
        np.empty((2, *counts.shape)),
    )
    outputs = [
        f"{name}_{policy}"
        for name in ("cycle_time", *FIXED_COSTS, *STOCK_COSTS)
        for policy in POLICIES
    ]
    for group in groups:
        rows = group.rows
        at_ends = {"lot_size": group.input("demand"), "installments": ENDS[:, None]}
        found = group.as_entered(outputs, at_ends)
        for place, policy in enumerate(POLICIES):
            cycle = found[f"cycle_time_{policy}"]
            fixed[place, rows] = (sum(found[f"{name}_{policy}"] for name in FIXED_COSTS) * cycle)[0]
            stock[:, place, rows] = (
                2 * sum(found[f"{name}_{policy}"] for name in STOCK_COSTS) / cycle
            )
        shipment[:, rows] = group.input("shipment_cost")
        if group.base.compare == "best":
            fewest[:, rows], most[:, rows] = 1, group.base.max_installments
    return ProductOptions(fixed, shipment, (stock[0], stock[1]), (fewest, most))
