"""The UN's interim update of January 2026: eleven files for Togo, in the layouts of its full files."""

import zipfile

import duckdb
import pytest

import fertility
from fertility.sources import parsing
from fertility.sources.reading import File, NotNeeded

KEYS = "SortOrder,LocID,ISO3_code,LocTypeName,Location,Variant,Time"
YEARS = range(2020, 2026)


def csv(columns, *rows):
    return f"{KEYS},{columns}\n" + "".join(f"1,768,TGO,Country/Area,Togo,Medium,{y},{r}\n" for y in YEARS for r in rows)


def by_age(columns, width, ages, *per_year_of_age):
    labels = {age: "100+" if age == 100 else f"{age}-{age + 4}" if width == 5 else age for age in ages[::width]}
    figures = ",".join(str(figure if columns == "ASFR" else figure * width) for figure in per_year_of_age)
    return csv(f"AgeGrp,AgeGrpStart,AgeGrpSpan,{columns}", *(f"{t},{a},{width},{figures}" for a, t in labels.items()))


def people(width, thousands):
    return by_age("PopMale,PopFemale,PopTotal", width, range(101), thousands, thousands, 2 * thousands)


def members(women, rate):
    """So many thousand women at each age on 1 July, and one more in the files of person-years."""
    total = 2 * 101 * women
    indicators = f"{total},{total / 2},{total / 2},{rate * 45 / 1000}"
    found = {
        "Demographic_Indicators": csv("TPopulation1July,TPopulationMale1July,TPopulationFemale1July,TFR", indicators),
        "TotalPopulationBySex": csv("PopMale,PopFemale,PopTotal", f"{total / 2},{total / 2},{total}"),
        "Fertility_by_Age1": by_age("ASFR", 1, range(15, 50), rate),
        "Fertility_by_Age5": by_age("ASFR", 5, range(10, 55), rate),
        "DeathsBySingleAgeSex": by_age("DeathMale,DeathFemale,DeathTotal", 1, range(101), 1, 1, 2),
    }
    for ages, width in (("SingleAge", 1), ("Age5Group", 5)):
        for kind, thousands in (("", women), ("1January", women), ("Exposure", women + 1)):
            found[f"Population{kind}By{ages}Sex"] = people(width, thousands)
    return found


def test_person_years_and_deaths_are_not_read():
    files = {name: f"WPP2024_{name}_Medium_Update.csv" for name in members(40, 100)}
    results = {
        name: parsing.parse(File(files[name], files[name], text.encode())) for name, text in members(40, 100).items()
    }
    left = {name for name, result in results.items() if isinstance(result, NotNeeded)}
    assert len(results) == 11
    assert left == {"PopulationExposureBySingleAgeSex", "PopulationExposureByAge5GroupSex", "DeathsBySingleAgeSex"}


@pytest.mark.slow
def test_the_update_corrects_togo_with_no_warning(tmp_path):
    (folder := tmp_path / "wpp").mkdir()
    for name in ("Demographic_Indicators", "Fertility_by_Age5", "PopulationByAge5GroupSex"):
        (folder / f"WPP2024_{name}_Medium.csv").write_text(members(45, 90)[name])
    with zipfile.ZipFile(folder / "WPP2024_CSV_files_update.zip", "w") as archive:
        for name, text in members(40, 100).items():
            archive.writestr(f"WPP2024_{name}_Medium_Update.csv", text)
    fertility.refresh(folder, db=tmp_path / "w.duckdb", direct=True)
    with duckdb.connect(tmp_path / "w.duckdb", read_only=True) as warehouse:
        figures = warehouse.sql("SELECT women_15_49, population, tfr FROM period.summary WHERE year = 2022").fetchall()
        assert figures == [(35 * 40_000, 202 * 40_000, pytest.approx(4.5))]
        # A rate that is the same at every age is unusual, and no fault of the update.
        about_the_files = "severity <> 'note' AND kind <> 'unusual_value'"
        assert warehouse.sql(f"SELECT kind, message FROM meta.finding WHERE {about_the_files}").fetchall() == []
