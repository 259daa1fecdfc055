"""What a heading, a label or a title says of its figures. A phrase counts only if every word of it is understood."""

import re
from functools import lru_cache

from fertility.sources.suggest import headers, labels
from fertility.sources.suggest.ages import group
from fertility.sources.tables.groups import TOTAL, UNKNOWN
from fertility.sources.tables.measures import MEASURES, NOTHING, PARTS, UNKNOWN_MONTH, Meaning, combined

ORDINALS = ("first|1st", "second|2nd", "third|3rd", "fourth|4th", "fifth|5th", "sixth|6th", "seventh|7th", "eighth|8th")
_THOUSAND = r"(per|je|por|pour|/) ?(1[,. ]?000|thousand|mille|mil)"
_WOMEN = "((average |mean )?female population|women|females|frauen|mujeres|femmes)"
_PARTNERSHIP = "( or civil partnership)?"
#: In the order that they are looked for. What one takes is hidden from the later ones.
_WORDS: tuple[tuple[str, Meaning], ...] = (
    (rf"{_THOUSAND} (population|people|inhabitants|habitantes|einwohner)|人口千対", Meaning(None, -3, "population")),
    (rf"{_THOUSAND} {_WOMEN}( in (the )?age group)?", Meaning(None, -3, "women")),
    (f"{_THOUSAND}|‰", Meaning(power=-3, is_rate=True)),
    (r"(births |children )?per (woman|female)", Meaning(power=0, per="women")),
    (r"(in )?thousands?|'000s?|(in|x) ?1[,. ]?000|(?<![\d,. ]) ?1[,. ]?000(?= (persons|people))", Meaning(power=3)),
    (r"(in )?millions?", Meaning(power=6)),
    (r"(on |at )?(1(st)?\.? (january|januari|januar|jan\.?)|january 1(st)?)|1 de enero", Meaning(timing="start")),
    (r"(on |at )?(31(st)?\.? de[cz](ember|\.)?|december 31(st)?)|end of (the )?year|31\.12\.?", Meaning(timing="end")),
    (
        r"(on |at )?(1(st)?\.? jul[yi]|july 1(st)?|30(th)?\.? jun[ei]|june 30(th)?)|1 de julio",
        Meaning(timing="average"),
    ),
    (
        r"total (period )?fertility rates?|tfr|合計特殊出生率|합계출산율|zusammengefasste geburtenziffer|"
        r"summerad fruktsamhet|indicador coyuntural de fecundidad",
        Meaning("tfr"),
    ),
    (r"crude (live )?birth rates?|cbr|tasa bruta de natalidad", Meaning("cbr")),
    (r"general fertility rates?|gfr", Meaning("gfr")),
    (r"age.specific (fertility|birth) rates?|asfr|(모의 )?연령별 ?출산율", Meaning("asfr")),
    (r"standardi[sz]ed mean age|mean age (at|of) childbearing", Meaning("mean_age")),
    (r"fertility rates?", Meaning("fertility_rate")),
    (r"出生率|tasa de natalidad", Meaning("births", is_rate=True)),
    (r"all ages", Meaning(age=TOTAL)),
    (r"unknown month", Meaning(month=UNKNOWN_MONTH)),
    (r"(at|of) (child)?birth|(five|5).year age groups?|both sexes", NOTHING),
    (rf"(outside|out of) (marriage|wedlock){_PARTNERSHIP}|to unmarried women", Meaning(marital="unmarried")),
    (rf"(within|inside|in) (marriage|wedlock){_PARTNERSHIP}|to married women", Meaning(marital="married")),
    *(
        (f"({words})( child| order|(?= (live )?births))", PARTS[f"births_{i}"])
        for i, words in enumerate(ORDINALS[:4], 1)
    ),
    (
        r"(live ?)?births?|levande födda|lebendgeborene|geburten|nacimientos|nacidos vivos|naissances( vivantes)?|"
        r"levende ?fødte|elävänä syntyneet|nati vivi|lifandi fæddir|出生数|출생아수",
        Meaning("births"),
    ),
    (r"(mid.?year|mean|average) population|medelfolkmängd", Meaning("population", timing="average")),
    (
        r"(estimated )?(resident )?population|folkmängd(en)?|befolkning|bevölkerung|poblaci[óo]n|väestö|folkemengde|"
        r"população( residente)?|folketal|mannfjöldi",
        Meaning("population"),
    ),
    (r"mid.?year", Meaning(timing="average")),
    (r"rates?", Meaning(is_rate=True)),
    (r"age of (the )?wom[ae]n", NOTHING),
    *((pattern, Meaning(sex=name)) for name, pattern in labels.SEXES.items()),
    *((pattern, Meaning(month=number)) for number, pattern in enumerate(labels.MONTHS, 1)),
    (
        r"(obs )?val(ue)?|valor|wert|ps|nr|personas|pessoas|personer|personen|ano x sexo x idade|"
        r"(years )?of age|numbers?|antal|anzahl|count|units?|persons?|total|all|of|the|"
        r"mother'?s?|age groups?|age|month|\(years\)|総数|人",
        NOTHING,
    ),
)
_PATTERNS = [(re.compile(rf"(?<![^\W\d])(?:{words})(?![^\W\d])"), meaning) for words, meaning in _WORDS]
#: Our own names, which a mapping uses.
_NAMED = re.compile(r"(births|asfr|tfr|mean_age)_([1-9])(\+?)|(mean_age|srb|nrr)")
_PUNCTUATION = re.compile(r"[,:;()\[\]【】/]|(?<= )- *$|^ *-(?= )")
_FOOTNOTE_DIGITS = re.compile(r"(?:(?<=\))|(?<=ages)|(?<=over)|(?<=under \d\d) )\s*\d(,\d)*(?=\s|$)")
_ORDER = re.compile(r"(?:live )?birth order:? (.+)")
BY = re.compile(r"\b(?:by|according to|efter|etter|nach|por|par|selon|eftir)\b")


