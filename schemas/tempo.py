"""Period fertility without the distortion that a changing age at birth causes."""

from fertility.schemas import columns as c
from fertility.schemas import core, period
from fertility.schemas.table import amount, flag, number, text

_BF = (
    "Bongaarts and Feeney (1998): tfr / (1 − mean_age_change). NULL at the ends, across a gap, and from a change of 1."
)


class ByOrder(c.ByYear, c.Order):
    """The tempo adjustment of each birth order."""

    formula = _BF
    needs = "HFD birthsRRbo with exposRR, asfrRRbo, or tfrRRbo with mabRRbo"
    tfr = c.tfr
    mean_age = c.mean_age
    mean_age_change = c.mean_age_change
    tfr_bf = c.tfr_bf.meaning_here("Tempo-adjusted TFR of this order.")
    tfr_bf_basis = period.computed_or_published
    tfrp_star = amount("This order's term of TFRp*.", "births per woman")
    reason = text("Why this order's adjustment should not be cited.")


class Summary(c.ByYear, c.OfPlaces):
    """The TFR beside its tempo-adjusted forms. Single years are noisy; tfr_bf_3y is steadier."""

    formula = f"{_BF} TFRp*: Bongaarts and Sobotka (2012)."
    needs = (
        "rates of three successive years: by age and birth order for tfr_bf, by age alone for tfr_bf_no_order; "
        "HFD exposRRpa and mi for tfrp_star"
    )
    headline = ("tfr_bf", "patfr")
    tfr = c.tfr
    mean_age = c.mean_age
    mean_age_change = c.mean_age_change
    tfr_bf = c.tfr_bf
    tfr_bf_basis = period.computed_or_published
    tfr_bf_3y = amount("Mean of tfr_bf in this year and the two beside it, if none has a reason.", "births per woman")
    tfr_bf_no_order = amount(
        "The same adjustment, made once for all births. NULL where the mean age moves half a year a year or more.",
        "births per woman",
    )
    tempo_effect = number("tfr − tfr_bf. Negative while births are postponed.", "births per woman")
    patfr = c.patfr
    table_mean_age = period.ByOrder.table_mean_age
    patfr_basis = period.computed_or_published
    tfrp_star = amount("Tempo- and parity-adjusted TFR, TFRp*.", "births per woman")
    from_census = core.ParityExposure.from_census
    few_births = flag("True where this year or one beside it has under 1,000 births, too few for an adjustment.")
    reason = text("Why there is no adjusted TFR, or why this row's should not be cited.")
    why_missing = text("Why tfr_bf or patfr is NULL. It casts no doubt on the row's other figures.")


class Diagnostic(c.ByYear, c.AgeGroup):
    """Whether the schedule really shifts as a whole, as the adjustment assumes: the two changes then agree."""

    formula = "On schedules scaled to sum to 1, a shift at speed r changes log f by −r f′/f. Central differences."
    needs = "rates by age of three successive years"
    observed_change = number("Yearly change of the log of this age's share of the TFR.", "per year")
    predicted_change = number("The change that a pure shift at this year's mean_age_change would give.", "per year")
