"""Models fitted to every country and year, or cohort."""

from fertility.schemas import columns as c
from fertility.schemas.table import Table, amount, flag, integer, key, number, required, text

reason = text("Why an estimate of this row is NULL. NULL where nothing failed.")
_reason_or_caution = text("Why the estimate is NULL, or a caution about it.")
_TFR = "births per woman"
_DISTRICTS = "births and women by age of districts, one of which has under 10,000 births a year"
_part_of = text("The districts' parent, as in core.country. NULL for those of a source that name none.")
_parent_source = text("The source of the parent's rates. NULL where the sum of the districts stands for it.")


class PyramidTfr(c.ByYear):
    """Fertility of the five years before a pyramid, estimated from its children under 5 and its women."""

    formula = "Hauer and Schmertmann (2020). btfr is a posterior median, by quasi-random integration."
    needs = "HMD Population, or any population by age; a life table or q5 for btfr and the + forms"
    itfr = amount("Implied TFR: 7 × children under 5 / women aged 15 to 49.", _TFR)
    xtfr = amount("Extended TFR: like itfr, allowing for the share of those women who are 25 to 34.", _TFR)
    itfr_plus = amount("itfr / (1 − 0.75 q5), allowing for the children who died.", _TFR)
    xtfr_plus = amount("xtfr / (1 − 0.75 q5).", _TFR)
    btfr = amount("Bayesian TFR.", _TFR)
    btfr_low = amount("Lower 95% bound of btfr, with the model's own error as measured on HFD.", _TFR)
    btfr_high = amount("Upper 95% bound of btfr, with the model's own error as measured on HFD.", _TFR)
    btfr_posterior_low = amount("The usual lower bound. That 95% interval holds the truth only 71% of the time.", _TFR)
    btfr_posterior_high = amount("The usual upper bound; see btfr_posterior_low.", _TFR)
    gfr_from_children = amount(
        "General fertility rate by reverse survival, from this year's person-years and life table.",
        "births per woman-year",
    )
    tfr_previous_5y = amount("The source's mean TFR in the five years before the pyramid: the truth.", _TFR)
    q5 = amount("Chance of dying before age 5: of girls, by the life table, else as published.", "probability", high=1)
    q5_year = integer("The year of q5: the last that the pyramid's children lived through, else the row's.", "year")
    reason = reason


class CoaleTrussell(c.ByYear):
    """How far a schedule departs from natural fertility. The model describes married women: see is_marital."""

    formula = "Coale and Trussell: f = M n(x) exp(−m v(x)), by least squares on log f at ages 20 to 44."
    needs = "rates by age; an own table with age, married_women and marital_births for marital rates"
    natural_level = amount("M, the level relative to natural fertility.", "ratio")
    birth_control = number("m, the degree of control. 0 is natural fertility.", "index")
    rmse = amount("Root mean square error of the five fitted log rates.", "log ratio")
    is_marital = flag("False for a fit to all women, in which late or rare marriage distorts both parameters.")
    reason = reason


class Proximate(c.ByYear):
    """The share of fertility that each proximate determinant leaves. An index without data is NULL."""

    formula = (
        "Bongaarts (1978): TFR = 15.3 × Cm × Cc × Ca × Ci. Bongaarts (2015): 15.36 × the same four, from figures by "
        "age. Stover (1998): 21 × five indices that the table supplies. See docs/models.md."
    )
    needs = (
        "a DHS women's file with v312, v405, v406, v502, v536 and v213; or "
        "an own table with contraceptive_prevalence, contraceptive_effectiveness, total_abortion_rate and "
        "breastfeeding_months or postpartum_months, and marital rates by age; or with sexually_exposed and "
        "effective_use by age; or with Stover's indices"
    )
    method = key(text("The version of the model.", "bongaarts_1978", "bongaarts_2015", "stover_1998"))
    marriage_index = amount("Cm: TFR / total marital fertility rate. The later models use sexual exposure.", "ratio")
    contraception_index = amount("Cc. In 1978, 1 − 1.08 × prevalence × effectiveness.", "ratio", high=1)
    abortion_index = amount("Ca. In 1978, TFR / (TFR + 0.4 × (1 + prevalence) × total abortion rate).", "ratio", high=1)
    postpartum_index = amount("Ci = 20 / (18.5 + postpartum_months).", "ratio")
    infecundity_index = amount("Cf, in Stover's model alone.", "ratio", high=1)
    postpartum_months = amount("Mean length of postpartum infecundability.", "months")
    postpartum_basis = text("As given, or estimated from the length of breastfeeding.", "given", "breastfeeding")
    earlier_survey = integer("In the model of 2015, the survey that the inputs were interpolated from.", "year")
    tfr_predicted = amount("The model's total fecundity × its indices. NULL unless all are known.", _TFR)
    tfr_without_abortion = amount(
        "As tfr_predicted with no abortion index: its upper limit where that is unknown.", _TFR
    )
    tfr_observed = c.tfr
    reason = reason


class Extinction(c.ByCohort):
    """The chance that a woman's female line dies out, if all generations have her cohort's numbers of children.

    Every daughter is taken to live through her childbearing years, so it is a lower bound.
    """

    formula = "The least root of d = h(d), h being the generating function of daughters. The open parity is geometric."
    needs = "HFD asfrVHbo, birthsRRbo with exposRR, or tfrVHbo; or an own table with parity and women"
    mean_daughters = amount("Mean parity × share of girls.", "daughters per woman")
    extinction_probability = amount("1 wherever mean_daughters is 1 or less.", "probability", high=1)
    srb = c.srb.meaning_here("Mean sex ratio at birth in the years when the cohort turned 20 to 34.")
    srb_assumed = flag("True where births by sex are unknown, and 1.05 boys per girl stands in.")
    parity_assumed = flag("True where the open parity's mean is unknown, and its lower bound stands in.")
    reason = reason


