import gzip
import random
import re
from datetime import date

import pytest
import xlsxwriter
from hfd_files import AGES, SQUARES, births_text, exposure_text, hfd, hmd, life_table_text, population_text, write
from one_file import read_file
from pipeline import computed
from polars.testing import assert_frame_equal
from pytest import approx

from fertility import DataError
from fertility.schemas import raw
from fertility.sources.reading import File, NotNeeded, Options

BIRTHS = births_text(1234.56, ("SWE",))
SWEDEN = hfd(f"Sweden, Live births {SQUARES}", "Year Age Total", [(2000, age, "10.00") for age in AGES])


def reading(text, name="birthsRR.txt", named=True, **options):
    return read_file(File(name, name, text if isinstance(text, bytes) else text.encode(), named), Options(**options))


def as_csv(text, separator=",", titles=True):
    lines = text.splitlines()
    return "\n".join(
        [*(f'"{line}"' for line in lines[:2] if titles), *(separator.join(line.split()) for line in lines[2:])]
    )


@pytest.mark.parametrize(
    "saved",
    [
        BIRTHS.replace("\n", "\r\n"),
        BIRTHS.rstrip(),
        "\ufeff" + BIRTHS,
        BIRTHS + "\n\n",
        BIRTHS.replace("\n", "  \n"),
        BIRTHS.encode("utf-16"),
        BIRTHS.split("\n", 2)[2],
        as_csv(BIRTHS),
        as_csv(BIRTHS, "\t"),
        as_csv(BIRTHS, titles=False),
        as_csv(BIRTHS, ";").replace(".56", ",56"),
        "\n".join(f'"{line}"' for line in BIRTHS.splitlines()),
    ],
    ids=range(12),
)
def test_a_table_saved_again_gives_the_same_rows(saved):
    assert_frame_equal(reading(saved).frames[raw.Births], reading(BIRTHS).frames[raw.Births])


def test_open_ages_count_as_12_and_55():
    rows = reading(BIRTHS).frames[raw.Births].select("age", "age_width", "is_open", "births")
    assert rows.row(0) == (12, 1, True, 1234.56) and rows.row(43) == (55, 1, True, 1234.56)


@pytest.mark.parametrize("stamp", ["03/02/2025", "2025-02-03"])
def test_dates_are_day_first_or_iso(stamp):
    assert reading(births_text(modified=stamp)).vintage == date(2025, 2, 3)


LINES = BIRTHS.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", None, "empty"),
        ("<!DOCTYPE html><html><form>Log in</form>", None, "login page"),
        ("".join(LINES[:2]), 3, "cut off"),
        ("".join(LINES[:3]), 3, "cut off"),
        ("".join(LINES[:20]), 20, "cut off"),
        ("".join(LINES[:60]), 60, "SWE 2001 has 13 rows.*cut off"),
        (BIRTHS[:-12], 135, "3 fields where the header has 4.*cut off"),
        (BIRTHS[:-9], 135, "3 fields where the header has 4.*cut off"),
        (BIRTHS[:-2], 135, "stops short"),
        ("".join(LINES[:30] + LINES[31:]), 46, "Rows are missing"),
        ("".join([*LINES[:30], LINES[29], *LINES[30:]]), 31, "duplicate key.*age 38.*line 30"),
        ("".join([*LINES[:30], LINES[29], *LINES[31:]]), 31, "duplicate key"),
        ("".join([*LINES[:9], "SWE 2000 18 -5.00\n", *LINES[10:]]), 10, "negative"),
        ("".join([*LINES[:9], "SWE 2000 18 1,5\n", *LINES[10:]]), 10, "'1,5', which is not a number"),
        ("".join([*LINES[:9], "SWE 2000 18 NaN\n", *LINES[10:]]), 10, "not a (finite )?number"),
        ("".join([*LINES[:9], "SWE 2000 18 5 6\n", *LINES[10:]]), 10, "5 fields"),
        ("".join([*LINES[:9], "SWE 2000 teen 5\n", *LINES[10:]]), 10, "not an age"),
        (BIRTHS.replace("2001", "20O1"), 48, "not a year"),
        (births_text(modified="31/13/2020"), None, "cannot read the date"),
        (as_csv(BIRTHS).replace("2000,18,1234.56", "2000,18,-1"), 10, "negative"),
    ],
    ids=range(20),
)
def test_bad_input_names_the_line_and_the_cause(text, line, cause):
    with pytest.raises(DataError, match=cause) as caught:
        reading(text, named=False)
    assert (caught.value.file, caught.value.line) == ("birthsRR.txt", line)


