"""The published tables: rounded, marked, and without the hidden cells and what follows from them."""

import polars as pl

from fertility.transforms import poisson
from fertility.transforms.ages import AGE, WIDTH, ratio
from fertility.transforms.keys import is_among
from fertility.transforms.publication.cells import CELL, HAS_PARTS, ROW, Cells, is_small, rounded

_BIRTHS, _WOMEN = pl.col("births"), pl.col("women")
_FIRST = "mean_age_first_birth"
_Z = 1.959964


def _mark(is_hidden: pl.Expr, births: pl.Expr, lacks_figure: pl.Expr | None = None) -> pl.Expr:
    """A hidden count has no other letter, since `u` would tell that it is under 20."""
    letters = {
        "c": pl.lit(False) if lacks_figure is None else lacks_figure,
        "e": pl.col("is_estimated"),
        "p": pl.col("is_provisional"),
        "u": births < poisson.FEW_BIRTHS,
    }
    joined = pl.concat_str((pl.when(holds).then(pl.lit(one)) for one, holds in letters.items()), ignore_nulls=True)
    return pl.when(is_hidden).then(pl.lit("c")).when(joined != "").then(joined)


def _with_flags(cells: Cells, hidden: pl.DataFrame) -> pl.DataFrame:
    """The years, with `hides_births`, `hides_tfr`, `hides_mean_age` and `hides_ages`."""
    figure, is_total = pl.col("figure"), AGE.is_null()
    flags = hidden.group_by(ROW).agg(
        *((is_total & (figure == name)).any().alias(f"hides_{name}") for name in ("births", "tfr", "mean_age")),
        hides_ages=AGE.is_not_null().any(),
    )
    return cells.years.join(flags, on=ROW, how="left").with_columns(pl.col("^hides_.*$").fill_null(False))


def by_age(cells: Cells, hidden: pl.DataFrame) -> pl.DataFrame:
    """Where a place or its parts may have hidden counts, its rates are those of the whole numbers shown.

    Births of unknown age are shared out in proportion to the others, so the fractions would tell of the hidden counts.
    """
    hides_any = pl.col("hides_births") | pl.col("hides_ages")
    is_telling = hides_any | (HAS_PARTS & hides_any.any().over("year"))
    years = _with_flags(cells, hidden).select(
        *ROW, "hides_births", "is_estimated", "is_provisional", is_telling=is_telling
    )
    rows = cells.ages.join(years, on=ROW).join(hidden.select(*CELL, is_hidden=True), on=CELL, how="left")
    # A rate whose births are not counted may rest on a hidden total alone.
    is_hidden = pl.col("is_hidden").fill_null(False) | (_BIRTHS.is_null() & pl.col("hides_births"))
    of_shown = pl.when("is_counted", "is_telling").then(1000 * ratio(rounded("births"), _WOMEN))
    return (
        rows.with_columns(asfr_per_1000=of_shown.otherwise("asfr_per_1000"))
        .select(
            *CELL,
            "age_width",
            "is_open",
            pl.when(~is_hidden).then(rounded("births")),
            rounded("women"),
            pl.when(~is_hidden).then(rounded("asfr_per_1000")),
            mark=_mark(is_hidden, _BIRTHS),
        )
        .sort(CELL)
    )


def _bounds_from_shown(summary: pl.DataFrame, by_age: pl.DataFrame) -> pl.DataFrame:
    """Bounds of the TFR and the mean age from published figures alone, as the true ones would tell of hidden counts.

    The births that a row does not show are shared among its hidden groups as the published rates of all places suggest.
    """
    usual = by_age.drop_nulls(["births", "women"]).group_by("age").agg(usual=ratio(_BIRTHS.sum() + 0.5, _WOMEN.sum()))
    rows = by_age.filter(_WOMEN > 0).join(usual, on="age", how="left")
    shown = by_age.group_by(ROW).agg(shown=_BIRTHS.sum())
    rows = rows.join(summary.select(*ROW, "tfr", "mean_age", total="births"), on=ROW).join(shown, on=ROW)
    rows = rows.sort(CELL).with_columns(
        expected=pl.when(_BIRTHS.is_null()).then(pl.col("usual").fill_null(1e-3) * _WOMEN)
    )
    expected, weight = pl.col("expected"), WIDTH / _WOMEN
    shared = (pl.col("total") - pl.col("shown")).clip(0) * expected / expected.sum().over(ROW)
    rows = rows.with_columns(births=pl.coalesce("births", shared, expected))
    sums = rows.group_by(ROW).agg(
        pl.col("tfr", "mean_age").first(),
        heaviest=weight.max(),
        total=(_BIRTHS * weight).sum(),
        variance=(_BIRTHS * weight**2).sum(),
        spread=(_BIRTHS * (weight * (AGE + WIDTH / 2 - pl.col("mean_age"))) ** 2).sum(),
    )
    margin, mean_age = _Z * ratio(pl.col("spread").sqrt(), pl.col("total")), pl.col("mean_age")
    errors = poisson.errors_of_sum("tfr", pl.col("tfr"), pl.col("variance"), pl.col("heaviest"))
    bounds = {name: errors[name] for name in ("tfr_low", "tfr_high")}
    return sums.select(*ROW, **bounds, mean_age_low=(mean_age - margin).clip(0), mean_age_high=mean_age + margin)


