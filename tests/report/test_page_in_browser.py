"""The page as a reader meets it, in headless Chromium."""

import warnings

import numpy as np
import pytest

import sensitivity as sa
from tests.browser import opened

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
        return sa.write_report(STUDY, tmp_path_factory.mktemp("report"))


@pytest.fixture
def page(browser, address):
    with opened(browser, address) as page:
        yield page


def test_every_figure_loads_with_a_reading_and_alt_text(page):
    figures = page.locator("figure").all()
    # The policies have 3, the drivers 3 tornadoes and 2 others, the maps 2, and the risk 5.
    assert len(figures) == 15
    for figure in figures:
        assert figure.locator("img").evaluate(
            "image => image.naturalWidth > 0 && image.alt.length > 30"
        )
        assert figure.locator("figcaption").inner_text().endswith(".")


def test_users_text_stays_text(page):
    assert page.title() == page.inner_text("h1") == HOSTILE
    # The closed form in docs/model.md, evaluated without the package, gives a saving of 6,626.
    assert "6,626 <b>$" in page.inner_text(".key-figures")
    assert "6,626 <b>$ a year" in page.inner_text("#what-if-headline")


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_print_and_a_browser_without_scripts_keep_the_static_figures(browser, address, page):
    page.emulate_media(media="print")
    plain = browser.new_page(java_script_enabled=False)
    plain.goto(address.as_uri())
    for view in (page, plain):
        assert view.locator("#maps figure img").first.is_visible()
        assert not view.is_visible("#what-if-panel")
