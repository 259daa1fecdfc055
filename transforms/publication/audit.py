"""What a reader can work out from the published tables. It takes nothing from the hiding but the tables themselves.

The reader is taken to know that every sum holds, that a hidden count is a whole number and no zero, and what one birth
in each age group adds to the TFR and the mean age. An unknown is the change of a hidden count from its true value.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fertility.schemas.publication import DECIMALS
from fertility.transforms.matrices import Floats
from fertility.transforms.publication.cells import CELL, ROW, Cells, is_small
from fertility.transforms.publication.solver import minimise

if TYPE_CHECKING:
    from scipy.sparse import csc_array

#: Stands for the year's total among the age groups.
_ALL = -1
#: A count that can rise by this much has no limit.
_UNLIMITED = 100_000
_AGE, _BIRTHS = pl.col("age"), pl.col("births")
_MOVE = ("year", "start", "end")


def shown_small_counts(cells: Cells, summary: pl.DataFrame, by_age: pl.DataFrame, min_count: int) -> pl.DataFrame:
    """The cells that show a small count, or a figure that follows from a hidden count alone."""
    small_years, small_ages = (rows.filter(is_small(_BIRTHS, min_count)) for rows in (cells.years, cells.ages))
    any_figure = pl.any_horizontal(pl.col(pl.Float64).exclude("women").is_not_null())
    has_rate = pl.any_horizontal(pl.col("^.*_per_1000$").is_not_null())
    found = (
        summary.join(small_years, on=ROW, how="semi").filter(any_figure),
        by_age.join(small_years, on=ROW, how="semi").filter(pl.col("asfr_per_1000") > 0),
        by_age.join(small_ages, on=CELL, how="semi").filter(any_figure),
        summary.join(cells.years.drop_nulls("births"), on=ROW, how="semi").filter(_BIRTHS.is_null(), has_rate),
        by_age.join(cells.ages.drop_nulls("births"), on=CELL, how="semi").filter(_BIRTHS.is_null(), has_rate),
    )
    return pl.concat(found, how="diagonal").select(CELL).unique().sort(CELL)


def _counts(cells: Cells, summary: pl.DataFrame, by_age: pl.DataFrame) -> pl.DataFrame:
    """Every true count, with whether it `is_hidden`, the published parent of its place, and how far it can fall."""
    totals = cells.years.select(*ROW, "births", age=pl.lit(_ALL, pl.Int32), weight=0.0, at=0.0)
    shown = pl.concat([by_age.select(*CELL, "births"), summary.select(*ROW, "births")], how="diagonal")
    return (
        pl.concat([cells.ages.select(totals.columns), totals], how="vertical_relaxed")
        .drop_nulls("births")
        .join(shown.select(*ROW, _AGE.fill_null(_ALL), is_hidden=_BIRTHS.is_null()), on=CELL)
        .join(summary.select(*ROW, "part_of"), on=ROW)
        .with_columns(fall=(_BIRTHS - 1).floor().clip(0))
        .sort("year", "country", "age")
    )


def _sum_terms(counts: pl.DataFrame) -> pl.DataFrame:
    """The terms of each published sum. Births of unknown age or district are what its parts leave over."""
    over_ages = counts.filter(((_AGE == _ALL).any() & (pl.len() > 1)).over(ROW))
    of_parts = counts.join(counts.select("year", "age", part_of="country"), on=["part_of", "year", "age"], how="semi")
    wholes = counts.join(counts.select("year", country="part_of"), on=ROW, how="semi")
    terms = pl.concat(
        rows.select(*CELL, "births", "is_hidden", rule=rule.cast(pl.String), place=place, factor=factor)
        for rows, rule, place, factor in (
            (over_ages, pl.lit("ages"), "country", pl.when(_AGE == _ALL).then(1.0).otherwise(-1.0)),
            (of_parts, _AGE, "part_of", pl.lit(-1.0)),
            (wholes, _AGE, "country", pl.lit(1.0)),
        )
    )
    rest = (pl.col("factor") * _BIRTHS).sum().over("rule", "place", "year")
    terms = terms.with_columns(low=-(rest - 1).floor().clip(0), high=pl.when(rest >= 0.5).then(np.inf).otherwise(0.0))
    return terms.filter("is_hidden").drop("births", "is_hidden")


def _figure_terms(cells: Cells, summary: pl.DataFrame, hidden: pl.DataFrame) -> pl.DataFrame:
    """The terms of the conditions that a TFR or mean age rounds as it is shown, in units of its last digit."""
    true = cells.years.select(*ROW, "leeway", true_tfr="tfr", true_mean_age="mean_age")
    summed = cells.ages.group_by(ROW).agg(summed=(_BIRTHS * pl.col("weight")).sum())
    rows = hidden.join(summary.select(*ROW, "tfr", "mean_age"), on=ROW).join(true, on=ROW).join(summed, on=ROW)
    total = pl.when(pl.col("true_tfr") > 0).then("true_tfr").otherwise("summed")

    def terms(name: str, side: int) -> pl.DataFrame:
        digit, true = 10.0 ** -DECIMALS[name], pl.col(f"true_{name}")
        gap = (side * (pl.col(name) - true) + 0.4999 * digit).clip(0) + (0 if name == "tfr" else pl.col("leeway"))
        effect = pl.col("weight") * (1 if name == "tfr" else (pl.col("at") - true - side * gap) / total)
        found = rows.filter(pl.col(name).is_not_null(), _AGE != _ALL)
        rule = {"rule": pl.lit(f"{name} {side}"), "place": "country"}
        return found.select(*CELL, **rule, factor=(side * effect / digit).fill_nan(0), low=-np.inf, high=gap / digit)

    return pl.concat(terms(name, side) for name in ("tfr", "mean_age") for side in (1, -1))


def _swaps(hidden: pl.DataFrame, figures: pl.DataFrame, summary: pl.DataFrame) -> pl.DataFrame:
    """The least and greatest change of each count by moving one birth from `start` to `end`, which needs no solver.

    A move holds if the place's figures stay, one of its parts can make it, and either its parent makes it too or a
    sibling makes the opposite one. A move from the total adds a birth, and one to the total takes a birth away.
    """
    can_fall = pl.col("fall") >= 1
    starts = hidden.filter(can_fall | (_AGE == _ALL)).select(*ROW, "part_of", start="age")
    ends = hidden.filter(can_fall | (_AGE != _ALL)).select(*ROW, end="age")
    moves = starts.join(ends, on=ROW).filter(pl.col("start") != pl.col("end"))
    is_sum = {"start": -1, "end": 1}
    changes = pl.concat(moves.with_columns(age=name, change=change) for name, change in is_sum.items())
    effect = (pl.col("factor") * pl.col("change")).sum()
    seen = (
        changes.join(figures, on=CELL).group_by("country", *_MOVE, "rule").agg(is_seen=effect > pl.max("high") + 1e-9)
    )
    moves = moves.join(seen.filter("is_seen"), on=["country", *_MOVE], how="anti")

    made = [moves.join(summary.select("year", country="part_of"), on=ROW, how="anti")]
    while not made[-1].is_empty():
        made.append(moves.join(made[-1].select(*_MOVE, country="part_of"), on=["country", *_MOVE], how="semi"))
    moves = pl.concat(made).unique()
    opposite = moves.group_by("part_of", "year", start="end", end="start").agg(n=pl.len(), by=pl.first("country"))
    has_sibling = (pl.col("n") > 1) | (pl.col("by") != pl.col("country"))
    held = [moves.join(opposite, on=["part_of", *_MOVE], how="left").filter(pl.col("part_of").is_null() | has_sibling)]
    while not held[-1].is_empty():
        held.append(moves.join(held[-1].select(*_MOVE, part_of="country"), on=["part_of", *_MOVE], how="semi"))
    changes = changes.join(pl.concat(held, how="diagonal"), on=["country", *_MOVE], how="semi")
    change = pl.when(_AGE == _ALL).then(-pl.col("change")).otherwise("change")
    return changes.group_by(CELL).agg(down=change.min().clip(upper_bound=0), up=change.max().clip(0))


@dataclass(frozen=True)
class _Program:
    """The conditions on the changes of the hidden counts."""

    matrix: "csc_array"
    low: Floats
    high: Floats
    fall: Floats

    @classmethod
    def of(cls, hidden: pl.DataFrame, terms: pl.DataFrame) -> "_Program":
        from scipy import sparse

        terms = terms.join(hidden.select(CELL).with_row_index("unknown"), on=CELL)
        rules = terms.select("rule", "place", "year", "low", "high").unique(["rule", "place", "year"])
        rules = rules.sort("year", "place", "rule").with_row_index("condition")
        terms = terms.join(rules, on=["rule", "place", "year"])
        factor, condition, unknown = (terms[name].to_numpy() for name in ("factor", "condition", "unknown"))
        matrix = sparse.csc_array((factor, (condition, unknown)), shape=(rules.height, hidden.height))
        return cls(matrix, rules["low"].to_numpy(), rules["high"].to_numpy(), hidden["fall"].to_numpy())

    def extreme(self, unknown: int, sign: int, free: np.ndarray, most: int) -> tuple[Floats, bool]:
        """Changes of the `free` counts, none by over `most`, that take one furthest; and whether that is sure."""
        matrix = self.matrix[:, free].tocsr()
        rows = np.flatnonzero(np.diff(matrix.indptr))
        conditions = [(matrix[rows], self.low[rows], self.high[rows])]
        changes, is_best = minimise(-sign * (free == unknown), -np.minimum(self.fall[free], most), most, conditions, 0)
        return np.zeros(len(free)) if changes is None else changes, is_best

    def linked(self) -> np.ndarray:
        """A number for each unknown, which it shares with all that any chain of conditions ties it to."""
        from scipy import sparse

        graph = sparse.block_array([[None, self.matrix.T], [self.matrix, None]])
        return sparse.csgraph.connected_components(graph, directed=False)[1][: len(self.fall)]


def _searches(
    hidden: pl.DataFrame, linked: np.ndarray, unknown: int, *, exact: bool
) -> Iterator[tuple[np.ndarray, int]]:
    """The counts that may change, and by how much. A search among a place's siblings is quick, and comes first."""
    free = np.flatnonzero(linked == linked[unknown])
    if not exact:
        place, parent = hidden.select("country", "part_of").row(unknown)
        is_near = pl.col("part_of").is_in([place, parent]) | (pl.col("country") == (parent or place))
        yield free[hidden[free].select(is_near.fill_null(False)).to_series().to_numpy()], 1
        yield free, 1
    yield free, _UNLIMITED


