"""What was released keeps working: its warehouses open in today's code, and the code blocks of its docs run."""

import os
import shutil
import subprocess
from pathlib import Path

import polars as pl
import pytest
from doc_pages import RUNNABLE, blocks, run_page
from hfd_files import write_release
from polars.testing import assert_frame_equal
from running import COMMAND, checksum, one, rows, tfr
from survey_files import save, simulate
from typer.testing import CliRunner

import fertility
from fertility.cli.app import app

pytestmark = pytest.mark.slow

RELEASE = "7319d71"
PAGES = "architecture cookbook exports forecasts models offices own-tables project refreshing report surveys"
ROOT = Path(__file__).parents[1]
REAL = ("hfd-countries/2018", "world-bank/csv/API_SP.DYN.TFRT.IN_DS2_EN_csv_v2_33381.csv")
ANALYSTS = """
CREATE VIEW swedish AS SELECT year, tfr FROM period.summary WHERE country = 'SWE' AND source = 'hfd';
CREATE SCHEMA mart; CREATE TABLE mart.plan AS SELECT 42 AS answer;
CREATE TABLE survey.discontinuation AS SELECT 'mine' AS whose;
"""
#: The analyst's own column, and those whose going CHANGELOG.md explains.
GONE = {"survey.discontinuation.whose", "core.source.country_year_rank"}
FIGURES = """
SELECT replace(source, '_own', ''), country, year, births, tfr, mean_age FROM period.summary ORDER BY 1, 2, 3
"""
SURVEY = "SELECT source, country, year, tfr FROM survey.summary WHERE dimension = 'all' ORDER BY ALL"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """The released code, in the layout that installing it gives."""
    folder = tmp_path_factory.mktemp("release")
    archive = shutil.which("git") and subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if not archive or archive.returncode:
        pytest.skip(f"this copy lacks the history back to commit {RELEASE}")
    package = folder / "fertility"
    package.mkdir()
    subprocess.run(["tar", "-x", "-C", package], input=archive.stdout, check=True)
    shutil.copy(package / "api/__init__.py", package)
    return folder


def as_released(release, *command):
    environment = os.environ | {"PYTHONPATH": str(release)}
    result = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True, timeout=240)
    assert result.returncode == 0, result.stderr
    return result.stdout


def own_table(file, country, births):
    lines = [f"{country},2020,{age}-{age + 4},{births},1000" for age in range(15, 50, 5)]
    file.write_text("\n".join(["country,year,age,births,women", *lines, ""]))
    return file


@pytest.fixture(scope="module")
def built(release, tmp_path_factory):
    """A folder with a warehouse that the release made in two runs, from inputs that are gone. Sweden's TFR was 1.76
    in the first and is 2.2 in the second. The providers' real files are in it where they are at hand."""
    folder, inputs = tmp_path_factory.mktemp("built"), tmp_path_factory.mktemp("inputs")
    db, first, second = folder / "w.duckdb", write_release(inputs / "first", years=range(1998, 2003)), inputs / "second"
    own_table(first / "north.csv", "North", 50)
    save(first / "women.csv", simulate(400))
    for path in filter(Path.exists, (ROOT.parent / "shared/data" / name for name in REAL)):
        (shutil.copytree if path.is_dir() else shutil.copy)(path, first / path.name)
    as_released(release, *COMMAND, "refresh", first, "--db", db, "--direct")
    as_released(release, *COMMAND, "snapshot", "first", "--db", db)
    with fertility.connect(db, read_only=False) as connection:
        connection.execute(ANALYSTS)
    own_table(write_release(second, 2500, modified="15/06/2021") / "south.csv", "South", 60)
    as_released(release, *COMMAND, "refresh", second, "--source", "eurostat", "--db", db, "--direct")
    shutil.rmtree(inputs)
    return folder


@pytest.fixture
def old(built, tmp_path):
    return shutil.copytree(built, tmp_path / "old") / "w.duckdb"


@pytest.fixture(scope="module")
def refreshed(built, tmp_path_factory):
    folder = shutil.copytree(built, tmp_path_factory.mktemp("refreshed") / "old")
    fertility.refresh(own_table(folder / "west.csv", "West", 40), db=folder / "w.duckdb", direct=True)
    return folder / "w.duckdb"


