"""Downloading HFD's whole release."""

from pathlib import Path

from fertility.sources.download.staging import Staging
from fertility.sources.download.transfer import Connection
from fertility.sources.providers.human_databases.download import fetch_release


def fetch(connection: Connection, staging: Staging) -> list[Path]:
    return fetch_release(connection, staging, "HFD.zip", lambda: "/File/Download/Files/zip/HFD.zip", "birthsRR.txt")
