"""A project from end to end, as a data team works with it."""

import hashlib
import shutil
from pathlib import Path

import polars as pl
import pytest
from hfd_files import births_text, exposure_text, write, write_release
from pytest import approx
from running import checksum, one, rows, run, tfr
from typer.testing import CliRunner

import fertility
from fertility.cli.app import app

pytestmark = pytest.mark.slow

DB = Path("team.duckdb")
PROJECT = 'db = "team.duckdb"\n{}\n[[input]]\npath = "inbox"\n{}\n'
FILES = {
    "fertility.toml": PROJECT.format("", ""),
    # The first by name reads the second.
    "models/highest.sql": "SELECT max(tfr) AS tfr FROM mart.newest",
    "models/newest.sql": "-- The\n-- newest TFR.\nSELECT iso3, tfr, tfr_source FROM yearbook ORDER BY 1 DESC;",
    "models/tests/below_three.sql": "SELECT iso3, round(tfr, 2) AS tfr FROM mart.newest WHERE tfr >= 3",
    "inbox/stray.sql": "DROP TABLE period.summary",
}


def save(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def configure(top="", below=""):
    save("fertility.toml", PROJECT.format(top, below))


def refresh(**options):
    return fertility.refresh(direct=True, **options)


def command(*arguments):
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False)


def analyst(statements):
    with fertility.connect(read_only=False) as connection:
        connection.execute(statements)


def marts():
    return {name for (name,) in rows(DB, "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'mart'")}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """Four countries with a TFR of 1.76, two models and a test."""
    folder = tmp_path_factory.mktemp("team") / "project"
    write_release(folder / "inbox")
    for name, text in FILES.items():
        save(folder / name, text)
    refresh(project=folder / "fertility.toml")
    return shutil.copytree(folder, folder.with_name("copy")), folder


@pytest.fixture
def team(published, monkeypatch):
    """That project as it was first published, in the place where it was made, as the working folder."""
    copy, folder = published
    shutil.rmtree(folder)
    monkeypatch.chdir(shutil.copytree(copy, folder))


def test_a_new_project_refreshes_in_an_empty_folder(tmp_path):
    assert run("init", cwd=tmp_path).returncode == 0
    result = run("refresh", "--direct", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    # 732 and 791 births in five-year groups of 2,000 women.
    newest = pl.read_csv(tmp_path / "out/mart_newest.csv").select("year", "tfr", "change_in_10_years")
    assert newest.rows() == [approx((2020, 5 * 732 / 2000, 5 * (732 - 791) / 2000))]
    assert (tmp_path / "out/fertility.html").exists()
    assert refresh(project=tmp_path / "fertility.toml").status == "unchanged"


def test_the_example_project_runs(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path / "examples")
    refresh(project=folder / "fertility.toml")
    # North has 3,810 births to groups of 10,000 women, and South 1,600 to groups of 5,000.
    expected = {"North": 5 * 3810 / 10_000, "both_regions": 5 * 5410 / 15_000, "South": 5 * 1600 / 5000}
    assert dict(pl.read_excel(folder / "out/mart_yearbook.xlsx").select("country", "tfr").rows()) == approx(expected)


def test_models_are_tables_like_ours(team):
    assert one(DB, "FROM mart.highest") == approx(1.76)
    lineage = rows(DB, "SELECT table_name, input_name FROM meta.lineage WHERE table_name LIKE 'mart.%' ORDER BY ALL")
    assert lineage == [("mart.highest", "mart.newest"), ("mart.newest", "report.yearbook")]
    described = command("describe", "mart.newest").stdout
    assert all(text in described for text in ("The newest TFR.", "models/newest.sql", "birthsRR"))
    command("export", "out", "--format", "csv", "--table", "mart")
    assert pl.read_csv("out/mart_newest.csv")["iso3"].to_list() == ["SWE", "NOR", "FIN", "AUT"]
    assert pl.read_csv("out/sources.csv")["source"].to_list() == ["hfd"]
    recorded = str(rows(DB, "FROM meta.run"))
    assert all(hashlib.sha256(text.encode()).hexdigest() in recorded for text in list(FILES.values())[:4])


def test_models_follow_the_data_through_a_snapshot_and_a_rollback(team):
    command("snapshot", "before")
    write_release(Path("inbox"), 2500, modified="15/06/2021")
    refresh()
    assert one(DB, "FROM mart.highest") == approx(2.2)
    assert "1.76" in command("sql", "--as-of", "before", "SELECT round(tfr, 2) FROM mart.highest").stdout
    command("rollback")
    assert one(DB, "FROM mart.highest") == approx(1.76)


def test_a_changed_model_is_news_and_a_deleted_one_loses_its_table(team):
    analyst("CREATE TABLE mart.targets AS SELECT 'SWE' AS iso3, 2.0 AS target")
    Path("models/highest.sql").unlink()
    save("models/gap.sql", "SELECT target - tfr AS gap FROM mart.newest JOIN mart.targets USING (iso3)")
    save("models/by age.sql", "FROM report.decompose_tfr('Sweden', 2000, 'Norway', 2002)")
    assert refresh().status == "published"
    assert marts() == {"newest", "gap", "by age", "targets"}
    assert (one(DB, "FROM mart.gap"), one(DB, 'SELECT count(*) FROM mart."by age"')) == (approx(0.24), 44)
    analyst("UPDATE mart.targets SET target = 1.8")
    refresh()
    assert one(DB, "FROM mart.gap") == approx(0.04)
    command("rollback")
    assert one(DB, "SELECT target::DOUBLE FROM mart.targets") == 1.8


def test_a_table_that_no_model_made_is_never_overwritten(team):
    analyst("CREATE TABLE mart.Plan AS SELECT 42 AS answer")
    save("models/plan.sql", "SELECT 1 AS answer")
    with pytest.raises(fertility.FertilityError, match=r"models/plan\.sql"):
        refresh()
    assert one(DB, "FROM mart.plan") == 42


def test_a_failing_test_stops_the_swap_unless_it_is_only_a_warning(team):
    before = checksum(DB)
    write_release(Path("inbox"), 4000, modified="15/06/2021")
    result = run("refresh", "--direct")
    assert (result.returncode, checksum(DB)) == (1, before)
    assert all(text in result.stderr for text in ("below_three", "SWE", "3.52"))
    save("models/tests/below_three.sql", "-- severity: warning\n" + FILES["models/tests/below_three.sql"])
    assert refresh().status == "published"
    assert one(DB, "SELECT severity FROM meta.finding WHERE message LIKE '%below_three%'") == "warning"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("models/bad.sql", "SELEC 1"),
        ("models/bad.sql", "FROM period.sumary"),
        ("models/bad.sql", "SELECT tfrr FROM period.summary"),
        ("models/bad.sql", "SELECT 1; SELECT 2"),
        ("models/bad.sql", "DELETE FROM period.summary"),
        ("models/bad.sql", "-- Nothing yet."),
        ("models/newest.sql", "FROM mart.highest"),
        ("models/tests/bad.sql", "FROM mart.absent"),
    ],
)
def test_a_faulty_file_is_named_and_changes_nothing(team, name, text):
    before = checksum(DB)
    save(name, text)
    with pytest.raises(fertility.FertilityError, match=name):
        refresh()
    assert checksum(DB) == before


