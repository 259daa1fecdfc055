"""Results across countries, and the tables that most questions start from. Aggregates enter none of them."""

from fertility.schemas import columns as c
from fertility.schemas import period, tempo
from fertility.schemas.table import Table, amount, flag, integer, key, number, text

#: With fewer cases, less than one lies beyond each end of a 95% range. Summaries then leave the statistic out.
FEWEST_CASES = 40
#: The same for the quartiles of one year's countries.
FEWEST_COUNTRIES = 10

_NEEDS_GFR = "births and populations by age: HFD totbirthsRR with HMD Population, or the World Bank's age groups"
_n = integer("Number of country-years. Parts of countries count.", "count")
_countries = integer("Number of populations.", "count")


class CbrGfr(c.BySource):
    """How closely the crude birth rate ranks country-years as the general fertility rate does."""

    formula = "Spearman's rho on mid-ranks, and Kendall's tau-b."
    needs = _NEEDS_GFR
    n = _n
    countries = _countries
    spearman = number("Spearman's rank correlation of cbr and gfr.", "correlation")
    kendall = number("Kendall's tau-b of cbr and gfr.", "correlation")


class CRatio(c.BySource):
    """How much C, the share of women aged 15 to 49, varies, and the error of taking gfr as cbr / its mean."""

    formula = "cbr = gfr × C. Quantiles are across country-years, linearly interpolated."
    needs = _NEEDS_GFR
    n = _n
    mean = amount("Mean of C.", "fraction")
    p025 = amount("2.5% quantile of C.", "fraction")
    p975 = amount("97.5% quantile of C.", "fraction")
    ratio_p025 = amount("2.5% quantile of (cbr / mean C) / gfr.", "ratio")
    ratio_p975 = amount("97.5% quantile of (cbr / mean C) / gfr.", "ratio")
    error_p025 = amount("2.5% quantile of the absolute error of cbr / mean C.", "births per woman-year")
    error_p975 = amount("97.5% quantile of the absolute error of cbr / mean C.", "births per woman-year")


class Births1549(c.BySource):
    """How nearly all births are to women aged 15 to 49."""

    full_name = "report.births_15_49"
    formula = "Quantiles of period.summary.share_births_15_49 across country-years, linearly interpolated."
    needs = "HFD birthsRR"
    n = _n
    countries = _countries
    first_year = c.year.meaning_here("First year with data.")
    last_year = c.year.meaning_here("Last year with data.")
    share_above_99 = amount("Share of the country-years in which it is over 99% of births.", "fraction")
    p025 = amount("2.5% quantile of the share of births at 15 to 49.", "fraction")
    p975 = amount("97.5% quantile of the share of births at 15 to 49.", "fraction")


class CbrDistribution(c.BySource):
    """The spread of crude birth rates across countries in each year."""

    formula = "Unweighted quantiles, linearly interpolated."
    needs = "the World Bank's SP.DYN.CBRT.IN, or births with a population"
    year = key(c.year)
    n = _countries
    p025, p25, median, p75, p975 = (
        c.cbr.meaning_here(f"{percent}% quantile of cbr.") for percent in (2.5, 25, 50, 75, 97.5)
    )


class Reconciliation(c.ByPlace):
    """Our figures beside the provider's own, wherever both are loaded. A figure that we only copied is not here.

    Nor is the NRR of a group of countries, since the UN's is another measure: a mean of the countries' own.
    """

    formula = "The tolerance is the provider's rounding, widened where our inputs are rounded or approximate."
    needs = "a provider's outputs beside its inputs, such as HFD tfrRR with birthsRR and exposRR"
    year = key(c.year, nullable=True)
    cohort = key(c.cohort, nullable=True)
    indicator = key(text("The measure. A suffix from _1 to _5 is a birth order."))
    age = c.age.meaning_here("For a measure by age, the age with the largest gap, which the row shows.")
    computed = number("Our figure.", "that of the indicator")
    published = number("The provider's figure.", "that of the indicator")
    difference = number("computed − published.", "that of the indicator")
    tolerance = amount("The largest gap that rounding or a known approximation explains.", "that of the indicator")
    within_tolerance = flag("Whether the gap is within the tolerance.")
    mixed_vintages = flag("True where the two figures may be of different releases, so that a gap may be a revision.")


class _Headlines(Table):
    name = c.name
    source = c.source.meaning_here("The source of the TFR. In a year without one, that of the births.")
    source_changed = flag("True where the country's row before has another `source`, so the TFR may jump.")
    is_break = flag("True where any measure changes its source, territory or definition. report.indicator says which.")
    status = text("The status of the TFR, as in report.indicator.", "observed", "estimated", "provisional")
    births = c.births
    births_basis = period.Summary.births_basis
    births_source = text("The source of the births.")
    population = c.population
    population_source = text("The source of the population.")
    cbr = c.cbr
    cbr_per_1000 = c.cbr_per_1000
    cbr_basis = period.Summary.cbr_basis
    cbr_source = text("The source of the crude birth rate.")
    gfr = c.gfr
    gfr_per_1000 = c.gfr_per_1000
    c_ratio = c.c_ratio
    gfr_source = text("The source of the general fertility rate and c_ratio.")
    tfr = c.tfr
    tfr_basis = period.Summary.tfr_basis
    mean_age = c.mean_age
    mean_age_source = text("The source of the mean age.")
    adolescent_rate = period.Summary.adolescent_rate
    adolescent_rate_source = text("The source of the adolescent rate.")
    tfr_bf = c.tfr_bf
    tfr_bf_source = text("The source of tfr_bf.")
    tfr_bf_no_order = tempo.Summary.tfr_bf_no_order
    nrr = c.nrr
    replacement_tfr = c.replacement_tfr
    nrr_source = text("The source of the NRR and replacement_tfr.")
    reason = text("Why any of births, population, cbr, gfr, tfr, mean_age, adolescent_rate, tfr_bf and nrr is NULL.")


class _WholeCountryYear(c.ByWholeCountry):
    year = key(c.year)


class CountryYear(_WholeCountryYear, _Headlines):
    """The best figure of each headline measure, for each whole country and year. It holds no projection.

    The measures of one row may come from several sources, which can draw a country's borders differently. Never divide
    one by another: take one source from period.summary.
    """

    formula = "The yearly rows of report.indicator where is_best is true."
    needs = "any HFD, HMD, World Bank or yearly UN file of births or rates"
    partition = "iso3"


class Latest(c.ByWholeCountry, _Headlines):
    """Each country's last row of report.country_year that has a TFR, or else its last row.

    Use it where all figures must be of one year. Otherwise prefer report.yearbook, which has each
    measure's own newest value and has fewer gaps.
    """

    formula = CountryYear.formula
    needs = CountryYear.needs
    year = c.year
