"""The bounds of the forecasts. docs/forecasts.md says how their constants were chosen, and how often they held."""

from dataclasses import dataclass

import numpy as np

from fertility.transforms.forecast.rates import chance_variance
from fertility.transforms.matrices import Floats

#: The normal quantile of each level of the bounds.
LEVELS = {95: 1.959964, 80: 1.281552}
#: Errors have long tails, so the 80% bounds are a smaller share of the 95% ones than a normal curve's would be.
_SHARES = {95: 1.0, 80: 0.52}
#: A 95% half-width is the first number × the years ahead to the power of the second. The TFR has fallen more sharply
#: than it has risen.
_TFR_BELOW, _TFR_ABOVE = (0.115, 0.48), (0.06, 0.62)
_WOMEN, _RATE = (0.006, 1.18), (0.008, 0.75)
#: Very low fertility moves most: at the first TFR and below, the widths are this many times those from the second on.
_VERY_LOW, _WIDER = (1.15, 1.45), 1.65
#: The standard deviation of the log of a TFR that is a provider's estimate, against the figure that later replaces it.
_ESTIMATE_SD = 0.08
#: Yearly net migration, as a share of the women, that adds as much again to their variance.
_TELLING_MIGRATION = 0.01


@dataclass(frozen=True)
class Widths:
    """How far the bounds of each level lie below and above a forecast, on the log scale."""

    below: dict[int, Floats]
    above: dict[int, Floats]

    def plus(self, other: "Widths") -> "Widths":
        """With an independent error added."""
        return Widths(
            {level: np.hypot(self.below[level], other.below[level]) for level in LEVELS},
            {level: np.hypot(self.above[level], other.above[level]) for level in LEVELS},
        )

    def around(self, forecast: Floats, level: int) -> tuple[Floats, Floats]:
        """The lower and the upper bound."""
        return forecast * np.exp(-self.below[level]), forecast * np.exp(self.above[level])


def _growing(width: tuple[float, float], ahead: Floats) -> Floats:
    first, power = width
    return first * ahead**power


def tfr_widths(last_tfr: Floats, chance: Floats, is_estimate: Floats, ahead: Floats) -> Widths:
    """By population and horizon: the error of the method, that of few births, and that of an estimated start."""
    scale = np.interp(last_tfr, _VERY_LOW, (_WIDER, 1))[:, None]
    sd = np.sqrt(chance_variance(chance, ahead) + _ESTIMATE_SD**2 * is_estimate[:, None])
    below, above = (
        {level: np.hypot(_SHARES[level] * scale * _growing(side, ahead), z * sd) for level, z in LEVELS.items()}
        for side in (_TFR_BELOW, _TFR_ABOVE)
    )
    return Widths(below, above)


def women_widths(migration_rate: Floats, years_since_count: Floats, correction: Floats) -> Widths:
    """Of the women aged 15 to 49. They are wider the more a forecast rests on migration.

    `correction` is the log of a factor that the women were scaled by, which may be wholly wrong.
    """
    width = np.hypot(1, migration_rate / _TELLING_MIGRATION)[:, None] * _growing(_WOMEN, years_since_count)
    widths = {level: share * width + np.abs(correction)[:, None] for level, share in _SHARES.items()}
    return Widths(widths, widths)


def rate_bounds(
    rate: Floats, tfr: Floats, tfr_bounds: tuple[Floats, Floats], ahead: Floats, variance: Floats, level: int
) -> tuple[Floats, Floats]:
    """A rate's bounds, from the TFR's and from the error of the age pattern, added on the scale of the rate's root.

    `variance` is what chance adds to that of a year's root.
    """
    root, of_pattern = np.sqrt(rate), (_SHARES[level] * _growing(_RATE, ahead)) ** 2 * tfr
    own = of_pattern + LEVELS[level] ** 2 * 2 * variance
    below, above = (np.sqrt(rate * (np.sqrt(bound / tfr) - 1) ** 2 + own) for bound in tfr_bounds)
    return np.maximum(root - below, 0) ** 2, (root + above) ** 2


def bound_names(measure: str, level: int) -> tuple[str, str]:
    """The columns of a measure's bounds."""
    suffix = "" if level == 95 else f"_{level}"
    return f"{measure}_low{suffix}", f"{measure}_high{suffix}"
