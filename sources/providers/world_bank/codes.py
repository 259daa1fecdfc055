"""Indicator codes in a file of many indicators: which lines can hold a needed one, and which are garbled."""

import difflib
import re

import polars as pl

from fertility.sources.formats import Grid
from fertility.sources.formats.large_texts import TEXT
from fertility.sources.providers.world_bank.indicators import INDICATORS
from fertility.sources.reading import Note

_ITEM = pl.col("item")
#: The first two parts of each needed code, such as SP.DYN, and the rest. One wrong letter leaves one of them whole.
_HALVES = sorted({half for code in INDICATORS for half in (code[:6], code[6:])})
_ANY_CODE = r'(^|[,;\t|])"?[A-Za-z][\w-]*\.[\w.-]+"?[,;\t|]'
#: A line with no code at all is kept too, so that it is refused as in a small file.
MAY_BE_NEEDED = TEXT.str.contains(f"(?i){'|'.join(map(re.escape, _HALVES))}") | ~TEXT.str.contains(_ANY_CODE)


def mistyped(rows: Grid) -> list[Note]:
    """A warning for each code that stands on one row alone, just where a needed code that resembles it is missing."""
    keys = [name for name in ("country", "year") if name in rows.columns]
    cells = rows.cells.drop_nulls(["item", *keys])
    needed = cells.filter(_ITEM.is_in(list(INDICATORS)))
    usual = set(needed.filter(_ITEM.is_duplicated())["item"])
    notes = []
    for row in cells.filter(_ITEM.is_unique(), ~_ITEM.is_in(list(INDICATORS))).iter_rows(named=True) if usual else ():
        lacking = usual - set(needed.filter(**{name: row[name] for name in keys})["item"])
        if meant := difflib.get_close_matches(row["item"], sorted(lacking), 1, 0.8):
            message = (
                f"The code {row['item']} on {rows.place(row['line'])} is on no other row, and was passed over. "
                f"If it is a mistyped {meant[0]}, which is missing there, correct it."
            )
            notes.append(Note("mistyped_code", message))
    return notes
