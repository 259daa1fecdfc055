"""Tables as offices lay them out, and the keys of a mapping. All figures are made up."""

import pytest
from one_file import read_file
from workbooks import workbook

from fertility.schemas import raw
from fertility.schemas.errors import DataError, UsageError
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File, Options
from fertility.sources.suggest.finding import looks_like_table


def saved(content, named=True):
    return File("t.csv", "t.csv", content.encode() if isinstance(content, str) else content, named)


def read(content, named=True, country="A", **keys):
    return read_file(saved(content, named), Options(country=country, mapping=Mapping(**keys) if keys else None))


def rows(reading, table, *columns, **where):
    frame = reading.frames[table]
    return (frame.filter(**where) if where else frame).drop_nulls(columns[-1]).select(columns).rows()


def totals(reading):
    return dict(rows(reading, raw.Totals, "item", "value"))


def said(reading, kind):
    return " ".join(note.message for note in reading.notes if note.kind == kind)


@pytest.mark.parametrize(
    "content",
    [
        '"Live births by age of mother and year"\n\n"age";"2020";"2021"\n"15-19 years";30;20\n"20-24 years";90;80\n',
        "Table 2: Births by age\n\nYear,15-19,20-24\n2021,20,80\n2020,30,90\n\nSource: Office\n",
        "Births by age\nYear,Age of mother\n\n,Under,20 to\n,20,24 years\n,Numbers\n2020,30,90\n2021,20,80\n",
        ",2020,2020,2021,2021\nitem,15-19,20-24,15-19,20-24\nLive births,30,90,20,80\n",
        "Births by age and sex\nage,2020 Boys,2020 Girls,2021 Boys,2021 Girls\n15-19,16,14,9,11\n20-24,45,45,40,40\n",
        "Births (thousands) by age\nage;2020;2021\n15-19;0,03;0,02\n20-24;0,09;0,08\n",
        "Jahr;Alter;Lebendgeborene\n2020;15 bis 19;30\n2020;20 bis unter 25;90\n2021;15 bis 19;20\n2021;20 bis 24;80\n",
        workbook(
            s=[["Levande födda efter ålder och år"], [], [None, 2020, 2021], ["15-19 år", 30, 20], ["20-24 år", 90, 80]]
        ),
    ],
    ids=lambda _: "",
)
def test_a_table_that_says_what_it_holds_needs_no_mapping(content):
    found = sorted(rows(read(content), raw.Births, "year", "age", "age_width", "births"))
    assert found == [(2020, 15, 5, 30), (2020, 20, 5, 90), (2021, 15, 5, 20), (2021, 20, 5, 80)]


@pytest.mark.parametrize(
    ("title", "message"),
    [
        ("Deaths by age", "nothing says what"),
        ("Stillbirths by age", "nothing says what"),
        ("Births by age, percent", "could change"),
        ("Births to foreign mothers by age", "nothing says what"),
        ("Births and birth rates by age", "nothing says what"),
        ("Population projections by age", "nothing says what"),
        ("Live births by age of father", "could change.*: 'father'"),
    ],
)
def test_a_title_that_says_something_else_is_not_read_as_births(title, message):
    with pytest.raises(DataError, match=f"{message}.*{title}|{title}.*{message}"):
        read(f"{title}\n\nage,2020,2021\n15-19,30,20\n20-24,90,80\n")


def test_a_mapping_reads_any_language():
    content = "okres;rok;věk;pohlaví;počet\nA;2020;do 19;chlapci;3\nA;2020;do 19;dívky;–\nA;2020;20-24;chlapci;tajné\n"
    reading = read(
        content,
        columns={"okres": "country", "rok": "year", "věk": "age", "pohlaví": "sex", "počet": "value"},
        labels={"do 19": "<20", "chlapci": "male", "dívky": "female"},
        measure="births",
        zero=["–"],
        missing=["tajné"],
        scale=10,
        part_of="CZE",
    )
    assert reading.frames[raw.Births].filter(item="births_by_age").select("age", "births").rows() == [
        (15, 30),
        (20, None),
    ]
    assert rows(reading, raw.Places, "country", "part_of") == [("A", "CZE")]


def test_sheet_header_and_year_choose_the_table():
    book = workbook(a=[["year", "births"], [2000, 1]], b=[["x", 5], ["Alter", "Zahl"], ["15-19", 7]])
    reading = read(book, sheet="B", header=2, year=2019, columns={"Zahl": "women"})
    assert rows(reading, raw.Population, "year", "age", "women") == [(2019, 15, 7)]
    assert raw.Totals not in reading.frames


