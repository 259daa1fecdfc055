"""A women's file in Stata's format."""

import io
import re
from pathlib import Path
from typing import Any

import polars as pl

from fertility.schemas.errors import DataError
from fertility.sources.providers.dhs import variables
from fertility.sources.reading import File, NotNeeded

# Until Stata 12 a file starts with its version, its byte order and a 1.
_START = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")
#: The library holds every cell as a Python object, so a large file is read in parts.
_ROWS_AT_ONCE = 200_000


def is_stata(file: File) -> bool:
    return bool(_START.match(file.head))


def answers(file: File) -> variables.Answers | NotNeeded | None:
    """None for a Stata file about something else."""
    if not re.search(rb"(?i)v0(05|08|11)\x00", file.head):
        return None
    _, about = _read(file, metadataonly=True)
    header = [name or "" for name in about.column_names]
    if not variables.is_recode(header):
        return variables.other_recode(file, header)
    names = {header[i]: name for i, name in variables.needed(file, header).items()}

    def error(cause: str, row: int | None) -> DataError:
        return DataError(file.label if row is None else f"{file.label}, row {row}", cause)

    parts = []
    for start in range(0, about.number_rows or 1, _ROWS_AT_ONCE):
        cells, _ = _read(file, usecols=list(names), row_offset=start, row_limit=_ROWS_AT_ONCE)
        parts.append(pl.DataFrame([_column(file, name, cells[stored]) for stored, name in names.items()]))
    rows = pl.concat(parts).with_row_index("line", 1)
    # The other variables have the same codes in every survey.
    for stored in (stored for stored, name in names.items() if name == "v024"):
        labels = {str(code).removesuffix(".0"): x for code, x in about.variable_value_labels.get(stored, {}).items()}
        rows = rows.with_columns(pl.col("v024").replace({code: x.strip() for code, x in labels.items() if x}))
    return variables.Answers(rows, error)


def _read(file: File, **options: Any) -> tuple[Any, Any]:
    import pyreadstat

    content = file.content if isinstance(file.content, Path) else io.BytesIO(file.content)
    try:
        return pyreadstat.read_dta(
            content, output_format="dict", disable_datetime_conversion=True, encoding=file.encoding, **options
        )
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError):
        raise file.error(
            "this Stata file is damaged or cut off. Download it again. If it is whole, its labels may be in an "
            "encoding that it does not state: give `encoding` in its [[input]]."
        ) from None


def _column(file: File, name: str, cells: list[Any]) -> pl.Series:
    is_text = bool(cells) and isinstance(cells[0], str)
    column = pl.Series(name, cells, pl.String if is_text else pl.Float64, strict=False)
    if name in variables.CALENDARS:
        return column.cast(pl.String).str.strip_chars_end().replace("", None)
    if name in variables.LABELLED:
        text = column.cast(pl.String).str.strip_chars().str.strip_suffix(".0")
        return text.replace(["", "NaN"], None)
    if is_text:
        raise file.error(f"the variable {name} holds text, not numbers. Convert it with Stata's destring.")
    return column.fill_nan(None)
