"""`refresh --download wpp` from a server on loopback, with simulated files of the real ones' size.

    python benchmarks/wpp_download.py [FOLDER]

The files are made once in FOLDER, which needs about 3 GB while they are read.
"""

import os
import sys
import tempfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pycountry
import wpp_data
from timing import FERTILITY, Case, measure

#: WPP 2024 has 237 countries, and its CSV files about as many groups of them again.
_COUNTRIES = sorted(int(country.numeric) for country in pycountry.countries)[-237:]
_GROUPS = range(2000, 2318)
_TOGO = 768


class _Quiet(SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: object) -> None:
        pass


def _write(site: Path) -> None:
    tables = site / "wpp/assets/Excel Files/1_Indicator (Standard)/CSV_FILES"
    if not tables.is_dir():
        tables.mkdir(parents=True)
        for path in wpp_data.write(tables, [*_GROUPS, *_COUNTRIES], range(1950, 2101), _TOGO):
            print(f"{path.name}: {path.stat().st_size / 1e6:,.0f} MB")
            if path.suffix == ".zip":
                path.rename(tables.parent / path.name)


def main(folder: Path) -> None:
    _write(folder / "site")
    db = folder / "wpp.duckdb"
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Quiet, directory=str(folder / "site"))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        os.environ["FERTILITY_WPP_URL"] = f"http://127.0.0.1:{server.server_port}"
        command = (FERTILITY, "refresh", "--download", "wpp", "--direct", "--db", db)
        measure({"the UN's files, downloaded and refreshed": Case(command, partial(db.unlink, missing_ok=True))}, 1)
        server.shutdown()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
