import gzip
from datetime import date

import pytest
from one_file import read_file
from pipeline import computed

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources.formats import large_texts
from fertility.sources.mapping import Mapping
from fertility.sources.providers import wpp
from fertility.sources.reading import File, NotNeeded, Options

GROUPS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
NEW = "SortOrder,LocID,ISO3_code,LocTypeName,Location,Variant,Time"
SWEDEN = "1,752,SWE,Country/Area,Sweden"


def file(path, text, named=True):
    return File(path, path.rpartition("/")[2], text.encode() if isinstance(text, str) else text, named)


def read(path, text):
    return read_file(file(path, text))


def refusal(path, text):
    with pytest.raises(DataError) as caught:
        read(path, text)
    return str(caught.value)


def table(*lines):
    return "".join(line.replace(" ", "\t") + "\n" for line in lines)


def rows(reading, target, *columns):
    return sorted(reading.frames[target].select(columns).rows(), key=str)


def schedule(code, percents=(10, 20, 30, 20, 10, 5, 5)):
    return [f"{code} Place {ages} {percent}" for ages, percent in zip(GROUPS, percents, strict=False)]


def test_estimates_projections_and_periods_are_sources_of_their_own():
    periods = read("wpp2019/sexRatio.txt", table("country_code name 2015-2020 2020-2025", "4 Afghanistan 1.06 1.05"))
    years = read("wpp2024/sexRatio.txt", table("country_code country 2023 2024", "4 Afghanistan 1.06 1.05"))
    assert rows(periods, raw.Totals, "source", "year") == [("wpp_5y", 2015), ("wpp_5y_projection", 2020)]
    assert rows(years, raw.Totals, "source", "year") == [("wpp", 2023), ("wpp_projection", 2024)]


def test_a_statistic_has_one_item_and_the_later_revision_the_later_vintage():
    text = table("country_code name 1950-1955 last.observed", "4 Afghanistan 7.45 2018")
    old, new = read("wpp2019/data/tfr.txt", text), read("wpp2024_tfr5 (1).txt", text)
    assert (old.item, old.vintage, new.item, new.vintage) == ("tfr", date(2019, 6, 17), "tfr", date(2024, 7, 11))


@pytest.mark.parametrize(
    ("lines", "year"),
    [
        (["country_code country 2020 2021", "4 Afghanistan 7.4 7.5"], 2022),
        (["country_code country 2022 2023", "4 Afghanistan 7.4 7.5"], 2024),
        (["country_code name 1950-1955", "947 Sub-Saharan 6.5", "1833 Northern 6.6", "900 World 5"], 2019),
    ],
)
def test_without_a_named_revision_the_years_or_the_regions_may_tell_it(lines, year):
    assert read("tfr.txt", table(*lines)).vintage.year == year


@pytest.mark.parametrize("header", ["name 2010-2015 2015-2020", "country 2099 2100", "country 2022 2023"])
def test_a_revision_that_nothing_tells_is_asked_for(header):
    message = refusal("sexRatio.txt", table(f"country_code {header}", "4 Afghanistan 1.06 1.05"))
    assert "nothing in it tells the UN's revision" in message and "wpp2017" in message


def test_2015_to_2020_is_a_projection_in_the_revision_of_2017():
    reading = read("wpp2017/sexRatio.txt", table("country_code name 2010-2015 2015-2020", "4 Afghanistan 1.06 1.05"))
    assert rows(reading, raw.Totals, "source", "year") == [("wpp_5y", 2010), ("wpp_5y_projection", 2015)]


def test_m49_codes_give_iso_codes_to_countries_only():
    lines = ["900 World 2", "004 Afghanistan 7", "412 Kosovo 2", "830 Channel 1"]
    reading = read("wpp2024/tfr.txt", table("country_code country 2000", *lines))
    assert rows(reading, raw.Places, "country", "iso_code", "kind") == [
        ("4", "AFG", "country"),
        ("412", "XKX", "country"),
        ("830", "CHI", "country"),
        ("900", None, "aggregate"),
    ]


def test_a_users_own_numbering_is_not_taken_for_the_uns():
    districts = table("country_code name 2000", "1 North 1.5", "2 South 1.6", "3 East 1.7", "4 West 1.8")
    assert wpp.read(file("tfr.txt", districts), Options()) is None


