"""The sections of `fertility.toml` that say what leaves the warehouse: `[[export]]` and `[publication]`."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fertility.project.values import LocalPath, Section, Text, Texts, Variable
from fertility.schemas.errors import UsageError
from fertility.warehouse.location import Location
from fertility.warehouse.years import named_years


def _years(given: object) -> str:
    try:
        return "{}-{}".format(*named_years(str(given)))
    except UsageError:
        raise ValueError('it must be a year or a range, such as 1990 or "1990-2000"') from None


def _workbook(text: str) -> str:
    """The workbook replaces whatever file has its name."""
    if not text.lower().endswith(".xlsx"):
        raise ValueError("the publication is a workbook, so its name must end in .xlsx")
    return text


def _snapshot(name: str) -> str:
    try:
        Location("", Path("fertility.duckdb")).snapshot(name)
    except UsageError:
        raise ValueError("it must be the name of a snapshot, which `fertility snapshot NAME` makes") from None
    return name


class ExportKeys(Section):
    to: LocalPath | None = None
    format: Literal["parquet", "csv", "xlsx"] = "parquet"
    database: Variable | None = None
    #: pydantic's models have a method called `schema`.
    database_schema: Text = Field("fertility", alias="schema")
    tables: Texts = Field(default_factory=list)
    countries: Texts = Field(default_factory=list)
    sources: Texts = Field(default_factory=list)
    years: Annotated[str, BeforeValidator(_years)] | None = None
    unprotected: bool = False

    @model_validator(mode="after")
    def _has_one_destination(self) -> Self:
        if (self.to is None) == (self.database is None):
            raise ValueError("it needs either `to`, which names a folder, or `database`")
        if self.database and "format" in self.model_fields_set:
            raise ValueError("`format` is for files, and this export goes to a database")
        if self.to and "database_schema" in self.model_fields_set:
            raise ValueError("`schema` is for a database, and this export goes to a folder")
        return self


class PublicationKeys(Section):
    source: Text
    to: Annotated[LocalPath, AfterValidator(_workbook)] | None = None
    title: Text | None = None
    office: Text | None = None
    edition: Annotated[Text, BeforeValidator(lambda value: str(value) if type(value) is int else value)] | None = None
    licence: Text | None = None
    since: Annotated[Text, AfterValidator(_snapshot)] | None = None
    min_count: Annotated[int, Field(ge=1, le=1000)] = 5

    def row(self) -> dict[str, Any]:
        return self.model_dump(exclude={"to"})
