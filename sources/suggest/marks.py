"""The cells among the figures that are no numbers: marks for nil and unknown, and slips."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from fertility.sources.formats.figures import MISSING, is_number
from fertility.sources.mapping import Mapping
from fertility.sources.reading import Note
from fertility.sources.suggest.questions import offer, shown
from fertility.sources.suggest.table import Table
from fertility.sources.tables.values import is_figure, split_flags

_MARKS = {
    *MISSING,
    *("....", ".....", "......", "- - -", "x", "[x]", "[z]", "[c]", "[u]", "***", "suppressed", "confidential"),
    *("not available", "not applicable", "unreliable", "missing county"),
}
_FLAG = re.compile(r"[a-zA-Z]{1,3}|\W*|(?i:provis\w+|prelim\w+|final|definitiv\w*|estimated?|revised)")
#: In an office's table, at most this share of the cells may be slips of typing, which are then unknown.
_SLIPS = 0.002


def is_mark(text: str) -> bool:
    return not text.isdigit() and split_flags(text)[0].lower() in _MARKS


def are_figures(texts: Sequence[str], marks: Collection[str] = ()) -> bool:
    """Whether at least half of these distinct cells are figures or marks."""
    return 2 * sum(is_figure(text) or is_mark(text) or text in marks for text in texts) >= len(texts)


def are_flags(texts: Sequence[str]) -> bool:
    return all(map(_FLAG.fullmatch, texts))


def of_cells(table: Table, columns: Collection[str], mapping: Mapping) -> dict[str, float | None]:
    """What each cell of these columns that is no number stands for."""
    counts: Counter[str | None] = Counter()
    for column in columns:
        counts.update(table.figures[column])
    given = dict.fromkeys(mapping.missing) | dict.fromkeys(mapping.zero, 0.0)
    texts = [text for text in counts if text and not (text.isascii() and text.isdigit()) and text not in given]
    others = [text for text in texts if not is_number(split_flags(text)[0].removesuffix("%").strip())]
    if slips := [text for text in others if not is_mark(text)]:
        column = next(column for column in columns if slips[0] in table.figures[column])
        line = table.lines[table.figures[column].index(slips[0])]
        heading = " ".join(table.shape.headings[column].split())
        if table.has_our_names or sum(counts[text] for text in slips) > _SLIPS * counts.total():
            raise table.ask(
                f"column {heading} has {shown(slips[:1])}, which is not a number. "
                "Correct it, or list it in missing or zero of a mapping if it stands for unknown or nil.",
                offer(
                    "missing", [*mapping.missing, *slips[:50]], "if these cells are unknown; zero lists the nil ones"
                ),
                line=line,
            )
        more = f" So are {len(slips) - 1} more." * (len(slips) > 1)
        message = f"{shown(slips[:1])} ({table.grid.place(line)}) is no number, and is unknown.{more}"
        table.notes.append(Note("not_a_number", message))
    return dict.fromkeys(others) | given
