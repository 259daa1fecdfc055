"""Bytes to text, for tables, project files and queries alike."""

import re
from collections.abc import Sequence

from fertility.schemas.errors import DataError

#: With more candidates, Western European names are often taken for those of another code page.
USUAL_ENCODINGS = ("utf_8", "utf_16", "cp1252")
#: No Western word has these signs for letters. Polish has, in the wrong code page: Ma³opolskie, £ód.
_SIGN_IN_WORD = re.compile("[³¹¾¿](?<=[A-Za-zà-ÿ].)[a-zà-ÿ]|£[a-zà-ÿ]{3}|£[à-ÿ]")


def decoded(data: bytes, encodings: Sequence[str] = USUAL_ENCODINGS) -> str | None:
    """The text, with no byte-order mark and with \\n for every line end. None if it has none of the encodings."""
    import charset_normalizer

    matches = charset_normalizer.from_bytes(data, cp_isolation=list(encodings))
    # The library may rank Windows-1252 first for UTF-8 that has minus signs and few words.
    match = min(matches, key=lambda one: one.encoding != "utf_8", default=None)
    if match is None or (match.encoding == "cp1252" and _SIGN_IN_WORD.search(str(match))):
        return None
    return with_plain_lines(str(match))


def typed_text(data: bytes, label: str) -> str:
    """What someone wrote in an editor."""
    if (text := decoded(data)) is None:
        raise DataError(label, "it is not UTF-8 text. Save it as UTF-8.")
    return text


def with_plain_lines(text: str) -> str:
    if "\r" in text:
        # Windows writes \r\r\n where a program adds its own \r.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff")
