"""Series as rows of the raw tables."""

from collections.abc import Sequence

import polars as pl

from fertility.schemas import frames, raw
from fertility.schemas.table import Table
from fertility.sources.grid import Grid
from fertility.sources.own import labels
from fertility.sources.own.headers import BY_ORDER
from fertility.sources.own.series import YEAR, Series

_MARITAL = ("married_women", "marital_births", "nonmarital_births")


def raw_frames(series: Sequence[Series], tables: Sequence[Grid], source: str) -> dict[type[Table], pl.DataFrame]:
    parts: dict[type[Table], list[pl.DataFrame]] = {}
    for one in _without_repeats(series):
        table, columns = _shape(one)
        rows = one.grid.cells.with_columns(**columns, source=pl.lit(source), item=pl.lit(one.item))
        parts.setdefault(table, []).append(frames.typed(table, rows, keep=["line"]))
    countries = pl.concat(one.grid.cells["country"] for one in series).unique().sort()
    places = _places(tables, countries).with_columns(source=pl.lit(source))
    return {table: pl.concat(rows) for table, rows in parts.items()} | {raw.Places: places}


def _shape(series: Series) -> tuple[type[Table], dict[str, pl.Expr]]:
    name, value = series.measure, pl.col("value")
    ages = {"age": pl.col("start"), "age_width": pl.col("width")}
    if series.axis is None:
        order = BY_ORDER.index(name) + 1 if name in BY_ORDER else 0
        return raw.Totals, {"measure": pl.lit("births" if order else name), "birth_order": pl.lit(order)}
    if series.axis == "parity":
        return raw.Parity, {"age": pl.col("age_start"), "parity": pl.col("start"), "women": value}
    if name in _MARITAL:
        return raw.Marital, {"axis": pl.lit(series.axis), name: value}
    if name == "Lx":
        return raw.LifeTable, ages | {"person_years": value}
    if name in ("women", "men", "population"):
        return raw.Population, ages | {"timing": pl.lit("average"), name: value}
    return raw.Rates if name == "asfr" else raw.Births, ages | {"shape": pl.lit("square"), name: value}


def _without_repeats(series: Sequence[Series]) -> list[Series]:
    """Sheets may each repeat a column, such as women. They must then agree on every year that they share."""
    kept: list[Series] = []
    for one in series:
        figures = [name for name in ("age_start", "start", "width", "value") if name in one.grid.cells]
        for earlier in (other for other in kept if other.item == one.item):
            before = earlier.grid.cells.group_by(YEAR).agg(before=pl.struct(figures), twin=pl.col("line").min())
            now = one.grid.cells.group_by(YEAR).agg(now=pl.struct(figures), line=pl.col("line").min())
            shared = now.join(before, on=YEAR)
            for row in shared.filter(pl.col("now") != pl.col("before")).sort("line").head(1).iter_rows(named=True):
                other = f"the table at {earlier.grid.place(row['twin'])} has other {one.measure}"
                raise one.grid.error(f"duplicate key: {other} for {row['country']}, {row['year']}.", row["line"])
            one = Series(
                one.measure,
                one.axis,
                one.grid.having(one.grid.cells.join(shared, on=YEAR, how="anti", maintain_order="left")),
            )
        kept.append(one)
    return kept


def _places(tables: Sequence[Grid], countries: pl.Series) -> pl.DataFrame:
    """A name and a parent are items of their own, so that a later file without them keeps them."""
    import pycountry

    said: dict[str, dict[str, str]] = {"name": {}, "part_of": {}}
    for table in tables:
        table.refuse(pl.col("part_of") == pl.col("country"), lambda row: f"{row['country']} cannot be part_of itself.")
        for column, known in said.items():
            pairs = table.cells.drop_nulls(column).unique(["country", column], keep="first", maintain_order=True)
            for country, text, line in pairs.select("country", column, "line").rows():
                if known.setdefault(country, text) != text and column == "part_of":
                    raise table.error(f"{country} is part_of both {known[country]} and {text}.", line)
    codes = {country.alpha_3 for country in pycountry.countries}  # pyright: ignore[reportAttributeAccessIssue]
    rows: list[dict[str, str | None]] = []
    for country in countries:
        name, parent = said["name"].get(country), said["part_of"].get(country)
        code = country if country in codes and parent is None else None
        kind = "aggregate" if (labels.is_total(country) or country.lower() == "world") and len(countries) > 1 else None
        rows.append({"item": "country", "country": country, "iso_code": code, "kind": kind})
        if name:
            rows.append({"item": "name", "country": country, "name": name})
        if parent:
            rows.append({"item": "part_of", "country": country, "kind": "part", "part_of": parent})
    return frames.from_rows(raw.Places, rows)
