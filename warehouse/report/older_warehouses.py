"""Reading a warehouse that an earlier release wrote, and that has not been refreshed since."""

from fertility.schemas.catalog import stored_columns, tables
from fertility.warehouse.connection import Connection, identifier


def fill_in(connection: Connection) -> None:
    """Make the connection see today's tables. One that the file lacks is empty, and a column that it lacks is NULL."""
    ((file,),) = connection.execute("SELECT current_database()").fetchall()
    # The dictionary lists our tables only, so a user's own table of a new name is not taken for ours.
    held = set(connection.execute("SELECT table_name, column_name FROM meta.dictionary").fetchall())
    connection.execute("USE memory")
    for name, table in tables().items():
        if name.startswith("raw."):
            continue
        columns = ", ".join(
            identifier(column) if (name, column) in held else f"NULL::{declared.type} AS {identifier(column)}"
            for column, declared in stored_columns(table).items()
        )
        rows = f"FROM {identifier(file)}.{name}" if (name, None) in held else "WHERE false"
        connection.execute(f"CREATE SCHEMA IF NOT EXISTS {name.partition('.')[0]}")
        connection.execute(f"CREATE VIEW {name} AS SELECT {columns} {rows}")
