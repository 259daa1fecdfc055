"""A table's figures as series: one for each column and axis, so that tables with other columns join it."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from fertility.sources.grid import Grid
from fertility.sources.own.headers import BIRTHS, MEASURES, PEOPLE, PROXIMATE
from fertility.sources.reading import Note

YEAR = ("country", "year")
_VALUE, _KIND, _START, _WIDTH = pl.col("value"), pl.col("kind"), pl.col("start"), pl.col("width")
_IS_GROUP = _START.is_not_null()
#: In a table by duration of marriage, all women are married and all births are marital.
_OF_MARRIAGES = {"women": "married_women", "births": "marital_births"}


@dataclass(frozen=True)
class Series:
    measure: str
    #: age, duration or parity. None for yearly totals.
    axis: str | None
    #: country, year, value and line; along an axis also start, width and is_open.
    grid: Grid

    @property
    def item(self) -> str:
        return self.measure if self.axis is None else f"{self.measure}_by_{self.axis}"


def all_series(table: Grid, ignored: list[str], notes: list[Note]) -> Iterator[Series]:
    """`ignored` are the table's unknown columns, which may be what tells two rows apart."""
    hint = f" Give each value of the ignored column {ignored[0]} a country or a column of its own." if ignored else ""
    measures = [name for name in MEASURES if name in table.columns]
    by_age, by_duration, by_parity = (
        pl.col(f"{axis}_kind").ne_missing("total") & pl.col(axis).is_not_null()
        for axis in ("age", "duration", "parity")
    )
    table.refuse(
        by_duration & (by_age | by_parity),
        lambda _: "a row can have a duration or an age, but not both. Give them in separate rows or tables.",
    )
    if table.cells["parity"].count() and "women" in measures:
        yield _parities(table.where(by_parity), hint, notes)
    for name in measures:
        if name not in ("women", "mean_parity") and table.where(by_parity).cells[name].count():
            notes.append(Note("unused_column", f"{name} is ignored in rows with a parity, which only women can have."))
    if "mean_parity" in measures and not table.cells["parity"].count():
        notes.append(Note("unused_column", "mean_parity is ignored in rows with no parity."))
    # Beside rows by parity, a Total of women is their sum, which may be 100 percent or the size of a sample.
    is_sum = by_parity.any().over(YEAR) & (pl.col("parity").is_not_null() | ~by_age)
    sums_blank = pl.when(~is_sum).then(pl.col("^women$")).name.keep()
    plain = table.having(table.cells.with_columns(sums_blank).filter(~by_parity))
    if "Lx" in measures:
        plain = _over_radix(plain)
    of_duration = pl.col("duration").is_not_null() & ~by_age & by_duration.any().over(YEAR)
    ages, durations = _along(plain.where(~of_duration), "age"), _along(plain.where(of_duration), "duration")
    for name in measures:
        if name in PROXIMATE:
            yield _constant(_of(_along(plain, "age"), name), name)
        elif name not in ("radix", "mean_parity"):
            _note_blanks(ages, name, notes)
            yield from _with_totals(_of(ages, name), name, "age", hint, notes)
            meant = name if _OF_MARRIAGES.get(name) in measures else _OF_MARRIAGES.get(name, name)
            if meant in _OF_MARRIAGES.values():
                found = _with_totals(_of(durations, name), meant, "duration", hint, notes)
                yield from (one for one in found if one.axis)
            elif durations.cells[name].count():
                notes.append(Note("unused_column", f"{name} is ignored in rows with a duration."))


def _along(table: Grid, axis: str) -> Grid:
    """The rows with one axis as label, kind, start and width. A row that has no label is a total."""
    cells = table.cells.with_columns(
        label=pl.col(axis).fill_null("Total"),
        kind=pl.col(f"{axis}_kind").fill_null("total"),
        start=f"{axis}_start",
        width=f"{axis}_width",
    )
    return table.having(cells)


def _of(rows: Grid, name: str) -> Grid:
    cells = rows.cells.select(*YEAR, "label", "kind", "start", "width", "line", "age", value=name)
    return rows.having(cells.drop_nulls("value"))


