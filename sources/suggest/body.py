"""The rows below a header: which are data, which are remarks, and what merged cells left out."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from fertility.sources.formats.grid import as_list
from fertility.sources.mapping import Mapping
from fertility.sources.reading import Note
from fertility.sources.suggest import crosstab, labels, marks, roles
from fertility.sources.suggest.questions import Answer, Question
from fertility.sources.suggest.table import Header, Table
from fertility.sources.suggest.titles import SCALE
from fertility.sources.tables.cells import table_rows
from fertility.sources.tables.complete_mapping import SECTION, Shape
from fertility.sources.tables.measures import AXES
from fertility.sources.tables.values import is_figure

_SOURCE = re.compile(r"(?i)(sources?|quelle|fuente|fonte|källa) ?:")
_REMARK = re.compile(rf"(?i)[#*]|(sources?|notes?)\b|{_SOURCE.pattern[4:]}")
#: A provisional year or age, such as *2024, and not a footnote such as "*2024 is provisional".
_STARRED_KEY = re.compile(r"\*+\s*[<>≤≥]?\d[\W\d]*")
#: A longer text in a column of figures is a caption or a note.
_LONGEST_CELL = 12


@dataclass
class _Rows:
    """The indexes of a header's rows, by what they are."""

    data: list[int] = field(default_factory=list)
    sections: list[tuple[int, str]] = field(default_factory=list)
    #: Each with whether it has a figure, and whether it is marked as a remark.
    others: list[tuple[int, bool, bool]] = field(default_factory=list)


def table_below(header: Header, mapping: Mapping) -> Table:
    sheet, names, body = header.sheet, header.names, range(header.row + 1, header.end)
    grid, ids, notes = sheet.grid, sheet.grid.columns, list(sheet.grid.about.notes)
    at = {names[i]: i for i in header.keys}
    shape = Shape(header.line, body.start, body.stop, {}, {ids[i]: names[i] for i in header.figures})
    shape.flags = {ids[figures]: ids[flags] for figures, flags in header.flags.items()}
    rows = _Rows(list(body))
    if not grid.about.is_tidy:
        found = roles.assigned(at, mapping, lambda name: sheet.distinct(at[name], body))
        where = {role: at[name] for name, role in found.items()}
        rows = _sorted_rows(header, where, mapping)
        _check_others(header, rows, mapping, notes)
        _check_fields(header, rows.data)
        if "year" in where:
            shape.implied = [(row, ids[i], text) for row, i, text in _grand_totals(header, rows, where, notes)]
        stubs = {i: [sheet.columns[i][index] for index in rows.data] for i in header.keys}
        merged = _merged_years(stubs, where) if header.has_our_names else _merged_blocks(header, stubs, where)
        shape.merged = {ids[i]: [ids[j] for j in empty] for i, empty in merged.items() if "" in stubs[i]}
        shape.skipped = sorted(set(body).difference(rows.data))
    used = (i for i in header.keys if not roles.UNNAMED.fullmatch(names[i]) or sheet.distinct(i, rows.data))
    shape.names = {ids[i]: names[i] for i in used}
    if rows.sections and SECTION not in at:
        shape.sections, shape.names[SECTION] = rows.sections, SECTION
    cells = table_rows(grid, shape).collect(engine="in-memory")
    asides = [*(index for index, *_ in rows.others), *(index for index, _ in rows.sections)]
    return Table(
        grid,
        shape,
        {name: as_list(cells[column]) for column, name in shape.names.items()},
        {column: as_list(cells[column]) for column in (*shape.headings, *shape.flags.values())},
        cells["line"].to_list(),
        header.titles,
        [cell for row in sheet.rows(asides) for cell in row if cell],
        header.has_our_names,
        notes,
    )


