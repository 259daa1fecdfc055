"""The rows below a header as a long table: which are data, which are remarks, and what merged cells left out."""

import re
from dataclasses import dataclass, field
from itertools import chain, pairwise

from fertility.sources.mapping import Mapping
from fertility.sources.own.headers import AXES
from fertility.sources.reading import Note
from fertility.sources.tables import labels, roles, values
from fertility.sources.tables.header import Header, distinct_cells
from fertility.sources.tables.long import HEADING, LongTable

_REMARK = re.compile(r"(?i)[#*]|(sources?|notes?)\b")
#: A provisional year or age, such as *2024, and not a footnote such as "*2024 is provisional".
_STARRED_KEY = re.compile(r"\*+\s*[<>≤≥]?\d[\W\d]*")
SCALE = re.compile(r"(?i)(?<!per )\b(thousands?|millions?)\b|(?<![\d,. ])\s?['(]000|\b(in|x) ?1[,. ]?000\b")


@dataclass
class _Rows:
    """Data rows, all as long as the header."""

    cells: list[list[str]] = field(default_factory=list)
    indexes: list[int] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def long_table(header: Header, mapping: Mapping) -> LongTable:
    sheet, names = header.sheet, header.names
    at = {names[i]: i for i in header.keys}
    found = roles.assigned(at, mapping, lambda name: distinct_cells(sheet, header.body, at[name]))
    where = {role: at[name] for name, role in found.items()}
    notes: list[Note] = []
    rows = _data(header, where, mapping, notes)
    _check_fields(header, rows.indexes)
    if "year" in where:
        _move_grand_totals(header, rows, where, notes)
    stubs = {name: [row[i] for row in rows.cells] for name, i in at.items()}
    if header.is_own:
        _fill_merged(stubs, {role: name for name, role in found.items()})
    else:
        _fill_blocks([stubs[name] for name, i in at.items() if i < header.figures[0] and found.get(name) != "flag"])
    if any(rows.sections):
        stubs.setdefault(roles.SECTION, rows.sections)
    stubs = {name: cells for name, cells in stubs.items() if any(cells) or not roles.UNNAMED.fullmatch(name)}
    count = len(header.figures)
    return LongTable(
        sheet.file,
        {name: cells * count for name, cells in stubs.items()}
        | {HEADING: list(chain.from_iterable([names[i]] * len(rows.cells) for i in header.figures))},
        [row[i] for i in header.figures for row in rows.cells],
        [sheet.lines[index] for index in rows.indexes] * count,
        sheet=sheet.name,
        delimiter=sheet.delimiter,
        titles=header.titles,
        remarks=rows.remarks,
        ignored=header.ignored,
        notes=notes,
        header_line=header.line,
        is_own=header.is_own,
    )


def _data(header: Header, where: dict[str, int], mapping: Mapping, notes: list[Note]) -> _Rows:
    """A row is data if it has a figure, or the year and the country of one. The others must be plain remarks."""
    sheet, width, figures = header.sheet, len(header.names), header.figures
    year, place = where.get("year"), where.get("country")
    filled = [index for index in header.body if sheet.rows[index]]
    padded = [row if len(row := sheet.rows[index]) >= width else row + [""] * (width - len(row)) for index in filled]
    has_figure = [any(values.is_figure(row[i]) for i in figures) for row in padded]
    last_figure = max((index for index, has in zip(filled, has_figure, strict=True) if has), default=-1)
    seen = {row[place] for row, has in zip(padded, has_figure, strict=True) if has} if place is not None else set()
    starrable = [where[role] for role in ("year", *AXES) if role in where]
    marks = {*mapping.zero, *mapping.missing}

    def is_data(index: int, row: list[str], has: bool, is_remark: bool, is_alone: bool) -> bool:
        if has and not is_remark:
            return True
        has_year = year is not None and bool(labels.period(row[year])) and not (is_remark and is_alone)
        if has_year and (has or place is None or not row[place] or row[place] in seen):
            return True
        if is_remark:
            return False
        cells = [row[i] for i in figures if row[i]]
        if has_year:
            return bool(cells) or index < last_figure
        if cells and not header.is_own and all(cell in marks or values.is_mark(cell) for cell in cells):
            return True
        # Under a merged year, a row can have an age and nothing else.
        is_age = "age" in where and row[where["age"]][:1].isdigit() and (header.is_own or index < last_figure)
        return is_age and (year is None or not row[year])

    rows, others, section = _Rows(), [], ""
    for index, row, has in zip(filled, padded, has_figure, strict=True):
        first, is_alone = row[0] or next(filter(None, row)), len(row) - row.count("") == 1
        is_remark = bool(_REMARK.match(first)) and (
            is_alone or not any(_STARRED_KEY.fullmatch(row[i]) for i in starrable)
        )
        if is_data(index, row, has, is_remark, is_alone):
            rows.cells.append(row)
            rows.indexes.append(index)
            rows.sections.append(section)
        elif not header.is_own and not is_remark and index < last_figure and len(row) - row.count("") <= 2:
            section = first
        else:
            others.append((index, has, is_remark))
    _check_others(header, rows, others, notes)
    return rows


