"""HFD, HMD, the World Bank's API and the UN as servers on loopback, with faults that a test can switch on.

with mock_sites() as sites:           # os.environ now points at them, with logins, for child processes too
    sites.hmd.fault = "outage"        # one of FAULTS, for every request or for the next `times`
    sites.hfd.files["HFD.zip"] = ...  # what is served; the World Bank's go by indicator code, the UN's by path
    sites.hfd.stalled.wait(30)        # with the fault "stall": half of a file has been sent
"""

import os
import secrets
import threading
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from http.cookies import SimpleCookie
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock
from urllib.parse import parse_qs, unquote, urlsplit

from world_bank_files import indicator_zip, zipped

from fertility.sources.providers.world_bank.indicators import DOWNLOADED

USER = "analyst@example.org"
PASSWORD = "c0rrect h&rse=ü"
FAULTS = {
    "outage": "status 503 to every request",
    "wrong_password": "the login form again, with the password in it, whatever is posted",
    "new_login_form": "a login page without the known form",
    "login_elsewhere": "the posted login is redirected, with its body, to `elsewhere`",
    "no_link": "HMD's list of zips has no link",
    # The rest strike requests for files.
    "moved": "status 404",
    "bad_request": "status 400",
    "busy": "status 429 with Retry-After: 1",
    "page": "a web page with status 200, as after a login has lapsed",
    "empty": "no bytes, with status 200",
    "cut": "half of the promised bytes, then the connection closes",
    "damaged": "half of the zip, as if it were all",
    "stall": "half of the promised bytes, then silence until the sites stop",
    "trickle": "a byte every 10 ms, without end",
}
_PATHS = {
    "/File/Download/Files/zip/HFD.zip": "HFD.zip",
    "/File/Download/hmd.v6/zip/all_hmd/hmd_statistics_20250203.zip": "hmd_statistics.zip",
    "/File/GetDocument/hmd.v6/zip/all_hmd/hmd_statistics.zip": "undated.zip",
}
_LISTING = "".join(
    rf'<a href="/File/Download/hmd.v6\zip\all_hmd\hmd_statistics_{date}.zip">All</a>' for date in (20250203, 20240101)
)
_UNDATED_LINK = r'<a href="/File/GetDocument/hmd.v6\zip\all_hmd\hmd_statistics.zip">All</a>'
_UNKNOWN = (
    '\ufeff<?xml version="1.0" encoding="utf-8"?><wb:error xmlns:wb="http://www.worldbank.org">'
    '<wb:message id="120" key="Invalid value">The provided parameter value is not valid</wb:message></wb:error>'
)


def hfd_zip(births=1000, modified="2025-07-24"):
    """Sweden in 2000 and 2001, with 50,000 women at each of 44 ages: a TFR of 0.88 for 1,000 births at each."""

    def table(title, column, ages, value):
        rows = "".join(f"SWE {year} {age:>4} {value:.2f}\n" for year in (2000, 2001) for age in ages)
        shape = "by calendar year and age (Lexis squares, age in completed years (ACY))"
        return f"{title} {shape}\nLast modified: {modified}\nCode Year Age {column}\n{rows}"

    return zipped(
        {
            "Files/zip_w/birthsRR.txt": table("Live births", "Total", ["12-", *range(13, 55), "55+"], births),
            "Files/zip_w/exposRR.txt": table("Female population exposure", "Exposure", range(12, 56), 50_000),
        }
    )


def hmd_zip(modified="03 Feb 2025"):
    def table(title, header, rows):
        stamp = f"Last modified: {modified};  Methods Protocol: v6 (2017)"
        return f"Sweden, {title}\t{stamp}\n\n{header} Female Male Total\n" + "".join(f"{row}\n" for row in rows)

    births = [f"{year} 21500 22500 44000" for year in (2000, 2001)]
    people = [f"{year} {age} 50000 50000 100000" for year in (2000, 2001, 2002) for age in [*range(110), "110+"]]
    return zipped(
        {
            "births/Births/SWE.Births.txt": table(" Births (1-year)", "Year", births),
            "population/Population/SWE.Population.txt": table("Population size (abridged)", "Year Age", people),
        }
    )


