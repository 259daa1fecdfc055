"""One current forecast for each country, from the newest figures that any source has."""

from dataclasses import replace

import numpy as np
import polars as pl

from fertility.schemas import core, forecast, period, provenance
from fertility.transforms.declare import Frame, table
from fertility.transforms.forecast import rates
from fertility.transforms.forecast.assumptions import with_assumptions
from fertility.transforms.forecast.base import Start
from fertility.transforms.forecast.future import under_scenarios
from fertility.transforms.forecast.history import History, whole_rates
from fertility.transforms.forecast.known import best, known_years, ranked
from fertility.transforms.forecast.scenarios import Scenario, declared
from fertility.transforms.keys import PLACE, YEAR
from fertility.transforms.matrices import Floats, Rows, columns
from fertility.transforms.models.extrapolation import HISTORY

#: Rates by age, counts of women and births serve if they are at most this many years older than the last TFR.
_OLDEST = 15
_YEAR, _TFR_YEAR = pl.col("year"), pl.col("tfr_year")
_SOURCE = pl.col("source").cast(pl.String)


def _newest(rows: pl.DataFrame) -> pl.DataFrame:
    """Each country's newest row, from the best source that has that year."""
    return rows.sort("year", "preference", descending=[True, False]).unique("iso3", keep="first").sort("iso3")


def _last_tfrs(years: pl.DataFrame) -> pl.DataFrame:
    """The last five TFRs of each country that has them, oldest first, under the key of the newest.

    Each yearly change is taken within one source, the newest figure's if it can be, so a change of source is no trend.
    """
    tfrs = years.drop_nulls("tfr").filter(pl.col("year") > _YEAR.max().over("iso3") - HISTORY)
    newest = _newest(tfrs).select(*PLACE, "iso3", "tfr", "tfr_se", tfr_year="year", first_choice="preference")
    before = tfrs.select(*PLACE, _YEAR + 1, before="tfr")
    steps = (
        tfrs.join(before, on=YEAR)
        .join(newest.select("iso3", "first_choice"), on="iso3")
        .sort(pl.col("preference") != pl.col("first_choice"), "preference")
        .unique(["iso3", "year"], keep="first")
        .select("iso3", _YEAR - 1, step=(pl.col("before") / pl.col("tfr")).fill_nan(0).replace(np.inf, 0))
    )
    return (
        newest.with_columns(year=pl.int_ranges(_TFR_YEAR - HISTORY + 1, _TFR_YEAR + 1, dtype=pl.Int32))
        .explode("year")
        .join(steps, on=["iso3", "year"], how="left", maintain_order="left")
        .filter(pl.col("step").count().over("iso3") == HISTORY - 1)
        .with_columns(
            tfr=pl.col("tfr") * pl.col("step").fill_null(1).cum_prod(reverse=True).over("iso3"),
            relative_se=(pl.col("tfr_se") / pl.col("tfr")).fill_nan(None),
        )
    )


