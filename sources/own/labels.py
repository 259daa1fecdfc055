"""Years, ages, durations and parities as people write them."""

import re
import unicodedata
from typing import Literal, NamedTuple

_TOTAL = r"(grand )?totals?( all ages)?|all( ages| women| mothers| durations| parities)?|sum|overall"
_UNKNOWN = r"(age )?(unknown|unk|not (stated|known|reported|specified)|unspecified|unstated|n\.?s|missing)( age)?|\?"
_MONTH = "jan|feb|fév|m[aä]r|a[pvb]r|ma[iyg]|ju[nli]|aug|ago|aoû|se[pt]|o[ckut]t|nov|d[eéi][czs]|ene"
_DATE = rf"(\d+[-/. ]+)?({_MONTH})\w*\.?([-/. ]+\d+)*|\d+[-/.]\d+[-/.]\d+( [\d:]+)?|[3-5]\d{{4}}"
_FILLER = r"(?<![a-z])(aged?|ages|years?( old| of age)?|yrs?|y|child(ren)?)(?![a-z])"
_FOOTNOTE_MARKS = "^[†‡*]+|[¹²³⁴⁵⁶⁷⁸⁹†‡*]+$"
_N = r"([0-9]{1,3})"
_OLDEST = 130


class Group(NamedTuple):
    """`above` has no width of its own: it takes that of the group below."""

    kind: Literal["single", "range", "below", "above", "total", "unknown"]
    start: int | None = None
    width: int | None = None


def _plain(text: str) -> str:
    text = re.sub("[‐‑‒–—―−~]", "-", unicodedata.normalize("NFKC", re.sub(_FOOTNOTE_MARKS, "", text)).lower())
    # ="10-14" and '10-14 are how people keep a spreadsheet from making a date.
    return " ".join(text.replace("_", " ").strip("=\"'").split()).rstrip(".:")


def is_total(text: str) -> bool:
    return bool(re.fullmatch(_TOTAL, _plain(text)))


def year(text: str) -> int | None:
    """Also as a number format or a mark for provisional figures leaves it: 1985.0, 1,985, 2024 (p), *2024."""
    found = re.fullmatch(r"([12])[,. ]?([0-9]{3})([.,]0+)? ?([pre]|[(\[]([pre]|prov\w*\.?)[)\]])?", _plain(text))
    return int(found[1] + found[2]) if found else None


def group(text: str, axis: str) -> Group:
    """An age, a duration or a parity. The ValueError says what is wrong with the text."""
    plain = _plain(text[:100])
    if re.fullmatch(_TOTAL, plain):
        return Group("total")
    if re.fullmatch(_UNKNOWN, plain):
        return Group("unknown")
    if re.fullmatch(_DATE, plain):
        raise ValueError(
            "which is a date: a spreadsheet turns a group such as 10-14 into one. "
            "Format the column as text and type the group again, or write it as 10 to 14."
        )
    found = _bounds(re.sub(_FILLER, "", plain).replace(" ", ""), axis)
    if found is None or (found.start or 0) + (found.width or 0) > _OLDEST:
        examples = "0, 1, 2 or 10+" if axis == "parity" else "15, 15-19, <15, 50+, unknown or Total"
        raise ValueError(f"which is not understood. Write it like {examples}.")
    if axis == "parity" and found.kind != "above" and found.width != 1:
        raise ValueError("but only the last parity can be a group, such as 10+.")
    return found


def _bounds(text: str, axis: str) -> Group | None:
    if axis == "parity" and text in ("none", "no", "childless"):
        return Group("single", 0, 1)
    if found := re.fullmatch(rf"{_N}([.,]0+)?", text):
        return Group("single", int(found[1]), 1)
    if found := re.fullmatch(rf"(?:from)?{_N}(?:-+|to|through){_N}|\[{_N},{_N}\]", text):
        first, last = (int(bound) for bound in found.groups() if bound)
        return Group("range", first, last - first + 1) if first <= last else None
    if found := re.fullmatch(rf"\[{_N},{_N}\)|{_N}(?:to|-|and)(?:under|<|lessthan){_N}", text):
        first, end = (int(bound) for bound in found.groups() if bound)
        return Group("range", first, end - first) if first < end else None
    if found := re.fullmatch(rf"(?:<|under|below|lessthan|youngerthan|lt){_N}", text):
        return _below(int(found[1]), axis)
    if found := re.fullmatch(rf"(?:<=|≤){_N}|{_N}(?:and|or|&)(?:under|below|less|younger)", text):
        return _below(int(found[1] or found[2]) + 1, axis)
    if found := re.fullmatch(rf"(?:>=|≥|ge){_N}|{_N}(?:\+|plus|(?:and|or|&)(?:over|above|more|older|up|\+))", text):
        return Group("above", int(found[1] or found[2]))
    if found := re.fullmatch(rf"(?:>|over|above|morethan){_N}", text):
        # People write "over 50" for 50 and over as often as they write "over 49".
        bound = int(found[1])
        return Group("above", bound if bound % 5 == 0 and axis != "parity" else bound + 1)
    if axis == "age" and (found := re.fullmatch(rf"{_N}-", text)):
        return Group("below", int(found[1]), 1) if int(found[1]) < 20 else Group("above", int(found[1]))
    return None


def _below(end: int, axis: str) -> Group | None:
    """Yearbooks relate the births under 15 to the girls from 10, and those under 20 to the women from 15."""
    if axis != "age" or end <= 10:
        return Group("range", 0, end) if end else None
    start = 10 if end <= 15 else 15
    return Group("below", start, end - start)
