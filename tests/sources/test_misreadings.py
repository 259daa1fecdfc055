"""Tables whose flags, titles, labels or gaps are easily taken for something else. All figures are made up."""

import json
import unicodedata

import pytest
from one_file import read_file

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File, Options


def read(content, **keys):
    options = Options(country="A", mapping=Mapping(**keys) if keys else None)
    return read_file(File("t.csv", "t.csv", content.encode()), options)


def rows(reading, table, *columns):
    return reading.frames[table].drop_nulls(columns[-1]).select(columns).rows() if table in reading.frames else []


def kinds(reading):
    return {note.kind for note in reading.notes}


def cube_with_status(status):
    dimension = {"year": {"category": {"index": ["2020", "2021"]}}}
    cube = {"class": "dataset", "label": "Live births by year", "id": ["year"], "size": [2], "dimension": dimension}
    return json.dumps(cube | {"value": [5, 6], "status": {"0": status}})


@pytest.mark.parametrize(
    ("status", "marks"),
    [
        ("final", []),
        ("def", []),
        ("definition differs", []),
        ("d: definition differs", []),
        ("provisional", ["provisional"]),
        ("provided by the office", []),
        ("(p)", ["provisional"]),
        ("p*", ["provisional"]),
        ("e, p", ["estimated", "provisional"]),
        ("bp: break in time series, provisional", ["break", "provisional"]),
    ],
)
def test_a_flag_in_words_is_not_read_letter_by_letter(status, marks):
    reading = read(cube_with_status(status))
    assert rows(reading, raw.Totals, "value") == [(5,), (6,)]
    assert sorted(rows(reading, raw.Marks, "mark")) == [(mark,) for mark in marks]


@pytest.mark.parametrize(("year", "status"), [("2020", "def"), ("2020", "fin"), ("2020 (p)", "e")])
def test_a_column_of_flags_loses_no_figure(year, status):
    reading = read(f"year,births,status\n{year},5,{status}\n2021,6,p\n")
    assert rows(reading, raw.Totals, "value") == [(5,), (6,)]


@pytest.mark.parametrize("content", [cube_with_status("forecast"), "year,births,status\n2020,5,f\n2021,6,\n"])
def test_a_forecast_is_left_out_with_a_warning(content):
    reading = read(content)
    assert rows(reading, raw.Totals, "year", "value") == [(2021, 6)]
    assert "forecast_left_out" in kinds(reading)


@pytest.mark.parametrize(
    ("title", "item"),
    [
        ("Population by age and year, females", "women"),
        ("Population by age and year\nMales", "men"),
        ("Population by age (males, females)", "population"),
        ("Live births by age of mother (outside marriage)", "nonmarital_births"),
        ("Male births", "male_births"),
        ("Live births by age of mother: first births", "births_1"),
    ],
)
def test_a_title_may_end_by_saying_whom_it_counts(title, item):
    reading = read(f"{title}\n\nage,2020,2021\n15-19,30,20\n20-24,90,80\n", timing="average")
    items = {name for table, frame in reading.frames.items() if table is not raw.Places for name in frame["item"]}
    assert items == {f"{item}_by_age"}


@pytest.mark.parametrize(
    ("title", "message"),
    [
        ("Live births by age, women", "nothing says what"),
        ("Live births by age\nPer cent", "'per cent'"),
    ],
)
def test_a_title_that_casts_doubt_on_births_is_refused(title, message):
    most = 90.5 if "cent" in title else 120.5
    with pytest.raises(DataError, match=message):
        read(f"{title}\n\nage,2020,2021\n15-19,30.1,20.2\n20-24,{most},80.3\n")


@pytest.mark.parametrize("label", ["Both parents foreign", "Total foreign", "All immigrants"])
def test_a_subtotal_among_subgroups_is_not_the_place(label):
    reading = read(f"year,origin,births\n2020,{label},4\n2020,Others,6\n", by=["origin"])
    assert rows(reading, raw.Totals, "country", "value") == [(f"A (origin: {label})", 4), ("A (origin: Others)", 6)]


def test_a_column_that_names_the_childs_sex_is_never_the_mothers():
    reading = read("year,sex of child,births,women\n2020,F,4,90\n")
    assert dict(rows(reading, raw.Totals, "item", "value")) == {"female_births": 4, "women": 90}


def test_a_high_order_counts_though_no_birth_had_the_one_before():
    counts = {1: 40, 2: 30, 3: 10, 4: 10, 5: 6, 6: 3, 8: 1}
    reading = read("year,birth_order,births\n" + "".join(f"2020,{order},{n}\n" for order, n in counts.items()))
    totals = dict(rows(reading, raw.Totals, "item", "value"))
    assert (totals["births"], totals["births_5"]) == (100, 10)


def test_an_extract_of_some_ages_gets_only_its_share_of_the_unknown_ones():
    extract = "Live births by age\nage,2020\n15-19,40\nunknown,200\n"
    assert rows(read(f"{extract}Total,1000\n"), raw.Births, "births") == [(40 * 1000 / 800,)]
    assert rows(read(extract), raw.Births, "births") == [(40,)]


