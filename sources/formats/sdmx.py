"""SDMX-CSV of any agency, in versions 1 and 2: with codes, or with codes and labels."""

import re

import polars as pl

from fertility.sources.formats.grid import About, Grid, Role

_TOP_ROWS = 10
_FLOWS = ("STRUCTURE_ID", "DATAFLOW")
_ENVELOPE = (*_FLOWS, "STRUCTURE", "STRUCTURE_NAME", "ACTION", "SERIES_KEY", "OBS_KEY")
_ROLES: dict[str, Role] = {
    "OBS_VALUE": "value",
    "TIME_PERIOD": "time",
    "REF_AREA": "geo",
    "OBS_STATUS": "flag",
    **dict.fromkeys(
        ("CONF_STATUS", "DECIMALS", "OBS_COMMENT", "COMMENT_OBS", "COMMENT_TS", "TIME_FORMAT"), "attribute"
    ),
}
#: The codes that mean the same for all agencies: those of totals and unknowns, and of ages.
_STANDARD_CODE = r"^(_[TZUXN]|Y\d+(T\d+)?|Y_[GL][ET]\d+)$"
#: With labels=both, a heading is "AGE: Age" and a cell is "Y15T19: 15 to 19 years".
_WITH_LABEL = r"^([^\s:]+): ?(.*)$"


def described(grid: Grid) -> Grid:
    """A column for each concept: of SDMX's own codes, and of labels where the file has them for its agency's codes.

    Any other text is given back as it is.
    """
    top = grid.head(_TOP_ROWS)
    at = next((at for at, row in enumerate(top) if _is_header(list(map(_concept, row)))), None)
    if at is None:
        return grid
    header, names = top[at], _names(top[at])
    body = grid.below(at, names).where(pl.col("OBS_VALUE").ne_missing(header[names.index("OBS_VALUE")]))
    line, width = grid.cells.select("line", "fields").row(at)
    body.refuse(pl.col("fields") != width, f"{{fields}} fields where the header has {width}.")
    if "ACTION" in names:
        body.refuse(pl.col("ACTION").str.starts_with("D"), "this row deletes a figure. Download the whole table.")
    flow = next(name for name in _FLOWS if name in names)
    if len(flows := body.cells[flow].drop_nulls().unique().sort()) > 1:
        raise grid.error(f"the file joins the datasets {flows[0]} and {flows[1]}. Keep each in a file of its own.")
    titles = body.cells["STRUCTURE_NAME"] if "STRUCTURE_NAME" in names else flows.str.extract(r"\): ?(.+)$")
    both = [name for name, heading in zip(names, header, strict=True) if heading.upper().startswith(f"{name}:")]
    cells = body.cells.with_columns(
        *(pl.col(name).str.replace(_WITH_LABEL, "$1") for name in both),
        *(pl.col(name).str.extract(_WITH_LABEL, 2).alias(f"{name} (label)") for name in both),
    )
    labels = {name: f"{name} (label)" for name in names if f"{name} (label)" in cells}
    worded = (_worded(name, label) for name, label in labels.items() if name not in (*_ROLES, "UNIT_MULT"))
    cells = cells.with_columns(worded).drop(*_ENVELOPE, *labels.values(), strict=False)
    roles: dict[str, Role] = {name: role for name, role in _ROLES.items() if name in cells}
    about = About(
        titles=[*(cell for row in top[:at] for cell in row if cell), *titles.drop_nulls().head(1)], roles=roles
    )
    return body.having(cells).tidy(about, line)


def _worded(name: str, label: str) -> pl.Expr:
    """An agency's own code, such as 1519 for an age or 1 for a measure, says nothing without its label."""
    code = pl.col(name)
    is_standard = code.str.contains(_STANDARD_CODE) | (code.is_in(["F", "M"]) & (name == "SEX"))
    is_shared = code.n_unique().over(label) > 1
    words = pl.when(is_shared).then(pl.concat_str(code, label, separator=" ")).otherwise(label)
    return pl.when(is_standard).then(code).otherwise(pl.coalesce(words, code)).alias(name)


def _concept(heading: str) -> str:
    return re.sub(r"^([\w@]+)(\[.*\])?: ?.*$|^(STRUCTURE)\[.*\]$", r"\1\3", heading.upper())


def _is_header(concepts: list[str]) -> bool:
    return "OBS_VALUE" in concepts and any(flow in concepts for flow in _FLOWS)


def _names(header: list[str]) -> list[str]:
    names = list(map(_concept, header))
    if "STRUCTURE_NAME" in names:
        # With labels=name, each concept is followed by a column of its labels.
        for at in range(names.index("OBS_VALUE") % 2, len(names) - 1, 2):
            if names[at] not in _ENVELOPE and names[at + 1] not in _ENVELOPE:
                names[at + 1] = f"{names[at]} (label)"
    return names
