"""Tables that are computed for some countries or sources at a time have the rows of one whole computation."""

import pytest
from hfd_files import births_text, write, write_release
from pytest import approx
from running import contents, one, rows

import fertility
from fertility.flows.build.nodes import Node, graph_of
from fertility.flows.forget import forget
from fertility.schemas import report, yearbook
from fertility.warehouse import partitions
from fertility.warehouse.location import Location

OTHERS = ["AUT", "BGR", "CAN", "DNK", "ESP", "FIN", "HUN", "ITA", "NOR"]


def countries(db):
    return {iso3 for (iso3,) in rows(db, "SELECT iso3 FROM report.indicator")}


def test_a_part_holds_just_the_countries_that_changed():
    assert partitions.conditions("iso3", {"JEY", "AUT"}) == ["iso3 IN ('AUT', 'JEY')"]
    assert partitions.conditions("iso3", set()) == []


def test_a_partitioned_table_cannot_read_one_that_looks_across_countries():
    across = Node("report.cbr_gfr", (), report.CbrGfr, "warehouse", "cbr_gfr.sql", compute=print)
    reader = Node("report.indicator", (across.name,), yearbook.Indicator, "warehouse", "indicator.sql", compute=print)
    with pytest.raises(fertility.DataError, match="cannot have a partition"):
        graph_of([across, reader])


@pytest.mark.slow
def test_small_changes_give_what_a_whole_refresh_does(tmp_path, monkeypatch):
    steps, whole = tmp_path / "steps.duckdb", tmp_path / "whole.duckdb"
    first = write_release(tmp_path / "first", countries=[*OTHERS, "JEY", "SWE"])
    guernsey = write_release(tmp_path / "guernsey", countries=["GGY"])
    sweden = write(tmp_path / "sweden", birthsRR=births_text(2500, countries=["SWE"], modified="15/06/2021"))
    fertility.refresh(first, db=steps, direct=True)
    fertility.refresh(guernsey, sweden, db=steps, direct=True)
    assert countries(steps) == {*OTHERS, "GGY", "JEY", "SWE"}
    assert one(steps, "SELECT tfr FROM yearbook WHERE iso3 = 'SWE'") == approx(44 * 2500 / 50_000)
    with monkeypatch.context() as patch:
        patch.setattr(partitions, "_AT_ONCE", 2)
        fertility.refresh(first, guernsey, sweden, db=whole, direct=True)
    assert contents(steps) == contents(whole)
    forget(Location.of(steps), "hfd", None, "GGY")
    assert countries(steps) == {*OTHERS, "JEY", "SWE"}
    assert one(steps, "SELECT max(share_recomputed) FROM meta.run WHERE run_id > 1") < 0.5
