"""Whole refreshes of a register: the example, deliveries, a database, and what is kept of a person."""

import csv
import gzip
import shutil
from collections import Counter
from pathlib import Path

import pytest
from postgres import PASSWORD, postgres  # noqa: F401
from register_files import monthly, text_of
from running import one, rows, run

from fertility.schemas.errors import DataError
from fertility.sources.database import fetch
from fertility.sources.mapping import Mapping

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).parents[2] / "examples/register"
SECRET = "Zebedea"
KEYS = 'source = "register"\nrecords = true\ncolumns = { born = "date", age = "age", district = "country" }\n'
BIRTHS = "SELECT sum(births) FROM period.summary"


def refresh(folder, *flags):
    result = run("refresh", "--direct", *flags, cwd=folder)
    return result.returncode, result.stdout + result.stderr


def holds(folder, text):
    """Whether the warehouse or its store has the text. DuckDB may compress it, so its tables are searched too."""
    db = folder / "fertility.duckdb"
    files = [path for path in (db, *Path(f"{db}.store").rglob("*")) if path.is_file()]
    names = rows(db, "SELECT schema_name, table_name FROM duckdb_tables() WHERE schema_name IN ('raw', 'meta')")
    found = " UNION ALL ".join(f"SELECT 1 FROM {s}.{name} AS t WHERE contains(t::TEXT, '{text}')" for s, name in names)
    return bool(rows(db, found)) or any(text.encode() in path.read_bytes() for path in files)


