"""Expected regret against the lot size to which one commits."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.analysis.risk.draws import draws
from sensitivity.formatting import format_percent
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.quantities import Quantity
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.parts.labels import (
    check_result,
    footnote,
    legend_above,
    number_axes,
    say_instead,
)
from sensitivity.plot.parts.style import (
    INK,
    POLICY_COLOURS,
    canvas,
    caption,
    figure_number,
    plain,
    styled,
)

_REGRET = Quantity("regret", "Expected regret", "{money} per {time}")


@styled
def regret(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """What each lot size costs beyond the best plan in hindsight, under today's policy."""
    check_result(result, "propagate on a scenario", "win_chance")
    figure, ax = canvas(ax)
    ax.set(xlabel=caption("lot_size", units), ylabel=plain(_REGRET.caption(units)))
    if "regret" not in result:
        say_instead(ax, "There is no regret to show: no plan is feasible both today and in a draw.")
        return figure

    # The curve is of all draws, whichever were selected, and so are the words about it.
    is_selection = len(draws(result)) < int(result.attrs["samples"])
    result = result[["expected_regret", "robust_lot_size", "mean", "infeasible_chance"]]
    result = result.max("draw", keep_attrs=True) if "draw" in result.dims else result
    policy = result.attrs["policy"]
    ax.plot(result["lot"], result["expected_regret"], color=POLICY_COLOURS[policy])
    handles = []
    for words, lot, name, marker, fill, size in (
        ("Planned lot", result.attrs["lot_size"], "regret", "o", "white", 9),
        ("Best lot", float(result["robust_lot_size"]), "robust_regret", "D", INK, 4.5),
    ):
        mean = float(result["mean"].sel(output=name))
        label = f"{words} {figure_number(lot)}: regret {figure_number(mean, 3)}"
        handles += ax.plot(
            lot, mean, marker, color=INK, mfc=fill, ms=size, clip_on=False, label=label
        )
    legend_above(ax, handles)
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    number_axes(ax)
    fails = float(result["infeasible_chance"].sel(policy=policy))
    footnote(
        ax,
        f"The extra cost of keeping {POLICIES[policy]} and one lot size, against the best policy "
        "and lot size for each draw.",
        f"Left out, since the policy is infeasible: {format_percent(fails)} of all draws."
        * (fails > 0),
        f"This is of all {result.attrs['samples']:,} draws, not of those selected." * is_selection,
    )
    return figure
