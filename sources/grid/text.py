"""Delimited text: its encoding, line ends, delimiter and quoting."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import polars as pl

from fertility.sources.grid.cells import Grid, Sheet, tidied, trimmed
from fertility.sources.reading import File

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: In the order that wins a tie.
_DELIMITERS = "\t;,|"
_SEP_LINE = re.compile(r'(?i)"?sep=([^\w\n"])"?[,;\t ]*\n')
#: The first field of Eurostat's TSV files is a key joined by commas.
_JOINED_KEY = re.compile(r'(?m)^"?\w+,[\w,]+\\\w+"? *\t')
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_NUMBER_OR_PROSE = re.compile(r"[-+\d.,%\s]+|[^,]*(, [^,]*)+")
#: Joins a row's fields on their way to polars. Text has no use for it.
_JOINT = "\x00"
_MOST_CELLS, _MOST_FIELDS = 200_000_000, 20_000
_TOO_WIDE = "{:,} fields are too many for a table. Check the file's line ends."


def decoded(data: bytes, *, is_whole: bool = True) -> str:
    """The text, with no byte-order mark and with \\n for every line end. `is_whole` is False for a file's start."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if encoding is None and max(even, odd) > min(len(data), 2000) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding:
        text = data.decode(encoding, "replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = codecs.getincrementaldecoder("utf-8")().decode(data, is_whole)
        except UnicodeDecodeError:
            # Files that were joined or edited can mix the two, and each line then has one.
            text = "".join(_utf8_or_windows(line) for line in data.splitlines(keepends=True))
    if "\r" in text:
        # Windows writes \r\r\n where a program adds its own \r.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff")


def _utf8_or_windows(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def _records(text: str, delimiter: str) -> "csv.Reader":  # pyright: ignore[reportAttributeAccessIssue]
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _sample(text: str, delimiter: str) -> Iterator[list[str]]:
    try:
        yield from _records(text, delimiter)
    except csv.Error:
        return


def _dialect(text: str) -> tuple[str, str, int]:
    """The text without Excel's `sep=` line, its delimiter, and the number of its first line."""
    if stated := _SEP_LINE.match(text):
        return text[stated.end() :], stated[1], 2
    start = text[:20_000]
    if _JOINED_KEY.search(start, 0, 2000):
        return text, "\t", 1

    def clean_cells(delimiter: str) -> int:
        """The wrong delimiter leaves the right one inside its cells."""
        others = re.compile(f"[{_DELIMITERS.replace(delimiter, '')}]")
        rows = (row for row in islice(_sample(start, delimiter), 80) if len(row) > 1)
        cells = [(cell, set(others.findall(cell))) for row in rows for cell in row]
        return sum(
            1 if not found or (found == {","} and _NUMBER_OR_PROSE.fullmatch(cell)) else -1 for cell, found in cells
        )

    present = [delimiter for delimiter in _DELIMITERS if delimiter in start] or [","]
    return text, present[0] if len(present) == 1 else max(present, key=clean_cells), 1


def head_rows(head: bytes, n: int) -> list[list[str]]:
    text = decoded(head, is_whole=False).rstrip("\x00")
    if len(_CONTROL.findall(text, 0, 2000)) > min(len(text), 2000) / 25:
        return []
    text, delimiter, _ = _dialect(text)
    return [trimmed(row) for row in islice(_sample(text, delimiter), n)]


def _whole(file: File) -> tuple[str, str, int, bool]:
    """As `_dialect`, with a line end added if the text ends abruptly, and whether it did."""
    text, delimiter, first_line = _dialect(decoded(file.read()))
    if (at := text.find(_JOINT)) >= 0:
        line = first_line + text.count("\n", 0, at)
        raise file.error("there are zero bytes in the text. The file is damaged; save or download it again.", line)
    ends_abruptly = bool(text) and not text.endswith("\n")
    return text + "\n" * ends_abruptly, delimiter, first_line, ends_abruptly


def sheet(file: File) -> Sheet:
    text, delimiter, first_line, ends_abruptly = _whole(file)
    rows, lines, fields = [], [], []
    # Labels recur from row to row, and each is kept once.
    once: dict[str, str] = {}
    for line, record in _numbered(file, text, delimiter, first_line):
        rows.append([once.setdefault(cell, cell) for cell in trimmed(record)])
        lines.append(line)
        fields.append(len(record))
        if len(rows[-1]) > _MOST_FIELDS:
            raise file.error(_TOO_WIDE.format(len(rows[-1])), line)
    return Sheet(file, None, delimiter, rows, lines, fields, ends_abruptly)


def grid(file: File) -> Grid:
    text, delimiter, first_line, ends_abruptly = _whole(file)
    if '"' in text:
        records = [(_JOINT.join(record), line) for line, record in _numbered(file, text, delimiter, first_line)]
        rows, joint = pl.DataFrame(records, schema={"row": pl.String, "line": pl.Int32}, orient="row"), _JOINT
    else:
        lines = pl.Series("row", [text]).str.split("\n").explode().head(-1)
        rows, joint = lines.to_frame().with_row_index("line", first_line), delimiter
    row = pl.col("row")
    rows = rows.with_columns(
        pl.col("line").cast(pl.Int32),
        fields=(row.str.count_matches(joint, literal=True) + (row != "")).cast(pl.Int32),
    )
    # A spreadsheet can pad each row with thousands of empty cells.
    width = 1 + (rows.select(row.str.strip_chars_end(joint).str.count_matches(joint, literal=True).max()).item() or 0)
    if width > _MOST_FIELDS or width * rows.height > _MOST_CELLS:
        line = rows["line"][rows["fields"].arg_max() or 0]
        raise file.error(_TOO_WIDE.format(width), line)
    names = [f"column_{i}" for i in range(width)]
    split = row.str.split_exact(joint, width - 1).struct.rename_fields(names)
    cells = rows.select(split, "line", "fields").unnest("row")
    return Grid(file, None, delimiter, tidied(cells), ends_abruptly)


def _numbered(file: File, text: str, delimiter: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Each record, and the line where it starts."""
    # The empty line at the end is a record of its own, unless an open quote swallows it.
    records = _records(text + "\n", delimiter)
    unclosed = "a quote opens here and never closes. Remove it, or get the file again if it was cut off."
    line, end = first_line, first_line + text.count("\n")
    try:
        for record in records:
            if first_line + records.line_num <= end:
                yield line, record
            elif record:
                raise file.error(unclosed, line)
            line = first_line + records.line_num
    except csv.Error:
        raise file.error(unclosed if '"' in text else "a field is too long for a table.", line) from None
