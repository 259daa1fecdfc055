"""The keys of `fertility.toml`, and the values that each may have."""

import difflib
import re
from collections import Counter
from dataclasses import MISSING, fields
from typing import Annotated, Any, get_origin

from pydantic import AfterValidator, Field, create_model, model_validator

from fertility.project.assumptions import CensusKeys, ScenarioKeys, ScenarioName, SmallAreaKeys
from fertility.project.geography import GeographyKeys
from fertility.project.publishing import ExportKeys, PublicationKeys
from fertility.project.values import LISTED, Code, LocalPath, Section, Text, Texts, Variable
from fertility.schemas import core, forecast, model, publication
from fertility.schemas.errors import UsageError
from fertility.schemas.origins import RESERVED, sites
from fertility.sources.mapping import Mapping
from fertility.sources.reading import Options
from fertility.warehouse.location import DEFAULT


def _each_once(names: list[str]) -> list[str]:
    counts = Counter(name.casefold() for name in names)
    if repeated := [name for name in names if counts[name.casefold()] > 1]:
        raise ValueError(f"it names {repeated[0]} twice")
    return names


def _page(text: str) -> str:
    """The page replaces whatever file has its name."""
    if not text.lower().endswith((".html", ".htm")):
        raise ValueError("the report is a web page, so its name must end in .html")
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
    return name if name in RESERVED else text


def _own_source(text: str) -> str:
    try:
        Options(source=text)
    except UsageError:
        raise ValueError(f"{text} is a built-in source. Choose a name of your own, or leave the key out") from None
    return text


def _group_name(text: str) -> str:
    if re.fullmatch("[A-Za-z]{3}", text):
        import pycountry

        if country := pycountry.countries.get(alpha_3=text):
            raise ValueError(f"{text} is the code of {country.name}. Give the group another name")
    return text


_Members = Annotated[list[Code], Field(min_length=1), AfterValidator(_each_once)]


def _mapping_keys() -> dict[str, Any]:
    """An [[input]] takes every field of a `Mapping`."""
    return {
        one.name: (
            Annotated[one.type, LISTED] if get_origin(one.type) is list else one.type,
            one.default if one.default_factory is MISSING else one.default_factory(),
        )
        for one in fields(Mapping)
    }


class InputKeys(create_model("MappingKeys", __base__=Section, **_mapping_keys())):
    path: LocalPath | None = None
    database: Variable | None = None
    query: Text | None = None
    source: Annotated[Text, AfterValidator(_own_source)] | None = None
    country: Code | None = None

    @model_validator(mode="after")
    def _is_sound(self) -> "InputKeys":
        if (self.path is None) == (self.database is None) or (self.database is None) != (self.query is None):
            raise ValueError("it needs the key `path`, or else `database` and `query`")
        self.options()
        return self

    def options(self) -> Options:
        mapping = Mapping(**self.model_dump(exclude={"path", "database", "query", "source", "country"}))
        return Options(self.source, self.country, None if mapping == Mapping() else mapping)


class ReportKeys(Section):
    to: Annotated[LocalPath, AfterValidator(_page)] = "fertility_report.html"
    countries: Texts = []


class ProjectKeys(Section):
    db: LocalPath = DEFAULT
    download: Annotated[list[Annotated[Text, AfterValidator(_provider)]], LISTED] = []
    priority: Annotated[list[Annotated[Text, AfterValidator(_ranked_source)]], LISTED, AfterValidator(_each_once)] = []
    accept: Texts = []
    notify: Variable | None = None
    input: list[InputKeys] = []
    geography: list[GeographyKeys] = []
    groups: dict[Annotated[Text, AfterValidator(_group_name)], _Members] = {}
    export: list[ExportKeys] = []
    report: ReportKeys | None = None
    publication: PublicationKeys | None = None
    scenarios: dict[ScenarioName, ScenarioKeys] = {}
    small_areas: SmallAreaKeys | None = None
    census: CensusKeys | None = None

    def settings(self) -> dict[str, list[dict[str, Any]]]:
        members = [{"group": group, "member": member} for group, some in self.groups.items() for member in some]
        return {
            core.GroupMember.full_name: members,
            forecast.Scenario.full_name: [row for name, one in self.scenarios.items() for row in one.rows(name)],
            model.SmallAreaOptions.full_name: [self.small_areas.model_dump()] if self.small_areas else [],
            publication.Options.full_name: [self.publication.row()] if self.publication else [],
            model.CensusOptions.full_name: [self.census.row()] if self.census else [],
        }


#: The keys under each heading of the file.
SECTIONS: dict[str, type[Section]] = {
    "input": InputKeys,
    "geography": GeographyKeys,
    "export": ExportKeys,
    "report": ReportKeys,
    "publication": PublicationKeys,
    "scenarios": ScenarioKeys,
    "small_areas": SmallAreaKeys,
    "census": CensusKeys,
}
