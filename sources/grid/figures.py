"""Text cells as numbers, whichever marks the file uses for decimals and thousands."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import polars as pl

from fertility.schemas.errors import DataError
from fertility.sources.grid.cells import Grid

#: What people write for an unknown value, in lower case.
MISSING = (".", "..", "...", "…", ":", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n")

_OTHER = {".": ",", ",": "."}
_SPACERS = "[ '’\u00a0\u2009\u202f]"
#: 1,884 and 1.884 are a little under 2 in one country and a little under 2,000 in the next.
_TWO_WAYS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


def _pattern(decimal: str) -> str:
    other = f"[{_OTHER[decimal]}]"
    grouped = "|".join(f"[1-9][0-9]{{0,2}}({mark}[0-9]{{3}})+" for mark in (other, _SPACERS))
    lakhs = f"[1-9][0-9]?({other}[0-9]{{2}})+{other}[0-9]{{3}}"
    return f"^[+-]?(([0-9]+|{grouped}|{lakhs})([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][+-]?[0-9]+)?$"


@dataclass(frozen=True)
class _Column:
    """What a column's cells say about the decimal mark."""

    text: pl.Series
    #: For each mark, the cells that are numbers only if it is the decimal mark.
    only: dict[str, pl.Series]
    two_ways: pl.Series

    @property
    def proven(self) -> set[str]:
        return {mark for mark, cells in self.only.items() if cells.any()}

    @property
    def doubtful(self) -> set[str]:
        """The marks in the cells that can be read both ways."""
        return set(self.text.filter(self.two_ways).str.slice(-4, 1).unique())

    @property
    def looks_grouped(self) -> bool:
        """Whether it is written as whole numbers with separators would be: 268 beside 1,884, and no 6371."""
        return self.text.str.contains("^[1-9][0-9]{0,2}$").any() and not self.text.str.contains("^[0-9]{4}").any()


def numbers(grid: Grid, columns: Sequence[str], *, counts: Collection[str] = ()) -> pl.DataFrame:
    """The grid's cells with `columns` as Float64. Give all of a file's numeric columns at once: they are the evidence.

    `counts` are the columns that usually hold whole numbers, in which 1,884 is no decimal unless the file shows it.
    """
    texts = [grid.cells[name] for name in columns]
    if not texts or grid.cells.is_empty():
        return grid.cells.with_columns(text.cast(pl.Float64) for text in texts)
    if not counts and (plain := _plain(grid, columns)) is not None:
        return grid.cells.with_columns(plain)
    examined = [_examined(grid, text) for text in texts]
    proven = {mark for column in examined for mark in column.proven}
    if not proven:
        proven = {mark for column in examined if column.text.name in counts for mark in _implied(grid, column)}
    return grid.cells.with_columns(
        _values(grid, column, _decimal_mark(grid, column, proven, column.text.name in counts)) for column in examined
    )


def _plain(grid: Grid, columns: Sequence[str]) -> pl.DataFrame | None:
    """The quick way, for a file as programs write it."""
    texts = grid.cells.select(columns)
    values = texts.cast(pl.Float64, strict=False)
    text, value = pl.concat(texts.get_columns()), pl.concat(values.get_columns())
    if not value.is_finite().all() or not text.filter(value.is_null()).drop_nulls().is_in(MISSING).all():
        return None
    return None if grid.delimiter == ";" and text.str.contains(_TWO_WAYS).any() else values


def _examined(grid: Grid, cells: pl.Series) -> _Column:
    if not cells.str.contains("[^0-9]").any():
        never = pl.repeat(False, len(cells), eager=True)
        return _Column(cells, dict.fromkeys(_OTHER, never), never)
    cell = pl.first()
    known = pl.when(~cell.str.to_lowercase().is_in(MISSING)).then(cell.str.replace("^[−–]", "-"))
    text = cells.to_frame().select(known).to_series().alias(cells.name)
    fits = {mark: text.str.contains(_pattern(mark)) for mark in _OTHER}
    if (wrong := ~(fits["."] | fits[","])).any():
        raise _error(grid, cells, wrong, "which is not a number. Correct it, or leave the cell empty if it is unknown.")
    only = {mark: (fits[mark] & ~fits[other]).fill_null(False) for mark, other in _OTHER.items()}
    return _Column(text, only, text.str.contains(_TWO_WAYS).fill_null(False))


def _implied(grid: Grid, column: _Column) -> set[str]:
    """The decimal mark that follows if the marks in a column of counts separate thousands, where that is safe."""
    # Where the comma is the decimal mark, spreadsheets separate fields with semicolons.
    usual_decimal = {",": ".", ";": ","}.get(grid.delimiter or "")
    return {
        _OTHER[mark]
        for mark in column.doubtful
        if mark != usual_decimal and (grid.delimiter == "," or column.looks_grouped)
    }


def _decimal_mark(grid: Grid, column: _Column, in_file: set[str], is_count: bool) -> str | None:
    """None where each cell speaks for itself."""
    own, doubtful = column.proven, column.doubtful
    # A sheet's true numbers have a point, whatever was typed as text beside them.
    if len(own) == 2 and grid.sheet is None:
        rare, usual = sorted(_OTHER, key=lambda mark: (column.only[mark].sum(), -column.only[mark].arg_true()[0]))
        example = column.text.filter(column.only[usual])[0]
        cause = f"but the column also has {example!r}. Use one decimal mark throughout."
        raise _error(grid, column.text, column.only[rare], cause)
    if not doubtful:
        return None
    may_be_true_numbers = grid.sheet is not None and not column.text.filter(column.only["."]).str.contains(",").any()
    if own == {","} or (own == {"."} and (is_count or not may_be_true_numbers)):
        return next(iter(own))
    if not own and len(in_file) == 1 and not (is_count and in_file <= doubtful and column.looks_grouped):
        return next(iter(in_file))
    usual = "," if grid.delimiter == ";" else "."
    if len(in_file) < 2 and not is_count and doubtful == {usual}:
        return usual
    cell = column.text.filter(column.two_ways)[0]
    whole, decimal = cell[:-4] + cell[-3:], f"{cell[:-4]}.{cell[-3:]}"
    cause = (
        f"which is ambiguous: it could mean {whole} or {decimal}. "
        f"Save the file without thousands separators, or write a decimal with a fourth digit ({cell}0)."
    )
    raise _error(grid, column.text, column.two_ways, cause)


def _values(grid: Grid, column: _Column, mark: str | None) -> pl.Series:
    text = column.text
    values = text.cast(pl.Float64, strict=False)
    if mark == "," or column.only[","].any() or values.null_count() > text.null_count():
        with_point = text.str.replace_all(f",|{_SPACERS}", "")
        with_comma = text.str.replace_all(rf"\.|{_SPACERS}", "").str.replace(",", ".", literal=True)
        has_comma = column.only[","] | (column.two_ways & (mark == ","))
        values = with_comma.zip_with(has_comma, with_point).cast(pl.Float64)
    if (endless := values.is_infinite()).any():
        raise _error(grid, text, endless, "which is too large a number.")
    return values


def _error(grid: Grid, text: pl.Series, wrong: pl.Series, cause: str) -> DataError:
    row = wrong.arg_true()[0]
    return grid.error(f"column {text.name} has {text[row][:60]!r}, {cause}", grid.cells["line"][row])
