"""The lines above the rows of an HFD or HMD table: title, date and column names."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache

from fertility.sources.reading import File

_FIRST_COLUMNS = ("code", "popname", "year", "cohort")
#: Some titles start with "Cohort" too, and go on with one of these.
_TITLE_WORDS = ("mean", "fertility", "parity")
_HEADER = re.compile(
    rb"(?m)^(?:\xef\xbb\xbf)? *((?:Code|PopName|Year|Cohort)(?! (?:mean|fertility|parity) )(?: +\w+)+)[ \t]*\r?$"
)
_STAMP = re.compile(r"last,? modified:?,? *", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}|\d\d?[ -][A-Za-z]{3}[ -]\d{4}")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOST_TITLE_LINES = 12


@dataclass(frozen=True)
class Heading:
    #: As printed, without the date. Empty where someone removed the title lines.
    title: str
    #: What follows "Last modified", or None without that stamp.
    stamp: str | None
    columns: tuple[str, ...]
    #: The header's place among the file's rows, from 0.
    row: int
    #: Where the rows start, if the columns are padded with blanks as the providers write them.
    offset: int | None

    @property
    def words(self) -> str:
        return plain(self.title)

    @property
    def names(self) -> tuple[str, ...]:
        """The columns after the country's code, in lower case. HMD's lx and Lx stay apart by their place."""
        names = tuple(name.lower() for name in self.columns)
        return names[1:] if self.is_pooled else names

    @property
    def is_pooled(self) -> bool:
        return bool(self.columns) and self.columns[0].lower() in ("code", "popname")

    def vintage(self, file: File) -> date | None:
        if self.stamp is None:
            return None
        text = found.group() if (found := _DATE.match(self.stamp)) else ""
        # Month names are English whatever the user's locale, which strptime would follow.
        text = re.sub("[A-Za-z]{3}", lambda name: str(_month(name.group())), text)
        for layout in ("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y"):
            try:
                return datetime.strptime(re.sub("[-. ]", "/", text), layout).date()
            except ValueError:
                continue
        raise file.error(f"cannot read the date in 'Last modified: {self.stamp[:30]}'. Download the file again.")


def _month(name: str) -> int:
    return _MONTHS.index(name.lower()) + 1 if name.lower() in _MONTHS else 0


def plain(text: str) -> str:
    """Lower-case words without the commas, quotes and stray blanks that titles and spreadsheets vary in."""
    return " ".join(re.sub(r'[,;"\ufeff]', " ", text).lower().split())


@lru_cache(maxsize=8)
def _padded(head: bytes) -> Heading | None:
    found = _HEADER.search(head)
    if not found or (row := head.count(b"\n", 0, found.start())) > _MOST_TITLE_LINES:
        return None
    above = head[: found.start()].decode("utf-8", "replace")
    return _heading(above, tuple(found.group(1).decode().split()), row, found.end() + 1)


def _heading(above: str, columns: tuple[str, ...], row: int, offset: int | None) -> Heading:
    title, *stamp = _STAMP.split(" ".join(above.split()), maxsplit=1)
    title = title.strip('\ufeff", ')
    return Heading(title, " ".join(stamp[0].replace('"', " ").split()) if stamp else None, columns, row, offset)


def heading(file: File) -> Heading | None:
    """None if the file does not start as these tables do. One that stops before its header has no columns."""
    if found := _padded(file.head[:4096]):
        return found
    from fertility.sources.formats import first_rows

    rows = [[cell for cell in row if cell] for row in first_rows(file)[:_MOST_TITLE_LINES]]
    for number, cells in enumerate(rows):
        # An editor or a spreadsheet may have left the padded line whole, in one cell.
        names = cells[0].split() if len(cells) == 1 else cells
        if len(names) > 1 and names[0].lower() in _FIRST_COLUMNS and names[1] not in _TITLE_WORDS:
            return _heading("\n".join(" ".join(row) for row in rows[:number]), tuple(names), number, None)
    above = "\n".join(" ".join(row) for row in rows[:2])
    return _heading(above, (), 0, None) if _STAMP.search(above) else None


def first_row(file: File, head: Heading) -> dict[str, str]:
    """The filled cells below the header, by the lower-case names of its columns."""
    from fertility.sources.formats import first_rows

    if head.offset is None:
        rows = [" ".join(row) for row in first_rows(file)[head.row + 1 :]]
    else:
        rows = file.head[head.offset : head.offset + 4096].decode("utf-8", "replace").splitlines()
    cells = next((row.split() for row in rows if row.strip()), [])
    return dict(zip((name.lower() for name in head.columns), cells, strict=False))


def could_be_own(file: File) -> bool:
    """Whether the reader of users' own tables would find a header here."""
    from fertility.sources.formats import first_rows
    from fertility.sources.suggest.headers import is_header

    return any(is_header(row) for row in first_rows(file)[:_MOST_TITLE_LINES])
