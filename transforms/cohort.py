"""Completed fertility and parity of cohorts."""

import polars as pl

from fertility.schemas import cohort, core, raw
from fertility.transforms.ages import (
    AGE,
    END,
    MIDPOINT,
    count_between,
    known_sum,
    mean_age,
    per_schedule,
    ratio,
    sd_age,
    where_known,
)
from fertility.transforms.birth_order import RADIX
from fertility.transforms.choosing import first_reason, otherwise, published, sentences, side_by_side, why_null
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import COHORT, IS_PROJECTION, LAST_ORDER, with_kind
from fertility.transforms.parity import distribution, moments
from fertility.transforms.withholding import AGES_CUT, IS_UNCUT

_ORDER = (*COHORT, "birth_order")
_MEASURES = ("ccf", "ccf_40", "mean_age", "sd_age")
#: Sterility alone leaves more than this share of women childless.
_STERILE = 0.01


def _completed(rates: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """The sums of each cohort's rates, where it was observed for long enough."""
    rate, midpoint = pl.col("asfr"), pl.col("midpoint")
    # Ages reached are centred on the birthday: age 40 lies half below 40, and the year of 50 ends age 49.
    rates = rates.with_columns(reached=pl.col("basis") == "age_reached", asfr=pl.when(IS_UNCUT).then(rate))
    rates = rates.with_columns(midpoint=MIDPOINT - pl.col("reached") / 2)

    def seen_to(age: int) -> pl.Expr:
        has_last_half = ~pl.col("reached").first() | (AGE.eq(age) & rate.is_not_null()).any()
        return count_between(rate, 15, age - 1).is_not_null() & has_last_half

    has_no_gap = AGE.is_between(15, 49).sum() == AGE.max().clip(14, 49) - 14

    sums = per_schedule(
        rates,
        by,
        pl.col("basis", "is_open").first(),
        ccf=pl.when(seen_to(50)).then(rate.sum()),
        ccf_40=pl.when(seen_to(40)).then((rate * (40.5 - midpoint).clip(0, 1)).sum()),
        mean_age=mean_age(rate, midpoint),
        sd_age=sd_age(rate, midpoint),
        last_age=AGE.max(),
        ccf_so_far=pl.when(has_no_gap).then(known_sum(rate)),
    )
    return sums.with_columns(where_known("ccf", "mean_age", "sd_age"))


def _ours_or_given(ours: pl.DataFrame, totals: pl.DataFrame, by: tuple[str, ...], *beaten: str) -> pl.DataFrame:
    """Our sums, or the provider's where they are more complete than ours, or as complete as a `beaten` basis."""
    given = published(totals, *_MEASURES, by=by, prefix="given_")

    def completeness(prefix: str) -> pl.Expr:
        return pl.col(f"{prefix}ccf").is_not_null() * 2 + pl.col(f"{prefix}ccf_40").is_not_null()

    lead = completeness("given_").cast(pl.Int32) - completeness("").cast(pl.Int32)
    is_beaten = pl.col("basis").is_in(beaten) & (completeness("given_") > 0)
    use_given = pl.col("basis").is_null() | (lead > 0) | ((lead == 0) & is_beaten)
    return side_by_side(ours, given, on=by).with_columns(
        basis=pl.when(use_given).then(pl.lit("published")).otherwise("basis"),
        last_age=pl.when(~use_given).then("last_age"),
        ccf_so_far=pl.when(~use_given).then("ccf_so_far"),
        **{name: pl.when(use_given).then(f"given_{name}").otherwise(name) for name in _MEASURES},
    )


@table
def by_order(rates: Frame[cohort.AsfrByOrder], totals: Frame[core.Totals]) -> Frame[cohort.ByOrder]:
    """Each order's completed fertility. The provider's totals are more exact than squares and rounded rates."""
    sums = _completed(rates.sort(*_ORDER, "age", maintain_order=True), _ORDER)
    rows = _ours_or_given(sums, totals, _ORDER, "squares", "cumulative", "table", "published")
    order = pl.col("birth_order")
    return rows.with_columns(is_open=LAST_ORDER).filter(
        order <= pl.when(LAST_ORDER).then(order).min().over(COHORT).fill_null(5)
    )


def _has_every_order(value: pl.Expr) -> pl.Expr:
    return (value.count() == pl.col("birth_order").max()) & LAST_ORDER.any()


def _women_from_orders(orders: pl.DataFrame) -> pl.DataFrame:
    """Women by final parity, from the share that has a birth of each order."""
    reached, order = pl.col("ccf"), pl.col("birth_order")
    rows = orders.filter(_has_every_order(reached).over(COHORT))
    before = reached.shift(fill_value=1).over(COHORT)
    return rows.select(
        *COHORT,
        "basis",
        parity=order - 1,
        is_open=LAST_ORDER,
        women=pl.when(LAST_ORDER).then(before).otherwise(before - reached),
        mean_parity=order - 1 + ratio(reached, before),
        is_complete=True,
    )


def _women_from_ratios(totals: pl.DataFrame) -> pl.DataFrame:
    """Women by final parity, from published progression ratios. Those who make the last step are the open parity."""
    order, goes_on, is_open = pl.col("birth_order"), pl.col("ppr"), pl.col("is_open")
    steps = published(totals, "ppr", by=_ORDER).filter((pl.len() == order.max()).over(COHORT))
    beyond = steps.group_by(COHORT).agg(order.max() + 1)
    rows = pl.concat([steps, beyond], how="diagonal").sort(_ORDER).with_columns(is_open=goes_on.is_null())
    arrived = goes_on.cum_prod().shift(fill_value=1).over(COHORT)
    return rows.select(
        *COHORT,
        is_open,
        basis=pl.lit("published"),
        parity=order - 1,
        women=arrived * pl.when(is_open).then(1).otherwise(1 - goes_on),
        is_complete=True,
    )


def _women_from_census(women: pl.DataFrame) -> pl.DataFrame:
    """Each cohort as counted at its oldest."""
    rows = women.with_columns(cohort=(pl.col("year") - MIDPOINT).floor().cast(pl.Int32))
    count = pl.col("year").cast(pl.Int64) * 1000 + AGE
    return rows.filter(count == count.max().over(COHORT)).select(
        *COHORT,
        "parity",
        "is_open",
        "women",
        "mean_parity",
        basis=pl.lit("census"),
        is_complete=AGE >= 40,
        last_age=END - 1,
    )


@table
def parity(
    orders: Frame[cohort.ByOrder], census: Frame[raw.Parity], totals: Frame[core.Totals]
) -> Frame[cohort.Parity]:
    """Each cohort's distribution by number of children."""
    women = otherwise(_women_from_census(census), _women_from_orders(orders), COHORT)
    women = otherwise(women, _women_from_ratios(totals), COHORT)
    return distribution(women, COHORT)


def _reason() -> pl.Expr:
    return sentences(
        first_reason((pl.col("ages_cut") & pl.col("ccf").is_null(), AGES_CUT)),
        why_null("ccf", "No ccf: it needs sound rates at every age from 15 to 49."),
        why_null("ccf_40", "No ccf_40: it needs sound rates at every age from 15 to 39."),
        why_null("childless", "No childless: it needs sound rates of all birth orders up to age 49, or a census."),
        first_reason((pl.col("too_few_childless"), "Do not cite childless: it is below what sterility alone gives.")),
    )


@table
def summary(
    rates: Frame[cohort.Asfr], parity: Frame[cohort.Parity], totals: Frame[core.Totals], countries: Frame[core.Country]
) -> Frame[cohort.Summary]:
    """Each cohort's fertility and family sizes."""
    graduated = per_schedule(rates, COHORT, pl.col("graduated", "ages_cut").any())
    counted = parity.group_by(COHORT).agg(parity_basis=pl.col("basis").first(), counted_to=pl.col("last_age").first())
    sums = _ours_or_given(_completed(rates, COHORT), totals, COHORT, "published")
    rows = side_by_side(sums, graduated, moments(parity, COHORT), counted, on=COHORT)
    # Women counted at 45 to 49 or later have all the children that they will have.
    from_census = pl.col("ccf").is_null() & (pl.col("counted_to") >= 49)
    return (
        with_kind(rows, countries)
        .with_columns(
            is_projected=IS_PROJECTION,
            too_few_childless=(pl.col("childless") < _STERILE) & (pl.col("parity_basis") != "census"),
            ccf=pl.when(from_census).then("mean_parity").otherwise("ccf"),
            basis=pl.when(from_census).then("parity_basis").otherwise(pl.coalesce("basis", "parity_basis")),
            last_age=pl.when(from_census).then("counted_to").otherwise(pl.coalesce("last_age", "counted_to")),
        )
        .with_columns(reason=_reason())
    )


@table
def fertility_table(rates: Frame[cohort.AsfrByOrder]) -> Frame[cohort.FertilityTable]:
    """The women of each parity at each age, for cohorts that are observed in every order from age 15."""
    order = pl.col("birth_order")
    rows = rates.drop_nulls("cumulative").filter(_has_every_order(pl.col("asfr")).over(*COHORT, "age"))
    born, so_far = pl.col("asfr") * RADIX, (pl.col("cumulative") - pl.col("asfr")) * RADIX
    # Rows are in the order of the key, so the row above holds the births that bring women into this parity.
    arrived = pl.when(order == 1).then(RADIX).otherwise(so_far.shift())
    arriving = pl.when(order == 1).then(0).otherwise(born.shift())
    stays = LAST_ORDER
    women, lived = pl.col("table_women"), pl.col("exposure")
    return (
        rows.with_columns(
            parity=order - 1,
            table_births=born,
            # Rounding clears the noise that would make a parity which nobody has reached look occupied.
            table_women=(arrived - pl.when(stays).then(0).otherwise(so_far)).round(8),
            net_inflow=arriving - pl.when(stays).then(0).otherwise(born),
        )
        .with_columns(exposure=women + pl.col("net_inflow") / 2)
        .with_columns(
            exposure=pl.when(lived >= 0).then(lived),
            rate=pl.when(lived > 0).then(born / lived),
            probability=pl.when(women > 0, born <= women).then(born / women),
        )
    )
