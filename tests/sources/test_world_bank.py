import csv
import gzip
import io
import json
import zipfile
from datetime import date

import polars as pl
import pycountry
import pytest
import world_bank_files as files
import xlsxwriter
from one_file import read_file

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources.formats import large_texts
from fertility.sources.reading import File, NotNeeded

CBR, POPULATION = "SP.DYN.CBRT.IN", "SP.POP.TOTL"
VALUES = {"KOR": {2000: 13.5, 2001: 11.625}, "NAM": {2001: 31}, "WLD": {2000: 22.25, 2001: 21.5}}
EXPECTED = {("KOR", 2000): 0.0135, ("KOR", 2001): 0.011625, ("NAM", 2001): 0.031}
EXPECTED |= {("WLD", 2000): 0.02225, ("WLD", 2001): 0.0215}
INDICATOR = files.indicator_csv(CBR, VALUES)
DATABANK = files.databank_csv({CBR: VALUES})


def read(content, name="download.csv", named=True):
    return read_file(File(name, name, content, named))


def refusal(content, name="download.csv", named=True):
    with pytest.raises(DataError) as caught:
        read(content, name, named)
    return str(caught.value)


def values(reading):
    return {(row["country"], row["year"]): row["value"] for row in reading.frames[raw.Totals].to_dicts()}


def places(reading, *columns):
    return {code: tuple(rest) for code, *rest in reading.frames[raw.Places].select("country", *columns).rows()}


def resaved(content, cell=lambda text: text, row=lambda cells: cells, **dialect):
    text = io.StringIO()
    rows = csv.reader(io.StringIO(content.decode("utf-8-sig")))
    csv.writer(text, **dialect).writerows(row([cell(one) for one in cells]) for cells in rows)
    return text.getvalue().encode()


def workbook():
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        book.add_worksheet("My notes").write(0, 0, "Downloaded on Monday")
        sheet = book.add_worksheet("Data")
        for at, row in enumerate(files.wide_rows({CBR: VALUES})):
            sheet.write_row(at, 0, row)
    return packed.getvalue()


def without_empty_ends(cells):
    return without_empty_ends(cells[:-1]) if cells and not cells[-1] else cells


