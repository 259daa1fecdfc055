"""The revisions of World Population Prospects. No file states its own, nor where its estimates end."""

import re
from dataclasses import dataclass
from datetime import date

from fertility.sources.reading import File


@dataclass(frozen=True)
class Revision:
    released: date
    #: The first single year that is projected.
    first_projected: int


REVISIONS = {
    2019: Revision(date(2019, 6, 17), 2021),
    2022: Revision(date(2022, 7, 11), 2022),
    2024: Revision(date(2024, 7, 11), 2024),
}
#: In all of these revisions, 2015-2020 is the last five-year period that is wholly estimated.
FIRST_PROJECTED_PERIOD = 2020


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
