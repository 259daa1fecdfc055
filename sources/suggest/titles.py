"""What the lines above a table say. Each of their words is understood, or it is left over."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from fertility.sources.suggest import labels, phrases, places, roles
from fertility.sources.tables.measures import COUNTS, NOTHING, Meaning, combined

#: Says that counts are in thousands or millions.
SCALE = re.compile(
    r"(?i)(?<!per )\b(in hundreds|thousands?|millions?|tausend|tusen(tal)?|milliers|miles de|mil pessoas)\b|千人|"
    r"(?<![\d,. ])\s?['(]000|\b(in|x|units?:) ?1[,. ]?000\b|[(\[]1[,. ]?000( \w+)?[)\]]"
)
#: Says where a table comes from or when, which changes no figure.
_PROVENANCE = re.compile(
    r"\W*((data )?sources?|quelle|fuente|fonte|källa|(last|latest) updated?|updated|released|published|(data )?"
    r"(extracted|exported|downloaded|accessed|generated)|date of extraction|extraction date|"
    r"\(c\) |stand ?:|copyright|©|https?:).*|"
    r"((central|national|federal|general) )?((bureau|office|institute|department) (of|for) (national )?statistics|"
    r"statistic(s|al) (bureau|office|institute|service))|"
    r"```\w*|contents|notes?|[\W_]*|\d\d?[./]\d\d?[./]\d{4}( [\d:]+)?(?<!01\.01\.\d{4})(?<!31\.12\.\d{4})"
)
#: Q1 and H1 are parts of a year, and no table's number.
_TABLE_NUMBER = re.compile(
    r"^((table|tabell|tabelle|tabla|tabela|tableau):? [a-z.]*\d\S*|"
    r"(?!\d{4}\b(?!:)|[qh][1-4]\b)[a-z]*\d\w*[.:]?(?= [^\d]))( ?[:.-]+)? *"
)
_YEAR = r"(?<![\d,.])(?:1[6-9]|2[01])\d\d(?!\d)"
_PROVISIONAL = re.compile(r"\b(provisional|preliminary)( figures| results)?\b")
_YEAR_END = re.compile(rf"(?:annual-|years? (?:end(?:ed|ing)|to)(?: in| on| \d\d)? )({'|'.join(labels.MONTHS)})\b")
#: Our dimensions, and the words that join them. "Year of marriage" is none, and leaves a word over.
_DIMENSIONS = re.compile(
    r"\b((live )?birth order|marital status|(place|area|region|country) of (usual )?residence|regional councils|"
    r"(year|month) of (birth of (the )?child|registration|occurrence)|single years? of age|"
    r"(five|5).year (intervals|groups)|"
    r"alter der mutter|edad de la madre|âge de la mère|moderns ålder|grupos quinquenales|grupos de (edad|idade)|"
    r"alters(gruppen?|jahren?) der mutter|mors alder|moders alder|età della madre|maternal age|statistikkvariabel|"
    r"(aged? )?15 ?(-|to) ?49( years)?|(sex|gender) of (the )?child|child'?s sex)\b"
)
_JOINING = {
    *("by", "according", "to", "and", "in", "for", "on", "each", "every", "s", "calendar", "annual", "yearly"),
    *("years", "regions", "areas", "municipalities", "counties", "provinces", "states", "districts", "countries"),
    *("ages", "groups", "months", "statistics", "summary", "selected", "registered", "data", "estimates", "table"),
    *("final", "vital", "efter", "och", "etter", "og", "nach", "dem", "und", "der", "statistik", "jahre", "einheit"),
    *("por", "y", "e", "de", "par", "selon", "et", "le", "la", "l", "eftir", "ja", "variável"),
}
#: Phrases whose words we know one by one, but that make a table another.
_OTHER_DIMENSIONS = re.compile(r"(country|place|region) of birth|mother'?s'? year of birth|year of birth of \w+( \w+)?")


@dataclass
class Titles:
    """What they say together."""

    #: The measure with its unit, and the line that names it.
    default: Meaning | None = None
    subject: str = ""
    #: The unit, the timing and the one sex, status or order that they state. None if these contradict one another.
    unit: Meaning | None = NOTHING
    timing: str | None = None
    restriction: Meaning = NOTHING
    years: set[int] = field(default_factory=set)
    #: The month in which the table's years end, and the line that says so.
    year_end: tuple[int, str] | None = None
    #: Whether they call the figures provisional, which is understood only above a single year.
    is_provisional: bool = False
    #: The lines that are not understood, each with the words that are left over.
    unknown: dict[str, str] = field(default_factory=dict)


def read(
    lines: Sequence[str], names: Collection[str], place_names: Collection[str], remark: str | None, has_years: bool
) -> Titles:
    """`names` are those of the table's columns, and `remark` is a pattern for the words that its layout explains."""
    titles, found = Titles(), []
    known = {word for name in names for word in re.findall(r"\w+", labels.plain(name))}
    for line in lines:
        words = labels.plain(re.sub(remark, " ", line) if remark else line)
        if _PROVENANCE.fullmatch(words):
            continue
        words = _TABLE_NUMBER.sub("", words)
        if ending := _YEAR_END.search(words):
            titles.year_end, words = (labels.month(ending[1]) or 12, line), words.replace(ending[0], " ")
        if not has_years and _PROVISIONAL.search(words):
            titles.is_provisional, words = True, _PROVISIONAL.sub("", words)
        # "Division into municipalities as of 1 January 2017" is no date of the figures.
        words = re.sub(r"division into \w+ as of .*", "", words).replace("as of ", "").replace("as at ", "")
        said, left = _of_line(_without_places(_as_range(words, has_years), place_names), known, names)
        if phrases.is_heading(line) or not left or re.fullmatch(rf"\w+ ?: ?{_YEAR}", words):
            titles.years |= set(map(int, re.findall(_YEAR, words)))
        if left:
            titles.unknown[line] = left
        if titles.default is None and (subject := _subject(words, place_names)):
            titles.default, titles.subject = subject, line
        # "(total, females)" lists what the table has, and so restricts nothing.
        lists_total = any(map(labels.is_total, re.split(r"[,;:()] ?", words)[1:]))
        found += [one._replace(sex=None, marital=None, order=None) if lists_total else one for one in said]
    _combine(titles, found, lines)
    return titles


