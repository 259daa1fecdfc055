"""The message of a failing model or test goes to logs, so it quotes no row that may be confidential."""

import duckdb
import pytest

from fertility.schemas.errors import DataError
from fertility.warehouse import marts


@pytest.mark.parametrize("may_quote", [True, False])
@pytest.mark.parametrize(
    ("run", "select"),
    [
        (marts.run_test, "FROM births"),
        (marts.create, "SELECT (births || ' births')::INTEGER FROM births"),
        (marts.create, "SELECT births::TINYINT FROM births"),
        (marts.create, "SELECT error('too few: ' || births) FROM births"),
    ],
)
def test_a_figure_is_quoted_only_where_it_may_be(run, select, may_quote):
    file = {"name": "few", "path": "models/few.sql", "meaning": "", "sql": select, "is_warning": False}
    with duckdb.connect() as connection, pytest.raises(DataError, match=r"models/few\.sql") as failure:
        run(
            connection.execute("CREATE SCHEMA mart; CREATE TABLE births AS SELECT 4711 AS births"),
            file,
            may_quote=may_quote,
        )
    assert ("4711" in str(failure.value)) == may_quote