def summary(cells: Cells, hidden: pl.DataFrame, by_age: pl.DataFrame, min_count: int) -> pl.DataFrame:
    hides = {name: pl.col(f"hides_{name}") for name in ("births", "tfr", "mean_age")}
    first_births = pl.col("first_births")
    rests_on_few = is_small(first_births, min_count) | is_small(_BIRTHS, min_count)
    # First births by age are not published, so their mean tells of the hidden counts only where they are few.
    gives_away = hides["mean_age"] & (first_births < poisson.FEW_BIRTHS).fill_null(True)
    hides[_FIRST] = pl.col(_FIRST).is_not_null() & (gives_away | rests_on_few)
    hides |= dict.fromkeys(("gfr_per_1000", "cbr_per_1000"), hides["births"])
    rows = _with_flags(cells, hidden).with_columns(
        *(pl.when(~is_hidden).then(rounded(name)) for name, is_hidden in hides.items()),
        mark=_mark(hides["births"], _BIRTHS, pl.any_horizontal(hides.values())),
        first_birth_mark=pl.when(pl.col(_FIRST).is_not_null()).then(_mark(hides[_FIRST], first_births)),
    )
    partly_hidden = rows.filter(pl.col("hides_ages") | hides["births"])
    rows = rows.join(_bounds_from_shown(partly_hidden, by_age), on=ROW, how="left", suffix="_shown")

    def bound(name: str, side: str) -> pl.Expr:
        own = f"{name}_{side}"
        is_replaced = (pl.col("hides_ages") | hides["births"]) & (name != _FIRST)
        value = pl.when(is_replaced).then(rounded(f"{own}_shown" if name != _FIRST else own, name))
        exists = pl.col(name).is_not_null() & pl.col(own).is_not_null()
        if name == "mean_age":  # whether it has bounds would tell whether a hidden total is under 20
            exists &= ~hides["births"]
        return pl.when(exists).then(value.otherwise(rounded(own, name))).alias(own)

    bounds = (bound(name, side) for name in ("tfr", "mean_age", _FIRST) for side in ("low", "high"))
    return (
        rows.with_columns(bounds)
        .select(pl.exclude("^hides_.*$", "^.*_shown$", "first_births", "leeway", "former"))
        .sort(ROW)
    )


def monthly(months: pl.DataFrame, summary: pl.DataFrame, min_count: int) -> pl.DataFrame:
    """The months of the places at the top, but for a year in which one is small or they add up to a hidden figure.

    Sums over twelve months would give that year's months back, so those that reach into it are NULL.
    """
    lacks_figure = pl.col("mark").str.contains("c") & (_BIRTHS.is_null() | pl.col("tfr").is_null())
    tops = summary.filter(pl.col("part_of").is_null().all().over("country"))
    rows = months.join(tops, on="country", how="semi")
    closed = pl.concat([tops.filter(lacks_figure).select(ROW), rows.filter(is_small(_BIRTHS, min_count)).select(ROW)])
    rows = rows.join(closed, on=ROW, how="anti")
    reaches_in = is_among(rows.with_columns(pl.col("year") - (pl.col("month") < 12)), closed, ROW)
    rows = rows.with_columns(pl.when(~pl.lit(reaches_in)).then(name) for name in ("births_12_months", "tfr_12_months"))
    return rows.with_columns(
        rounded("^births.*$", "births"), rounded("tfr_12_months", "tfr"), pl.col("completeness").round(3)
    )
