"""CDC WONDER, UNdata, Statistics Canada and Our World in Data, in made-up files of their layouts."""

from datetime import date

import pytest
from one_file import read_file

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources.reading import File, Options


def read(content, name="t.txt"):
    return read_file(File(name, name, content.encode()))


def rows(reading, table, *columns):
    return reading.frames[table].drop_nulls(columns[-1]).select(columns).rows()


def wonder(groupings, lines, *query):
    header = ["Notes", *(f"{name}{end}" for name in groupings for end in ("", " Code")), "Births", "Female Population"]
    footer = ["---", "Dataset: Natality, 2016-2022", "Query Parameters:", *query, "---", "Query Date: Feb 3, 2024 1:00"]
    return "\n".join(
        ["\t".join(header), *("\t".join(line.split("|")) for line in lines), *(f'"{one}"' for one in footer), ""]
    )


def test_a_county_is_part_of_its_state_and_the_label_gives_the_age():
    lines = [
        "|Ada County, ID|16001|Under 15 years|15|12|Not Available",
        "|Ada County, ID|16001|15-19 years|15-19|90|5000",
    ]
    reading = read(wonder(["County of Residence", "Age of Mother 9"], lines, "Year: 2020"))
    assert rows(reading, raw.Births, "year", "age", "births") == [(2020, 10, 12), (2020, 15, 90)]
    assert rows(reading, raw.Places, "country", "part_of") == [("Ada County, ID", "Idaho"), ("Idaho", "USA")]
    assert reading.vintage == date(2024, 2, 3)


@pytest.mark.parametrize(
    "content",
    [
        wonder(["State"], ["|Ohio|39|10|900"], "Year: 2020"),
        "Entity\tCode\tYear\tBirths\tBirths (medium projection)\nChad\tTCD\t2020\t10\t\nChad\tTCD\t2024\t\t11\n",
    ],
)
def test_the_order_of_the_columns_does_not_matter(content):
    lines = [line.split("\t") for line in content.splitlines()]
    turned = "".join("\t".join([""] * (len(lines[0]) - len(cells)) + cells[::-1]) + "\n" for cells in lines)
    totals = [read(text).frames[raw.Totals].sort("item") for text in (content, turned)]
    assert totals[0].equals(totals[1]) and totals[1].filter(item="births")["value"].to_list() == [10]


def test_a_total_row_is_the_total_of_its_empty_keys():
    lines = ["|2020|2020|Ohio|39|10|", "|2020|2020|Utah|49|20|", "Total|2020|2020|||30|", "Total|||||30|"]
    assert rows(read(wonder(["Year", "State"], lines)), raw.Totals, "country", "value") == [
        ("Ohio", 10),
        ("Utah", 20),
        ("USA", 30),
    ]
    chosen = read(wonder(["Year", "State"], lines, "States: Ohio (39); Utah (49)"))
    assert rows(chosen, raw.Totals, "country", "value") == [("Ohio", 10), ("Utah", 20)]