@pytest.mark.slow
def test_no_cut_of_a_file_is_misread():
    """It is refused, or it ends just where a year does and gives those years whole."""
    whole = reading(BIRTHS).frames[raw.Births]
    ends = random.Random(0).sample(range(len(BIRTHS)), 150)
    for end in [*range(0, 140, 7), *range(len(BIRTHS) - 45, len(BIRTHS)), *ends]:
        try:
            rows = reading(BIRTHS[:end]).frames[raw.Births]
        except DataError:
            continue
        assert rows.height % 44 == 0 and rows.equals(whole.head(rows.height))


def test_totals_cut_between_lines_are_told_by_their_siblings(tmp_path):
    totals = hfd("Total live births", "Code Year Total", [("SWE", 2000, "9.00"), ("SWE", 2001, "9.00")])
    with pytest.raises(DataError, match=r"totbirthsRR.txt, line 5: it ends with SWE 2001.*cut off"):
        computed(write(tmp_path, birthsRR=BIRTHS, totbirthsRR=totals))


@pytest.mark.parametrize(
    ("title", "name", "options", "code"),
    [
        ("Sweden", "download.txt", {}, "SWE"),
        ("Sweden", "NORbirthsRR.txt", {}, "SWE"),
        ("Germany", "DEUTEbirthsRR.txt", {}, "DEUTE"),
        ("England and Wales, Total Population", "x.txt", {}, "GBRTENW"),
        ("Atlantis", "GBR_SCObirthsRR.txt", {}, "GBR_SCO"),
        ("Atlantis", "x.txt", {"country": "ATL"}, "ATL"),
    ],
)
def test_the_population_comes_from_the_title_then_the_name(title, name, options, code):
    assert reading(SWEDEN.replace("Sweden", title), name, **options).frames[raw.Births]["country"][0] == code


def test_an_unknown_population_asks_for_the_option():
    with pytest.raises(DataError, match="--country"):
        reading(SWEDEN.replace("Sweden", "Atlantis"), "x.txt")


def test_an_unknown_item_is_an_error_only_when_named():
    text = BIRTHS.replace("Live births", "Induced abortions")
    with pytest.raises(DataError, match="HFD item that fertility does not know: 'Induced abortions"):
        reading(text, "abortRR.txt")
    assert isinstance(reading(text, "abortRR.txt", named=False), NotNeeded)


def test_census_twins_are_told_by_their_title():
    rows = [("SWE", 2000, "1.5", "0.8", "0.5", "0.1", "0.1", "0.0")]
    title, header = (
        "Parity- and age-adjusted total fertility rate",
        "Code Year PATFR PATFR1 PATFR2 PATFR3 PATFR4 PATFR5p",
    )
    assert reading(hfd(title, header, rows), "patfrc.txt").item == "patfr"
    assert reading(hfd(f"{title} (based on population Census)", header, rows), "patfr.txt").item == "patfrc"
    with pytest.raises(DataError, match="census twin"):
        reading(hfd(title, header, rows).split("\n", 2)[2], "table.txt")


def test_a_title_that_starts_with_cohort_is_no_header():
    text = hfd("Cohort mean ages at birth", "Code Cohort CMAB CMAB40", [("SWE", 1950, ".", "26.50")])
    rows = reading(text, "mabVH.txt").frames[raw.Totals]
    assert rows.select("year", "cohort", "measure", "value").rows() == [(None, 1950, "mean_age_40", 26.5)]


