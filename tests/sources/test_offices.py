"""The offices' real files, each with the mapping that it needs. The check values are those of their index.tsv."""

import csv
import gzip
import tomllib
import zipfile
from dataclasses import replace

import polars as pl
import pytest
from one_file import read_file
from pipeline import computed

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File, Options
from fertility.sources.suggest.drafting import drafted

#: For each file its `[[input]]`, and some of its figures as item, country, year, age and value.
FILES = {
    "abs/AUS_state_fertility.csv": (
        "",
        ("births_by_age", "Australia", 2017, 15, 7401),
        ("women_by_age", "Australia", 2017, 15, 722532),
        ("asfr_by_age", "Australia", 2017, 15, 0.0102),
    ),
    "abs/AUS_state_pop.csv": (
        "",
        ("women_by_age", "Australia", 2018, 25, 936502),
        ("women_by_age", "Australia", 2018, 30, 941031),
    ),
    "cdc/Natality-2003-2006-YearMonthStateAge.txt.gz": (
        'by = ["Age of Mother"]\nkeep = { State = "Alabama", Month = "January", Year = 2003 }',
        ("births_by_month", "Alabama (Age of Mother: 15-19 years)", 2003, None, 688),
        ("births_by_month", "Alabama (Age of Mother: 20-24 years)", 2003, None, 1496),
    ),
    "cdc/Natality-2007-2013-TotalsBirthRate.txt": (
        "",
        ("births", "USA", 2007, None, 4316233),
        ("population", "USA", 2007, None, 301231207),
    ),
    "cdc/Natality_states_2015.txt": (
        "",
        ("births_by_age", "Alabama", 2015, 30, 3285),
        ("women_by_age", "Alabama", 2015, 30, 31535),
        ("births_by_age", "Alabama", 2015, 45, 31),
    ),
    "cdc/USCOUNTY-Natality-2007-2010-with-notes.txt.gz": (
        "",
        ("births_by_age", "Baldwin County, AL", 2007, 15, 298),
        ("women_by_age", "Baldwin County, AL", 2007, 15, 5534),
    ),
    "cdc/brth.xlsx": (
        'country = "USA"',
        ("asfr_by_age", "USA", 1950, 20, 0.1966),
        ("asfr_by_age", "USA", 1980, 25, 0.1129),
        ("asfr_by_age", "USA", 1980, 45, 0.0002),
    ),
    "cdc/fertility_women_2008-2019.txt.gz": (
        "",
        (
            "births_by_age",
            "Alabama (Mother's Bridged Race: White; Mother's Hispanic Origin: Hispanic or Latino)",
            *(2008, 10, 16),
        ),
    ),
    "estat/FEH_00450011_260126102708.csv": (
        'country = "JPN"',
        ("births", "JPN", 2023, None, 727288),
        ("tfr", "JPN", 2023, None, 1.2),
        ("tfr", "JPN", 2022, None, 1.26),
    ),
    "genesis/1-chart-data.csv": (
        'country = "DEU"\nmeasure = "births"',
        ("male_births", "DEU", 2024, None, 347717),
        ("female_births", "DEU", 2024, None, 329400),
        ("births", "DEU", 2024, None, 677117),
    ),
    "genesis/2-chart-data.csv": (
        'country = "DEU"\nmeasure = "asfr_per_1000"\nage = "reached"',
        ("asfr_by_age", "DEU", 1972, 20, 0.1059),
        ("asfr_by_age", "DEU", 1972, 15, 0.0013),
    ),
    "genesis/4-chart-data.csv": (
        'country = "DEU"\ncolumns = { "Age 15-49" = "tfr" }',
        ("tfr", "DEU", 2024, None, 1.352),
        ("tfr", "DEU", 1972, None, 1.732),
    ),
    "kosis/101_DT_1B81A12_20240924103050.csv.gz": (
        'country = "KOR"\nmeasure = "births"\nzero = ["-"]\nlabels = { "Age unknown" = "ignore" }',
        ("births", "KOR", 1991, None, 709275),
        ("births_by_age", "KOR", 1991, 30, 119694),
        ("births_by_age", "KOR", 2023, 30, 106049),
    ),
    "kosis/Resident_Population_in_FiveYear_Age_Groups.csv.gz": (
        'country = "KOR"\nlabels = { sejong = "sejong-si" }',
        ("population", "KOR", 2024, None, 51271480),
        ("women", "Jeju", 2024, None, 335771),
    ),
    "kosis/sido_tfr_asfr_20260520112924.csv": (
        'country = "KOR"\nmeasure = "asfr_per_1000"',
        ("tfr", "KOR", 1993, None, 1.654),
        ("asfr_by_age", "KOR", 1993, 15, 0.0044),
        ("asfr_by_age", "KOR", 1993, 25, 0.1765),
        ("tfr", "서울특별시", 2023, None, 0.552),
    ),
    "ons/birthssummary2022refreshedpopulations.xlsx": (
        'country = "EW"\nsheet = ["Table_1", "Table_2"]',
        ("births", "EW", 2022, None, 605479),
        ("births_by_age", "EW", 2022, 30, 207173),
        ("asfr_by_age", "EW", 2022, 30, 0.0959),
        ("tfr", "EW", 2022, None, 1.49),
    ),
    "ons/birthsummary2022workbook.csv": (
        'country = "EW"',
        ("births_by_age", "EW", 2022, 30, 207173),
        ("asfr_by_age", "EW", 2021, 30, 0.1011),
    ),
    "ons/birthsummarytables2014-Table1.csv": (
        'country = "EW"',
        ("births", "EW", 2014, None, 695233),
        ("tfr", "EW", 2014, None, 1.83),
    ),
    "ons/birthsummarytables2014-Table2a.csv": (
        'country = "EW"',
        ("births_by_age", "EW", 2014, 15, 25977),
        ("births_by_age", "EW", 2014, 30, 215642),
    ),
    "ons/birthsummarytables2014-Table2b.csv": (
        'country = "EW"',
        ("asfr_by_age", "EW", 2014, 30, 0.1104),
        ("asfr_by_age", "EW", 2014, 40, 0.0147),
    ),
    "ons/birthsummarytables2014-Table3.csv": (
        "",
        ("births", "ENGLAND", 2014, None, 661496),
        ("tfr", "ENGLAND", 2014, None, 1.83),
        ("births", "WALES", 2014, None, 33544),
        ("tfr", "WALES", 2014, None, 1.78),
    ),
    "ons/england_wales_births.xls.gz": (
        'country = "EW"\nsheet = "Table 2"',
        ("births", "EW", 2018, None, 657076),
        ("births_by_age", "EW", 2018, 30, 212707),
    ),
    "ons/nrs_births-time-series-19-bt_BT.02.csv": (
        'country = "Scotland"\nmeasure = "births"\nzero = ["-"]\nlabels = { "Not stated" = "ignore" }',
        ("births_by_age", "Scotland", 1945, 16, 120),
        ("births_by_age", "Scotland", 1945, 17, 465),
    ),
    "owid/birth-rate-vs-death-rate.csv.gz": (
        "",
        ("cbr", "AFG", 1950, None, 0.04938),
        ("population", "AFG", 1950, None, 7776182),
    ),
    "owid/births-and-deaths-projected-to-2100.csv.gz": (
        "",
        ("births", "SWE", 2015, None, 118513),
        ("births", "AFG", 1950, None, 390617),
    ),
    "owid/children-per-woman-un.csv": ("", ("tfr", "AFG", 2022, None, 4.932), ("tfr", "ALB", 2022, None, 1.355)),
    # The women at the end of 1860 are those at the start of 1861.
    "pxweb/0000053A_20260309-173435.csv": (
        'country = "SWE"',
        ("women_by_age", "SWE", 1861, 30, 29585),
        ("women_by_age", "SWE", 1861, 31, 30788),
    ),
    "pxweb/00000863_20260309-172822.csv": (
        'country = "SWE"\nlabels = { "data not available" = "ignore" }',
        ("births", "SWE", 2025, None, 97491),
        ("births_by_age", "SWE", 2025, 30, 7051),
        ("male_births_by_age", "SWE", 2025, 30, 3600),
        ("female_births_by_age", "SWE", 2025, 30, 3454),
    ),
    "pxweb/BE0101E2_20201213-170726.xlsx": (
        'country = "SWE"',
        ("male_births", "SWE", 1998, None, 45940),
        ("female_births", "SWE", 1998, None, 43088),
    ),
    "pxweb/BE0101E2_20260309-172943.csv": (
        'country = "SWE"',
        ("male_births_by_age", "SWE", 1968, 30, 2599),
        ("female_births_by_age", "SWE", 1968, 30, 2505),
    ),
    "pxweb/MAN02005.csv": (
        'timing = "start"\npart_of = "ISL"',
        ("women_by_age", "Capital region", 1998, 30, 1271),
        ("men_by_age", "Capital region", 1998, 30, 1236),
    ),
    "pxweb/ine_1470.json.gz": (
        'columns = { Anyo = "year", Nombre = "country" }\nmeasure = "cbr_per_1000"',
        ("cbr", "Fecundidad. Total Nacional.", 2018, None, 0.00794),
        ("cbr", "Fecundidad. Total Nacional.", 2017, None, 0.00841),
    ),
    "pxweb/ine_tasa_natalidad.csv": (
        'country = "ESP"\nmeasure = "cbr_per_1000"\nby = ["Nacionalidad"]',
        ("cbr", "ESP", 2024, None, 0.00649),
        ("cbr", "ESP", 2022, None, 0.00688),
    ),
    "statcan/13100418.csv.gz": (
        "",
        ("asfr_by_age", "Canada", 2022, 30, 0.0987),
        ("tfr", "Canada", 2022, None, 1.33),
        ("tfr", "Nunavut", 2022, None, 2.23),
    ),
    "statsnz/VSB356401_20160609_072305_11.csv": (
        'part_of = "NZL"',
        ("births_by_age", "Northland Region", 1991, 15, 263),
        ("births_by_age", "Northland Region", 1991, 20, 644),
    ),
    "un/UNdata_Export_20160304_232915853.csv": (
        'labels = { Unknown = "ignore" }',
        ("male_births", "Russian Federation", 2011, None, 923804),
        ("female_births", "Russian Federation", 2011, None, 872825),
        ("male_births_by_age", "Russian Federation", 2011, 13, 26),
    ),
    "zurich/Daten_Jahr_Alter_Mutter.csv.zip": (
        "",
        ("asfr_by_age", "Stadt Zürich (ab 1934)", 2012, 35, 0.078),
        ("asfr_by_age", "Stadt Zürich (ab 1934)", 1979, 25, 0.0717),
    ),
}
#: The others, and what their refusal says.
REFUSED = {
    "cdc/natality-dashboard.csv": "by quarter",
    "ons/finalfertilityratesbyparity1934to2022.xlsx.gz": "Year of birth of mother",
    "ons/england_wales_births.xls.gz": "mean age of mother.*no counts",
    "un/t10_2008.xlsx": "Demographic Yearbook",
    "un/t10_2019.xlsx": "Demographic Yearbook",
    "zurich/Daten_Jahr.csv.zip": "it holds the general fertility rate",
}
_LARGE = ("cdc/fe", "cdc/US", "cdc/Natality-2003", "kosis/", "owid/b", "ons/e", "ons/f", "pxweb/000005", "pxweb/M")


