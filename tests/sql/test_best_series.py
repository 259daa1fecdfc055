"""Which figure is best, on the providers' figures typed here."""

import re
from datetime import date

import polars as pl
import pytest
from sql_tables import World

from fertility.schemas.yearbook import MEASURES

OLD, UN = date(2024, 2, 21), date(2024, 7, 11)


@pytest.fixture(scope="module")
def world():
    world = World(office=0, register=-1)
    for year, hfd, hmd in ((1925, 154_861, 242_388), (1926, 232_750, 232_750), (1960, 463_378, 478_551)):
        world.year("hfd", "CAN", year, births=hfd, tfr=3.1)
        world.year("hmd", "CAN", year, births=hmd)
    world.year("hfd", "CAN", 1925, "core.population", territory_gap=0.38, coverage=0.72)
    world.year("hfd", "CAN", 1960, "core.population", coverage=0.975)

    world.year("world_bank", "PHL", 2021, births=2_467_071, births_basis="cbr", mixed_vintages=True, tfr=1.95)
    world.year("wpp", "PHL", 2021, births=1_821_790, births_basis="total")
    world.year("wpp", "PHL", 2022, births=1_829_885, births_basis="total")

    for country, old, new, counted in (("IND", 16.4, 16.3, None), ("HKG", 21.7, 14.8, 82_685)):
        world.year("world_bank", country, 1968, cbr_per_1000=old, cbr_basis="published")
        world.year("world_bank", country, 1968, "core.totals", measure="cbr", birth_order=0, vintage=OLD)
        world.year("wpp", country, 1968, cbr_per_1000=new, births=45_416, vintage=UN)
        world.year("hmd", country, 1968, births=counted)

    # Both estimates allow for the births that Chile did not register.
    world.year("hmd", "CHL", 1967, births=259_729)
    world.year("world_bank", "CHL", 1967, cbr_per_1000=30.92, cbr_basis="published", births=289_032)
    world.year("world_bank", "CHL", 1967, "core.totals", measure="cbr", birth_order=0, vintage=OLD)
    world.year("wpp", "CHL", 1967, cbr_per_1000=30.93, births=289_112, vintage=UN)

    for year, people, saved in ((1959, 3_965_815, 2018), (1960, 2_435_403, 2026), (1961, 2_529_000, 2026)):
        world.year("world_bank", "SAU", year, population=people, vintage=date(saved, 7, 1))

    for cohort, share in ((1958, 0.022), (1960, 0.003)):
        key = world.place("hfd", "EST")
        world.add("cohort.parity", **key, cohort=cohort, parity=0, share=share, basis="published", is_complete=True)
        world.add("cohort.summary", **key, cohort=cohort, too_few_childless=cohort == 1960)

    for country, year, tfr, bank, un in (
        ("MAC", 1975, 1.554, (2554, 10.72), (933, 4.167)),
        ("ARE", 1975, 5.9, (15_831, 27.1), (14_778, 25.3)),
    ):
        world.year("world_bank", country, year, tfr=tfr, births=bank[0], cbr_per_1000=bank[1], mixed_vintages=True)
        world.year("wpp", country, year, tfr=tfr, births=un[0], cbr_per_1000=un[1])

    for source in ("office", "register"):
        world.year(source, "MLT", 2020, withheld=f"A TFR of {len(source)}00 is impossible.")
    world.db.execute("UPDATE core.source SET is_confidential = true WHERE source = 'register'")
    world.year("office", "CYP", 2018, withheld="A TFR of 1587 is impossible.")
    for year in (2018, 2019):
        world.year("wpp", "CYP", year, births=9_400, cbr_per_1000=7.5, gfr_per_1000=33, tfr=1.33, mean_age=31.9)
    world.year("wpp_5y", "CYP", 2015, "reproduction.summary", nrr=0.64)
    world.year("hmd", "MLT", 2020, births=4_414)
    world.year("wpp_projection", "MLT", 2020, mean_age=31.0)

    for country, bank, projected in (("AFG", 4.761, 4.76124), ("FRA", 1.61, 1.636)):
        rates = {"births": 1e6, "cbr_per_1000": 30, "adolescent_rate": 0.0615}
        world.year("world_bank", country, 2024, tfr=bank, is_provisional=True, **rates)
        world.year("wpp_projection", country, 2024, tfr=projected, adolescent_rate=0.06137)

    world.year("wpp", "CHN", 2023, births=8_899_881)
    world.year("wpp_5y_projection", "CHN", 2025, births=14_330_310, is_superseded=True)

    world.year("hfd", "LTU", 2019, tfr=1.605)
    for year, tfr in ((2019, 1.43), (2020, 1.36), (2021, 1.36), (2022, 1.27)):
        world.year("world_bank", "LTU", year, tfr=tfr, is_break=year == 2022)

    for cohort, counted, last_age, estimate in ((1967, 1.99, 49, 1.98), (1973, 1.770, 43, 1.736)):
        ccf = counted if last_age == 49 else None
        world.add("cohort.summary", **world.place("hfd", "HUN"), cohort=cohort, ccf=ccf, ccf_so_far=counted)
        world.add("cohort.summary", **world.place("wpp", "HUN"), cohort=cohort, ccf=estimate)

    for country, last, bank, projected in (
        ("NER", 6.061, 5.935, 5.93451),
        ("SWE", 1.45, 1.43, 1.434),
        ("PRT", 1.4, 1.41, None),
    ):
        world.year("world_bank", country, 2023, tfr=last)
        world.year("world_bank", country, 2024, tfr=bank, is_provisional=True)
        world.year("wpp_projection", country, 2024, tfr=projected)

    world.year("eurostat", "BGR", 2022, tfr=1.78)
    world.year("world_bank", "BGR", 2022, tfr=1.65)

    world.year("wpp", "LBY", 1981, tfr=7.1)
    world.year("wpp", "LBY", 1981, "tempo.summary", tfr_bf_no_order=11.12, reason="not credible")

    world.year("office", "ISL", 2020, births=4_512_000, tfr=1.72)
    world.year("hmd", "ISL", 2020, births=4_512)
    world.year("office", "NZL", 2020, tfr=1.6)
    world.year("office", "NZL", 2020, "raw.marks", mark="not_calendar_year")

    world.add("core.alias", iso3="PHL", alias="Philippines", is_usual=True)
    world.rows = world.yearbook()
    world.years = world.select("report/country_year")
    world.latest = world.select("report/latest")
    return world


