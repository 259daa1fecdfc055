import shutil

import pytest
from district_files import BIRTHS, MARKUP, NAMES
from hfd_files import births_text, exposure_text, write
from typer.testing import CliRunner

import fertility
from fertility.cli.app import app
from fertility.warehouse.report import countries, write_report

COUNTRY_CHARTS = ("tfr", "cohorts", "lexis", "schedules", "parity", "nrr")
CHARTS = ("cbr-distribution", "ranks", "c-ratio", "constant-c", *COUNTRY_CHARTS)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("there is no Chromium to open the report in")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a warehouse's report on a phone. Any console error or request fails the test."""
    page, path, complaints = browser.new_page(viewport={"width": 360, "height": 740}), tmp_path / "report.html", []
    page.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda one: one.url.startswith((path.as_uri(), "data:", "blob:")) or complaints.append(one.url))

    def open_report(db):
        result = CliRunner().invoke(app, ["report", "--db", str(db), "-o", str(path)])
        assert result.exit_code == 0, result.output
        assert path.stat().st_size < 8_000_000
        page.goto(path.as_uri())
        page.wait_for_selector("#status", state="hidden")
        return page

    yield open_report
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.close()
    assert complaints == []


def traces(page, chart):
    page.evaluate("async () => { await drawing; }")
    drawn = page.eval_on_selector(f"#{chart} .plot", "plot => plot.data.map(({name, x, y, z}) => ({name, x, y, z}))")
    return [trace for trace in drawn if trace["name"] or trace["z"]]


def tooltip(page, chart, year):
    left = page.eval_on_selector(f"#{chart} .plot", "(plot, year) => plot._fullLayout.xaxis.l2p(year)", year)
    page.locator(f"#{chart} .nsewdrag").hover(force=True, position={"x": left, "y": 100})
    return page.locator(f"#{chart} .hoverlayer:has-text('{year}') .hovertext").text_content()


def test_the_demo_draws_every_chart_and_the_picker_changes_them(opened, demo_db):
    page = opened(demo_db)
    for chart in CHARTS:
        assert page.locator(f"#{chart} .xtitle, #{chart} .ytitle").count() == 2
        assert "SIMULATED" in page.inner_text(f"#{chart} .credit")
    with fertility.connect(demo_db) as connection:
        (spearman,) = connection.execute("SELECT spearman FROM report.cbr_gfr WHERE source = 'hfd'").fetchone()
    assert f"{spearman:.3f}" in page.inner_text("#ranks .lead")

    last_complete = traces(page, "cohorts")[-1]["x"][-1]
    assert "forecast" not in tooltip(page, "cohorts", last_complete)

    before = {chart: traces(page, chart) for chart in COUNTRY_CHARTS}
    first = page.inner_text("#country option:checked")
    page.select_option("#country", page.locator("#country option:not(:checked)").first.get_attribute("value"))
    assert all(traces(page, chart) != before[chart] for chart in COUNTRY_CHARTS)

    page.select_option("#compare", label=first)
    assert traces(page, "nrr")[1] == before["nrr"][0]
    page.click("#compared button")
    assert len(traces(page, "nrr")) == 1

    page.fill("#year", "1990")
    assert traces(page, "schedules")[0]["name"].endswith("1990")
    for picker in ("#source", "#world-source"):
        page.select_option(picker, "world_bank")
    assert page.is_visible("#lexis .empty")
    assert page.is_visible("#cbr-distribution .plot")


def test_a_users_districts_show_their_figures_and_their_names_stay_text(opened, districts):
    page = opened(districts)
    assert sorted(page.locator("#country option").all_text_contents()) == sorted(NAMES.values())
    page.select_option("#country", label="=1+1")
    assert page.locator("#headlines b").first.inner_text() == "2.00"
    assert traces(page, "schedules")[0]["y"] == list(BIRTHS)
    assert traces(page, "lexis")[0]["z"] == [[births] * 3 for births in BIRTHS]

    page.select_option("#compare", label=MARKUP)
    assert [trace["y"] for trace in traces(page, "tfr")[-2:]] == [[2, 2, 2], [4, 4, 4]]
    assert f"{MARKUP}: 4.000" in tooltip(page, "tfr", 2001)
    assert MARKUP in page.inner_text("#tfr .legend")
    assert (page.locator("img").count(), page.title()) == (0, "Fertility report")

    assert "fltper_1x1" in page.inner_text("#nrr .empty")
    assert "HMD Population" in page.inner_text("#ranks .empty")


def test_the_page_lists_what_the_last_refresh_changed_as_text(tmp_path):
    db = tmp_path / "w.duckdb"
    for births in (100, 125):
        (tmp_path / "t.csv").write_text(f"country,year,births,population\n<i>A</i>,2000,{births},10000\n")
        fertility.refresh(tmp_path / "t.csv", db=db, direct=True)
    write_report(db, tmp_path / "r.html")
    changes = (tmp_path / "r.html").read_text().partition("The largest revisions")[2].partition("</table>")[0]
    assert "&lt;i&gt;A&lt;/i&gt;" in changes
    assert '<td class="n">100</td><td class="n">125</td>' in changes


def test_a_warehouse_too_large_for_the_page_says_how_to_choose(districts, tmp_path, monkeypatch):
    monkeypatch.setattr(countries, "MOST_NUMBERS", 100)
    (note,) = write_report(districts, tmp_path / "r.html")
    assert "not in the picker" in note
    assert note in (tmp_path / "r.html").read_text()
    assert write_report(districts, tmp_path / "r.html", ["03"]) == []


def test_the_page_never_overwrites_the_warehouse(districts):
    with pytest.raises(fertility.UsageError, match="name of a warehouse"):
        write_report(districts, districts)


def test_a_warning_stays_on_the_page_after_a_run_that_recomputes_nothing(tmp_path):
    db = tmp_path / "w.duckdb"
    files = write(tmp_path / "in", birthsRR=births_text(2000, modified="15/06/2021"), exposRR=exposure_text())
    fertility.refresh(files, db=db, direct=True)
    (files / "notes.txt").write_text("Ask the office about 2001.")
    assert fertility.refresh(files, db=db, direct=True).run_id == 2
    write_report(db, tmp_path / "r.html")
    assert "mixed" in (tmp_path / "r.html").read_text().partition("Findings")[2].partition("<script")[0]
