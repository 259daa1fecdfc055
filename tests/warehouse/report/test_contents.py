import json
import re
import shutil

import pytest
from report_pages import best_series, figures_in
from typer.testing import CliRunner

import fertility
from fertility.cli.app import app
from fertility.schemas.period import MIXED_VINTAGES
from fertility.warehouse.report import packing, write_report

KOREA = dict.fromkeys(range(1995, 2003), (1.76, "hfd")) | {2003: (1.19, "world_bank"), 2004: (1.155, "world_bank")}


@pytest.fixture(scope="module")
def page(providers, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    assert write_report(providers, path) == []
    return path


def changed_copy(db, folder, sql):
    copy = shutil.copy(db, folder / "copy.duckdb")
    with fertility.connect(copy, read_only=False) as connection:
        connection.execute(sql)
    return copy


def the_data(page):
    return " ".join(re.sub("<[^>]*>", " ", page.read_text().partition('id="data"')[2]).split())


def test_a_country_has_the_best_figure_of_each_year_and_the_newest_as_its_headline(page):
    korea = figures_in(page)["places"]["KOR"]
    assert best_series(korea, "tfr") == KOREA
    assert ["tfr", 1.155, 2004, "world_bank", "estimated", "2025-07-01", False, 1.16] in korea["latest"]


def test_births_that_nobody_counted_keep_three_digits(page):
    places = figures_in(page)["places"]
    assert best_series(places["NGA"], "births") == {2004: (5_910_000, "world_bank")}  # 43.21‰ of 136,756,848
    assert best_series(places["SWE"], "births")[2002] == (44 * 2500, "hfd")


def test_a_warning_goes_with_the_place_that_it_concerns(page):
    places = figures_in(page)["places"]
    (warning,) = [one for one in places["SWE"]["warnings"] if "2021-06-15" in one["message"]]
    assert (warning["source"], warning["first_year"], warning["last_year"]) == ("hfd", 1995, 2002)
    assert not [one for one in places["NOR"]["warnings"] if "2021-06-15" in one["message"]]


def test_the_page_lists_what_the_last_refresh_changed_by_name(page):
    changes = page.read_text().partition("The largest revisions")[2].partition("</table>")[0]
    rows = [re.findall(">([^<]*)</td>", row)[3:] for row in changes.split("<tr>") if ">Sweden<" in row]
    assert rows
    for measure, before, now in rows:
        assert "_" not in measure
        assert float(now.replace(",", "")) == pytest.approx(1.25 * float(before.replace(",", "")), rel=1e-4)


def test_the_page_holds_no_local_path(providers, tmp_path):
    paths = rf"{providers.parent}/private folder/later/a.txt, /srv/data/b.txt and C:\Data\new\c.txt"
    message = f"See {paths}; 1/2 at https://x.org/y/z."
    sql = f"""
        INSERT INTO meta.finding (run_id, kind, severity, about, source, country, message)
        VALUES (2, 'odd', 'warning', 'data', 'hfd', 'NOR', '{message}')
    """
    write_report(changed_copy(providers, tmp_path, sql), tmp_path / "r.html")
    for text in ((tmp_path / "r.html").read_text(), json.dumps(figures_in(tmp_path / "r.html"))):
        assert "See a.txt, b.txt and c.txt; 1/2 at https://x.org/y/z." in text
        assert providers.parent.name not in text
        assert "private folder" not in text


def test_a_tile_is_rounded_once_and_a_revision_that_is_not_in_use_dates_nothing(providers, tmp_path):
    sql = """
        UPDATE forecast.country SET tfr = 1.4498, tfr_low = 1.0496, tfr_high = 2.05;
        UPDATE report.indicator SET value = 1.15496 WHERE iso3 = 'KOR' AND indicator = 'tfr';
        INSERT INTO core.release (source, country, vintage, is_used) VALUES ('hfd', 'KOR', '2001-01-01', false);
        INSERT INTO meta.dataset SELECT * REPLACE (DATE '2001-01-01' AS vintage) FROM meta.dataset
        WHERE source = 'hfd' AND country = 'KOR'
    """
    write_report(changed_copy(providers, tmp_path, sql), tmp_path / "r.html")
    figures = figures_in(tmp_path / "r.html")
    korea = figures["places"]["KOR"]
    tile = korea["tables"]["current_forecast_tile"]["world_bank"]
    assert (tile["year"], tile["value"], tile["low"], tile["high"]) == ([2014], [1.4], [1.0], [2.1])
    assert [(one[1], one[-1]) for one in korea["latest"] if one[0] == "tfr"] == [(1.155, 1.15)]
    assert korea["credits"]["hfd"]["vintage"] == "2020-06-15"
    assert "2001-01-01" not in json.dumps(figures) + (tmp_path / "r.html").read_text()


def test_the_data_names_measures_and_says_which_headlines_a_warning_touches(providers, tmp_path):
    sql = """
        INSERT INTO meta.finding
            (run_id, kind, severity, about, source, country, first_year, last_year, measure, message)
        VALUES (2, 'unusual_value', 'warning', 'data', 'world_bank', 'NGA', 2004, 2004, 'cbr', 'See SP.POP.TOTL.'),
            (2, 'orders_disagree', 'warning', 'data', 'world_bank', 'NGA', 2002, 2003, 'tfr', 'Earlier years.')
    """
    write_report(changed_copy(providers, tmp_path, sql), tmp_path / "r.html")
    text = the_data(tmp_path / "r.html")
    assert "Total fertility rate 2004 2002 HFD, World Bank 6" in text
    assert "Human Fertility Database HFD" in text
    assert "World Bank crude birth rate SP.DYN.CBRT.IN" in text
    assert re.search(r"usual range. \(\d+\) It touches headline figures of some places: [^.]*crude birth rate", text)
    assert re.search(r"orders [^(]*\(1\) (It touches no headline figure|The figures concerned are left out)", text)
    assert "See “population”." in text


def test_the_data_keeps_groups_apart_and_claims_no_more_than_it_knows(providers, tmp_path):
    sql = """
        UPDATE core.country SET kind = 'aggregate', iso3 = NULL WHERE country = 'NGA';
        UPDATE core.source SET is_confidential = true WHERE source = 'hfd';
        DELETE FROM meta.finding;
        INSERT INTO meta.finding (run_id, kind, severity, about, source, country, measure, message)
        VALUES (2, 'sources_disagree', 'note', 'data', 'world_bank', 'NGA', 'tfr', 'Far apart.'),
            (2, 'unusual_value', 'warning', 'data', 'hfd', 'SWE', 'tfr', 'High.')
    """
    write_report(changed_copy(providers, tmp_path, sql), tmp_path / "r.html")
    text = the_data(tmp_path / "r.html")
    assert "Total fertility rate 2004 2004 World Bank 1 " in text  # Korea alone
    assert "It touches headline figures of some groups, but of no single country or place: total fertility" in text
    assert "cannot say which figures it touches" in text
    assert "are left out. Concerns" not in text and "touches no headline" not in text


def test_outside_the_yearbook_too_births_from_two_releases_give_way(demo_db, tmp_path):
    sql = """
        DELETE FROM report.indicator WHERE iso3 = 'QMA';
        UPDATE period.summary SET mixed_vintages = true WHERE source = 'hfd' AND year = 2000
    """
    write_report(changed_copy(demo_db, tmp_path, sql), tmp_path / "r.html", ["QMA"])
    place = figures_in(tmp_path / "r.html")["places"]["QMA"]
    assert [best_series(place, "births")[year][1] for year in (1999, 2000)] == ["hfd", "hmd"]
    assert best_series(place, "tfr")[2000][1] == "hfd"


def test_statistics_of_a_few_cases_are_left_out(page):
    assert figures_in(page)["rates"] == []


@pytest.mark.slow
def test_the_country_option_takes_common_names(providers, tmp_path):
    arguments = ["report", "--db", str(providers), "-o", str(tmp_path / "r.html")]
    result = CliRunner().invoke(app, [*arguments, "--country", "South Korea", "--country", "UK"])
    assert result.exit_code == 0, result.output
    assert list(figures_in(tmp_path / "r.html")["places"]) == ["KOR", "GBR"]


def test_packing_stops_at_the_room_that_there_is():
    texts = [json.dumps(list(range(start, start + 500))) for start in range(20)]
    packs = packing.first_packs(texts, 5000)
    assert 5000 - len(packs[0]) - 50 < len(",".join(packs)) <= 5000
    entries = [{"name": text} for text in map(packing.packed, texts)]
    assert 2500 < len(packing.packed_json(packing.first_entries(entries, 5000))) <= 5000


def test_the_page_never_overwrites_the_warehouse(providers):
    with pytest.raises(fertility.UsageError, match="name of a warehouse"):
        write_report(providers, providers)


def test_the_headlines_are_the_yearbooks(page, providers):
    places = figures_in(page)["places"]
    with fertility.connect(providers) as connection:
        for name, digits in (("tfr", 3), ("cbr_per_1000", 1), ("mean_age", 2)):
            query = f"SELECT iso3, {name}, {name}_year, {name}_source FROM report.yearbook WHERE {name} IS NOT NULL"
            rows = connection.sql(query).fetchall()
            expected = {iso3: [pytest.approx(value, abs=0.5 / 10**digits), *rest] for iso3, value, *rest in rows}
            assert {key: one[1:4] for key in places for one in places[key]["latest"] if one[0] == name} == expected


def test_a_five_year_period_is_the_headline_only_after_the_last_yearly_figure(providers, tmp_path):
    with fertility.connect(db := shutil.copy(providers, tmp_path / "w.duckdb"), read_only=False) as connection:
        connection.execute("""
            INSERT INTO report.indicator
            SELECT best.* REPLACE (start AS year, 5 AS year_width, 1.0 AS value)
            FROM report.indicator AS best, (VALUES ('KOR', 2005), ('NGA', 1995)) AS period (place, start)
            WHERE iso3 = place AND indicator = 'tfr' AND year = 2004
        """)
    write_report(db, tmp_path / "page.html")
    places = figures_in(tmp_path / "page.html")["places"]
    assert (max(best_series(places["KOR"], "tfr")), min(best_series(places["NGA"], "tfr"))) == (2005, 2002)


def test_births_from_two_releases_put_no_caution_on_the_tfr(providers, tmp_path):
    with fertility.connect(db := shutil.copy(providers, tmp_path / "w.duckdb"), read_only=False) as connection:
        connection.execute("UPDATE period.summary SET caution = ? WHERE country = 'NGA'", [MIXED_VINTAGES])
    write_report(db, tmp_path / "page.html")
    warnings = figures_in(tmp_path / "page.html")["places"]["NGA"]["warnings"]
    assert [one for one in warnings if "tfr" in one["measures"]] == []
