"""What no population can have. A figure beyond these limits comes from a wrong unit or a slip, and is withheld."""

from dataclasses import dataclass

import polars as pl

from fertility.transforms.ages import WIDTH, ratio, total
from fertility.transforms.keys import IS_ESTIMATE, PLACE, YEAR, neighbour
from fertility.transforms.poisson import FEW_BIRTHS

_IS_COUNTRY = pl.col("is_country")
_CHECK_UNITS = "Check the units."
#: A subgroup, such as a campus or the unmarried, can lie this many times below the lowest rate of a whole country.
_LOWER_IN_PARTS = 20
#: Even war and famine only halve a birth rate from one year to the next.
_LEAP, _BEYOND_CHANCE = 3, 1_000
_LEAPS = "The births are over three times off those of the years beside them. Check that the year is complete."


def printed(value: pl.Expr) -> pl.Expr:
    """A figure for a message, in four digits."""
    return value.round_sig_figs(4).cast(pl.String).str.strip_suffix(".0")


@dataclass(frozen=True)
class _Limits:
    """The lowest value of a whole country and the highest of anyone. `words` names the value × `times`."""

    words: str
    low: float
    high: float
    times: float = 1

    def reason(self, value: pl.Expr, *, applies: pl.Expr) -> pl.Expr:
        """Why a value is withheld, or NULL."""
        is_low = pl.when(_IS_COUNTRY).then(value < self.low)
        is_low = is_low.otherwise((value > 0) & (value < self.low / _LOWER_IN_PARTS))
        message = pl.format(f"{self.words} of {{}} is impossible. {_CHECK_UNITS}", printed(value * self.times))
        return pl.when(applies & (is_low | (value > self.high))).then(message)

    def reason_of_counts(self, births: pl.Expr, people: pl.Expr) -> pl.Expr:
        """The same for births / people. Chance alone takes a tiny place a little beyond either limit."""
        value = ratio(births, people)
        beyond_chance = (births >= FEW_BIRTHS) | (value > 10 * self.high) | (people * self.low >= 3)
        return self.reason(value, applies=beyond_chance)


#: The married Hutterites reached 12.4, and the lowest of a country is about 0.6.
_TFR = _Limits("A TFR", 0.2, 15)
_CBR = _Limits("A birth rate per 1,000 people", 0.001, 0.15, 1000)
_GFR = _Limits("A birth rate per 1,000 women", 0.004, 0.6, 1000)
_OF_TOTALS = {
    "tfr": _TFR,
    "ccf": _Limits("Completed fertility", _TFR.low, _TFR.high),
    "cbr": _CBR,
    **dict.fromkeys(("tfr_40", "ccf_40", "patfr"), _Limits("A number of births per woman", 0, _TFR.high)),
    "nrr": _Limits("A net reproduction rate", 0, _TFR.high / 2),
    "asfr_15_19": _Limits("A birth rate per 1,000 women aged 15 to 19", 0, 1, 1000),
    "mean_age": _Limits("A mean age at birth", 13, 55),
    "srb": _Limits("A number of boys per girl", 0, 10),
}
#: China had 34 million births in 1963, and the UN expects India to peak at 1,700 million people.
_COUNTRY_BIRTHS = _Limits("A country's number of births in millions", 0, 40e6, 1e-6)
_COUNTRY_PEOPLE = _Limits("A country's population in millions", 0, 2e9, 1e-6)


def is_leap(births: pl.Expr, before: pl.Expr, shrinkage: pl.Expr | int = 1) -> pl.Expr:
    """Whether births differ too much from those of the year before, which had `shrinkage` times the people."""
    is_apart = ~(births / before * shrinkage).is_between(1 / _LEAP, _LEAP)
    return is_apart & (pl.max_horizontal(births, before) >= _BEYOND_CHANCE)


def _with_leap(years: pl.DataFrame, births: pl.Expr, people: pl.Expr) -> pl.DataFrame:
    """Add `leap`: why a year is withheld whose counted births stand apart from the years beside it.

    A district or a subgroup can triple in size, so where `people` are unknown only a whole country is judged.
    """
    counted, last_year = pl.col("counted"), pl.col("last_year")
    years = years.with_columns(counted=pl.when(~IS_ESTIMATE).then(births), at_risk=people).with_columns(
        last_year=neighbour(counted, -1), shrinkage=ratio(neighbour(pl.col("at_risk"), -1), pl.col("at_risk"))
    )
    shrinkage = pl.coalesce("shrinkage", pl.when(_IS_COUNTRY).then(1))
    is_judged = (counted * last_year * shrinkage).is_not_null()
    before, after = pl.col("before"), pl.col("after")
    years = years.with_columns(before=pl.when(is_judged).then(is_leap(counted, last_year, shrinkage)))
    years = years.with_columns(after=neighbour(before, 1))
    # A first or last year has one neighbour, and is sound if that one is also apart from the year beyond it.
    is_first = before.is_null() & after & ~neighbour(after, 1).fill_null(False)
    is_last = after.is_null() & before & ~neighbour(before, -1).fill_null(False)
    return years.with_columns(leap=pl.when((before & after) | is_first | is_last).then(pl.lit(_LEAPS)))


