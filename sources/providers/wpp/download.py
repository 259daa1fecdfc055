"""Downloading the UN's World Population Prospects: its CSV files, found in its catalogue or at their known paths."""

import gzip
import json
import re
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from urllib.parse import quote, unquote

from fertility.sources.download.failures import DownloadError, changed, outage
from fertility.sources.download.staging import MOST_UNPACKED_BYTES, Staging, starts_as_zip, whole_members
from fertility.sources.download.transfer import Connection, Refused
from fertility.sources.providers.wpp.revisions import REVISIONS

_CATALOGUE = "/wpp/assets/downloads.json"
_FOLDER = "assets/Excel Files/1_Indicator (Standard)"
_YEAR = max(REVISIONS)
_FIRST_PROJECTED = REVISIONS[_YEAR].first_projected
#: Each file, and a column that it must have. Its rates in five-year groups cover more ages than those in single years.
_TABLES = {
    f"WPP{_YEAR}_Demographic_Indicators_Medium.csv.gz": b"TFR",
    f"WPP{_YEAR}_Fertility_by_Age5.csv.gz": b"ASFR",
    f"WPP{_YEAR}_PopulationByAge5GroupSex_Medium.csv.gz": b"PopFemale",
    f"WPP{_YEAR}_Life_Table_Abridged_Medium_1950-{_FIRST_PROJECTED - 1}.csv.gz": b"mx",
    f"WPP{_YEAR}_Life_Table_Abridged_Medium_{_FIRST_PROJECTED}-2100.csv.gz": b"mx",
}
_CORRECTIONS = f"WPP{_YEAR}_CSV_files_update.zip"


def fetch(connection: Connection, staging: Staging) -> list[Path]:
    listed = _catalogue(connection)
    newest = max((int(found[1]) for name in listed if (found := re.match(r"WPP(\d{4})_.*\.csv", name))), default=0)
    is_superseded = newest > _YEAR
    superseded = f"The UN has published WPP {newest}, which this version of fertility cannot read"

    def save(name: str, folder: str) -> bool:
        paths = dict.fromkeys(filter(None, (listed.get(name), f"{folder}/{name}")))
        return any(connection.retrying(partial(_save, connection, path, name, staging.path(name))) for path in paths)

    for name in _TABLES:
        if not save(name, f"{_FOLDER}/CSV_FILES"):
            if is_superseded:
                raise DownloadError(f"{name} is gone. {superseded}; upgrade it.")
            raise changed(f"{name} is neither where the UN's catalogue says nor at its known path")
    if not save(_CORRECTIONS, _FOLDER):
        if _CORRECTIONS in listed:
            raise changed(f"the UN's catalogue lists the corrections {_CORRECTIONS}, but the file is not there")
        connection.tell(f"The UN's site has no {_CORRECTIONS}, so no corrections were fetched.")
    if is_superseded:
        connection.tell(f"{superseded}, so WPP {_YEAR} was fetched.")
    return staging.publish()


def _catalogue(connection: Connection) -> dict[str, str]:
    """The path of each file, by its name. Empty if the catalogue cannot be had, since the known paths may still do."""
    try:
        paths = list(_paths(json.loads(connection.page(_CATALOGUE).lstrip("\ufeff"))))
    except (DownloadError, ValueError, RecursionError):
        return {}
    return {path.rpartition("/")[2]: path for path in reversed(paths)}


def _paths(entry: object) -> Iterator[str]:
    """Every `Path`, at whatever depth, from the site's folder of assets on."""
    if isinstance(entry, dict):
        if isinstance(path := entry.get("Path"), str) and (found := re.search("assets/.+", unquote(path))):
            yield found[0]
        entry = list(entry.values())
    if isinstance(entry, list):
        for inner in entry:
            yield from _paths(inner)


def _save(connection: Connection, path: str, name: str, target: Path) -> bool:
    """Whether the file is at this path, and is then staged. For a missing one the site may send its front page."""
    try:
        connection.save(f"/wpp/{quote(path, safe='/()', errors='replace')}", name, target)
    except Refused as refusal:
        if refusal.status in (404, 410):
            return False
        raise
    if target.stat().st_size < 2:
        raise outage(f"{name} arrived empty")
    if name == _CORRECTIONS:
        is_there = starts_as_zip(target) and bool(whole_members(target, name))
    else:
        header = re.split(rb"\W+", _header_of_whole(target, name))
        if (is_there := b"LocID" in header) and _TABLES[name] not in header:
            raise changed(f"{name} has no column {_TABLES[name].decode()}")
    if not is_there:
        target.unlink()
    return is_there


def _header_of_whole(path: Path, name: str) -> bytes:
    """The first line, once the checksum is right. A file that the server labels as compressed arrives unpacked."""
    with path.open("rb") as stream:
        if not (start := stream.readline(1 << 16)).startswith(b"\x1f\x8b"):
            return start
    try:
        with gzip.open(path) as stream:
            header = stream.readline(1 << 16)
            while stream.read(4 << 20):
                if stream.tell() > MOST_UNPACKED_BYTES:
                    raise changed(f"{name} unpacks to over {MOST_UNPACKED_BYTES >> 30} GB")
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise outage(f"{name} arrived damaged") from None
    return header
