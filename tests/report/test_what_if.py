"""The live what-if in Chromium, against `sa.solve` and NumPy."""

import json
import math
import re
import tomllib
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats

import sensitivity as sa
from epq_kernels.compiler.operations import OPERATIONS
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.epq.plans.limits import LIMIT_WORDS
from sensitivity.report import what_if
from sensitivity.report.content import Section
from sensitivity.report.context import ReportContext
from sensitivity.report.output.page import render_page
from sensitivity.report.sections.what_if import build
from tests.browser import opened
from tests.models import backorders

LAWS = [
    sa.Uniform(0, 0.3),
    sa.Constant(0),
    sa.Triangular(0.02, 0.1, 0.25),
    sa.Beta(2, 5, 0.01, 0.6),
    sa.Normal(0.1, 0.05, 0, 0.3),
    sa.Empirical([0.05, 0.1, 0.3], [5, 4, 1]),
    sa.Truncated(scipy.stats.uniform(0.1, 0.3), 0, 0.3),
]
STUDIES = [
    sa.Study(
        sa.EXAMPLE.replace(defect=law, rework_rate=2200 if law.support[1] else 0),
        title=f'"{law.kind}" </script>\n歯車',
        units=sa.Units("€", "month"),
    )
    for law in LAWS
]
# Sets the controls as a reader's typing does, and reads the answer.
TRY = """values => {
  for (const [selector, value] of values) {
    const control = document.querySelector(selector);
    control.value = value;
    control.dispatchEvent(new Event(control.tagName === "SELECT" ? "change" : "input"));
  }
  const text = (name) => document.getElementById(`what-if-${name}`)?.textContent;
  const cells = [...document.querySelectorAll("#what-if-table data")];
  const found = Object.fromEntries(cells.map((cell) => [cell.id.slice(14), Number(cell.value)]));
  return { found, headline: text("headline"), remarks: text("remarks"), study: text("study") };
}"""
CELLS = "cells => cells.map((cell) => [cell.id, cell.value])"
PIXEL = """(canvas, { x, y }) => {
  const pen = new OffscreenCanvas(1, 1).getContext("2d");
  pen.drawImage(canvas, -Math.round(x), -Math.round(y));
  return [...pen.getImageData(0, 0, 1, 1).data];
}"""


def field(name):
    return f"input[name={name}]:not([type=range])"


def slider(name):
    return f"input[name={name}][type=range]"


def page_of(blocks, folder):
    path = folder / "index.html"
    path.write_text(render_page("", "", {"what-if": Section("What if", blocks)}, {}, []), "utf-8")
    return path


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    return page_of([what_if.for_studies(STUDIES, {})], tmp_path_factory.mktemp("what-if"))


@pytest.fixture
def page(browser, address):
    with opened(browser, address) as page:
        yield page


