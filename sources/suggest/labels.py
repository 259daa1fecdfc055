"""Totals, sexes, flags, months and periods as offices write them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_TOTAL = (
    r"(grand )?totals?(,? all( (?!other)\w+){0,3})?|all( ages| women| mothers| durations| parities| orders| births)?|"
    r"sum|overall|tot|totalt|totale|totaal|insgesamt|zusammen|ensemble|i alt|alle|samtliga|yhteensä|alls|"
    r"todas las edades|総数|합계|계|总计"
)
#: Words that make a subtotal of a total, as in "Total foreign" and "Both parents born abroad".
_SOME = r"others?|not|non|excl\w*|parents|padres|foreign\w*|(im)?migrants?|natives?|born|(un)?married|urban|rural"
#: Where a total need not be told from an age, and can be worded more freely.
_EVERYONE = rf"(total|all|both|ambas|ambos|todas|todos)(?!.*\b({_SOME})\b),?( [^\W\d]+){{1,3}}"
_WHOLE_COUNTRY = r"(0+ )?((the )?whole country|total nacional|national|nationwide|riket|hele landet|koko maa|전국|全国)"
_UNKNOWN = (
    r"(age )?(unknown|unk|not (stated|known|reported|specified)|unspecified|unstated|n\.?s|missing)( age)?|\?|"
    r"unknown or not stated|data not available|uppgift saknas|unbekannt|ohne angabe|"
    r"no consta|sin especificar|desconocido|indeterminado|"
    r"ignorad[oa]|inconnu|不詳|미상"
)
#: SDMX's codes for all of a dimension or for one that does not apply, and for what is unknown or not allocated.
_SDMX_TOTALS, _SDMX_UNKNOWN = ("_T", "_Z"), ("_U", "_X", "_N")
SEXES = {
    "female": "females?|wom[ae]n|girls?|kvinnor|kvinner|kvinder|flickor|naiset|tytöt|konur|frauen|weiblich|mädchen|"
    "mujeres|mulheres|fem[ei]nino|femmes|filles|féminin|femmine|vrouwen|女性?|여자",
    "male": "males?|m[ae]n|boys?|män|menn|mænd|pojkar|miehet|pojat|karlar|männer|männlich|jungen|hombres|varones|"
    "homens|masculino|hommes|garçons|masculin|maschi|mannen|男性?|남자",
}
MONTHS = (
    "jan(uary|uari|uar|vier)?|enero",
    "feb(ruary|ruari|ruar|rero)?|février",
    "mar(ch|s|zo)?|märz",
    "apr(il)?|abril|avril",
    "ma(y|yo|i|j)",
    "jun(e|i|io)?|juin",
    "jul(y|i|io)?|juillet",
    "aug(ust|usti)?|agosto|août",
    "sep(t|tember|tiembre|tembre)?",
    "o[ck]t(ober|ubre|obre)?",
    "nov(ember|iembre|embre)?",
    "de[cz](ember)?|diciembre|décembre",
)
MONTH_STARTS = "jan|feb|fév|m[aä]r|a[pvb]r|ma[iyg]|ju[nli]|aug|ago|aoû|se[pt]|o[ckut]t|nov|d[eéi][czs]|ene"
_FOOTNOTE_MARKS = r"^[†‡*]+|[¹²³⁴⁵⁶⁷⁸⁹†‡*]+$|(?i:\[notes? [^\]]*\])|(\\[\d,]+)+$|(?<=\w)[¹²³⁴⁵⁶⁷⁸⁹]⁾$"
#: "2023 1)" has a footnote, and "births (order 1)" has none.
BRACKET_FOOTNOTE = re.compile(r"^([^(]*[^(\s])(\s+\d\))+$")
#: Eurostat's letters, alone or before their words. "def" and "fin" are words for a final figure.
_LETTER = "[bcdefinprsuz]"
_FLAG_LETTERS = re.compile(
    rf"[(\[]?(?!(?:def|fin|rev|pre)\b)({_LETTER}{{1,5}}|{_LETTER}(?:[, ]+{_LETTER})+)[)\]*]?(?=$|[:|@])"
)
_FLAG_WORDS = {"b": r"\bbreak", "e": r"\best(imat|\b)", "f": r"\b(forecast|project)", "p": r"\b(prov(?!ide)|prel)"}
_YEAR = r"(?P<year>[12]\d{3})"
_PERIODS = (
    rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)([ t][\d:.]+z?)?",
    rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
    rf"(?P<day>0?1(?=/0?1/)|[23]\d)/(?P<month>\d\d?)/{_YEAR}",
    rf"{_YEAR}(-?m|[-.])(?P<month>\d\d)",
    rf"{_YEAR}[- ]?[qk](?P<quarter>[1-4])",
    rf"{_YEAR}[- ](?P<name>\w+)",
    rf"((?P<day>\d\d?) )?(?P<name>\w+)[- ]{_YEAR}",
)


class Period(NamedTuple):
    year: int
    month: int | None = None
    day: int | None = None
    quarter: int | None = None
    is_provisional: bool = False


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """In lower case, with one kind of dash and of space, and without footnote marks."""
    text = unicodedata.normalize("NFKC", re.sub(_FOOTNOTE_MARKS, "", text[:500])).lower()
    text = re.sub(r"(?<!\d)(\d\d)_(\d\d)(?!\d)", r"\1-\2", BRACKET_FOOTNOTE.sub(r"\1", text))
    # ="10-14" and '10-14 are how people keep a spreadsheet from making a date.
    return " ".join(re.sub("[‐‑‒–—―−~〜]", "-", text).replace("_", " ").strip("=\"'").split()).rstrip(".:")


@lru_cache(maxsize=4096)
def is_total(text: str) -> bool:
    return text in _SDMX_TOTALS or bool(re.fullmatch(_TOTAL, plain(text)))


def is_everyone(text: str) -> bool:
    """Whether it is the total among subgroups, such as "All races"."""
    return is_total(text) or bool(re.fullmatch(_EVERYONE, plain(text)))


def is_whole_country(text: str) -> bool:
    return is_total(text) or bool(re.fullmatch(_WHOLE_COUNTRY, plain(text)))


def is_unknown(text: str) -> bool:
    return text in _SDMX_UNKNOWN or bool(re.fullmatch(_UNKNOWN, plain(text)))


def sex(text: str) -> str | None:
    """female, male, total or unknown."""
    words = plain(text)
    if words in ("t", "persons", "people", "båda könen", "begge kjønn") or is_everyone(text):
        return "total"
    if is_unknown(text):
        return "unknown"
    return next((name for name, pattern in SEXES.items() if re.fullmatch(f"{pattern}|{name[0]}", words)), None)


@lru_cache(maxsize=4096)
def flags(text: str) -> str:
    """The letters of a figure's flags, whether it has "bp" or "break in time series, provisional"."""
    if letters := _FLAG_LETTERS.match(text):
        return re.sub("[, ]", "", letters[1])
    return "".join(letter for letter, words in _FLAG_WORDS.items() if re.search(words, text.lower()))


