"""The keys of `fertility.toml`, and the values that each may have."""

import difflib
import re
from collections import Counter
from dataclasses import MISSING, fields
from typing import Annotated, Any, Literal, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, create_model, model_validator

from fertility.schemas.errors import UsageError
from fertility.schemas.origins import ORIGINS, sites
from fertility.sources.mapping import Mapping
from fertility.sources.reading import Options
from fertility.warehouse.location import DEFAULT
from fertility.warehouse.years import named_years


def _listed(value: object) -> object:
    """A list of one needs no brackets."""
    return [value] if isinstance(value, str) else value


def _filled(text: str) -> str:
    if not text.strip() or "\0" in text:
        raise ValueError("it is empty")
    return text.strip()


def _each_once(names: list[str]) -> list[str]:
    counts = Counter(name.casefold() for name in names)
    if repeated := [name for name in names if counts[name.casefold()] > 1]:
        raise ValueError(f"it names {repeated[0]} twice")
    return names


def _path(text: str) -> str:
    if re.match(r"\w{2,}://", text):  # not repeated in the message, as it may hold a login
        raise ValueError("it is an address, not a path on this computer. Only `download` fetches files")
    return text


def _provider(text: str) -> str:
    name = text.lower().replace("_", "-")
    if name not in sites():
        near = difflib.get_close_matches(name, sites(), 1)
        hint = f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(sites())}"
        raise ValueError(f"there is no download named {text!r}. {hint}")
    return name


def _ranked_source(text: str) -> str:
    """A provider may be spelt as its download is. Any other name is the user's own, and stays as it is."""
    name = text.lower().replace("-", "_")
    return name if name in ORIGINS and ORIGINS[name].is_reserved else text


def _own_source(text: str) -> str:
    try:
        Options(source=text)
    except UsageError:
        raise ValueError(f"{text} is a built-in source. Choose a name of your own, or leave the key out") from None
    return text


def _kind(text: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", text):
        raise ValueError(f"{text!r} is no kind of warning. Kinds look like other_territory, and are in meta.finding")
    return text


def _group_name(text: str) -> str:
    if re.fullmatch("[A-Za-z]{3}", text):
        import pycountry

        if country := pycountry.countries.get(alpha_3=text):
            raise ValueError(f"{text} is the code of {country.name}. Give the group another name")
    return text


def _years(given: object) -> str:
    try:
        return "{}-{}".format(*named_years(str(given)))
    except UsageError:
        raise ValueError('it must be a year or a range, such as 1990 or "1990-2000"') from None


def _code(value: object) -> object:
    """A district's code is often a number."""
    return str(value) if type(value) is int else value


_Text = Annotated[str, AfterValidator(_filled)]
_Code = Annotated[_Text, BeforeValidator(_code)]
_Path = Annotated[_Text, AfterValidator(_path)]
_Texts = Annotated[list[_Code], BeforeValidator(_listed)]
_Members = Annotated[list[_Code], Field(min_length=1), AfterValidator(_each_once)]


class Section(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _mapping_keys() -> dict[str, Any]:
    """An [[input]] takes every field of a `Mapping`."""
    return {
        one.name: (
            Annotated[one.type, BeforeValidator(_listed)] if get_origin(one.type) is list else one.type,
            one.default if one.default_factory is MISSING else one.default_factory(),
        )
        for one in fields(Mapping)
    }


class InputKeys(create_model("MappingKeys", __base__=Section, **_mapping_keys())):
    path: _Path
    source: Annotated[_Text, AfterValidator(_own_source)] | None = None
    country: _Code | None = None

    @model_validator(mode="after")
    def _has_a_sound_mapping(self) -> "InputKeys":
        self.options()
        return self

    def options(self) -> Options:
        mapping = Mapping(**self.model_dump(exclude={"path", "source", "country"}))
        return Options(self.source, self.country, None if mapping == Mapping() else mapping)


class ExportKeys(Section):
    to: _Path
    format: Literal["parquet", "csv", "xlsx"] = "parquet"
    tables: _Texts = []
    countries: _Texts = []
    sources: _Texts = []
    years: Annotated[str, BeforeValidator(_years)] | None = None


class ReportKeys(Section):
    to: _Path = "fertility_report.html"
    countries: _Texts = []


class ProjectKeys(Section):
    db: _Path = DEFAULT
    download: Annotated[list[Annotated[_Text, AfterValidator(_provider)]], BeforeValidator(_listed)] = []
    priority: Annotated[
        list[Annotated[_Text, AfterValidator(_ranked_source)]], BeforeValidator(_listed), AfterValidator(_each_once)
    ] = []
    accept: Annotated[list[Annotated[str, AfterValidator(_kind)]], BeforeValidator(_listed)] = []
    input: list[InputKeys] = []
    groups: dict[Annotated[_Text, AfterValidator(_group_name)], _Members] = {}
    export: list[ExportKeys] = []
    report: ReportKeys | None = None


#: The keys under each heading of the file.
SECTIONS: dict[str, type[Section]] = {"input": InputKeys, "export": ExportKeys, "report": ReportKeys}
