"""What the page and its saved files say about their figures, in Chromium."""

import math
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from browsing import columns, drawn, saved, search, words
from world_bank_files import indicator_csv

import fertility

pytestmark = pytest.mark.slow


def changed(db, folder, sql):
    copy = Path(shutil.copy(db, folder / "changed.duckdb"))
    with fertility.connect(copy, read_only=False) as connection:
        connection.execute(sql)
    return copy


def picture_words(page, chart):
    return " ".join(" ".join(ElementTree.parse(saved(page, chart, "svg")).getroot().itertext()).split())


def test_a_forecast_takes_its_assumptions_into_its_files(opened, demo_db):
    page = opened(demo_db, "place=QMA")
    with fertility.connect(demo_db) as connection:
        query = "SELECT DISTINCT net_migrants FROM forecast.country WHERE iso3 = 'QMA' AND scenario = 'baseline'"
        ((migrants,),) = connection.execute(query).fetchall()
    for text in (
        words(page, "#births-forecast .notes"),
        picture_words(page, "births-forecast"),
        columns(page, "births-forecast")["Notes"][-1],
    ):
        assert f"{migrants:+,.0f}" in text and "total fertility rate" in text and "(Simulated HMD)" in text
    assert "total fertility rate" in words(page, "#forecast .notes")
    assert "migration" not in words(page, "#forecast .notes")
    assert "postponement" in words(page, "#tempo .lead")
    assert "Forecast" in words(page, "#childless .legend")


def test_a_forecast_of_births_leaves_no_gap_after_the_last_known_year(opened, demo_db, tmp_path):
    sql = """
        DELETE FROM report.indicator WHERE iso3 = 'QMA' AND indicator = 'births' AND year = 2020;
        UPDATE forecast.country SET implied_births = 74321 WHERE iso3 = 'QMA' AND last_year = 2020
    """
    table = columns(opened(changed(demo_db, tmp_path, sql), "place=QMA"), "births-forecast")
    start = table["Year"].index("2020")
    assert table["Year"][start - 1 : start + 2] == ("2019", "2020", "2021")
    assert (table["Births (births a year)"][start], table["Status"][start]) == ("74300", "forecast")


def test_messages_name_sources_and_measures_in_words(opened, providers, tmp_path):
    sql = """
        INSERT INTO meta.finding (run_id, kind, severity, about, source, country, measure, message)
        VALUES (2, 'odd', 'warning', 'data', 'hfd', 'KOR', 'tfr',
            'The TFR of world_bank differs; see `hfd` or hfd.zip.');
        UPDATE forecast.summary SET tfr = NULL, reason = 'world_bank has later figures, so use forecast.country'
    """
    page = opened(changed(providers, tmp_path, sql), "place=KOR&source=hfd")
    for part in ("#trend .warnings", "#data"):
        assert "The total fertility rate of World Bank differs; see `hfd` or hfd.zip." in page.text_content(part)
    assert (
        "no forecast of the fertility of South Korea from this source. "
        "HFD: World Bank has later figures, so use the country's current forecast."
    ) in words(page, "#missing-charts")


def test_files_of_two_releases_concern_the_births_and_not_the_published_crude_rate(opened, providers, tmp_path):
    sql = """
        INSERT INTO meta.finding (run_id, kind, severity, about, source, country, first_year, last_year, message)
        VALUES (2, 'mixed_vintages', 'warning', 'data', 'world_bank', 'NGA', 2004, 2004, '2024-02-21 and 2025-07-01')
    """
    page = opened(changed(providers, tmp_path, sql), "place=NGA&indicator=births")
    assert "combine files of 2024-02-21 and 2025-07-01" in words(page, "#trend .warnings")
    assert "about 137 million" in words(page, "#tile-population")
    page.click("#tile-cbr_per_1000")
    assert drawn(page).locator("#trend .warnings li").count() == 0


def test_a_saved_table_has_the_cautions_of_its_chart(opened, providers):
    page = opened(providers, "place=SWE")
    (caution, *_) = page.locator("#trend .warnings li").all_text_contents()
    assert all(caution.removeprefix("Caution: ") in cell for cell in columns(page, "trend")["Cautions"])


def test_a_comparison_shows_every_place_and_says_why_a_chart_lacks_one(opened, providers):
    page = opened(providers, "place=KOR&with=NGA")
    assert words(page, "#place-name") == "South Korea compared with Nigeria"
    assert all(part in words(page, "#tile-tfr") for part in ("South Korea 1.16", "Nigeria 6.00"))
    assert "Nigeria is left out. No loaded source has" in words(page, "#schedules .notes")
    page = opened(providers, "place=KOR&with=NGA&to=2000")
    assert "Nigeria is left out. It has these figures for other years only." in words(page, "#trend .notes")


