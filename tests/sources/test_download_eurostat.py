"""Downloading Eurostat's datasets and HFD's monthly series from a mock on loopback."""

import calendar
import gzip
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import pytest
from eurostat_files import rates, tsv

import fertility
from fertility.sources.download import DownloadError, download
from fertility.sources.providers.eurostat import download as eurostat

API = "/eurostat/api/dissemination"
FRATE, ORDERS, PEOPLE = (f"{API}/sdmx/2.1/data/demo_{code}" for code in ("frate", "fordagec", "pjan"))
STATUS, JOB = f"{API}/1.0/async/status/98de-05ea", f"{API}/1.0/async/data/98de-05ea"
MONTHLY = "/File/GetDocumentFree/STFF/stff.csv"
STFF = f"CountryCode,Area,Year,{','.join(calendar.month_name[1:])},UNK,TOT\nAUT,1,2020,{'100,' * 12}.,1200\n".encode()
TABLES = {
    FRATE: tsv(rates()),
    ORDERS: tsv({("TOTAL", "TOTAL", "EL", "2022"): "76000"}, ("age", "ord_brth", "geo")),
    PEOPLE: tsv({("Y30", "F", "EL", "2022"): "60000"}, ("age", "sex", "geo")),
}
QUEUED = b"<env:Envelope><env:Body><queued><id>98de-05ea</id><status>SUBMITTED</status></queued></env:Body>"
TOO_BIG = b"<S:Fault><faultcode>413</faultcode><faultstring>EXTRACTION_TOO_BIG</faultstring></S:Fault>"


def status(word):
    return f"<ns1:status><ns1:key>98de-05ea</ns1:key><ns1:status>{word}</ns1:status></ns1:status>".encode()


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        replies = self.server.replies.get(urlsplit(self.path).path, [(404, b"")])
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        code, body = reply if isinstance(reply, tuple) else (200, reply)
        self.send_response(code)
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture
def replies(monkeypatch):
    """For each path its replies in turn, of which the last is repeated."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies = {path: [gzip.compress(table)] for path, table in TABLES.items()} | {MONTHLY: [STFF]}
        for site in ("EUROSTAT", "STFF"):
            monkeypatch.setenv(f"FERTILITY_{site}_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("FERTILITY_RETRY_WAIT", "0.001")
        monkeypatch.setattr(eurostat, "POLL_SECONDS", 0)
        monkeypatch.setattr(eurostat, "POLLS", 3)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server.replies
        server.shutdown()


def kept(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def test_a_queued_request_is_waited_for_and_an_outage_tried_again(replies, tmp_path):
    replies[JOB], replies[PEOPLE] = replies[PEOPLE], [(503, b""), QUEUED]
    replies[STATUS] = [status("EXPIRED"), status("PROCESSING"), status("AVAILABLE")]
    download("eurostat", tmp_path)
    assert kept(tmp_path) == {f"estat_{path.rpartition('/')[2]}.tsv": table for path, table in TABLES.items()}


@pytest.mark.parametrize(
    ("provider", "changes", "cause", "is_passing"),
    [
        ("eurostat", {ORDERS: (413, TOO_BIG)}, "demo_fordagec is too large", False),
        ("eurostat", {ORDERS: TOO_BIG}, "demo_fordagec is too large", False),
        ("eurostat", {ORDERS: (404, b"")}, "status 404", False),
        ("eurostat", {ORDERS: (503, b"")}, "status 503", True),
        ("eurostat", {ORDERS: b"<!DOCTYPE html><html>Maintenance</html>\n"}, "a web page", True),
        ("eurostat", {ORDERS: gzip.compress(TABLES[ORDERS])[:-9]}, "arrived damaged", True),
        ("eurostat", {ORDERS: TABLES[ORDERS][:-3]}, "cut off", True),
        ("eurostat", {ORDERS: TABLES[PEOPLE]}, "has the dimension ord_brth", False),
        ("eurostat", {ORDERS: QUEUED, STATUS: status("PROCESSING")}, "still in the queue", True),
        ("eurostat", {ORDERS: QUEUED, STATUS: status("ERROR")}, "ended with ERROR", True),
        ("stff", {MONTHLY: b""}, "sent nothing", True),
        ("stff", {MONTHLY: STFF[:-3]}, "cut off", True),
        ("stff", {MONTHLY: (404, b"")}, "status 404", False),
        ("stff", {MONTHLY: b"country,year,births\nAUT,2020,5\n"}, "not the table", False),
    ],
)
def test_a_failure_says_why_and_keeps_the_earlier_files(replies, tmp_path, provider, changes, cause, is_passing):
    earlier = {"estat_demo_frate.tsv": b"earlier", "stff.csv": b"earlier"}
    for name, content in earlier.items():
        (tmp_path / name).write_bytes(content)
    replies |= {path: [reply] for path, reply in changes.items()}
    with pytest.raises(DownloadError, match=f"{cause}.*by hand") as caught:
        download(provider, tmp_path)
    assert caught.value.is_passing == is_passing and kept(tmp_path) == earlier


def test_a_reply_that_unpacks_without_end_is_refused(replies, tmp_path, monkeypatch):
    monkeypatch.setattr(eurostat, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(DownloadError, match="unpacks to over 1,000 bytes"):
        download("eurostat", tmp_path)


@pytest.mark.slow
def test_both_downloads_reach_the_warehouse(replies, tmp_path):
    db = tmp_path / "w.duckdb"
    fertility.refresh(download=["eurostat", "stff"], db=db, direct=True)
    with fertility.connect(db) as warehouse:
        rows = warehouse.sql(
            "SELECT source, iso3, births, tfr FROM period.summary WHERE year IN (2020, 2022)"
        ).fetchall()
    assert ("eurostat", "GRC", 76000, pytest.approx(1.406)) in rows and ("stff", "AUT", 1200, None) in rows
