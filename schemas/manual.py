"""The data dictionary of the docs, from the declarations. `make docs` writes it."""

import sys
from collections.abc import Iterator

from fertility.schemas.catalog import LAYERS, stored_columns, tables
from fertility.schemas.finding_kinds import kinds
from fertility.schemas.table import Table

_INTRODUCTION = """# The tables

`make docs` writes this page from the declarations in `schemas/`. The warehouse holds the same text as SQL comments
and in `meta.dictionary`, and `fertility describe TABLE` prints it.

- Key columns are **bold**. Every table with `country` also has `iso3`, set on one whole-country series per source.
- Rates are per person-year and shares are fractions, unless the name ends in `_per_1000` or `_percent`.
- Unknown is NULL. An assumed value has a flag beside it, and one that can come from several inputs a `basis`.
- `p025` and `p975` are quantiles across rows. `_low` and `_high` bound a 95% interval; `_se` is a standard error.
- `country_year` and `latest` are also views in `main`. The macros are in the [cookbook](cookbook.md).
"""
_FINDINGS = """## Kinds of finding

Each row of `meta.finding` has one of these kinds, or the name of one of your tests. A kind refuses the file, withholds
the figures concerned from every table, or only informs about figures that are right as they stand.

| kind | does | meaning |
|---|---|---|"""


def _cell(text: str) -> str:
    return text.replace("|", "\\|").replace("*", "\\*")


def _section(name: str, table: type[Table]) -> Iterator[str]:
    yield from (f"### {name}", "", _cell(table.description()), "")
    facts = [
        f"- {label}: {_cell(text)}" for label, text in (("Method", table.formula), ("Filled by", table.needs)) if text
    ]
    yield from (*facts, "") if facts else ()
    yield from ("| column | type | unit | meaning |", "|---|---|---|---|")
    for label, column in stored_columns(table).items():
        if label != "iso3" or column.is_key:
            shown = f"**{label}**" if column.is_key else label
            yield f"| {shown} | {column.type} | {column.unit} | {_cell(column.explanation)} |"
    yield ""


def page() -> str:
    # What analysts query comes first, and what it is computed from last.
    layers = sorted(LAYERS, key=lambda layer: layer in ("raw", "core", "meta"))
    lines = [_INTRODUCTION]
    for layer in layers:
        lines += [f"## {layer}", ""]
        lines += [
            line for name, table in tables().items() if name.startswith(f"{layer}.") for line in _section(name, table)
        ]
    lines += [
        _FINDINGS,
        *(f"| {one.name} | {one.consequence} | {_cell(one.meaning)} |" for one in kinds().values()),
        "",
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
