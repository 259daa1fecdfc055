"""The vocabulary of table declarations. It imports no library, so that light commands start fast."""

import re
from dataclasses import dataclass, replace
from typing import ClassVar


@dataclass(frozen=True)
class Column:
    """A column's SQL type, meaning and unit, and the values that it can hold."""

    type: str
    meaning: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    among: tuple[str, ...] = ()
    is_key: bool = False
    nullable: bool = True

    def meaning_here(self, meaning: str) -> "Column":
        """The same column, with a meaning that is particular to one table."""
        return replace(self, meaning=meaning)

    @property
    def explanation(self) -> str:
        return self.meaning + (f" One of: {', '.join(self.among)}." if self.among else "")

    @property
    def comment(self) -> str:
        """What an analyst reads in the warehouse."""
        return self.explanation + (f" Unit: {self.unit}." if self.unit else "")


def key(column: Column, *, nullable: bool = False) -> Column:
    """The column as a part of its table's key."""
    return replace(column, is_key=True, nullable=nullable)


def required(column: Column) -> Column:
    """The column, never NULL."""
    return replace(column, nullable=False)


def number(meaning: str, unit: str) -> Column:
    """A finite number of either sign."""
    return Column("DOUBLE", meaning, unit)


def amount(meaning: str, unit: str, high: float | None = None) -> Column:
    """A finite number that cannot be negative."""
    return Column("DOUBLE", meaning, unit, low=0, high=high)


def integer(meaning: str, unit: str = "", low: int | None = None, high: int | None = None) -> Column:
    return Column("INTEGER", meaning, unit, low=low, high=high)


def text(meaning: str, *among: str) -> Column:
    """Free text, or one of the given words."""
    return Column("VARCHAR", meaning, among=among)


def flag(meaning: str) -> Column:
    return Column("BOOLEAN", meaning)


class Table:
    """A table of the warehouse: class `AsfrByOrder` of module `period` is `period.asfr_by_order`.

    The docstring is the table's meaning and the attributes are its columns. A class whose name starts with an
    underscore, or that sets `abstract`, only lends its columns to its subclasses.
    """

    #: Where the formula comes from.
    formula: ClassVar[str] = ""
    #: Which files fill the table, for a user who finds it empty.
    needs: ClassVar[str] = ""
    #: The columns whose changes meta.revision keeps. While the first is all NULL, the table counts as unfilled.
    headline: ClassVar[tuple[str, ...]] = ()
    #: Columns that are stored as lists, in one row a year. HMD's 111 ages are written four times as fast that way.
    listed: ClassVar[tuple[str, ...]] = ()
    #: For a SQL table: `iso3` or `source`, if its rows for one value follow from that value's inputs alone.
    partition: ClassVar[str] = ""
    #: Whether its rows are the project file's settings, which every step may read, rather than a result.
    is_setting: ClassVar[bool] = False

    full_name: ClassVar[str]
    columns: ClassVar[dict[str, Column]] = {}
    key: ClassVar[tuple[str, ...]]
    declared: ClassVar[dict[str, type["Table"]]] = {}

    def __init_subclass__(cls, *, abstract: bool = False) -> None:
        inherited = {name: column for base in cls.__bases__ for name, column in getattr(base, "columns", {}).items()}
        cls.columns = inherited | {name: value for name, value in vars(cls).items() if isinstance(value, Column)}
        cls.key = tuple(name for name, column in cls.columns.items() if column.is_key)
        words = re.sub(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[0-9A-Z])(?=[A-Z][a-z])", "_", cls.__name__).lower()
        cls.full_name = vars(cls).get("full_name", f"{cls.__module__.rpartition('.')[2]}.{words}")
        if not abstract and not cls.__name__.startswith("_"):
            Table.declared[cls.full_name] = cls

    @classmethod
    def description(cls) -> str:
        return " ".join((cls.__doc__ or "").split())
