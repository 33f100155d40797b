"""The page as a reader meets it, in headless Chromium."""

import shutil
import warnings

import numpy as np
import pytest

import sensitivity as sa

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = [
    pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH"),
]

HOSTILE = "</script><script>alert(1)</script> $a_b$ 歯車"
STUDY = sa.Study(
    sa.EXAMPLE.replace(compare="same_installments"),
    title=HOSTILE,
    units=sa.Units("<b>$"),
    sweep={
        "demand": np.linspace(1000, 7000, 7),
        "rework_rate": [2200, 9000, 30_000],
        "installments": [1, 3, 5],
        "defect": {"today": sa.Uniform(0, 0.3), HOSTILE: sa.Constant(0.05)},
    },
    heatmaps=(sa.Heatmap("demand", "defect"),),
)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No installed font")
        return sa.write_report(STUDY, tmp_path_factory.mktemp("report")).as_uri()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, address):
    """Fails the test if the page logs, raises, opens a dialog or requests anything."""
    page, events = browser.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happening: events.append(happening))
    page.on("request", lambda request: request.url == address or events.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert events == []


def test_every_figure_loads_with_a_reading_and_alt_text(page):
    figures = page.locator("figure").all()
    assert len(figures) == 13
    for figure in figures:
        assert figure.locator("img").evaluate(
            "image => image.naturalWidth > 0 && image.alt.length > 30"
        )
        assert figure.locator("figcaption").inner_text().endswith(".")


def test_users_text_stays_text(page):
    assert page.title() == page.inner_text("h1") == HOSTILE
    assert "6,626 <b>$" in page.inner_text(".key-figures")
    page.fill("input[name=defect]", "1")
    assert HOSTILE in page.inner_text("#explorer-sliders")


def shown(page):
    return page.inner_text("#explorer-value strong").rpartition(": ")[2]


def test_the_explorer_shows_the_datasets_values(page):
    saving = sa.sweep(STUDY.scenario, STUDY.sweep, chunks=None).saving
    page.select_option("#explorer-x", "installments")
    page.fill("input[name=demand]", "1")
    page.fill("input[name=defect]", "1")
    canvas = page.locator("#explorer-map")
    box = canvas.bounding_box()
    for column, across in enumerate((0.25, 0.55, 0.85)):
        for row, down in enumerate((0.75, 0.5, 0.22)):
            canvas.hover(position={"x": across * box["width"], "y": down * box["height"]})
            expected = float(saving.isel(demand=1, defect=1, installments=column, rework_rate=row))
            assert float(shown(page).replace(",", "")) == pytest.approx(expected, rel=5e-4)


def test_the_explorer_works_by_keyboard_and_explains_an_infeasible_cell(page):
    for _ in range(6):
        page.press("#explorer-map", "ArrowRight")
    assert shown(page) == "making and reworking a lot outlasts it"


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_print_and_a_browser_without_scripts_keep_the_static_figures(browser, address, page):
    page.emulate_media(media="print")
    plain = browser.new_page(java_script_enabled=False)
    plain.goto(address)
    for view in (page, plain):
        assert view.locator("#maps figure img").first.is_visible()
        assert not view.is_visible("#explorer")
