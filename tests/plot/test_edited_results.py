"""Figures of results that were selected, masked, saved or made by a user's own model."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.collections import QuadMesh
from matplotlib.text import Text

import sensitivity as sa
from tests.models import backorders

BASE = sa.EXAMPLE.replace(compare="same_installments")
PLANE = {"demand": np.linspace(1000, 6000, 21), "rework_rate": np.geomspace(1000, 40_000, 21)}
DISTRIBUTIONS = {
    "today, before the new press": sa.Uniform(0, 0.3),
    "after the overhaul in spring": sa.Uniform(0, 0.2),
    "best of the other plants": sa.Uniform(0, 0.1),
}
BACKORDER_AXES = {"demand": np.linspace(500, 2000, 9), "shortage": np.geomspace(0.1, 10, 9)}
RISKY = {"rework_rate": (1500, 40_000), "K": "20%"}


def words_of(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def hatched_cells(figure):
    """The cells that no mesh covers, as [x, y]."""
    masks = [np.ma.getmaskarray(mesh.get_array()) for mesh in figure.axes[0].findobj(QuadMesh)]
    return np.logical_and.reduce(masks).T


@pytest.mark.parametrize("outputs", [None, "saving"])
def test_only_infeasible_cells_are_hatched(outputs):
    infeasible = sa.sweep(BASE, PLANE).status.values > 0
    result = sa.sweep(BASE, PLANE, outputs=outputs, chunks=None)
    figure = sa.plot.heatmap(result.assign(saving=result.saving.where(result.saving > 5000)))
    np.testing.assert_array_equal(hatched_cells(figure), infeasible)
    assert "No value" in words_of(figure)
    assert "Policy n+1 infeasible" in words_of(figure)
    for masked in (result.where(result.saving > 5000), result.saving.where(result.saving > 5000)):
        assert not (hatched_cells(sa.plot.heatmap(masked)) & ~infeasible).any()


def test_a_masked_summary_is_hatched_by_its_count():
    summary = sa.summarize(BASE, PLANE | {"n": [1, 2]}, keep=list(PLANE))
    masked = summary.assign(mean=summary["mean"].where(summary["mean"] > 0))
    np.testing.assert_array_equal(
        hatched_cells(sa.plot.heatmap(masked)), summary.feasible_count == 0
    )


@pytest.mark.parametrize(
    "select",
    [
        lambda risk, loses: risk.isel(draw=loses.values),
        lambda risk, loses: risk.where(loses),
        lambda risk, loses: risk.where(loses, drop=True),
    ],
)
def test_captions_come_from_the_draws_shown(select):
    risk = sa.propagate(BASE, RISKY, samples=512)
    assert 0.1 < risk.win_chance < 0.9
    losing = select(risk, risk.saving < 0)
    shown = words_of(sa.plot.risk(losing))
    assert "wins in 0 % of the selected draws" in shown
    assert f"{int((risk.saving < 0).sum())} of the 512 draws" in shown
    assert "Infeasible" not in shown
    assert "not of those selected" in words_of(sa.plot.regret(losing))
    pd.testing.assert_frame_equal(
        sa.draws(losing).reset_index(drop=True),
        sa.draws(risk).query("saving < 0").reset_index(drop=True),
    )


def test_masked_draws_are_not_called_infeasible():
    risk = sa.propagate(sa.EXAMPLE, {"demand": (2000, 4200)}, samples=256)
    shown = words_of(sa.plot.risk(risk.assign(saving=risk.saving.where(risk.saving > 12_000))))
    # Only draws with a saving above 12,000 are left.
    assert "wins in 100 %" in shown
    assert "Infeasible" not in shown


# For each case: the chart, and a function that makes its result.
RESULTS = {
    "located": (
        "heatmap",
        lambda: sa.summarize(
            BASE, PLANE | {"defect": DISTRIBUTIONS}, keep=list(PLANE), locate=True
        ),
    ),
    "outputs": (
        "heatmap",
        lambda: sa.summarize(
            BASE, PLANE | {"n": [1, 2]}, keep=list(PLANE), output=["saving", "cost_n"]
        ),
    ),
    "panels": (
        "heatmap",
        lambda: sa.sweep(BASE, PLANE | {"defect": DISTRIBUTIONS}, outputs=["lot_size_n", "cost_n"]),
    ),
    "held law": (
        "heatmap",
        lambda: sa.sweep(BASE, PLANE | {"defect": DISTRIBUTIONS}).isel(defect=1),
    ),
    "own": ("heatmap", lambda: sa.sweep(backorders, BACKORDER_AXES)),
    "cases": (
        "heatmap",
        lambda: sa.sweep(BASE, {"c a": {"c a": ["x", "$y$"], "h": [9, 20]}, "K": [1, 2]}),
    ),
    "tornado": ("tornado", lambda: sa.tornado(BASE, RISKY)),
    "own tornado": ("tornado", lambda: sa.tornado(backorders, output="cost")),
    "spider": ("spider", lambda: sa.one_at_a_time(BASE, ["K", "h"])),
    "elasticities": ("elasticities", lambda: sa.elasticities(BASE, ["K", "n"])),
    "break-even": ("break_even", lambda: sa.break_even(BASE, "P1", (100, 4e4)).dataset),
    "sobol": (
        "sobol",
        lambda: sa.sobol(
            backorders,
            {"demand": "20%", "setup": "9%"},
            output=["cost", "lot"],
            second_order=True,
            samples=64,
        ),
    ),
    "morris": (
        "morris",
        lambda: sa.morris(
            BASE, dict.fromkeys(["K", "h", "K1"], "9%"), groups={"fixed": ["K", "K1"]}
        ),
    ),
    "risk": ("risk", lambda: sa.propagate(BASE, RISKY, samples=256)),
    "regret": ("regret", lambda: sa.propagate(BASE, RISKY, samples=256)),
}


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
@pytest.mark.parametrize("case", RESULTS)
def test_a_result_plots_the_same_after_saving_and_loading(case, tmp_path):
    chart, make_result = RESULTS[case]

    def pixels(result):
        image = io.BytesIO()
        getattr(sa.plot, chart)(result).savefig(image, format="raw", dpi=40)
        return image.getvalue()

    result = make_result()
    result.to_zarr(tmp_path / "result.zarr")
    result.to_netcdf(tmp_path / "result.nc")
    loaded = xr.open_zarr(tmp_path / "result.zarr"), xr.load_dataset(tmp_path / "result.nc")
    assert [pixels(copy) for copy in loaded] == [pixels(result)] * 2


@pytest.mark.parametrize("laws", [DISTRIBUTIONS, [sa.Beta(2, k, high=0.3) for k in (3, 4, 5)]])
def test_panel_titles_do_not_touch(laws):
    figure = sa.plot.heatmap(sa.sweep(BASE, PLANE | {"defect": laws}))
    figure.draw_without_rendering()
    boxes = [ax._left_title.get_window_extent() for ax in figure.axes[:3]]
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


def test_every_column_of_an_axis_from_0_over_decades_shows():
    result = sa.sweep(BASE, {"K": [0, *10.0 ** np.arange(6)], "h": [10, 20, 30]})
    ax = sa.plot.heatmap(result).axes[0]
    assert np.ptp(np.diff(ax.findobj(QuadMesh)[0].get_coordinates()[0, :, 0])) == 0
    assert [tick.get_text() for tick in ax.get_xticklabels()][::3] == ["0", "100", "100,000"]
    assert 5 < ax.lines[0].get_xdata()[0] < 6  # the base case's 20,000 is between cells 5 and 6
    with pytest.raises(sa.InputError, match="log scale cannot show"):
        sa.plot.heatmap(result, xscale="log")


def test_scales_and_colours_can_be_chosen():
    options = {"xscale": "log", "yscale": "linear", "cmap": "cividis", "norm": "log", "vmin": 50}
    ax = sa.plot.heatmap(sa.sweep(backorders, BACKORDER_AXES), output="cost", **options).axes[0]
    (mesh,) = ax.findobj(QuadMesh)
    assert (ax.get_xscale(), ax.get_yscale(), mesh.cmap.name) == ("log", "linear", "cividis")
    # On a log scale, the geometric mean of the ends lies half way.
    assert mesh.norm(np.sqrt(50 * mesh.get_array().max())) == pytest.approx(0.5)
    for bad in ({"cmap": "nice"}, {"norm": "log"}, {"vmin": 1e9}, {"xscale": "sqrt"}):
        with pytest.raises(sa.InputError):
            sa.plot.heatmap(sa.sweep(BASE, PLANE), **bad)


def test_a_models_labels_reach_its_figures_as_text():
    @sa.labelled(a=("Price $p$", "{$} a <b>"), result=("Profit", "$ per $"))
    def model(a=1.0, demand=2.0):
        return a * demand

    shown = words_of(sa.plot.heatmap(sa.sweep(model, {"a": [1, 2], "demand": [1, 3]})))
    assert r"Price \$p\$ ({\$} a <b>)" in shown
    assert r"Profit (\$ per \$)" in shown
    assert "items" not in shown + words_of(sa.plot.tornado(sa.tornado(model)))


def test_one_of_several_outputs_is_drawn_under_its_own_name():
    summary = sa.summarize(
        backorders,
        BACKORDER_AXES | {"setup": [1, 2]},
        keep=list(BACKORDER_AXES),
        output=["lot", "cost"],
    )
    assert r"Yearly cost: mean (\$ a year)" in words_of(sa.plot.heatmap(summary, output="cost"))
    assert "Yearly cost: maximum" in words_of(
        sa.plot.heatmap(summary.sel(output="cost"), output="max")
    )
    indices = sa.sobol(backorders, {"demand": "20%"}, output=["lot", "cost"], samples=64)
    assert "Yearly cost: share" in words_of(sa.plot.sobol(indices.sel(output="cost")))
