"""What the files say, in one set of units and shapes for all providers. Everything else is computed from it.

A dataset is (source, item, country). A reader gives every column but `file_id` and `vintage`, and may leave out
any nullable one.
"""

from fertility.schemas import columns as c
from fertility.schemas.table import Table, amount, integer, key, required, text

#: The five indices of Stover's proximate determinants, as a user supplies them.
STOVER_INDICES = tuple(
    f"stover_{name}_index" for name in ("sexual_activity", "postpartum", "abortion", "contraception", "infecundity")
)
#: What a row of raw.totals can measure, with its unit.
MEASURES = {
    **dict.fromkeys(("births", "female_births", "male_births"), "births in one year"),
    **dict.fromkeys(("marital_births", "nonmarital_births"), "births in one year"),
    **dict.fromkeys(("population", "women", "men", "married_women"), "person-years, or people at mid-year"),
    **dict.fromkeys(("female_share", "q5", "ppr"), "fraction"),
    **dict.fromkeys(("contraceptive_prevalence", "contraceptive_effectiveness"), "fraction"),
    **dict.fromkeys(("cbr", "asfr_15_19"), "births per person-year"),
    **dict.fromkeys(("tfr", "tfr_40", "tfr_bf", "patfr", "patfr_census", "ccf", "ccf_40"), "births per woman"),
    **dict.fromkeys(("mean_age", "mean_age_40", "sd_age", "sd_age_40"), "years"),
    **dict.fromkeys(("table_mean_age", "table_mean_age_census", "female_life_expectancy"), "years"),
    **dict.fromkeys(("breastfeeding_months", "postpartum_months"), "months"),
    **dict.fromkeys(STOVER_INDICES, "ratio"),
    "srb": "boys per girl",
    "nrr": "daughters per woman",
    "total_abortion_rate": "abortions per woman",
}

shape = text(
    "Lexis shape: year × age; year × age × cohort; year × age reached in it; or cohort × age.",
    "square",
    "triangle",
    "age_reached",
    "cohort",
)
measure = text("What the value measures. A row with a cohort describes that cohort.", *MEASURES)
order_or_all = integer("Order of the birth, or 0 for all births. For ppr, the order progressed to.", "births", 0, 5)
kind = text("A whole country, a part of one, or a group of countries.", "country", "part", "aggregate")
open_order = integer("The order whose column holds all higher ones too, where that is below 5.", "births", 2, 4)
part_of = text("For a part, the ISO code or the code of the population that it lies in.")
region = text("The provider's region.")
income_group = text("The World Bank's income group.")


class Dataset(Table, abstract=True):
    source = key(c.source)
    item = key(text("The provider's name of the statistic, such as birthsRR."))
    country = key(c.country)
    file_id = c.file_id
    vintage = c.vintage


class _Yearly(Dataset):
    year = key(c.year)


class _Lexis(Dataset):
    shape = key(shape)
    year = key(c.year, nullable=True)
    cohort = key(c.cohort, nullable=True)


class Births(_Lexis, c.AgeGroup):
    """Births by age of the mother, in all and by birth order or sex."""

    births = c.births
    births_1, births_2, births_3, births_4, births_5 = (amount(f"Births of order {i}.", "births") for i in c.ORDERS)
    female_births = amount("Births of girls.", "births")
    male_births = amount("Births of boys.", "births")
    open_order = open_order


class Exposure(_Lexis, c.AgeGroup):
    """Women's exposure as HFD gives it. Other sources' women are in raw.population."""

    exposure = c.exposure


class Rates(_Lexis, c.AgeGroup):
    """Published fertility rates by age, in all and by birth order."""

    asfr = c.asfr
    asfr_1, asfr_2, asfr_3, asfr_4, asfr_5 = (c.asfr.meaning_here(f"Rate of order {i}.") for i in c.ORDERS)
    open_order = open_order


class Cumulative(_Lexis, c.AgeGroup):
    """Published cumulative rates. At age x they sum the ages below x."""

    cumulative = c.cumulative.meaning_here("Fertility below this age.")
    cumulative_1, cumulative_2, cumulative_3, cumulative_4, cumulative_5 = (
        c.cumulative.meaning_here(f"Fertility of order {i} below this age.") for i in c.ORDERS
    )


class ParityTables(_Lexis):
    """Published exposures, rates and fertility tables by age and parity. Items that end in c rest on a census."""

    age = key(c.age)
    parity = key(c.parity)
    exposure = c.FertilityTable.exposure
    rate = c.FertilityTable.rate
    probability = c.FertilityTable.probability
    table_women = c.FertilityTable.table_women
    table_births = c.FertilityTable.table_births


