"""Completing unfinished cohorts, and making the same forecasts of finished ones to learn their errors.

A cohort passes through each age in two calendar years. At the end of year T the cohort T − A − 1 has finished age A
and half of age A + 1; the rest of its fertility is a diagonal of squares through the extended period rates.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from fertility.schemas import cohort, cohort_forecast, period
from fertility.schemas.cohort_forecast import METHODS
from fertility.transforms.ages import AGE
from fertility.transforms.choosing import first_reason
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import COHORT, IS_PROJECTION, PLACE, YEAR, YEAR_WIDTH
from fertility.transforms.matrices import Floats, columns, row_keys, run_numbers, widened
from fertility.transforms.models.extrapolation import HISTORY, Future, extended

#: Before the end of age 25, most of a forecast would be assumption.
_YOUNGEST = 25
_COMPLETE = 49
#: The ages that the matrices hold. The damped trend of age 25 looks at some below it.
_FIRST, _END = 20, 60
_CHUNK = 2000
#: Errors grow with the fertility still to come, to this power.
_ERROR_POWER = 0.75

_YEAR, _COHORT = pl.col("year"), pl.col("cohort")
#: A projection is a forecast already, and a five-year period has no cohorts.
_IS_HISTORY = (YEAR_WIDTH == 1) & ~IS_PROJECTION

#: Ways to extend the last five years of rates, by name. The rates have a row for each of the `AGES`.
Methods = Mapping[str, Callable[[Sequence[Floats]], Future]]
AGES = np.arange(_FIRST, _END)
_METHODS: Methods = {name: partial(extended, method=name) for name in METHODS}


@dataclass(frozen=True)
class _Surface:
    """Period rates with a row for each age and a column for each of the `years`, NaN where missing."""

    years: pl.DataFrame
    rates: Floats
    #: The year, counted on from one country to the next with a wide gap.
    clock: np.ndarray

    def shifted(self, origins: np.ndarray, years: int, ages: slice = slice(None)) -> Floats:
        """The rates so many years after each of the `origins`, which are columns."""
        wanted = self.clock[origins] + years
        found = np.minimum(np.searchsorted(self.clock, wanted), len(self.clock) - 1)
        return np.where(self.clock[found] == wanted, self.rates[ages][:, found], np.nan)

    def futures(self, origins: np.ndarray, methods: Methods) -> Iterator[tuple[str, Future]]:
        past = [self.shifted(origins, -back) for back in range(HISTORY)]
        return ((name, extend(past)) for name, extend in methods.items())


def _surface(asfr: pl.DataFrame) -> _Surface:
    rows = asfr.select(*YEAR, "age", "asfr").filter(_IS_HISTORY, AGE >= _FIRST)
    years = row_keys(rows, YEAR).select(YEAR).with_row_index("origin")
    rates = np.ascontiguousarray(widened(rows, YEAR, AGE - _FIRST, "asfr", _END - _FIRST).T)
    # As in completed fertility, ages from 50 count where they are observed.
    np.nan_to_num(rates[_COMPLETE + 1 - _FIRST :], copy=False)
    clock = run_numbers(years, PLACE) * 10_000 + years["year"].to_numpy()
    return _Surface(years, rates, clock)


def _still_to_come(future: Future, end: int) -> Floats:
    """Fertility after each last age from 25 to 48, a row each, up to the exact age `end`."""
    first, stop = _YOUNGEST + 1 - _FIRST, end - _FIRST
    remaining = future(0, slice(first, stop)) / 2
    for ahead in range(1, stop - first + 1):
        # In that year a cohort ends one age and starts the next.
        halves = future(ahead, slice(first + ahead - 1, stop)) / 2
        remaining[: len(halves)] += halves
        remaining[: len(halves) - 1] += halves[1:]
    return remaining[: _COMPLETE - _YOUNGEST]


def _last_ages() -> pl.DataFrame:
    return pl.DataFrame({"last_age": pl.int_range(_YOUNGEST, _COMPLETE, dtype=pl.Int32, eager=True)})


def _error_scale(to_come: Floats) -> Floats:
    return np.maximum(to_come, 0) ** _ERROR_POWER


def _errors(surface: _Surface, origins: np.ndarray, methods: Methods) -> dict[str, Floats]:
    truth = _still_to_come(lambda ahead, ages: surface.shifted(origins, ahead, ages), _COMPLETE + 1)
    results = {}
    for method, future in surface.futures(origins, methods):
        to_come = _still_to_come(future, _COMPLETE + 1)
        results |= {f"{method}_error": truth - to_come, f"{method}_scale": _error_scale(to_come)}
    return {name: values.T.ravel() for name, values in results.items()}


def past_errors(asfr: pl.DataFrame, methods: Methods, spans: pl.DataFrame | None = None) -> pl.DataFrame:
    """Each method's error from each age, for the cohorts whose later ages the period rates have all seen.

    `spans` may limit each place's forecasts to the years from `first` to `last`.
    """
    surface = _surface(asfr)
    years = surface.years
    if spans is not None:
        years = years.join(spans, on=PLACE, maintain_order="left").filter(_YEAR.is_between("first", "last"))
    if years.is_empty():
        return years
    origins = years["origin"].to_numpy()
    chunks = [_errors(surface, part, methods) for part in np.split(origins, range(_CHUNK, len(origins), _CHUNK))]
    errors = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
    return (
        years.select(YEAR)
        .join(_last_ages(), how="cross", maintain_order="left_right")
        .with_columns(*columns(**errors), cohort=_YEAR - pl.col("last_age") - 1)
        .drop_nulls()
    )


@table
def backtest_case(asfr: Frame[period.Asfr1], cohorts: Frame[cohort.Summary]) -> Frame[cohort_forecast.BacktestCase]:
    """The error of each method at each age of each finished cohort."""
    finished = cohorts.filter(pl.col("ccf").is_not_null(), pl.col("last_age") >= _COMPLETE).select(COHORT)
    spans = finished.group_by(PLACE).agg(first=_COHORT.min() + _YOUNGEST + 1, last=_COHORT.max() + _COMPLETE)
    cases = past_errors(asfr, _METHODS, spans)
    return cases if cases.is_empty() else cases.join(finished, on=COHORT, how="semi")


def _unfinished(cohorts: pl.DataFrame, last_years: pl.DataFrame) -> pl.DataFrame:
    """How far cohort.asfr has followed each cohort that is to be forecast."""
    finished_age = pl.col("last_year") - _COHORT - 1
    return (
        cohorts.filter(AGE >= _YOUNGEST, pl.col("cumulative").is_not_null())
        .join(last_years, on=PLACE, maintain_order="left")
        .filter(finished_age.is_between(_YOUNGEST, _COMPLETE - 1))
        .group_by(COHORT, maintain_order=True)
        .agg(
            pl.col("origin", "last_year", "basis").last(),
            pl.col("graduated").any(),
            last_age=AGE.last(),
            observed=pl.col("cumulative").last(),
        )
        .filter(pl.col("last_age") < _COMPLETE)
    )


def completed(asfr: pl.DataFrame, cohorts: pl.DataFrame, methods: Methods) -> pl.DataFrame:
    """Rows of cohort.forecast_point, from period and cohort rates in single ages."""
    surface = _surface(asfr)
    has_rates = np.isfinite(surface.rates[: _COMPLETE + 1 - _FIRST]).sum(0) > 0
    last_years = surface.years.filter(has_rates).unique(PLACE, keep="last").rename({"year": "last_year"})
    rows = _unfinished(cohorts, last_years)
    if rows.is_empty():
        return rows
    origins, country = np.unique(rows["origin"].to_numpy(), return_inverse=True)
    ages = AGES[:, None]
    # Years from the last one until the cohort has its birthday of each age.
    birthday = ages + (rows["cohort"] - rows["last_year"]).to_numpy()
    last_age = rows["last_age"].to_numpy()
    # An age reached is centred on the birthday, so the second half of the last one is still to come.
    halfway = rows["basis"].eq_missing("age_reached").to_numpy()
    halves = [(birthday, ages > last_age), (birthday + 1, ages > last_age - halfway)]
    earliest = int(birthday.min())
    known = [surface.shifted(origins, back) for back in range(earliest, 1)]

    results = []
    for method, future in surface.futures(origins, methods):
        years = np.array([*known, *(future(ahead, slice(None)) for ahead in range(1, int(birthday.max()) + 2))])
        first, second = (np.where(left, years[when - earliest, ages - _FIRST, country], 0) for when, left in halves)
        to_come = (first + second).cumsum(0)[-1] / 2
        figures = columns(ccf=rows["observed"].to_numpy() + to_come, error_scale=_error_scale(to_come))
        results.append(rows.with_columns(*figures, method=pl.lit(method)))
    return pl.concat(results).with_columns(
        reason=first_reason((pl.col("ccf").is_null(), "a recent period rate up to age 49 is missing"))
    )


@table
def forecast_point(asfr: Frame[period.Asfr1], cohorts: Frame[cohort.Asfr]) -> Frame[cohort_forecast.ForecastPoint]:
    """What each unfinished cohort has had, and the extended rates of its later ages."""
    return completed(asfr, cohorts, _METHODS)
