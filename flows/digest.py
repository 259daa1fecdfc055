"""Telling one version of the code from another. It loads no library."""

import hashlib
import importlib.util
from functools import cache
from importlib.metadata import version
from pathlib import Path

#: All that decides what a warehouse holds: the readers and their layouts, the merge, the steps and the DDL.
_PACKAGES = ("flows", "project", "schemas", "sources", "sql", "transforms", "warehouse")
_KINDS = (".py", ".sql", ".toml")


@cache
def package_version() -> str:
    return version("fertility-warehouse")


@cache
def code_digest() -> str:
    """Tells one release from the next, and a checkout from itself after an edit.

    It covers the version of polars, since the fingerprints in meta.superseded are polars' hashes.
    """
    digest = hashlib.sha256(f"{package_version()} {version('polars')}".encode())
    for package in _PACKAGES:
        spec = importlib.util.find_spec(f"fertility.{package}")
        assert spec and spec.origin
        for file in sorted(file for file in Path(spec.origin).parent.rglob("*") if file.suffix in _KINDS):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
