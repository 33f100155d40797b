"""The figures of the analyses: what they show, and that it can be read."""

import io
import itertools

import numpy as np
import pytest
import scipy.stats
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Annotation, Text

import sensitivity as sa
from sensitivity.plot.parts.style import BLUE, ORANGE

BASE = sa.EXAMPLE
SAFE = {"demand": (3000, 3800), "K": (15_000, 25_000), "C": (80, 120)}
RISKY = {"demand": (3000, 5000), "K": (15_000, 25_000)}
WITHOUT_EFFECT = {"C": (80, 120)}
HOPELESS = {"demand": (3e4, 4e4)}
AWKWARD = {
    "Q": (2000, 9000),
    "P1": (1000, 3000),
    "P": (100, 200),
    "K": (25_000, 30_000),
    "h": scipy.stats.lognorm(0.1, scale=20),
    "h2": (0, 5),
}
SAME_INSTALLMENTS = BASE.replace(compare="same_installments")

# For each case: the chart, a function that makes its result, and words that it must show.
# The sources of the numbers, with the formulas of docs/model.md:
# - 13,064 and 4,154 are the saving and the lot size of the paper's example.
# - +0.266: both policies ship four times, so the saving is proportional to √(K + 4K₁). Its
#   elasticity in K is ½ · 20,000 / 37,600.
# - Policy n+1 needs λ/P + 0.3·λ/P₁ ≤ 0.7. For λ = 3,400, that is P₁ ≥ 1,585.49. For P₁ = 2,200, it
#   is λ ≤ 4,574, which 21.3 % of the range from 3,000 to 5,000 exceeds.
CASES = {
    "tornado": ("tornado", lambda: sa.tornado(BASE), "No effect: unit cost, rework cost and"),
    "tornado, awkward": (
        "tornado",
        lambda: sa.tornado(BASE.replace(Q=3000), AWKWARD, output="cost_n_plus_1"),
        "quantile: holding cost. Infeasible over the whole range: production rate",
    ),
    "tornado, idle": (
        "tornado",
        lambda: sa.tornado(BASE, WITHOUT_EFFECT),
        "No input moves the output",
    ),
    "spider": ("spider", lambda: sa.one_at_a_time(BASE), "next step is infeasible"),
    "spider, no room": (
        "spider",
        lambda: sa.one_at_a_time(BASE.replace(demand=4570), "demand", changes=[0, 10]),
        "No room to change: demand",
    ),
    "elasticities": ("elasticities", lambda: sa.elasticities(BASE, "K"), "+0.266"),
    "elasticities, of zero": (
        "elasticities",
        lambda: sa.elasticities(BASE, "K", output="cost_customer_holding_n"),
        "Not defined here: setup cost",
    ),
    "break-even": (
        "break_even",
        lambda: sa.break_even(SAME_INSTALLMENTS, "P1", (100, 4e4)),
        "ends at 1,585.49",
    ),
    "break-even, none": ("break_even", lambda: sa.break_even(BASE, "n", (1, 9)), "No break-even"),
    "sobol": ("sobol", lambda: sa.sobol(BASE, SAFE, second_order=True), "Demand × Setup cost"),
    "sobol, rough": (
        "sobol",
        lambda: sa.sobol(BASE, RISKY, conditional=True, samples=64),
        "of all draws. Not converged",
    ),
    "sobol, constant": ("sobol", lambda: sa.sobol(BASE, WITHOUT_EFFECT), "constant at 13,064"),
    "morris": ("morris", lambda: sa.morris(BASE, SAFE), "No effect: unit cost"),
    "morris, idle": (
        "morris",
        lambda: sa.morris(BASE, WITHOUT_EFFECT),
        "No input moves the output",
    ),
    "risk": ("risk", lambda: sa.propagate(BASE, RISKY), "not drawn: 21.3 %"),
    "risk, constant": ("risk", lambda: sa.propagate(BASE, WITHOUT_EFFECT), "Median 13,064"),
    "risk, hopeless": ("risk", lambda: sa.propagate(BASE, HOPELESS), "Every draw is infeasible"),
    "regret": ("regret", lambda: sa.propagate(BASE, RISKY), "Planned lot 4,154"),
    "regret, hopeless": ("regret", lambda: sa.propagate(BASE, HOPELESS), "no regret to show"),
}


