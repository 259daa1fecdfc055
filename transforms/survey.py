"""The surveys' names, and what their histories say of family size and birth intervals."""

from collections.abc import Sequence

import polars as pl

from fertility.schemas import meta, survey
from fertility.transforms.ages import known_sum, ratio
from fertility.transforms.choosing import first_reason
from fertility.transforms.declare import Frame, check, table
from fertility.transforms.findings import found
from fertility.transforms.keys import PLACE
from fertility.transforms.parity import distribution, moments

DATASET = (*PLACE, "item", "year")
SUBGROUP = (*DATASET, "subgroup", "dimension")
TOO_FEW = f"It would rest on fewer than {survey.FEWEST_FOR_AN_ESTIMATE} women."
COVERS = f"Subtracting it from the total would give the figures of fewer than {survey.FEWEST_IN_A_ROW} women."
_NO_MEDIAN = f"Fewer than half of the intervals end within {survey.LONGEST_INTERVAL} months."
#: Two releases of one survey differ by less than this share of their women.
_CORRECTED_AT_MOST = 0.05


def is_enough(count: pl.Expr | str) -> pl.Expr:
    """Whether so many unweighted cases carry an estimate."""
    return (pl.col(count) if isinstance(count, str) else count) >= survey.FEWEST_FOR_AN_ESTIMATE


def without_small_groups(rows: pl.DataFrame, *estimates: str, reason: str = "reason") -> pl.DataFrame:
    """Drop the rows of too few `women` to show, and withhold the estimates of too few to rely on."""
    other_reason = pl.col(reason) if reason in rows else pl.lit(None, pl.String)
    return rows.filter(pl.col("women") >= survey.FEWEST_IN_A_ROW).with_columns(
        *(pl.when(is_enough("women")).then(pl.col(name)) for name in estimates),
        pl.when(is_enough("women")).then(other_reason).otherwise(pl.lit(TOO_FEW)).alias(reason),
    )


def _smallest_shown(size: pl.Expr, is_shown: pl.Expr, is_needed: pl.Expr, cell: Sequence[str]) -> pl.Expr:
    """Marks one shown subgroup among those that add up to a total, wherever the aggregate `is_needed` holds.

    The pooled levels of education add up to their pool, so they are marked whenever it is.
    """
    name, dimension = pl.col("subgroup"), (*DATASET, "dimension", *cell)
    is_level = name.is_in(survey.POOLED_LEVELS) & (pl.col("dimension") == "education")
    smallest = name.sort_by(~is_shown, size, name).first()
    is_chosen = (is_needed & is_shown & (name == smallest)).over(*dimension, is_level)
    return is_chosen | (is_level & (is_chosen & (name == survey.POOLED)).any().over(dimension))


def covers_a_few(women: pl.Expr, *cell: str) -> pl.Expr:
    """Whether a subgroup must be withheld, so that the total less the others does not describe too few women."""
    is_shown = women >= survey.FEWEST_IN_A_ROW
    left_out = women.filter(~is_shown).sum()
    return _smallest_shown(women, is_shown, left_out.is_between(1, survey.FEWEST_IN_A_ROW - 1), cell)


def protected(rows: pl.DataFrame, cell: Sequence[str], *figures: str) -> pl.DataFrame:
    """`without_small_groups` for a table of subgroups, in which those of one `cell` add up to a total."""
    covers = pl.col("covers")
    rows = without_small_groups(rows.with_columns(covers=covers_a_few(pl.col("women"), *cell)), *figures)
    return rows.with_columns(
        pl.when(~covers).then(pl.col(name)) for name in (*figures, "^(women|intervals)$")
    ).with_columns(reason=pl.when(covers).then(pl.lit(COVERS)).otherwise("reason"))


