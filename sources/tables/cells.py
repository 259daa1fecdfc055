"""A table's cells as series: for each variable, a schedule for each population and year."""

from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from fertility.sources.formats.grid import Grid, as_list
from fertility.sources.reading import Note
from fertility.sources.tables import values
from fertility.sources.tables.complete_mapping import HEADING, SECTION, Shape, TableMapping
from fertility.sources.tables.groups import TOTAL, Group
from fertility.sources.tables.measures import COUNTS, YEARLY, Meaning, Series, Variable, combined, variable
from fertility.sources.tables.values import Unit

_MARKS = {"p": "provisional", "e": "estimated", "b": "break"}


@dataclass
class Figures:
    """What one table holds."""

    grid: Grid
    mapping: TableMapping
    series: dict[Variable, Series] = field(default_factory=dict)
    #: The populations and years that have each mark, such as provisional.
    marks: dict[str, set[tuple[str, int]]] = field(default_factory=dict)
    has_ages: bool = False
    notes: list[Note] = field(default_factory=list)


class _Kind(NamedTuple):
    """The cells whose labels say the same, their population and year aside."""

    said: Meaning | None
    countries: list[str]
    years: list[int]
    texts: list[str | None]
    flags: list[str]
    lines: list[int | None]


class _Target(NamedTuple):
    """Where the cells of one kind go."""

    of: Variable
    age: Group
    flag: str
    unit: Unit


def read_figures(grid: Grid, mapping: TableMapping) -> Figures:
    kinds, keys = _kinds(grid, mapping)
    meanings = [kind.said for kind in kinds if kind.said]
    figures = Figures(grid, mapping, has_ages=any(said.age for said in meanings))
    axes = {axis for said in meanings for axis in ("parity", "duration") if getattr(said, axis) not in (None, TOTAL)}
    kept, unused = [], []
    for kind in kinds:
        if not (target := kind.said and _target(kind.said, mapping)):
            unused += [line for text, line in zip(kind.texts, kind.lines, strict=True) if values.is_figure(text or "")]
        elif kind.said and not _is_sum_along(axes, kind.said, target):
            kept.append((kind, target))
    numbers = values.read(grid, mapping, [(target.unit, kind.texts, kind.lines) for kind, target in kept])
    forecasts = [line for kind, target in kept for line in _add(figures, kind, target, numbers[target.unit])]
    figures.series = {of: {key: one[key] for key in keys if key in one} for of, one in figures.series.items()}
    if forecasts:
        count = f"{len(forecasts):,}, from {grid.place(forecasts[0])} on"
        figures.notes.append(Note("forecast_left_out", f"Figures flagged as forecasts are left out: {count}."))
    if unused:
        what = "Figures that no table of ours keeps, such as general fertility rates, are left out"
        figures.notes.append(
            Note("unused_column", f"{what}: {len(unused):,}, from {grid.place(unused[0])} on.", "note")
        )
    return figures


def table_rows(grid: Grid, shape: Shape) -> pl.LazyFrame:
    """The rows of data, with "" for an empty label."""
    rows, row = grid.cells.lazy().with_row_index("row").head(shape.end_row).slice(shape.first_row), pl.col("row")
    if shape.sections:
        rows = rows.with_columns(row.replace_strict(dict(shape.sections), default=None).forward_fill().alias(SECTION))
    if shape.skipped:
        rows = rows.filter(~row.is_in(shape.skipped))
    for at, column, label in shape.implied:
        rows = rows.with_columns(pl.when(row == at).then(pl.lit(label)).otherwise(column).alias(column))
    labels = {column: pl.col(column).fill_null("") for column in shape.names}
    for column, empty in shape.merged.items():
        labels[column] = pl.when(pl.any_horizontal(pl.col(empty).is_not_null())).then(labels[column]).forward_fill()
        labels[column] = labels[column].fill_null("")
    return rows.with_columns(**labels)


