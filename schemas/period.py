"""Fertility of calendar years."""

from fertility.schemas import columns as c
from fertility.schemas import core, raw
from fertility.schemas.table import Column, amount, flag, number, text

#: The one caution of a year that does not concern its rates by age.
MIXED_VINTAGES = "The births are a crude rate × a population of another release."
_RATES = "HFD birthsRR with exposRR, or asfrRR; the UN's percentASFR with tfr; or an own table by age"
_BY_ORDER = "an own table with births_1 to births_5; HFD birthsRRbo with exposRR; asfrRRbo"
_COUNTS = "Births / exposure; the same with the births at ages that have no women counted in the end groups"
_BASES = ("counts", "end_groups", "rates", "published")
_order_basis = text(
    f"{_COUNTS}; published rates; other published figures; or differences of published cumulative rates.",
    *_BASES,
    "cumulative",
)
_ages_cut = flag("True where an extract lacks some of its provider's ages. Do not add its rates up.")
#: Whether a figure that the provider also prints is ours.
computed_or_published = text("Whether we computed the figure, or took the provider's.", "computed", "published")


def _bounds(name: str, unit: str) -> tuple[Column, Column]:
    meaning = f"95% bound of {name}, where births are counted. It holds for few births too, and for none."
    return amount(f"Lower {meaning}", unit), amount(f"Upper {meaning}", unit)


class Summary(c.ByYear, c.OfPlaces):
    """The period measures of each country and year. A five-year period gives yearly averages."""

    formula = "Standard definitions. ascbr uses the WHO world standard population, half of it women."
    needs = "HFD birthsRR, exposRR and totbirthsRR with HMD Population; or a World Bank, UN or own table"
    headline = ("births", "cbr", "gfr", "tfr", "mean_age")
    births = c.births
    births_basis = text(
        "The provider's total, the sum over ages or over twelve months, or cbr × population.",
        "total",
        "ages",
        "months",
        "cbr",
    )
    population = c.population
    women_15_49 = c.women_15_49
    person_years_basis = core.person_years_basis
    cbr = c.cbr
    cbr_per_1000 = c.cbr_per_1000
    cbr_se = amount("Poisson standard error of cbr, where any births are counted.", "births per person-year")
    cbr_low, cbr_high = _bounds("cbr", "births per person-year")
    cbr_basis = text("Births / population, or the provider's figure.", "counts", "published")
    gfr = c.gfr
    gfr_per_1000 = c.gfr_per_1000
    gfr_se = amount("Poisson standard error of gfr, where any births are counted.", "births per woman-year")
    gfr_low, gfr_high = _bounds("gfr", "births per woman-year")
    gfr_15_44 = amount("Births / women aged 15 to 44.", "births per woman-year")
    gfr_men = amount("Births / men aged 15 to 54.", "births per man-year")
    c_ratio = c.c_ratio
    share_births_15_49 = amount("Share of the births that are to women aged 15 to 49.", "fraction")
    tfr = c.tfr
    tfr_se = amount("Poisson standard error of tfr, where any births are counted.", "births per woman")
    tfr_low, tfr_high = _bounds("tfr", "births per woman")
    tfr_40 = amount("The part of the TFR below age 40.", "births per woman")
    tfr_basis = text(f"{_COUNTS}; published rates; or the provider's TFR.", *_BASES)
    mean_age = c.mean_age
    mean_age_se = amount("Poisson standard error of mean_age, where 20 births or more are counted.", "years")
    mean_age_low = number("Lower 95% bound of mean_age: 1.96 standard errors below it.", "years")
    mean_age_high = number("Upper 95% bound of mean_age.", "years")
    mean_age_basis = text("Like tfr_basis, for mean_age and sd_age.", *_BASES)
    sd_age = c.sd_age
    median_age = amount("Age by which half of the TFR is reached.", "years")
    mean_age_mothers = amount("Mean age of the women who gave birth.", "years")
    median_age_mothers = amount("Median age of the women who gave birth.", "years")
    ascbr = amount("Crude birth rate at the age structure of the WHO world standard.", "births per person-year")
    child_woman_ratio = amount("Children under 5 / women aged 15 to 44.", "children per woman")
    adolescent_rate = amount("Fertility rate at ages 15 to 19.", "births per woman-year")
    few_births = flag("True where the year has fewer than 20 births, too few for a reliable rate.")
    reason = text("Why births, cbr, gfr, tfr or mean_age is NULL, and anything that needs caution.")
    caution = text("The same, without what is NULL only because no file has it. NULL for a year that is sound.")
    withheld = text("The part of caution that tells of figures which contradict each other or demography.")
    ages_cut = flag(
        "True where an extract lacks some of its provider's ages. Their sums are then published ones, or NULL."
    )
    mixed_vintages = flag("True where the births are a published cbr × a population of another release.")
    is_break = flag("True where the provider marks a break in the series, or the territory changes.")
    vintage = c.vintage.meaning_here("The date of the release that the year's births or rates come from.")
    is_provisional = flag(
        "True where the provider marks the year's figures as provisional, or may have them from the UN's projection."
    )
    is_estimated = flag("True where the provider marks the year as estimated, or a geography divided it by shares.")
    is_superseded = flag("True where a later revision of the place's fertility is loaded too; see core.release.")


