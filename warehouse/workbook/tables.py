"""The sheets of figures."""

import calendar
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from fertility.schemas.publication import DECIMALS
from fertility.warehouse.workbook.edition import Published
from fertility.warehouse.workbook.layout import Column, Sheet

#: What each published figure is called.
MEASURES = {
    "births": "Live births",
    "tfr": "Total fertility rate (births per woman)",
    "gfr_per_1000": "General fertility rate (per 1,000 women)",
    "cbr_per_1000": "Crude birth rate (per 1,000 people)",
    "mean_age": "Mean age at birth (years)",
    "mean_age_first_birth": "Mean age at first birth (years)",
    "asfr_per_1000": "Births per 1,000 women",
    "women": "Women",
}
_SHORTHAND = {"c": "confidential", "e": "estimated", "p": "provisional", "u": "unreliable", "x": "not available"}
_BOUNDS = {"tfr": "TFR", "mean_age": "Mean age", "mean_age_first_birth": "First birth"}
_ROW = ("country", "year")
_MARK = pl.col("mark").fill_null("")
_YEAR = pl.col("year")


def in_order(summary: pl.DataFrame) -> pl.DataFrame:
    """The newest year first, and each place above its parts, with its `depth` and whether it `has_parts`."""
    parents = dict(summary.sort("year").select("country", "part_of").rows())

    def line(place: str | None) -> list[str]:
        return [] if place is None else [*line(parents.get(place)), place]

    lines = sorted(map(line, parents), key=lambda codes: [code.zfill(12) if code.isdigit() else code for code in codes])
    places = pl.DataFrame({"country": [one[-1] for one in lines], "depth": [len(one) - 1 for one in lines]})
    return (
        summary.join(places.with_row_index("position"), on="country")
        .with_columns(name=pl.coalesce("name", "country"), has_parts=pl.col("country").is_in(list(parents.values())))
        .sort("year", "position", descending=[True, False])
    )


def place_columns(rows: pl.DataFrame) -> list[Column]:
    def widest(name: str, least: int, most: int) -> int:
        return min(max([least, *map(len, rows[name])]) + 3, most)

    code = [Column("country", "Code", widest("country", 4, 16))] if (rows["country"] != rows["name"]).any() else []
    return [Column("year", "Year", 6), *code, Column("name", "Place", widest("name", 9, 26) + 2)]


def age_words(age: int, width: int, is_open: bool | None) -> str:
    if is_open:
        return f"Under {age + width}" if age < 25 else f"{age} and over"
    return f"{age} to {age + width - 1}"


def _letters(letters: str, mark: pl.Expr = _MARK) -> list[pl.Expr]:
    return [pl.when(mark.str.contains(letter)).then(pl.lit(f"[{letter}]")) for letter in letters]


def _sheet(title: str, rows: pl.DataFrame, figures: list[Column], notes: Sequence[pl.Expr], *remarks: str) -> Sheet:
    """A table that explains the shorthand which it uses, and has a column of notes if it needs one."""
    rows = rows.with_columns(notes=pl.concat_str(notes, separator=" ", ignore_nulls=True).replace("", None))
    used = "".join(rows["notes"].drop_nulls().unique())
    for figure in (one.name for one in figures if one.decimals is not None):
        absent = rows.filter(pl.col(figure).is_null()).get_column(f"{figure}_hidden", default=None)
        used += (
            "[x]" * rows[figure].has_nulls() if absent is None else "[c]" * absent.any() + "[x]" * (not absent.all())
        )
    shorthand = ", ".join(f"[{letter}] {word}" for letter, word in _SHORTHAND.items() if f"[{letter}]" in used)
    width = min(max(map(len, rows["notes"].drop_nulls()), default=0) + 2, 40)
    columns = [*place_columns(rows), *figures, *([Column("notes", "Notes", max(width, 9))] if width > 2 else [])]
    if rows["country"].n_unique() == 1:
        title, columns = f"{title}, {rows['name'][0]}", [one for one in columns if one.name not in ("country", "name")]
    rows = rows.with_columns(ends_year=(_YEAR.shift(-1) != _YEAR).fill_null(True) & (pl.len() > _YEAR.n_unique()))
    first, last = rows["year"].min(), rows["year"].max()
    years = f"{first}" if first == last else f"{first} to {last}"
    remarks += (f"Shorthand: {shorthand}. The sheet Notes explains it.",) if shorthand else ()
    return Sheet("", f"{title}, {years}", columns, rows, remarks)


def _measures(summary: pl.DataFrame, *names: str) -> tuple[pl.DataFrame, list[Column]]:
    """The columns of those measures that the source has, each followed by its bounds."""
    is_hidden, columns, lacks_total = {}, [], pl.col("births").is_null()
    for name in names:
        mark = pl.col("first_birth_mark" if name == "mean_age_first_birth" else "mark").fill_null("")
        hidden = mark.str.contains("c") & pl.col(name).is_null()
        if name.endswith("_per_1000"):
            hidden &= lacks_total
        if summary[name].count():
            bounds = {f"{name}_{side}": word for side, word in (("low", "lower"), ("high", "upper")) if name in _BOUNDS}
            headings = {one: f"{_BOUNDS[name]}, {word} bound" for one, word in bounds.items() if summary[one].count()}
            columns += [Column(name, MEASURES[name], 13, DECIMALS[name])]
            columns += [Column(one, heading, 10, DECIMALS[name]) for one, heading in headings.items()]
            is_hidden[f"{name}_hidden"] = hidden
            is_hidden |= {f"{one}_hidden": hidden | (mark.str.contains("c") & lacks_total) for one in headings}
    return summary.with_columns(**is_hidden), columns