def test_other_shapes_never_become_squares(tmp_path):
    cells = [("SWE", 2000, age, 2000 - number, "0.05000") for number, age in enumerate(AGES, 12)]
    reached = hfd("Period fertility rates by age reached (ARDY)", "Code Year ARDY Cohort ASFR", cells)
    tables = computed(write(tmp_path, asfrVV=reached))
    assert tables["period.asfr"].is_empty() and set(tables["cohort.asfr"]["basis"]) == {"age_reached"}


@pytest.mark.parametrize(
    "text",
    [
        life_table_text(sex="Males"),
        life_table_text().replace("(period 1x1)", "(cohort 1x1)"),
        life_table_text().replace("(period 1x1)", "(period 1x5)"),
        hmd("Sweden, Deaths (period 1x1), ", "Year Age Female Male Total", [("not", "even", "parsed")]),
    ],
    ids=["males", "cohort", "grouped years", "deaths"],
)
def test_items_that_no_table_needs_are_recognised(text):
    assert isinstance(reading(text, "SWE.fltper_1x1.txt"), NotNeeded)


def test_pooled_hmd_files_and_titles_without_a_separator():
    pooled = hmd(
        "Births (1-year) ", "PopName Year Female Male Total", [("FRATNP", 2000, 48, 52, 100), ("FRACNP", 2000, 1, 1, 2)]
    )
    places = reading(pooled, "Births.txt").frames[raw.Places]
    assert places.select("country", "iso_code", "part_of").rows() == [("FRATNP", "FRA", None), ("FRACNP", None, "FRA")]
    glued = population_text({2000: 5}, "Russia").replace("Russia, ", "Russia")
    assert reading(glued, "Population.txt").frames[raw.Population]["country"][0] == "RUS"


def test_an_untitled_hmd_table_needs_its_name():
    bare = population_text({2000: 5}).split("\n", 2)[2]
    assert reading(bare, "SWE.Exposures_1x1.txt").frames[raw.Population]["timing"][0] == "average"
    with pytest.raises(DataError, match="could be several"):
        reading(bare, "table.txt")


def test_an_age_that_a_spreadsheet_made_a_date_is_named():
    rows = [(2000, age, 1, 1, 2) for age in ("0", "4-Jan", "5+")]
    with pytest.raises(DataError, match=r"line 5: age is '4-Jan'.*date"):
        reading(
            as_csv(hmd("Sweden, Population size (1-year)", "Year Age Female Male Total", rows)), "SWE.Population5.csv"
        )


def test_territorial_change_uses_the_matching_populations(tmp_path):
    people = {2000: 49_000, "2001-": 50_000, "2001+": 51_000, 2002: 52_000}
    files = write(tmp_path, birthsRR=BIRTHS, exposRR=exposure_text(("SWE",)), SWE__Population=population_text(people))
    years = computed(files)["period.summary"].filter(source="hfd")
    assert years["population"].to_list() == [approx(222 * 49_500), approx(222 * 51_500), None]
    assert years["person_years_basis"].to_list() == ["population", "population", "hfd_exposure"]


def test_another_territory_gives_no_cbr_and_a_finding(tmp_path):
    people = population_text({2000: 60_000, 2001: 60_000})
    tables = computed(write(tmp_path, birthsRR=BIRTHS, exposRR=exposure_text(("SWE",)), SWE__Population=people))
    year = tables["period.summary"].filter(source="hfd", year=2000).row(0, named=True)
    assert year["cbr"] is None and year["gfr"] == approx(44 * 1234.56 / (35 * 50_000))
    assert "20.0%" in tables["meta.finding"].filter(kind="other_territory")["message"].item()


