import csv
import json
import shutil
import zipfile
from datetime import date

import openpyxl
import polars as pl
import pytest
from district_files import BIRTHS, NAMES
from typer.testing import CliRunner

import fertility
from fertility.cli.app import app
from fertility.schemas.origins import ORIGINS
from fertility.warehouse import credits, file_formats
from fertility.warehouse.connection import frame
from fertility.warehouse.export import export


def read(path):
    if path.suffix == ".csv":
        return pl.read_csv(path, infer_schema=False)
    return pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_excel(path)


@pytest.mark.parametrize("format", ["parquet", "csv", "xlsx"])
def test_the_command_writes_the_chosen_rows_with_their_dictionary(districts, format, tmp_path):
    choice = ["--table", "period.summary", "--country", "01,03", "--year", "2001-2002", "--format", format]
    result = CliRunner().invoke(app, ["export", str(tmp_path), "--db", str(districts), *choice])
    assert result.exit_code == 0, result.output
    rows = read(tmp_path / f"period_summary.{format}")
    keys = [("01", 2001), ("01", 2002), ("03", 2001), ("03", 2002)]
    assert rows.select("country", pl.col("year").cast(int)).rows() == keys
    assert rows["tfr"].cast(float).to_list() == pytest.approx([2, 2, 6, 6])
    assert rows["cbr"].is_null().all()
    assert read(tmp_path / f"dictionary.{format}")["column_name"].drop_nulls().to_list() == rows.columns
    assert set(read(tmp_path / f"source_files.{format}")["file"]) == {"districts.csv"}


def test_another_sources_place_with_the_same_code_is_not_exported(districts, tmp_path):
    db = shutil.copy(districts, tmp_path)
    with fertility.connect(db, read_only=False) as connection:
        connection.execute("""
            INSERT INTO core.country SELECT * REPLACE ('census' AS source, 'South' AS name) FROM core.country LIMIT 1;
            CREATE VIEW mine AS FROM core.country
        """)
    for done in export(db, tmp_path / "out", tables=["core.country", "mine"], countries=["South"]):
        assert read(done.path).select("source", "name").rows() == [("census", "South")]


def test_without_a_choice_every_result_is_exported_and_no_copy_of_a_providers_file(districts, tmp_path):
    export(districts, tmp_path)
    names = {path.stem for path in tmp_path.iterdir()}
    assert {"period_summary", "period_asfr", "tempo_summary", "core_country", "sources", "ABOUT"} <= names
    assert not {"raw_births", "core_births", "meta_file", "survey_summary"} & names


def test_names_stay_text_in_a_workbook(districts, tmp_path):
    export(districts, tmp_path, "xlsx", ["core.country"])
    book = openpyxl.load_workbook(tmp_path / "core_country.xlsx")
    cells = next(column[1:] for column in book["core_country"].columns if column[0].value == "name")
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES.values()]
    assert book.sheetnames == ["core_country", "sources", "dictionary"]


def test_csv_disarms_formulas_reversibly_and_leaves_numbers_alone(tmp_path):
    texts = ["=1+1", "+1", "-1", "@A1", " =1", "\t1", "'s-Gravenhage", "a=b"]
    file_formats.WRITERS["csv"](tmp_path / "t.csv", pl.DataFrame({"text": texts, "change": -1.5}), {})
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file))[1:] == [[text if text == "a=b" else f"'{text}", "-1.5"] for text in texts]


def test_rows_beyond_a_sheet_continue_on_the_next(districts, tmp_path, monkeypatch):
    monkeypatch.setattr(file_formats, "SHEET_ROWS", 10)
    (done,) = export(districts, tmp_path, "xlsx", ["period_asfr"], ["01"])
    sheets = pl.read_excel(done.path, sheet_name=["period_asfr", "period_asfr_2", "period_asfr_3"])
    assert [births for sheet in sheets.values() for births in sheet["births"]] == list(BIRTHS) * 3
    assert "further sheets" in done.note


def test_an_earlier_exports_file_never_passes_for_a_table_that_is_now_empty(districts, tmp_path):
    export(districts, tmp_path)
    export(districts, tmp_path, years="1900")
    assert read(tmp_path / "period_summary.parquet").is_empty()


@pytest.mark.slow
def test_hfd_rows_credit_hmd_too(demo_db, tmp_path):
    (done,) = export(demo_db, tmp_path, tables=["reproduction.summary"])
    assert set(read(done.path)["source"]) == {"hfd"}
    sources = read(tmp_path / "sources.parquet")
    assert sources["source"].to_list() == ["hfd", "hmd"]
    assert sources.select("citation", "licence", "vintage").null_count().row(0) == (0, 0, 0)
    assert [one["source"] for one in json.loads(pl.read_parquet_metadata(done.path)["sources"])] == ["hfd", "hmd"]


