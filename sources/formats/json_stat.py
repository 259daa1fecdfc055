"""JSON-stat: a dataset of version 2, a collection of them, or a bundle of version 1."""

import json
import math
import re
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

from fertility.sources.formats import cubes
from fertility.sources.formats.eurostat.datasets import described
from fertility.sources.grid import decoded
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File
from fertility.sources.tables.long import LongTable

#: The values can come first and fill the head, so the keys that stand before them count too.
_SIGNS = re.compile(r'"class"\s*:\s*"(dataset|collection)"|"category"\s*:\s*\{\s*"(index|label)"|"value"\s*:\s*[\[{]')


def tables(file: File, mapping: Mapping) -> list[LongTable] | None:
    if not decoded(file.head[:200], is_whole=False).lstrip().startswith("{"):
        return None
    if not (sign := _SIGNS.search(decoded(file.head, is_whole=False))):
        return None
    try:
        datasets = _datasets(json.loads(decoded(file.read())))
    except (ValueError, RecursionError) as error:
        if sign[0].startswith('"value"'):
            return None
        cause = "this JSON-stat file is damaged or cut off. Download it again."
        raise file.error(cause, getattr(error, "lineno", None)) from None
    try:
        return [_table(file, dataset, mapping) for dataset in datasets] or None
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError):
        raise file.error("this JSON-stat file's id, size, dimension and value do not fit together.") from None


def _datasets(document: dict[str, Any]) -> list[dict[str, Any]]:
    links = document.get("link")
    items = links.get("item") if isinstance(links, dict) else None
    found = [document, *document.values(), *(items if isinstance(items, list) else ())]
    return [one for one in found if isinstance(one, dict) and "dimension" in one and "value" in one]


def _table(file: File, dataset: dict[str, Any], mapping: Mapping) -> LongTable:
    dimension = dataset["dimension"]
    shape = dataset if "id" in dataset else dimension
    count = cubes.cell_count(file, map(int, shape["size"]))
    categories = {name: _categories(dimension[name]["category"]) for name in shape["id"]}
    if [len(labels) for labels in categories.values()] != shape["size"]:
        raise file.error("`size` differs from the number of each dimension's categories. The file is damaged.")
    values, flags = _by_position(file, dataset, "value", count), _by_position(file, dataset, "status", count)
    positions = sorted(values.keys() | flags.keys())
    table = LongTable(
        file,
        {},
        [_figure(file, values.get(position)) for position in positions],
        [None] * len(positions),
        [str(flags.get(position) or "") for position in positions] if flags else None,
        titles=[str(dataset.get("label") or ""), *_units(dimension, shape["id"])],
        vintage=_day(dataset.get("updated")),
    )
    extension = dataset.get("extension") or {}
    # Other offices cite Eurostat as a source too, but have no dimension of this code.
    if "geo" in categories and dataset.get("source") in ("ESTAT", "Eurostat"):
        coded = cubes.labels_at({name: list(labels) for name, labels in categories.items()}, positions)
        code = extension.get("id") or extension.get("datasetId")
        return described(replace(table, dimensions=coded, dataset=code), categories.get("geo", {}), mapping)
    names = cubes.told_apart([str(dimension[name].get("label") or name) for name in categories], list(categories))
    labels = [cubes.told_apart(list(labels.values()), list(labels)) for labels in categories.values()]
    return replace(table, dimensions=cubes.labels_at(dict(zip(names, labels, strict=True)), positions))


def _categories(category: dict[str, Any]) -> dict[str, str]:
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


def _figure(file: File, cell: object) -> str | float | None:
    if cell is None or isinstance(cell, str):
        return cell
    if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
        return float(cell)
    raise file.error(f"`value` has {str(cell)[:40]}, which is not a number.")


def _units(dimension: dict[str, Any], names: list[str]) -> list[str]:
    """The unit, where all figures have the same."""
    units = [unit for name in names for unit in (dimension[name]["category"].get("unit") or {}).values()]
    words = {str(unit.get("label") or unit.get("base") or "") for unit in units}
    return [word for word in words if word] if len(words) == 1 else []


def _day(stamp: object) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(str(stamp)[:10])
    return None