def test_death_rates_have_the_abridged_widths():
    lines = [f"4 Afghanistan {age} 0.01" for age in (0, 1, *range(5, 101, 5))]
    life = read("wpp2019/mxF.txt", table("country_code name age 1950-1955", *lines)).frames[raw.LifeTable]
    assert life["age_width"].to_list() == [1, 4] + [5] * 20
    assert life.filter("is_open")["age"].to_list() == [100]


def test_populations_stand_at_the_bounds_of_periods_or_at_the_end_of_a_year():
    bounds = read("wpp2019/popF.txt", table("country_code name age 2015 2020", "4 Afghanistan 0-4 1.001 2.5"))
    assert rows(bounds, raw.Population, "source", "year", "timing", "women") == [
        ("wpp_5y", 2015, "start", 1001),
        ("wpp_5y", 2020, "start", 2500),
        ("wpp_5y_projection", 2020, "start", 2500),
    ]
    yearly = read("wpp2024/popM1.txt", table("country_code name age 1949", "4 Afghanistan 0 0.025"))
    assert rows(yearly, raw.Population, "source", "year", "age_width", "men") == [("wpp", 1950, 1, 25)]


def test_a_missing_percent_stays_as_an_unknown_age():
    text = table("country_code name age 1950-1955", *schedule(4, (10, "NA", 30, 20, 10, 5, 5)))
    shares = read("wpp2019/percentASFR.txt", text).frames[raw.AgeShares]
    assert shares["fertility"].to_list() == pytest.approx([0.1, None, 0.3, 0.2, 0.1, 0.05, 0.05])


@pytest.mark.parametrize("name", ["tfrprojHigh.txt", "tfrproj80l5.txt", "tfr_supplemental.txt", "e0M.txt", "pop.txt"])
def test_other_variants_and_tables_are_not_needed(name):
    assert isinstance(read(f"wpp2024/{name}", table("country_code country 2030", "4 Afghanistan 4")), NotNeeded)


def test_a_periods_births_are_per_year_and_its_sex_ratio_a_ratio():
    text = "LocID,Location,Variant,Time,CBR,Births,Q5,SRB\n4,Afghanistan,Medium,1950-1955,50,2000,400,1.06\n"
    found = dict(rows(read("WPP2019_Period_Indicators_Medium.csv", text), raw.Totals, "measure", "value"))
    assert found == pytest.approx({"cbr": 0.05, "births": 400_000, "q5": 0.4, "srb": 1.06})


@pytest.mark.parametrize(("revision", "source"), [(2022, "wpp_projection"), (2024, "wpp")])
def test_later_revisions_have_a_sex_ratio_per_100_and_their_own_last_estimate(revision, source):
    text = f'{NEW},TPopulation1Jan,Births,SRB\n{SWEDEN},Medium,"2,023",9,100.5,105.4\n{SWEDEN},Medium,2101,9,,\n'
    reading = read(f"WPP{revision}_Demographic_Indicators_Medium.csv", text)
    assert rows(reading, raw.Totals, "source", "year", "measure", "value") == [
        (source, 2023, "births", 100_500),
        (source, 2023, "srb", pytest.approx(1.054)),
    ]


@pytest.mark.parametrize("piece", [1 << 20, 100])
def test_only_the_medium_variant_of_the_rates_is_kept(monkeypatch, piece):
    monkeypatch.setattr(large_texts, "PIECE_BYTES", piece)
    lines = [
        f"{SWEDEN},{variant},2030,{ages},{ages[:2]},{rate}\n"
        for variant, rate in (("High", 70), ("Medium", 50), ("Medium PI", 51), ("Low", 30))
        for ages in GROUPS
    ]
    reading = read("WPP2024_Fertility_by_Age5.csv", f"{NEW},AgeGrp,AgeGrpStart,ASFR\n" + "".join(lines))
    expected = [("wpp_projection", age, 5, 0.05) for age in range(15, 50, 5)]
    assert rows(reading, raw.Rates, "source", "age", "age_width", "asfr") == expected


def test_a_variant_with_stray_punctuation_is_still_the_medium_one():
    text = f"{NEW},TFR\n{SWEDEN},Medium.,2000,1.5\n{SWEDEN},ＭＥＤＩＵＭ,2001,1.6\n"
    assert rows(read("WPP2024_x.csv", text), raw.Totals, "year") == [(2000,), (2001,)]


def test_a_mistyped_variant_does_not_drop_its_year():
    text = f"{NEW},TFR\n{SWEDEN},Medium,2000,1.5\n{SWEDEN},Meduim,2001,1.6\n"
    assert "line 3: the variant is 'Meduim'" in refusal("WPP2024_x.csv", text)


