import gzip

import polars as pl
import pyreadstat
import pytest
from one_file import read_file
from polars.testing import assert_frame_equal
from survey_files import INTERVIEW, save, simulate, woman, women

from fertility.schemas import raw, survey
from fertility.schemas.errors import DataError
from fertility.sources.providers import dhs
from fertility.sources.providers.dhs import delimited, stata
from fertility.sources.reading import File, Options


def read(path, **options):
    return read_file(File(path.name, path.name, path), Options(**options))


def assert_same_survey(one, other):
    assert one.item == other.item
    for table in (survey.RawClusters, survey.RawParity, survey.RawIntervals):
        assert_frame_equal(one.frames[table].sort(table.key), other.frames[table].sort(table.key))


@pytest.fixture(scope="module")
def sample():
    return simulate(1200)


@pytest.fixture(scope="module")
def plain(sample, tmp_path_factory):
    path = save(tmp_path_factory.mktemp("dhs") / "women.csv", sample)
    return path.read_text(), read(path)


def test_stata_codes_with_labels_give_the_survey_of_the_csv(sample, plain, tmp_path, monkeypatch):
    monkeypatch.setattr(stata, "_ROWS_AT_ONCE", 500)
    assert_same_survey(read(save(tmp_path / "ZZIR71FL.DTA", sample.reverse())), plain[1])


def test_an_old_stata_file_in_memory_with_latin_1_labels_is_read(tmp_path):
    path = tmp_path / "old.dta"
    pyreadstat.write_dta(women(woman(300, v024=1)), path, version=10, variable_value_labels={"v024": {1: "Bouake"}})
    reading = dhs.read(File("old.dta", "old.dta", path.read_bytes().replace(b"Bouake", b"Bouak\xe9")), Options())
    assert set(reading.frames[survey.RawParity]["subgroup"]) == {"all", "Bouaké"}


SAVED = {
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "title": lambda text: f"Women's file\n\n{text}".encode(),
    "SPSS's names": lambda text: text.replace("b3_", "B3$").replace("v0", "V0").encode(),
    "R's NA": lambda text: text.replace(",,", ",NA,").encode(),
    "quotes": lambda text: text.replace("urban", '"urban"').encode(),
    "no empty ends": lambda text: "\n".join(line.rstrip(",") for line in text.splitlines()).encode(),
    "empty lines": lambda text: text.replace("\n", "\n\n", 3).encode(),
    "no-break space": lambda text: text.replace("state ", "state\u00a0", 1).encode(),
    "text over two lines": lambda text: text.replace("\n", ',"a,\nb"\n').encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_csv_gives_the_same_survey_however_it_was_saved(way, plain, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_ROWS_AT_ONCE", 500)
    (tmp_path / "women.csv").write_bytes(SAVED[way](plain[0]))
    assert_same_survey(read(tmp_path / "women.csv"), plain[1])


def test_a_header_of_thousands_of_columns_is_read_to_its_end(tmp_path):
    rows = women(woman(300, 10, 40))
    others = pl.DataFrame({f"other{i}": [1] for i in range(8000)})
    wide = pl.concat([rows.select("^v.*$"), others, rows.select("^b3.*$")], how="horizontal")
    assert read(save(tmp_path / "wide.csv", wide)).frames[survey.RawParity].filter(women=1)["parity"].item() == 2


@pytest.mark.parametrize(
    ("code", "interview", "iso3", "month"),
    [
        ("IA7", 1386, "IND", "2015-06"),
        ("NI6", 1347, "NER", "2012-03"),
        ("BT1", 1064, "BWA", "1988-08"),
        ("OS1", 1042, None, "1986-10"),
        # The new years 2008 (Ethiopian), 2073 and 2053 (Nepali) and 1394 (Afghan) fell on 12 September 2015,
        # 13 April 2016 and 1996, and 21 March 2015. Most of each first month lies in the month expected.
        ("ET7", 108 * 12 + 1, "ETH", "2015-09"),
        ("NP7", 173 * 12 + 1, "NPL", "2016-04"),
        ("NP3", 53 * 12 + 1, "NPL", "1996-04"),
        ("AF7", 94 * 12 + 1, "AFG", "2015-04"),
        ("NP7", 1396, "NPL", "2016-04"),
    ],
)
def test_v000_gives_the_country_and_its_calendar(code, interview, iso3, month, tmp_path):
    path = save(tmp_path / "w.csv", women(woman(300, v000=code, v008=interview, v011=interview - 300)))
    frames = read(path, country="FRA").frames
    assert frames[raw.Places].select("source", "country", "iso_code").row(0) == ("dhs", code[:2], iso3)
    assert frames[survey.RawSurveys].select("year", "first_month").row(0) == (int(month[:4]), month)


@pytest.mark.parametrize(("flag", "is_noted"), [("UGA", True), ("KEN", False), ("KE", False)])
def test_a_country_that_v000_overrules_is_noted(flag, is_noted, tmp_path):
    notes = read(save(tmp_path / "w.csv", women(woman(300, v000="KE7"))), country=flag).notes
    assert ("survey_country" in {note.kind for note in notes}) == is_noted


def test_options_name_the_source_and_a_country_that_the_file_lacks(tmp_path):
    path = save(tmp_path / "w.csv", women(woman(300)).drop("v000"))
    places = read(path, country="KEN", source="pilot").frames[raw.Places]
    assert places.select("source", "country", "iso_code", "name").row(0) == ("pilot", "KEN", "KEN", "Kenya")
    with pytest.raises(DataError, match="--country"):
        read(path)


@pytest.mark.parametrize(("ending", "where"), [("csv", "line 3"), ("dta", "row 2")])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"b3_01": INTERVIEW + 1}, "birth after the interview"),
        ({"b3_01": 1000}, "before the mother was five"),
        ({"b3_01": 1380.5}, "no century month code"),
        ({"b3_01": None, "b3_02": 1380}, "b3_01 is empty"),
        ({"v005": -1}, "negative"),
        ({"v005": None}, "v005 .* is empty"),
        ({"v011": INTERVIEW + 5}, "-1 years old"),
        ({"v201": 3}, "v201 counts 3 children, but the b3 columns date 1"),
        ({"v025": "9"}, "urban .* or rural"),
        ({"v000": "UG7"}, "a file of its own"),
        ({"awfactt": 1.28}, "100 or more"),
    ],
)
def test_a_wrong_answer_is_named_with_its_place(change, cause, ending, where, tmp_path):
    good = woman(300, 10, v201=1, v025="1", awfactt=100)
    with pytest.raises(DataError, match=f"w.{ending}, {where}: .*{cause}"):
        read(save(tmp_path / f"w.{ending}", women(good, good | change)))


