"""A first mapping for a table, from its labels. What is a guess says so, and the measure is never one."""

import json
import re
from dataclasses import dataclass, field, replace
from itertools import takewhile

from fertility.schemas.errors import DataError
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File, NotNeeded, Options
from fertility.sources.tables import engine, foreign_ages, labels, locating, meanings, phrases, roles, selection
from fertility.sources.tables.long import HEADING, LongTable
from fertility.sources.tables.places import NoCountryError
from fertility.sources.tables.values import are_figures

#: No guess makes a table by these one of ours.
_NOT_OURS = re.compile("(?i)father|cohort|year of birth of")
_GUESS = "a guess: check it"
_END_LABELS = "Total, unknown, <15 or 50+"
#: Labels that speak of people's traits are more likely subgroups than places.
_MOST_SUBGROUPS = 6


@dataclass
class DraftMapping:
    options: Options
    #: What to say beside a key, and the lines that the user may want to switch on.
    remarks: dict[str, str] = field(default_factory=dict)
    offers: list[str] = field(default_factory=list)
    lacks_measure: bool = False

    def trial(self, measure: str = "births") -> Options:
        """The options with a stand-in for a measure that is left to the user, to find out what else they lack."""
        if not self.lacks_measure:
            return self.options
        return replace(self.options, mapping=replace(self.mapping, measure=measure))

    @property
    def mapping(self) -> Mapping:
        return self.options.mapping or Mapping()

    def add(self, remark: str | None = None, **keys: object) -> None:
        self.options = replace(self.options, mapping=Mapping(**keys).over(self.mapping))  # pyright: ignore[reportArgumentType]
        self.remarks |= dict.fromkeys(keys, remark) if remark else {}

    def toml(self, path: str) -> list[str]:
        keys = {"path": path, "source": self.options.source, "country": self.options.country} | vars(self.mapping)
        said = {name: value for name, value in keys.items() if value not in (None, [], {})}
        lines = (
            f"{name} = {_toml(value)}" + f"  # {self.remarks.get(name)}" * (name in self.remarks)
            for name, value in said.items()
        )
        return ["[[input]]", *lines, *(f"# {offer}" for offer in self.offers)]


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(' '.join(key.split()))} = {_toml(one)}" for key, one in value.items()) + " }"
    return re.sub("[\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))


def drafted(file: File, options: Options) -> DraftMapping | None:
    """The options, with what they lack to read the file's main table. None if it has no table."""
    draft = DraftMapping(options)
    if (table := _main_table(file, draft)) is None:
        return None
    if isinstance(_refusal(table, draft), (type(None), NoCountryError)):
        _name_country(table, draft)
    elif not any(map(_NOT_OURS.search, table.dimensions)):
        # Once the figures are named, a column of numbers before them may turn out to hold the years.
        steps = (_label_age_headings, _name_columns, _offer_headings, _name_figures, _name_columns)
        for step in (*steps, _name_subgroups, _name_country):
            step(table, draft)
            table = _main_table(file, draft) or table
    _offer(table, draft)
    return draft


def _refusal(table: LongTable, draft: DraftMapping, stand_in: str = "births") -> DataError | None:
    try:
        engine.interpreted(table, draft.trial(stand_in))
    except DataError as error:
        return error
    return None


def _main_table(file: File, draft: DraftMapping) -> LongTable | None:
    """Of several sheets, those that load as they are, or else the largest."""
    try:
        found = locating.tables_of(file, draft.mapping, is_asked=True)
    except DataError:
        return None
    if isinstance(found, NotNeeded) or not any(table.values for table in found.tables):
        return None
    tables = sorted(found.tables, key=lambda table: -len(table.values))
    if len({table.sheet for table in tables}) + len(found.faults) > 1 and not draft.mapping.sheet:
        sound = [table for table in tables if isinstance(_refusal(table, draft), (type(None), NoCountryError))]
        names = list(dict.fromkeys(table.sheet for table in found.tables if table in sound)) or [tables[0].sheet]
        if len(sound) < len(tables) or found.faults:
            draft.add(sheet=names[0] if len(names) == 1 else names)
        tables = sound or tables
    return tables[0]


def _roles(table: LongTable, draft: DraftMapping) -> tuple[dict[str, str], list[str]]:
    """The dimensions that have a role, and the others."""
    found = engine.roles_of(table, draft.mapping.over(engine.layout_of(table, draft.options).mapping))
    settled = {*found, *draft.mapping.keep, *draft.mapping.labels}
    return found, [name for name in table.dimensions if name not in settled]


def _label_age_headings(table: LongTable, draft: DraftMapping) -> None:
    """Ages across the top, with a word for "years" that we do not know."""
    names = [
        *_roles(table, draft)[1],
        *(text for text in table.headings() if not meanings.of_heading(text, draft.mapping)),
    ]
    ages = foreign_ages.without_common_word(names)
    if ages and foreign_ages.look_like_ages(list(ages)):
        draft.add(_GUESS, labels=ages | draft.mapping.labels)


def _offer_headings(table: LongTable, draft: DraftMapping) -> None:
    """Only the user can say whether a column of figures beside those ages is their total, or an open group."""
    if "labels" not in draft.remarks:
        return
    unknown = _roles(table, draft)[1]
    from_right = (name for name in reversed(table.dimensions) if name != HEADING)
    before = list(takewhile(lambda name: name in unknown and are_figures(table.labels(name)), from_right))
    among = [text for text in table.headings() if not meanings.of_heading(text, draft.mapping)]
    if unclear := [*reversed(before), *among]:
        remark = f'{_GUESS}, and replace each "…" with {_END_LABELS}'
        draft.add(remark, labels=dict.fromkeys(unclear, "…") | draft.mapping.labels)


def _name_columns(table: LongTable, draft: DraftMapping) -> None:
    found, unknown = _roles(table, draft)
    in_headings = [said for text in table.dimensions.get(HEADING, [])[:1] if (said := phrases.meaning(text))]
    taken = {*found.values(), *("year" for said in in_headings if said.year)}
    for name in unknown:
        texts = table.labels(name)
        role = roles.guessed(texts) or ("age" if foreign_ages.look_like_ages(texts) else None)
        if role and role not in taken:
            taken.add(role)
            draft.add(_GUESS, columns={name: role})
            if role == "age":
                _offer_labels(texts, draft)
    found, unknown = _roles(table, draft)
    if "country" not in found.values() and not draft.options.country:
        known = [name for name, role in found.items() if role != "ignore"]
        varied = (name for name in unknown if name != roles.SECTION and selection.tells_apart(table, name, known))
        places = [name for name in varied if not selection.is_subgroup(name) and len(table.labels(name)) > 1]
        places = [name for name in places if not foreign_ages.look_like_ages(table.labels(name))]
        worded = [
            name for name in places if any(" " in text or text.isalpha() for text in table.labels(name))
        ] or places
        if name := max(worded, key=lambda name: min(len(table.labels(name)), _MOST_SUBGROUPS), default=None):
            draft.add(_GUESS, columns={name: "country"})


def _offer_labels(ages: list[str], draft: DraftMapping) -> None:
    """Only the user can say whether a word among ages is their total, or an open group."""
    understood = foreign_ages.without_common_word(ages)
    if unclear := [text for text in ages if text and text not in understood and not roles.is_age(text)]:
        draft.offers.append(f"labels = {_toml(dict.fromkeys(unclear, '…'))}  # fill it in: {_END_LABELS}")


def _name_figures(table: LongTable, draft: DraftMapping) -> None:
    found, _ = _roles(table, draft)
    headings = table.headings()
    said = [meanings.of_heading(text, draft.mapping) for text in headings]
    if headings and not any(said):
        # Codes and sort keys come before the figures.
        draft.add(_GUESS if len(headings) > 1 else None, columns={headings[-1]: "value"})
        table = table.where([text == headings[-1] for text in table.dimensions[HEADING]])
    stated = (phrases.meaning(text) for name, role in found.items() if role == "measure" for text in table.labels(name))
    is_stated = any(one and one.measure and not one.sex for one in stated) or any(
        map(phrases.title_meaning, table.titles)
    )
    if not is_stated and not draft.mapping.measure and not table.layout:
        draft.lacks_measure = True
        draft.offers.append(
            'measure = "…"  # fill it in: births, women, population, asfr, asfr_per_1000, tfr or cbr_per_1000'
        )


def _name_subgroups(table: LongTable, draft: DraftMapping) -> None:
    found, unknown = _roles(table, draft)
    known = [name for name, role in found.items() if role not in ("ignore", "flag", "name", "part_of")]
    for name in sorted(unknown, key=lambda name: not any(" " in text or text.isalpha() for text in table.labels(name))):
        texts = table.labels(name)
        if selection.tells_apart(table, name, known) or (
            selection.is_subgroup(name) and not all(map(labels.is_everyone, texts))
        ):
            known.append(name)
            draft.add(
                "each value is read as a subgroup; keep = { … } would read only one", by=[*draft.mapping.by, name]
            )


def _name_country(table: LongTable, draft: DraftMapping) -> None:
    stand_ins = ("births", "tfr") if draft.lacks_measure else ("births",)
    if any(isinstance(_refusal(table, draft, one), NoCountryError) for one in stand_ins):
        draft.options = replace(draft.options, country="XXX")
        draft.remarks["country"] = "replace it with the country's ISO code, or a name of your own"


def _offer(table: LongTable, draft: DraftMapping) -> None:
    """The keys that only the user can decide."""
    mapping = draft.mapping.over(engine.layout_of(table, draft.options).mapping)
    try:
        names = [item.name for item in engine.interpreted(table, draft.trial()).items]
    except DataError as error:
        names = []
        draft.offers += ["year = 2024  # the year of the figures"] * ("no column year" in error.cause)
    places = [name for name, role in _roles(table, draft)[0].items() if role == "country"]
    if (
        not draft.options.country
        and not table.places
        and any(labels.is_whole_country(text) for name in places for text in table.labels(name))
    ):
        draft.offers.append('country = "XXX"  # the ISO code for the total, of which the other places are parts')
    may_be_people = draft.lacks_measure or any(name.startswith(("women", "men", "population")) for name in names)
    if not mapping.timing and may_be_people:
        draft.offers.append('timing = "start"  # or "end", if the population is that of 1 January or 31 December')
    if (
        not mapping.age
        and not table.layout
        and any(name.startswith(("births_by_age", "asfr_by_age")) for name in names)
    ):
        draft.offers.append('age = "reached"  # if ages are those reached in the year')
    if not mapping.zero and "-" in table.values:
        draft.offers.append('zero = ["-"]  # if a dash means nil')
