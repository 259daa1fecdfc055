"""An office's own projection of women, which a scenario can use in place of ours."""

import numpy as np
import polars as pl

from fertility.schemas import forecast, raw
from fertility.transforms.by_age import for_years
from fertility.transforms.declare import Frame, table
from fertility.transforms.forecast.counts import whole_counts
from fertility.transforms.forecast.history import AGES
from fertility.transforms.keys import PLACE, YEAR
from fertility.transforms.matrices import Floats, columns, run_numbers

_YEAR = pl.col("year")


def source_names(name: str) -> list[str]:
    """The sources that a scenario's `women` may mean, the likelier first."""
    return [f"{name}_projection", name]


@table
def projected_women(
    population: Frame[raw.Population], scenarios: Frame[forecast.Scenario]
) -> Frame[forecast.ProjectedWomen]:
    """The women in the middle of each year, in straight lines between the dates that the projection gives."""
    names = [source for name in scenarios["women"].drop_nulls() for source in source_names(name)]
    if not names or (rows := population.filter(pl.col("source").cast(pl.String).is_in(names))).is_empty():
        return pl.DataFrame()
    counts, women = whole_counts(rows, rows.select(YEAR).unique(), first_age=15)
    if counts.is_empty():
        return counts
    dates = (
        counts.with_columns(date=_YEAR + 0.5 * (pl.col("timing") == "average"))
        .sort(*PLACE, "date", "vintage")
        .unique([*PLACE, "date"], keep="last", maintain_order=True)
    )
    dates = dates.with_columns(offset=run_numbers(dates, PLACE) * 10_000)
    first, last = (pl.col("date").min() - 0.5).ceil(), (pl.col("date").max() + 0.5).floor()
    years = dates.group_by(*PLACE, "offset").agg(first=first, last=last)
    years = years.with_columns(year=pl.int_ranges(pl.col("first").cast(pl.Int32), pl.col("last").cast(pl.Int32)))
    years = years.explode("year").drop_nulls("year")
    given, wanted = (dates["offset"] + dates["date"]).to_numpy(), (years["offset"] + years["year"] + 0.5).to_numpy()
    by_age = np.column_stack([np.interp(wanted, given, one) for one in women[dates["row"].to_numpy()].T])
    cells = years.select(YEAR).join(pl.DataFrame({"age": range(AGES)}), how="cross", maintain_order="left_right")
    return cells.with_columns(columns(women=by_age.ravel()))


def women_for(origins: pl.DataFrame, years: int, name: str, women: pl.DataFrame, countries: pl.DataFrame) -> Floats:
    """The projection's women by origin, year ahead and age, or NaN. Populations are matched by code or by ISO code."""
    code = pl.col("country").cast(pl.String)

    def labelled(rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.join(countries.select(*PLACE, "iso3"), on=PLACE, how="left")
        return pl.concat(rows.with_columns(label=one) for one in (code, pl.col("iso3"))).drop("iso3")

    likelier, other = source_names(name)
    source = likelier if (women["source"] == likelier).any() else other
    offered = labelled(women.filter(source=source).select(PLACE).unique())
    asking = origins.with_row_index("origin")
    found = labelled(asking).select("origin", "label").join(offered, on="label", maintain_order="left")
    wanted = (
        asking.select("origin", "year")
        .join(found.unique("origin", keep="first"), on="origin", how="left", maintain_order="left")
        .join(
            pl.DataFrame({"ahead": pl.int_range(1, years + 1, dtype=pl.Int32, eager=True)}),
            how="cross",
            maintain_order="left_right",
        )
        .with_columns(_YEAR + pl.col("ahead"))
    )
    return for_years(wanted, women, AGES, "women")[0].reshape(origins.height, years, AGES)
