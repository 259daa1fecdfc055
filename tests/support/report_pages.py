"""What a written report holds, read without a browser; and a warehouse of several providers to write one of."""

import base64
import gzip
import json
import re

from hfd_files import births_text, write, write_release
from world_bank_files import indicator_csv

import fertility

HFD = {"countries": ("GBR_NP", "KOR", "NLD", "NOR", "SWE"), "years": range(1995, 2003)}
#: The World Bank's TFR, which goes on after HFD's 1.76 has ended.
LATER = {"KOR": {2002: 1.2, 2003: 1.19, 2004: 1.155}, "NGA": {2002: 6.1, 2003: 6.05, 2004: 6.0}}


def providers_warehouse(folder):
    """HFD and the World Bank. A second refresh raises Sweden's births by a quarter, so that its TFR is 2.2."""
    files = write_release(folder / "private folder", **HFD)
    (files / "API_SP.DYN.TFRT.IN.csv").write_bytes(indicator_csv("SP.DYN.TFRT.IN", LATER))
    (files / "API_SP.DYN.CBRT.IN.csv").write_bytes(indicator_csv("SP.DYN.CBRT.IN", {"NGA": {2004: 43.21}}))
    (files / "API_SP.POP.TOTL.csv").write_bytes(indicator_csv("SP.POP.TOTL", {"NGA": {2004: 136_756_848}}))
    db = folder / "providers.duckdb"
    fertility.refresh(files, db=db, direct=True)
    revised = births_text(2500, ("SWE",), HFD["years"], modified="15/06/2021")
    outdated = births_text(1000, ("NOR",), HFD["years"], modified="15/06/2019")
    fertility.refresh(write(files / "later", birthsRR=revised, old_birthsRR=outdated), db=db, direct=True)
    return db


def _unpacked(text):
    return json.loads(gzip.decompress(base64.b64decode(text)))


def figures_in(page):
    """The page's index, whose `places` are by key, each with its series if the page has them."""
    index, packs = re.findall(r'type="application/octet-stream">([^<]*)<', page.read_text())
    index, packs = _unpacked(index), packs.split(",")
    series = {place["key"]: _unpacked(packs[place["pack"]]) for place in index["places"] if "pack" in place}
    return index | {"places": {place["key"]: place | series.get(place["key"], {}) for place in index["places"]}}


def best_series(place, indicator):
    """Each year's value and source."""
    runs = [run for run in place["runs"] if run["indicator"] == indicator and run["is_best"]]
    return {
        run["first"] + i * run["step"]: (value, run["source"]) for run in runs for i, value in enumerate(run["values"])
    }
