"""Reading a downloaded table, so that a file that no refresh could use never replaces one that it can."""

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources import providers
from fertility.sources.download.sites import changed, outage
from fertility.sources.reading import File, Reading


def verify(name: str, content: bytes, source: str) -> None:
    """Raise unless the bytes are a whole table of this source."""
    file = File(name, name, content)
    if file.blank_error():
        raise outage(f"the site sent nothing, or a web page, for {name}")
    if not content.endswith((b"\n", b"\r")):
        raise outage(f"{name} arrived cut off")
    try:
        reading = providers.parse(file)
    except DataError as error:
        raise changed(f"{name} is whole, but its table cannot be read ({str(error).rstrip('.')})") from None
    if not isinstance(reading, Reading) or source not in reading.frames[raw.Places]["source"]:
        raise changed(f"{name} is not the table that fertility asked for")
