"""Looking up what a mapping says of a column or a label, whatever their case and spacing."""

import unicodedata
from collections.abc import Callable
from functools import lru_cache

from fertility.sources.mapping import Mapping
from fertility.sources.suggest.questions import BLANK

#: Our word for columns and rows that are not to be read.
IGNORE = "ignore"


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """A name or a label, without what a mapping need not repeat exactly."""
    return " ".join(unicodedata.normalize("NFC", text).split()).casefold()


def column_role(mapping: Mapping, name: str) -> str | None:
    """What `columns` gives for a name."""
    loose = (ours for theirs, ours in mapping.columns.items() if key(theirs) == key(name))
    found = mapping.columns.get(name) or next(loose, None)
    return None if found == BLANK else found


def relabelling(mapping: Mapping, column: str) -> Callable[[str], str | None]:
    """Our label for each of theirs in this column, or None where the mapping has none."""
    tables = [ours for name, ours in mapping.labels.items() if isinstance(ours, dict) and key(name) == key(column)]
    pairs = (pair for one in (mapping.labels, *tables) for pair in one.items())
    exact = {theirs: str(ours) for theirs, ours in pairs if not isinstance(ours, dict) and ours != BLANK}
    loose = {key(theirs): ours for theirs, ours in exact.items()}
    return (lambda text: exact.get(text) or loose.get(key(text))) if exact else lambda _: None
