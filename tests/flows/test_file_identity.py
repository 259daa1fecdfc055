"""A file is known by its checksum, and a new version of it by its path."""

import gzip
import os
import shutil
import time
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from pytest import approx
from running import checksum, one, rows, tfr

import fertility
from fertility.flows import digest
from fertility.flows.forget import forget
from fertility.schemas import raw
from fertility.sources import parsing
from fertility.sources.archives import Unpacker
from fertility.sources.inventory import inventory
from fertility.warehouse.location import Location

pytestmark = pytest.mark.slow
TFRS = "SELECT source, country, year, tfr FROM period.summary ORDER BY ALL"


@pytest.fixture
def refresh(tmp_path):
    return lambda *paths, **options: fertility.refresh(*paths, db=tmp_path / "w.duckdb", direct=True, **options)


@pytest.fixture
def db(tmp_path):
    return tmp_path / "w.duckdb"


@pytest.fixture
def upgrade(monkeypatch):
    def new_version():
        monkeypatch.setattr(digest, "package_version", lambda: "99")
        digest.code_digest.cache_clear()

    yield new_version
    digest.code_digest.cache_clear()


def table(file, births, years=(2020,), country=None, columns="births,women", more=()):
    """Seven age groups of 10,000 women: 500 births in each give a TFR of 1.75."""
    file.parent.mkdir(parents=True, exist_ok=True)
    cells = f"{births},10000" if "," in columns else births
    lines = [*(f"{year},{age}-{age + 4},{cells}" for year in years for age in range(15, 50, 5)), *more]
    head, cell = ("country,", f"{country},") if country else ("", "")
    file.write_text("\n".join([f"{head}year,age,{columns}", *(cell + line for line in lines)]))
    return file


def test_a_new_reader_reads_every_file_that_is_still_on_disk(refresh, db, tmp_path, monkeypatch, upgrade):
    files = [table(tmp_path / f"{name}.csv", 500 + ord(name), country=name) for name in "ABCD"]
    refresh(*files[:3])
    refresh(files[3])
    files[1].unlink()
    table(files[2], 9, country="C")  # changed, and nobody has asked for it
    parse = parsing.parse

    def doubling(file, options):
        reading = parse(file, options)
        births = reading.frames[raw.Births].with_columns(pl.col("births") * 2)
        return replace(reading, frames=reading.frames | {raw.Births: births})

    monkeypatch.setattr(parsing, "parse", doubling)
    upgrade()
    refresh()
    expected = [35 * (500 + ord(name)) * times / 10_000 for name, times in zip("ABCD", (2, 1, 1, 2), strict=True)]
    assert [row[3] for row in rows(db, TFRS)] == approx(expected)
    assert one(db, "SELECT count(*) FROM meta.file") == 4 and refresh().run_id is None


def test_a_file_that_the_new_reader_refuses_keeps_its_figures(refresh, db, tmp_path, monkeypatch, upgrade):
    refresh(table(tmp_path / "a.csv", 500, country="A"))

    def refusing(file, options):
        raise file.error("no.")

    (tmp_path / "empty").mkdir()
    monkeypatch.setattr(parsing, "parse", refusing)
    upgrade()
    kinds = [finding["kind"] for finding in refresh(tmp_path / "empty").overview.findings]
    assert "not_read_again" in kinds and tfr(db, "A", 2020) == approx(1.75)
    assert refresh().run_id is None


@pytest.mark.parametrize("flag", ["country", "source"])
def test_a_name_alone_proves_nothing(refresh, db, tmp_path, flag):
    country = "X" if flag == "source" else None
    north = table(tmp_path / "north/births.csv", 500, country=country)
    refresh(north.parent, **{flag: "North"})
    north.unlink()
    refresh(table(tmp_path / "south/births.csv", 600, country=country).parent, **{flag: "South"})
    found = rows(db, f"SELECT {flag}, tfr FROM period.summary ORDER BY ALL")
    assert found == [("North", approx(1.75)), ("South", approx(2.1))]


def test_renaming_a_superseded_file_is_no_news_and_its_next_version_keeps_its_options(refresh, db, tmp_path):
    first = table(tmp_path / "in/a.csv", 500)
    refresh(first, country="N", source="office")
    refresh(table(tmp_path / "in/b_fix.csv", 600), country="N", source="office")
    renamed = first.rename(tmp_path / "in/z.csv")
    assert refresh(renamed.parent).run_id is None and tfr(db, "N", 2020) == approx(2.1)
    refresh(table(renamed, 400, years=(2021,)))
    assert rows(db, TFRS) == [("office", "N", 2020, approx(2.1)), ("office", "N", 2021, approx(1.4))]


def test_a_new_version_replaces_all_that_the_old_one_said_of_its_years(refresh, db, tmp_path):
    file = tmp_path / "a.csv"
    refresh(table(file, 500, (2019, 2020), "N", more=["2020,Total,3600,"]))
    assert one(db, "SELECT births FROM period.summary WHERE year = 2020") == 3600
    refresh(table(file, 400, (2020,), "N"))
    assert one(db, "SELECT births FROM period.summary WHERE year = 2020") == 2800
    refresh(table(file, 0.06, (2020,), "N", columns="asfr"))
    figures = rows(db, "SELECT births, tfr FROM period.summary ORDER BY year")
    assert figures == [(3500, approx(1.75)), (None, approx(2.1))]
    assert one(db, "SELECT DISTINCT cause FROM meta.revision") == str(file)


def test_what_an_old_version_had_superseded_comes_back(refresh, db, tmp_path):
    refresh(table(tmp_path / "a.csv", 500, country="N"))
    refresh(table(tmp_path / "b.csv", 600, country="N"))
    refresh(table(tmp_path / "b.csv", 20_000, country="N", columns="women"))
    assert tfr(db, "N", 2020) == approx(1.75 / 2)


