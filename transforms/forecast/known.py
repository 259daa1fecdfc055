"""What the warehouse knows of each place from all its sources, and the forecasts that this has overtaken."""

import polars as pl

from fertility.schemas import forecast
from fertility.transforms.forecast.bounds import bound_names
from fertility.transforms.forecast.scenarios import BASELINE
from fertility.transforms.keys import IS_OFFICE, IS_PROJECTION, PLACE, YEAR, YEAR_WIDTH

_CODE = pl.col("country").cast(pl.String)


def ranked(populations: pl.DataFrame, countries: pl.DataFrame, sources: pl.DataFrame) -> pl.DataFrame:
    """Each population's `iso3`, the `place` that it shares with those of other sources, and its `preference` there."""
    # The providers that describe parts of countries share their codes. Two offices may mean anything by one code.
    own_code = pl.when(IS_OFFICE).then(pl.format("{}/{}", pl.col("source").cast(pl.String), _CODE)).otherwise(_CODE)
    return (
        populations.select(PLACE)
        .unique()
        .join(countries.select(*PLACE, "iso3"), on=PLACE, how="left")
        .join(sources.select("source", "rank", "is_confidential"), on="source", how="left")
        .sort("rank", pl.col("source").cast(pl.String), _CODE, nulls_last=True)
        .with_row_index("preference")
        .with_columns(place=pl.coalesce("iso3", own_code))
    )


def known_years(summary: pl.DataFrame, set_aside: pl.DataFrame) -> pl.DataFrame:
    """The yearly TFRs and births that are no projection, and are not among these rows of forecast.set_aside."""
    unfit = set_aside.group_by(YEAR).agg(pl.col("indicator").alias("unfit"))
    is_unfit = pl.col("unfit").list.contains
    return (
        summary.select(*YEAR, "tfr", "tfr_se", "births", "women_15_49")
        .filter(YEAR_WIDTH == 1, ~IS_PROJECTION)
        .join(unfit, on=YEAR, how="left", maintain_order="left")
        .with_columns(pl.when(~is_unfit(name).fill_null(False)).then(name) for name in ("tfr", "births"))
        .drop("unfit")
    )


def best(years: pl.DataFrame, measure: str) -> pl.DataFrame:
    """Of years with the columns of `ranked`, the row that each place takes a measure from, by place and year."""
    rows = years.drop_nulls(measure).sort("place", "year", "preference")
    return rows.unique(["place", "year"], keep="first", maintain_order=True)


def _misses(baseline: pl.DataFrame, years: pl.DataFrame, measure: str, noun: str) -> pl.DataFrame:
    """The years in which a known figure lies outside the baseline's 95% bounds, or the newest outside its 80% ones.

    After many years the 95% bounds hold nearly anything, even a figure that makes the next year's forecast absurd.
    """
    figures = best(years, measure).select("place", "year", known=measure, known_source="source")
    figures = figures.with_columns(is_newest=pl.col("year") == pl.col("year").max().over("place"))
    outside = {level: ~pl.col("known").is_between(*bound_names(measure, level)) for level in (95, 80)}
    return (
        baseline.join(figures, on=["place", "year"])
        .filter(outside[95] | (outside[80] & pl.col("is_newest")))
        .select(*YEAR, miss=pl.format(f"{{}}'s {noun} of {{}}", pl.col("known_source").cast(pl.String), "year"))
    )


def without_overtaken(forecasts: pl.DataFrame, years: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """Rows of forecast.summary with no figure for a known year, and none at all once one has left the bounds."""
    rows = forecasts.join(places.select(*PLACE, "place", "iso3"), on=PLACE, how="left", maintain_order="left")
    first_years = rows.group_by("place").agg(first=pl.col("year").min())
    later = (
        years.filter(pl.any_horizontal(pl.col("tfr", "births").is_not_null()))
        .join(places, on=PLACE)
        .join(first_years, on="place")
        .filter(pl.col("year") >= pl.col("first"))
    )
    baseline = rows.filter(scenario=BASELINE.name)
    misses = pl.concat([_misses(baseline, later, "tfr", "TFR"), _misses(baseline, later, "births", "births")])
    first_miss = misses.sort("year", "miss").unique(PLACE, keep="first").drop("year")
    advice = pl.when(pl.col("iso3").is_not_null()).then(pl.lit(", so use forecast.country")).otherwise(pl.lit(""))
    overtaken = (
        pl.when(pl.col("miss").is_not_null())
        .then(pl.format("out of date: {} lay outside the baseline's bounds{}", "miss", advice))
        .when(pl.col("year") <= pl.col("known_to"))
        .then(pl.format("out of date: the warehouse has figures up to {}{}", "known_to", advice))
    )
    caution = pl.format("caution: it ignores the known figures up to {}{}", "known_to", advice)
    with_caution = pl.concat_str(caution, "reason", separator="; ", ignore_nulls=True)
    return (
        rows.join(
            later.group_by("place").agg(known_to=pl.col("year").max()), on="place", how="left", maintain_order="left"
        )
        .join(first_miss, on=PLACE, how="left", maintain_order="left")
        .with_columns(overtaken=overtaken)
        .with_columns(
            pl.when(pl.col("overtaken").is_null()).then(pl.col(forecast.FIGURES)),
            reason=pl.coalesce("overtaken", with_caution.replace("", None)),
        )
        .select(forecasts.columns)
    )
