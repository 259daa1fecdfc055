"""Made-up registers, and their tables without a warehouse."""

import csv
import io
from datetime import date

import polars as pl

from fertility.project.geography import GeographyKeys, read_geography
from fertility.schemas import frames, meta
from fertility.schemas.registers import Geography
from fertility.schemas.validation import violation
from fertility.sources import parsing, records
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File, Options
from fertility.transforms.declare import steps
from fertility.transforms.registers import prepared

COLUMNS = {"born": "date", "age": "age", "district": "country"}


def text_of(rows):
    out = io.StringIO()
    writer = csv.DictWriter(out, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue()


def monthly(district, year, each=1, months=range(1, 13), age=27, **more):
    """The same number of births on the 15th of each month."""
    return [
        {"born": date(year, month, 15), "age": age, "district": district, **more}
        for month in months
        for _ in range(each)
    ]


def read(content, *, name="births.csv", country=None, skip_bad=False, **mapping):
    """A file of records, given as rows, text or bytes."""
    content = text_of(content) if isinstance(content, list) else content
    file = File(name, name, content.encode() if isinstance(content, str) else content, skip_bad=skip_bad)
    return records.read(file, Options("register", country, Mapping(records=True, **{"columns": COLUMNS} | mapping)))


def table(text, **mapping):
    return parsing.parse(File("t.csv", "t.csv", text.encode()), Options("register", None, Mapping(**mapping)))


def women(sizes, years):
    """So many women in each five-year group of each place."""
    rows = (
        f"{place},{year},{age}-{age + 4},{n}"
        for place, n in sizes.items()
        for year in years
        for age in range(15, 50, 5)
    )
    return table("\n".join(["country,year,age,women", *rows, ""]))


def geography(folder, text):
    (folder / "places.csv").write_text(text)
    return read_geography(folder / "places.csv", GeographyKeys(source="register", path="places.csv")).rows


class Tables:
    """The tables of some readings, each computed when it is first asked for."""

    def __init__(self, *readings, places=()):
        parts = {}
        for file_id, reading in enumerate(readings, 1):
            for one, rows in reading.frames.items():
                rows = rows[list(one.columns)].with_columns(file_id=pl.lit(file_id, pl.Int32))
                assert violation(one, rows) is None
                parts.setdefault(one, []).append(rows)
        known = {one: frames.in_key_order(one, pl.concat(rows).unique(one.key)) for one, rows in parts.items()}
        self._known = dict(prepared(known | {Geography: frames.from_rows(Geography, places)}))

    def _computed(self, step):
        for one in step.inputs.values():
            if one not in self._known and one.full_name in steps():
                self._known[one] = self._computed(steps()[one.full_name])
        rows = step(self._known)
        assert step.output is meta.Finding or violation(step.output, rows) is None
        return rows

    def __getitem__(self, name):
        step = steps()[name]
        if step.output is meta.Finding:
            return self._computed(step)
        if step.output not in self._known:
            self._known[step.output] = self._computed(step)
        return self._known[step.output]

    def of(self, name, column, *by, **where):
        """A column by the values of others."""
        rows = self[name].filter(**where) if where else self[name]
        return {row[0] if len(by) == 1 else row[:-1]: row[-1] for row in rows.select(*by, column).rows()}
