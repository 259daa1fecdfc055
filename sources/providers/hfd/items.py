"""HFD's items: what each is called, how its title starts, its columns, and what they mean to us."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from fertility.schemas import raw
from fertility.schemas.table import Table

_ORDERS = ("1", "2", "3", "4", "5p")
#: Each suffix of an item by age: its key columns and our name of its Lexis shape.
_SHAPES = {
    "RR": (("year", "age"), "square"),
    "TR": (("year", "age", "cohort"), "triangle"),
    "VV": (("year", "ardy", "cohort"), "age_reached"),
    "VH": (("cohort", "age"), "cohort"),
}


@dataclass(frozen=True)
class Item:
    name: str
    #: A regular expression for the first words of its title, in lower case.
    title: str
    keys: tuple[str, ...]
    table: type[Table]
    #: For each column that we keep, in lower case: our name for it and its birth order, 0 for all births.
    values: dict[str, tuple[str, int]]
    shape: str | None = None
    #: The census twin of another item. The two share a header.
    is_census: bool = False


def _with_orders(column: str, ours: str, prefix: str | None = None) -> dict[str, tuple[str, int]]:
    return {f"{prefix or column}{suffix}": (ours, order) for order, suffix in enumerate(_ORDERS, 1)}


def _by_age(stem: str, title: str, table: type[Table], column: str, ours: str, suffixes: str) -> Iterator[Item]:
    for suffix in suffixes.split():
        keys, shape = _SHAPES[suffix]
        item = Item(stem + suffix, title, keys, table, {column: (ours, 0)}, shape)
        yield item
        if table is not raw.Exposure:
            orders = _with_orders(column, ours, "b" if column == "total" else None)
            yield replace(item, name=f"{item.name}bo", values=item.values | orders)


def _totals(name: str, title: str, **columns: str) -> Iterator[Item]:
    keys = ("cohort",) if name.endswith("VH") else ("year",)
    item = Item(name, title, keys, raw.Totals, {column: (measure, 0) for column, measure in columns.items()})
    yield item
    values = dict(item.values)
    for column, measure in columns.items():
        values |= _with_orders(column, measure, {"total": "b"}.get(column, column.replace("40", "40_")))
    yield replace(item, name=f"{name}bo", values=values)


def _parity(**families: str) -> dict[str, tuple[str, int]]:
    """Columns such as e0x and m1x. Those of women are numbered by parity, those of births by the next order."""
    values = {}
    for ours, letter in families.items():
        numbers = {"e": ("0", "1", "2", "3", "4p"), "l": ("0", "1", "2", "3", "4")}.get(letter, _ORDERS)
        values |= {f"{letter}{number}x": (ours, order) for order, number in enumerate(numbers, 1)}
    return values


def _twins(item: Item) -> Iterator[Item]:
    yield item
    values = item.values
    if item.table is raw.Totals:
        values = {column: (f"{measure}_census", order) for column, (measure, order) in values.items()}
    yield replace(item, name=f"{item.name}c", values=values, is_census=True)


def _table_total(name: str, title: str, column: str, measure: str) -> Item:
    return Item(name, title, ("year",), raw.Totals, {column: (measure, 0)} | _with_orders(column, measure))


_TABLE = _parity(rate="m", probability="q", table_women="l", table_births="b")
_PPR = {f"ppr{order - 1}_{order}": ("ppr", order) for order in range(1, 5)}
_PARITY_AGES = (("year", "age"), raw.ParityTables)

ITEMS = (
    *_by_age("births", "live births", raw.Births, "total", "births", "RR TR VV VH"),
    *_by_age("asfr", "(period|cohort) fertility rates", raw.Rates, "asfr", "asfr", "RR TR VV VH"),
    *_by_age("expos", "female population exposure", raw.Exposure, "exposure", "exposure", "RR TR VV VH"),
    *_by_age("cpfr", "cumulative period fertility", raw.Cumulative, "cpfr", "cumulative", "RR VV"),
    *_by_age("ccfr", "cumulative cohort fertility", raw.Cumulative, "ccfr", "cumulative", "VH"),
    *_totals("totbirthsRR", "total live births", total="births"),
    *_totals("cbrRR", "crude birth rate", cbr="cbr"),
    *_totals("tfrRR", "period total fertility", tfr="tfr", tfr40="tfr_40"),
    *_totals("tfrVH", "completed cohort fertility", ccf="ccf", ccf40="ccf_40"),
    *_totals("adjtfrRR", "tempo-adjusted total fertility", adjtfr="tfr_bf"),
    *_totals("mabRR", "period mean age", mab="mean_age", mab40="mean_age_40"),
    *_totals("mabVH", "cohort mean age", cmab="mean_age", cmab40="mean_age_40"),
    *_totals("sdmabRR", "standard deviation in period", sdmab="sd_age", sdmab40="sd_age_40"),
    *_totals("sdmabVH", "standard deviation in cohort", sdcmab="sd_age", sdcmab40="sd_age_40"),
    Item("pprVHbo", "cohort parity progression", ("cohort",), raw.Totals, _PPR),
    *_twins(_table_total("patfr", "parity- and age-adjusted", "patfr", "patfr")),
    *_twins(_table_total("pmab", "period table mean age", "tmab", "table_mean_age")),
    *_twins(Item("exposRRpa", "female exposure to risk", *_PARITY_AGES, _parity(exposure="e"), "square")),
    *_twins(Item("mi", "conditional (age-specific )?fertility rates", *_PARITY_AGES, _parity(rate="m"), "square")),
    *_twins(Item("pft", "(census-based )?period fertility table", ("year", "x"), raw.ParityTables, _TABLE, "square")),
    Item("cft", "cohort fertility table", ("cohort", "x"), raw.ParityTables, _TABLE, "cohort"),
)
