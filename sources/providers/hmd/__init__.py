"""Human Mortality Database: births by sex, populations, exposures and female period life tables."""

import re
from dataclasses import replace

import polars as pl

from fertility.schemas import frames, raw
from fertility.schemas.table import Table
from fertility.sources.providers.human_databases import labels
from fertility.sources.providers.human_databases import rows as text
from fertility.sources.providers.human_databases.heading import Heading, could_be_own, heading, plain
from fertility.sources.providers.human_databases.populations import is_known, located
from fertility.sources.reading import File, NotNeeded, Options, Reading

_SEXES = ("female", "male", "total")
_LIFE_TABLE = ("year", "age", "mx", "qx", "ax", "lx", "dx", "lx", "tx", "ex")

#: Each family of items: how its title ends, how its files are named, and its columns. Only the title tells
#: exposures from deaths, or women's life tables from men's.
_FAMILIES = {
    "Births": (r"births(?: \(1-year\))?", r"Births", ("year", *_SEXES)),
    "E0per": (r"life expectancy at birth \(period(?: 1x1)?\)", r"E0per", ("year", *_SEXES)),
    "Population": (r"population size(?: \(.*\))?", r"Population5?", ("year", "age", *_SEXES)),
    "Exposures": (r"exposure to risk \(period [15]x1\)", r"Exposures_[15]x1", ("year", "age", *_SEXES)),
    "fltper": (r"life tables \(period [15]x1\) females", r"fltper_[15]x1", _LIFE_TABLE),
}
_TITLES = {family: re.compile(f"(.*?) ?{title}(?: simulated.*)?") for family, (title, _, _) in _FAMILIES.items()}
_NAMES = {
    family: re.compile(rf"(?:[A-Z0-9_]+\.)?{name}(?: ?\(\d+\))?\.\w+") for family, (_, name, _) in _FAMILIES.items()
}
_OTHER_NAMES = re.compile(
    r"(?:[A-Z0-9_]+\.)?(c?Deaths|c?Mx|cExposures|Exposures|[fmb]lt(?:per|coh)|E0(?:per|coh))\w*\.\w+"
)
_HMD_TITLE = re.compile(r"\((?:period|cohort|1-year|abridged)")
_PROTOCOL = re.compile(r"methods protocol|mpv\d")
_MEASURES = {
    "Births": {"female": "female_births", "male": "male_births", "total": "births"},
    "E0per": {"female": "female_life_expectancy"},
}
_RADIX = 100_000


def expects(name: str) -> bool:
    return name.endswith(".txt") and any(pattern.fullmatch(name) for pattern in _NAMES.values())


def read(file: File, options: Options) -> Reading | NotNeeded | None:
    if file.head.startswith(b"PopName,Area,"):
        return NotNeeded("HMD input data")
    head = heading(file)
    if head is None:
        return None
    alike = [family for family, (_, _, columns) in _FAMILIES.items() if columns == head.names[: len(columns)]]
    # A user's table may be titled "Live births" too, or "Rates (period)".
    is_hmd = _PROTOCOL.search(plain(head.stamp or "")) or (
        _HMD_TITLE.search(head.words) and (alike or (head.stamp is not None and not could_be_own(file)))
    )
    if not is_hmd:
        return _read_untitled(file, head, alike, options)
    for family, title in _TITLES.items():
        if found := title.fullmatch(head.words):
            words = len(found.group(1).split())
            name = re.match(rf"(?:[^\s,;]+[\s,;]+){{{words}}}", head.title)
            is_apart = name and head.words[found.end(1)] == " "
            return _read(file, head, family, name.group() if name and is_apart else found.group(1), options)
    # Someone may have put words of their own behind the title.
    for family in alike:
        if re.search(_FAMILIES[family][0], head.words) and _is_named(file, family):
            return _read(file, head, family, "", options)
    return NotNeeded(f"HMD {head.title}")


def _is_named(file: File, family: str) -> bool:
    return _NAMES[family].fullmatch(file.name) is not None


def _reaches_110(file: File) -> bool:
    """A user's own population by age and sex has HMD's columns, but rarely its last age."""
    from fertility.sources.formats import first_rows

    return any("110+" in cell for row in first_rows(file, 130) for cell in row)


