"""From the counts of a register's files to the raw tables that any other source fills."""

from collections.abc import Sequence

import polars as pl

from fertility.schemas import raw
from fertility.schemas.registers import RecordCounts
from fertility.schemas.table import Table
from fertility.transforms.ages import added, known_sum
from fertility.transforms.registers import boundaries, coverage
from fertility.transforms.registers.hierarchy import Hierarchy, pairs
from fertility.transforms.registers.schedules import BY_ORDER, BY_SEX, by_age

#: With less of its births registered a year is not whole. Up to the second share it is provisional.
WHOLE, FINAL = 0.98, 0.999
#: Fewer births of unknown place than this may outnumber the others by chance.
_MANY = 20
_COUNTS = ("births", *BY_ORDER, *BY_SEX)
_POPULATION = ["country", "year"]
_COUNTRY, _BIRTHS, _LATE = pl.col("country"), pl.col("births"), pl.col("late")


def _moved(rows: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    counts = pl.col(name for name in _COUNTS if name in rows)
    if "month" not in rows:  # a year of a file goes wherever any of its months does
        moves = moves.group_by(*_POPULATION, "today").agg(pl.col("share").max())
    on = [name for name in (*_POPULATION, "month") if name in rows]
    moved = rows.join(moves, on=on, maintain_order="left", nulls_equal=True)
    return moved.with_columns(counts * pl.col("share"), country="today").drop("today", "share")


def _moves(counts: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """A record that names a province, and no district, is of the unknown part of that province."""
    moves = boundaries.moves(counts.group_by(*_POPULATION, "month").agg(total=_BIRTHS.sum()), hierarchy)
    unknown = pairs(((whole, hierarchy.unknown_in(whole)) for whole in hierarchy.parts), "today", "part")
    return moves.join(unknown, on="today", how="left").with_columns(today=pl.coalesce("part", "today")).drop("part")


def _undivided(counts: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """Each `whole` and `year` in which most births name none of its parts, as before a register had districts."""
    own = pairs(((hierarchy.unknown_in(whole), whole) for whole in hierarchy.parts), "country", "whole")
    unknown = _BIRTHS.filter("is_unknown").sum()
    rows = counts.join(hierarchy.wholes(), on="country").join(
        own.with_columns(is_unknown=True), on=own.columns, how="left"
    )
    years = rows.group_by("whole", "year").agg(is_undivided=unknown > _BIRTHS.sum() / 2, unknown=unknown)
    return years.filter("is_undivided", pl.col("unknown") >= _MANY).select("whole", "year", "is_undivided")


def _with_parents(
    rows: pl.DataFrame, hierarchy: Hierarchy, undivided: pl.DataFrame, by: Sequence[str], counts: Sequence[str]
) -> pl.DataFrame:
    """Add each parent's sums, for the values of `by` that all of its parts have. An undivided one loses its parts."""
    is_needed = ~_COUNTRY.is_in(list(hierarchy.unknown))
    sums = [known_sum(pl.col(name)).alias(name) for name in counts]
    for level in hierarchy.levels():
        level = level.with_columns(is_needed=is_needed, needed=is_needed.sum().over("whole"))
        summed = (
            rows.join(level, on="country", maintain_order="left")
            .group_by("whole", *by)
            .agg(*sums, has_all=pl.col("is_needed").sum() == pl.col("needed").first(), has_rest=~pl.all("is_needed"))
            .join(undivided, on=["whole", "year"], how="left")
            .filter(pl.col("has_all") | (pl.col("is_undivided") & pl.col("has_rest")))
        )
        rows = pl.concat([rows, summed.rename({"whole": "country"}).select(rows.columns)])
    if undivided.is_empty():
        return rows
    return rows.join(hierarchy.wholes().join(undivided, on="whole"), on=_POPULATION, how="anti")


def _by_month_and_age(counts: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """With each parent's births, however many of its parts have any."""
    cell = ("year", "month", "age", "age_width")
    levels = [counts.select("country", *cell, "births")]
    for level in hierarchy.levels():
        parts = pl.concat(rows.join(level, on="country", maintain_order="left") for rows in levels)
        levels.append(parts.group_by(pl.col("whole").alias("country"), *cell).agg(_BIRTHS.sum()))
    return pl.concat(levels)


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


def _whole_years(months: pl.DataFrame, by_year: pl.DataFrame, counts: pl.DataFrame) -> pl.DataFrame:
    """The populations and years that are whole, with their births. Completeness is that of the whole register."""
    years = months.filter(pl.len().over(_POPULATION) == 12).group_by(_POPULATION).agg(_LATE.sum())
    totals = counts.group_by(_POPULATION).agg(
        _BIRTHS.sum(),
        with_age=_BIRTHS.filter(pl.col("age").is_not_null()).sum(),
        with_order=added(pl.col(order).fill_null(0) for order in BY_ORDER).sum(),
    )
    years = pl.concat([years, by_year.with_columns(late=0.0)]).join(totals, on=_POPULATION, how="left").fill_null(0)
    return years.sort(_POPULATION).filter((_BIRTHS.sum() >= WHOLE * (_BIRTHS + _LATE).sum()).over("year"))


def _subgroups(counts: pl.DataFrame) -> pl.DataFrame:
    """Each `subgroup`, in each `year` whose files all tell the subgroups apart."""
    held = counts.select("year", "subgroup").unique() if counts["subgroup"].count() else counts.clear()
    years = held.filter(pl.col("subgroup").is_not_null().all().over("year")).select("year").unique()
    return years.join(held.select("subgroup").drop_nulls().unique(), how="cross")


def _filed(rows: pl.DataFrame, files: pl.DataFrame) -> pl.DataFrame:
    """With the latest file of each place and year, or else of the year. Ages are those reached if any file says so."""
    of_year = files.group_by("year").agg(pl.col("file_id").max(), pl.col("is_age_reached").any())
    of_place = files.group_by(_POPULATION).agg(own_file=pl.col("file_id").max())
    rows = rows.join(of_year, on="year", how="left").join(of_place, on=_POPULATION, how="left")
    return rows.with_columns(file_id=pl.coalesce("own_file", "file_id"))


def counted(
    counts: pl.DataFrame, delays: pl.DataFrame, files: pl.DataFrame, hierarchy: Hierarchy
) -> dict[type[Table], pl.DataFrame]:
    """One source's raw tables, from the counts that its deliveries leave. They have no `source` or `item` yet.

    raw.record_counts comes back for today's places and their parents. raw.monthly also has the `late`, `noise` and
    `shock` of the births to come.
    """
    born = counts.group_by("item", *_POPULATION, "month").agg(_BIRTHS.sum())
    moves = _moves(born, hierarchy)
    estimates = boundaries.estimated(moves, hierarchy).select(*_POPULATION, mark=pl.lit("estimated"))
    if moves.select((pl.col("today") != _COUNTRY).any()).item():
        born, counts, delays, files = (_moved(rows, moves) for rows in (born, counts, delays, files))

    regions = coverage.regions(files, hierarchy)
    months = pl.concat(coverage.held_months(born, delays, files, region, hierarchy.unknown) for region in regions)
    by_year = pl.concat(coverage.held_years(born, region) for region in regions)

    subgroups = _subgroups(counts)
    hierarchy = hierarchy.with_subgroups(subgroups["subgroup"].unique())
    counts = _as_populations(counts.select(*_POPULATION, "month", "subgroup", "age", "age_width", "is_open", *_COUNTS))
    months, by_year = _months(months, counts, subgroups), _for_subgroups(by_year, subgroups)

    yearly = counts.group_by(*_POPULATION, "age", "age_width").agg(pl.col("is_open").any(), pl.col(_COUNTS).sum())
    years = _whole_years(months, by_year, yearly)
    open_order = files.select(pl.col("open_order").min()).item()
    births = by_age(yearly, years.select(_POPULATION), open_order or 5)

    undivided = _undivided(yearly, hierarchy)
    ages, parts = ("year", "age", "age_width", "is_open"), [name for name in _COUNTS if name in births]
    births = _with_parents(births, hierarchy, undivided, ages, parts)
    years = _with_parents(years, hierarchy, undivided, ["year"], ("births", "late", "with_age", "with_order"))
    months = _with_parents(months, hierarchy, undivided, ("year", "month"), ("births", "late", "noise", "shock"))

    is_reached = pl.col("is_age_reached")
    return {
        raw.Births: _filed(births, files).with_columns(
            shape=pl.when(is_reached).then(pl.lit("age_reached")).otherwise(pl.lit("square")),
            cohort=pl.when(is_reached & (pl.col("age_width") == 1)).then(pl.col("year") - pl.col("age")),
            open_order=pl.lit(open_order, pl.Int32),
        ),
        raw.Totals: _filed(years, files).with_columns(measure=pl.lit("births"), birth_order=0, value="births"),
        raw.Monthly: _filed(months, files),
        raw.Marks: _filed(pl.concat([estimates, _marks(years)]), files),
        RecordCounts: _by_month_and_age(counts, hierarchy),
    }
