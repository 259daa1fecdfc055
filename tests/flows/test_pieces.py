"""Large tables are merged, validated and inserted in pieces, and rows wait in files. Neither changes a result."""

import polars as pl
import pytest
from running import contents

import fertility
from fertility.flows import staging
from fertility.flows.build import batches
from fertility.transforms import newest_wins
from fertility.warehouse import draft


@pytest.mark.slow
@pytest.mark.parametrize("bytes_in_memory", [0, 1 << 30])
def test_small_pieces_give_the_same_warehouse(tmp_path, monkeypatch, bytes_in_memory):
    cells = [(place, year, age) for place in "ABC" for year in (2019, 2020) for age in range(15, 50, 5)]
    lines = [f"{place},{year},{age}-{age + 4},{50 + n},{1000 + n}" for n, (place, year, age) in enumerate(cells)]
    (file := tmp_path / "a.csv").write_text("\n".join(["country,year,age,births,women", *lines]))
    fertility.refresh(file, db=tmp_path / "whole.duckdb", direct=True)
    monkeypatch.setattr(staging, "_BYTES_IN_MEMORY", bytes_in_memory)
    monkeypatch.setattr(staging, "_FEW_ROWS", 0)
    monkeypatch.setattr(newest_wins, "_ROWS_A_PIECE", 5)
    monkeypatch.setattr(batches, "_ROWS_A_PIECE", 5)
    monkeypatch.setattr(draft, "_ROWS_OF_LISTS", 2)
    fertility.refresh(file, db=tmp_path / "pieces.duckdb", direct=True)
    assert contents(tmp_path / "pieces.duckdb") == contents(tmp_path / "whole.duckdb")


def test_a_country_is_never_cut_so_that_a_duplicate_key_stays_in_one_piece(monkeypatch):
    monkeypatch.setattr(batches, "_ROWS_A_PIECE", 2)
    pieces = batches._pieces(pl.DataFrame({"country": list("ABBBCCD")}))
    assert ["".join(piece["country"]) for piece in pieces] == ["ABBB", "CC", "D"]
