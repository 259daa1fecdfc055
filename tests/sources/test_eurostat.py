"""Eurostat's layouts and datasets, on invented files and on real ones."""

import csv
import gzip
from datetime import date
from itertools import product

import eurostat_files as make
import polars as pl
import pytest
from eurostat_files import AGES, rates, tsv
from pipeline import computed

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources import parsing
from fertility.sources.mapping import Mapping
from fertility.sources.opening import grids_in
from fertility.sources.reading import File, Options

FRATE = "estat_demo_frate.tsv"


def read(name, content, **mapping):
    return parsing.parse(File(name, name, content), Options(mapping=Mapping(**mapping) if mapping else None))


def one(frame, column, **where):
    return frame.filter(**where)[column].drop_nulls().item()


def places(reading):
    """What all items together say of each place."""
    said = (
        reading.frames[raw.Places].group_by("country").agg(pl.col("iso_code", "kind", "part_of").drop_nulls().first())
    )
    return {country: tuple(rest) for country, *rest in said.rows()}


@pytest.mark.parametrize(
    ("name", "write", "is_dated"),
    [
        (FRATE, tsv, False),
        ("renamed.tsv", tsv, False),
        ("data.csv", make.sdmx_csv, True),
        ("data.csv", lambda cube: make.sdmx_csv(cube, make.label), True),
        ("data.csv", lambda cube: make.sdmx_csv(cube, lambda code: f"{code}:{make.label(code)}"), True),
        ("demo_frate_1_Data.csv", make.explorer_csv, False),
        ("data.json", make.json_stat, True),
        ("data.xlsx", make.browser_sheet_by_age, True),
        ("data.xlsx", make.browser_places_across, True),
        ("data.xlsx", make.explorer_stacked, True),
    ],
)
def test_every_layout_gives_the_same_rows(name, write, is_dated):
    reading = read(name, write(rates()))
    schedule = reading.frames[raw.Rates].filter(source="eurostat", country="EL", year=2022).sort("age")
    singles = [(age, 1, 0.04) for age in range(15, 50)]
    assert schedule.select("age", "age_width", "asfr").rows() == [(10, 5, 0.001), *singles, (50, 5, 0.0002)]
    assert reading.frames[raw.Totals].select("measure", "value").rows() == [("tfr", 1.406)] * 4
    assert set(reading.frames[raw.Marks].select("year", "mark").rows()) == {(2022, "provisional")}
    assert places(reading) == {"EL": ("GRC", "country", None), "EA20": (None, "aggregate", None)}
    assert reading.vintage == (date(2024, 3, 5) if is_dated else None)


def test_a_withheld_figure_is_unknown():
    totals = read(FRATE, tsv(rates(["EL"]) | {("TOTAL", "COMPLET", "EL", "2021"): ": @C"})).frames[raw.Totals]
    assert totals["year"].to_list() == [2022]


def test_places_get_their_iso_codes_and_parents():
    expected = {
        "UK": ("GBR", "country", None),
        "XK": ("XKX", "country", None),
        "DE_TOT": ("DEU", "country", None),
        "DE": (None, "part", "DEU"),
        "FX": (None, "part", "FRA"),
        "EL30": (None, "part", "GRC"),
        "FRA": (None, "part", "FRA"),  # three letters are a NUTS 1 region, and no ISO code
        "EU27_2020": (None, "aggregate", None),
        "EFTA": (None, "aggregate", None),
    }
    assert places(read(FRATE, tsv(rates(expected)))) == expected


def test_de_alone_is_all_of_germany_only_from_1991():
    totals = read(FRATE, tsv(rates(["DE"], ["1990", "1991"]))).frames[raw.Totals]
    assert set(totals.select("country", "year").rows()) == {("DE", 1990), ("DE", 1991), ("DE_TOT", 1991)}


def test_a_region_named_twice_is_taken_once():
    lines = make.sdmx_csv(rates(["Berlin"])).splitlines(keepends=True)
    reading = read("data.csv", b"".join(lines + lines[1:]))
    assert reading.frames[raw.Totals].height == 2
    assert any("country of Berlin is unknown" in note.message for note in reading.notes)


