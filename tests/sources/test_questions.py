"""Tables that could be misread: each is read rightly, or asked about with a draft whose key settles it.

Vale has 3,000 births and 10,000 women in each age group, and so a TFR of 1.5.
"""

import json
import tomllib
from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from one_file import read_file

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources import parsing, table_files
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File, Options
from fertility.sources.suggest.drafting import drafted

BIRTHS = {"15-19": 50, "20-24": 400, "25-29": 900, "30-34": 1000, "35-39": 500, "40-44": 140, "45-49": 10}
BY_AGE = "".join(f"{age},{count}\n" for age, count in BIRTHS.items())
OWN = "year,age,births,women\n" + "".join(f"2023,{age},{count},10000\n" for age, count in BIRTHS.items())
ACROSS = f"Live births by age of mother\nYear,{','.join(BIRTHS)}\n2022,{','.join(map(str, BIRTHS.values()))}\n"
SDMX = "DATAFLOW,REF_AREA,AGE,SEX,TIME_PERIOD,OBS_VALUE,UNIT_MULT,OBS_STATUS\n"


def saved(content):
    return File("t.csv", "t.csv", content.encode())


def read(content, **keys):
    return read_file(saved(content), Options(country="Vale", mapping=Mapping(**keys) if keys else None))


def rows(reading, table, *columns):
    return reading.frames[table].drop_nulls(columns[-1]).select(columns).rows()


def total(reading, name, year=2023):
    table = {"births": raw.Births, "women": raw.Population, "asfr": raw.Rates}[name]
    return reading.frames[table].filter(year=year)[name].sum()


CASES = {
    "subgroup": (f'"Live births by age, foreign mothers"\nage,2023\n{BY_AGE}', "'foreign'", {"measure": "births"}),
    "half a year": (f"Live births by age\nJanuary to June\nage,2023\n{BY_AGE}", "June", {"measure": "births"}),
    "another axis": (f"Live births by BMI of mother\n,2023\n{BY_AGE}", "'bmi'", {"measure": "births"}),
    "note above": (f"Live births by age\nNote: in hospital\nage,2023\n{BY_AGE}", "hospital", {"measure": "births"}),
    "year to March": (f"Live births by age (Annual-Mar)\nage,2023\n{BY_AGE}", "March", {"year_ends": 3}),
    "split year": (OWN.replace("2023", "2022/23"), "2022/23", {"year_ends": 6}),
    "odd cell": (ACROSS + "2023,50,400,900,1000,500,150,<5\n", "line 4.*'<5'", {"missing": ["<5"]}),
    "mangled age": (
        ACROSS.replace("15-19", "19-Oct").replace("2022", "2023"),
        "'19-Oct'",
        {"labels": {"19-Oct": "10-19"}},
    ),
    "code for an age": (OWN.replace("45-49,10,10000", "99,10,"), "line 8.*'99'", {"labels": {"99": "unknown"}}),
    "open group": (OWN.replace("45-49", "45+"), "line 8.*open group", {"labels": {"45+": "45-49"}}),
    "sums below": (
        f"Live births by age\nage,2023\n{BY_AGE}Source: Office\n15-29,1350\n",
        "line 10.*last_line",
        {"last_line": 9},
    ),
}


@pytest.mark.parametrize(("content", "words", "keys"), CASES.values(), ids=CASES)
def test_a_question_names_its_cause_and_its_draft_has_the_key(content, words, keys):
    with pytest.raises(DataError, match=words):
        read(content)
    lines = drafted(saved(content), Options(country="Vale")).toml("t.csv")
    (draft,) = tomllib.loads("\n".join(line.removeprefix("# ") for line in lines))["input"]
    assert keys.keys() <= draft.keys()
    assert total(read(content, **keys), "births") == pytest.approx(3000)


def test_a_point_among_whole_counts_is_a_question():
    content = OWN.replace(",1000,", ",1.15,")
    with pytest.raises(DataError, match=r"line 5: births is 1\.15 among whole counts"):
        read(content)
    assert total(read(content, decimal="."), "births") == 2001.15


def test_rates_need_a_unit():
    content = "Age-specific fertility rates by age\nage,2023\n" + "".join(f"{a},{n / 2}\n" for a, n in BIRTHS.items())
    with pytest.raises(DataError, match="per woman or per 1,000"):
        read(content)
    assert 5 * total(read(content, measure="asfr_per_1000", scale=0.2), "asfr") == pytest.approx(1.5)


