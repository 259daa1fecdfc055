"""A file that is cut off at the end of a year looks whole, but stops before the other files of its export."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.schemas.ordering import distinct
from fertility.sources.reading import Note, Reading


@dataclass(frozen=True)
class _Sibling:
    number: int
    label: str
    item: str
    #: Its country-years in the order of its lines.
    years: pl.DataFrame
    has_a_line_a_year: bool


class Exports:
    """The files of a refresh by the export that they come from."""

    def __init__(self) -> None:
        self._siblings: dict[str, list[_Sibling]] = defaultdict(list)

    def add(self, number: int, label: str, reading: Reading) -> None:
        filled = [table for table, rows in reading.frames.items() if table is not raw.Places and not rows.is_empty()]
        if reading.release and filled:
            years = distinct(reading.frames[filled[0]], "country", "year")
            self._siblings[reading.release].append(_Sibling(number, label, reading.item, years, raw.Totals in filled))

    def cut_off(self) -> Iterator[tuple[int, DataError | Note]]:
        """The number of each file that ends early, and what to say of it."""
        for siblings in self._siblings.values():
            longest = max(siblings, key=lambda file: file.years.height)
            for file in siblings:
                size = file.years.height
                if size == longest.years.height or file.item == longest.item:
                    continue
                if not file.years.equals(longest.years.head(size)):
                    continue
                (country, year), (last_country, last_year) = file.years.row(-1), longest.years.row(-1)
                cause = (
                    f"it ends with {country} {year}, but {longest.label} of the same date goes on to "
                    f"{last_country} {last_year}. The file looks cut off; download it again."
                )
                # A file by age is seldom cut just at the end of a year; one with a line a year always is.
                is_sure = file.has_a_line_a_year
                yield file.number, DataError(file.label, cause, size + 3) if is_sure else Note("ends_early", cause)
