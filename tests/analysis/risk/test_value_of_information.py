"""The value of information, against closed forms and a search over plans."""

import itertools

import numpy as np
import pytest
import scipy.stats
from scipy.optimize import minimize_scalar

import sensitivity as sa

QUICK = {"samples": 2**15}


def test_knowing_the_holding_cost_alone():
    # Without other holding costs, B is proportional to h, and the best plan costs c·√h beyond V.
    # So knowing h saves c·(√E[h] − E[√h]). For h uniform on (5, 35), E[h] is the example's 20.
    base = sa.EXAMPLE.replace(h1=0, compare="best")
    solution = sa.solve(base)
    c = 2 * solution.cost_holding_n_plus_1 / np.sqrt(20)
    mean_root = 2 / 3 * (35**1.5 - 5**1.5) / 30
    exact = c * (np.sqrt(20) - mean_root)
    alone = sa.value_of_information(base, {"h": (5, 35)}, **QUICK)
    assert [alone.value.item(), alone.total] == pytest.approx([exact, exact], rel=1e-4)
    assert alone.attrs["lot_size"] == pytest.approx(solution.lot_size_n_plus_1, rel=1e-5)
    assert alone.cost == pytest.approx(solution.cost_n_plus_1, rel=1e-6)

    # A is linear in the setup cost, so not knowing that leaves the value as it is.
    worth = sa.value_of_information(base, {"h": (5, 35), "K": "30%", "C": "50%", "C_R": "50%"})
    row = worth.sel(parameter="holding_cost")
    assert row.value_low < exact < row.value_high < 1.02 * exact < worth.total
    for name in ("unit_cost", "rework_cost"):
        assert worth[["value", "value_low", "value_high"]].sel(parameter=name).to_array().max() == 0
    assert "unit cost or rework cost alone changes no decision" in str(worth)


@pytest.mark.parametrize("installments", [None, 5])
def test_against_a_search_over_plans_with_infeasible_draws(installments):
    base = sa.EXAMPLE.replace(h2=80, scrap_share=0.1, expectation="exact", max_installments=6)
    rates = 700, 1200, 2200, 30_000
    costs = 500, 6000
    states = list(itertools.product(rates[1:], costs))  # those in which some policy works
    # docs/model.md, "Feasibility": U = 3,400/60,000 + 0.9·0.3·3,400/P₁ is 1.37, 0.82, 0.47, 0.09.
    # Above 1 − 0.1·0.3 neither policy works (status 2), and above 1 − 0.3 only n does (status 3).
    assert [sa.solve(base.replace(P1=rate)).status for rate in rates] == [2, 3, 0, 0]

    def least(states):
        """The least mean cost of one plan for all these states, by trying every plan."""

        def mean_cost(lot, count, early):
            plan = base.replace(Q=lot, n=count, compare="same_installments")
            paid = []
            for rate, cost in states:
                solution = sa.solve(plan.replace(P1=rate, K1=cost))
                ships_early = early and solution.status == 0
                paid.append(solution.cost_n_plus_1 if ships_early else solution.cost_n)
            return np.mean(paid)

        counts = [installments] if installments else range(1, 7)
        return min(
            minimize_scalar(mean_cost, bounds=(500, 9000), args=plan, options={"xatol": 1}).fun
            for plan in itertools.product(counts, (False, True))
        )

    blind = least(states)
    worth = sa.value_of_information(
        base, {"P1": set(rates), "K1": set(costs)}, installments=installments, **QUICK
    )
    knowing_rate = np.mean([least([(rate, cost) for cost in costs]) for rate in rates[1:]])
    knowing_cost = np.mean([least([(rate, cost) for rate in rates[1:]]) for cost in costs])
    knowing_both = np.mean([least([state]) for state in states])
    expected = {"rework_rate": blind - knowing_rate, "shipment_cost": blind - knowing_cost}
    assert worth.value.to_series().to_dict() == pytest.approx(expected, abs=0.5)
    assert worth.total == pytest.approx(blind - knowing_both, abs=0.5)
    assert worth.cost == pytest.approx(blind, abs=0.5)
    # Each of these is one of the four rework rates.
    assert worth.infeasible_share == worth.fallback_share == 0.25
    assert "25 % of all draws, which are left out" in str(worth)


