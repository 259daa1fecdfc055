"""The nodes of `[publication]`: what to hide, the published tables, and the audit that can stop the swap."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import polars as pl

from fertility.flows.build.build import Build
from fertility.flows.build.nodes import Node
from fertility.schemas import frames, publication
from fertility.schemas.errors import FertilityError
from fertility.schemas.table import Table
from fertility.transforms.publication import audit, protection, tables
from fertility.transforms.publication.cells import ROW, Cells, age_groups, cells, tree
from fertility.transforms.publication.shares import formers
from fertility.warehouse import history
from fertility.warehouse.connection import Connection, connect, frame
from fertility.warehouse.draft import OLD
from fertility.warehouse.filtering import Filter
from fertility.warehouse.selection import named_sources

_INPUTS = (
    *("core.publication_options", "core.source", "core.country", "core.subgroup", "core.membership", "core.births"),
    *("period.summary", "period.asfr", "period.by_order", "period.monthly", "core.geography"),
)
_YEARS = """
    SELECT country, year, name, summary.births, summary.tfr, summary.tfr_low, summary.tfr_high,
        summary.mean_age, summary.mean_age_low, summary.mean_age_high, gfr_per_1000, cbr_per_1000,
        first.mean_age AS mean_age_first_birth, first.mean_age_low AS mean_age_first_birth_low,
        first.mean_age_high AS mean_age_first_birth_high, first.births AS first_births, summary.is_provisional,
        summary.is_estimated
    FROM {file}period.summary AS summary
    JOIN {file}core.country USING (source, country)
    LEFT JOIN (FROM {file}period.by_order WHERE birth_order = 1) AS first USING (source, country, year)
    WHERE source = $source
"""
_SUCCESSORS = "SELECT country, list(becomes) FROM core.geography WHERE source = ? AND becomes IS NOT NULL GROUP BY ALL"
_BY_AGE = "country, year, age, age_width, is_open, births"


def read_cells(connection: Connection, source: str, file: str = "") -> Cells:
    """The true figures behind a source's publication. `file` is an attached warehouse's name, with its dot."""

    def rows(table: str, columns: str = "*") -> pl.DataFrame:
        return frame(connection, f"SELECT {columns} FROM {file}{table} WHERE source = $source", source=source)

    ages = age_groups(rows("core.births", _BY_AGE), rows("period.asfr", f"{_BY_AGE}, exposure, asfr, basis"))
    parents = tree(rows("core.country"), rows("core.subgroup"), rows("core.membership"))
    former = pl.col("country").replace_strict(formers(rows("core.geography")), default=None, return_dtype=pl.String)
    years = frame(connection, _YEARS.format(file=file), source=source)
    return cells(years.with_columns(former=pl.when("is_estimated").then(former)), ages, parents)


def _earlier(connection: Connection, source: str, file: str = "") -> Iterator[protection.Published]:
    """A warehouse's edition, if it has one, and what that hides."""
    summary, by_age, hidden = (
        frame(connection, f"FROM {file}{table} WHERE source = $source", source=source)
        for table in ("publication.summary", "publication.by_age", "core.hidden_cell")
    )
    if not summary.is_empty():
        yield audit.Edition(read_cells(connection, source, file), summary, by_age), hidden


def exact_ranges(connection: Connection, only: Filter) -> pl.DataFrame:
    """The audit of a warehouse's published tables, carried to the end for the chosen places and years."""
    first, last = only.years or (0, 9999)
    summary, by_age = (
        frame(connection, f"FROM publication.{name} WHERE year BETWEEN {first} AND {last}")
        for name in ("summary", "by_age")
    )
    if summary.is_empty():
        raise FertilityError("Nothing is published for these years. [publication] in fertility.toml names a source.")
    is_chosen = pl.col("country").is_in(only.countries) | (not only.countries)
    return audit.ranges(read_cells(connection, summary["source"][0]), summary, by_age, is_chosen).filter(is_chosen)


