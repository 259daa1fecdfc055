"""The forecast of every population under every scenario."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import compress

import numpy as np
import polars as pl

from fertility.schemas import core, forecast, period
from fertility.schemas.forecast import HORIZON
from fertility.schemas.origins import ORIGINS
from fertility.transforms.ages import AGE, END, WIDTH
from fertility.transforms.declare import Frame, table
from fertility.transforms.forecast import rates
from fertility.transforms.forecast.base import Start
from fertility.transforms.forecast.history import AGES, History, latest
from fertility.transforms.forecast.projection import Components
from fertility.transforms.forecast.scenarios import CONSTANT, Scenario, declared
from fertility.transforms.keys import PLACE, YEAR
from fertility.transforms.matrices import Floats, columns

#: With fewer births a year than about 1,000, chance is a large part of a forecast's error.
_FEW_BIRTHS = rates.extra_chance(np.array(1000**-0.5))
#: A step sees one source at a time, so it cannot tell which of their years are copied from a projection.
_COPYING = [name for name, origin in ORIGINS.items() if origin.copies]


def pattern_of(scenario: Scenario, recent: list[Floats]) -> Callable[[int], Floats]:
    """The scenario's age pattern so many years ahead."""
    if not scenario.is_frozen:
        return rates.future_pattern(recent)
    last = rates.shares(recent[0])
    return lambda _: last


def projected(women: Floats, components: Components, schedules: Iterable[Floats]) -> tuple[Floats, Floats]:
    """The births and the women aged 15 to 49, with a column for each year's rates."""
    births, sizes = [], [women[:, 15:50].sum(1)]
    for schedule in schedules:
        women, born = components.step(women, schedule)
        births.append(born)
        sizes.append(women[:, 15:50].sum(1))
    born, size = np.column_stack(births), np.column_stack(sizes)
    return born, np.where(np.isnan(born), np.nan, (size[:, :-1] + size[:, 1:]) / 2)


def _reasons(history: History, start: Start, scenario: Scenario) -> pl.Series:
    """The `reason` of each origin: all that applies."""
    recent = history.recent_tfr
    last, is_forecast = recent[:, 0], not scenario.is_assumed
    too_high, has_zero = is_forecast & (last > rates.HIGH_TFR), is_forecast & (recent == 0).any(1)
    has_tfr = ~too_high & ~has_zero
    has_rates, has_women = ~np.isnan(history.recent_rates()[0][:, 0]), ~np.isnan(start.women[:, 0])
    has_births, has_migrants = has_tfr & has_women, ~np.isnan(start.migrants[:, 0])
    may_be_projected = history.starts["source"].cast(pl.String).is_in(_COPYING).to_numpy()
    cases = {
        f"no forecast from a TFR above {rates.HIGH_TFR:g}, where the method runs too low": too_high,
        "no forecast from a TFR of 0 in the last five years": has_zero,
        f"caution: from a TFR of {rates.LOW_TFR:g} or below, the forecast is no better than constant rates and its "
        "bounds are too narrow": is_forecast & has_tfr & (last <= rates.LOW_TFR),
        "caution: under 1,000 births a year, so the start is partly chance": has_tfr & (history.chance > _FEW_BIRTHS),
        "caution: this source can pass on projections as its latest years, so the start may itself be "
        "projected": has_tfr & may_be_projected,
        "births need rates by age": has_tfr & ~has_rates,
        "births need a recent count of girls and women at all ages under 50": has_tfr & has_rates & ~has_women,
        "caution: no migration, for lack of earlier counts of women": has_births
        & ~has_migrants
        & (scenario.migration > 0),
        "caution: deaths are not allowed for, for lack of a life table": has_births
        & np.isnan(start.survival[:, 0])
        & ~(has_migrants & (scenario.migration == 1)),
    }
    texts = ("; ".join(compress(cases, holds)) or None for holds in zip(*cases.values(), strict=True))
    return pl.Series("reason", texts, pl.String)


