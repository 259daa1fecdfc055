"""UNdata's exports of the Demographic Statistics Database, which do not name their measure."""

from dataclasses import replace

from fertility.sources.grid import sheets
from fertility.sources.mapping import Mapping
from fertility.sources.own.headers import squeezed
from fertility.sources.reading import File, Note
from fertility.sources.tables import body
from fertility.sources.tables.header import Header, header_with
from fertility.sources.tables.long import HEADING, LongTable
from fertility.sources.tables.selection import shown

_ABOUT_THE_FIGURE = ("Record Type", "Reliability", "Source Year")
#: The series of a year in the order of choice: a population at mid-year before a census, and births as they occurred.
_RECORDS = ("estimate - de jure", "estimate - de facto", "estimate", "census - de jure", "census", "occurrence", "")
#: Beside the age of the mother, only live births are tabulated by one of these. Foetal deaths are by age alone.
_OF_BIRTHS = {"Sex", "Birth order", "Live birth order"}
_OF_PEOPLE = {"Country or Area", "Year", "Area", "Sex", "Age", "Value", "Value Footnotes", *_ABOUT_THE_FIGURE}
_NAMES = {*_OF_PEOPLE, *_OF_BIRTHS, "Age of mother"}


def tables(file: File, mapping: Mapping) -> list[LongTable] | None:
    start, names = header_with(file, "Country or Area", "Year", "Record Type", "Value") or (0, [])
    if not names:
        return None
    names = [next((ours for ours in _NAMES if squeezed(ours) == squeezed(name)), name) for name in names]
    sheet = sheets(file)[0]
    end = next((i for i, row in enumerate(sheet.rows) if row[:1] == ["footnoteSeqID"]), len(sheet.rows))
    keys = [i for i, name in enumerate(names) if name not in ("Value", "Value Footnotes")]
    table = body.long_table(Header(sheet, start, range(start + 1, end), names, [names.index("Value")], keys), mapping)
    records = [text.lower() for text in table.labels("Record Type")]
    if records and all(text.startswith(("census", "estimate", "sample survey")) for text in records):
        dataset = "population" if set(names) <= _OF_PEOPLE and "Sex" in names else None
    else:
        dataset = "births" if "Age of mother" in names and _OF_BIRTHS & set(names) else None
    if dataset is None and not mapping.measure:
        raise table.unclear(
            f"this UNdata export, with the columns {shown(names[2:-3], 6)}, does not say what it counts. "
            'If it is live births, give measure = "births" in a mapping.'
        )
    return [replace(_one_series_a_year(table), layout="undata", dataset=dataset)]


def _one_series_a_year(table: LongTable) -> LongTable:
    """Of a country's series for a year, the first kind of record, and of that the newest report."""
    blank = [""] * len(table.values)
    kinds, reliabilities, reports = (table.dimensions.get(name, blank) for name in _ABOUT_THE_FIGURE)
    rank = {kind: next(i for i, words in enumerate(_RECORDS) if words in kind.lower()) for kind in set(kinds)}
    series = [
        (-rank[kind], report, reliability.startswith("Final"), kind, reliability)
        for kind, reliability, report in zip(kinds, reliabilities, reports, strict=True)
    ]
    years = list(
        zip(
            table.dimensions["Country or Area"],
            table.dimensions["Year"],
            table.dimensions.get("Area", blank),
            strict=True,
        )
    )
    best: dict[tuple, tuple] = {}
    for year, one in set(zip(years, series, strict=True)):
        best[year] = max(best.get(year, one), one)
    is_read = [best[year] == one for year, one in zip(years, series, strict=True)]
    notes = list(table.notes)
    if not all(is_read):
        rule = (
            "estimates come before censuses, births by occurrence before those by registration, and newer reports first"
        )
        notes.append(
            Note("several_series", f"Of several series for one country and year, one is read: {rule}.", "note")
        )
    if weak := sorted({year[0] for year, one in best.items() if "incomplete" in one[-1].lower()}):
        notes.append(Note("incomplete", f"The UN marks figures of {shown(weak)} as incomplete or of doubtful quality."))
    flags = ["p" * text.startswith("Provisional") for text in reliabilities]
    dimensions = {name: cells for name, cells in table.dimensions.items() if name not in (*_ABOUT_THE_FIGURE, HEADING)}
    return replace(table, dimensions=dimensions, flags=flags, notes=notes).where(is_read)
