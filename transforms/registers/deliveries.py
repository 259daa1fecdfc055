"""Which of the files of a register count, where several have births of the same place and month."""

import polars as pl

from fertility.schemas.errors import DataError

_CELL = ["country", "year", "month"]
_FILE = pl.col("file_id")


def _question(clashes: pl.DataFrame, names: dict[int, str]) -> DataError:
    first = clashes.sort("year", "month", "file_id").row(0, named=True)
    when = f"{first['year']}-{first['month']:02}" if first["month"] else first["year"]
    cause = (
        f"it has births of the same place and month as {names[first['earlier']]}, first in {when}. Say in its "
        '[[input]] what that means: overlap = "add" if each file has other births, such as late registrations, or '
        'overlap = "replace" if a later file repeats them, as a cumulative extract does.'
    )
    return DataError(names[first["file_id"]], cause)


def _replaced(counts: pl.DataFrame, files: pl.DataFrame) -> pl.DataFrame:
    """The `item`, `country`, `year` and `month` that a later file replaces. Raises if nothing says whether it does."""
    held = counts.select("item", "file_id", *_CELL).unique()
    # A file without months holds the whole of its years.
    is_by_year = pl.col("month").is_null().all().over("item", "year").any().over("year")
    held = held.with_columns(period=pl.when(~is_by_year).then("month").fill_null(0))
    cell = ["country", "year", "period"]
    earlier = pl.col("item").first().over(cell)
    later = (
        held.sort("file_id", "item").with_columns(earlier=_FILE.first().over(cell)).filter(pl.col("item") != earlier)
    )
    later = later.join(files.select("item", "overlap").unique("item"), on="item")
    if not (open_question := later.filter(pl.col("overlap").is_null())).is_empty():
        raise _question(open_question, dict(files.select("file_id", "file_name").rows()))
    newest = later.filter(overlap="replace").group_by(cell).agg(by=_FILE.max())
    held = held.join(newest, on=cell, how="left").with_columns(is_replaced=(pl.col("by") > _FILE).fill_null(False))
    # An extract that repeats most of a month repeats it for all its places. A birth that it lacks has been moved.
    month = ("item", "year", "period")
    repeated_by = pl.when(pl.col("is_replaced").mean() > 0.5).then(pl.col("by").max()).over(month)
    knows_place = files.select("country", by="file_id", knows_place=True).unique()
    held = held.with_columns(by=repeated_by).join(knows_place, on=["country", "by"], how="left")
    return held.filter(pl.col("is_replaced") | pl.col("knows_place")).select("item", *_CELL)


def settled(counts: pl.DataFrame, delays: pl.DataFrame, files: pl.DataFrame) -> tuple[pl.DataFrame, ...]:
    """The counts and delays that no later file replaces, and the files with their births that are `replaced`."""
    if files["item"].n_unique() == 1 or (gone := _replaced(counts, files)).is_empty():
        return counts, delays, files
    kept = (rows.join(gone, on=gone.columns, how="anti", nulls_equal=True) for rows in (counts, delays))
    lost = counts.join(gone, on=gone.columns, how="semi", nulls_equal=True)
    lost = lost.group_by("item", "country", "year").agg(replaced=pl.col("births").sum())
    return *kept, files.join(lost, on=["item", "country", "year"], how="left")
