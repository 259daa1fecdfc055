"""Limits on input, far above any provider's whole release, so that a hostile or broken file is refused quickly."""

from fertility.schemas.errors import DataError
from fertility.sources.reading import File

#: Bytes that one file may unpack to. A large country's DHS file in Stata's format has about 6 GB.
FILE_BYTES = 16 << 30
#: Bytes that one archive may unpack to in all. HMD's whole release has about 1 GB.
ARCHIVE_BYTES = 32 << 30
#: How many times its packed size a file may have, beyond RATIO_FROM bytes. Real tables have 3 to 60.
RATIO = 300
RATIO_FROM = 32 << 20
#: Archives inside one another, the outermost counted.
NESTING = 4
MEMBERS = 100_000
#: Bytes in a line of a table. A DHS file's header has about 50,000.
LINE_BYTES = 1 << 20
#: Cells that a cube may declare, or a table hold. Eurostat's population by age, sex and region has about 5 million.
CELLS = 20_000_000
#: Cells that the sheets of a workbook may span, empty ones too: so many, or so many for each byte of the file.
#: A full workbook has less than one a byte.
SHEET_CELLS = 1_000_000
CELLS_PER_BYTE = 10

_NOT_IN_LINES = (b"PK", b"\xd0\xcf\x11\xe0", b"<stata_dta>", b"PAR1", b"[", b"{")


def long_line(file: File) -> DataError | None:
    """The error for a line past the limit. Workbooks, Stata files, Parquet and JSON have no lines."""
    start = file.head.removeprefix(b"\xef\xbb\xbf").lstrip()
    if start.startswith(_NOT_IN_LINES) or file.name.lower().endswith(".dta"):
        return None
    if isinstance(file.content, bytes) and len(file.content) <= LINE_BYTES:
        return None
    with file.open() as stream:
        while len(window := stream.read(LINE_BYTES + 1)) > LINE_BYTES:
            end = max(window.rfind(b"\n"), window.rfind(b"\r", -4096))
            if end < 0 and (end := window.rfind(b"\r")) < 0:
                before = stream.tell() - len(window)
                stream.seek(0)
                lines = sum(stream.read(min(LINE_BYTES, left)).count(b"\n") for left in range(before, 0, -LINE_BYTES))
                return file.error(f"the line is longer than the limit of {LINE_BYTES:,} bytes.", lines + 1)
            stream.seek(end + 1 - len(window), 1)
    return None
