"""The populations of a source once its records are counted and its geography is added up."""

from collections.abc import Iterable

import polars as pl

from fertility.schemas import frames, raw
from fertility.schemas.country_names import common_names
from fertility.schemas.errors import DataError
from fertility.schemas.registers import UNKNOWN
from fertility.transforms.core.items import best_first
from fertility.transforms.registers.hierarchy import Hierarchy, subgroup_code

_SHOWN = 10
#: The dimensions and values of each subgroup, by its label in the codes.
Subgroups = dict[str, list[tuple[str, str]]]


def subgroups_of(rows: pl.DataFrame) -> Subgroups:
    """From a source's rows of raw.subgroups."""
    found: dict[str, set[tuple[str, str]]] = {}
    for code, place, dimension, value in rows.select("country", "place", "dimension", "value").rows():
        found.setdefault(code.removeprefix(f"{place} (").removesuffix(")"), set()).add((dimension, value))
    return {label: sorted(traits) for label, traits in sorted(found.items())}


def check_listed(source: str, codes: Iterable[str], hierarchy: Hierarchy) -> None:
    """Figures of a place that the geography lacks would be in no sum."""
    if not (lacking := sorted(set(codes) - hierarchy.codes)):
        return
    shown = ", ".join(map(repr, lacking[:_SHOWN]))
    more = f" and {len(lacking) - _SHOWN:,} more" if len(lacking) > _SHOWN else ""
    unpadded = {code.lstrip("0").casefold(): code for code in hierarchy.codes}
    alike = unpadded.get(lacking[0].lstrip("0").casefold())
    advice = (
        f"It has {alike!r}: write each code in one way."
        if alike
        else "Add each with its `part_of`, or with the place that it `becomes`. For a code that means an unknown "
        "district, give the province or the nation as what it becomes."
    )
    raise DataError(f"The geography of {source}", f"it lacks {shown}{more}, which the source's files have. {advice}")


def described(
    places: pl.DataFrame, hierarchy: Hierarchy, subgroups: Subgroups, in_use: set[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The source's rows of raw.places and raw.subgroups. An unknown place is there only if it is `in_use`."""
    own = best_first(places).group_by("country").agg(pl.exclude("source", "item").drop_nulls().first())
    given = {row["country"]: row for row in own.iter_rows(named=True)}
    rows = {code: row for code, row in given.items() if not hierarchy.parents}
    for code, parent in hierarchy.parents.items():
        if code not in hierarchy.unknown or code in in_use:
            row = given.get(code, {})
            iso_code = row.get("iso_code") or (code if code in common_names() else None)
            name = hierarchy.names.get(code) or row.get("name")
            if code in hierarchy.unknown and parent and not name:
                name = "Unknown place" if code == UNKNOWN else f"Unknown place in {hierarchy.names.get(parent, parent)}"
            rows[code] = {"name": name, "part_of": parent, "iso_code": None if parent else iso_code}
    traits = []
    for place, row in list(rows.items()):
        for label, values in subgroups.items():
            if (code := subgroup_code(place, label)) in in_use:
                rows[code] = {"name": row["name"] and subgroup_code(row["name"], label), "part_of": place}
                traits += [{"country": code, "place": place, "dimension": one, "value": value} for one, value in values]
    listed = (row | {"country": code} for code, row in rows.items())
    return frames.from_rows(raw.Places, listed), frames.from_rows(raw.Subgroups, traits)
