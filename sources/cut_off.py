"""A file that is cut off at the end of a year looks whole, but stops before the other files of its export."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources.reading import Note, Reading


@dataclass(frozen=True)
class Extent:
    """How far one file of an export goes."""

    release: str
    label: str
    item: str
    #: Its country-years in the order of its lines.
    years: list[tuple[str, int]]
    has_a_line_a_year: bool


def extent_of(label: str, reading: Reading) -> Extent | None:
    filled = [table for table, rows in reading.frames.items() if table is not raw.Places and not rows.is_empty()]
    if not reading.release or not filled:
        return None
    years = reading.frames[filled[0]].select("country", "year").unique(maintain_order=True).rows()
    return Extent(reading.release, label, reading.item, years, raw.Totals in filled)


def cut_off_files(extents: Sequence[Extent | None]) -> Iterator[tuple[int, DataError | Note]]:
    """The position of each file that ends early, and what to say of it."""
    exports = defaultdict[str, dict[int, Extent]](dict)
    for position, extent in enumerate(extents):
        if extent:
            exports[extent.release][position] = extent
    for files in exports.values():
        longest = max(files.values(), key=lambda file: len(file.years))
        for position, file in files.items():
            size = len(file.years)
            if size == len(longest.years) or file.item == longest.item or file.years != longest.years[:size]:
                continue
            (country, year), (last_country, last_year) = file.years[-1], longest.years[-1]
            cause = (
                f"it ends with {country} {year}, but {longest.label} of the same date goes on to "
                f"{last_country} {last_year}. The file looks cut off; download it again."
            )
            # A file by age is seldom cut just at the end of a year; one with a line a year always is.
            is_sure = file.has_a_line_a_year
            yield position, DataError(file.label, cause, size + 3) if is_sure else Note("ends_early", cause)