def _with_totals(rows: Grid, name: str, axis: str, hint: str, notes: list[Note]) -> Iterator[Series]:
    if rows.cells.is_empty():
        return
    _refuse_duplicates(rows, name, [*YEAR, "kind", "start", "width"], hint)
    groups = _closed(rows.where(_IS_GROUP), axis, YEAR)
    if name in ("asfr", "Lx"):
        alone = pl.col("age").is_null() & ~_IS_GROUP.any().over(YEAR)
        rows.refuse(alone, lambda _: f"{name} needs an age. Add a column age.")
        yield Series(name, axis, _life_table(groups) if name == "Lx" else groups)
        return
    if name in ("women", "married_women") and axis == "age":
        _note_open_exposure(groups, name, notes)
    from_birth = (_START.min() == 0) | (_KIND == "below").any()
    is_everyone = from_birth & (_START.max() >= 60)
    sums = groups.cells.group_by(YEAR).agg(known=_VALUE.sum(), is_everyone=is_everyone)
    others = rows.cells.filter(~_IS_GROUP).join(sums, on=YEAR, how="left", maintain_order="left")
    unknown = rows.having(others.filter(_KIND == "unknown", _VALUE > 0))
    yield Series(name, axis, _spread(groups, unknown, name, axis, notes))
    totals = others.filter(_KIND == "total")
    if name in PEOPLE:
        is_partial = ~pl.col("is_everyone") & ((_VALUE - pl.col("known")).abs() <= 0.001 * _VALUE)
        # The sum of the ages 15 to 49 would pass for the whole population, and quadruple the crude birth rate.
        if name == "population" and totals.select(is_partial.any()).item():
            notes.append(Note("partial_total", "A total of population is the sum of only some ages, and is ignored."))
        totals = totals.filter(~is_partial.fill_null(False))
    yield Series(name, None, rows.having(totals))


def _refuse_duplicates(rows: Grid, name: str, key: list[str], hint: str) -> None:
    if rows.cells.select(key).is_duplicated().any():
        rows.having(rows.cells.with_columns(twin=pl.col("line").min().over(key))).refuse(
            pl.col("line") > pl.col("twin"),
            lambda row: (
                f"duplicate key: line {row['twin']} has {name} for {row['country']}, {row['year']}, "
                f"{row['label']} too.{hint or ' Remove one.'}"
            ),
        )


def _closed(groups: Grid, axis: str, by: tuple[str, ...]) -> Grid:
    """The groups in order, none overlapping, and an open top group as wide as the one below it."""
    follows = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in by).fill_null(False)
    before = {
        f"{name}_before": pl.when(follows).then(pl.col(name).shift())
        for name in ("label", "line", "kind", "start", "width")
    }
    groups = groups.having(groups.cells.sort(*by, "start", "line").with_columns(**before))
    ends_later = pl.col("start_before") + pl.col("width_before") > _START
    groups.refuse(
        follows & (ends_later | (pl.col("kind_before") == "above") | (_KIND == "below")),
        lambda row: (
            f"the {axis} {row['label']} overlaps {row['label_before']} on line {row['line_before']}, for "
            f"{row['country']}, {row['year']}. Remove a subtotal, and write groups like 15-19 and 20-24."
        ),
    )
    width = pl.coalesce(_WIDTH, pl.min_horizontal(pl.col("width_before").fill_null(5), 150 - _START)).cast(pl.Int32)
    cells = groups.cells.with_columns(width=width, is_open=_KIND.is_in(["below", "above"]))
    return groups.having(cells.drop(*before))


def _spread(groups: Grid, unknown: Grid, name: str, axis: str, notes: list[Note]) -> Grid:
    """Those of unknown age, shared out in proportion. People are, too, where the table has all ages."""
    if name in BIRTHS:
        unknown.refuse(
            pl.col("known").fill_null(0) == 0,
            lambda row: f"all {name} of {row['country']}, {row['year']} are of unknown {axis}. Give them as a Total.",
        )
    can_spread = (pl.col("known") > 0) & (pl.lit(name in BIRTHS) | pl.col("is_everyone")).fill_null(False)
    shared, left = unknown.cells.filter(can_spread), unknown.cells.filter(~can_spread.fill_null(False))
    for rows, fate in ((shared, "spread over the known ones in proportion"), (left, "left out")):
        if rows.height:
            count = f"{rows['value'].sum():,.15g} {name} of unknown {axis}"
            notes.append(Note("unknown_age", f"{count} ({_years(rows)}) are {fate}."))
    if shared.is_empty():
        return groups
    factors = shared.select(*YEAR, factor=1 + _VALUE / pl.col("known"))
    cells = groups.cells.join(factors, on=YEAR, how="left", maintain_order="left")
    return groups.having(cells.with_columns(_VALUE * pl.col("factor").fill_null(1)).drop("factor"))


def _years(rows: pl.DataFrame) -> str:
    more = rows.select(YEAR).n_unique() - 1
    return f"{rows['country'][0]} {rows['year'][0]}" + (f" and {more:,} more" if more else "")


