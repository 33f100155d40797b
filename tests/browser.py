"""Pages in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import pytest

_PROGRAM_NAMES = ("chromium", "chromium-browser", "google-chrome")


def find_chromium():
    """The browser's path. Without a browser the test is skipped, but in CI it fails."""
    for name in _PROGRAM_NAMES:
        if path := shutil.which(name):
            return path
    if "CI" in os.environ:
        pytest.fail("CI is set, so the browser tests must run, but Chromium is not on the PATH.")
    pytest.skip("needs Chromium on the PATH")


@contextmanager
def launched():
    """A running browser."""
    chromium = find_chromium()
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@contextmanager
def opened(browser, path):
    """An open page. The test fails if it logs, raises, opens a dialog or requests anything."""
    page = browser.new_page(permissions=["clipboard-read", "clipboard-write"])
    unwanted = []

    def note_event(event):
        unwanted.append(event)

    def note_request(request):
        if request.url != path.as_uri():
            unwanted.append(request.url)

    for event_name in ("console", "pageerror", "dialog"):
        page.on(event_name, note_event)
    page.on("request", note_request)
    page.goto(path.as_uri())
    yield page
    page.close()
    assert unwanted == []
