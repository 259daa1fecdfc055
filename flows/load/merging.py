"""What the loads of a run give to the merge, and what they take back. `transforms.newest_wins` has its rule."""

from collections.abc import Collection, Sequence, Set

import polars as pl

from fertility.flows.load.reading import Load
from fertility.schemas import frames
from fertility.schemas.ordering import distinct, is_among, looked_up
from fertility.schemas.table import Table
from fertility.sources.parsed_rows import ParsedRows
from fertility.transforms.newest_wins import DATASET, Withdrawn, period_of
from fertility.warehouse.state import DatasetKey


def datasets(keys: Collection[DatasetKey]) -> pl.DataFrame:
    return pl.DataFrame(sorted(keys), schema=dict.fromkeys(DATASET, pl.Categorical), orient="row")


def new_rows(table: type[Table], parsed: ParsedRows | None, loads: Sequence[Load], countries: Set[str]) -> pl.DataFrame:
    """The rows that some loads have for a table, each with its file and vintage."""
    rows = parsed.of(table, countries) if parsed else None
    if rows is None:
        return frames.empty(table)
    files = [(load.number, load.file_id, load.vintage) for load in loads if load.status == "loaded"]
    known = pl.DataFrame(files, schema={"load": pl.UInt32, "file_id": pl.Int32, "vintage": pl.Date}, orient="row")
    rows = looked_up(rows.drop("file_id", "vintage"), known, ["load"])[list(table.columns)]
    return rows.drop_nulls("file_id") if rows["file_id"].has_nulls() else rows


def stays_forgotten(rows: pl.DataFrame, loads: Sequence[Load], forgotten: Collection[DatasetKey]) -> pl.Series:
    """A forgotten dataset comes back only from a file that was named."""
    named = [load.file_id for load in loads if load.asked_for]
    return is_among(rows, datasets(forgotten), DATASET) & ~rows["file_id"].is_in(named)


def withdrawn_by(loads: Sequence[Load], new: Collection[tuple[type[Table], pl.DataFrame]]) -> Withdrawn:
    """For the places and years that it holds, a new version of a file replaces all that the earlier ones said."""
    whole = [load.file_id for load in loads if load.is_reread] + [old for load in loads for old in load.renamed_from]
    pairs = [(load.file_id, old) for load in loads for old in load.earlier_versions]
    if not pairs or not new:
        return Withdrawn(whole)
    versions = pl.DataFrame(pairs, schema={"file_id": pl.Int32, "old": pl.Int32}, orient="row")
    held = ("file_id", "vintage", "source", "country", "period")
    years = pl.concat(distinct(rows.with_columns(period_of(table)), *held) for table, rows in new).unique()
    return Withdrawn(whole, years.join(versions, on="file_id").drop("file_id").rename({"old": "file_id"}))
