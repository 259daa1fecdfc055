"""Adding new rows to those that the warehouse holds.

The unit is one year of one dataset. The newest vintage wins it, and between files of one date or none, the higher rank.
A unit's rank is the `file_id` of the first version of its file that said what it says now.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass
from datetime import date
from typing import Literal

import polars as pl

from fertility.schemas import frames, meta
from fertility.schemas.origins import ORIGINS
from fertility.schemas.table import Table

DATASET = ("source", "item", "country")
_UNIT = ("raw_table", *DATASET, "period")
_FILE, _VINTAGE, _PERIOD, _RANK = pl.col("file_id"), pl.col("vintage"), pl.col("period"), pl.col("rank")
_IS_NEW, _IS_WITHDRAWN = pl.col("is_new"), pl.col("is_withdrawn")
#: Hashing and grouping take more memory than the rows themselves, so they are given so many at a time.
_ROWS_A_PIECE = 150_000
_Frames = Mapping[type[Table], pl.DataFrame]


@dataclass(frozen=True)
class Succession:
    """A version of a file, and an earlier one whose rows it takes back. A file that is read again succeeds itself.

    It always takes back the places and years that it holds itself, unless it is of an older vintage.
    """

    file_id: int
    earlier_id: int
    vintage: date | None
    withdraws_all: bool = False
    #: The year from which on the earlier version's rows go, whatever their place.
    withdraws_from: int | None = None
    #: Which of its units keep the rank that they had. `superseded` are the unchanged ones, and all that had lost.
    keeps_age: Literal["none", "unchanged", "superseded", "all"] = "none"
    #: Whether the earlier version lost units before meta.superseded was kept. All that later files hold then count so.
    has_unlisted_losses: bool = False
    #: Whether all the earlier rows go if the two share a year, as with records: a corrected date moves a birth.
    corrects_records: bool = False


@dataclass(frozen=True)
class Merged:
    #: The raw tables, meta.dataset and meta.superseded.
    rows: dict[type[Table], pl.DataFrame]
    #: A row for each unit that each file has, old files too. `is_new` tells which, `is_withdrawn` whether its file has
    #: taken it back, and `had_lost` whether it is known to lose. Of the unit's winner it has `winner`,
    #: `winner_vintage`, `winner_content` and `differs` (from what was held). `wins` marks the winner's own row.
    units: pl.DataFrame


def period_of(table: type[Table]) -> pl.Expr:
    """A row's year or cohort, or 0 where it has neither."""
    times = [name for name in ("year", "cohort") if name in table.columns]
    return pl.coalesce(*times, pl.lit(0, pl.Int32)).alias("period")


def _providers() -> list[str]:
    """A provider moves years from its projections to its estimates, so a file's versions may differ in source."""
    return [name for name, origin in ORIGINS.items() if origin.is_national_series]


def is_same_place(one: Iterable[tuple[str, str]], other: Iterable[tuple[str, str]]) -> bool:
    """Whether two versions of a file have a source and country in common."""
    providers = _providers()
    first, second = ({(None if source in providers else source, code) for source, code in it} for it in (one, other))
    return not first.isdisjoint(second)


def merge(old: _Frames, new: _Frames, superseded: pl.DataFrame, successions: Sequence[Succession]) -> Merged:
    """`old` and `new` have the same raw tables, and `superseded` is meta.superseded of the same places."""
    versions = _versions(successions)
    losers = superseded.rename({"year": "period", "fingerprint": "content"})
    given = _units(new).with_columns(is_new=True, is_withdrawn=False)
    held = _units(old).with_columns(is_new=False, had_lost=False)
    held = held.with_columns(is_withdrawn=_withdrawn(held, given, versions))
    given = _with_earlier_ranks(given, held, losers, versions)
    units = pl.concat([held, given], how="diagonal").join(_winners(held, given), on=_UNIT, how="left")
    units = units.with_columns(wins=_FILE.eq_missing(pl.col("winner")) & (pl.col("winner_is_new") == _IS_NEW))

    rows: dict[type[Table], pl.DataFrame] = {
        table: pl.concat([_winning(table, old[table], units, False), _winning(table, new[table], units, True)])
        for table in old
    }
    rows[meta.Dataset] = _datasets(units)
    rows[meta.Superseded] = _superseded(units, losers, versions)
    return Merged(rows, units)


