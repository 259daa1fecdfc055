"""From the files of a project to a `Project`."""

import difflib
import glob
import hashlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import ValidationError

from fertility.project.geography import read_geography
from fertility.project.keys import ProjectKeys
from fertility.project.mistakes import Mistake, invalid_keys, line_of
from fertility.project.pipeline import Export, Input, Project, Report
from fertility.project.publishing import ExportKeys
from fertility.project.queries import Query
from fertility.project.sql_files import MODELS, TESTS, sql_files
from fertility.schemas.errors import DataError, DataErrors
from fertility.schemas.finding_kinds import acceptable
from fertility.sources.reading import Options
from fertility.warehouse.location import parsed_toml, typed_text


def load_project(file: Path) -> Project:
    text, content = typed_text(file, str(file))
    document = parsed_toml(text, str(file))
    try:
        keys = ProjectKeys.model_validate(document)
    except ValidationError as failure:
        raise _refusal(file, text, invalid_keys(document, failure)) from None
    project = _project(_absolute(Path(), str(file)), hashlib.sha256(content).hexdigest(), keys)
    checks = (
        _unknown_kinds(project),
        _nested_groups(keys.groups),
        _second_geographies(keys),
        _clashing_outputs(project),
    )
    if mistakes := [mistake for check in checks for mistake in check]:
        raise _refusal(file, text, mistakes)
    return project


def _refusal(file: Path, text: str, mistakes: Iterable[Mistake]) -> DataError:
    errors = [DataError(str(file), cause, line_of(text, place)) for place, cause in mistakes]
    return DataErrors(sorted(errors, key=lambda error: error.line or 0))


def _absolute(folder: Path, path: str) -> Path:
    return Path(os.path.abspath(folder / os.path.expanduser(path)))  # noqa: PTH100, PTH111 (links are not followed)


def _input(folder: Path, path: str, options: Options) -> Input:
    pattern = str(_absolute(Path(glob.escape(str(folder))), path)) if glob.has_magic(path) else None
    return Input(str(_absolute(folder, path)), options, pattern)


def _export(folder: Path, keys: ExportKeys) -> Export:
    return Export(
        to=_absolute(folder, keys.to) if keys.to else None,
        format=keys.format,
        tables=tuple(keys.tables),
        countries=tuple(keys.countries),
        sources=tuple(keys.sources),
        years=keys.years,
        database=keys.database,
        schema=keys.database_schema,
        unprotected=keys.unprotected,
    )


def _project(file: Path, checksum: str, keys: ProjectKeys) -> Project:
    folder = file.parent
    models, tests = sql_files(folder, MODELS), sql_files(folder, TESTS)
    geographies = [(one.path, read_geography(_absolute(folder, one.path), one)) for one in keys.geography]
    return Project(
        file=file,
        db=_absolute(folder, keys.db),
        download=tuple(dict.fromkeys(keys.download)),
        priority=tuple(keys.priority),
        accept=tuple(keys.accept),
        notify=keys.notify,
        inputs=tuple(_input(folder, one.path, one.options()) for one in keys.input if one.path),
        queries=tuple(
            Query(one.database, one.query, one.options()) for one in keys.input if one.database and one.query
        ),
        geographies={path: one.path for path, one in geographies},
        _settings=keys.settings() | {"core.geography": [row for _, one in geographies for row in one.rows]},
        models=models,
        tests=tests,
        exports=tuple(_export(folder, one) for one in keys.export),
        report=keys.report and Report(_absolute(folder, keys.report.to), tuple(keys.report.countries)),
        workbook=_absolute(folder, keys.publication.to) if keys.publication and keys.publication.to else None,
        checksums={file.name: checksum}
        | {path: one.sha256 for path, one in geographies}
        | {one.path: one.sha256 for one in (*models, *tests)},
    )


def _unknown_kinds(project: Project) -> Iterator[Mistake]:
    known = [*acceptable(), *(test.name for test in project.tests)]
    for kind in project.accept:
        if kind not in known:
            near = difflib.get_close_matches(kind.lower(), known, 1)
            hint = f"Did you mean {near[0]}?" if near else "`fertility status` shows the kind of each warning."
            yield ("accept",), f"{kind!r} is no kind of warning, nor the name of a test. {hint}"


def _nested_groups(groups: dict[str, list[str]]) -> Iterator[Mistake]:
    for name, members in groups.items():
        if name in members:
            yield ("groups", name), f"the group {name} has the name of one of its members. Give it another."
        elif inner := [member for member in members if member in groups]:
            yield ("groups", name), f"the group {name} holds the group {inner[0]}. List that group's members instead."


def _second_geographies(keys: ProjectKeys) -> Iterator[Mistake]:
    for number, one in enumerate(keys.geography):
        if any(other.source == one.source for other in keys.geography[:number]):
            yield ("geography", number, "path"), f"the source {one.source} has a geography already. Join the two files."


def _clashing_outputs(project: Project) -> Iterator[Mistake]:
    for number, export in enumerate(project.exports):
        place, earlier = ("export", number, "to" if export.to else "database"), project.exports[:number]
        if export.to is None:
            if (export.database, export.schema) in [(other.database, other.schema) for other in earlier]:
                yield place, "an earlier [[export]] writes to this database and schema. Name another `schema`."
        elif any(Path(one.path).is_relative_to(export.to) for one in project.inputs):
            yield place, "this folder holds an input, so that exports would be read as data. Name a folder of its own."
        elif (export.to, export.format) in [(other.to, other.format) for other in earlier]:
            yield place, f"an earlier [[export]] writes {export.format} files to this folder. Name another."
