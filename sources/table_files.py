"""Reading a file of tables."""

from fertility.sources.reading import File, Options, Reading
from fertility.sources.tables import engine, raw_rows
from fertility.sources.tables.long import LongTable


def read_tables(file: File, tables: list[LongTable], options: Options) -> Reading:
    """The rows of the tables that a provider's own parser found in a file."""
    return raw_rows.reading([engine.interpreted(table, options) for table in tables], options, [])
