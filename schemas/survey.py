"""Fertility from the birth histories of surveys, and the tallies that it is computed from. No row is one woman's."""

from fertility.schemas import columns as c
from fertility.schemas import raw
from fertility.schemas.table import amount, flag, integer, key, required, text

#: Lower bounds of the five-year age groups.
AGES = (15, 20, 25, 30, 35, 40, 45)
#: Each window as `months_before` and `months`: the last three years, then five-year periods.
WINDOWS = {36: 36, 60: 60, 120: 60, 180: 60, 240: 60}
#: Longer birth intervals and higher parities are tallied together, as their cells would hold single women.
LONGEST_INTERVAL = 120
LAST_INTERVAL_PARITY = 6

_NEEDS = "a DHS women's file (individual recode), as .dta or CSV"
_WEIGHTED = "women, weighted"
_STRATIFIED = "with the clusters counted within each stratum. NULL where the file gives none."
_year = c.year.meaning_here("Gregorian year of the median interview.")
_survey = text("Name of the survey's file. Where two surveys of a country share it, their fingerprints follow it.")
_subgroup = text("all, urban, rural, or a region.")
_dimension = text("What the subgroup is one of.", "all", "residence", "region")
_months_before = integer(
    "How long before the interview the window starts: 36 for DHS's headline rates, 60 for 0 to 4 years before, "
    "120 for 5 to 9 years before, and so on. The month of the interview is left out.",
    "months",
    1,
)
_months = integer("Length of the window.", "months", 1)
_women = integer("Women interviewed, unweighted.", "women", 0)
_interval_parity = c.parity.meaning_here("Children that the woman had when the interval began.")


class RawSurveys(raw.Dataset):
    """The surveys. The item is a fingerprint of a survey's answers, the same under any file name or format."""

    full_name = "raw.survey_fieldwork"
    year = key(_year)
    file_name = required(text("Name of the file, without its ending."))
    first_month = required(text("Month of the first interview, as YYYY-MM."))
    last_month = required(text("Month of the last interview, as YYYY-MM."))
    calendar = text("The calendar of the file's dates. Ours are Gregorian, to the nearest month.")
    is_ever_married = flag("True where only ever-married women were asked, and all-women factors were applied.")


class _Tally(raw.Dataset):
    year = key(_year)
    subgroup = key(_subgroup)
    dimension = required(_dimension)


class RawClusters(_Tally):
    """Weighted births and exposure of each sampling cluster, by window and age group."""

    full_name = "raw.survey_clusters"
    months_before = key(_months_before)
    cluster = key(integer("Running number of the cluster. It is not the survey's own."))
    stratum = integer("Running number of the cluster's stratum. NULL where the file gives no strata.")
    women = required(_women)
    weight = amount("These women's sample weights together.", _WEIGHTED)
    births_under_15 = amount("Births before the age of 15.", "births, weighted")
    births_15, births_20, births_25, births_30, births_35, births_40, births_45 = (
        required(amount(f"Births at ages {age} to {age + 4}.", "births, weighted")) for age in AGES
    )
    exposure_15, exposure_20, exposure_25, exposure_30, exposure_35, exposure_40, exposure_45 = (
        required(amount(f"Years lived by all women at ages {age} to {age + 4}.", "person-years, weighted"))
        for age in AGES
    )


class RawParity(_Tally):
    """Women by five-year age group at the interview and children ever born."""

    full_name = "raw.survey_parity"
    age = key(c.age)
    parity = key(c.parity)
    women = required(_women)
    weight = required(amount("These women, with the never-married of an ever-married sample at parity 0.", _WEIGHTED))


class RawIntervals(_Tally):
    """Intervals that begin with a birth, by their length."""

    full_name = "raw.survey_intervals"
    parity = key(_interval_parity)
    months = key(integer(f"Length of the interval; {LONGEST_INTERVAL + 1} stands for all longer ones.", "months", 0))
    closed = required(amount("Intervals that ended with a delivery.", "intervals, weighted"))
    still_open = required(amount("Intervals that the interview cut short.", "intervals, weighted"))
    recent_births = required(amount("Children of the last 60 months who ended such an interval.", "births, weighted"))
    intervals = required(integer("Closed and open intervals, unweighted.", "intervals", 0))


class _BySurvey(c.ByPlace):
    needs = _NEEDS
    survey = key(_survey)
    year = required(_year)


class _BySubgroup(_BySurvey):
    subgroup = key(_subgroup)
    dimension = required(_dimension)


