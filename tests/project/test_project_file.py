import hashlib
import subprocess
import sys

import pytest

import fertility
from fertility.project import find_project
from fertility.sources.mapping import Mapping
from fertility.sources.reading import Options
from fertility.warehouse.location import Location

WHOLE = """
db = "data/births.duckdb"
download = ["world_bank", "WPP"]
priority = ["office", "world-bank"]
accept = "other_territory"

[[input]]
path = "inbox/providers"

[[input]]
path = "inbox/geburten_*.csv"
source = "office"
columns = { Kreis = "country", "Alter der Mutter" = "age" }
by = "Staatsangehörigkeit"

[groups]
coast = ["DNK", 1001]

[scenarios.low]
tfr = { 2030 = 1.4, 2040 = 2 }
migration = "none"

[census]
pf_ages = [20, 34]
"""


def written(folder, text, encoding="utf-8", **others):
    folder.mkdir(exist_ok=True)
    for name, content in {"fertility.toml": text, **others}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode(encoding))
    return folder / "fertility.toml"


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_a_project_is_read_however_it_was_saved(tmp_path, encoding, line_end):
    folder = tmp_path / "team [2026]"
    inbox = dict.fromkeys(["inbox/geburten_2.csv", "inbox/geburten_1.csv", "inbox/other.csv"], "")
    project = find_project(written(folder, WHOLE.replace("\n", line_end), encoding, **inbox))
    assert project.db == folder / "data/births.duckdb"
    assert (project.download, project.priority) == (("world-bank", "wpp"), ("office", "world_bank"))
    assert project.accept == ("other_territory",)
    plain, mapped = project.inputs
    assert (plain.roots(), plain.options) == ([folder / "inbox/providers"], Options())
    assert mapped.roots() == [folder / "inbox/geburten_1.csv", folder / "inbox/geburten_2.csv"]
    mapping = Mapping(columns={"Kreis": "country", "Alter der Mutter": "age"}, by=["Staatsangehörigkeit"])
    assert mapped.options == Options("office", None, mapping)


def test_settings_become_rows(tmp_path):
    settings = find_project(written(tmp_path, WHOLE)).settings()
    assert settings["core.group_member"] == [{"group": "coast", "member": "DNK"}, {"group": "coast", "member": "1001"}]
    path = [(row["year"], row["tfr"], row["migration"], row["place"]) for row in settings["forecast.scenario"]]
    assert path == [(2030, 1.4, 0, None), (2040, 2, 0, None)]
    (census,) = settings["model.census_options"]
    assert (census["age_at"], census["pf_first"], census["pf_last"], census["births_first"]) == ("census", 20, 30, None)
    assert settings["model.small_area_options"] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('db = "a.duckdb"\n\ndonwload = ["wpp"]', "line 3: .*Did you mean `download`"),
        ('[[input]]\npath = "a"\nzero = [\n"-",\n]\n[[input]]\n# pth\npth = "b"', "line 8: .*Did you mean `path`\\?$"),
        ('[[input]]\npath = "a"\n[[input]]\nsource = "b"', "line 3: .*needs the key `path`"),
        ('[[input]]\npath = "a"\npriority = ["b"]', "line 3: .*above the first heading"),
        ('[[input]]\npath = "a"\nsource = "HFD"', "line 3: .*built-in source"),
        ('[[input]]\npath = "a"\nabsent_is_zero = "yes"', "line 3: .*true or false"),
        ('[input]\npath = "a"', r"line 1: .*Write \[\[input\]\]"),
        ('[[export]]\nto = "out"\nformat = "sav"', "line 3: .*'parquet', 'csv' or 'xlsx'"),
        ('[[export]]\nto = "out"\nyears = "2000-1990"', "line 3: .*a year or a range"),
        ('[[input]]\npath = "data"\n[[export]]\nto = "data"', "line 4: .*read as data"),
        ('[[export]]\nto = "out"\n[[export]]\nto = "./out"', "line 4: .*Name another"),
        ('download = ["eurostats"]', "line 1: .*Did you mean eurostat"),
        ('accept = ["Other territory"]', "line 1: .*no kind of warning"),
        ('\naccept = ["unusual_value", "other_teritory"]', "line 2: 'other_teritory' .*Did you mean other_territory"),
        ('[[input]]\npath = "births.csv"\n[report]\nto = "births.csv"', "line 4: .*must end in .html"),
        ('[groups]\nnorth = ["SWE", "NOR", "swe"]', "line 2: .*SWE twice"),
        ('[groups]\nSWE = ["a", "b"]', "line 2: .*code of Sweden"),
        ('[groups]\na = ["SWE"]\nb = ["a", "NOR"]', "line 3: .*holds the group a"),
        ("[scenarios.baseline]\ntfr = 1.5", "line 1: .*Give yours another"),
        ("[scenarios.low]\ntfr = 15", "line 2: .*less than or equal to 10"),
        ("[census]\npf_ages = [20, 30]", "line 2: .*whole five-year groups"),
        ('\ndb = "C:\\data\\x.duckdb"', "line 2: this is not valid TOML"),
    ],
)
def test_a_mistake_names_its_line(tmp_path, text, message):
    with pytest.raises(fertility.DataError, match=f"^.*fertility.toml, {message}"):
        find_project(written(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        'hfd_password = "s3cret"',
        '[hfd]\nuser = "me"\npassword = "s3cret"',
        '[[input]]\npath = "https://me:s3cret@localhost/a.csv"',
    ],
)
def test_a_password_is_refused_and_not_repeated(tmp_path, text):
    with pytest.raises(fertility.DataError, match=r"environment|an address") as refusal:
        find_project(written(tmp_path, text))
    assert "s3cret" not in str(refusal.value)


