"""JSON-stat: a dataset of version 2, a collection of them, or a bundle of version 1."""

import math
import re
from contextlib import suppress
from datetime import date
from typing import Any

import polars as pl

from fertility.sources.formats import cubes
from fertility.sources.formats.grid import About, Grid, Role, named_grid, number_text
from fertility.sources.reading import File

#: What shows that a damaged file was JSON-stat.
SIGN = re.compile(r'"class"\s*:\s*"(dataset|collection)"|"category"\s*:\s*\{\s*"(index|label)"')
_ROLES: tuple[Role, ...] = ("time", "geo", "metric")


def grids(file: File, document: dict[str, Any], *, with_codes: bool = False) -> list[Grid]:
    """A grid for each dataset, with a row for each cell. [] for other JSON.

    Dimensions and their categories have their labels, or `with_codes` their codes.
    """
    try:
        return [_grid(file, dataset, with_codes) for dataset in datasets(document)]
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError):
        raise file.error("this JSON-stat file's id, size, dimension and value do not fit together.") from None


def datasets(document: dict[str, Any]) -> list[dict[str, Any]]:
    links = document.get("link")
    items = links.get("item") if isinstance(links, dict) else None
    found = [document, *document.values(), *(items if isinstance(items, list) else ())]
    return [one for one in found if isinstance(one, dict) and "dimension" in one and "value" in one]


def _grid(file: File, dataset: dict[str, Any], with_codes: bool) -> Grid:
    dimension = dataset["dimension"]
    shape = dataset if "id" in dataset else dimension
    count = cubes.cell_count(file, map(int, shape["size"]))
    named = {code: categories(dimension[code]["category"]) for code in shape["id"]}
    if [len(labels) for labels in named.values()] != shape["size"]:
        raise file.error("`size` differs from the number of each dimension's categories. The file is damaged.")
    names = _shown({code: str(dimension[code].get("label") or code).strip() for code in named}, with_codes)
    labels = {code: _shown(theirs, with_codes) for code, theirs in named.items()}

    values, flags = _by_position(file, dataset, "value", count), _by_position(file, dataset, "status", count)
    positions = sorted(values.keys() | flags.keys())
    columns = cubes.labels_at({names[code]: list(labels[code].values()) for code in named}, positions)
    columns[cubes.VALUE] = _figures(file, [values.get(position) for position in positions])
    if flags:
        columns[cubes.FLAG] = pl.Series([str(flags.get(position) or "") for position in positions])

    stated = shape.get("role") or {}
    roles: dict[str, Role] = {code: role for role in _ROLES for code in stated.get(role) or () if code in named}
    units = {
        labels[code][category]: words
        for code in named
        for category, unit in (dimension[code]["category"].get("unit") or {}).items()
        if category in labels[code] and (words := _unit(unit))
    }
    roles |= {code: "metric" for code in named if dimension[code]["category"].get("unit") and code not in roles}
    periods = {
        labels[code][category]: str(period)
        for code in named
        for category, period in ((dimension[code].get("extension") or {}).get("refperiod") or {}).items()
        if category in labels[code] and period
    }
    roles = {cubes.column_name(names[code]): role for code, role in roles.items()}
    roles[cubes.VALUE] = "value"
    if flags:
        roles[cubes.FLAG] = "flag"
    common = set(units.values()) if len(set(units.values())) == 1 else set()
    about = About(
        titles=[title for title in (str(dataset.get("label") or ""), *common) if title],
        roles=roles,
        units=units,
        periods=periods,
        vintage=_day(dataset.get("updated")),
    )
    return named_grid(file, columns).tidy(about)


def _shown(labels: dict[str, str], with_codes: bool) -> dict[str, str]:
    """What stands in the grid for each code."""
    codes = list(labels)
    return dict(zip(codes, codes if with_codes else cubes.told_apart(list(labels.values()), codes), strict=True))


def categories(category: dict[str, Any]) -> dict[str, str]:
    """Each code's label, in the order of the cells."""
    labels = category.get("label") or {}
    codes = category.get("index", list(labels))
    if isinstance(codes, dict):
        by_position = {position: code for code, position in codes.items()}
        codes = [by_position[position] for position in range(len(codes))]
    return {str(code): str(labels.get(code) or code).strip() for code in codes}


def _by_position(file: File, dataset: dict[str, Any], key: str, count: int) -> dict[int, Any]:
    """`value` and `status` list every cell, or name some by position. One status alone is that of all values."""
    given = dataset.get(key) or {}
    if key == "status" and (isinstance(given, str) or (isinstance(given, list) and len(given) == 1)):
        return dict.fromkeys(_by_position(file, dataset, "value", count), given if isinstance(given, str) else given[0])
    if isinstance(given, list):
        if len(given) != count:
            raise file.error(f"`{key}` has {len(given):,} cells where the dimensions make {count:,}.")
        return dict(enumerate(given))
    cells = {int(position): cell for position, cell in given.items()}
    if cells and not 0 <= min(cells) <= max(cells) < count:
        raise file.error(f"`{key}` has a position outside the {count:,} cells that the dimensions make.")
    return cells


def _figures(file: File, cells: list[object]) -> pl.Series:
    for cell in cells:
        is_number = isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell)
        if not (is_number or cell is None or isinstance(cell, str)):
            raise file.error(f"`value` has {str(cell)[:40]}, which is not a number.")
    numbers = pl.Series([float(cell) if isinstance(cell, int | float) else None for cell in cells], dtype=pl.Float64)
    texts = pl.Series([cell if isinstance(cell, str) else None for cell in cells], dtype=pl.String)
    return pl.select(pl.coalesce(number_text(pl.lit(numbers)), pl.lit(texts))).to_series()


def _unit(unit: dict[str, Any]) -> str:
    """Its words, and the power of ten that its figures are in."""
    words = str(unit.get("label") or unit.get("base") or "")
    power = int(unit.get("multiplier") or 0)
    return f"{words} (x {10**power:,})".strip() if 0 < abs(power) < 20 else words


def _day(stamp: object) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(str(stamp)[:10])
    return None
