"""What a cell measures, once all its labels, its table's title and the mapping have had their say."""

from typing import NamedTuple

from fertility.sources.own.headers import FRACTIONS, YEARLY
from fertility.sources.tables.groups import TOTAL, Group
from fertility.sources.tables.phrases import PARTS, Meaning

#: The measures that are counts, which can be added up.
COUNTS = ("births", "population")
_BY_ORDER = ("births", "asfr", "tfr", "mean_age")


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
