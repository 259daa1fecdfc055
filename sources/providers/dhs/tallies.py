"""Adding women up, so that nothing about one of them leaves the reader."""

from collections.abc import Callable

import polars as pl

from fertility.schemas import survey
from fertility.schemas.table import Table

_WEIGHT = pl.col("weight")
_AGE_IN_MONTHS = pl.col("interview") - pl.col("born")
_RECENT_MONTHS = 60


def tallies(women: pl.DataFrame, births: pl.DataFrame, dimensions: list[str]) -> dict[type[Table], pl.DataFrame]:
    """The raw tables, without the columns that name the survey.

    `women` has a column of subgroups for each dimension, and `factor_<dimension>`. In `births`, `woman` is a row of
    `women`, and `month` ascends for each.
    """

    def by_subgroup(rows: pl.DataFrame, tally: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
        return pl.concat(
            tally(rows.with_columns(subgroup=subgroup, factor=f"factor_{name}"))
            .drop_nulls("subgroup")
            .with_columns(pl.col("subgroup").cast(pl.String), dimension=pl.lit(name))
            for name, subgroup in divisions
        )

    divisions = [(name, pl.col(name)) for name in dimensions]
    if "education" in dimensions:
        is_pooled = pl.col("education").is_in(survey.POOLED_LEVELS)
        divisions.append(("education", pl.when(is_pooled).then(pl.lit(survey.POOLED))))

    women = _with_running_clusters(women)
    births = births.hstack(women[births["woman"]])
    windows = (
        by_subgroup(_in_window(women, births, start, length), _clusters).with_columns(months_before=start)
        for start, length in survey.WINDOWS.items()
    )
    return {
        survey.RawClusters: pl.concat(windows),
        survey.RawParity: by_subgroup(women, _parities),
        survey.RawIntervals: by_subgroup(_intervals(births, dimensions), _lengths),
    }


def _with_running_clusters(women: pl.DataFrame) -> pl.DataFrame:
    """The survey's own cluster numbers lead to map coordinates, so they give way to a rank by weight."""
    order = women.group_by("cluster").agg(_WEIGHT.sum()).sort("weight", "cluster")["cluster"]
    women = women.with_columns(pl.col("cluster").replace_strict(order, range(1, len(order) + 1)).cast(pl.Int32))
    stratum = pl.col("cluster").min().over("stratum").rank("dense").cast(pl.Int32)
    return women.with_columns(stratum=pl.when(pl.col("stratum").is_not_null()).then(stratum))


def _in_window(women: pl.DataFrame, births: pl.DataFrame, start: int, length: int) -> pl.DataFrame:
    """Each woman's births and months at each age, from `start` months before her interview."""
    first = _AGE_IN_MONTHS - start
    months = {
        f"months_{age}": ((first + length).clip(None, 12 * (age + 5)) - first.clip(12 * age)).clip(0).cast(pl.Int8)
        for age in survey.AGES
    }
    since_start = pl.col("month") - pl.col("interview") + start
    inside = births.filter(since_start.is_between(0, length - 1))
    group = (pl.col("month") - pl.col("born")) // 60 * 5
    counts = {f"births_{age}": (group == age).sum().cast(pl.Int8) for age in survey.AGES}
    counts["births_under_15"] = (group < 15).sum().cast(pl.Int8)
    return (
        women.with_columns(**months)
        .with_row_index("woman")
        .join(inside.group_by("woman").agg(**counts), on="woman", how="left", maintain_order="left")
    )


def _clusters(women: pl.DataFrame) -> pl.DataFrame:
    return women.group_by("subgroup", "cluster").agg(
        pl.len().alias("women"),
        pl.col("stratum").first(),
        _WEIGHT.sum(),
        *((pl.col(f"months_{age}") > 0).sum().alias(f"women_{age}") for age in survey.AGES),
        *((pl.col(f"births_{age}") * _WEIGHT).sum() for age in ("under_15", *survey.AGES)),
        *(
            (pl.col(f"months_{age}") * _WEIGHT * pl.col("factor") / 12).sum().alias(f"exposure_{age}")
            for age in survey.AGES
        ),
    )


def _parities(women: pl.DataFrame) -> pl.DataFrame:
    aged = women.with_columns(age=_AGE_IN_MONTHS // 60 * 5).filter(pl.col("age").is_in(survey.AGES))
    asked = aged.select("subgroup", "age", "parity", "weight", women=1)
    never_married = aged.select("subgroup", "age", parity=0, weight=_WEIGHT * (pl.col("factor") - 1), women=0)
    return pl.concat([asked, never_married], how="vertical_relaxed").group_by("subgroup", "age", "parity").sum()


def _intervals(births: pl.DataFrame, dimensions: list[str]) -> pl.DataFrame:
    """A row for the interval after each delivery, and one for the interval before each recent child.

    Twins are one delivery, but DHS's median counts both.
    """
    month, woman = pl.col("month"), pl.col("woman")
    row = pl.int_range(pl.len(), dtype=pl.Int32)
    goes_on = woman.eq_missing(woman.shift(-1))
    is_first = woman.ne_missing(woman.shift())
    starts_delivery = is_first | (month != month.shift())
    births = births.with_columns(
        order=row - pl.when(is_first).then(row).forward_fill() + 1,
        twins_before=row - pl.when(starts_delivery).then(row).forward_fill(),
        goes_on=goes_on,
        end=pl.when(goes_on).then(month.shift(-1)).otherwise("interview"),
        by_dates=month - pl.when(starts_delivery).then(month.shift()).forward_fill(),
    )
    hers = ["weight", *dimensions, *(f"factor_{name}" for name in dimensions)]
    deliveries = births.filter(~pl.col("goes_on") | (pl.col("end") != month)).select(
        *hers, parity="order", months=pl.col("end") - month, is_closed="goes_on"
    )
    recent = births.filter(pl.col("months_ago") < _RECENT_MONTHS).select(
        *hers,
        parity=pl.col("order") - pl.col("twins_before") - 1,
        months=pl.when("has_interval").then("stated_interval").otherwise("by_dates"),
    )
    recent = recent.filter(pl.col("parity") > 0, pl.col("months").is_not_null())
    return pl.concat([deliveries, recent], how="diagonal").with_columns(
        pl.col("parity").clip(None, survey.LAST_INTERVAL_PARITY),
        pl.col("months").clip(None, survey.LONGEST_INTERVAL + 1),
    )


def _lengths(intervals: pl.DataFrame) -> pl.DataFrame:
    is_closed = pl.col("is_closed")
    return intervals.group_by("subgroup", "parity", "months").agg(
        closed=(_WEIGHT * is_closed).sum(),
        still_open=(_WEIGHT * ~is_closed).sum(),
        recent_births=(_WEIGHT * is_closed.is_null()).sum(),
        intervals=is_closed.count(),
        recent_intervals=is_closed.null_count(),
    )
