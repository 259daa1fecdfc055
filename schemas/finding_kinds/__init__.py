"""Every kind of finding, declared once with what it does. Each module of this package lists its own in `KINDS`."""

import importlib
import pkgutil
from dataclasses import dataclass
from functools import cache
from typing import Literal

Consequence = Literal["refuses", "withholds", "informs"]


@dataclass(frozen=True)
class Kind:
    """One value of meta.finding's `kind`."""

    name: str
    consequence: Consequence
    meaning: str


def refuses(name: str, meaning: str) -> Kind:
    """We cannot read the file for certain, so nothing of it is loaded."""
    return Kind(name, "refuses", meaning)


def withholds(name: str, meaning: str) -> Kind:
    """The figures concerned are NULL or left out, in every table that depends on them."""
    return Kind(name, "withholds", meaning)


def informs(name: str, meaning: str) -> Kind:
    """The figures are right as they stand."""
    return Kind(name, "informs", meaning)


def declared() -> list[Kind]:
    """The declarations of all modules."""
    modules = (importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return [kind for module in modules for kind in module.KINDS]


@cache
def kinds() -> dict[str, Kind]:
    """Every kind by its name, in alphabetical order."""
    return dict(sorted({kind.name: kind for kind in declared()}.items()))


def acceptable() -> list[str]:
    """The kinds that a project's `accept` may list. A refused file is an error, which cannot be accepted."""
    return [kind.name for kind in kinds().values() if kind.consequence != "refuses"]