def _note_blanks(rows: Grid, name: str, notes: list[Note]) -> None:
    """A blank or a dash may have been meant as 0, and at 45 to 49 no NULL in the TFR would show it."""
    if name in ("births", "women", "asfr", "Lx") and rows.cells[name].has_nulls():
        is_known = pl.col(name).is_not_null()
        blank = rows.cells.filter(_START.is_between(15, 49), ~is_known, (is_known & _IS_GROUP).any().over(YEAR))
        if blank.height:
            where = f"line {blank['line'][0]}, age {blank['label'][0]} ({_years(blank)})"
            notes.append(Note("missing_value", f"No figure for {name} on {where}. It is unknown, not 0."))


def _note_open_exposure(groups: Grid, name: str, notes: list[Note]) -> None:
    """If "40+" counts the women of 80 too, its rate is far too low."""
    for label, start, width in (
        groups.cells.filter("is_open", _START.is_between(15, 49)).head(1).select("label", "start", "width").rows()
    ):
        ages = f"{start} to {start + width - 1}"
        notes.append(
            Note(
                "open_age_group", f"Rates take the {name} of age {label} to be aged {ages}. If they are, label them so."
            )
        )


def _constant(rows: Grid, name: str) -> Series:
    """A yearly figure, which a table by age can give once or repeat on each row."""
    rows = rows.where((_KIND == "total") | ~(_KIND == "total").any().over(YEAR))
    rows.refuse(
        _VALUE.first().over(YEAR) != _VALUE,
        lambda row: f"{name} has two values for {row['country']}, {row['year']}. Give one, for all ages together.",
    )
    return Series(name, None, rows.having(rows.cells.unique(YEAR, keep="first", maintain_order=True)))


def _over_radix(table: Grid) -> Grid:
    given = pl.col("radix") if "radix" in table.columns else pl.lit(None, pl.Float64)
    # A Total row may hold the sum of the column.
    has_age = pl.col("age_start").is_not_null()
    table = table.having(
        table.cells.with_columns(radix=pl.when(has_age | (given.filter(has_age).count() == 0)).then(given))
    )
    radix = pl.col("radix")
    table.refuse(radix != radix.drop_nulls().first().over(YEAR), lambda _: "the radix changes inside one life table.")
    of_year = pl.coalesce(radix.max().over(YEAR), pl.when(radix.min() == radix.max()).then(radix.max()))
    table.refuse(
        pl.col("Lx").is_not_null() & (of_year.fill_null(0) == 0),
        lambda _: "Lx needs the life table's radix, such as 100000 or 1. Give it in a column radix.",
    )
    return table.having(table.cells.with_columns(pl.col("Lx") / of_year))


def _life_table(groups: Grid) -> Grid:
    """Without the open top group, whose person-years belong to no width."""
    groups = groups.where(_KIND != "above")
    groups.refuse(
        _VALUE > _WIDTH * (1 + 1e-9),
        lambda row: (
            f"Lx / radix is {row['value']:.6g}, more than the years in the age group {row['label']}. Check the radix."
        ),
    )
    groups.refuse(
        (_START <= 20) & (_WIDTH >= 5) & (_VALUE <= 1),
        lambda row: (
            f"Lx / radix is only {row['value']:.6g} years in the age group {row['label']}. "
            "Check the radix, and that the column holds person-years (Lx), not survivors (lx)."
        ),
    )
    return groups


def _parities(table: Grid, hint: str, notes: list[Note]) -> Series:
    table.refuse(pl.col("age").is_null(), lambda _: "women by parity need an age, which gives their cohort.")
    table = table.where(pl.col("age_start").is_not_null() & pl.col("women").is_not_null().any().over(*YEAR, "age"))
    if (unknown := table.cells.filter(pl.col("parity_kind") == "unknown")).height:
        notes.append(Note("unknown_parity", f"Women of unknown parity ({_years(unknown)}) are left out."))
    ages = table.cells.unique([*YEAR, "age_start", "age_width"], keep="first", maintain_order=True)
    widths = _closed(_along(table.having(ages), "age"), "age", YEAR).cells.select(*YEAR, "age_start", age_width="width")
    mean = pl.col("mean_parity") if "mean_parity" in table.columns else pl.lit(None, pl.Float64)
    rows = _along(table, "parity").where(_IS_GROUP)
    cells = rows.cells.drop("age_width").join(widths, on=[*YEAR, "age_start"], maintain_order="left")
    rows = rows.having(cells.with_columns(value="women", mean_parity=pl.when(_KIND == "above").then(mean)))
    _refuse_duplicates(rows, "women", [*YEAR, "age_start", "start"], hint)
    rows.refuse(
        pl.col("mean_parity") < _START,
        lambda row: f"mean_parity is {row['mean_parity']:g}, but it is the mean of the women of parity {row['label']}.",
    )
    return Series("women", "parity", _closed(rows, "parity", (*YEAR, "age_start")))
