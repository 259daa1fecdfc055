"""Fitting the figures into a page of limited size."""

import base64
import gzip
import json
from collections.abc import Iterable
from typing import Any


def packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def packed_json(value: object) -> str:
    return packed(json.dumps(value, separators=(",", ":"), allow_nan=False))


def first_entries(entries: list[dict[str, Any]], room: int) -> list[dict[str, Any]]:
    """As many of the first entries as pack into `room` bytes."""
    while entries and (size := len(packed_json(entries))) > room:
        entries = entries[: int(0.98 * len(entries) * room / size)]
    return entries


def first_packs(texts: Iterable[str], room: int) -> list[str]:
    """As many of the first texts as fit into `room` bytes, each packed on its own."""
    packs = []
    for pack in map(packed, texts):
        # Each also takes a comma, and its number in the index.
        room -= len(pack) + 8
        if room < 0:
            break
        packs.append(pack)
    return packs
