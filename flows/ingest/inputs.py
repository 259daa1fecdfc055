"""The files of a refresh: those that were named or downloaded, and those of the project file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fertility.flows.request import Request
from fertility.project import Project
from fertility.schemas.errors import DataError
from fertility.sources.inventory import Entry, inventories
from fertility.sources.reading import Options
from fertility.warehouse.location import Location


@dataclass(frozen=True)
class InputFile:
    entry: Entry
    #: Whether the user has just named it, rather than its folder.
    asked_for: bool = False
    #: What the project file says of it. Several inputs may each read a part of one file.
    declared: tuple[Options, ...] = ()
    #: Whether it is no part of the request, and is only read again.
    is_remembered: bool = False


def _declared(options: Sequence[Options]) -> tuple[Options, ...]:
    """An input with a mapping comes before one with only a source or a country, and that before a plain one."""
    mapped, placed = [one for one in options if one.mapping], [one for one in options if one != Options()]
    return tuple(mapped or placed or options[:1])


def list_inputs(
    request: Request, project: Project | None, downloaded: Sequence[Path], location: Location, *, is_first: bool
) -> tuple[list[InputFile], list[Path], list[DataError]]:
    """The files, the paths that they were looked for under, and why some of those cannot be read."""
    skip = {location.file, location.wal, location.store, *(project.own_paths() if project else ())}
    roots: list[tuple[Path, Options | None]] = [(root, None) for root in request.roots]
    for one in project.inputs if project and not request.paths else ():
        options = replace(
            one.options, source=one.options.source or request.source, country=one.options.country or request.country
        )
        roots += [(root, options) for root in one.roots() if root.resolve() not in skip]
    # A standing input that has gone is a warning: its data is kept.
    is_standing = not is_first and (request.is_repeat or not request.paths)
    present = [(root, options) for root, options in roots if not is_standing or root.exists()]
    present += [(file, None) for file in downloaded]
    listed, errors = inventories([root for root, _ in present], skip)
    files = [
        InputFile(
            replace(entry, named=False) if entry.path in downloaded else entry,
            asked_for=entry.named and bool(request.paths) and not request.is_repeat and entry.path not in downloaded,
            declared=_declared([options for place in places if (options := present[place][1])]),
        )
        for entry, places in listed
    ]
    folders = [Path(one.path).parent for one in project.inputs if one.pattern] if project and not request.paths else []
    return files, [*(root for root, _ in roots), *folders], errors
