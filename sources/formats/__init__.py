"""The formats that offices hand out: parsers as modules, and their layouts as TOML files beside them.

A module here is a parser if it has

    tables(file, mapping) -> list[LongTable] | NotNeeded | None    None if the file is not of its format

Every table file passes every parser, so that answer must come quickly, from `file.head` or `grid.first_rows`.
A layout is a mapping, as `sources/tables/layouts.py` describes. No list names either.
"""
