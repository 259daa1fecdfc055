"""Ages whose word for "years" we do not know, such as "15-19 lat"."""

import re
from collections import Counter
from collections.abc import Sequence

from fertility.sources.suggest import labels, roles

_WORDED = re.compile(r"([<>≤≥]? ?\d+(?: ?- ?\d+)? ?\+?) ?([^\W\d]+)")
_NUMBERS = re.compile(r"\d+( ?- ?\d+)?")
_OTHER_UNITS = re.compile(r"(month|week|day|hour|monat|woche|tag|mes|mois|sem|jour|d[ií]a|gram)\w*|k?g|cm")


def without_common_word(texts: Sequence[str]) -> dict[str, str]:
    """The numbers of the labels that end in the word which most numbered labels end in."""
    split = {text: found for text in texts if (found := _WORDED.fullmatch(labels.plain(text)))}
    numbered = sum(bool(_NUMBERS.search(text)) for text in texts)
    for word, count in Counter(found[2] for found in split.values()).most_common(1):
        if count > 1 and 2 * count > numbered and not _OTHER_UNITS.fullmatch(word):
            return {
                text: found[1].strip() for text, found in split.items() if found[2] == word and not roles.is_age(text)
            }
    return {}


def look_like_ages(texts: Sequence[str]) -> bool:
    """Whether most labels hold an age, whatever their words. "District 20" has a word first, and holds none."""
    ages = [found[0] for text in texts if (found := _NUMBERS.match(labels.plain(text))) and roles.is_age(found[0])]
    groups = [found[0] for text in texts if (found := _NUMBERS.search(labels.plain(text))) and found[1]]
    is_grouped = 2 * sum(map(roles.is_age, groups)) > len(texts)
    # Places that are numbered, as in "20 Dalarna", have a word each.
    words = {re.sub(r"[\W\d]", "", text) for text in texts}
    return is_grouped or (2 * len(ages) > len(texts) >= 2 * len(words) and roles.guessed(ages) == "age")
