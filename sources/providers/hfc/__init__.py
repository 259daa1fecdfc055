"""The Human Fertility Collection: rates by age from many sources, often several series for one year."""

from dataclasses import replace

import polars as pl

from fertility.sources.formats import MISSING, Grid
from fertility.sources.mapping import Mapping, listed
from fertility.sources.providers.human_databases.coded_tables import table_with, tidy_table
from fertility.sources.reading import File, Note

_NEEDED = ("Country", "Year1", "Year2", "Age", "AgeInt", "AgeDef", "ASFR", "RefCode")
_SUBGROUPS = ("Region", "Urban", "Origin")
_TRAITS = ("AgeDef", "Vitality", "RefCode", "Collection", "SourceType")
#: The sets of orders that add up to all births, the most detailed first.
_ORDERS = (
    ("ASFR1", "ASFR2", "ASFR3", "ASFR4", "ASFR5P"),
    ("ASFR1", "ASFR2", "ASFR3", "ASFR4P"),
    ("ASFR1", "ASFR2", "ASFR3P"),
    (),
)
_BY_ORDER = tuple(dict.fromkeys(name for orders in _ORDERS for name in orders))
_YEAR = ("Country", "Year1")


def grids(file: File, mapping: Mapping) -> list[Grid] | None:
    if not (grid := table_with(file, _NEEDED, (*_SUBGROUPS, *_TRAITS, *_BY_ORDER))):
        return None
    for name in ("Year1", "Year2", "Age", "AgeInt"):
        is_number = pl.col(name).str.contains(r"^-?[0-9]{1,4}$").fill_null(False)
        grid.refuse(~is_number, f"{name} is {{{name}!r}}, which is not a whole number.")
    keep = {name.lower(): kept for name, kept in mapping.keep.items()}
    for name in _TRAITS:
        if (kept := keep.get(name.lower())) is not None and name in grid.columns:
            grid = grid.where(pl.col(name).is_in([*map(str, listed(kept))]))
    grid, notes = _usable(grid)
    rows = _one_series_a_year(grid.cells)
    notes.append(Note("chosen_series", _chosen(rows), "note"))
    rows = rows.with_columns(orders=_set_of_orders(rows), Age=_age_label())
    dimensions = [*_YEAR, "Age", *(name for name in _TRAITS if name in rows and name != "Vitality")]
    first, *others = (
        tidy_table(grid.having(part), "hfc", dimensions, ["ASFR", *_ORDERS[part["orders"][0]]])
        for part in rows.partition_by("orders")
    )
    return [replace(first, about=replace(first.about, notes=notes)), *others]


def _is_known(name: str) -> pl.Expr:
    return (~pl.col(name).str.to_lowercase().is_in(MISSING)).fill_null(False)


def _usable(grid: Grid) -> tuple[Grid, list[Note]]:
    """The rows that give a whole population's rates in one year."""
    reasons = {
        "are of a region or a subgroup": pl.any_horizontal(
            False, *(_is_known(n) for n in _SUBGROUPS if n in grid.columns)
        ),
        "are the mean of several years": pl.col("Year1") != pl.col("Year2"),
        "have an AgeDef other than ACY or ARDY": ~pl.col("AgeDef").is_in(["ACY", "ARDY"]).fill_null(False),
    }
    notes = []
    for reason, is_left_out in reasons.items():
        if count := grid.where(is_left_out).cells.height:
            notes.append(Note("rows_left_out", f"{count:,} rows {reason}, and were left out.", "note"))
            grid = grid.where(~is_left_out)
    grid = grid.where(_is_known("ASFR").any().over(*_YEAR, "AgeDef", "RefCode"))
    if grid.cells.is_empty():
        raise grid.error(" ".join(["no row has a whole population's rates of one year.", *(n.message for n in notes)]))
    return grid, notes


def _one_series_a_year(rows: pl.DataFrame) -> pl.DataFrame:
    """No gaps first, then live births, completed ages, the series with most years, and the lowest RefCode."""
    series = ["Country", *(name for name in _TRAITS if name in rows)]
    ranked = (
        rows.group_by(*series, "Year1")
        .agg(has_gap=~_is_known("ASFR").filter(pl.col("Age").cast(pl.Int32).is_between(15, 44)).all())
        .sort(
            "has_gap",
            pl.col("Vitality").ne_missing("1") if "Vitality" in rows else pl.col("has_gap"),
            pl.col("AgeDef") != "ACY",
            -pl.len().cast(pl.Int32).over(series),
            "RefCode",
            pl.concat_str(series, ignore_nulls=True),
        )
    )
    best = ranked.unique(_YEAR, keep="first")
    return rows.join(best, on=[*series, "Year1"], how="semi", nulls_equal=True, maintain_order="left")


def _chosen(rows: pl.DataFrame) -> str:
    """Which series serves which years: USA_01 (ACY) 1917-2006."""
    years = rows.select(*_YEAR, "RefCode", "AgeDef").unique().sort(_YEAR)
    run = pl.struct("Country", "RefCode", "AgeDef").rle_id().alias("run")
    spans = years.group_by(run, maintain_order=True).agg(
        pl.col("RefCode", "AgeDef", "Year1").first(), last=pl.col("Year1").last()
    )
    words = [f"{code} ({ages}) {first}{f'-{last}' * (last != first)}" for _, code, ages, first, last in spans.rows()]
    return f"One series a year was read: {', '.join(words)}."


def _set_of_orders(rows: pl.DataFrame) -> pl.Expr:
    """The open orders overlap, so each year is read in one set: the number of the most detailed that it has."""
    return pl.coalesce(
        pl.when(pl.all_horizontal(_is_known(name).any().over(_YEAR) for name in ("ASFR", *orders))).then(number)
        for number, orders in enumerate(_ORDERS)
        if set(orders) <= set(rows.columns)
    )


def _age_label() -> pl.Expr:
    """AgeInt is the group's width, or -99 and 99 at the open ends. Beside single ages, those count one year."""
    age, width = pl.col("Age").cast(pl.Int32), pl.col("AgeInt").cast(pl.Int32)
    return (
        pl.when((width == -99) & (width == 1).any().over(_YEAR))
        .then(pl.format("{}-", age))
        .when(width == -99)
        .then(pl.format("<{}", age + 1))
        .when(width == 99)
        .then(pl.format("{}+", age))
        .when(width == 1)
        .then("Age")
        .otherwise(pl.format("{}-{}", age, age + width - 1))
    )