def says(db, *arguments):
    result = CliRunner().invoke(app, [*map(str, arguments), "--db", str(db)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def assert_analysts_work_stands(db):
    assert (rows(db, "FROM mart.plan"), rows(db, "FROM survey.discontinuation_own")) == ([(42,)], [("mine",)])
    assert one(db, "SELECT count(*) FROM swedish WHERE year = 2001") == 1


def test_its_warehouse_is_read_without_a_change(old, tmp_path):
    before = checksum(old)
    query = (
        "sql",
        "--format",
        "csv",
        "SELECT round(tfr, 6) FROM period.summary WHERE country = 'AUT' AND source = 'hfd' AND year = 2002",
    )
    assert (says(old, *query).split()[-1], says(old, *query, "--as-of", "first").split()[-1]) == ("2.2", "1.76")
    assert "hfd" in says(old, "status")
    assert "SWE" in says(old, "diff", "--since", "first")
    assert "survey.discontinuation_own" in says(old, "describe")
    assert says(old, "sql", "FROM survey.discontinuation").split()[-1] == "mine"
    assert "birthsRR" in says(old, "describe", "period.summary")
    says(old, "export", tmp_path / "out", "--format", "csv", "--country", "Sweden,South")
    assert ",South," in (tmp_path / "out/period_summary.csv").read_text()
    assert "Human Fertility Database" in (tmp_path / "out/ABOUT.txt").read_text()
    says(old, "report", "-o", tmp_path / "page.html")
    assert "Human Fertility Database" in (tmp_path / "page.html").read_text("utf-8")
    assert checksum(old) == before


def test_a_new_forecast_needs_one_refresh(old, refreshed):
    forecast = ("forecast", "--country", "SWE")
    with pytest.raises(fertility.FertilityError, match="Run `fertility refresh` first"):
        says(old, *forecast)
    assert "2026" in says(refreshed, *forecast)


def test_its_last_run_is_rolled_back(old):
    says(old, "rollback")
    assert (tfr(old), tfr(old, "South", 2020)) == (pytest.approx(1.76), None)
    assert_analysts_work_stands(old)


def test_a_refresh_keeps_every_figure_without_the_files(built, refreshed):
    for query in (FIGURES, SURVEY):
        released = pl.DataFrame(rows(built / "w.duckdb", query), orient="row", infer_schema_length=None)
        today = pl.DataFrame([row for row in rows(refreshed, query) if row[1] != "West"], released.schema, orient="row")
        assert released.height
        assert_frame_equal(today, released, rel_tol=1e-12, abs_tol=0)
    assert tfr(refreshed, "West", 2020) == pytest.approx(35 * 40 / 1000)
    assert one(refreshed, "SELECT count(tfr) FROM report.yearbook WHERE iso3 = 'SWE'") == 1
    assert_analysts_work_stands(refreshed)


def test_own_tables_give_a_providers_name_back_and_the_user_is_told(refreshed):
    described = rows(refreshed, "SELECT source, title FROM core.source WHERE source LIKE 'eurostat%'")
    assert (described, tfr(refreshed, "South", 2020)) == ([("eurostat_own", "Own tables")], pytest.approx(2.1))
    status = says(refreshed, "status")
    assert "is now the source eurostat_own" in status and "renamed to survey.discontinuation_own" in status


def test_a_refresh_by_todays_code_is_rolled_back_to_the_releases_file(refreshed, tmp_path):
    db = shutil.copytree(refreshed.parent, tmp_path / "copy") / "w.duckdb"
    says(db, "rollback")
    assert (tfr(db), tfr(db, "West", 2020)) == (pytest.approx(2.2), None)
    assert_analysts_work_stands(db)
    assert "hfd" in says(db, "status")


def test_its_tables_columns_and_macros_remain(built, refreshed):
    columns = "SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal"
    gone = set(rows(built / "w.duckdb", columns)) - set(rows(refreshed, columns))
    assert {f"{schema}.{table}.{column}" for schema, table, column, _ in gone} == GONE
    macros = "SELECT function_name, parameters FROM duckdb_functions() WHERE schema_name = 'report'"
    released, today = (dict(rows(db, macros)) for db in (built / "w.duckdb", refreshed))
    assert len(released) >= 5 and {name: today[name][: len(one)] for name, one in released.items()} == released
    for call in ("decompose_births('SWE', 2000, 'NOR', 2001)", "decompose_tfr('SWE', 2000, 'NOR', 2001)"):
        was = rows(built / "w.duckdb", f"FROM report.{call}")
        assert rows(refreshed, f"FROM report.{call}") == [pytest.approx(row) for row in was]


@pytest.mark.parametrize("name", ["README.md", *(f"docs/{page}.md" for page in PAGES.split())])
def test_the_code_blocks_of_its_docs_run(name, release, demo_db, tmp_path):
    page = release / "fertility" / name
    assert blocks(page, *RUNNABLE)
    run_page(page, release / "fertility/examples", demo_db, tmp_path)


def test_it_refuses_a_warehouse_of_today_whose_confidential_sources_it_would_not_know(release, refreshed):
    command = [*COMMAND, "export", refreshed.parent / "out", "--db", refreshed]
    result = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(release)}, capture_output=True, text=True)
    assert result.returncode == 1 and "Upgrade fertility" in result.stderr
