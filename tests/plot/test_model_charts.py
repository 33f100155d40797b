import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.text import Text

import sensitivity as sa

EXTRA = sa.EXAMPLE.replace(compare="same_installments")
PLANE = {"demand": np.linspace(1000, 6000, 41), "rework_rate": np.geomspace(1000, 40_000, 41)}


def texts(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


def mesh(ax):
    return ax.findobj(QuadMesh)[0]


def test_a_heatmap_shows_the_values_the_break_even_line_and_the_base():
    result = sa.sweep(EXTRA, PLANE)
    figure = sa.plot.heatmap(result)
    ax = figure.axes[0]
    np.testing.assert_array_equal(mesh(ax).get_array().filled(np.nan), result.saving.T)
    assert mesh(ax).norm(0) == 0.5
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert ax.lines[0].get_xydata().tolist() == [[3400, 2200]]
    for demand, rework_rate in ax.findobj(ContourSet)[0].get_paths()[0].vertices[::10]:
        assert abs(sa.solve(EXTRA.replace(demand=demand, rework_rate=rework_rate)).saving) < 20
    assert {"Break-even", "Base case", "Policy n+1 infeasible"} <= set(texts(figure))


def test_panels_share_one_scale_and_unsorted_axes_are_sorted():
    result = sa.sweep(EXTRA, {"demand": [3000, 1000, 2000], "h": [10, 20], "n": [3, 1]})
    first, second, _ = sa.plot.heatmap(result).axes
    assert mesh(first).norm is mesh(second).norm
    assert (first.get_title("left"), second.get_title("left")) == (
        "Installments: 1",
        "Installments: 3",
    )
    assert mesh(second).get_array()[1, 0] == sa.solve(EXTRA.replace(demand=1000)).saving


def test_other_dimensions_are_held_nearest_the_base_and_named():
    axes = {"demand": [1000, 3400], "n": [1, 3], "h": [5, 21, 40], "K": [1e3, 2e4]}
    figure = sa.plot.heatmap(sa.sweep(sa.EXAMPLE, axes))
    assert mesh(figure.axes[0]).get_array()[1, 1] == sa.solve(sa.EXAMPLE.replace(h=21)).saving
    assert {"Holding cost: 21; Setup cost: 20,000", "Base case, projected"} <= set(texts(figure))


def test_labels_stay_text():
    laws = {r"$\frac$ _a": 0.1, "Größe": 0.2}
    figure = sa.plot.heatmap(sa.sweep(EXTRA, {"defect": laws, "n": [1, 2]}), units=sa.Units("$"))
    drawing = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(drawing, format="svg")
    assert r">$\frac$ _a<" in drawing.getvalue()


@pytest.mark.parametrize(
    ("axes", "output", "expected"),
    [
        ({"demand": [9000, 9500], "n": [1]}, "cost_n", "Infeasible"),
        ({"C": [1, 2], "C_T": [0, 1]}, "saving", "13,063.9"),
        (PLANE, "status", "cycle\noverrun"),
        (PLANE, "cost_n", "Expected cost, policy n (per year)"),
    ],
)
def test_awkward_heatmaps(axes, output, expected):
    assert expected in texts(sa.plot.heatmap(sa.sweep(sa.EXAMPLE, axes), output=output))


def test_a_summary_can_be_mapped():
    summary = sa.summarize(EXTRA, PLANE | {"n": [1, 2]}, keep=list(PLANE))
    assert "Saving of policy n+1: minimum (per year)" in texts(
        sa.plot.heatmap(summary, output="min")
    )


@pytest.mark.parametrize(
    ("axes", "options", "message"),
    [
        ({"demand": [1, 2]}, {}, "two different dimensions"),
        (PLANE, {"x": "demand", "y": "λ"}, "two different dimensions"),
        (PLANE, {"x": "holding_cost"}, "Unknown dimension"),
        (PLANE, {"output": "saving_percent"}, "lacks saving_percent"),
    ],
)
def test_impossible_heatmaps_are_refused(axes, options, message):
    with pytest.raises(sa.InputError, match=message):
        sa.plot.heatmap(sa.sweep(EXTRA, axes), **options)


def test_the_decision_map_names_the_winning_plan():
    outputs = ["cost_n", "saving", "installments_n", "installments_n_plus_1"]
    result = sa.sweep(
        sa.EXAMPLE.replace(compare="best"), {"h2": [0, 80], "demand": [3400, 5000]}, outputs=outputs
    )
    figure = sa.plot.decision_map(result)
    labels = {text.get_position(): text.get_text() for text in figure.axes[0].texts}
    assert (labels[0, 3400], labels[80, 3400], labels[0, 5000]) == ("1+1", "3+1", "1")
    assert "Only n is feasible" in texts(figure)


def test_the_stock_curves_enclose_the_holding_cost():
    base = sa.EXAMPLE.replace(defect=0.15, lot_size=4000)
    solution = sa.solve(base)
    for policy, line in zip(("n", "n_plus_1"), sa.plot.stock(base).axes[0].lines, strict=True):
        days, good = line.get_data()
        waiting = 0.15 * 4000 / 2 * 4000 / 60_000  # rejects pile up during the run
        area = np.trapezoid(good, days / 365) + waiting
        assert 20 * area * 3400 / 4000 == pytest.approx(solution.of(policy, "cost_holding"))


def test_cost_curves_mark_the_papers_optima():
    assert {"Policy n: Q* = 3,427", "Policy n+1: Q* = 4,154"} <= set(
        texts(sa.plot.cost_against_lot_size(sa.EXAMPLE))
    )
    lines = sa.plot.cost_against_shipments(sa.EXAMPLE).axes[0].lines
    at_four = {line.get_label(): dict(line.get_xydata().round()).get(4) for line in lines}
    assert (at_four["Policy n"], at_four["Policy n+1"]) == (445_554, 432_490)


@pytest.mark.parametrize("name", ["stock", "cost_against_lot_size", "cost_against_shipments"])
def test_figures_draw_what_is_feasible_on_the_callers_axes(name):
    draw, figure, settings = getattr(sa.plot, name), Figure(), dict(mpl.rcParams.items())
    assert draw(sa.EXAMPLE.replace(rework_rate=1300), figure.add_subplot()) is figure
    assert not any("n+1" in text for text in texts(figure))
    assert dict(mpl.rcParams.items()) == settings
    with pytest.raises(sa.InfeasibleError):
        draw(sa.EXAMPLE.replace(rework_rate=900))