def ranges(cells: Cells, summary: pl.DataFrame, by_age: pl.DataFrame, exact: pl.Expr | None = None) -> pl.DataFrame:
    """The `least` and `greatest` value of each hidden count that fit the tables. It is exposed if they are the same.

    For a count that is not chosen as `exact`, the search stops as soon as two values fit.
    """
    counts = _counts(cells, summary, by_age)
    hidden = counts.filter("is_hidden")
    figures = _figure_terms(cells, summary, hidden)
    hidden = hidden.join(_swaps(hidden, figures, summary), on=CELL, how="left", maintain_order="left")
    down, up = (hidden[name].fill_null(0).to_numpy().astype(float) for name in ("down", "up"))
    is_wanted = hidden.with_columns(wanted=False if exact is None else exact)["wanted"].to_numpy()
    is_exact = np.zeros(hidden.height, bool)
    if (to_solve := np.flatnonzero(is_wanted | (down == up))).size:
        program = _Program.of(hidden, pl.concat([_sum_terms(counts), figures], how="diagonal"))
        linked = program.linked()
        for unknown in to_solve.tolist():
            for free, most in _searches(hidden, linked, unknown, exact=is_wanted[unknown]):
                sure = []
                for sign in (1, -1):
                    if is_wanted[unknown] or down[unknown] == up[unknown]:
                        changes, is_sure = program.extreme(unknown, sign, free, most)
                        down[free], up[free] = np.minimum(down[free], changes), np.maximum(up[free], changes)
                        sure.append(is_sure)
                is_exact[unknown] = most == _UNLIMITED and sure == [True, True]
                if down[unknown] < up[unknown]:
                    break
    greatest = pl.Series(np.where(up < _UNLIMITED / 2, up, np.nan), nan_to_null=True)
    return hidden.select(
        *ROW,
        pl.when(_AGE != _ALL).then(_AGE),
        "births",
        least=_BIRTHS + pl.Series(down),
        greatest=_BIRTHS + greatest,
        is_exact=pl.Series(is_exact),
    )
