"""The built-in values of `source`, and all that the pipeline knows of each. Any other name is a user's own.

The entries are data. Each lies beside its provider's reader, in `sources/providers/NAME/provider.toml`, so that every
layer can know them without loading a reader.
"""

import tomllib
from dataclasses import dataclass, replace
from importlib import resources
from typing import Any

_PACKAGE = "fertility.sources.providers"


@dataclass(frozen=True)
class Site:
    """Where `refresh --download NAME` gets a provider's files."""

    name: str
    title: str
    #: The word in the names of its environment variables.
    prefix: str
    url: str
    by_hand: str
    #: The function that fetches them, as `module:function`.
    fetch: str
    needs_login: bool = False

    @property
    def secrets(self) -> tuple[str, ...]:
        """The environment variables that no child process and no record may see."""
        return (f"{self.prefix}_PASSWORD",) if self.needs_login else ()


@dataclass(frozen=True)
class Origin:
    title: str
    citation: str
    licence: str
    #: Its place in the reporting tables, lowest first. Without one, its figures stay out of them.
    rank: int | None = None
    year_width: int = 1
    #: Whether its figures are the provider's estimates rather than counts.
    is_estimate: bool = False
    is_projection: bool = False
    #: For a projection, the source whose estimates it continues.
    continues: str | None = None
    #: The projection whose figures it may pass on as its own latest years.
    copies: str | None = None
    is_survey: bool = False
    #: The source that lends this one its sex ratio and life table.
    borrows_from: str | None = None
    #: Whether it has no population of its own, and so takes that of the same code in `borrows_from` too.
    borrows_population: bool = False
    #: Whether it lends its life tables to the parts of a country that other sources hold.
    lends_to_parts: bool = False
    #: Whether each release revises all years, so that a place's figures must come from a single one.
    revises_all: bool = False
    #: Whether its published rates beat births / women, since it revises its populations apart from its births.
    prefers_rates: bool = False
    #: Whether it is a research database with every Lexis shape, and a life table for each of its parts.
    is_harmonised: bool = False
    #: Whether it gives finished national series: it has no districts, and its rows by age reached need no converting.
    is_national_series: bool = False
    #: Items that meet inside one measure, and so should be of one date.
    item_pairs: tuple[tuple[str, str], ...] = ()
    site: Site | None = None


@dataclass(frozen=True)
class Provider:
    """A folder of `sources/providers`."""

    module: str
    sources: dict[str, Origin]

    @property
    def best_rank(self) -> float:
        return min((origin.rank for origin in self.sources.values() if origin.rank is not None), default=float("inf"))


def _provider(module: str, entry: dict[str, Any]) -> Provider:
    """A provider's later sources have the citation and the licence of its first, unless they give their own."""
    sources: dict[str, Origin] = {}
    credit: dict[str, Any] = {}
    for name, keys in entry.get("source", {}).items():
        if "rank" not in keys:
            raise ValueError(f'{module}: give {name} a rank in the reporting tables, or rank = "none" to stay out.')
        credit = credit or {key: keys[key] for key in ("citation", "licence")}
        rank = None if keys["rank"] == "none" else keys["rank"]
        pairs = tuple(map(tuple, keys.get("item_pairs", ())))
        sources[name] = Origin(**credit | keys | {"rank": rank, "item_pairs": pairs})
    if "download" in entry:
        first = next(iter(sources))
        sources[first] = replace(sources[first], site=Site(**entry["download"], fetch=f"{module}.download:fetch"))
    return Provider(module, sources)


def _providers() -> list[Provider]:
    entries = {folder.name: folder / "provider.toml" for folder in resources.files(_PACKAGE).iterdir()}
    found = (
        _provider(f"{_PACKAGE}.{name}", tomllib.loads(entry.read_text("utf-8")))
        for name, entry in entries.items()
        if entry.is_file()
    )
    return sorted(found, key=lambda provider: (provider.best_rank, provider.module))


#: In the order of their ranks, in which their readers are asked.
PROVIDERS = _providers()
ORIGINS = {name: origin for provider in PROVIDERS for name, origin in provider.sources.items()}
#: The names that no user's own table can have. A migration frees the name of a provider that is added.
RESERVED = list(ORIGINS)

OWN = Origin("Own tables", "Tables supplied by the owner of this warehouse", "As set by their owner")
#: Ends the item of a provider's correction, which beats the other items of its vintage wherever it has figures.
CORRECTION = "_update"
#: What meta.file calls a file that no provider's layout fits.
OWN_ITEM = "own table"
SIMULATED = "SIMULATED DATA: made by `fertility demo`, not observed. Do not cite."


def sites() -> dict[str, Site]:
    """The downloads by name."""
    return {origin.site.name: origin.site for origin in ORIGINS.values() if origin.site}