def cases(names):
    return [pytest.param(name, marks=[pytest.mark.slow] * name.startswith(_LARGE)) for name in names]


def opened(data, name):
    path = data / "offices" / name
    if name.endswith(".zip"):
        with zipfile.ZipFile(path) as archive:
            return File(name, path.stem, archive.read(archive.namelist()[0]))
    content = gzip.decompress(path.read_bytes()) if name.endswith(".gz") else path.read_bytes()
    return File(name, path.name.removesuffix(".gz"), content)


def options(keys):
    keys = tomllib.loads(keys) if isinstance(keys, str) else keys
    mapping = {name: value for name, value in keys.items() if name not in ("path", "country")}
    return Options(country=keys.get("country"), mapping=Mapping(**mapping) if mapping else None)


def figure(reading, item, country, year, age):
    (rows,) = [
        found
        for table, rows in reading.frames.items()
        if "year" in rows and table is not raw.Marks
        if (found := rows.filter(item=item, country=country, year=year)).height
    ]
    rows = rows if age is None else rows.filter(age=age)
    return rows["value" if "value" in rows else item.split("_by_")[0]].item()


@pytest.mark.parametrize("name", cases(FILES))
def test_a_file_gives_its_check_values(data, name):
    keys, *checks = FILES[name]
    reading = read_file(opened(data, name), options(keys))
    assert [figure(reading, *check[:4]) for check in checks] == [check[4] for check in checks]