@pytest.mark.parametrize(
    "distribution", [sa.Empirical([2e4, 2e5], [0.998, 0.002]), scipy.stats.lognorm(1.5, scale=2e4)]
)
def test_a_thin_tail_keeps_its_value_beside_another_input(distribution):
    def least(setup_cost):
        """The mean cost of the best plan for each setup cost."""
        plans = sa.evaluate(sa.EXAMPLE.replace(compare="best"), {"K": np.atleast_1d(setup_cost)})
        return np.minimum(plans.cost_n, plans.cost_n_plus_1).mean()

    if isinstance(distribution, sa.Empirical):
        costs = np.repeat([2e4, 2e5], [499, 1])
    else:
        costs = distribution.ppf((np.arange(50_000) + 0.5) / 50_000)
    exact = least(costs.mean()) - least(costs)  # each plan's cost is linear in K
    worth = sa.value_of_information(sa.EXAMPLE, {"K": distribution, "C": "20%"}, samples=2**17)
    assert worth.value.values == pytest.approx([exact, 0], rel=0.02)


def test_an_input_that_is_seldom_feasible_keeps_its_value():
    alone = sa.value_of_information(sa.EXAMPLE, {"demand": (3000, 30_000)}, **QUICK)
    beside = sa.value_of_information(sa.EXAMPLE, {"demand": (3000, 30_000), "C": "9%"}, **QUICK)
    assert beside.value[0] == pytest.approx(float(alone.total), rel=0.06)


def test_unit_cost_is_worth_nothing_at_an_edge_unless_holding_follows_it():
    inputs = {"demand": (3000, 9000), "unit_cost": "50%", "n": range(1, 5)}
    worth = sa.value_of_information(sa.EXAMPLE, inputs, **QUICK)
    assert worth.value.to_series().astype(bool).to_dict() == {"demand": True, "unit_cost": False}
    tied = sa.value_of_information(sa.EXAMPLE, inputs | {"h": {"of": "C", "times": 0.2}}, **QUICK)
    assert tied.value_low.sel(parameter="unit_cost") > 0
    idle = sa.value_of_information(sa.EXAMPLE, {"C": "50%"}, **QUICK)
    assert str(idle).startswith("No measurement would change the plan")


def test_the_sentence_and_the_figure_take_the_units():
    units = sa.Units("€", "month")
    worth = sa.value_of_information(sa.EXAMPLE, {"h": "50%", "C": "9%"}, units=units, **QUICK)
    assert f"€{float(worth.total):,.0f} a month" in str(worth)
    (ax,) = sa.plot.value_of_information(worth, units=units).axes
    assert [bar.get_width() for bar in ax.patches] == [worth.total, worth.value[0]]
    assert "€ per month" in ax.get_xlabel()


@pytest.mark.parametrize(
    ("base", "inputs", "options", "message"),
    [
        (lambda a=1.0: a, {"a": "9%"}, {}, "needs a Scenario"),
        (sa.EXAMPLE, {"n": range(1, 4)}, {}, "The plan chooses installments"),
        (sa.EXAMPLE, {"h": "9%", "K": lambda n: 1000 * n}, {}, "tied to installments"),
        (sa.EXAMPLE, {"h": "9%"}, {"samples": 5000}, "power of 2"),
        (sa.EXAMPLE, {"h": "9%", "K": "9%"}, {"correlations": {("h", "K"): 0.5}}, "correlations"),
        (sa.EXAMPLE, {"P1": (100, 200)}, QUICK, "No draw has a feasible policy"),
    ],
)
def test_what_it_refuses(base, inputs, options, message):
    with pytest.raises((sa.InputError, sa.InfeasibleError), match=message):
        sa.value_of_information(base, inputs, **options)
