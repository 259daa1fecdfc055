"""The UN's statistics in our units, with estimates, projections and five-year periods in sources of their own."""

from dataclasses import dataclass

import polars as pl

from fertility.schemas import frames, raw
from fertility.schemas.table import Table
from fertility.sources.formats import Grid
from fertility.sources.providers.rectangles import CUT_OFF
from fertility.sources.providers.wpp import places
from fertility.sources.providers.wpp.revisions import Revision
from fertility.sources.reading import File, Note, Reading

TIME = r"^X?([12][0-9]{3})(?:\.0|[-–._ ]+([12][0-9]{3}))?$"
_AGES = r"^([0-9]{1,3})(?:\.0)?(?:\s*[-–]\s*([0-9]{1,3})|\s*(\+))?$"
_AGE = pl.col("age")
#: Starts the item of a table in single ages. It then stands beside the one in groups, and wins by sorting first.
_SINGLE_AGES = "1yr_"

Tables = dict[type[Table], pl.DataFrame]


@dataclass(frozen=True)
class Statistic:
    """Where a column of figures goes, and in which unit it comes."""

    table: type[Table]
    #: The table's column, or for raw.totals the measure.
    name: str
    #: What a figure is divided by. Counts come in thousands.
    per: int = 1
    is_count: bool = False
    #: The largest value that can be true, in our unit. A larger one has lost its decimal mark or is something else.
    most: float | None = None

    def value(self, figure: pl.Expr) -> pl.Expr:
        if not self.is_count:
            return figure / self.per
        people = (figure * 1000).round(6)  # 0.025 thousand is 25, not a binary hair more
        return people / pl.col("year_width") if self.name == "births" else people


def count(table: type[Table], name: str) -> Statistic:
    return Statistic(table, name, is_count=True, most=3e10)


TFR = Statistic(raw.Totals, "tfr", most=20)
CBR = Statistic(raw.Totals, "cbr", 1000, most=0.2)
SRB = Statistic(raw.Totals, "srb", most=3)
LIFE_EXPECTANCY = Statistic(raw.Totals, "female_life_expectancy", most=130)
BIRTHS = count(raw.Totals, "births")
DEATH_RATE = Statistic(raw.LifeTable, "death_rate", most=50)


def located(grid: Grid) -> Grid:
    """The rows with `country` as plain digits."""
    code = pl.col("country").str.extract(places.CODE)
    grid.refuse(code.is_null(), "the location code is {country!r}, where a number such as 752 belongs.")
    return grid.having(grid.cells.with_columns(code))


def timed(grid: Grid) -> Grid:
    """The rows with `year` and `year_width`, from a `time` such as 1950 or 1950-1955."""
    time = pl.col("time").str.replace(r"^([12])[,.\s]([0-9]{3})$", "${1}${2}")  # a sheet formatted with separators
    times = grid.cells.select(pl.col("time").unique()).with_columns(
        year=time.str.extract(TIME, 1).cast(pl.Int32), end=time.str.extract(TIME, 2).cast(pl.Int32)
    )
    times = times.select("time", "year", year_width=(pl.col("end") - pl.col("year")).fill_null(1))
    grid = grid.having(grid.cells.join(times, on="time", how="left", maintain_order="left"))
    wrong = pl.col("year").is_null() | ~pl.col("year_width").is_in([1, 5])
    grid.refuse(wrong, "the time is {time!r}, where a year or five years such as 1950-1955 belong.")
    return grid


def aged(grid: Grid, *, is_life_table: bool = False) -> Grid:
    """The rows with `age`, `age_width` and `is_open`, from `ages` such as 15, 15-19 or 100+."""
    part = [pl.col("ages").str.extract(_AGES, group) for group in (1, 2, 3)]
    groups = grid.cells.select(pl.col("ages").unique()).with_columns(
        age=part[0].cast(pl.Int32), last=part[1].cast(pl.Int32), is_open=part[2].is_not_null()
    )
    # A life table names each group by its first age: 0, 1, 5, 10 and so on, unless all ages are single.
    is_abridged = is_life_table and groups.select(((_AGE == 1) | (_AGE % 5 == 0)).all()).item()
    in_fives = groups.height > 1 and groups.select((_AGE % 5 == 0).all()).item()
    implied = _AGE.replace_strict({0: 1, 1: 4}, default=5) if is_abridged else pl.lit(5 if in_fives else 1)
    width = pl.coalesce(pl.col("last") - _AGE + 1, implied)
    groups = groups.sort("age").select(
        "ages",
        "age",
        age_width=pl.when("is_open").then(width.shift().fill_null(width)).otherwise(width),
        is_open=pl.col("is_open") | (pl.lit(is_life_table) & (_AGE >= 100) & (_AGE.max() == _AGE)),
    )
    grid = grid.having(grid.cells.join(groups, on="ages", how="left", maintain_order="left"))
    grid.refuse(
        _AGE.is_null() | ~pl.col("age_width").is_in([1, 4, 5]),
        "the age is {ages!r}, where one such as 15 or 15-19 belongs. Spreadsheets turn 5-9 and 10-14 into dates.",
    )
    return grid