def test_people_need_a_day():
    content = "Female population by age\nage,2022\n15-19,9700\n"
    with pytest.raises(DataError, match="which day"):
        read(content)
    dated = content.replace("by age", "by age on 31 December")
    for reading in (read(content, timing="end"), read(dated), read(dated, measure="women")):
        assert rows(reading, raw.Population, "year", "timing", "women") == [(2023, "start", 9700)]


def test_a_unit_line_is_understood_unless_the_user_has_named_another_unit():
    content = 'Female population by age on 1 July\n"Unit: 1,000 persons"\nage,2023\n15-19,10\n'
    assert total(read(content), "women") == total(read(content, measure="women", scale=1000), "women") == 10_000
    with pytest.raises(DataError, match="1,000 persons"):
        read(content, measure="women")


def test_one_column_in_thousands_is_settled_by_its_name():
    content = "Births and women (women in thousands)\n" + OWN.replace("10000", "10")
    assert "columns" in "".join(drafted(saved(content), Options(country="Vale")).toml("t.csv"))
    reading = read(content, columns={"women": "women (thousands)"})
    assert (total(reading, "births"), total(reading, "women")) == (3000, 70_000)


@pytest.mark.parametrize("lines", ["Table 3.1\nSource: Office", "Extracted on 3 May 2024", "Vale", '"Sweden, 2023"'])
def test_a_number_a_source_a_date_and_a_place_change_nothing(lines):
    assert total(read(f"Live births by age of mother\n{lines}\n\nage,2023\n{BY_AGE}"), "births") == 3000


def test_a_footnote_makes_no_other_year_or_place():
    reading = read("Live births by region\nRegion,2022,2023 1)\nVale 2),5,6\n")
    assert rows(reading, raw.Totals, "country", "year", "value") == [("Vale", 2022, 5), ("Vale", 2023, 6)]


def test_a_second_spelling_is_a_slip_unless_both_places_have_the_same_rows():
    content = "Live births by region and age\nRegion,Age,2023\nKent,15-19,5\nKENT,{},6\n"
    assert rows(read(content.format("15-19")), raw.Births, "country", "births") == [("Kent", 5), ("KENT", 6)]
    with pytest.raises(DataError, match="Spell it one way"):
        read(content.format("20-24"))


def test_a_date_among_plain_years_is_no_month():
    assert rows(read("year,births\n2019,5\n2020-01-01,6\n"), raw.Totals, "year", "value") == [(2019, 5), (2020, 6)]
    with pytest.raises(DataError, match=r"line 3.*among plain years"):
        read("year,births\n2019,5\n1905-07-12,6\n")


@pytest.mark.parametrize(("first", "parts"), [(1550, []), (7300, [("Lehigh", "Lebanon"), ("Luzerne", "Lebanon")])])
def test_a_place_named_like_a_country_holds_the_others_only_if_its_figures_do(first, parts):
    content = f"Live births by county\nCounty,2023\nLebanon,{first}\nLehigh,4100\nLuzerne,3200\n"
    reading = read_file(saved(content))
    assert rows(reading, raw.Places, "country", "part_of") == parts
    assert len(rows(reading, raw.Places, "iso_code")) == bool(parts)


def test_marks_beside_the_figures_are_their_flags():
    reading = read("Tabelle: 12612-0005\nLebendgeborene: Deutschland, Jahre;;;;\n;2021;;2022;\n15-19;9;e;8;p\n")
    assert rows(reading, raw.Marks, "year", "mark") == [(2022, "provisional")]


def test_sdmx_codes_and_multipliers_have_their_standard_meaning():
    cells = {"Y_LT20,_T": "1,3,A", "Y20T39,_T": "1900,0,P", "Y_GE40,_T": "1,2,A", "_T,_T": "3,3,A", "_T,F": "14,2,A"}
    content = SDMX + "".join(f"A:B(1.0),VA,{codes},2023,{cell}\n" for codes, cell in cells.items())
    reading = read(content, measure="births")
    assert rows(reading, raw.Births, "age", "births") == [(15, 1000), (20, 1900), (40, 100)]
    assert dict(rows(reading, raw.Totals, "item", "value")) == {"births": 3000, "female_births": 1400}
    assert set(rows(reading, raw.Marks, "mark")) == {("provisional",)}


def test_the_sexes_below_a_population_are_its_parts():
    content = "Item,2023.06\nPopulation (Person),30\nMale (Person),14\nFemale (Person),16\n"
    assert dict(rows(read(content), raw.Totals, "item", "value")) == {"population": 30, "men": 14, "women": 16}


