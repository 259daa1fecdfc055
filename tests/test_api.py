import subprocess
import sys

import pytest

import fertility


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