@pytest.mark.parametrize(
    ("query", "country"),
    [
        ("Race: All", "USA"),
        ("States: Ohio (39)", "Ohio"),
        ("Race: White", "USA (Race: White)"),
        ("States: Ohio (39); Utah (49)", "USA (States (chosen): Ohio; Utah)"),
        ("Age of Mother 9: 15-19 years; 20-24 years", "USA (Age of Mother 9 (chosen): 15-19 years; 20-24 years)"),
    ],
)
def test_the_births_that_a_query_chose_are_not_all_births(query, country):
    assert rows(read(wonder(["Year"], ["|2020|2020|10|"], query)), raw.Totals, "country", "value") == [(country, 10)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (wonder(["State"], ["|Ohio|39|10|"], "Year: 2019; 2020"), "several years"),
        (wonder(["Year", "Age of Father"], ["|2020|2020|15-19 years|15-19|10|"]), "father"),
        (
            '"Country or Area",Year,Area,"Age of mother","Record Type",Value\nChad,2020,Total,20,Data,5\n',
            "what it counts",
        ),
        ("Entity,Code,Year,Life expectancy\nChad,TCD,2020,50\n", "Our World in Data.*Life expectancy"),
    ],
    ids=lambda _: "",
)
def test_an_export_of_no_use_says_what_it_is(content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_undata_gives_one_series_a_year_and_urban_is_a_subgroup():
    header = "Country or Area,Year,Area,Sex,Age,Record Type,Reliability,Source Year,Value,Value Footnotes\n"
    series = [
        ("Total", "Census - de facto", 2021, 7),
        ("Total", "Estimate - de jure", 2021, 8),
        ("Total", "Estimate - de jure", 2022, 9),
        ("Urban", "Census - de facto", 2021, 3),
    ]
    lines = (
        f"Republic of Korea,2020,{area},Female,20 - 24,{kind},Final figure,{year},{n},\n"
        for area, kind, year, n in series
    )
    reading = read(header + "".join(lines) + "\nfootnoteSeqID,Footnote\n1,Some words\n")
    assert rows(reading, raw.Population, "country", "women") == [
        ("Republic of Korea", 9),
        ("Republic of Korea (Area: Urban)", 3),
    ]
    assert rows(reading, raw.Places, "iso_code") == [("KOR",)]


def test_statistics_canadas_number_tells_a_population_and_its_scalar_the_unit():
    content = (
        "REF_DATE,GEO,DGUID,Gender,Age group,UOM,SCALAR_FACTOR,VECTOR,VALUE,STATUS\n"
        "2020,Canada,x,Women+,20 to 24 years,Persons,thousands,v1,1.5,p\n"
        "2020,Canada,x,Women+,Median age,Years,units,v2,41.5,\n"
    )
    reading = read(content, "17100005.csv")
    assert rows(reading, raw.Population, "country", "timing", "women") == [("Canada", "average", 1500)]
    assert rows(reading, raw.Marks, "mark") == [("provisional",)]


def test_our_world_in_datas_projections_are_left_out_and_its_regions_are_aggregates():
    name = "Fertility rate - Sex: all - Age: all - Variant:"
    reading = read(
        f"Entity,Code,Year,{name} estimates,{name} medium\nChad,TCD,2020,6.1,\nChad,TCD,2024,,6\nAsia,,2020,2,\n"
    )
    assert rows(reading, raw.Totals, "country", "year", "value") == [("TCD", 2020, 6.1), ("Asia", 2020, 2)]
    assert rows(reading, raw.Places, "country", "kind") == [("Asia", "aggregate"), ("TCD", "country")]


@pytest.mark.parametrize("name", ["Co\u0302te d'Ivoire", "Côte\u00a0d'Ivoire"])
def test_a_place_keeps_its_code_however_its_name_is_stored(name):
    assert rows(read(f"Entity,Code,Year,Fertility rate\n{name},CIV,2020,4.5\n"), raw.Totals, "country") == [("CIV",)]


@pytest.mark.parametrize(
    ("groupings", "lines", "query", "expected"),
    [
        (
            ["Year", "County"],
            ["|2020|2020|Ada County, ID|16001|10|", "Total|2020|2020|||10|"],
            "States: Idaho (16)",
            "Ada County, ID",
        ),
        (
            ["Year", "State"],
            ["|2020|2020|Idaho|16|10|"],
            "States: Ada County, ID (16001)",
            "Idaho (States (chosen): Ada County, ID)",
        ),
    ],
)
def test_the_births_of_chosen_places_are_not_those_of_a_larger_one(groupings, lines, query, expected):
    assert rows(read(wonder(groupings, lines, query)), raw.Totals, "country", "value") == [(expected, 10)]


def test_wonders_sex_is_always_the_childs():
    reading = read(wonder(["Year"], ["|2020|2020|10|Not Available"], "Gender: Female"))
    assert rows(reading, raw.Totals, "item", "value") == [("female_births", 10)]


PUBLISHERS = {
    "own": wonder(["Year", "State"], ["|2020|2020|Georgia|13|10|"]),
    "undata": "Country or Area,Year,Sex,Age of mother,Record Type,Value\nGeorgia,2020,Both Sexes,Total,Data,5\n",
    "statistics_canada": "REF_DATE,GEO,Characteristics,SCALAR_FACTOR,VALUE\n2020,Canada,Live births,units,7\n",
    "owid": "Entity,Code,Year,Fertility rate\nUnited States,USA,2020,1.6\n",
}


@pytest.mark.parametrize(("source", "content"), PUBLISHERS.items(), ids=PUBLISHERS)
def test_publishers_share_a_source_only_where_the_user_names_it(source, content):
    assert rows(read(content), raw.Totals, "source") == [(source,)]
    named = read_file(File("t.txt", "t.txt", content.encode()), Options(source="office"))
    assert rows(named, raw.Totals, "source") == [("office",)]


def test_a_chart_that_is_also_an_own_table_stays_one():
    assert rows(read("Entity,Code,Year,Population\nChad,TCD,2020,5\n"), raw.Totals, "source", "country") == [
        ("own", "TCD")
    ]
