import re

import pytest
from mock_sites import mock_sites

import fertility
from fertility.project import find_project
from fertility.project.starting import start_project


def test_init_never_overwrites(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/newest.sql").write_text("SELECT 'mine'")
    assert start_project(tmp_path)["models/newest.sql"] is False
    assert (tmp_path / "models/newest.sql").read_text() == "SELECT 'mine'"
    (tmp_path / "fertility.toml").write_text("# mine")
    with pytest.raises(fertility.FertilityError, match="a project here already"):
        start_project(tmp_path)
    assert (tmp_path / "fertility.toml").read_text() == "# mine"


@pytest.mark.parametrize("existing", ["ours.duckdb", "inbox/births.csv"])
def test_the_made_up_town_is_kept_away_from_real_data(tmp_path, existing):
    (tmp_path / "inbox").mkdir()
    (tmp_path / existing).touch()
    start_project(tmp_path, "ours.duckdb")
    project = find_project(tmp_path)
    assert ([one.path for one in project.inputs], project.db) == ([str(tmp_path / "inbox")], tmp_path / "ours.duckdb")


@pytest.mark.slow
def test_a_project_goes_on_downloading_what_its_warehouse_was_made_from(tmp_path):
    with mock_sites():
        fertility.refresh(db=tmp_path / "fertility.duckdb", download=["world-bank"], direct=True)
        start_project(tmp_path)
        assert find_project(tmp_path).download == ("world-bank",)
        outcome = fertility.refresh(project=tmp_path / "fertility.toml", direct=True)
    assert not outcome.left_out


def test_every_line_that_the_file_suggests_is_valid(tmp_path):
    start_project(tmp_path)
    file = tmp_path / "fertility.toml"
    file.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", file.read_text()))
    project = find_project(file)
    assert (len(project.inputs), project.download, project.priority) == (3, ("world-bank", "wpp"), ("office",))
    assert len(project.settings()["core.group_member"]) == 5
