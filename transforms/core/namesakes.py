"""Two states can each have a Neustadt, and the births of one must not meet the women of the other."""

import polars as pl

from fertility.transforms.keys import PLACE, YEAR

_REASON = (
    "The births are of a place in {}, and the women of one in {}. Give both files the same part_of, "
    "or each place a name of its own with labels in a mapping."
)


def of_two_places(births: pl.DataFrame, women: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """The `reason` of each year whose births and women come from files that give their place different parents."""
    parents = places.drop_nulls("part_of").select(*PLACE, "file_id", "part_of")
    codes = places.drop_nulls("iso_code").select("source", "iso_code", part_of=pl.col("country").cast(pl.String))
    parents = parents.join(codes.unique(["source", "part_of"]), on=["source", "part_of"], how="left")
    parents = parents.select(*PLACE, "file_id", parent=pl.coalesce("iso_code", "part_of"))

    def placed(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(parents, on=[*PLACE, "file_id"]).select(*YEAR, "parent").unique()

    one, other = pl.col("parent"), pl.col("parent_right")
    # One file may name the place's state, and the other only its country.
    is_same_level = one.str.contains("^[A-Z]{3}$") == other.str.contains("^[A-Z]{3}$")
    pairs = placed(births).join(placed(women), on=YEAR).filter(one != other, is_same_level)
    return pairs.select(*YEAR, reason=pl.format(_REASON, one, other))
