"""Scrap in the cost model, the schedule, analyses, study files and reports.

The symbols in the comments are those of docs/model.md.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from tests.strategies import DISTRIBUTIONS, scenarios

BASE = sa.EXAMPLE.replace(scrap_share=0.2, rework_failure_share=0.25, scrap_cost=20)
LOST = 0.2 + 0.8 * 0.25  # φ, the share of the defective items that is lost
PAPERS_SAVING = 13_064  # of the example, which has no scrap
NO_REWORK = sa.EXAMPLE.replace(scrap_share=1, rework_rate=0)
shares = st.sampled_from([0, 0.1, 0.5, 0.9, 1])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study_file(changes, *, without=(), rest=""):
    """Write the example as a study, with lines added, and `without` those that begin so."""
    lines = sa.study_to_toml(sa.Study(sa.EXAMPLE)).splitlines()
    kept = [line for line in lines if not line.startswith(tuple(without))]
    Path("study.toml").write_text("\n".join([*kept, changes, rest]), "utf-8")
    return "study.toml"


# Computed apart from this package, from the closed forms under "Cost" in docs/model.md.
@pytest.mark.parametrize(
    ("changes", "figures"),
    [
        ({"θ": 0.1}, (3527.26, 4235.19, 448_103.26, 435_802.36)),
        ({"θ": 0.1, "expectation": "exact"}, (3513.37, 4267.05, 448_394.21, 435_344.75)),
        (
            {"θ": 0.1, "θ₁": 0.1, "P1": 2100, "K1": 2000, "h2": 80, "compare": "same_installments"},
            (1735.13, 2336.11, 485_540.66, 464_550.87),
        ),
        (
            {"θ": 1, "K1": 4350, "h2": 80, "compare": "best"},
            (2651.78, 3455.39, 512_046.77, 509_000.66),
        ),
    ],
)
def test_variants_of_the_example(changes, figures):
    solution = sa.solve(sa.EXAMPLE.replace(C_S=20, **changes))
    names = ("lot_size_n", "lot_size_n_plus_1", "cost_n", "cost_n_plus_1")
    assert tuple(round(getattr(solution, name), 2) for name in names) == figures
    if changes.get("compare") == "best":
        assert (solution.installments_n, solution.installments_n_plus_1) == (3, 4)


@given(scenarios(), shares, shares)
def test_the_simulator_gives_every_component_at_a_constant_rate(scenario, scrapped, failing):
    base = scenario.replace(defect=0.17, theta=scrapped, theta1=failing, scrap_cost=33)
    solution = sa.solve(base)
    for policy in ("n", "n_plus_1"):
        result = sa.simulate(base, policy, cycles=3)
        assert result.components == pytest.approx(solution.components(policy), rel=1e-9, abs=1e-7)
        assert result.cost == pytest.approx(solution.of(policy, "cost"), rel=1e-9)


@pytest.mark.parametrize("family", ["uniform", "beta", "empirical"])
@pytest.mark.parametrize("policy", ["n", "n_plus_1"])
def test_the_simulator_agrees_with_the_exact_expectation(family, policy):
    # Without the costs per item, whose noise would hide an error in the stocks.
    base = BASE.replace(
        defect=DISTRIBUTIONS[family], h2=80, C=0, C_R=0, C_S=0, expectation="exact", θ=0.6
    )
    result = sa.simulate(base, policy, seed=2)
    paper = sa.solve(base.replace(expectation="paper"))
    assert abs(result.cost - sa.solve(base).of(policy, "cost")) < 4 * result.standard_error
    assert abs(result.cost - paper.of(policy, "cost")) > 4 * result.standard_error


def test_the_simulated_cost_is_a_ratio_of_means_with_its_standard_error():
    base = NO_REWORK.replace(defect=sa.Uniform(0, 0.9), unit_cost=1e9)
    result = sa.simulate(base, "n", cycles=40_000)
    # The unit cost dwarfs all else, so the cost is λC/E[1 − x]. E[λC/(1 − x)] would be 41 % more.
    assert result.cost == pytest.approx(3400e9 / 0.55, rel=0.01)
    # Its slope in E[x] is λC/0.55², and the mean of 40,000 rates has an error of 0.9/√12/200.
    expected = 3400e9 / 0.55**2 * 0.9 / 12**0.5 / 200
    assert result.standard_error == pytest.approx(expected, rel=0.03)


def test_items_and_times_add_up():
    # The mean defect rate is 0.15, and 0.8 of the defective items go into rework.
    solution = sa.solve(BASE.replace(lot_size=4000))
    assert solution.items_delivered_n == pytest.approx(4000 * (1 - LOST * 0.15))
    assert solution.cycle_time_n == pytest.approx(solution.items_delivered_n / 3400)
    assert solution.rework_time_n == pytest.approx(4000 * 0.15 * 0.8 / 2200)
    assert solution.cost_scrap_n * solution.cycle_time_n == pytest.approx(20 * 4000 * LOST * 0.15)
    phases = solution.production_time_n + solution.rework_time_n + solution.delivery_time_n
    assert phases == pytest.approx(solution.cycle_time_n)
    beyond_production = solution.cost_n_plus_1 - solution.cost_production_n_plus_1
    assert solution.saving_percent == pytest.approx(100 * solution.saving / beyond_production)


def test_the_schedule_ships_what_is_left_and_ends_when_that_is_used_up():
    # Of 600 defective items on average and 1,200 at worst, 0.8 are reworked and 0.4 are lost.
    plan = sa.schedule(BASE.replace(lot_size=4000))
    assert (plan.at_mean.scrapped, plan.at_mean.delivered) == (240, 3760)
    assert (plan.at_worst.scrapped, plan.at_worst.delivered) == (480, 3520)
    assert plan.at_worst.cycle_ends == pytest.approx(365 * 3520 / 3400)
    assert plan.cycle_days == pytest.approx(365 * 3760 / 3400)
    assert plan.at_worst.rework_ends == pytest.approx(365 * (4000 / 60_000 + 960 / 2200))


def test_the_stock_figure_has_the_area_that_is_paid_for():
    base = BASE.replace(defect=0.2, lot_size=4000, holding_cost=1)
    days, good = sa.plot.stock(base).axes[0].lines[0].get_data()
    # The curve leaves out the 800 defective items, which build up during the run.
    waiting = 0.5 * 800 * 4000 / 60_000
    mean = (np.trapezoid(good, days / 365) + waiting) / (days[-1] / 365)
    assert mean == pytest.approx(sa.simulate(base, "n", cycles=2).components["cost_holding"])


def test_losses_shorten_the_cycle_that_rework_must_fit():
    # U = 0.9067 here, which exceeds 1 − 0.3·θ₁ from θ₁ = 0.311 on.
    slow = sa.EXAMPLE.replace(rework_rate=1200)
    assert [sa.solve(slow.replace(θ1=share)).status for share in (0.3, 0.32)] == [3, 2]


def test_each_remedy_of_a_reason_works_and_is_tight():
    # Solving λ/P + 0.3(1 − θ)λ/P₁ = 0.7 for one input at a time gives P₁ = 1,268.39, λ = 2,980.65
    # and θ = 0.306209.
    base = BASE.replace(rework_rate=1100)
    reason = sa.solve(base).reason
    assert "at least 1,268.4 (" in reason
    assert "at most 2,980.6 (" in reason
    assert "at least 30.621 % of the defective" in reason
    for name, works, fails in (
        ("P1", 1268.4, 1268.3),
        ("λ", 2980.6, 2980.7),
        ("θ", 0.30621, 0.3062),
    ):
        assert sa.solve(base.replace(**{name: works})).status == 0
        assert sa.solve(base.replace(**{name: fails})).status != 0


def test_where_all_is_scrapped_no_rework_rate_is_needed():
    assert sa.solve(NO_REWORK).cost_n == sa.solve(NO_REWORK.replace(rework_rate=7)).cost_n
    assert "scrap_share" not in sa.tornado(NO_REWORK).parameter
    assert "defect_high" in sa.tornado(NO_REWORK).parameter
    for attempt in (
        lambda: NO_REWORK.replace(scrap_share=0.99),
        lambda: sa.sweep(NO_REWORK, {"scrap_share": [0.5, 1]}),
    ):
        with pytest.raises(sa.InputError, match="rework_rate is 0"):
            attempt()
    study = sa.load_study(study_file("scrap_share = 1", without=["rework_"]))
    assert sa.solve(study.scenario).cost_n == sa.solve(NO_REWORK).cost_n
    assert study.notes[0].startswith("Every defective item is scrapped")
    with pytest.raises(sa.InputError, match="lacks rework_rate"):
        sa.load_study(study_file("theta = 1", without=["rework_"], rest="[sweep]\ntheta = [0, 1]"))


def test_without_scrap_nothing_lists_it():
    for listing in (
        sa.EXAMPLE.inputs(),
        sa.EXAMPLE.to_dict(),
        sa.tornado(sa.EXAMPLE).parameter.values,
    ):
        assert not [name for name in listing if "scrap" in name or "failure" in name]
    assert "scrap_share" in sa.tornado(BASE).parameter


def test_analyses_move_it_from_zero():
    ends = [sa.solve(sa.EXAMPLE.replace(θ=share)).saving for share in (0, 1)]
    bar = sa.tornado(sa.EXAMPLE, {"scrap_share": ("0%", "100%")})
    assert float(bar.swing[0]) == pytest.approx(ends[0] - ends[1])
    (root,) = sa.break_even(sa.EXAMPLE, "θ", (0, 1), target=10_000).roots
    assert sa.solve(sa.EXAMPLE.replace(θ=root)).saving == pytest.approx(10_000)
    indices = sa.sobol(sa.EXAMPLE, {"scrap_share": (0, 0.5), "scrap_cost": (0, 50)})
    # Both policies pay the same for scrap, so its cost cancels in the saving.
    assert indices.ST.values == pytest.approx([1, 0], abs=0.01)
    tied = sa.sweep(sa.EXAMPLE, {"C": [100], "θ1": lambda scrap_share: scrap_share + 0.5})
    assert tied.saving.values == pytest.approx(sa.solve(sa.EXAMPLE.replace(θ1=0.5)).saving)


def test_a_map_holds_a_scrap_axis_at_the_base():
    axes = {"demand": [3000, 3400], "h": [10, 20], "scrap_share": ["0%", "50%", "100%"]}
    mesh = sa.plot.heatmap(sa.sweep(sa.EXAMPLE, axes), x="demand", y="h").axes[0].collections[0]
    assert round(mesh.get_array().ravel()[-1]) == PAPERS_SAVING


def test_a_store_does_not_resume_with_other_scrap():
    sa.sweep_to_store(sa.EXAMPLE, {"scrap_cost": [0, 1]}, "run.zarr")
    with pytest.raises(sa.InputError, match=r"scrap_share is .unset., not 0\.1"):
        sa.sweep_to_store(sa.EXAMPLE.replace(θ=0.1), {"scrap_cost": [0, 1]}, "run.zarr")


def test_study_files_take_percentages_and_refuse_bare_ones():
    sweep = '[sweep]\nscrap_share = { from = "0%", to = "100%", points = 3 }'
    study = sa.load_study(study_file('scrap_share = "20%"\ntheta1 = 0.25\nC_S = 20', rest=sweep))
    assert study.scenario == BASE
    assert list(study.sweep["scrap_share"]) == [0, 0.5, 1]
    with pytest.raises(sa.InputError, match=r'write "20%" or 0\.2'):
        sa.load_study(study_file("scrap_share = 20"))


def test_the_command_shows_scrap_only_where_there_is_some(run):
    assert "crap" not in run("solve", "--schedule")[1]  # "Scrap" or "scrap"
    # 0.4 of the defective items are lost: 240 of 600 on average, and 480 of 1,200 at worst.
    settings = ("--set", "scrap_share=40%", "--set", "lot_size=4000", "--schedule")
    out = run("solve", *settings)[1]
    assert "lots of 4,000 items started, of which on average 3,760 are delivered" in out
    assert "30 %: 480 scrapped, 3,520 delivered" in out
    result = json.loads(run("solve", *settings, "--json")[1])
    assert result["schedule"]["at_mean"]["scrapped"] == 240


def test_a_scrap_rate_is_not_simply_pointed_to_the_share():
    with pytest.raises(sa.InputError, match=r"'scrap_share'\? A share of the defective items"):
        sa.EXAMPLE.replace(scrap_rate=0.03)


def test_a_percentage_around_no_scrap_gets_a_warning():
    with pytest.warns(sa.SensitivityWarning, match="scrap_share is 0, so 20% around it"):
        sa.tornado(sa.EXAMPLE, {"scrap_share": "20%", "demand": "20%"})


def test_without_rework_both_policies_fail_at_one_edge():
    """Good items are made at 0.7 P, which meets the demand of 3,400 down to P = 4,857."""
    study = sa.Study(NO_REWORK.replace(production_rate=5000), sections=("answer",))
    page = sa.write_report(study, "out").read_text("utf-8")
    assert "neither policy is feasible if the production rate falls by 2.9" in page


@pytest.mark.parametrize("part", ["sweep", "uncertainty"])
def test_a_report_that_varies_scrap_states_its_assumptions(part):
    study = sa.Study(sa.EXAMPLE, sections=("method",), **{part: {"θ": (0, 0.2)}})
    page = sa.write_report(study, "out").read_text("utf-8")
    assert "A fixed share of them is scrapped" in page
    assert "None is scrapped" not in page


def test_a_schedule_without_rework_lists_none(run):
    printed = run("solve", "--set", "scrap_share=1", "--schedule")[1]
    assert "Run ends" in printed
    assert "Rework ends" not in printed
