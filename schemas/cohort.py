"""Fertility of women born in the same year."""

from fertility.schemas import columns as c
from fertility.schemas import core
from fertility.schemas.table import amount, flag, key, text

_RATES = "HFD asfrVH, birthsTR with exposTR, or period rates of successive years"
_BY_ORDER = "HFD asfrVHbo, birthsRRbo with exposRR, or ccfrVHbo"
_ccf_40 = amount("Fertility below age 40. NULL until every age from 15 to 39 is observed.", "births per woman")
_rates_basis = text(
    f"{core.cohort_basis.meaning} published is what the provider's cumulative or triangle period rates imply.",
    *core.cohort_basis.among,
    "published",
)
_basis = text(
    "The basis of the cohort's rates (see cohort.asfr), the provider's figures, or a count of children ever born.",
    *_rates_basis.among,
    "census",
)


class Asfr(c.ByCohort, c.AgeGroup):
    """Fertility rates of each cohort at the ages observed, from the best basis that follows it furthest."""

    formula = (
        "Squares: the mean of the period rates at age x in the years cohort + x and cohort + x + 1. "
        "A projection's cohorts start with the estimates that it continues."
    )
    needs = _RATES
    asfr = c.asfr
    cumulative = c.cumulative.meaning_here("Fertility up to the end of this age. NULL unless observed from age 15.")
    basis = _rates_basis
    graduated = c.graduated
    ages_cut = flag("True from the cohort's first year in an extract that lacks some ages. Such rates enter no sum.")


class AsfrByOrder(c.ByCohort, c.AgeAndOrder):
    """Births of each order per woman of any parity, by cohort and age."""

    formula = "As cohort.asfr."
    needs = _BY_ORDER
    asfr = c.asfr
    cumulative = Asfr.cumulative
    basis = _rates_basis
    ages_cut = Asfr.ages_cut


class ByOrder(c.ByCohort, c.Order):
    """Completed fertility of each birth order. Below the open one, it is the share of women with that many births."""

    formula = "Sums of cohort.asfr_by_order, else the provider's totals."
    needs = f"{_BY_ORDER}, or tfrVHbo"
    ccf = c.ccf
    ccf_40 = _ccf_40
    mean_age = c.mean_age
    basis = _basis


class Parity(c.ByCohort):
    """Women by their final number of children.

    The open order counts births, not women, so with HFD's 5 and higher the last parity is 4 and more. A cohort whose
    rates give a share below 0, as migration can cause, has NULL there.
    """

    formula = "With M(i) the share of women with i births or more: share = M(i) − M(i+1) and ppr = M(i+1) / M(i)."
    needs = f"{_BY_ORDER}, tfrVHbo or pprVHbo; or an own table with parity and women"
    parity = key(c.parity)
    is_open = c.open_parity
    share = amount("Share of the women who end at this parity.", "fraction")
    ppr = amount("Parity progression ratio: share of those who reach this parity that go on.", "fraction")
    children = amount("Mean number of children of these women: the parity, or the open group's mean.", "children")
    children_assumed = flag("True where the open group's mean is unknown, and its lower bound stands in.")
    is_complete = flag("False for a census's women under 40, whose parity is not yet final.")
    last_age = c.last_age.meaning_here("For a census, the upper age of the group that was counted.")
    basis = _basis


class Summary(c.ByCohort, c.OfPlaces):
    """The measures of each cohort. Those of completed fertility are NULL for a cohort that is not yet 50."""

    formula = "Sums of cohort.asfr and moments of cohort.parity."
    needs = _RATES
    headline = ("ccf", "ccf_40", "childless")
    ccf = c.ccf
    ccf_40 = _ccf_40
    mean_age = c.mean_age
    sd_age = c.sd_age
    last_age = c.last_age
    ccf_so_far = amount(
        "Fertility up to last_age, where the cohort's rates run from 15 without a gap.", "births per woman"
    )
    reason = text("Why ccf, ccf_40 or childless is NULL, or should not be cited.")
    basis = _basis
    graduated = c.graduated
    is_projected = flag("True where some or all of the cohort's rates are a provider's projection.")
    childless = amount("Share of the women who end with no child.", "fraction")
    too_few_childless = flag("True where rates give fewer childless women than sterility alone does. Do not cite it.")
    mean_parity = amount("Mean number of children.", "children")
    median_parity = amount("The lowest parity that half of the women do not exceed.", "children")
    child_view_parity = amount(
        "Mean family size as children see it: mean + variance / mean. Every woman of the open parity is given "
        "that group's mean, so it is a lower bound.",
        "children",
    )
    parity_assumed = flag("True where the open parity's mean is unknown, and its lower bound stands in.")


class FertilityTable(c.ByCohort, c.FertilityTable):
    """10,000 women of a cohort taken through its rates by age and order. Exposure is that of the table's women.

    probability is NULL where it would pass 1, as at young ages when women enter a parity and leave it within a year.
    """

    formula = "HFD's cohort fertility table (HFD Methods Protocol)."
    needs = f"{_BY_ORDER}, or cft"
    basis = _rates_basis
