"""What the names in a header row mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from fertility.schemas.columns import ORDERS

AXES = ("age", "duration", "parity")
BY_ORDER = tuple(f"births_{order}" for order in ORDERS)
BIRTHS = ("births", *BY_ORDER, "female_births", "male_births", "marital_births", "nonmarital_births")
PEOPLE = ("women", "men", "population", "married_women")
FRACTIONS = ("contraceptive_prevalence", "contraceptive_effectiveness")
PROXIMATE = (*FRACTIONS, "total_abortion_rate", "breastfeeding_months", "postpartum_months")
MEASURES = (*BIRTHS, *PEOPLE, *PROXIMATE, "asfr", "Lx", "radix", "mean_parity")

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
        f"births_{order}": f"births?(of)?(order)?{order}{more}|({words})(andhigher)?(order)?births"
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
    "mean_parity": "(mean|average)parity",
    **{name: name.replace("_", "") for name in PROXIMATE},
}
#: Of the columns that can name the population, the first that a table has does.
_PLACES = (
    "country",
    "(country|region|area)?code|iso(3|3code|code)?",
    "region",
    "area",
    "location|place|territory|province|state|district|entity|geo",
    _SYNONYMS["name"],
)
#: The end of a name, the columns that it can end, and the power of ten that it stands for.
_UNITS = (
    ("(in)?(thousands?|1?000s?)", (*BIRTHS, *PEOPLE), 3),
    ("(in)?millions?", (*BIRTHS, *PEOPLE), 6),
    ("per(1000|thousand)(women)?", ("asfr",), -3),
    ("(in)?percent", FRACTIONS, -2),
    ("n|number|count|persons|personyears", (*BIRTHS, *PEOPLE), 0),
    ("perwoman", ("asfr",), 0),
    ("(in)?(completed)?years", ("age", "duration"), 0),
)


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
    found = [_heading(text) for text in row]
    places = (i for pattern in _PLACES for i, text in enumerate(row) if re.fullmatch(pattern, _squeezed(text)))
    if (place := next(places, None)) is not None:
        found = [Heading(one.text, "country") if one.text == row[place] else one for one in found]
    # Case is all that tells a life table's survivors from its person-years.
    if any(one.column == "Lx" and "L" in one.text for one in found):
        found = [Heading(one.text, None) if one.column == "Lx" and "L" not in one.text else one for one in found]
    return found


def _squeezed(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text[:200]).lower().replace("%", "percent")
    return re.sub(r"^(numberof|noof|num(?=births|women))", "", re.sub(r"[\W_]+", "", plain))


def _heading(text: str) -> Heading:
    name = _squeezed(text)
    # "Births 5+" is the open order, but "births 3+" is not the third.
    if re.search(r"[1-4]\s*\+", text):
        return Heading(text, None)
    if column := _column(name):
        return Heading(text, column)
    for unit, columns, power in _UNITS:
        if (parts := re.fullmatch(f"(.+?)({unit})", name)) and (column := _column(parts[1])) in columns:
            return Heading(text, column, power)
    return Heading(text, None)


def _column(name: str) -> str | None:
    return next((column for column, pattern in _SYNONYMS.items() if re.fullmatch(pattern, name)), None)
