"""SDMX-CSV of any agency, in versions 1 and 2: with codes, or with codes and labels."""

import re

import polars as pl

from fertility.sources.formats.grid import About, Grid, Role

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
#: With labels=both, a heading is "AGE: Age" and a cell is "Y15T19: 15 to 19 years".
_WITH_LABEL = r"^([^\s:]+): ?(.*)$"


def described(grid: Grid) -> Grid:
    """A column of codes for each concept, and one of labels, `AGE (label)`, where the file has them.

    Any other text is given back as it is.
    """
    header = next(iter(grid.head(1)), [])
    concepts = [re.sub(r"^([\w@]+)(\[.*\])?: ?.*$|^(STRUCTURE)\[.*\]$", r"\1\3", heading) for heading in header]
    if "OBS_VALUE" not in concepts or not set(_FLOWS) & set(concepts):
        return grid
    # With labels=name, each concept is followed by a column of its labels.
    is_label = [
        "STRUCTURE_NAME" in concepts and at > 0 and concepts[at - 1] not in _ENVELOPE and at % 2 != parity
        for parity in [concepts.index("OBS_VALUE") % 2]
        for at in range(len(concepts))
    ]
    names = [
        f"{concepts[at - 1]} (label)" if is_label[at] and name not in _ENVELOPE else name
        for at, name in enumerate(concepts)
    ]
    body = grid.below(0, names).where(pl.col("OBS_VALUE").ne_missing(header[concepts.index("OBS_VALUE")]))
    body.refuse(pl.col("fields") != grid.fields[0], f"{{fields}} fields where the header has {grid.fields[0]}.")
    if "ACTION" in names:
        body.refuse(pl.col("ACTION").str.starts_with("D"), "this row deletes a figure. Download the whole table.")
    flow = next(name for name in _FLOWS if name in names)
    if len(flows := body.cells[flow].drop_nulls().unique().sort()) > 1:
        raise grid.error(f"the file joins the datasets {flows[0]} and {flows[1]}. Keep each in a file of its own.")
    titles = body.cells["STRUCTURE_NAME"] if "STRUCTURE_NAME" in names else flows.str.extract(r"\): ?(.+)$")
    both = [name for name, heading in zip(names, header, strict=True) if heading.startswith(f"{name}:")]
    cells = body.cells.with_columns(
        *(pl.col(name).str.replace(_WITH_LABEL, "$1") for name in both),
        *(pl.col(name).str.extract(_WITH_LABEL, 2).alias(f"{name} (label)") for name in both),
    )
    labels = [name for name in cells.columns if name.endswith(" (label)")]
    empty = [name for name in labels if cells[name].is_null().all()]
    cells = cells.drop(*_ENVELOPE, *empty, strict=False)
    roles = {name: role for name, role in (_ROLES | dict.fromkeys(labels, "attribute")).items() if name in cells}
    about = About(titles=titles.drop_nulls().head(1).to_list(), roles=roles)  # pyright: ignore[reportArgumentType]
    return body.having(cells).tidy(about, grid.lines[0])
