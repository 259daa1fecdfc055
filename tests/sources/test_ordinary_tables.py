"""Tables as offices lay them out, which load with no mapping. Each has 450 births in 2023."""

import json

import polars as pl
import pytest
from one_file import read_file

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources.reading import File, Options
from fertility.sources.suggest.drafting import drafted

BY_SEX = "15-19,50,26,24\n20-24,400,205,195\n"
SEXES = {"male_births_by_age": 231, "female_births_by_age": 219}
ORDERS = {"births_1_by_age": 231, "births_2_by_age": 219}
PLAIN = "Age,2023\n15-19,50\n20-24,400\n"
#: Each table, and the sums of its other items.
TABLES = {
    "sexes of the babies": (f"Live births by sex and age 2023\nAge,Both sexes,Male,Female\n{BY_SEX}", SEXES),
    "sexes under our names": (
        "Live births by sex and age\nYear,Age,Total,Men,Women\n2023,15-19,50,26,24\n2023,20-24,400,205,195\n",
        SEXES,
    ),
    "orders as words": (f"Live births by age and birth order 2023\nAge,Total,1st,2nd and over\n{BY_SEX}", ORDERS),
    "orders as numbers": (f"Live births by age and birth order 2023\nAge,Total,1,2+\n{BY_SEX}", ORDERS),
    "orders under a caption": (f"Live births by age 2023\nAge,Birth order,,\n,Total,1,2+\n{BY_SEX}", ORDERS),
    "shares beside counts": (
        "Live births by age\nAge,2022,,2023,\n,Number,Per cent,Number,Per cent\n15-19,1,50,50,11\n20-24,1,50,400,89\n",
        {},
    ),
    "the office's name": (f"Central Bureau of Statistics\nTable 4: Registered live births by age\n{PLAIN}", {}),
    "women in the title": (
        "Births and female population by age 2023\nAge,Births,Female population\n15-19,50,900\n20-24,400,800\n",
        {"women_by_age": 1700},
    ),
    "births in persons": (
        "Period,Age,Indicator,Unit,Value\n2023,15-19,Live births,Persons,50\n2023,20-24,Live births,Persons,400\n",
        {},
    ),
    "an agency's codes": (
        "DATAFLOW,MEASURE: Measure,AGE: Age,TIME_PERIOD: Time,OBS_VALUE,UNIT_MEASURE: Unit\n"
        "A:B(1.0),1: Births,1519: 15 - 19,2023,50,NUM: Number\nA:B(1.0),1: Births,2024: 20 - 24,2023,400,NUM: Number\n",
        {},
    ),
    "exponents": ("year,age,births\n2023,15-19,5.000E+01\n2023,20-24,4.000e2\n", {}),
    "a series in JSON": (
        json.dumps([{"year": 2023, "data": [{"age": "15-19", "births": 50}, {"age": "20-24", "births": 400}]}]),
        {},
    ),
}


def read(content):
    return read_file(File("t", "t", content.encode()), Options(country="Vale"))


@pytest.mark.parametrize(("content", "others"), TABLES.values(), ids=TABLES)
def test_an_ordinary_table_loads_as_it_is(content, others):
    frames = read(content).frames
    parts = (
        rows for table in (raw.Births, raw.Population) if table in frames for rows in frames[table].group_by("item")
    )
    sums = {item: rows.filter(year=2023)[item.removesuffix("_by_age")].sum() for (item,), rows in parts}
    assert sums == {"births_by_age": 450} | others


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Births in hospital\nYear,Age,Male,Female\n2023,15-19,26,24\n", "babies or people"),
        ("Female births and women by age 2023\nAge,Births,Women\n15-19,24,900\n", "whom or what it counts"),
        (f"H1 live births by age\n{PLAIN}", "title is 'H1"),
        (f"Live births by age\n{PLAIN}Figures in hundreds\n", "in hundreds"),
        ("Live births by age (provisional)\nAge,2022,2023\n15-19,50,50\n", "'provisional'"),
    ],
)
def test_its_doubtful_neighbour_is_a_question(content, words):
    with pytest.raises(DataError, match=words):
        read(content)


@pytest.mark.parametrize(
    "content",
    [f"Live births by age (provisional)\n{PLAIN}", "Live births by age\nAge,2022,2023p\n15-19,50,50\n20-24,400,400\n"],
)
def test_a_title_or_a_heading_can_make_a_year_provisional(content):
    assert read(content).frames[raw.Marks].select("year", "mark").rows() == [(2023, "provisional")]


def test_a_refusal_points_to_a_draft_only_where_a_key_settles_it():
    with pytest.raises(DataError, match="drafts a mapping"):
        read(f"Births to twins by age\n{PLAIN}")
    with pytest.raises(DataError, match=r"by quarter.*months\.$"):
        read("year,births\n2023Q1,5\n2023Q2,6\n")


def test_a_draft_finds_the_column_that_names_the_measure():
    content = b"Statistic,Period,Age,Unit,Value\nBirths,2023,15-19,Number,50\nBirths,2023,20-24,Number,400\n"
    file = File("t", "t", content)
    reading = read_file(file, drafted(file, Options(country="Vale")).trial())
    assert reading.frames[raw.Births].select(pl.col("births").sum()).item() == 450
    assert drafted(file, Options(country="Vale")).trial().mapping.columns == {"Statistic": "measure"}
