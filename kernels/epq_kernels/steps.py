"""Brings a tile up to date, running only the formulas whose inputs moved."""

from typing import NamedTuple

from epq_kernels import formulas
from epq_kernels.compilation import inlined
from epq_kernels.formulas import (
    BEST_INSTALLMENTS_READS,
    CYCLE_READS,
    FIXED_COST_READS,
    HOLDING_READS,
    INSTALLMENTS_READS,
)
from epq_kernels.tile import DETAILS, N_PLUS_1, TOTALS, Floats, N, Tile


class Rules(NamedTuple):
    """What is compared. The same for every point of a call."""

    extra_installments: int  # how many more than `installments` policy n uses
    best_up_to: int  # if not 0, each policy takes its cheapest n up to this
    lot_is_fixed: bool


@inlined
def _copy_first_lane(pair: Floats, width: int) -> None:
    for policy in (N, N_PLUS_1):
        value = pair[policy, 0]
        for i in range(width):
            pair[policy, i] = value


@inlined
def _choose_installments(tile: Tile, width: int, lot_is_fixed: bool, cap: float) -> None:
    for i in range(width):
        count = formulas.best_installments(tile, N, i, lot_is_fixed, cap)
        formulas.set_installments(tile, N, i, count)
        count = formulas.best_installments(tile, N_PLUS_1, i, lot_is_fixed, cap)
        formulas.set_installments(tile, N_PLUS_1, i, count)


@inlined
def prepare(tile: Tile, width: int, moved: int, varying: int, rules: Rules, copies: int) -> int:
    """Run the steps up to the price of the stock; return `moved` with what they moved in turn.

    `varying` names the inputs that differ between lanes. A step that reads none of them is
    computed for one lane and copied to `copies` lanes, far more cheaply than its roots.
    """
    if moved & CYCLE_READS:
        for i in range(width):
            formulas.describe_cycle(tile, i)

    if rules.best_up_to:
        varying |= INSTALLMENTS_READS
        if moved & BEST_INSTALLMENTS_READS:
            moved |= INSTALLMENTS_READS
            # Two calls, so that each is compiled without the branch.
            if rules.lot_is_fixed:
                _choose_installments(tile, width, True, float(rules.best_up_to))
            else:
                _choose_installments(tile, width, False, float(rules.best_up_to))
    elif moved & INSTALLMENTS_READS:
        for i in range(width if varying & INSTALLMENTS_READS else 1):
            formulas.set_installments(tile, N, i, tile.installments[i] + rules.extra_installments)
            formulas.set_installments(tile, N_PLUS_1, i, tile.installments[i])
        if not varying & INSTALLMENTS_READS:
            _copy_first_lane(tile.installment_count, copies)
            _copy_first_lane(tile.installment_share, copies)

    if moved & FIXED_COST_READS and not rules.lot_is_fixed:
        for i in range(width if varying & FIXED_COST_READS else 1):
            formulas.price_runs(tile, i)
        if not varying & FIXED_COST_READS:
            _copy_first_lane(tile.root_fixed_cost, copies)
    return moved


@inlined
def _keep_headline(tile: Tile, width: int, lot_is_fixed: bool) -> None:
    for i in range(width):
        (
            tile.lot[N, i],
            tile.lot[N_PLUS_1, i],
            tile.cost[N, i],
            tile.cost[N_PLUS_1, i],
            tile.saving[i],
        ) = formulas.headline(tile, i, formulas.prices_at(tile, i), lot_is_fixed)


@inlined
def finish(tile: Tile, width: int, moved: int, rules: Rules, depth: int) -> None:
    """After `prepare`: fill the tile's outputs down to `depth`."""
    if rules.lot_is_fixed:
        _keep_headline(tile, width, True)
    else:
        if moved & HOLDING_READS:
            for i in range(width):
                formulas.price_stock(tile, i, formulas.prices_at(tile, i))
        if depth >= TOTALS:
            _keep_headline(tile, width, False)
        else:
            for i in range(width):
                tile.saving[i] = formulas.headline(tile, i, formulas.prices_at(tile, i), False)[-1]
    if depth >= DETAILS:
        for i in range(width):
            formulas.detail_policy(tile, N, i)
        for i in range(width):
            formulas.detail_policy(tile, N_PLUS_1, i)
        for i in range(width):
            formulas.detail_comparison(tile, i)
