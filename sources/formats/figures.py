"""Text cells as numbers, whichever marks the file uses for decimals and thousands."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from fertility.sources.formats.grid import Grid

#: What people write for an unknown value, in lower case.
MISSING = (".", "..", "...", "…", ":", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n")

_OTHER = {".": ",", ",": "."}
_SPACERS = " '’\u00a0\u2009\u202f"
#: 1,884 and 1.884 are a little under 2 in one country and a little under 2,000 in the next.
_TWO_WAYS = re.compile(r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$")


def _pattern(decimal: str) -> re.Pattern[str]:
    other = f"[{_OTHER[decimal]}]"
    grouped = "|".join(f"[1-9][0-9]{{0,2}}({mark}[0-9]{{3}})+" for mark in (other, f"[{_SPACERS}]"))
    lakhs = f"[1-9][0-9]?({other}[0-9]{{2}})+{other}[0-9]{{3}}"
    return re.compile(f"[-+−–]?(([0-9]+|{grouped}|{lakhs})([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][+-]?[0-9]+)?")


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}
_TO_POINT = {mark: str.maketrans(f"{mark}−–", ".--", _OTHER[mark] + _SPACERS) for mark in _OTHER}


class FigureError(ValueError):
    """A cell that is no number, or could be two. The caller knows its line."""

    def __init__(self, column: str, text: str, cause: str) -> None:
        super().__init__(f"column {column} has {text[:60]!r}, {cause}")
        self.column, self.text = column, text


@dataclass(frozen=True)
class _Column:
    """What a column's distinct cells say about the decimal mark."""

    name: str
    texts: list[str]
    #: For each mark, the cells that are numbers only if it is the decimal mark.
    only: dict[str, list[str]]
    two_ways: list[str]

    @property
    def proven(self) -> set[str]:
        return {mark for mark, cells in self.only.items() if cells}

    @property
    def doubtful(self) -> set[str]:
        """The marks in the cells that can be read both ways."""
        return {text[-4] for text in self.two_ways}

    @property
    def looks_grouped(self) -> bool:
        """Whether it is written as whole numbers with separators would be: 268 beside 1,884, and no 6371."""
        is_short = any(len(text) < 4 and text.isdigit() and text[0] != "0" for text in self.texts)
        return is_short and not any(len(text) > 3 and text[:4].isdigit() for text in self.texts)


def is_number(text: str) -> bool:
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def figures(
    columns: Mapping[str, Iterable[str]],
    counts: Collection[str],
    delimiter: str | None,
    small: Collection[str] = (),
    decimal: str | None = None,
) -> dict[str, dict[str, float]]:
    """The number of each distinct text of each column. Give all of a file's columns at once: they are the evidence.

    `counts` are the columns that usually hold whole numbers, in which 1,884 is no decimal unless the file shows it.
    `small` are those that stay below 1,000, in which it is one. `delimiter` is None for a sheet.
    `decimal` is the mark that the user gave. A text that marks a missing value is left out.
    """
    if decimal:
        return {name: _with_mark(_examined(name, texts, False), decimal, delimiter) for name, texts in columns.items()}
    examined = [_examined(name, texts, name in small) for name, texts in columns.items()]
    proven = {mark for column in examined for mark in column.proven}
    if not proven:
        proven = {mark for column in examined if column.name in counts for mark in _implied(column, delimiter)}
    return {one.name: _values(one, _decimal_mark(one, proven, one.name in counts, delimiter)) for one in examined}


def numbers(grid: Grid, columns: Sequence[str], *, counts: Collection[str] = ()) -> pl.DataFrame:
    """The grid's cells with `columns` as Float64, by the rules of `figures`."""
    cells = grid.cells
    if columns and not counts and grid.decimal != "," and (plain := _plain(grid, columns)) is not None:
        return cells.with_columns(plain)
    marked = [name for name in columns if cells[name].str.contains("[^0-9]").any()]
    texts = {name: cells[name].drop_nulls().unique(maintain_order=True).to_list() for name in marked}
    try:
        found = figures(texts, counts, grid.delimiter, decimal=grid.decimal)
    except FigureError as error:
        raise grid.error(str(error), cells["line"].filter(cells[error.column] == error.text)[0]) from None
    return cells.with_columns(
        pl.col(name).replace_strict(found[name], default=None, return_dtype=pl.Float64)
        if found.get(name)
        else pl.col(name).cast(pl.Float64, strict=False).fill_nan(None)
        for name in columns
    )


