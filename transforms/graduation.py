"""Single ages from age groups."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fertility.schemas import period
from fertility.transforms.ages import AGE, END, WIDTH, known_sum, per_schedule, ratio
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import YEAR
from fertility.transforms.withholding import uncut

#: Ages at which no schedule has births. They anchor the curve's two ends.
_YOUNGEST, _OLDEST = 12, 52
_ROUNDS = 6


def _smoother(first_age: int, widths: list[int]) -> NDArray[np.floating]:
    """The matrix that takes group means to the single-age curve with those means and the least curvature."""
    ages = sum(widths)
    before, after = max(first_age - _YOUNGEST, 1), max(_OLDEST + 1 - first_age - ages, 1)
    size = before + ages + after
    means = np.zeros((len(widths) + 2, size))
    means[:-2, before:-after] = np.repeat(np.diag(1 / np.array(widths)), widths, axis=1)
    means[-2, 0] = means[-1, -1] = 1
    bends = np.diff(np.eye(size), 3, axis=0)
    system = np.block([[bends.T @ bends, means.T], [means, np.zeros((len(means), len(means)))]])
    return np.linalg.inv(system)[before : before + ages, size : size + len(widths)]


def graduate(rates: NDArray[np.float64], first_age: int, widths: list[int]) -> NDArray[np.float64]:
    """Split schedules, one a row, from adjoining groups of the given widths into single ages.

    The curve is smoothed as a square root, so that it cannot be negative and its tails bend as real ones do.
    """
    smoother = _smoother(first_age, widths)
    starts = np.cumsum([0, *widths[:-1]])
    target = np.sqrt(rates)
    levels = target.copy()
    curve = means = target
    for _ in range(_ROUNDS):
        # Not a matrix product, whose last digit would depend on how many schedules there are.
        curve = np.einsum("sg,ag->sa", levels, smoother).clip(min=1e-9) ** 2
        means = np.add.reduceat(curve, starts, axis=1) / widths
        levels += target - np.sqrt(means)
    return curve * np.repeat(rates / means, widths, axis=1)


@table
def asfr_1(asfr: Frame[period.Asfr]) -> Frame[period.Asfr1]:
    """Single ages as they are, and groups split. A schedule with a missing group cannot be split."""
    rows = uncut(asfr).filter(pl.col("basis").is_not_null()).select(*YEAR, "age", "age_width", "is_open", "asfr")
    if (rows["age_width"] == 1).all():
        return rows.with_columns(graduated=False)
    rows = rows.with_columns(graduated=WIDTH.max().over(YEAR) > 1)
    whole = (pl.col("asfr").null_count() == 0) & (WIDTH.sum() == END.max() - AGE.min())
    schedules = rows.filter("graduated").group_by(YEAR).agg("asfr", "age_width", AGE.min(), whole=whole).filter("whole")
    parts = [rows.filter(~pl.col("graduated"))]
    for alike in schedules.partition_by("age", "age_width"):
        first, widths = alike["age"][0], alike["age_width"][0].to_list()
        split = graduate(alike["asfr"].list.to_array(len(widths)).to_numpy(), first, widths)
        parts.append(
            alike.select(YEAR)[np.repeat(np.arange(alike.height), split.shape[1])].with_columns(
                age=np.tile(np.arange(first, first + split.shape[1], dtype=np.int32), alike.height),
                age_width=pl.lit(1, pl.Int32),
                is_open=False,
                asfr=split.ravel(),
                graduated=np.tile(np.repeat(np.array(widths) > 1, widths), alike.height),
            )
        )
    return pl.concat(parts)


@table
def asfr_5(asfr: Frame[period.Asfr], singles: Frame[period.Asfr1]) -> Frame[period.Asfr5]:
    """The source's groups where they nest in five-year ones, else its graduated single ages."""
    rows = asfr.filter(pl.col("basis").is_not_null()).with_columns(graduated=False)
    straddling = rows.filter(AGE // 5 != (END - 1) // 5).select(YEAR).unique()
    if not straddling.is_empty():
        split = singles.join(straddling, on=YEAR, how="semi", maintain_order="left").with_columns(ages_cut=False)
        rows = pl.concat([rows.join(straddling, on=YEAR, how="anti", maintain_order="left"), split], how="diagonal")
    # Only a whole schedule can be taken to have no births beyond its own first and last age.
    reach = per_schedule(uncut(rows), YEAR, first=AGE.min(), end=END.max())
    groups = per_schedule(
        rows.with_columns(group=AGE // 5 * 5, asfr=pl.col("asfr") * (WIDTH / 5)),
        (*YEAR, "group"),
        pl.col("is_open", "graduated").any(),
        *(known_sum(pl.col(name)).alias(name) for name in ("births", "exposure", "asfr")),
        covered=WIDTH.sum(),
    )
    start = pl.max_horizontal("group", pl.when(pl.col("first") <= 15).then("first"))
    end = pl.min_horizontal(pl.col("group") + 5, pl.when(pl.col("end") >= 45).then("end"))
    return (
        groups.join(reach, on=YEAR, how="left", maintain_order="left")
        .with_columns(
            pl.when(pl.col("covered") == end - start).then(pl.col("asfr", "births")),
            pl.when(pl.col("covered") == 5).then(pl.col("exposure")),
            age="group",
            age_width=5,
        )
        .with_columns(asfr_pooled=ratio(pl.col("births"), pl.col("exposure")))
    )
