"""A folder for each provider, with its entry, its reader and its download. No list names them.

`provider.toml` describes its sources, with the keys of `schemas.origins.Origin`, and its site. `download.py` has
`fetch`. `__init__.py` has either `read` and `expects`, as `sources/reading.py` describes, or, where a shipped layout
gives its tables their meaning,

    grids(file, mapping) -> list[Grid] | NotNeeded | None    None if the content is not this provider's

Every file passes every provider, so the answer None must come quickly, from `file.head` or `formats.first_rows`.
This module loads nothing, since every command reads the entries.
"""
