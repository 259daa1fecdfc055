import gzip
import tomllib

from fertility.cli.inspect import inspect

TABLE = "Kreis;Jahr;Altersklasse;Zahl\n" + "".join(
    f"{place};2020;{age}-{age + 4};{age * 10}\n" for place in ("Nord", "Süd") for age in (20, 25, 30)
)


def test_inspect_drafts_a_mapping_that_reads_the_file_once_it_is_pasted(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (file := tmp_path / "geburten.csv.gz").write_bytes(gzip.compress(TABLE.encode()))
    inspect(file.relative_to(tmp_path))
    first = capsys.readouterr().out
    assert "It is refused" in first and list(tmp_path.iterdir()) == [file]
    draft = first[first.index("[[input]]") :]
    assert tomllib.loads(draft)["input"] == [
        {"path": file.name, "columns": {"Altersklasse": "age", "Zahl": "value"}, "measure": "births"}
    ]
    (tmp_path / "fertility.toml").write_text(draft, encoding="utf-8")
    inspect(file)
    second = capsys.readouterr().out
    assert "refused" not in second and "births_by_age: 6 rows, 2 places, 2020" in second and "250" in second