def people(years, top=99):
    """1,000 women and 1,100 men at each age up to `top`, and 500 of each above it."""
    ages = ["Y_LT1", *(f"Y{age}" for age in range(1, 100))]
    cube = {}
    for (sex, size), year in product({"F": 1000, "M": 1100, "T": 2100}.items(), years):
        rest = 1000 if sex == "T" else 500
        cube |= {(age, sex, "SE", year): str(size) if n <= top else ":" for n, age in enumerate(ages)}
        cube |= {("Y_OPEN", sex, "SE", year): str(rest), ("UNK", sex, "SE", year): "0"}
        cube["TOTAL", sex, "SE", year] = str(size * (top + 1) + rest)
    return cube


def test_the_open_age_starts_where_that_years_ages_end():
    content = tsv(people(["1960"], top=84) | people(["2020"]), ("age", "sex", "geo"))
    women = read("estat_demo_pjan.tsv", content).frames[raw.Population].drop_nulls("women")
    assert women.filter("is_open").sort("year").select("year", "timing", "age", "women").rows() == [
        (1960, "start", 85, 500),
        (2020, "start", 100, 500),
    ]


def test_open_groups_that_repeat_others_are_taken_once():
    groups = {"Y_LT5": 50, **{f"Y{a}-{a + 4}": 50 for a in range(5, 85, 5)}, "Y_GE85": 30, "Y_GE80": 80, "Y_GE75": 130}
    cube = {(age, "F", "SE", "2020"): str(size) for age, size in groups.items()}
    women = read("demo_pjangroup.tsv", tsv(cube, ("age", "sex", "geo"))).frames[raw.Population]["women"]
    assert women.sum() == 17 * 50 + 30


@pytest.mark.slow
def test_fourth_and_later_births_reach_the_tempo_tables(tmp_path):
    """The three downloads together. With no change in timing the adjusted TFR is the TFR: 45 ages of 40 in 1,000."""
    years = ["2019", "2020", "2021"]
    orders = {"TOTAL": 40, "1": 9, "2": 6, "3": 3, "GE4": 2, "UNK": 20}
    widths = {"TOTAL": 45, "UNK": 0, "Y10-14": 5, "Y15-19": 5, **dict.fromkeys(AGES, 1), "Y_GE50": 5}
    births = {
        (age, order, "SE", year): str(n * width)
        for (age, width), (order, n), year in product(widths.items(), orders.items(), years)
    }
    (tmp_path / FRATE).write_bytes(tsv({key: "1.8" if key[0] == "TOTAL" else "0.04" for key in rates(["SE"], years)}))
    (tmp_path / "estat_demo_fordagec.tsv").write_bytes(tsv(births, ("age", "ord_brth", "geo")))
    (tmp_path / "estat_demo_pjan.tsv").write_bytes(tsv(people([*years, "2022"]), ("age", "sex", "geo")))
    tables = computed(tmp_path)
    by_order = tables["period.by_order"].filter(year=2020)
    assert by_order.select("birth_order", "is_open").rows() == [(1, False), (2, False), (3, False), (4, True)]
    assert by_order["tfr"].to_list() == pytest.approx([0.81, 0.54, 0.27, 0.18])
    assert one(tables["tempo.summary"], "tfr_bf", year=2020) == pytest.approx(1.8)


@pytest.mark.parametrize(
    "labels", [("LBIRTH", "MAR", "NMAR", "UNK"), ("Live births - total", "In marriage", "Outside marriage", "Unknown")]
)
def test_births_by_marital_status(labels):
    kinds = dict(zip(labels, ("40", "25", "15", "0"), strict=True))
    cube = {(age, kind, "SE", "2020"): births for age, (kind, births) in product(AGES, kinds.items())}
    tables = read("demo_fagec.tsv", tsv(cube, ("age", "indic_de", "geo"))).frames
    assert one(tables[raw.Births], "births", age=30) == 40
    assert [one(tables[raw.Marital], name, start=30) for name in ("marital_births", "nonmarital_births")] == [25, 15]


def test_births_by_the_childs_sex():
    cube = {(age, sex, "SE", "2020"): n for age, (sex, n) in product(AGES, {"T": "41", "M": "21", "F": "20"}.items())}
    births = read("demo_fasec.tsv", tsv(cube, ("age", "sex", "geo"))).frames[raw.Births]
    assert [one(births, name, age=30) for name in ("births", "male_births", "female_births")] == [41, 21, 20]


