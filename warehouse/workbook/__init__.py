"""The publication as a workbook that is fit to print. It reads no figure but those of the schema `publication`."""

from pathlib import Path

from fertility.schemas.errors import FertilityError
from fertility.warehouse import history
from fertility.warehouse.confidential import keep_in
from fertility.warehouse.connection import connect
from fertility.warehouse.location import Location
from fertility.warehouse.replacing import replacing
from fertility.warehouse.workbook import front, layout, revisions, tables
from fertility.warehouse.workbook.edition import Edition, Published


def write_workbook(location: Location, file: Path) -> None:
    with connect(location.file) as connection:
        keep_in(connection)
        edition = Edition.of(connection)
    sheets = tables.sheets(edition.tables)
    if edition.since:
        with connect(history.earlier(location, edition.since)) as snapshot:
            sheets.append(revisions.sheet(Published.of(snapshot, edition.source), edition.tables, edition.since))
    try:
        with replacing(file) as draft:
            layout.write(draft, edition, front.cover(edition), [front.contents(sheets), front.notes(edition), *sheets])
    except OSError as error:
        raise FertilityError(f"Cannot write {file}: {error.strerror or error}.") from None
