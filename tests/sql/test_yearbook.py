"""The reporting tables and the checks across sources, on rows that are typed here."""

from datetime import date

import polars as pl
import pytest
from sql_tables import World

from fertility.schemas.yearbook import Yearbook


def cell(row, measure):
    return tuple(row[measure + suffix] for suffix in ("", "_year", "_source", "_status"))


@pytest.fixture(scope="module")
def world():
    world = World()
    world.place("hfd", "SWE", name="Sweden")
    world.year("hfd", "SWE", 2019, tfr=1.71, mean_age=31.2, population=1e7, is_provisional=True)
    world.year("hfd", "SWE", 2010, "reproduction.summary", nrr=0.96)
    world.year("hfd", "SWE", 2017, "tempo.summary", tfr_bf=1.9, tfr_bf_basis="published")
    world.year("hfd", "SWE", 2018, "tempo.summary", tfr_bf=4.0, reason="not credible")
    world.year("hmd", "SWE", 2019, population=1e7)
    world.year("wpp_5y", "SWE", 2015, "reproduction.summary", nrr=0.89)
    world.year("wpp_5y", "NER", 2015, "reproduction.summary", nrr=2.9)
    world.year("wpp", "NER", 2015, "reproduction.summary", nrr=2.8)
    for country, copied in (("SWE", 1.43), ("NER", 5.935)):
        world.year("world_bank", country, 2019, tfr=1.7, cbr_per_1000=11.1, cbr_basis="published")
        world.year("world_bank", country, 2024, tfr=copied)
    world.add(
        "core.totals",
        **world.place("world_bank", "SWE"),
        year=2019,
        measure="cbr",
        birth_order=0,
        vintage=date(2024, 2, 21),
    )
    world.year("wpp_projection", "SWE", 2024, tfr=1.43421)
    world.year("wpp_projection", "NER", 2024, tfr=5.93451)
    world.year("office", "SWE", 2025, tfr=1.4)
    world.add("period.summary", **world.place("hfd", "nordics", "aggregate"), year=2019, tfr=1.6)
    for cohort, is_complete in ((1970, True), (1995, False)):
        key = world.place("hfd", "SWE")
        world.add("cohort.parity", **key, cohort=cohort, parity=0, share=0.13, is_complete=is_complete)
    world.rows = world.yearbook()
    return world


def test_each_measure_has_its_own_newest_year_and_source(world):
    sweden = world.rows["SWE"]
    assert sweden.keys() == Yearbook.columns.keys()
    assert sweden["name"] == "Sweden"
    assert cell(sweden, "tfr") == (1.43, 2024, "world_bank", "estimated")
    assert cell(sweden, "mean_age") == (31.2, 2019, "hfd", "provisional")
    assert cell(sweden, "births") == (None,) * 4


def test_a_copy_of_the_projection_is_projected(world):
    assert cell(world.rows["NER"], "tfr") == (1.7, 2019, "world_bank", "estimated")
    assert set(world.indicator.filter(iso3="NER", year=2024)["status"]) == {"projected"}


def test_a_five_year_period_beats_an_older_yearly_figure(world):
    assert cell(world.rows["SWE"], "nrr")[:3] == (0.89, 2015, "wpp_5y")
    assert cell(world.rows["NER"], "nrr")[:3] == (2.8, 2015, "wpp")


def test_one_row_of_each_year_is_best_and_counts_come_first(world):
    assert set(world.indicator.group_by("iso3", "year", "indicator").agg(pl.sum("is_best"))["is_best"]) == {1}
    assert world.indicator.filter("is_best", iso3="SWE", year=2019, indicator="tfr")["source"].item() == "hfd"


def test_doubtful_and_unfinished_figures_and_groups_stay_out(world):
    assert cell(world.rows["SWE"], "tfr_bf")[:2] == (1.9, 2017)
    assert cell(world.rows["SWE"], "childless")[:2] == (0.13, 1970)
    assert set(world.indicator["country"]) == {"SWE", "NER"}
    assert "office" not in world.indicator["source"]


def test_a_figure_has_its_own_source_and_vintage(world):
    assert world.indicator.filter(indicator="population")["source"].to_list() == ["hmd"]
    assert world.indicator.filter(iso3="SWE", indicator="cbr_per_1000")["vintage"].item() == date(2024, 2, 21)


def test_priority_lets_an_office_lead():
    world = World(office=1)
    world.year("hfd", "SWE", 2019, tfr=1.71)
    world.year("office", "SWE", 2019, tfr=1.7)
    assert cell(world.yearbook()["SWE"], "tfr") == (1.7, 2019, "office", "observed")


def test_sources_far_apart_are_named_and_a_wrong_unit_is_a_warning():
    world = World()
    for source, iceland, canada in (("hmd", 4_500, 264_000), ("office", 4_500_000, 169_000), ("wpp", 4_400, None)):
        world.year(source, "ISL", 2020, births=iceland)
        world.year(source, "CAN", 1921, births=canada)
    found = world.select("checks/sources_disagree")
    assert found.select("source", "country", "severity").rows() == [
        ("office", "CAN", "note"),
        ("office", "ISL", "warning"),
    ]
    assert found["message"][0].startswith("It has 169,000 births in 1921, and hmd has 264,000.")


def test_a_gap_from_the_provider_is_told_in_names_and_words():
    world = World()
    key = world.place("wpp_5y", "728", name="South Sudan")
    for year, mixed in ((1985, False), (1990, True)):
        figures = {"computed": 1.30009, "published": 2.101, "difference": -0.8, "within_tolerance": False}
        world.add("report.reconciliation", **key, year=year, indicator="nrr", mixed_vintages=mixed, **figures)
    found = world.select("checks/differs_from_provider")
    assert found["severity"].to_list() == ["warning", "note"]
    assert found["message"][0] == (
        "1 of our figures for the net reproduction rate differs from the provider's. "
        "The widest gap is for South Sudan in 1985: we compute 1.3001 and the provider prints 2.101."
    )


def test_an_unused_revision_is_not_mixed_in_and_a_superseded_projection_is_flagged():
    world, old, new = World(), date(2019, 6, 17), date(2024, 7, 11)
    for source in ("wpp_5y", "hfd"):
        key = world.place(source, "YEM", name="Yemen")
        world.add("core.item_pair", source=source, item="rates", partner="women")
        for item, vintage in (("rates", new), ("women", old)):
            world.add("meta.dataset", **key, item=item, vintage=vintage, first_year=1950, last_year=2015)
    world.add("core.release", **world.place("wpp_5y", "YEM"), vintage=old, is_used=False, superseded_by=new)
    world.add("core.release", **world.place("wpp_5y_projection", "YEM"), vintage=old, is_used=True, superseded_by=new)
    assert world.select("checks/mixed_vintages")["source"].to_list() == ["hfd"]
    assert world.select("checks/superseded_projection")["source"].to_list() == ["wpp_5y_projection"]
