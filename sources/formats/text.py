"""Delimited text: its delimiter and quoting."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, zip_longest

import polars as pl

from fertility.schemas.errors import DataError
from fertility.schemas.text import decoded, with_plain_lines
from fertility.sources.formats.grid import STRETCHES, Grid, UnclearError, stretch_starts, tidied, trimmed
from fertility.sources.reading import HEAD_BYTES, File

#: In the order that wins a tie.
_DELIMITERS = "\t;,|"
_SEP_LINE = re.compile(r'(?i)"?sep=([^\w\n"])"?[,;\t ]*\n')
#: The first field of Eurostat's TSV files is a key joined by commas.
_JOINED_KEY = re.compile(r'(?m)^"?\w+,[\w,]+\\\w+"? *\t')
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_NUMBER_OR_PROSE = re.compile(r"[-+\d.,%\s]+|[^,]*(, [^,]*)+")
#: Joins a row's fields on their way to polars. Text has no use for it.
_JOINT = "\x00"
#: Follows the last line, and is a record of its own unless an open quote swallows it.
_END = "\x00\uffff"
_SHORT_TEXT = 4000
_BLOCK_BYTES = 16 << 20
_MOST_CELLS, _MOST_FIELDS = 200_000_000, 20_000
_ASK_ENCODING = (
    "its letters are neither UTF-8 nor Western European. Save it as UTF-8, or give its encoding in a mapping, such as "
    'encoding = "cp1250" (Central Europe), "cp1251" (Cyrillic), "cp932" (Japanese) or "cp949" (Korean).'
)

#: A row's line, and its fields.
Record = tuple[int, list[str]]


def text_of(file: File, data: bytes) -> str:
    """Some whole lines of a file, or all, in the encoding that the user gave or else in a usual one."""
    if file.encoding is None:
        if (text := decoded(data)) is None:
            raise UnclearError(file.label, _ASK_ENCODING)
        return text
    try:
        return with_plain_lines(data.decode(file.encoding))
    except UnicodeError:
        raise file.error(f"its text does not have the encoding {file.encoding!r}.") from None


def start_of(file: File) -> str:
    """The text that a file starts with, to recognise it by. It is empty if the file is not text that we can read."""
    head = file.head
    # The cut must not split a character. Two bytes at a time keep UTF-16 whole.
    while len(file.head) == HEAD_BYTES and not head[-1:].isascii():
        head = head[:-2]
    with suppress(DataError):
        return "" if is_binary(file) else text_of(file, head).rstrip("\x00")
    return ""


def is_binary(file: File) -> bool:
    start = file.head[:2000]
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        return False
    has_zeros = b"\x00" in start and not file.encoding
    return len(_CONTROL.findall(start)) > len(start) / 25 or (has_zeros and decoded(start) is None)


def first_rows(file: File, n: int) -> list[list[str]]:
    text, delimiter, _ = _dialect(file, start_of(file))
    return [trimmed(row) for _, row in islice(_whole_records(file, text, delimiter), n)]


def grid(file: File, sample: int | None = None) -> Grid:
    if sample and (stretches := _stretches(file, sample)):
        start, delimiter, first_line = _dialect(file, stretches[0][1])
        stretches[0] = first_line, start
        found = (record for line, text in stretches for record in _whole_records(file, text, delimiter, line))
        return replace(_grid(file, _joined(found), delimiter), is_sample=True)
    text, delimiter, first_line = _dialect(file, "".join(_blocks(file)))
    if 0 < len(text) < _SHORT_TEXT:
        short = _short_grid(file, list(_records(file, [text], delimiter, first_line)), delimiter)
        return replace(short, ends_abruptly=ends_abruptly(file))
    if '"' in text:
        rows = _joined(_records(file, [text], delimiter, first_line))
    else:  # there is nothing to parse, and the UN's large files are read in half the time
        lines = pl.Series("row", [text.replace(delimiter, _JOINT).removesuffix("\n")]).str.split("\n").explode()
        rows = lines.head(len(lines) if text else 0).to_frame().with_row_index("line", first_line)
    return replace(_grid(file, rows, delimiter), ends_abruptly=ends_abruptly(file)).sampled(sample)


def records(file: File, *, keeps_blanks: bool = False) -> Iterator[Record]:
    """Each row's line and its untrimmed fields, read a block at a time, for a text that is too large for a grid."""
    blocks = _blocks(file)
    start, delimiter, first_line = _dialect(file, next(blocks, ""))
    return _records(file, chain([start], blocks), delimiter, first_line, keeps_blanks=keeps_blanks)


def delimiter_of(file: File) -> str:
    return _dialect(file, start_of(file))[1]


def ends_abruptly(file: File) -> bool:
    """Whether the text stops with no line end, as one that was cut off does."""
    with file.open() as stream:
        stream.seek(max(stream.seek(0, io.SEEK_END) - 4, 0))
        return stream.read().rstrip(b"\x00")[-1:] not in (b"\n", b"\r", b"")


def _blocks(file: File) -> Iterator[str]:
    with file.open() as stream:
        # UTF-16 has zero bytes, and cannot be cut at a byte \n.
        size, line = -1 if b"\x00" in file.head else _BLOCK_BYTES, 1
        while block := stream.read(size) + stream.readline():
            text = text_of(file, block)
            if (at := text.find(_JOINT)) >= 0:
                cause = (
                    "there are zero bytes in the text. Save or download it again, or give its encoding in a mapping."
                )
                raise file.error(cause, line + text.count("\n", 0, at))
            yield text
            line += text.count("\n")