def _check_others(header: Header, rows: _Rows, others: list[tuple[int, bool, bool]], notes: list[Note]) -> None:
    sheet = header.sheet
    if lines := [sheet.lines[index] for index, has_figure, _ in others if has_figure]:
        place = f"line {lines[0]}" if sheet.name is None else f"sheet {sheet.name!r}, line {lines[0]}"
        more = f" and {len(lines) - 1:,} more" * (len(lines) > 1)
        advice = "If it is data, remove the mark or the word at its start."
        notes.append(Note("figure_in_remark", f"A row with a figure is ignored as a remark ({place}{more}). {advice}"))
    for index, _, is_remark in others if rows.indexes else ():
        line, row = sheet.lines[index], [cell for cell in sheet.rows[index] if cell]
        if index < rows.indexes[0] and (unit := next((c for c in row if SCALE.search(c) or "000" in c), None)):
            raise sheet.error(f"the unit {unit!r} belongs in the column's name, as in women (thousands).", line)
        if rows.indexes[0] < index < rows.indexes[-1] and len(row) > 1 and not is_remark:
            raise sheet.error(f"this row has neither a year nor a figure: {', '.join(row)[:80]!r}. Remove it.", line)
        start = sheet.rows[index][0]
        is_cut = sheet.ends_abruptly and index == len(sheet.rows) - 1
        if is_cut and start and any(cells[0].startswith(start) for cells in rows.cells):
            raise sheet.error("the file stops in the middle of a row. It looks cut off; save it again.", line)
        rows.remarks += row


def _check_fields(header: Header, indexes: list[int]) -> None:
    """A row with a field too few or too many has its figures under the wrong names."""
    sheet = header.sheet
    if sheet.delimiter is None or not indexes:
        return
    named, in_header = len(sheet.rows[header.row]), max(sheet.fields[header.row], header.figures[-1] + 1)
    fewest = min(sheet.fields[index] for index in indexes)
    for index in indexes:
        count = sheet.fields[index]
        if count < named or (count > in_header and (len(sheet.rows[index]) > in_header or count != fewest)):
            advice = (
                "The row looks cut off; complete it, with empty cells for what is unknown."
                if count < named
                else f"Put quotes round a number or a name that holds {sheet.delimiter!r}."
            )
            raise sheet.error(f"{count} fields where the header has {in_header}. {advice}", sheet.lines[index])


def _move_grand_totals(header: Header, rows: _Rows, where: dict[str, int], notes: list[Note]) -> None:
    """A sum over several years is no year's total. That of one place and year is."""
    year, place, age = where["year"], where.get("country"), where.get("age")

    def says_total(row: list[str], i: int | None) -> bool:
        return i is not None and labels.is_total(row[i])

    last = len(rows.cells) - 1
    sums = {
        number
        for number, row in enumerate(rows.cells)
        if not labels.period(row[year])
        and (
            says_total(row, year)
            or (says_total(row, place) and (age is None or not row[age] or number == last))
            or (number == last and says_total(row, age) and sum(says_total(one, age) for one in rows.cells) == 1)
        )
    }
    if not sums:
        return
    rest = [row for number, row in enumerate(rows.cells) if number not in sums]
    keys = {i: {row[i] for row in rest} - {""} for i in (year, place) if i is not None}
    if age is not None and all(len(texts) == 1 for texts in keys.values()) and any(row[age] for row in rest):
        moved = {i: min(texts) for i, texts in keys.items()} | {age: "Total"}
        for number in sums:
            rows.cells[number] = [moved.get(i, cell) for i, cell in enumerate(rows.cells[number])]
        return
    line = header.sheet.lines[rows.indexes[min(sums)]]
    notes.append(Note("grand_total", f"The total on line {line} belongs to no single year, and is ignored.", "note"))
    rows.cells = rest
    rows.indexes = [index for number, index in enumerate(rows.indexes) if number not in sums]
    rows.sections = [section for number, section in enumerate(rows.sections) if number not in sums]


def _repeats(cells: list[str]) -> bool:
    return any(cell and cell == below for cell, below in pairwise(cells))


def _fill_down(cells: list[str]) -> None:
    for i in range(1, len(cells)):
        cells[i] = cells[i] or cells[i - 1]


def _fill_merged(stubs: dict[str, list[str]], named: dict[str, str]) -> None:
    """Merged cells leave a country or a year on its first row only. Where rows repeat it, an empty cell is a slip."""
    places, years = (stubs.get(named.get(role, ""), []) for role in ("country", "year"))
    same_place = "country" not in named or _repeats(places)
    if same_place and _repeats(years):
        return
    if not same_place or "" in years:
        _fill_down(places)
    if any(any(stubs[named[role]]) for role in (*AXES, "sex", "month") if role in named):
        _fill_down(years)


def _fill_blocks(stubs: list[list[str]]) -> None:
    """An outer label is written once for its block of rows."""
    is_inside: list[bool] | None = None
    for cells in stubs[:-1]:
        is_inside = [not cell and (is_inside is None or is_inside[i]) for i, cell in enumerate(cells)]
        if not _repeats(cells):
            for i in range(1, len(cells)):
                cells[i] = cells[i - 1] if is_inside[i] else cells[i]