def best(world, iso3, indicator, *columns):
    rows = world.indicator.filter("is_best", iso3=iso3, indicator=indicator).sort("year")
    return rows.select("year", *columns).rows()


def test_a_figure_of_another_territory_is_never_best(world):
    assert best(world, "CAN", "births", "value") == [(1925, 242_388), (1926, 232_750), (1960, 478_551)]
    assert best(world, "CAN", "tfr") == [(1926,), (1960,)]
    assert world.years.filter(iso3="CAN", year=1925).select("births", "tfr").row(0) == (242_388, None)


def test_births_from_two_releases_lose(world):
    assert best(world, "PHL", "births", "value", "is_break") == [(2021, 1_821_790, False), (2022, 1_829_885, False)]
    assert world.years.filter(iso3="PHL", year=2021).select("tfr", "births").row(0) == (1.95, 1_821_790)


def test_an_older_world_bank_file_loses_to_the_un_unless_a_count_contradicts_the_un(world):
    assert best(world, "IND", "cbr_per_1000", "value") == [(1968, 16.3)]
    assert best(world, "HKG", "cbr_per_1000", "value") == [(1968, 21.7)]
    assert best(world, "CHL", "cbr_per_1000", "source") == [(1967, "wpp")]


def test_estimates_of_two_releases_are_joined_with_a_break(world):
    assert best(world, "SAU", "population", "is_break") == [(1959, False), (1960, True), (1961, False)]


def test_fewer_childless_than_sterility_gives_are_never_best(world):
    assert best(world, "EST", "childless") == [(1958,)]


def test_the_rates_beside_a_projected_tfr_are_projected_and_the_adolescent_rate_always_is(world):
    def statuses(iso3):
        rows = world.indicator.filter(source="world_bank", iso3=iso3)
        return dict(rows.select("indicator", "status").rows())

    assert set(statuses("AFG").values()) == {"projected"}
    assert world.years.filter(iso3="AFG").is_empty()
    assert statuses("FRA") == {
        "tfr": "estimated",
        "births": "provisional",
        "cbr_per_1000": "provisional",
        "adolescent_rate": "projected",
    }