class SmallAreaOptions(Table):
    """How the project file has small areas fitted. Without a row, each year stands alone."""

    is_setting = True
    needs = "[small_areas] in fertility.toml"
    pool_years = key(integer("How many years are summed, ending with the row's own.", "years", 1, 20))


class SmallAreaInput(c.ByYear, c.AgeGroup):
    """The counts of the populations that may be small areas."""

    needs = "an own or an office's table with births and women by age, of populations without an ISO code"
    part_of = _part_of
    is_subgroup = required(flag("True for a subgroup. Subgroups and districts are fitted apart."))
    births = c.births
    exposure = c.exposure


class SmallAreaParent(c.BySource):
    """The rates of the districts' parents, where those are loaded: in the same source, else in the best with counts."""

    needs = f"{_DISTRICTS}, and rates of the population that their part_of names"
    part_of = key(_part_of)
    year = key(c.year)
    age = key(c.age)
    parent_source = required(_parent_source)
    parent_country = required(text("The parent's code in that source."))
    asfr = c.asfr
    births = c.births.meaning_here("The parent's births at all ages, where its rates come from counts.")


class _SmallArea(c.ByYear):
    formula = "TOPALS with an empirical-Bayes prior, which is learnt from all districts of a parent."
    needs = _DISTRICTS
    part_of = _part_of
    parent_source = _parent_source
    years_pooled = integer("Number of years whose counts are summed. They end with the row's year.", "years")
    births = amount("Known births in those years.", "births")
    log_tfr_se = amount("Posterior standard deviation of the log of the district's TFR.", "log ratio")
    reason = _reason_or_caution


class SmallAreaAsfr(_SmallArea, c.AgeGroup):
    """Rates of districts with few births, drawn towards their parent's."""

    exposure = c.exposure
    asfr = c.asfr
    asfr_low = c.asfr.meaning_here("Lower 95% bound of asfr. In tests these bounds held about 90%.")
    asfr_high = c.asfr.meaning_here("Upper 95% bound of asfr.")
    asfr_raw = c.asfr.meaning_here("Births / exposure.")
    parent_asfr = c.asfr.meaning_here("The parent's rate.")


class SmallArea(_SmallArea):
    """The TFR of districts with few births, drawn towards their parent's. Do not rank districts by it."""

    tfr = c.tfr
    tfr_low = amount("Lower 95% bound of tfr.", _TFR)
    tfr_high = amount("Upper 95% bound of tfr.", _TFR)
    tfr_raw = amount("The TFR of the district's own counts in the pooled years.", _TFR)
    tfr_parent = amount("The parent's TFR, over the same ages and years.", _TFR)


class _ByCensus(c.ByYear):
    formula = "Brass's P/F ratio as in Manual X, and the relational Gompertz model with Zaba's standard."
    needs = "an own table with age, mean_parity, and either asfr or last year's births with women"
    method = key(text("The method.", "pf_ratio", "gompertz"))


class Census(_ByCensus):
    """A census's TFR, corrected by the children ever born. Both methods overstate fertility that has been falling."""

    tfr = amount("The corrected TFR of ages 15 to 49.", _TFR)
    tfr_reported = amount("The TFR of the reported births, at ages 15 to 49.", _TFR)
    factor = amount("For pf_ratio, K: the mean P/F of the chosen groups, so that tfr = K × tfr_reported.", "ratio")
    alpha = number("For gompertz, the schedule's place. Below 0 it is later than the standard.", "gompit")
    beta = amount("For gompertz, the schedule's spread. Above 1 it is narrower than the standard.", "ratio")
    level = amount("For gompertz, the fertility of all ages, with that before 15.", _TFR)
    pf_rise = amount("Mean P/F at ages 35 to 49 / that at 20 to 29. Above 1, fertility may have been falling.", "ratio")
    reason = _reason_or_caution


class CensusAsfr(_ByCensus, c.AgeGroup):
    """A census's corrected rates, beside what it reported."""

    asfr = c.asfr.meaning_here("The corrected rate, by age at the birth.")
    asfr_reported = c.asfr.meaning_here("The reported rate.")
    mean_parity = amount("P: mean number of children ever born.", "children")
    pf_ratio = number("P / the mean parity that the reported rates imply.", "ratio")


class CensusOptions(Table):
    """How the project file has censuses read. An age is the first of its five-year group, and NULL is the default."""

    is_setting = True
    needs = "[census] in fertility.toml"
    age_at = key(text("When the mothers of recent births had their stated age.", "census", "birth"))
    pf_first = integer("First group whose P/F ratio sets the level. NULL for 20.", "completed years", 15, 45)
    pf_last = integer("Last such group. NULL for 20.", "completed years", 15, 45)
    births_first = integer("First group of recent births in the Gompertz fit. NULL for 15.", "completed years", 15, 40)
    births_last = integer("Last such group. NULL for 30.", "completed years", 15, 40)
    parity_first = integer("First group of mean parity in the Gompertz fit. NULL for 15.", "completed years", 15, 40)
    parity_last = integer("Last such group. NULL for 30.", "completed years", 15, 40)