def _stretches(file: File, rows: int) -> list[tuple[int, str]]:
    """The first line and the text of each stretch of a sample. [] if the file is small, or cannot be cut at \\n."""
    lines = file.head.count(b"\n")
    if not lines or b"\x00" in file.head:
        return []
    length = rows * len(file.head) // lines // STRETCHES + 1
    with file.open() as stream:
        if (size := stream.seek(0, io.SEEK_END)) <= 2 * STRETCHES * length:
            return []
        stream.seek(0)
        found, line = [], 1
        for start in stretch_starts(size, length):
            while (gap := start - stream.tell()) > 0:
                line += (stream.read(min(gap, 1 << 24)) + stream.readline()).count(b"\n")
            block = stream.read(length) + stream.readline()
            found.append((line, text_of(file, block)))
            line += block.count(b"\n")
    return found


def _dialect(file: File, text: str) -> tuple[str, str, int]:
    """The text without Excel's `sep=` line, its delimiter, and the number of its first line."""
    if stated := _SEP_LINE.match(text):
        return text[stated.end() :], file.delimiter or stated[1], 2
    if file.delimiter:
        return text, file.delimiter, 1
    start = text[:20_000]
    if _JOINED_KEY.search(start, 0, 2000):
        return text, "\t", 1

    def clean_cells(delimiter: str) -> int:
        """The wrong delimiter leaves the right one inside its cells."""
        others = re.compile(f"[{_DELIMITERS.replace(delimiter, '')}]")
        rows = (row for _, row in islice(_whole_records(file, start, delimiter), 80) if len(row) > 1)
        cells = [(cell, set(others.findall(cell))) for row in rows for cell in row]
        return sum(
            1 if not found or (found == {","} and _NUMBER_OR_PROSE.fullmatch(cell)) else -1 for cell, found in cells
        )

    present = [delimiter for delimiter in _DELIMITERS if delimiter in start] or [","]
    return text, present[0] if len(present) == 1 else max(present, key=clean_cells), 1


def _records(
    file: File, texts: Iterable[str], delimiter: str, line: int, *, keeps_blanks: bool = False
) -> Iterator[Record]:
    """The one CSV parser. `texts` follow one another, and each has whole lines."""
    ended = (text if text.endswith("\n") else f"{text}\n" for text in texts if text)
    lines = chain(chain.from_iterable(map(io.StringIO, ended)), [_END])
    reader, first_line = csv.reader(lines, delimiter=delimiter, skipinitialspace=not keeps_blanks), line
    unclosed = "a quote opens here and never closes. Remove it, or get the file again if it was cut off."
    try:
        for record in reader:
            if not record or not record[-1].endswith(_END):
                yield line, record
            elif record != [_END]:
                raise file.error(unclosed, line)
            line = first_line + reader.line_num
    except csv.Error:
        is_one_line = first_line + reader.line_num == line + 1
        raise file.error("a field is too long for a table." if is_one_line else unclosed, line) from None


def _whole_records(file: File, text: str, delimiter: str, first_line: int = 1) -> Iterator[Record]:
    """Those of a part of a file, which may stop inside quotes."""
    with suppress(DataError):
        yield from _records(file, [text], delimiter, first_line)


def _joined(given: Iterable[Record]) -> pl.DataFrame:
    rows = [(line, _JOINT.join(record)) for line, record in given]
    return pl.DataFrame(rows, {"line": pl.Int32, "row": pl.String}, orient="row")


def _short_grid(file: File, given: list[Record], delimiter: str) -> Grid:
    """As `_grid`, whose fixed cost would be most of the time that a folder of small files takes."""
    columns = list(zip_longest(*(trimmed(record) for _, record in given))) or [[None] * len(given)]
    cells = [pl.Series(f"column_{i}", [cell or None for cell in one], pl.String) for i, one in enumerate(columns)]
    lines = pl.Series("line", [line for line, _ in given], pl.Int32)
    fields = pl.Series("fields", [len(record) for _, record in given], pl.Int32)
    return Grid(file, None, delimiter, pl.DataFrame([*cells, lines, fields]))


def _grid(file: File, rows: pl.DataFrame, delimiter: str) -> Grid:
    """`rows` has each row's `line`, and its joined fields in `row`."""
    row = pl.col("row")
    fields = row.str.count_matches(_JOINT, literal=True) + (row != "")
    rows = rows.with_columns(pl.col("line").cast(pl.Int32), fields=fields.cast(pl.Int32))
    # A spreadsheet can pad each row with thousands of empty cells.
    width = 1 + (rows.select(row.str.strip_chars_end(_JOINT).str.count_matches(_JOINT, literal=True).max()).item() or 0)
    if width > _MOST_FIELDS or width * rows.height > _MOST_CELLS:
        line = rows["line"][rows["fields"].arg_max() or 0]
        raise file.error(f"{width:,} fields are too many for a table. Check the file's line ends.", line)
    split = row.str.split_exact(_JOINT, width - 1).struct.rename_fields([f"column_{i}" for i in range(width)])
    return Grid(file, None, delimiter, tidied(rows.select(split, "line", "fields").unnest("row")))