def refuse_missing_ages(grid: Grid, by: list[str]) -> None:
    """In the UN's files every location has the same ages, and they do not overlap."""
    groups = grid.cells.unique(["age", "age_width"], keep="first").sort("age", "line")
    overlaps = (_AGE + pl.col("age_width")).shift() > _AGE
    grid.having(groups).refuse(overlaps, "the age group that starts at {age} overlaps the one before it.")
    held = grid.cells.group_by(by).agg(pl.col("line").max(), n=_AGE.n_unique()).sort("line")
    if not (short := held.filter(pl.col("n") < groups.height)).is_empty():
        row = short.row(0, named=True)
        advice = CUT_OFF if row["line"] == held["line"].max() else "Restore the missing rows."
        cause = f"location {row['country']} has {row['n']} of the file's {groups.height} age groups. {advice}"
        raise grid.error(cause, row["line"])


def rows_of(grid: Grid, columns: dict[str, Statistic], revision: Revision) -> Tables:
    """The numeric `columns`, all of one table, as its rows. A `timing` of start marks people at a year's start."""
    for column, statistic in columns.items():
        figure = f"{statistic.name} is {{{column}:g}} for location {{country}} in {{time}}"
        grid.refuse(pl.col(column) < 0, f"{figure}, but cannot be negative.")
        cause = f"{figure}, which is impossible. Check the decimal mark, and that the file has the UN's name for it."
        grid.refuse(statistic.value(pl.col(column)) > statistic.most, cause)
    names = [statistic.name for statistic in columns.values()]
    rows = grid.cells.with_columns(one.value(pl.col(column)).alias(one.name) for column, one in columns.items())
    is_known = pl.any_horizontal(pl.col(names).is_not_null())
    # A missing age stays, as NULL, so that no sum passes over it.
    rows = rows.filter(is_known.any().over("country", "year") if "age" in rows else is_known)
    rows = _with_source(rows, revision)
    listed = places.of(rows.select("source", "country", "name"))
    (table,) = {statistic.table for statistic in columns.values()}
    if table is raw.Totals:
        rows = rows.unpivot(names, index=["source", "country", "year", "line"], variable_name="measure")
        rows = rows.drop_nulls("value").with_columns(birth_order=0)
    elif table is raw.Rates:
        rows = rows.with_columns(shape=pl.lit("square"))
    return {table: frames.typed(table, rows, keep=["line"]), raw.Places: listed}


def _with_source(rows: pl.DataFrame, revision: Revision) -> pl.DataFrame:
    year, is_period = pl.col("year"), pl.col("year_width") == 5
    first_projected = pl.when(is_period).then(revision.first_projected_period).otherwise(revision.first_projected)
    # The people who start the first projected year also end the last estimated one.
    is_bound = pl.col("timing") == "start" if "timing" in rows else pl.lit(False)
    estimates = rows.filter((year < first_projected) | (is_bound & (year == first_projected)))
    projections = rows.filter(year >= first_projected)
    return pl.concat(
        some.with_columns(source=pl.when(is_period).then(frames.label(periods)).otherwise(frames.label(years)))
        for some, years, periods in ((estimates, "wpp", "wpp_5y"), (projections, "wpp_projection", "wpp_5y_projection"))
    )


def reading(file: File, item: str, tables: Tables, revision: Revision, notes: list[Note]) -> Reading:
    """All the rows of a file, under its item."""
    if tables[raw.Places].is_empty():
        raise file.error("every figure in it is missing. Download it again.")
    if any("age" in rows and rows["age_width"].max() == 1 for rows in tables.values()):
        item = _SINGLE_AGES + item
    tables = {table: rows.with_columns(item=frames.label(item)) for table, rows in tables.items()}
    return Reading(item, tables, revision.released, notes)
