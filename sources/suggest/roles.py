"""Which column is the place, the year, the age and so on: by the mapping, else by its name, else by its labels."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from fertility.sources.mapping import ROLES, Mapping
from fertility.sources.suggest import headers, labels, marks, phrases
from fertility.sources.suggest.ages import group
from fertility.sources.suggest.given import column_role, key
from fertility.sources.suggest.table import Table
from fertility.sources.tables.complete_mapping import SECTION

#: In `by`, all the dimensions that have no other role.
ALL_OTHERS = "*"
UNNAMED = re.compile(r"column \d+|section")
#: Of the columns that can name the population, the first that a table has does.
_PLACES = (
    "country",
    "(country|region|area)?code|iso(3|3code|code)?",
    "countryorarea",
    "region",
    "area",
    "location|place|territory|province|state|district|entity|geo",
    "(country|region|area|countryarea|place|location)?name",
    "(by)?(province|administrativedistrict)|county|municipality|regions?|regional?councils?|(area|place|state|county)of"
    "(usual)?residence(name)?|refarea|kommune?|län|fylke|alue|område|land|bundesland|kreis|gemeinde|[ck]anton|pays|"
    "région|país|provincias?|municipios?|comunidades\\w*autónomas|regios|sveitarfélag|시도별",
)
_NAMES = {
    "year": "time|period[eo]?|perioden|date|refdate|jahr|år|tid|vuosi|ár|ann[eé]e|año|an+i?o|jaar|시점|時間軸\\w*",
    "age": "agemother|idade|(by)?age\\w*ofmother(atbirth(ofchild)?)?(years)?|alter(dermutter)?|"
    "(moderns|mors|moders)?[åa]lder|edad(delamadre)?|âge(delamère)?|"
    "(äidin)?ikä|aldur(móður)?|leeftijd",
    "month": "month(ofbirth)?|monat|månad|måned|mes|mois",
    "sex": "(by)?(sex|gender)((of)?(the)?(child|infant|baby))?|(childs?|infants?)(sex|gender)|(barnets)?kön|kjønn|køn|"
    "geschlecht|sexo|sexe|sukupuoli|kyn",
    "birth_order": "(by)?(live)?birthorder|order(ofbirth)?|ordningsnummer",
    "marital_status": "(mothers)?maritalstatus(ofmother)?|civilstånd",
    "measure": "measure|indicator|variable|item|characteristics|contents|observations|"
    "information|tiedot|scalarfactor|tabellinnehåll|units?|uom|unit(of)?measure",
    "multiplier": "unitmult(iplier)?",
    "flag": "(obs|data)?(flags?|status)",
    "ignore": "freq(uency)?",
}
_STATED = {"time": "year", "geo": "country", "metric": "measure", "flag": "flag", "attribute": "ignore"}
_UNIT = re.compile(r"(?i)00|%|‰|\bper\b|cent|thous|mill|hundred")
_TIME = re.compile(r"(?!.*(birth|geburt|cohort|marri|source)).*(year|jahr|time|zeit|dat[eu]|period|quarter).*")
#: Labels that tell kinds of settlement apart, and are no places even in a column called Area.
_SETTLEMENTS = re.compile(r"(urban|rural|semi-urban)( areas?)?")


@lru_cache(maxsize=4096)
def by_name(name: str) -> tuple[str, int] | None:
    """The role, and its rank among the columns that claim it."""
    squeezed = headers.squeezed(labels.plain(name))
    if (place := next((i for i, pattern in enumerate(_PLACES) if re.fullmatch(pattern, squeezed)), None)) is not None:
        return "country", place
    if (own := headers.heading(name).column) in ROLES:
        return own, 0
    return next(((role, 1) for role, pattern in _NAMES.items() if re.fullmatch(pattern, squeezed)), None)


def is_regional(name: str) -> bool:
    """Whether the name of a column of places speaks of parts of a country."""
    return not re.search("(?i)country|iso|^code$|entity|pa[iíy]s|location", name)


def names_a_key(name: str, mapping: Mapping) -> bool:
    """Whether it is a column of labels."""
    if (given := column_role(mapping, name)) is not None:
        return given in ROLES
    return by_name(name) is not None or key(name) in map(key, (*mapping.by, *mapping.keep))


def assigned(names: Iterable[str], mapping: Mapping, labels_of: Callable[[str], Sequence[str]]) -> dict[str, str]:
    """The role of each column that has one by the mapping or its name. Only `measure` and `ignore` can recur."""
    roles: dict[str, str] = {}
    claims: dict[str, list[tuple[int, bool, str]]] = {}
    subgroups = set(map(key, mapping.by))
    for name in names:
        given = column_role(mapping, name)
        if key(name) in subgroups:
            roles[name] = "by"
        elif given in ROLES:
            roles[name] = given
        elif claim := by_name(name):
            # Of a code and a label, as in AGE and Age, the label says more.
            claims.setdefault(claim[0], []).append((claim[1], name.isupper(), name))
    for role, rivals in claims.items():
        fitting = [name for *_, name in sorted(rivals, key=lambda one: one[:2]) if _fits(role, name, labels_of)]
        if role == "year" and len(fitting) > 1:
            fitting = [name for name in fitting if any(map(labels.period, labels_of(name)))] or fitting
        if role == "ignore":
            roles |= dict.fromkeys(fitting, role)
        elif role == "measure":
            roles |= {name: role for name in fitting if not any(_is_code(name, other) for other in fitting)}
        elif fitting and role not in roles.values():
            roles[fitting[0]] = role
    for name in (name for *_, name in claims.get("country", ()) if name not in roles and "name" not in roles.values()):
        if headers.heading(name).column == "name":
            roles[name] = "name"
    known = list(roles)
    twins = (name for rivals in claims.values() for *_, name in rivals if name not in roles)
    return roles | {name: "ignore" for name in twins if any(key(name) == key(other) for other in known)}


def _is_code(name: str, other: str) -> bool:
    return name != other and name == other.upper()


def _fits(role: str, name: str, labels_of: Callable[[str], Sequence[str]]) -> bool:
    if role == "flag":
        return marks.are_flags(labels_of(name))
    if role == "country" and key(name) == "area":
        texts = [text for text in labels_of(name) if text]
        return not all(labels.is_total(text) or _SETTLEMENTS.fullmatch(labels.plain(text)) for text in texts)
    return True


def roles(table: Table, mapping: Mapping) -> dict[str, str]:
    found = assigned(table.dimensions, mapping, table.labels)
    for name, stated in table.grid.about.roles.items():
        role = _STATED.get(stated)
        is_free = name in table.dimensions and not column_role(mapping, name) and found.get(name) in (None, "ignore")
        if role and is_free and (role in ("measure", "ignore") or role not in found.values()):
            found[name] = role
    found = _without_false_names(table, found, mapping)
    kept = set(map(key, mapping.keep))
    if table.has_our_names:
        found = _without_doubtful_measures(table, found, mapping)
    else:
        found = _with_evident(table, found, kept)
    if ALL_OTHERS in mapping.by:
        found |= {name: "by" for name in table.dimensions if name not in found and key(name) not in kept}
    return found


def _with_evident(table: Table, found: dict[str, str], kept: set[str]) -> dict[str, str]:
    """With the roles that the labels of a column leave no doubt of."""
    # A label stands to the right of its code, and says more.
    for name in reversed(table.dimensions):
        role = None if name in found else guessed(table.labels(name))
        # A named column of ages or years may be the father's age or the year of marriage.
        is_safe = role == "sex" or UNNAMED.fullmatch(name) or (role == "year" and _TIME.fullmatch(key(name)))
        if role and is_safe and (role == "measure" or role not in found.values()):
            found[name] = role
    unnamed = [name for name in table.dimensions if name not in found and name != SECTION and UNNAMED.fullmatch(name)]
    worded = [name for name in unnamed if key(name) not in kept and not all(map(_is_bare_code, table.labels(name)))]
    variables = (word for title in table.titles for word in phrases.title_variables(title))
    if len(worded) == 1 and "country" not in found.values() and any(map(_names_places, variables)):
        found[worded[0]] = "country"
    return found | {name: "ignore" for name in unnamed if name not in found and _codes_the_next(table, name, found)}


def _without_false_names(table: Table, found: dict[str, str], mapping: Mapping) -> dict[str, str]:
    """A column of names that is the same for all places names something else, such as their country."""
    at = {role: name for name, role in found.items()}
    if "name" in at and "country" in at and not column_role(mapping, at["name"]):
        names, places = table.labels(at["name"]), table.labels(at["country"])
        if len(names) == 1 < len(places):
            return found | {at["name"]: "ignore"}
    return found


def _without_doubtful_measures(table: Table, found: dict[str, str], mapping: Mapping) -> dict[str, str]:
    """Beside a column births, a column such as item is a remark, unless it is understood or may state a unit."""

    def is_doubtful(name: str) -> bool:
        texts = table.labels(name)
        is_given = column_role(mapping, name) or mapping.labels or any(map(_UNIT.search, texts))
        return not is_given and not all(map(phrases.meaning, texts))

    return {name: role for name, role in found.items() if role != "measure" or not is_doubtful(name)}


def _names_places(name: str) -> bool:
    return (by_name(name) or ("",))[0] == "country"


def _is_bare_code(text: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{0,3}[-+\d]*", text))


def _codes_the_next(table: Table, name: str, found: dict[str, str]) -> bool:
    names = list(table.dimensions)
    following = names[(names.index(name) + 1) % len(names)]
    pairs = set(zip(table.dimensions[name], table.dimensions[following], strict=True))
    return following in found and len(pairs) == len(table.labels(following))


def guessed(texts: Sequence[str]) -> str | None:
    """The role that a column's labels suggest."""
    telling = [text for text in texts if text and not labels.is_total(text) and not labels.is_unknown(text)]
    if not telling:
        return None
    if all(len(text) > 1 and labels.sex(text) for text in telling):
        return "sex"
    if all(map(labels.period, telling)):
        return "year"
    if all(text.isalpha() and labels.month(text) for text in telling):
        return "month"
    if all(map(is_age, telling)) and not (all(map(str.isdigit, telling)) and {"20", "25", "30"} - set(telling)):
        return "age"
    if all((said := phrases.meaning(text)) and said.measure for text in telling):
        return "measure"
    return None


def is_age(text: str) -> bool:
    try:
        return bool(group(text, "age"))
    except ValueError:
        return False
