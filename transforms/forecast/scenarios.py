"""What a forecast assumes."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fertility.transforms.forecast.rates import DECLINE_STARTS
from fertility.transforms.matrices import Floats


@dataclass(frozen=True)
class Scenario:
    name: str
    #: The assumed TFR by year. Without any, the TFR is forecast. One that holds from the start has the year 0.
    path: tuple[tuple[int, float], ...] = ()
    #: Whether the path holds changes, as shares of each place's last TFR.
    is_relative: bool = False
    anchor: float | None = None
    #: A multiple of the recent net migration.
    migration: float = 1
    #: The source whose projection of women takes the place of ours.
    women: str | None = None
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
        years, values = np.array(sorted(self.path)).T
        start = np.zeros_like(last_tfr) if self.is_relative else last_tfr
        first = np.minimum(np.searchsorted(years, last_year, side="right"), len(years) - 1)
        to_go = (years[first] - last_year)[:, None]
        approach = start[:, None] + (values[first] - start)[:, None] * ahead / np.maximum(to_go, 1)
        path = np.where(ahead < to_go, approach, np.interp(last_year[:, None] + ahead, years, values))
        return last_tfr[:, None] * (1 + path) if self.is_relative else path

    def in_words(self, last_tfr: float, anchor: float | None) -> str:
        """What it assumes of a TFR that was last known at this level, and that has this `anchor` in its rows."""
        if self.is_frozen:
            return f"assumed to stay at {last_tfr:.3f}"
        if not self.path:
            course = f"drifting towards {anchor:g}" if anchor else "then staying level"
            if last_tfr > DECLINE_STARTS[0] and not self.anchor:
                course = "then falling ever more slowly"
            return f"forecast from {last_tfr:.3f} and its recent trend, {course}"
        levels = {
            year: f"{last_tfr * (1 + value):.3f} ({100 * value:+g}%)" if self.is_relative else f"{value:g}"
            for year, value in self.path
        }
        if 0 in levels:
            return f"assumed to be {levels[0]} in every year, after {last_tfr:.3f} in the last one known"
        points = ", ".join(f"{level} in {year}" for year, level in levels.items())
        return f"assumed to move in straight lines from {last_tfr:.3f} to {points}, and then to stay"


BASELINE, CONSTANT = Scenario("baseline"), Scenario("constant", is_frozen=True)


def declared(settings: pl.DataFrame) -> list[Scenario]:
    """The built-in scenarios, and those in rows of forecast.scenario."""
    scenarios = [BASELINE, CONSTANT]
    for rows in settings.partition_by("scenario"):
        first = rows.row(0, named=True)
        points = rows.select(pl.col("year").fill_null(0), pl.coalesce("tfr", "tfr_change")).drop_nulls()
        scenarios.append(
            Scenario(
                first["scenario"],
                path=tuple(points.unique().sort("year").iter_rows()),
                is_relative=first["tfr_change"] is not None,
                anchor=first["anchor"],
                migration=1 if first["migration"] is None else first["migration"],
                women=first["women"],
                places=tuple(rows["place"].drop_nulls().unique()),
            )
        )
    return scenarios
