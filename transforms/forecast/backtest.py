"""Forecasting again from every past year, and comparing with what came."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from fertility.schemas import core, forecast, frames, period, raw, reproduction
from fertility.schemas.forecast import HORIZON
from fertility.transforms.borrowing import POPULATION_LENDER
from fertility.transforms.core.releases import in_use
from fertility.transforms.declare import Frame, table
from fertility.transforms.forecast import bounds, rates
from fertility.transforms.forecast.base import Start, start_of
from fertility.transforms.forecast.counts import REACH
from fertility.transforms.forecast.future import pattern_of, projected, widths_of
from fertility.transforms.forecast.history import AGES, History, since
from fertility.transforms.forecast.scenarios import BASELINE, CONSTANT, Scenario
from fertility.transforms.keys import PLACE
from fertility.transforms.matrices import Floats, Rows, columns, first_rows, run_numbers

FIRST_ORIGIN = 1990
_AT_ONCE = 250
#: The columns that count the forecasts, and an error that each of those has.
_COUNTED = {"n": "mean_error", "n_asfr": "asfr_error", "n_births": "births_error"}


def _targets(history: History) -> Rows:
    """For each origin and horizon, the row of the year that is forecast, or one beyond the last."""
    moment = run_numbers(history.years, PLACE) * 10_000 + history.years["year"].to_numpy()
    wanted = moment[history.origins, None] + np.arange(1, HORIZON + 1)
    found = np.searchsorted(moment, wanted)
    return np.where(np.append(moment, -1)[found] == wanted, found, len(moment))


def _held(forecast: Floats, truth: Floats, widths: bounds.Widths, prefix: str) -> dict[str, Floats]:
    """1 where the truth lies inside the bounds, 0 where outside."""
    ranges = {level: widths.around(forecast, level) for level in bounds.LEVELS}
    inside = {level: (low <= truth) & (truth <= high) for level, (low, high) in ranges.items()}
    return {f"{prefix}held_{level}": np.where(np.isnan(forecast + truth), np.nan, one) for level, one in inside.items()}


def _true(history: History, targets: Rows, name: str) -> Floats:
    return np.append(history.years[name].to_numpy(), np.nan)[targets]


def _forecast_tfr(history: History, method: Scenario, ahead: Floats) -> Floats:
    """Both methods forecast from the same origins: those that have a baseline."""
    if method is BASELINE:
        return rates.future_tfr(history.recent_tfr, history.chance, history.mean_age, ahead)
    last = np.where((history.recent_tfr > 0).all(1), history.recent_tfr[:, 0], np.nan)
    return np.repeat(last[:, None], len(ahead), axis=1)


def _errors(history: History, start: Start, targets: Rows, method: Scenario) -> dict[str, Floats]:
    """The cases behind a method's columns, by origin and horizon. NaN stands for no case."""
    ahead, recent = np.arange(1.0, targets.shape[1] + 1), history.recent_rates
    true_tfr, tfr = _true(history, targets, "tfr"), _forecast_tfr(history, method, ahead)
    error = true_tfr - tfr
    # A series is compared with its own later years, so no revision of an estimated start is allowed for.
    widths = widths_of(history, start, np.zeros(len(tfr)), ahead) if method is BASELINE else {}
    cases = {"mean_error": error, "mean_absolute_error": np.abs(error)}
    if method is BASELINE:
        cases |= _held(tfr, true_tfr, widths["tfr"], "")
    if np.isnan(recent[0]).all():
        return cases

    pattern = pattern_of(method, recent)
    patterns = np.array([pattern(step + 1) for step in range(len(ahead))])
    future, true_rates = tfr.T[..., None] * patterns, history.rates.take(targets.T, axis=0, mode="clip")
    cases["asfr_error"] = np.where(np.isnan(error), np.nan, np.abs((future - true_rates)[..., 15:50]).mean(-1).T)
    if np.isnan(start.women).all():
        return cases

    components = start.components()
    births, women = projected(start.women, components, future)
    true_births, true_women = _true(history, targets, "births"), _true(history, targets, "women_15_49")
    is_case = ~np.isnan(births) & (true_births > 0) & (true_women > 0)
    were_born, were_there = np.where(is_case, true_births, np.nan), np.where(is_case, true_women, np.nan)
    cases |= {"births_error": np.abs(births / were_born - 1), "women_error": np.abs(women / were_there - 1)}
    if method is BASELINE:
        # A year without a TFR is no case, but the years after it still need its girls.
        known = np.where(np.isnan(true_tfr), tfr, true_tfr)
        given, _ = projected(start.women, components, known.T[..., None] * patterns)
        cases["births_error_true_tfr"] = np.abs(given / were_born - 1)
        cases |= _held(births, were_born, widths["births"], "births_")
        cases |= _held(np.where(start.is_estimate[:, None], np.nan, women), were_there, widths["women_15_49"], "women_")
    return cases


