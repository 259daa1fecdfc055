"""Our own labels: what one can say of a figure, and the variable that all of a figure's labels make."""

from typing import NamedTuple

from fertility.schemas.columns import ORDERS
from fertility.sources.tables.groups import TOTAL, Group

AXES = ("age", "duration", "parity")
BY_ORDER = tuple(f"births_{order}" for order in ORDERS)
BIRTHS = ("births", *BY_ORDER, "female_births", "male_births", "marital_births", "nonmarital_births")
PEOPLE = ("women", "men", "population", "married_women")
DETERMINANTS = ("sexually_exposed", "effective_use")
_CONTRACEPTION = ("contraceptive_prevalence", "contraceptive_effectiveness")
FRACTIONS = (*_CONTRACEPTION, *DETERMINANTS)
#: The figures that hold for all ages together, which a table by age can repeat on each row.
YEARLY = (
    *(*_CONTRACEPTION, "total_abortion_rate", "breastfeeding_months", "postpartum_months", "female_life_expectancy"),
    *(f"stover_{name}_index" for name in ("sexual_activity", "postpartum", "abortion", "contraception", "infecundity")),
)
MEASURES = (*BIRTHS, *PEOPLE, *YEARLY, *DETERMINANTS, "asfr", "Lx", "radix", "mean_parity", "children")

UNKNOWN_MONTH = 13
#: The measures that are counts, which can be added up.
COUNTS = ("births", "population")
_BY_ORDER = ("births", "asfr", "tfr", "mean_age")


class Meaning(NamedTuple):
    """What a label says of its figures. None is what it does not speak of."""

    measure: str | None = None
    #: The figures times ten to this power are in our unit.
    power: int | None = None
    #: What a rate is related to: women or population.
    per: str | None = None
    is_rate: bool | None = None
    year: int | None = None
    month: int | None = None
    quarter: int | None = None
    timing: str | None = None
    age: Group | None = None
    age_definition: str | None = None
    duration: Group | None = None
    parity: Group | None = None
    sex: str | None = None
    order: Group | None = None
    marital: str | None = None
    flag: str | None = None
    #: A further power of ten, as SDMX's UNIT_MULT gives it.
    multiplier: int | None = None


NOTHING = Meaning()
#: The columns of own tables that are births or people of one kind.
PARTS = {
    "female_births": Meaning("births", sex="female"),
    "male_births": Meaning("births", sex="male"),
    "marital_births": Meaning("births", marital="married"),
    "nonmarital_births": Meaning("births", marital="unmarried"),
    "women": Meaning("population", sex="female"),
    "men": Meaning("population", sex="male"),
    "married_women": Meaning("population", sex="female", marital="married"),
    **{f"births_{order}": Meaning("births", order=Group("single", order, 1)) for order in range(1, 5)},
    "births_5": Meaning("births", order=Group("above", 5)),
}


def combined(*meanings: Meaning | None) -> Meaning | None:
    """All that they say. None if one is not understood, or if they contradict one another."""
    said: dict = {}
    for meaning in meanings:
        if meaning is None:
            return None
        for name, value in zip(Meaning._fields, meaning, strict=True):
            if value is None or value == (earlier := said.setdefault(name, value)):
                continue
            if name == "flag":
                said[name] += value
            elif name == "measure" and "births" in (earlier, value) and "population" not in (earlier, value):
                # "Crude birth rate: live births per 1,000 population" is a rate of births.
                said[name] = value if earlier == "births" else earlier
            else:
                return None
    return Meaning(**said)


class Variable(NamedTuple):
    """One measure of one kind of people. None stands for all sexes, all orders, the whole year and so on."""

    measure: str
    sex: str | None = None
    order: Group | None = None
    marital: str | None = None
    month: int | None = None
    parity: Group | None = None
    #: What its groups are: age or duration.
    axis: str = "age"
    is_reached: bool = False
    timing: str | None = None

    @property
    def name(self) -> str | None:
        """Its column in own tables. None for one that no raw table holds, such as the first births of girls."""
        if self.order:
            is_plain = self.measure in _BY_ORDER and not (self.sex or self.marital) and 0 < self.order.start <= 5
            return f"{self.measure}_{self.order.start}" if is_plain else None
        if self.sex or self.marital:
            return _PART_NAMES.get((self.measure, self.sex, self.marital))
        return self.measure

    @property
    def is_fraction(self) -> bool:
        return self.measure in FRACTIONS


_PART_NAMES = {(one.measure, one.sex, one.marital): name for name, one in PARTS.items() if not one.order}
#: A figure, and the line that it comes from.
Cell = tuple[float | None, int | None]
#: The figures of one variable for one population and year, by age or duration. TOTAL is the one for all ages.
Schedule = dict[Group, Cell]
Series = dict[tuple[str, int], Schedule]


def measure_of(said: Meaning) -> str | None:
    """A rate is known by what it is related to, and by whether it has an age. None for one that no table needs."""
    measure, has_age = said.measure, said.age not in (None, TOTAL)
    if measure == "births" and (said.is_rate or said.per):
        if said.sex not in (None, "female") or (said.sex and not has_age):
            return None
        # A bare "Births (‰)" may be a share as well as a rate.
        return "asfr" if has_age else "cbr" if said.per == "population" or said.power is None else None
    if measure == "fertility_rate":
        return "asfr" if has_age else "tfr" if not said.power else None
    if measure == "tfr" and has_age:
        low, high = (said.age or TOTAL).bounds
        return "tfr" if low <= 15 and high >= 50 else None
    if measure in ("cbr", "mean_age", "srb", "nrr") and has_age:
        return None
    if measure == "gfr" or (measure == "population" and (said.is_rate or said.per)):
        return None
    return measure


def variable(said: Meaning, is_reached: bool, timing: str | None) -> tuple[Variable, Group] | None:
    """The variable of a cell, and its age or duration. `is_reached` and `timing` are those of the whole table."""
    if (measure := measure_of(said)) is None:
        return None
    sex, age, axis = said.sex, said.age or TOTAL, "age"
    if measure not in COUNTS:
        if sex not in (None, "female") or said.marital:
            return None
        sex = None
    if measure == "tfr":
        age = TOTAL
    if said.duration not in (None, TOTAL):
        age, axis = said.duration, "age" if measure in YEARLY else "duration"
    is_people = measure == "population"
    if said.age_definition:
        is_reached = said.age_definition == "reached"
    found = Variable(
        measure,
        sex,
        said.order,
        said.marital,
        said.quarter * 3 if said.quarter and is_people else said.month,
        None if said.parity == TOTAL else said.parity,
        axis,
        is_reached and measure in (*COUNTS, "asfr") and axis == "age",
        timing if is_people else None,
    )
    return found, age