LAYOUTS = {
    "indicator.csv": (INDICATOR, date(2025, 7, 1)),
    "no title.csv": (INDICATOR.split(b"\r\n", 4)[4], None),
    "semicolons.csv": (
        resaved(INDICATOR, lambda text: text.replace(".", ",") if text[:1].isdigit() else text, delimiter=";"),
        date(2025, 7, 1),
    ),
    "utf-16.txt": (resaved(INDICATOR, delimiter="\t").decode().encode("utf-16"), date(2025, 7, 1)),
    "trimmed.csv": (resaved(INDICATOR, row=without_empty_ends), date(2025, 7, 1)),
    "from R.csv": (INDICATOR.replace(b'"200', b'"X200').replace(b"y Code", b"y.Code"), date(2025, 7, 1)),
    "book.xlsx": (workbook(), None),
    "x_Data.csv": (DATABANK, date(2025, 2, 3)),
    "reversed_Data.csv": (resaved(DATABANK, row=lambda cells: cells[::-1]), date(2025, 2, 3)),
    "years as rows_Data.csv": (
        b"Country Name,Country Code,Time,Time Code,Birth rate [SP.DYN.CBRT.IN],GDP [NY.GDP.MKTP.CD]\n"
        b"Korea,KOR,2000,YR2000,13.5,1\nKorea,KOR,2001,YR2001,11.625,1\nNamibia,NAM,2000,YR2000,..,1\n"
        b"Namibia,NAM,2001,YR2001,31,1\nWorld,WLD,2000,YR2000,22.25,1\nWorld,WLD,2001,YR2001,21.5,1\n"
        b",,,,,\nLast Updated: 02/03/2025,,,,,\n",
        date(2025, 2, 3),
    ),
    "with definitions.csv": (
        DATABANK.replace(b"Series Name", b"Code") + b"Code,License Type\r\nSP.DYN.CBRT.IN,CC BY\r\n",
        date(2025, 2, 3),
    ),
    "sp.dyn.cbrt.in.csv": (files.long_csv(VALUES), None),
    "reply.json": (files.api_json(CBR, VALUES), date(2025, 7, 1)),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_rates_per_person(name):
    content, vintage = LAYOUTS[name]
    reading = read(content, name)
    assert (reading.item, reading.vintage, reading.notes) == (CBR, vintage, [])
    assert values(reading) == pytest.approx(EXPECTED)
    assert places(reading, "iso_code", "kind") == {
        "KOR": ("KOR", "country"),
        "NAM": ("NAM", "country"),
        "WLD": (None, "aggregate"),
    }


@pytest.mark.parametrize(
    ("code", "published", "measure", "value"),
    [
        ("SP.DYN.TFRT.IN", 1.884, "tfr", 1.884),
        ("SP.ADO.TFRT", 45, "asfr_15_19", 0.045),
        (POPULATION, "54,922", "population", 54_922),
        ("SP.POP.TOTL.FE.IN", 700, "women", 700),
        ("SP.POP.TOTL.MA.IN", 600, "men", 600),
        ("SP.POP.TOTL.FE.ZS", 51, "female_share", 0.51),
        ("SP.POP.BRTH.MF", 1.05, "srb", 1.05),
        ("SH.DYN.MORT", 125, "q5", 0.125),
        ("SP.DYN.CONU.ZS", 75, "contraceptive_prevalence", 0.75),
    ],
)
def test_yearly_figures_come_in_our_units(code, published, measure, value):
    totals = read(files.indicator_csv(code, {"KOR": {2000: published}})).frames[raw.Totals]
    assert totals.select("item", "measure", "value").rows() == [(code, measure, pytest.approx(value))]


def test_age_groups_are_shares_or_people_by_their_code():
    series = {"SP.POP.1519.FE.5Y": {"KOR": {2000: 12.5}}, "SP.POP.80UP.MA": {"KOR": {2000: 900}}}
    frames = read(files.databank_csv(series)).frames
    columns = ("age", "age_width", "is_open", "women", "men")
    assert frames[raw.AgeShares].select(columns).rows() == [(15, 5, False, 0.125, None)]
    assert frames[raw.Population].select("timing", *columns).rows() == [("average", 80, 5, True, None, 900)]


def test_old_codes_become_todays_and_an_unknown_code_is_no_country():
    reading = read(files.indicator_csv(CBR, {code: {2000: 20} for code in ("ZAR", "KSV", "INX", "QQQ")}))
    assert places(reading, "iso_code") == {"COD": ("COD",), "XKX": ("XKX",), "INX": (None,), "QQQ": (None,)}
    assert [note.message[-4:] for note in reading.notes] == ["QQQ."]


def test_the_metadata_gives_regions_and_an_aggregate_has_none():
    described = places(read(files.metadata_csv()), "kind", "region", "income_group", "name")
    assert described["KOR"] == ("country", "A region", "High income", "Korea, Rep.")
    assert described["WLD"] == ("aggregate", None, None, "World")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("API_NY.GDP.MKTP.KD.ZG.csv", files.indicator_csv("NY.GDP.MKTP.KD.ZG", {"KOR": {2000: -3}})),
        ("ny.gdp.mktp.cd.csv", files.long_csv(VALUES)),
        ("gdp.json", files.api_json("NY.GDP.MKTP.CD")),
        ("x_Series - Metadata.csv", DATABANK + b"Code,License Type\r\nSP.DYN.CBRT.IN,CC BY\r\n"),
        ("Metadata_Indicator.csv", b"INDICATOR_CODE,INDICATOR_NAME,SOURCE_NOTE\nSP.POP.TOTL,Population,All\n"),
        ("WDIfootnote.csv", b"CountryCode,SeriesCode,Year,DESCRIPTION\nABW,SP.POP.TOTL,YR2000,Estimate\n"),
        ("WDIcountry-series.csv", b"CountryCode,SeriesCode,DESCRIPTION\nABW,SP.POP.TOTL,Census\n"),
        ("WDIseries-time.csv", b"SeriesCode,Year,DESCRIPTION\nSP.ADO.TFRT,YR1960,Interpolated\n"),
        ("WDISeries.csv", b"Series Code,Topic,Indicator Name,Long definition\nSP.POP.TOTL,Health,Population,All\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_indicators_and_descriptions_are_not_needed(name, content):
    assert isinstance(read(content, name), NotNeeded)


@pytest.mark.parametrize(
    ("text", "vintage"),
    [("7/13/2026", date(2026, 7, 13)), ("01.07.2026", date(2026, 7, 1)), ("45292", date(2024, 1, 1)), ("1/7/26", None)],
)
def test_a_date_that_a_spreadsheet_rewrote_is_read_unless_it_is_ambiguous(text, vintage):
    reading = read(files.indicator_csv(CBR, VALUES, text))
    assert (reading.vintage, [note.kind for note in reading.notes]) == (vintage, [] if vintage else ["unclear_date"])


BAD = {
    "cut in a quote": (INDICATOR[:-6], "line 8: a quote opens"),
    "cut after a field": (INDICATOR[: INDICATOR.rindex(b',"21.5')], "line 8: 5 fields where the header has 6"),
    "cut in the title": (INDICATOR[:70], "header with Country Code"),
    "cut below the header": (INDICATOR[: INDICATOR.index(b'"Korea')], "line 5: there are no rows"),
    "only a note below the header": (DATABANK.splitlines()[0] + b"\nA\n", "line 1: there are no rows"),
    "no footer": (b"".join(DATABANK.splitlines(True)[:3]), "line 3: a DataBank export ends with"),
    "a lost cell": (DATABANK.replace(b",13.5", b""), "line 2: 5 fields"),
    "an unquoted comma": (DATABANK.replace(b"13.5", b"13,5"), "line 2: there are cells beyond"),
    "a mistyped year": (INDICATOR.replace(b'"2000"', b'"20O0"'), "line 5: column 5 has figures"),
    "negative": (INDICATOR.replace(b"31", b"-31"), "line 7: SP.DYN.CBRT.IN is -31 for NAM in 2001"),
    "no decimal mark": (INDICATOR.replace(b"11.625", b"11625"), "line 6: SP.DYN.CBRT.IN is 11625 for KOR"),
    "text": (INDICATOR.replace(b"31", b"high"), "line 7: column 2001 has 'high'"),
    "twice": (INDICATOR.replace(b"NAM", b"KOR"), "line 7: duplicate key for country KOR, year 2001, which line 6"),
    "a mistyped code": (INDICATOR.replace(b"NAM", b"NAM."), "line 7: the country code is 'NAM.'"),
    "no indicator in the name": (files.long_csv(VALUES), "only its name can tell"),
    "no figures": (files.indicator_csv(CBR, {"KOR": {2000: ""}}), "every figure in it is missing"),
    "half of the pages": (files.api_json(CBR, VALUES, pages=2, total=9), "line 1: this is page 1 of 2, with 5 of 9"),
    "cut JSON": (files.api_json(CBR)[:-30], "line 1: the JSON breaks off"),
    "an error of the API": (b'[{"message":[{"id":"120","key":"Invalid value","value":"No"}]}]', "Invalid value: No"),
    "no data in the API": (b'[{"page":0,"pages":0,"per_page":null,"total":0},null]', "sent no rows"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_input_names_the_file_the_line_and_the_cause(case):
    content, cause = BAD[case]
    message = refusal(content)
    assert message.startswith("download.csv")
    assert cause in message


def test_a_login_page_under_an_indicators_name_is_no_stray():
    assert "web page" in refusal(b"<html>Error</html>", f"API_{CBR}_DS2_en_csv_v2.csv", named=False)


def test_a_text_that_stops_in_a_figure_gets_a_warning():
    (note,) = read(files.long_csv(VALUES)[:-4], "sp.dyn.cbrt.in.csv").notes
    assert "Line 6 stops at 21 " in note.message


def test_a_full_download_that_stops_early_is_cut_but_a_choice_of_countries_is_not():
    codes = sorted(country.alpha_3 for country in pycountry.countries)

    def holding(chosen):
        return files.indicator_csv(CBR, {code: {2000: 20} for code in chosen})

    assert f"line 105: the countries stop at {codes[99]}" in refusal(holding(codes[:100]))
    assert len(values(read(holding(["ABW", "AFG", "FRA", "KOR"])))) == 4


@pytest.fixture
def bulk(monkeypatch):
    monkeypatch.setattr(large_texts, "PIECE_BYTES", 300)
    others = {f"NY.OTHER.{number}": files.figures("SP.POP.TOTL") for number in range(10)}
    return files.bulk_csv({CBR: files.figures(CBR), **others, POPULATION: files.figures(POPULATION)})


def test_the_bulk_file_is_sifted_a_piece_at_a_time(bulk):
    totals = read(bulk, "WDICSV.csv").frames[raw.Totals]
    assert totals.height == 2 * 5 * 3
    assert totals.filter(country="NAM", year=2001).sort("value")["value"].to_list() == pytest.approx([0.02225, 1e6])


def test_errors_in_the_bulk_file_name_its_own_lines(bulk):
    lines = bulk.splitlines(keepends=True)
    assert "line 26: column 2001 has 'x'" in refusal(bulk.replace(b'"22.25"', b'"x"'), "WDICSV.csv")
    assert "line 49: it stops at WLD" in refusal(b"".join(lines[:49]), "WDICSV.csv")
    assert "line 60: it stops at ZWE" in refusal(b"".join(lines[:60]), "WDICSV.csv")
    assert "line 61: a quote opens" in refusal(bulk[:-7], "WDICSV.csv")


def test_every_real_indicator_file_gives_the_cells_that_a_plain_csv_reader_sees(data):
    units = {"SH.DYN.MORT": 1000, "SP.ADO.TFRT": 1000, CBR: 1000, "SP.DYN.CONU.ZS": 100}
    paths = sorted((data / "world-bank/csv").glob("API_*"))
    assert len(paths) == 6
    for path in paths:
        rows = csv.DictReader(path.read_text("utf-8-sig").splitlines()[4:])
        expected = {
            (row["Country Code"], int(year)): float(cell) / units.get(row["Indicator Code"], 1)
            for row in rows
            for year, cell in row.items()
            if year.isdigit() and cell
        }
        reading = read(path, path.name)
        found = values(reading)
        assert (found.keys(), reading.notes) == (expected.keys(), [])
        assert max(abs(found[key] / value - 1) for key, value in expected.items()) < 1e-15


def test_real_files_have_217_countries_with_or_without_the_metadata(data):
    (figures,) = (data / "world-bank/csv").glob("API_SP.POP.TOTL_*")
    paths = [figures, figures.with_name(f"Metadata_Country_{figures.name}"), data / "world-bank/api/countries.json"]
    countries = [set(read(path, path.name).frames[raw.Places].filter(kind="country")["iso_code"]) for path in paths]
    assert len(countries[0]) == 217
    assert countries[0] == countries[1] == countries[2]


def test_the_real_workbook_exports_and_replies_are_read(data):
    folder = data / "world-bank"
    book = read(folder / "xls/API_SP.POP.TOTL_DS2_en_excel_v2.xls", "book.xls")
    assert (book.vintage, values(book)["ABW", 1960]) == (date(2017, 1, 3), 54_208)
    assert book.frames[raw.Places].filter(pl.col("region") == "South Asia").height == 8
    with zipfile.ZipFile(folder / "databank/P_Data_Extract_From_World_Development_Indicators.zip") as archive:
        export, metadata = (read(archive.read(name), name) for name in archive.namelist())
    assert (export.vintage, values(export)["AFG", 1990]) == (date(2023, 12, 18), 10_694_796)
    assert isinstance(metadata, NotNeeded)
    assert values(read(folder / "api/SP.POP.TOTL_USA_v1.json"))["USA", 2018] == 326_687_501
    assert values(read(folder / "api/SP.POP.TOTL_IND.json"))["IND", 2022] == 1_417_173_173


def test_the_real_half_fetched_page_is_refused_and_its_codeless_aggregates_are_known(data):
    content = gzip.decompress((data / "world-bank/api/SP.POP.TOTL_all_page1of2.json.gz").read_bytes())
    assert "page 1 of 2, with 10000 of 17024 rows" in refusal(content)
    head, rows = json.loads(content)
    whole = read(json.dumps([head | {"pages": 1, "total": len(rows)}, rows]).encode())
    assert (places(whole, "kind")["HIC"], whole.notes) == (("aggregate",), [])


def test_real_files_cut_between_lines_are_refused(data):
    (wide,) = (data / "world-bank/csv").glob(f"API_{CBR}_*")
    long = gzip.decompress((data / "world-bank/long-datahub/sp.dyn.cbrt.in.csv.gz").read_bytes())
    for content, ends in ((wide.read_bytes(), (7, 12, 60, 200, -1)), (long, (300, 9000, -1))):
        for end in ends:
            assert "cut off" in refusal(b"".join(content.splitlines(True)[:end]), "sp.dyn.cbrt.in.csv")


def test_a_large_file_may_have_its_codes_in_lower_case(monkeypatch):
    monkeypatch.setattr(large_texts, "PIECE_BYTES", 300)
    lines = "".join(f"Sweden,SWE,sp.dyn.tfrt.in,{year},1.8\n" for year in range(1960, 2000))
    reading = read(f"Country Name,Country Code,Indicator Code,Year,Value\n{lines}".encode())
    assert sorted(reading.frames[raw.Totals]["year"]) == [*range(1960, 2000)]


@pytest.mark.parametrize("garbled", [b"#REF!", b"", b"SP DYN CBRT IN"])
def test_a_garbled_code_is_refused_in_a_large_file_as_in_a_small_one(bulk, garbled):
    lines = bulk.splitlines(keepends=True)
    lines[13] = lines[13].replace(CBR.encode(), garbled)
    assert "line 14: the indicator code is" in refusal(b"".join(lines))


@pytest.mark.parametrize("mistyped", ["SP.DYM.CBRT.IN", "SP.DYN.CBRT.1N"])
def test_a_mistyped_code_is_named_with_the_one_that_it_displaces(bulk, mistyped):
    lines = bulk.splitlines(keepends=True)
    lines[13] = lines[13].replace(CBR.encode(), mistyped.encode())
    (note,) = read(b"".join(lines)).notes
    assert f"{mistyped} on line 14" in note.message
    assert f"a mistyped {CBR}" in note.message
    assert read(bulk).notes == []


def last_years(reading):
    totals = reading.frames[raw.Totals]
    return {
        (source, measure): year for source, measure, year in totals.sort("year")["source", "measure", "year"].rows()
    }


# The last years are those of real World Development Indicators of the same dates.
@pytest.mark.parametrize(
    ("updated", "people", "rates"), [("02/21/2024", 2022, 2021), ("04/08/2026", 2024, 2024), ("07/13/2026", 2025, 2024)]
)
def test_projected_years_are_a_source_of_their_own(updated, people, rates):
    series = {code: {"KOR": dict.fromkeys(range(2020, 2027), 9)} for code in (CBR, POPULATION)}
    content = files.databank_csv(series, updated)
    reading = read(content.replace(b"World Development Indicators", b"Population estimates and projections"))
    projected = {("world_bank_projection", measure): 2026 for measure in ("cbr", "population")}
    assert last_years(reading) == {("world_bank", "cbr"): rates, ("world_bank", "population"): people} | projected
    assert set(reading.frames[raw.Places]["source"]) == {"world_bank", "world_bank_projection"}


def test_figures_of_the_future_are_projections_in_any_layout_and_need_a_date():
    future = {"KOR": {2020: 5, 2090: 4}}
    expected = {("world_bank", "cbr"): 2020, ("world_bank_projection", "cbr"): 2090}
    assert last_years(read(files.api_json(CBR, future))) == expected
    assert "only its date can tell" in refusal(files.bulk_csv({CBR: future}))


def test_the_real_projections_of_may_2024_have_estimates_to_2022(data):
    path = data / "providers-more" / "P_Data_Extract_From_Population_estimates_and_projections.xlsx.gz"
    last = last_years(read(gzip.decompress(path.read_bytes()), "extract.xlsx"))
    assert (last["world_bank", "tfr"], last["world_bank_projection", "tfr"]) == (2022, 2050)
