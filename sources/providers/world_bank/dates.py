"""The date of a download, as the World Bank wrote it or as a spreadsheet rewrote it."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta

from fertility.sources.reading import Note

_YEAR_FIRST = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y", "%b %d, %Y", "%B %d, %Y")
_DAY_FIRST = (
    "%d/%m/%Y",
    "%d/%m/%y",
    "%d-%m-%Y",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %b %Y",
    "%d %B %Y",
)


def vintage(text: str | None, *, is_month_first: bool = False) -> tuple[date | None, list[Note]]:
    """The date, or a warning where the text is none or could be two."""
    if not text:
        return None, []
    day = re.sub(r"[ T][0-9]{1,2}:[0-9]{2}.*", "", text.strip())
    if re.fullmatch("[45][0-9]{4}", day):  # a spreadsheet's count of days
        return date(1899, 12, 30) + timedelta(int(day)), []
    readings = set()
    for layout in _YEAR_FIRST + _MONTH_FIRST + (() if is_month_first else _DAY_FIRST):
        with suppress(ValueError):
            readings.add(datetime.strptime(day, layout).date())
    if len(readings := {one for one in readings if one.year >= 1990}) == 1:
        return readings.pop(), []
    fault = "could have its day or its month first" if readings else "is no date"
    return None, [
        Note("unclear_date", f"{text[:40]!r} {fault}, so the file counts as undated. Write it as 2024-12-31.")
    ]