def with_is_country(rows: pl.DataFrame, countries: pl.DataFrame) -> pl.DataFrame:
    """Add `is_country`, which the limits ask for."""
    whole = countries.drop_nulls("iso3").select(*PLACE, is_country=True)
    return rows.join(whole, on=PLACE, how="left", maintain_order="left").with_columns(_IS_COUNTRY.fill_null(False))


def possible_totals(totals: pl.DataFrame, countries: pl.DataFrame) -> pl.DataFrame:
    """The rows of core.totals, with a `reason` in place of each impossible `value`."""
    value = pl.col("value")
    # One birth order can have any rate down to 0.
    of_all_births = pl.col("birth_order") == 0
    reason = pl.coalesce(
        limits.reason(value, applies=(pl.col("measure") == name) & (of_all_births | (value > limits.high)))
        for name, limits in _OF_TOTALS.items()
    )
    rows = with_is_country(totals, countries).with_columns(reason=reason).drop("is_country")
    return rows.with_columns(value=pl.when(pl.col("reason").is_null()).then(value))


def impossible_schedules(rates: pl.DataFrame, countries: pl.DataFrame) -> pl.DataFrame:
    """The `reason` of each year's rates by age."""
    rate, births, women, tfr = pl.col("asfr"), pl.col("births"), pl.col("exposure"), pl.col("tfr")
    too_many = (births > women) & (births >= FEW_BIRTHS) | (rate > 1) & births.is_null()
    years = rates.group_by(YEAR).agg(
        births.sum(),
        women.sum(),
        tfr=(rate * WIDTH).sum(),
        is_whole=total(rate).is_not_null(),
        has_all_births=total(births).is_not_null(),
        women_per_age=(women / WIDTH).mean(),
        crowded_age=pl.when(too_many).then("age").min(),
    )
    beyond_chance = (pl.col("women_per_age") * _TFR.low >= 3).fill_null(True)
    of_tfr = _TFR.reason(tfr, applies=(tfr > _TFR.high) | (pl.col("is_whole") & beyond_chance))
    of_age = pl.format(f"There are more births than women at age {{}}. {_CHECK_UNITS}", "crowded_age")
    years = _with_leap(
        with_is_country(years, countries), pl.when("has_all_births").then(births), pl.when(women > 0).then(women)
    )
    return years.with_columns(reason=pl.coalesce(of_tfr, of_age, "leap"))


def is_impossible_tfr(tfr: pl.Expr) -> pl.Expr:
    """Whether not even a subgroup can have it."""
    return (tfr > _TFR.high) | tfr.is_between(0, _TFR.low / _LOWER_IN_PARTS, closed="none")


def impossible_counts(years: pl.DataFrame, countries: pl.DataFrame) -> pl.DataFrame:
    """Add `births_fault`, `population_fault` and `women_fault`: why that count is withheld.

    Either count of an impossible rate may be wrong. The births stay if they fit the other of the two.
    """
    births, people, women = pl.col("births"), pl.col("population"), pl.coalesce("women_15_49", "women_15_44")
    of_people, of_women = pl.col("population_fault"), pl.col("women_fault")
    outnumbered = pl.when(women > 1.001 * people).then(pl.lit(f"There are more women than people. {_CHECK_UNITS}"))
    rows = _with_leap(with_is_country(years, countries), births, pl.coalesce(women, people)).with_columns(
        population_fault=pl.coalesce(
            _CBR.reason_of_counts(births, people), _COUNTRY_PEOPLE.reason(people, applies=_IS_COUNTRY)
        ),
        women_fault=_GFR.reason_of_counts(births, women),
    )
    fit_one = (people.is_not_null() & of_people.is_null()) | (women.is_not_null() & of_women.is_null())
    return rows.with_columns(
        births_fault=pl.coalesce(
            pl.when(~fit_one).then(pl.coalesce(of_people, of_women)),
            _COUNTRY_BIRTHS.reason(births, applies=_IS_COUNTRY),
            pl.when(of_people.is_null(), of_women.is_null()).then("leap"),
        ),
        population_fault=pl.coalesce(of_people, pl.when(of_women.is_null()).then(outnumbered)),
    )
