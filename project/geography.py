"""`[[geography]]`: the file that says which place lies in which, and what became of the old ones."""

import difflib
import hashlib
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from fertility.project.values import LocalPath, Section, Text
from fertility.schemas.errors import DataError
from fertility.schemas.registers import UNKNOWN
from fertility.sources.reading import File

_COLUMNS = ("country", "part_of", "name", "becomes", "share")
#: Shares are typed with a few digits, so thirds miss 1 by this much.
_ROUNDING = 0.0101


class GeographyKeys(Section):
    source: Text = "own"
    path: LocalPath
    encoding: Text | None = None


@dataclass(frozen=True)
class Geography:
    path: Path
    sha256: str
    #: Its rows of core.geography.
    rows: list[dict[str, Any]]


@dataclass(frozen=True)
class _Row:
    line: int
    country: str
    part_of: str | None
    name: str | None
    becomes: str | None
    share: float | None


def read_geography(path: Path, keys: GeographyKeys) -> Geography:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DataError(str(path), f"the geography cannot be read: {error.strerror}.") from None
    file = File(str(path), path.name, content, encoding=keys.encoding)
    rows = list(_rows(file))
    today, changes = _today(file, rows), list(_changes(file, rows))
    for row in rows:
        if row.becomes and row.becomes not in today and not any(one["country"] == row.becomes for one in changes):
            raise file.error(
                f"{row.country} becomes {row.becomes}, which has no row. Add one, with its part_of.", row.line
            )
    listed = [{"source": keys.source} | row for row in (*today.values(), *changes)]
    return Geography(path, hashlib.sha256(content).hexdigest(), listed)


def _rows(file: File) -> Iterator[_Row]:
    from fertility.sources.formats import grids

    grid = grids(file)[0]
    table = [(line, [_tidied(cell) for cell in row]) for line, row in zip(grid.lines, grid.rows, strict=True)]
    table = [(line, row) for line, row in table if any(row)] or [(1, [])]
    below_titles = next((at for at, (_, row) in enumerate(table) if "country" in map(str.lower, row)), 0)
    (header_line, header), *body = table[below_titles:]
    header = [name.lower().replace(" ", "_") for name in header]
    if lacking := [name for name in _COLUMNS[:2] if name not in header]:
        cause = f"a geography needs the column {lacking[0]}. It may also have {', '.join(_COLUMNS[2:])}."
        raise file.error(cause, header_line)
    for name in sorted(set(header) - set(_COLUMNS)):
        if near := difflib.get_close_matches(name, set(_COLUMNS) - set(header), 1, 0.8):
            raise file.error(f"the column {name!r} is not known. Did you mean {near[0]}?", header_line)
    if not body:
        raise file.error("the geography has no places.")
    for line, row in body:
        if len(row) > len(header):
            raise file.error("the row has more cells than the header. Put a name with a comma in quotes.", line)
        given = dict(zip(header, row, strict=False))
        country, part_of, name, becomes, share = (given.get(column) or None for column in _COLUMNS)
        if country is None:
            raise file.error("the country is missing. Fill it in.", line)
        if share and not becomes and _share(file, share, line) != 1:
            raise file.error(f"{country} has a share, but no place that it becomes.", line)
        country = UNKNOWN if country.lower() == UNKNOWN else country
        yield _Row(line, country, part_of, name, becomes, _share(file, share, line) if share else None)


def _tidied(text: str) -> str:
    """Some programs write the code 101 as 101.0 in a column that has gaps."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(unicodedata.normalize("NFC", text).split()))


def _share(file: File, text: str, line: int) -> float:
    try:
        share = float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 < share <= 1:
        raise file.error(f"the share is {text!r}. Give a fraction above 0 and up to 1, such as 0.4.", line)
    return share


def _today(file: File, rows: Sequence[_Row]) -> dict[str, dict[str, Any]]:
    """Today's places. A parent needs no row of its own if it is the top."""
    old = {row.country for row in rows if row.becomes} - {row.country for row in rows if row.becomes == row.country}
    listed: dict[str, _Row] = {}
    for row in (row for row in rows if row.country not in old and row.becomes in (None, row.country)):
        if (first := listed.setdefault(row.country, row)).part_of != row.part_of:
            cause = f"{row.country} is part_of {row.part_of} here, and of {first.part_of} on line {first.line}."
            raise file.error(f"{cause} Give only the place that it lies in today.", row.line)
        if row.part_of in old:
            cause = f"{row.country} is part_of {row.part_of}, which has become another place. Give today's."
            raise file.error(cause, row.line)
    parents = {code: row.part_of for code, row in listed.items()}
    _refuse_circles(file, {code: [parent] for code, parent in parents.items() if parent}, "is part_of")
    tops = {parent for parent in parents.values() if parent and not parents.get(parent)}
    nations = tops & {parents.get(parent) for parent in parents.values() if parent}
    for row in listed.values():
        if len(tops) == 1 and not row.part_of and row.country not in {*tops, UNKNOWN}:
            raise file.error(f"{row.country} is part_of nothing, so {min(tops)} would lack it. Fill it in.", row.line)
        if nations and row.part_of in tops - nations - listed.keys():
            cause = f"{row.country} is part_of {row.part_of}, which has no row, and so is no part of {min(nations)}."
            raise file.error(f"{cause} Correct it, or add a row for it.", row.line)
    places = {code: {"country": code, "part_of": row.part_of, "name": row.name} for code, row in listed.items()}
    return {code: {"country": code} for code in sorted(tops)} | places


def _changes(file: File, rows: Sequence[_Row]) -> Iterator[dict[str, Any]]:
    """What each old place became. Its shares are scaled to add up to exactly 1, so that no birth is lost."""
    successors = defaultdict[str, dict[str, _Row]](dict)
    for row in rows:
        if row.becomes and successors[row.country].setdefault(row.becomes, row) is not row:
            raise file.error(f"{row.country} becomes {row.becomes} twice. Remove one row.", row.line)
    _refuse_circles(file, {old: [one for one in new if one != old] for old, new in successors.items()}, "becomes")
    for old, new in successors.items():
        line = next(iter(new.values())).line
        if len(new) > 1 and any(row.share is None for row in new.values()):
            raise file.error(f"{old} becomes several places. Give each its share.", line)
        if abs((total := sum(row.share or 1 for row in new.values())) - 1) > _ROUNDING:
            raise file.error(f"the shares of {old} add up to {total:.6g}, not to 1.", line)
        if list(new) != [old]:
            yield from (
                {"country": old, "becomes": code, "share": (row.share or 1) / total} for code, row in new.items()
            )


def _refuse_circles(file: File, links: dict[str, list[str]], verb: str) -> None:
    try:
        TopologicalSorter(links).prepare()
    except CycleError as error:
        raise file.error(f"the places go round in a circle: {f' {verb} '.join(reversed(error.args[1]))}.") from None
