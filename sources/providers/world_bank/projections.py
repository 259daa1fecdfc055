"""The projected years of the database "Population estimates and projections". No figure in it is marked as one."""

from datetime import date

import polars as pl

from fertility.sources.providers.world_bank import places
from fertility.sources.providers.world_bank.indicators import INDICATORS
from fertility.sources.reading import File, Note

_POPULATIONS = [code for code in INDICATORS if code.startswith("SP.POP.") and code != "SP.POP.BRTH.MF"]
_YEAR = pl.col("year")


def with_source(
    file: File, figures: pl.DataFrame, vintage: date | None, *, database: str
) -> tuple[pl.DataFrame, list[Note]]:
    """The figures with `source`. A file holds projections if its database's name says so, or it runs past its date."""
    last = figures.select(_YEAR.max()).item()
    if "projection" not in database.lower() and last <= (vintage or date.today()).year:
        return figures.with_columns(source=pl.lit(places.SOURCE)), []
    if vintage is None:
        raise file.error(
            f"it holds projections, with figures up to {last}, and only its date can tell where they begin. "
            "Download it again, and keep the line that starts with `Last Updated`."
        )
    people, rates = _last_estimates(vintage)
    is_projected = pl.when(pl.col("item").is_in(_POPULATIONS)).then(people).otherwise(rates).lt(_YEAR)
    rows = figures.with_columns(
        source=pl.when(is_projected).then(pl.lit(places.PROJECTION)).otherwise(pl.lit(places.SOURCE))
    )
    message = (
        f"By the file's date, its populations after {people} and its rates after {rates} are projections. "
        f"They are kept apart, as the source {places.PROJECTION}."
    )
    return rows, [Note("projected_years", message, "note")] if places.PROJECTION in rows["source"] else []


def _last_estimates(vintage: date) -> tuple[int, int]:
    """The World Development Indicators add last year's population in July, and the year before's rates in April."""
    return vintage.year - (1 if vintage.month >= 7 else 2), vintage.year - (2 if vintage.month >= 4 else 3)
