"""The names and codes that people use for countries, by their three-letter ISO code."""

import tomllib
from functools import cache
from importlib import resources


@cache
def usual_names() -> dict[str, list[str]]:
    """The everyday names of the countries that ISO 3166 or a provider calls otherwise. The first is the one to show."""
    return tomllib.loads((resources.files("fertility.schemas") / "country_names.toml").read_text(encoding="utf-8"))


@cache
def common_names() -> dict[str, tuple[str, ...]]:
    """Every country's names in English, and its two-letter code."""
    import pycountry

    names = {code: list(usual) for code, usual in usual_names().items()}
    for country in pycountry.countries:
        listed = (getattr(country, field, None) for field in ("common_name", "name", "official_name", "alpha_2"))
        names.setdefault(country.alpha_3, []).extend(filter(None, listed))  # pyright: ignore[reportAttributeAccessIssue]
    return {code: tuple(dict.fromkeys(spellings)) for code, spellings in names.items()}