def _read_untitled(file: File, head: Heading, alike: list[str], options: Options) -> Reading | NotNeeded | None:
    """Without its title, only the name tells what a table holds."""
    if not alike or head.columns[0].lower() == "code":
        return None
    is_marked = head.is_pooled or head.offset is not None or is_known(file.name.partition(".")[0])
    if not is_marked and "age" in head.names and not _reaches_110(file):
        return None
    family = next((family for family in alike if _is_named(file, family)), None)
    if family and (is_marked or "age" in head.names):
        return _read(file, head, family, "", options)
    if not family and _OTHER_NAMES.fullmatch(file.name):
        return NotNeeded(f"HMD {file.name}")
    if family or file.named:
        raise file.error(
            "these are the columns of an HMD table, but without its title line they could be several. Restore the "
            "title, or name the file as HMD does: SWE.Population.txt, SWE.Births.txt, SWE.fltper_1x1.txt. "
            "In a table of your own, call the columns women and men, or female_births and male_births."
        )
    return None


def _read(file: File, head: Heading, family: str, title_name: str, options: Options) -> Reading:
    expected = _FAMILIES[family][2]
    if head.names[: len(expected)] != expected:
        found = f"the header has {' '.join(head.columns)}" if head.columns else "there is no header"
        cause = f"{found}, where HMD's {family} has {' '.join(expected)}. {text.OTHER_HEADER}"
        raise file.error(cause, head.row + 1)
    start = int(head.is_pooled)
    printed = list(head.columns[start : start + len(expected)])
    if family == "fltper":
        # Their places tell the two apart, whatever became of their case.
        printed[5], printed[7] = "lx", "Lx"
        head = replace(head, columns=(*head.columns[:start], *printed, *head.columns[start + len(expected) :]))
        names = {"lx": "survivors", "Lx": "person_years"}
    else:
        names = dict(zip(printed[-3:], _SEXES, strict=True))
    rows = text.table(file, head, names, () if family == "E0per" else names)
    rows.columns = [names.get(name, name) for name in rows.columns]
    blocks = [name for name in ("code", "popname", "year") if name in rows]
    values = list(names.values())
    if "age" in rows:
        rows = labels.without_empty_years(labels.with_ages(file, rows, blocks), values, blocks)
    is_grouped = "age" in rows and (rows["age_width"] > 1).any()
    table, rows = _shaped(family, rows, is_grouped)
    suffix = {"Population": "5" if is_grouped else ""}.get(family, "_5x1" if is_grouped else "_1x1")
    item = family if family in _MEASURES else family + suffix
    where = located(file, head, labels.with_time(file, rows), "hmd", item, title_name, options)
    tables = {table: where.rows, raw.Places: where.places}
    return Reading(item, tables, head.vintage(file), uses_options=where.uses_options)


def _shaped(family: str, rows: pl.DataFrame, is_grouped: bool) -> tuple[type[Table], pl.DataFrame]:
    if family in _MEASURES:
        keys = [name for name in rows.columns if name not in _SEXES]
        figures = rows.rename(_MEASURES[family]).unpivot(
            list(_MEASURES[family].values()), index=keys, variable_name="measure"
        )
        return raw.Totals, figures.drop_nulls("value").with_columns(birth_order=0)
    if is_grouped:
        rows = rows.with_columns(age_width=pl.when("is_open").then(5).otherwise("age_width"))
    if family == "fltper":
        return raw.LifeTable, frames.replaced(
            rows, **{name: rows[name] / _RADIX for name in ("survivors", "person_years")}
        )
    if family == "Population":
        timing = labels.by_run(rows["year"], _timing, pl.Categorical())
    else:
        timing = frames.constant("timing", "average", pl.Categorical(), rows.height)
    return raw.Population, frames.replaced(
        rows, women=rows["female"], men=rows["male"], population=rows["total"], timing=timing
    )


def _timing(year: str | None) -> str:
    # In a year of territorial change HMD gives two populations: "1959-" ends 1958 and "1959+" starts 1959.
    return {"-": "old_territory", "+": "new_territory"}.get((year or "")[-1:], "start")
