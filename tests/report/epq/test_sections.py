"""What the sections on the built-in model say."""

import re

import numpy as np
import pytest
import scipy.stats

import sensitivity as sa
from sensitivity.report.sections import whole_sweep
from sensitivity.report.write import make_report
from tests.report.helpers import EXTRA, build_blocks, section_text

AWKWARD = {
    "n+1 loses": EXTRA.replace(rework_rate=30_000),
    "n+1 infeasible": sa.EXAMPLE.replace(rework_rate=1300),
    "best, with history": sa.EXAMPLE.replace(
        compare="best", h2=80, defect=sa.Empirical([0, 0.1, 0.2])
    ),
    "fixed lot, no defects": sa.EXAMPLE.replace(lot_size=3000, defect=0, setup_cost=0),
}


def test_the_answer_for_the_example():
    text = section_text("answer", sa.EXAMPLE, units=sa.Units("€"))
    assert text.startswith("Under policy n, a lot leaves")
    # The paper gives this lot size and this saving, in its scenario 2.
    assert "the cheaper of the two: lots of 4,154 items, delivered in one early shipment" in text
    assert "Use " not in text  # a single installment would cost less
    assert "saves €13,064 a year" in text
    assert re.search(r"most are demand \(.*\), rework rate \(.*\) and highest defect rate", text)
    # Policy n+1 is feasible while r + s·x ≤ 1 − x, with r = 3,400/60,000 and s = 3,400/2,200.
    # That holds up to x = (1 − r)/(1 + s) = 0.3706, which is 23.5 % above 0.3.
    assert (
        "stops being feasible if the highest defect rate rises by 24 %, from 0.3 to 0.3706" in text
    )


def test_the_answer_when_n_plus_1_loses_names_a_real_break_even():
    scenario = AWKWARD["n+1 loses"]
    text = section_text("answer", scenario)
    assert "Policy n is the cheaper of the two:" in text
    # The closed form in docs/model.md, evaluated without the package, gives a saving of −1,232.
    assert "would cost 1,232 a year more" in text
    name, value = re.search(
        r"n\+1 becomes the cheaper if the (.*?) (?:rises|falls).*? to ([\d,.]*\d)", text
    ).groups()
    assert abs(sa.solve(scenario.replace(**{name: float(value.replace(",", ""))})).saving) < 2


def test_a_break_even_in_installments_is_the_first_count_that_flips():
    rising = EXTRA.replace(defect=sa.Beta(2, 5, 0, 0.1))
    savings = sa.sweep(rising, {"n": range(1, 9)}).saving.to_series()
    last_loss = savings[savings < 0].index.max()
    for installments, limit in ((1, last_loss + 1), (8, last_loss)):
        table = build_blocks("answer", rising.replace(n=installments))[-1].frame
        assert table.set_index("Input").loc["Installments", "Limit"] == limit


def test_a_tie():
    # A lot that is made in an instant leaves nothing to ship early, and that shipment is free.
    equal = EXTRA.replace(production_rate=1e20, defect=0, shipment_cost=0)
    assert "Both policies cost the same" in section_text("answer", equal)


def test_the_answer_when_n_plus_1_is_infeasible():
    text = section_text("answer", AWKWARD["n+1 infeasible"])
    assert "Policy n is the only feasible one of the two:" in text
    # The early shipment needs P₁ ≥ λx/(1 − x − λ/P) = 1,020/0.64333 = 1,585.5.
    assert "rework rate of at least 1,585.5" in text
    assert "whether a policy can run: policy n stops being feasible" in text
    assert "how far the cost of policy n swings" in text


def test_ranges_without_a_feasible_value_are_not_called_harmless():
    text = section_text("answer", sa.EXAMPLE, uncertainty={"P1": (100, 200)})
    assert "every input makes the plan infeasible" in text
    assert "infeasible in 100 % of all draws" in text


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("section", ["answer", "policies", "drivers", "maps", "risk", "method"])
def test_awkward_scenarios_read_cleanly(case, section):
    text = section_text(section, AWKWARD[case])
    assert text.strip().endswith((".", ".toml"))
    assert not re.search(r"\bnan\b|\binf\b|None|–|\.\.", text)