class Site(ThreadingHTTPServer):
    def __init__(self, files, login_cookie=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = files
        self.login_cookie = login_cookie
        self.fault = None
        #: How many more requests the fault strikes; None for all.
        self.times = None
        #: If set, the fault strikes only paths that hold this text.
        self.only = ""
        self.elsewhere = None
        #: (method, path) of every request.
        self.requests = []
        self.stalled = threading.Event()
        self.stopping = threading.Event()
        self.session = secrets.token_hex(8)


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def handle(self):
        with suppress(ConnectionError):  # tests kill clients
            super().handle()

    def do_GET(self):
        site, url = self.server, urlsplit(self.path)
        site.requests.append(("GET", url.path))
        if self._strikes("outage"):
            self._page("Service unavailable", 503)
        elif url.path.startswith("/wpp/"):
            content = site.files.get(unquote(url.path))
            self._page("Not found", 404) if content is None else self._file(content)
        elif site.login_cookie is None:
            code = url.path.removeprefix("/v2/country/all/indicator/")
            is_known = code in site.files and parse_qs(url.query).get("downloadformat") == ["csv"]
            self._file(site.files[code]) if is_known else self._send(_UNKNOWN.encode())
        elif url.path == "/Account/Login":
            self._page("<div id=app></div>") if self._strikes("new_login_form") else self._form()
        elif self._cookie(site.login_cookie) != site.session:
            self._send(b"", 302, {"Location": "/Account/Login"})
        elif url.path == "/":
            self._page('<a href="/Account/Logout">Log out</a>')
        elif url.path == "/Data/ZippedDataFiles":
            self._page(
                "Nothing here" if self._strikes("no_link") else _LISTING + _UNDATED_LINK * ("undated.zip" in site.files)
            )
        elif _PATHS.get(url.path) in site.files:
            self._file(site.files[_PATHS[url.path]])
        else:
            self._page("Not found", 404)

    def do_POST(self):
        site = self.server
        site.requests.append(("POST", self.path))
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        form = {name: values[0] for name, values in parse_qs(body).items()}
        if self._strikes("outage"):
            self._page("Service unavailable", 503)
        elif self._strikes("login_elsewhere"):
            self._send(b"", 307, {"Location": f"{site.elsewhere}/Account/Login"})
        elif form.get("__RequestVerificationToken") != f"for+{self._cookie('Antiforgery')}":
            self._page("Bad request", 400)
        elif self._strikes("wrong_password") or (form.get("Email"), form.get("Password")) != (USER, PASSWORD):
            self._form(form.get("Password"))
        else:
            self._send(b"", 302, {"Location": "/", "Set-Cookie": f"{site.login_cookie}={site.session}; Path=/"})

    def _strikes(self, fault):
        site = self.server
        assert site.fault is None or site.fault in FAULTS
        if site.fault != fault or site.times == 0 or site.only not in self.path:
            return False
        if site.times:
            site.times -= 1
        return True

    def _cookie(self, name):
        found = SimpleCookie(self.headers.get("Cookie", "")).get(name)
        return found and found.value

    def _form(self, password=""):
        secret = secrets.token_hex(8)
        fields = (
            f'<form method="post"><input name="Email"><input type="password" name="Password" value="{password}">'
            f'<input name="__RequestVerificationToken" type="hidden" value="for&#x2B;{secret}" /></form>'
        )
        self._page(fields, headers={"Set-Cookie": f"Antiforgery={secret}; Path=/"})

    def _file(self, content):
        half, whole = content[: len(content) // 2], {"Content-Length": len(content)}
        if self._strikes("moved"):
            self._page("Not found", 404)
        elif self._strikes("bad_request"):
            self._page("Bad request", 400)
        elif self._strikes("busy"):
            self._page("Too many requests", 429, {"Retry-After": 1})
        elif self._strikes("page"):
            self._form()
        elif self._strikes("empty"):
            self._send(b"")
        elif self._strikes("cut"):
            self._send(half, headers=whole)
        elif self._strikes("damaged"):
            self._send(half)
        elif self._strikes("stall"):
            self._send(half, headers=whole)
            self.server.stalled.set()
            self.server.stopping.wait()
        elif self._strikes("trickle"):
            self._send(b"PK", headers={"Content-Length": 1 << 20})
            while not self.server.stopping.wait(0.01):
                self.wfile.write(b".")
        else:
            self._send(content)

    def _page(self, text, status=200, headers=None):
        self._send(f"<!DOCTYPE html><html><body>{text}</body></html>".encode(), status, headers)

    def _send(self, body, status=200, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)


@dataclass(frozen=True)
class Sites:
    hfd: Site
    hmd: Site
    world_bank: Site
    wpp: Site

    @property
    def env(self):
        return {
            "FERTILITY_HFD_URL": self.hfd.url,
            "FERTILITY_HMD_URL": self.hmd.url,
            "FERTILITY_WORLD_BANK_URL": self.world_bank.url,
            "FERTILITY_WPP_URL": self.wpp.url,
            "FERTILITY_RETRY_WAIT": "0.001",
            **dict.fromkeys(("HFD_USER", "HMD_USER"), USER),
            **dict.fromkeys(("HFD_PASSWORD", "HMD_PASSWORD"), PASSWORD),
        }


@contextmanager
def _serving(site):
    with site:
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            site.stopping.set()
            site.shutdown()


@contextmanager
def mock_sites():
    with ExitStack() as stack:
        sites = Sites(
            stack.enter_context(_serving(Site({"HFD.zip": hfd_zip()}, "Authorization"))),
            # The name of HMD's cookie is not known, so only the link to log out can show that its login worked.
            stack.enter_context(_serving(Site({"hmd_statistics.zip": hmd_zip()}, "Session"))),
            stack.enter_context(_serving(Site({code: indicator_zip(code) for code in DOWNLOADED}))),
            stack.enter_context(_serving(Site({}))),
        )
        stack.enter_context(mock.patch.dict(os.environ, sites.env))
        yield sites
