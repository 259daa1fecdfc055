"""Cutting the paths of the user's machine down to the names of their files, in whatever leaves the warehouse."""

import re
from collections.abc import Callable

from fertility.warehouse.connection import Connection


def without_folders(connection: Connection) -> Callable[[str], str]:
    """A function that takes the folders out of a path, or out of the paths in a message."""
    paths = connection.execute(r"""
        SELECT path FROM meta.file UNION SELECT file FROM meta.finding
        UNION FROM (SELECT unnest(json_keys(project_checksums)) AS path FROM meta.run)
        WHERE regexp_matches(path, '^([/\\]|\.\.|[A-Za-z]:)')  -- a geography outside the project's folder
    """).fetchall()
    # A folder's name can have blanks, so the known ones are taken out whole, and any other by its look.
    folders = {found[0] for (path,) in paths if path and (found := re.match(r".+[/\\]", path))}
    parents = {folder[: cut.end()] for folder in folders for cut in re.finditer(r"(?<=.)[/\\]", folder)}
    known = [re.escape(folder) for folder in sorted(parents, key=len, reverse=True)]
    # Some messages give a file with its own folder only.
    known += [re.escape(re.split(r"[/\\]", folder)[-2] + folder[-1]) + r"(?=\S+\.\w)" for folder in sorted(parents)]
    unknown = r"(?:~?/|[A-Za-z]:\\|\\\\)(?:[^\s/\\]+[/\\])+"
    pattern = re.compile(rf"(?<![\w/:<])(?:{'|'.join([*known, unknown])})(?:[^\s/\\]+[/\\])*")
    return lambda text: pattern.sub("", text)
