import subprocess
import sys

import polars as pl
import pytest

import fertility
from fertility.transforms.period import asfr


def test_an_empty_glob_does_not_repeat_the_last_refresh(tmp_path):
    with pytest.raises(fertility.UsageError, match="list of paths is empty"):
        fertility.refresh(tmp_path.glob("*.csv"), db=tmp_path / "f.duckdb", direct=True)


@pytest.mark.parametrize("name", ["hfd", " HFD", "world-bank", "dhs", " "])
def test_a_built_in_source_is_refused_before_any_file_is_read(tmp_path, name):
    with pytest.raises(fertility.UsageError, match="--source"):
        fertility.refresh(tmp_path, source=name, db=tmp_path / "f.duckdb", direct=True)


def test_outcome_is_public_but_importing_the_package_loads_no_library():
    program = (
        "import sys, fertility; print({'polars', 'duckdb', 'fertility.flows'} & set(sys.modules)); "
        "from fertility import Outcome; print(Outcome.__name__, hasattr(fertility, 'Other'))"
    )
    printed = subprocess.check_output([sys.executable, "-P", "-c", program], text=True)
    assert printed.splitlines() == ["set()", "Outcome False"]


def test_cursors_and_polars_read_from_a_connection(db):
    query = "SELECT tfr FROM period.summary WHERE country = 'SWE' AND year = 2001"
    with fertility.connect(db) as connection:
        answers = (connection.cursor().sql(query).pl(), pl.read_database(query, connection))
        assert [answer.item() for answer in answers] == pytest.approx([1.76, 1.76])
        assert connection.cursor().execute("SELECT count(*) FROM latest").fetchone() == (4,)


AGES = {"country": "X", "year": 2000, "age": [20, 25], "age_width": 5}


def test_a_column_that_a_table_function_would_drop_is_named():
    births = pl.DataFrame(AGES | {"births": [100, 150]})
    with pytest.raises(fertility.UsageError, match=r"column women.*Rename .* to exposure"):
        asfr(births, pl.DataFrame(AGES | {"women": [1000, 1000]}))
    with pytest.warns(UserWarning, match="exposure has the column remark") as warned:
        rates = asfr(births, pl.DataFrame(AGES | {"exposure": [1000, 1000], "remark": "census"}))
    assert rates["asfr"].to_list() == [0.1, 0.15] and warned[0].filename == __file__


def test_pandas_reads_the_warehouse_and_its_frames_go_into_table_functions(db):
    pd = pytest.importorskip("pandas")
    births = pd.DataFrame(AGES | {"births": [100, None]}).set_index(["country", "year"])
    assert asfr(births, pd.DataFrame(AGES | {"exposure": 1000}))["asfr"].to_list() == [0.1, None]
    with fertility.connect(db) as connection, pytest.warns(UserWarning, match="SQLAlchemy"):
        assert len(pd.read_sql("FROM period.summary", connection)) == 12
