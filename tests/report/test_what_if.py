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
from sensitivity.model.epq.plans.limits import LIMIT_PHRASES
from sensitivity.report.content import Section
from sensitivity.report.epq.what_if_data import make_what_if
from sensitivity.report.output.page import render_page
from tests.browser import opened
from tests.models import backorders
from tests.report.helpers import build_blocks

DISTRIBUTIONS = [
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
        sa.EXAMPLE.replace(defect=defect, rework_rate=2200 if defect.support[1] else 0),
        title=f'"{defect.kind}" </script>\n歯車',
        units=sa.Units("€", "month"),
    )
    for defect in DISTRIBUTIONS
]
# Sets the controls as a reader's typing does, and reads the answer.
ENTER_VALUES = """values => {
  for (const [selector, value] of values) {
    const control = document.querySelector(selector);
    control.value = value;
    control.dispatchEvent(new Event(control.tagName === "SELECT" ? "change" : "input"));
  }
  const text = (name) => document.getElementById(`what-if-${name}`)?.textContent;
  const cells = [...document.querySelectorAll("#what-if-table data")];
  const nameOf = (cell) => cell.id.replace("what-if-value-", "");
  const outputs = Object.fromEntries(cells.map((cell) => [nameOf(cell), Number(cell.value)]));
  return { outputs, headline: text("headline"), remarks: text("remarks"), study: text("study") };
}"""
READ_CELLS = "cells => cells.map((cell) => [cell.id, cell.value])"
READ_PIXEL = """(canvas, { x, y }) => {
  const pen = new OffscreenCanvas(1, 1).getContext("2d");
  pen.drawImage(canvas, -Math.round(x), -Math.round(y));
  return [...pen.getImageData(0, 0, 1, 1).data];
}"""


def field(name):
    return f"input[name={name}]:not([type=range])"


def slider(name):
    return f"input[name={name}][type=range]"


def hide_map(page):
    """Drawing the map would take most of a test's time."""
    page.evaluate("document.getElementById('what-if-chart').hidden = true")


def write_page(blocks, folder):
    path = folder / "index.html"
    path.write_text(render_page("", "", {"what-if": Section("What if", blocks)}, {}, []), "utf-8")
    return path


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    return write_page([make_what_if(STUDIES, {})], tmp_path_factory.mktemp("what-if"))


@pytest.fixture
def page(browser, address):
    with opened(browser, address) as page:
        yield page


