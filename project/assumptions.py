"""The sections of `fertility.toml` that steer the forecast and the models, and their rows in the tables of settings."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fertility.project.values import Section, Text, Texts
from fertility.schemas import forecast, model
from fertility.schemas.table import Column

_MIGRATION = {"continue": 1.0, "none": 0.0}


def _within(column: Column) -> Any:
    return Field(ge=column.low, le=column.high)


def _own_name(name: str) -> str:
    if name.lower() in forecast.BUILT_IN:
        raise ValueError("every warehouse has a scenario of this name. Give yours another")
    return name


def _by_year(given: object) -> object:
    """TOML's keys are always text."""
    if not isinstance(given, dict):
        return {None: given}
    if not given or not all(year.isascii() and year.isdigit() and 1800 <= int(year) <= 2300 for year in given):
        raise ValueError("it must be one number, or years and their numbers, such as { 2030 = 1.4, 2040 = 1.6 }")
    return {int(year): tfr for year, tfr in given.items()}


def _multiple(given: object) -> object:
    if isinstance(given, str) and given not in _MIGRATION:
        raise ValueError('it must be "continue", "none", or a multiple of the recent net migration')
    return _MIGRATION[given] if isinstance(given, str) else given


ScenarioName = Annotated[Text, AfterValidator(_own_name)]
_Tfr = Annotated[float, _within(forecast.Scenario.tfr)]
_Change = Annotated[float, _within(forecast.Scenario.tfr_change)]


class ScenarioKeys(Section):
    tfr: Annotated[dict[int | None, _Tfr], BeforeValidator(_by_year)] | None = None
    tfr_change: Annotated[dict[int | None, _Change], BeforeValidator(_by_year)] | None = None
    women: Text | None = None
    anchor: Annotated[_Tfr, Field(gt=0)] | None = None
    migration: Annotated[float, _within(forecast.Scenario.migration), BeforeValidator(_multiple)] | None = None
    countries: Texts = []

    @model_validator(mode="after")
    def _assumes_or_forecasts(self) -> "ScenarioKeys":
        if self.tfr and self.tfr_change:
            raise ValueError("`tfr` and `tfr_change` both set the TFR. Keep one of the two")
        if (self.tfr or self.tfr_change) and self.anchor:
            key = "tfr" if self.tfr else "tfr_change"
            raise ValueError(f"`anchor` steers a forecast of the TFR, and `{key}` replaces it. Keep one of the two")
        if self.women and self.migration is not None:
            raise ValueError("the projection that `women` names has its own migration. Leave `migration` out")
        return self

    def rows(self, name: str) -> list[dict[str, Any]]:
        throughout = {"scenario": name, "anchor": self.anchor, "migration": self.migration, "women": self.women}
        column = "tfr_change" if self.tfr_change else "tfr"
        return [
            throughout | {"place": place, "year": year, column: value}
            for place in dict.fromkeys(self.countries) or [None]
            for year, value in (self.tfr or self.tfr_change or {None: None}).items()
        ]


class SmallAreaKeys(Section):
    pool_years: Annotated[int, _within(model.SmallAreaOptions.pool_years)] = 1


def _whole_groups(column: Column) -> AfterValidator:
    starts = range(int(column.low or 0), int(column.high or 0) + 1, 5)

    def checked(ages: list[int]) -> list[int]:
        if len(ages) != 2 or ages[0] not in starts or ages[1] - 4 not in starts or ages[0] > ages[1]:
            span = f"from {starts[0]} to {starts[-1] + 4}"
            raise ValueError(f"it must be the first and last age of whole five-year groups {span}, such as [20, 34]")
        return ages

    return AfterValidator(checked)


class CensusKeys(Section):
    age_at: Literal["census", "birth"] = "census"
    pf_ages: Annotated[list[int], _whole_groups(model.CensusOptions.pf_first)] | None = None
    gompertz_births_ages: Annotated[list[int], _whole_groups(model.CensusOptions.births_first)] | None = None
    gompertz_parity_ages: Annotated[list[int], _whole_groups(model.CensusOptions.parity_first)] | None = None

    def row(self) -> dict[str, Any]:
        spans = {"pf": self.pf_ages, "births": self.gompertz_births_ages, "parity": self.gompertz_parity_ages}
        row: dict[str, Any] = {"age_at": self.age_at}
        for name, ages in spans.items():
            row |= {f"{name}_first": ages and ages[0], f"{name}_last": ages and ages[1] - 4}
        return row