def test_women_under_20_are_questioned_where_they_must_include_children():
    content = "year,age,births,women\n2020,<20,10,{}\n2020,20-24,50,1000\n"
    assert rows(read(content.format(1100)), raw.Population, "age", "women") == [(15, 1100), (20, 1000)]
    with pytest.raises(DataError, match="'<20' are an open group"):
        read(content.format(4000))


def test_labels_may_stand_to_the_right_of_the_figures():
    reading = read(
        "Live births by region, age and year\n\n2021,2020,age,region\n20,30,15-19,North\n81,91,20-24,South\n"
    )
    assert sorted(rows(reading, raw.Births, "country", "age", "births"))[:2] == [("North", 15, 20), ("North", 15, 30)]


@pytest.mark.parametrize(("in_file", "in_mapping"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_an_accent_may_be_stored_as_a_character_of_its_own(in_file, in_mapping):
    content = unicodedata.normalize(in_file, "year,état,births\n2020,né,4\n2020,mort-né,1\n")
    column, label = unicodedata.normalize(in_mapping, "état né").split()
    assert rows(read(content, keep={column: label}), raw.Totals, "value") == [(4,)]


@pytest.mark.parametrize(
    ("title", "corner", "message"),
    [
        ("Age-specific fertility rates by age and year of birth", "age", ": 'year of birth'"),
        ("Live births by age and year of birth of mother", "age", ": 'year of birth of mother'"),
        ("Live births by age and year of marriage", "age", ": 'marriage'"),
        ("Live births by weeks of gestation", "", ": 'weeks gestation'"),
        ("Live births by duration of marriage", "", ": 'duration marriage'"),
        ("Age-specific fertility rates\nper 10,000 women", "age", ": 'per 10 000'"),
    ],
)
def test_a_title_may_say_that_years_ages_or_rates_are_not_what_they_look_like(title, corner, message):
    with pytest.raises(DataError, match=message):
        read(f"{title}\n\n{corner},1990,1991\n20-24,30,20\n25-29,90,80\n")


def test_the_year_of_birth_of_the_child_is_a_calendar_year():
    reading = read("Live births by age and year of birth\n\nage,1990,1991\n20-24,30,20\n")
    assert rows(reading, raw.Births, "year", "births") == [(1990, 30), (1991, 20)]


def test_another_table_below_is_no_part_of_the_first():
    reading = read("Live births by region\nregion,2020\nA,5\nB,7\n\nDeaths by region\nregion,2019\nC,50\nD,70\n")
    assert rows(reading, raw.Totals, "country", "value") == [("A", 5), ("B", 7)]
    assert "total_only" in kinds(reading)


@pytest.mark.parametrize("status", ["(f)", "[f]", "f*", "e,f"])
def test_a_forecast_is_left_out_however_its_flag_is_written(status):
    assert rows(read(cube_with_status(status)), raw.Totals, "year", "value") == [(2021, 6)]


def test_a_title_that_lists_a_total_and_a_part_restricts_nothing():
    reading = read("Live births by year (total, outside marriage)\n\nyear,Total,Outside marriage\n2020,1000,510\n")
    assert dict(rows(reading, raw.Totals, "measure", "value")) == {"births": 1000, "nonmarital_births": 510}


def test_a_sex_above_the_header_heads_only_the_first_section():
    reading = read("Mid-year population by age and sex\nMales\nage,2020,2021\n15-19,10,20\nFemales\n15-19,11,21\n")
    assert rows(reading, raw.Population, "year", "men") == [(2020, 10), (2021, 20)]
    assert rows(reading, raw.Population, "year", "women") == [(2020, 11), (2021, 21)]


@pytest.mark.parametrize(
    ("title", "table", "column", "value"),
    [
        ("Live births by age in five-year intervals", raw.Births, "births", 50),
        ("Live births by age\nPer 1,000 women", raw.Rates, "asfr", 0.05),
        ("Age-specific fertility rates per 1000 by age and year of birth of child", raw.Rates, "asfr", 0.05),
        ('Age-specific fertility rates by age\n"Rates per 1,000 average female population"', raw.Rates, "asfr", 0.05),
    ],
)
def test_harmless_words_in_a_title_do_not_refuse_its_table(title, table, column, value):
    assert rows(read(f"{title}\n\n,2020,2021\n20-24,50,50\n25-29,50,50\n"), table, column) == [(value,)] * 4


def test_births_of_unknown_age_are_spread_though_an_age_beyond_44_is_left_out():
    lines = "".join(f"{age},10,10\n" for age in [*range(14, 48), 49])
    reading = read(f"Live births by age\n\nage,2020,2021\n{lines}unknown,35,35\n")
    assert [births for (births,) in rows(reading, raw.Births, "births")] == pytest.approx([11] * 70)


def test_estimated_births_of_an_own_table_load_under_a_note_about_per_cents():
    reading = read("Births adjusted for 3 per cent under-registration\ncountry,year,births\nA,2020,30.5\nA,2021,90.2\n")
    assert rows(reading, raw.Totals, "value") == [(30.5,), (90.2,)]
