"""The parsers of PC-Axis and JSON-stat files."""

import json
from datetime import date

import pytest

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources import parsing
from fertility.sources.formats import grids_of_any_format
from fertility.sources.mapping import Mapping
from fertility.sources.opening import grids_in
from fertility.sources.reading import File, Options

PX = """CHARSET="ANSI";
CODEPAGE="windows-1250";
LANGUAGE="sl";
TITLE="Živorojeni; po starosti";
TITLE[en]="Live births by age of mother "
"and year";
STUB="starost";
STUB[en]="age of mother";
HEADING="leto";
HEADING[en]="year";
VALUES("starost")="15-19 let","20-24 let",
"25 in več";
VALUES[en]("age of mother")="15-19 years","20-24 years","25-29 years";
VALUES("leto")="2020","2021";
VALUES[en]("year")="2020","2021";
LAST-UPDATED="20220610 10:30";
DATA=
"-" 12
1500 ".."
1234 7;
"""
DATASET = {
    "version": "2.0",
    "class": "dataset",
    "label": "Live births by age of mother and year",
    "updated": "2022-06-10T06:00:00Z",
    "id": ["Alder", "Tid"],
    "size": [3, 2],
    "dimension": {
        "Tid": {"label": "year", "category": {"index": ["2020", "2021"]}},
        "Alder": {
            "label": "age of mother",
            "category": {
                "index": {"c": 2, "a": 0, "b": 1},
                "label": {"b": "20-24 years", "a": "15-19 years", "c": "25-29 years"},
            },
        },
    },
    "value": [0, 12, 1500, None, 1234, 7],
}
SPARSE = DATASET | {"value": {"5": 7, "0": 0, "1": 12, "4": 1234, "2": 1500}, "status": {"3": ":"}}
BUNDLE = {
    "dataset": {key: DATASET[key] for key in ("label", "updated", "value")}
    | {"dimension": DATASET["dimension"] | {"id": DATASET["id"], "size": DATASET["size"]}}
}


def file(content):
    content = json.dumps(content) if isinstance(content, dict) else content
    return File("table", "table", content.encode("cp1250"))


@pytest.mark.parametrize(
    "content",
    [PX, PX.replace("\n", "\r\n"), DATASET, SPARSE, BUNDLE, {"class": "collection", "link": {"item": [DATASET]}}],
    ids=range(6),
)
def test_a_cube_of_births_loads_with_no_mapping(content):
    reading = parsing.parse(file(content), Options(country="SVN"))
    assert reading.frames[raw.Births].sort("age", "year").select("age", "year", "births").rows() == [
        (15, 2020, 0),
        (15, 2021, 12),
        (20, 2020, 1500),
        (20, 2021, None),
        (25, 2020, 1234),
        (25, 2021, 7),
    ]
    assert reading.vintage == date(2022, 6, 10)


def test_a_mapping_chooses_the_language_and_the_codepage_is_followed():
    (table,) = grids_in(file(PX), Mapping(columns={"starost": "age"}))
    assert table.rows[-1] == ["25 in več", "2021", "7"] and table.about.titles == ["Živorojeni; po starosti"]
    assert table.lines[1:] == [18, 18, 19, 19, 20, 20]


def test_two_places_of_one_name_stay_apart():
    text = 'MATRIX="m";STUB="place";VALUES("place")="Nes","Os","Nes";CODES("place")="01","02","03";DATA=1 2 3;'
    assert grids_of_any_format(file(text))[0].below(0).cells["place"].to_list() == ["01 Nes", "Os", "03 Nes"]


def huge_px():
    labels = ",".join(f'"{number}"' for number in range(100))
    stub = ",".join(f'"{name}"' for name in "abcdefgh")
    return f'MATRIX="m";STUB={stub};' + "".join(f'VALUES("{name}")={labels};' for name in "abcdefgh") + "DATA=1;"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PX[:-4], "line 20: DATA has 5 cells where the variables make 6"),
        (PX.replace("7;\n", "7"), "does not end with a semicolon"),
        (PX[:150], "line 7: this is no KEYWORD"),
        (PX.replace("1500", "15o0"), "line 19: DATA has '15o0'"),
        (PX.replace("DATA=", 'KEYS("leto")=VALUES;DATA='), "by KEYS"),
        (huge_px(), "limit of 20,000,000 cells"),
        (SPARSE | {"size": [10**6, 10**6]}, "limit of 20,000,000 cells"),
        (DATASET | {"size": [2, 3]}, "`size` differs"),
        (DATASET | {"value": [1, 2]}, "`value` has 2 cells"),
        (DATASET | {"value": {"6": 1}}, "outside the 6 cells"),
        (DATASET | {"value": [True] * 6}, "not a number"),
        (DATASET | {"id": ["Alder", "Year"]}, "do not fit together"),
    ],
    ids=range(12),
)
def test_a_damaged_or_huge_cube_is_refused(content, cause):
    with pytest.raises(DataError, match=cause):
        parsing.parse(file(content), Options(country="SVN"))


def test_other_json_is_not_ours():
    assert grids_of_any_format(file({"value": [1, 2], "name": "settings"})) == []


@pytest.mark.parametrize(
    ("name", "cells", "first", "total"),
    [
        ("px-samples/1001.px", 504, 0.86, 2303.02),
        ("px-samples/14001.px", 8064, 162743, 2603888),
        ("px-samples/27067.px", 812, None, 10270.97),
        ("px-samples/BEXSTA_windows_1252.px", 7200, 747, 452872),
        ("px-samples/CONTVARIABLE_multiple_languages.px", 18, 62755, 129355),
        ("offices/pxweb/ine_example.px", 10488, 95258, 762064),
    ],
)
def test_real_px_files_give_the_cells_that_pyaxis_finds(data, name, cells, first, total):
    values = grids_of_any_format(File(name, name, data / name))[0].below(0).cells["value"].cast(float)
    assert (len(values), values[0]) == (cells, first)
    assert values.sum() == pytest.approx(total)


def test_sorias_population_gives_its_check_values(data):
    mapping = Mapping(measure="population", year=2005, keep={"municipios": "Total"}, labels={"85 y mas": "85+"})
    path = data / "offices/pxweb/ine_example.px"
    tables = parsing.parse(File(path.name, path.name, path), Options(country="Soria", mapping=mapping)).frames
    people = tables[raw.Population].drop_nulls("population")
    assert (people["population"].sum(), people.filter(age=0)["population"].item()) == (95258, 3773)