BY_SCHOOL = "country,year,school,births\nT,2020,Total,10\nT,2020,low,4\nT,2020,high,6\n"


def test_subgroups_are_populations_and_their_total_is_the_place():
    reading = read(BY_SCHOOL, by=["school"])
    assert rows(reading, raw.Totals, "country", "value") == [("T", 10), ("T (school: low)", 4), ("T (school: high)", 6)]
    assert rows(reading, raw.Subgroups, "country", "dimension", "place", "value")[0] == (
        "T (school: low)",
        "school",
        "T",
        "low",
    )
    assert rows(reading, raw.Places, "part_of") == [("T",), ("T",)]


def test_without_by_only_the_total_is_read_and_keep_chooses_another():
    assert totals(reading := read(BY_SCHOOL)) == {"births": 10}
    assert 'by = ["school"]' in said(reading, "total_only")
    assert totals(read(BY_SCHOOL, keep={"school": "low"})) == {"births": 4}


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("country,year,citizenship,births\nT,2020,foreign,4\n", {}, "'citizenship' holds 'foreign'.* by = "),
        ("Births by origin and year\nbirthplace,2020,2021\nabroad,4,5\n", {}, "'birthplace' holds 'abroad'"),
        ("Births by age\nage,2020,2021\nIn hospital\n15-19,4,5\n", {"timing": "end"}, "'section' holds 'In hospital'"),
        (BY_SCHOOL, {"by": ["shcool"]}, "by names the column 'shcool'.*'school'"),
        (BY_SCHOOL, {"keep": {"school": "middle"}}, "keep leaves no rows"),
        (BY_SCHOOL, {"header": 9}, "line 9: header names this line"),
        (workbook(a=[["year", "births"], [2000, 1]]), {"sheet": "b"}, "no sheet 'b', but 'a'"),
        ("year,sex,births\n2020,1,5\n2020,2,4\n", {}, "line 2: column sex has '1'.* labels"),
        ("year,births\n2006_2008,5\n", {}, 'several.*"2006_2008" = 2007'),
        ("year,births\n2010-11,5\n2011-12,6\n", {}, "not a calendar year"),
        ("year,births\n2020Q1,5\n", {}, "by quarter"),
        ("Mean age of the mother,\nYear,All births\n2019,29.4\n2020,29.6\n", {}, "no counts"),
        ("Population on 1 July by age\nage,2020,2080\n0-4,5,6\n", {}, "projection"),
        ("Age-specific fertility rates\nage,2020,2021\n45-49,0.5,0.6\n", {}, "per woman or per 1,000"),
    ],
    ids=lambda _: "",
)
def test_what_could_be_misread_is_refused(content, keys, message):
    with pytest.raises(DataError, match=message):
        read(content, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"measure": "babies"},
        {"columns": {"a": "town"}},
        {"header": 0},
        {"header": []},
        {"scale": 0},
        {"year": 20},
        {"timing": "mid"},
        {"zero": ["-"], "missing": ["-"]},
    ],
)
def test_a_mapping_checks_its_values(keys):
    with pytest.raises(UsageError, match=next(iter(keys))):
        Mapping(**keys)


def test_sex_is_the_childs_beside_births_and_the_persons_beside_a_population():
    assert totals(read("year,sex,births\n2020,M,6\n2020,F,5\n")) == {"male_births": 6, "female_births": 5, "births": 11}
    assert totals(read("year,sex,population\n2020,Female,9\n")) == {"women": 9}
    assert totals(read("year,sex,births,women\n2020,F,1,9\n")) == {"births": 1, "women": 9}
    assert totals(read("year,sex,births,population\n2020,F,1,9\n2020,M,,8\n")) == {"births": 1, "women": 9, "men": 8}


def test_bare_sexes_are_a_question_until_a_measure_says_whose_they_are():
    content = "Year;Male;Female;Total\n2020;6;5;11\n"
    with pytest.raises(DataError, match="babies or people"):
        read(content)
    assert totals(read(content, measure="population")) == {"men": 6, "women": 5, "population": 11}
    expected = {"male_births": 6, "female_births": 5, "births": 11}
    assert totals(read(content, measure="births")) == totals(read(f"Live births by sex\n{content}")) == expected


def test_a_heading_over_two_columns_is_not_that_of_the_first():
    content = "Year,Births,\n,Male,Female\n2020,6,5\n"
    assert totals(read(content)) == {"male_births": 6, "female_births": 5, "births": 11}


