"""What a user asks of a refresh."""

import hashlib
import importlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fertility.schemas.errors import UsageError
from fertility.sources.download import PROVIDERS
from fertility.sources.download import Progress as Progress
from fertility.sources.reading import Options


def silently(what: str, done: int, total: int | None) -> None:
    """The progress of a run that nobody watches."""


@dataclass(frozen=True)
class Request:
    """Plain values only, since Prefect stores them as the flow's parameters. Logins stay in the environment."""

    paths: tuple[str, ...] = ()
    download: tuple[str, ...] = ()
    source: str | None = None
    country: str | None = None
    skip_bad: bool = False
    strict: bool = False
    dry_run: bool = False
    #: Whether the paths are those of the last refresh, which the user did not name again.
    is_repeat: bool = False

    def __post_init__(self) -> None:
        if unknown := [name for name in self.download if name not in PROVIDERS]:
            raise UsageError(f"Cannot download {unknown[0]!r}. Choose from {', '.join(PROVIDERS)}.")
        Options(self.source, self.country)  # refuses a bad name before any file is read
        if "" in self.paths:
            raise UsageError("A path is empty.")

    @property
    def roots(self) -> list[Path]:
        return [Path(os.path.expanduser(path)) for path in self.paths]  # noqa: PTH111 (pathlib raises on ~$book.xlsx)

    def remembered(self) -> dict[str, Any]:
        """The request as meta.run has it, for a later refresh without paths to repeat."""
        paths = [os.path.abspath(root) for root in self.roots]  # noqa: PTH100
        options = {name: getattr(self, name) for name in ("source", "country", "skip_bad", "strict")}
        return {"paths": paths, "download": list(self.download), **options}

    def repeating(self, last: dict[str, Any]) -> "Request":
        return replace(
            self,
            paths=tuple(last["paths"]),
            download=tuple(last["download"]),
            source=self.source or last["source"],
            country=self.country or last["country"],
            is_repeat=True,
        )


@cache
def package_version() -> str:
    return version("fertility-warehouse")


@cache
def code_digest() -> str:
    """Tells one release from the next, and a checkout from itself after an edit."""
    digest = hashlib.sha256(package_version().encode())
    for package in ("schemas", "sources", "transforms", "sql"):
        folder = Path(importlib.import_module(f"fertility.{package}").__path__[0])
        for file in sorted(file for file in folder.rglob("*") if file.suffix in (".py", ".sql")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def provider_names(download: str | Iterable[str]) -> tuple[str, ...]:
    """The providers in "hfd,hmd" or in a list, each once."""
    texts = [download] if isinstance(download, str) else download
    names = (name.strip().lower().replace("_", "-") for text in texts for name in text.split(","))
    return tuple(dict.fromkeys(filter(None, names)))