def test_hfds_crude_rate_stands_in_where_ours_is_unknown_and_implies_no_births(tmp_path):
    crude = hfd("Crude birth rate", "Code Year CBR", [("SWE", year, "10.19") for year in (1999, 2000)])
    people = population_text({1999: 50_000, 2000: 50_000, 2001: 50_000})
    alone = computed(write(tmp_path, cbrRR=crude))["period.summary"]
    assert alone.select("cbr_per_1000", "cbr_basis").rows() == [(approx(10.19), "published")] * 2
    years = computed(write(tmp_path, birthsRR=BIRTHS, SWE__Population=people))["period.summary"].filter(source="hfd")
    assert years.select("cbr_basis", "births", "gfr").row(0) == ("published", None, None)
    assert years["cbr_basis"][1] == "counts"


def test_a_dot_is_missing_and_a_year_of_dots_is_absent(tmp_path):
    text = re.sub(r"(2000 +\S+ +|2001 +30 +)1234.56", r"\1      .", BIRTHS)
    (tmp_path / "births.gz").write_bytes(gzip.compress(text.encode()))
    years = computed(tmp_path)["period.summary"]
    assert years.select("year", "births").rows() == [(2001, None), (2002, approx(44 * 1234.56))]


OWN_ROWS = "".join(f"SWE,2000,{age}-{age + 4},0.1\n" for age in range(15, 50, 5))
OWN_BIRTHS = "country,year,births\nKEN,2000,5\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("rates.csv", "Code,Year,Age,ASFR\n" + OWN_ROWS),
        ("rates.csv", "Period fertility rates\nCode,Year,Age,ASFR\n" + OWN_ROWS),
        ("women.csv", "Code,Year,Age,Exposure\nR01,2000,12,100\nR01,2000,13,100\n"),
        ("table.csv", "Live births\nYear,Births\n2000,5\n"),
        ("table.csv", "Live births\nLast modified: 2024-01-31\n" + OWN_BIRTHS),
        ("table.csv", "Fertility (period)\nLast modified: 2024-01-31\nYear,Region,Births\n2000,North,5\n"),
        ("Population.csv", "Year,Age,Female,Male,Total\n2000,0-64,1,1,2\n2000,65+,1,1,2\n"),
        ("people.csv", "Code,Year,Age,Female,Male,Total\nR01,2000,20,1,1,2\n"),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("named", [True, False])
def test_an_own_table_is_never_taken_for_a_providers(name, text, named):
    assert reading(text, name, named, country="KEN").item == "own table"


def test_columns_that_could_count_anything_are_not_guessed():
    with pytest.raises(DataError, match="nothing says what its figures are"):
        reading("Code,Year,Total\nSWE,2000,8872110\n", "people.csv")
    with pytest.raises(DataError, match="female_births"):
        reading("Year,Female,Male,Total\n2000,48,52,100\n", "Births.csv", named=False, country="KEN")


def test_deaths_without_their_date_are_not_taken_for_women():
    text = '"Sweden, Deaths (period 1x1)"\nYear,Age,Female,Male,Total\n2000,0,1,1,2\n'
    assert isinstance(reading(text, "table.csv", named=False, country="SWE"), NotNeeded)


def test_a_trailing_minus_that_a_spreadsheet_moved_is_put_back():
    moved = as_csv(BIRTHS).replace(",12-,", ",-12,")
    assert_frame_equal(reading(moved).frames[raw.Births], reading(BIRTHS).frames[raw.Births])
    people = as_csv(population_text({"2001-": 5, "2001+": 6})).replace("2001-,", "-2001,")
    rows = reading(people, "x.csv").frames[raw.Population].filter(age=0)
    assert rows.select("year", "timing", "women").rows() == [(2001, "old_territory", 5), (2001, "new_territory", 6)]


@pytest.mark.parametrize("row", ["2000;2.053;2.012", "2000;2,053;2,012", "2000\t2,053\t2,012"])
def test_a_tfr_has_no_thousands(row):
    text = f"Year;TFR;TFR40\n{row}\n".replace(";", row[4])
    assert reading(text, "USAtfrRR.csv").frames[raw.Totals]["value"].to_list() == [2.053, 2.012]


