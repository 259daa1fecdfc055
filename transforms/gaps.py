"""What a schedule or a group lacks, in words."""

from collections.abc import Sequence

import polars as pl

from fertility.schemas import core, frames, meta, period
from fertility.transforms.ages import AGE, END, single_ages, total
from fertility.transforms.core.groups import matched, of_members
from fertility.transforms.declare import Frame, check
from fertility.transforms.findings import found
from fertility.transforms.keys import PLACE, YEAR, YEAR_WIDTH
from fertility.transforms.rates import IS_COUNTED

_NO_WOMEN = "no women by age are loaded for this year. A population of 1 January needs that of the next year too."


def _listed(rows: pl.DataFrame, by: Sequence[str], name: str, step: pl.Expr | int = 1) -> pl.DataFrame:
    """The numbers of the column `name` as `listed`, such as "15, 43 to 44"."""
    value = pl.col(name)
    rows = rows.sort(*by, name).with_columns(run=(value.diff() != step).fill_null(True).cum_sum())
    words = pl.when(pl.len() > 1).then(pl.format("{} to {}", value.min(), value.max())).otherwise(value.min())
    runs = rows.group_by(*by, "run", maintain_order=True).agg(listed=words)
    return runs.group_by(by, maintain_order=True).agg(pl.col("listed").str.join(", "))


def why_no_tfr(asfr: pl.DataFrame) -> pl.DataFrame:
    """The `gap` of each of the schedules, which give no TFR."""
    without_women = asfr.filter(pl.col("basis").is_null()).select(*YEAR, gap=pl.lit(_NO_WOMEN)).unique()
    if (rows := asfr.filter(pl.col("basis").is_not_null())).is_empty():
        return without_women
    needed = pl.int_ranges(AGE.min().clip(upper_bound=15), END.max().clip(45), dtype=pl.Int32).first()
    ages = rows.group_by(YEAR).agg(counted=IS_COUNTED.first(), single_age=needed).explode("single_age")
    lacking = (
        pl.when(~pl.col("counted"))
        .then(pl.lit("rates"))
        .when(pl.col("births").is_null())
        .then(pl.lit("births"))
        .otherwise(pl.lit("women"))
    )
    missing = ages.join(single_ages(rows), on=[*YEAR, "single_age"], how="left").filter(pl.col("asfr").is_null())
    # Older and younger ages are named only where nothing else is missing, since the end groups could take them.
    is_needed = pl.col("single_age").is_between(15, 44)
    missing = missing.filter(is_needed | ~is_needed.any().over(YEAR))
    named = _listed(missing.with_columns(lacking=lacking), (*YEAR, "lacking"), "single_age")
    words = pl.format("{} are missing or suppressed at age {}", "lacking", "listed").str.join("; ") + "."
    return pl.concat([named.group_by(YEAR).agg(gap=words), without_women])


@check
def missing_ages(rates: Frame[period.Asfr], years: Frame[period.Summary]) -> Frame[meta.Finding]:
    """Rates by age that cannot be summed."""
    doubtful = years.filter(pl.col("tfr_basis").is_null() | (pl.col("tfr_basis") == "published"))
    rows = rates.filter(pl.col("basis").is_not_null()).join(doubtful, on=YEAR, how="semi", maintain_order="left")
    if (rows := rows.filter(total(pl.col("asfr")).over(YEAR).is_null())).is_empty():
        return rows
    message = pl.format(
        "The rates give no TFR: in {}, {} They must run from age 15 to at least 44.",
        pl.col("year").last(),
        pl.col("gap").last(),
    )
    return found(why_no_tfr(rows).sort(YEAR), "missing_ages", message)


@check
def assumed_rates(rates: Frame[period.Asfr]) -> Frame[meta.Finding]:
    """Schedules that give a TFR only with an assumption."""
    outer = pl.lit("The women stop before age 50, so the births of younger and older mothers count in the end groups.")
    nobody = pl.format(
        "Nobody was at risk in the age group that starts at {} in {}. The TFR takes such a group's rate as 0.",
        AGE.first(),
        pl.col("year").first(),
    )
    return pl.concat(
        [
            found(rates.filter(basis="end_groups"), "end_groups", outer, severity="note"),
            found(rates.filter("nobody_at_risk"), "nobody_at_risk", nobody, severity="note"),
        ]
    )


@check
def incomplete_group(years: Frame[period.Summary], members: Frame[core.Membership]) -> Frame[meta.Finding]:
    """Years in which some members of a group have a TFR or births, and the group has none."""
    if members.is_empty():
        return members
    figures = years.select(*YEAR, "tfr", "births").unpivot(index=list(YEAR), variable_name="measure").drop_nulls()
    cell = (*YEAR, "measure")
    held = of_members(figures, members).with_columns(pl.col("member").cast(pl.String))
    wanted = held.select(cell).unique().join(figures, on=cell, how="anti")
    absent = wanted.join(members, on=PLACE).join(held, on=[*cell, "member"], how="anti")
    named = _listed(absent.select(*YEAR, "member").unique(), (*PLACE, "member"), "year", YEAR_WIDTH)
    who = named.group_by(PLACE).agg(who=pl.format("{} lacks {}", "member", "listed").str.join("; "))
    lacking = pl.format("The group has no figure where a member has none: {}.", pl.col("who").first())
    unsummed = wanted.join(absent, on=cell, how="anti")
    when = _listed(unsummed.select(YEAR).unique(), PLACE, "year", YEAR_WIDTH)
    apart = pl.format(
        "The members' TFRs cannot be added up in {}. The group needs their women and their births or rates by age.",
        pl.col("listed").first(),
    )
    return pl.concat(
        [
            found(absent.join(who, on=PLACE), "incomplete_group", lacking, severity="note"),
            found(unsummed.join(when, on=PLACE), "group_without_ages", apart, severity="note"),
        ]
    )


@check(scope="warehouse")
def group_not_formed(
    groups: Frame[core.GroupMember], countries: Frame[core.Country], members: Frame[core.Membership]
) -> Frame[meta.Finding]:
    """Groups that a source with some of their members cannot form. It is a warning where no source can."""
    if groups.is_empty() or countries.is_empty():
        return groups.clear()
    obstacle, is_found = pl.col("obstacle"), pl.col("member").is_not_null()
    rows = matched(countries.join(members, on=PLACE, how="anti"), groups).sort(*PLACE, "label")
    cause = (
        pl.when(obstacle == "absent")
        .then(pl.format("it has no population with the code {}", "label"))
        .when(obstacle == "inside")
        .then(pl.format("{} lies inside {} and would count twice", "label", "whole"))
        .when(obstacle == "taken")
        .then(pl.lit("one of its populations has that code already"))
    )
    sources = rows.group_by(PLACE, maintain_order=True).agg(
        causes=cause.drop_nulls().unique(maintain_order=True).str.join("; "), has_any=is_found.any()
    )
    has_any, is_formed = pl.col("has_any"), pl.col("causes") == ""
    failed = sources.with_columns(is_elsewhere=is_formed.any().over("country")).filter(
        ~is_formed, has_any | ~has_any.any().over("country")
    )
    findings = failed.select(
        *PLACE,
        kind=pl.lit("group_not_formed"),
        severity=pl.when("is_elsewhere").then(pl.lit("note")).otherwise(pl.lit("warning")),
        about=pl.lit("warehouse"),
        message=pl.format("This source cannot form the group: {}. See [groups] in fertility.toml.", "causes"),
    )
    return frames.typed(meta.Finding, findings)
