"""Downloading the World Bank's indicators, each as the zip that also holds its date and the countries' regions."""

import re
import zipfile
from functools import partial
from pathlib import Path

from fertility.schemas.errors import DataError
from fertility.sources.download.failures import changed, outage, unreadable
from fertility.sources.download.staging import Staging, starts_as_zip, whole_members
from fertility.sources.download.transfer import Connection, Refused
from fertility.sources.providers import world_bank
from fertility.sources.providers.world_bank.indicators import DOWNLOADED
from fertility.sources.reading import File, Options, Reading

_MOST_MEMBER_BYTES = 64 << 20
#: The API's own error, in JSON or XML, which comes with status 200. 120 is an invalid value, 175 a withdrawn indicator.
_UNKNOWN_INDICATOR = re.compile(rb"""message\W+id\W+(120|175)\b""")


def fetch(connection: Connection, staging: Staging) -> list[Path]:
    unknown = [code for code in DOWNLOADED if not connection.retrying(partial(_indicator, connection, staging, code))]
    if len(unknown) == len(DOWNLOADED):
        raise changed("the API knows none of the indicators that fertility asks for")
    # One withdrawn indicator must not keep all the others from ever being fetched again.
    saved = staging.publish()
    if unknown:
        raise changed(
            f"the API no longer knows {', '.join(unknown)}. The other {len(saved)} indicators were saved, "
            "and any earlier file of the missing ones is kept",
            saved,
        )
    return saved


def _indicator(connection: Connection, staging: Staging, code: str) -> bool:
    """Whether the API has the indicator, which is then staged."""
    name = f"API_{code}.zip"
    target = staging.path(name)
    try:
        connection.save(f"/v2/country/all/indicator/{code}?source=2&downloadformat=csv", name, target)
    except Refused as refusal:
        if refusal.status in (400, 403):  # which this API sends when it is down
            raise outage(f"the request for {name} got status {refusal.status}") from None
        raise
    if starts_as_zip(target):
        _verify(target, name, code)
        return True
    with target.open("rb") as stream:
        start = stream.read(4096)
    target.unlink()
    if _UNKNOWN_INDICATOR.search(start):
        return False
    raise outage(f"the API sent something other than a zip for {code}")


def _verify(path: Path, name: str, code: str) -> None:
    """Read the data, so that a file that no refresh could use never replaces one that it can."""
    members = whole_members(path, name)
    with zipfile.ZipFile(path) as archive:
        for base, member in members.items():
            if base.startswith("Metadata") or archive.getinfo(member).file_size > _MOST_MEMBER_BYTES:
                continue
            try:
                reading = world_bank.read(File(base, base, archive.read(member)), Options())
            except DataError as error:
                raise unreadable(name, error) from None
            if isinstance(reading, Reading) and reading.item == code:
                return
    raise changed(f"{name} holds no table of {code}")