def test_a_renamed_population_file_must_say_its_day():
    lines = "".join(f"{SWEDEN},Medium,2000,{ages},{ages[:2]},2.5\n" for ages in GROUPS)
    text = f"{NEW},AgeGrp,AgeGrpStart,PopFemale\n{lines}"
    assert "put July or January in its name" in refusal("WPP2024_women.csv", text)
    assert set(read("WPP2024_women_july.csv", text).frames[raw.Population]["timing"]) == {"average"}


@pytest.mark.parametrize(("name", "timing"), [("Population1JanuaryByAge5", "start"), ("PopulationByAge5", "average")])
def test_population_files_survive_ages_turned_into_dates(name, timing):
    groups = (("0-4", 0), ("05-Sep", 5), ("Oct-14", 10), ("15+", 15))
    lines = "".join(f"{SWEDEN},Medium,2000,{ages},{first},1.5,2.5,4\n" for ages, first in groups)
    reading = read(f"WPP2024_{name}.csv", f"{NEW},AgeGrp,AgeGrpStart,PopMale,PopFemale,PopTotal\n{lines}")
    found = reading.frames[raw.Population].select("timing", "age", "age_width", "is_open", "women", "population")
    assert found.rows() == [(timing, age, 5, age == 15, 2500, 4000) for age in (0, 5, 10, 15)]


def test_the_life_table_file_gives_the_womens_death_rates():
    lines = "".join(
        f"{SWEDEN},Medium,2000,{sex},{ages},{ages[0]},{rate},1,1\n"
        for sex, rate in (("Male", 0.2), ("Female", 0.1))
        for ages in ("0", "1-4", "5-9")
    )
    reading = read("WPP2024_Life_Table_Abridged.csv", f"{NEW},Sex,AgeGrp,AgeGrpStart,mx,lx,Lx\n{lines}")
    assert rows(reading, raw.LifeTable, "age", "age_width", "death_rate") == [(0, 1, 0.1), (1, 4, 0.1), (5, 5, 0.1)]


