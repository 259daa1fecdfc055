"""Printing rows: as a table for people, or as CSV or JSON for programs."""

import csv
import json
import math
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

from fertility.cli.options import OutputFormat

Rows = tuple[Sequence[str], Sequence[Sequence[Any]]]
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def shown(text: object) -> str:
    """Text that a terminal will print and not obey."""
    return _CONTROL.sub(lambda found: repr(found.group())[1:-1], str(text))


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, date | time):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int) else str(value)


def print_json(content: Any) -> None:
    print(json.dumps(_plain(content), indent=2, ensure_ascii=False))


def as_records(rows: Rows) -> list[dict[str, Any]]:
    """A column whose name is taken gets a number, so that none is lost."""
    names: list[str] = []
    for name in rows[0]:
        names.append(next(label for n in range(len(names) + 1) if (label := f"{name}_{n}" if n else name) not in names))
    return [dict(zip(names, row, strict=True)) for row in rows[1]]


def as_rows(records: Sequence[Mapping[str, Any]], *names: str) -> Rows:
    return names, [[record[name] for name in names] for record in records]


def _cells(values: Sequence[Any]) -> list[str]:
    """A column's values. Its numbers share their decimals, which give the largest seven digits or more.

    A number to which they would leave fewer than three significant digits gets its own.
    """
    numbers = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    largest = max(map(abs, numbers), default=0)
    decimals = min(max(6 - math.floor(math.log10(largest)), 0), 6 if largest >= 0.1 else 10) if largest else 0
    while decimals and all(round(value, decimals - 1) == round(value, decimals) for value in numbers):
        decimals -= 1

    def cell(value: Any) -> str:
        if isinstance(value, float):
            shared, own = f"{value:.{decimals}f}", f"{value:.3g}"
            return own if abs(float(own) - value) < abs(float(shared) - value) else shared
        return "NULL" if value is None else str(value).lower() if isinstance(value, bool) else shown(value)

    return [cell(value) for value in values]


def table_lines(rows: Rows, width: int | None = None) -> list[str]:
    """Aligned columns. What is wider than `width` continues in further blocks, so that no digit is cut."""
    from rich.cells import cell_len

    columns = []
    for place, name in enumerate(rows[0]):
        values = [row[place] for row in rows[1]]
        is_number = any(isinstance(value, int | float | Decimal) and not isinstance(value, bool) for value in values)
        cells = [shown(name), *_cells(values)]
        size = max(map(cell_len, cells))
        cells.insert(1, "─" * size)
        gaps = [" " * (size - cell_len(cell)) for cell in cells]
        columns.append((size, [gap + cell if is_number else cell + gap for gap, cell in zip(gaps, cells, strict=True)]))
    blocks: list[list[list[str]]] = [[]]
    used = 0
    for size, cells in columns:
        if width and blocks[-1] and used + size > width:
            blocks.append([])
            used = 0
        blocks[-1].append(cells)
        used += size + 2
    lines = [line for block in blocks for line in ["", *("  ".join(row).rstrip() for row in zip(*block, strict=True))]]
    return lines[1:]


def terminal_width() -> int | None:
    import shutil

    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def print_rows(rows: Rows, format: OutputFormat) -> None:
    if format == OutputFormat.json:
        print_json(as_records(rows))
    elif format == OutputFormat.csv:
        from fertility.warehouse.spreadsheet_text import as_text_cell

        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows(
            [as_text_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in [rows[0], *rows[1]]
        )
    else:
        print("\n".join(table_lines(rows, terminal_width())))


def print_tables(tables: Mapping[str, Rows], format: OutputFormat) -> None:
    """Several tables under their titles. CSV puts an empty line between them."""
    if format == OutputFormat.json:
        print_json({title: as_records(rows) for title, rows in tables.items()})
        return
    for place, (title, rows) in enumerate(tables.items()):
        if place:
            print()
        if format == OutputFormat.table:
            print(title)
        print_rows(rows, format)


def print_lines(lines: Iterable[str], *, to_stderr: bool = False) -> None:
    """Prose. On a terminal, long lines fold under their own indentation and section titles are bold."""
    import shutil
    import textwrap

    stream, is_title = sys.stderr if to_stderr else sys.stdout, False
    for line in map(shown, lines):
        if stream.isatty() and not line.startswith("Try:"):
            indent = " " * (len(line) - len(line.lstrip()) + 4)
            width = min(shutil.get_terminal_size().columns, 120)
            line = textwrap.fill(line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
            if is_title and line and "NO_COLOR" not in os.environ:
                line = f"\x1b[1m{line}\x1b[0m"
        print(line, file=stream, flush=True)
        is_title = not line
