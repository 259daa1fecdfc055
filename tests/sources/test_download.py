import errno
import logging
import os
import socket
import subprocess
import sys
import time
import traceback
from pathlib import Path
from urllib.parse import quote_plus

import pytest
from mock_sites import PASSWORD, hfd_zip, hmd_zip, mock_sites
from world_bank_files import indicator_csv, indicator_zip, zipped

from fertility.schemas.errors import UsageError
from fertility.sources.download import DownloadError, download, transfer
from fertility.sources.providers.world_bank import download as world_bank_download

CBR, TFR = "SP.DYN.CBRT.IN", "SP.DYN.TFRT.IN"


@pytest.fixture
def sites():
    with mock_sites() as running:
        yield running


@pytest.fixture
def two_indicators(monkeypatch):
    monkeypatch.setattr(world_bank_download, "DOWNLOADED", (CBR, TFR))


def failure(provider, folder):
    with pytest.raises(DownloadError) as caught:
        download(provider, folder)
    assert "by hand" in str(caught.value)
    return caught.value


def kept(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def logins(site):
    return site.requests.count(("POST", "/Account/Login"))


def test_the_list_of_providers_needs_no_heavy_library():
    code = "import sys; from fertility.sources.download import *; print(*PROVIDERS, *sys.modules)"
    printed = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert printed >= {"hfd", "hmd", "world-bank", "wpp", "eurostat", "stff"}
    assert printed.isdisjoint({"httpx", "polars"})


def test_an_unknown_provider_is_a_wrong_call(tmp_path):
    with pytest.raises(UsageError, match="hfd, eurostat, hmd, stff, world-bank, wpp"):
        download("dhs", tmp_path)


@pytest.mark.parametrize(("provider", "name"), [("hfd", "HFD.zip"), ("hmd", "hmd_statistics.zip")])
def test_a_release_is_saved_as_served_and_its_progress_told(sites, tmp_path, provider, name):
    told = []
    assert download(provider, tmp_path / "new", lambda *step: told.append(step)) == [tmp_path / "new" / name]
    served = getattr(sites, provider).files[name]
    assert kept(tmp_path) == {name: served}
    assert told[-1] == (name, len(served), len(served))


def test_hmds_undated_zip_beats_its_previous_versions_and_the_release_is_told(sites, tmp_path):
    told = []
    download("hmd", tmp_path, tell=told.append)
    sites.hmd.files["undated.zip"] = hmd_zip("11 Dec 2025")
    download("hmd", tmp_path, tell=told.append)
    assert kept(tmp_path) == {"hmd_statistics.zip": sites.hmd.files["undated.zip"]}
    assert "release of 2025-02-03" in told[0]
    assert "last modified on 2025-12-11" in told[1]


def test_the_world_bank_needs_no_login_and_brings_all_that_the_gfr_needs(sites, tmp_path):
    names = {path.name for path in download("world-bank", tmp_path)}
    ages = ["1519", "2024", "2529", "3034", "3539", "4044", "4549"]
    needed = [CBR, TFR, "SP.POP.TOTL", "SP.POP.TOTL.FE.ZS", *(f"SP.POP.{age}.FE.5Y" for age in ages)]
    assert names >= {f"API_{code}.zip" for code in needed}
    assert {method for method, _ in sites.world_bank.requests} == {"GET"}


def test_a_missing_login_names_its_variable_and_contacts_nobody(sites, tmp_path):
    del os.environ["HMD_PASSWORD"]
    error = failure("hmd", tmp_path)
    assert "no login is set. Set HMD_PASSWORD " in str(error)
    assert (error.is_passing, sites.hmd.requests) == (False, [])


@pytest.mark.parametrize("provider", ["hfd", "hmd"])
def test_a_wrong_password_is_tried_once(sites, tmp_path, provider):
    os.environ[f"{provider.upper()}_PASSWORD"] = "mistyped"
    error = failure(provider, tmp_path)
    assert "wrong e-mail address or password" in str(error)
    assert (error.is_passing, logins(getattr(sites, provider))) == (False, 1)


@pytest.mark.parametrize("fault", ["new_login_form", "no_link", "moved", "page"])
def test_a_changed_site_is_no_outage_and_no_wrong_password(sites, tmp_path, fault):
    sites.hmd.fault = fault
    error = failure("hmd", tmp_path)
    assert "site seems to have changed" in str(error)
    assert (error.is_passing, kept(tmp_path)) == (False, {})


def test_a_zip_without_the_data_is_a_changed_site(sites, tmp_path):
    sites.hfd.files["HFD.zip"] = zipped({"readme.txt": "We have moved."})
    assert "holds no birthsRR.txt" in str(failure("hfd", tmp_path))


@pytest.mark.parametrize("fault", ["outage", "cut", "damaged", "empty", "stall", "trickle"])
def test_an_outage_is_passing_and_leaves_the_earlier_download(sites, tmp_path, monkeypatch, fault):
    download("hfd", tmp_path)
    before = kept(tmp_path)
    sites.hfd.files["HFD.zip"], sites.hfd.fault = hfd_zip(births=900), fault
    monkeypatch.setattr(transfer, "ATTEMPTS", 1)
    monkeypatch.setattr(transfer, "_TIMEOUTS_PER_REPLY", 1)
    os.environ["FERTILITY_DOWNLOAD_TIMEOUT"] = "0.3"
    error = failure("hfd", tmp_path)
    assert "outage" in str(error)
    assert (error.is_passing, kept(tmp_path)) == (True, before)


def test_a_closed_port_is_an_outage(sites, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        os.environ["FERTILITY_WORLD_BANK_URL"] = f"http://127.0.0.1:{unused.getsockname()[1]}"
        error = failure("world-bank", tmp_path)
    assert error.is_passing
    assert "cannot be reached" in str(error)


@pytest.mark.parametrize(("fault", "times"), [("outage", 3), ("cut", 3), ("damaged", 1), ("page", 1)])
def test_a_fault_that_passes_is_ridden_out(sites, tmp_path, fault, times):
    sites.hfd.fault, sites.hfd.times = fault, times
    download("hfd", tmp_path)
    assert (kept(tmp_path), sites.hfd.times) == (sites.hfd.files, 0)


@pytest.mark.parametrize(("fault", "expected"), [("outage", [0.5, 1.5, 4.5]), ("busy", [1, 1.5, 4.5])])
def test_waits_grow_and_respect_retry_after(sites, tmp_path, monkeypatch, fault, expected):
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    os.environ["FERTILITY_RETRY_WAIT"] = "0.5"
    sites.world_bank.fault = fault
    failure("world-bank", tmp_path)
    assert waits == expected


@pytest.mark.parametrize("fault", ["wrong_password", "outage", "page", "cut"])
def test_the_password_reaches_no_message_log_traceback_or_file(sites, tmp_path, caplog, fault):
    caplog.set_level(logging.DEBUG)
    sites.hfd.fault = fault
    error = failure("hfd", tmp_path)
    shown = "".join(traceback.TracebackException.from_exception(error, capture_locals=True).format())
    everything = shown + caplog.text + str(kept(tmp_path))
    assert PASSWORD[:7] not in everything
    assert quote_plus(PASSWORD) not in everything
    assert (error.__context__, error.__cause__) == (None, None)


def test_a_login_is_not_redirected_to_another_site(sites, tmp_path):
    sites.hfd.fault, sites.hfd.elsewhere = "login_elsewhere", sites.hmd.url
    assert "another site" in str(failure("hfd", tmp_path))
    assert sites.hmd.requests == []


def test_a_login_is_not_sent_unencrypted_beyond_this_machine(sites, tmp_path, monkeypatch):
    monkeypatch.setattr(transfer, "_is_loopback", lambda host: False)
    assert "must start with https" in str(failure("hfd", tmp_path))
    assert sites.hfd.requests == []


@pytest.mark.parametrize("variable", ["FERTILITY_HFD_URL", "FERTILITY_RETRY_WAIT", "FERTILITY_DOWNLOAD_TIMEOUT"])
def test_a_setting_that_makes_no_sense_is_named(sites, tmp_path, variable):
    os.environ[variable] = "soon"
    assert f"{variable} must be" in str(failure("hfd", tmp_path))


def test_a_file_over_the_limit_is_refused(sites, tmp_path, monkeypatch):
    monkeypatch.setattr(transfer, "MOST_FILE_BYTES", 100)
    assert "larger than the limit of 100 bytes" in str(failure("hfd", tmp_path))
    assert kept(tmp_path) == {}


def test_a_full_disk_is_named_and_leaves_nothing(sites, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert f"cannot write to {tmp_path}: No space left" in str(failure("hfd", tmp_path))
    assert kept(tmp_path) == {}


@pytest.mark.parametrize("fault", ["outage", "bad_request", "page"])
def test_an_outage_at_a_later_indicator_changes_no_file(sites, two_indicators, tmp_path, fault):
    download("world-bank", tmp_path)
    before = kept(tmp_path)
    sites.world_bank.files[CBR] = indicator_zip(CBR, updated="2026-01-01")
    sites.world_bank.fault, sites.world_bank.only = fault, TFR
    assert failure("world-bank", tmp_path).is_passing
    assert kept(tmp_path) == before


def test_a_withdrawn_indicator_is_named_and_the_rest_saved(sites, two_indicators, tmp_path):
    del sites.world_bank.files[CBR]
    error = failure("world-bank", tmp_path)
    assert f"no longer knows {CBR}. The other 1 indicators were saved" in str(error)
    assert error.saved == [tmp_path / f"API_{TFR}.zip"]
    assert (error.is_passing, list(kept(tmp_path)), len(sites.world_bank.requests)) == (False, [f"API_{TFR}.zip"], 2)


@pytest.mark.parametrize("table", [indicator_csv(CBR)[:-20], indicator_csv(TFR)], ids=["cut", "other"])
def test_a_whole_zip_with_an_unusable_table_is_not_kept(sites, tmp_path, table):
    sites.world_bank.files[CBR] = zipped({f"API_{CBR}.csv": table})
    assert "site seems to have changed" in str(failure("world-bank", tmp_path))
    assert kept(tmp_path) == {}


@pytest.mark.slow
def test_a_killed_download_shows_nothing_and_the_next_clears_up(sites, tmp_path):
    sites.hfd.fault, sites.hfd.times = "stall", 1
    code = "import sys, pathlib; from fertility.sources.download import *; download('hfd', pathlib.Path(sys.argv[1]))"
    with subprocess.Popen([sys.executable, "-c", code, tmp_path]) as process:
        has_stalled = sites.hfd.stalled.wait(60)
        process.kill()
    assert has_stalled
    assert all(path.name.startswith(".") for path in tmp_path.rglob("*"))
    download("hfd", tmp_path)
    assert kept(tmp_path) == sites.hfd.files


def test_a_set_that_was_half_moved_is_completed_by_the_next_download(sites, two_indicators, tmp_path, monkeypatch):
    move = Path.replace

    def interrupted(path, target):
        if TFR in path.name:
            raise KeyboardInterrupt
        return move(path, target)

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(Path, "replace", interrupted)
        download("world-bank", tmp_path)
    sites.world_bank.fault = "outage"
    failure("world-bank", tmp_path)
    assert kept(tmp_path) == {f"API_{code}.zip": sites.world_bank.files[code] for code in (CBR, TFR)}
