"""What the names of the columns of own tables mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from fertility.schemas.columns import ORDERS
from fertility.sources.suggest.labels import BRACKET_FOOTNOTE
from fertility.sources.tables.measures import BIRTHS, BY_ORDER, DETERMINANTS, FRACTIONS, MEASURES, PEOPLE, YEARLY

_ORDINALS = ("first|1st", "second|2nd", "third|3rd", "fourth|4th", "fifth|5th")
#: Patterns for a whole name, in lower case and with neither spaces nor punctuation.
_SYNONYMS = {
    "year": "(calendar|reference)?year|yr|yearofregistration|timeperiod",
    "age": "(mothers?|maternal|womans|womens)?ages?(groups?|grp|range|class|band)?(of(the)?(mothers?|wom[ae]n))?",
    "duration": "(marriage|marital)?duration(ofmarriage)?|years(married|ofmarriage|sincemarriage)",
    "parity": "parity|childreneverborn|ceb",
    "name": "(country|region|area|place)?name",
    "part_of": "partof|parent",
    "births": "(total|all)?(live)?births?(total|count)?",
    **{
        f"births_{order}": f"births?(of)?(order)?{order}{more}|({words}){more}(order)?births"
        for order, words, more in zip(ORDERS, _ORDINALS, ("", "", "", "", "(plus|p|andhigher|ormore)?"), strict=True)
    },
    "female_births": "female(live)?births|births(of)?(females?|girls)|girlsborn",
    "male_births": "male(live)?births|births(of)?(males?|boys)|boysborn",
    "marital_births": "(marital|legitimate)births|births(tomarriedwomen|(within|in|inside)marriage)",
    "nonmarital_births": "(nonmarital|extramarital)births|births(tounmarriedwomen|outsidemarriage|outofwedlock)",
    "women": "(total|all)?women|females?|(midyear)?femalepop(ulation)?|pop(ulation)?female|(female)?exposure",
    "men": "(total|all)?men|males?|(midyear)?malepop(ulation)?|pop(ulation)?male",
    "population": "(total)?(midyear)?pop(ulation)?(total)?|people|persons|bothsexes",
    "married_women": "(currently)?married(women|females)|womenmarried",
    "asfr": "asfr|agespecific(fertility|birth)rates?",
    "Lx": "[n5]?lx",
    "radix": "radix|l0",
    "mean_parity": "(mean|average)(parity|(numberof)?childreneverborn|ceb)",
    "children": "total(childreneverborn|ceb)",
    **{name: name.replace("_", "") for name in (*YEARLY, *DETERMINANTS)},
    "female_life_expectancy": "femalelifeexpectancy|femalee0",
}
#: The end of a name, the columns that it can end, and the power of ten that it stands for.
_UNITS = (
    ("(in)?(thousands?|1?000s?)", (*BIRTHS, *PEOPLE), 3),
    ("(in)?millions?", (*BIRTHS, *PEOPLE), 6),
    ("(in)?per(1000|thousand|mille)(women)?", ("asfr",), -3),
    ("(in)?percent", FRACTIONS, -2),
    ("n|number|count|persons|personyears", (*BIRTHS, *PEOPLE), 0),
    ("perwoman", ("asfr",), 0),
    ("(in)?(completed)?years", ("age", "duration"), 0),
)
#: Signs that carry a meaning, as the words that survive the loss of punctuation.
_SIGNS = (("%", "percent"), ("‰|0/00", "permille"), (r"/(?=\s*\d)", "per"), (r"(?<!\d)['’‘]000", "thousand"))


@dataclass(frozen=True)
class Heading:
    #: As the file has it.
    text: str
    #: The column that it stands for. None for one that is ignored.
    column: str | None
    #: The cells times ten to this power are in our unit.
    power: int = 0


def is_header(row: Sequence[str]) -> bool:
    found = {heading.column for heading in headings(row)}
    return "year" in found and not found.isdisjoint(MEASURES)


def headings(row: Sequence[str]) -> list[Heading]:
    found = [heading(text) for text in row]
    # Case is all that tells a life table's survivors from its person-years.
    if any(one.column == "Lx" and "L" in one.text for one in found):
        found = [Heading(one.text, None) if one.column == "Lx" and "L" not in one.text else one for one in found]
    return found


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:200]).lower()


@lru_cache(maxsize=4096)
def squeezed(text: str) -> str:
    plain = _folded(text)
    for sign, word in _SIGNS:
        plain = re.sub(sign, word, plain)
    return re.sub(r"^(numberof|noof|num(?=births|women))", "", re.sub(r"[\W_]+", "", plain))


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    plain = BRACKET_FOOTNOTE.sub(r"\1", _folded(text))
    column, power = _meaning(plain)
    # "Births 5+" is the open order, but neither "births 3+" nor "births ≥3" is the third.
    bounds = set(re.findall("[<>]=?|[+≤≥]", plain)) - ({"+", "≥", ">="} if column == BY_ORDER[-1] else set())
    # "births_1_000" could be all births or first births.
    if (bounds and column in BY_ORDER) or re.search(r"births?[ _]*1[ _]000", plain):
        return Heading(text, None)
    return Heading(text, column, power)


def _meaning(text: str) -> tuple[str | None, int]:
    """The column and the power of ten. A bracket parts them first, or "births_1 (000s)" would be births in 1000s."""
    name = squeezed(text)
    if column := _column(name):
        return column, 0
    splits = [parts.groups() for unit, _, _ in _UNITS if (parts := re.fullmatch(f"(.+?)({unit})", name))]
    if bracketed := re.fullmatch(r"(.+)[(\[](.+)[)\]]\W*", text, re.DOTALL):
        splits.insert(0, (squeezed(bracketed[1]), squeezed(bracketed[2])))
    for start, end, *_ in splits:
        for unit, columns, power in _UNITS:
            if re.fullmatch(unit, end) and (column := _column(start)) in columns:
                return column, power
    return None, 0


def _column(name: str) -> str | None:
    return next((column for column, pattern in _SYNONYMS.items() if re.fullmatch(pattern, name)), None)
