"""The maps over two axes: heatmaps and the decision map."""

import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.contour import ContourSet

import sensitivity as sa
from tests.plot.figure_text import visible_texts

SAME_INSTALLMENTS = sa.EXAMPLE.replace(compare="same_installments")
PLANE = {"demand": np.linspace(1000, 6000, 41), "rework_rate": np.geomspace(1000, 40_000, 41)}


def mesh(ax):
    return ax.findobj(QuadMesh)[0]


def test_a_heatmap_shows_the_values_the_break_even_line_and_the_base():
    result = sa.sweep(SAME_INSTALLMENTS, PLANE)
    figure = sa.plot.heatmap(result)
    ax = figure.axes[0]
    np.testing.assert_array_equal(mesh(ax).get_array().filled(np.nan), result.saving.T)
    assert mesh(ax).norm(0) == 0.5  # the colours diverge from 0
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert ax.lines[0].get_xydata().tolist() == [[3400, 2200]]  # the example's own inputs
    for demand, rework_rate in ax.findobj(ContourSet)[0].get_paths()[0].vertices[::10]:
        assert (
            abs(sa.solve(SAME_INSTALLMENTS.replace(demand=demand, rework_rate=rework_rate)).saving)
            < 20
        )
    assert {"Break-even", "Base case", "Policy n+1 infeasible"} <= set(visible_texts(figure))


def test_panels_share_one_scale_and_unsorted_axes_are_sorted():
    result = sa.sweep(SAME_INSTALLMENTS, {"demand": [3000, 1000, 2000], "h": [10, 20], "n": [3, 1]})
    first, second, _ = sa.plot.heatmap(result).axes
    assert mesh(first).norm is mesh(second).norm
    assert (first.get_title("left"), second.get_title("left")) == (
        "Installments: 1",
        "Installments: 3",
    )
    assert mesh(second).get_array()[1, 0] == sa.solve(SAME_INSTALLMENTS.replace(demand=1000)).saving


def test_other_dimensions_are_held_nearest_the_base_and_named():
    axes = {"demand": [1000, 3400], "n": [1, 3], "h": [5, 21, 40], "K": [1e3, 2e4]}
    figure = sa.plot.heatmap(sa.sweep(sa.EXAMPLE, axes))
    assert mesh(figure.axes[0]).get_array()[1, 1] == sa.solve(sa.EXAMPLE.replace(h=21)).saving
    assert {"Holding cost: 21; Setup cost: 20,000", "Base case, projected"} <= set(
        visible_texts(figure)
    )


def test_labels_stay_text():
    defect_by_label = {r"$\frac$ _a": 0.1, "Größe": 0.2}
    figure = sa.plot.heatmap(
        sa.sweep(SAME_INSTALLMENTS, {"defect": defect_by_label, "n": [1, 2]}), units=sa.Units("$")
    )
    drawing = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(drawing, format="svg")
    assert r">$\frac$ _a<" in drawing.getvalue()


@pytest.mark.parametrize(
    ("axes", "output", "expected"),
    [
        ({"demand": [9000, 9500], "n": [1]}, "cost_n", "Infeasible"),
        # Neither cost moves the saving. The paper gives 445,554 − 432,490 = 13,064 for it, and the
        # formulas of docs/model.md, evaluated apart from this package, 445,553.93 − 432,489.99.
        ({"C": [1, 2], "C_T": [0, 1]}, "saving", "13,063.9"),
        (PLANE, "status", "cycle\noverrun"),
        (PLANE, "cost_n", "Expected cost, policy n (per year)"),
    ],
)
def test_awkward_heatmaps(axes, output, expected):
    assert expected in visible_texts(sa.plot.heatmap(sa.sweep(sa.EXAMPLE, axes), output=output))


def test_a_summary_can_be_mapped():
    summary = sa.summarize(SAME_INSTALLMENTS, PLANE | {"n": [1, 2]}, keep=list(PLANE))
    assert "Saving of policy n+1: minimum (per year)" in visible_texts(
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
        sa.plot.heatmap(sa.sweep(SAME_INSTALLMENTS, axes), **options)


def test_the_decision_map_names_the_winning_plan():
    outputs = ["cost_n", "saving", "installments_n", "installments_n_plus_1"]
    result = sa.sweep(
        sa.EXAMPLE.replace(compare="best"), {"h2": [0, 80], "demand": [3400, 5000]}, outputs=outputs
    )
    figure = sa.plot.decision_map(result)
    labels = {text.get_position(): text.get_text() for text in figure.axes[0].texts}
    # The cheapest plans by the formulas of docs/model.md, evaluated apart from this package for
    # every n below 30. They cost 410,687, 468,276 and 608,615. Policy n+1 is infeasible at 5,000.
    assert (labels[0, 3400], labels[80, 3400], labels[0, 5000]) == ("1+1", "3+1", "1")
    assert "Only n is feasible" in visible_texts(figure)
