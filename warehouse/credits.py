"""Whom to credit for figures that leave the warehouse."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import polars as pl

from fertility.schemas.origins import ORIGINS, OWN
from fertility.schemas.registers import IS_DELIVERY, RECORDS
from fertility.warehouse.connection import Connection, frame

_PLACE = ["source", "country"]
#: An office's own source is cited as its publication.
_SOURCES = """
    SELECT source, coalesce(own.title, source.title) AS title,
        coalesce(nullif(concat_ws('. ', office, own.title, edition), '') || '.', citation) AS citation,
        coalesce(own.licence, source.licence) AS licence
    FROM core.source AS source
    LEFT JOIN (
        FROM core.publication_options SEMI JOIN (FROM core.source WHERE citation = $own) USING (source)
    ) AS own USING (source)
"""


def loans(connection: Connection) -> pl.DataFrame:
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


def datasets_in_use(connection: Connection) -> str:
    """SQL for meta.dataset without the revisions that stay in raw while another is in use."""
    return "meta.dataset ANTI JOIN (FROM core.release WHERE NOT is_used) USING (source, country, vintage)"


def citation(source: str, text: str, vintages: Iterable[date | None]) -> str:
    """A source's citation, with the years of its revisions where each one replaces the last, as the UN's do."""
    origin = ORIGINS.get(source)
    years = sorted({str(vintage.year) for vintage in vintages if vintage})
    if not (origin and origin.revises_all and years and text == origin.citation):
        return text
    work, _, address = text.rpartition(". ")
    return f"{work} {' and '.join(years)}. {address}"


@dataclass(frozen=True)
class Credits:
    """The populations of a warehouse, what each rests on, and the files that they were read from."""

    _populations: pl.DataFrame
    _members: pl.DataFrame
    _loans: pl.DataFrame
    _files: pl.DataFrame
    _sources: pl.DataFrame
    #: The sources of the user's own tables.
    own: list[str]
    #: The version of fertility that computed the tables, and the warehouse's last run.
    version: str
    run_id: int

    @property
    def made_by(self) -> str:
        return f"Made by fertility {self.version} in run {self.run_id}."

    @classmethod
    def of(cls, connection: Connection, *, with_unused: bool = False) -> "Credits":
        """`with_unused` counts the revisions that stay in raw while another is in use."""
        # A file's folder is the user's own business. Each place rests on all deliveries of a register, and on the
        # geography, so those have no country.
        files = rf"""
            SELECT DISTINCT * EXCLUDE (path, sha256), regexp_extract(path, '[^/\\]*$') AS file, sha256 FROM (
                SELECT source, if(is_delivery, NULL, country) AS country, if(is_delivery, '{RECORDS}', item) AS item,
                    vintage, path, sha256
                FROM (
                    SELECT *, {IS_DELIVERY} AS is_delivery
                    FROM {"meta.dataset" if with_unused else datasets_in_use(connection)}
                )
                LEFT JOIN (SELECT file_id, path, sha256 FROM meta.file) USING (file_id)
                UNION ALL
                SELECT source, NULL, 'geography', NULL, path, sha256
                FROM (SELECT DISTINCT source FROM core.geography), meta.project_file
                WHERE kind = 'project' AND NOT ends_with(lower(path), '.toml')
            )
        """
        return cls(
            frame(connection, "SELECT source, country, iso3 FROM core.country"),
            frame(connection, "SELECT source, country, member FROM core.membership"),
            loans(connection),
            frame(connection, files),
            frame(connection, _SOURCES, own=OWN.citation),
            frame(connection, "FROM core.source WHERE citation = $own", own=OWN.citation)["source"].to_list(),
            *connection.execute(
                "SELECT package_version, (SELECT max(run_id) FROM meta.run) FROM meta.format"
            ).fetchall()[0],
        )

    def behind(self, rows: pl.DataFrame, *, or_any: bool = False) -> set[tuple[str, str]]:
        """The populations behind a table's rows, with the members of groups and the lenders.

        The columns `source` and `…_source` say which. With `or_any`, rows that name none may rest on any source.
        """
        texts = rows.select(pl.col(pl.String))
        columns = [name for name in texts.columns if name.lower() == "source"] or [
            name for name in texts.columns if name.lower().endswith("_source")
        ]
        named = [self._named(texts, column) for column in columns]
        own = pl.concat([self._populations.clear(), *named])
        if own.is_empty() and or_any and not rows.is_empty():
            own = self._named(texts, None)
        members = self._members.join(own, on=_PLACE, how="semi").select("source", country="member")
        own = pl.concat([own.select(_PLACE), members])
        lent = self._loans.join(own, on=_PLACE, how="semi").select("lender", "lender_country")
        return {*own.rows(), *lent.rows()}

    def _named(self, rows: pl.DataFrame, source: str | None) -> pl.DataFrame:
        """The populations that the rows name. Where they name no known place, a statistic rests on all its source."""
        key = {"source": pl.col(source)} if source else {}
        for place in ("country", "iso3"):
            if place in rows and rows[place].drop_nulls().unique().is_in(self._populations[place].implode()).any():
                key[place] = pl.col(place)
                break
        return (
            self._populations.join(rows.select(**key).unique(), on=list(key), how="semi") if key else self._populations
        )

    def files(self, populations: Iterable[tuple[str, str]]) -> pl.DataFrame:
        wanted = pl.DataFrame(list(populations), dict.fromkeys(_PLACE, pl.String), orient="row")
        # A place with no file of its own is a sum of others, or on other boundaries than its source's files.
        summed = wanted.join(self._files, on=_PLACE, how="anti").join(self._members, on=_PLACE, how="anti")
        files = [
            self._files.join(wanted, on=_PLACE, how="semi"),
            self._files.join(summed, on="source", how="semi"),
            self._files.filter(pl.col("country").is_null()).join(wanted, on="source", how="semi"),
        ]
        return pl.concat(files).drop("country").unique().sort(pl.all())

    def sources(self, files: pl.DataFrame) -> pl.DataFrame:
        """The citation, the licence, and the newest and oldest vintage of each source among these files."""
        vintage = pl.col("vintage")
        dates = files.group_by("source").agg(vintage.max(), oldest_vintage=vintage.min(), vintages=vintage.unique())
        described = self._sources.join(dates, on="source").sort("source")
        citations = [citation(*row) for row in described.select("source", "citation", "vintages").rows()]
        return described.drop("vintages").with_columns(
            citation=pl.Series(citations, dtype=pl.String),
            fertility_version=pl.lit(self.version, pl.String),
            run_id=self.run_id,
        )