def month(text: str) -> int | None:
    words = plain(text)
    if found := re.fullmatch(r"m?(0?[1-9]|1[0-2])[月월]?", words):
        return int(found[1])
    return next((number for number, pattern in enumerate(MONTHS, 1) if re.fullmatch(pattern, words)), None)


@lru_cache(maxsize=4096)
def period(text: str) -> Period | None:
    """A year, also as a number format or a mark leaves it (1985.0, 1,985, 2024 (p), *2024), or a time within one."""
    words = plain(text)
    mark = r"(?P<mark>[pre]|[(\[]([pre]|prov\w*\.?)[)\]])"
    if found := re.fullmatch(rf"(year )?([12])[,. ]?([0-9]{{3}})([.,]0+|000000)? ?({mark}|year|年|년)?", words):
        return Period(int(found[2] + found[3]), is_provisional="p" in (found["mark"] or ""))
    parts = next((found.groupdict() for pattern in _PERIODS if (found := re.fullmatch(pattern, words))), None)
    if parts is None:
        return None
    if "quarter" in parts:
        return Period(int(parts["year"]), quarter=int(parts["quarter"]))
    name = parts.get("name")
    number = month(parts["month"]) if name is None else month(name) if name.isalpha() else None
    return Period(int(parts["year"]), number, int(parts.get("day") or 0) or None) if number else None
