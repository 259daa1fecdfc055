"""Finding own tables in a sheet: each has one header row that names a year and a measure."""

import re
from collections.abc import Iterator

from fertility.sources.grid import Sheet
from fertility.sources.mapping import Mapping
from fertility.sources.own import headers
from fertility.sources.tables import phrases, roles, values
from fertility.sources.tables.groups import TOTAL
from fertility.sources.tables.header import Header, distinct_cells, names_of, titles_above
from fertility.sources.tables.meanings import of_heading

_NAMES_YEAR = re.compile("(?i)year|yr|period")
#: A column of more distinct numbers than this holds figures, and tells no rows apart.
_MOST_CODES = 100


def found_in(sheet: Sheet, mapping: Mapping) -> Iterator[Header]:
    """A table for each header. A header that repeats the one before, as joining files leaves it, starts none."""
    tables: list[tuple[int, list[int]]] = []
    for index, row in enumerate(sheet.rows):
        if tables and row == sheet.rows[tables[-1][0]]:
            continue
        if is_header(row):
            tables.append((index, []))
        elif tables:
            tables[-1][1].append(index)
    if tables and _has_more_rows(sheet, *tables[0]):
        return
    for number, (start, rows) in enumerate(tables):
        titles = [] if number else titles_above(sheet, start)
        yield _header(sheet, start, rows, titles, mapping)


def is_header(row: list[str]) -> bool:
    if not _NAMES_YEAR.search("".join(row)) or any(len(cell) == 4 and cell.isdigit() for cell in row):
        return False
    return headers.is_header(row)


def _has_more_rows(sheet: Sheet, start: int, rows: list[int]) -> bool:
    """Whether the row above or below belongs to the header, as "Births" does over "Male" and "Female"."""
    row = sheet.rows[start]
    above = sheet.rows[start - 1] if start else []
    below = next((sheet.rows[index] for index in rows if sheet.rows[index]), [])
    has_gaps = "" in row or len(set(row)) < len(row) or len(below) > len(row)
    if has_gaps and below and not any(map(values.is_figure, below)):
        return sum(phrases.meaning(cell) not in (None, phrases.NOTHING) for cell in below) > 1
    has_bare_sex = any((said := phrases.phrase(cell)) and said.sex and not said.measure for cell in row)
    return has_bare_sex and above[:1] in ([""], row[:1]) and any(map(phrases.meaning, filter(None, above[1:])))


def _header(sheet: Sheet, start: int, rows: list[int], titles: list[str], mapping: Mapping) -> Header:
    texts = sheet.rows[start]
    names = names_of(texts, max((len(sheet.rows[index]) for index in rows), default=0))
    own = dict(enumerate(headers.headings(texts)))
    measured = [one.text for one in own.values() if one.column in headers.MEASURES]
    is_by_sex = len(measured) > 1 and all(re.fullmatch("(?i)(fe)?males?", text) for text in measured)
    says_measure = mapping.measure or (is_by_sex and any(map(phrases.title_meaning, titles)))
    has_ages = any(one.column == "age" for one in own.values())
    is_wide = not has_ages and sum(bool((said := phrases.meaning(text)) and said.age) for text in texts) > 2
    figures, keys, ignored = [], [], []
    first: dict[str, int] = {}
    for i, name in enumerate(names):
        given = roles.looked_up(mapping.columns, name)
        known = given or (own[i].column if i in own else None)
        if known not in (None, "ignore", "measure") and first.setdefault(known, i) != i:
            _check_same(sheet, start, rows, (first[known], i), known)
        elif known == "parity" and _counts_children(sheet, rows, i, name, own):
            names[i] = f"total {name}"
            figures.append(i)
        elif roles.names_a_key(name, mapping):
            if name not in (names[j] for j in keys):
                keys.append(i)
        elif known:
            figures.append(i)
        else:
            cells = distinct_cells(sheet, rows, i)
            said = None if headers.heading(name).column else of_heading(name, mapping)
            is_meant = (
                said and not said.year and (said.measure or says_measure if said.age in (None, TOTAL) else is_wide)
            )
            if is_meant and values.are_figures(cells):
                figures.append(i)
            elif name in names[:i] or (len(cells) > _MOST_CODES and values.are_figures(cells)):
                ignored.append(name)
            else:
                keys.append(i)
    if not figures:
        raise sheet.error("the mapping leaves no column of figures.", sheet.lines[start])
    return Header(sheet, start, rows, names, figures, keys, titles, is_own=True, ignored=ignored)


def _counts_children(sheet: Sheet, rows: list[int], i: int, name: str, own: dict[int, headers.Heading]) -> bool:
    """Whether a column "children ever born" counts them, since no woman has so many."""
    if roles.key(name) == "parity" or not any(one.column == "women" for one in own.values()):
        return False
    cells = distinct_cells(sheet, rows, i)
    return values.are_figures(cells) and sum(len(cell) > 2 and cell.isdigit() for cell in cells) > 1


def _check_same(sheet: Sheet, start: int, rows: list[int], pair: tuple[int, int], column: str) -> None:
    one, other = (["".join(sheet.rows[index][i : i + 1]) for index in rows] for i in pair)
    if one != other:
        both = " and ".join(repr(sheet.rows[start][i]) for i in pair)
        raise sheet.error(f"the columns {both} both stand for {column}. Rename or remove one.", sheet.lines[start])
