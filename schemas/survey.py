"""Fertility from the birth histories of surveys, and the tallies that it is computed from."""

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
#: No row of a result describes fewer women than the first number, and no estimate rests on fewer than the second.
FEWEST_IN_A_ROW, FEWEST_FOR_AN_ESTIMATE = 5, 25
#: DHS's tables often pool these levels of education, which gives one more subgroup.
POOLED_LEVELS, POOLED = ("secondary", "higher"), "secondary or higher"
#: The length of a contraceptive life table, and the reasons for which an episode of use can end.
MONTHS_OF_USE = 12
REASONS = ("failure", "wants_pregnancy", "other_fertility", "health", "better_method", "other_method", "other")

_NEEDS = "a DHS women's file (individual recode), as .dta or CSV"
_WEIGHTED = "women, weighted"
_STRATIFIED = "with the clusters counted within each stratum. NULL where the file gives none."
_year = c.year.meaning_here("Gregorian year of the median interview.")
_survey = text("Name of the survey's file. Where two surveys of a country share it, their fingerprints follow it.")
_subgroup = text("all, urban, rural, a region, a fifth by wealth, or a level of education, of which one pools two.")
_dimension = text("What the subgroup is one of.", "all", "residence", "region", "education", "wealth")
_months_before = integer(
    "How long before the interview the window starts: 36 for DHS's headline rates, 60 for 0 to 4 years before, "
    "120 for 5 to 9 years before, and so on. The month of the interview is left out.",
    "months",
    1,
)
_months = integer("Length of the window.", "months", 1)
_women = integer("Women interviewed, unweighted.", "women", 0)
_withheld = text(f"Why an estimate is missing, as when it would rest on fewer than {FEWEST_FOR_AN_ESTIMATE} women.")
_method = text("The method of contraception, such as pill, iud or injectable; or all.")
_episodes = amount("Episodes of use in the months 3 to 62 before the interview.", "episodes, weighted")
_users = _women.meaning_here("Women with such an episode, unweighted.")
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
    women_15, women_20, women_25, women_30, women_35, women_40, women_45 = (
        _women.meaning_here(f"Women who were aged {age} to {age + 4} in the window, unweighted.") for age in AGES
    )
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
    recent_intervals = integer("The children of recent_births, unweighted.", "births", 0)


class RawEpisodes(raw.Dataset):
    """Episodes of contraceptive use, by method and month of use."""

    full_name = "raw.survey_episodes"
    year = key(_year)
    method = key(_method)
    month = key(integer("Month of use, from 1.", "months", 1, MONTHS_OF_USE))
    women = required(_users)
    episodes = required(_episodes)
    at_risk = required(amount("Episodes that are observed in this month of use.", "episodes, weighted"))
    failure, wants_pregnancy, other_fertility, health, better_method, other_method, other, switch = (
        required(amount(f"Episodes that end in this month for the reason {reason}.", "episodes, weighted"))
        for reason in (*REASONS, "switch")
    )


class RawDeterminants(raw.Dataset):
    """Women by five-year age group at the interview and by their exposure to conception."""

    full_name = "raw.survey_determinants"
    year = key(_year)
    age = key(c.age)
    women = required(_women)
    all_women = required(amount("These women, with the never-married of an ever-married sample.", _WEIGHTED))
    in_union = required(amount("Women who are married or live with a partner.", _WEIGHTED))
    users_in_union = required(amount("Those of them who use contraception.", _WEIGHTED))
    protected_in_union = required(amount("These users, each times her method's effectiveness.", _WEIGHTED))
    exposed = required(amount("Women who are sexually exposed.", _WEIGHTED))
    protected = required(amount("Users who are not insusceptible, each times her method's effectiveness.", _WEIGHTED))
    insusceptible = required(amount("Women amenorrhoeic or abstaining after a birth of the last 3 years.", _WEIGHTED))
    monthly_deliveries = required(amount("Deliveries a month in those years.", "deliveries, weighted"))


#: A cell of these tables can count a single woman, so they never leave the warehouse.
TALLIES = tuple(table.full_name for table in (RawClusters, RawParity, RawIntervals, RawEpisodes, RawDeterminants))


class _BySurvey(c.ByPlace):
    needs = _NEEDS
    survey = key(_survey)
    year = required(_year)


class _BySubgroup(_BySurvey):
    subgroup = key(_subgroup)
    dimension = required(_dimension)


class Fieldwork(_BySurvey):
    """The surveys in this warehouse. Of a survey that was released again, only the corrected release counts."""

    formula = "Dates from v008. Ethiopian, Nepali and Afghan dates are shifted by whole months."
    item = required(text("The survey's fingerprint, as in meta.dataset."))
    first_month = RawSurveys.first_month
    last_month = RawSurveys.last_month
    calendar = RawSurveys.calendar
    is_ever_married = RawSurveys.is_ever_married
    file_id = c.file_id


