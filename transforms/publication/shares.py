"""Districts that divide a former one by shares. The shares are public, so a reader knows them as one place."""

from collections.abc import Iterator, Mapping

import polars as pl

from fertility.transforms.ages import known_sum, ratio
from fertility.transforms.publication.cells import CELL, ROW, Cells, line_of

_BIRTHS = pl.col("births")
_WHOLE = ("whole", "year")
_HOLDERS = pl.Schema({"country": pl.String, "year": pl.Int32, "whole": pl.String, "district": pl.String})


def formers(geography: pl.DataFrame) -> dict[str, str]:
    """A name for each place that a division touched, which it has in common with all that shares tie it to."""
    links = geography.drop_nulls("becomes")
    tied: dict[str, set[str]] = {}
    for old, new in links.select("country", "becomes").rows():
        places = tied.get(old, {old}) | tied.get(new, {new})
        tied |= dict.fromkeys(places, places)
    divided = set(links.filter(pl.col("share") < 1)["country"])
    return {place: min(places & divided) for place, places in tied.items() if places & divided}


def holders_of(districts: list[str], parents: Mapping[str, str | None]) -> Iterator[tuple[str, str]]:
    """Each district with itself, and with each place above it that holds only some of them."""
    lines = [line_of(district, parents) for district in districts]
    common = set.intersection(*(set(line[1:]) for line in lines))
    return ((line[0], place) for line in lines for place in line if place not in common)


def undivided(cells: Cells) -> tuple[Cells, pl.DataFrame]:
    """The cells with each former district `whole` again, and the published places that hold a `share` of one.

    A whole lies in the lowest place that holds all of it, and the provinces in between are without it. It has a TFR and
    a mean age only if those of its districts are all the same. Such a district `is_alike`.
    """
    years = cells.years.select(*ROW, "part_of", "births", "tfr", "mean_age", "leeway")
    ages = cells.ages.select(*CELL, "births", "weight", "at")
    rows, above, emptied = [], [], []
    for (year,), divided in cells.years.drop_nulls("former").group_by("year"):
        parents = dict(years.filter(year=year).select("country", "part_of").rows())
        for former, districts in divided.group_by("former").agg("country").rows():
            found, whole = list(holders_of(districts, parents)), f"{former} undivided"
            rows += [(place, year, whole, district) for district, place in found]
            above.append((whole, year, parents[found[-1][1]]))
        counted = parents.keys() - parents.values() - set(divided["country"])
        counted |= {parent for _, of_year, parent in above if of_year == year and parent}
        in_use = {place for one in counted for place in line_of(one, parents)}
        emptied += [(place, year) for place in parents.keys() - in_use]
    held = pl.DataFrame(rows, _HOLDERS, orient="row")
    is_district = pl.col("country") == pl.col("district")
    of_years, of_ages = (
        held.join(one.rename({"country": "district"}), on=["district", "year"]) for one in (years, ages)
    )
    is_alike = pl.all_horizontal(pl.col("tfr", "mean_age").round(6).n_unique() == 1).over(_WHOLE)
    of_years = of_years.with_columns(
        share=ratio(_BIRTHS, _BIRTHS.filter(is_district).sum().over(_WHOLE)).fill_null(1),
        is_alike=is_alike & is_district,
    )
    holders = of_years.group_by("country", *_WHOLE).agg(
        pl.col("share").sum(),
        pl.col("is_alike").any(),
        is_district=is_district.any(),
    )
    if held.is_empty():
        return Cells(years, ages), holders
    whole_years = (
        of_years.filter(is_district)
        .group_by(_WHOLE)
        .agg(pl.col("tfr", "mean_age", "leeway").filter("is_alike").min(), births=known_sum(_BIRTHS))
        .join(
            pl.DataFrame(above, [*_WHOLE, "part_of"], orient="row").cast({"year": pl.Int32, "part_of": pl.String}),
            on=_WHOLE,
        )
        .with_columns(pl.col("leeway").fill_null(0))
    )
    whole_ages = (
        of_ages.filter(is_district)
        .group_by(*_WHOLE, "age")
        .agg(pl.col("at").mean(), births=known_sum(_BIRTHS), weight=1 / (1 / pl.col("weight")).sum())
    )
    gone = pl.DataFrame(emptied, {"country": pl.String, "year": pl.Int32}, orient="row")

    def joined(own: pl.DataFrame, parts: pl.DataFrame, wholes: pl.DataFrame, key: tuple[str, ...]) -> pl.DataFrame:
        rest = own.join(gone, on=ROW, how="anti").join(parts.group_by(key).agg(held=_BIRTHS.sum()), on=key, how="left")
        rest = rest.with_columns(_BIRTHS - pl.col("held").fill_null(0)).drop("held")
        rows = pl.concat([rest, wholes.rename({"whole": "country"})], how="diagonal")
        return rows.with_columns(_BIRTHS.round(4).clip(0)).sort(key)

    return Cells(joined(years, of_years, whole_years, ROW), joined(ages, of_ages, whole_ages, CELL)), holders
