"""Requests with timeouts, a size limit and retries. No message quotes a reply, since a reply can echo a password."""

import io
import ipaddress
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Self, TypeVar

import httpx
import tenacity

from fertility.schemas.origins import Site
from fertility.sources.download import Progress
from fertility.sources.download.failures import DownloadError, changed, outage

_T = TypeVar("_T")

ATTEMPTS = 4
MOST_FILE_BYTES = 2 << 30
MOST_PAGE_BYTES = 8 << 20
#: A reply may take this many timeouts in all, so that one that trickles in cannot hold a refresh for ever.
_TIMEOUTS_PER_REPLY = 40
_MOST_REDIRECTS = 5
_LONGEST_WAIT = 120


class Refused(DownloadError):
    """A status that is neither a success nor a server's fault. What it means differs by site."""

    def __init__(self, what: str, status: int) -> None:
        super().__init__(str(changed(f"the request for {what} got status {status}")))
        self.status = status


class Connection:
    """One visit to a site, with its cookies."""

    def __init__(self, site: Site, progress: Progress | None, tell: Callable[[str], None] | None) -> None:
        self.site = site
        self.tell = tell or (lambda _: None)
        self._progress = progress
        self._base = _base_url(site)
        self._timeout = _seconds("FERTILITY_DOWNLOAD_TIMEOUT", 90)
        self._first_wait = _seconds("FERTILITY_RETRY_WAIT", 2)
        self._asked_wait = 0.0
        try:
            self._client = httpx.Client(
                base_url=self._base,
                timeout=self._timeout,
                headers={"User-Agent": "fertility-warehouse", "Accept-Encoding": "identity"},
                trust_env=not _is_loopback(self._base.host),  # a proxy cannot reach this machine's own ports
            )
        except (ImportError, ValueError, OSError, httpx.InvalidURL):
            raise DownloadError("HTTPS_PROXY, ALL_PROXY or SSL_CERT_FILE holds a value that cannot be used.") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def has_cookie(self, name: str) -> bool:
        return any(cookie.name == name and cookie.value for cookie in self._client.cookies.jar)

    def forget_cookies(self) -> None:
        self._client.cookies.clear()

    def retrying(self, attempt: Callable[[], _T]) -> _T:
        """The result of `attempt`, which is tried again, after ever longer waits, while it meets an outage."""
        growing = tenacity.wait_exponential(multiplier=self._first_wait, exp_base=3, max=_LONGEST_WAIT)
        return tenacity.Retrying(
            retry=tenacity.retry_if_exception(lambda error: isinstance(error, DownloadError) and error.is_passing),
            stop=tenacity.stop_after_attempt(ATTEMPTS),
            wait=lambda state: max(growing(state), self._asked_wait),
            reraise=True,
        )(attempt)

    def page(self, path: str, form: bytes | None = None) -> str:
        """The text at a path, or the answer to a form that is posted there."""
        body = io.BytesIO()
        with self._reply(path, path, form) as reply:
            self._copy(reply, path, body, MOST_PAGE_BYTES, None)
        return body.getvalue().decode(errors="replace")

    def save(self, path: str, name: str, target: Path) -> None:
        with self._reply(path, name) as reply, target.open("wb") as stream:
            self._copy(reply, name, stream, MOST_FILE_BYTES, self._progress)
            stream.flush()
            os.fsync(stream.fileno())

    @contextmanager
    def _reply(self, path: str, what: str, form: bytes | None = None) -> Iterator[httpx.Response]:
        headers = {"Content-Type": "application/x-www-form-urlencoded"} if form else {}
        request = self._client.build_request("POST" if form else "GET", path, content=form, headers=headers)
        host = self._base.host
        self._asked_wait = 0
        try:
            reply = self._follow(request, what)
            try:
                self._check_status(reply, what)
                yield reply
            finally:
                reply.close()
        except httpx.TimeoutException:
            raise outage(f"{host} was silent for {self._timeout:g} s when asked for {what}") from None
        except (httpx.ConnectError, httpx.ProxyError) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise DownloadError(
                    f"the certificate of {host} is not trusted. Behind a proxy that inspects traffic, set "
                    "SSL_CERT_FILE to your organisation's certificates."
                ) from None
            raise outage(f"{host} cannot be reached from this machine") from None
        except (httpx.HTTPError, httpx.InvalidURL):
            raise outage(f"the connection to {host} broke during {what}") from None

    def _follow(self, request: httpx.Request, what: str) -> httpx.Response:
        for _ in range(_MOST_REDIRECTS + 1):
            reply = self._client.send(request, stream=True)
            if reply.next_request is None:
                return reply
            reply.close()
            request = reply.next_request
            if self.site.needs_login and _origin(request.url) != _origin(self._base):
                raise changed(f"the request for {what} was sent on to another site, where your login must not go")
        raise outage(f"the request for {what} was redirected in circles")

    def _check_status(self, reply: httpx.Response, what: str) -> None:
        status = reply.status_code
        if status in (408, 429) or status >= 500:
            asked = reply.headers.get("Retry-After", "")
            self._asked_wait = min(float(asked), _LONGEST_WAIT) if asked.isdecimal() else 0
            raise outage(f"the request for {what} got status {status}")
        if status != 200:
            raise Refused(what, status)

    def _copy(self, reply: httpx.Response, what: str, sink: BinaryIO, most: int, progress: Progress | None) -> None:
        length = "" if "Content-Encoding" in reply.headers else reply.headers.get("Content-Length", "")
        total = int(length) if length.isdecimal() else None
        deadline = time.monotonic() + self._timeout * _TIMEOUTS_PER_REPLY
        done = 0
        for chunk in reply.iter_bytes():
            done += len(chunk)
            if max(done, total or 0) > most:
                raise changed(f"{what} is larger than the limit of {most:,} bytes")
            if time.monotonic() > deadline:
                raise outage(f"{what} was still arriving after {self._timeout * _TIMEOUTS_PER_REPLY:g} s")
            sink.write(chunk)
            if progress:
                progress(what, done, total)


def _base_url(site: Site) -> httpx.URL:
    variable = f"FERTILITY_{site.prefix}_URL"
    try:
        url = httpx.URL(os.environ.get(variable) or site.url)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise DownloadError(f"{variable} must be an address such as {site.url}.")
    if site.needs_login and url.scheme == "http" and not _is_loopback(url.host):
        raise DownloadError(f"{variable} must start with https, or your password would travel unencrypted.")
    return url


def _origin(url: httpx.URL) -> tuple[str, str, int | None]:
    return url.scheme, url.host, url.port


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _seconds(variable: str, default: float) -> float:
    try:
        seconds = float(os.environ.get(variable) or default)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= 86_400:
        raise DownloadError(f"{variable} must be a number of seconds above 0, such as {default}.")
    return seconds
