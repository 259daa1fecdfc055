"""The rows of an HFD or HMD table, as downloaded or as saved again."""

import math
from collections.abc import Collection
from itertools import takewhile

import numpy as np
import polars as pl

from fertility.sources.providers.human_databases.heading import Heading
from fertility.sources.reading import File

CUT_OFF = "The file looks cut off; download it again."
OTHER_HEADER = "The file looks cut off, or its columns were changed; download it again."
#: Columns that are read as text, because of the signs in 12-, 55+ and 1959-.
KEYS = ("code", "popname", "year", "cohort", "age", "ardy", "x")


def table(file: File, heading: Heading, values: Collection[str], counts: Collection[str]) -> pl.DataFrame:
    """The key columns as text under lower-case names, the `values` as numbers, and `line`.

    Only the `counts` among the values can reach a thousand.
    """
    keys = list(takewhile(KEYS.__contains__, map(str.lower, heading.columns)))
    # A column that someone added may have any name, even one of ours.
    names = keys + [
        name if name in values else f"{name} (column {place})"
        for place, name in enumerate(heading.columns[len(keys) :], len(keys) + 1)
    ]
    if len({"age" if name in ("ardy", "x") else name for name in names}) < len(names):
        raise file.error("a column appears twice in the header.", heading.row + 1)
    wanted = [name for name in names if name in KEYS or name in values]
    if heading.offset is None:
        rows = _saved_again(file, heading, names, wanted, counts)
    else:
        rows = _padded(file, file.read()[heading.offset :], heading.row + 2, names, wanted)
    if rows.is_empty():
        raise file.error(f"there are no rows below the header. {CUT_OFF}", heading.row + 1)
    return rows


def _padded(file: File, body: bytes, first_line: int, names: list[str], wanted: list[str]) -> pl.DataFrame:
    _check_last_number(file, body, first_line)
    codes = np.frombuffer(body, np.uint8)
    keep = codes != 32
    keep[1:] |= codes[:-1] > 32
    squeezed = pl.Series(codes).filter(pl.Series(keep)).to_numpy()  # four times as fast as codes[keep]
    try:
        return _parsed(squeezed, first_line, names, wanted)
    except (pl.exceptions.PolarsError, ValueError):
        tidy = _checked_line_by_line(file, body, first_line, names)
        return _parsed(np.frombuffer(tidy, np.uint8), first_line, names, wanted)


def _parsed(text: np.ndarray, first_line: int, names: list[str], wanted: list[str]) -> pl.DataFrame:
    """Fields with one blank between them. Anything unusual raises, for the slow pass to explain."""
    if text.max(initial=0) <= 32:
        return pl.DataFrame()
    rows = pl.read_csv(
        text.tobytes(),
        has_header=False,
        separator=" ",
        quote_char=None,
        null_values=".",
        schema={name: pl.String if name in KEYS else pl.Float64 for name in names},
        columns=[names.index(name) for name in wanted],
    )
    rows = rows.rechunk().with_row_index("line", first_line)
    if rows[wanted[0]].has_nulls():
        rows = rows.filter(pl.any_horizontal(pl.col(wanted).is_not_null()))
    # polars pads a short row with nulls. Each blank must be followed by a field, and none by a minus sign.
    blanks = text == 32
    if blanks[-1] or np.count_nonzero(blanks[:-1] & (text[1:] > 45)) != rows.height * (len(names) - 1):
        raise ValueError
    return rows


def _checked_line_by_line(file: File, body: bytes, first_line: int, names: list[str]) -> bytes:
    lines = [line.split() for line in body.decode("utf-8", "replace").replace("\x1a", "").split("\n")]
    last = max((number for number, fields in enumerate(lines) if fields), default=0)
    for number, fields in enumerate(lines):
        if fields and len(fields) != len(names):
            advice = CUT_OFF if number == last and len(fields) < len(names) else "Download the file again."
            raise file.error(f"{len(fields)} fields where the header has {len(names)}. {advice}", first_line + number)
        for place, (name, field) in enumerate(zip(names, fields, strict=False)):
            if fault := _fault(name, field):
                raise file.error(f"{name} is {fault}.", first_line + number)
            fields[place] = field.removeprefix("+").removeprefix("-") if name not in KEYS else field
    return "\n".join(" ".join(fields) if set(fields) != {"."} else "" for fields in lines).encode()


