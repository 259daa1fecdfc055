"""Using the report in a browser."""

import csv
from pathlib import Path

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
DESKTOP = {"viewport": {"width": 1280, "height": 900}}
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True}
#: Everything that reaches beyond the screen or scrolls sideways.
TOO_WIDE = """[...document.querySelectorAll("html, .table, .readout, figure")]
  .filter((one) => one.scrollWidth > one.clientWidth + 1 || one.getBoundingClientRect().right > innerWidth)
  .map((one) => one.outerHTML.slice(0, 150))"""


def drawn(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    page.wait_for_selector("main[aria-busy=false]")
    return page


def search(page, box, text):
    page.locator(box).press_sequentially(text)
    page.press(box, "Enter")
    drawn(page)


def saved(page, chart, kind):
    page.wait_for_timeout(110)  # Chromium drops a page's downloads beyond ten a second
    with page.expect_download() as download:
        page.click(f"#{chart} .{kind}")
    return Path(download.value.path())


def rows(page, chart):
    return list(csv.reader(saved(page, chart, "csv").read_text(encoding="utf-8-sig").splitlines()))[1:]


def words(page, selector):
    return " ".join(page.inner_text(selector).split())


def columns(page, chart):
    """The chart's CSV file, by heading."""
    heading, *lines = csv.reader(saved(page, chart, "csv").read_text(encoding="utf-8-sig").splitlines())
    return dict(zip(heading, zip(*lines, strict=True), strict=True))
