"""Which release and which of the provider's own figures a year takes, and how it says so."""

from datetime import date

import polars as pl
import pytest
from pytest import approx
from raw_rows import Tables, by_age, rows

from fertility.transforms import tempo

OLD, NEW = date(2019, 6, 17), date(2024, 7, 11)


def total(measure, value, **columns):
    return rows(measure=measure, value=value, **{"source": "wpp", "item": measure} | columns)


def test_a_place_takes_the_newest_revision_that_has_its_fertility():
    totals = total("tfr", 4.6, vintage=NEW) + total("births", 850, vintage=OLD)
    totals += total("tfr", 2, vintage=OLD, country="Y") + total("births", 99, vintage=NEW, country="Y")
    totals += total("tfr", 3, vintage=OLD, source="wpp_5y_projection")
    tables = Tables(totals=totals, population=by_age(source="wpp", women=10, vintage=OLD))
    assert tables["period.summary"].select("tfr", "births", "women_15_49", "vintage", "is_superseded").rows() == [
        (4.6, None, None, NEW, False),
        (2, None, None, OLD, False),
        (3, None, None, OLD, True),
    ]


def test_single_ages_from_15_to_49_lose_to_what_covers_all_mothers():
    singles = by_age(range(15, 50), 1, source="wpp", item="1yr_ASFR", asfr=0.1)
    groups = by_age(range(10, 55, 5), source="wpp", item="ASFR", asfr=0.1)
    assert Tables(rates=singles + groups).row()["tfr"] == approx(4.5)
    assert Tables(rates=singles, totals=total("tfr", 4.5)).row()["tfr"] == 4.5


def test_a_correction_beats_the_file_that_it_corrects():
    rates = by_age(source="wpp", item="ASFR", asfr=0.1) + by_age(source="wpp", item="ASFR_update", asfr=0.2)
    assert Tables(rates=rates).row()["tfr"] == approx(7)


@pytest.mark.parametrize(
    ("source", "last_rate", "basis"),
    [("eurostat", 0.05, "rates"), ("eurostat", None, "counts"), ("own", 0.05, "counts")],
)
def test_eurostats_whole_rates_beat_its_counts(source, last_rate, basis):
    rates = by_age(source=source, asfr=[*[0.05] * 6, last_rate])
    tables = Tables(births=by_age(source=source, births=40), population=by_age(source=source, women=1000), rates=rates)
    assert (tables.row()["tfr"], tables.row()["tfr_basis"]) == (approx(1.75 if basis == "rates" else 1.4), basis)


def test_a_provisional_mark_lasts_until_another_file_gives_the_year():
    mark = rows(mark="provisional", file_id=1)
    assert Tables(births=by_age(births=5, file_id=1), marks=mark).row()["is_provisional"]
    assert not Tables(births=by_age(births=5, file_id=2), marks=mark).row()["is_provisional"]


@pytest.mark.slow
def test_cumulative_and_triangle_rates_stand_in_as_published():
    cumulative = by_age(range(15, 51), 1, cumulative=lambda age: 0.05 * (age - 15))
    triangles = [by_age(range(15, 50), 1, shape="triangle", cohort=1990 + i, asfr=0.04 + 0.02 * i) for i in (0, 1)]
    for tables in (Tables(cumulative=cumulative), Tables(rates=triangles[0] + triangles[1])):
        assert (tables.row()["tfr"], tables.row()["tfr_basis"]) == (approx(1.75), "published")
    assert Tables(cumulative=cumulative, totals=total("tfr", 1.751, source="own")).row()["tfr"] == 1.751


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "column", "basis"),
    [("tfr_bf", "tfr_bf", "tfr_bf_basis"), ("patfr", "patfr", "patfr_basis"), ("patfr_census", "patfr", "patfr_basis")],
)
def test_a_published_adjusted_tfr_stands_in(measure, column, basis):
    year = Tables(totals=total(measure, 1.957, source="hfd")).row("tempo.summary")
    assert (year[column], year[basis]) == (1.957, "published")


@pytest.mark.parametrize(
    ("speed", "births", "adjusted", "reason"),
    [
        (0.2, 5000, 2.5, None),
        (0.4, 5000, 2 / 0.6, "over 1.5 times"),
        (0.5, 5000, None, "half a year"),
        (-0.6, 5000, None, "half a year"),
        (0.2, 9, 2.5, "under 1,000 births"),
    ],
)
def test_a_doubtful_adjustment_has_a_reason(speed, births, adjusted, reason):
    years = pl.DataFrame({"year": [2000, 2001, 2002], "mean_age": [28 - speed, 28, 28 + speed]})
    year = tempo.summary(years.with_columns(country=pl.lit("X"), tfr=2.0, births=births)).row(1, named=True)
    assert year["tfr_bf_no_order"] == approx(adjusted)
    assert reason in year["reason"] if reason else year["reason"] is None
