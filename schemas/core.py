"""The inputs of the formulas: one best value for each country, year and age, whichever item it came from."""

from fertility.schemas import columns as c
from fertility.schemas import raw
from fertility.schemas.table import Column, Table, amount, flag, key, required, text

cohort_basis = text(
    "What the cohort's rates come from, best first. For age_reached, an age is centred on the birthday.",
    "triangles",
    "cohort_rates",
    "age_reached",
    "squares",
    "cumulative",
    "table",
)
person_years_basis = text(
    "Where the person-years come from: the mean of the populations at the start and the end of the year; "
    "HMD's exposures or a mid-year population; HFD's own exposure; or shares of a total.",
    "population",
    "exposure",
    "hfd_exposure",
    "shares",
)


class GroupMember(Table):
    """The groups of the project file. A group is a population of kind aggregate, under its own name."""

    is_setting = True
    needs = "[groups] in fertility.toml"
    group = key(text("Name of the group, which is its `country` in every other table."))
    member = key(text("A member's ISO code, or a source's own code of it."))


class Country(c.ByPlace):
    """The populations of each source. Aggregates never enter a statistic about countries."""

    iso3 = c.iso3
    name = c.name
    kind = required(raw.kind)
    part_of = raw.part_of
    region = raw.region
    income_group = raw.income_group


class Membership(c.ByPlace):
    """The populations that each group is the sum of, in each source that has all of its members."""

    needs = GroupMember.needs
    member = key(text("The source's own code of the member."))


class Subgroup(c.ByPlace):
    """The populations that are a subgroup of a place, such as its women of one education."""

    needs = "an [[input]] with `by` in fertility.toml"
    dimension = raw.Subgroups.dimension
    place = raw.Subgroups.place
    value = raw.Subgroups.value


class Release(c.ByPlace):
    """The loaded revisions of providers that revise all years at once, as the UN does. A place uses only one."""

    needs = "any file of the UN"
    vintage = key(c.vintage.meaning_here("The day that the revision was released."))
    is_used = flag("True for the newest revision that has the place's fertility. The others' rows stay in raw.")
    superseded_by = Column("DATE", "A later revision that has the place's fertility, in any source of the provider.")


class Totals(c.ByPlace):
    """The providers' own figures with one value a year or a cohort, from the newest item that has each."""

    needs = "any file of yearly figures, such as HFD totbirthsRR or a World Bank indicator"
    year = key(c.year, nullable=True)
    cohort = key(c.cohort, nullable=True)
    measure = key(raw.measure)
    birth_order = key(raw.order_or_all)
    value = raw.Totals.value
    reason = text("Why the value is withheld. It stays in raw.")
    file_id = c.file_id
    vintage = c.vintage


class Births(c.ByYear, c.AgeGroup):
    """Births by year and age of the mother."""

    needs = "HFD birthsRR, or an own table with age and births"
    births = c.births
    female_births = raw.Births.female_births
    from_age_reached = c.from_age_reached
    contradicts_total = flag("True where the births by age cast doubt on the year's total, which is withheld too.")
    all_ages = c.births.meaning_here("The year's births, where most ages are unknown and so are withheld.")
    reason = c.why_withheld
    file_id = c.file_id
    vintage = c.vintage


class AgeReached(c.ByYear):
    """Births, women and rates by the age that the mother reaches in the year, as some offices count it."""

    formula = "A cohort's women are the mean of those aged x − 1 at the start of the year and x at its end."
    needs = 'an office\'s births or rates with age = "reached"'
    age = key(c.age.meaning_here("Lower bound of the ages reached in the year."))
    age_width = required(c.age_width)
    is_open = c.open_age
    births = c.births
    exposure = c.exposure.meaning_here("Years lived in the year by the women who reach this age in it.")
    asfr = c.asfr.meaning_here("Births / exposure, else the published rate.")


class BirthsByOrder(c.ByYear, c.AgeAndOrder):
    """Births by year, age of the mother and birth order."""

    needs = "HFD birthsRRbo, or an own table with births_1 to births_5"
    births = c.births
    file_id = c.file_id
    vintage = c.vintage


class Exposure(c.ByYear, c.AgeGroup):
    """Years lived by women, in the age groups of the same source's births or rates."""

    needs = "HFD exposRR, or an own table with age, births and women"
    exposure = c.exposure
    file_id = c.file_id
    vintage = c.vintage


class Rates(c.ByYear, c.AgeGroup):
    """Published fertility rates by year and age."""

    needs = "HFD asfrRR, the UN's percentASFR with tfr, or an own table with asfr"
    asfr = c.asfr
    from_tfr = flag("True where the rates are a published TFR, spread by its published age pattern.")
    basis = text("As published, or worked out from published cumulative or triangle rates.", "rates", "published")
    from_age_reached = c.from_age_reached
    file_id = c.file_id
    vintage = c.vintage


class RatesByOrder(c.ByYear, c.AgeAndOrder):
    """Published fertility rates by year, age and birth order."""

    needs = "HFD asfrRRbo or cpfrRRbo"
    asfr = c.asfr
    basis = text(
        "As published; means of the published rates of triangles; or differences of three-decimal cumulative rates.",
        "rates",
        "published",
        "cumulative",
    )
    file_id = c.file_id
    vintage = c.vintage


class ParityExposure(c.ByYear):
    """Exposure and published rates by year, age and parity. Register-based items win over census-based ones."""

    needs = "HFD exposRRpa, mi or pft"
    age = key(c.age)
    parity = key(c.parity)
    exposure = c.FertilityTable.exposure
    rate = c.FertilityTable.rate
    from_census = flag("True where the parity distribution rests on a census.")
    vintage = c.vintage


class Population(c.ByYear):
    """Person-years of the groups that the crude and general rates divide by. HFD's rows come from HMD."""

    needs = "HMD Population or Exposures_1x1, or any population by age"
    population = c.population
    women_15_49 = c.women_15_49
    women_15_44 = amount("Years lived by women aged 15 to 44.", "person-years")
    men_15_54 = amount("Years lived by men aged 15 to 54.", "person-years")
    children_0_4 = amount("Years lived by children under 5.", "person-years")
    c_ratio = c.c_ratio
    person_years_basis = person_years_basis
    territory_gap = amount(
        "Where HFD's women aged 15 to 49 are over 5% from those of the whole place, the gap.",
        "fraction",
    )
    coverage = amount("HFD's women aged 15 to 49 / HMD's. Below 1, HFD may lack a part of the country.", "ratio")
    territory_changed = flag("True where the year starts on another territory than the last one ended on.")


class Pyramid(c.ByYear, c.AgeGroup):
    """People under 55 at one moment, in five-year groups where the source allows. HFD's rows come from HMD."""

    needs = "HMD Population, or any population by age"
    women = raw.Population.women
    population = raw.Population.population
    timing = text("Start of the year (old territory, where it changed) or its middle.", "start", "average")


class LifeTable(c.ByYear):
    """Female period life tables in single ages under 60, with a radix of 1."""

    formula = "From death rates: a = n/2 from age 5, and Coale and Demeny's a below it."
    needs = "HMD fltper_1x1, the UN's mxF, or an own table with Lx"
    age = key(c.age)
    survivors = raw.LifeTable.survivors
    person_years = raw.LifeTable.person_years
    graduated = c.graduated
