"""One HTML page of charts that needs no network: its figures, its map and its script are packed inside it."""

from collections.abc import Sequence
from pathlib import Path

from fertility.schemas.errors import FertilityError, UsageError
from fertility.warehouse import places
from fertility.warehouse.confidential import keep_in
from fertility.warehouse.connection import connect
from fertility.warehouse.extract import check_is_path
from fertility.warehouse.location import Location, PathLike
from fertility.warehouse.replacing import replacing
from fertility.warehouse.report import page


def write_report(db: PathLike | None, output: PathLike, only: Sequence[str] = ()) -> list[str]:
    """Write the page, of `only` the places with these names or codes. Returns what the user should know about it."""
    check_is_path(output, "Name a file that ends in .html.")
    output = Path(output)
    with connect(db) as connection:
        if output.suffix == ".duckdb" or (output.exists() and output.samefile(Location.of(db).file)):
            raise UsageError(f"{output} is the name of a warehouse. Give the page one that ends in .html.")
        keep_in(connection)
        text, notes = page.rendered(connection, places.named(connection, only))
    try:
        with replacing(output) as draft:
            draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise FertilityError(f"Cannot write {output}: {error.strerror}. Name another file with -o.") from None
    return notes