@pytest.mark.parametrize("name", cases(REFUSED))
def test_the_others_are_refused_as_what_they_are(data, name):
    with pytest.raises(DataError, match=REFUSED[name]):
        read_file(opened(data, name), Options(country="X"))


@pytest.mark.slow
def test_the_mean_ages_of_a_sheet_load_once_they_are_named(data):
    keys = 'country = "EW"\nsheet = "Table 4"\ncolumns = { "All births" = "mean_age" }'
    reading = read_file(opened(data, "ons/england_wales_births.xls.gz"), options(keys))
    assert figure(reading, "mean_age", "EW", 2018, None) == 30.6
    assert set(reading.frames[raw.Totals]["measure"]) == {"mean_age"}


@pytest.mark.parametrize(
    "name",
    [
        *(f"genesis/{number}-chart-data.csv" for number in (2, 4)),
        "pxweb/ine_tasa_natalidad.csv",
        "ons/nrs_births-time-series-19-bt_BT.02.csv",
        "zurich/Daten_Jahr_Alter_Mutter.csv.zip",
    ],
)
def test_a_drafted_mapping_works_once_the_measure_is_filled_in(data, name):
    file = opened(data, name)
    # Under another name for its rates, Zürich's table is in no layout that we know.
    file = replace(file, content=file.content.replace(b",FER", b",RATE_X"))
    (keys,) = tomllib.loads("\n".join(drafted(file, Options()).toml(name)))["input"]
    if not name.startswith("pxweb"):
        keys["country"] = "A"
    assert "measure" not in keys
    item, _, year, age, value = FILES[name][1]
    measure = {"asfr_by_age": "asfr_per_1000", "births_by_age": "births", "cbr": "cbr_per_1000"}.get(item, item)
    reading = read_file(file, options(keys | {"measure": measure}))
    place = keys.get("country", "Total Nacional")
    # Scotland's births of unknown age, 4 in 1,000, are spread.
    assert figure(reading, item, place, year, age) == pytest.approx(value, rel=0.005)


