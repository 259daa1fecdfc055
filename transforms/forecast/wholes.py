"""The forecast of a whole as the sum of its parts. The parts keep their own, whatever else is loaded."""

import polars as pl

from fertility.schemas import forecast
from fertility.transforms.borrowing import labels
from fertility.transforms.keys import PLACE

#: Parts make up a whole if their women are this close to its own at the start of the forecast.
_TOLERANCE = 0.005
_ROW = (*PLACE, "scenario", "last_year", "year")


def parts_of(countries: pl.DataFrame, members: pl.DataFrame, subgroups: pl.DataFrame) -> pl.DataFrame:
    """Each `part` of a place, and each member of a group. Subgroups divide the same women again, and are left out."""
    parts = countries.join(subgroups, on=PLACE, how="anti").select("source", part="country", label="part_of")
    of_places = parts.join(labels(countries), on=["source", "label"]).drop("label")
    of_groups = members.select(*PLACE, part=pl.col("member").cast(pl.Categorical))
    return pl.concat([of_groups, of_places.select(of_groups.columns)]).unique()


def _sums(forecasts: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """The births and women of the parts, for each row of a whole that they make up."""
    counts = forecasts.select(*_ROW, "births", "women_15_49", "size").drop_nulls()
    sums = (
        counts.rename({"country": "part"})
        .join(links, on=["source", "part"], maintain_order="left")
        .group_by(_ROW, maintain_order=True)
        .agg(pl.col("births", "women_15_49", "size").sum().name.prefix("summed_"), parts=pl.len())
    )
    is_close = (pl.col("summed_size") / pl.col("size") - 1).abs() <= _TOLERANCE
    is_complete = is_close.first() & (pl.col("parts") == pl.col("parts").first())
    rows = sums.join(counts, on=_ROW).sort("year").filter(is_complete.over(*PLACE, "scenario"))
    return rows.select(*_ROW, "summed_births", "summed_women_15_49")


def _summed(forecasts: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    births = (pl.col("summed_births") / pl.col("births")).fill_nan(1)
    women = (pl.col("summed_women_15_49") / pl.col("women_15_49")).fill_nan(1)
    # A TFR that is forecast follows the births, so that the two still belong together.
    factors = {"births": births, "women_15_49": women, "tfr": pl.when(~pl.col("is_assumed")).then(births / women)}
    return (
        forecasts.join(_sums(forecasts, links), on=_ROW, how="left", maintain_order="left")
        .with_columns(
            *(
                pl.col([name for name in forecast.FIGURES if name.startswith(measure)]) * factor.fill_null(1)
                for measure, factor in factors.items()
            ),
            is_sum=pl.col("is_sum") | pl.col("summed_births").is_not_null(),
        )
        .select(forecasts.columns)
    )


def with_sums(forecasts: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """Rows of forecast.summary in which every whole is the sum of its parts, from the smallest whole up."""
    with_births = forecasts.drop_nulls("births").select(PLACE).unique()
    links = links.join(with_births, on=PLACE)
    while True:
        waiting = links.join(links, left_on=["source", "part"], right_on=PLACE, how="semi")
        if (ready := links.join(waiting, on=PLACE, how="anti")).is_empty():
            return forecasts
        forecasts, links = _summed(forecasts, ready), links.join(waiting, on=PLACE, how="semi")
