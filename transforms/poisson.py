"""How far a rate may be from its true value, when births are a Poisson count."""

import polars as pl

from fertility.transforms.ages import MIDPOINT, WIDTH, known_sum, mean_age, ratio

#: Below this many births a rate's standard error is over 22% of it.
FEW_BIRTHS = 20
_TAIL = 0.025
#: The normal distribution's quantile at 1 − _TAIL.
_Z = 1.959963984540054


def _gamma_quantile(shape: pl.Expr, probability: float) -> pl.Expr:
    def quantiles(shapes: pl.Series) -> pl.Series:
        if not shapes.count():
            return shapes
        from scipy.special import gammaincinv  # a refresh without counts never pays for the import

        return pl.Series(gammaincinv(shapes.to_numpy(), probability), nan_to_null=True)

    return shape.cast(pl.Float64).map_batches(quantiles, pl.Float64)


def errors(name: str, births: pl.Expr, exposure: pl.Expr) -> dict[str, pl.Expr]:
    """The standard error of the rate `name`, and Garwood's exact 95% bounds. With no births only the bounds exist."""
    exposure = pl.when(exposure > 0).then(exposure)
    return {
        f"{name}_se": pl.when(births > 0).then(births.sqrt() / exposure),
        f"{name}_low": pl.when(births == 0).then(0).otherwise(_gamma_quantile(births, _TAIL)) / exposure,
        f"{name}_high": _gamma_quantile(births + 1, 1 - _TAIL) / exposure,
    }


def errors_of_sum(name: str, total: pl.Expr, variance: pl.Expr, heaviest: pl.Expr) -> dict[str, pl.Expr]:
    """The same for a weighted sum of counts, by Fay and Feuer (1997). `heaviest` is the most that one birth adds."""

    def bound(mean: pl.Expr, variance: pl.Expr, probability: float) -> pl.Expr:
        return variance / mean * _gamma_quantile(mean**2 / variance, probability)

    return {
        f"{name}_se": pl.when(variance > 0).then(variance.sqrt()),
        f"{name}_low": pl.when(variance == 0).then(0).otherwise(bound(total, variance, _TAIL)),
        f"{name}_high": bound(total + heaviest, variance + heaviest**2, 1 - _TAIL),
    }


def mean_age_se(rate: pl.Expr, births: pl.Expr) -> pl.Expr:
    """The standard error of a schedule's mean age, by the delta method. Few births would understate it."""
    variance = pl.when(births == 0).then(0).otherwise((WIDTH * rate) ** 2 / births)
    spread = known_sum((MIDPOINT - mean_age(rate)) ** 2 * variance).sqrt()
    return pl.when(births.sum() >= FEW_BIRTHS, spread > 0).then(ratio(spread, (WIDTH * rate).sum()))


def mean_age_bounds(is_counted: pl.Expr) -> dict[str, pl.Expr]:
    """The 95% bounds of the column `mean_age`, from the column `mean_age_se`."""
    mean, error = pl.col("mean_age"), pl.when(is_counted).then("mean_age_se")
    return {"mean_age_se": error, "mean_age_low": mean - _Z * error, "mean_age_high": mean + _Z * error}