def outlook(history: History, base: pl.DataFrame, scenario: Scenario, years: int = HORIZON) -> pl.DataFrame:
    """Rows of forecast.summary for each origin. Beyond the tested horizon they have no bounds."""
    origins, ahead = history.starts, np.arange(1.0, years + 1)
    recent, start = history.recent_tfr, Start.stored(origins, base)
    if scenario.is_assumed:
        tfr = scenario.assumed_tfr(origins["year"].to_numpy(), recent[:, 0], ahead)
    else:
        tfr = rates.future_tfr(recent, history.chance, ahead, scenario.anchor)
    pattern = pattern_of(scenario, history.recent_rates())
    schedules = (tfr[:, [step]] * pattern(step + 1) for step in range(years))
    births, women = projected(start.women, start.components(scenario.migration), schedules)
    figures = {"tfr": tfr, "births": births, "women_15_49": women}
    is_bounded = (ahead <= HORIZON) & (not scenario.is_assumed)
    widths, women_widths = rates.tfr_widths(history.chance, ahead), rates.women_widths(start.migration_rate, ahead)
    for name, by_level in (("tfr", widths), ("births", widths), ("women_15_49", women_widths)):
        for level, width in by_level.items():
            low, high = rates.bound_names(name, level)
            factor = np.where(is_bounded, np.exp(width), np.nan)
            figures |= {low: figures[name] / factor, high: figures[name] * factor}
    is_beyond = (pl.col("ahead") > HORIZON) & (not scenario.is_assumed)
    untested = pl.when(is_beyond).then(pl.lit(f"caution: the forecast is untested beyond {HORIZON} years"))
    return (
        origins.rename({"year": "last_year"})
        .with_columns(_reasons(history, start, scenario))
        .join(pl.DataFrame({"ahead": range(1, years + 1)}), how="cross", maintain_order="left_right")
        .with_columns(
            *columns(**{name: values.ravel() for name, values in figures.items()}),
            scenario=pl.lit(scenario.name),
            year=pl.col("last_year") + pl.col("ahead"),
            made_by=pl.lit("fertility"),
            is_assumed=scenario.is_assumed,
            reason=pl.concat_str("reason", untested, separator="; ", ignore_nulls=True).replace("", None),
        )
    )


def _where_it_applies(history: History, scenario: Scenario, countries: pl.DataFrame) -> History:
    if not scenario.places:
        return history
    rows = history.starts.join(countries.select(*PLACE, "iso3"), on=PLACE, how="left", maintain_order="left")
    is_named = pl.any_horizontal(pl.col("country", "iso3").cast(pl.String).is_in(scenario.places)).fill_null(False)
    return replace(history, origins=history.origins[rows.select(is_named).to_series().to_numpy()])


@table
def summary(
    summary: Frame[period.Summary],
    singles: Frame[period.Asfr1],
    base: Frame[forecast.Base],
    scenarios: Frame[forecast.Scenario],
    countries: Frame[core.Country],
) -> Frame[forecast.Summary]:
    """The next 25 years of every population whose last five TFRs are in a row."""
    history = latest(summary, singles)
    chosen = [(_where_it_applies(history, scenario, countries), scenario) for scenario in declared(scenarios)]
    parts = [outlook(some, base, scenario) for some, scenario in chosen if some.origins.size]
    return pl.concat(parts) if parts else pl.DataFrame()


def _age_groups(origins: pl.DataFrame, asfr: pl.DataFrame) -> pl.DataFrame:
    """The age groups of each origin's newest year with rates, and its number as `origin`."""
    known = asfr.filter(pl.col("basis").is_not_null(), AGE < AGES).select(*YEAR, "age", "age_width", "is_open")
    newest = (
        known.select(YEAR)
        .unique()
        .join(origins.with_row_index("origin"), on=PLACE, suffix="_last")
        .filter(pl.col("year") <= pl.col("year_last"))
        .group_by(*PLACE, "origin")
        .agg(pl.col("year").max())
    )
    return known.join(newest, on=YEAR, maintain_order="left").drop("year")


@table
def asfr(
    summary: Frame[period.Summary],
    groups: Frame[period.Asfr],
    singles: Frame[period.Asfr1],
    forecasts: Frame[forecast.Summary],
) -> Frame[forecast.Asfr]:
    """Each forecast TFR, spread over the ages."""
    history = latest(summary, singles)
    if forecasts.is_empty() or singles.is_empty():
        return pl.DataFrame()
    rows = forecasts.drop_nulls("tfr").select(
        *YEAR, "scenario", "tfr", "is_assumed", ahead=pl.col("year") - pl.col("last_year")
    )
    rows = rows.join(_age_groups(history.starts, groups), on=PLACE, maintain_order="left_right")
    origin, ahead, first, end, width, is_frozen = rows.select(
        "origin", "ahead", AGE, END.clip(upper_bound=AGES).alias("end"), WIDTH, pl.col("scenario") == CONSTANT.name
    ).get_columns()
    recent, where = history.recent_rates(), origin.to_numpy()
    pattern = rates.future_pattern(recent)
    # The last year's pattern is that of 0 years ahead. A group's share is a difference of the shares below two ages.
    below = np.zeros((HORIZON + 1, len(history.origins), AGES + 1))
    for step in range(HORIZON + 1):
        np.cumsum(pattern(step), axis=1, out=below[step, :, 1:])
    steps = np.where(is_frozen.to_numpy(), 0, ahead.to_numpy())
    rate = rows["tfr"].to_numpy() * (below[steps, where, end] - below[steps, where, first]) / width.to_numpy()
    # The variance of a Poisson rate's root is 1 / (4 × exposure), and that of ln TFR 1 / (TFR × women of one age).
    variance = (history.chance * history.recent_tfr[:, 0])[where] / (4 * width.to_numpy())
    bounds = rates.rate_bounds(np.where(rows["is_assumed"].to_numpy(), np.nan, rate), ahead.to_numpy(), variance)
    return rows.with_columns(columns(asfr=rate, **bounds)).drop_nulls("asfr")