def test_only_the_files_directly_in_models_and_tests_count(tmp_path):
    files = {
        "models/a.sql": "-- Births by\n-- region.\n\n-- A remark.\nSELECT 1",
        "models/b.sql": "/* In a\n * block. */ SELECT 2",
        "models/tests/a.sql": "-- severity: warning\n-- None is low.\nSELECT 3",
        "models/tests/b.sql": "SELECT 4",
    }
    ignored = dict.fromkeys(["models/._a.sql", "models/old/c.sql", "inbox/d.sql", "models/notes.txt"], "DROP TABLE x")
    project = find_project(written(tmp_path, "", **files, **ignored))
    assert [(one.name, one.description) for one in project.models] == [("a", "Births by region."), ("b", "In a block.")]
    assert [(one.description, one.is_warning) for one in project.tests] == [("None is low.", True), ("", False)]
    digests = {
        name: hashlib.sha256(text.encode()).hexdigest() for name, text in {"fertility.toml": "", **files}.items()
    }
    assert project.checksums == digests


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"models/tests/a.sql": "\n-- severity: warnign\nSELECT 1"}, "models/tests/a.sql, line 2"),
        ({"models/a.old.sql": "SELECT 1"}, "models/a.old.sql: its name"),
    ],
)
def test_a_faulty_sql_file_is_named(tmp_path, files, message):
    with pytest.raises(fertility.DataError, match=message):
        find_project(written(tmp_path, "", **files))


def test_the_warehouse_is_that_of_the_flag_then_the_environment_then_the_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert find_project(None) is None
    elsewhere = written(tmp_path / "other", "")
    written(tmp_path, 'db = "here.duckdb"\nmisspelt = 1')
    assert Location.of(None).file == tmp_path / "here.duckdb"
    assert Location.of(None, elsewhere).file == Location.of(None, "other").file == tmp_path / "other/fertility.duckdb"
    with pytest.raises(fertility.UsageError, match="no project file"):
        Location.of(None, "absent.toml")
    monkeypatch.setenv("FERTILITY_DB", "set.duckdb")
    assert (Location.of(None, elsewhere).label, Location.of("given.duckdb").label) == ("set.duckdb", "given.duckdb")


def test_reading_a_project_loads_neither_polars_nor_duckdb(tmp_path):
    program = (
        "import sys; from fertility.project import find_project\n"
        "for file in (None, 'team'): find_project(file); print({'polars', 'duckdb', 'pydantic'} & set(sys.modules))"
    )
    written(tmp_path / "team", WHOLE)
    printed = subprocess.check_output([sys.executable, "-P", "-c", program], text=True, cwd=tmp_path)
    assert printed.splitlines() == ["set()", "{'pydantic'}"]


def test_the_name_of_a_test_may_be_accepted(tmp_path):
    (tmp_path / "models/tests").mkdir(parents=True)
    (tmp_path / "models/tests/Has TFR.sql").write_text("-- severity: warning\nSELECT 1")
    (tmp_path / "fertility.toml").write_text('accept = "Has TFR"')
    assert find_project(tmp_path).accept == ("Has TFR",)
