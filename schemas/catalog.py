"""All declared tables, found by importing the modules of this package."""

import importlib
import pkgutil
from dataclasses import replace
from functools import cache

from fertility import schemas
from fertility.schemas import columns, raw
from fertility.schemas.table import Column, Table

#: The DuckDB schemas that are ours, in the order that data flows through them.
LAYERS = (
    *("raw", "core", "period", "cohort", "reproduction", "tempo", "model", "survey", "forecast"),
    *("report", "publication", "meta"),
)
#: These modules declare no table, and most of them load polars.
_MACHINERY = ("frames", "manual", "validation")


@cache
def tables() -> dict[str, type[Table]]:
    """Every table by its full name, in the order of the layers."""
    for module in pkgutil.iter_modules(schemas.__path__):
        if module.name not in _MACHINERY:
            importlib.import_module(f"{schemas.__name__}.{module.name}")
    return dict(sorted(Table.declared.items(), key=lambda pair: (LAYERS.index(pair[0].partition(".")[0]), pair[0])))


def raw_tables() -> list[type[Table]]:
    return [table for table in tables().values() if issubclass(table, raw.Dataset)]


def workload(table: type[Table], rows: int, years: int) -> int:
    """How much work the raw rows of one dataset make, as a number of rows of rates by single ages."""
    if table.listed:  # few of a life table's or a population's 111 ages are ever used
        return -(-rows // 4)
    if "age_width" in table.columns:  # five-year groups are spread over the 35 single ages
        return max(rows, min(5 * rows, 35 * years))
    return rows


def stored_columns(table: type[Table]) -> dict[str, Column]:
    """The columns in the warehouse: the key first, and `iso3` after every `country`."""
    stored: dict[str, Column] = {}
    for name in dict.fromkeys([*table.key, *table.columns]):
        column = table.columns[name]
        stored[name] = replace(column, type=f"{column.type}[]", is_key=False) if name in table.listed else column
        if name == "country":
            stored["iso3"] = table.columns.get("iso3", columns.iso3)
    return stored
