"""A model that read a file would go stale without any refresh noticing."""

import duckdb
import pytest

from fertility.schemas.errors import DataError
from fertility.warehouse import marts
from fertility.warehouse.selects import Names, tables_read


@pytest.mark.parametrize("kind", ["model", "test"])
@pytest.mark.parametrize(
    "select",
    [
        "FROM read_csv('{}')",
        "FROM system.read_csv('{}')",
        "PIVOT '{}' ON year USING sum(target)",
        "FROM sniff_csv('{}')",
        "FROM targets",
    ],
)
def test_duckdb_refuses_the_file(tmp_path, kind, select):
    (tmp_path / "targets.csv").write_text("year,target\n2020,2.1\n")
    file = {"name": "gap", "path": "models/gap.sql", "meaning": "", "sql": select.format(tmp_path / "targets.csv")}
    with duckdb.connect() as connection:
        connection.execute(f"CREATE SCHEMA mart; CREATE VIEW targets AS FROM '{tmp_path / 'targets.csv'}'")
        with pytest.raises(DataError, match=r"models/gap\.sql: it reads a file outside the warehouse"):
            (marts.create if kind == "model" else marts.run_test)(connection, file)


@pytest.mark.parametrize("function", ["query_table", "system.query_table", "system.main.query"])
def test_a_table_that_is_named_in_text_is_refused(function):
    with duckdb.connect() as connection, pytest.raises(DataError, match="Name the table itself"):
        tables_read(connection, "models/gap.sql", f"FROM {function}('yearbook')", Names({}, {}, {}))