@lru_cache(maxsize=4096)
def meaning(text: str) -> Meaning | None:
    """The name of a column of own tables, or else a phrase."""
    if text in ("asfr", "cbr"):
        return Meaning(text, 0)
    own = headers.heading(text)
    if own.column in MEASURES:
        return PARTS.get(own.column, Meaning(own.column))._replace(power=own.power or None)
    return phrase(text)


@lru_cache(maxsize=4096)
def phrase(text: str) -> Meaning | None:
    first, _, rest = text.strip().partition(" ")
    if named := _NAMED.fullmatch(first.lower()):
        order = group(named[2] + (named[3] or "+" * (named[2] == "5")), "parity") if named[2] else None
        said = combined(Meaning(named[1] or named[4], order=order), phrase(rest))
        return said._replace(power=0) if said and said.measure == "asfr" and said.power is None else said
    words = labels.plain(text)
    if ordered := _ORDER.fullmatch(words):
        return order_of(ordered[1])
    return scanned(words) or scanned(_FOOTNOTE_DIGITS.sub("", words))


def order_of(text: str) -> Meaning | None:
    """A birth order, as in "2nd" or "Fourth and higher births"."""
    if not text or labels.is_everyone(text):
        return NOTHING
    words = labels.plain(text)
    for number, ordinal in enumerate(ORDINALS, 1):
        words = re.sub(rf"\b({ordinal})\b", str(number), words)
    words = re.sub(r"\b(born alive to mother|(live )?births?|orders?)\b|(?<=\d)th\b", "", words)
    try:
        found = group(words, "parity")
    except ValueError:
        return None
    return Meaning(order=found) if found == UNKNOWN or found.start >= 1 else None


def scan(words: str) -> tuple[list[Meaning], str]:
    """What the phrases that we know say, and the words that are left."""
    found: list[Meaning] = []
    for pattern, said in _PATTERNS:
        words, count = pattern.subn(" ", words)
        found += [said] * count
    return found, words


def scanned(words: str) -> Meaning | None:
    known, words = scan(words)
    found: list[Meaning | None] = [*known]
    words = _PUNCTUATION.sub(" ", words).strip()
    if time := re.search(r"(year )?(?<![\d.])[12]\d{3}([-.m]\d\d(?!\d)|[- ]?q\d| ?(year|年|년|[pr]\b))?(?!\d)", words):
        period = labels.period(time[0])
        found.append(period and of_period(period))
        words = words.replace(time[0], " ", 1)
    whole = combined(*found)
    words = " ".join(word for word in words.split() if word != "-" or re.search(r"\d +- +\d", words))
    if whole is None or not words:
        return whole
    if (whole.month and (not whole.year or re.fullmatch(r"-? ?\d+ ?-?", words))) or (
        whole.year and re.fullmatch(r"0\d|- ?\d\d", words)
    ):
        # Oct-14 is what a spreadsheet makes of 10-14, and 2000/01 is no year with an age.
        return None
    try:
        age = group(words, "age")
    except ValueError:
        return None
    # "Births 3+" speaks of an order, and "Population 1" of a footnote.
    if age not in (TOTAL, UNKNOWN) and whole.measure and age.bounds[1] <= 10 and not re.search("[-a-z]", words):
        return None
    if whole.measure == "births" and age.kind == "above" and age.start < 10:
        return combined(whole, Meaning(order=age)) if words[-1] == "+" or words[0] == "≥" else None
    return combined(whole, Meaning(age=age))


def of_period(period: labels.Period) -> Meaning:
    return Meaning(
        year=period.year, month=period.month, quarter=period.quarter, flag="p" if period.is_provisional else None
    )


def title_variables(title: str) -> list[str]:
    """What follows its "by"."""
    _, *rest = BY.split(labels.plain(title), 1)
    return [part.strip() for part in re.split(r",| (?:and|och|og|und|y|et|ja) ", rest[0])] if rest else []


def is_heading(title: str) -> bool:
    """Whether a line above a table is its title, rather than a date of release or a note."""
    words = labels.plain(title)
    if re.match(r"(sources?|notes?|last|updated?|released?|extracted|published|copyright)\b", words):
        return False
    return bool(re.match(r"tab\w+ \S*\d", words)) or any(one.measure and not one.order for one in scan(words)[0])
