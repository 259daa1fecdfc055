"""Finding a table as offices lay it out: titles, a header of one or more rows, labels down the side, figures across."""

from collections.abc import Sequence
from itertools import pairwise

from fertility.sources.grid import Sheet
from fertility.sources.mapping import Mapping, listed
from fertility.sources.tables import labels, phrases, roles, values
from fertility.sources.tables.header import Header, distinct_cells, names_of, titles_above
from fertility.sources.tables.meanings import of_heading

#: The header must lie within so many rows.
TOP = 100
_MOST_HEADER_ROWS = 5


def found_in(sheet: Sheet, mapping: Mapping) -> Header | None:
    if mapping.header is None:
        rows = header_rows(sheet.rows[:TOP])
    else:
        at = {line: index for index, line in enumerate(sheet.lines[: max(listed(mapping.header))])}
        if missing := [line for line in listed(mapping.header) if line not in at or not sheet.rows[at[line]]]:
            raise sheet.error("header names this line, but no row starts on it, or it is empty.", missing[0])
        rows = sorted(at[line] for line in set(listed(mapping.header)))
    return table_at(sheet, rows, mapping) if rows else None


def header_rows(rows: Sequence[list[str]]) -> list[int]:
    """The rows above the first that has figures, up to the one that names the labels down the side."""
    filled = [index for index, row in enumerate(rows) if row]
    margin = min((next(i for i, cell in enumerate(rows[index]) if cell) for index in filled), default=0)
    cut = [rows[index][margin:] for index in filled]
    for number in (number for number, row in enumerate(cut) if number and _has_figures(row, cut[number - 1])):
        found = _rows_above(cut, filled, number)
        if found and len(cut[number]) <= max(len(cut[above]) for above in found) + 1:
            return [filled[above] for above in found]
    return []


def _rows_above(rows: list[list[str]], indexes: list[int], number: int) -> list[int]:
    found: list[int] = []
    for above in reversed(range(number)):
        row, top = rows[above], rows[found[0]] if found else [""]
        is_next = not found or indexes[above] == indexes[found[0]] - 1
        # A line such as "All races" may head the first rows, with their unit beside it.
        if not found and (len(row) == 1 or (row[0] and above and _filled(row) == 2 < _filled(rows[number]) - 1)):
            continue
        is_apart = not is_next and (top[0] or (row[0] and any(map(labels.period, top))))
        if len(row) == 1 or is_apart or (top[0] and row[0] not in ("", top[0])) or len(found) == _MOST_HEADER_ROWS:
            break
        found.insert(0, above)
    return found


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _has_figures(row: list[str], before: list[str]) -> bool:
    """Whether its numbers are data, and not the years or the ages of a header."""
    cells = [cell for cell in row[1:] if values.is_figure(cell)]
    if not cells or (not row[0] and 2 * len(cells) <= _filled(row)):
        return False
    names = [cell for cell in before if cell]
    is_below_header = len(set(names)) == len(names) >= _filled(row) > 1 and len(before) >= len(row)
    if labels.period(row[0]) or (is_below_header and row[0] != before[0]):
        return True
    years = [period.year for cell in cells if (period := labels.period(cell)) and 1700 < period.year < 2200]
    steps = {int(b) - int(a) for a, b in pairwise(cells)} if all(map(str.isdecimal, cells)) else set()
    return len(years) < len(cells) and not (len(cells) > 3 and steps in ({1}, {5}) and int(cells[0]) <= 20)


def table_at(sheet: Sheet, rows: list[int], mapping: Mapping, end: int | None = None) -> Header | None:
    """The table under the header of these rows. None if it has no figures."""
    texts = [sheet.rows[index] for index in rows]
    below = [index for index in range(rows[-1] + 1, end or len(sheet.rows)) if sheet.rows[index] != texts[-1]]
    # Footnotes would make a column of figures look like text.
    sample = [index for index in below[:2000] if any(map(values.is_figure, sheet.rows[index][1:]))] or below[:2000]
    width = max(map(len, [*texts, *(sheet.rows[index] for index in sample)]))
    own_names = names_of(_joined(texts, width, width), width)
    cells = [distinct_cells(sheet, sample, i) for i in range(width)]
    is_numeric = [values.are_figures(one, {*mapping.zero, *mapping.missing}) for one in cells]
    is_key = [roles.names_a_key(name, mapping) for name in own_names]
    start = next((i for i in range(1, width) if is_numeric[i] and cells[i] and texts[0][i : i + 1] != [""]), 1)
    names = names_of(_joined(texts, width, start if len(texts) > 1 else width), width)
    is_key = [(was and i < start) or roles.names_a_key(names[i], mapping) for i, was in enumerate(is_key)]
    names = [own_names[i] if i < start else name for i, name in enumerate(names)]

    def is_meant(i: int) -> bool:
        if roles.looked_up(mapping.columns, names[i]):
            return True
        return is_numeric[i] and of_heading(names[i], mapping) is not None and bool(cells[i] or i >= start)

    meant = [i for i in range(width) if not is_key[i] and is_meant(i)]
    last_key = max((i for i in range(width) if is_key[i] or not is_numeric[i]), default=0)
    first = min(meant, default=last_key + 1)
    is_long = len(meant) == 1 and of_heading(names[first], mapping) == phrases.NOTHING
    others = (i for i in range(first, width) if not is_key[i] and is_numeric[i] and cells[i] and not is_long)
    figures = sorted({*meant, *others})
    if not figures:
        return None
    keys = [i for i in range(width) if i not in figures and (cells[i] or is_key[i])]
    # Wide tables repeat their labels at the right, or every few years.
    repeats = {i for i in keys[1:] if i > first and 2 * len(set(cells[i]) & set(cells[keys[0]])) > len(cells[i])}
    keys = [i for i in keys if i not in repeats and names[i] not in (names[j] for j in keys if j < i)]
    return Header(sheet, rows[-1], below, names, figures, keys, titles_above(sheet, rows[0]))


def _joined(rows: list[list[str]], width: int, start: int) -> list[str]:
    """Each column's cells of the header, a line for each. From `start` on, a cell spans the empty ones to its right."""
    padded = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in rows]
    parts: list[list[str]] = [[] for _ in range(width)]
    for number, row in enumerate(padded):
        is_caption, spanning = sum(map(bool, row[start:])) == 1 and number > 0, ""
        for i, cell in enumerate(row[:width]):
            if cell or (not is_caption and any(above[i] for above in padded[:number])):
                spanning = cell if i >= start else ""
            has_cell = any(other[i] for other in (padded if is_caption else padded[number + 1 :]))
            if (text := cell or (spanning if has_cell else "")) and text not in parts[i]:
                parts[i].append(text)
    return ["\n".join(texts) for texts in parts]
