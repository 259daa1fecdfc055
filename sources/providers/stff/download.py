"""Downloading HFD's monthly series, which needs no account."""

from pathlib import Path

from fertility.sources.download.staging import Staging
from fertility.sources.download.tables import verify
from fertility.sources.download.transfer import Connection
from fertility.sources.providers import stff

_NAME = "stff.csv"


def fetch(connection: Connection, staging: Staging) -> list[Path]:
    def attempt() -> None:
        target = staging.path(_NAME)
        connection.save(f"/File/GetDocumentFree/STFF/{_NAME}", _NAME, target)
        verify(_NAME, target.read_bytes(), stff.grids)

    connection.retrying(attempt)
    return staging.publish()
