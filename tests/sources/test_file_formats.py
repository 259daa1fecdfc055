"""Each file format's way to cells: encodings, samples, workbooks, Parquet, JSON, SDMX-CSV, PC-Axis and JSON-stat."""

import io
import json
import shutil
import subprocess
import zipfile
from datetime import date, datetime
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter
from one_file import read_file

from fertility.schemas.errors import DataError
from fertility.schemas.text import typed_text
from fertility.sources.formats import numbers, text
from fertility.sources.mapping import Mapping
from fertility.sources.opening import grids_in
from fertility.sources.reading import File


def saved(content):
    return File("t", "t", content.encode() if isinstance(content, str) else content)


def opened(content, sample=None, **mapping):
    (grid,) = grids_in(saved(content), Mapping(**mapping), sample)
    return grid


def parquet(frame):
    frame.write_parquet(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("encoding", "places"),
    [("cp1250", ["Plzeň", "Łódź"]), ("cp1251", ["Москва", "Тверь"]), ("cp932", ["東京都", "大阪府"])],
)
def test_another_code_page_is_asked_for_and_then_read(encoding, places):
    lines = [f"{place},2023,{age}-{age + 4},50" for place in places for age in range(15, 50, 5)]
    content = "\n".join(["country,year,age,births", *lines, ""]).encode(encoding)
    with pytest.raises(DataError, match="encoding in a mapping"):
        read_file(File("t.csv", "t.csv", content))
    assert opened(content, encoding=encoding).below(0).cells["country"].unique(maintain_order=True).to_list() == places


def test_a_wrong_encoding_is_named():
    with pytest.raises(DataError, match="does not have the encoding 'utf-8'"):
        opened("a,b\nSão,1\n".encode("cp1252"), encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_typed_file_may_come_from_any_usual_editor(encoding):
    assert typed_text("SELECT 'São Tomé'\r\n".encode(encoding), "q.sql") == "SELECT 'São Tomé'\n"


def test_a_file_is_recognised_though_its_head_ends_inside_a_letter():
    for padding in ("", "x"):
        assert text.first_rows(saved(f"a{padding},b\n" + "éé,éé\n" * 9000), 2)[1] == ["éé", "éé"]


def test_the_users_delimiter_and_decimal_mark_settle_a_text():
    table = opened("a:b\n1,884:2.500\n", delimiter=":", decimal=",").below(0)
    assert numbers(table, ["a", "b"], counts=["a"]).row(0)[:2] == (1.884, 2500)
    with pytest.raises(DataError, match=r"line 2: column b has '2\.5', which is no number if the decimal mark is ','"):
        numbers(opened("a;b\n1;2.5\n", decimal=",").below(0), ["b"])


def test_records_can_keep_their_blanks_and_span_blocks(monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 5)
    found = text.records(saved('id,calendar\n1,"two\nlines"\n2,  0PP\n'), keeps_blanks=True)
    assert list(found) == [(1, ["id", "calendar"]), (2, ["1", "two\nlines"]), (4, ["2", "  0PP"])]


@pytest.mark.parametrize("write", [pl.DataFrame.write_csv, parquet, lambda frame: frame.write_csv().encode("utf-16")])
def test_a_sample_has_the_first_and_last_rows_with_their_true_lines(write):
    grid = opened(write(pl.DataFrame({"on_line": range(2, 20_002), "place": "a,b"})), sample=400)
    rows = grid.below(0).cells
    assert grid.is_sample and 300 < rows.height < 600 and (rows["line"][0], rows["line"][-1]) == (2, 20_001)
    assert rows["on_line"].cast(int).to_list() == rows["line"].to_list()


def formatted_workbook():
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet("shown")
        cells = [(1001, "00000"), (0.125, "0%"), (0.07, "0.0%"), (12.5, '0.0"%"'), (1001, "#,##0"), (1.884, "0.0")]
        for column, (number, code) in enumerate(cells, 2):
            sheet.write_number(1, column, number, book.add_format({"num_format": code}))
        hidden = book.add_worksheet("draft")
        hidden.write_row(0, 0, ["year", "births"])
        hidden.hide()
    return stream.getvalue()


SHOWN = ["01001", "12.5%", "7%", "12.5%", "1001", "1.8840"]


def test_a_format_that_changes_a_cells_meaning_is_kept():
    assert opened(formatted_workbook()).rows == [[], SHOWN]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_formats_and_hidden_sheets_survive_libreoffice(tmp_path, suffix):
    (tmp_path / "t.xlsx").write_bytes(formatted_workbook())
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless", "--convert-to"]
    subprocess.run([*command, suffix, "t.xlsx"], cwd=tmp_path, check=True, capture_output=True)
    assert opened((tmp_path / f"t.{suffix}").read_bytes()).rows == [[], SHOWN]


def test_a_hidden_sheet_is_read_only_by_name():
    assert "'draft'" in opened(formatted_workbook()).about.notes[0].message
    assert opened(formatted_workbook(), sheet="Draft").rows == [["year", "births"]]


def ods(rows):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = f'<office:body><office:spreadsheet><table:table table:name="s">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{sheet}</office:body></office:document-content>"
        )
    return stream.getvalue()


