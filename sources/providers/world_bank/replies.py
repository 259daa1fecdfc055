"""Replies of the World Bank's API, saved as JSON: an indicator's figures, or the list of countries."""

import json
import re
from typing import Any

import polars as pl

from fertility.sources.formats import Grid
from fertility.sources.formats.text import start_of, text_of
from fertility.sources.providers.rectangles import CUT_OFF
from fertility.sources.providers.world_bank import dates, figures, places
from fertility.sources.providers.world_bank.indicators import INDICATORS
from fertility.sources.reading import File, NotNeeded, Reading

_START = re.compile(r'\s*\[\s*\{[^\[\]{}]*"(pages?"\s*:|message"\s*:\s*\[\s*\{\s*"(id|key)")')
#: The API's number for the database "Population estimates and projections".
_PROJECTIONS = "40"
_NOT_THE_API = "it starts as a reply of the World Bank's API does, but {}. Download it again."


def is_reply(file: File) -> bool:
    return b"[" in file.head[:200] and bool(_START.match(start_of(file)))


def read(file: File) -> Reading | NotNeeded:
    head, rows = _whole_reply(file)
    if "region" in rows[0]:
        return places.of_list(_grid(file, [_listed(row) for row in rows]))
    if "indicator" not in rows[0]:
        return NotNeeded("another list of the World Bank's API")
    table = figures.keyed(_grid(file, [_figure(row) for row in rows]))
    known = figures.known_figures(table, figures.Spread())
    if not table.cells["item"].is_in(list(INDICATORS)).any():
        return NotNeeded(table.cells["item"][0] or "other indicators")
    database = "projections" if _text(head, "sourceid") == _PROJECTIONS else ""
    return figures.reading(file, known.drop("line"), *dates.vintage(_text(head, "lastupdated")), database=database)


def _whole_reply(file: File) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    try:
        head, *rest = json.loads(text_of(file, file.read()).rstrip("\x1a"))
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            raise file.error("more follows the end of the reply. Keep one reply to a file.", error.lineno) from None
        raise file.error(f"the JSON breaks off at character {error.colno:,}. {CUT_OFF}", error.lineno) from None
    except (RecursionError, ValueError):
        raise file.error(_NOT_THE_API.format("it cannot be read as JSON")) from None
    if isinstance(said := head.get("message"), list) and said:
        words = ": ".join(filter(None, (_text(said[0], "key"), _text(said[0], "value"))))
        raise file.error(f"this is an error of the World Bank's API, not data ({words[:200]}). Check the address.")
    rows = rest[0] if rest else None
    if not rows:
        raise file.error("the World Bank's API sent no rows. Check the countries, years and page that you asked for.")
    page, pages, total = ((_text(head, name) or "").removesuffix(".0") for name in ("page", "pages", "total"))
    if len(rest) > 1 or not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise file.error(_NOT_THE_API.format("what follows is not one list of rows"))
    if total != str(len(rows)):
        raise file.error(
            f"this is page {page} of {pages}, with {len(rows)} of {total} rows. "
            "Ask for all of them at once with per_page=20000, or use `fertility refresh --download world-bank`.",
            1,
        )
    return head, rows


def _text(value: Any, *path: str) -> str | None:
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    # JSON can spell half of a surrogate pair, which is no text.
    return None if value is None else str(value).encode(errors="replace").decode().strip() or None


def _figure(row: dict[str, Any]) -> dict[str, str | None]:
    value = row.get("value")
    return {
        "item": _text(row, "indicator", "id"),
        "country": _text(row, "countryiso3code") or _text(row, "country", "id"),
        "name": _text(row, "country", "value"),
        "year": _text(row, "date"),
        # A JSON number has no thousands separator, and with an exponent it cannot be taken to have one.
        "value": f"{value:.16e}" if isinstance(value, float) else _text(value),
    }


def _listed(row: dict[str, Any]) -> dict[str, str | None]:
    is_aggregate = _text(row, "region", "id") == "NA"
    return {
        "country": _text(row, "id"),
        "name": _text(row, "name"),
        "region": None if is_aggregate else _text(row, "region", "value"),
        "income_group": None if is_aggregate else _text(row, "incomeLevel", "value"),
    }


def _grid(file: File, rows: list[dict[str, str | None]]) -> Grid:
    cells = pl.DataFrame(rows, schema=dict.fromkeys(rows[0], pl.String))
    return Grid(file, None, ",", cells.with_columns(line=pl.lit(None, pl.Int32)))
