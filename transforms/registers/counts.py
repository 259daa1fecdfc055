"""From the counts of a register's files to the raw tables that any other source fills."""

from collections.abc import Sequence

import polars as pl

from fertility.schemas import raw
from fertility.schemas.registers import RecordCounts, RecordFiles
from fertility.schemas.table import Table
from fertility.transforms.ages import known_sum
from fertility.transforms.registers import boundaries, coverage, deliveries
from fertility.transforms.registers.hierarchy import Hierarchy, pairs
from fertility.transforms.registers.schedules import BY_ORDER, BY_SEX, by_age

#: With less of its births registered a year is not whole. Up to the second share it is provisional.
WHOLE, FINAL = 0.98, 0.999
_COUNTS = ("births", *BY_ORDER, *BY_SEX)
_POPULATION = ["country", "year"]
_COUNTRY, _BIRTHS, _LATE = pl.col("country"), pl.col("births"), pl.col("late")


def _moved(rows: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    counts = pl.col(name for name in _COUNTS if name in rows)
    moved = rows.join(moves, on=_POPULATION, maintain_order="left")
    return moved.with_columns(counts * pl.col("share"), country="today").drop("today", "share")


def _moves(files: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """A record that names a province, and no district, is of the unknown part of that province."""
    moves = boundaries.moves(files.select(_POPULATION).unique(), hierarchy)
    unknown = pairs(((whole, hierarchy.unknown_in(whole)) for whole in hierarchy.parts), "today", "part")
    return moves.join(unknown, on="today", how="left").with_columns(today=pl.coalesce("part", "today")).drop("part")


def _with_parents(rows: pl.DataFrame, hierarchy: Hierarchy, by: Sequence[str], *sums: pl.Expr) -> pl.DataFrame:
    """Add each parent's sums, for the values of `by` that all of its parts have."""
    is_needed = ~_COUNTRY.is_in(list(hierarchy.unknown))
    for level in hierarchy.levels():
        level = level.with_columns(is_needed=is_needed, needed=is_needed.sum().over("whole"))
        summed = (
            rows.join(level, on="country", maintain_order="left")
            .group_by("whole", *by)
            .agg(*sums, is_whole=pl.col("is_needed").sum() == pl.col("needed").first())
        )
        rows = pl.concat([rows, summed.filter("is_whole").rename({"whole": "country"}).select(rows.columns)])
    return rows


def _by_month_and_age(counts: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """With each parent's births, however many of its parts have any."""
    cell = ("year", "month", "age", "age_width")
    levels = [counts.select("country", *cell, "births")]
    for level in hierarchy.levels():
        parts = pl.concat(rows.join(level, on="country", maintain_order="left") for rows in levels)
        levels.append(parts.group_by(pl.col("whole").alias("country"), *cell).agg(_BIRTHS.sum()))
    return pl.concat(levels)


def _sums(*names: str) -> list[pl.Expr]:
    return [known_sum(pl.col(name)).alias(name) for name in names]


def _as_populations(rows: pl.DataFrame) -> pl.DataFrame:
    """Each row for its place, and again for its subgroup."""
    parts = rows.drop_nulls("subgroup").with_columns(country=_subgroup_code())
    return (rows if parts.is_empty() else pl.concat([rows, parts])).drop("subgroup")


def _subgroup_code() -> pl.Expr:
    return pl.format("{} ({})", _COUNTRY.cast(pl.String), "subgroup").cast(pl.Categorical)


def _for_subgroups(held: pl.DataFrame, subgroups: pl.DataFrame) -> pl.DataFrame:
    """A subgroup has the periods of its place, in the years whose files tell the subgroups apart."""
    parts = held.join(subgroups, on="year").with_columns(country=_subgroup_code())
    return pl.concat([held, parts.drop("subgroup")])


def _months(held: pl.DataFrame, counts: pl.DataFrame, subgroups: pl.DataFrame) -> pl.DataFrame:
    """A subgroup's births are taken to be as complete as those of its place."""
    if subgroups.is_empty():
        return held
    born = counts.group_by(*_POPULATION, "month").agg(own=_BIRTHS.sum())
    rows = _for_subgroups(held, subgroups).join(born, on=[*_POPULATION, "month"], how="left")
    own = pl.col("own").fill_null(0)
    share = pl.when(_BIRTHS > 0).then(own / _BIRTHS).otherwise(1)
    return rows.with_columns(pl.col("late", "noise", "shock") * share, births=own).drop("own")


def _marks(years: pl.DataFrame) -> pl.DataFrame:
    conditions = {
        "provisional": _BIRTHS < FINAL * (_BIRTHS + _LATE),
        "mostly_unknown_age": pl.col("with_age") < _BIRTHS / 2,
        "mostly_unknown_order": (pl.col("with_order") < _BIRTHS / 2) & (pl.col("with_order").sum().over("year") > 0),
    }
    return pl.concat(years.filter(holds).select(*_POPULATION, mark=pl.lit(mark)) for mark, holds in conditions.items())


def _whole_years(
    months: pl.DataFrame, by_year: pl.DataFrame, counts: pl.DataFrame, hierarchy: Hierarchy
) -> pl.DataFrame:
    """The populations and years that are whole, with their births. Completeness is that of the whole register."""
    years = months.filter(pl.len().over(_POPULATION) == 12).group_by(_POPULATION).agg(_LATE.sum())
    totals = counts.group_by(_POPULATION).agg(
        _BIRTHS.sum(),
        with_age=_BIRTHS.filter(pl.col("age").is_not_null()).sum(),
        with_order=pl.sum_horizontal(BY_ORDER).sum(),
    )
    years = pl.concat([years, by_year.with_columns(late=0.0)]).join(totals, on=_POPULATION, how="left").fill_null(0)
    years = years.sort(_POPULATION).filter((_BIRTHS.sum() >= WHOLE * (_BIRTHS + _LATE).sum()).over("year"))
    # The unknown places are no reason to have a year that no district has.
    is_known = ~_COUNTRY.is_in(list(hierarchy.unknown))
    return years.filter(is_known.any().over("year")) if hierarchy.parents else years


def counted(
    counts: pl.DataFrame, delays: pl.DataFrame, files: pl.DataFrame, hierarchy: Hierarchy
) -> dict[type[Table], pl.DataFrame]:
    """One source's raw tables, with no `source` or `item` yet.

    raw.record_counts keeps the births that count, for today's places and their parents. raw.monthly also has the
    `late`, `noise` and `shock` of the births to come, and raw.record_files the births that were `replaced`.
    """
    gone = deliveries.replaced(counts, files)
    lost = counts.join(gone, on=gone.columns, how="semi", nulls_equal=True) if gone.height else counts.clear()
    lost = lost.group_by("item", *_POPULATION).agg(replaced=_BIRTHS.sum())
    delivered = files.join(lost, on=["item", *_POPULATION], how="left")
    counts, delays = deliveries.without(counts, gone), deliveries.without(delays, gone)
    marks = [files.select(*_POPULATION, mark=pl.lit("")).clear()]
    if hierarchy.parents:
        moves = _moves(files, hierarchy)
        marks.append(boundaries.estimated(moves, hierarchy).select(*_POPULATION, mark=pl.lit("estimated")))
        if moves.select((pl.col("today") != _COUNTRY).any()).item():
            counts, delays, files = (_moved(rows, moves) for rows in (counts, delays, files))

    born = counts.group_by("item", *_POPULATION, "month").agg(_BIRTHS.sum())
    regions = coverage.regions(files, hierarchy)
    months = pl.concat(coverage.held_months(born, delays, files, region) for region in regions)
    by_year = pl.concat(coverage.held_years(born, region) for region in regions)

    subgroups = counts.select("year", "subgroup").drop_nulls().unique() if counts["subgroup"].count() else None
    if subgroups is not None:
        lacks_them = counts.filter(pl.col("subgroup").is_null()).select("year").unique()
        subgroups = subgroups.select("subgroup").unique().join(subgroups.select("year").unique(), how="cross")
        subgroups = subgroups.join(lacks_them, on="year", how="anti")
        hierarchy = hierarchy.with_subgroups(subgroups["subgroup"].unique())
    counts = _as_populations(counts.select(*_POPULATION, "month", "subgroup", "age", "age_width", "is_open", *_COUNTS))
    if subgroups is not None:
        months, by_year = _months(months, counts, subgroups), _for_subgroups(by_year, subgroups)

    yearly = counts.group_by(*_POPULATION, "age", "age_width").agg(pl.col("is_open").any(), pl.col(_COUNTS).sum())
    years = _whole_years(months, by_year, yearly, hierarchy)
    orders = files["open_order"].min() or 5
    births = by_age(yearly, years.select(_POPULATION), orders)  # pyright: ignore[reportArgumentType]
    parts = [name for name in _COUNTS if name in births]
    births = _with_parents(births, hierarchy, ("year", "age", "age_width", "is_open"), *_sums(*parts))
    years = _with_parents(years, hierarchy, ["year"], *_sums("births", "late", "with_age", "with_order"))
    months = _with_parents(months, hierarchy, ("year", "month"), *_sums("births", "late", "noise", "shock"))

    # A year's ages are those reached if any of its files says so.
    about = files.group_by("year").agg(pl.col("file_id").max(), pl.col("is_age_reached").any())
    latest = files.group_by(_POPULATION).agg(own_file=pl.col("file_id").max())

    def filed(rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.join(about, on="year", how="left").join(latest, on=_POPULATION, how="left")
        return rows.with_columns(file_id=pl.coalesce("own_file", "file_id"))

    is_reached = pl.col("is_age_reached")
    return {
        raw.Births: filed(births).with_columns(
            shape=pl.when(is_reached).then(pl.lit("age_reached")).otherwise(pl.lit("square")),
            cohort=pl.when(is_reached & (pl.col("age_width") == 1)).then(pl.col("year") - pl.col("age")),
            open_order=pl.lit(None if orders == 5 else orders, pl.Int32),
        ),
        raw.Totals: filed(years).with_columns(measure=pl.lit("births"), birth_order=0, value="births"),
        raw.Monthly: filed(months),
        raw.Marks: filed(pl.concat([*marks, _marks(years)])),
        RecordCounts: _by_month_and_age(counts, hierarchy),
        RecordFiles: delivered,
    }