def test_an_ods_file_with_a_far_cell_is_refused_and_one_with_far_blanks_is_read():
    cell, row = (
        '<table:table-cell office:value-type="float" office:value="1"/>',
        "<table:table-row>{}</table:table-row>",
    )
    gap = '<table:table-cell table:number-columns-repeated="1000"/>'
    blanks = f'<table:table-row table:number-rows-repeated="100000">{gap}</table:table-row>'
    assert opened(ods(row.format(cell + gap) + blanks)).rows == [["1"]]
    with pytest.raises(DataError, match="span 100,102,002 cells"):
        opened(ods(row.format(cell) + blanks + row.format(gap + cell)))


def test_parquet_keeps_codes_dates_and_every_digit():
    frame = pl.DataFrame(
        {
            "code": ["01", None],
            "year": [2020.0, 2021.0],
            "asfr": [0.1 + 0.2, float("nan")],
            "single": pl.Series([0.1, 1.884], dtype=pl.Float32),
            "exact": [Decimal("1.884"), Decimal("2.500")],
            "day": [datetime(2020, 1, 31), None],
            "__index_level_0__": [7, 9],
        }
    )
    assert opened(parquet(frame)).rows == [
        ["code", "year", "asfr", "single", "exact", "day"],
        ["01", "2020", "0.30000000000000004", "0.1", "1.8840", "2020-01-31"],
        ["", "2021", "", "1.8840", "2.5000"],
    ]


RECORDS = [{"year": 2020, "place": {"code": "01"}, "tfr": 1.884}, {"year": 2021, "tfr": None, "place": {"code": "02"}}]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS, indent=1),
        json.dumps(RECORDS).encode("utf-16"),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"count": 2, "results": RECORDS}),
    ],
    ids=["list", "utf-16", "lines", "wrapped"],
)
def test_json_records_are_a_table(content):
    assert opened(content).rows == [["year", "place.code", "tfr"], ["2020", "01", "1.8840"], ["2021", "02"]]


def test_a_series_that_lists_its_observations_gives_a_row_for_each():
    years = [{"id": 1, "year": 2020}, {"id": 2, "year": 2021}]
    series = [{"id": "A", "tags": [{"k": 1}], "data": years}, {"id": "B", "tags": [], "data": []}]
    assert opened(json.dumps(series)).rows == [
        ["id", "tags", "data.id", "year"],
        ["A", '[{"k": 1}]', "1", "2020"],
        ["A", '[{"k": 1}]', "2", "2021"],
    ]


def test_the_words_beside_json_records_are_titles():
    assert opened(json.dumps({"unit": "thousands", "data": RECORDS})).about.titles == ["unit: thousands"]


SDMX = {
    "codes": "DATAFLOW,REF_AREA,AGE,TIME_PERIOD,OBS_VALUE,UNIT_MULT\nABS:B(1.0),AU,Y15T19,2020,3,3\n",
    "both": "STRUCTURE,STRUCTURE_ID,ACTION,REF_AREA: Area,AGE: Age,TIME_PERIOD: Time,OBS_VALUE,UNIT_MULT: Multiplier\n"
    "dataflow,ABS:B(1.0): Births,I,AU: Australia,Y15T19: 15 to 19,2020,3,3: Thousands\n",
    "name": "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,REF_AREA,Area,AGE,Age,TIME_PERIOD,Time,OBS_VALUE,Value,"
    "UNIT_MULT,Multiplier\nDATAFLOW,OECD:B(1.0),Births,I,AU,Australia,Y15T19,15 to 19,2020,,3,,3,Thousands\n",
}


