"""From the cells of any layout to rows in our units.

A figure has an indicator (`item`), a `country` and a `year`. A layout gives each a column, or spreads one of them
over the headings of its columns of figures.
"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from fertility.schemas import raw
from fertility.schemas.table import Table
from fertility.sources.formats import Grid, numbers
from fertility.sources.providers.world_bank import places, projections
from fertility.sources.providers.world_bank.indicators import INDICATORS, YEARLY, AgeGroup
from fertility.sources.reading import File, Note, Reading

YEAR = r"(?i)^(?:x|yr)?_?([12][0-9]{3})(?:\.0)?(?:\W*YR[0-9]{4}\W*)?$"
_COUNTS = [code for code, indicator in INDICATORS.items() if indicator.most is None]
_ITEM = pl.col("item")


@dataclass(frozen=True)
class Spread:
    """What the headings of the columns of figures stand for, and those columns."""

    over: str | None = None
    columns: tuple[str, ...] = ("value",)


def keyed(grid: Grid) -> Grid:
    """The rows with their indicator and country in today's codes."""
    tidy = {"item": _ITEM.str.to_uppercase(), "country": places.current_code(pl.col("country"))}
    return grid.having(grid.cells.with_columns(code for name, code in tidy.items() if name in grid.columns))


def known_figures(grid: Grid, spread: Spread) -> pl.DataFrame:
    """item, country, name, year, value and line, for the needed indicators."""
    grid = grid.where(pl.any_horizontal(pl.col(spread.columns).is_not_null()))
    if spread.over == "item":
        columns = [code for code in spread.columns if code in INDICATORS]
        parts = [numbers(grid, columns, counts=_COUNTS)]
    else:
        grid.refuse(
            ~_ITEM.fill_null("").str.contains(r"^[\w.-]+$"),
            "the indicator code is {item!r}, where one such as SP.DYN.CBRT.IN belongs.",
        )
        grid = grid.where(_ITEM.is_in(list(INDICATORS)))
        columns = list(spread.columns)
        is_count = _ITEM.is_in(_COUNTS)
        parts = [numbers(grid.where(is_count), columns, counts=columns), numbers(grid.where(~is_count), columns)]
    rows = pl.concat(parts)
    if "name" not in rows:
        rows = rows.with_columns(name=pl.lit(None, pl.String))
    if spread.over:
        keys = [name for name in ("item", "country", "name", "year", "line") if name != spread.over]
        rows = rows.unpivot(columns, index=keys, variable_name=spread.over)
    rows = rows.select("item", "country", "name", "year", pl.col("value").cast(pl.Float64), "line").drop_nulls("value")
    grid = keyed(grid.having(rows.sort("line", maintain_order=True)))
    _refuse_impossible(grid)
    return grid.cells.with_columns(pl.col("year").str.extract(YEAR).cast(pl.Int32))


def _refuse_impossible(grid: Grid) -> None:
    places.refuse_odd_codes(grid)
    grid.refuse(
        ~pl.col("year").fill_null("").str.contains(YEAR), "the year is {year!r}, where one such as 1990 belongs."
    )
    most = _ITEM.replace_strict({code: one.most for code, one in INDICATORS.items()}, return_dtype=pl.Float64)
    figure = "{item} is {value:g} for {country} in {year}"
    grid.refuse(pl.col("value") < 0, f"{figure}, but cannot be negative.")
    grid.refuse(pl.col("value") > most, f"{figure}, which is impossible in its unit. Check the decimal mark.")


def reading(file: File, figures: pl.DataFrame, vintage: date | None, notes: list[Note], *, database: str) -> Reading:
    if figures.is_empty():
        raise file.error("every figure in it is missing. Download it again, with other countries or years.")
    figures, projected = projections.with_source(file, figures, vintage, database=database)
    codes = figures["item"].unique().sort().to_list()
    per = _ITEM.replace_strict({code: INDICATORS[code].per for code in codes}, return_dtype=pl.Float64)
    rows = figures.with_columns(value=pl.col("value") / per)
    totals = rows.filter(_ITEM.is_in(list(YEARLY))).with_columns(
        measure=_ITEM.replace_strict({code: one.measure for code, one in YEARLY.items()}, return_dtype=pl.String),
        birth_order=0,
    )
    frames: dict[type[Table], pl.DataFrame] = {raw.Totals: totals}
    groups = [{"item": code, **vars(one)} for code in codes if isinstance(one := INDICATORS[code], AgeGroup)]
    if groups:
        by_age = rows.join(pl.DataFrame(groups), on="item", maintain_order="left").with_columns(
            *(pl.when(pl.col("sex") == sex).then("value").alias(sex) for sex in ("women", "men")),
            age_width=5,
            timing=pl.lit("average"),
        )
        frames |= {raw.AgeShares: by_age.filter("is_percent"), raw.Population: by_age.filter(~pl.col("is_percent"))}
    listed, unknown = places.of_figures(figures)
    return Reading(
        codes[0] if len(codes) == 1 else f"{len(codes)} indicators",
        {table: rows for table, rows in frames.items() if not rows.is_empty()} | {raw.Places: listed},
        vintage,
        notes + projected + unknown,
    )