def _corrected(surveys: pl.DataFrame, parities: pl.DataFrame) -> pl.DataFrame:
    """The surveys that a later release replaces, with its `file_name_later`.

    Releases have nearly the same women, and the same months of fieldwork or the same start of DHS's file name. Its
    sixth letter counts the releases, as in KEIR71FL and KEIR72FL. Without such names, the one loaded last is later.
    """
    sizes = parities.filter(subgroup="all").group_by(DATASET).agg(pl.col("women").sum())
    releases = surveys.join(sizes, on=DATASET).with_columns(
        pl.col("file_name")
        .str.to_uppercase()
        .str.extract_groups(r"^(?<series>[A-Z]{2}IR\d)(?<release>\w)")
        .struct.unnest()
    )

    def is_same(name: str) -> pl.Expr:
        return (pl.col(name) == pl.col(f"{name}_later")).fill_null(False)

    is_numbered = is_same("series") & ~is_same("release")
    return releases.join(releases, on=PLACE, suffix="_later").filter(
        (is_same("first_month") & is_same("last_month")) | (is_same("series") & is_same("year")),
        is_same("is_ever_married"),
        (pl.col("women_later") / pl.col("women") - 1).abs() < _CORRECTED_AT_MOST,
        pl.when(is_numbered)
        .then(pl.col("release_later") > pl.col("release"))
        .otherwise(pl.col("file_id_later") > pl.col("file_id")),
    )


@table
def fieldwork(surveys: Frame[survey.RawSurveys], parities: Frame[survey.RawParity]) -> Frame[survey.Fieldwork]:
    """The latest release of each survey, under the name of its file."""
    name, fingerprint = pl.col("file_name"), pl.col("item").cast(pl.String).str.strip_prefix("survey_")
    is_shared = pl.len().over(*PLACE, "file_name") > 1
    latest = surveys.join(_corrected(surveys, parities), on=DATASET, how="anti")
    return latest.with_columns(survey=pl.when(is_shared).then(name + "-" + fingerprint).otherwise(name))


@check
def repeated_survey(surveys: Frame[survey.RawSurveys], parities: Frame[survey.RawParity]) -> Frame[meta.Finding]:
    """Says which release of a survey was set aside."""
    sentence = pl.format("{} replaces {}, an earlier release of the same survey.", "file_name_later", "file_name")
    return found(_corrected(surveys, parities), "repeated_survey", sentence.sort().str.join(" "), severity="note")


def named(rows: pl.DataFrame, surveys: pl.DataFrame) -> pl.DataFrame:
    """Add `survey` to rows that have its item. Those of a replaced release go."""
    return rows.join(surveys.select(*DATASET, "survey"), on=DATASET)