def test_random_inputs_match_solve_and_so_does_their_study_file(page, tmp_path):
    hide_map(page)
    generator = np.random.default_rng(0)
    seen = Counter()
    example = sa.EXAMPLE.inputs()
    usual = {name: example.get(name) or parameter.example for name, parameter in PARAMETERS.items()}
    for turn in range(140):
        if turn % 20 == 0:
            page.select_option("#what-if-product", index=turn // 20)
            study = STUDIES[turn // 20]
            last_position = int(page.get_attribute(slider("defect"), "max"))
        values = {name: value * math.exp(generator.normal(0, 0.6)) for name, value in usual.items()}
        values["installments"] = int(generator.integers(1, 9))
        values |= {name: 0 for name in ("scrap_share", "setup_cost") if generator.random() < 0.3}
        if generator.random() < 0.6:
            values["lot_size"] = None
        if turn % 9 == 0:
            values["production_rate"] = values["demand"]
        settings = {
            "compare": str(generator.choice(["same_shipments", "same_installments", "best"])),
            "expectation": str(generator.choice(["paper", "exact"])),
        }
        controls = [
            (field(name), "" if value is None else repr(value)) for name, value in values.items()
        ]
        controls += [(f"#what-if-{name}", value) for name, value in settings.items()]
        controls.append((slider("defect"), int(generator.integers(last_position + 1))))
        shown = page.evaluate(ENTER_VALUES, controls)

        (tmp_path / "study.toml").write_text(shown["study"], "utf-8")
        copied = sa.load_study(tmp_path / "study.toml")
        scenario = study.scenario.replace(defect=copied.scenario.defect, **values, **settings)
        assert (copied.scenario, copied.title, copied.units) == (scenario, study.title, study.units)
        solution = sa.solve(scenario)
        seen[solution.status, solution.policy] += 1
        assert len(shown["outputs"]) == 8  # four figures of each policy
        for name, value in shown["outputs"].items():
            factor = 365 / 12 if name.startswith("cycle") else 1
            assert value == pytest.approx(factor * getattr(solution, name), rel=1e-12, nan_ok=True)
        # The page does not go on to count the observed lots that would fail.
        reason = solution.reason.partition(" of the 3 observed")[0]
        if scenario.defect.kind == "empirical":
            reason = reason[:-2]
        assert shown["remarks"].startswith(reason)
        advice = {"n": "Policy n is", "n_plus_1": "Policy n+1 is", None: "Neither"}
        assert shown["headline"].startswith(advice[solution.policy])
        if not solution.status:
            assert f"saves {study.units.money(abs(solution.saving))} a month" in shown["headline"]
    assert len(seen) == 5  # either policy wins, or one of the three kinds of infeasibility
    assert min(seen.values()) >= 5


def draw_typed_values(generator, chance):
    """Random limits, each of which is set with this chance, and two inputs that change the plan."""
    drawn = {
        "min_lot_size": generator.uniform(1, 4000),
        "max_lot_size": generator.uniform(1000, 6000),
        "lot_multiple": generator.choice([7, 120, 900]),
        "max_cycle_time": round(generator.uniform(5, 40), 3),
        "max_shipment": generator.uniform(20, 2000),
        "min_installments": generator.integers(1, 5),
        "lot_size": generator.integers(1, 5) * 900,
    }
    typed = {name: value if generator.random() < chance else "" for name, value in drawn.items()}
    typed["customer_holding_cost"] = generator.choice([0, 0, 80])
    typed["rework_rate"] = generator.choice([1300, 2200, 2200])
    return typed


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
    generator = np.random.default_rng(0)
    seen = Counter()
    money = STUDIES[0].units.money
    with opened(browser, write_page([make_what_if(studies, {})], tmp_path)) as page:
        assert page.input_value(field("max_cycle_time")) == "45.625"  # 1.5 · 365/12 days
        hide_map(page)
        for turn in range(120):
            if turn % 30 == 0:
                page.select_option("#what-if-product", index=turn // 30)
            typed = draw_typed_values(generator, chance=0.4 if turn % 6 else 0)
            controls = [(field(name), str(value)) for name, value in typed.items()]
            headline = page.evaluate(ENTER_VALUES, controls)["headline"]
            (tmp_path / "study.toml").write_text(page.text_content("#what-if-study"), "utf-8")
            best = sa.load_study(tmp_path / "study.toml").recommend()
            assert best.customer_stock_is_free == (turn >= 90)

            opening = str(best).split()[0]
            seen[opening] += 1
            assert opening in headline
            remarks = page.text_content("#what-if-plan-remarks")
            named = {name for name, words in LIMIT_PHRASES.items() if words in headline}
            if not best.policy:
                assert named == set(best.binding)
                continue
            figures = best.to_dict()
            for cell_id, value in page.locator("#what-if-plan data").evaluate_all(READ_CELLS):
                which, name = re.fullmatch("what-if-value-(best|in_use)_(.*)", cell_id).groups()
                expected = (figures if which == "best" else figures["today"])[name]
                factor = 365 / 12 if name == "cycle_time" else 1
                assert float(value) == pytest.approx(factor * expected, rel=1e-12, nan_ok=True)
            for name, cost in best.binding.items():
                assert not cost or f"{LIMIT_PHRASES[name]} costs {money(cost)}" in remarks
            if best.saving_against_today > 0:
                assert f"saves {money(best.saving_against_today)} a month" in headline
    assert seen.keys() == {"Make", "Keep", "No"}


def test_the_defect_slider_scales_the_whole_law(page):
    page.select_option("#what-if-product", index=2)
    page.fill(slider("defect"), "30")
    # Position 30 multiplies the triangle 0.02, 0.1, 0.25 by 1.5. Its mean is a third of their sum.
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
        tried = values[::2] if count > 2 else values
        operands = [grid.ravel() for grid in np.meshgrid(*[tried] * count)]
        with np.errstate(all="ignore"):
            expected = function(*operands).astype(float)
        texts = [list(map(json.dumps, operand.tolist())) for operand in operands]  # they keep −0
        results = page.evaluate(
            "([name, operands]) => [...apply(name, operands.map((x) => Float64Array.from(x)))]",
            [name, texts],
        )
        np.testing.assert_allclose(results, expected, rtol=1e-14, err_msg=name)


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
    shown = page.evaluate(ENTER_VALUES, [(field(name), text) for name, text in typed.items()])
    assert shown["headline"].startswith("Demand is read as 4. Rework rate is read as 1250. ")
    assert "scrap_share = 0.1\n" in shown["study"]


def test_the_colours_leave_out_a_pole(page):
    limits = page.evaluate("(row) => LiveMap.colourLimits([row])", [*range(999), 1e9])
    # The top is the 95 % quantile of the thousand values, of which the script samples every 16th.
    assert (limits["least"], limits["most"]) == (0, pytest.approx(950, abs=16))


def test_the_map_has_the_models_signs_and_a_click_takes_its_values(page):
    page.select_option("#what-if-compare", "same_installments")
    page.fill(field("rework_rate"), "4,000")
    canvas = page.locator("#what-if-map")
    box = canvas.bounding_box()
    seen = set()
    for across, down in ((0.25, 0.2), (0.7, 0.5), (0.9, 0.83)):
        at = {"x": across * box["width"], "y": down * box["height"]}
        page.evaluate("new Promise(requestAnimationFrame)")
        red, _, blue, opacity = canvas.evaluate(READ_PIXEL, at)
        canvas.click(position=at)
        moved = {name: float(page.input_value(field(name))) for name in ("demand", "rework_rate")}
        solution = sa.solve(sa.EXAMPLE.replace(compare="same_installments", **moved))
        painted = "n_plus_1" if blue > red else "n"
        if opacity < 255:
            painted = "none"
        seen.add(painted)
        assert painted == ("none" if solution.status else solution.policy)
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
    with opened(browser, write_page(build_blocks("what-if", backorders), tmp_path)) as page:
        outputs = page.evaluate(ENTER_VALUES, [(field("demand"), "777")])["outputs"]
        assert outputs == pytest.approx(backorders(demand=777), rel=1e-14)
        headline = page.evaluate(ENTER_VALUES, [(field("demand"), "-1")])["headline"]
        assert headline.startswith("The model gives no")

    def looked_up(a=1.0, b=2.0):
        return np.interp(a, [0, 9], [1, 3]) * b

    (paragraph,) = build_blocks("what-if", looked_up)
    assert "does not compile" in paragraph
