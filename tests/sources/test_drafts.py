"""Real files that no layout knows: each gives a published figure from its draft, with five lines changed or fewer."""

import gzip
import tomllib

import polars as pl
import pytest
from one_file import read_file

from fertility.cli.inspect import inspect
from fertility.schemas.errors import UsageError
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File, Options
from fertility.sources.suggest.drafting import drafted

#: The lines that the user adds or fills in; then the item, the rows of it that are added up, and their sum.
FILES = {
    "statsnz_VSB355801.csv": ('year_ends = 3\ncountry = "NZL"', "births_by_age", {"year": 2018}, 59898),
    "cambodia_redatam.xls": (
        'last_line = 10\nmeasure = "women"\nyear = 2008\ncountry = "KHM"\nlabels = { "0" = "ignore", "1" = "ignore", '
        '"2" = "ignore", "3" = "ignore", "Children Born last 12 months - Male" = "value" }',
        *("women_by_age", {"age": 15}, 41961),
    ),
    "insee_fecondite_age_mere.csv": (
        'measure = "asfr"\nscale = 0.0001\nage = "reached"\ncountry = "FRA"',
        *("asfr_by_age", {"year": 2016}, 1.8937),
    ),
    "argentina_nacimientos2023.csv.gz": (
        'sum = true\nmeasure = "births"\nabsent_is_zero = true',
        *("births_by_age", {}, 460902),
    ),
    "idb_age_specific_fertility_rates.csv.gz": (
        'measure = "asfr_per_1000"\nprojection = true',
        *("asfr_by_age", {"country": "NI", "year": 2015}, 5.19 / 5),
    ),
    "idb_population_2022.csv.gz": ("", "women_by_age", {"country": "Denmark", "age": 30}, 39457),
    "dhs_subnational_tur.csv.gz": (
        'measure = "asfr_per_1000"',
        *("asfr_by_age", {"country": "West", "year": 1993}, 1.925 / 5),
    ),
    "datasus_tabnet.csv": (
        'measure = "population"\nyear = 2019\ncountry = "Acre"\ntiming = "average"',
        *("women_by_age", {"age": 30}, 33120),
    ),
    "bfs_alter_der_mutter.json.gz": ('measure = "births"', "births_by_age", {"year": 1969, "age": 10}, 6),
    "sidra_tabela9514.xlsx": (
        'sheet = "População residente (Pessoas)"\ntiming = "average"',
        *("women_by_age", {"country": "Paraná", "age": 30}, 443806),
    ),
    "ethiopia_regions_asfr.csv": (
        'measure = "asfr_per_1000"\nlabels = { "14-Oct" = "10-14" }',
        *("asfr_by_age", {"country": "afar", "year": 2000}, 4.415 / 5),
    ),
    "gus_LUDN_2137.csv.gz": (
        'measure = "women"\ntiming = "end"\nlabels = { "ogółem" = "Total" }',
        *("women_by_age", {"country": "PODREGION KRAKOWSKI", "year": 2021, "age": 30}, 28012),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_a_draft_loads_its_file_once_it_is_filled_in(data, name):
    lines, item, where, expected = FILES[name]
    content = (data / "offices-more" / name).read_bytes()
    file = File(name, name.removesuffix(".gz"), gzip.decompress(content) if name.endswith(".gz") else content)
    (keys,) = tomllib.loads("\n".join(drafted(file, Options()).toml(name)))["input"]
    changes = tomllib.loads(lines)
    assert len(changes) <= 5
    keys = {key: value for key, value in (keys | changes).items() if key != "path"}
    country = keys.pop("country", None)
    frames = read_file(file, Options(country=country, mapping=Mapping(**keys))).frames.values()
    column = item.removesuffix("_by_age") if item.endswith("_by_age") else "value"
    rows = pl.concat(rows.filter(item=item, **where)[column] for rows in frames if column in rows)
    assert rows.sum() == pytest.approx(expected)


def test_accept_appends_the_draft_once_with_a_path_from_the_project(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (file := tmp_path / "data" / "b.csv").write_text("Kreis,year,Klasse,births\nA,2020,20-24,5\nA,2020,25-29,7\n")
    (project := tmp_path / "fertility.toml").write_text('priority = ["own"]')
    monkeypatch.chdir(file.parent)
    inspect(file, project=project, accept=True)
    inputs = [{"path": "data/b.csv", "columns": {"Klasse": "age"}}]
    assert tomllib.loads(project.read_text(encoding="utf-8")) == {"priority": ["own"], "input": inputs}
    with pytest.raises(UsageError, match="already"):
        inspect(file, project=project, accept=True)


def test_accept_answers_no_question_that_only_the_user_can(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (file := tmp_path / "b.csv").write_text("Births to twins by region\nregion,2020,2021\nA,5,7\n")
    inspect(file, accept=True)
    assert "Fill in what it leaves open" in capsys.readouterr().out
    inspect(file)
    assert "It is refused" in capsys.readouterr().out