@dataclass
class _Edition:
    """The tables of one run's publication, each computed once."""

    build: Build
    options: dict[str, Any]

    @cached_property
    def source(self) -> str:
        with self.build.draft.cursor() as cursor:
            try:
                return named_sources(cursor, [self.options["source"]])[0]
            except FertilityError as error:
                if self.build.change.command != "refresh":  # the source is being forgotten
                    return self.options["source"]
                raise FertilityError(f"[publication] names a source that is not loaded. {error}") from None

    @cached_property
    def cells(self) -> Cells:
        with self.build.draft.cursor() as cursor:
            return read_cells(cursor, self.source)

    def _earlier_editions(self) -> Iterator[protection.Published]:
        """The warehouse as it is now, which its last outputs showed, and the edition `since`."""
        if self.build.state.exists:
            with self.build.draft.cursor() as cursor:
                yield from _earlier(cursor, self.source, f"{OLD}.")
        if since := self.options["since"]:
            if since not in history.snapshot_names(self.build.location):
                raise FertilityError(
                    f"[publication] has since = {since!r}, but there is no snapshot of that name. Leave `since` out "
                    "for a first edition, and keep each edition with `fertility snapshot NAME`."
                )
            with connect(self.build.location.snapshot(since)) as snapshot:
                yield from _earlier(snapshot, self.source)

    @cached_property
    def protected(self) -> protection.Protected:
        with self.build.draft.cursor() as cursor:
            becomes = cursor.execute(_SUCCESSORS, [self.source]).fetchall()
        return protection.protected(self.cells, self.options["min_count"], [*self._earlier_editions()], dict(becomes))

    @property
    def by_age(self) -> pl.DataFrame:
        return self.protected.edition.by_age

    @property
    def summary(self) -> pl.DataFrame:
        return self.protected.edition.summary

    def printed(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(self.cells.years.filter("is_rest"), on=ROW, how="anti", maintain_order="left")

    @cached_property
    def monthly(self) -> pl.DataFrame:
        with self.build.draft.cursor() as cursor:
            months = frame(cursor, "FROM period.monthly WHERE source = $source", source=self.source)
        return tables.monthly(
            frames.typed(publication.Monthly, months).cast({"country": pl.String}),
            self.summary,
            self.options["min_count"],
        )

    def audited(self) -> pl.DataFrame:
        """The message names no place, since it goes to logs and alerts."""
        min_count = self.options["min_count"]
        ranges = audit.ranges(self.cells, self.summary, self.by_age)
        faults = (
            audit.shown_small_counts(self.cells, self.summary, self.by_age, min_count),
            audit.telling_months(self.cells, self.summary, self.monthly, min_count),
            ranges.filter(pl.col("least") == pl.col("greatest")),
            self.protected.exposed_by_editions,
        )
        if years := [year for rows in faults for year in rows["year"]]:
            raise FertilityError(
                f"The audit of the publication failed: {len(years):,} confidential counts of "
                f"{', '.join(map(str, sorted(set(years))))} could be read or worked out. Please report this fault."
            )
        return ranges


_TABLES: dict[type[Table], Callable[[_Edition], pl.DataFrame]] = {
    publication.HiddenCell: lambda edition: edition.protected.hidden,
    publication.ByAge: lambda edition: edition.printed(edition.by_age),
    publication.Summary: lambda edition: edition.printed(edition.summary),
    publication.Monthly: lambda edition: edition.monthly,
    publication.Audit: _Edition.audited,
}


def publication_nodes() -> Iterator[Node]:
    """The nodes of one run. Each follows the one before it, whose results it shares."""
    editions: list[_Edition] = []

    def compute(table: type[Table], build: Build) -> pl.DataFrame:
        options = build.scope.settings[publication.Options]
        if options.is_empty():
            return frames.empty(table)
        if not editions:
            editions.append(_Edition(build, options.row(0, named=True)))
        rows = _TABLES[table](editions[0])
        return frames.conform(table, rows.with_columns(source=frames.label(editions[0].source)))

    inputs = _INPUTS
    for table in _TABLES:
        yield Node(table.full_name, inputs, table, "warehouse", __name__, partial(compute, table))
        inputs = (*_INPUTS, table.full_name)