def test_random_inputs_match_solve_and_so_does_their_study_file(page, tmp_path):
    page.evaluate("document.getElementById('what-if-chart').hidden = true")  # it takes the time
    generator, seen = np.random.default_rng(0), Counter()
    usual = {n: sa.EXAMPLE.inputs().get(n) or each.example for n, each in PARAMETERS.items()}
    for turn in range(140):
        if turn % 20 == 0:
            page.select_option("#what-if-product", index=turn // 20)
            study, last = STUDIES[turn // 20], int(page.get_attribute(slider("defect"), "max"))
        values = {name: value * math.exp(generator.normal(0, 0.6)) for name, value in usual.items()}
        values |= {"installments": int(generator.integers(1, 9))}
        values |= {name: 0 for name in ("scrap_share", "setup_cost") if generator.random() < 0.3}
        values |= {"lot_size": None} if generator.random() < 0.6 else {}
        values |= {"production_rate": values["demand"]} if turn % 9 == 0 else {}
        settings = {
            "compare": str(generator.choice(["same_shipments", "same_installments", "best"])),
            "expectation": str(generator.choice(["paper", "exact"])),
        }
        controls = [(field(name), "" if v is None else repr(v)) for name, v in values.items()]
        controls += [(f"#what-if-{name}", value) for name, value in settings.items()]
        shown = page.evaluate(
            TRY, [*controls, (slider("defect"), int(generator.integers(last + 1)))]
        )

        (tmp_path / "study.toml").write_text(shown["study"], "utf-8")
        copied = sa.load_study(tmp_path / "study.toml")
        scenario = study.scenario.replace(defect=copied.scenario.defect, **values, **settings)
        assert (copied.scenario, copied.title, copied.units) == (scenario, study.title, study.units)
        solution = sa.solve(scenario)
        seen[solution.status, solution.policy] += 1
        assert len(shown["found"]) == 8
        for name, value in shown["found"].items():
            factor = 365 / 12 if name.startswith("cycle") else 1
            assert value == pytest.approx(factor * getattr(solution, name), rel=1e-12, nan_ok=True)
        reason = solution.reason.partition(" of the 3 observed")[0]
        assert shown["remarks"].startswith(
            reason[:-2] if scenario.defect.kind == "empirical" else reason
        )
        advice = {"n": "Policy n is", "n_plus_1": "Policy n+1 is", None: "Neither"}
        assert shown["headline"].startswith(advice[solution.policy])
        if not solution.status:
            assert f"saves {study.units.money(abs(solution.saving))} a month" in shown["headline"]
    assert len(seen) == 5
    assert min(seen.values()) >= 5


def test_random_limits_give_the_recommended_plan_and_so_does_their_study_file(browser, tmp_path):
    todays = (
        sa.Today(lot_size=5000),
        sa.Today(installments=1, early_shipment=True),
        sa.Today(lot_size=3083, installments=1, early_shipment=True),
        None,
    )
    limits = sa.Limits(max_cycle_time=1.5)
    studies = [replace(STUDIES[0], today=today, limits=limits) for today in todays]
    studies[-1] = replace(studies[-1], customer_stock_is_free=True)
    generator, seen, money = np.random.default_rng(0), Counter(), STUDIES[0].units.money
    with opened(browser, page_of([what_if.for_studies(studies, {})], tmp_path)) as page:
        assert page.input_value(field("max_cycle_time")) == "45.625"
        page.evaluate("document.getElementById('what-if-chart').hidden = true")
        for turn in range(120):
            if turn % 30 == 0:
                page.select_option("#what-if-product", index=turn // 30)
            drawn = {
                "min_lot_size": generator.uniform(1, 4000),
                "max_lot_size": generator.uniform(1000, 6000),
                "lot_multiple": generator.choice([7, 120, 900]),
                "max_cycle_time": round(generator.uniform(5, 40), 3),
                "max_shipment": generator.uniform(20, 2000),
                "min_installments": generator.integers(1, 5),
                "lot_size": generator.integers(1, 5) * 900,
            }
            chance = 0.4 if turn % 6 else 0
            typed = {n: v if generator.random() < chance else "" for n, v in drawn.items()}
            typed["customer_holding_cost"] = generator.choice([0, 0, 80])
            typed["rework_rate"] = generator.choice([1300, 2200, 2200])
            headline = page.evaluate(TRY, [(field(n), str(v)) for n, v in typed.items()])[
                "headline"
            ]
            (tmp_path / "study.toml").write_text(page.text_content("#what-if-study"), "utf-8")
            best = sa.load_study(tmp_path / "study.toml").recommend()
            assert best.customer_stock_is_free == (turn >= 90)

            seen[opening := str(best).split()[0]] += 1
            assert opening in headline
            remarks = page.text_content("#what-if-plan-remarks")
            named = {name for name, words in LIMIT_WORDS.items() if words in headline}
            if not best.policy:
                assert named == set(best.binding)
                continue
            figures = best.to_dict()
            for cell in page.locator("#what-if-plan data").evaluate_all(CELLS):
                which, name = re.fullmatch("what-if-value-(best|in_use)_(.*)", cell[0]).groups()
                expected = (figures if which == "best" else figures["today"])[name]
                factor = 365 / 12 if name == "cycle_time" else 1
                assert float(cell[1]) == pytest.approx(factor * expected, rel=1e-12, nan_ok=True)
            for name, cost in best.binding.items():
                assert not cost or f"{LIMIT_WORDS[name]} costs {money(cost)}" in remarks
            if best.saving_against_today > 0:
                assert f"saves {money(best.saving_against_today)} a month" in headline
    assert seen.keys() == {"Make", "Keep", "No"}


def test_the_defect_slider_scales_the_whole_law(page):
    page.select_option("#what-if-product", index=2)
    page.fill(slider("defect"), "30")
    assert page.inner_text("#what-if-inputs output") == "37.5 %, mean 18.5 %"
    page.click("#what-if-copy")
    page.wait_for_selector("#what-if-copied:has-text('Copied')")
    copied = tomllib.loads(page.evaluate("navigator.clipboard.readText()"))
    assert copied["scenario"]["defect"] == sa.Triangular(0.03, 0.15, 0.375).to_dict()
    page.click("#what-if-reset")
    assert page.inner_text("#what-if-inputs output").startswith("25 %")


def test_every_operation_means_what_it_does_in_numpy(page):
    values = np.array([-np.inf, -2.5, -1, -0.5, -0.0, 0, 0.3, 0.5, 1, 1.5, 7, np.inf, np.nan])
    for name in OPERATIONS:
        function = getattr(np, name)
        count = getattr(function, "nin", 3)
        operands = [each.ravel() for each in np.meshgrid(*[values[:: 1 + (count > 2)]] * count)]
        with np.errstate(all="ignore"):
            expected = function(*operands).astype(float)
        found = page.evaluate(
            "([name, operands]) => [...apply(name, operands.map((x) => Float64Array.from(x)))]",
            [name, [list(map(json.dumps, each.tolist())) for each in operands]],  # text keeps −0
        )
        np.testing.assert_allclose(found, expected, rtol=1e-14, err_msg=name)


@pytest.mark.parametrize(
    ("typed", "complaint"),
    [
        ({"demand": "0,5"}, "Demand is 0,5, but must be a number with a decimal point"),
        ({"demand": ""}, "Demand is empty, but must be a number above 0"),
        ({"demand": "1e40"}, "must be at most 1e+30"),
        ({"installments": "2.5"}, "must be a whole number"),
        ({"scrap_share": "30"}, "write 30 % as 0.3"),
        ({"setup_cost": "0", "shipment_cost": "0"}, "are both 0"),
        ({"rework_rate": "0"}, "The rework rate is 0, but there are defects"),
    ],
)
def test_a_bad_value_leaves_no_old_answer(page, typed, complaint):
    for name, text in typed.items():
        page.fill(field(name), text)
    assert complaint in page.inner_text("#what-if-headline")
    assert page.locator("#what-if-table data").count() == 0
    assert page.is_disabled("#what-if-copy")


def test_a_number_with_two_readings_says_which_was_taken(page):
    typed = {"demand": "4.000", "rework_rate": "1,250", "scrap_share": "10 %"}
    shown = page.evaluate(TRY, [(field(name), text) for name, text in typed.items()])
    assert shown["headline"].startswith("Demand is read as 4. Rework rate is read as 1250. ")
    assert "scrap_share = 0.1\n" in shown["study"]


def test_the_colours_leave_out_a_pole(page):
    limits = page.evaluate("(row) => LiveMap.colourLimits([row])", [*range(999), 1e9])
    assert (limits["least"], limits["most"]) == (0, pytest.approx(950, abs=16))


def test_the_map_has_the_models_signs_and_a_click_takes_its_values(page):
    page.select_option("#what-if-compare", "same_installments")
    page.fill(field("rework_rate"), "4,000")
    canvas = page.locator("#what-if-map")
    box, seen = canvas.bounding_box(), set()
    for across, down in ((0.25, 0.2), (0.7, 0.5), (0.9, 0.83)):
        at = {"x": across * box["width"], "y": down * box["height"]}
        page.evaluate("new Promise(requestAnimationFrame)")
        red, _, blue, opacity = canvas.evaluate(PIXEL, at)
        canvas.click(position=at)
        moved = {name: float(page.input_value(field(name))) for name in ("demand", "rework_rate")}
        solution = sa.solve(sa.EXAMPLE.replace(compare="same_installments", **moved))
        seen.add(kind := "none" if opacity < 255 else "n_plus_1" if blue > red else "n")
        assert kind == ("none" if solution.status else solution.policy)
    assert len(seen) == 3


def test_on_a_phone_the_answer_stays_in_sight(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.select_option("#what-if-y", "defect")
    page.fill(slider("scrap_share"), "0.5")
    page.locator(slider("scrap_cost")).scroll_into_view_if_needed()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert 0 <= page.locator("#what-if-headline").bounding_box()["y"] < 10
    saving = sa.solve(sa.EXAMPLE.replace(scrap_share=0.5)).saving
    assert f"{saving:,.0f}" in page.inner_text("#what-if-headline")


def test_a_function_that_compiles_gets_one_too(browser, tmp_path):
    with opened(
        browser, page_of(build(ReportContext(sa.Study(backorders))).blocks, tmp_path)
    ) as page:
        found = page.evaluate(TRY, [(field("demand"), "777")])["found"]
        assert found == pytest.approx(backorders(demand=777), rel=1e-14)
        assert page.evaluate(TRY, [(field("demand"), "-1")])["headline"].startswith(
            "The model gives no"
        )

    def looked_up(a=1.0, b=2.0):
        return np.interp(a, [0, 9], [1, 3]) * b

    (said,) = build(ReportContext(sa.Study(looked_up))).blocks
    assert "does not compile" in said
