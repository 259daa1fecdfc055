"""Years whose parts and whose total cannot both be right."""

import polars as pl

from fertility.transforms.ages import WIDTH, total
from fertility.transforms.choosing import first_reason
from fertility.transforms.keys import LAST_ORDER, YEAR
from fertility.transforms.poisson import FEW_BIRTHS

#: Rounding and late registration part a total from its ages, or from its birth orders, by less than this share.
TOLERANCE = 0.05
#: Births of unknown age never part the two by this factor, so beyond it the total is in doubt too.
_FACTOR = 1.5
_FAR_APART = f"The births by age and their total are over {_FACTOR} times apart, so neither is used."
_TOO_MANY = f"The births by age are over {TOLERANCE:.0%} more than their total, so neither is used."
_TOO_FEW = f"The births by age are over {TOLERANCE:.0%} short of their total, so only the total is used."
#: Whether a row's `reason` withholds the year's total as well as its ages.
SPOILS_TOTAL = pl.col("reason").is_in([_FAR_APART, _TOO_MANY]).fill_null(False)
ORDERS_APART = f"The birth orders add up to over {TOLERANCE:.0%} more or less than the TFR, so they are not used."


def ages_against_total(births: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """The `reason` of each year with both. Some ages alone can only be too many."""
    counted, by_age, given, is_whole = pl.col("births"), pl.col("by_age"), pl.col("value"), pl.col("is_whole")
    # Offices round small counts, and each rounded age can move their sum by a birth or two.
    gap = (by_age - given).abs()
    is_beyond_rounding = (gap >= FEW_BIRTHS) | ((gap >= 1.5 * pl.col("ages")) & (gap > 2 * TOLERANCE * given))
    return (
        births.group_by(YEAR)
        .agg(by_age=counted.sum(), is_whole=total(counted / WIDTH).is_not_null(), ages=pl.len())
        .join(totals.filter(measure="births", birth_order=0), on=YEAR)
        .filter(is_beyond_rounding)
        .with_columns(
            reason=first_reason(
                ((by_age > _FACTOR * given) | (is_whole & (given > _FACTOR * by_age)), _FAR_APART),
                (by_age > (1 + TOLERANCE) * given, _TOO_MANY),
                (is_whole & (by_age < (1 - TOLERANCE) * given), _TOO_FEW),
            )
        )
    )


def orders_against_tfr(orders: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """The `reason` of each year with rates by order and of all births. Some orders alone can only be too many."""
    tfr, by_order = pl.col("tfr"), pl.col("by_order")
    is_whole = (tfr.count() == pl.col("birth_order").max()) & LAST_ORDER.any()
    sums = (
        orders.group_by(*YEAR, "birth_order")
        .agg(pl.col("is_open").first(), tfr=total(pl.col("asfr")))
        .group_by(YEAR)
        .agg(by_order=tfr.sum(), is_whole=is_whole)
        .join(rates.group_by(YEAR).agg(tfr=total(pl.col("asfr"))), on=YEAR)
    )
    is_apart = (by_order > (1 + TOLERANCE) * tfr) | (pl.col("is_whole") & (by_order < (1 - TOLERANCE) * tfr))
    return sums.with_columns(reason=first_reason((is_apart, ORDERS_APART)))