def _distribution(parities: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The parity distributions, with a row for each parity up to the highest, since progression passes them all."""
    counts = parities.group_by(*by, "parity").agg(pl.col("weight").sum().alias("women"), asked=pl.col("women").sum())
    highest = counts.group_by(by).agg(pl.col("parity").max())
    every = highest.with_columns(parity=pl.int_ranges(0, pl.col("parity") + 1, dtype=pl.Int32)).explode("parity")
    women = every.join(counts, on=[*by, "parity"], how="left").with_columns(
        pl.col("women", "asked").fill_null(0), is_open=False, mean_parity=pl.lit(None, pl.Float64)
    )
    return distribution(women, by)


def mean_children(parities: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """`mean_children` and `childless` of each group."""
    return moments(_distribution(parities, by), by).select(*by, "childless", mean_children="mean_parity")


@table
def children(parities: Frame[survey.RawParity], surveys: Frame[survey.Fieldwork]) -> Frame[survey.Children]:
    """Children ever born in each age group."""
    by = (*SUBGROUP, "age")
    asked = parities.group_by(by).agg(pl.col("women").sum())
    groups = named(mean_children(parities, by).join(asked, on=by), surveys).with_columns(age_width=5)
    return protected(groups, ["age"], "mean_children", "childless")


def _pools(women: list[int]) -> list[int]:
    """A number for each parity, the same for neighbours that only together have enough women to be shown."""
    numbers, pool, held = [], 0, 0
    for count in women:
        numbers.append(pool)
        held += count
        if held >= survey.FEWEST_IN_A_ROW:
            pool, held = pool + 1, 0
    return [min(number, pool - 1) for number in numbers]


@table
def parity(parities: Frame[survey.RawParity], surveys: Frame[survey.Fieldwork]) -> Frame[survey.Parity]:
    """Parity progression of the women who have all but finished childbearing."""
    single = _distribution(parities.filter(pl.col("age") == 45), SUBGROUP)
    counts = single.group_by(SUBGROUP, maintain_order=True).agg("asked")["asked"].to_list()
    own_pool = pl.Series([pool for women in counts for pool in _pools(women)], dtype=pl.Int32)
    starts = pl.col("starts_pool")
    # Where only one subgroup pools two parities, the total less the others would part them again.
    joins_in = _smallest_shown(pl.col("size"), starts, (~starts).sum() == 1, ["parity"])
    pooled = (
        single.with_columns(pool=own_pool, size=pl.col("asked").sum().over(SUBGROUP))
        .with_columns(starts_pool=pl.col("pool").is_first_distinct().over(SUBGROUP))
        .with_columns(starts_pool=starts & ~joins_in)
        .with_columns(pool=starts.cum_sum().over(SUBGROUP))
        .group_by(*SUBGROUP, "pool", maintain_order=True)
        .agg(
            pl.col("parity", "ppr").first(),
            share=known_sum(pl.col("share")),
            women=pl.col("asked").sum(),
            last_parity=pl.col("parity").last(),
        )
        .with_columns(
            is_open=pl.col("pool") == pl.col("pool").max().over(SUBGROUP),
            reached=pl.col("women").cum_sum(reverse=True).over(SUBGROUP),
            all_women=pl.col("women").sum().over(SUBGROUP),
        )
    )
    reason = first_reason(
        (~is_enough("all_women"), TOO_FEW),
        (pl.col("is_open") | (pl.col("last_parity") > pl.col("parity")), "Pooled parities have no progression ratio."),
        (~is_enough("reached"), TOO_FEW),
    )
    return named(pooled.filter(pl.col("women") >= survey.FEWEST_IN_A_ROW), surveys).with_columns(
        last_parity=pl.when(~pl.col("is_open")).then("last_parity"),
        share=pl.when(is_enough("all_women")).then("share"),
        ppr=pl.when(reason.is_null()).then("ppr"),
        reason=reason,
    )


def _median(ended: pl.Expr) -> pl.Expr:
    """The month in which the share of intervals that have ended passes one half, and the part of it that this takes."""
    before = ended.shift(fill_value=0)
    # The allowance keeps an exact half from falling short by a rounding error.
    passes = (ended >= 0.5 - 1e-12) & (pl.col("months") <= survey.LONGEST_INTERVAL)
    return (pl.col("months") + (0.5 - before) / (ended - before)).filter(passes).first()


def interval_medians(intervals: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """`median_closed`, `median_life_table`, and the numbers of `intervals` and `recent_intervals` of each group."""
    recent, closed = pl.col("recent_births"), pl.col("closed")
    at_risk = (closed + pl.col("still_open")).cum_sum(reverse=True)
    return (
        intervals.with_columns(pl.coalesce("recent_intervals", "recent_births"))
        .group_by(*by, "months")
        .agg(pl.col("closed", "still_open", "recent_births", "intervals", "recent_intervals").sum())
        .sort(*by, "months")
        .group_by(by)
        .agg(
            pl.col("intervals", "recent_intervals").sum(),
            median_closed=pl.when(is_enough(pl.col("recent_intervals").sum())).then(
                _median(ratio(recent.cum_sum(), recent.sum()))
            ),
            median_life_table=_median(1 - (1 - ratio(closed, at_risk)).cum_prod()),
        )
    )


@table
def intervals(
    lengths: Frame[survey.RawIntervals], parities: Frame[survey.RawParity], surveys: Frame[survey.Fieldwork]
) -> Frame[survey.Intervals]:
    """Median time to the next birth at each parity."""
    is_open = pl.col("parity") >= survey.LAST_INTERVAL_PARITY
    # A woman has one interval at each parity, and so several in the open one.
    mothers = parities.filter(is_open).group_by(SUBGROUP).agg(mothers=pl.col("women").sum())
    medians = interval_medians(lengths, (*SUBGROUP, "parity")).join(mothers, on=SUBGROUP, how="left")
    medians = named(medians, surveys).with_columns(
        is_open=is_open,
        women=pl.when(is_open).then("mothers").otherwise("intervals"),
        reason=first_reason(
            (~is_enough("recent_intervals"), TOO_FEW),
            (pl.any_horizontal(pl.col("median_closed", "median_life_table").is_null()), _NO_MEDIAN),
        ),
    )
    return protected(medians, ["parity"], "median_closed", "median_life_table")