def test_a_projection_and_a_break_are_marked_and_a_short_line_has_no_pointer(opened, providers, tmp_path):
    sql = """
        UPDATE report.indicator SET status = 'projected' WHERE iso3 = 'KOR' AND year >= 2003;
        UPDATE report.indicator SET is_break = true WHERE iso3 = 'KOR' AND year = 1999
    """
    db = changed(providers, tmp_path, sql)
    page = opened(db, "at=2003")
    assert page.locator("#map .surface [fill='url(#map-stripes)']").count() == 1
    assert "Projection" in words(page, "#map .legend")
    page = opened(db, "place=KOR&projections=1")
    assert all(part in picture_words(page, "trend") for part in ("Projection via World Bank", "Break in the series"))
    page = opened(db, "place=NGA&with=SWE")
    assert [name for name in ("Nigeria", "Sweden") if name in page.text_content("#trend .surface")] == ["Nigeria"]


def test_a_tempo_chart_names_the_source_that_goes_further(opened, demo_db, tmp_path):
    sql = """
        INSERT INTO tempo.summary (source, country, iso3, year, tfr_bf_no_order)
        SELECT 'hmd', 'QMA', 'QMA', max(year) + 3, 1.234 FROM tempo.summary
    """
    page = opened(changed(demo_db, tmp_path, sql), "place=QMA")
    assert "has a later figure: 1.23" in words(page, "#tempo .notes")


def test_crude_rates_credit_the_source_of_their_population_in_every_file(opened, demo_db, tmp_path):
    sql = "UPDATE core.source SET is_simulated = false; UPDATE meta.format SET is_simulated = false"
    page = opened(changed(demo_db, tmp_path, sql), "rates=hfd")
    for chart in ("cbr-distribution", "ranks", "c-ratio", "constant-c"):
        assert "Human Mortality Database" in columns(page, chart)["Credit"][0]


def test_neighbouring_dots_do_not_overlap_and_a_misspelt_name_is_found(opened, tmp_path):
    rates = {"HKG": {2020: 0.9}, "MAC": {2020: 0.8}, "PHL": {2020: 2.1}}
    (tmp_path / "API_SP.DYN.TFRT.IN.csv").write_bytes(indicator_csv("SP.DYN.TFRT.IN", rates))
    fertility.refresh(tmp_path / "API_SP.DYN.TFRT.IN.csv", db=tmp_path / "w.duckdb", direct=True)
    page = opened(tmp_path / "w.duckdb")
    one, other = (
        [float(dot.get_attribute(name)) for name in ("cx", "cy", "r")] for dot in page.locator("#map circle").all()
    )
    assert math.dist(one[:2], other[:2]) >= one[2] + other[2]
    search(page, "#search", "Phillipines")
    assert page.url.endswith("place=PHL")


def test_the_examples_group_is_listed_apart_with_its_members(opened, tmp_path):
    examples = Path(__file__).parents[3] / "examples"
    folder = shutil.copytree(examples, tmp_path / "examples", ignore=shutil.ignore_patterns("*.duckdb*", "out"))
    fertility.refresh(project=folder / "fertility.toml", direct=True)
    page = opened(folder / "regions.duckdb")
    assert page.locator("#all tbody th").all_text_contents() == ["North", "South"]
    page.fill("#search", "Exampleland")
    assert page.locator("#search-found li").count() >= 2
    page.fill("#search", "")
    search(page, "#search", "both")
    assert drawn(page).locator("#parts a").all_text_contents() == ["North", "South"]


def test_a_register_shows_its_published_figures_by_province_and_its_last_months(opened, tmp_path):
    example = Path(__file__).parents[3] / "examples" / "register"
    folder = shutil.copytree(example, tmp_path / "register", ignore=shutil.ignore_patterns("*.duckdb*", "out"))
    fertility.refresh(project=folder / "fertility.toml", direct=True)
    page = opened(folder / "register.duckdb")
    provinces = ["Coast", "Harbour", "Saltmarsh", "The Isles", "Uplands", "Millbrook", "The Dales"]
    assert page.locator("#all tbody th").all_text_contents() == ["Exampleland", *provinces]
    assert list(columns(page, "map")["Place"]) == ["Exampleland", *provinces]
    assert "Coast" not in page.text_content("#map .surface")
    search(page, "#search", "Exampleland")
    assert "once all births are registered" in words(page, "#monthly-births .legend")
    assert "twelve months to" in words(page, "#running-tfr .lead")
    search(page, "#search", "The Isles")
    with fertility.connect(folder / "register.duckdb") as connection:
        query = "SELECT asfr_per_1000 FROM publication.by_age WHERE country = '103' ORDER BY year, age"
        published = [rate for (rate,) in connection.execute(query).fetchall()]
    drawn_rates = columns(page, "lexis")["Fertility rate (births per 1,000 women a year)"]
    assert None in published
    assert list(map(float, drawn_rates)) == [rate for rate in published if rate is not None]
    assert "confidential" in words(page, "#lexis .warnings")
