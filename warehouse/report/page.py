"""Putting the page together from the warehouse's figures, the templates and the script."""

import base64
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any

import jinja2

from fertility.schemas.origins import SIMULATED
from fertility.warehouse.connection import Connection, is_simulated
from fertility.warehouse.places import PLAIN_LETTERS, Place, places
from fertility.warehouse.report import (
    cautions,
    crude_rates,
    indicators,
    packing,
    place_lists,
    protected,
    provenance,
    series,
    sources,
)
from fertility.warehouse.report.sources import Source
from fertility.warehouse.report.wording import for_readers, measure_words
from fertility.warehouse.spreadsheet_text import FORMULA_START

#: The page must pass through e-mail.
MOST_BYTES = 7_900_000
#: The part of the room that the names and newest figures of all places may take. Their charts get the rest.
_SHARE_OF_INDEX = 0.4
_FILES = resources.files("fertility.warehouse.report")


def rendered(connection: Connection, only: Sequence[Place]) -> tuple[str, list[str]]:
    """The page of all places or of `only` some, and what the user should know about it."""
    sources.register(connection)
    loaded, known = sources.best_first(connection), places(connection)
    names = {population: place.name for place in known for population in place.populations}
    offered = place_lists.in_order(only or known, loaded)
    place_lists.register(connection, offered, loaded)
    indicators.gather(connection)
    entries = _entries(connection, offered, loaded)

    worded = for_readers(connection, loaded)
    warnings = cautions.by_place(connection, worded)
    about = provenance.tables(connection, loaded, warnings, worded)
    run = next(iter(about.pop("runs")), None)
    index = {
        "sources": [asdict(source) for source in loaded.values()],
        "indicators": [_indicator(one) for one in indicators.declared().values()],
        "lists": place_lists.lists(entries, indicators.years(connection), loaded),
        "rates": crude_rates.figures(connection, loaded, names),
        "warnings": warnings.get(None, []),
        "outlines": _outlines(),
        "simulated": is_simulated(connection),
        "version": run and run["package_version"],
        "plain_letters": PLAIN_LETTERS,
        "formula_start": FORMULA_START,
        "fewest_for_median": crude_rates.FEWEST_FOR_MEDIAN,
    }
    simulated = SIMULATED if index["simulated"] else ""
    template = _template(
        **about,
        run=run,
        sources=loaded,
        names=names,
        has_places=bool(entries),
        has_rates=bool(index["rates"]),
        simulated=simulated,
    )

    room = MOST_BYTES - len(template.render(index=packing.packed_json(index), packs=[], note="").encode())
    kept = packing.first_entries(entries, int(_SHARE_OF_INDEX * room))
    details = series.details(connection, [entry.pop("number") for entry in kept], warnings, worded)
    packs = packing.first_packs(details, room - len(packing.packed_json(kept)))
    for number, entry in enumerate(kept[: len(packs)]):
        entry["pack"] = number
    index["places"] = kept
    index["lists"] = [one for one in index["lists"] if any(entry["list"] == one["id"] for entry in kept)]
    note = _left_out(len(entries) - len(kept), len(kept) - len(packs))
    text = template.render(index=packing.packed_json(index), packs=packs, note=note)
    return text, [message for message in (simulated, note) if message]


def _entries(connection: Connection, offered: Sequence[Place], loaded: dict[str, Source]) -> list[dict[str, Any]]:
    """The places that have something to show, with their newest figures."""
    latest = indicators.newest(connection, of_each_source=False)
    filled = series.filled(connection)
    keys = {population: place.key for place in offered for population in place.populations}
    members = place_lists.members(connection, keys)
    parents = protected.parents(connection)
    offered = [replace(place, part_of=parents.get(place.populations[0], place.part_of)) for place in offered]
    return [
        place_lists.entry(place, loaded, keys, members) | {"number": number, "latest": latest.get(number, [])}
        for number, place in enumerate(offered)
        if number in filled
    ]


def _indicator(one: indicators.Indicator) -> dict[str, Any]:
    return asdict(one) | {"is_cohort": one.is_cohort, "is_count": one.rough_digits is not None}


def _left_out(absent: int, without_charts: int) -> str:
    lacks = [f"the charts of {without_charts:,} places"] * (without_charts > 0)
    lacks += [f"{absent:,} more places altogether"] * (absent > 0)
    return f"To stay small, the page leaves out {', and '.join(lacks)}. Choose places with --country." if lacks else ""


def _outlines() -> dict[str, Any]:
    """The map, with its countries under their three-letter codes."""
    import pycountry

    outlines = json.loads((_FILES / "map" / "outlines.json").read_text(encoding="utf-8"))
    codes = {country.numeric: country.alpha_3 for country in pycountry.countries}  # pyright: ignore[reportAttributeAccessIssue]
    return outlines | {"shapes": {codes.get(code, code): shape for code, shape in outlines["shapes"].items()}}


def _modules(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each module of the script with an address that holds it, for the page's import map."""
    for file in sorted(folder.iterdir(), key=lambda file: file.name):
        if file.is_dir():
            yield from _modules(file, f"{prefix}{file.name}/")
        elif file.name.endswith(".js"):
            code = file.read_bytes() + f"//# sourceURL={prefix}{file.name}".encode()
            yield prefix + file.name, f"data:text/javascript;base64,{base64.b64encode(code).decode()}"


def _figure(value: float | None) -> str | None:
    if value is None:
        return None
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.6f}".rstrip("0").rstrip(".")


def _template(**values: Any) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (_FILES / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: "–" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = lambda value: None if value is None else f"{value:,}"
    environment.filters["figure"] = _figure
    environment.filters["measure"] = measure_words
    style = (_FILES / "page.css").read_text(encoding="utf-8")
    environment.globals |= values | {"style": style, "modules": dict(_modules(_FILES / "script"))}
    return environment.get_template("page.html")
