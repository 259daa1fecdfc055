"""Gross and net reproduction, and the stable population that they imply."""

import numpy as np
import polars as pl

from fertility.schemas import core, period, raw, reproduction
from fertility.transforms.ages import AGE, MIDPOINT, WIDTH, known_sum, mean_age, ratio, single_ages, total, where_known
from fertility.transforms.borrowing import LENDER, lenders, life_table_links
from fertility.transforms.choosing import basis, published, sentences, side_by_side, why_null
from fertility.transforms.core.releases import in_use
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, YEAR, with_kind
from fertility.transforms.matrices import row_keys, widened
from fertility.transforms.stable import life_table_keys, with_momentum, with_whole_sizes
from fertility.transforms.withholding import withheld

#: Boys per girl where births by sex are unknown.
USUAL_SRB = 1.05
_LINK = ("life_table_source", "life_table_country")
_NEWTON_STEPS = 8


def _sex_ratios(years: pl.DataFrame, births: pl.DataFrame, totals: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """`srb` and `srb_assumed` of each of the years."""
    every, girls, boys = pl.col("births"), pl.col("female_births"), pl.col("male_births")
    counted = ratio(pl.coalesce(boys, every - girls), pl.coalesce(girls, every - boys))
    yearly = published(totals, "births", "female_births", "male_births", "srb").select(
        *YEAR, srb=pl.coalesce(pl.when(counted >= 0).then(counted), "srb")
    )
    by_age = births.filter(girls.is_not_null().all().over(YEAR)) if births["female_births"].count() else births.clear()
    by_age = by_age.group_by(YEAR).agg(by_age=ratio(known_sum(every) - girls.sum(), girls.sum()))
    known = pl.coalesce(pl.when(pl.col("by_age") >= 0).then("by_age"), "srb", "lent")
    return (
        years.select(YEAR)
        .unique(maintain_order=True)
        .join(links.filter(~pl.col("is_parent")), on=PLACE, how="left")
        .with_columns(lender=LENDER, code=pl.coalesce("lender_country", "country"))
        .join(by_age, on=YEAR, how="left")
        .join(yearly, on=YEAR, how="left")
        .join(
            yearly.select("year", lender="source", code="country", lent="srb"),
            on=["lender", "code", "year"],
            how="left",
        )
        .select(*YEAR, srb=known.fill_null(USUAL_SRB), srb_assumed=known.is_null())
    )


def _at_ages(rows: pl.DataFrame, life_table: pl.DataFrame, column: str, **ages: pl.Expr) -> list[pl.Series]:
    """For each of the `rows`, a column of its linked life table at each of the `ages`.

    With joins instead, HFD's two tables take 0.3 seconds longer.
    """
    size = (life_table.select(AGE.max()).item() or 0) + 1
    values = pl.Series(widened(life_table, YEAR, AGE, column, size).ravel(), nan_to_null=True)
    tables = row_keys(life_table, YEAR).select(YEAR).with_row_index("table")
    first_cell = life_table_keys(rows).join(tables, on=YEAR, how="left", maintain_order="left")["table"] * size
    cells = rows.select(**{name: pl.when(age.is_between(0, size - 1)).then(age) for name, age in ages.items()})
    return [values.gather(first_cell + cell).alias(cell.name) for cell in cells]


@table
def maternity(
    asfr: Frame[period.Asfr],
    births: Frame[core.Births],
    totals: Frame[core.Totals],
    life_table: Frame[core.LifeTable],
    countries: Frame[core.Country],
) -> Frame[reproduction.Maternity]:
    """Daughters per woman-year at each age, and the same per newborn girl."""
    group = (*YEAR, "age", "age_width")
    rates = asfr.filter(pl.col("basis").is_not_null()).select(*group, "is_open", "asfr")
    years = _sex_ratios(rates, births, totals, lenders(countries))
    years = years.join(life_table_links(rates, life_table, countries), on=YEAR, how="left")
    girls = births.drop_nulls("female_births").select(*group, girls=ratio(pl.col("female_births"), pl.col("births")))
    rates = (
        rates.join(years, on=YEAR, how="left", maintain_order="left")
        .join(girls, on=group, how="left", maintain_order="left")
        .with_row_index()
    )
    singles = single_ages(rates.select("index", *_LINK, "year", "age", "age_width").drop_nulls(_LINK))
    lived = singles.select("index", *_at_ages(singles, life_table, "person_years", person_years=pl.col("single_age")))
    survival = pl.col("person_years") / WIDTH
    lived = lived.group_by("index").agg(person_years=known_sum(pl.col("person_years")))
    return (
        rates.join(lived, on=["index"], how="left", maintain_order="left")
        .with_columns(
            maternity_rate=pl.col("asfr") * pl.coalesce("girls", 1 / (1 + pl.col("srb"))),
            # No more girls survive than were born, so such a life table has another radix.
            survival=pl.when(survival <= 1 + 1e-5).then(survival),
        )
        .with_columns(net_maternity=pl.col("maternity_rate") * pl.col("survival"))
    )


def _intrinsic_growth(maternity: pl.DataFrame) -> pl.DataFrame:
    """The r at which the discounted net maternity sums to 1. Its log is almost straight in r, so Newton is quick."""
    rows = maternity.select(*YEAR, mass=pl.col("net_maternity").fill_null(0) * WIDTH, midpoint=MIDPOINT)
    schedule = rows.select(pl.struct(YEAR).rle_id()).to_series().to_numpy().astype(np.intp)
    mass, age = rows["mass"].to_numpy(), rows["midpoint"].to_numpy()
    years = row_keys(rows, YEAR).select(YEAR)
    growth = np.zeros(years.height)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            discounted = mass * np.exp(-growth[schedule] * age)
            daughters = np.bincount(schedule, discounted)
            growth += np.log(daughters) * daughters / np.bincount(schedule, discounted * age)
    return years.with_columns(intrinsic_growth=growth)


@table
def summary(
    maternity: Frame[reproduction.Maternity],
    births: Frame[core.Births],
    totals: Frame[core.Totals],
    life_table: Frame[core.LifeTable],
    countries: Frame[core.Country],
    whole_tables: Frame[raw.LifeTable],
    pyramid: Frame[core.Pyramid],
    population: Frame[raw.Population],
    person_years: Frame[core.Population],
    releases: Frame[core.Release],
    members: Frame[core.Membership],
    years: Frame[period.Summary],
) -> Frame[reproduction.Summary]:
    """Each year's reproduction measures, or the provider's NRR where there is no life table."""
    gross, net, age = pl.col("maternity_rate"), pl.col("net_maternity"), pl.col("mean_age_maternity")
    sums = (
        maternity.group_by(YEAR)
        .agg(
            pl.col(_LINK).first(),
            tfr=total(pl.col("asfr")),
            grr=total(gross),
            nrr=total(net),
            mean_age_maternity=mean_age(gross),
            net_mean_age=mean_age(net),
        )
        .join(_intrinsic_growth(maternity), on=YEAR)
        .pipe(withheld, years.filter("ages_cut"), "grr", "nrr")
        .with_columns(*where_known("grr", "mean_age_maternity"), *where_known("nrr", "intrinsic_growth"))
    )
    below = age.floor().cast(pl.Int32)
    sums = sums.with_columns(_at_ages(sums, life_table, "survivors", before=below, after=below + 1))
    whole_tables, population = in_use(whole_tables, releases), in_use(population, releases)
    sums = with_whole_sizes(sums, whole_tables, pyramid, population, person_years, totals, members)
    sums = with_momentum(sums, maternity, life_table, pyramid)
    given = published(totals, "nrr", "tfr", prefix="given_").drop_nulls("given_nrr")
    rows = side_by_side(sums, given, on=YEAR)
    nrr, growth, before = pl.col("nrr"), pl.col("intrinsic_growth"), pl.col("before")
    survival = before + (age - below) * (pl.col("after") - before)
    links, is_other = lenders(countries), pl.col("life_table_country") != pl.col("country")
    rows = with_kind(rows, countries).join(links.select(*PLACE, "is_parent"), on=PLACE, how="left")
    return (
        rows.join(_sex_ratios(rows, births, totals, links), on=YEAR)
        .with_columns(
            nrr=pl.coalesce(nrr, "given_nrr"),
            nrr_basis=basis(life_table=nrr, published=pl.col("given_nrr")),
            survival_to_mean_age=survival,
            replacement_tfr=pl.coalesce(ratio(pl.col("tfr"), nrr), ratio(pl.col("given_tfr"), pl.col("given_nrr"))),
            replacement_tfr_approx=ratio(1 + pl.col("srb"), survival),
            generation_length=pl.when(growth.abs() < 1e-9).then("net_mean_age").otherwise(nrr.log() / growth),
            life_table_borrowed=pl.when(is_other).then(pl.col("is_parent").fill_null(True)).otherwise(is_other),
        )
        .with_columns(
            reason=sentences(
                why_null("grr", "No GRR: it needs rates at all ages."),
                why_null("nrr", "No NRR: it needs rates at all ages, and a life table of the year with a radix of 1."),
            )
        )
    )
