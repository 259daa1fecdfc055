"""Completed fertility of cohorts that are still having children, and how wrong such forecasts have been."""

from fertility.schemas import columns as c
from fertility.schemas import model
from fertility.schemas.table import Table, amount, integer, key, number, required, text

METHODS = ("frozen", "trend", "damped_trend")

_FORMULAS = (
    "frozen keeps the last year's rates. trend (Myrskylä, Goldstein and Cheng 2013) continues the change of the last "
    "five years for five more. damped_trend continues their smoothed relative change, ever more weakly."
)
_HISTORY = "yearly rates by age that follow a cohort from age 15 to 49"
_TFR = "births per woman"
_scale = amount("What the error grows with: the forecast fertility still to come, to the power 0.75.", "scale")


class _ByMethod(Table):
    method = key(text("How the rates are extended.", *METHODS))


class _Forecast(c.ByCohort, _ByMethod):
    formula = _FORMULAS
    needs = "yearly rates by age that follow a cohort from age 15 to 25 at least"
    last_age = required(c.last_age)
    last_year = required(integer("Last year of the period rates that are extended.", "year"))
    observed = amount("Fertility up to the end of last_age, as in cohort.asfr.", _TFR)
    ccf = amount("Forecast of completed fertility: observed, and the extended rates of all later ages.", _TFR)
    graduated = c.graduated
    reason = model.reason


class ForecastPoint(_Forecast):
    """The forecasts of each country on its own. cohort.forecast adds their intervals."""

    full_name = "cohort.forecast_point"
    error_scale = _scale


class Forecast(_Forecast):
    """Completed fertility of unfinished cohorts, from age 25. damped_trend has the least error on HFD."""

    full_name = "cohort.forecast"
    ccf_low = amount("Lower 95% bound, from the source's past errors. NULL as reason says.", _TFR)
    ccf_high = amount("Upper 95% bound, from the source's past errors. NULL as reason says.", _TFR)


class BacktestCase(c.ByCohort):
    """Each finished cohort, forecast again from the rates known at the end of the year cohort + last_age + 1."""

    full_name = "cohort.backtest_case"
    formula = "True − forecast fertility from last_age + 1 to 49, both by the squares of period rates."
    needs = _HISTORY
    last_age = key(c.last_age.meaning_here("Last age of the cohort that the forecast could see."))
    frozen_error = number("True − forecast, with frozen rates.", _TFR)
    trend_error = number("True − forecast, with the five-year trend.", _TFR)
    damped_trend_error = number("True − forecast, with the damped trend.", _TFR)
    frozen_scale = trend_scale = damped_trend_scale = _scale


class Backtest(c.BySource, _ByMethod):
    """The errors of past forecasts, over the whole countries of a source. Parts and aggregates are left out."""

    full_name = "cohort.backtest"
    formula = "Statistics of cohort.backtest_case. damped_trend was tuned on rates before 1990."
    needs = _HISTORY
    partition = "source"
    last_age = BacktestCase.last_age
    made = key(text("The forecasts of all years, or those whose last year is 1990 or later.", "all", "from_1990"))
    n = integer("Number of forecasts.", "cohorts")
    countries = integer("Number of countries.", "countries")
    mean_absolute_error = amount("Mean of |true − forecast|.", _TFR)
    mean_error = number("Mean of true − forecast. Positive where forecasts were too low.", _TFR)
    p025 = number("2.5% quantile of true − forecast.", _TFR)
    p975 = number("97.5% quantile of true − forecast.", _TFR)
    scaled_p025 = number(
        "2.5% quantile of the error / its scale, which gives cohort.forecast its lower bound.", "ratio"
    )
    scaled_p975 = number("97.5% quantile of the error / its scale, which gives the upper bound.", "ratio")


class BacktestCoverage(c.BySource, _ByMethod):
    """How often damped_trend's 95% bounds held in the back-test that they come from, by level of fertility."""

    full_name = "cohort.backtest_coverage"
    formula = "Each case of a whole country in cohort.backtest_case, against the bounds of its last age."
    needs = _HISTORY
    partition = "source"
    tfr_from = key(amount("Start of the band of the TFR in the forecast's last year: 0, 1.5, 2.1, 3.5 or 5.", _TFR))
    n = Backtest.n
    countries = Backtest.countries
    share_inside = amount("Share of the forecasts whose bounds held the true value.", "fraction", high=1)
    share_below = amount("Share in which the true value lay below the lower bound.", "fraction", high=1)
    share_above = amount("Share in which it lay above the upper bound.", "fraction", high=1)


_FIRST_BIRTHS = "yearly first births or their rates in single ages, such as HFD birthsRRbo with exposRR, or asfrRRbo"


class ChildlessForecast(c.ByCohort):
    """The share of each unfinished cohort that will stay childless, from age 30."""

    full_name = "cohort.childless_forecast"
    formula = "1 − the first births observed − those of the later ages, whose rates follow a damped trend."
    needs = f"{_FIRST_BIRTHS}, that follow a cohort from age 15 to 30 at least"
    last_age = required(c.last_age)
    last_year = _Forecast.last_year
    observed = amount("Share of the women who have had no child by the end of last_age.", "fraction", high=1)
    childless = amount("Forecast of the share who end with no child.", "fraction", high=1)
    childless_low = amount("Lower 95% bound of childless.", "fraction", high=1)
    childless_high = amount("Upper 95% bound of childless.", "fraction", high=1)
    reason = model.reason


class ChildlessBacktest(c.ByPlace):
    """The errors of cohort.childless_forecast, had it been made for each finished cohort."""

    full_name = "cohort.childless_backtest"
    formula = "True − forecast first births from last_age + 1 to 49, both by the squares of period rates."
    needs = f"{_FIRST_BIRTHS}, over six years or more"
    last_age = BacktestCase.last_age
    n = Backtest.n
    mean_absolute_error = amount("Mean of |true − forecast share|.", "fraction")
    frozen_error = amount("The same with the last year's rates.", "fraction")
    held_95 = amount("Share of the forecasts whose 95% bounds held.", "fraction", high=1)