def test_months_stay_months():
    for content in ("year,month,births\n2020,3,31\n", "year,births\n2020M03,31\n", "year,births\n2020-03-01,31\n"):
        reading = read(content)
        assert rows(reading, raw.Monthly, "year", "month", "births") == [(2020, 3, 31)]
        assert raw.Totals not in reading.frames


def test_twelve_months_by_age_make_a_year_and_eleven_do_not():
    months = [(year, month) for year, count in ((2020, 12), (2021, 11)) for month in range(1, count + 1)]
    content = "year,month,age,births\n" + "".join(f"{y},{m},<30,2\n{y},{m},30+,1\n" for y, m in months)
    reading = read(content)
    assert rows(reading, raw.Births, "year", "births") == [(2020, 24), (2020, 12)]
    assert [births for (births,) in rows(reading, raw.Monthly, "births")] == [3] * 23


def test_a_population_of_31_december_starts_the_next_year():
    content = "year,age,women\n2020,20,7\n2020,Total,100\n2021,Total,110\n"
    reading = read(content, timing="end")
    assert rows(reading, raw.Population, "year", "timing", "age", "women") == [(2021, "start", 20, 7)]
    assert rows(reading, raw.Totals, "year", "value") == [(2021, 105)]
    assert rows(read(content, timing="start"), raw.Totals, "year", "value") == [(2020, 105)]


def test_ages_reached_have_their_cohort():
    reading = read("year,age,births,women\n2020,30,5,50\n", age="reached")
    assert rows(reading, raw.Births, "shape", "cohort", "births") == [("age_reached", 1990, 5)]
    assert rows(reading, raw.Exposure, "shape", "cohort", "exposure") == [("age_reached", 1990, 50)]


def test_single_ages_beside_their_groups_are_taken_once():
    ages = {**dict.fromkeys(range(15, 20), 100), "15-19": 500, 20: 90, 21: "..", "20-24": 700, "Total": 1200}
    content = "Births by age\nage,2020\n" + "".join(f"{age},{count}\n" for age, count in ages.items())
    assert rows(read(content), raw.Births, "age", "age_width", "births") == [
        *((age, 1, 100) for age in range(15, 20)),
        (20, 5, 700),
    ]


def test_high_orders_are_added_up_and_unknown_ones_spread():
    counts = {"1": 40, "2": 30, "3": 10, "4": 10, "5": 6, "6+": 4, "unknown": 100}
    found = totals(read("year,birth_order,births\n" + "".join(f"2020,{one},{n}\n" for one, n in counts.items())))
    assert found == {"births": 200, "births_1": 80, "births_2": 60, "births_3": 20, "births_4": 20, "births_5": 20}


def test_an_open_order_below_the_fifth_is_marked():
    reading = read("year,age,births_1,births_2,Births 3+\n2020,20-24,5,3,2\n")
    assert rows(reading, raw.Births, "open_order", "births_3") == [(3, 2)]


def test_flags_mark_the_year_and_marks_are_unknown():
    reading = read("year,age,births\n2020,20-24,5 bp\n2020,25-29,Suppressed\n2021 (p),20-24,6\n2022,20-24,7\n")
    assert reading.frames[raw.Births]["births"].to_list() == [5, None, 6, 7]
    assert sorted(rows(reading, raw.Marks, "year", "mark")) == [
        (2020, "break"),
        (2020, "provisional"),
        (2021, "provisional"),
    ]


def test_a_dash_is_unknown_and_an_absent_row_absent_until_the_mapping_says_nil():
    content = "country,year,age,births\nA,2020,15-19,-\nA,2020,20-24,5\nB,2020,20-24,4\n"
    assert "zero" in said(read(content), "missing_value")
    found = rows(read(content, zero=["-"], absent_is_zero=True), raw.Births, "country", "age", "births")
    assert found == [("A", 15, 0), ("A", 20, 5), ("B", 15, 0), ("B", 20, 4)]


def test_a_date_stands_for_its_year_and_dates_a_population():
    assert rows(read("year,births,women\n2020-01-01,1,9\n"), raw.Totals, "year", "value") == [(2020, 1), (2020, 9)]
    assert rows(read("year,age,women\n2020-12-31,20,9\n"), raw.Population, "year", "timing") == [(2021, "start")]


def test_a_column_called_area_or_region_makes_no_country():
    reading = read("Country or Area,Year,Area,births\nFinland,2020,Total,4\n", country=None)
    assert rows(reading, raw.Places, "country", "iso_code") == [("Finland", "FIN")]
    with pytest.raises(DataError, match="--country"):
        read("Year,Area,births\n2020,Total,4\n", country=None)
    regions = "region,year,births\n" + "".join(f"{code},2020,1\n" for code in ("AND", "CAN", "MUR", "GAL"))
    assert rows(read(regions), raw.Places, "iso_code") == []


