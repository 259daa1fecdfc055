"""The cells of a publication before anything is hidden: places in a tree, their years, and five-year age groups."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from fertility.schemas.publication import DECIMALS
from fertility.transforms.ages import AGE, END, WIDTH, known_sum, ratio
from fertility.transforms.rates import IS_COUNTED

ROW = ("country", "year")
CELL = (*ROW, "age")
HAS_PARTS = pl.col("country").is_in(pl.col("part_of").implode()).over("year")
_BIRTHS, _WEIGHT = pl.col("births"), pl.col("weight")
_GROUP = (AGE // 5 * 5).alias("age")
#: The births of unknown district count in their parents, and are no place to publish.
_IS_UNKNOWN = pl.col("country").str.contains(r"(^| )unknown$")


@dataclass(frozen=True)
class Cells:
    """The true figures of one source."""

    #: For each place and year: `part_of`, `births`, `tfr`, `mean_age` with its `leeway`, the other figures, and
    #: the `former` district of one that holds only a share of it.
    years: pl.DataFrame
    #: For each age group of those: `births`, the `weight` that one birth adds to the TFR, and the age it counts `at`.
    ages: pl.DataFrame

    def where(self, condition: pl.Expr) -> "Cells":
        return Cells(self.years.filter(condition), self.ages.filter(condition))


def rounded(name: str, like: str | None = None) -> pl.Expr:
    """A figure as it is published. A bound is rounded `like` its figure."""
    return pl.col(name).round(DECIMALS[like or name], mode="half_away_from_zero")


def is_small(count: pl.Expr, min_count: int) -> pl.Expr:
    return ((count > 0) & (count < min_count)).fill_null(False)


def line_of(place: str, parents: Mapping[str, str | None]) -> list[str]:
    """A place and those above it."""
    parent = parents.get(place)
    return [place, *line_of(parent, parents)] if parent else [place]


def tree(countries: pl.DataFrame, subgroups: pl.DataFrame, members: pl.DataFrame) -> dict[str, str | None]:
    """Each place that is published, with its parent.

    Subgroups are left out, and so is a group that cuts across parents or other groups, since the hiding knows only the
    sums of one tree.
    """
    is_place = ~_IS_UNKNOWN & ~pl.col("country").is_in([*subgroups["country"], *members["country"]])
    places = countries.filter(is_place)
    codes = dict(places.select("iso3", "country").drop_nulls().rows()) | {code: code for code in places["country"]}
    parents = {code: codes.get(label) for code, label in places.select("country", "part_of").rows()}
    for code in parents:
        above, seen = parents[code], set[str]()
        while above is not None and above not in seen:
            seen.add(above)
            above = parents[above]
        if code in seen:  # places that are part of one another
            parents[code] = None
    groups = members.group_by("country").agg("member").sort(pl.col("member").list.len(), "country", descending=True)
    for group, parts in groups.rows():
        if all(part in parents for part in parts) and len({parents[part] for part in parts}) == 1:
            parents |= {group: parents[parts[0]]} | dict.fromkeys(parts, group)
    return parents


def in_tree(years: pl.DataFrame, parents: dict[str, str | None]) -> pl.DataFrame:
    """The years of the published places, each `part_of` the nearest place above it that has the same year."""
    held = years.filter(pl.col("country").is_in(list(parents)))
    parent = pl.col("part_of").replace_strict(parents, default=None, return_dtype=pl.String)
    rows = held.with_columns(part_of="country").with_columns(parent)
    present = held.select("year", part_of="country", is_held=True)
    while True:
        rows = rows.join(present, on=["part_of", "year"], how="left", maintain_order="left")
        is_missing = pl.col("part_of").is_not_null() & pl.col("is_held").is_null()
        if not rows.select(is_missing.any()).item():
            return rows.drop("is_held")
        rows = rows.with_columns(pl.when(is_missing).then(parent).otherwise("part_of")).drop("is_held")


def _weighted(births: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """Births with what each adds to the TFR. One at an age that has no women counts in an end group, or not at all."""
    women = pl.coalesce("exposure", ratio(_BIRTHS, pl.col("asfr")))
    is_first, is_last = AGE.min().over(ROW) == AGE, AGE.max().over(ROW) == AGE
    reaches_on = pl.col("basis") == "end_groups"
    weights = rates.select(
        *ROW,
        start=pl.when(reaches_on & is_first).then(0).otherwise(AGE),
        end=pl.when(reaches_on & is_last).then(999).otherwise(END),
        weight=ratio(WIDTH, women),
        at=AGE + WIDTH / 2,
        rate_width=WIDTH,
    )
    rows = births.sort(CELL).join_asof(
        weights.sort(*ROW, "start"), left_on="age", right_on="start", by=ROW, check_sortedness=False
    )
    return rows.with_columns(
        weight=pl.when(pl.col("end") > AGE).then(_WEIGHT).fill_null(0), at=pl.coalesce("at", AGE + WIDTH / 2)
    )


def age_groups(births: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """Five-year groups from core.births and period.asfr. Where births are not counted, rates and women imply them."""
    columns = (*CELL, "age_width", "is_open", "births")
    implied = rates.join(births, on=ROW, how="anti").with_columns(births=pl.col("asfr") * pl.col("exposure"))
    added = _BIRTHS * _WEIGHT
    has_room = (pl.col("rate_width") == 1) & (AGE % 5).is_between(1, 3)
    groups = (
        _weighted(pl.concat([births.select(columns), implied.select(columns)]), rates)
        .with_columns(_GROUP, end=END, added=added, added_years=added * pl.col("at"), movable=added * has_room)
        .group_by(CELL)
        .agg(
            pl.col("end", "is_open").max(),
            pl.col("added", "added_years", "movable").sum(),
            pl.col("weight", "at").mean(),
            births=known_sum(_BIRTHS),
        )
        .with_columns(
            # Sums of shares are a hair off the whole numbers that decide what is hidden.
            births=_BIRTHS.round(6),
            age_width=(pl.col("end") - AGE).clip(5),
            weight=pl.coalesce(ratio(pl.col("added"), _BIRTHS), "weight"),
            at=pl.coalesce(ratio(pl.col("added_years"), pl.col("added")), "at"),
        )
    )
    of_rates = (
        rates.with_columns(_GROUP, fertility=pl.col("asfr") * WIDTH, is_counted=IS_COUNTED)
        .group_by(CELL)
        .agg(
            pl.col("is_counted").any(),
            span=WIDTH.sum(),
            women=known_sum(pl.col("exposure")),
            fertility=known_sum(pl.col("fertility")),
        )
    )
    women = pl.when(pl.col("span") == WIDTH).then("women")
    mean_rate = pl.when(pl.col("span") <= WIDTH).then(pl.col("fertility") / WIDTH)
    is_counted = pl.col("is_counted") & women.is_not_null()
    asfr = pl.when(is_counted).then(ratio(_BIRTHS, women)).otherwise(mean_rate)
    rows = groups.join(of_rates, on=CELL, how="left")
    figures = {"women": women, "asfr_per_1000": 1000 * asfr, "is_counted": is_counted.fill_null(False)}
    return rows.select(*columns, "weight", "at", "movable", **figures).sort(CELL)


def _with_rests(cells: Cells, parents: dict[str, str | None]) -> Cells:
    """Where just one part of a place lacks a year, a reader has its births as what the others leave over.

    It gets a row that `is_rest`, to be protected like any other, and not to be printed.
    """
    links = pl.DataFrame(list(parents.items()), {"country": pl.String, "part_of": pl.String}, orient="row")
    wholes = cells.years.filter(HAS_PARTS).select("year", part_of="country")
    lacking = links.filter(~pl.col("country").is_in(links["part_of"].implode())).join(wholes, on="part_of")
    lacking = lacking.join(cells.years, on=ROW, how="anti").filter(pl.len().over("part_of", "year") == 1)

    def left_over(rows: pl.DataFrame, *more: str) -> pl.DataFrame:
        key = ("part_of", "year", *more)
        parts = rows.join(cells.years.select(*ROW, "part_of"), on=ROW).group_by(key).agg(of_parts=known_sum(_BIRTHS))
        rests = lacking.join(rows.rename({"country": "part_of"}), on=["part_of", "year"]).join(parts, on=key)
        return rests.with_columns((_BIRTHS - pl.col("of_parts")).round().clip(0)).drop("of_parts")

    years = left_over(cells.years.select(*ROW, "births")).filter(_BIRTHS > 0).with_columns(is_rest=True, leeway=0.0)
    ages = left_over(cells.ages.select(*CELL, "births", "at"), "age").join(years, on=ROW, how="semi").drop("part_of")
    return Cells(
        pl.concat([cells.years.with_columns(is_rest=False), years], how="diagonal").sort(ROW),
        pl.concat([cells.ages, ages.with_columns(weight=0.0)], how="diagonal").sort(CELL),
    )


def cells(years: pl.DataFrame, ages: pl.DataFrame, parents: dict[str, str | None]) -> Cells:
    """`years` has the figures of the summary. Where it lacks the births, the ages add up to them.

    A mean of single ages says less about a five-year group than a mean of groups does, since other births could lie a
    year earlier or later within their own groups. Its `leeway` is what half of those that have the room would make.
    """
    leeway = ratio(pl.col("movable").sum() / 2, (_BIRTHS * _WEIGHT).sum())
    sums = ages.group_by(ROW).agg(of_ages=known_sum(_BIRTHS), leeway=leeway)
    years = years.join(sums, on=ROW, how="left").with_columns(births=pl.coalesce("births", "of_ages").round(6))
    years = years.filter(pl.any_horizontal(pl.col("births", "tfr").is_not_null())).drop("of_ages").sort(ROW)
    years = in_tree(years.with_columns(pl.col("leeway").fill_null(0)), parents)
    years = years.with_columns(pl.when(~HAS_PARTS).then("former"))
    return _with_rests(Cells(years, ages.join(years, on=ROW, how="semi").sort(CELL)), parents)
