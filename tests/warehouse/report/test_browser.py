"""The report as its readers use it, in Chromium."""

import os
from pathlib import Path
from xml.etree import ElementTree

import pytest
from browsing import DESKTOP, PHONE, drawn, rows, saved, search, words
from district_files import BIRTHS, MARKUP, NAMES

import fertility
from fertility.warehouse.report import page as report_page
from fertility.warehouse.report import write_report

pytestmark = pytest.mark.slow

AXE = Path(os.environ.get("AXE_CORE", Path(__file__).parents[3] / "build/node_modules/axe-core/axe.min.js"))


def test_a_country_is_found_by_its_common_name_and_opens_on_its_newest_figures(opened, providers):
    page = opened(providers)
    for typed, name in [("UK", "United Kingdom"), ("nigeria", "Nigeria"), ("South Korea", "South Korea")]:
        search(page, "#search", typed)
        assert words(page, "#place-name") == name
    assert words(page, "#tile-tfr") == "Total fertility rate 1.16 births per woman 2004 · World Bank, estimate"
    assert "Change of source" in words(page, "#trend .legend")
    assert [row[1:6] for row in rows(page, "trend")[-3:-1]] == [
        ["2002", "1.76", "observed", "Human Fertility Database", "2020-06-15"],
        ["2003", "1.19", "estimated, break in the series", "World Bank", "2025-07-01"],
    ]
    page.get_by_label("World Bank", exact=True).check()
    assert ["World Bank", "2002", "1.2"] in [row[:3] for row in rows(drawn(page), "trend")]

    page.select_option("#source", "world_bank")
    assert words(drawn(page), "#place-name") == "South Korea"
    assert page.is_hidden("#lexis")
    assert "Other sources than World Bank have" in words(page, "#missing-charts")
    search(page, "#search", "Sweden")
    assert "2.20" in words(page, "#tile-tfr")
    search(page, "#search", "Nigeria")
    assert "about 5.91 million" in words(page, "#tile-births")


def test_the_opening_view_has_a_map_and_a_table_that_sorts(opened, providers):
    page = opened(providers)
    for _ in range(2):
        page.click("#sort-value")
    names = drawn(page).locator("#all tbody th").all_text_contents()
    assert (names[:2], names[-1]) == (["Nigeria", "Sweden"], "South Korea")
    page.fill("#at", "2003")
    assert [row[:4] for row in rows(drawn(page), "map")] == [
        ["Nigeria", "NGA", "2003", "6.05"],
        ["South Korea", "KOR", "2003", "1.19"],
    ]
    page.locator("#map [data-stop='1']").click()
    assert words(drawn(page), "#place-name") == "Nigeria"


def test_the_address_holds_the_view_and_a_comparison_leaves_the_slider_alone(opened, providers):
    page = opened(providers, "place=SWE")
    page.fill("#year", "1997")
    search(page, "#compare", "Norway")
    page.click("#tile-births")
    page.click("#trend .tabulate")
    before = words(drawn(page), "#place")
    assert page.locator("#schedules .legend li").all_text_contents() == ["Sweden, 1997", "Norway, 1997"]
    assert page.locator("#trend td").all_text_contents()[:2] == ["1995", "110,000"]
    page.reload()
    assert words(drawn(page), "#place") == before
    for _ in range(3):
        page.go_back()
    assert words(drawn(page), "#trend .title") == "Total fertility rate: Sweden"
    assert page.input_value("#year") == "1997"


def test_a_mangled_address_still_opens(opened, providers):
    assert "no place with the code “<b>”" in words(opened(providers, "place=<b>&list=x&at=y&sort=z"), "#status")
    page = opened(providers, "place=SWE&with=SWE&with=%&indicator=constructor&source=x&over=y&from=2050&year=-1")
    assert "Other years have" in words(page, "#missing-charts")


def test_a_warning_stands_beside_its_chart_and_prints_unfolded(opened, providers):
    page = opened(providers, "place=SWE")
    assert "Sweden, Human Fertility Database, 1995–2002" in words(page, "#trend .warnings")
    assert "2021-06-15" not in opened(providers, "place=NOR").text_content("#trend .warnings")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#data [aria-label='mixed vintages'] td").first.is_visible()


