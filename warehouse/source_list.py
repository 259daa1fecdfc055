"""The rows of core.source: each source that a warehouse holds, as its entry and the project's priority have it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fertility.schemas.origins import ORIGINS, OWN, SIMULATED
from fertility.schemas.provenance import Source
from fertility.warehouse.connection import Connection

_SURVEY = next(origin for origin in ORIGINS.values() if origin.is_survey)


def is_confidential(options: str | None, source: str | None = None) -> bool:
    """Whether the options that meta.file has for a file make a source confidential, or any if none is named.

    A source need not have the name that its input gave, so it is public only where a public input of the file names it.
    """
    stored = json.loads(options or "[]")
    confidential, public = set(), set()
    for one in stored if isinstance(stored, list) else [stored]:
        mapping = one.get("mapping") or {}
        said = mapping.get("records") if mapping.get("confidential") is None else mapping["confidential"]
        (confidential if said else public).add((one.get("source") or "").strip())
    return bool(confidential) and ("" in confidential or source not in public - confidential)


def sources(
    connection: Connection, priority: Sequence[str], options: Mapping[int, str | None], *, is_simulated: bool
) -> Iterator[dict[str, Any]]:
    """`options` has how each file was read.

    A source of the `priority` gets a rank below 1, ahead of all others. A source is confidential for as long as it
    holds a row of a confidential file, whatever has become of the project file.
    """
    held = connection.execute(
        "SELECT source, list(DISTINCT file_id), bool_and(raw_table SIMILAR TO 'raw.(survey.*|places)') "
        "FROM meta.dataset GROUP BY source"
    ).fetchall()
    for name, files, is_survey in held:
        origin = ORIGINS.get(name) or (_SURVEY if is_survey else OWN)
        row = {column: value for column, value in vars(origin).items() if column in Source.columns}
        row |= {"source": name, "is_simulated": is_simulated}
        row["is_confidential"] = any(is_confidential(options.get(file_id), name) for file_id in files)
        if name in priority:
            row["rank"] = priority.index(name) - len(priority)
        if is_simulated:
            row |= {
                "title": f"Simulated, in the layout of the {origin.title}",
                "citation": SIMULATED,
                "licence": "None",
            }
        yield row
