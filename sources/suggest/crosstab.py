"""Finding a table as offices lay it out: titles, a header of one or more rows, labels down the side, figures across."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fertility.sources.mapping import Mapping, listed
from fertility.sources.suggest import labels, marks, roles
from fertility.sources.suggest.given import column_role, relabelling
from fertility.sources.suggest.meanings import of_heading
from fertility.sources.suggest.table import Header, Sheet, names_of
from fertility.sources.tables.complete_mapping import HEADING
from fertility.sources.tables.measures import NOTHING
from fertility.sources.tables.values import is_figure

#: The header must lie within so many rows, and so many below it tell what its columns hold.
TOP, _SAMPLE = 100, 2000
_MOST_HEADER_ROWS = 5
_CODE = re.compile(r"(?i)(.*[\W_])?(c[oó]d\w*|kod\w*|id|nr|no|key|sort)\W*")


def found_in(sheet: Sheet, mapping: Mapping) -> Header | None:
    if sheet.grid.about.is_tidy:
        rows = [0]
    elif mapping.header is None:
        rows = header_rows(sheet.rows(range(TOP)))
    else:
        at = {line: index for index, line in enumerate(sheet.grid.lines[: max(listed(mapping.header))])}
        if missing := [line for line in listed(mapping.header) if line not in at or not sheet.row(at[line])]:
            raise sheet.grid.error("header names this line, but no row starts on it, or it is empty.", missing[0])
        rows = sorted(at[line] for line in set(listed(mapping.header)))
    return _table_at(sheet, rows, mapping) if rows else None


def header_rows(rows: Sequence[list[str]]) -> list[int]:
    """The rows above the first that has figures, up to the one that names the labels down the side."""
    filled = [index for index, row in enumerate(rows) if row and not is_tags(row)]
    starts = (next(i for i, cell in enumerate(rows[index]) if cell) for index in filled if _filled(rows[index]) > 1)
    margin = min(starts, default=0)
    filled = [index for index in filled if len(rows[index]) > margin]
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


def is_tags(row: list[str]) -> bool:
    """Whether it is the row of hashtags that humanitarian data sets have below their header."""
    return _filled(row) > 1 and all(re.match("#[a-z]", cell) for cell in row if cell)


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _has_figures(row: list[str], before: list[str]) -> bool:
    """Whether its numbers are data, and not the years or the ages of a header."""
    cells = [cell for cell in row[1:] if is_figure(cell)]
    if _filled(row) > 1 and len(before) >= len(row) and roles.is_age(row[0]) and row[0][:1].isdigit():
        return True
    if not cells or (not row[0] and 2 * len(cells) <= _filled(row)):
        return False
    names = [cell for cell in before if cell]
    is_below_header = len(set(names)) == len(names) >= _filled(row) > 1 and len(before) >= len(row)
    if labels.period(row[0]) or (is_below_header and row[0] != before[0]):
        return True
    years = [period.year for cell in cells if (period := labels.period(cell)) and 1700 < period.year < 2200]
    steps = {int(b) - int(a) for a, b in pairwise(cells)} if all(map(str.isdecimal, cells)) else set()
    return len(years) < len(cells) and not (len(cells) > 3 and steps in ({1}, {5}) and int(cells[0]) <= 20)


def _table_at(sheet: Sheet, rows: list[int], mapping: Mapping) -> Header | None:
    """The table under the header of these rows. None if it has no figures."""
    texts = sheet.rows(rows)
    below = [row for row in sheet.rows(range(rows[-1] + 1, rows[-1] + _SAMPLE)) if row != texts[-1]]
    # Footnotes would make a column of figures look like text.
    sample = [row for row in below if any(map(is_figure, row[1:]))] or below
    width = max(map(len, [*texts, *sample]))
    cells = [list(dict.fromkeys(row[i] for row in sample if i < len(row) and row[i])) for i in range(width)]
    is_numeric = [marks.are_figures(one, {*mapping.zero, *mapping.missing}) for one in cells]
    own_names = names_of(_joined(texts, width, width), width)
    is_key = [roles.names_a_key(name, mapping) for name in own_names]
    start = next((i for i in range(1, width) if is_numeric[i] and cells[i] and texts[0][i : i + 1] != [""]), 1)
    names = names_of(_joined(texts, width, start if len(texts) > 1 else width), width)
    is_key = [(was and i < start) or roles.names_a_key(names[i], mapping) for i, was in enumerate(is_key)]
    names = [own_names[i] if i < start else name for i, name in enumerate(names)]

    figures = _figures(names, cells, is_key, is_numeric, mapping)
    if not figures:
        return None
    others = [i for i in range(width) if i not in figures and (cells[i] or is_key[i])]
    unnamed = (i for i in others if i - 1 in figures and not is_key[i] and not "".join(texts[-1][i : i + 1]))
    flags = {i - 1: i for i in unnamed if marks.are_flags(cells[i])}
    keys = [i for i in others if i not in flags.values()]
    # Wide tables repeat their labels at the right, or every few years.
    repeats = {i for i in keys[1:] if i > figures[0] and 2 * len({*cells[i]} & {*cells[keys[0]]}) > len(cells[i])}
    keys = [i for i in keys if i not in repeats and names[i] not in (names[j] for j in keys if j < i)]
    titles = [*sheet.grid.about.titles, *sheet.titles_above(rows[0])]
    return Header(sheet, rows[-1], sheet.height, names, figures, keys, titles, flags=flags)


def _figures(
    names: list[str], cells: list[list[str]], is_key: list[bool], is_numeric: list[bool], mapping: Mapping
) -> list[int]:
    """The columns of figures. A heading that we understand decides, whatever stands in the cells below it."""
    relabelled = relabelling(mapping, HEADING)
    free = [i for i in range(len(names)) if not is_key[i]]
    said = {i: of_heading(names[i], mapping) for i in free}
    is_across = {i: bool(one and (one.age or one.year or one.month)) for i, one in said.items()}

    def is_meant(i: int) -> bool:
        if column_role(mapping, names[i]) or (relabelled(names[i]) and is_numeric[i]):
            return True
        return bool(said[i]) and ((is_numeric[i] and bool(cells[i] or i)) or (is_across[i] and i > 0))

    numeric = [i for i in free if is_numeric[i] and any(map(is_figure, cells[i]))]
    if meant := [i for i in free if is_meant(i)]:
        if len(meant) == 1 and said[meant[0]] == NOTHING and not any(re.search(r"\d", names[i]) for i in numeric):
            return meant
        first = meant[0]
        # A heading that is not understood may be the first of a run of ages or years.
        while first - 1 in numeric and first > 1 and any(is_across.values()) and not _is_label(names, cells, first - 1):
            first -= 1
        return sorted({*meant, *(i for i in numeric if i >= first)})
    numeric = [i for i in numeric if i and not _CODE.fullmatch(names[i])]
    year = next((i for i in range(numeric[-1] if numeric else 0) if roles.guessed(cells[i]) == "year"), None)
    numeric = [i for i in numeric if i != year]
    last_key = max((i for i in range(len(names)) if cells[i] and i not in numeric), default=0)
    return [i for i in numeric if i > last_key] or numeric[-1:]


def _is_label(names: list[str], cells: list[list[str]], i: int) -> bool:
    is_coded = _CODE.fullmatch(names[i]) or roles.UNNAMED.fullmatch(names[i])
    role = roles.guessed(cells[i])
    return bool(is_coded) or (role in ("year", "age") and role not in map(roles.guessed, cells[:i]))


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