def _plain(grid: Grid, columns: Sequence[str]) -> pl.DataFrame | None:
    """The quick way, for a file as programs write it."""
    texts = grid.cells.select(columns)
    values = texts.cast(pl.Float64, strict=False)
    text, value = pl.concat(texts.get_columns()), pl.concat(values.get_columns())
    if not value.is_finite().all() or not text.filter(value.is_null()).drop_nulls().is_in(MISSING).all():
        return None
    return None if grid.delimiter == ";" and text.str.contains(_TWO_WAYS.pattern).any() else values


def _examined(name: str, texts: Iterable[str], is_small: bool) -> _Column:
    column = _Column(name, [text for text in texts if text.lower() not in MISSING], {".": [], ",": []}, [])
    for text in column.texts:
        if text.isascii() and text.isdigit():
            continue
        fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        if not fits:
            raise FigureError(
                name, text, "which is not a number. Correct it, or leave the cell empty if it is unknown."
            )
        if len(fits) == 1:
            column.only[fits[0]].append(text)
        elif (is_small or "e" in text.lower()) and ("." in text or "," in text):
            column.only["." if "." in text else ","].append(text)
        elif "." in text or "," in text:
            column.two_ways.append(text)
    return column


def _implied(column: _Column, delimiter: str | None) -> set[str]:
    """The decimal mark that follows if the marks in a column of counts separate thousands, where that is safe."""
    # Where the comma is the decimal mark, spreadsheets separate fields with semicolons.
    usual_decimal = {",": ".", ";": ","}.get(delimiter or "")
    return {
        _OTHER[mark] for mark in column.doubtful if mark != usual_decimal and (delimiter == "," or column.looks_grouped)
    }


def _decimal_mark(column: _Column, in_file: set[str], is_count: bool, delimiter: str | None) -> str:
    """The mark of the cells that do not speak for themselves."""
    own, doubtful = column.proven, column.doubtful
    # A sheet's true numbers have a point, whatever was typed as text beside them.
    if len(own) == 2 and delimiter is not None:
        rare, usual = sorted(column.only.values(), key=lambda cells: (len(cells), -column.texts.index(cells[0])))
        raise FigureError(
            column.name, rare[0], f"but the column also has {usual[0]!r}. Use one decimal mark throughout."
        )
    if not doubtful:
        return "."
    may_be_true_numbers = delimiter is None and not any("," in text for text in column.only["."])
    if own == {","} or (own == {"."} and (is_count or not may_be_true_numbers)):
        return next(iter(own))
    if not own and len(in_file) == 1 and not (is_count and in_file <= doubtful and column.looks_grouped):
        return next(iter(in_file))
    usual = "," if delimiter == ";" else "."
    if len(in_file) < 2 and not is_count and doubtful == {usual}:
        return usual
    cell = column.two_ways[0]
    whole, decimal = cell[:-4] + cell[-3:], f"{cell[:-4]}.{cell[-3:]}"
    cause = (
        f"which is ambiguous: it could mean {whole} or {decimal}. "
        'Save the file without thousands separators, or give decimal = "." or "," in a mapping.'
    )
    raise FigureError(column.name, cell, cause)


def _with_mark(column: _Column, mark: str, delimiter: str | None) -> dict[str, float]:
    # Outside a text, true numbers have a point whatever the user's own mark is.
    others = column.only[_OTHER[mark]] if delimiter is not None or mark == "." else []
    if others:
        raise FigureError(column.name, others[0], f"which is no number if the decimal mark is {mark!r}.")
    return _values(column, mark)


def _values(column: _Column, mark: str) -> dict[str, float]:
    marks = {text: own for own, texts in column.only.items() for text in texts}
    values = {text: float(text.translate(_TO_POINT[marks.get(text, mark)])) for text in column.texts}
    if endless := next((text for text, value in values.items() if math.isinf(value)), None):
        raise FigureError(column.name, endless, "which is too large a number.")
    return values
