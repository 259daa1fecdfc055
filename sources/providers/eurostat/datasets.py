"""One form for all of Eurostat's layouts: a known dataset, with codes for its dimensions and places."""

import re
from collections.abc import Mapping as Lookup
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from functools import cache

import polars as pl

from fertility.sources import layouts
from fertility.sources.formats import About, Grid
from fertility.sources.formats.cubes import FLAG, VALUE
from fertility.sources.mapping import Mapping
from fertility.sources.providers.eurostat.places import located

#: Each dimension's code, and the other names that files give it.
DIMENSIONS = {
    "geo": ("geopolitical entity (reporting)",),
    "time": ("time_period", "period of time"),
    "freq": ("time frequency",),
    "unit": ("unit of measure",),
    "age": ("age class",),
    "agedef": ("age definition",),
    "sex": (),
    "ord_brth": ("birth order",),
    "indic_de": ("demographic indicator",),
    "month": (),
}
DATASETS = layouts.datasets("eurostat")
_CODES = {name: code for code, names in DIMENSIONS.items() for name in names}
_IN_FILE_NAME = re.compile(r"(?:demo|migr|proj|hlth|cens)(?:_[a-z0-9]+)+")
#: A code with its label: "Total [TOTAL]", "BE:Belgium" or "BE - Belgium".
_BOTH = re.compile(r"(?P<name>.*) \[(?P<code>[^\s\]]+)\]|(?P<first>[A-Z0-9][A-Z0-9_-]*)(?::| - )\s*(?P<then>.+)")
_UNITS = ("nr", "number", "yr", "year", "pc", "percentage", "per", "person")


@cache
def dimension_code(name: str) -> str:
    """The code of a dimension that is written "AGE", "Age class [AGE]", "AGE (Labels)", "AGE(L)" or "age: Age"."""
    name = name.lower()
    if bracketed := re.search(r"\[(\w+)\]$", name):
        name = bracketed[1]
    if name not in _CODES:
        name = re.sub(r" ?\(\w+\)$|_label$|:.*", "", name)
    return _CODES.get(name, name)


def day(text: str) -> date | None:
    """Eurostat writes the day before the month."""
    for form in ("%Y-%m-%d", "%d/%m/%Y", "%d/%m/%y", "%d.%m.%Y", "%d.%m.%y"):
        with suppress(ValueError):
            return datetime.strptime(re.split("[ T]", text)[0], form).date()
    return None


def described(table: Grid, mapping: Mapping, names: Lookup[str, str], about: About) -> Grid:
    """A table ready for its layout, from one with a named column for each dimension, `value` and maybe `flag`.

    `names` are those of the places' codes, where the file has both.
    """
    columns, names = {}, dict(names)
    for name in table.columns:
        code, labels = dimension_code(name), table.cells[name]
        distinct = [] if name in (VALUE, FLAG) else labels.drop_nulls().unique()
        both = {label: found for label in distinct if (found := _BOTH.fullmatch(label))}
        codes = {label: found["code"] or found["first"] for label, found in both.items()}
        columns[code] = labels.replace(codes)
        if code == "geo":
            names |= {codes[label]: found["name"] or found["then"] for label, found in both.items()}
    table = table.having(pl.DataFrame(columns).hstack(table.cells["line", "fields"]))
    dataset = _dataset(table, about.dataset)
    is_explained = mapping.measure or "measure" in mapping.columns.values()
    if dataset not in DATASETS and not is_explained:
        raise table.unclear(_unknown(dataset))
    needed = ("geo", "time", *layouts.layout("eurostat", dataset).dimensions)
    if missing := [name for name in needed if name not in columns]:
        raise table.unclear(f"Eurostat's {dataset or 'table'} has the dimension {missing[0]}, and this file does not.")
    if table.cells.is_empty():
        raise table.error("the file has a header and no figures. Download it again.")
    table.refuse(pl.col("geo").is_null(), "the row has no place.")
    units = columns["unit"].fill_null("").unique() if "unit" in columns and not is_explained else ()
    if odd := {unit for unit in units if unit.lower() not in _UNITS}:
        raise table.unclear(f"the unit is {min(odd)!r}, where Eurostat's {dataset} has plain numbers.")
    table, places, notes = located(table, names)
    about = replace(about, layout="eurostat", dataset=dataset, places=places, notes=[*about.notes, *notes])
    if "age" in columns and _has_cut_ages(columns["age"], layouts.layout("eurostat", dataset).mapping.measure):
        about = replace(about, marks=["ages_cut"])
    return table.tidy(replace(about, roles={VALUE: "value", FLAG: "flag"} if FLAG in columns else {VALUE: "value"}))


def _has_cut_ages(labels: pl.Series, measure: str | None) -> bool:
    """Whether an extract leaves out ages that Eurostat's TFR counts.

    Its rates also cover the mothers under 15 and over 49. Its usual view of births has them only in the total.
    """
    ages: set[int] = set()
    for label in labels.drop_nulls().unique():
        if numbers := [int(number) for number in re.findall("[0-9]+", label)]:
            is_below, is_above = re.search("(?i)_LT|less than", label), re.search("(?i)_GE|or over", label)
            ages.update(range(numbers[0]) if is_below else range(numbers[0], 100 if is_above else numbers[-1] + 1))
    needed = {"asfr": range(14, 51), "births": range(15, 50)}.get(measure or "", ())
    return bool(ages) and not ages.issuperset(needed)


def _dataset(table: Grid, stated: str | None) -> str | None:
    """As the file says, else as its name does, else where only one dataset has such dimensions."""
    if stated:
        return re.sub(r"__custom.*|\$.*", "", stated.lower())
    if in_name := _IN_FILE_NAME.search(table.file.name.lower()):
        known = [code for code in DATASETS if f"{in_name[0]}_".startswith(f"{code}_")]
        return known[0] if known else re.sub(r"_(\d+_data|tabular|linear|page|filtered|en)\b.*", "", in_name[0])
    own = set(table.columns) - {"freq", "unit", "geo", "time", VALUE, FLAG}
    if own == {"age", "agedef"}:
        return "demo_frate"
    is_indicators = own == {"indic_de"} and table.cells["indic_de"].is_in(["TOTFERRT", "Total fertility rate"]).any()
    return "demo_find" if is_indicators else None


def _unknown(dataset: str | None) -> str:
    if dataset:
        return f"this is Eurostat's dataset {dataset}. Without a mapping, fertility reads {', '.join(DATASETS)}."
    return (
        "this is a table of Eurostat's, in a layout that names its dataset only in the file's name. "
        "Put the dataset's code back in the name, as in estat_demo_pjan.tsv."
    )