def words_of(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


@pytest.mark.parametrize(("chart", "make_result", "words"), CASES.values(), ids=CASES)
def test_figure_says_what_it_should_without_clipping_or_overlap(chart, make_result, words):
    figure = getattr(sa.plot, chart)(make_result(), units=sa.Units("$"))
    figure.draw_without_rendering()
    (ax,) = figure.axes
    assert words in words_of(figure)
    parts = [*ax.texts, ax.xaxis.label]
    if legend := ax.get_legend():
        parts.append(legend)
    boxes = [part.get_window_extent() for part in parts]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    for one, other in itertools.combinations(boxes, 2):
        assert not one.padded(-1).overlaps(other.padded(-1))


def test_tornado_bars_run_from_the_base_and_are_coloured_by_the_input():
    result = sa.tornado(BASE, {"P1": (2000, 2500), "n": (2, 4)})
    (ax,) = sa.plot.tornado(result).axes
    ends = np.column_stack([result.at_low, result.at_high]).ravel()
    assert [bar.get_x() + bar.get_width() for bar in ax.patches] == pytest.approx(ends)
    assert [to_hex(bar.get_facecolor()).upper() for bar in ax.patches] == [BLUE, ORANGE] * 2
    labels = [text.get_text() for text in ax.texts if isinstance(text, Annotation)]
    # The ends of the two ranges, and the saving of the paper's example.
    assert labels == ["2,000", "2,500", "2", "4", "Base 13,064"]
    # Both ends of the installments raise the saving, and neither bar may hide the other.
    fewer, more = ax.patches[2:]
    assert fewer.get_y() + fewer.get_height() <= more.get_y()


def test_histogram_holds_the_feasible_share_and_colours_the_losses():
    result = sa.propagate(SAME_INSTALLMENTS, {"P1": (1000, 21_000)})
    (ax,) = sa.plot.risk(result).axes
    shares = {BLUE: 0, ORANGE: 0}
    for bar in ax.containers[0]:
        shares[to_hex(bar.get_facecolor()).upper()] += bar.get_height() / 100
    assert shares[BLUE] == pytest.approx(result.win_chance.item())
    assert shares[ORANGE] == pytest.approx((result.saving < 0).mean().item())


def test_users_text_stays_text():
    name = r"$\frac{a$ <b>_c"
    result = sa.sobol(BASE, SAFE, groups={name: ["K"], f"_{name}": ["C"]}, samples=64)
    figure = sa.plot.sobol(result)
    figure.savefig(io.BytesIO(), format="pdf")  # as mathematics, the name would not parse
    shown = words_of(figure).replace(r"\$", "$")
    assert f" {name} " in shown
    assert f"No effect: _{name}." in shown


def test_draws_on_the_callers_axes():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert sa.plot.tornado(sa.tornado(BASE, SAFE), right) is figure
    # Two inputs have two bars each. The third, the unit cost, has no effect on the saving.
    assert (len(left.patches), len(right.patches)) == (0, 4)


@pytest.mark.parametrize("height", [3, 6])
def test_row_labels_stay_apart_on_low_axes(height):
    ax = Figure(figsize=(6, height), layout="constrained").add_subplot()
    sa.plot.tornado(sa.tornado(BASE), ax).draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert not any(one.overlaps(other) for one, other in itertools.pairwise(boxes))
    assert ("items per year" in words_of(ax)) == (height == 6)


def test_the_result_of_another_method_is_refused():
    with pytest.raises(sa.InputError, match=r"needs the result of sa\.tornado"):
        sa.plot.tornado(sa.elasticities(BASE))
