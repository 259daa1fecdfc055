"""What a workbook is made from: the published tables, and who publishes them."""

from dataclasses import dataclass
from datetime import datetime

import polars as pl

from fertility.schemas.errors import FertilityError
from fertility.warehouse.connection import Connection, frame, is_simulated, records
from fertility.warehouse.credits import Credits


@dataclass(frozen=True)
class Published:
    """One source's rows of the schema `publication`."""

    summary: pl.DataFrame
    by_age: pl.DataFrame
    monthly: pl.DataFrame

    @classmethod
    def of(cls, connection: Connection, source: str) -> "Published":
        query = "FROM publication.{} WHERE source = $source"
        return cls(*(frame(connection, query.format(name), source=source) for name in ("summary", "by_age", "monthly")))


@dataclass(frozen=True)
class Edition:
    source: str
    title: str
    office: str | None
    name: str
    licence: str | None
    since: str | None
    min_count: int
    tables: Published
    #: The citations of the providers that the figures rest on, if they are not the office's own.
    citations: list[str]
    version: str
    run_id: int
    made_at: datetime
    is_simulated: bool

    @classmethod
    def of(cls, connection: Connection) -> "Edition":
        held = connection.execute("SELECT DISTINCT source FROM publication.summary").fetchall()
        if not held:
            raise FertilityError("The source of [publication] has no births or rates for a whole year.")
        ((source,),), (options,) = held, records(connection, "FROM core.publication_options")
        tables, credits = Published.of(connection, source), Credits.of(connection)
        cited = credits.sources(credits.files(credits.behind(tables.summary)))
        ((made_at,),) = connection.execute("SELECT max(finished_at) FROM meta.run").fetchall()
        return cls(
            source=source,
            title=options["title"] or "Births and fertility",
            office=options["office"],
            name=options["edition"] or f"Figures up to {tables.summary['year'].max()}",
            licence=options["licence"],
            since=options["since"],
            min_count=options["min_count"],
            tables=tables,
            citations=cited.filter(~pl.col("source").is_in(credits.own))["citation"].to_list(),
            version=credits.version,
            run_id=credits.run_id,
            made_at=made_at,
            is_simulated=is_simulated(connection),
        )
