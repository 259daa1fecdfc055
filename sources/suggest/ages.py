"""Ages, durations and parities as people write them."""

import re
from functools import lru_cache

from fertility.sources.suggest.labels import MONTH_STARTS, is_total, is_unknown, plain
from fertility.sources.tables.groups import OPEN_END, TOTAL, UNKNOWN, Group

_DATE = rf"(\d+[-/. ]+)?({MONTH_STARTS})\w*\.?([-/. ]+\d+)*|\d+[-/.]\d+[-/.]\d+( [\d:]+)?|[3-5]\d{{4}}"
_FILLER = (
    r"(?<![^\W\d])(aged?|ages|years?( old| of age)?|yrs?|y|child(ren)?|jahren?( alt)?|años?|ans?|anni|anos|år|ára|"
    r"vuotta|jaar|de|von)(?![^\W\d])|[세歳岁]"
)
_OR_MORE = (
    r"\+|plus|(?:and|or|&)(?:over|above|more|older|higher|up|\+)|(?:und|oder)(?:mehr|älter)|[oy]?m[áa]s|(?:e|ou)mais|(?:et|ou)plus|"
    r"(?:eller|og)(?:over|mer|eldre|äldre|derover)|이상|以上"
)
_N = r"([0-9]{1,3})"
_OLDEST = 130


@lru_cache(maxsize=4096)
def group(text: str, axis: str) -> Group:
    """An age, a duration or a parity. The ValueError says what is wrong with the text."""
    words = plain(text[:100])
    if is_total(text):
        return TOTAL
    if is_unknown(text):
        return UNKNOWN
    if axis == "age" and re.fullmatch("open(-ended age class)?|y open", words):
        return OPEN_END
    if re.fullmatch(_DATE, words):
        raise ValueError(
            "which is a date: a spreadsheet turns a group such as 10-14 into one. "
            "Format the column as text and type the group again, or write it as 10 to 14."
        )
    # Offices number their groups, as in "4.25 a 29", to keep them in order.
    words = re.sub(r"^\d\d?\. ?(?=\d\d \D|[^\W\d])", "", words)
    if is_unknown(words):
        return UNKNOWN
    found = _bounds(re.sub(_FILLER, "", words).replace(" ", ""), axis)
    if found is None or found.end > _OLDEST or re.search(r"\d \d", words):
        examples = "0, 1, 2 or 10+" if axis == "parity" else "15, 15-19, <15, 50+, unknown or Total"
        raise ValueError(f"which is not understood. Write it like {examples}.")
    if axis == "parity" and found.kind != "above" and found.width != 1:
        raise ValueError("but only the last parity can be a group, such as 10+.")
    return found


def _bounds(text: str, axis: str) -> Group | None:
    if axis == "parity" and text in ("none", "no", "childless"):
        return Group("single", 0, 1)
    if axis == "age" and text == "in1st":
        return Group("single", 0, 1)
    if found := re.fullmatch(rf"{_N}-{_N}\+", text):
        return (
            Group("above", int(found[1]), int(found[2]) - int(found[1]) + 1) if int(found[1]) <= int(found[2]) else None
        )
    if found := re.fullmatch(rf"{_N}([.,]0+)?", text):
        return Group("single", int(found[1]), 1)
    if found := re.fullmatch(rf"(?:from)?{_N}(?:-+|to?|through|bis|a|à){_N}|\[{_N},{_N}\]", text):
        first, last = (int(bound) for bound in found.groups() if bound)
        return Group("range", first, last - first + 1) if first <= last else None
    if found := re.fullmatch(rf"\[{_N},{_N}\)|{_N}(?:to|-|and|bis)(?:under|unter|<|lessthan){_N}", text):
        first, end = (int(bound) for bound in found.groups() if bound)
        return Group("range", first, end - first) if first < end else None
    if found := re.fullmatch(
        rf"(?:<|under|below|lessthan|youngerthan|lt|unter|meno[sr]|moins){_N}|{_N}(?:미만|未満)", text
    ):
        return _below(int(found[1] or found[2]), axis)
    # PxWeb writes "-14 years". A lower number after a minus is rather a code for what is missing.
    if re.fullmatch("-([0-9]|[3-9][0-9]+)", text):
        return None
    if found := re.fullmatch(rf"(?:<=|≤|le|-){_N}|{_N}(?:(?:and|or|&)(?:under|below|less|younger)|以下)", text):
        return _below(int(found[1] or found[2]) + 1, axis)
    if found := re.fullmatch(rf"(?:>=|≥|ge){_N}|{_N}(?:{_OR_MORE})", text):
        return Group("above", int(found[1] or found[2]))
    if found := re.fullmatch(rf"(>|over|above|morethan|gt){_N}", text):
        # People write "over 50" for 50 and over as often as they write "over 49".
        bound = int(found[2])
        return Group("above", bound if bound % 5 == 0 and axis != "parity" and found[1] != "gt" else bound + 1)
    if axis == "age" and (found := re.fullmatch(rf"{_N}-", text)):
        return Group("below", int(found[1]), 1) if int(found[1]) < 20 else Group("above", int(found[1]))
    return None


def _below(end: int, axis: str) -> Group | None:
    """Yearbooks relate the births under 15 to the girls from 10, and those under 20 to the women from 15."""
    if axis != "age" or end <= 10:
        return Group("range", 0, end) if end else None
    start = 10 if end <= 15 else 15
    return Group("below", start, end - start)
