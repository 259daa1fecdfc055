"""The chance that a female line dies out: a Galton–Watson process with a real cohort's numbers of children."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from fertility.schemas import cohort, model, reproduction
from fertility.schemas.errors import UsageError
from fertility.transforms.arguments import amounts, distribution
from fertility.transforms.choosing import first_reason
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import COHORT, PLACE
from fertility.transforms.matrices import Floats, columns, widened
from fertility.transforms.reproduction import USUAL_SRB

#: Cohort rates have five decimals, so their shares need not add up exactly.
_ROUNDING = 1e-3


def extinction_probability(shares: ArrayLike, share_of_girls: float = 1.0, open_mean: float | None = None) -> float:
    """The chance that a line dies out, where `shares` of the women have 0, 1, 2… children.

    Each child carries on the line with the chance `share_of_girls`. If the last share is an open group with
    `open_mean` children, its women are spread geometrically.
    """
    chances = distribution("shares", shares)
    girls = amounts("share_of_girls", share_of_girls, high=1)
    last = len(chances) - 1
    excess = 0.0 if open_mean is None else float(amounts("open_mean", open_mean)) - last
    if excess < 0:
        raise UsageError(f"open_mean must be at least {last}, the lowest parity of the open group.")
    return float(_least_root(chances[None], np.array([last]), np.array([excess]), girls.reshape(1))[1][0])


def _least_root(shares: Floats, last: np.ndarray, excess: Floats, girls: Floats) -> tuple[Floats, Floats]:
    """Mean daughters and the chance of extinction, for each row. Parity `last` has `excess` more children on average.

    Dividing d = h(d) by 1 − d removes the root at 1, near which iteration crawls. What is left, Σ P(N > k) sᵏ = 1 / g
    at s = 1 − g + g d, rises with d and so can be bisected.
    """
    more_than = np.cumsum(shares[:, :0:-1], axis=1)[:, ::-1]
    progression = excess / (1 + excess)
    open_share = shares[np.arange(len(last)), last]

    def growth(root: Floats) -> Floats:
        s = 1 - girls + girls * root
        closed = np.zeros_like(s)
        for share in more_than.T[::-1]:
            closed = closed * s + share
        return girls * (closed + open_share * s**last * progression / (1 - progression * s))

    root = np.zeros(len(shares))
    for digit in range(1, 54):
        root += np.where(growth(root + 0.5**digit) <= 1, 0.5**digit, 0)
    mean = growth(np.ones(len(shares)))
    never_childless = (shares[:, 0] == 0) & (girls == 1)
    return mean, np.select([never_childless, mean <= 1 + 1e-15, mean > 1], [0, 1, root], np.nan)


@table
def extinction(parity: Frame[cohort.Parity], years: Frame[reproduction.Summary]) -> Frame[model.Extinction]:
    """Each cohort's parity distribution, thinned to daughters."""
    parity = parity.filter(pl.col("is_complete").fill_null(True))
    if parity.is_empty():
        return parity
    sex_ratios = (
        years.filter(pl.col("srb_assumed").not_().fill_null(True))
        .join(parity.select(PLACE).unique(), on=PLACE, how="semi", maintain_order="left")
        .select(*PLACE, "srb", cohort=pl.int_ranges(pl.col("year") - 34, pl.col("year") - 19, dtype=pl.Int32))
        .explode("cohort")
    )
    number, share = pl.col("parity"), pl.col("share")
    is_whole = (share.null_count() == 0) & ((share.sum() - 1).abs() <= _ROUNDING)
    cohorts = (
        parity.group_by(COHORT, maintain_order=True)
        .agg(
            last=number.max(),
            excess=(pl.col("children") - number).last(),
            parity_assumed=pl.col("children_assumed").any(),
            is_whole=is_whole,
        )
        .join(sex_ratios.group_by(COHORT).agg(pl.col("srb").mean()), on=COHORT, how="left", maintain_order="left")
        .with_columns(pl.col("srb").fill_null(USUAL_SRB), srb_assumed=pl.col("srb").is_null())
    )
    last = cohorts["last"].to_numpy()
    shares = np.nan_to_num(widened(parity, COHORT, number, "share", int(last.max(initial=0)) + 1))
    # A running sum, unlike a pairwise one, is the same however many empty parities other cohorts add.
    shares /= np.where(cohorts["is_whole"].to_numpy(), shares.cumsum(1)[:, -1], np.nan)[:, None]
    excess = cohorts["excess"].fill_null(0).clip(0).to_numpy()
    mean, chance = _least_root(shares, last, excess, 1 / (1 + cohorts["srb"].to_numpy()))
    return cohorts.with_columns(
        *columns(mean_daughters=mean, extinction_probability=chance),
        reason=first_reason((~pl.col("is_whole"), "the shares of the parities are incomplete")),
    )
