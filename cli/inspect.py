"""The command that shows how a file would be read."""

import os
import tempfile
import tomllib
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
    from fertility.project.pipeline import Project
    from fertility.sources.reading import File, Options, Reading
    from fertility.sources.suggest.drafting import Draft
    from fertility.sources.tables.complete_mapping import TableMapping

_MOST_MEMBERS, _MOST_ITEMS, _MOST_FIGURES = 20, 4, 3
_NO_FIGURES = ("source", "item", "file_id", "vintage", "line", "is_open", "shape", "measure", "cohort", "birth_order")


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table, or a .gz or .zip that holds one.")],
    source: Annotated[str | None, typer.Option(metavar="NAME", help="The source to load it as.")] = None,
    country: Annotated[str | None, typer.Option(metavar="CODE", help="The country, if the file names none.")] = None,
    project: ProjectFile = None,
    accept: Annotated[bool, typer.Option("--accept", help="Append the draft to the project file.")] = False,
) -> None:
    """Show how a file would be read, and draft a mapping for it. Only --accept changes anything."""
    from fertility.project import find_project
    from fertility.sources.reading import Options

    if file.is_dir():
        raise UsageError(f"{file} is a folder. Name one of its files.")
    found = find_project(project)
    inputs = [one.options for one in (found.inputs if found else ()) if _covers(one.roots(), file)]
    declared = [one for one in inputs if one.mapping] or inputs[:1] or [Options()]
    if accept and any(one.mapping for one in inputs):
        raise UsageError(f"The project file has a mapping for {file} already. Change it there.")
    drafts = []
    with tempfile.TemporaryDirectory() as scratch:
        for number, member in enumerate(_unpacked(file, Path(scratch))):
            if number == _MOST_MEMBERS:
                print_lines([f"Only the first {_MOST_MEMBERS} files of the archive are shown."])
                break
            for one in declared:
                options = replace(one, source=source or one.source, country=country or one.country)
                drafts.append((_show(member, options, file), options))
    if accept:
        _accept([one for one in drafts if one[0]], file, found)


def _accept(drafts: "list[tuple[Draft | None, Options]]", file: Path, project: "Project | None") -> None:
    target = project.file if project else Path("fertility.toml")
    path = Path(os.path.relpath(file.absolute(), target.absolute().parent)).as_posix()
    texts = {"\n".join(draft.toml(path)) for draft, _ in drafts if draft}
    if len(texts) != 1:
        cause = (
            "holds files that need different mappings. Unpack it" if texts else "has no table to draft a mapping for"
        )
        raise UsageError(f"{file} {cause}. Nothing was changed.")
    before, text = target.read_bytes() if project else b"", texts.pop()
    if text in before.decode(errors="replace").replace("\r\n", "\n"):
        raise UsageError(f"{target.name} has this draft already. Fill it in there.")
    try:
        tomllib.loads(f"{before.decode('utf-8-sig')}\n{text}")
    except ValueError as error:
        raise UsageError(f"The draft cannot be appended to {target.name} ({error}). Copy it there by hand.") from None
    line_end = "\r\n" if b"\r\n" in before else "\n"
    gap = "" if not before else "\n" if before.endswith(b"\n") else "\n\n"
    with target.open("a", encoding="utf-8", newline=line_end) as stream:
        stream.write(f"{gap}{text}\n")
    is_open = any(draft and draft.is_open for draft, _ in drafts)
    print_lines([f"The draft is appended to {target.name}." + " Fill in what it leaves open." * is_open])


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


def _show(file: "File", options: "Options", path: Path) -> "Draft | None":
    from fertility.sources import records
    from fertility.sources.suggest.drafting import Draft, drafted

    print_lines([file.label, ""])
    if register := records.draft(file.saved_as(options.mapping)):
        # No cell of a register is shown.
        mapping = options.mapping.over(register.mapping) if options.mapping else register.mapping
        draft = Draft(replace(options, mapping=mapping), questions=register.questions)
        print_lines([*register.lines, *register.questions])
        print("", "Its mapping for fertility.toml:", "", *map(shown, draft.toml(path.as_posix())), "", sep="\n")
        return draft
    if options.mapping and options.mapping.records:
        print_lines(["Its mapping says that one row is one birth. A refresh counts them."])
        return None
    is_read, is_table = _show_reading(file, options, "It is")
    if not is_table or (draft := drafted(file, options)) is None or not (is_read or draft.answers):
        return None
    if draft.answers and not draft.is_open:
        print()
        is_read, _ = _show_reading(file, draft.trial(), "With the mapping below, it is")
    elif draft.answers:
        print()
        print_lines(["These questions are open:", *(f"  {question}" for question in draft.questions)])
    advice = "To read it so, put this in fertility.toml:" if is_read else "A start for its mapping in fertility.toml:"
    print("", advice, "", *map(shown, draft.toml(path.as_posix())), "", sep="\n")
    return draft


def _show_reading(file: "File", options: "Options", start: str) -> tuple[bool, bool]:
    """Whether it is read, and whether a mapping has a say in that."""
    from fertility.sources import parsing
    from fertility.sources.reading import Reading
    from fertility.sources.suggest.drafting import SAMPLE
    from fertility.sources.table_files import POINTER, mappings_of

    try:
        result = parsing.parse(file, options, SAMPLE)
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
    tables = mappings_of(result)
    print_lines(f"  {line}" for mapping in tables for line in _described(mapping))
    print("\n".join(f"  {line}".rstrip() for line in _figures(result)))
    print_lines(f"  {note.severity.capitalize()}: {note.message.replace(POINTER, '')}" for note in result.notes)
    return True, bool(tables)


def _described(mapping: "TableMapping") -> Iterator[str]:
    """Where the table's header is, and what its columns are taken for."""
    from fertility.sources.suggest.questions import shown as quoted

    roles = {name: "subgroup" if role == "by" else role for name, role in mapping.roles.items() if role != "ignore"}
    named = ", ".join(f"{quoted([name])} is the {role}" for name, role in roles.items())
    start = f"Header on line {mapping.shape.line}" if mapping.shape.line else "Dimensions"
    layout = f", in the layout of {mapping.layout}" if mapping.layout else ""
    read = [text for column, text in mapping.shape.headings.items() if mapping.labels["heading"][column]]
    yield f"{start}{layout}: {named or 'figures only'}. The figures are under {quoted(read)}."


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
