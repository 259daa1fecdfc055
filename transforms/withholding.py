"""Making the figures of a year unknown, with the reason.

A frame of `faults` has a row for each year that is withheld, with its `reason`.
"""

import polars as pl

from fertility.transforms.core.groups import of_members
from fertility.transforms.keys import YEAR, is_among

_REASON = pl.col("reason")
AGES_CUT = "The file's ages are cut, so they give no sums and no forecast by age. Download all ages."
#: Rates that a user hands to a step need not have the flag.
IS_UNCUT = pl.col("ages_cut").ne_missing(True)


def faults_of(*frames: pl.DataFrame) -> pl.DataFrame:
    """The years that have a `reason` in any of the frames, each with the first."""
    reasons = (rows.select(*YEAR, _REASON.cast(pl.String)).drop_nulls("reason") for rows in frames)
    return pl.concat(reasons).unique(YEAR, keep="first")


def marked(rows: pl.DataFrame, marks: pl.DataFrame, mark: str) -> pl.DataFrame:
    """The years with a mark. It counts only while its file supplies their `rows`, so a better file lifts it."""
    marks = marks.filter(mark=mark)
    return marks.join(rows, on=[*YEAR, "file_id"], how="semi", nulls_equal=True).select(YEAR).unique()


def with_their_groups(faults: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """Add the groups that the faulty places are in. A sum would hide a member's fault, and be wrong."""
    if faults.is_empty() or members.is_empty():
        return faults
    reason = pl.format("The figures of its member {} are withheld.", "member")
    return faults_of(of_members(faults, members).with_columns(reason=reason), faults)


def cut_short(rows: pl.DataFrame, marks: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """The years whose `rows` come from an extract without some of its provider's ages. Only their sums are faulty."""
    return with_their_groups(marked(rows, marks, "ages_cut").with_columns(reason=pl.lit(AGES_CUT)), members)


def with_ages_cut(rates: pl.DataFrame, is_cut: pl.Series) -> pl.DataFrame:
    """Add `ages_cut`. The rates of such rows stand, and their `cumulative` does not."""
    return rates.with_columns(ages_cut=is_cut, cumulative=pl.when(~pl.lit(is_cut)).then("cumulative"))


def uncut(rates: pl.DataFrame) -> pl.DataFrame:
    """The rates that a model may take for a whole schedule."""
    return rates.filter(IS_UNCUT) if rates["ages_cut"].any() else rates


def withheld(rows: pl.DataFrame, faults: pl.DataFrame, *values: str) -> pl.DataFrame:
    """The rows, with their `values` unknown in the faulty years."""
    if faults.is_empty():
        return rows
    is_sound = pl.lit(~is_among(rows, faults, YEAR))
    return rows.with_columns(pl.when(is_sound).then(name).alias(name) for name in values)


def withheld_with_reason(rows: pl.DataFrame, faults: pl.DataFrame, *values: str) -> pl.DataFrame:
    """The same, with the `reason`."""
    if faults.is_empty():
        return rows.with_columns(reason=pl.lit(None, pl.String))
    rows = rows.drop("reason", strict=False).join(faults, on=YEAR, how="left", maintain_order="left")
    return rows.with_columns(pl.when(_REASON.is_null()).then(name).alias(name) for name in values)