def test_the_example_gives_the_rates_of_a_count_by_hand(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "register")
    status, said = refresh(folder)
    records = [row for file in folder.glob("registered_*") for row in csv.DictReader(file.read_text().splitlines())]
    kept = sum(row["resident"] == "yes" for row in records)
    assert status == 0 and f"{len(records):,} records read: {len(records) - kept} left out, {kept:,} counted" in said
    born = [row for row in records if row["born"] < "2023" and row["born"] >= "2022" and row["resident"] == "yes"]
    women = Counter()
    for row in csv.DictReader((folder / "women.csv").read_text().splitlines()):
        women[int(row["age"][:2])] += int(row["women"]) * (row["year"] == "2022")
    rates = [5 / women[int(row["age"]) // 5 * 5] for row in born if row["age"] != "99"]
    db = folder / "register.duckdb"
    ((births, tfr),) = rows(db, "SELECT births, tfr FROM period.summary WHERE country = 'EX' AND year = 2022")
    assert (births, tfr) == (len(born), pytest.approx(sum(rates) * len(born) / len(rates), rel=1e-3))
    dales = sum(row["district"] in ("202", "203") for row in born)
    assert one(db, "SELECT births FROM period.summary WHERE country = '204' AND year = 2022") == dales
    assert one(db, "SELECT max(year * 100 + month) FROM period.monthly") == 202506
    assert one(db, "SELECT max(year) FROM period.summary WHERE births IS NOT NULL") == 2024

    places = folder / "districts.csv"
    places.write_text(places.read_text().replace("204,The Dales,2", "204,The Dales,1"))
    assert refresh(folder)[0] == 0
    millbrook = sum(row["district"] == "201" for row in born)
    assert one(db, "SELECT births FROM period.summary WHERE country = '2' AND year = 2022") == millbrook


def test_deliveries_are_read_once_and_nothing_of_a_person_is_kept(tmp_path):
    project = tmp_path / "fertility.toml"
    project.write_text(f'[[input]]\npath = "births_*"\n{KEYS}')
    first = text_of(monthly("A", 2020, 10, range(1, 12), name=SECRET))
    (tmp_path / "births_1.csv.gz").write_bytes(gzip.compress(first.encode()))
    status, said = refresh(tmp_path)
    assert (status, "110 records read: 0 left out, 110 counted" in said) == (0, True)
    db = tmp_path / "fertility.duckdb"
    assert one(db, BIRTHS) is None

    (tmp_path / "births_2.csv").write_text(
        text_of(monthly("A", 2020, 10, [12], name=SECRET)) + f"2020-12-01,{SECRET},A,x\n"
    )
    status, said = refresh(tmp_path)
    assert status and "births_2.csv, line 12: column age" in said and SECRET not in said
    _, said = refresh(tmp_path, "--skip-bad")
    assert "11 records read: 1 left out (1 impossible), 10 counted" in said and "110 records" not in said
    assert one(db, BIRTHS) == 120

    (tmp_path / "births_2.csv").write_text(text_of(monthly("A", 2020, 11, [12], name=SECRET)))
    (tmp_path / "births_0.csv").write_text(text_of(monthly("A", 2020, 12, [11], name=SECRET)))
    status, said = refresh(tmp_path)
    assert status and "overlap" in said
    project.write_text(f'{project.read_text()}overlap = "replace"\n')
    assert refresh(tmp_path)[0] == 0
    assert one(db, BIRTHS) == 100 + 12 + 11

    project.unlink()
    (tmp_path / "other.csv").write_text("country,year,births\nB,2020,5\n")
    assert refresh(tmp_path, "other.csv")[0] == 0
    assert dict(rows(db, "SELECT source, is_confidential FROM core.source")) == {"register": True, "own": False}
    assert not holds(tmp_path, SECRET)


def test_a_birth_that_a_corrected_file_moves_to_another_year_counts_once(tmp_path):
    (tmp_path / "fertility.toml").write_text(f'[[input]]\npath = "births_*"\n{KEYS}overlap = "add"\n')
    (tmp_path / "births_2019.csv").write_text(text_of(monthly("A", 2019, 10)))
    for year in (2019, 2020):
        (tmp_path / "births_2020.csv").write_text(text_of([*monthly("A", 2020, 10), *monthly("A", year, months=[3])]))
        assert refresh(tmp_path)[0] == 0
    assert rows(tmp_path / "fertility.duckdb", "SELECT births FROM period.summary ORDER BY year") == [(120,), (121,)]
    (tmp_path / "births_2020.csv").write_text(text_of(monthly("A", 2021, 10)))
    assert refresh(tmp_path)[0] == 0
    assert one(tmp_path / "fertility.duckdb", BIRTHS) == 120 + 121 + 120


@pytest.fixture
def register(postgres, monkeypatch):  # noqa: F811
    postgres.execute(
        f"""DROP TABLE IF EXISTS births; CREATE TABLE births AS
        SELECT make_date(2020, n % 12 + 1, 15) AS born, 27 AS age, 'São' AS district, '{SECRET}' AS name
        FROM generate_series(1, 120) AS n"""
    )
    monkeypatch.setenv("REGISTER_URL", postgres.url)
    return postgres


def test_records_and_a_table_come_from_a_database(register, tmp_path):
    women = "SELECT 'São' AS country, 2020 AS year, age, 400 AS women FROM generate_series(15, 49) AS age"
    (tmp_path / "fertility.toml").write_text(
        f'[[input]]\ndatabase = "REGISTER_URL"\nquery = "SELECT * FROM births;"\n{KEYS}'
        f'[[input]]\ndatabase = "REGISTER_URL"\nquery = "{women}"\nsource = "register"\n'
    )
    db = tmp_path / "fertility.duckdb"
    assert refresh(tmp_path)[0] == 0
    assert rows(db, "SELECT country, births, tfr FROM period.summary") == [("São", 120, pytest.approx(0.3))]
    assert "records read" not in refresh(tmp_path)[1]
    register.execute("INSERT INTO births VALUES ('2020-06-15', 30, 'São', 'x')")
    assert refresh(tmp_path)[0] == 0
    assert one(db, BIRTHS) == 121
    assert not holds(tmp_path, SECRET) and not holds(tmp_path, PASSWORD)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("SELECT * FROM birth", 'relation "birth" does not exist'),
        ("SELECT born, name::int AS age, district FROM births", "the query failed"),
        ("DELETE FROM births RETURNING *", "the query is wrong"),
    ],
)
def test_a_wrong_query_changes_nothing_and_quotes_no_cell(register, tmp_path, query, words):
    with pytest.raises(DataError, match=words) as caught:
        fetch("REGISTER_URL", query, Mapping(records=True, columns={"born": "date", "age": "age"}), tmp_path)
    assert SECRET not in str(caught.value)
    assert register.execute("SELECT count(*) FROM births") == [(120,)]


def test_only_the_named_columns_leave_the_server(register, tmp_path, monkeypatch):
    file = fetch("REGISTER_URL", "SELECT * FROM births", Mapping(records=True, columns={"born": "date"}), tmp_path)
    assert file.read_text().splitlines()[:2] == ["born", "2020-01-15"]
    monkeypatch.setenv("REGISTER_URL", register.url.replace(PASSWORD, "mistyped"))
    with pytest.raises(DataError, match=r"^The database in REGISTER_URL: it refused the login\.$"):
        fetch("REGISTER_URL", "SELECT 1", None, tmp_path)
