"""Raw rows written by hand, and the tables that the steps make of them."""

import polars as pl

from fertility.schemas import frames
from fertility.schemas.catalog import tables
from fertility.transforms.declare import steps

_DEFAULTS = {"source": "own", "item": "one", "country": "X", "year": 2020, "shape": "square", "timing": "average"}


def rows(*records, **constants):
    return [_DEFAULTS | {"birth_order": 0, "is_open": False} | constants | record for record in records or [{}]]


def by_age(ages=range(15, 50, 5), age_width=5, **columns):
    """A row for each age. A column is a constant, a list, or a function of the age."""

    def cell(value, index, age):
        return value[index] if isinstance(value, list) else value(age) if callable(value) else value

    cells = [{name: cell(value, i, age) for name, value in columns.items()} for i, age in enumerate(ages)]
    return rows(*({"age": age} | one for age, one in zip(ages, cells, strict=True)), age_width=age_width)


class Tables:
    """`Tables(births=..., population=...)["period.summary"]` runs just the steps that this table needs."""

    def __init__(self, groups=None, **raw):
        given = {f"raw.{name}": records for name, records in raw.items()}
        given["core.group_member"] = [{"group": g, "member": m} for g, ms in (groups or {}).items() for m in ms]
        self._known = {
            name: frames.in_key_order(tables()[name], frames.from_rows(tables()[name], records))
            for name, records in given.items()
        }

    def _computed(self, name):
        if name not in self._known:
            step = steps().get(name)
            inputs = step and {table: self._computed(table.full_name) for table in step.inputs.values()}
            self._known[name] = step(inputs) if step else frames.empty(tables()[name])
        return self._known[name]

    def __getitem__(self, name):
        return self._computed(name).with_columns(pl.col(pl.Categorical).cast(pl.String))

    def row(self, name="period.summary", **key):
        (found,) = self[name].filter(True, **key).to_dicts()
        return found
