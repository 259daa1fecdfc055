"""A table's cells as keys and figures."""

import re
import unicodedata
from collections.abc import Callable

import polars as pl

from fertility.sources.grid import Grid, numbers
from fertility.sources.own import labels
from fertility.sources.own.headers import AXES, BIRTHS, FRACTIONS, MEASURES, PEOPLE, names_only_a_sex
from fertility.sources.own.layout import Block
from fertility.sources.reading import Note

_GROUP = {"kind": pl.String, "start": pl.Int32, "width": pl.Int32}


def typed(block: Block, country: str | None, notes: list[Note]) -> Grid:
    """The rows with their keys, their figures in our units, and `_kind`, `_start` and `_width` for each axis."""
    grid = block.grid
    absent = {name: pl.lit(None, pl.String) for name in (*AXES, "name", "part_of") if name not in grid.columns}
    if "country" not in grid.columns:
        absent["country"] = pl.lit(country, pl.String)
    grid = grid.having(grid.cells.with_columns(**absent))
    grid = _filled_down(_without_grand_totals(grid, notes))
    for name in ("country", "year"):
        grid.refuse(pl.col(name).is_null(), lambda _, name=name: f"the {name} is missing. Fill it in.")
    cells = _figures(grid, block).with_columns(
        _parsed(grid, "year", _year, pl.Int32),
        *(_parsed(grid, name, _place, pl.String) for name in ("country", "name", "part_of")),
    )
    for axis in AXES:
        groups = _parsed(grid, axis, lambda text, axis=axis: labels.group(text, axis)._asdict(), pl.Struct(_GROUP))
        cells = cells.with_columns(groups.struct.field(name).alias(f"{axis}_{name}") for name in _GROUP)
    grid = grid.having(cells)
    _check_spellings(grid)
    _check_sexes(grid, block)
    return _lower_bounds_as_groups(grid, notes)


def _parsed(
    grid: Grid, name: str, parse: Callable[[str], object], dtype: "pl.DataType | type[pl.DataType]"
) -> pl.Series:
    """A column of labels, each distinct one parsed once."""
    column = grid.cells[name]
    texts = column.drop_nulls().unique(maintain_order=True)
    values = []
    for text in texts:
        try:
            values.append(parse(text))
        except ValueError as error:
            line = grid.cells["line"].filter(column == text)[0]
            raise grid.error(f"column {name} has {text[:60]!r}, {error}", line) from None
    return pl.Series(name, [*values, None], dtype).gather(
        column.cast(pl.Enum(texts)).to_physical().cast(pl.UInt32).fill_null(len(texts))
    )


def _year(text: str) -> int:
    if (year := labels.year(text)) is None:
        raise ValueError("which is not a calendar year. Write one year with four digits, such as 1985.")
    return year