def test_the_risk_has_the_tornados_ranges_and_opens_the_answer():
    context = make_report(sa.EXAMPLE).context
    drawn = sa.draws(context.risk)
    bars = context.tornado.to_dataframe()
    assert "installments" not in {*drawn, *bars.index}
    for name, bar in bars[bars.low < bars.high].iterrows():
        assert (drawn[name].min(), drawn[name].max()) == pytest.approx((bar.low, bar.high), 1e-3)

    # An independent estimate of the chance, from the four inputs that decide feasibility.
    factors = np.random.default_rng(0).uniform(0.8, 1.2, (10**6, 4))
    demand, rate, rework, worst = (factors * [3400, 60_000, 2200, 0.3]).T
    chance = 100 * np.mean(demand / rate + worst * demand / rework > 1 - worst)
    for section in ("answer", "risk"):
        text = section_text(section, sa.EXAMPLE)
        stated = re.search(r"n\+1 is infeasible in ([\d.]+) % of all draws", text)[1]
        assert float(stated) == pytest.approx(chance, abs=0.3)
        conditions = re.search(r"infeasible mostly when (.*?)\. ", text)[1]
        assert "demand is above" in conditions
        assert "rework rate is below" in conditions
    assert "Knowing unit cost, rework cost or unit shipping cost alone changes no" in text


def test_the_chances_are_those_of_the_recommended_policy():
    # Of this range of rework rates, n+1 loses above its one break-even.
    (root,) = sa.break_even(EXTRA, "P1", (2000, 40_000))
    ranges = {"P1": (root - 2000, root + 6000)}
    text = section_text("risk", EXTRA.replace(P1=root + 1000), uncertainty=ranges)
    # Of the range's width of 8,000, a stretch of 6,000 lies above the break-even.
    assert "better choice in 75 % of them; policy n+1 beats it in 25 %" in text
    limit = re.search(r"cheaper mostly when rework rate is below ([\d,]+)", text)[1]
    assert float(limit.replace(",", "")) == pytest.approx(root, abs=3)


def test_a_users_ranges_stand_and_their_infeasible_share_is_given():
    text = section_text(
        "risk",
        sa.EXAMPLE,
        uncertainty={"P1": sa.Uniform(1085.5, 3085.5), "K": sa.Uniform(1e4, 3e4)},
    )
    # The edge is at 1,020/0.64333 = 1,585.5, so 500 of the range's 2,000 lie below it.
    assert "infeasible in 25 % of all draws" in text
    assert re.search(r"infeasible draws: rework rate \([\d.]+ %\)\.", text)
    assert "Among the feasible draws only" in text


def test_the_simulator_checks_the_exact_formula():
    text = section_text("method", sa.EXAMPLE)
    # The paper gives 13,064. The closed form in docs/model.md, evaluated without the package and
    # with E[x²] = 0.03 in place of 0.15², gives 13,973.
    assert "13,064 a year by the paper's formula and 13,973 by the exact one" in text
    assert "agrees with the exact formula" in text


def test_a_huge_sweep_is_summarized_from_a_selection(monkeypatch):
    monkeypatch.setattr(whole_sweep, "_MOST_SUMMARIZED_POINTS", 10**6)
    axes = {name: np.linspace(1000, 4000, 2000) for name in ("demand", "P1", "K", "K1")}
    blocks = build_blocks("maps", sa.Study(sa.EXAMPLE, sweep=axes))
    assert any("an even selection" in block for block in blocks if isinstance(block, str))


def test_a_map_does_not_call_policy_n_infeasible():
    text = section_text(
        "maps", AWKWARD["n+1 infeasible"], sweep={"K": [1e4, 3e4], "K1": [4000, 5000]}
    )
    assert "Policy n+1 is feasible nowhere on this map" in text
    assert "Both policies are feasible in 0 % of all of them" in text


def test_a_scipy_defect_law_gets_its_answer():
    base = sa.EXAMPLE.replace(defect=sa.Truncated(scipy.stats.lognorm(0.5, scale=0.08), 0, 0.3))
    # Feasibility depends only on the highest rate, so the edge is the example's (1 − r)/(1 + s).
    assert "from 0.3 to 0.3706" in section_text("answer", base, uncertainty={"K": "9%"})


def test_the_decision_map_follows_a_tie():
    # Rework at the pace of demand takes 30 % of a cycle, so n+1 is feasible all over the map.
    sweep = {"demand": [2000, 3400], "h": [10, 20]}
    tied = section_text("maps", sa.EXAMPLE, sweep=sweep | {"P1": {"of": "demand", "times": 1}})
    assert "best plan on 100 % of all this map" in tied
    assert "best plan on 100 %" not in section_text("maps", sa.EXAMPLE, sweep=sweep)