def _sorted_rows(header: Header, where: dict[str, int], mapping: Mapping) -> _Rows:
    """A row is data if it has a figure, or the year and the country of one. The others must be plain remarks."""
    sheet, body = header.sheet, range(header.row + 1, header.end)
    columns = [column[body.start : body.stop] for column in sheet.columns]
    is_number = {text: is_figure(text) for i in header.figures for text in set(columns[i])}
    has_figure = list(map(any, zip(*(map(is_number.get, columns[i]) for i in header.figures), strict=True)))
    firsts = [row[0] or next(filter(None, row), "") for row in zip(*columns, strict=True)]
    head = sheet.row(header.row)
    doubtful = {text for text in set(firsts) if _REMARK.match(text) or text in head}
    last_figure = max((index for index, has in zip(body, has_figure, strict=True) if has), default=-1)
    year, place = where.get("year"), where.get("country")
    seen = set() if place is None else {text for text, has in zip(columns[place], has_figure, strict=True) if has}
    starrable = [where[role] for role in ("year", *AXES) if role in where]
    given = {*mapping.zero, *mapping.missing}

    def is_data(index: int, row: list[str], has: bool, is_remark: bool) -> bool:
        if has and not is_remark:
            return True
        has_year = year is not None and bool(labels.period(row[year])) and not (is_remark and _filled(row) == 1)
        if has_year and (has or place is None or not row[place] or row[place] in seen):
            return True
        if is_remark:
            return False
        cells = [row[i] for i in header.figures if row[i]]
        if has_year:
            return bool(cells) or index < last_figure
        if cells and not header.has_our_names and all(cell in given or marks.is_mark(cell) for cell in cells):
            return True
        is_inside = rows.data[-1:] == [index - 1] or not rows.data or index < last_figure
        if cells and is_inside and len(cells) < _filled(row) and max(map(len, cells)) <= _LONGEST_CELL:
            return any(char.isdigit() for cell in row for char in cell) and not any(map(SCALE.search, cells))
        # Under a merged year, a row can have an age and nothing else.
        is_age = "age" in where and row[where["age"]][:1].isdigit() and (header.has_our_names or index < last_figure)
        return is_age and (year is None or not row[year])

    rows = _Rows()
    for index, first, has in zip(body, firsts, has_figure, strict=True):
        if has and first not in doubtful:
            rows.data.append(index)
        elif first and sheet.row(index) != head:
            row = [column[index] for column in sheet.columns]
            is_starred = _filled(row) > 1 and any(_STARRED_KEY.fullmatch(row[i]) for i in starrable)
            is_remark = (bool(_REMARK.match(first)) and not is_starred) or crosstab.is_tags(row)
            if is_data(index, row, has, is_remark):
                rows.data.append(index)
            elif not header.has_our_names and not is_remark and index < last_figure and _filled(row) <= 2:
                rows.sections.append((index, first))
            else:
                rows.others.append((index, has, is_remark))
    return rows


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _check_others(header: Header, rows: _Rows, mapping: Mapping, notes: list[Note]) -> None:
    sheet, grid = header.sheet, header.sheet.grid
    if marked := [grid.lines[index] for index, has_figure, _ in rows.others if has_figure]:
        more = f" and {len(marked) - 1:,} more" * (len(marked) > 1)
        message = f"A row with a figure is ignored as a remark ({grid.place(marked[0])}{more})."
        notes.append(Note("figure_in_remark", f"{message} If it is data, remove the mark or the word at its start."))
    for index, _, is_remark in rows.others if rows.data else ():
        line, row = grid.lines[index], [cell for cell in sheet.row(index) if cell]
        is_inside = rows.data[0] < index < rows.data[-1]
        if is_inside and _SOURCE.match(row[0]) and not (header.has_our_names or mapping.last_line):
            cause = "more figures follow this line, which seems to end the table. Give last_line in a mapping."
            raise Question(grid, cause, line, [Answer("last_line", line)])
        if index < rows.data[0] and (unit := next((c for c in row if SCALE.search(c) or "000" in c), None)):
            raise grid.error(f"the unit {unit!r} belongs in the column's name, as in women (thousands).", line)
        if is_inside and len(row) > 1 and not is_remark:
            cause = f"this row has neither a year nor a figure: {', '.join(row)[:80]!r}."
            end = grid.lines[max(one for one in rows.data if one < index)]
            answer = Answer("last_line", end, "if the table ends here", is_open=True)
            raise Question(grid, f"{cause} Remove it, or end the table above it with last_line.", line, [answer])
        start = sheet.columns[0][index]
        is_last = grid.ends_abruptly and index == sheet.height - 1 and not mapping.last_line
        if is_last and start and any(sheet.columns[0][one].startswith(start) for one in rows.data):
            raise grid.error("the file stops in the middle of a row. It looks cut off; save it again.", line)