def test_the_total_of_an_offices_regions_is_the_country():
    reading = read("Births by region\nregion,2020,2021\nTotal,5,6\nGeorgia,2,3\n", country="USA")
    assert rows(reading, raw.Places, "country", "iso_code") == [("USA", "USA")]
    assert rows(reading, raw.Places, "country", "part_of") == [("Georgia", "USA")]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("year,births\n2019,29.4\n2020,29.6\n", "mean ages"),
        ("year,age,births,women\n2020,20-24,900,10\n", "900 births to 10 women"),
        ("country,year,births (thousands)\nSWE,2020,118000\n", "no country has so many"),
    ],
)
def test_figures_that_cannot_be_what_their_header_says_are_questioned(content, words):
    with pytest.raises(DataError, match=words):
        read(content)


def test_an_impossible_published_figure_is_left_out():
    reading = read("year,births,tfr\n2020,9,55\n")
    assert totals(reading) == {"births": 9} and "cannot be" in said(reading, "impossible_value")


def test_mean_parity_is_given_or_comes_from_the_children_ever_born():
    given = read("year,age,mean_parity\n2020,20-24,1.5\n2020,25-29,2.5\n")
    counted = read("year,age,women,children_ever_born\n2020,20-24,100,150\n2020,25-29,200,500\n")
    for reading in (given, counted):
        assert rows(reading, raw.MeanParity, "age", "mean_parity") == [(20, 1.5), (25, 2.5)]


def test_the_determinants_by_age_are_fractions():
    reading = read("year,age,sexually_exposed,stover_abortion_index\n2020,20-24,45%,0.9\n")
    assert rows(reading, raw.Determinants, "age", "sexually_exposed") == [(20, 0.45)]
    assert totals(reading) == {"stover_abortion_index": 0.9}


def test_in_a_folder_a_table_that_needs_a_mapping_is_reported_or_can_be_named():
    reading = read("Live births by age of father\n\nage,2020,2021\n15-19,30,20\n", named=False)
    assert not reading.frames and "fertility inspect" in said(reading, "not_loaded")
    assert read(foreign := "věk;2020;2021\n15;3;4\n", named=False) is None
    assert looks_like_table(saved(foreign)) and not looks_like_table(saved("Dear all,\nsee the files, 3 in all.\n"))


@pytest.mark.parametrize(
    "content",
    [
        '"06990: Live births, by age, contents and year"\n\n"age";"contents";"2020"\n"20-24 years";"Live births";7\n',
        '"12dq -- Live births by Year, Age of mother and Information"\n\n"Year","Age of mother","Live births"\n'
        '"2020","20 - 24",7\n',
        workbook(
            s=[
                ["Live births by age and year"],
                [],
                [None, None, 2020],
                [20, "20-24 years", 7],
                [25, "25-29 years", ".."],
            ]
        ),
    ],
    ids=lambda _: "",
)
def test_pxwebs_table_numbers_and_codes_are_passed_over(content):
    assert rows(read(content), raw.Births, "year", "age", "age_width", "births") == [(2020, 20, 5, 7)]


def test_a_code_that_a_mapping_gives_is_a_country_where_a_regions_own_is_not():
    content = "region,year,births\nAND,2020,1\nGAL,2020,2\nAll Spain,2020,9\n"
    assert rows(read(content, country=None, zero=["-"]), raw.Places, "iso_code") == []
    reading = read(content.replace("AND", "CAT"), country=None, labels={"All Spain": "ESP"})
    assert rows(reading, raw.Places, "country", "part_of") == [("CAT", "ESP"), ("GAL", "ESP")]


@pytest.mark.parametrize(
    "table",
    [
        [["source", "country", "iso3", "year", "births"], ["hfd", "SWE", "SWE", 2020, 5]],
        [["iso3", "year", "indicator", "source", "value"], ["SWE", 2020, "tfr", "hfd", 1.5]],
    ],
)
def test_our_own_exports_in_a_folder_do_not_come_back_as_data(table):
    text = "".join(",".join(map(str, row)) + "\n" for row in table)
    assert read(text, named=False) is read(workbook(a=table), named=False) is None


def test_a_measure_overrules_the_name_of_the_only_column_of_figures():
    reading = read("Year,Age Group,Number of Births\n2020,85 y mas,4\n", measure="nonmarital_births")
    assert rows(reading, raw.Marital, "start", "is_open", "nonmarital_births") == [(85, True, 4)]
    assert raw.Births not in reading.frames
