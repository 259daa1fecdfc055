"""A user's own tables and those of offices. docs/own-tables.md and docs/offices.md have the rules."""

from importlib import resources

from fertility.sources.reading import File, NotNeeded, Options, Reading


def template() -> str:
    """A table that loads as it is, with made-up numbers."""
    return resources.files(__name__).joinpath("template.csv").read_text(encoding="utf-8")


def expects(name: str) -> bool:
    """No name marks a file as an own table."""
    return False


def read(file: File, options: Options) -> Reading | NotNeeded | None:
    # Imported here, so that printing the template does not load polars.
    from fertility.sources.tables import reader

    return reader.read(file, options)