def test_births_with_thousands_separators_are_never_decimals():
    text = 'Year,Female,Male,Total\n2000,"43,821","46,620","90,441"\n'
    assert reading(text, "SWE.Births.csv").frames[raw.Totals]["value"].to_list() == [43821, 46620, 90441]
    for other in ("2000\t43.821\t46.620\t90.441", "2000;43,821;46,620;90,441"):
        with pytest.raises(DataError, match="ambiguous"):
            reading(f"Year;Female;Male;Total\n{other}\n".replace(";", other[4]), "SWE.Births.csv")


def test_a_mistyped_code_is_no_new_population():
    with pytest.raises(DataError, match="line 4: Code is 'swe'"):
        reading(BIRTHS.replace("SWE", "swe"))


def test_a_life_table_may_have_capitals_and_a_further_column():
    text = life_table_text(alive=90_000)
    lines = as_csv(text).splitlines()
    changed = "\n".join([*lines[:2], lines[2].upper() + ",Remarks", *(f"{line},ok" for line in lines[3:])])
    assert_frame_equal(reading(changed, "x.csv").frames[raw.LifeTable], reading(text, "x.txt").frames[raw.LifeTable])


def test_no_break_spaces_do_not_hide_the_date():
    text = population_text({2000: 5}).replace("Last modified: 23 May", "Last\u00a0modified:\u00a023\u00a0May")
    assert reading(text, "x.txt").vintage == date(2024, 5, 23)


def test_birth_orders_that_lack_a_column_are_not_dropped_silently():
    text = hfd("Total live births by birth order", "Code Year Total B1 B2 B3 B4", [("SWE", 2000, 9, 4, 2, 1, 1)])
    assert "lacks B5P" in reading(text, "totbirthsRRbo.txt").notes[0].message


@pytest.mark.parametrize("name", ["line", "x", "Cohort"])
def test_an_added_column_may_have_any_name(name):
    lines = BIRTHS.splitlines()
    text = "\n".join([*lines[:2], f"{lines[2]} {name}", *(f"{line} 1" for line in lines[3:]), ""])
    for saved in (text, as_csv(text)):
        assert_frame_equal(reading(saved).frames[raw.Births], reading(BIRTHS).frames[raw.Births])


def test_a_second_sheet_is_not_passed_over(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for sheet in (book.add_worksheet("births"), book.add_worksheet("more")):
            for number, line in enumerate(LINES[2:]):
                sheet.write_row(number, 0, line.split())
    with pytest.raises(DataError, match=r"sheet 'more'.*only the first sheet"):
        reading((tmp_path / "book.xlsx").read_bytes(), "birthsRR.xlsx")


@pytest.mark.parametrize("stem", ["births", "asfr"])
@pytest.mark.parametrize(
    ("suffix", "keys"), [("TR", "Year Age Cohort"), ("VV", "Year ARDY Cohort"), ("VH", "Cohort Age")]
)
def test_birth_orders_are_read_in_every_shape(stem, suffix, keys):
    title, table, total, prefix = {
        "births": ("Live births", raw.Births, "Total", "B"),
        "asfr": ("Period fertility rates", raw.Rates, "ASFR", "ASFR"),
    }[stem]
    header = f"Code {keys} {total} " + " ".join(prefix + order for order in ("1", "2", "3", "4", "5p"))
    rows = [("SWE", 2000, age, *[1970][: len(keys.split()) - 2], 0.15, 0.05, 0.04, 0.03, 0.02, 0.01) for age in AGES]
    found = reading(hfd(f"{title} by birth order", header, rows), "download.txt")
    assert found.item == f"{stem}{suffix}bo"
    assert found.frames[table].select(stem, f"{stem}_1", f"{stem}_5").unique().rows() == [(0.15, 0.05, 0.01)]
