"""JSON: JSON-stat, or records. Those are a list of objects, alone or under one key, or an object on each line."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from fertility.schemas.errors import DataError
from fertility.sources import limits
from fertility.sources.formats import json_stat
from fertility.sources.formats.grid import About, Grid, UnclearError, named_grid, number_text, stretches
from fertility.sources.formats.text import text_of
from fertility.sources.reading import File

_START = re.compile(rb'[\s\xef\xbb\xbf\xff\xfe]*(\[\s*)?\{\s*"')
_BLANKS = re.compile(r"\s*")


def is_json(file: File) -> bool:
    return bool(_START.match(file.head[:400].replace(b"\x00", b"")))


def parsed(file: File) -> list[Any]:
    """The one document, or that of each line."""
    text = text_of(file, file.read())
    try:
        return list(_documents(text))
    except (ValueError, RecursionError) as error:
        # A folder may hold settings that only look like JSON.
        fault = DataError if json_stat.SIGN.search(text) else UnclearError
        cause = "this JSON is damaged or cut off. Download it again."
        raise fault(file.label, cause, getattr(error, "lineno", None)) from None


def grids(file: File, sample: int | None = None) -> list[Grid]:
    """[] for JSON that holds no table."""
    documents = parsed(file)
    if len(documents) > 1 or isinstance(documents[0], list):
        return _records(file, documents if len(documents) > 1 else documents[0], [], sample)
    (document,) = documents
    if cubes := json_stat.grids(file, document):
        return [cube.sampled(sample) for cube in cubes]
    lists = [key for key, value in document.items() if _are_records(value)]
    if len(lists) > 1:
        cause = f"this JSON has records under {lists[0]!r} and under {lists[1]!r}. Save one list by itself."
        raise UnclearError(file.label, cause)
    # The words beside the records may say what they count, and in which unit.
    titles = [f"{key}: {value}" for key, value in document.items() if isinstance(value, str) and value]
    return _records(file, document[lists[0]], titles, sample) if lists else []


def _documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(), 0
    while (at := _BLANKS.match(text, at).end()) < len(text):  # pyright: ignore[reportOptionalMemberAccess]
        document, at = decoder.raw_decode(text, at)
        yield document


def _are_records(value: object) -> bool:
    return isinstance(value, list) and any(value) and all(isinstance(one, dict) for one in value)


def _records(file: File, records: list[Any], titles: Sequence[str], sample: int | None) -> list[Grid]:
    if not _are_records(records):
        return []
    taken = [record for start, length in stretches(len(records), sample) for record in records[start : start + length]]
    rows = _unnested([dict(_flattened(record)) for record in taken])
    names = dict.fromkeys(name for row in rows for name in row)
    if len(rows) * len(names) > limits.CELLS:
        raise file.error(f"the table has more than the limit of {limits.CELLS:,} cells. Select less of it.")
    columns = {name: _texts([row.get(name) for row in rows]) for name in names}
    if not columns:
        return []
    grid = named_grid(file, columns).tidy(About(titles=titles))
    return [replace(grid, is_sample=len(taken) < len(records)).sampled(sample)]


def _unnested(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A series that lists its observations gives a row for each. Shorter lists only describe it, and stay as text."""
    lengths: Counter[str] = Counter()
    for row in rows:
        lengths.update({key: len(value) for key, value in row.items() if _are_records(value)})
    if not lengths:
        return rows
    ((key, _),) = lengths.most_common(1)
    unnested = []
    for row in rows:
        if _are_records(row.get(key)):
            inner = map(_flattened, row.pop(key))
            unnested += (row | {f"{key}.{name}" if name in row else name: cell for name, cell in one} for one in inner)
        elif row.get(key) != []:
            unnested.append(row)
    return unnested


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    """An object inside a record gives columns such as `country.name`."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _texts(values: Sequence[object]) -> pl.Series:
    numbers = pl.Series([value if isinstance(value, float) else None for value in values], dtype=pl.Float64)
    others = [
        None if value is None or isinstance(value, float) else value if isinstance(value, str) else json.dumps(value)
        for value in values
    ]
    cells = pl.DataFrame({"number": numbers.fill_nan(None), "other": pl.Series(others, dtype=pl.String)})
    return cells.select(pl.coalesce(number_text(pl.col("number")), "other")).to_series()
