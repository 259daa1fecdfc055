"""The cells of figures as numbers in our units."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from fertility.sources.formats.figures import FigureError, figures
from fertility.sources.formats.grid import Grid
from fertility.sources.tables.complete_mapping import TableMapping

_FIGURE = re.compile(r"[-+−]?[\d.,'’\s]*\d[\d.,'’\s]*([eE][-+]?\d+)?\s*%?")
#: Eurostat's letters after a blank, or a letter in brackets.
_FLAGGED = re.compile(r"(.*[\d:])(?:\s+([bcdefinprsuz]{1,4})|\s*[(\[]([bepru])[)\]]|(p))")
_MOST = 1e15
#: The measures that stay below 1,000, in which 1,884 is a decimal.
_SMALL = ("tfr", "asfr", "cbr", "mean_age", "srb", "nrr")
#: The number and the flags of each distinct cell.
Numbers = dict[str | None, tuple[float | None, str]]


class Unit(NamedTuple):
    """How the cells of one measure are read."""

    name: str
    power: int
    is_count: bool
    is_fraction: bool


def is_figure(text: str) -> bool:
    return text.isdigit() or bool(text and _FIGURE.fullmatch(split_flags(text)[0]))


def split_flags(text: str) -> tuple[str, str]:
    """The figure and its flags."""
    found = None if text[-1:].isdigit() else _FLAGGED.fullmatch(text)
    return (found[1], found[2] or found[3] or found[4]) if found else (text, "")


def read(
    grid: Grid, mapping: TableMapping, columns: Sequence[tuple[Unit, list[str | None], list[int | None]]]
) -> dict[Unit, Numbers]:
    """The numbers of each unit's cells, which come with their lines."""
    lines: dict[Unit, dict[str | None, int | None]] = {}
    for unit, texts, at in columns:
        lines.setdefault(unit, {}).update(zip(reversed(texts), reversed(at), strict=True))
    bare = {
        unit: {
            text: split_flags(text)[0].removesuffix("%" * unit.is_fraction).strip()
            for text in reversed(texts)
            if text and text not in mapping.marks
        }
        for unit, texts in lines.items()
    }
    named: dict[str, list[str]] = {}
    for unit, texts in bare.items():
        named.setdefault(unit.name, []).extend(texts.values())
    counts = {unit.name for unit in lines if unit.is_count and not unit.power}
    small = {unit.name for unit in lines if unit.name.startswith(_SMALL) and not mapping.scale}
    small -= {unit.name for unit in lines if unit.name.startswith("tfr") and unit.power}
    try:
        numbers = figures(named, counts, grid.delimiter, small, grid.decimal)
    except FigureError as error:
        found = (lines[unit][text] for unit in bare for text, figure in bare[unit].items() if figure == error.text)
        raise grid.error(str(error), next(found)) from None

    def number(unit: Unit, text: str | None) -> tuple[float | None, str]:
        value = None if not text else mapping.marks.get(text, numbers[unit.name].get(bare[unit].get(text, "")))
        if not text or value is None:
            return None, ""
        if value < 0:
            cause = f"{unit.name} is negative ({value:.15g}). Leave an unknown figure empty."
            raise grid.error(cause, lines[unit][text])
        if value > _MOST:
            raise grid.error(f"{unit.name} is {value:.15g}, which is too large.", lines[unit][text])
        return _scaled(value, -2 if text.endswith("%") else unit.power, mapping.scale), split_flags(text)[1]

    return {unit: {text: number(unit, text) for text in texts} for unit, texts in lines.items()}


def _scaled(value: float, power: int, factor: float | None) -> float:
    """In decimal arithmetic, since in binary 36 / 1000 can come out as 0.036000000000000004."""
    if not power and factor is None:
        return float(value)
    return float(Decimal(repr(value)).scaleb(power) * Decimal(repr(factor or 1)))