def test_priority_lets_an_offices_own_series_lead(team):
    lines = [f"SWE,2002,{age}-{age + 4},60,1000" for age in range(15, 50, 5)]
    save("office.csv", "\n".join(["country,year,age,births,women", *lines, ""]))
    office = '[[input]]\npath = "office.csv"\nsource = "office"'
    leading = "SELECT tfr_source, tfr FROM mart.newest WHERE iso3 = 'SWE'"
    for priority, expected in (("", ("hfd", approx(1.76))), ('priority = ["office"]', ("office", approx(2.1)))):
        configure(priority, office)
        refresh()
        assert rows(DB, leading) == [expected]


def test_accept_lets_strict_pass_a_known_warning(team):
    """The same births at every age, as these files have, give an unusual spread of ages."""
    configure('accept = ["other_territory"]')
    with pytest.raises(fertility.FertilityError, match="unusual_value"):
        refresh(strict=True)
    configure('accept = ["unusual_value"]')
    assert refresh(strict=True).status == "published"


def test_a_group_needs_all_its_members_in_a_year_and_goes_with_its_setting(team):
    danish = {"countries": ["DNK"], "years": [2000, 2001]}
    write(Path("inbox/more"), birthsRR=births_text(3000, **danish), exposRR=exposure_text(**danish))
    configure(below='[groups]\nnorth = ["SWE", "DNK"]')
    refresh()
    assert (tfr(DB, "north", 2001), tfr(DB, "north", 2002)) == (approx(44 * 5000 / 100_000), None)
    assert "DNK" in one(DB, "SELECT string_agg(message) FROM meta.finding WHERE country = 'north'")
    assert one(DB, "SELECT count(*) FROM report.yearbook") == 5
    command("export", "out", "--table", "period.summary", "--country", "north")
    assert "Human Fertility Database" in Path("out/ABOUT.txt").read_text()
    configure()
    refresh()
    assert one(DB, "SELECT count(*) FROM period.summary WHERE country = 'north'") == 0


def test_a_failed_export_exits_3_and_the_next_refresh_makes_up_for_it(team):
    configure(below='[[export]]\nto = "out"\ntables = ["mart"]')
    Path("out").touch()
    result = command("refresh", "--direct")
    assert result.exit_code == 3 and "out" in result.stderr
    Path("out").unlink()
    assert command("refresh", "--direct").exit_code == 0
    assert pl.read_parquet("out/mart_highest.parquet").item() == approx(1.76)


def test_a_bare_refresh_reads_the_projects_inputs_whatever_was_loaded_by_hand(team):
    save("by_hand.csv", "country,year,births\nNorth,2020,100\n")
    fertility.refresh("by_hand.csv", direct=True)
    assert marts() == {"newest", "highest"}
    write_release(Path("inbox"), 2500, modified="15/06/2021")
    refresh()
    assert one(DB, "FROM mart.highest") == approx(2.2)


def test_status_names_the_project_that_was_read(team):
    assert "The last refresh read: the inputs of" in command("status").output