def test_values_can_be_read_by_keyboard_and_by_touch(opened, providers):
    page = opened(providers, "place=KOR")
    page.focus("#trend .surface")
    page.keyboard.press("ArrowLeft")
    assert words(page, "#trend .words") == "2003 South Korea: 1.190 (World Bank, estimate, break in the series)"
    page.focus("#lexis .surface")
    for key in ("Home", "ArrowRight", "ArrowUp"):
        page.keyboard.press(key)
    assert words(page, "#lexis .words") == "1996, age 13 40.0 births per 1,000 women"

    phone = opened(providers, "place=KOR&table=trend&table=lexis", PHONE)
    phone.tap("#trend .surface", position={"x": 325, "y": 100})
    phone.tap("#trend [data-step='-1']")
    assert words(phone, "#trend .words").startswith("2003 South Korea: 1.190")


def test_an_offices_regions_open_first_and_their_names_stay_text(opened, districts):
    page = opened(districts, screen=PHONE)
    assert sorted(page.locator("#all tbody th").all_text_contents()) == sorted(NAMES.values())
    assert "countr" not in words(page, "main").lower()
    search(page, "#search", "=1+1")
    assert [float(row[2]) for row in rows(page, "schedules") if row[0].endswith("2002")] == list(BIRTHS)
    search(page, "#compare", "</script>")
    page.reload()
    assert drawn(page).locator("#trend .legend li").all_text_contents()[:2] == ["=1+1", MARKUP]
    assert [(row[0], row[2]) for row in rows(page, "trend")] == 3 * [("'=1+1", "2")] + 3 * [(MARKUP, "4")]
    picture = ElementTree.parse(saved(page, "trend", "svg"))
    assert MARKUP in picture.getroot().itertext()
    assert not [node for node in picture.iter() if node.tag.endswith(("script", "img"))]
    assert (page.locator("img").count(), page.title()) == (0, "=1+1 – Fertility report")


@pytest.mark.parametrize(
    ("view", "charts"),
    [
        ("", "map cbr-distribution ranks c-ratio constant-c"),
        ("place=QMA", "trend forecast births-forecast tempo cohorts childless lexis schedules orders parity nrr"),
    ],
)
def test_every_chart_of_the_demo_can_be_taken_away(opened, demo_db, view, charts):
    page = opened(demo_db, view)
    assert [figure.get_attribute("id") for figure in page.locator("figure:visible").all()] == charts.split()
    for chart in charts.split():
        text = " ".join(ElementTree.parse(saved(page, chart, "svg")).getroot().itertext())
        said = page.locator(f"#{chart} :is(.title, .legend li, .credit)").all_text_contents()
        assert [part for part in said if part not in text] == []
        assert {row[-1] for row in rows(page, chart)} == {"SIMULATED"}
    assert saved(page, chart, "png").read_bytes().startswith(b"\x89PNG")


def test_a_forecast_is_a_fan_that_is_never_called_an_estimate(opened, demo_db):
    page = opened(demo_db, "place=QMA")
    query = """
        SELECT year, tfr, tfr_low, tfr_high FROM forecast.country WHERE scenario = 'baseline' AND iso3 = 'QMA'
    """
    with fertility.connect(demo_db) as connection:
        expected = sorted(connection.execute(query).fetchall())
    name = words(page, "#place-name")
    fan = [
        [float(cell) for cell in row[1:5]] for row in rows(page, "forecast") if (row[0], row[7]) == (name, "forecast")
    ]
    assert fan == [pytest.approx(row, abs=0.00051) for row in expected]
    assert all(entry in words(page, "#forecast .legend") for entry in ("Forecast", "80% interval", "95% interval"))
    assert "forecast" in words(page, ".tile.ahead")


