"""The command that shows how a file would be read."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fertility.cli.options import ProjectFile
from fertility.cli.output import print_lines, shown, table_lines
from fertility.schemas.errors import DataError, UsageError
from fertility.schemas.origins import OWN_ITEM

if TYPE_CHECKING:
    from fertility.sources.reading import File, Options, Reading

_MOST_MEMBERS, _MOST_ITEMS, _MOST_FIGURES = 20, 4, 3
_NO_FIGURES = ("source", "item", "file_id", "vintage", "line", "is_open", "shape", "measure", "cohort", "birth_order")


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table, or a .gz or .zip that holds one.")],
    source: Annotated[str | None, typer.Option(metavar="NAME", help="The source to load it as.")] = None,
    country: Annotated[str | None, typer.Option(metavar="CODE", help="The country, if the file names none.")] = None,
    project: ProjectFile = None,
) -> None:
    """Show how a file would be read, and draft a mapping for it. Nothing is changed."""
    from fertility.project import find_project
    from fertility.sources.reading import Options

    if file.is_dir():
        raise UsageError(f"{file} is a folder. Name one of its files.")
    found = find_project(project)
    inputs = [one.options for one in (found.inputs if found else ()) if _covers(one.roots(), file)]
    declared = [one for one in inputs if one.mapping] or inputs[:1] or [Options()]
    with tempfile.TemporaryDirectory() as scratch:
        for number, member in enumerate(_unpacked(file, Path(scratch))):
            if number == _MOST_MEMBERS:
                print_lines([f"Only the first {_MOST_MEMBERS} files of the archive are shown."])
                break
            for one in declared:
                _show(member, replace(one, source=source or one.source, country=country or one.country), file)


def _covers(roots: "list[Path] | tuple[Path, ...]", file: Path) -> bool:
    return any(file.resolve().is_relative_to(root.resolve()) for root in roots)


def _unpacked(path: Path, scratch: Path) -> Iterator["File"]:
    from fertility.sources.archives import Unpacker
    from fertility.sources.inventory import inventory

    entries, errors = inventory([path])
    if errors:
        raise errors[0]
    for entry in entries:
        unpacker = Unpacker(entry, scratch)
        try:
            members = [unpacker.root()]
            for member in members:
                inside = unpacker.opened(member, member.fetch()[0])
                if isinstance(inside, list):
                    members += inside
                else:
                    yield replace(inside, named=True)
        finally:
            unpacker.close()


def _show(file: "File", options: "Options", path: Path) -> None:
    from fertility.sources.tables.drafting import drafted

    print_lines([file.label, ""])
    is_read, is_table = _show_reading(file, options, "It is")
    if not is_table or (draft := drafted(file, options)) is None:
        return
    if draft.options != options:
        print()
        is_read, _ = _show_reading(file, draft.options, "With the mapping below, it is")
    advice = "To read it so, put this in fertility.toml:" if is_read else "A start for its mapping in fertility.toml:"
    print("", advice, "", *map(shown, draft.toml(path.as_posix())), "", sep="\n")


def _show_reading(file: "File", options: "Options", start: str) -> tuple[bool, bool]:
    """Whether it is read, and whether a mapping has a say in that."""
    from fertility.sources import parsing
    from fertility.sources.reading import Reading
    from fertility.sources.tables.reader import POINTER, described

    try:
        result = parsing.parse(file, options)
        if isinstance(result, Reading):
            (checked,) = parsing.validate([(file.label, result)])
            if isinstance(checked, DataError):
                raise checked
    except DataError as error:
        where = str(error).removeprefix(file.label).lstrip(",: ")
        print_lines([f"{start} refused: {where.replace(POINTER, '').strip()}"])
        return False, True
    if not isinstance(result, Reading):
        print_lines([f"{start} {result.item if result else 'a file'}, which no table needs."])
        return False, False
    sources = sorted({source for rows in result.frames.values() for source in rows["source"].unique()})
    dated = f", of {result.vintage}" * bool(result.vintage)
    kind = "a table" if result.item == OWN_ITEM else result.item
    print_lines([f"{start} read as {kind}{dated}, under the source {', '.join(sources)}."])
    tables = described(file, options) if result.uses_options else []
    print_lines(f"  {line}" for line in tables)
    print("\n".join(f"  {line}".rstrip() for line in _figures(result)))
    print_lines(f"  {note.severity.capitalize()}: {note.message.replace(POINTER, '')}" for note in result.notes)
    return True, bool(tables)


def _figures(reading: "Reading") -> Iterator[str]:
    """Each item's extent, and a few rows from the middle of its first place's newest year."""
    from fertility.schemas import raw

    frames = (rows for table, rows in reading.frames.items() if table not in (raw.Places, raw.Marks, raw.Subgroups))
    items = [part for rows in frames for part in rows.partition_by("item")]
    for rows in items[:_MOST_ITEMS]:
        time = "year" if "year" in rows and rows["year"].count() else "cohort"
        count, years = rows["country"].n_unique(), dict.fromkeys(map(str, (rows[time].min(), rows[time].max())))
        yield ""
        places = f"{count:,} place{'s' * (count > 1)}"
        yield f"{shown(rows['item'][0])}: {rows.height:,} rows, {places}, {' to '.join(years)}"
        some = rows.filter(rows["country"] == rows["country"][0])
        some = some.filter(some[time] == some[time].max()) if "age" in some else some.sort(time).tail(_MOST_FIGURES)
        some = some.slice(max(some.height // 2 - 1, 0) if some.height > _MOST_FIGURES else 0, _MOST_FIGURES)
        names = [name for name in some.columns if (name == time or name not in _NO_FIGURES) and some[name].count()]
        yield from (f"  {line}" for line in table_lines((names[:9], some[names[:9]].rows())))
    if others := [shown(rows["item"][0]) for rows in items[_MOST_ITEMS:]]:
        yield from ("", f"Also: {', '.join(others)}.")
    yield ""
