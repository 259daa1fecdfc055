import gzip
import json
import math
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from mock_sites import mock_sites
from pipeline import computed
from pytest import approx

from fertility.sources.download import DownloadError, download

world = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "wpp_data.py")))
FOLDER = "assets/Excel Files/1_Indicator (Standard)"
CATALOGUE = "/wpp/assets/downloads.json"
RATES, CORRECTIONS = "WPP2024_Fertility_by_Age5.csv.gz", "WPP2024_CSV_files_update.zip"
SWEDEN, TOGO = 752, 768


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    paths = world.write(tmp_path_factory.mktemp("un"), [SWEDEN, TOGO], [2022, 2023, 2024], corrected=TOGO)
    return {path.name: path.read_bytes() for path in paths}


def known(name):
    return f"/wpp/{FOLDER}/{'' if name == CORRECTIONS else 'CSV_FILES/'}{name}"


def catalogue(*paths):
    items = [{"File": [{"Path": path}]} for path in paths]
    return json.dumps({"Folders": [{"MajorGroup": [{"SubGroup": [{"Item": items}]}]}]}).encode("utf-8-sig")


@pytest.fixture
def site(files):
    with mock_sites() as sites:
        sites.wpp.files |= {known(name): content for name, content in files.items()}
        sites.wpp.files[CATALOGUE] = catalogue(*(known(name).removeprefix("/wpp/") for name in files))
        yield sites.wpp


def kept(folder):
    return {path.name: path.read_bytes() for path in folder.glob("WPP*")}


def failure(folder):
    with pytest.raises(DownloadError) as caught:
        download("wpp", folder)
    return caught.value


def test_the_download_gives_rates_by_age_the_gfr_the_c_ratio_and_a_yearly_nrr(site, tmp_path):
    tables = computed(*download("wpp", tmp_path))
    year = {"source": "wpp", "country": str(SWEDEN), "year": 2023}
    rates = [world.tfr(SWEDEN) * percent / 500 for percent in world.PERCENTS]
    assert tables["period.asfr"].filter(**year)["asfr"].to_list() == approx(rates)
    found = tables["period.summary"].filter(**year).row(0, named=True)
    assert found["gfr"] == approx(world.births(SWEDEN) / world.women(15, 50), rel=1e-5)
    assert found["c_ratio"] == approx((math.exp(-0.15) - math.exp(-0.5)) / 2, rel=1e-5)
    nrr = world.births(SWEDEN) / (1 + world.SEX_RATIO) / world.GIRLS_BORN
    assert tables["reproduction.summary"].filter(**year)["nrr"].item() == approx(nrr, rel=1e-3)
    assert set(tables["period.summary"].filter(year=2024)["source"]) == {"wpp_projection"}
    togo = tables["period.summary"].filter(country=str(TOGO))
    assert togo["tfr"].to_list() == approx([1.1 * world.tfr(TOGO)] * 3)
    assert togo["births"].to_list() == approx([1.1 * world.births(TOGO)] * 3, rel=1e-5)


def test_files_that_moved_are_found_through_the_catalogue(site, files, tmp_path):
    site.files = {f"/wpp/assets/New (2)/{name}": content for name, content in files.items()}
    site.files[CATALOGUE] = catalogue(*(f"assets/New (2)/{name}" for name in files))
    download("wpp", tmp_path)
    assert kept(tmp_path) == files


@pytest.mark.parametrize(
    "listing",
    [None, b"<html></html>", b"[1, null]", catalogue(f"assets/old/{RATES}")],
    ids=["missing", "page", "other", "stale"],
)
def test_without_a_usable_catalogue_the_known_paths_serve(site, files, tmp_path, listing):
    site.files[CATALOGUE] = listing
    download("wpp", tmp_path)
    assert kept(tmp_path) == files


@pytest.mark.parametrize(
    ("fault", "is_passing"),
    [("outage", True), ("cut", True), ("damaged", True), ("empty", True), ("moved", False), ("page", False)],
)
@pytest.mark.parametrize("name", [RATES, CORRECTIONS])
def test_a_failure_at_one_file_leaves_the_earlier_download(site, tmp_path, name, fault, is_passing):
    (tmp_path / RATES).write_bytes(b"earlier")
    site.fault, site.only = fault, name
    error = failure(tmp_path)
    assert name in str(error)
    assert (error.is_passing, kept(tmp_path)) == (is_passing, {RATES: b"earlier"})


def test_a_table_without_its_column_is_a_changed_site(site, tmp_path):
    site.files[known(RATES)] = gzip.compress(b"LocID,Location,Time,Rate\n")
    assert "has no column ASFR" in str(failure(tmp_path))


def test_a_revision_without_corrections_loads_and_says_so(site, files, tmp_path):
    del site.files[CATALOGUE], site.files[known(CORRECTIONS)]
    told = []
    assert len(download("wpp", tmp_path, tell=told.append)) == len(files) - 1
    assert "no corrections" in told[0]


def test_a_later_revision_is_named_whether_or_not_the_known_one_is_still_there(site, tmp_path):
    site.files[CATALOGUE] = catalogue(f"{FOLDER}/CSV_FILES/WPP2031_Fertility_by_Age5.csv.gz")
    told = []
    download("wpp", tmp_path, tell=told.append)
    assert "has published WPP 2031" in told[0]
    del site.files[known(RATES)]
    assert "has published WPP 2031" in str(failure(tmp_path))