def _by_age(summary: pl.DataFrame, by_age: pl.DataFrame, name: str) -> tuple[pl.DataFrame, list[Column]]:
    """A column for each age group, and the groups that are `unreliable` in words."""
    groups = by_age.filter(pl.col(name).is_not_null().any().over("age") | (name == "births"))
    groups = groups.select("age", "age_width", "is_open").unique().sort(pl.all())
    headings = {row: age_words(*row) for row in groups.rows()}
    words = pl.Series("words", list(headings.values()), pl.String)
    cells = by_age.join(groups.with_columns(words), on=groups.columns, nulls_equal=True).sort("age")
    rows, columns = summary, []
    for heading in dict.fromkeys(headings.values()):
        own = {heading: name, f"{heading}_hidden": _MARK.str.contains("c") & (name != "women")}
        rows = rows.join(cells.filter(words=heading).select(*_ROW, **own), on=_ROW, how="left", maintain_order="left")
        rows = rows.with_columns(pl.col(f"{heading}_hidden").fill_null(False))
        columns.append(Column(heading, heading, max(len(heading), 8) + 1, DECIMALS[name]))
    is_unreliable = _MARK.str.contains("u") & pl.col(name).is_not_null()
    few = cells.filter(is_unreliable).group_by(_ROW).agg("age", end=pl.col("age") + pl.col("age_width"), words="words")
    listed = pl.Series("unreliable", [_runs(*row) for row in few.select("age", "end", "words").rows()], pl.String)
    rows = rows.join(few.select(*_ROW, listed), on=_ROW, how="left", maintain_order="left")
    return rows.join(by_age, on=_ROW, how="semi", maintain_order="left"), columns


def _runs(starts: list[int], ends: list[int], words: list[str]) -> str:
    """Neighbouring groups as one range, such as "[u] 10 to 19, 45 to 49"."""
    found: list[str] = []
    for start, end_before, group in zip(starts, [None, *ends], words, strict=False):
        if start == end_before and " to " in group and " to " in found[-1]:
            found[-1] = f"{found[-1].split()[0]} to {group.split()[-1]}"
        else:
            found.append(group.lower())
    return "[u] " + ", ".join(found)


def _monthly(summary: pl.DataFrame, monthly: pl.DataFrame) -> Sheet:
    places = summary.select("country", "name", "position").unique()
    rows = monthly.join(places, on="country").sort("position", "year", "month", descending=[False, True, True])
    rows = rows.with_columns(
        month=pl.col("month").replace_strict(dict(enumerate(calendar.month_name))), percent=100 * pl.col("completeness")
    )
    figures = [
        Column("births", "Live births registered", 11, 0),
        Column("percent", "Share registered so far (%)", 11, 1),
        Column("births_expected", "Births expected", 10, 0),
        Column("births_expected_low", "Expected, lower bound", 10, 0),
        Column("births_expected_high", "Expected, upper bound", 10, 0),
        Column("births_12_months", "Births in the last 12 months", 12, 0),
        Column("tfr_12_months", "TFR of the last 12 months", 11, DECIMALS["tfr"]),
    ]
    columns = [Column("month", "Month", 11), *(one for one in figures if rows[one.name].count())]
    notes = [pl.when(pl.col("completeness") < 0.999).then(pl.lit("[p]"))]
    remarks = ["The TFR allows for the births that are still to be registered."] if rows["percent"].count() else []
    years = pl.col("year")
    if rows.select(((years.max() - years.min()).over("country") >= years.n_unique().over("country")).any()).item():
        remarks.append("A year that is left out is confidential or unknown, as are the 12 months that reach into it.")
    return _sheet("Live births by month", rows, columns, notes, *remarks)


def _sheets(published: Published) -> Iterator[Sheet]:
    summary, bounds = in_order(published.summary), "The bounds are those of a 95% confidence interval."
    fertility = _measures(summary, "births", "tfr", "gfr_per_1000", "cbr_per_1000")
    yield _sheet("Live births and fertility rates", *fertility, _letters("epu"), bounds)
    if (ages := _measures(summary, "mean_age", "mean_age_first_birth"))[1]:
        only_first = pl.col("first_birth_mark").str.contains("u") & ~_MARK.str.contains("u")
        notes = [*_letters("epu"), pl.when(only_first).then(pl.lit("[u] first births"))]
        yield _sheet("Mean age of mothers", *ages, notes, bounds)
    by_age = {
        "births": ("Live births by age of mother", "Number of births, by the mother's age in completed years."),
        "asfr_per_1000": ("Fertility rates by age of mother", "Births per 1,000 women of the same age."),
        "women": ("Women by age", "The average number of women in the year, by which the rates are divided."),
    }
    for name, (title, unit) in by_age.items():
        if published.by_age[name].count():
            notes = [*_letters("ep"), *([pl.col("unreliable")] if name == "asfr_per_1000" else [])]
            rows, columns = _by_age(fertility[0], published.by_age, name)
            total = [Column("births", "All ages", 10, DECIMALS[name])] if name == "births" else []
            yield _sheet(title, rows, [*total, *columns], notes, unit)
    if not published.monthly.is_empty():
        yield _monthly(summary, published.monthly)


def sheets(published: Published) -> list[Sheet]:
    return [
        replace(sheet, name=f"Table {number}", title=f"Table {number}: {sheet.title}")
        for number, sheet in enumerate(_sheets(published), 1)
    ]
