"""Finding a new name for something of the user's, and telling them of it."""

from fertility.warehouse.connection import Connection


def name_taken(connection: Connection, message: str) -> None:
    """The warning belongs to the next run, which is the first to store the new name."""
    connection.execute(
        "INSERT INTO meta.finding BY NAME SELECT max(run_id) + 1 AS run_id, 'name_taken' AS kind, "
        "'warning' AS severity, 'load' AS about, ? AS message FROM meta.run",
        [message],
    )


def free_name(name: str, taken: set[str]) -> str:
    """`taken` is in lower case."""
    while name.lower() in taken:
        name += "_own"
    return name
