"""What a forecast assumes."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fertility.schemas.forecast import ANCHOR
from fertility.transforms.matrices import Floats


@dataclass(frozen=True)
class Scenario:
    name: str
    #: The assumed TFR by year. Without any, the TFR is forecast. One that holds from the start has the year 0.
    path: tuple[tuple[int, float], ...] = ()
    anchor: float = ANCHOR
    #: A multiple of the recent net migration.
    migration: float = 1
    #: The codes that it applies to. Without any, it applies to all.
    places: tuple[str, ...] = ()
    is_frozen: bool = False

    @property
    def is_assumed(self) -> bool:
        return self.is_frozen or bool(self.path)

    def assumed_tfr(self, last_year: Floats, last_tfr: Floats, ahead: Floats) -> Floats:
        """Straight lines from the last TFR through the later points of the path, and level after its end."""
        if self.is_frozen:
            return np.repeat(last_tfr[:, None], len(ahead), axis=1)
        years, levels = np.array(sorted(self.path)).T
        first = np.minimum(np.searchsorted(years, last_year, side="right"), len(years) - 1)
        to_go = (years[first] - last_year)[:, None]
        approach = last_tfr[:, None] + (levels[first] - last_tfr)[:, None] * ahead / np.maximum(to_go, 1)
        return np.where(ahead < to_go, approach, np.interp(last_year[:, None] + ahead, years, levels))


BASELINE, CONSTANT = Scenario("baseline"), Scenario("constant", is_frozen=True)


def declared(settings: pl.DataFrame) -> list[Scenario]:
    """The built-in scenarios, and those in rows of forecast.scenario."""
    scenarios = [BASELINE, CONSTANT]
    for rows in settings.partition_by("scenario"):
        first = rows.row(0, named=True)
        path = rows.drop_nulls("tfr").select(pl.col("year").fill_null(0), "tfr").unique().sort("year")
        scenarios.append(
            Scenario(
                first["scenario"],
                tuple(path.iter_rows()),
                first["anchor"] or ANCHOR,
                1 if first["migration"] is None else first["migration"],
                tuple(rows["place"].drop_nulls().unique()),
            )
        )
    return scenarios