def _lenders(starts: pl.DataFrame, offers: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """For each start, the key of the newest of the `offers` about its country, unless that is too old."""
    newest = _newest(offers.join(places, on=PLACE)).select("iso3", *YEAR)
    fresh = newest.join(starts.select("iso3", "tfr_year"), on="iso3").filter(_YEAR >= _TFR_YEAR - _OLDEST)
    return starts.select("iso3").join(fresh, on="iso3", how="left", maintain_order="left").select(YEAR)


def _by_year(starts: pl.DataFrame, figures: pl.DataFrame, measure: str) -> Floats:
    """A row for each start, and a column for each year from `_OLDEST` before its last TFR to as many after."""
    cells = figures.join(starts.select("iso3", "tfr_year").with_row_index("row"), on="iso3")
    cells = cells.with_columns(column=_YEAR - _TFR_YEAR + _OLDEST).filter(pl.col("column").is_between(0, 2 * _OLDEST))
    matrix = np.full((starts.height, 2 * _OLDEST + 1), np.nan)
    matrix[cells["row"].to_numpy(), cells["column"].to_numpy()] = cells[measure].to_numpy()
    return matrix


def _brought_up_to_date(
    start: Start, counted: Floats, pattern: Floats, tfr: Floats, births: Floats
) -> tuple[Start, Floats, Rows, Floats, Floats]:
    """Carry the women to the last known year, scaled so that they have the last births known together with a TFR.

    `tfr` and `births` are of `_by_year`, and the women are those at the end of its column `counted`. Later births give
    the TFR of their years. Returns the start, the TFRs with those added, the columns of the last year and of the
    last known births, and the births that the women have in the last year.
    """
    components, women, tfr = start.components(), start.women.copy(), tfr.copy()
    span = np.arange(tfr.shape[1])
    matched = np.where((tfr > 0) & (births > 0), span, -1).max(1)
    first = np.minimum(np.where(matched < 0, _OLDEST, matched), counted + 1)
    for column in span[::-1]:
        is_ahead = (first <= column) & (column <= counted)
        women[is_ahead] = components.younger(women)[is_ahead]
    last, factor, born = np.full(len(women), _OLDEST), np.ones(len(women)), np.full(len(women), np.nan)
    # A year without a TFR takes that of the next year which has one.
    for column in reversed(range(_OLDEST)):
        tfr[:, column] = np.where(np.isnan(tfr[:, column]), tfr[:, column + 1], tfr[:, column])
    for column in span:
        per_unit = components.step(women, pattern)[1]
        per_unit[per_unit == 0] = np.nan
        is_matched = (column == matched) & ~np.isnan(per_unit)
        factor[is_matched] = births[is_matched, column] / (per_unit * tfr[:, column])[is_matched]
        implied = births[:, column] / (factor * per_unit)
        is_implied = (column == last + 1) & (matched == _OLDEST) & (implied > 0)
        tfr[is_implied, column], last[is_implied] = implied[is_implied], column
        moves = (first <= column) & (column <= last)
        later, of_year = components.step(women, tfr[:, [column]] * pattern)
        women[moves], born[moves] = later[moves], of_year[moves]
    scaled = replace(
        start,
        women=np.where(np.isnan(pattern), np.nan, women * factor[:, None]),
        migrants=start.migrants * factor[:, None],
        years_since_count=np.nan_to_num(np.abs(last - counted)),
        correction=np.log(factor),
    )
    is_continued = (matched >= 0) & ~np.isnan(scaled.women[:, 0])
    return scaled, tfr, last, np.where(is_continued, np.where(last > _OLDEST, last, matched), np.nan), born * factor


def by_country(
    scenarios: list[Scenario],
    years_ahead: int,
    *,
    summary: pl.DataFrame,
    singles: pl.DataFrame,
    women: pl.DataFrame,
    countries: pl.DataFrame,
    sources: pl.DataFrame,
    set_aside: pl.DataFrame,
    projected_women: pl.DataFrame,
) -> pl.DataFrame:
    """Rows of forecast.country."""
    places = ranked(countries, countries, sources).drop_nulls("iso3")
    years = known_years(summary, set_aside).join(places, on=PLACE)
    years = years.filter(pl.col("year") >= _YEAR.filter(pl.col("tfr").is_not_null()).max().over("iso3") - _OLDEST)
    if (last_five := _last_tfrs(years)).is_empty():
        return last_five
    starts = last_five[HISTORY - 1 :: HISTORY]
    origins = np.arange(HISTORY - 1, last_five.height, HISTORY)

    of_rates = _lenders(starts, singles.select(YEAR).unique(), places)
    back = pl.DataFrame({"back": pl.int_range(HISTORY - 1, -1, -1, dtype=pl.Int32, eager=True)})
    rate_years = of_rates.join(back, how="cross", maintain_order="left_right").with_columns(_YEAR - pl.col("back"))
    history = History(last_five, whole_rates(rate_years, singles), origins)

    counts = women.filter(age=0).rename({"last_year": "year"})
    of_women = _lenders(starts, counts.select(YEAR), places)
    counted = (of_women["year"] - starts["tfr_year"]).clip(upper_bound=_OLDEST).to_numpy() + _OLDEST
    known_births = best(years, "births")
    tfr, births = _by_year(starts, best(years, "tfr"), "tfr"), _by_year(starts, known_births, "births")
    pattern = rates.shares(history.recent_rates[0])
    start = Start.stored(of_women, women)
    start, tfr, last, of_births, born = _brought_up_to_date(start, counted, pattern, tfr, births)

    tfr[:, _OLDEST - HISTORY + 1 : _OLDEST + 1] = history.recent_tfr[:, ::-1]
    newest_five = np.take_along_axis(tfr, last[:, None] + np.arange(1 - HISTORY, 1), axis=1)
    later = pl.Series((last - _OLDEST).repeat(HISTORY), dtype=pl.Int32)
    history = replace(history, years=last_five.with_columns(_YEAR + later, tfr=newest_five.ravel()))

    has_women = pl.Series(~np.isnan(start.women[:, 0]))
    of_women = of_women.join(counts, on=YEAR, how="left", maintain_order="left").select(
        "pyramid_year",
        "life_table_year",
        "share_of_girls",
        *columns(women_factor=np.exp(start.correction), net_migrants=start.migrants[:, :50].sum(1)),
        women_source=_SOURCE,
    )
    made_from = (
        starts.select(
            *PLACE,
            "iso3",
            *columns(last_tfr=newest_five[:, -1], implied_births=np.where(of_births < last, born, np.nan)),
            tfr_source=_SOURCE,
            tfr_basis=pl.when(pl.Series(last > _OLDEST)).then(pl.lit("births")).otherwise(pl.lit("known")),
            births_year=_TFR_YEAR + pl.Series(of_births - _OLDEST, nan_to_null=True).cast(pl.Int32),
        )
        .hstack(of_rates.select(rates_source=_SOURCE, rates_year="year"))
        .hstack(of_women.select(pl.when(has_women).then(pl.all()).name.keep()))
        .join(
            known_births.select("iso3", births_year="year", last_births="births", births_source=_SOURCE),
            on=["iso3", "births_year"],
            how="left",
        )
        .join(places.group_by("iso3").agg(confidential_source=_SOURCE.filter("is_confidential").first()), on="iso3")
    )
    rows = under_scenarios(history, start, scenarios, years_ahead, countries, sources, projected_women)
    return with_assumptions(rows, made_from, scenarios)


@table(scope="warehouse")
def country(
    summary: Frame[period.Summary],
    singles: Frame[forecast.RecentAsfr1],
    women: Frame[forecast.Women],
    scenarios: Frame[forecast.Scenario],
    countries: Frame[core.Country],
    sources: Frame[provenance.Source],
    set_aside: Frame[forecast.SetAside],
    projected_women: Frame[forecast.ProjectedWomen],
) -> Frame[forecast.Country]:
    """The next 25 years of every country that has a TFR in each of its last five years."""
    return by_country(
        declared(scenarios),
        forecast.HORIZON,
        summary=summary,
        singles=singles,
        women=women,
        countries=countries,
        sources=sources,
        set_aside=set_aside,
        projected_women=projected_women,
    )
