"""Arithmetic on age groups of any width. The aggregates here expect a group's rows in the order of age."""

import operator
from collections.abc import Iterable, Sequence
from functools import reduce

import polars as pl

from fertility.transforms.keys import LAST_ORDER

AGE = pl.col("age")
WIDTH = pl.col("age_width")
END = AGE + WIDTH
MIDPOINT = AGE + WIDTH / 2
#: Whether a group has any of the ages 15 to 49.
MAIN_AGES = (END > 15) & (AGE < 50)


def ratio(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """A quotient, unknown where the denominator is 0."""
    return pl.when(denominator != 0).then(numerator / denominator)


def added(terms: Iterable[pl.Expr]) -> pl.Expr:
    """The sum across columns, unknown if any is. `pl.sum_horizontal` adds in an order that varies by run."""
    return reduce(operator.add, terms)


def known_sum(value: pl.Expr) -> pl.Expr:
    """A sum that is unknown if any of its terms is."""
    return pl.when(value.null_count() == 0).then(value.sum())


def over_orders(value: str) -> pl.Expr:
    """The sum of all orders up to the open one, unknown if one is absent."""
    is_whole = (pl.len() == pl.col("birth_order").max()) & LAST_ORDER.any()
    return pl.when(is_whole).then(known_sum(pl.col(value))).alias(value)


def spans(first: int, last: int) -> pl.Expr:
    """Whether the age groups run without a gap from `first` or below to `last` or above."""
    return (AGE.min() <= first) & (END.max() > last) & (WIDTH.sum() == END.max() - AGE.min())


def total(rate: pl.Expr) -> pl.Expr:
    """A schedule summed over its ages. Unknown unless they run from 15 to 44 at least, with nothing missing."""
    return pl.when(spans(15, 44)).then(known_sum(rate * WIDTH))


def count_between(count: pl.Expr, first: int, last: int) -> pl.Expr:
    """People or births at the ages `first` to `last`. Unknown unless known groups fill that range exactly."""
    inside = (first <= AGE) & (last + 1 >= END) & count.is_not_null()
    return pl.when((WIDTH * inside).sum() == last + 1 - first).then((count * inside).sum())


def mean_age(rate: pl.Expr, midpoint: pl.Expr = MIDPOINT) -> pl.Expr:
    """Mean age of a schedule, taking each age group at its midpoint. It holds where the schedule's total is known."""
    return ratio((rate * WIDTH * midpoint).sum(), (rate * WIDTH).sum())


def sd_age(rate: pl.Expr, midpoint: pl.Expr = MIDPOINT) -> pl.Expr:
    """Standard deviation of a schedule's midpoints."""
    return (mean_age(rate, midpoint * midpoint) - mean_age(rate, midpoint) ** 2).clip(0).sqrt()


def where_known(guard: str, *columns: str) -> list[pl.Expr]:
    """The columns, unknown in the rows where `guard` is."""
    return [pl.when(pl.col(guard).is_not_null()).then(name) for name in columns]


def median_age(rate: pl.Expr) -> pl.Expr:
    """The age by which half of a schedule's total is reached, linear inside its group."""
    mass = rate * WIDTH
    # Each group adds the part of its width that lies below the median: all or none of it, if it has no births.
    part = ((mass.sum() / 2 - mass.cum_sum()) / mass + 1).fill_nan(0).clip(0, 1)
    return pl.when(mass.sum() > 0).then(AGE.min() + (part * WIDTH).sum())


def per_schedule(frame: pl.DataFrame, by: Sequence[str], *aggregates: pl.Expr, **named: pl.Expr) -> pl.DataFrame:
    """A row for each schedule, in their order."""
    return frame.group_by(by, maintain_order=True).agg(*aggregates, **named)


def has_next_age(by: Sequence[str]) -> pl.Expr:
    """Whether the next row is the next age group of the same schedule."""
    return pl.all_horizontal(AGE.shift(-1) == END, *(pl.col(name).shift(-1) == pl.col(name) for name in by))


def cumulated(frame: pl.DataFrame, rate: str, by: Sequence[str]) -> pl.DataFrame:
    """Add `cumulative`, to the end of each age. It is unknown from a missing age on, and if age 15 is missing."""
    frame = frame.sort(*by, "age", maintain_order=True)
    schedule = pl.col("_schedule")
    has_gap = pl.when(schedule == schedule.shift()).then(END.shift() != AGE).otherwise(AGE > 15)
    last_broken = pl.when(pl.col(rate).is_null() | has_gap).then(schedule).forward_fill()
    so_far = pl.col("cumulative").cum_sum().over(schedule)
    return (
        frame.with_columns(_schedule=pl.struct(by).rle_id(), cumulative=pl.col(rate) * WIDTH)
        .with_columns(cumulative=pl.when(last_broken.ne_missing(schedule)).then(so_far))
        .drop("_schedule")
    )


def single_ages(frame: pl.DataFrame) -> pl.DataFrame:
    """A row for each single age, as `single_age`, inside each age group."""
    if frame.is_empty() or (frame["age_width"] == 1).all():
        return frame.with_columns(single_age=AGE)
    return frame.with_columns(single_age=pl.int_ranges(AGE, END, dtype=pl.Int32)).explode("single_age")


def regrouped(fine: pl.DataFrame, groups: pl.DataFrame, by: Sequence[str], *counts: str) -> pl.DataFrame:
    """The `counts` of `fine` summed into the age groups of `groups`. Unknown where they do not fill one exactly."""
    targets = single_ages(groups.select(*by, "age", "age_width"))
    parts = fine.select(*by, *counts, single_age=AGE, _width=WIDTH, _end=END)
    fits = (pl.col("_width").sum() == WIDTH.first()) & (pl.col("_end").max() == END.first())
    return (
        targets.join(parts, on=[*by, "single_age"], maintain_order="left")
        .group_by(*by, "age")
        .agg(WIDTH.first(), *(pl.when(fits).then(known_sum(pl.col(name))).alias(name) for name in counts))
    )
