import pytest
from running import checksum, rows

from fertility import FertilityError
from fertility.warehouse.location import Location
from fertility.warehouse.query import query


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM period.summary",
        "CREATE TABLE mine AS SELECT 1",
        "COPY (SELECT 1) TO '{folder}/out.csv'",
        "COPY (SELECT 1) TO '{db}'",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO '{db}'",
        "/* São Tomé */ COPY (PIVOT latest ON iso3 USING first(tfr)) TO '{db}'",
        "EXPORT DATABASE '{folder}/out'",
        "USE memory; DETACH w; ATTACH '{db}' AS again; DROP TABLE again.period.summary",
        "SET enable_external_access = true",
        "FROM read_text('{folder}/private.txt')",
    ],
)
def test_sql_changes_nothing_and_reaches_no_other_file(db, statement):
    (db.parent / "private.txt").write_text("private")
    before = checksum(db), sorted(db.parent.iterdir())
    with pytest.raises(FertilityError):
        query(Location.of(db), statement.format(db=db, folder=db.parent))
    assert (checksum(db), sorted(db.parent.iterdir())) == before


def test_pivots_and_temporary_helpers_work(db):
    pivot = query(Location.of(db), "PIVOT (SELECT iso3, year, tfr FROM country_year) ON year USING first(tfr)")
    assert pivot.columns == ["iso3", "2000", "2001", "2002"] and len(pivot.rows) == 4
    assert query(Location.of(db), "CREATE TEMP MACRO twice(x) AS 2 * x; SELECT twice(2)").rows == [(4,)]


def test_show_tables_finds_the_views(db):
    assert rows(db, "SHOW TABLES") == [("country_year",), ("latest",), ("yearbook",)]


def test_every_table_column_and_macro_has_a_comment(db):
    uncommented = """
        SELECT table_name FROM duckdb_tables() WHERE comment IS NULL
        UNION SELECT table_name FROM duckdb_columns() WHERE NOT internal AND coalesce(comment, '') = ''
        UNION SELECT function_name FROM duckdb_functions() WHERE NOT internal AND comment IS NULL
    """
    assert rows(db, uncommented) == []
    assert rows(db, "FROM meta.dictionary WHERE type = 'DOUBLE' AND unit IS NULL") == []


def test_every_table_with_country_has_iso3(db):
    having = "SELECT table_name FROM meta.dictionary WHERE column_name = '{}'"
    assert rows(db, f"{having.format('country')} EXCEPT {having.format('iso3')}") == []
    assert rows(db, "SELECT DISTINCT iso3 FROM period.asfr WHERE country = 'SWE'") == [("SWE",)]