def _versions(successions: Sequence[Succession]) -> pl.DataFrame:
    types = {"file_id": pl.Int32, "earlier_id": pl.Int32, "new_vintage": pl.Date, "withdraws_all": pl.Boolean}
    types |= {"withdraws_from": pl.Int32, "keeps_age": pl.String, "has_unlisted_losses": pl.Boolean}
    types |= {"corrects_records": pl.Boolean}
    return pl.DataFrame(list(map(astuple, successions)), types, orient="row")


def _units(tables: _Frames) -> pl.DataFrame:
    """Each file's units, with a fingerprint of their content."""
    parts = []
    for table, rows in tables.items():
        parts += [_units_of(table, piece) for piece in (rows.iter_slices(_ROWS_A_PIECE) if rows.height else [rows])]
    units = pl.concat(parts).group_by(*_UNIT, "file_id").agg(_VINTAGE.first(), pl.sum("content", "rows"))
    return units.with_columns(rank=_FILE)


def _units_of(table: type[Table], rows: pl.DataFrame) -> pl.DataFrame:
    values = rows.drop("file_id", "vintage", *DATASET).with_columns(pl.col(pl.Categorical).cast(pl.String))
    # Shortened, so that the sum over a unit cannot overflow.
    content = (values.hash_rows() // (1 << 24)).cast(pl.Int64)
    cells = rows.select(*DATASET, "file_id", "vintage", content=content).hstack(
        rows.with_columns(period_of(table))[["period"]]
    )
    units = cells.group_by(*DATASET, "period", "file_id").agg(_VINTAGE.first(), pl.sum("content"), rows=pl.len())
    return units.with_columns(raw_table=pl.lit(table.full_name))


def _withdrawn(held: pl.DataFrame, given: pl.DataFrame, versions: pl.DataFrame) -> pl.Series:
    """Whether each unit that the warehouse holds is taken back by a later version of its file."""
    source = pl.when(~pl.col("source").is_in(_providers()) | (_PERIOD == 0)).then("source")
    stated = given.select("country", "period", whose=source, successor=_FILE).unique().with_columns(is_restated=True)
    units = (
        held.with_row_index()
        .join(versions.rename({"file_id": "successor", "earlier_id": "file_id"}), on="file_id")
        .with_columns(whose=source)
        .join(stated, on=["country", "period", "whose", "successor"], how="left", nulls_equal=True)
    )
    is_lacking = (pl.col("withdraws_from") <= _PERIOD).fill_null(False)
    # A place's name and other undated rows go with the last of its years.
    is_emptied = pl.col("withdraws_from").is_not_null() & (is_lacking | (_PERIOD == 0)).all().over(
        "source", "country", "successor"
    )
    is_not_older = (pl.col("new_vintage") >= _VINTAGE).fill_null(True)
    is_restated = pl.col("is_restated").is_not_null()
    is_corrected = pl.col("corrects_records") & (is_restated & (_PERIOD > 0)).any().over("file_id", "successor")
    gone = units.filter(
        pl.col("withdraws_all") | (is_not_older & (is_restated | is_lacking | is_emptied | is_corrected))
    )
    return pl.int_range(held.height, dtype=pl.UInt32, eager=True).is_in(gone["index"].implode())


def _with_earlier_ranks(
    given: pl.DataFrame, held: pl.DataFrame, losers: pl.DataFrame, versions: pl.DataFrame
) -> pl.DataFrame:
    """A unit that a new version leaves as it was keeps its rank, so adding a year undoes no other file's correction."""
    columns = (*_UNIT, "file_id", "vintage", "content", "rank", "had_lost")
    before = pl.concat([held.select(columns), losers.with_columns(had_lost=True).select(columns)])
    keeps_age = pl.col("keeps_age")
    is_same = (pl.col("content") == pl.col("content_before")) | ((keeps_age == "superseded") & pl.col("had_lost"))
    is_unchanged = (keeps_age != "none") & is_same & _VINTAGE.eq_missing(pl.col("vintage_before"))
    ranks = (
        given.drop("rank")
        .join(versions, on="file_id")
        .join(before.rename({"file_id": "earlier_id"}), on=[*_UNIT, "earlier_id"], suffix="_before")
        .filter((keeps_age == "all") | is_unchanged)
        .group_by(*_UNIT, "file_id")
        .agg(earlier_rank=_RANK.max(), had_lost=pl.col("had_lost").any())
    )
    unlisted = (
        given.join(versions.filter("has_unlisted_losses"), on="file_id")
        .join(_holders(held, given), on=_UNIT)
        .filter(pl.col("holder_rank") > pl.col("earlier_id"))
        .select(*_UNIT, "file_id", earlier_rank="earlier_id", had_lost=False)
    )
    ranked = given.join(
        pl.concat([ranks, unlisted]).unique([*_UNIT, "file_id"], keep="first"), on=[*_UNIT, "file_id"], how="left"
    )
    had_lost = pl.col("had_lost").fill_null(False)
    return ranked.with_columns(had_lost, rank=pl.coalesce("earlier_rank", "rank")).drop("earlier_rank")


def _holders(held: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """The units that stay as the warehouse holds them, or that their file gives again as it is read again."""
    standing = pl.concat([held.filter(~_IS_WITHDRAWN), held.join(given, on=[*_UNIT, "file_id"], how="semi")])
    return standing.select(*_UNIT, holder_rank=_RANK, holder_vintage=_VINTAGE).unique(_UNIT)


def _winners(held: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    # An undated file wins over a dated one, and that over one of an earlier date, so the order of three can go round in
    # a circle. A unit of an earlier rank therefore stays behind the holder, for as long as the holder stands.
    stays_behind = (pl.col("holder_rank") > _RANK) & ~(pl.col("holder_vintage") < _VINTAGE).fill_null(False)
    challengers = given.join(_holders(held, given), on=_UNIT, how="left").filter(~stays_behind.fill_null(False))
    best = (
        pl.concat([held.filter(~_IS_WITHDRAWN), challengers.select(held.columns)])
        .sort(_VINTAGE.fill_null(_VINTAGE.max().over(_UNIT)), "rank", "file_id")
        .unique(_UNIT, keep="last")
    )
    return best.join(held.select(*_UNIT, held_content="content"), on=_UNIT, how="left").select(
        *_UNIT,
        winner=_FILE,
        winner_vintage=_VINTAGE,
        winner_content="content",
        winner_is_new=_IS_NEW,
        differs=pl.col("content").ne_missing(pl.col("held_content")),
    )


def _winning(table: type[Table], rows: pl.DataFrame, units: pl.DataFrame, is_new: bool) -> pl.DataFrame:
    losers = units.filter(~pl.col("wins"), is_new=is_new, raw_table=table.full_name)[*DATASET, "period", "file_id"]
    if losers.is_empty():
        return rows
    marked = rows.with_columns(period_of(table))
    return marked.join(losers, on=losers.columns, how="anti", maintain_order="left").drop("period")


def _datasets(units: pl.DataFrame) -> pl.DataFrame:
    period = pl.when(_PERIOD > 0).then("period")
    held = (
        units.filter("wins")
        .group_by(*DATASET, "file_id", "raw_table")
        .agg(_VINTAGE.first(), pl.col("rows").sum(), first_year=period.min(), last_year=period.max())
    )
    return frames.conform(meta.Dataset, held)


def _superseded(units: pl.DataFrame, losers: pl.DataFrame, versions: pl.DataFrame) -> pl.DataFrame:
    """The units that lose now, and those that had lost and whose files have not been read since."""
    winners = units.filter("wins").select(*_UNIT, now="winner")
    earlier = losers.filter(~_FILE.is_in(versions["earlier_id"].implode())).join(winners, on=_UNIT, how="left")
    rows = pl.concat(
        [
            earlier.with_columns(winner=pl.coalesce("now", "winner"))[losers.columns],
            units.filter(~pl.col("wins"), ~_IS_WITHDRAWN)[losers.columns],
        ]
    ).unique([*_UNIT, "file_id"], keep="last")
    return frames.conform(meta.Superseded, rows.rename({"period": "year", "content": "fingerprint"}))
