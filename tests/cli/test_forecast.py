import csv
import json
import shutil
from contextlib import closing

import pytest
import typer
from running import checksum, rows
from typer.testing import CliRunner

import fertility
from fertility.cli.forecast import forecast
from fertility.schemas.errors import FertilityError, UsageError

app = typer.Typer()
app.command()(forecast)


@pytest.fixture(scope="module")
def place(demo_db):
    """A country's code, its name and its last year."""
    query = """SELECT iso3, name, last_year FROM forecast.country JOIN (SELECT iso3, name FROM yearbook) USING (iso3)
        WHERE scenario = 'baseline' AND births > 0 AND last_tfr BETWEEN 1.6 AND 2.5 ORDER BY ALL LIMIT 1"""
    return rows(demo_db, query)[0]


@pytest.fixture
def ask(demo_db, place):
    def run(options, db=demo_db):
        arguments = ["--db", str(db), "--country", place[1], *options.split()]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    return run


def test_without_options_it_gives_the_stored_baseline_and_changes_nothing(ask, demo_db, place):
    before = checksum(demo_db)
    answer = json.loads(ask("--format json"))
    stored = f"""SELECT year, tfr, births_low, women_15_49 FROM forecast.country
        WHERE iso3 = '{place[0]}' AND scenario = 'baseline' ORDER BY year"""
    assert [(r["year"], r["tfr"], r["births_low"], r["women_15_49"]) for r in answer["forecast"]] == rows(
        demo_db, stored
    )
    assert (answer["assumptions"]["anchor"], answer["assumptions"]["migration"]) == (1.67, 1)
    assert checksum(demo_db) == before


def test_twice_the_tfr_is_twice_the_births_until_the_girls_grow_up(ask, place):
    low, high = (
        list(csv.DictReader(ask(f"--tfr {tfr} --to {place[2] + 30} --format csv").splitlines())) for tfr in (1, 2)
    )
    ratios = [float(b["births"]) / float(a["births"]) for a, b in zip(low, high, strict=True)]
    assert ratios[:10] == pytest.approx([2] * 10) and ratios[29] > 2.2
    assert (low[0]["births_low"], low[0]["made_by"]) == ("", "fertility") and "1 in every" in low[0]["tfr_assumption"]


def test_the_table_states_its_assumptions_and_where_the_test_ends(ask, place):
    shown = ask(f"--anchor 1.5 --migration none --to {place[2] + 26}")
    text = " ".join(shown.split())
    assert "towards 1.5" in text and "migration is +0 " in text and "untested beyond 25 years" in text
    assert shown.splitlines()[-1].split()[2] == "NULL"


def test_a_change_is_a_share_of_the_last_tfr(ask):
    answer = json.loads(ask("--tfr-change -0.1 --format json"))
    assert [row["tfr"] for row in answer["forecast"]] == pytest.approx([0.9 * answer["assumptions"]["last_tfr"]] * 25)


def test_one_source_gives_its_stored_baseline(ask, demo_db, place):
    answer = json.loads(ask("--source hfd --format json"))
    stored = f"""SELECT year, tfr, births FROM forecast.summary
        WHERE source = 'hfd' AND iso3 = '{place[0]}' AND scenario = 'baseline' ORDER BY year"""
    assert [(row["year"], row["tfr"], row["births"]) for row in answer["forecast"]] == rows(demo_db, stored)


def test_a_path_is_reached_in_its_years(ask, place):
    answer = json.loads(ask(f"--tfr {place[2] + 4}=1.2,{place[2] + 2}=1 --to {place[2] + 5} --format json"))
    assert [row["tfr"] for row in answer["forecast"][1:]] == pytest.approx([1, 1.1, 1.2, 1.2])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *((f"--tfr {text}", "--tfr takes") for text in ("1,4", "nan", "14", "2050=", "2050=1,2050=2", "2050=1,2")),
        *((f"--tfr {text}", "--tfr takes") for text in ("0=1.4,2050=2", "20500=1.4")),
        ("--tfr 1950=1.4", "must be later"),
        ("--to 1950", "--to must be from"),
        ("--migration 20000", "multiple"),
        ("--anchor 0", "above 0"),
        ("--anchor 2 --tfr 2", "cannot be given"),
        ("--tfr-change -10", "--tfr-change takes"),
        ("--tfr-change -0.1 --tfr 2", "cannot be given"),
        ("--women nobody", "has no women"),
        ("--women hmd --migration none", "its own migration"),
        ("--source nobody", "These have: hfd"),
        ("--country Atlantis", "no country"),
    ],
)
def test_a_wrong_question_says_what_is_wrong(ask, options, words):
    with pytest.raises(UsageError, match=words):
        ask(options)


@pytest.mark.slow
def test_a_source_without_a_tfr_or_an_older_warehouse_says_what_is_needed(ask, demo_db, tmp_path):
    with pytest.raises(FertilityError, match="last five years"):
        ask("--source hmd")
    older = shutil.copy(demo_db, tmp_path / "older.duckdb")
    with closing(fertility.connect(older, read_only=False)) as connection:
        connection.execute("DELETE FROM forecast.recent_asfr_1")
    with pytest.raises(FertilityError, match="fertility refresh"):
        ask("", older)


def test_it_finds_the_warehouse_of_a_project_in_another_folder(ask, demo_db, place, tmp_path):
    (project := tmp_path / "fertility.toml").write_text(f"db = {json.dumps(str(demo_db))}")
    result = CliRunner().invoke(app, ["--project", str(project), "--country", place[1]], catch_exceptions=False)
    assert result.stdout == ask("")
