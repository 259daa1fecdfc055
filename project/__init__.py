"""The project file, `fertility.toml`, and the SQL models and tests beside it. Importing this loads no library."""

from fertility.project.pipeline import Export, Input, Project, Report
from fertility.project.sql_files import SqlFile
from fertility.warehouse.location import PathLike, project_file

__all__ = ["Export", "Input", "Project", "Report", "SqlFile", "find_project"]


def find_project(file: PathLike | None = None) -> Project | None:
    """The project of this file, or else of the working folder. A mistake in it is a `DataError` with its line."""
    found = project_file(file)
    if found is None:
        return None
    from fertility.project.loading import load_project

    return load_project(found)
