"""Whom to credit for figures that leave the warehouse."""

from collections.abc import Iterable

import polars as pl
from duckdb import DuckDBPyConnection

from fertility.warehouse.connection import frame


def loans(connection: DuckDBPyConnection) -> pl.DataFrame:
    """Each population that rests on another source too, with that `lender` and its `lender_country`."""
    return frame(
        connection,
        """
        SELECT own.source, own.country, other.source AS lender, other.country AS lender_country
        FROM core.country own
        JOIN core.source USING (source)
        JOIN core.country other ON other.source = borrows_from AND other.country = own.country
        UNION
        SELECT source, country, life_table_source, life_table_country
        FROM reproduction.summary
        WHERE life_table_source <> source
        ORDER BY ALL
        """,
    )


def credited(connection: DuckDBPyConnection, rows: pl.DataFrame) -> set[tuple[str, str]]:
    """The sources and countries behind a table's rows, lenders included. A statistic of a source rests on all of it."""
    if "source" not in rows:
        return set()
    key = [name for name in ("source", "country", "iso3") if name in rows][:2]
    places = frame(connection, "SELECT source, country, iso3 FROM core.country")
    own = places.join(rows.select(key).unique(), on=key, how="semi").select("source", "country")
    lent = loans(connection).join(own, on=["source", "country"], how="semi").select("lender", "lender_country")
    return {*own.rows(), *lent.rows()}


def source_files(connection: DuckDBPyConnection, places: Iterable[tuple[str, str]]) -> pl.DataFrame:
    """The files that these populations were read from. Their folders are the user's own business."""
    held = frame(
        connection,
        r"""
        SELECT d.source, d.country, d.item, d.vintage, regexp_extract(f.path, '[^/\\]*$') AS file, f.sha256
        FROM meta.dataset d LEFT JOIN meta.file f USING (file_id)
        """,
    )
    wanted = pl.DataFrame(list(places), {"source": pl.String, "country": pl.String}, orient="row")
    return held.join(wanted, on=wanted.columns, how="semi").drop("country").unique().sort(pl.all())


def sources(connection: DuckDBPyConnection, files: pl.DataFrame) -> pl.DataFrame:
    """The citation, the licence, and the newest and oldest vintage of each source among `source_files`."""
    dates = files.group_by("source").agg(pl.col("vintage").max(), oldest_vintage=pl.col("vintage").min())
    described = frame(connection, "SELECT source, title, citation, licence FROM core.source")
    return described.join(dates, on="source").sort("source")
