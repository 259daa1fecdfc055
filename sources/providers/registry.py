"""Asking the providers for a file, and seeing to it that what they read reaches the reporting tables."""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from fertility.schemas import frames, raw
from fertility.schemas.origins import ORIGINS, PROVIDERS
from fertility.sources.reading import File, NotNeeded, Options, Reading


def functions(name: str) -> Iterator[Callable[..., Any]]:
    """That function of each provider that has one. A provider is loaded only when its turn comes."""
    modules = (importlib.import_module(provider.module) for provider in PROVIDERS)
    return (function for module in modules if callable(function := getattr(module, name, None)))


def expects(name: str) -> bool:
    """Whether a file of this name must be some provider's."""
    return any(expected(name) for expected in functions("expects"))


def read(file: File, options: Options) -> Reading | NotNeeded | None:
    """None if no provider reads the file by itself."""
    result = next((found for reader in functions("read") if (found := reader(file, options)) is not None), None)
    if not isinstance(result, Reading) or not result.frames:
        return result
    places = result.frames[raw.Places] if raw.Places in result.frames else _countries(file, result)
    if not result.uses_options and (unknown := set(places["source"].unique()) - ORIGINS.keys()):
        raise file.error(f"its reader gives the source {min(unknown)!r}, which no provider.toml describes.")
    return replace(result, frames=result.frames | {raw.Places: places})


def _countries(file: File, reading: Reading) -> pl.DataFrame:
    """raw.places for a reader that gives none, and whose places must then be ISO's codes of three letters."""
    import pycountry

    key = pl.col("source", "item", "country").cast(pl.String)
    places = pl.concat(rows.select(key) for rows in reading.frames.values()).unique(maintain_order=True)
    names = {country.alpha_3: country.name for country in pycountry.countries}  # pyright: ignore
    if unknown := set(places["country"]) - names.keys():
        raise file.error(
            f"{min(unknown)!r} is no country's ISO code, and its reader does not describe it in raw.Places."
        )
    described = places.with_columns(name=pl.col("country").replace(names), iso_code="country", kind=pl.lit("country"))
    return frames.typed(raw.Places, described)