def test_births_by_month():
    cube = {(f"M{month:02}", "SE", "2020"): str(100 + month) for month in range(1, 13)}
    cube |= {("TOTAL", "SE", "2020"): "1280", ("UNK", "SE", "2020"): "2"}
    tables = read("estat_demo_fmonth.tsv", tsv(cube, ("month", "geo"))).frames
    assert one(tables[raw.Monthly], "births", month=3) == 103
    assert one(tables[raw.Totals], "value", measure="births") == 1280


PEOPLE = tsv(people(["2020"]), ("age", "sex", "geo"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("estat_demo_magec.tsv", PEOPLE, "Eurostat's dataset demo_magec"),  # deaths, with the dimensions of people
        ("estat_demo_pjanbroad.tsv", PEOPLE, "Eurostat's dataset demo_pjanbroad"),
        ("renamed.tsv", PEOPLE, "Put the dataset's code back"),
        ("demo_fordagec.tsv", PEOPLE, "has the dimension ord_brth"),
        ("demo_pjan.tsv", PEOPLE.replace(b",NR,", b",THS,"), "the unit is 'THS'"),
        (FRATE, tsv(rates())[:-12], "line 79: 2 fields where the header has 3"),
        (FRATE, tsv(rates()).replace(b"0.001 ", b"many ", 1), "line 4: .*many"),
        (FRATE, tsv(rates()).splitlines(keepends=True)[0], "no figures"),
        ("data.csv", make.sdmx_csv(rates()).replace(b'"', b"")[:-6], "cut off"),
        ("data.json", make.json_stat(rates())[:-30], "cut off"),
        (
            "data.xlsx",
            make.browser_sheet_by_age(rates() | {("Y20", "COMPLET", "EL", "2021"): "x"}),
            "'Sheet 9', line 10",
        ),
    ],
    ids=range(11),
)
def test_what_cannot_be_read_is_refused(name, content, cause):
    with pytest.raises(DataError, match=cause):
        read(name, content)


def test_a_mapping_says_what_an_unknown_dataset_holds():
    women = read("renamed.tsv", PEOPLE, measure="population", timing="start").frames[raw.Population]
    assert one(women, "women", age=30) == 1000


def offices_own(data, name):
    with (data / "offices/matching.tsv").open() as stream:
        rows = [row for row in csv.DictReader(stream, delimiter="\t") if row["set"] == name]
    return {(row["place"], int(row["year"])): float(row["office_tfr"]) for row in rows}


def computed_tfr(tables, keys):
    summary = tables["period.summary"].filter(pl.col("tfr_basis") != "published")
    found = {(country, year): tfr for country, year, tfr in summary.select("country", "year", "tfr").rows()}
    return {key: found[key] for key in keys}


@pytest.mark.slow
def test_eurostats_rates_give_its_own_tfr(data):
    expected = offices_own(data, "eurostat rates")
    tables = computed(data / "offices/eurostat/estat_demo_frate.tsv.gz")
    assert len(expected) == 42 and computed_tfr(tables, expected) == pytest.approx(expected, abs=0.0001)


@pytest.mark.slow
def test_eurostats_births_and_january_women_give_its_own_tfr(data):
    expected = offices_own(data, "eurostat counts")
    tables = computed(*(data / "offices/eurostat" / name for name in ("demo_fasec.xlsx", "demo_pjan.xlsx.gz")))
    assert len(expected) == 20 and computed_tfr(tables, expected) == pytest.approx(expected, abs=0.003)


def with_unknown_ages(births, unknown, total):
    return pytest.approx(births * total / (total - unknown), abs=0.001)