def _all_errors(history: History, start: Start, method: Scenario) -> dict[str, Floats]:
    """The same for all origins, a batch at a time."""
    targets = _targets(history)
    reach = np.where(targets < history.years.height, np.arange(1, HORIZON + 1), 1).max(1)
    found = defaultdict(lambda: np.full(targets.shape, np.nan))
    # A batch stops at its last known year, which halves the time. One without rates or women leaves those out.
    alike = np.lexsort((reach, np.isnan(start.women[:, 0]), np.isnan(history.rates[history.origins, 0])))
    for rows in np.array_split(alike, -(-len(reach) // _AT_ONCE)):
        some, years = replace(history, origins=history.origins[rows]), reach[rows].max()
        for name, cases in _errors(some, start.of(rows), targets[rows, :years], method).items():
            found[name][rows, :years] = cases
    return found


def _by_place(origins: pl.DataFrame, cases: dict[str, Floats]) -> pl.DataFrame:
    """The mean of each population's cases at each horizon."""
    firsts = first_rows(origins, PLACE)
    counts = {name: np.add.reduceat(~np.isnan(one), firsts, dtype=np.int32).ravel() for name, one in cases.items()}
    # bincount adds in the order of the rows, whatever else is in the batch.
    cell = run_numbers(origins, PLACE)[:, None] * HORIZON + np.arange(HORIZON)
    means = {
        name: np.bincount(cell.ravel(), np.nan_to_num(one).ravel()) / np.where(counts[name], counts[name], np.nan)
        for name, one in cases.items()
    }
    horizons = pl.DataFrame({"horizon": range(1, HORIZON + 1)})
    rows = origins[firsts].select(PLACE).join(horizons, how="cross", maintain_order="left_right")
    return rows.with_columns(*columns(**means), **{name: counts.get(error, 0) for name, error in _COUNTED.items()})


@table
def backtest_by_country(
    summary: Frame[period.Summary],
    singles: Frame[period.Asfr1],
    population: Frame[raw.Population],
    person_years: Frame[core.Population],
    life_table: Frame[core.LifeTable],
    sex_ratios: Frame[reproduction.Summary],
    countries: Frame[core.Country],
    releases: Frame[core.Release],
    members: Frame[core.Membership],
) -> Frame[forecast.BacktestByCountry]:
    """The errors of the baseline and of frozen rates. A forecast sees nothing after the end of its year."""
    history = since(FIRST_ORIGIN, summary, singles)
    if not history.origins.size:
        return pl.DataFrame()
    start = Start.unknown(len(history.origins))
    is_counted = pl.coalesce(POPULATION_LENDER, "source").is_in(population["source"].unique().cast(pl.String).to_list())
    if singles.height and (rows := np.flatnonzero(history.starts.select(is_counted).to_series().to_numpy())).size:
        some = replace(history, origins=history.origins[rows])
        counts = in_use(population.filter(pl.col("year") > FIRST_ORIGIN - REACH, pl.col("age") < AGES), releases)
        found, _ = start_of(
            some.starts, some.recent_rates, counts, person_years, life_table, sex_ratios, countries, members
        )
        start.put(rows, found)
    parts = [
        _by_place(history.starts, _all_errors(history, start, method)).with_columns(method=pl.lit(method.name))
        for method in (BASELINE, CONSTANT)
    ]
    return frames.typed(forecast.BacktestByCountry, pl.concat(parts, how="diagonal").filter(pl.col("n") > 0))
