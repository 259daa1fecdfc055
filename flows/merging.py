"""Adding new rows to those that the warehouse holds. The unit is one year of one dataset, and the newest wins."""

from collections.abc import Collection, Sequence, Set
from dataclasses import dataclass

import numpy as np
import polars as pl

from fertility.flows.intake import Load
from fertility.schemas import frames, meta
from fertility.schemas.ordering import collapsed, part_numbers
from fertility.schemas.table import Table
from fertility.warehouse.state import DatasetKey

DATASET = ("source", "item", "country")
_UNIT = (*DATASET, "period")


@dataclass(frozen=True)
class Merged:
    rows: pl.DataFrame
    #: A row for each unit that each file offers, old files too, with `is_new`, `wins` and, about the unit's
    #: winner, `winner`, `winner_vintage`, `winner_content` and `differs` (from what the warehouse held).
    offers: pl.DataFrame


def datasets(keys: Collection[DatasetKey]) -> pl.DataFrame:
    return pl.DataFrame(sorted(keys), schema=dict.fromkeys(DATASET, pl.Categorical), orient="row")


def new_rows(table: type[Table], loads: Sequence[Load], countries: Set[str], forgotten: pl.DataFrame) -> pl.DataFrame:
    """The loads' rows for a table. A forgotten dataset comes back only from a file that was named."""
    parts, origins = [], []
    for load in loads:
        for rows in (piece.of(countries) for piece in load.pieces if piece.table is table):
            if rows is None:
                continue
            if not load.asked_for and not forgotten.is_empty():
                rows = rows.join(forgotten, on=DATASET, how="anti", maintain_order="left")
            parts.append(rows)
            origins.append((load.file_id, load.vintage))
    files = pl.DataFrame(origins, schema={"file_id": pl.Int32, "vintage": pl.Date}, orient="row")
    of_each_row = part_numbers([part.height for part in parts])
    return pl.concat(parts).with_columns(files[of_each_row]) if parts else frames.empty(table)


def _period(table: type[Table]) -> pl.Expr:
    times = [name for name in ("year", "cohort") if name in table.columns]
    return pl.coalesce(*times, pl.lit(0, pl.Int32)).alias("period")


def _offers(table: type[Table], rows: pl.DataFrame, *, is_new: bool, compare: bool) -> pl.DataFrame:
    values = [name for name in table.columns if name not in ("file_id", "vintage", *DATASET)]
    # Shortened, so that the sum over a unit cannot overflow.
    content = rows[values].hash_rows() // (1 << 16) if compare else pl.lit(0, pl.UInt64)
    cells = rows.select(*DATASET, _period(table), "file_id", "vintage", content=content, rows=pl.lit(1, pl.Int64))
    return (
        collapsed(cells, (*_UNIT, "file_id"), content=np.add, rows=np.add)
        .group_by(*_UNIT, "file_id")
        .agg(pl.col("vintage").first(), pl.col("content", "rows").sum())
        .with_columns(is_new=is_new, raw_table=pl.lit(table.full_name))
    )


def merge(table: type[Table], old: pl.DataFrame, new: pl.DataFrame, *, rivals: bool = True) -> Merged:
    """New files are numbered by vintage and then as given, so among them the highest number wins.

    Without `rivals`, no two new files share a dataset, and their contents need no comparing.
    """
    compare = not new.is_empty() and (not old.is_empty() or rivals)
    held = _offers(table, old, is_new=False, compare=compare)
    offered = _offers(table, new, is_new=True, compare=compare)
    best = offered.sort("file_id").unique(_UNIT, keep="last")
    vintage, held_vintage = pl.col("vintage"), pl.col("vintage_held")
    is_later = (pl.col("file_id") >= pl.col("file_id_held")).fill_null(pl.col("file_id").is_not_null())
    # With the same date, or none on either side, the later load wins.
    takes_over = pl.when(vintage != held_vintage).then(vintage > held_vintage).otherwise(is_later)
    winners = best.join(held, on=_UNIT, how="full", coalesce=True, suffix="_held").select(
        *_UNIT,
        winner=pl.when(takes_over).then("file_id").otherwise("file_id_held"),
        winner_vintage=pl.when(takes_over).then("vintage").otherwise("vintage_held"),
        winner_content=pl.when(takes_over).then("content").otherwise("content_held"),
        winner_is_new=takes_over,
        differs=takes_over & pl.col("content").ne_missing(pl.col("content_held")),
    )
    wins = (pl.col("file_id") == pl.col("winner")) & (pl.col("is_new") == pl.col("winner_is_new"))
    offers = pl.concat([held, offered]).join(winners, on=_UNIT).with_columns(wins=wins)

    def winning(rows: pl.DataFrame, is_new: bool) -> pl.DataFrame:
        losers = offers.filter(~pl.col("wins"), is_new=is_new).select(*_UNIT, "file_id")
        if losers.is_empty():
            return rows
        marked = rows.with_columns(_period(table))
        return marked.join(losers, on=losers.columns, how="anti", maintain_order="left").drop("period")

    rows = winning(new, True) if old.is_empty() else pl.concat([winning(old, False), winning(new, True)])
    # Sums run over the rows as they lie, so those lie in one order however the files had them.
    return Merged(frames.in_key_order(table, rows).rechunk(), offers)


def held_datasets(offers: pl.DataFrame) -> pl.DataFrame:
    """The rows of meta.dataset."""
    period = pl.when(pl.col("period") > 0).then("period")
    held = (
        offers.filter("wins")
        .group_by(*DATASET, "file_id", "raw_table")
        .agg(pl.col("vintage").first(), pl.col("rows").sum(), first_year=period.min(), last_year=period.max())
    )
    return frames.conform(meta.Dataset, held)
