"""A file of records as a query of its named columns. No other column is selected, and no error quotes a row."""

import codecs
import csv
import glob
import io
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import charset_normalizer
import duckdb
import polars as pl

from fertility.schemas.errors import DataError
from fertility.schemas.text import USUAL_ENCODINGS
from fertility.sources.mapping import Mapping, listed
from fertility.sources.reading import File

_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")
_SEP_LINE = re.compile(r'(?i)"?sep=(.)"?\W*')
_STATA_ROWS_AT_ONCE = 200_000
#: Without --skip-bad one broken line is enough to know of.
_FEW_REJECTS = 100
_DAMAGED = "this {} file is damaged or cut off. Save or download it again."


@dataclass(frozen=True)
class Scan:
    #: A query with a text column for each of those wanted: c0, c1 and so on.
    sql: str
    #: The error for a cause in the record of a number, from 1.
    error: Callable[[str, int], DataError]
    #: The wanted columns that the file itself knows to be dates, and so come as ISO dates.
    dates: set[str] = field(default_factory=set)


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _is_parquet(file: File) -> bool:
    return file.head.startswith(b"PAR1")


def is_text(file: File) -> bool:
    return not (_is_parquet(file) or _STATA.match(file.head) or file.head.startswith((b"PK\x03\x04", b"\xd0\xcf")))


def _encoding(file: File, mapping: Mapping) -> str:
    if mapping.encoding:
        return codecs.lookup(mapping.encoding).name
    if file.head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    whole_lines = file.head.rpartition(b"\n")[0] or file.head
    match = charset_normalizer.from_bytes(whole_lines, cp_isolation=list(USUAL_ENCODINGS)).best()
    # Only the named columns are decoded, so the others may be in any encoding.
    return codecs.lookup(match.encoding if match else "utf-8").name


def _first_lines(file: File, mapping: Mapping) -> list[str]:
    """The whole lines at the start of a text."""
    lines = re.split("\r\n|\r|\n", file.head.decode(_encoding(file, mapping), "replace").lstrip("\ufeff"))
    return lines[:-1] or lines


def _dialect(lines: Sequence[str], mapping: Mapping) -> tuple[int, str]:
    """How many lines lie above the header, and the delimiter."""
    stated = _SEP_LINE.fullmatch(lines[0])
    filled = [at for at, line in enumerate(lines[:50]) if line.strip() and not (stated and at == 0)]
    named = [at for at in filled if all(name.casefold() in lines[at].casefold() for name in mapping.columns)]
    above = min(listed(mapping.header)[0] - 1 if mapping.header else next(iter(named or filled), 0), len(lines) - 1)
    return above, mapping.delimiter or (stated[1] if stated else max(",;\t|", key=lines[above].count))


def sample(file: File, mapping: Mapping) -> list[list[str]]:
    """The names of the columns, and the first rows as text."""
    if _is_parquet(file):
        try:
            rows = pl.scan_parquet(file.content, glob=False, hive_partitioning=False).head(500).collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            raise file.error(_DAMAGED.format("Parquet")) from None
    elif _STATA.match(file.head):
        rows = _stata_rows(file, row_limit=500)
    elif not is_text(file):
        raise file.error("records are read from CSV, Parquet, Stata and fixed width. Save the workbook as CSV.")
    else:
        lines = _first_lines(file, mapping)
        above, delimiter = _dialect(lines, mapping)
        try:
            header, *body = csv.reader(lines[above:][:500], delimiter=delimiter, skipinitialspace=True)
        except csv.Error:
            raise file.error("this is no delimited text. Check its quotes, or give `positions`.") from None
        return [[name.strip() for name in header], *body]
    return [rows.columns, *([str(cell) if cell is not None else "" for cell in row] for row in rows.rows())]


def _stata_rows(file: File, **options: Any) -> pl.DataFrame:
    import pyreadstat

    content = file.content if isinstance(file.content, Path) else io.BytesIO(file.content)
    try:
        cells, _ = pyreadstat.read_dta(content, output_format="dict", encoding=file.encoding, **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError):
        raise file.error(_DAMAGED.format("Stata")) from None
    return pl.DataFrame(cells, strict=False, infer_schema_length=None)


def _on_disk(file: File, copy: Path) -> Path:
    if isinstance(file.content, Path):
        return file.content
    copy.write_bytes(file.content)
    return copy


def _pattern(path: Path) -> str:
    return literal(glob.escape(str(path)))


def _by_row(file: File) -> Callable[[str, int], DataError]:
    return lambda cause, number: DataError(f"{file.label}, row {number}", cause)


def _parquet(file: File, paths: Sequence[Path], wanted: Sequence[str], connection: duckdb.DuckDBPyConnection) -> Scan:
    table = f"read_parquet([{', '.join(map(_pattern, paths))}], hive_partitioning = false, union_by_name = true)"
    types = {name: kind for name, kind, *_ in connection.execute(f"DESCRIBE FROM {table}").fetchall()}
    dates = {name for name in wanted if types[name].startswith(("DATE", "TIMESTAMP"))}

    def text(name: str) -> str:
        column = '"' + name.replace('"', '""') + '"'
        if types[name].startswith(("DOUBLE", "FLOAT", "DECIMAL")):  # a column of codes with gaps is often stored so
            whole = f"TRY_CAST({column} AS BIGINT)"
            return f"CASE WHEN {column} = {whole} THEN {whole}::VARCHAR ELSE nullif({column}::VARCHAR, 'nan') END"
        return f"{column}::DATE::VARCHAR" if name in dates else f"{column}::VARCHAR"

    columns = ", ".join(f"{text(name)} AS c{at}" for at, name in enumerate(wanted))
    return Scan(f"SELECT {columns} FROM {table}", _by_row(file), dates)


