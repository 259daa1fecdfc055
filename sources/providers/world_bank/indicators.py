"""The World Bank's indicators that the tables need, and their units."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Yearly:
    """An indicator with one figure a year."""

    measure: str
    #: What the published figure is divided by, to give the measure's unit.
    per: int = 1
    #: The largest figure that the unit allows. A larger one has lost its decimal mark or is something else.
    most: float | None = None


@dataclass(frozen=True)
class AgeGroup:
    """An indicator that counts one sex in five years of age."""

    sex: str
    age: int
    is_open: bool
    #: Percent of that sex, or else people.
    is_percent: bool

    @property
    def per(self) -> int:
        return 100 if self.is_percent else 1

    @property
    def most(self) -> float | None:
        return 100 if self.is_percent else None


YEARLY = {
    "SP.DYN.CBRT.IN": Yearly("cbr", 1000, 200),
    "SP.DYN.TFRT.IN": Yearly("tfr", 1, 20),
    "SP.ADO.TFRT": Yearly("asfr_15_19", 1000, 1000),
    "SP.POP.TOTL": Yearly("population"),
    "SP.POP.TOTL.FE.IN": Yearly("women"),
    "SP.POP.TOTL.MA.IN": Yearly("men"),
    "SP.POP.TOTL.FE.ZS": Yearly("female_share", 100, 100),
    "SP.POP.BRTH.MF": Yearly("srb", 1, 3),
    "SH.DYN.MORT": Yearly("q5", 1000, 1000),
    "SP.DYN.CONU.ZS": Yearly("contraceptive_prevalence", 100, 100),
}


def _percent_code(sex: str, age: int) -> str:
    return f"SP.POP.{age:02}{age + 4:02}.{sex}.5Y"


#: What a download asks for. The female share stands for both sexes' totals, and percents for the counts by age.
DOWNLOADED = (
    *(code for code, indicator in YEARLY.items() if indicator.measure not in ("women", "men")),
    *(_percent_code("FE", age) for age in (0, *range(15, 50, 5))),
    *(_percent_code("MA", age) for age in (0, *range(15, 55, 5))),
)

_AGES = {f"{age:02}{age + 4:02}": age for age in range(0, 80, 5)} | {"80UP": 80}
_AGE_GROUPS = {
    f"SP.POP.{ages}.{letters}{suffix}": AgeGroup(sex, age, is_open=age == 80, is_percent=bool(suffix))
    for ages, age in _AGES.items()
    for letters, sex in (("FE", "women"), ("MA", "men"))
    for suffix in ("", ".5Y")
}
INDICATORS: dict[str, Yearly | AgeGroup] = {**YEARLY, **_AGE_GROUPS}


def code_in(file_name: str) -> str | None:
    """The indicator code in a name such as `API_SP.POP.TOTL_DS2_en.csv` or `sp.pop.totl.csv`, needed or not."""
    stem = re.sub(r"(\.(CSV|TSV|TXT|JSON|XLSX?|ZIP))+$", "", file_name.upper())
    found = re.search(r"(?<![A-Z0-9.])[A-Z]{2}(\.[A-Z0-9]+){2,}", stem)
    return found[0] if found else None