@pytest.mark.parametrize("ending", ["csv", "dta"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows.drop("v011"), "column v011 .* is missing"),
        (lambda rows: rows.drop("v021"), "column v021 .* is missing"),
        (lambda rows: rows.drop("b3_02"), "column b3_02 .* is missing"),
        (lambda rows: rows.drop("^b3.*$").with_columns(b3=1380), "lacks the childless.*individual recode"),
        (lambda rows: rows.select("^v.*$", b3_01=1380), "columns end at b3_01.*add v201"),
        (lambda rows: rows.with_columns(mv008=1386), "couples' file"),
        (lambda rows: rows.with_columns(v020=1), "awfactt is missing"),
        (lambda rows: rows.with_columns(pl.col("v008", "v011") + 681), "interviews to 2072"),
    ],
)
def test_a_file_that_cannot_give_rates_says_what_it_lacks(change, cause, ending, tmp_path):
    with pytest.raises(DataError, match=cause):
        read(save(tmp_path / f"w.{ending}", change(women(woman(300)))))


def test_the_model_births_file_asks_for_the_womens_file(data):
    content = gzip.decompress((data / "dhs-model" / "zzbr.csv.gz").read_bytes())
    with pytest.raises(DataError, match=r"births.*women's file \(individual recode\)"):
        read_file(File("zzbr.csv.gz", "zzbr.csv", content), Options(country="ZZ"))


@pytest.mark.parametrize("size", [50, 1200])
@pytest.mark.parametrize("ending", ["csv", "dta"])
def test_a_file_that_was_cut_off_is_refused(ending, size, sample, tmp_path):
    path = save(tmp_path / f"w.{ending}", sample.head(size))
    path.write_bytes(path.read_bytes()[: -10 if ending == "csv" else -3000])
    with pytest.raises(DataError, match=f"line {size + 1}: .*cut off" if ending == "csv" else "cut off"):
        read(path)


def test_an_error_in_a_later_block_has_its_true_line(sample, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_ROWS_AT_ONCE", 300)
    late = sample.with_columns(b3_01=pl.when(pl.int_range(pl.len()) == 1000).then(1500).otherwise("b3_01"))
    with pytest.raises(DataError, match="line 1002: b3_01"):
        read(save(tmp_path / "w.csv", late))


def test_other_stata_files_are_not_ours(tmp_path):
    path = save(tmp_path / "prices.DTA", pl.DataFrame({"v005": [1], "price": [1386]}))
    assert read_file(File(path.name, path.name, path, named=False)) is None
    assert dhs.expects("KEIR72FL.DTA")


@pytest.mark.parametrize(("letters", "what"), [("mv", "men's"), ("hv", "household")])
@pytest.mark.parametrize("name", ["other.dta", "other.csv"])
def test_other_recodes_are_named_and_only_passed_over_in_a_folder(tmp_path, name, letters, what):
    path = save(tmp_path / name, pl.DataFrame({f"{letters}005": [1], f"{letters}008": [1386]}))
    assert read_file(File(name, name, path, named=False)).item == f"a DHS {what} file"
    with pytest.raises(DataError, match=f"DHS {what} file.*has IR in its name"):
        read(path)


def test_tallies_have_no_row_per_woman_and_no_cluster_number_of_the_survey(sample, tmp_path):
    reading = read(save(tmp_path / "w.csv", sample.with_columns(pl.col("v021") + 7000)))
    clusters = reading.frames[survey.RawClusters]
    assert clusters["women"].min() == 24
    assert set(clusters["cluster"]) == set(range(1, 51))


def test_a_subgroup_without_its_all_women_factor_is_left_out_with_a_warning(tmp_path):
    reading = read(save(tmp_path / "w.csv", women(woman(300, awfactt=120, v025=1))))
    assert set(reading.frames[survey.RawClusters]["subgroup"]) == {"all"}
    assert any("awfactu" in note.message for note in reading.notes)


def test_a_region_called_urban_stays_apart_from_the_urban_women(tmp_path):
    reading = read(save(tmp_path / "w.csv", women(woman(300, v024="urban", v025="Urban"), woman(300, v024="3"))))
    assert set(reading.frames[survey.RawParity]["subgroup"]) == {"all", "urban", "region urban", "region 3"}