def _kinds(grid: Grid, mapping: TableMapping) -> tuple[list[_Kind], list[tuple[str, int]]]:
    """The cells by what their labels say, and the populations and years in the order of the file."""
    shape = mapping.shape
    rows = table_rows(grid, shape)
    cells = rows.unpivot(list(shape.headings), index=[*shape.names, "line"], variable_name=HEADING, value_name="text")

    meanings: dict[Meaning, int] = {}
    said, years = {}, []
    for column, labels in mapping.labels.items():
        numbers = {
            text: one and meanings.setdefault(one._replace(year=None), len(meanings)) for text, one in labels.items()
        }
        said[column] = pl.col(column).replace_strict(numbers, return_dtype=pl.Int32)
        if dated := {text: one.year for text, one in labels.items() if one and one.year}:
            years.append(pl.col(column).replace_strict(dated, default=None))
    place = pl.concat_str(mapping.place_columns, separator="\t") if mapping.place_columns else pl.lit("")
    flag = pl.lit("")
    if shape.flags:
        beside = (pl.col(shape.flags[one]) if one in shape.flags else pl.lit(None, pl.String) for one in shape.headings)
        flags = rows.with_columns(**dict(zip(shape.headings, beside, strict=True))).unpivot(list(shape.headings))
        flag = pl.lit(flags.collect(engine="in-memory")["value"].replace_strict(mapping.flags, default=""))
    try:
        cells = cells.select(
            **said,
            country=place.replace_strict(mapping.populations, default=None, return_dtype=pl.String),
            year=pl.coalesce(*years, pl.lit(mapping.year, pl.Int64)),
            text="text",
            flag=flag,
            line="line",
        ).collect(engine="in-memory")
    except pl.exceptions.InvalidOperationError:
        raise grid.error("the table has a label that its stored mapping lacks.", shape.line) from None

    keys = cells.select("country", "year").unique(maintain_order=True).rows()
    parts, kinds = list(meanings), []
    for group, rows in cells.drop_nulls(list(said)).group_by(list(said), maintain_order=True):
        meaning = completed(combined(*(parts[number] for number in group)), mapping.default)
        kinds.append(_Kind(meaning, *(as_list(rows[name]) for name in ("country", "year", "text", "flag", "line"))))
    return kinds, keys


def completed(said: Meaning | None, default: Meaning) -> Meaning | None:
    """Labels beat the default: the line "Males" above a table may head only the first of its sections."""
    if said is None or said.measure:
        return said
    return combined(said, default._replace(**{one: None for one in ("sex", "marital", "order") if getattr(said, one)}))


def _target(said: Meaning, mapping: TableMapping) -> _Target | None:
    if mapping.is_sex_of_mother and said.measure == "births":
        if said.sex != "female":
            return None
        said = said._replace(sex=None)
    if not (found := variable(said, mapping.is_age_reached, mapping.timing or said.timing)):
        return None
    of, age = found
    power = (mapping.powers.get(of.measure, 0) if said.power is None else said.power) + (said.multiplier or 0)
    is_count = of.measure in (*COUNTS, "radix", "children")
    return _Target(of, age, said.flag or "", Unit(of.name or of.measure, power, is_count, of.is_fraction))


def _is_sum_along(axes: set[str], said: Meaning, target: _Target) -> bool:
    """Beside rows by parity or duration, a Total may be 100 percent, or hold only the married."""
    if "parity" in axes and said.parity == TOTAL and target.of.name == "women":
        return True
    return "duration" in axes and said.duration == target.age == TOTAL and target.of.measure not in YEARLY


def _add(figures: Figures, kind: _Kind, target: _Target, numbers: values.Numbers) -> list[int | None]:
    """Put the cells into their schedules, and give the lines of the forecasts that are left out."""
    mapping, series, age = figures.mapping, figures.series.setdefault(target.of, {}), target.age
    is_summed, forecasts = mapping.is_summed and target.of.measure in COUNTS, []
    for country, year, text, flag, line in zip(*kind[1:], strict=True):
        value, beside = numbers[text]
        if value is not None and (letters := target.flag + flag + beside):
            for mark in filter(None, map(_MARKS.get, letters)):
                figures.marks.setdefault(mark, set()).add((country, year))
            if "f" in letters and not mapping.is_projection:
                value = None
                forecasts.append(line)
        if (schedule := series.get((country, year))) is None:
            schedule = series[country, year] = {}
        earlier, first_line = schedule.get(age, (None, None))
        if is_summed and age in schedule:
            schedule[age] = (None if earlier is None or value is None else earlier + value, first_line)
        elif earlier is None:
            schedule[age] = (value, line)
        elif value is not None and (value != earlier or not mapping.has_repeats):
            other = "another cell" if first_line in (None, line) else f"line {first_line}"
            what = f"{target.unit.name} for {country}, {year}, {age}"
            advice = ", or give sum = true in a mapping to add them up" * (target.of.measure in COUNTS)
            raise figures.grid.error(f"duplicate key: {other} has {what} too. Remove one{advice}.", line)
    return forecasts
