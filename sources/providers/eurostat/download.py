"""Downloading Eurostat's datasets whole, as packed TSV from its SDMX API.

Its guide to the asynchronous API names three answers. A small or cached request gets the data. A larger one, or one
beyond fair use, gets the number of a queued job, to ask after until its data is ready. Above five million cells it
gets status 413.
"""

import gzip
import os
import re
import time
import zlib
from functools import partial
from pathlib import Path

from fertility.sources.download.failures import DownloadError, changed, outage
from fertility.sources.download.staging import Staging
from fertility.sources.download.tables import verify
from fertility.sources.download.transfer import Connection, Refused
from fertility.sources.providers import eurostat

#: Rates by age, births by age and order, and people on 1 January.
DATASETS = ("demo_frate", "demo_fordagec", "demo_pjan")
#: A queued job is asked after this often, with this many seconds between.
POLLS, POLL_SECONDS = 30, 10
#: The largest of the three has about 10 MB.
MOST_UNPACKED_BYTES = 256 << 20

_API = "/eurostat/api/dissemination"


def fetch(connection: Connection, staging: Staging) -> list[Path]:
    for code in DATASETS:  # one at a time, as Eurostat asks
        connection.retrying(partial(_dataset, connection, staging, code))
    return staging.publish()


def _dataset(connection: Connection, staging: Staging, code: str) -> None:
    # It is kept unpacked: a .gz may hold the time of its packing, and would then be a new file at each download.
    name = f"estat_{code}.tsv"
    target = staging.path(name)
    content = _reply(connection, f"{_API}/sdmx/2.1/data/{code}?format=TSV&compressed=true", code, target)
    if job := re.search(rb"queued>.*?\bid>\s*([\w-]+)\s*<", content[:4096], re.DOTALL):
        _wait_for(connection, job[1].decode(), code)
        content = _reply(connection, f"{_API}/1.0/async/data/{job[1].decode()}", code, target)
    if fault := re.search(rb"faultcode>\s*(\d+)", content[:4096]):
        raise _too_large(code) if fault[1] == b"413" else outage(f"the API sent its fault {int(fault[1])} for {code}")
    verify(name, content, eurostat.grids)
    with target.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _reply(connection: Connection, path: str, code: str, target: Path) -> bytes:
    try:
        connection.save(path, code, target)
    except Refused as refusal:
        raise _too_large(code) if refusal.status == 413 else refusal from None
    with target.open("rb") as stream:
        is_packed = stream.read(2) == b"\x1f\x8b"
    try:
        with gzip.open(target) if is_packed else target.open("rb") as stream:
            content = stream.read(MOST_UNPACKED_BYTES + 1)
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise outage(f"{code} arrived damaged") from None
    if len(content) > MOST_UNPACKED_BYTES:
        raise changed(f"{code} unpacks to over {MOST_UNPACKED_BYTES:,} bytes")
    return content


def _wait_for(connection: Connection, job: str, code: str) -> None:
    for _ in range(POLLS):
        found = re.search(r"status>\s*([A-Z_]{1,30})\s*<", connection.page(f"{_API}/1.0/async/status/{job}"))
        status = found[1] if found else "no status"
        if status == "AVAILABLE":
            return
        if status not in ("SUBMITTED", "PROCESSING"):
            raise outage(f"the queued request for {code} ended with {status}")
        time.sleep(POLL_SECONDS)
    raise outage(f"{code} was still in the queue after {POLLS * POLL_SECONDS:g} s")


def _too_large(code: str) -> DownloadError:
    return DownloadError(f"{code} is too large for the API to send at once. Choose fewer years or places by hand.")
