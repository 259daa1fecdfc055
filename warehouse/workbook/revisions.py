"""The sheet of what has changed since an earlier edition.

It compares two sets of published tables, and lists only figures that both show. So it tells nothing that a reader of
both editions does not have.
"""

import polars as pl

from fertility.schemas.publication import DECIMALS
from fertility.warehouse.workbook.edition import Published
from fertility.warehouse.workbook.layout import Column, Sheet
from fertility.warehouse.workbook.tables import MEASURES, age_words, in_order, place_columns

_KEY = ("country", "year", "ages", "figure")


def _shown(published: Published) -> pl.DataFrame:
    groups = published.by_age.select("age", "age_width", "is_open").unique()
    words = pl.Series("ages", [age_words(*row) for row in groups.rows()], pl.String)
    by_age = published.by_age.join(groups.with_columns(words), on=groups.columns, nulls_equal=True)
    summary = published.summary.with_columns(age=pl.lit(-1, pl.Int32), ages=pl.lit("All"))
    index = ["country", "year", "age", "ages"]
    return pl.concat(
        rows.unpivot([name for name in MEASURES if name in rows], index=index, variable_name="figure")
        for rows in (summary, by_age)
    ).drop_nulls("value")


def sheet(earlier: Published, now: Published, since: str) -> Sheet:
    figure = pl.col("figure")
    places = in_order(now.summary).select("country", "year", "name", "position")
    rows = (
        _shown(now)
        .join(_shown(earlier).select(*_KEY, earlier="value"), on=_KEY)
        .filter(pl.col("value") != pl.col("earlier"))
        .join(places, on=["country", "year"])
        .sort(-pl.col("year"), "position", "age", figure.cast(pl.Enum(list(MEASURES))))
        .with_columns(
            change=(pl.col("value") - pl.col("earlier")).round(max(DECIMALS.values())),
            decimals=figure.replace_strict(DECIMALS, return_dtype=pl.Int32),
            figure=figure.replace(MEASURES),
        )
    )
    if earlier.summary.is_empty():
        remarks = ["That edition published no table of this source, so there is nothing to compare."]
    else:
        new_years = ", ".join(map(str, sorted(set(now.summary["year"]) - set(earlier.summary["year"]))))
        remarks = [
            f"Figures revised: {rows.height:,}." + (f" Years added: {new_years}." if new_years else ""),
            "A figure that is confidential in either edition is not listed. Nor are bounds and months.",
        ]
    amounts = (("earlier", "Earlier edition"), ("value", "Present edition"), ("change", "Change"))
    columns = [*place_columns(rows), Column("figure", "Figure", 42), Column("ages", "Age of mother", 10)]
    columns += [Column(name, heading, 10, "decimals") for name, heading in amounts]
    return Sheet("Revisions", f"Revisions since {since}", columns, rows, remarks)
