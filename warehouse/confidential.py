"""What may leave a warehouse that holds a confidential source.

Exports, the report and the findings of a run all read through this module. It fails closed: a table that it does not
know to be harmless loses every row that names such a source, and stays in altogether if its rows name no source.
"""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass

from fertility.schemas.catalog import tables
from fertility.schemas.registers import IS_DELIVERY, RECORDS
from fertility.schemas.survey import TALLIES
from fertility.warehouse.connection import Connection, identifier, literal, records
from fertility.warehouse.contents import Held, held_tables
from fertility.warehouse.source_list import is_confidential

#: These describe places, files and runs, and hold no figure. Neither do the tables of settings.
_WITHOUT_FIGURES = {
    *("core.source", "core.country", "core.alias", "core.membership", "core.subgroup", "core.release"),
    *("core.item_pair", "meta.format", "meta.run", "meta.forgotten", "meta.lineage", "meta.dictionary"),
}
#: Of a confidential source, these lose only what a number of births could be guessed from: their sizes, and the places
#: that have a birth in each delivery of a register.
_BLANKED = {
    "meta.file": {"rows": "NULL", "bytes": "NULL"},
    "meta.dataset": {
        "rows": "NULL",
        "item": f"if({IS_DELIVERY}, '{RECORDS}', item)",
        "country": f"if({IS_DELIVERY}, NULL, country)",
    },
}
#: The kinds of finding that are about a file, a run or a name, and quote no figure.
_PLAIN_KINDS = (
    *("download", "download_failed", "file_vanished", "forgotten", "index_dropped", "missing_part", "name_taken"),
    *("no_files", "running_year", "split_by_shares", "unknown_column", "unknown_place", "unknown_priority"),
    *("unknown_scenario_place", "unused_column", "unused_geography", "unused_sheet"),
)
#: These count a file's records or quote a value at fault. Whoever runs the refresh needs them, and nobody else.
_LOGGED_KINDS = ("bad_file", "bad_records", "not_read_again", "records_counted", "records_replaced")
#: The records in the file of one place among several are that place's births.
_COUNTS_A_PLACE = """
    kind = 'records_counted' AND file_id IN (
        SELECT file_id FROM meta.dataset WHERE raw_table = 'raw.record_counts'
            AND source IN (SELECT source FROM core.country GROUP BY source HAVING count(*) > 1)
        GROUP BY file_id HAVING count(DISTINCT country) = 1
    ) IS TRUE
"""
_KEPT_IN = "The details may hold confidential figures, so they are only in the warehouse's table meta.finding."


def confidential_sources(connection: Connection) -> list[str]:
    """Those of today, and those that are gone, since their old figures stay in the record of earlier runs."""
    held = {row["source"]: row.get("is_confidential") for row in records(connection, "FROM core.source")}
    files = connection.execute("SELECT DISTINCT source, options FROM meta.file WHERE source IS NOT NULL").fetchall()
    fed = {name for names, options in files if is_confidential(options) for name in (names, *names.split(", "))}
    return sorted(name for name in fed | held.keys() if held.get(name, True))


def _listed(names: Iterable[str]) -> str:
    return f"[{', '.join(map(literal, names))}]::VARCHAR[]"


def _is_among(column: str, names: Iterable[str]) -> str:
    return f"coalesce(list_contains({_listed(names)}, {identifier(column)}::VARCHAR), false)"


def _findings(table: str, sources: list[str], is_needed: str = "false") -> str:
    """A finding about no one source may be about any, and one that compares sources names the other."""
    names_one = " OR ".join(f"contains(message, {literal(name)})" for name in sources)
    is_plain = f"""
        {_is_among("kind", _PLAIN_KINDS)} OR ({is_needed})
        OR (source IS NOT NULL AND NOT {_is_among("source", sources)} AND NOT (about <> 'data' AND ({names_one})))
    """
    details = ("country", "iso3", "measure"), ("first_year", "last_year", "n")
    blanks = [f"NULL::{type} AS {name}" for type, names in zip(("TEXT", "INT"), details, strict=True) for name in names]
    return f"""
        FROM {table} WHERE {is_plain}
        UNION ALL
        SELECT DISTINCT * REPLACE ({", ".join(blanks)}, {literal(_KEPT_IN)} AS message)
        FROM {table} WHERE NOT ({is_plain})
    """


