"""The template of an own table. docs/own-tables.md has the rules."""

from importlib import resources


def template() -> str:
    """A table that loads as it is, with made-up numbers."""
    return resources.files(__name__).joinpath("template.csv").read_text(encoding="utf-8")