def test_a_caution_leaves_the_range_in_its_tile_and_stands_by_the_forecast_that_it_concerns(opened, tmp_path):
    cells = [(year, age) for year in range(2015, 2025) for age in range(50)]
    births = [f"Town,{year},{age},10" for year, age in cells if age >= 15]
    women = [f"Town,{year},{age},200" for year, age in cells if age >= 15 or year == 2024]
    (tmp_path / "births.csv").write_text("\n".join(["country,year,age,births", *births]))
    (tmp_path / "women.csv").write_text("\n".join(["country,year,age,women", *women]))
    fertility.refresh(tmp_path / "births.csv", tmp_path / "women.csv", db=tmp_path / "w.duckdb", direct=True)
    with fertility.connect(tmp_path / "w.duckdb") as connection:
        query = "SELECT tfr_low, tfr_high FROM forecast.summary WHERE scenario = 'baseline' AND year = 2034"
        ((low, high),) = connection.execute(query).fetchall()
    page = opened(tmp_path / "w.duckdb", "place=Town")
    assert words(page, ".tile.ahead").endswith(f"95%: {low:.1f} to {high:.1f}, with a caution below")
    (of_both,) = page.locator("#forecast .warnings li").all_text_contents()
    assert "1,000 births" in of_both
    assert all(part in words(page, "#births-forecast .warnings") for part in (of_both, "migration", "life table"))


def test_the_map_credits_the_source_that_lends_a_population(opened, demo_db):
    page = opened(demo_db, "indicator=gfr_per_1000")
    credited = """async () => {
      const { withCautions } = await import("views/cautions.js");
      const series = [{ place: {}, rows: [{ source: "hfd" }] }];
      return withCautions({ sources: [], measures: ["gfr"], series }).sources.map(({ source }) => source);
    }"""
    assert page.evaluate(credited) == ["hmd"]


def test_an_offices_months_are_drawn_and_a_rate_of_few_births_has_its_interval(opened, tmp_path):
    months = [f"North,{year},{month},{births}" for year, births in ((2023, 100), (2024, 95)) for month in range(1, 13)]
    (tmp_path / "months.csv").write_text("\n".join(["country,year,month,births", *months]))
    ages = [f"Hamlet,2024,{age}-{age + 4},1,35" for age in range(15, 50, 5)]
    (tmp_path / "ages.csv").write_text("\n".join(["country,year,age,births,women", *ages]))
    fertility.refresh(tmp_path / "months.csv", tmp_path / "ages.csv", db=tmp_path / "w.duckdb", direct=True)
    page = opened(tmp_path / "w.duckdb", "place=North")
    lead = "In the twelve months to December 2024, North had 1,140 births, 5.0% fewer than a year earlier."
    assert words(page, "#monthly-births .lead") == lead
    assert rows(page, "monthly-births")[-1][1:3] == ["2024-12", "95"]
    search(page, "#search", "Hamlet")
    assert "few births" in words(page, "#tile-tfr")
    # Seven births have the exact Poisson bounds 2.814 and 14.423, and each adds 1/7 to the TFR.
    assert rows(page, "trend")[0][1:5] == ["2024", "1", "0.402", "2.06"]


def test_a_warehouse_too_large_for_the_page_keeps_every_headline_and_says_how_to_choose(
    opened, demo_db, tmp_path, monkeypatch
):
    monkeypatch.setattr(report_page, "MOST_BYTES", 280_000)
    (_, note) = write_report(demo_db, tmp_path / "large.html")
    assert (tmp_path / "large.html").stat().st_size <= 280_000
    page = opened(tmp_path / "large.duckdb")
    assert "--country" in note
    assert note in words(page, "#overview")
    page.locator("#all a").last.click()
    assert drawn(page).is_visible("#tile-tfr")
    assert "did not fit in this page" in words(page, "#missing-charts")


@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_axe_finds_no_fault(opened, providers, demo_db, screen):
    if not AXE.exists():
        pytest.skip("axe-core is not installed: npm install --prefix build axe-core@4")
    for db, view in [(providers, "table=map"), (demo_db, "place=QMA&with=QMB&table=forecast")]:
        page = opened(db, view, screen)
        page.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
        page.fill("#search", "a")
        page.evaluate(AXE.read_text())
        faults = page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
        assert [(fault["id"], fault["nodes"][0]["html"]) for fault in faults] == []
