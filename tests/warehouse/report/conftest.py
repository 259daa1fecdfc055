import shutil

import pytest
from browsing import DESKTOP, FLAGS, TOO_WIDE, drawn
from district_files import district_warehouse
from report_pages import providers_warehouse

from fertility.warehouse.report import write_report


@pytest.fixture(scope="session")
def districts(tmp_path_factory):
    return district_warehouse(tmp_path_factory.mktemp("districts"))


@pytest.fixture(scope="session")
def providers(tmp_path_factory):
    return providers_warehouse(tmp_path_factory.mktemp("providers"))


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("there is no Chromium to open the report in")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*FLAGS.split(), "--disable-sync"])


@pytest.fixture
def opened(browser):
    """Opens a warehouse's report, which is written once. Any console error or request fails the test."""
    pages, complaints = [], []

    def open_report(db, view="", screen=DESKTOP):
        path = db.with_suffix(".html")
        if not path.exists():
            write_report(db, path)
        page = browser.new_page(**screen)
        page.set_default_timeout(15_000)
        pages.append(page)
        page.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda one: one.url.startswith((path.as_uri(), "data:", "blob:")) or complaints.append(one))
        page.goto(f"{path.as_uri()}#{view}")
        return drawn(page)

    yield open_report
    for page in pages:
        assert page.evaluate(TOO_WIDE) == []
        page.close()
    assert complaints == []