class Asfr(_BySubgroup):
    """Fertility rates of all women, in windows before the interview. An age of under five women has no row."""

    formula = "Weighted births / exposure in whole months, as DHS computes them. Errors by a jackknife over clusters."
    months_before = key(_months_before)
    age = key(c.age)
    months = required(_months)
    age_width = required(c.age_width)
    women = _women.meaning_here("Women who were of this age in the window, unweighted.")
    births = amount("Births in the window.", "births, weighted")
    exposure = amount("Years lived in the window by all women.", "person-years, weighted")
    asfr = c.asfr
    asfr_se = amount("Jackknife standard error of asfr.", "births per woman-year")
    asfr_se_stratified = amount(f"As asfr_se, {_STRATIFIED}", "births per woman-year")
    cumulative = c.cumulative.meaning_here("Fertility up to the end of this age group: compare windows with it.")
    is_truncated = flag("True where women under 50 at the interview cover only the younger part of the group.")
    reason = _withheld


class Summary(_BySubgroup):
    """The measures of each survey, for all women and by residence, region, education and wealth.

    Each dimension holds all the women again, so choose one. Headline rates have months_before 36.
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
    reason = text("Why the window has no TFR, no GFR or no median interval.")


class Children(_BySubgroup):
    """Children ever born, by the woman's age at the interview."""

    formula = "Moments of the parity distribution, as in cohort.summary. The never-married count as childless."
    age = key(c.age)
    age_width = required(c.age_width)
    women = _women
    mean_children = amount("Mean number of children ever born.", "children")
    childless = amount("Share of the women with no child so far.", "fraction")
    reason = _withheld


class Parity(_BySubgroup):
    """Women aged 45 to 49 by their number of children. A parity of under five women is pooled with its neighbours."""

    formula = "As cohort.parity."
    parity = key(c.parity)
    last_parity = c.parity.meaning_here("The highest parity in this row. NULL in the last row, which is open.")
    is_open = c.open_parity
    women = _women
    share = amount("Share of the women who are at the parities from parity to last_parity.", "fraction")
    ppr = amount("Parity progression ratio: share of those who reach this parity that go on.", "fraction")
    reason = _withheld


class Intervals(_BySubgroup):
    """Time from a birth to the next, by parity."""

    formula = (
        "Kaplan and Meier's life table of all intervals in the histories. Both medians are interpolated as DHS does."
    )
    parity = key(_interval_parity)
    is_open = c.open_parity
    women = _women.meaning_here("Women with such an interval, unweighted.")
    intervals = integer("Closed and open intervals, unweighted.", "intervals", 0)
    median_closed = amount("DHS's median: of intervals that a birth closed in the last 60 months.", "months")
    median_life_table = amount(
        "Time by which half of the women have had another birth, counting open intervals too. "
        f"NULL if fewer than half have within {LONGEST_INTERVAL} months.",
        "months",
    )
    reason = _withheld


class Discontinuation(_BySurvey):
    """The chance that a woman gives up a method of contraception within twelve months of starting it."""

    formula = "A life table of the episodes in the months 3 to 62 before the interview, as in DHS's FP_DISCONT.do."
    needs = "a DHS women's file with its calendar: vcal_1, vcal_2 and v018"
    method = key(_method)
    reason = key(
        text("Why she stops. any is the sum of the first seven, and switch overlaps them.", *REASONS, "any", "switch")
    )
    women = _users
    episodes = _episodes
    probability = amount("With all reasons at work (multiple decrement), as DHS gives it.", "probability", high=1)
    probability_cause_deleted = amount("If nobody stopped for another reason.", "probability", high=1)
    why_missing = _withheld


class Determinants(_BySurvey):
    """The inputs of model.proximate that a survey measures. The last three are for all ages, and repeat in each row."""

    formula = "Bongaarts (1978 and 2015). See docs/surveys.md."
    needs = "a DHS women's file with v213, v312, v405, v406, v502 and v536"
    age = key(c.age)
    age_width = required(c.age_width)
    women = _women
    in_union = amount("Share of all women who are married or live with a partner.", "fraction", high=1)
    sexually_exposed = raw.Determinants.sexually_exposed
    effective_use = raw.Determinants.effective_use
    contraceptive_prevalence = amount("Share of the women in a union who use a method.", "fraction")
    contraceptive_effectiveness = amount("Mean effectiveness of their methods.", "fraction")
    postpartum_months = amount("Mean time of amenorrhoea or abstinence after a birth.", "months")
    reason = _withheld
