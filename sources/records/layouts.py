"""The mapping of a file of records: the user's, or a ready layout with what the user adds to it."""

import difflib
import tomllib
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

from fertility.sources.mapping import Mapping
from fertility.sources.reading import File
from fertility.sources.records import opening
from fertility.sources.records.counting import named_columns
from fertility.sources.records.fields import ROLES

#: The keys of an [[input]] that are about tables of figures.
_FOR_TABLES = ("sheet", "last_line", "measure", "timing", "zero", "scale", "year_ends", "projection")


@dataclass(frozen=True)
class Layout:
    title: str
    mapping: Mapping
    #: The place of files that have no column for it.
    country: str | None


@cache
def _shipped() -> list[dict[str, Any]]:
    return tomllib.loads(files("fertility.sources.records").joinpath("layouts.toml").read_text("utf-8"))["layout"]


def _positions(layout: dict[str, Any], start: str) -> dict[str, list[int]]:
    """Those of the years whose first record has a year and a sex where they belong."""
    for one in layout.get("fixed_width", ()):
        year, sex = (start[first - 1 : last] for first, last in map(one["positions"].get, ("DOB_YY", "SEX")))
        if year.isdecimal() and one["years"][0] <= int(year) <= one["years"][1] and sex in ("M", "F"):
            return one["positions"]
    return {}


def layout_of(file: File, given: Mapping) -> Layout | None:
    header = {name.casefold() for name in given.positions or opening.sample(file, given)[0]}
    for layout in _shipped():
        positions = _positions(layout, file.head[:1000].decode("latin-1"))
        names = {name.casefold() for name in positions} or header
        mapping = Mapping(records=True, positions=positions, **layout["mapping"])
        if all(name.casefold() in names for name in named_columns(mapping)):
            more = {name: role for name, role in layout["optional"].items() if name.casefold() in names}
            return Layout(layout["title"], replace(mapping, columns=mapping.columns | more), layout.get("country"))
    return None


def _as_in_file(file: File, mapping: Mapping) -> Mapping:
    """With each column spelt as the file spells it. A file without a header has a person there, so none is listed."""
    names = list(mapping.positions) or opening.sample(file, mapping)[0]

    def spelt(name: str) -> str:
        alike = [one for one in names if one == name] or [one for one in names if one.casefold() == name.casefold()]
        if len(alike) > 1:
            raise file.error(f"two columns are named {name!r}. Rename one.")
        if not alike and mapping.positions:
            raise file.error(f"positions does not say where the column {name!r} is.")
        if not alike:
            near = difflib.get_close_matches(name, [one for one in names if one.isidentifier()], 1, 0.8)
            hint = f"Did you mean {near[0]!r}?" if near else "If the header is not its first line, give `header`."
            raise file.error(f"it has no column {name!r}. {hint}")
        return alike[0]

    return replace(
        mapping,
        columns={spelt(name): role for name, role in mapping.columns.items() if role != "ignore"},
        keep={spelt(name): values for name, values in mapping.keep.items()},
        by=list(map(spelt, mapping.by)),
    )


def _problem(mapping: Mapping, country: str | None) -> str | None:
    roles = Counter(role for role in mapping.columns.values() if role != "ignore")
    dated = roles["date"] or roles["year"] or mapping.year
    problems = [
        *((getattr(mapping, key), f"{key} is for tables, not for records. Remove it.") for key in _FOR_TABLES),
        (roles["part_of"] or roles["name"], "the names of places and what they are part_of belong in a [[geography]]."),
        *(
            (role not in ROLES, f"records have no role {role}. Give one of {', '.join(ROLES)}, or list it in `by`.")
            for role in roles
        ),
        *((n > 1, f"two columns have the role {role}. Give it to one.") for role, n in roles.items()),
        (
            not dated,
            "no column is the date or the year of the birth. `fertility inspect` on the file drafts a mapping.",
        ),
        (
            not (roles["country"] or country),
            'no column is the country. Name one, or give the place of all the records, as in country = "BRA".',
        ),
        (
            roles["mother_born"] and not (roles["date"] or mapping.age == "reached"),
            'mother_born gives a completed age only with the date of the birth. With its year, add age = "reached".',
        ),
        (
            roles["registered"] and not (roles["date"] or roles["month"]),
            "registered needs the date or month of the birth.",
        ),
    ]
    return next((cause for holds, cause in problems if holds), None)


def mapping_of(file: File, given: Mapping, country: str | None) -> Layout:
    """A ready layout is used unless the user names the columns, and with them the time of the birth."""
    roles, layout = set(given.columns.values()), Layout("", given, country)
    if not (roles & {"date", "year"} or (roles and given.year)) and (ready := layout_of(file, given)):
        taken, named = roles | ({"country"} if country else set()), {name.casefold() for name in given.columns}
        columns = {
            one: role
            for one, role in ready.mapping.columns.items()
            if role not in taken and one.casefold() not in named
        }
        part_of = None if country == ready.mapping.part_of else ready.mapping.part_of
        mapping = given.over(replace(ready.mapping, columns=columns, part_of=part_of))
        layout = Layout(ready.title, mapping, country or ready.country)
    return layout


def complete(file: File, given: Mapping, country: str | None) -> Layout:
    """A mapping that is enough to count the file, or else the error that says what it lacks."""
    layout = mapping_of(file, given, country)
    if problem := _problem(layout.mapping, layout.country):
        raise file.error(problem)
    return replace(layout, mapping=_as_in_file(file, layout.mapping))
