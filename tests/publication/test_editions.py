"""An office's two editions, from its table to the workbook, the exports and the database."""

import json
import os
import re
import shutil
import stat
import zipfile
from importlib.metadata import version
from pathlib import Path

import polars as pl
import pytest
from postgres import PASSWORD, postgres  # noqa: F401
from running import checksum, rows, run

import fertility
from fertility.project import find_project
from fertility.project.outputs import write_outputs
from fertility.project.verifying import verify
from fertility.transforms.publication import hiding
from fertility.warehouse import delivery, history
from fertility.warehouse.export import export
from fertility.warehouse.extract import Choice
from fertility.warehouse.location import Location

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).parents[2] / "examples/register"
PROJECT = """
[[input]]
path = "births.csv"
source = "register"
confidential = true

[publication]
source = "register"
to = "out/births.xlsx"
title = "Births in Exampleland"
office = "Statistics & Co"
edition = 2025
"""
#: Births at 15–19 to 45–49, to 10,000 women in each group. Half of them, rounded up, are first births.
BIRTHS = {"01": [120, 500, 950, 1000, 550, 37, 3], "02": [100, 480, 900, 1100, 600, 40, 12]}
NAMES = {"01": "=Ash", "02": "Birch", "Land": "Exampleland"}


def write_births(folder, births):
    lines = ["country,name,part_of,year,age,births,births_1,births_2+,women"]
    firsts = {code: [-(-count // 2) for count in counts] for code, counts in births.items()}
    for code, name in NAMES.items():
        parts = list(births) if code == "Land" else [code]
        for group, age in enumerate(range(15, 50, 5)):
            born, first = (sum(counts[part][group] for part in parts) for counts in (births, firsts))
            parent = "" if code == "Land" else "Land"
            lines.append(
                f"{code},{name},{parent},2024,{age}-{age + 4},{born},{first},{born - first},{10000 * len(parts)}"
            )
    (folder / "births.csv").write_text("\n".join(lines) + "\n")


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """In the second edition Ash has ten more births at 25–29, and its hidden 3 has become 6."""
    folder = tmp_path_factory.mktemp("an office")
    (folder / "models").mkdir()
    (folder / "models/totals.sql").write_text("SELECT country, year, births FROM publication.summary")
    (folder / "fertility.toml").write_text(PROJECT)
    write_births(folder, BIRTHS)
    fertility.refresh(project=folder, direct=True)
    history.snapshot(Location.of(None, folder), "first")
    (folder / "out/births.xlsx").chmod(0o600)
    (folder / "fertility.toml").write_text(PROJECT + 'since = "first"\n')
    write_births(folder, BIRTHS | {"01": [120, 500, 960, 1000, 550, 37, 6]})
    assert fertility.refresh(project=folder, direct=True).left_out == []
    return folder


@pytest.fixture(scope="module")
def db(office):
    return office / "fertility.duckdb"


@pytest.fixture(scope="module")
def book(office):
    sheets = pl.read_excel(office / "out/births.xlsx", sheet_id=0, has_header=False, infer_schema_length=0)
    return {name: [[cell for cell in row if cell] for row in sheet.rows()] for name, sheet in sheets.items()}


def test_the_cells_of_the_first_edition_stay_hidden(db):
    hidden = rows(
        db, "SELECT country, age, births, asfr_per_1000 FROM publication.by_age WHERE mark = 'c' ORDER BY ALL"
    )
    assert hidden == [(country, age, None, None) for country in ("01", "02") for age in (40, 45)]
    # 3,173 births to 10,000 women in each group.
    assert rows(db, "SELECT part_of, births, tfr FROM publication.summary WHERE country = '01'") == [
        ("Land", 3173, 1.59)
    ]


def test_the_workbook_names_the_office_and_has_words_for_headings(book, office):
    assert list(book) == ["Cover", "Contents", "Notes", *(f"Table {number}" for number in range(1, 6)), "Revisions"]
    assert ["Statistics & Co. Births in Exampleland. 2025."] in book["Cover"]
    assert not re.search("owner of this warehouse|tfr_|_low", str(book))
    assert ["2024", "01", "=Ash", "3173", "120", "500", "960", "1000", "550", "[c]", "[c]"] in book["Table 3"]
    assert book["Table 4"][-3][-1] == "[u] 45 to 49"
    assert stat.S_IMODE((office / "out/births.xlsx").stat().st_mode) == 0o600
    with zipfile.ZipFile(office / "out/births.xlsx") as parts:
        sheet = parts.read("xl/worksheets/sheet4.xml").decode()
        assert "fitToPage" in sheet and "<f>" not in sheet and "Print_Titles" in parts.read("xl/workbook.xml").decode()


def test_the_revisions_leave_out_the_hidden_cell(book):
    of_ash = [row[3:] for row in book["Revisions"] if row[1:2] == ["01"] and row[3] == "Live births"]
    assert of_ash == [["Live births", "All", "3160", "3173", "13"], ["Live births", "25 to 29", "950", "960", "10"]]


def test_the_one_district_that_lacks_a_year_is_not_given_away_as_the_rest(tmp_path):
    """The nation less Birch would be Ash's 3."""
    (tmp_path / "fertility.toml").write_text(PROJECT)
    write_births(tmp_path, BIRTHS)
    lines = (tmp_path / "births.csv").read_text().splitlines()
    moved = [line.replace(",2024,", ",2023,") if line.startswith("01") else line for line in lines]
    (tmp_path / "births.csv").write_text("\n".join(moved) + "\n")
    fertility.refresh(project=tmp_path, direct=True)
    found = rows(
        tmp_path / "fertility.duckdb",
        "SELECT country, list(age ORDER BY age) FILTER (mark = 'c') FROM publication.by_age "
        "WHERE year = 2024 GROUP BY ALL",
    )
    assert dict(found) == {"02": [40, 45], "Land": None}


def test_a_refresh_with_the_same_figures_hides_the_same(office, tmp_path):
    folder = shutil.copytree(office, tmp_path / "copy")
    (folder / "fertility.toml").write_text((folder / "fertility.toml").read_text().replace("2025", "2026"))
    fertility.refresh(project=folder, direct=True)
    hidden = "FROM core.hidden_cell ORDER BY ALL"
    assert rows(folder / "fertility.duckdb", hidden) == rows(office / "fertility.duckdb", hidden)


def test_diff_covers_ages_first_births_and_models(db):
    for since in (None, "first"):
        changes, _ = history.changes(Location.of(db), since)
        of_ash = {(row["table_name"], row["indicator"], row["cell"]): row for row in changes if row["country"] == "01"}
        rate, total = of_ash["period.asfr", "asfr", "age 25"], of_ash["mart.totals", "births", None]
        assert (rate["old_value"], rate["new_value"], total["old_value"], total["new_value"]) == (
            0.095,
            0.096,
            3160,
            3173,
        )
        assert "births.csv" in of_ash["period.by_order", "mean_age_first_birth", "birth_order 1"]["cause"]
    assert "Rates by age: 4 revised." in run("diff", "--db", db).stdout


def test_the_command_audit_gives_exact_ranges(db):
    """Ash has 6 at 45–49. With four fewer its mean age would round to 29.8, and with eleven more Birch's to 30.2."""
    found = json.loads(run("audit", "--db", db, "--country", "01", "--format", "json").stdout)
    assert [(row["age"], row["least"], row["greatest"]) for row in found] == [(40, 27, 40), (45, 3, 16)]


@pytest.mark.parametrize("only_across_editions", [False, True])
def test_an_exposed_cell_stops_the_swap(office, tmp_path, monkeypatch, only_across_editions):
    """Birch's 100 at 15–19 fall to 2. Its total of the edition before tells by how much."""
    folder = shutil.copytree(office, tmp_path / "copy")
    before = [checksum(folder / name) for name in ("fertility.duckdb", "out/births.xlsx")]
    write_births(folder, {"01": [120, 500, 960, 1000, 550, 37, 6], "02": [2, 480, 900, 1100, 600, 40, 12]})
    hidden_cells = hiding.hidden_cells
    monkeypatch.setattr(hiding, "hidden_cells", lambda cells, min_count, *_: hidden_cells(cells, min_count))
    if not only_across_editions:
        monkeypatch.setattr(hiding, "_further", lambda grid, given: given)
    with pytest.raises(fertility.FertilityError, match="audit of the publication failed"):
        fertility.refresh(project=folder, direct=True)
    assert [checksum(folder / name) for name in ("fertility.duckdb", "out/births.xlsx")] == before


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_a_reviewer_can_check_the_inputs(db, office, tmp_path, format):
    export(db, tmp_path / "out", format, ["publication"])
    with zipfile.ZipFile(tmp_path / "sent.zip", "w") as packed:
        packed.write(office / "births.csv", "renamed.csv")
    write_births(tmp_path, BIRTHS)
    for path, status in (("sent.zip", "same"), ("births.csv", "changed"), ("out", "missing")):
        assert [(one.file, one.status) for one in verify(tmp_path / "out", [tmp_path / path])] == [
            ("births.csv", status)
        ]


def test_an_export_names_the_version_the_run_and_the_office_but_no_path(db, office, tmp_path):
    export(db, tmp_path, "csv", ["publication", "meta", "mart"], unprotected=True)
    text = "".join(file.read_text() for file in tmp_path.iterdir())
    assert f"Made by fertility {version('fertility-warehouse')} in run 2." in text
    assert "register: Statistics & Co. Births in Exampleland. 2025." in text
    assert "births.csv" in (tmp_path / "meta_file.csv").read_text()
    assert not [part for part in office.parts[2:] if part in text]


def test_an_address_is_no_folder(db, tmp_path):
    result = run("export", "postgresql://me:secret@127.0.0.1:1/x", "--db", db, cwd=tmp_path)
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "address" in result.stderr and "secret" not in result.stderr


def test_a_marked_cell_reaches_neither_the_log_nor_prefect(tmp_path):
    (tmp_path / "models/tests").mkdir(parents=True)
    (tmp_path / "models/tests/odd.sql").write_text(
        "-- severity: warning\nSELECT births FROM period.asfr WHERE age = 45"
    )
    (tmp_path / "fertility.toml").write_text(PROJECT + "min_count = 1000\n[report]\n")
    write_births(
        tmp_path, {"01": [1120, 1500, 1950, 2000, 1550, 1037, 737.25], "02": [1100, 1480, 1900, 2100, 1600, 1040, 1012]}
    )
    result = run("refresh", cwd=tmp_path, env=os.environ | {"PREFECT_HOME": str(tmp_path / "prefect")})
    assert result.returncode == 0 and "odd.sql" in result.stderr, result.stderr
    kept = [file for file in tmp_path.rglob("*") if file.is_file() and file.suffix not in (".duckdb", ".csv")]
    assert any(file.name == "prefect.db" for file in kept)
    assert not [file for file in kept if b"737.25" in file.read_bytes()]
    assert "737" not in result.stdout.replace(str(tmp_path), "") and "737.25" not in result.stderr


@pytest.fixture
def server(postgres, monkeypatch):  # noqa: F811
    postgres.execute("DROP SCHEMA IF EXISTS fertility CASCADE")
    monkeypatch.setenv("REPORTING_URL", postgres.url)
    return postgres


def deliver(db, *tables, earlier=()):
    return delivery.deliver(db, "REPORTING_URL", "fertility", Choice(tables or ["publication"]), earlier)


ASH = "SELECT name, births, cbr_per_1000, iso3 FROM fertility.publication_summary WHERE country = '01'"


def test_a_project_delivers_typed_and_commented_tables(server, office, tmp_path):
    folder = shutil.copytree(office, tmp_path / "copy")
    (folder / "fertility.toml").write_text('[[export]]\ndatabase = "REPORTING_URL"\ntables = ["publication"]\n')
    for written in (["schema fertility of REPORTING_URL"], []):
        assert write_outputs(find_project(folder), Location.of(None, folder), only_stale=True) == (written, [])
    assert server.execute(ASH) == [("=Ash", 3173, None, None)]
    column = """
        SELECT format_type(atttypid, atttypmod), col_description(attrelid, attnum) FROM pg_attribute
        WHERE attrelid = 'fertility.publication_by_age'::regclass AND attname IN ('age', 'births') ORDER BY attnum
    """
    assert server.execute(column) == [
        ("integer", "Lower bound of the age group. Unit: completed years."),
        ("double precision", "Live births in a year. Unit: births."),
    ]
    assert not [file for file in folder.rglob("*.json") if PASSWORD in file.read_text()]


def test_the_example_goes_from_its_records_to_the_workbook_and_the_database(server, tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "register", ignore=shutil.ignore_patterns("*.duckdb*", "out"))
    geography = tmp_path / "my maps" / "districts.csv"
    geography.parent.mkdir()
    (folder / "districts.csv").rename(geography)
    project = (folder / "fertility.toml").read_text().replace("districts.csv", geography.as_posix())
    project = (
        re.sub(r"(?m)^# (?=\[|\w+ =)", "", project)
        + '[[export]]\nto = "meta"\nformat = "csv"\ntables = ["meta", "publication"]\n'
    )
    (folder / "fertility.toml").write_text(project)
    result = run("refresh", "--direct", cwd=folder)
    assert result.returncode == 0, result.stderr
    records = pl.read_csv(folder / "registered_*.csv", infer_schema=False)
    born = records.filter(pl.col("born").str.starts_with("2022"), resident="yes").height
    delivered = "SELECT births FROM fertility.publication_summary WHERE country = 'EX' AND year = 2022"
    assert server.execute(delivered) == [(born,)]
    table = pl.read_excel(folder / "out/births.xlsx", sheet_name="Table 1", has_header=False, infer_schema_length=0)
    assert ("2022", "EX", "Exampleland", str(born)) in [row[:4] for row in table.rows()]
    exported = "".join(file.read_text() for file in (folder / "meta").iterdir())
    assert "records read" in result.stderr and not re.search("records read|maps", exported)
    not_here = [one.file for one in verify(folder / "meta", list(folder.glob("*.csv"))) if one.status != "same"]
    assert not_here == ["districts.csv"]


def test_the_log_does_not_count_the_records_of_one_district(tmp_path):
    header = "year,age,district\n"
    (tmp_path / "one.csv").write_text(header + "2020,30,A\n" * 3)
    (tmp_path / "two.csv").write_text(header + "2020,30,B\n2020,30,C\n" * 20)
    (tmp_path / "fertility.toml").write_text(
        '[[input]]\npath = "*.csv"\nrecords = true\ncolumns = { year = "year", age = "age", district = "country" }\n'
    )
    said = run("refresh", "--direct", cwd=tmp_path).stderr
    assert re.findall(r"\d+ records read", said) == ["40 records read"]


def test_a_delivery_keeps_others_tables_and_views(server, db):
    first = deliver(db.with_name("fertility.duckdb.store") / "snapshots/first.duckdb", "publication", "mart")
    server.execute(f"CREATE VIEW fertility.ash AS {ASH}; CREATE TABLE fertility.core_country AS SELECT 7 AS mine")
    with pytest.raises(fertility.FertilityError, match="fertility did not make"):
        deliver(db, "publication", "core.country")
    deliver(db, earlier=[*first, "core_country"])
    assert server.execute(
        "SELECT births, mine, to_regclass('fertility.mart_totals') FROM fertility.ash, fertility.core_country"
    ) == [(3173, 7, None)]


def test_an_outage_in_the_middle_leaves_the_earlier_tables_whole(server, db, monkeypatch):
    deliver(db.with_name("fertility.duckdb.store") / "snapshots/first.duckdb")
    both = "SELECT (SELECT sum(births) FROM fertility.publication_by_age WHERE country = 'Land'), births"
    both += " FROM fertility.publication_summary WHERE country = 'Land'"
    replace, seen = delivery._replace, []

    def replace_and_fail(*arguments):
        replace(*arguments)
        seen.extend(server.execute(both))
        server.stop()

    with monkeypatch.context() as patch, pytest.raises(fertility.FertilityError, match="keeps its earlier") as failure:
        patch.setattr(delivery, "_replace", replace_and_fail)
        deliver(db)
    with pytest.raises(fertility.FertilityError, match="cannot be reached"):
        deliver(db)
    server.start()
    assert PASSWORD not in str(failure.value)
    assert seen == server.execute(both) == [(6392, 6392)]
    deliver(db)
    assert server.execute(both) == [(6405, 6405)]
