"""The files of a refresh: those that were named or downloaded, and those of the project file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from fertility.project.pipeline import Project
from fertility.schemas.errors import DataError
from fertility.sources.inventory import Entry, inventories, path_text
from fertility.sources.reading import Options
from fertility.warehouse.location import Location
from fertility.warehouse.state import State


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
    named: Sequence[Path],
    project: Project | None,
    flags: Options,
    downloaded: Sequence[Path],
    location: Location,
    state: State,
    *,
    is_repeat: bool,
) -> tuple[list[InputFile], list[Path], list[DataError]]:
    """The files, the paths that they were looked for under, and why some of those cannot be read.

    The project's inputs count only if no path is `named`.
    """
    skip = {location.file, location.wal, location.store, *(project.own_paths() if project else ())}
    inputs = project.inputs if project and not named else ()
    roots: list[tuple[Path, Options | None]] = [(root, None) for root in named]
    for one in inputs:
        options = replace(
            one.options, source=one.options.source or flags.source, country=one.options.country or flags.country
        )
        roots += [(root, options) for root in one.roots() if root.resolve() not in skip]

    def has_gone(root: Path) -> bool:
        """A standing input that has gone is only a warning, since its data is kept. A mistyped one is an error."""
        if root.exists() or not (is_repeat or inputs):
            return False
        return not inputs or any(PurePath(file["path"]).is_relative_to(path_text(root)) for file in state.files)

    present = [(root, options) for root, options in roots if not has_gone(root)] + [(file, None) for file in downloaded]
    listed, errors = inventories([root for root, _ in present], skip)
    files = [
        InputFile(
            replace(entry, named=False) if entry.path in downloaded else entry,
            asked_for=entry.named and bool(named) and not is_repeat and entry.path not in downloaded,
            declared=_declared([options for place in places if (options := present[place][1])]),
        )
        for entry, places in listed
    ]
    return files, [*(root for root, _ in roots), *(Path(one.path).parent for one in inputs if one.pattern)], errors