def tfrs(data, *names, **given):
    paths = [data / "offices" / name for name in names]
    inputs = {} if given else {"inputs": [options(FILES[names[0]][0])]}
    summary = computed(*paths, **given, **inputs)["period.summary"]
    return {(country, year): tfr for country, year, tfr in summary.select("country", "year", "tfr").rows()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "name"),
    [
        ("statcan", "statcan/13100418.csv.gz"),
        ("genesis", "genesis/2-chart-data.csv"),
        ("ons", "ons/birthsummarytables2014-Table2b.csv"),
        ("abs", "abs/AUS_state_fertility.csv"),
    ],
)
def test_the_tfr_is_the_one_that_was_computed_independently(data, family, name):
    with (data / "offices" / "matching.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["set"] == family]
    found = tfrs(data, name)
    expected = [float(row["independent_tfr"]) for row in rows]
    assert [found[row["place"], int(row["year"])] for row in rows] == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
def test_swedens_births_by_age_reached_meet_the_women_of_their_cohorts(data):
    found = tfrs(data, "pxweb/BE0101E2_20260309-172943.csv", "pxweb/0000053A_20260309-173435.csv", country="SWE")
    assert found["SWE", 2023] == pytest.approx(1.4536, abs=0.0005)


@pytest.mark.slow
def test_all_states_have_a_tfr_but_the_three_with_suppressed_ages(data):
    tables = computed(data / "offices" / "cdc" / "Natality_states_2015.txt")
    summary = tables["period.summary"]
    assert summary["tfr"].count() == 48
    assert set(summary.filter(pl.col("tfr").is_null())["country"]) == {"North Dakota", "Vermont", "Wyoming"}
