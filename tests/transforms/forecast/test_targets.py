"""The baseline at every level of fertility, on the countries that no constant was chosen on."""

from contextlib import closing

import numpy as np
import polars as pl
import pytest
from forecast_frames import by_age, yearly

import fertility
from fertility.schemas import frames, period
from fertility.transforms.forecast import bounds, rates
from fertility.transforms.forecast.history import since
from fertility.transforms.forecast.outlook import summary

AHEAD = np.arange(1.0, 26)
EAST_ASIA = ["CHN", "HKG", "JPN", "KOR", "MAC", "SGP", "TWN"]


def baseline(tfr, singles=None, **columns):
    return summary(yearly(tfr, **columns), singles).filter(scenario="baseline")


@pytest.mark.parametrize("level", [1.3, 1.6, 2.5, 3, 3.5])
def test_the_forecast_does_not_jump_with_the_level(level):
    below, above = (baseline((level + gap) * 0.98 ** np.arange(-4, 1)) for gap in (-1e-4, 1e-4))
    for name in ("tfr", "tfr_low", "tfr_high"):
        assert below[name].to_numpy() == pytest.approx(above[name].to_numpy(), abs=0.002)


def test_a_steady_decline_from_a_high_level_goes_on_ever_more_slowly():
    found = baseline(5 * np.exp(-0.02 * np.arange(-4, 1)))["tfr"].to_numpy()
    assert found == pytest.approx(5 * np.exp(-0.02 * np.cumsum(0.98**AHEAD)))


@pytest.mark.parametrize(("mean_age", "pull"), [(25, 1), (31, 0)])
def test_a_very_low_tfr_recovers_only_where_mothers_are_young(mean_age, pull):
    schedule = 1.2 * (np.abs(np.arange(15, 50) + 0.5 - mean_age) < 5) / 10
    found = baseline([1.2] * 5, by_age(yearly([1.2] * 5), 15, asfr=schedule))["tfr"].to_numpy()
    assert found == pytest.approx(1.2 * (1.67 / 1.2) ** (pull * (1 - 0.96**AHEAD)))


def test_a_region_above_3_has_no_bounds():
    rows = summary(yearly([3.5] * 5), countries=pl.DataFrame({"country": ["X"], "kind": "part"}))
    row = rows.row(0, named=True)
    assert row["tfr"] and row["tfr_low"] is None and "no bounds" in row["reason"]


def test_a_region_has_bounds_for_twenty_years_and_then_a_reason():
    rows = summary(yearly([1.5] * 5), countries=pl.DataFrame({"country": ["X"], "kind": "part"}))
    rows = rows.filter(scenario="baseline")
    assert rows["tfr_low"].is_null().to_list() == [False] * 20 + [True] * 5
    assert rows["reason"].str.contains("no bounds beyond 20 years").to_list() == [False] * 20 + [True] * 5


@pytest.fixture(scope="module")
def world(data, tmp_path_factory):
    db = tmp_path_factory.mktemp("world") / "w.duckdb"
    un = [data / "wpp/r-wpp2024" / name for name in ("UNlocations.txt", "tfr.txt", "tfrprojMed.txt", "births.txt")]
    bank = data / "world-bank/csv/API_SP.DYN.TFRT.IN_DS2_EN_csv_v2_33381.csv"
    fertility.refresh(*un, data / "wpp/r-wpp2024/percentASFR5.txt.gz", bank, db=db, direct=True)
    with closing(fertility.connect(db)) as connection:
        yield connection


def held_out(codes):
    """The constants were chosen on the countries whose letters have an even sum."""
    return np.array([sum(map(ord, code)) % 2 == 1 for code in codes])


@pytest.fixture(scope="module")
def cases(world):
    """Every forecast from 1990 of the UN's countries, with the UN's later figure."""
    years, singles = (
        world.sql(f"FROM {table.full_name} WHERE source = 'wpp' AND iso3 IS NOT NULL ORDER BY ALL").pl()
        for table in (period.Summary, period.Asfr1)
    )
    history = since(1990, frames.typed(period.Summary, years), frames.typed(period.Asfr1, singles))
    last = history.recent_tfr[:, 0]
    tfr = rates.future_tfr(history.recent_tfr, history.chance, history.mean_age, AHEAD)
    low, high = bounds.tfr_widths(last, history.chance, 0 * last, AHEAD).around(tfr, 95)
    rows = (
        history.starts.select(pl.col("country").cast(pl.String), "year", last=last)
        .join(pl.DataFrame({"ahead": range(1, 26)}), how="cross", maintain_order="left_right")
        .with_columns(year=pl.col("year") + pl.col("ahead"), ours=tfr.ravel(), low=low.ravel(), high=high.ravel())
        .join(years.select("country", "iso3", "year", "tfr"), on=["country", "year"])
    )
    return rows.filter(held_out(rows["iso3"])).with_columns(held=pl.col("tfr").is_between("low", "high"))


def against_frozen(rows):
    return (rows["tfr"] - rows["ours"]).abs().mean() / (rows["tfr"] - rows["last"]).abs().mean()


@pytest.mark.slow
def test_the_errors_at_high_and_at_very_low_fertility(cases):
    assert against_frozen(cases.filter(pl.col("last") > 3)) <= 0.6
    low = cases.filter(pl.col("last") <= 1.4)
    for rows in (low, low.filter(pl.col("iso3").is_in(EAST_ASIA))):
        assert max(against_frozen(rows), against_frozen(rows.filter(ahead=10))) <= 1.1


@pytest.mark.slow
def test_the_bounds_hold_at_every_level(cases):
    level = sum((pl.col("last") > start).cast(pl.Int8) for start in (1.3, 1.6, 2.1, 3, 4.5))
    shown = cases.filter(pl.col("ahead").is_in([1, 5, 10, 25]))
    assert shown.group_by(level, "ahead").agg(pl.col("held").mean())["held"].min() >= 0.9
    assert cases["held"].mean() <= 0.99
    assert cases.filter(pl.col("iso3").is_in(EAST_ASIA), pl.col("last") <= 1.3, ahead=5)["held"].mean() >= 0.9


@pytest.mark.slow
def test_bounds_from_the_uns_estimates_hold_the_figures_that_countries_then_counted(world):
    years, singles = (
        world.sql(f"FROM {table} WHERE source = 'wpp' AND year > 2018").pl()
        for table in ("period.summary", "period.asfr_1")
    )
    ours = summary(years, singles).filter(scenario="baseline", year=2024)
    counted = world.sql(
        """SELECT iso3, value FROM report.indicator
        WHERE source = 'world_bank' AND indicator = 'tfr' AND year = 2024 AND status <> 'projected'"""
    ).pl()
    rows = ours.join(years.select("country", "iso3").unique(), on="country").join(counted, on="iso3")
    rows = rows.filter(held_out(rows["iso3"]))
    assert rows.height > 20 and rows.select(pl.col("value").is_between("tfr_low", "tfr_high").mean()).item() >= 0.9


@pytest.mark.slow
def test_every_country_starts_from_its_newest_figure_that_is_no_projection(world):
    found = world.sql(
        """SELECT count(*), count(*) FILTER (last_year = tfr_year AND last_tfr = yearbook.tfr AND country.tfr_low > 0)
        FROM yearbook
        LEFT JOIN (FROM forecast.country WHERE scenario = 'baseline' AND year = 2030) AS country USING (iso3)
        WHERE yearbook.tfr IS NOT NULL"""
    ).fetchall()[0]
    assert found[0] == found[1] > 230
