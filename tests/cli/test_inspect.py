import gzip
import tomllib

import pytest

from fertility.cli.inspect import inspect
from fertility.sources.suggest.foreign_ages import look_like_ages, without_common_word

TABLE = "Kreis;Jahr;Altersklasse;Zahl\n" + "".join(
    f"{place};2020;{age}-{age + 4};{age * 10}\n" for place in ("Nord", "Süd") for age in (20, 25, 30)
)


def test_inspect_drafts_a_mapping_that_reads_the_file_once_it_is_filled_in(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (file := tmp_path / "geburten.csv.gz").write_bytes(gzip.compress(TABLE.encode()))
    inspect(file.relative_to(tmp_path))
    first = capsys.readouterr().out
    assert "It is refused" in first and list(tmp_path.iterdir()) == [file]
    draft = first[first.index("[[input]]") :]
    assert tomllib.loads(draft)["input"] == [{"path": file.name, "columns": {"Altersklasse": "age", "Zahl": "value"}}]
    (tmp_path / "fertility.toml").write_text(draft.replace('# measure = "…"', 'measure = "births"'), encoding="utf-8")
    inspect(file)
    second = capsys.readouterr().out
    assert "refused" not in second and "births_by_age: 6 rows, 2 places, 2020" in second and "250" in second


def test_ages_in_an_unknown_language_are_ages_and_the_measure_is_left_to_the_user(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ages = {"Ogółem": 600, "20-24 lat": 100, "25-29 lat": 200, "30-34 lat": 300}
    lines = [f"{place};{age};{count};{count}\n" for place in ("Opolskie", "Śląskie") for age, count in ages.items()]
    (file := tmp_path / "kobiety.csv").write_text("Województwo;Wiek;2020;2021\n" + "".join(lines), encoding="utf-8")

    def shown_with(mapping):
        (tmp_path / "fertility.toml").write_text(mapping, encoding="utf-8")
        inspect(file.relative_to(tmp_path))
        return capsys.readouterr().out

    draft = "[[input]]" + shown_with("").partition("[[input]]")[2]
    assert tomllib.loads(draft)["input"] == [
        {"path": file.name, "columns": {"Wiek": "age", "Województwo": "country"}, "labels": {"Ogółem": "…"}}
    ]
    assert "It is refused: line 2: column Wiek has 'Ogółem'" in shown_with(draft)
    draft = draft.replace('"Ogółem" = "…"', '"Ogółem" = "Total"')
    assert "It is refused: line 1: nothing says what its figures are" in shown_with(draft)
    assert "women_by_age: 12 rows, 2 places" in shown_with(draft.replace('# measure = "…"', 'measure = "women"'))


def test_foreign_ages_across_the_top_are_drafted_as_ages_and_never_as_one_column_of_totals(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    header = "Kod;Województwo;Rok;Ogółem;15-19 lat;20-24 lat;25-29 lat;30 lat i więcej\n"
    places = ("16;Opolskie", "24;Śląskie")
    lines = [f"{place};{year};1900;100;500;700;600\n" for place in places for year in (2020, 2021)]
    (file := tmp_path / "urodzenia.csv").write_text(header + "".join(lines), encoding="utf-8")
    inspect(file.relative_to(tmp_path))
    draft = "[[input]]" + capsys.readouterr().out.partition("[[input]]")[2]
    ages = {"15-19 lat": "15-19", "20-24 lat": "20-24", "25-29 lat": "25-29"}
    assert tomllib.loads(draft)["input"] == [
        {
            "path": file.name,
            "columns": {"Rok": "year", "Województwo": "country"},
            "labels": ages | {"Ogółem": "…", "30 lat i więcej": "…"},
        }
    ]
    draft = draft.replace('łem" = "…"', 'łem" = "Total"').replace('cej" = "…"', 'cej" = "30+"')
    (tmp_path / "fertility.toml").write_text(draft.replace('# measure = "…"', 'measure = "births"'), encoding="utf-8")
    inspect(file)
    assert "births_by_age: 16 rows, 2 places, 2020 to 2021" in capsys.readouterr().out


def test_a_column_of_years_just_before_the_figures_is_drafted_as_the_year(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lines = [f"{age}-{age + 4} lat;{year};{age * 9}\n" for age in (20, 25, 30) for year in (2020, 2021)]
    (file := tmp_path / "urodzenia.csv").write_text("Wiek;Rok;Liczba\n" + "".join(lines), encoding="utf-8")
    inspect(file, country="POL")
    (draft,) = tomllib.loads("[[input]]" + capsys.readouterr().out.partition("[[input]]")[2])["input"]
    assert draft["columns"] == {"Wiek": "age", "Rok": "year", "Liczba": "value"} and "by" not in draft


@pytest.mark.parametrize(
    ("texts", "are_ages"),
    [
        (["do 19 let", "20–24 let", "25–29 let"], True),
        ([f"{age} éves" for age in range(15, 50)], True),
        ([f"Okręg {number}" for number in range(1, 42)], False),
        (["20 Dalarna", "25 Norrbotten", "30 Viken"], False),
    ],
)
def test_numbered_places_are_no_ages(texts, are_ages):
    assert look_like_ages(texts) == are_ages


def test_only_the_common_word_is_taken_for_years():
    assert without_common_word(["15-19 lat", "20-24 lat", "25 powyżej"]) == {"15-19 lat": "15-19", "20-24 lat": "20-24"}
    assert without_common_word(["20-27 weeks", "28-31 weeks"]) == {}
