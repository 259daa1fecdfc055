"""Columns that several tables share, each described once, and the keys that most tables start with."""

from fertility.schemas.table import Column, Table, amount, flag, integer, key, number, required, text

ORDERS = (1, 2, 3, 4, 5)

source = text("Origin of the births or rates; see core.source.")
country = text("The source's own code of the population; see core.country.")
iso3 = text("ISO 3166 code, set on one whole-country series per source. NULL for parts and aggregates.")
name = text("Name of the population.")
year = integer("Calendar year, or the first year of a five-year period.", "year", 1000, 2999)
cohort = integer("The women's year of birth.", "year", 800, 2999)
age = integer("Lower bound of the age group.", "completed years", 0, 150)
age_width = integer("Length of the age group.", "years", 1, 150)
open_age = flag("True for an open age group, such as 12 and under or 55 and over.")
birth_order = integer("Order of the birth. The open order, 5 at most, includes all later births.", "births", 1, 5)
open_order = flag("True for the open order, which includes all higher ones: 5, or lower where the source stops there.")
parity = integer("Number of children that a woman has had.", "children", 0, 99)
open_parity = flag("True for the last parity, which includes all higher ones.")
vintage = Column("DATE", "The provider's date of last modification. NULL where the file has none.")
run_id = integer("The run; see meta.run.")
file_id = integer("The file that the row came from; see meta.file.")
why_withheld = text("Why the year's figures are withheld. Its inputs stay in raw.")

births = amount("Live births in a year.", "births")
exposure = amount("Years lived by women at this age.", "person-years")
population = amount("Years lived by the whole population, or its mid-year size.", "person-years")
women_15_49 = amount("Years lived by women aged 15 to 49.", "person-years")
asfr = amount("Age-specific fertility rate.", "births per woman-year")
cumulative = amount("Fertility summed up to the end of this age group.", "births per woman")
from_age_reached = flag("True where completed ages were estimated from the ages reached in the year.")
graduated = flag("True where single ages were split from wider groups.")
cbr = amount("Crude birth rate: births / population.", "births per person-year")
cbr_per_1000 = amount("Crude birth rate.", "births per 1,000 person-years")
gfr = amount("General fertility rate: births / women aged 15 to 49.", "births per woman-year")
gfr_per_1000 = amount("General fertility rate.", "births per 1,000 woman-years")
c_ratio = amount("Women aged 15 to 49 / population, so that cbr = gfr × c_ratio.", "fraction")
tfr = amount("Total fertility rate: the sum of the age-specific rates.", "births per woman")
mean_age = amount("Mean age of the fertility schedule, with age groups at their midpoints.", "years")
sd_age = amount("Standard deviation of the fertility schedule, with no grouping correction.", "years")
mean_age_change = number("Yearly change of the mean age, from the year before to the year after.", "years per year")
tfr_bf = amount("Tempo-adjusted TFR of Bongaarts and Feeney, summed over birth orders.", "births per woman")
patfr = amount("Parity- and age-adjusted TFR, from the period fertility table.", "births per woman")
ccf = amount("Completed cohort fertility. NULL until every age from 15 to 49 is observed.", "births per woman")
last_age = integer("Last age at which the cohort is observed.", "completed years", 0, 150)
srb = amount("Sex ratio at birth.", "boys per girl")
grr = amount("Gross reproduction rate.", "daughters per woman")
nrr = amount("Net reproduction rate: daughters that a newborn girl will have.", "daughters per woman")
replacement_tfr = amount("The TFR at which the net reproduction rate would be 1: tfr / nrr.", "births per woman")
marriage_index = amount("TFR / total marital fertility rate.", "ratio")


class BySource(Table, abstract=True):
    source = key(source)


class ByPlace(BySource, abstract=True):
    country = key(country)


class ByWholeCountry(Table, abstract=True):
    iso3 = key(iso3.meaning_here("ISO 3166 code of the country."))


class ByYear(ByPlace, abstract=True):
    year = key(year)


class ByCohort(ByPlace, abstract=True):
    cohort = key(cohort)


class OfPlaces(Table, abstract=True):
    """What keeps a query of a summary table from counting twice, or from taking a projection for a fact."""

    kind = text("A whole country, a part of one, or a group of places.", "country", "part", "aggregate")
    is_projection = flag("True for a projection, false for what was counted or estimated.")

    @classmethod
    def description(cls) -> str:
        return (
            f"{super().description()} Sources overlap, and so do countries, their parts and groups. To count each "
            "country once, take one source, `iso3 IS NOT NULL` and `NOT is_projection`."
        )


class AgeGroup(Table, abstract=True):
    age = key(age)
    age_width = required(age_width)
    is_open = open_age


class Order(Table, abstract=True):
    birth_order = key(birth_order)
    is_open = open_order


class AgeAndOrder(Table, abstract=True):
    age = key(age)
    birth_order = key(birth_order)
    age_width = required(age_width)
    is_open = open_order


class FertilityTable(Table, abstract=True):
    age = key(age)
    parity = key(parity)
    is_open = open_parity
    exposure = amount("Years lived at this age by women of this parity.", "person-years")
    rate = amount("Births of the next order / exposure of this parity.", "births per woman-year")
    probability = amount("Chance of a birth of the next order at this age.", "probability")
    table_women = number("Women of this parity at the start of this age, of 10,000.", "women")
    table_births = number("Births of the next order at this age, to the table's 10,000 women.", "births")
