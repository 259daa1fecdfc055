"""UNdata's exports of the Demographic Statistics Database, which do not name their measure."""

import polars as pl

from fertility.sources import formats
from fertility.sources.formats import About, Grid
from fertility.sources.mapping import Mapping
from fertility.sources.providers.rectangles import body, header_with, plain, some_of
from fertility.sources.reading import File, Note

_ABOUT_THE_FIGURE = ("Record Type", "Reliability", "Source Year")
#: The series of a year in the order of choice: a population at mid-year before a census, and births as they occurred.
_RECORDS = ("estimate - de jure", "estimate - de facto", "estimate", "census - de jure", "census", "occurrence", "")
#: Beside the age of the mother, only live births are tabulated by one of these. Foetal deaths are by age alone.
_OF_BIRTHS = {"Sex", "Birth order", "Live birth order"}
_OF_PEOPLE = {"Country or Area", "Year", "Area", "Sex", "Age", "Value", "Value Footnotes", *_ABOUT_THE_FIGURE}
_NAMES = {*_OF_PEOPLE, *_OF_BIRTHS, "Age of mother"}


def grids(file: File, mapping: Mapping) -> list[Grid] | None:
    start, header = header_with(file, "countryorarea", "year", "recordtype", "value")
    if not header:
        return None
    names = [next((ours for ours in _NAMES if plain(ours) == plain(name)), name) for name in header]
    sheet = formats.grids(file)[0]
    above_footnotes = sheet.where(pl.col("column_0").eq_missing("footnoteSeqID").cum_sum() == 0)
    table = body(above_footnotes, start, [None if name == "Value Footnotes" else name for name in names])
    if table.cells["Record Type"].fill_null("").str.contains("(?i)^(census|estimate|sample survey)").all():
        dataset = "population" if set(names) <= _OF_PEOPLE and "Sex" in names else None
    else:
        dataset = "births" if "Age of mother" in names and _OF_BIRTHS & set(names) else None
    if dataset is None and not mapping.measure:
        raise table.unclear(
            f"this UNdata export, with the columns {some_of(names[2:-3], 6)}, does not say what it counts. "
            'If it is live births, give measure = "births" in a mapping.'
        )
    cells, notes = _one_series_a_year(table.cells)
    about = About(roles={"Value": "value", "flag": "flag"}, layout="undata", dataset=dataset, notes=notes)
    return [table.having(cells).tidy(about)]


def _one_series_a_year(cells: pl.DataFrame) -> tuple[pl.DataFrame, list[Note]]:
    """Of a country's series for a year, the first kind of record, and of that the newest report."""
    kind, reliability, report = (pl.col(name).fill_null("") for name in _ABOUT_THE_FIGURE)
    cells = cells.with_columns(pl.lit("").alias(name) for name in _ABOUT_THE_FIGURE if name not in cells)
    choice = pl.coalesce(
        pl.when(kind.str.to_lowercase().str.contains(words, literal=True)).then(-number)
        for number, words in enumerate(_RECORDS)
    )
    series = pl.struct(
        choice=choice, report=report, final=reliability.str.starts_with("Final"), kind=kind, rest=reliability
    )
    year = [name for name in ("Country or Area", "Year", "Area") if name in cells]
    best = cells.filter(series.rank("dense", descending=True).over(year) == 1)
    notes = []
    if best.height < cells.height:
        rule = (
            "estimates come before censuses, births by occurrence before those by registration, and newer reports first"
        )
        notes.append(
            Note("several_series", f"Of several series for one country and year, one is read: {rule}.", "note")
        )
    if weak := best.filter(reliability.str.contains("(?i)incomplete"))["Country or Area"].unique().sort().to_list():
        notes.append(
            Note("incomplete", f"The UN marks figures of {some_of(weak)} as incomplete or of doubtful quality.")
        )
    flag = pl.when(reliability.str.starts_with("Provisional")).then(pl.lit("p"))
    return best.with_columns(flag=flag).drop(_ABOUT_THE_FIGURE), notes