@pytest.mark.parametrize("last", ["2+", "2"])
def test_an_absent_order_is_reported_with_the_key_for_it(last):
    content = f"year,age,birth_order,births\n2023,15-19,1,25\n2023,20-24,1,200\n2023,20-24,{last},100\n"
    assert any("absent_is_zero" in note.message for note in read(content).notes)
    assert total(read(content, absent_is_zero=True), "births") == 325


def test_a_birth_of_unknown_age_and_order_counts_among_the_orders():
    cells = {"15-29": (30, 10, 0), "30-44": (20, 39, 0), "unknown": (0, 0, 1)}
    lines = (f"2023,{age},{order},{n}\n" for age in cells for order, n in zip((1, "2+", "?"), cells[age], strict=True))
    births = read("year,age,birth_order,births\n" + "".join(lines)).frames[raw.Births]
    assert births["births_1"].sum() + births["births_2"].sum() == pytest.approx(100) == births["births"].sum()
    assert births["births_1"].sum() == pytest.approx(50 + 50 / 99)


def test_a_year_in_which_most_ages_are_unknown_is_marked():
    reading = read(OWN + "2023,unknown,3001,\n")
    assert set(rows(reading, raw.Marks, "mark")) == {("mostly_unknown_age",)}


def test_sum_adds_the_rows_that_differ_in_ignored_columns_but_never_their_total():
    content = "year,age,ward,births\n2023,20,a,3\n2023,20,b,3\n2023,21,a,4\n2023,21,b,..\n"
    with pytest.raises(DataError, match="sum = true"):
        read(content, columns={"ward": "ignore"})
    births = read(content, columns={"ward": "ignore"}, sum=True).frames[raw.Births]
    assert births.select("age", "births").rows() == [(20, 6), (21, None)]
    with pytest.raises(DataError, match="line 6: sum would add the 'Total'"):
        read(content + "2023,20,Total,6\n", columns={"ward": "ignore"}, sum=True)


def test_other_years_than_calendar_ones_have_a_source_and_a_mark_of_their_own():
    reading = read("year,births\n2017/18,5\n", year_ends=3)
    assert rows(reading, raw.Totals, "source", "year", "value") == [("own_year_to_march", 2018, 5)]
    assert rows(reading, raw.Marks, "mark") == [("not_calendar_year",)]


def test_a_year_that_has_not_begun_is_a_projection_or_a_slip():
    content = f"year,births\n2020,5\n{date.today().year + 1},6\n"
    with pytest.raises(DataError, match=r"line 3.*has not begun"):
        read(content)
    assert set(read(content, projection=True).frames[raw.Totals]["source"]) == {"own_projection"}


def test_a_place_that_moves_has_its_latest_parent_and_two_of_one_name_are_refused():
    content = "country,part_of,year,births\nA,South,2021,5\nA,North,2020,5\n"
    assert rows(read(content), raw.Places, "part_of") == [("South",)]
    with pytest.raises(DataError, match="part_of both"):
        read(content.replace("2021", "2020"))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (OWN + "Total,,3000,\nNote,,1,\n", {}),
        ("Births by region\nRegion,Sex,2022,,2023,\nA,Boys,5,p,-,\n,Girls,4,,3,e\n", {"zero": ["-"]}),
        ("year,school,births\n2020,Total,10\n2020,low,4\n", {"by": ["school"], "part_of": "SWE"}),
    ],
)
def test_a_stored_mapping_gives_the_same_reading_with_no_suggestion(content, keys, monkeypatch):
    options = Options(country="Vale", mapping=Mapping(**keys))
    first = parsing.parse(saved(content), options)
    monkeypatch.delattr(table_files, "suggest")
    again = parsing.parse(replace(saved(content), stored_mapping=first.mapping), options)
    assert (again.notes, json.loads(again.mapping)) == (first.notes, json.loads(first.mapping))
    assert {table: rows.rows() for table, rows in again.frames.items()} == {
        table: rows.rows() for table, rows in first.frames.items()
    }


def test_each_part_of_a_file_keeps_its_own_stored_mapping():
    content = saved("year,kind,births\n2020,a,1\n2020,b,2\n")
    parts = [Options(country=kind, mapping=Mapping(keep={"kind": kind})) for kind in "ab"]
    again = parsing.parse_parts(replace(content, stored_mapping=parsing.parse_parts(content, parts).mapping), parts)
    assert again.frames[raw.Totals].select(pl.col("country").cast(pl.String), "value").rows() == [("a", 1), ("b", 2)]
