"""The files of a refresh: those that were named or downloaded, and those of the project file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath

from fertility.project.pipeline import Project
from fertility.schemas.errors import DataError
from fertility.sources.inventory import InputFile, inventories, path_text
from fertility.sources.reading import Options
from fertility.warehouse.location import Location
from fertility.warehouse.state import State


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
) -> tuple[list[InputFile], list[Path], list[DataError]]:
    """The files, the paths that they were looked for under, and why some of those that exist cannot be read.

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
    present = [(root, options) for root, options in roots if root.exists()] + [(file, None) for file in downloaded]
    listed, errors = inventories([root for root, _ in present], skip)
    files = [
        replace(
            file,
            named=file.named and file.path not in downloaded,
            asked_for=file.named and bool(named) and file.path not in downloaded,
            declared=_declared([options for place in places if (options := present[place][1])]),
        )
        for file, places in listed
    ]
    return files, [*(root for root, _ in roots), *(Path(one.path).parent for one in inputs if one.pattern)], errors


def missing_inputs(named: Sequence[Path], project: Project | None, state: State, *, is_repeat: bool) -> list[DataError]:
    """A mistyped path is an error. A standing input that has gone is only a warning, since its data is kept."""
    if named or not project:
        missing = [] if is_repeat else [root for root in named if not root.exists()]
    else:
        gone = (root for one in project.inputs for root in one.roots() if not root.exists())
        loaded = [PurePath(version.path) for version in state.files]
        missing = [root for root in gone if not any(path.is_relative_to(path_text(root)) for path in loaded)]
    return [DataError(path_text(root), "no such file or folder.") for root in missing]