def test_a_country_has_one_name_in_all_three_tables(world):
    names = {iso3: row["name"] for iso3, row in world.rows.items()}
    assert names["PHL"] == "Philippines"
    assert set(world.years.select("iso3", "name").rows() + world.latest.select("iso3", "name").rows()) <= names.items()


def test_a_superseded_projection_is_never_best(world):
    assert best(world, "CHN", "births") == [(2023,)]
    assert "superseded" in world.indicator.filter(iso3="CHN", year=2025)["reason"].item()


def test_a_change_of_source_and_a_marked_year_are_breaks(world):
    assert best(world, "LTU", "tfr", "is_break") == [(2019, False), (2020, True), (2021, False), (2022, True)]


def test_completed_fertility_is_never_below_what_was_counted(world):
    assert (world.rows["HUN"]["ccf"], world.rows["HUN"]["ccf_year"]) == (1.99, 1967)


def test_the_world_banks_last_year_is_provisional_unless_the_projection_tells(world):
    newest = [best(world, iso3, "tfr", "status")[-1] for iso3 in ("NER", "SWE", "PRT")]
    assert newest == [(2024, "projected"), (2024, "estimated"), (2024, "provisional")]


def test_latest_holds_no_projection_and_ranks_as_the_yearbook_does(world):
    latest = {row[0]: row[1:] for row in world.latest.drop_nulls("tfr").select("iso3", "tfr", "source").rows()}
    assert latest == {iso3: (row["tfr"], row["tfr_source"]) for iso3, row in world.rows.items() if row["tfr"]}
    assert (latest["NER"], latest["BGR"]) == ((6.061, "world_bank"), (1.78, "eurostat"))


def test_country_year_has_the_best_figure_of_each_measure_with_its_source(world):
    row = world.years.filter(iso3="CAN", year=1960).select("tfr", "source", "births", "births_source")
    assert row.row(0) == (3.1, "hfd", 478_551, "hmd")


def test_a_doubtful_adjustment_stays_out_of_country_year(world):
    assert world.years.filter(iso3="LBY").select("tfr", "tfr_bf_no_order").row(0) == (7.1, None)


def test_priority_lifts_no_wrong_unit_or_year_to_march(world):
    assert (world.rows["ISL"]["births"], world.rows["ISL"]["tfr"]) == (4_512, 1.72)
    assert world.indicator.filter(pl.col("iso3") == "NZL").is_empty()


def test_estimated_births_lose_if_they_are_too_few_both_for_their_tfr_and_beside_another_estimate(world):
    assert best(world, "MAC", "births", "value") == [(1975, 2554)]
    assert best(world, "ARE", "births", "value") == [(1975, 14_778)]


def test_the_reason_names_just_the_measures_that_are_null(world):
    yearly = [name for name in MEASURES if name in world.years.columns]
    for rows, names in ((world.rows.values(), MEASURES), (world.years.to_dicts() + world.latest.to_dicts(), yearly)):
        for row in rows:
            assert re.findall(r"No (\w+):", row["reason"]) == [name for name in names if row[name] is None]


def test_the_reason_tells_what_is_passed_over_projected_or_withheld_and_quotes_nothing_confidential(world):
    canada = world.years.filter(iso3="CAN", year=1925)["reason"].item()
    assert canada.startswith("No tfr: a figure is passed over. It is of another territory.")
    for reason in (world.rows["MLT"]["reason"], world.latest.filter(iso3="MLT")["reason"].item()):
        assert "No mean_age: it is only projected." in reason
        assert reason.endswith(". office 2020: A TFR of 600 is impossible.")
        assert "800" not in reason


def test_the_reason_points_to_a_five_year_figure_and_not_to_a_withheld_year_that_left_no_gap(world):
    years = world.years.filter(iso3="CYP")["reason"].to_list()
    assert len(years) == 2 and all("No nrr: it is known only for a five-year period" in one for one in years)
    assert not [reason for reason in (*years, world.rows["CYP"]["reason"]) if "1587" in reason]
