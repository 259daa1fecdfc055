"""The revisions of World Population Prospects. No file states its own, nor where its estimates end."""

import re
from dataclasses import dataclass
from datetime import date

from fertility.sources.reading import File


@dataclass(frozen=True)
class Revision:
    year: int
    released: date
    #: The first single year that is projected, and the first five-year period that is not wholly estimated.
    first_projected: int
    first_projected_period: int

    @property
    def is_annual(self) -> bool:
        """Whether it was computed in single years. Its files then have another layout too."""
        return self.year >= 2022


REVISIONS = {
    revision.year: revision
    for revision in (
        Revision(2017, date(2017, 6, 21), 2016, 2015),
        Revision(2019, date(2019, 6, 17), 2021, 2020),
        Revision(2022, date(2022, 7, 11), 2022, 2020),
        Revision(2024, date(2024, 7, 11), 2024, 2020),
    )
}


def named(file: File) -> Revision | None:
    """The revision in the file's name or in that of one of the two folders around it, as in wpp2019/data/tfr.txt."""
    for name in (file.name, *reversed(re.split(r"[/\\]", file.path or file.label)[-3:])):
        if found := re.search(r"(?i)wpp[ _-]?([12][0-9]{3})", name):
            if int(found[1]) not in REVISIONS:
                raise file.error(
                    f"fertility does not know where the estimates of WPP {found[1]} end and its projections begin. "
                    f"It reads the revisions {', '.join(map(str, REVISIONS))}."
                )
            return REVISIONS[int(found[1])]
    return None
