"""Parity distributions, whether they come from a cohort's rates, a census or a survey."""

from collections.abc import Sequence

import polars as pl

from fertility.transforms.ages import known_sum, ratio

_PARITY = pl.col("parity")


def distribution(women: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Add `share`, `ppr`, `children` and `children_assumed` to `women` by `parity`, `is_open` and `mean_parity`."""
    count = pl.col("women")
    is_open = pl.col("is_open").fill_null(False)
    share = ratio(count, pl.col("_all"))
    progression = ratio(pl.col("_beyond"), pl.col("_beyond") + count)
    return (
        women.sort(*by, "parity", maintain_order=True)
        .with_columns(
            # A table that does not start at the childless describes mothers, not women.
            _all=pl.when(_PARITY.min() == 0).then(known_sum(count)).over(by),
            _beyond=count.cum_sum(reverse=True).shift(-1, fill_value=0).over(by),
        )
        .with_columns(
            is_open=is_open,
            share=pl.when(share >= 0).then(share),
            ppr=pl.when(~is_open & (count.null_count() == 0).over(by) & progression.is_between(0, 1)).then(progression),
            children=pl.coalesce(pl.when(is_open).then("mean_parity"), _PARITY.cast(pl.Float64)),
            children_assumed=is_open & pl.col("mean_parity").is_null() & (count > 0),
        )
        .drop("_all", "_beyond")
    )


def moments(distribution: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """`childless`, `mean_parity`, `median_parity`, `child_view_parity` and `parity_assumed` of each distribution."""
    share, children = pl.col("share"), pl.col("children")
    mean = known_sum(share * children)
    # The allowance keeps an exact half from falling short by a rounding error.
    reaches_half = share.cum_sum() >= 0.5 - 1e-12
    in_closed_parity = ~pl.col("is_open").filter(reaches_half).first()
    return (
        distribution.sort(*by, "parity", maintain_order=True)
        .group_by(by)
        .agg(
            childless=share.filter(_PARITY == 0).first(),
            mean_parity=mean,
            median_parity=pl.when(mean.is_not_null() & in_closed_parity).then(_PARITY.filter(reaches_half).first()),
            child_view_parity=ratio(known_sum(share * children**2), mean),
            parity_assumed=pl.col("children_assumed").any(),
        )
    )
