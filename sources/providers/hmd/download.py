"""Downloading HMD's whole release."""

import re
from pathlib import Path
from urllib.parse import unquote

from fertility.sources.download.failures import changed
from fertility.sources.download.staging import Staging
from fertility.sources.download.transfer import Connection
from fertility.sources.providers.human_databases.download import LoggedOut, fetch_release, form_fields

_LISTING = "/Data/ZippedDataFiles"


def fetch(connection: Connection, staging: Staging) -> list[Path]:
    return fetch_release(connection, staging, "hmd_statistics.zip", lambda: _newest(connection), "Births.txt")


def _newest(connection: Connection) -> str:
    listing = connection.page(_LISTING)
    # The dated zips are listed as previous versions, so an undated one is the current release.
    if current := re.search(r"/File/[\w./]+/hmd_statistics\.zip", unquote(listing).replace("\\", "/")):
        return current[0]
    if dates := re.findall(r"hmd_statistics_([0-9]{8})", listing):
        return f"/File/Download/hmd.v6/zip/all_hmd/hmd_statistics_{max(dates)}.zip"
    if "Password" in form_fields(listing):
        raise LoggedOut
    raise changed(f"{_LISTING} has no link to hmd_statistics.zip, with or without a date")
