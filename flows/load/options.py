"""The options that a file was read with, as meta.file stores them."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from fertility.sources.mapping import Mapping
from fertility.sources.reading import Options
from fertility.warehouse.files import FileVersion


def options_text(options: Sequence[Options]) -> str:
    plain = [{key: value for key, value in asdict(one).items() if value or key != "mapping"} for one in options]
    return json.dumps(plain[0] if len(plain) == 1 else plain)


def stored_options(version: FileVersion) -> list[Options]:
    """One for each input that read a part of the file. Empty if its options did not matter."""
    plain = json.loads(version.options or "[]")
    return [
        Options(one["source"], one["country"], Mapping(**one["mapping"]) if "mapping" in one else None)
        for one in (plain if isinstance(plain, list) else [plain])
    ]


def was_read_with(version: FileVersion, options: Sequence[Options]) -> bool:
    """Whether these options would give the rows that the version gave."""
    matter = version.options or any(one.mapping for one in options)
    return version.status == "archive" or not matter or stored_options(version) == list(options)
