"""Which column is the place, the year, the age and so on: by the mapping, else by its name, else by its labels."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from fertility.sources.mapping import ROLES, Mapping
from fertility.sources.own import headers
from fertility.sources.tables import labels, phrases
from fertility.sources.tables.groups import group
from fertility.sources.tables.long import HEADING, LongTable

#: The dimension of the lines that head a run of rows.
SECTION = "section"
UNNAMED = re.compile(r"column \d+|section")
#: Of the columns that can name the population, the first that a table has does.
_PLACES = (
    "country",
    "(country|region|area)?code|iso(3|3code|code)?",
    "countryorarea",
    "region",
    "area",
    "location|place|territory|province|state|district|entity|geo",
    "(country|region|area|place)?name",
    "(by)?(province|administrativedistrict)|county|municipality|regions?|regional?councils?|(area|place|state|county)of"
    "(usual)?residence(name)?|refarea|kommune?|län|fylke|alue|område|land|bundesland|kreis|gemeinde|kanton|pays|"
    "région|país|provincias?|municipios?|comunidades\\w*autónomas|regios|sveitarfélag|시도별",
)
_NAMES = {
    "year": "time|period[eo]?|perioden|date|refdate|jahr|år|tid|vuosi|ár|ann[eé]e|año|an+o|jaar|시점|時間軸\\w*",
    "age": "(by)?age\\w*ofmother(atbirth(ofchild)?)?(years)?|alter(dermutter)?|"
    "(moderns|mors|moders)?[åa]lder|edad(delamadre)?|âge(delamère)?|"
    "(äidin)?ikä|aldur(móður)?|leeftijd",
    "month": "month(ofbirth)?|monat|månad|måned|mes|mois",
    "sex": "(by)?(sex|gender)(of(the)?(child|infant|baby))?|(childs?|infants?)(sex|gender)|(barnets)?kön|kjønn|køn|"
    "geschlecht|sexo|sexe|sukupuoli|kyn",
    "birth_order": "(by)?(live)?birthorder|order(ofbirth)?|ordningsnummer",
    "marital_status": "(mothers)?maritalstatus(ofmother)?|civilstånd",
    "measure": "measure|indicator|variable|item|characteristics|contents|observations|"
    "information|tiedot|scalarfactor|tabellinnehåll|units?|uom",
    "flag": "(obs|data)?(flags?|status)",
    "ignore": "freq(uency)?",
}
_FLAGS = re.compile(r"[a-zA-Z]{1,3}|\W*|(?i:provis\w+|prelim\w+|final|definitiv\w*|estimated?|revised)")
_TIME = re.compile(r"(?!.*(birth|geburt|cohort|marri|source)).*(year|jahr|time|zeit|dat[eu]|period|quarter).*")
#: Labels that tell kinds of settlement apart, and are no places even in a column called Area.
_SETTLEMENTS = re.compile(r"(urban|rural|semi-urban)( areas?)?")


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """A name or a label, without what a mapping need not repeat exactly."""
    return " ".join(unicodedata.normalize("NFC", text).split()).casefold()


def looked_up(table: dict, text: str) -> str | None:
    """What a mapping's table gives for a name or a label."""
    if isinstance(found := table.get(text), str | int):
        return str(found)
    return next(
        (str(ours) for theirs, ours in table.items() if key(theirs) == key(text) and type(ours) is not dict), None
    )


@lru_cache(maxsize=4096)
def _by_name(name: str) -> tuple[str, int] | None:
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
    if (given := looked_up(mapping.columns, name)) is not None:
        return given in ROLES
    return _by_name(name) is not None or key(name) in map(key, (*mapping.by, *mapping.keep))


def assigned(names: Iterable[str], mapping: Mapping, labels_of: Callable[[str], Sequence[str]]) -> dict[str, str]:
    """The role of each column that has one by the mapping or its name. Only `measure` and `ignore` can recur."""
    roles: dict[str, str] = {}
    claims: dict[str, list[tuple[int, bool, str]]] = {}
    subgroups = set(map(key, mapping.by))
    for name in names:
        given = looked_up(mapping.columns, name)
        if key(name) in subgroups:
            roles[name] = "by"
        elif given in ROLES:
            roles[name] = given
        elif claim := _by_name(name):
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
        return all(map(_FLAGS.fullmatch, labels_of(name)))
    if role == "country" and key(name) == "area":
        texts = [text for text in labels_of(name) if text]
        return not all(labels.is_total(text) or _SETTLEMENTS.fullmatch(labels.plain(text)) for text in texts)
    return True


def roles(table: LongTable, mapping: Mapping) -> dict[str, str]:
    found = assigned([name for name in table.dimensions if name != HEADING], mapping, table.labels)
    if HEADING in table.dimensions:
        found[HEADING] = "measure"
    if table.is_own:
        return _without_doubtful_measures(table, found, mapping)
    kept = set(map(key, mapping.keep))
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


def _without_doubtful_measures(table: LongTable, found: dict[str, str], mapping: Mapping) -> dict[str, str]:
    """Beside a column births, a column unit or item is a remark unless all that it says is understood."""

    def is_doubtful(name: str) -> bool:
        is_given = name == HEADING or looked_up(mapping.columns, name) or mapping.labels
        return not is_given and not all(map(phrases.meaning, table.labels(name)))

    return {name: role for name, role in found.items() if role != "measure" or not is_doubtful(name)}


def _names_places(name: str) -> bool:
    return (_by_name(name) or ("",))[0] == "country"


def _is_bare_code(text: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{0,3}[-+\d]*", text))


def _codes_the_next(table: LongTable, name: str, found: dict[str, str]) -> bool:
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
