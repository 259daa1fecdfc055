"""A new provider is one folder. The made-up one here lies in a copy of the package, which a new process runs."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import duckdb
import polars as pl
import pytest

from fertility.schemas import origins, raw
from fertility.schemas.errors import DataError
from fertility.sources.providers import registry
from fertility.sources.reading import File, Options, Reading

ENTRY = """
[source.toy]
title = "Toy"
citation = "Toy office"
licence = "CC0"
rank = 55
"""
READER = """
import polars as pl

from fertility.schemas import raw
from fertility.sources.reading import Reading


def read(file, options):
    if not file.head.startswith(b"TOY "):
        return None
    _, country, tfr = file.read().decode().split()
    row = dict(source="toy", item="tfr", country=country, year=2020, measure="tfr", birth_order=0, value=float(tfr))
    return Reading("tfr", {raw.Totals: pl.DataFrame([row])})
"""


@pytest.mark.slow
def test_a_folder_with_an_entry_and_a_reader_reaches_the_yearbook(tmp_path):
    package = tmp_path / "code" / "fertility"
    root = Path(__file__).parents[2]
    folders = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
    for name, source in sorted(folders.items()):
        shutil.copytree(root / source, package.parent / name.replace(".", "/"), ignore=shutil.ignore_patterns("*.pyc"))
    (folder := package / "sources" / "providers" / "toy").mkdir()
    (folder / "provider.toml").write_text(ENTRY)
    (folder / "__init__.py").write_text(READER)
    (tmp_path / "toy.txt").write_text("TOY KEN 3.4")
    refresh = "import fertility; fertility.refresh('toy.txt', db='w.duckdb', direct=True)"
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    subprocess.run([sys.executable, "-P", "-c", refresh], cwd=tmp_path, env=environment, check=True)
    with duckdb.connect(tmp_path / "w.duckdb", read_only=True) as warehouse:
        assert warehouse.sql("SELECT iso3, tfr, tfr_source FROM yearbook").fetchall() == [("KEN", 3.4, "toy")]
        assert warehouse.sql("SELECT citation FROM core.source").fetchall() == [("Toy office",)]


def read_by_toy(monkeypatch, source, country):
    rows = pl.DataFrame({"source": source, "item": "tfr", "country": country, "year": 2020, "value": 3.4})
    monkeypatch.setattr(registry, "functions", lambda name: [lambda *_: Reading("tfr", {raw.Totals: rows})])
    return registry.read(File("t", "t", b""), Options())


def test_iso_codes_need_no_description(monkeypatch):
    places = read_by_toy(monkeypatch, "hfd", "KEN").frames[raw.Places]
    assert places.select("name", "iso_code", "kind").rows() == [("Kenya", "KEN", "country")]


@pytest.mark.parametrize(
    ("source", "country", "cause"),
    [("hfd", "KE", "'KE' is no country's ISO code"), ("tyo", "KEN", "'tyo', which no provider.toml describes")],
)
def test_figures_that_could_not_reach_the_yearbook_are_refused(monkeypatch, source, country, cause):
    with pytest.raises(DataError, match=cause):
        read_by_toy(monkeypatch, source, country)


def test_an_entry_must_say_whether_it_is_ranked():
    with pytest.raises(ValueError, match="give toy a rank"):
        origins._provider("toy", {"source": {"toy": {"title": "Toy", "citation": "Toy office", "licence": "CC0"}}})


def test_reading_the_entries_loads_no_reader():
    code = (
        "import sys, fertility.schemas.origins; print([m for m in sys.modules if '.providers.' in m or m == 'polars'])"
    )
    assert (
        subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
    )