def _place(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if re.search("[\x00-\x1f\x7f\ufffd]", text):
        raise ValueError("which has a character that is not text. Save the file as CSV UTF-8.")
    if len(text) > 200:
        raise ValueError("which is too long for a name. Look for a stray quote.")
    return text


def _check_spellings(grid: Grid) -> None:
    """A slip in one row's country would split a schedule in two."""
    seen: dict[str, str] = {}
    for country, line in (
        grid.cells.unique("country", keep="first", maintain_order=True).select("country", "line").rows()
    ):
        other = seen.setdefault(unicodedata.normalize("NFKC", country).casefold().rstrip("."), country)
        if other != country:
            raise grid.error(f"the country is {country!r} here and {other!r} above. Spell it one way.", line)


def _check_sexes(grid: Grid, block: Block) -> None:
    """Beside births, `female` and `male` are as often the babies as the population, which is far more numerous."""
    for name, heading in block.headings.items():
        if "births" in block.headings and names_only_a_sex(heading):
            births, people = grid.cells.select("births", name).drop_nulls().sum().row(0)
            if 0 < people <= births:
                raise grid.error(
                    f"the column {heading.text!r} is no larger than births, so it may count babies rather than {name}. "
                    "Name such columns female_births and male_births, or else women and men.",
                    block.header_line,
                )


def _is_total(grid: Grid, name: str) -> pl.Expr:
    totals = [text for text in grid.cells[name].drop_nulls().unique() if labels.is_total(text)]
    return pl.col(name).is_in(totals).fill_null(False)


def _without_grand_totals(grid: Grid, notes: list[Note]) -> Grid:
    """A sum over several years is no year's total."""
    years = [text for text in grid.cells["year"].drop_nulls().unique() if labels.year(text)]
    has_year = pl.col("year").is_in(years).fill_null(False)
    is_last_line = pl.col("line") == pl.col("line").max()
    by_age = _is_total(grid, "age")
    in_key = _is_total(grid, "year") | (
        _is_total(grid, "country") & ~has_year & (pl.col("age").is_null() | is_last_line)
    )
    lone = by_age & ~has_year & is_last_line & (by_age.sum() == 1)
    rest = grid.cells.filter(~(in_key | lone))
    if rest.height == grid.cells.height:
        return grid
    if rest["country"].drop_nulls().n_unique() == rest["year"].drop_nulls().n_unique() == 1 and rest["age"].count():
        keys = {name: pl.lit(rest[name].drop_nulls()[0]) for name in ("country", "year")} | {"age": pl.lit("Total")}
        moved = {name: pl.when(in_key | lone).then(value).otherwise(name) for name, value in keys.items()}
        return grid.having(grid.cells.with_columns(**moved))
    line = grid.cells.filter(in_key | lone)["line"][0]
    notes.append(Note("grand_total", f"The total on line {line} belongs to no single year, and is ignored.", "note"))
    return grid.having(rest)


def _filled_down(grid: Grid) -> Grid:
    """Merged cells leave a country or a year on its first row only. Where rows repeat it, an empty cell is a slip."""
    country, year = pl.col("country"), pl.col("year")
    cells = grid.cells
    if not cells.select((country == country.shift()).any() & (year == year.shift()).any()).item():
        if not cells.select((country == country.shift()).any()).item() or cells["year"].has_nulls():
            cells = cells.with_columns(country.forward_fill())
        if any(cells[axis].count() for axis in AXES):
            cells = cells.with_columns(year.forward_fill())
    return grid.having(cells)


def _figures(grid: Grid, block: Block) -> pl.DataFrame:
    measures = [name for name in MEASURES if name in grid.columns]
    shares = [name for name in FRACTIONS if name in measures]
    in_percent = {name: grid.cells[name].str.ends_with("%") for name in shares}
    bare = grid.having(grid.cells.with_columns(pl.col(shares).str.replace(r"\s*%$", "")))
    counts = [name for name in (*BIRTHS, *PEOPLE, "radix") if name in measures and not block.headings[name].power]
    grid = grid.having(numbers(bare, measures, counts=counts))
    for name in measures:
        power, value = block.headings[name].power, pl.col(name)
        grid.refuse(
            value < 0,
            lambda row, name=name: f"{name} is negative ({row[name]:.15g}). Leave an unknown figure empty.",
        )
        grid.refuse(value > 1e15, lambda row, name=name: f"{name} is {row[name]:.15g}, which is too large.")
        scaled = _shifted(value, power)
        if name in shares:
            scaled = pl.when(in_percent[name]).then(_shifted(value, -2)).otherwise(scaled)
        grid = grid.having(grid.cells.with_columns(scaled.alias(name)))
    for name, advice in [("asfr", "If it is per 1,000 women, name the column asfr_per_1000.")] + [
        (name, "Write 45 percent as 0.45 or as 45%.") for name in shares
    ]:
        if name in measures:
            is_rate = pl.col("age").is_not_null() & ~_is_total(grid, "age") if name == "asfr" else pl.lit(True)
            grid.refuse(is_rate & (pl.col(name) > 1), lambda row, n=name, a=advice: f"{n} is {row[n]:g}, above 1. {a}")
    return grid.cells


def _shifted(value: pl.Expr, power: int) -> pl.Expr:
    """The decimal point moved in the text, since in binary 36 / 1000 can come out as 0.036000000000000004."""
    if not power:
        return value
    moved = (value.cast(pl.String) + f"e{power}").cast(pl.Float64, strict=False)
    return moved.fill_null(value * 10.0**power)


def _lower_bounds_as_groups(grid: Grid, notes: list[Note]) -> Grid:
    """Ages that run 15, 20, 25 are the starts of five-year groups. An abridged life table has 0 and 1 before 5."""
    is_single, start, year = pl.col("age_kind") == "single", pl.col("age_start"), ("country", "year")
    ages = grid.cells.filter(is_single).select(*year, start).unique(maintain_order=True)
    fives = start.filter(start != 1)
    count = pl.col("_count")
    spaced = (
        ages.group_by(year, maintain_order=True)
        .agg(
            _count=fives.len(),
            _span=fives.max() - fives.min(),
            _on_fives=(fives % 5 == 0).all(),
            _has_1=(start == 1).any(),
        )
        .filter("_on_fives", count > 1)
    )
    # Where one year runs so, another that lacks some of the groups is read like it.
    if spaced.filter(count > 2, pl.col("_span") == 5 * (count - 1)).is_empty():
        return grid
    where = f"{spaced['country'][0]} {spaced['year'][0]}" + f" and {spaced.height - 1:,} more" * (spaced.height > 1)
    notes.append(Note("ages_as_groups", f"Ages five years apart are read as the starts of five-year groups ({where})."))
    width = pl.when(pl.col("_has_1")).then(start.replace_strict({0: 1, 1: 4}, default=5)).otherwise(5)
    widened = pl.when(is_single & pl.col("_on_fives")).then(width).otherwise("age_width").cast(pl.Int32)
    cells = grid.cells.join(spaced, on=year, how="left", maintain_order="left").with_columns(age_width=widened)
    return grid.having(cells.select(grid.cells.columns))
