"""How a generation of women replaces itself."""

from fertility.schemas import columns as c
from fertility.schemas.table import amount, flag, number, text

_NEEDS = "rates by age with HMD fltper_1x1 and Births, the UN's mxF and sexRatio, or an own table with Lx"
_srb_assumed = flag("True where births by sex are unknown, and 1.05 boys per girl stands in.")
_life_table_source = text("The source of the life table. Another than the row's own is borrowed.")
_life_table_country = text("The population of the life table. A part without one borrows its parent's.")


class Maternity(c.ByYear, c.AgeGroup):
    """Births of daughters by age of the mother, before and after women's mortality."""

    formula = "Lotka's net maternity function, from the female period life table."
    needs = _NEEDS
    asfr = c.asfr
    maternity_rate = amount("Fertility rate × share of girls.", "daughters per woman-year")
    survival = amount("Share of newborn girls alive in this age group: L / (width × radix).", "fraction")
    net_maternity = amount("maternity_rate × survival. Times age_width, it sums to nrr.", "daughters per woman-year")
    srb_assumed = _srb_assumed
    life_table_source = _life_table_source
    life_table_country = _life_table_country


class Summary(c.ByYear, c.OfPlaces):
    """Reproduction rates, the replacement level and the stable growth rate that a year's rates imply."""

    formula = "Sums of reproduction.maternity. The growth rate solves Lotka's equation by Newton's method."
    needs = _NEEDS
    headline = ("nrr", "grr")
    srb = c.srb
    srb_assumed = _srb_assumed
    grr = c.grr
    nrr = c.nrr
    nrr_basis = text("From the rates and a life table, or the provider's figure.", "life_table", "published")
    reason = text("Why grr or nrr is NULL.")
    mean_age_maternity = amount("Mean age of the maternity rates.", "years")
    survival_to_mean_age = amount("Share of newborn girls who reach the mean age of maternity.", "fraction")
    replacement_tfr = c.replacement_tfr
    replacement_tfr_approx = amount("(1 + srb) / survival_to_mean_age.", "births per woman")
    intrinsic_growth = number("Growth rate of the stable population with these rates.", "per year")
    generation_length = amount("ln(nrr) / intrinsic_growth.", "years")
    life_table_source = _life_table_source
    life_table_country = _life_table_country
    life_table_borrowed = flag("True where the life table is that of the parent population.")
    life_expectancy = amount("Women's life expectancy at birth, by the life table or as published.", "years")
    momentum = amount(
        "Final / present number of women, if fertility went to replacement at once and nobody migrated. It needs "
        "the year's pyramid, the number of all women and life_expectancy.",
        "ratio",
    )


class Stable(c.ByYear, c.AgeGroup):
    """The age structure that a year's fertility and mortality would end in, without migration."""

    formula = "Shares are proportional to exp(−intrinsic_growth × age) × L, in five-year groups up to 85 and over."
    needs = f"{_NEEDS}, from age 0 to an open group"
    share = amount("Share of the stable population's women who are in the group.", "fraction", high=1)
    share_stationary = amount("The same at replacement fertility: L / life expectancy.", "fraction", high=1)