def _as_range(words: str, has_years: bool) -> str:
    """Above columns of years, 2020-23 is their range. Elsewhere it may be one year that is no calendar year."""
    return re.sub(rf"({_YEAR}) ?- ?\d\d\b", r"\1", words) if has_years else words


def of_statement(text: str) -> Meaning | None:
    """The unit or the date that a format states for one measure, if all of it is understood."""
    said, left = _of_line(labels.plain(text), set(), ())
    return None if left else combined(*(one._replace(measure=None) for one in said))


def _without_places(words: str, names: Collection[str]) -> str:
    parts = re.split(r"([,:;()]| - | in (?:the )?| for (?:the )?|^statistics |(?<=\D) (?=\d{4}))", words)
    return "".join(" " if _is_place(part.strip(), names) else part for part in parts)


def _is_place(words: str, names: Collection[str]) -> bool:
    if words in names:
        return True
    return len(words) > 3 and words not in _JOINING and not _says_something(words) and places.is_country_name(words)


@lru_cache(maxsize=1024)
def _says_something(words: str) -> bool:
    return bool(phrases.scan(words)[0]) or bool(re.search(r"\d", words))


def _of_line(words: str, known: set[str], names: Collection[str]) -> tuple[list[Meaning], str]:
    """What its phrases say, and the words that are left over."""
    words = _DIMENSIONS.sub(" ", words)
    other = _OTHER_DIMENSIONS.search(words)
    if other and not any(other[0] in name.lower() for name in names):
        return [], other[0]
    said, rest = phrases.scan(words)
    if any(one.month for one in said):
        return said, words.strip()
    rest = re.sub(_YEAR, " ", rest)
    left = [word for word in re.findall(r"\w+|[%<>≤≥+]", rest) if not _is_harmless(word, known)]
    return said, " ".join(left)


def _is_harmless(word: str, known: set[str]) -> bool:
    role = (roles.by_name(word) or ("",))[0]
    return word in _JOINING or word in known or role in ("country", "year", "age", "month", "sex", "measure")


def _subject(words: str, place_names: Collection[str]) -> Meaning | None:
    """The measure that a line starts with, as "Live births, number by region, age of mother and year" does."""
    start = _without_places(re.split(rf"{phrases.BY.pattern}|:", words)[0], place_names)
    start = re.sub(
        rf"(\b(in|for) +)?{_YEAR}( ?(to|-) ?\d+)?|\b(in|for)( the)?\W*$|^\W*annual|estimates|registered", "", start
    )
    said = phrases.scanned(start)
    return said if said and said.measure and not said.age else None


def _combine(titles: Titles, found: list[Meaning], lines: Sequence[str]) -> None:
    default = titles.default
    titles.unit = combined(*(Meaning(power=one.power, per=one.per, is_rate=one.is_rate) for one in found))
    timings = {one.timing for one in found} - {None}
    titles.timing = timings.pop() if len(timings) == 1 else None
    kinds = {Meaning(sex=one.sex, marital=one.marital, order=one.order) for one in found} - {NOTHING}
    # Both sexes together restrict nothing, and nor do two statuses.
    for trait in ("sex", "marital", "order"):
        if len(named := {one for one in kinds if getattr(one, trait)}) > 1:
            kinds -= named
    titles.restriction = combined(*kinds) or NOTHING
    if default is None:
        return
    is_count = default.measure in COUNTS and not (default.is_rate or default.per)
    has_other_measure = any(one.measure not in (None, default.measure) and not one.order for one in found)
    has_rates_too = any(one.is_rate and one.power is None for one in found)
    # Beside births, "women" may be the mothers as well as the girls.
    is_unsure = default.measure == "births" and titles.restriction.sex and not default.sex
    titles.default = combined(default, titles.unit, titles.restriction)
    if is_count and (has_other_measure or has_rates_too or is_unsure):
        titles.default = None
    is_dated = titles.timing or len(timings) > 1
    is_of_cohorts = not (default.measure == "births" and is_count) and any(
        re.search(r"year of birth(?! of (the )?child)", line.lower()) for line in lines
    )
    if default.measure == "population" and any(re.search(r"(?i)\bmothers?\b", line) for line in lines):
        titles.unknown.setdefault(titles.subject, "mothers")
    if is_of_cohorts or (is_dated and default.measure == "births") or len(timings) > 1:
        titles.unknown.setdefault(titles.subject, "year of birth" if is_of_cohorts else "its dates")
