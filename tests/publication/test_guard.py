"""A marked cell of a confidential source must turn up in nothing that leaves the warehouse."""

import base64
import gzip
import re

import pytest

import fertility
from fertility.warehouse.confidential import may_quote, safe_findings
from fertility.warehouse.export import export
from fertility.warehouse.report import write_report

MARKED = 73519
PROJECT = """
priority = ["register"]
[[input]]
path = "register.csv"
source = "register"
confidential = true
[[input]]
path = "open.csv"
source = "open"
[groups]
Both = ["SWE", "NOR"]
"""


def table(births_at_45):
    cells = [(country, age) for country in ("SWE", "NOR") for age in range(15, 50, 5)]
    lines = (f"{c},2020,{a}-{a + 4},{births_at_45 if (c, a) == ('SWE', 45) else 60211},1000000" for c, a in cells)
    return "\n".join(["country,year,age,births,women", *lines, ""])


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("marked")
    (folder / "models").mkdir()
    (folder / "models" / "cells.sql").write_text("SELECT births FROM period.asfr")
    (folder / "models" / "second_hand.sql").write_text("FROM mart.cells")
    (folder / "models" / "places.sql").write_text("SELECT country FROM core.country")
    (folder / "fertility.toml").write_text(PROJECT)
    (folder / "register.csv").write_text(table(MARKED))
    (folder / "open.csv").write_text(table(4242))
    fertility.refresh(project=folder, direct=True)
    with fertility.connect(folder / "fertility.duckdb", read_only=False) as connection:
        connection.execute(f"""
            CREATE TABLE main.mine AS FROM period.asfr;
            INSERT INTO meta.revision (run_id, table_name, source, country, year, indicator, old_value, new_value)
            VALUES (1, 'period.summary', 'register', 'SWE', 2020, 'births', 1, {MARKED});
            INSERT INTO meta.finding (run_id, kind, severity, about, source, country, message) VALUES
                (1, 'unusual_value', 'warning', 'data', 'register', 'SWE', '{MARKED} births'),
                (1, 'sources_disagree', 'warning', 'warehouse', 'open', 'SWE', 'register has {MARKED}'),
                (1, 'my_test', 'warning', 'warehouse', NULL, NULL, 'births {MARKED}'),
                (1, 'unusual_value', 'warning', 'data', 'open', 'SWE', '4242 births');
        """)
    return folder / "fertility.duckdb"


def leaks(text):
    """The cell, its rate, and the year's births, of which the other cells are known."""
    return re.findall(rf"(?<![0-9a-f])0?(?:{MARKED}|{MARKED + 6 * 60211})(?![0-9a-f])", text)


def exported(db, folder, tables=(), **options):
    export(db, folder, "csv", tables, **options)
    return "".join(file.read_text() for file in folder.iterdir())


def test_no_table_of_any_schema_carries_the_marked_cell(marked, tmp_path):
    with fertility.connect(marked) as connection:
        schemas = connection.sql("SELECT DISTINCT schema_name FROM duckdb_tables()").fetchall()
    text = exported(marked, tmp_path, [name for (name,) in schemas])
    assert not leaks(text)
    assert "4242.0" in text
    assert [file.name for file in tmp_path.glob("ma*")] == ["mart_places.csv"]


def test_an_unprotected_export_has_it(marked, tmp_path):
    assert leaks(exported(marked, tmp_path, ["mart.second_hand"], unprotected=True))


@pytest.mark.parametrize("name", ["mart.cells", "mart.second_hand", "main.mine"])
def test_naming_a_table_that_may_hold_it_is_an_error(marked, tmp_path, name):
    with pytest.raises(fertility.FertilityError, match="confidential source register"):
        export(marked, tmp_path / "out", tables=[name])
    assert not (tmp_path / "out").exists()


def test_a_surveys_sums_by_cluster_stay_in_even_when_unprotected(marked, tmp_path):
    with pytest.raises(fertility.FertilityError, match="single woman"):
        export(marked, tmp_path, tables=["raw.survey_clusters"], unprotected=True)


def test_the_report_does_not_carry_it(marked, tmp_path):
    write_report(marked, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    packs = [gzip.decompress(base64.b64decode(pack)).decode() for pack in re.findall(r"H4sI[\w+/=]+", page)]
    text = "".join([re.sub(r"[\w+/=]{200,}", "", page).replace(",", ""), *packs])
    assert str(4242 + 6 * 60211) in text
    assert not leaks(text)


def test_findings_lose_their_details_unless_they_concern_an_open_source_alone(marked):
    with fertility.connect(marked) as connection:
        rows = connection.sql(f"SELECT kind, source, country, message FROM {safe_findings(connection)}").fetchall()
        assert not may_quote(connection, ["period.summary"])
        assert may_quote(connection, ["core.country"])
    assert not leaks(str(rows))
    assert ("unusual_value", "open", "SWE", "4242 births") in rows
    assert {("unusual_value", "register", None), ("my_test", None, None)} <= {row[:3] for row in rows}


@pytest.mark.parametrize("key", ["projection = true", "year_ends = 3"])
def test_a_source_stays_confidential_under_the_name_that_its_key_gives_it(key, tmp_path):
    (tmp_path / "register.csv").write_text(table(MARKED))
    project = f'[[input]]\npath = "register.csv"\nsource = "register"\nconfidential = true\n{key}\n'
    (tmp_path / "fertility.toml").write_text(project)
    fertility.refresh(project=tmp_path, direct=True)
    with fertility.connect(tmp_path / "fertility.duckdb") as connection:
        ((source, is_confidential),) = connection.sql("SELECT source, is_confidential FROM core.source").fetchall()
    assert source != "register" and is_confidential
