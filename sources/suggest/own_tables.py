"""Finding own tables in a sheet: each has one header row that names a year and a measure."""

import re
from collections.abc import Iterator

from fertility.sources.mapping import Mapping
from fertility.sources.suggest import headers, marks, phrases, roles
from fertility.sources.suggest.given import column_role, key
from fertility.sources.suggest.meanings import of_heading
from fertility.sources.suggest.table import Header, Sheet, names_of
from fertility.sources.tables.groups import TOTAL
from fertility.sources.tables.measures import MEASURES, NOTHING
from fertility.sources.tables.values import is_figure

_NAMES_YEAR = re.compile("(?i)year|yr|period")


def found_in(sheet: Sheet, mapping: Mapping) -> Iterator[Header]:
    """A table for each header. A header that repeats the one before, as joining files leaves it, starts none."""
    candidates: set[int] = set()
    for i, cells in enumerate(sheet.columns):
        named = {text for text in set(cells) if _NAMES_YEAR.search(text) and headers.heading(text).column == "year"}
        candidates.update(sheet.rows_with(i, named) if named else ())
    starts: list[int] = []
    for index in sorted(candidates):
        if is_header(row := sheet.row(index)) and not (starts and row == sheet.row(starts[-1])):
            starts.append(index)
    if starts and not _has_more_rows(sheet, starts[0]):
        for start, end in zip(starts, [*starts[1:], sheet.height], strict=True):
            titles = [*sheet.grid.about.titles, *sheet.titles_above(starts[0])]
            yield _header(sheet, start, end, titles, mapping)


def is_header(row: list[str]) -> bool:
    if not _NAMES_YEAR.search("".join(row)) or any(len(cell) == 4 and cell.isdigit() for cell in row):
        return False
    return headers.is_header(row)


def _has_more_rows(sheet: Sheet, start: int) -> bool:
    """Whether the row above or below belongs to the header, as "Births" does over "Male" and "Female"."""
    row = sheet.row(start)
    above = sheet.row(start - 1) if start else []
    below = next(filter(None, map(sheet.row, range(start + 1, sheet.height))), [])
    has_gaps = "" in row or len(set(row)) < len(row) or len(below) > len(row)
    if has_gaps and below and not any(map(is_figure, below)):
        return sum(phrases.meaning(cell) not in (None, NOTHING) for cell in below) > 1
    has_bare_sex = any((said := phrases.phrase(cell)) and said.sex and not said.measure for cell in row)
    return has_bare_sex and above[:1] in ([""], row[:1]) and any(map(phrases.meaning, filter(None, above[1:])))


def _header(sheet: Sheet, start: int, end: int, titles: list[str], mapping: Mapping) -> Header:
    texts, rows = sheet.row(start), range(start + 1, end)
    names = names_of(texts, len(sheet.columns))
    own = dict(enumerate(headers.headings(texts)))
    measured = [one.text for one in own.values() if one.column in MEASURES]
    is_by_sex = len(measured) > 1 and all(
        re.fullmatch("(?i)(fe)?males?|(wo)?men|both sexes", text) for text in measured
    )
    says_measure = mapping.measure or (is_by_sex and any(map(phrases.is_heading, titles)))
    has_ages = any(one.column == "age" for one in own.values())
    ages = {i: said.age for i, text in enumerate(texts) if (said := phrases.meaning(text)) and said.age}
    is_wide = not has_ages and len(ages) > 2
    figures, keys = [], []
    first: dict[str, int] = {}
    for i, name in enumerate(names):
        known = column_role(mapping, name) or (own[i].column if i in own else None)
        if known not in (None, "ignore", "measure") and first.setdefault(known, i) != i:
            _check_same(sheet, start, rows, (first[known], i), known)
        elif known == "parity" and _counts_children(sheet.distinct(i, rows), name, own):
            names[i] = f"total {name}"
            figures.append(i)
        elif roles.names_a_key(name, mapping):
            if name not in (names[j] for j in keys):
                keys.append(i)
        elif known:
            figures.append(i)
        else:
            said = None if headers.heading(name).column else of_heading(name, mapping)
            is_meant = (
                said and not said.year and (said.measure or says_measure if said.age in (None, TOTAL) else is_wide)
            )
            # Among ages across the top, a column of figures is one of them until the mapping says otherwise.
            may_be_youngest = ages.get(i + 1, TOTAL).bounds[0] > 15
            is_in_run = is_wide and i < len(texts) and (figures or re.search(r"\d", name) or may_be_youngest)
            if (is_meant or is_in_run) and marks.are_figures(sheet.distinct(i, rows)):
                figures.append(i)
            else:
                names[i] = f"column {i + 1}" if name in names[:i] else name
                keys.append(i)
    if not figures:
        raise sheet.grid.error("the mapping leaves no column of figures.", sheet.grid.lines[start])
    return Header(sheet, start, end, names, figures, keys, titles, has_our_names=True)


def _counts_children(cells: list[str], name: str, own: dict[int, headers.Heading]) -> bool:
    """Whether a column "children ever born" counts them, since no woman has so many."""
    if key(name) == "parity" or not any(one.column == "women" for one in own.values()):
        return False
    return marks.are_figures(cells) and sum(len(cell) > 2 and cell.isdigit() for cell in cells) > 1


def _check_same(sheet: Sheet, start: int, rows: range, pair: tuple[int, int], column: str) -> None:
    one, other = (sheet.columns[i] for i in pair)
    if any(one[index] not in (other[index], one[start]) for index in rows):
        cause = f"the columns {one[start]!r} and {other[start]!r} both stand for {column}. Rename or remove one."
        raise sheet.grid.error(cause, sheet.grid.lines[start])
