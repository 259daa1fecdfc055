"""Human Fertility Database: every item of its text files, pooled or per country, and its workbook of TFRs."""

import re

import polars as pl

from fertility.schemas import raw
from fertility.sources.providers.hfd import workbook
from fertility.sources.providers.hfd.items import ITEMS, Item
from fertility.sources.providers.human_databases import labels
from fertility.sources.providers.human_databases import rows as text
from fertility.sources.providers.human_databases.heading import Heading, could_be_own, first_row, heading, plain
from fertility.sources.providers.human_databases.populations import is_known, located
from fertility.sources.reading import File, Note, NotNeeded, Options, Reading

_NAME = re.compile(rf"(?:[A-Z][A-Z0-9_]+)?({'|'.join(item.name for item in ITEMS)})(?: ?\(\d+\))?\.\w+")
_COUNTS = ("births", "exposure", "table_women", "table_births")


def expects(name: str) -> bool:
    return name.endswith(".txt") and _NAME.fullmatch(name) is not None


def read(file: File, options: Options) -> Reading | NotNeeded | None:
    if workbook.is_summary(file):
        return workbook.read(file)
    head = heading(file)
    if head is None or "protocol" in (head.stamp or "").lower():
        return None
    if item := _recognised(file, head):
        return _read(file, head, item, options)
    # Only HFD puts its date on a line of its own, above a header in this style.
    if not re.match(rb"[^\n]*\n\W*Last modified: *\d+[-/]\d", file.head):
        return None
    if not _NAME.fullmatch(file.name) and "lexis" not in head.words and could_be_own(file):
        return None
    if expects(file.name) or not head.columns:
        found = f"the header has {' '.join(head.columns)}" if head.columns else "there is no header"
        raise file.error(f"{found}, which fits no HFD item titled {head.title!r}. {text.OTHER_HEADER}", 3)
    if file.named:
        raise file.error(f"this is an HFD item that fertility does not know: {head.title!r}.")
    return NotNeeded(f"HFD {head.title}")


def _recognised(file: File, head: Heading) -> Item | None:
    """The header names the item. The title, or without one the file's name, confirms it and tells the census twins."""
    fitting = [
        item
        for item in ITEMS
        if head.names[: len(item.keys)] == item.keys
        and head.names[len(item.keys) : len(item.keys) + 1] not in (("age",), ("ardy",), ("cohort",))
        and item.values.keys() <= set(head.names)
    ]
    fitting = [item for item in fitting if len(item.values) == max(len(other.values) for other in fitting)]
    titled = [item for item in fitting if re.search(item.title, head.words)]
    if titled and (head.stamp is not None or _NAME.fullmatch(file.name) or _starts_as_hfd(file, head)):
        return next(item for item in titled if len(titled) == 1 or item.is_census == ("census" in head.words))
    if head.stamp is not None and head.title:
        return None
    name = found.group(1) if (found := _NAME.fullmatch(file.name)) else None
    if named := [item for item in fitting if name in (item.name, item.name.removesuffix("bo"))]:
        return named[0]
    # "Code Year Age Total" is HFD's own header, unless it is a user's table with further columns.
    exact = [item for item in fitting if len(head.names) == len(item.keys) + len(item.values) or "x" in item.keys]
    if not exact or head.columns[0] != "Code" or not _starts_as_hfd(file, head):
        return None
    if len(exact) > 1:
        raise file.error(
            f"without its title this could be HFD's {exact[0].name} or its census twin {exact[1].name}. "
            "Restore the title, or name the file as HFD does."
        )
    return exact[0]


def _starts_as_hfd(file: File, head: Heading) -> bool:
    """Whether the rows tell a pooled table from a user's own, which may well be headed Code, Year, Age and ASFR."""
    row = first_row(file, head)
    if not is_known(row.get("code")):
        return False
    if age := row.get("age") or row.get("ardy") or row.get("x"):
        return age.strip("-") == "12" or "lexis" in head.words
    # A lone Total could count anything.
    return len(head.names) > 2 or bool(head.title)


def _partial_orders(head: Heading, item: Item) -> list[Note]:
    orders = next((other.values.keys() - item.values.keys() for other in ITEMS if other.name == f"{item.name}bo"), ())
    if set(head.names).isdisjoint(orders):
        return []
    absent = ", ".join(sorted(name.upper() for name in orders if name not in head.names))
    return [Note("partial_orders", f"The birth orders are not loaded, because the header lacks {absent}.")]


def _title_name(head: Heading, item: Item) -> str:
    """The population's name, which comes before the item's title and may hold commas."""
    found = re.search(item.title, head.title, re.IGNORECASE)
    return head.title[: found.start()] if found else plain(head.title).partition(item.title.split()[0])[0]


def _read(file: File, head: Heading, item: Item, options: Options) -> Reading:
    # In a fertility table l0x, the women, comes before L0x, their person-years.
    printed = {name.lower(): name for name in reversed(head.columns) if name.lower() in item.values}
    counts = [name for lower, name in printed.items() if item.values[lower][0] in _COUNTS]
    rows = text.table(file, head, printed.values(), counts)
    rows = rows.rename({name: lower for lower, name in printed.items()} | {"ardy": "age", "x": "age"}, strict=False)
    blocks = [name for name in ("code", "popname", item.keys[0]) if name in rows]
    if item.shape:
        rows = labels.with_ages(file, rows, blocks)
    where = located(file, head, labels.with_time(file, rows), "hfd", item.name, _title_name(head, item), options)
    rows = labels.without_empty_years(where.rows, list(item.values), blocks)
    vintage = head.vintage(file)
    # The plain items by calendar year of one export all cover the same years.
    is_plain = item.name in ("birthsRR", "exposRR", "asfrRR", "totbirthsRR", "tfrRR", "mabRR", "cbrRR")
    release = f"hfd {vintage} {'pooled' if head.is_pooled else where.places['country'][0]}"
    return Reading(
        item.name,
        {item.table: _shaped(item, rows), raw.Places: where.places},
        vintage,
        _partial_orders(head, item),
        uses_options=where.uses_options,
        release=release if is_plain and vintage else None,
    )


def _shaped(item: Item, rows: pl.DataFrame) -> pl.DataFrame:
    keys = [name for name in rows.columns if name not in item.values]
    if item.table is raw.Totals:
        figures = [
            # The crude birth rate is printed per 1,000.
            rows.select(
                *keys, measure=pl.lit(ours), birth_order=order, value=pl.col(name) / (1000 if ours == "cbr" else 1)
            )
            for name, (ours, order) in item.values.items()
        ]
        return pl.concat(figures).drop_nulls("value")
    if item.table is raw.ParityTables:
        parities = [
            rows.select(
                *keys, *(pl.col(name).alias(ours) for name, (ours, of) in item.values.items() if of == order)
            ).with_columns(parity=order - 1)
            for order in range(1, 6)
        ]
        return pl.concat(parities).with_columns(shape=pl.lit(item.shape))
    names = {name: f"{ours}_{order}" if order else ours for name, (ours, order) in item.values.items()}
    return rows.rename(names).with_columns(shape=pl.lit(item.shape))
