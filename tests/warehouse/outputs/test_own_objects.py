"""`export` and `describe` on the tables and views that analysts keep in the warehouse."""

import shutil

import openpyxl
import polars as pl
import pytest

import fertility
from fertility import sql
from fertility.warehouse.describe import contents, describe
from fertility.warehouse.export import export
from fertility.warehouse.location import Location

THEIRS = """
CREATE SCHEMA team;
CREATE TABLE team.targets AS FROM (VALUES ('Sweden', 2001, 2.1), ('Norway', 2001, 2.0), ('Sweden', 2000, 1.9))
    AS t (Country, "Year", target);
COMMENT ON TABLE team.targets IS 'What the plan aims at.';
COMMENT ON COLUMN team.targets.target IS 'The TFR aimed at.';
CREATE VIEW swedish AS SELECT source, country, year, tfr FROM period.summary WHERE country = 'SWE';
CREATE TABLE team.latest AS SELECT 1 AS n;
CREATE TABLE "../odd [1]" AS SELECT
    '=1+1'::ENUM ('=1+1') AS "=kind", [1, 2] AS list, INTERVAL 2 DAY AS span, 1 / 0 AS endless, 2::HUGEINT AS total;
CREATE TABLE gone AS SELECT 1 AS n; CREATE VIEW broken AS FROM gone; DROP TABLE gone;
"""


@pytest.fixture(scope="module")
def theirs(_first_release, tmp_path_factory):
    db = shutil.copy(_first_release, tmp_path_factory.mktemp("theirs"))
    with fertility.connect(db, read_only=False) as connection:
        connection.execute(THEIRS)
    return db


def test_a_table_and_a_view_are_exported_in_their_order_with_comments_and_credits(theirs, tmp_path):
    done = export(theirs, tmp_path, "csv", ["targets", "swedish"], ["SWE"], "2000-2001", sources=["HFD"])
    assert {one.table: one.note for one in done} == {"main.swedish": "", "team.targets": "all sources"}
    assert pl.read_csv(tmp_path / "team_targets.csv").rows() == [("Sweden", 2001, 2.1), ("Sweden", 2000, 1.9)]
    assert "The TFR aimed at." in (tmp_path / "dictionary.csv").read_text()
    assert pl.read_csv(tmp_path / "sources.csv")["source"].to_list() == ["hfd"]


def test_they_leave_only_when_named_and_take_no_name_from_ours(theirs, tmp_path):
    assert not [one for one in export(theirs, tmp_path) if one.table.startswith(("main.", "team."))]
    done = export(theirs, tmp_path, tables=["latest", "backtest", "forecast"])
    assert {"report.latest", "cohort.backtest", "cohort.forecast", "forecast.summary"} <= {one.table for one in done}
    assert "team.latest" not in {one.table for one in done}


def test_any_name_and_type_can_be_exported_and_text_stays_text(theirs, tmp_path):
    paths = {one: export(theirs, tmp_path, one, ["../odd [1]"])[0].path for one in ("csv", "xlsx", "parquet")}
    assert {path.parent for path in paths.values()} == {tmp_path}
    assert paths["csv"].read_text().splitlines() == ["'=kind,list,span,endless,total", '\'=1+1,"[1, 2]",2 days,inf,2']
    assert pl.read_parquet(paths["parquet"]).row(0) == ("=1+1", [1, 2], "2 days", float("inf"), 2)
    header, cells = openpyxl.load_workbook(paths["xlsx"]).worksheets[0].rows
    assert [(cell.value, cell.data_type) for cell in (header[0], cells[0], cells[4])] == [
        ("=kind", "s"),
        ("=1+1", "s"),
        (2, "n"),
    ]


def test_a_broken_view_is_named(theirs, tmp_path):
    with pytest.raises(fertility.FertilityError, match=r"main\.broken cannot be read: .*gone"):
        export(theirs, tmp_path, tables=["broken"])
    assert "gone" in describe(Location.of(theirs), "broken")["problem"]


def test_describe_lists_and_explains_them(theirs):
    listed = {row["table"]: row for row in contents(Location.of(theirs))}
    assert listed["team.targets"] == {"table": "team.targets", "rows": 3, "meaning": "What the plan aims at"}
    assert "main.swedish" in listed and "main.latest" not in listed
    columns = describe(Location.of(theirs), "team.targets")["columns"]
    assert [(one["column_name"], one["meaning"]) for one in columns][1:] == [
        ("Year", None),
        ("target", "The TFR aimed at."),
    ]


def test_describe_shows_every_parameter_of_every_macro(theirs):
    with fertility.connect(theirs) as connection:
        query = "SELECT 'report.' || function_name, parameters FROM duckdb_functions() WHERE schema_name = 'report'"
        declared = dict(connection.execute(query).fetchall())
    shown = {macro.name: describe(Location.of(theirs), macro.name)["parameters"] for macro in sql.macros()}
    assert {name: [one["name"] for one in parameters] for name, parameters in shown.items()} == declared
    assert shown["report.standardise"][2]["default"] == "'hfd'"