def safe_findings(connection: Connection) -> str:
    """SQL to read in place of meta.finding, for whatever goes to a log, an artifact or an alert."""
    sources = confidential_sources(connection)
    is_needed = f"{_is_among('kind', _LOGGED_KINDS)} AND NOT ({_COUNTS_A_PLACE})"
    return f"({_findings('meta.finding', sources, is_needed)})" if sources else "meta.finding"


def is_public(name: str) -> bool:
    """Whether a table of ours may leave whole, whatever the warehouse holds."""
    declared = tables().get(name)
    return declared is not None and (name.startswith("publication.") or declared.is_setting or name in _WITHOUT_FIGURES)


def may_quote(connection: Connection, inputs: Iterable[str]) -> bool:
    """Whether a message may quote the rows of a query, such as a project's test, that reads these tables."""
    private = {name for name in inputs if not is_public(name)}
    return private.isdisjoint(TALLIES) and not (private and confidential_sources(connection))


@dataclass(frozen=True)
class Guard:
    """Which rows of each table may leave the warehouse."""

    #: The confidential sources: those to keep in, and those that an unprotected export lets out.
    sources: list[str]
    lifted: list[str]
    _database: str
    #: The tables that each model reads.
    _inputs: Mapping[str, Set[str]]

    @classmethod
    def of(cls, connection: Connection, *, unprotected: bool = False) -> "Guard":
        ((database,),) = connection.execute("SELECT current_database()").fetchall()
        reads = connection.execute(
            """
            SELECT table_name, coalesce(list(input_name) FILTER (input_name IS NOT NULL), [])
            FROM meta.dictionary LEFT JOIN meta.lineage USING (table_name) WHERE column_name IS NULL GROUP BY ALL
            """
        ).fetchall()
        models = {name: set(inputs) for name, inputs in reads if name not in tables()}
        sources = confidential_sources(connection)
        return cls([] if unprotected else sources, sources if unprotected else [], database, models)

    def origins(self, name: str) -> set[str]:
        """The tables that a model rests on, with other models followed. Any other table rests on itself."""
        return (
            {origin for one in self._inputs[name] for origin in self.origins(one)} if name in self._inputs else {name}
        )

    def refusal(self, table: Held) -> str | None:
        """Why no row of a table may leave."""
        origins = self.origins(table.name)
        if table.name in TALLIES:
            return "It holds a survey's sums by cluster, which can count a single woman."
        if not origins.isdisjoint(TALLIES):
            return "It reads a survey's sums by cluster, which can count a single woman."
        if not self.sources or all(map(is_public, origins)) or (table.is_ours and _source_columns(table)):
            return None
        return (
            f"It may hold figures of the confidential source {', '.join(self.sources)}, which leave only through the "
            "schema publication, or a model that reads nothing else."
        )

    def narrows(self, table: Held) -> bool:
        """Whether a table that may leave does so without some of its rows or values."""
        return bool(self.sources) and table.is_ours and not is_public(table.name)

    def rows(self, table: Held) -> str:
        """The SELECT of what may leave."""
        stored = f"{identifier(self._database)}.{table.sql}"
        if self.refusal(table):
            return f"FROM {stored} WHERE false"
        if not self.narrows(table):
            return f"FROM {stored}"
        if table.name == "meta.finding":
            return _findings(stored, self.sources)
        if blanked := _BLANKED.get(table.name):
            is_fed = f"source IS NULL OR list_has_any({_listed(self.sources)}, [source] || string_split(source, ', '))"
            values = ", ".join(f"if({is_fed}, {value}, {name}) AS {name}" for name, value in blanked.items())
            return f"SELECT DISTINCT * REPLACE ({values}) FROM {stored}"
        named = " OR ".join(_is_among(column, self.sources) for column in _source_columns(table))
        return f"FROM {stored} WHERE NOT ({named})"


def _source_columns(table: Held) -> list[str]:
    texts = (column["column_name"] for column in table.columns if column["type"] == "VARCHAR")
    return [name for name in texts if name == "source" or name.endswith("_source")]


def keep_in(connection: Connection) -> list[str]:
    """From now on, let the connection see only what may leave. Returns the confidential sources."""
    guard = Guard.of(connection)
    if guard.sources:
        ours = [table for table in held_tables(connection) if table.is_ours]
        connection.execute("""ATTACH ':memory:' AS "what may leave"; USE "what may leave" """)
        for table in ours:
            connection.execute(f"CREATE SCHEMA IF NOT EXISTS {table.schema}")
            connection.execute(f"CREATE VIEW {table.sql} AS {guard.rows(table)}")
    return guard.sources