def _fault(name: str, field: str) -> str | None:
    if name in KEYS:
        return None if field[0].isalnum() or field == "." else f"{field[:40]!r}, which cannot be read"
    if field == ".":
        return None
    try:
        value = float(field) if field.isascii() and "_" not in field else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        return f"{field[:40]!r}, which is not a number"
    return f"negative ({field})" if value < 0 else None


def _check_last_number(file: File, body: bytes, first_line: int) -> None:
    """A whole file may lack its last line end. One cut inside its last number has fewer digits than the rows above."""
    if body[-1:].isspace():
        return
    lines = [line.rstrip() for line in body[-4096:].split(b"\n")[-4:]]
    *above, last = (line.split() for line in lines)
    if not above or any(len(fields) != len(last) for fields in above):
        return
    if len({len(line) for line in lines[:-1]}) == 1 and b"  " in lines[0]:
        is_short = len(lines[-1]) < len(lines[0])
    else:
        decimals = {len(fields[-1].partition(b".")[2]) for fields in above}
        is_short = last[-1] != b"." and len(decimals) == 1 and len(last[-1].partition(b".")[2]) < decimals.pop()
    if is_short:
        raise file.error(f"the last number stops short. {CUT_OFF}", first_line + body.count(b"\n"))


def _saved_again(
    file: File, heading: Heading, names: list[str], wanted: list[str], counts: Collection[str]
) -> pl.DataFrame:
    """A table that went through a spreadsheet or an editor."""
    from fertility.sources.formats import grids, numbers

    grid, *others = grids(file)
    for other in others:
        if any(pl.Series(row, dtype=pl.String).str.contains(r"(?i)^(year|cohort)$").any() for row in other.head(12)):
            raise other.error("only the first sheet of an HFD or HMD table is read. Save each table as its own file.")
    header = grid.cells.select(grid.columns).row(heading.row)
    if sum(cell is not None for cell in header) == 1:
        lines = grid.cells.slice(heading.row + 1).select("line", text=pl.concat_str(grid.columns, ignore_nulls=True))
        first = grid.cells["line"][heading.row] + 1
        texts = dict(lines.iter_rows())
        body = "".join(f"{texts.get(line, '')}\n" for line in range(first, max(texts, default=0) + 1))
        return _padded(file, body.encode(), first, names, wanted)
    ordered = iter(names)
    body = grid.below(heading.row, [cell and next(ordered) for cell in header])
    width = max(place for place, cell in enumerate(header) if cell) + 1
    # Notes below the table have a cell or two, and no year.
    time = "year" if "year" in names else "cohort"
    is_row = pl.col(time).str.contains("^[0-9]{4}").fill_null(False)
    body = body.where(is_row.cum_sum(reverse=True).gt(0) | (pl.sum_horizontal(pl.col(names).is_not_null()) > 1))
    if grid.sheet is None and not (short := body.cells.filter(pl.col("fields") < width)).is_empty():
        raise grid.error(f"{short['fields'][0]} fields where the header has {width}. {CUT_OFF}", short["line"][0])
    beyond = grid.cells.slice(heading.row + 1).filter(
        pl.any_horizontal(False, pl.col(grid.columns[width:]).is_not_null())
    )
    if not beyond.is_empty():
        raise grid.error(f"more fields than the header's {width}.", beyond["line"][0])
    values = [name for name in wanted if name not in KEYS]
    # Spreadsheets write a year or an age as 1990.0 at times.
    keys = pl.col(*(name for name in wanted if name in KEYS)).str.replace(r"[.,]0+$", "").replace(".", None)
    # Excel's text import takes the sign in 12- and 1959- for a trailing minus.
    keys = keys.str.replace("^-([0-9]+)$", "${1}-")
    # A fourth decimal says that a TFR of 2.053 or 2,053 is no number of thousands.
    small = [pl.col(name).str.replace("^([0-9]+[.,][0-9]{3})$", "${1}0") for name in values if name not in counts]
    return numbers(body.having(body.cells.with_columns(keys, *small)), values, counts=counts).select("line", *wanted)
