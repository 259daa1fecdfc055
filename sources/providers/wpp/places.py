"""The UN's locations, by their M49 codes."""

from collections.abc import Iterable
from functools import cache

import polars as pl

from fertility.sources.formats import Grid
from fertility.sources.providers.rectangles import CUT_OFF

WORLD = "900"
CODE = r"^0*([1-9][0-9]{0,5})(?:\.0)?$"
#: The Channel Islands and Kosovo have no ISO code. These are the World Bank's, so that the two sources join.
_NOT_ISO = {"830": "CHI", "412": "XKX"}
#: The UN lists some regions under two codes, and its revisions renumber others. Each maps to the one that we keep.
_SECOND_CODES = {"917": "908", "918": "905", "1830": "904", "1836": "927", "921": "1831", "947": "1834"}
#: A full file has about 50 aggregates or more. Someone who picks locations keeps a few.
_MANY_AGGREGATES = 20


@cache
def _iso_codes() -> dict[str, str]:
    import pycountry

    return {country.numeric.lstrip("0"): country.alpha_3 for country in pycountry.countries} | _NOT_ISO


def are_m49(codes: Iterable[str]) -> bool:
    """Whether these are the UN's codes, and not a user's numbering of districts."""
    numbers = pl.Series(list(codes), dtype=pl.String).str.extract(CODE).drop_nulls().unique()
    return WORLD in numbers or (
        not numbers.is_empty() and numbers.is_in(list(_iso_codes())).sum() >= 0.8 * len(numbers)
    )


def under_one_code(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows of a whole file, with each region once and under the same code in every revision."""
    held = set(rows["country"].unique())
    if held.isdisjoint(_SECOND_CODES):
        return rows
    code = pl.col("country")
    repeats = [second for second, first in _SECOND_CODES.items() if first in held]
    return rows.filter(~code.is_in(repeats)).with_columns(code.replace(_SECOND_CODES))


def of(rows: pl.DataFrame) -> pl.DataFrame:
    """raw.places for rows with source, country and name, but for its `item`."""
    is_country = pl.col("country").cast(pl.Int32) < int(WORLD)
    listed = rows.unique(["source", "country"], keep="first", maintain_order=True)
    return listed.select(pl.col("source", "country", "name").cast(pl.String)).with_columns(
        kind=pl.when(is_country).then(pl.lit("country")).otherwise(pl.lit("aggregate")),
        iso_code=pl.col("country").replace_strict(_iso_codes(), default=None),
    )


def refuse_early_end(grid: Grid, opening: list[str], last: str) -> None:
    """Refuse a file that starts with the locations that a full one does, and lacks the one that ends it."""
    codes = grid.cells["country"].unique(maintain_order=True).to_list()
    aggregates = sum(int(code) >= int(WORLD) for code in codes)
    is_full = codes[: len(opening)] == opening or (codes[0] == opening[0] and aggregates >= _MANY_AGGREGATES)
    if is_full and last not in codes and grid.sheet is None:
        cause = f"the locations stop at {codes[-1]}, where a full file goes on to {last}. {CUT_OFF}"
        raise grid.error(cause, grid.cells["line"][-1])
