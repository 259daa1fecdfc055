"""Models fitted to every country and year, or cohort."""

from fertility.schemas import columns as c
from fertility.schemas.table import Table, amount, flag, integer, key, number, text

reason = text("Why an estimate of this row is NULL. NULL where nothing failed.")
_TFR = "births per woman"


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

    formula = "Bongaarts (1978): TFR = 15.3 × Cm × Cc × Ca × Ci."
    needs = (
        "an own table with contraceptive_prevalence, contraceptive_effectiveness, total_abortion_rate and "
        "breastfeeding_months or postpartum_months, and marital rates by age"
    )
    method = key(text("The version of the model.", "bongaarts_1978"))
    marriage_index = c.marriage_index
    contraception_index = amount("Cc = 1 − 1.08 × prevalence × effectiveness.", "ratio", high=1)
    abortion_index = amount("Ca = TFR / (TFR + 0.4 × (1 + prevalence) × total abortion rate).", "ratio", high=1)
    postpartum_index = amount("Ci = 20 / (18.5 + postpartum_months).", "ratio")
    postpartum_months = amount("Mean length of postpartum infecundability.", "months")
    postpartum_basis = text("As given, or estimated from the length of breastfeeding.", "given", "breastfeeding")
    tfr_predicted = amount("15.3 × the four indices. NULL unless all are known.", _TFR)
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
