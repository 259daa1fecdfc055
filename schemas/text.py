"""Bytes to text, for tables, project files and queries alike."""

from collections.abc import Sequence

from fertility.schemas.errors import DataError

#: With more candidates, Western European names are often taken for those of another code page.
USUAL_ENCODINGS = ("utf_8", "utf_16", "cp1252")


def decoded(data: bytes, encodings: Sequence[str] = USUAL_ENCODINGS) -> str | None:
    """The text, with no byte-order mark and with \\n for every line end. None if it has none of the encodings."""
    import charset_normalizer

    matches = charset_normalizer.from_bytes(data, cp_isolation=list(encodings))
    # The library may rank Windows-1252 first for UTF-8 that has minus signs and few words.
    match = min(matches, key=lambda one: one.encoding != "utf_8", default=None)
    return None if match is None else with_plain_lines(str(match))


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
