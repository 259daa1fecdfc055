"""Adding new rows to those that the warehouse holds. The unit is one year of one dataset, and the newest wins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fertility.schemas import frames, meta
from fertility.schemas.ordering import collapsed, distinct
from fertility.schemas.origins import ORIGINS
from fertility.schemas.table import Table

DATASET = ("source", "item", "country")
_UNIT = (*DATASET, "period")
#: Any other name may be a user's choice for their own tables.
_PROVIDERS = [name for name, origin in ORIGINS.items() if origin.is_reserved or origin.continues]
_FILE, _VINTAGE = pl.col("file_id"), pl.col("vintage")
#: The newer date wins. With the same date, or none on either side, the later load does.
_BEATS_HELD = (
    pl.when(pl.col("vintage_held") != _VINTAGE)
    .then(pl.col("vintage_held") < _VINTAGE)
    .otherwise((pl.col("file_id_held") <= _FILE).fill_null(_FILE.is_not_null()))
)


@dataclass(frozen=True)
class Merged:
    rows: pl.DataFrame
    #: A row for each unit that each file has, old files too, with `is_new`, `wins`, `is_withdrawn` and, about the
    #: unit's winner, `winner`, `winner_vintage`, `winner_content` and `differs` (from what the warehouse held).
    units: pl.DataFrame


@dataclass(frozen=True)
class Withdrawn:
    """What the warehouse holds from files that now say something else."""

    #: The files whose rows all go, as they are read again.
    files: list[int]
    #: The `country` and `period` that a new version holds, with its `source` and `vintage`, by the old `file_id`.
    years: pl.DataFrame | None = None


def period_of(table: type[Table]) -> pl.Expr:
    """A row's year or cohort, or 0 where it has neither."""
    times = [name for name in ("year", "cohort") if name in table.columns]
    return pl.coalesce(*times, pl.lit(0, pl.Int32)).alias("period")


def _units(table: type[Table], rows: pl.DataFrame, *, is_new: bool, compare: bool) -> pl.DataFrame:
    values = [name for name in table.columns if name not in ("file_id", "vintage", *DATASET)]
    # Shortened, so that the sum over a unit cannot overflow.
    content = rows[values].hash_rows() // (1 << 16) if compare else pl.lit(0, pl.UInt64)
    cells = rows.select(*DATASET, period_of(table), "file_id", "vintage", content=content, rows=pl.lit(1, pl.Int64))
    return collapsed(cells, (*_UNIT, "file_id"), content=np.add, rows=np.add).with_columns(
        is_new=is_new, raw_table=pl.lit(table.full_name), is_withdrawn=False
    )


def _with_withdrawals(held: pl.DataFrame, withdrawn: Withdrawn) -> pl.DataFrame:
    is_withdrawn = _FILE.is_in(withdrawn.files)
    if withdrawn.years is not None:
        source, new_source = pl.col("source"), pl.col("source_new")
        # A provider moves a year from its projections to its estimates. A user's other source is another dataset.
        is_moved = (pl.col("period") > 0) & source.is_in(_PROVIDERS) & new_source.is_in(_PROVIDERS)
        replaced = (
            held.with_row_index()
            .join(withdrawn.years, on=["file_id", "country", "period"], suffix="_new")
            .filter((source == new_source) | is_moved, (pl.col("vintage_new") >= _VINTAGE).fill_null(True))
        )
        is_withdrawn |= pl.int_range(pl.len()).is_in(replaced["index"].cast(pl.Int64).implode())
    return held.with_columns(is_withdrawn=is_withdrawn)


def _winners(held: pl.DataFrame, given: pl.DataFrame, reread: Sequence[int]) -> pl.DataFrame:
    # A file that is only read again must beat the unit's holder by itself, unless the holder gives that up.
    kept = pl.concat([held.filter(~pl.col("is_withdrawn")), held.join(given, on=[*_UNIT, "file_id"], how="semi")])
    contenders = given.join(kept.unique(_UNIT), on=_UNIT, how="left", suffix="_held").filter(
        ~_FILE.is_in(reread) | _BEATS_HELD
    )[given.columns]
    best = contenders.sort(_VINTAGE.fill_null(_VINTAGE.max().over(_UNIT)), "file_id").unique(_UNIT, keep="last")
    takes_over = pl.col("is_withdrawn_held").fill_null(False) | _BEATS_HELD
    return best.join(held, on=_UNIT, how="full", coalesce=True, suffix="_held").select(
        *_UNIT,
        winner=pl.when(takes_over).then("file_id").otherwise("file_id_held"),
        winner_vintage=pl.when(takes_over).then("vintage").otherwise("vintage_held"),
        winner_content=pl.when(takes_over).then("content").otherwise("content_held"),
        winner_is_new=takes_over,
        differs=takes_over & pl.col("content").ne_missing(pl.col("content_held")),
    )


def merge(table: type[Table], old: pl.DataFrame, new: pl.DataFrame, withdrawn: Withdrawn) -> Merged:
    files = distinct(new, *DATASET, "file_id")
    files_meet = not old.is_empty() or files.select(DATASET).is_duplicated().any()
    compare = files_meet and not new.is_empty()
    held, given = _units(table, old, is_new=False, compare=compare), _units(table, new, is_new=True, compare=compare)
    if files_meet:
        held = _with_withdrawals(held, withdrawn)
        units = pl.concat([held, given]).join(_winners(held, given, withdrawn.files), on=_UNIT, how="left")
    else:
        units = given.with_columns(
            winner="file_id", winner_vintage="vintage", winner_content="content", winner_is_new=True, differs=True
        )
    units = units.with_columns(wins=_FILE.eq_missing(pl.col("winner")) & (pl.col("is_new") == pl.col("winner_is_new")))

    def winning(rows: pl.DataFrame, is_new: bool) -> pl.DataFrame:
        losers = units.filter(~pl.col("wins"), is_new=is_new).select(*_UNIT, "file_id")
        if losers.is_empty():
            return rows
        marked = rows.with_columns(period_of(table))
        return marked.join(losers, on=losers.columns, how="anti", maintain_order="left").drop("period")

    rows = winning(new, True) if old.is_empty() else pl.concat([winning(old, False), winning(new, True)])
    # Sums run over the rows as they lie, so those lie in one order however the files had them.
    return Merged(frames.in_key_order(table, rows).rechunk(), units)


def held_datasets(units: pl.DataFrame) -> pl.DataFrame:
    """The rows of meta.dataset."""
    period = pl.when(pl.col("period") > 0).then("period")
    held = (
        units.filter("wins")
        .group_by(*DATASET, "file_id", "raw_table")
        .agg(_VINTAGE.first(), pl.col("rows").sum(), first_year=period.min(), last_year=period.max())
    )
    return frames.conform(meta.Dataset, held)