class Fieldwork(_BySurvey):
    """The surveys in this warehouse."""

    formula = "Dates from v008. Ethiopian, Nepali and Afghan dates are shifted by whole months."
    item = required(text("The survey's fingerprint, as in meta.dataset."))
    first_month = RawSurveys.first_month
    last_month = RawSurveys.last_month
    calendar = RawSurveys.calendar
    is_ever_married = RawSurveys.is_ever_married
    file_id = c.file_id


class Asfr(_BySubgroup):
    """Fertility rates of all women, in windows before the interview. An age that nobody lived through has no row."""

    formula = "Weighted births / exposure in whole months, as DHS computes them. Errors by a jackknife over clusters."
    months_before = key(_months_before)
    age = key(c.age)
    months = required(_months)
    age_width = required(c.age_width)
    births = amount("Births in the window.", "births, weighted")
    exposure = amount("Years lived in the window by all women.", "person-years, weighted")
    asfr = c.asfr
    asfr_se = amount("Jackknife standard error of asfr.", "births per woman-year")
    asfr_se_stratified = amount(f"As asfr_se, {_STRATIFIED}", "births per woman-year")
    cumulative = c.cumulative.meaning_here("Fertility up to the end of this age group: compare windows with it.")
    is_truncated = flag("True where women under 50 at the interview cover only the younger part of the group.")


class Summary(_BySubgroup):
    """The measures of each survey, for all women, by residence and by region. Headline rates have months_before 36.

    Women under 50 at the interview were under 45 five years before, so earlier windows have only truncated rates.
    """

    formula = (
        "As survey.asfr. The jackknife leaves out each of the subgroup's clusters in turn. "
        "The median interval is that of DHS's FE_INT.do."
    )
    months_before = key(_months_before)
    months = required(_months)
    women = _women
    clusters = integer("Sampling clusters of these women.", "clusters", 0)
    tfr = c.tfr.meaning_here("Total fertility rate at ages 15 to 49. NULL unless all seven groups are observed.")
    tfr_se = amount("Jackknife standard error of tfr.", "births per woman")
    tfr_se_stratified = amount(f"As tfr_se, {_STRATIFIED}", "births per woman")
    gfr = c.gfr.meaning_here("DHS's general fertility rate: all births / exposure at 15 to 44, not to 49.")
    gfr_se = amount("Jackknife standard error of gfr.", "births per woman-year")
    gfr_se_stratified = amount(f"As gfr_se, {_STRATIFIED}", "births per woman-year")
    gfr_15_49 = amount("The same rate without the births before the age of 15, as DHS.rates gives it.", c.gfr.unit)
    last_age = c.last_age.meaning_here("End of the oldest age group observed in the window.")
    tfr_truncated = amount("The TFR from age 15 to last_age.", "births per woman")
    tfr_truncated_se = amount("Jackknife standard error of tfr_truncated.", "births per woman")
    gfr_truncated = amount("The GFR of the ages observed. It lacks older women in earlier windows.", c.gfr.unit)
    gfr_truncated_se = amount("Jackknife standard error of gfr_truncated.", c.gfr.unit)
    mean_children = amount("Mean children ever born at ages 15 to 49. NULL for earlier windows.", "children")
    median_birth_interval = amount(
        "Median time since the preceding birth, for births of the last 60 months. NULL for earlier windows, "
        f"and if over {LONGEST_INTERVAL} months.",
        "months",
    )
    reason = text("Why the window has no TFR or no GFR.")


class Children(_BySubgroup):
    """Children ever born, by the woman's age at the interview."""

    formula = "Moments of the parity distribution, as in cohort.summary. The never-married count as childless."
    age = key(c.age)
    age_width = required(c.age_width)
    women = _women
    mean_children = amount("Mean number of children ever born.", "children")
    childless = amount("Share of the women with no child so far.", "fraction")


class Parity(_BySubgroup):
    """Women aged 45 to 49 by their number of children."""

    formula = "As cohort.parity."
    parity = key(c.parity)
    women = _women
    share = amount("Share of the women who are at this parity.", "fraction")
    ppr = amount("Parity progression ratio: share of those who reach this parity that go on.", "fraction")


class Intervals(_BySubgroup):
    """Time from a birth to the next, by parity."""

    formula = (
        "Kaplan and Meier's life table of all intervals in the histories. Both medians are interpolated as DHS does."
    )
    parity = key(_interval_parity)
    is_open = c.open_parity
    intervals = RawIntervals.intervals
    median_closed = amount("DHS's median: of intervals that a birth closed in the last 60 months.", "months")
    median_life_table = amount(
        "Time by which half of the women have had another birth, counting open intervals too. "
        f"NULL if fewer than half have within {LONGEST_INTERVAL} months.",
        "months",
    )
