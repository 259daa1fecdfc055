"""A first mapping for a file: the answer to each of its questions in turn, or a blank where only the user can tell."""

import json
import re
from dataclasses import dataclass, field, replace
from typing import Any

from fertility.schemas.errors import DataError
from fertility.sources.formats import Grid
from fertility.sources.mapping import Mapping, listed
from fertility.sources.opening import grids_in
from fertility.sources.reading import File, NotNeeded, Options
from fertility.sources.suggest import finding, phrases
from fertility.sources.suggest.questions import ASK_ENCODING, BLANK, Answer, Question, blank, shown
from fertility.sources.suggest.suggestion import suggest
from fertility.sources.suggest.table import Header
from fertility.sources.tables.cells import Figures

#: So many rows of a table are enough to draft its mapping.
SAMPLE = 4000
_MOST_QUESTIONS = 25


@dataclass
class Draft:
    #: What the user has said already.
    options: Options
    answers: list[Answer] = field(default_factory=list)
    #: The keys that no question asks for, and that only the user knows to be needed.
    hints: list[Answer] = field(default_factory=list)
    #: Why each blank is asked for, and at the end what no key settles.
    questions: list[str] = field(default_factory=list)

    @property
    def is_open(self) -> bool:
        """Whether it has a blank."""
        return any(one.is_open or one.stand_in for one in self.answers)

    def trial(self) -> Options:
        """The options with every answer, and a stand-in for each blank."""
        keys = self._keys([replace(one, value=one.stand_in or one.value) for one in self.answers])
        source, country = keys.pop("source", None), keys.pop("country", None)
        return Options(source, country, Mapping(**keys) if keys else None)

    def _keys(self, answers: list[Answer]) -> dict[str, Any]:
        said = {"source": self.options.source, "country": self.options.country} | vars(
            self.options.mapping or Mapping()
        )
        keys = {name: value for name, value in said.items() if value not in (None, [], {})}
        for one in answers:
            earlier = keys.get(one.key)
            if isinstance(earlier, dict):
                keys[one.key] = earlier | one.value
            else:
                keys[one.key] = (
                    list(dict.fromkeys([*earlier, *one.value])) if one.key == "by" and earlier else one.value
                )
        return keys

    def toml(self, path: str) -> list[str]:
        """The lines of an `[[input]]`. One that is still open is a comment."""
        settled = self._keys([one for one in self.answers if not one.is_open])
        every = self._keys([*self.answers, *self.hints])
        remarks = {one.key: f"  # {one.remark}" for one in (*self.hints, *self.answers)}
        lines = ["[[input]]", f"path = {toml_value(path)}"]
        for name, value in settled.items():
            lines.append(f"{name} = {toml_value(value)}" + remarks.get(name, "") * (value == every[name]))
        for name, value in every.items():
            if value != settled.get(name):
                lines.append(
                    f"# {name} = {toml_value(value)}{remarks[name]}" + ", in place of the one above" * (name in settled)
                )
        return lines


def toml_value(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{toml_value(' '.join(key.split()))} = {toml_value(one)}" for key, one in value.items())
        return "{ " + ", ".join(pairs) + " }"
    return re.sub("[\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))


def drafted(file: File, options: Options) -> Draft | None:
    """The options, with what they lack to read the file's main table. None if it has no table."""
    draft = Draft(options)
    try:
        grids = grids_in(file, options.mapping or Mapping(), SAMPLE)
    except DataError as error:
        if "encoding" not in error.cause:
            return None
        return Draft(options, [ASK_ENCODING], questions=[error.cause])
    if isinstance(grids, NotNeeded) or (grid := _main_grid(grids, draft)) is None:
        return None
    for _ in range(_MOST_QUESTIONS):
        try:
            draft.hints = _hints(_figures(grid, draft.trial()), draft)
            break
        except DataError as error:
            asked = error.answers if isinstance(error, Question) else ()
            if not (new := [one for one in asked if one not in draft.answers]):
                draft.questions += [error.cause] * (error.cause not in draft.questions)
                break
            draft.answers += new
            # A second stand-in for the same blank is no question for the user.
            blanks = [one for one in new if one.stand_in or one.is_open]
            if any(not one.is_open or [earlier.key for earlier in draft.answers].count(one.key) == 1 for one in blanks):
                draft.questions.append(error.cause)
    return draft


def _headers(grid: Grid, options: Options) -> list[Header]:
    return finding.headers_in(grid, options.mapping or Mapping())


def _figures(grid: Grid, options: Options) -> list[Figures]:
    if headers := _headers(grid, options):
        return [suggest(header, options) for header in headers]
    remark = "fill it in: the line of the header, or a list of lines"
    raise Question(
        grid, "no header with figures below it is found. Give header in a mapping.", None, [blank("header", 1, remark)]
    )


def _main_grid(grids: list[Grid], draft: Draft) -> Grid | None:
    """Of several sheets, those that load as they are. Else the one that speaks of our measures, or it is open."""
    if len(grids) < 2:
        return next((grid for grid in grids if len(grid.columns) > 1), None)
    options = replace(draft.options, country=draft.options.country or "XXX")
    tables, sound, on_subject = [], [], []
    for grid in grids:
        try:
            headers = _headers(grid, options)
            tables += [grid] * bool(headers)
            texts = (text for header in headers for text in (*header.titles, *header.names, grid.sheet or ""))
            on_subject += [grid] * any(one.measure for text in texts for one in phrases.scan(text.lower())[0])
            sound += [grid] * bool([suggest(header, options) for header in headers])
        except DataError:
            continue
    chosen = sound or on_subject or tables
    names = [grid.sheet or "" for grid in chosen]
    if draft.options.mapping and draft.options.mapping.sheet:
        named = [grid for grid in tables if grid not in sound and grid.sheet in listed(draft.options.mapping.sheet)]
        return next(iter(named or chosen), None)
    if len(chosen) > 1 and not sound:
        draft.answers.append(
            blank("sheet", names[0], f"fill it in: {shown(names, 12)}; the lines above are for the first")
        )
    elif len(chosen) < len(tables):
        draft.answers.append(Answer("sheet", names[0] if len(names) == 1 else names))
    return next(iter(chosen), None)


def _hints(tables: list[Figures], draft: Draft) -> list[Answer]:
    trial, figures = draft.trial().mapping or Mapping(), tables[0]
    mapping, measures = figures.mapping, {of.measure for of in figures.series}
    is_unnamed = any(one.key == "measure" and one.stand_in == "births" for one in draft.answers)
    is_undated = any(of.measure == "population" and not of.timing for of in figures.series)
    is_placed = any(place.iso_code or place.part_of for place in mapping.places.values()) or draft.trial().country
    is_by_age = figures.has_ages and measures & {"births", "asfr"} and not mapping.layout
    hints = [
        (is_unnamed or is_undated, "timing", BLANK, "for people: start (1 January), end (31 December) or average"),
        (is_by_age and not trial.age, "age", "reached", "if ages are those reached in the year"),
        (mapping.marks.get("-", 0) is None, "zero", ["-"], "if a dash means nil"),
        (trial.sum and not trial.absent_is_zero, "absent_is_zero", True, "if a row that is left out means no births"),
        (not is_placed, "part_of", BLANK, "the ISO code of the country that the places lie in"),
    ]
    asked = {one.key for one in draft.answers} | ({"timing"} if mapping.timing else set())
    return [Answer(*hint, is_open=True) for applies, *hint in hints if applies and hint[0] not in asked]
