"""Downloading HFD and HMD, whose sites share one kind of login. Each offers its whole release as one zip."""

import os
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urlencode

from fertility.schemas.errors import DataError
from fertility.sources.download.failures import DownloadError, changed, outage
from fertility.sources.download.staging import Staging, starts_as_zip, whole_members
from fertility.sources.download.transfer import Connection, Refused
from fertility.sources.providers.human_databases.heading import heading
from fertility.sources.reading import HEAD_BYTES, File

_LOGIN = "/Account/Login"
_TOKEN = "__RequestVerificationToken"


class LoggedOut(Exception):
    """The site answered as it does to a visitor who has not logged in."""


def fetch_release(
    connection: Connection, staging: Staging, name: str, locate: Callable[[], str], needed: str
) -> list[Path]:
    """Log in, and save as `name` the zip at the path that `locate` finds. It must hold the member `needed`."""
    target = staging.path(name)

    def attempt() -> str:
        _log_in(connection)
        try:
            connection.save(path := locate(), name, target)
        except Refused as refusal:
            if refusal.status in (401, 403):
                raise LoggedOut from None
            raise
        if target.stat().st_size < 2:
            raise outage(f"{name} arrived empty")
        if not starts_as_zip(target):
            raise LoggedOut
        if not (members := [member for base, member in whole_members(target, name).items() if base.endswith(needed)]):
            raise changed(f"{name} holds no {needed}")
        return _release(connection.site.title, path, _last_modified(target, members))

    for _ in range(2):  # a login can lapse, so one more is worth a try
        try:
            connection.tell(connection.retrying(attempt))
        except LoggedOut:
            continue
        return staging.publish()
    raise changed(
        f"the login was accepted, but the site sent a web page or a refusal in place of {name}. "
        "Log in with a browser, in case it wants you to accept new terms"
    )


def _last_modified(archive_path: Path, members: list[str]) -> date | None:
    """The latest date that these members state."""
    dates = []
    with zipfile.ZipFile(archive_path) as archive:
        for member in members:
            with archive.open(member) as stream, suppress(DataError):  # reading the file will name its fault
                file = File(member, member, stream.read(HEAD_BYTES))
                dates.append((head := heading(file)) and head.vintage(file))
    return max(filter(None, dates), default=None)


def _release(title: str, path: str, modified: date | None) -> str:
    if dated := re.search(r"_([0-9]{4})([0-9]{2})([0-9]{2})\.zip", path):
        day = "-".join(dated.groups())
        return f"Fetched {title}'s release of {day}, the newest that has a date. The site may have later figures."
    since = f", whose births were last modified on {modified}" if modified else ""
    return f"Fetched {title}'s current release{since}."


def _log_in(connection: Connection) -> None:
    user, password = (f"{connection.site.prefix}_{word}" for word in ("USER", "PASSWORD"))
    if unset := [variable for variable in (user, password) if not os.environ.get(variable)]:
        raise DownloadError(
            f"no login is set. Set {' and '.join(unset)} for your account, which is free at {connection.site.url}."
        )
    connection.forget_cookies()
    form = form_fields(connection.page(_LOGIN))
    if not {_TOKEN, "Email", "Password"} <= form.keys():
        raise changed(f"{_LOGIN} does not show the login form that fertility knows, so your password was not sent")
    answer = connection.page(
        _LOGIN,
        urlencode(
            {
                "Email": os.environ[user].strip(),
                "Password": os.environ[password],
                _TOKEN: form[_TOKEN],
                "ReturnUrl": "",
            },
            errors="surrogateescape",
        ).encode(),
    )
    if connection.has_cookie("Authorization"):
        return
    if "Password" in form_fields(answer):
        # Never tried again: repeated failures can lock an account.
        raise DownloadError(
            f"wrong e-mail address or password. Check {user} and {password}. "
            "An account from before the site's rebuild in 2022 must be registered again."
        )
    if not re.search(r"(?i)log ?out", answer):
        raise changed("the answer to the login was neither the form again nor a page with a link to log out")


class _Inputs(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, str] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = dict(attrs)
        if tag == "input" and (name := given.get("name")):
            self.values.setdefault(name, given.get("value") or "")


def form_fields(page: str) -> dict[str, str]:
    """The fields of a page's forms, by name."""
    parser = _Inputs()
    parser.feed(page.replace("<![", "<!"))  # older versions of Python assert on a marked section that they don't know
    return parser.values