class Totals(Dataset):
    """Figures with one value a year or a cohort."""

    year = key(c.year, nullable=True)
    cohort = key(c.cohort, nullable=True)
    measure = key(measure)
    birth_order = key(order_or_all)
    value = amount("The figure.", "that of its measure; rates are per person and shares are fractions")


class Population(_Yearly):
    """People by age and sex, as lists to unnest. The open top group has the width of the group below it."""

    listed = ("age", "age_width", "is_open", "women", "men", "population")
    timing = key(
        text(
            "average: person-years, or people at mid-year. start: people at the start of the year or period. "
            "In a year of territorial change, old_territory ends the year before and new_territory starts this one.",
            "average",
            "start",
            "old_territory",
            "new_territory",
        )
    )
    age = key(c.age)
    age_width = required(c.age_width)
    is_open = c.open_age
    women = amount("Women.", "people")
    men = amount("Men.", "people")
    population = amount("Both sexes.", "people")


class AgeShares(_Yearly, c.AgeGroup):
    """Age groups as shares of a total in raw.totals."""

    women = amount("Share of all women who are in the group.", "fraction", high=1)
    men = amount("Share of all men who are in the group.", "fraction", high=1)
    fertility = amount("Share of the TFR that falls in the group.", "fraction", high=1)


class LifeTable(_Yearly, c.AgeGroup):
    """Female period life tables with a radix of 1, or the death rates to build them from, as lists to unnest."""

    listed = ("age", "age_width", "is_open", "death_rate", "survivors", "person_years")
    death_rate = amount("Deaths / exposure, where the provider gives no life table.", "deaths per woman-year")
    survivors = amount("l(x): share alive at the start of the age group.", "fraction", high=1)
    person_years = amount("L(x): years lived in the age group.", "years per newborn girl")


class Marital(_Yearly):
    """Married women and births inside and outside marriage, by age or by duration of marriage."""

    axis = key(text("What the groups measure.", "age", "duration"))
    start = key(integer("Lower bound of the group.", "completed years", 0, 150))
    width = required(integer("Length of the group.", "years", 1, 150))
    is_open = c.open_age
    married_women = amount("Years lived by married women.", "person-years")
    marital_births = amount("Births to married women.", "births")
    nonmarital_births = amount("Births to unmarried women.", "births")


class Parity(_Yearly):
    """Women by age and number of children ever born, from a census or a survey."""

    age = key(c.age)
    parity = key(c.parity)
    age_width = required(c.age_width)
    is_open = c.open_parity
    women = amount("Women of this parity.", "people, or any multiple")
    mean_parity = amount("Mean number of children in the open parity.", "children")


class MeanParity(_Yearly, c.AgeGroup):
    """Children ever born per woman, from a census or a survey."""

    mean_parity = amount("Mean number of children ever born to the women of this age.", "children")


class Determinants(_Yearly, c.AgeGroup):
    """Sexual exposure and contraception by age, from a survey, for Bongaarts's model of 2015."""

    sexually_exposed = amount("Share of the women who are in a union or otherwise exposed.", "fraction", high=1)
    effective_use = amount("Mean effectiveness of the exposed women's methods; none counts 0.", "fraction", high=1)


class Monthly(_Yearly):
    """Figures by month of birth."""

    month = key(integer("Month of the year.", "month", 1, 12))
    births = amount("Live births in the month.", "births")
    tfr = c.tfr.meaning_here("The provider's TFR of the month, as a yearly figure.")


class Marks(_Yearly):
    """The years of an item that its provider or its reader marks."""

    mark = key(
        text(
            "What is known of the year's figures. With mostly_unknown, over half of the births lack that trait.",
            *("provisional", "estimated", "break"),
            *("not_calendar_year", "ages_cut", "mostly_unknown_age", "mostly_unknown_order"),
        )
    )


class Subgroups(Dataset):
    """The populations that are a subgroup of a place. Each is a part in raw.places too."""

    dimension = key(text("What the subgroups differ in, such as education."))
    place = required(text("The population that it is a subgroup of."))
    value = required(text("Its label in that dimension."))


class Places(Dataset):
    """What each item says about a population. Every reader gives a row for each country that it has data of."""

    name = c.name
    iso_code = text("ISO 3166 code, if the series covers that whole country.")
    kind = kind
    part_of = part_of
    region = region
    income_group = income_group