CHECK_VALUES = {
    "demo_fasec.xlsx": [
        (raw.Totals, "value", {"country": "BE", "year": 2011}, 128705),
        (raw.Births, "births", {"country": "BE", "year": 2011, "age": 15}, with_unknown_ages(74, 148, 128705)),
        (raw.Births, "births", {"country": "CZ", "year": 2016, "age": 15}, 47),
    ],
    "demo_pjan.xlsx.gz": [
        (raw.Population, "women", {"country": "BE", "year": 2012, "age": 0}, 62808),
        (raw.Population, "women", {"country": "CZ", "year": 2012, "age": 1}, 58096),
    ],
    "demo_pjan_1_Data.csv": [
        (raw.Population, "women", {"country": "NL", "year": 2016, "age": 30}, 103194),
        (raw.Population, "men", {"country": "NL", "year": 2003, "age": 0}, 103818),
    ],
    "demo_r_frate2.xlsx": [
        (raw.Totals, "value", {"country": "BE10", "year": 1990, "measure": "tfr"}, 1.78),
        (raw.Totals, "value", {"country": "BE21", "year": 1991, "measure": "tfr"}, 1.59),
    ],
    "estat_demo_fordagec_defaultview_filtered_en.csv.gz": [
        (raw.Births, "births", {"country": "SE", "year": 2022, "age": 30}, with_unknown_ages(8781, 2, 104734)),
        (raw.Totals, "value", {"country": "SE", "year": 2022}, 104734),
        (raw.Totals, "value", {"country": "AL", "year": 2014}, 35760),
    ],
    "estat_demo_frate.tsv.gz": [
        (raw.Rates, "asfr", {"country": "SE", "year": 2022, "age": 30}, 0.11616),
        (raw.Totals, "value", {"country": "SE", "year": 2022, "measure": "tfr"}, 1.5252),
        (raw.Rates, "asfr", {"country": "RO", "year": 2022, "age": 10}, 0.00141),
    ],
    "eurostat_demo_find_el.json": [
        (raw.Totals, "value", {"country": "EL", "year": 2024, "measure": "tfr"}, 1.24),
        (raw.Totals, "value", {"country": "EL", "year": 2024, "measure": "mean_age", "birth_order": 0}, 32.2),
    ],
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * name.endswith(".gz")) for name in CHECK_VALUES]
)
def test_a_real_file_gives_its_check_values(data, name):
    content = (data / "offices/eurostat" / name).read_bytes()
    tables = read(name.removesuffix(".gz"), gzip.decompress(content) if name.endswith(".gz") else content).frames
    for table, column, where, expected in CHECK_VALUES[name]:
        assert one(tables[table], column, source="eurostat", **where) == expected


@pytest.mark.parametrize("label", ["GE4", "Fourth and following"])
def test_the_open_birth_order_is_read_by_its_code_or_its_label(label):
    cube = {("Y30", order, "FI", "2023"): n for order, n in {"1": "9", "2": "6", "3": "3", label: "2"}.items()}
    births = read("demo_fordagec.tsv", tsv(cube, ("age", "ord_brth", "geo"))).frames[raw.Births]
    assert (one(births, "births_4", open_order=4), one(births, "births", age=30)) == (2, 20)


def test_a_bulk_file_whose_key_was_moved_to_the_end_is_refused():
    with pytest.raises(DataError):
        read(FRATE, b"2021 \tfreq,unit,age,agedef,geo\\TIME_PERIOD\n0.1 \tA,NR,Y30,COMPLET,AT\n")


@pytest.mark.parametrize(
    ("dataset", "labels", "table", "column"),
    [
        *((name, {"age": "Y20-24"}, raw.Births, "births") for name in ("demo_r_fagec", "demo_r_fagec3")),
        *(
            (name, {"sex": "F", "age": "Y20-24"}, raw.Population, "women")
            for name in ("demo_r_d2jan", "demo_r_pjangroup", "demo_r_pjangrp3")
        ),
        *((name, {"indic_de": "AGEMOTH"}, raw.Totals, "value") for name in ("demo_r_find2", "demo_r_find3")),
    ],
)
def test_a_regional_dataset_gives_its_measure_for_a_part_of_the_country(dataset, labels, table, column):
    reading = read(f"estat_{dataset}.tsv", tsv({(*labels.values(), "BE32A", "2020"): "30"}, (*labels, "geo")))
    assert one(reading.frames[table], column, country="BE32A") == 30
    assert places(reading) == {"BE32A": (None, "part", "BEL")}


@pytest.mark.parametrize("write", [tsv, make.explorer_csv], ids=["codes", "labels"])
@pytest.mark.parametrize(("left_out", "is_cut"), [((), False), (("Y45", "Y46"), True), (("Y10-14", "Y_GE50"), True)])
def test_an_extract_without_some_ages_is_marked(write, left_out, is_cut):
    cube = {key: figure for key, figure in rates().items() if key[0] not in left_out}
    (grid,) = grids_in(File(FRATE, FRATE, write(cube)), Mapping())
    assert list(grid.about.marks) == ["ages_cut"] * is_cut