@pytest.mark.parametrize("clock_step", [3, 0], ids=["just written", "written long ago"])
def test_the_checksum_is_that_of_the_bytes_parsed(tmp_path, monkeypatch, clock_step):
    monkeypatch.setattr("fertility.sources.inventory._CLOCK_STEP", clock_step)
    file = table(tmp_path / "a.csv", 500, country="N")
    time.sleep(0.05)
    (entry,), _ = inventory([file])
    times = file.stat()
    os.utime(table(file, 600, country="N"), ns=(times.st_atime_ns, times.st_mtime_ns))
    content, sha256 = Unpacker(entry, tmp_path).root().fetch()
    assert b",600," in content and sha256 == checksum(file) != entry.sha256
    with pytest.raises(fertility.DataError, match="changed while"):
        Unpacker(entry, tmp_path).check_unchanged(file)


def test_a_source_with_a_comma_comes_back_after_forget(refresh, db, tmp_path):
    file = table(tmp_path / "a.csv", 500, country="N")
    refresh(file, source="Office, 2024")
    forget(Location.of(db), "Office, 2024", None, None)
    refresh(file)
    assert rows(db, TFRS) == [("Office, 2024", "N", 2020, approx(1.75))]


def test_one_file_of_a_later_un_revision_empties_nothing(refresh, db, data, tmp_path):
    def yemen(name):
        """A file's header and its rows of one country, which is enough here."""
        source, target = data / "wpp" / name, tmp_path / name.removesuffix(".gz")
        lines = (gzip.decompress(source.read_bytes()) if name.endswith(".gz") else source.read_bytes()).splitlines(True)
        target.parent.mkdir(exist_ok=True)
        target.write_bytes(b"".join([lines[0], *(line for line in lines if line.startswith(b"887\t"))]))
        return target

    refresh(*(yemen(f"r-wpp2019/{name}") for name in ("tfr.txt", "percentASFR.txt", "sexRatio.txt", "mxF.txt.gz")))
    query = "SELECT nrr FROM reproduction.summary WHERE source = 'wpp_5y' AND year = 2015"
    before = one(db, query)
    refresh(yemen("r-wpp2024/mxF5.txt.gz"))
    assert one(db, query) == before == approx(1.7, abs=0.1)  # as the UN's indicators of 2019 have it
    assert rows(db, "SELECT DISTINCT item FROM raw.life_table ORDER BY item") == [("mxF",), ("mxF of 2019",)]


def test_a_copy_of_the_old_version_never_undoes_the_correction(refresh, db, tmp_path):
    file = table(tmp_path / "in/a.csv", 500, country="N")
    refresh(file.parent)
    shutil.copy(file, file.with_name("z_old.csv"))
    refresh(table(file, 600, country="N").parent)
    assert refresh().run_id is None and refresh(file.parent).run_id is None and tfr(db, "N", 2020) == approx(2.1)


def test_a_file_that_is_restored_after_it_was_broken_keeps_its_rank(refresh, db, tmp_path):
    file, _ = (table(tmp_path / f"in/{name}.csv", births, country="N") for name, births in (("a", 500), ("b", 600)))
    refresh(file.parent)
    refresh(table(file, -1, country="N").parent, skip_bad=True)
    assert not refresh(table(file, 500, country="N").parent).left_out and tfr(db, "N", 2020) == approx(2.1)


def test_a_renamed_zip_keeps_its_source(refresh, db, tmp_path):
    def packed(name, births):
        return Path(shutil.make_archive(tmp_path / "in" / name, "zip", table(tmp_path / "x/a.csv", births).parent))

    first = packed("a", 500)
    refresh(first.parent, source="office", country="N")
    refresh(first.rename(first.with_name("b.zip")).parent)
    refresh(packed("b", 600).parent)
    assert rows(db, TFRS) == [("office", "N", 2020, approx(2.1))]


def test_a_changed_project_gives_what_a_fresh_build_would(refresh, db, tmp_path):
    def project(source, country, more=""):
        inputs = (("a.csv", "North"), ("b.csv", country))
        text = "".join(f"[[input]]\npath = '{file}'\nsource = '{source}'\ncountry = '{at}'\n" for file, at in inputs)
        (tmp_path / "fertility.toml").write_text(text + more)
        return tmp_path / "fertility.toml"

    table(tmp_path / "a.csv", 500)
    table(tmp_path / "b.csv", 600)
    refresh(project=project("draft", "Nroth"))
    refresh(project=project("draft", "North"))
    assert rows(db, TFRS) == [("draft", "North", 2020, approx(2.1))]
    table(tmp_path / "b.csv", 400)
    refresh(project=project("office", "North"))
    assert rows(db, TFRS) == [("office", "North", 2020, approx(1.4))]
    with pytest.raises(fertility.DataError, match=r"nosuch\.csv: no such file"):
        refresh(project=project("office", "North", "[[input]]\npath = 'nosuch.csv'"))


def test_a_file_that_is_read_under_another_source_leaves_the_first_as_it_is(refresh, db, tmp_path):
    refresh(table(tmp_path / "t.csv", 500, country="A"), source="office")
    refresh(table(tmp_path / "next.csv", 600, years=[2021], country="A"), source="office")
    assert rows(db, "SELECT severity FROM meta.finding WHERE kind = 'years_kept'") == [("note",)]
    refresh(table(tmp_path / "t.csv", 400, country="A"), source="register")
    expected = [("office", "A", 2020, 1.75), ("office", "A", 2021, 2.1), ("register", "A", 2020, 1.4)]
    assert rows(db, TFRS) == [(*place, approx(value)) for *place, value in expected]
