"""What a heading, a label or a title says of its figures. A phrase counts only if every word of it is understood."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from fertility.sources.own import headers
from fertility.sources.tables import labels
from fertility.sources.tables.groups import TOTAL, UNKNOWN, Group, group


class Meaning(NamedTuple):
    """None is what the phrase does not speak of."""

    measure: str | None = None
    #: The figures times ten to this power are in our unit.
    power: int | None = None
    #: What a rate is related to: women or population.
    per: str | None = None
    is_rate: bool | None = None
    year: int | None = None
    month: int | None = None
    quarter: int | None = None
    timing: str | None = None
    #: The timing that a date suggests, if the figure is a population.
    day_timing: str | None = None
    age: Group | None = None
    age_definition: str | None = None
    duration: Group | None = None
    parity: Group | None = None
    sex: str | None = None
    order: Group | None = None
    marital: str | None = None
    flag: str | None = None


NOTHING = Meaning()
#: The columns of own tables that are births or people of one kind.
PARTS = {
    "female_births": Meaning("births", sex="female"),
    "male_births": Meaning("births", sex="male"),
    "marital_births": Meaning("births", marital="married"),
    "nonmarital_births": Meaning("births", marital="unmarried"),
    "women": Meaning("population", sex="female"),
    "men": Meaning("population", sex="male"),
    "married_women": Meaning("population", sex="female", marital="married"),
    **{f"births_{order}": Meaning("births", order=Group("single", order, 1)) for order in range(1, 5)},
    "births_5": Meaning("births", order=Group("above", 5)),
}
ORDINALS = ("first|1st", "second|2nd", "third|3rd", "fourth|4th", "fifth|5th", "sixth|6th", "seventh|7th", "eighth|8th")
_THOUSAND = r"(per|je|por|pour|/) ?(1[,. ]?000|thousand|mille|mil)"
_PARTNERSHIP = "( or civil partnership)?"
#: In the order that they are looked for. What one takes is hidden from the later ones.
_WORDS: tuple[tuple[str, Meaning], ...] = (
    (rf"{_THOUSAND} (population|people|inhabitants|habitantes|einwohner)|人口千対", Meaning(None, -3, "population")),
    (rf"{_THOUSAND} (women|females|frauen|mujeres|femmes)( in (the )?age group)?", Meaning(None, -3, "women")),
    (f"{_THOUSAND}|‰", Meaning(power=-3, is_rate=True)),
    (r"(births |children )?per (woman|female)", Meaning(power=0, per="women")),
    (r"(in )?thousands?|'000s?|(in|x) ?1[,. ]?000", Meaning(power=3)),
    (r"(in )?millions?", Meaning(power=6)),
    (r"(on |at )?(1(st)?\.? (january|januari|januar|jan\.?)|january 1(st)?)|1 de enero", Meaning(timing="start")),
    (r"(on |at )?(31(st)?\.? de[cz](ember|\.)?|december 31(st)?)|end of (the )?year|31\.12\.?", Meaning(timing="end")),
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
    (r"unknown month", Meaning(month=labels.UNKNOWN_MONTH)),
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
        r"folketal|mannfjöldi",
        Meaning("population"),
    ),
    (r"rates?", Meaning(is_rate=True)),
    (r"age of (the )?wom[ae]n", NOTHING),
    *((pattern, Meaning(sex=name)) for name, pattern in labels.SEXES.items()),
    *((pattern, Meaning(month=number)) for number, pattern in enumerate(labels.MONTHS, 1)),
    (
        r"(obs )?value|valor|wert|(years )?of age|numbers?|antal|anzahl|count|units?|persons?|total|all|of|the|"
        r"mother'?s?|age groups?|age|month|\(years\)|総数|人",
        NOTHING,
    ),
)
_PATTERNS = [(re.compile(rf"(?<![^\W\d])(?:{words})(?![^\W\d])"), meaning) for words, meaning in _WORDS]
#: Our own names, which a mapping uses.
_NAMED = re.compile(r"(births|asfr|tfr|mean_age)_([1-9])(\+?)|(mean_age|srb|nrr)")
_PUNCTUATION = re.compile(r"[,:;()\[\]【】/]|(?<= )- *$|^ *-(?= )")
_FOOTNOTE_DIGITS = re.compile(r"(?:(?<=\))|(?<=ages)|(?<=over)|(?<=under \d\d) )\s*\d(,\d)*(?=\s|$)")
_TABLE_NUMBER = re.compile(r"^((table|tabell|tabelle|tabla|tableau) \S+|[a-z]*\d\w*[.:]?(?= ))( ?[:.-]+)? *")
_BY = re.compile(r"\b(?:by|according to|efter|etter|nach|por|par|selon|eftir)\b")
_YEARS = re.compile(r"(?<![\d,.])(?:1[6-9]|2[01])\d\d(?![\d])")
_UNIT_LINE = re.compile(r"\W*(rates? )?per \d+([,. ]\d{3})*")
#: What makes a table hold something else than its first words say.
_QUALIFIED = re.compile(
    r"%|\b(percent\w*|per ?cent|shares?|proportions?|distribution|project\w+|forecast|mean|median|average|change|"
    r"index|cumulative|cohorts?|only|deaths?|still\w+|andel|procent|prognos\w*|anteil|porcentaje|per 10+,?0*)\b"
)


def combined(*meanings: Meaning | None) -> Meaning | None:
    """All that they say. None if one is not understood, or if they contradict one another."""
    said: dict = {}
    for meaning in meanings:
        if meaning is None:
            return None
        for name, value in zip(Meaning._fields, meaning, strict=True):
            if value is None or value == (earlier := said.setdefault(name, value)):
                continue
            if name == "flag":
                said[name] += value
            elif name == "measure" and "births" in (earlier, value) and "population" not in (earlier, value):
                # "Crude birth rate: live births per 1,000 population" is a rate of births.
                said[name] = value if earlier == "births" else earlier
            else:
                return None
    return Meaning(**said)


@lru_cache(maxsize=4096)
def meaning(text: str) -> Meaning | None:
    """The name of a column of own tables, or else a phrase."""
    if text in ("asfr", "cbr"):
        return Meaning(text, 0)
    own = headers.heading(text)
    if own.column in headers.MEASURES:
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
    return _scanned(words) or _scanned(_FOOTNOTE_DIGITS.sub("", words))


def _scanned(words: str) -> Meaning | None:
    found: list[Meaning | None] = []
    for pattern, said in _PATTERNS:
        words, count = pattern.subn(" ", words)
        found += [said] * count
    words = _PUNCTUATION.sub(" ", words).strip()
    if time := re.search(r"(year )?(?<![\d.])[12]\d{3}([-.m]\d\d(?!\d)|[- ]?q\d| ?(year|年|년|\bp\b))?(?!\d)", words):
        period = labels.period(time[0])
        found.append(period and of_period(period))
        words = words.replace(time[0], " ", 1)
    whole = combined(*found)
    words = " ".join(word for word in words.split() if word != "-" or re.search(r"\d +- +\d", words))
    if whole is None or not words:
        return whole
    if (whole.month and not whole.year) or (whole.year and re.fullmatch(r"0\d|- ?\d\d", words)):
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


def title_meaning(title: str, other_lines: Sequence[str] = ()) -> Meaning | None:
    """The measure and unit of a title such as "Live births, number by region, age of mother and year"."""
    words = _TABLE_NUMBER.sub("", labels.plain(title))
    subject, *rest = _BY.split(words, 1)
    said = _scanned(re.sub(rf"{_YEARS.pattern}( ?(to|-) ?\d+)?", "", subject))
    if said is None or said.measure is None or said.age:
        return None
    # "Division into municipalities as of 1 January 2017" is no date of the figures.
    tail = re.sub(r"as of \d+ \w+ \d{4}", "", "".join(rest))
    further = list(_units_and_measures(tail))
    if any(one.measure not in (None, said.measure) or one.is_rate for one in further) and not said.is_rate:
        return None if said.measure in ("births", "population") else said
    units = [found[0] for line in map(labels.plain, other_lines) if (found := _UNIT_LINE.match(line))]
    if _QUALIFIED.search(re.sub(rf"{_THOUSAND}\b", "", " ".join([tail, *units]))):
        return None
    parts = [part.strip() for part in re.split(r"[,.;:()] |[()]| - ", tail)]
    # "(total, females)" lists what the table has, and so restricts nothing.
    whom = _only_kind([*([] if any(map(labels.is_total, parts)) else parts), *map(labels.plain, other_lines)])
    # Beside births, "women" may be the mothers as well as the girls.
    if whom.sex and said.measure == "births" and not (said.sex or said.is_rate or said.per):
        return None
    return combined(said, whom, *(one._replace(measure=None) for one in further))


def _only_kind(parts: Sequence[str]) -> Meaning:
    """The one sex, marital status or order that a part names and no more, as "Population by age, females" does."""
    meanings = (said for part in parts if (said := _scanned(part)) and not said.age)
    kinds = {Meaning(sex=said.sex, marital=said.marital, order=said.order) for said in meanings} - {NOTHING}
    return kinds.pop() if len(kinds) == 1 else NOTHING


def under_title(said: Meaning, title: Meaning | None) -> Meaning | None:
    """Labels beat the title. The line "Males" above a table may head only the first of its sections."""
    named = {trait: None for trait in ("sex", "marital", "order") if getattr(said, trait)}
    return combined(said, title and title._replace(**named))


def _units_and_measures(words: str) -> Iterator[Meaning]:
    for pattern, said in _PATTERNS:
        words, count = pattern.subn(" ", words)
        if count and (said.measure or said.power is not None or said.timing or said.is_rate) and not said.order:
            yield said


def title_variables(title: str) -> list[str]:
    """What follows its "by"."""
    _, *rest = _BY.split(labels.plain(title), 1)
    return [part.strip() for part in re.split(r",| (?:and|och|og|und|y|et|ja) ", rest[0])] if rest else []


def title_years(title: str) -> set[int]:
    return set(map(int, _YEARS.findall(_TABLE_NUMBER.sub("", labels.plain(title)))))


def is_heading(title: str) -> bool:
    """Whether a line above a table is its title, rather than a date of release or a note."""
    words = labels.plain(title)
    if re.match(r"(sources?|notes?|last|updated?|released?|extracted|published|copyright)\b", words):
        return False
    return bool(re.match(r"tab\w+ \S*\d", words)) or any(one.measure for one in _units_and_measures(words))