@pytest.mark.slow
def test_a_district_that_borrows_a_life_table_credits_hmd(data, tmp_path):
    lines = [f"North,SWE,2000,{age}-{age + 4},50,1000" for age in range(15, 50, 5)]
    (tmp_path / "north.csv").write_text("\n".join(["country,part_of,year,age,births,women", *lines, ""]))
    with zipfile.ZipFile(next((data / "hmd-2024").glob("*.zip"))) as archive:
        table = archive.extract(
            next(name for name in archive.namelist() if "SWE" in name and "fltper" in name), tmp_path
        )
    fertility.refresh(tmp_path / "north.csv", table, db=tmp_path / "w.duckdb", direct=True)
    export(tmp_path / "w.duckdb", tmp_path / "out", "csv", countries=["north"])
    assert read(tmp_path / "out" / "sources.csv")["source"].to_list() == ["hmd", "own"]
    assert "Human Mortality Database" in (tmp_path / "out" / "ABOUT.txt").read_text()


@pytest.mark.parametrize("format", ["parquet", "csv", "xlsx"])
def test_every_file_of_simulated_data_says_so(demo_db, format, tmp_path):
    export(demo_db, tmp_path, format, ["latest", "report.c_ratio"])
    files = list(tmp_path.glob(f"*.{format}"))
    assert len(files) == 5
    assert all(set(read(path)["data_status"]) == {"SIMULATED"} for path in files)
    assert "SIMULATED" in (tmp_path / "ABOUT.txt").read_text()


def test_a_filter_that_cannot_apply_is_reported(demo_db, tmp_path):
    with fertility.connect(demo_db) as connection:
        name, iso3 = frame(connection, "SELECT name, iso3 FROM latest").row(0)
    done = export(demo_db, tmp_path, "csv", ["cohort.summary", "country_year", "c_ratio"], [name], "2000")
    assert {one.table: one.note for one in done} == {
        "cohort.summary": "all cohorts",
        "report.c_ratio": "all countries; all years",
        "report.country_year": "",
    }
    assert read(tmp_path / "report_country_year.csv").select("iso3", "year").rows() == [(iso3, "2000")]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"tables": ["period.sumary"]}, "Did you mean period.summary"),
        ({"tables": ["summary"]}, "Name one of .*period.summary"),
        ({"countries": ["x' OR true --"]}, "no country"),
        ({"years": "2000-1990"}, "1990-2000"),
        ({"format": "sav"}, "parquet, csv, xlsx"),
    ],
)
def test_a_wrong_choice_is_explained_and_writes_nothing(districts, choice, message, tmp_path):
    with pytest.raises(fertility.UsageError, match=message):
        export(districts, tmp_path / "out", **choice)
    assert not (tmp_path / "out").exists()


def test_a_file_in_place_of_the_folder_is_explained(districts):
    with pytest.raises(fertility.FertilityError, match="Cannot write to the folder"):
        export(districts, districts)


@pytest.mark.slow
def test_a_choice_of_years_keeps_the_rows_of_cohorts(tmp_path):
    title = "Completed cohort fertility\nLast modified: 15/06/2020\n"
    (tmp_path / "tfrVH.txt").write_text(f"{title}Code Cohort CCF CCF40\nSWE 1950 2.000 1.980\n")
    (tmp_path / "own.csv").write_text("country,year,births\nA,2000,10\nA,2001,11\n")
    fertility.refresh([tmp_path / "tfrVH.txt", tmp_path / "own.csv"], db=tmp_path / "w.duckdb", direct=True)
    (done,) = export(tmp_path / "w.duckdb", tmp_path / "out", tables=["core.totals"], years="2001")
    assert sorted(read(done.path)["value"]) == [1.98, 2, 11]
    assert "all cohorts" in done.contents


def test_a_choice_of_sources_leaves_out_the_others_rows_and_citations(demo_db, tmp_path):
    (done,) = export(demo_db, tmp_path, tables=["period.summary"], sources=["world-bank"])
    assert set(read(done.path)["source"]) == set(read(tmp_path / "sources.parquet")["source"]) == {"world_bank"}
    with pytest.raises(fertility.UsageError, match=r"no source 'hfdd'. Did you mean hfd"):
        export(demo_db, tmp_path, sources=["hfdd"])


def test_a_citation_names_the_uns_revision():
    cited = credits.citation("wpp", ORIGINS["wpp"].citation, [date(2024, 7, 11), None])
    assert cited.endswith("World Population Prospects 2024. population.un.org/wpp")
    assert credits.citation("hfd", ORIGINS["hfd"].citation, [date(2022, 1, 1)]) == ORIGINS["hfd"].citation
