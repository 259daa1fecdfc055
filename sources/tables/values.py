"""The cells of figures: their flags, their marks for nil and unknown, and their numbers."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from fertility.sources.grid.figures import MISSING, FigureError, figures, is_number
from fertility.sources.mapping import Mapping
from fertility.sources.reading import Note
from fertility.sources.tables.long import LongTable

_MARKS = {
    *MISSING,
    *("....", ".....", "......", "- - -", "x", "[x]", "[z]", "[c]", "[u]", "***", "suppressed", "confidential"),
    *("not available", "not applicable", "unreliable", "missing county"),
}
_FIGURE = re.compile(r"[-+−]?[\d.,'’\s]*\d[\d.,'’\s]*([eE][-+]?\d+)?\s*%?")
#: Eurostat's letters after a blank, or a letter in brackets.
_FLAGGED = re.compile(r"(.*[\d:])(?:\s+([bcdefinprsuz]{1,4})|\s*[(\[]([bepru])[)\]]|(p))")
_MOST = 1e15
_SMALL = {"asfr", "cbr", "mean_age", "srb", "nrr"}
#: In an office's table, at most this share of the cells may be slips of typing, which are then unknown.
_SLIPS = 0.002


class Unit(NamedTuple):
    """How the cells of one measure are read."""

    name: str
    #: None for a rate whose unit nothing states.
    power: int | None
    is_count: bool
    is_fraction: bool


def is_mark(text: str) -> bool:
    return not text.isdigit() and _split(text)[0].lower() in _MARKS


def is_figure(text: str) -> bool:
    return text.isdigit() or bool(text and _FIGURE.fullmatch(_split(text)[0]))


def are_figures(texts: Sequence[str], marks: Collection[str] = ()) -> bool:
    """Whether these distinct cells are a column of figures, a few slips aside."""
    others = sum(not (is_figure(text) or is_mark(text) or text in marks) for text in texts)
    return others <= len(texts) // 10


def _split(text: str) -> tuple[str, str]:
    """The figure and its flags."""
    found = None if text[-1:].isdigit() else _FLAGGED.fullmatch(text)
    return (found[1], found[2] or found[3] or found[4]) if found else (text, "")


def read(
    table: LongTable, units: Sequence[Unit | None], mapping: Mapping, notes: list[Note]
) -> dict[Unit, dict[str | float | None, tuple[float | None, str]]]:
    """For each unit, the number and the flags of each distinct cell. `units` has an entry for each cell."""
    cells: dict[Unit, dict] = {unit: {} for unit in dict.fromkeys(units) if unit}
    for unit, value, line in zip(units, table.values, table.lines, strict=True):
        if unit:
            cells[unit].setdefault(value, line)
    marks = dict.fromkeys(mapping.missing) | dict.fromkeys(mapping.zero, 0.0)
    bare = {
        unit: {
            text: _split(text)[0].removesuffix("%" * unit.is_fraction).strip()
            for text in texts
            if isinstance(text, str) and text and text not in marks and not is_mark(text)
        }
        for unit, texts in cells.items()
    }
    if not table.is_own:
        _drop_slips(table, bare, cells, notes)
    columns: dict[str, list[str]] = {}
    for unit, texts in bare.items():
        columns.setdefault(unit.name, []).extend(texts.values())
    try:
        counts = {unit.name for unit in cells if unit.is_count and not unit.power}
        small = {unit.name for unit in cells if unit.name.startswith("tfr") and not unit.power}
        numbers = figures(columns, counts, table.delimiter, small if table.is_own else small | _SMALL)
    except FigureError as error:
        lines = (cells[unit][text] for unit in bare for text, figure in bare[unit].items() if figure == error.text)
        advice = " A mark for nil or unknown goes in zero or missing of a mapping." * (not is_number(error.text))
        raise table.error(f"{error}{advice}", next(lines)) from None

    def number(unit: Unit, cell: str | float | None) -> tuple[float | None, str]:
        if not isinstance(cell, str):
            value, flags = cell, ""
        elif cell in marks:
            return marks[cell], ""
        else:
            value, flags = numbers[unit.name].get(bare[unit].get(cell, "")), _split(cell)[1]
        if value is None or value != value:
            return None, flags
        if not 0 <= value <= _MOST:
            cause = (
                f"negative ({value:.15g}). Leave an unknown figure empty"
                if value < 0
                else f"{value:.15g}, which is too large"
            )
            raise table.error(f"{unit.name} is {cause}.", cells[unit][cell])
        power = -2 if isinstance(cell, str) and cell.endswith("%") else unit.power or 0
        return scaled(value, power, mapping.scale), flags

    return {unit: {cell: number(unit, cell) for cell in texts} for unit, texts in cells.items()}


def scaled(value: float, power: int, factor: float | None = None) -> float:
    """In decimal arithmetic, since in binary 36 / 1000 can come out as 0.036000000000000004."""
    if not power and factor is None:
        return float(value)
    return float(Decimal(repr(value)).scaleb(power) * Decimal(repr(factor or 1)))


def _drop_slips(table: LongTable, bare: dict[Unit, dict], cells: dict[Unit, dict], notes: list[Note]) -> None:
    slips = {text: cells[unit][text] for unit in bare for text, figure in bare[unit].items() if not is_number(figure)}
    if slips and sum(value in slips for value in table.values) <= _SLIPS * len(table.values):
        text, line = next(iter(slips.items()))
        more = f" So are {len(slips) - 1} more." * (len(slips) > 1)
        notes.append(Note("not_a_number", f"{text[:40]!r} ({table.place(line)}) is no number, and is unknown.{more}"))
        for texts in bare.values():
            for text in slips.keys() & texts.keys():
                del texts[text]