_AGES = "country_code name age 1950-1955"
_YEARS = "country_code country 2000 2001"
BAD = {
    "cut in a line": ("tfr.txt", table(_YEARS, "4 A 7 7") + "8\tB\t2", "line 3: 3 fields where the header has 4"),
    "cut below the header": ("tfr.txt", table(_YEARS), "line 1: there are no rows"),
    "cut between ages": ("percentASFR.txt", table(_AGES, *schedule(4), *schedule(8)[:5]), "line 13: location 8 has 5"),
    "cut in the only schedule": ("percentASFR.txt", table(_AGES, *schedule(4)[:6]), "line 7: its ages do not run"),
    "fractions": ("percentASFR.txt", table(_AGES, *schedule(4, [0.125] * 7)), "add up to 0.875, not 100"),
    "an age turned into a date": ("popF.txt", table("country_code name age 1950", "4 A 05-Sep 1"), "line 2: the age"),
    "a lost year": ("tfr.txt", table("country_code country n/a 2001", "4 A 7 7"), "line 1: column 3 has figures"),
    "a year with an exponent": ("tfr.txt", table("country_code country 2E+03 2001", "4 A 7E+00 7"), "column 3 has"),
    "ten years": ("tfr.txt", table("country_code name 1950-1960", "4 A 7"), "the time is '1950-1960'"),
    "negative": ("births.txt", table(_YEARS, "4 A 7 -7"), "line 2: births is -7 for location 4 in 2001"),
    "twice": ("tfr.txt", table(_YEARS, "4 A 7 7", "4 A 7 7"), "line 3: duplicate key"),
    "another table's figures": ("tfr.txt", table(_YEARS, "4 A 50 49"), "line 2: tfr is 50"),
    "another table's ages": ("tfr.txt", table(_AGES, *schedule(4)), "the UN's tfr has none"),
    "no table in the name": ("figures.txt", table(_YEARS, "4 A 7 7"), "only its name can tell"),
    "no revision in the name": ("un.csv", f"{NEW},TFR\n{SWEDEN},Medium,2000,1.5\n", "WPP2024_"),
    "an unknown revision": ("WPP2031_x.csv", f"{NEW},TFR\n{SWEDEN},Medium,2000,1.5\n", "estimates of WPP 2031"),
    "no variant": ("WPP2024_x.csv", f"{NEW},TFR\n{SWEDEN},,2000,1.5\n", "line 2: the variant is missing"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_input_names_the_file_the_line_and_the_cause(case):
    name, text, cause = BAD[case]
    name = f"wpp2019/{name}" if name.endswith(".txt") and "/" not in name else name
    message = refusal(name, text)
    assert message.startswith(name)
    assert cause in message


def _real(data, path):
    content = (data / "wpp" / path).read_bytes()
    return path.removesuffix(".gz"), gzip.decompress(content) if path.endswith(".gz") else content


@pytest.mark.parametrize(("path", "countries"), [("r-wpp2019/tfr.txt", 201), ("r-wpp2024/births.txt", 236)])
def test_every_real_country_has_a_code_of_its_own(data, path, countries):
    reading = read(*_real(data, path))
    codes = reading.frames[raw.Places].filter(kind="country")["iso_code"]
    assert (len(codes), codes.drop_nulls().n_unique(), reading.notes) == (countries, countries, [])


def test_the_real_csv_of_2022_gives_the_worlds_figures(data):
    totals = read(*_real(data, "un-csv/WPP2022_Demographic_Indicators_Medium_World.csv")).frames[raw.Totals]
    found = dict(totals.filter(year=1950).select("measure", "value").rows())
    assert (found["births"], found["population"], found["tfr"]) == (92_083_258, 2_499_322_157, 4.8596)
    assert (totals.filter(source="wpp")["year"].max(), totals["year"].max()) == (2021, 2100)


@pytest.mark.parametrize(
    ("path", "ends"),
    [
        ("r-wpp2019/tfr.txt", (5, 100, -1)),
        ("r-wpp2024/tfr5.txt", (5, 100, -1)),
        ("r-wpp2019/percentASFR.txt", (701, -1)),
        ("un-csv/WPP2019_Period_Indicators_Medium.csv.gz", (45, 3001, -1)),
    ],
)
def test_real_files_cut_between_lines_are_refused(data, path, ends):
    name, content = _real(data, path)
    for end in ends:
        assert "cut off" in refusal(name, b"".join(content.splitlines(True)[:end]))


@pytest.mark.slow
def test_single_ages_stand_beside_the_groups_and_are_preferred(tmp_path):
    for name, ages, rate, people in (("Age1", range(15, 50), 50, 1), ("Age5", GROUPS, 60, 6)):
        for stem, column, figure in (("Fertility_by_", "ASFR", rate), ("PopulationBy", "PopFemale", people)):
            lines = "".join(f"{SWEDEN},Medium,2000,{age},{figure}\n" for age in ages)
            (tmp_path / f"WPP2024_{stem}{name}.csv").write_text(f"{NEW},AgeGrp,{column}\n{lines}")
    tables = computed(tmp_path)
    assert (tables["raw.rates"].height, tables["raw.population"].height) == (35 + 7, 35 + 7)
    assert tables["period.summary"]["tfr"].to_list() == pytest.approx([35 * 0.05])
    assert tables["core.population"]["women_15_49"].to_list() == [35_000]


def test_an_r_table_in_single_ages_is_an_item_of_its_own():
    single, grouped = (
        read("wpp2024/mxF.txt", table("country_code name age 2000", *(f"4 A {age} 0.01" for age in ages))).item
        for ages in ((0, 1, 2), (0, 1, 5))
    )
    assert (single, grouped) == ("1yr_mxF", "mxF")


@pytest.mark.parametrize("variant", ["Estimates", "ＭＥＤＩＵＭ", "medium"])
def test_a_large_file_keeps_every_row_that_a_small_one_does(monkeypatch, variant):
    monkeypatch.setattr(large_texts, "PIECE_BYTES", 500)
    place = "1,1503,,Income group,High-income countries"
    lines = "".join(f"{place},{one},{year},1.8\n" for year in range(1950, 1980) for one in (variant, "High"))
    assert read("WPP2024_x.csv", f"{NEW},TFR\n{lines}").frames[raw.Totals]["year"].to_list() == [*range(1950, 1980)]


@pytest.mark.parametrize("typed", ["tfr5.txt", ".", "../data", "../../wpp2022"])
def test_the_revision_does_not_depend_on_how_the_path_was_typed(tmp_path, monkeypatch, typed):
    (folder := tmp_path / "wpp2022" / "data").mkdir(parents=True)
    (folder / "tfr5.txt").write_text(table("country_code name 2015-2020", "752 Sweden 1.85"))
    monkeypatch.chdir(folder)
    assert computed(typed)["raw.totals"]["vintage"].to_list() == [date(2022, 7, 11)]


def _january(years):
    lines = (f"{SWEDEN},Medium,{year},{ages},2\n" for year in years for ages in ("0-4", "5+"))
    return f"{NEW},AgeGrp,PopFemale\n" + "".join(lines)


def test_the_halves_of_the_january_population_and_its_correction_replace_nothing_of_one_another():
    name = "WPP2024_Population1JanuaryByAge5GroupSex_Medium_{}.csv"
    parts = {"1950-2023": (2022, 2023), "2024-2100": (2024, 2025), "Update": (2023, 2024)}
    readings = [read(name.format(part), _january(years)) for part, years in parts.items()]
    assert len({reading.frames[raw.Population]["item"][0] for reading in readings}) == 3
    assert {reading.vintage for reading in readings} == {date(2024, 7, 11)}


def test_the_indicators_of_2024_cut_between_countries_are_refused():
    lines = [f"1,{code},,Type,Place,Medium,{year},2\n" for code in (5507, 900, 108, 876) for year in (2000, 2001)]
    name, header = "WPP2024_Demographic_Indicators_Medium.csv", f"{NEW},TFR\n"
    assert read(name, header + "".join(lines)).frames[raw.Totals].height == 8
    assert "line 7: the locations stop at 108" in refusal(name, header + "".join(lines[:6]))


@pytest.mark.parametrize(("name", "years"), [("e0F_supplemental1.txt", "1950 1951"), ("e0F.txt", "1900 1901")])
def test_the_historical_supplements_are_no_estimates(name, years):
    assert "supplement" in read(f"wpp2024/{name}", table(f"country_code country {years}", "752 Sweden 50 51")).item


def test_a_region_has_one_code_in_every_file_and_revision():
    lines = ["917 Europe 1.6", "908 Europe 1.6", "947 Sub-Saharan 4.7"]
    reading = read("wpp2019/tfr.txt", table("country_code name 2015-2020", *lines, "900 World 2.5"))
    assert rows(reading, raw.Totals, "country", "value") == [("1834", 4.7), ("900", 2.5), ("908", 1.6)]
    assert rows(reading, raw.Places, "country") == [("1834",), ("900",), ("908",)]


def test_the_uns_workbook_is_named_unless_a_mapping_explains_it():
    sheet = "United Nations\nPOP/DB/WPP/Rev.2019/FERT/F03\nIndex,Variant,Region,Country code,1950-1955\n1,E,W,900,37\n"
    assert "--download wpp" in refusal("cbr.csv", sheet)
    assert "workbook" in read_file(file("cbr.csv", sheet, named=False)).item
    assert wpp.read(file("cbr.csv", sheet), Options(mapping=Mapping(measure="cbr"))) is None


@pytest.mark.slow
def test_the_real_rates_in_five_year_groups_beat_the_single_ages_that_stop_at_49(data):
    paths = sorted((data / "providers-more").glob("WPP2024_Fertility_by_Age*"))
    guinea = computed(*paths)["period.summary"].filter(country="226")
    assert guinea["tfr"].item() == pytest.approx(4.420, abs=5e-4)
    single = read(*_real(data, "../providers-more/WPP2024_Fertility_by_Age1.csv.gz"))
    assert [note.kind for note in single.notes] == ["ages_15_to_49"]


@pytest.mark.parametrize(("header", "cells"), [("AgeGrp,AgeGrpStart", "{0},{1}.0"), ("AgeGrpStart", "{1}")])
def test_age_groups_keep_their_width_however_their_first_age_is_given(header, cells):
    lines = "".join(f"{SWEDEN},Medium,2000,{cells.format(ages, ages[:2])},50\n" for ages in GROUPS)
    reading = read("WPP2024_Fertility_by_Age5.csv", f"{NEW},{header},ASFR\n{lines}")
    assert reading.frames[raw.Rates]["age_width"].to_list() == [5] * 7


def test_single_ages_that_were_picked_five_years_apart_stay_single():
    lines = "".join(f"{SWEDEN},Medium,2000,{age},{age},1,50\n" for age in range(15, 50, 5))
    reading = read("WPP2024_Fertility_by_Age1.csv", f"{NEW},AgeGrp,AgeGrpStart,AgeGrpSpan,ASFR\n{lines}")
    assert reading.frames[raw.Rates]["age_width"].to_list() == [1] * 7