def _stata_as_parquet(file: File, wanted: Sequence[str], folder: Path) -> Iterator[Path]:
    """Its library holds every cell as a Python object, so it is read in parts."""
    start = 0
    while True:
        rows = _stata_rows(file, usecols=list(wanted), row_offset=start, row_limit=_STATA_ROWS_AT_ONCE)
        rows.write_parquet(folder / f"{start}.parquet")
        yield folder / f"{start}.parquet"
        if rows.height < _STATA_ROWS_AT_ONCE:
            return
        start += _STATA_ROWS_AT_ONCE


def _utf8(file: File, mapping: Mapping, copy: Path, *, is_irregular: bool) -> Path:
    """The text as DuckDB reads it: in UTF-8, and with one kind of line end."""
    encoding = _encoding(file, mapping)
    if encoding in ("utf-8", "ascii") and not is_irregular:
        return _on_disk(file, copy)
    errors = "surrogateescape" if encoding in ("utf-8", "ascii") else "strict"
    with (
        io.TextIOWrapper(file.open(), encoding, errors) as text,
        copy.open("w", encoding="utf-8", errors=errors, newline="\n") as target,
    ):
        try:
            shutil.copyfileobj(text, target)
        except UnicodeError:
            raise file.error(f"not all of its text has the encoding {encoding}. Give its `encoding`.") from None
    return copy


def _line_of(path: Path, above: int, delimiter: str | None, number: int) -> int:
    """Where a record starts. Empty lines are no records, and a quoted cell may hold a line end."""
    with path.open(encoding="latin-1", newline="") as text:
        quoting = csv.QUOTE_MINIMAL if delimiter else csv.QUOTE_NONE
        rows = csv.reader(islice(text, above, None), delimiter=delimiter or "\x1f", quoting=quoting)
        line = 0
        for row in rows:
            if (number := number - (len(row) > 1 or bool("".join(row).strip()))) == 0:
                break
            line = rows.line_num
        return above + line + 1


def _text(file: File, mapping: Mapping, wanted: Sequence[str], path: Path) -> Scan:
    if mapping.positions:
        above, delimiter, width = listed(mapping.header or 0)[0], None, 1
        spans = [mapping.positions[name] for name in wanted]
        cells = [f"substr(t0, {first}, {last - first + 1})" for first, last in spans]
        dialect = "delim = '\x1f', quote = '', escape = ''"
    else:
        above, delimiter = _dialect(_first_lines(file, mapping), mapping)
        names = sample(file, mapping)[0]
        above, width, cells = above + 1, len(names), [f"t{names.index(name)}" for name in wanted]
        dialect = f"""delim = {literal(delimiter)}, quote = '"', escape = '"'"""
    table = f"""read_csv(
        {_pattern(path)}, {dialect}, skip = {above}, header = false, auto_detect = false, compression = 'none',
        columns = {dict.fromkeys((f"t{at}" for at in range(width)), "VARCHAR")}, hive_partitioning = false,
        store_rejects = true, rejects_limit = {0 if file.skip_bad else _FEW_REJECTS}
    )"""
    columns = ", ".join(f"{cell} AS c{at}" for at, cell in enumerate(cells))
    return Scan(
        f"SELECT {columns} FROM {table}",
        lambda cause, number: file.error(cause, _line_of(path, above, delimiter, number)),
    )


def scan(
    file: File,
    mapping: Mapping,
    wanted: Sequence[str],
    connection: duckdb.DuckDBPyConnection,
    folder: Path,
    copy: Path,
    *,
    is_irregular: bool = False,
) -> Scan:
    """`folder` takes the named columns of a Stata file, and `copy` a whole file that is unpacked or converted.

    A text `is_irregular` if it mixes kinds of line end.
    """
    if _is_parquet(file):
        return _parquet(file, [_on_disk(file, copy)], wanted, connection)
    if _STATA.match(file.head):
        return _parquet(file, list(_stata_as_parquet(file, wanted, folder)), wanted, connection)
    return _text(file, mapping, wanted, _utf8(file, mapping, copy, is_irregular=is_irregular))


def broken_lines(file: File, connection: duckdb.DuckDBPyConnection) -> tuple[int, DataError | None]:
    """How many lines the last scan of a text found to be no record, and the error for the first."""
    if not is_text(file):
        return 0, None
    found = connection.execute(
        r"""SELECT error_type::VARCHAR, min(line), count(DISTINCT line) FROM reject_errors
        WHERE NOT regexp_full_match(csv_line, '[\s\x1a]*') GROUP BY ALL ORDER BY 2"""
    ).fetchall()
    causes = {
        "MISSING COLUMNS": "the line has fewer fields than the header. The file may be cut off.",
        "TOO MANY COLUMNS": "the line has more fields than the header. Put a cell that holds the delimiter in quotes.",
    }
    for kind, line, _ in found:
        # These may have swallowed any number of records, or concern every name with an accent.
        if "ENCODING" in kind or "UNICODE" in kind:
            raise file.error('the text is not UTF-8. Give its encoding, such as encoding = "cp1252".', line)
        if kind not in causes:
            raise file.error("a quote opens here and does not close. Remove it, or get the file again.", line)
    return sum(n for *_, n in found), file.error(causes[found[0][0]], found[0][1]) if found else None
