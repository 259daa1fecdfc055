"""The built-in layouts: the TOML files of this folder.

A layout has the keys of a mapping and the fields of `Layout`. A parser names it, or it is known by the keys that end in
`_has` or `_is`, which must all hold. Its tables `[dataset.NAME]` are laid over it for the dataset of that name.
"""

import re
import tomllib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from importlib import resources

from fertility.sources.mapping import Mapping


@dataclass(frozen=True)
class Layout:
    title: str = ""
    mapping: Mapping = field(default_factory=Mapping)
    #: The built-in source that its tables load as.
    source: str | None = None
    #: Or the source that they load as unless the user names one, so that two publishers' figures never meet unasked.
    default_source: str | None = None
    #: Which of its datasets it is, and the dimensions without which a table is not that dataset.
    dataset: str | None = None
    dimensions: Sequence[str] = ()
    #: Why its tables are not read.
    refuse: str | None = None
    #: What the user should know of how its tables are read.
    note: str | None = None
    #: A pattern for the words that are cut from the labels of places.
    strip: str | None = None
    #: A pattern for the words above its tables that change no figure, and one for the headings that are not read.
    remarks: str | None = None
    leave_out: str | None = None
    #: Whether its rates by age are per 1,000 women where it does not say so.
    rates_per_1000: bool = False
    #: The names of some of its columns, a pattern for its title, and the ISO code of the country.
    header_has: Sequence[str] = ()
    title_has: str | None = None
    country_is: str | None = None
    #: A pattern that finds the dataset in the file's name.
    dataset_in_name: str | None = None

    def fits(self, header: Collection[str], titles: Sequence[str], countries: Collection[str | None]) -> bool:
        return (
            bool(self.header_has or self.title_has)
            and set(map(str.casefold, self.header_has)) <= set(map(str.casefold, header))
            and (self.title_has is None or any(re.search(self.title_has, title) for title in titles))
            and (self.country_is is None or self.country_is in countries)
        )


@cache
def _files() -> dict[str, dict]:
    folder = sorted(resources.files(__name__).iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): tomllib.loads(file.read_text(encoding="utf-8"))
        for file in folder
        if file.name.endswith(".toml")
    }


@cache
def layout(name: str, dataset: str | None = None) -> Layout:
    general = _files()[name]
    special = general.get("dataset", {}).get(dataset, {})
    of_mapping = {one.name for one in fields(Mapping)}
    below, above = (Mapping(**{key: keys[key] for key in keys.keys() & of_mapping}) for keys in (general, special))
    others = {key: value for key, value in (general | special).items() if key not in (*of_mapping, "dataset")}
    return Layout(mapping=above.over(below), dataset=dataset if special else None, **others)


def datasets(name: str) -> list[str]:
    return list(_files()[name]["dataset"])


def recognised(header: Collection[str], titles: Sequence[str], countries: Collection[str | None] = ()) -> str | None:
    """The name of the layout that a table is known to have."""
    return next((name for name in _files() if layout(name).fits(header, titles, countries)), None)
