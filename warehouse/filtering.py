"""The rows of a table that belong to the chosen countries, sources and years."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import duckdb
import polars as pl

from fertility.schemas.errors import FertilityError
from fertility.warehouse import places, selection
from fertility.warehouse.confidential import Guard
from fertility.warehouse.connection import Connection, frame, identifier
from fertility.warehouse.contents import Held
from fertility.warehouse.years import named_years

_NUMBER = r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(\d+,\d+\)"
#: The types that a cell of a spreadsheet can hold, and those that Parquet takes from polars. Others are given as text.
_FLAT = rf"{_NUMBER}|VARCHAR|BOOLEAN|DATE|TIMESTAMP"
_NESTED = rf"{_FLAT}|BLOB|TIME.*|.*\]|STRUCT.*"


@dataclass(frozen=True)
class Filter:
    """An empty list, or no years, chooses all."""

    #: The ISO codes of the chosen places, and their codes in every source.
    countries: list[str]
    #: The countries' names, which a user's table may hold in place of codes.
    names: list[str]
    #: As `source:code`, other places with one of these codes: the UN's 840 is the USA, and Denmark's is Rebild.
    other_places: list[str]
    sources: list[str]
    years: tuple[int, int] | None

    @classmethod
    def of(
        cls, connection: Connection, countries: Sequence[str], sources: Sequence[str], years: str | None
    ) -> "Filter":
        named = places.named(connection, countries)
        chosen = {population for place in named for population in place.populations}
        codes = sorted({code for _, code in chosen} | {place.iso3 for place in named if place.iso3})
        names = [name for place in named for name in (place.name, *place.spellings)]
        alike = connection.execute(
            "SELECT source, country FROM core.country WHERE country IN (SELECT unnest(?::TEXT[]))", [codes + names]
        ).fetchall()
        return cls(
            codes,
            names,
            [f"{source}:{code}" for source, code in alike if (source, code) not in chosen],
            selection.named_sources(connection, sources),
            named_years(years) if years else None,
        )


def chosen_rows(
    connection: Connection, guard: Guard, table: Held, only: Filter, *, flat: bool
) -> tuple[pl.DataFrame, list[str]]:
    """The rows that may leave, and the filters that the table has no column for. Ours are in the order of their key."""
    try:
        types = {name: type for name, type, *_ in connection.execute(f"DESCRIBE {table.sql}").fetchall()}
        conditions, notes = _conditions({name.lower(): type for name, type in types.items()}, only, table.is_ours)
        columns = ", ".join(
            identifier(name) + ("" if re.fullmatch(_FLAT if flat else _NESTED, type) else f"::TEXT {identifier(name)}")
            for name, type in types.items()
        )
        key = ", ".join(identifier(column["column_name"]) for column in table.columns if column["is_key"])
        order = f"ORDER BY {key or 'ALL'}" if table.is_ours else ""
        query = f"SELECT {columns} FROM ({guard.rows(table)}) WHERE {' AND '.join(conditions) or 'true'} {order}"
        rows = frame(connection, query, **asdict(only))
    except (duckdb.Error, pl.exceptions.PolarsError) as error:
        if table.is_ours:
            raise
        raise FertilityError(f"{table.name} cannot be read: {str(error).splitlines()[0]}") from None
    if only.years and {"year", "cohort"} <= set(rows.columns) and rows["year"].has_nulls():
        notes.append("all cohorts")
    if guard.narrows(table):
        notes.append("without confidential figures")
    return rows, notes


def _conditions(types: dict[str, str], only: Filter, is_ours: bool) -> tuple[list[str], list[str]]:
    conditions, notes = [], []
    keys = [name for name in ("country", "iso3") if name in types]
    if only.countries and keys and is_ours:
        conditions.append(f"{keys[0]} IN (SELECT unnest($countries))")
    elif only.countries and keys:
        spellings = "SELECT unnest($countries) UNION SELECT unnest($names)"
        conditions.append("(" + " OR ".join(f"{name}::TEXT IN ({spellings})" for name in keys) + ")")
    elif only.countries:
        notes.append("all countries")
    if only.other_places and {"source", "country"} <= set(types):
        conditions.append("concat(source, ':', country) NOT IN (SELECT unnest($other_places))")
    if only.sources and "source" in types:
        conditions.append("source::TEXT IN (SELECT unnest($sources))")
    elif only.sources:
        notes.append("all sources")
    if only.years and re.fullmatch(_NUMBER, types.get("year", "")):
        in_range = "year BETWEEN {} AND {}".format(*only.years)
        conditions.append(f"coalesce({in_range}, true)" if "cohort" in types else in_range)  # a cohort has no year
    elif only.years:
        notes.append("all cohorts" if "cohort" in types else "all years")
    return conditions, notes
