"""What a reader learns by laying a revised edition beside an earlier one."""

import numpy as np
import polars as pl

from fertility.transforms.ages import AGE
from fertility.transforms.publication.audit.conditions import (
    ALL,
    BIRTHS,
    Edition,
    counts_of,
    figure_terms,
    sum_terms,
    with_former_districts,
)
from fertility.transforms.publication.audit.search import searched, swaps
from fertility.transforms.publication.cells import CELL, HAS_PARTS, ROW, is_small

#: Tells the counts of an earlier edition from today's.
_EARLIER = pl.format("{} before", "country").alias("country")


def _revision_terms(counts: pl.DataFrame) -> pl.DataFrame:
    """The terms of the conditions that each count was revised in its `direction`, if at all.

    Where places were regrouped, that holds only for the districts. Nor does it hold for a count that stayed the same
    among both rises and falls. A hidden count that was 0 may still be 0, if another hidden 0 of its age has a birth.
    """
    change = pl.col("change")
    is_free = ((change > 0).any() & (change < 0).any()).over("year") & (change == 0)
    revised = counts.filter(~(pl.col("is_regrouped") & HAS_PARTS), ~is_free)
    rule = {"rule": pl.format("revised {}", "age"), "place": "name", "low": -change.abs(), "high": np.inf}
    in_new = revised.filter("is_hidden").select(*CELL, **rule, factor="direction")
    in_old = revised.filter("was_hidden").select(_EARLIER, "year", "age", **rule, factor=-pl.col("direction"))
    new = counts.filter("is_new")
    zeros = counts.filter("is_hidden", births=0).select(*CELL).join(new.drop("country"), on=["year", "age"])
    rule |= {"rule": pl.format("new {}", "age"), "low": -pl.col("fall")}
    in_place = (rows.select(*CELL, **rule, factor=1.0) for rows in (new, zeros))
    return pl.concat([in_new, in_old, *in_place], how="vertical_relaxed")


def exposed_by_editions(edition: Edition, earlier: Edition, min_count: int) -> pl.DataFrame:
    """The small counts, of either edition, that a reader of both can work out.

    The reader knows which way each count was revised. One that stayed the same could have gone only the way of the
    others, if they all went one way.
    """
    now, then = with_former_districts(edition)[0], with_former_districts(earlier)[0]
    new, old = counts_of(now), counts_of(then)
    shown = [rows.join(one.summary.select(*ROW, "tfr", "mean_age"), on=ROW) for rows, one in ((new, now), (old, then))]
    revised = shown[0].join(shown[1], on=shown[0].columns, how="anti", nulls_equal=True).select("year").unique()
    new = new.join(revised, on="year", how="semi").join(old, on="year", how="semi")
    old = old.join(new, on="year", how="semi")

    before, change = pl.col("births_before").fill_null(0), pl.col("change")
    only_falls = ((change <= 0).all() & (change < 0).any()).over("year")
    new = new.join(old, on=CELL, how="left", suffix="_before", maintain_order="left").with_columns(
        change=(BIRTHS + 0.5).floor() - (before + 0.5).floor(),
        was_hidden=pl.col("is_hidden_before").fill_null(False),
        is_regrouped=pl.col("part_of").ne_missing(pl.col("part_of_before").max().over(ROW)).any().over("year"),
    )
    # A place that new boundaries made is a sum of earlier districts, which today's edition cannot take back.
    is_made = pl.col("is_regrouped") & (HAS_PARTS | pl.col("name_before").is_null().all().over(ROW))
    new = new.with_columns(
        direction=pl.when(change != 0).then(change.sign()).when(only_falls).then(-1.0).otherwise(1.0),
        is_new=pl.col("is_hidden") & (before == 0) & (change > 0) & (AGE != ALL),
        is_needed=is_small(BIRTHS, min_count) & (pl.col("was_hidden") | (change != 0)) & ~is_made,
    )
    hidden, was_hidden = new.filter("is_hidden"), old.filter("is_hidden")
    figures, old_figures = figure_terms(now, hidden), figure_terms(then, was_hidden)

    # Two kinds of rival need no solver: the same move in both editions, and a move that a revision could have made.
    kept = hidden.filter("was_hidden", pl.col("part_of").eq_missing(pl.col("part_of_before")))
    all_figures = pl.concat([figures, old_figures.with_columns(rule=pl.col("rule") + " before")])
    in_both = swaps(kept.with_columns(fall=pl.min_horizontal("fall", "fall_before")), all_figures, now.summary)
    revisable = hidden.filter((change != 0) | (pl.col("direction") > 0))
    in_new = swaps(revisable.with_columns(fall=pl.col("fall") * (change != 0)), figures, now.summary)

    hidden = hidden.join(pl.concat([in_both, in_new]).unique(CELL), on=CELL, how="left", maintain_order="left")
    is_still_there = pl.struct(CELL).is_in(new.select(pl.struct(CELL)).to_series().implode())
    was_hidden = was_hidden.join(in_both, on=CELL, how="left", maintain_order="left")
    unknowns = [
        hidden.with_columns(pl.col("fall") + ((before == 0) & (change > 0))),
        was_hidden.with_columns(_EARLIER, is_needed=is_small(BIRTHS, min_count) & is_still_there),
    ]

    def terms() -> pl.DataFrame:
        of_old = pl.concat([sum_terms(old), old_figures], how="diagonal")
        of_old = of_old.with_columns(_EARLIER, rule=pl.col("rule") + " before")
        return pl.concat([sum_terms(new), figures, of_old, _revision_terms(new)], how="diagonal_relaxed")

    found = searched(pl.concat(unknowns, how="diagonal").with_columns(is_wanted=False), terms)
    return found.filter("is_needed", pl.col("down") == pl.col("up")).select("year", "age", country="name").unique()
