"""Parsing a downloaded table, so that a broken file never replaces a sound one."""

from collections.abc import Callable

from fertility.schemas.errors import DataError
from fertility.sources.download.failures import changed, outage, unreadable
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File


def verify(name: str, content: bytes, parser: Callable[[File, Mapping], object]) -> None:
    """Raise unless the bytes are a whole table of this parser's format."""
    file = File(name, name, content)
    if file.blank_error():
        raise outage(f"the site sent nothing, or a web page, for {name}")
    if not content.endswith((b"\n", b"\r")):
        raise outage(f"{name} arrived cut off")
    try:
        tables = parser(file, Mapping())
    except DataError as error:
        raise unreadable(name, error) from None
    if not isinstance(tables, list):
        raise changed(f"{name} is not the table that fertility asked for")