def test_sdmx_is_known_below_a_title_and_in_small_letters():
    header, row = SDMX["codes"].splitlines()
    grid = opened(f"Births\n\n{header.lower()}\n{row}\n")
    assert (grid.rows, grid.about.titles) == (opened(SDMX["codes"]).rows, ["Births"])


@pytest.mark.parametrize("labels", SDMX)
def test_sdmx_gives_its_codes_however_it_is_labelled(labels):
    grid = opened(SDMX[labels])
    codes = dict(zip(*grid.rows, strict=True))
    assert codes == {"REF_AREA": "AU", "AGE": "Y15T19", "TIME_PERIOD": "2020", "OBS_VALUE": "3", "UNIT_MULT": "3"}
    assert grid.about.titles == ([] if labels == "codes" else ["Births"])


def test_an_agencys_own_codes_give_way_to_their_labels_which_stay_apart():
    rows = (f"A:B(1.0),{town},1519: 15 - 19,F: Femmes,3\n" for town in ("7: Ely", "8: Ely", "9: Rye"))
    grid = opened("DATAFLOW,TOWN: Town,AGE: Age,SEX: Sex,OBS_VALUE\n" + "".join(rows))
    assert grid.rows[1:] == [[town, "15 - 19", "F", "3"] for town in ("7 Ely", "8 Ely", "Rye")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SDMX["codes"] + "ABS:B(1.0),AU,Y20T24,20", "line 3: 4 fields where the header has 6"),
        (SDMX["codes"] + "ABS:DEATHS(1.0),AU,Y20T24,2020,1,0\n", "joins the datasets"),
        (SDMX["both"].replace(",I,", ",D,"), "line 2: this row deletes a figure"),
        (json.dumps(RECORDS, indent=1)[:-9], "line 13: this JSON is damaged or cut off"),
        (json.dumps({"births": RECORDS, "deaths": RECORDS}), "under 'births' and under 'deaths'"),
        (parquet(pl.DataFrame({"a": [1]}))[:-9], "Parquet file is damaged"),
        (parquet(pl.DataFrame({"a": [[1]]})), "the column 'a' holds List"),
    ],
    ids=range(7),
)
def test_a_damaged_or_unclear_file_is_refused(content, cause):
    with pytest.raises(DataError, match=cause):
        opened(content)


PX = """MATRIX="m"; TITLE="Births and women"; UNITS="number"; STUB="what"; HEADING="year"; CONTVARIABLE="what";
VALUES("what")="Births","Women"; VALUES("year")="2022"; TIMEVAL("year")=TLIST(A1),"2022";
UNITS("Women")="thousands"; REFPERIOD("Women")="31 December";
NOTE="One paragraph";
"and another";
DATA=3000 70.125;"""
JSON_STAT = {
    "label": "Births and women",
    "updated": "2023-02-01",
    "id": ["ContentsCode", "Tid"],
    "size": [2, 1],
    "role": {"time": ["Tid"], "metric": ["ContentsCode"]},
    "dimension": {
        "Tid": {"label": "year", "category": {"index": ["2022"]}},
        "ContentsCode": {
            "label": "what",
            "extension": {"refperiod": {"W": "31 December"}},
            "category": {
                "index": ["B", "W"],
                "label": {"B": "Births", "W": "Women"},
                "unit": {"B": {"base": "number"}, "W": {"label": "thousands"}},
            },
        },
    },
    "value": [3000, 70.125],
}


@pytest.mark.parametrize("content", [PX, json.dumps(JSON_STAT)], ids=["px", "json-stat"])
def test_a_cube_states_its_roles_and_each_contents_unit_and_period(content):
    grid = opened(content)
    assert grid.rows == [["what", "year", "value"], ["Births", "2022", "3000"], ["Women", "2022", "70.1250"]]
    assert grid.about.roles == {"what": "metric", "year": "time", "value": "value"}
    assert grid.about.units == {"Births": "number", "Women": "thousands"}
    assert (grid.about.periods, grid.about.titles) == ({"Women": "31 December"}, ["Births and women"])
    assert grid.about.vintage == (None if content is PX else date(2023, 2, 1))