def _check_fields(header: Header, indexes: list[int]) -> None:
    """A row with a field too few or too many has its figures under the wrong names."""
    sheet, grid = header.sheet, header.sheet.grid
    if grid.delimiter is None or not indexes:
        return
    fields = grid.fields
    named, in_header = len(sheet.row(header.row)), max(fields[header.row], header.figures[-1] + 1)
    fewest = min(map(fields.__getitem__, indexes))
    for index in indexes:
        count = fields[index]
        if count < named or (count > in_header and (len(sheet.row(index)) > in_header or count != fewest)):
            advice = (
                "The row looks cut off; complete it, with empty cells for what is unknown."
                if count < named
                else f"Put quotes round a number or a name that holds {grid.delimiter!r}."
            )
            raise grid.error(f"{count} fields where the header has {in_header}. {advice}", grid.lines[index])


def _grand_totals(header: Header, rows: _Rows, where: dict[str, int], notes: list[Note]) -> list[tuple[int, int, str]]:
    """A sum over several years is no data. That of one place and year is, and these are the labels that it lacks."""
    columns, year, place, age = header.sheet.columns, where["year"], where.get("country"), where.get("age")

    def says_total(index: int, i: int | None) -> bool:
        return i is not None and labels.is_total(columns[i][index])

    def is_sum(index: int) -> bool:
        is_last = index == rows.data[-1]
        if says_total(index, year) or (
            says_total(index, place) and (age is None or not columns[age][index] or is_last)
        ):
            return True
        return is_last and says_total(index, age) and sum(says_total(one, age) for one in rows.data) == 1

    undated = {text for text in set(columns[year]) if not labels.period(text)}
    sums = {index for index in rows.data if columns[year][index] in undated and is_sum(index)}
    if not sums:
        return []
    rest = [index for index in rows.data if index not in sums]
    keys = {i: header.sheet.distinct(i, rest) for i in (year, place) if i is not None}
    if age is not None and all(len(texts) == 1 for texts in keys.values()) and header.sheet.distinct(age, rest):
        implied = {i: texts[0] for i, texts in keys.items()} | {age: "Total"}
        return [(index, i, text) for index in sorted(sums) for i, text in implied.items()]
    line = header.sheet.grid.lines[min(sums)]
    notes.append(Note("grand_total", f"The total on line {line} belongs to no single year, and is ignored.", "note"))
    rows.data = rest
    return []


def _repeats(cells: list[str]) -> bool:
    return any(cell and cell == below for cell, below in pairwise(cells))


def _merged_years(stubs: dict[int, list[str]], where: dict[str, int]) -> dict[int, list[int]]:
    """Merged cells leave a country or a year on its first row only. Where rows repeat it, an empty cell is a slip."""
    place, year = where.get("country"), where.get("year")
    years = [] if year is None else stubs[year]
    same_place = place is None or _repeats(stubs[place])
    if same_place and _repeats(years):
        return {}
    has_inner = any(any(stubs[where[role]]) for role in (*AXES, "sex", "month") if role in where)
    merged = (place if not same_place or "" in years else None, year if has_inner else None)
    return {i: [i] for i in merged if i is not None}


def _merged_blocks(header: Header, stubs: dict[int, list[str]], where: dict[str, int]) -> dict[int, list[int]]:
    """An outer label is written once for its block of rows."""
    outer = [i for i in stubs if i < header.figures[0] and i != where.get("flag")][:-1]
    return {i: outer[: number + 1] for number, i in enumerate(outer) if not _repeats(stubs[i])}
