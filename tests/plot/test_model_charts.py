"""The charts of one scenario of the built-in model: its stock and its costs."""

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import sensitivity as sa
from tests.plot.figure_text import visible_texts


def test_the_stock_curves_enclose_the_holding_cost():
    base = sa.EXAMPLE.replace(defect=0.15, lot_size=4000)
    solution = sa.solve(base)
    for policy, line in zip(("n", "n_plus_1"), sa.plot.stock(base).axes[0].lines, strict=True):
        days, good = line.get_data()
        waiting = 0.15 * 4000 / 2 * 4000 / 60_000  # rejects pile up during the run
        area = np.trapezoid(good, days / 365) + waiting
        # The example's holding cost is 20, and a year has 3,400 / 4,000 cycles.
        assert 20 * area * 3400 / 4000 == pytest.approx(solution.of(policy, "cost_holding"))


def test_cost_curves_mark_the_papers_optima():
    # The lot sizes and costs are those of the paper's example, in which both ship four times.
    assert {"Policy n: Q* = 3,427", "Policy n+1: Q* = 4,154"} <= set(
        visible_texts(sa.plot.cost_against_lot_size(sa.EXAMPLE))
    )
    lines = sa.plot.cost_against_shipments(sa.EXAMPLE).axes[0].lines
    at_four = {line.get_label(): dict(line.get_xydata().round()).get(4) for line in lines}
    assert (at_four["Policy n"], at_four["Policy n+1"]) == (445_554, 432_490)


@pytest.mark.parametrize("name", ["stock", "cost_against_lot_size", "cost_against_shipments"])
def test_figures_draw_what_is_feasible_on_the_callers_axes(name):
    draw = getattr(sa.plot, name)
    figure = Figure()
    settings = dict(mpl.rcParams.items())
    # Policy n+1 needs a rework rate of 1,585.5, and policy n one of 1,020 / (1 − λ/P) = 1,081.
    assert draw(sa.EXAMPLE.replace(rework_rate=1300), figure.add_subplot()) is figure
    assert not any("n+1" in text for text in visible_texts(figure))
    assert dict(mpl.rcParams.items()) == settings
    with pytest.raises(sa.InfeasibleError):
        draw(sa.EXAMPLE.replace(rework_rate=900))