class Monthly(c.ByYear):
    """Births by month. Twelve months make a year of period.summary, and fewer never do."""

    needs = "records, HFD's monthly series (STFF), or an own table with month and births"
    month = raw.Monthly.month
    births = raw.Monthly.births
    tfr = raw.Monthly.tfr
    births_12_months = amount("Births in this month and the eleven before it. NULL if one is missing.", "births")
    change_12_months = number(
        "Change of twelve months' births from a year earlier, with those still expected: −0.05 is a fall of 5%.",
        "fraction",
    )
    tfr_12_months = c.tfr.meaning_here(
        "TFR of this month and the eleven before it, with the births still expected. NULL if one is missing."
    )
    women_carried_forward = flag("True where tfr_12_months uses the newest women loaded, for a year that has none yet.")
    completeness = amount("Share of the month's births that is registered so far, by past delays.", "fraction", high=1)
    births_expected = amount("Births once late registrations are in. NULL without dates of registration.", "births")
    births_expected_low = amount("Lower 95% bound of births_expected.", "births")
    births_expected_high = amount("Upper 95% bound of births_expected.", "births")


class Asfr(c.ByYear, c.AgeGroup):
    """Fertility rates in the source's own age groups. HFD's open ages count as 12 and 55, one year wide."""

    formula = "Births / exposure where both are loaded, else the published rate."
    needs = _RATES
    births = c.births
    exposure = c.exposure
    asfr = c.asfr
    asfr_se = amount(
        "Poisson standard error of asfr: √births / exposure. NULL with no births.", "births per woman-year"
    )
    asfr_low, asfr_high = _bounds("asfr", "births per woman-year")
    cumulative = c.cumulative
    basis = text(f"{_COUNTS}; published rates; or what published cumulative or triangle rates imply.", *_BASES)
    few_births = flag("True where the rate rests on fewer than 20 births. NULL where births are not counted.")
    nobody_at_risk = flag("True where the age has neither women nor births. Its rate is taken as 0.")
    from_age_reached = c.from_age_reached
    ages_cut = _ages_cut
    reason = c.why_withheld


class Asfr5(c.ByYear, c.AgeGroup):
    """Fertility rates in five-year groups.

    asfr is the mean of the single-age rates, so five times its sum is the TFR. asfr_pooled is what yearbooks print.
    """

    formula = "Ages of a group that lie outside the source's range, such as 10 and 11 in HFD, have no births."
    needs = _RATES
    births = c.births
    exposure = c.exposure.meaning_here("Years lived by women. NULL where the source covers a part of the group.")
    asfr = c.asfr
    asfr_pooled = c.asfr.meaning_here("The group's births / the group's exposure.")
    graduated = c.graduated.meaning_here("True where the source's groups had to be split to fit.")


class Asfr1(c.ByYear, c.AgeGroup):
    """Fertility rates in single ages. Split groups keep their totals, and no rate is negative.

    The models and forecasts start here, so a year whose ages are cut is only in period.asfr.
    """

    formula = "The smoothest schedule that keeps each group's total; see docs/methods.md."
    needs = _RATES
    asfr = c.asfr
    graduated = c.graduated


class AsfrByOrder(c.ByYear, c.AgeAndOrder):
    """Births of each order per woman of any parity, by age."""

    formula = "Births of the order / exposure of all women, else the published rate."
    needs = f"{_BY_ORDER}; or cpfrRRbo"
    births = c.births
    asfr = c.asfr
    cumulative = c.cumulative
    basis = _order_basis
    ages_cut = _ages_cut
    reason = c.why_withheld


class ByOrder(c.ByYear, c.Order):
    """The period measures of each birth order."""

    formula = "Sums of period.asfr_by_order and of period.fertility_table, else the provider's totals."
    needs = f"{_BY_ORDER}; or tfrRRbo with mabRRbo"
    births = c.births
    tfr = c.tfr
    mean_age = c.mean_age
    mean_age_se, mean_age_low, mean_age_high = Summary.mean_age_se, Summary.mean_age_low, Summary.mean_age_high
    sd_age = c.sd_age
    basis = _order_basis
    mean_age_basis = _order_basis.meaning_here("Like basis, for mean_age and sd_age.")
    order_specific_rate = amount(
        "Births of the order / women aged 15 to 49, or 15 to 44 where the source stops there.", "births per woman-year"
    )
    patfr = c.patfr
    table_mean_age = amount("Mean age at birth in the period fertility table.", "years")
    patfr_basis = computed_or_published
    reason = c.why_withheld
    from_census = core.ParityExposure.from_census


class FertilityTable(c.ByYear, c.FertilityTable):
    """10,000 women taken through one year's rates by age and parity. An undefined rate moves nobody."""

    formula = "HFD's period fertility table (HFD Methods Protocol)."
    needs = "HFD mi or pft, or birthsRRbo with exposRRpa"
    basis = text("Births / exposure, or the published rates.", "counts", "rates")
    from_census = core.ParityExposure.from_census
