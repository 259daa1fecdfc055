"""The Galton–Watson process: a line starts with one woman, and each woman has daughters by the same chances."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from fertility.schemas.errors import UsageError
from fertility.transforms.arguments import amounts, distribution, whole
from fertility.transforms.matrices import Floats, columns
from fertility.transforms.models.extinction import extinction_probability

_MOST_GENERATIONS = 1000
#: A line of more women than this would overflow the simulation's integers.
_LARGEST_LINE = 1e15


@dataclass(frozen=True)
class Offspring:
    """The chances of 0, 1, 2… daughters. A woman who reaches the last number has each further one by `progression`."""

    probabilities: tuple[float, ...]
    progression: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "probabilities", tuple(distribution("probabilities", self.probabilities).tolist()))
        if not 0 <= self.progression < 1:
            raise UsageError(f"progression must be at least 0 and below 1, not {self.progression:g}.")

    @classmethod
    def geometric(cls, b: float, c: float) -> "Offspring":
        """Lotka's case: k daughters with the chance b cᵏ⁻¹ for k from 1, and none with the rest."""
        if not (b >= 0 and 0 <= c < 1 and b + c <= 1 + 1e-12):
            raise UsageError("b and c must be 0 or more, c below 1, and b + c at most 1, or the chances exceed 1.")
        some = min(b / (1 - c), 1)
        return cls((1 - some, some), c)

    @property
    def _last(self) -> int:
        return len(self.probabilities) - 1

    @property
    def _excess(self) -> float:
        """Mean number of daughters beyond the last number, of a woman who reaches it."""
        return self.progression / (1 - self.progression)

    @property
    def _means(self) -> Floats:
        return np.append(np.arange(self._last), self._last + self._excess)

    @property
    def mean(self) -> float:
        return float((self._means * self.probabilities).sum())

    @property
    def variance(self) -> float:
        between = ((self._means - self.mean) ** 2 * self.probabilities).sum()
        return float(between + self.probabilities[-1] * self._excess * (1 + self._excess))

    @property
    def extinction(self) -> float:
        """The chance that the line ever dies out: the least root of d = h(d)."""
        return extinction_probability(self.probabilities, open_mean=self._last + self._excess)

    def generating_function(self, z: ArrayLike) -> Floats:
        """h(z) = Σ pₖ zᵏ, for z from 0 to 1."""
        points = amounts("z", z, high=1)
        return np.array([self.compose(np.array([point]))[0] for point in points.flat]).reshape(points.shape)

    def compose(self, series: Floats) -> Floats:
        """The coefficients of h(s(z)) from those of s(z). They are exact as far as they go."""
        c = self.progression
        result = np.zeros(len(series))
        # The open end is p (1 − c) / (1 − c s), by long division.
        result[0] = self.probabilities[-1] * (1 - c) / (1 - c * series[0])
        for k in range(1, len(series) if c else 0):
            result[k] = c * (series[k:0:-1] * result[:k]).sum() / (1 - c * series[0])
        for chance in self.probabilities[-2::-1]:
            result = np.convolve(result, series)[: len(series)]
            result[0] += chance
        return result


def size_distribution(offspring: Offspring, generations: int, largest: int = 10) -> Floats:
    """The chances that a generation has 0, 1 … `largest` women: a row for each generation, from the founder's."""
    rows = [np.eye(1, whole("largest", largest, 0, 200) + 1, 1)[0]]
    for _ in range(whole("generations", generations, 1, _MOST_GENERATIONS)):
        rows.append(offspring.compose(rows[-1]))
    return np.clip(rows, 0, 1)


def simulated_sizes(offspring: Offspring, generations: int, lines: int, seed: int = 0) -> Floats:
    """The women of each simulated line, a row for each generation. Rows are NaN once a line has passed 10¹⁵."""
    random = np.random.default_rng(whole("seed", seed, 0, 2**63 - 1))
    whole("generations", generations, 1, _MOST_GENERATIONS)
    whole("lines", lines, 1, 20_000_000 // max(generations, len(offspring.probabilities), 20))
    history = np.full((generations + 1, lines), np.nan)
    history[0] = sizes = np.ones(lines, np.int64)
    numbers = np.arange(len(offspring.probabilities))
    for row in history[1:]:
        if sizes.max() * len(numbers) / (1 - offspring.progression) > _LARGEST_LINE:
            break
        mothers = random.multinomial(sizes, offspring.probabilities)
        sizes = (mothers * numbers).sum(1)
        if offspring.progression:
            going_on = mothers[:, -1] > 0
            sizes[going_on] += random.negative_binomial(mothers[going_on, -1], 1 - offspring.progression)
        row[:] = sizes
    return history


def by_generation(offspring: Offspring, generations: int, lines: int = 0, seed: int = 0) -> pl.DataFrame:
    """The share of lines `extinct`, and the `mean` and `variance` of their size; with `lines`, simulated too."""
    extinct = size_distribution(offspring, generations, 0)[:, 0]
    with np.errstate(over="ignore", invalid="ignore"):
        means = offspring.mean ** np.arange(generations + 1.0)
        # σ² mⁿ⁻¹ (1 + m + … + mⁿ⁻¹), which needs no special case at m = 1.
        variances = np.append(0, offspring.variance * means[:-1] * means[:-1].cumsum())
    values = {"extinct": extinct, "mean": means, "variance": variances}
    if lines:
        sizes = simulated_sizes(offspring, generations, lines, seed)
        values["simulated_extinct"] = 1 - np.minimum(sizes, 1).mean(1)
        values["simulated_mean"], values["simulated_variance"] = sizes.mean(1), sizes.var(1)
    return pl.DataFrame([pl.Series("generation", range(generations + 1)), *columns(**values)])


def branching_tables(
    offspring: Offspring, generations: int = 20, largest: int = 10, lines: int = 10_000, seed: int = 0
) -> dict[str, pl.DataFrame]:
    """The process in four tables. The last column of `distribution` is the chance of more than `largest` women."""
    z = np.arange(11) / 10
    chances = size_distribution(offspring, generations, largest)
    sizes = {f"p_{size}": column for size, column in enumerate(chances.T)}
    summary = {"mean": offspring.mean, "variance": offspring.variance, "extinction_probability": offspring.extinction}
    return {
        "summary": pl.DataFrame([summary]),
        "generating_function": pl.DataFrame({"z": z, "h": offspring.generating_function(z)}),
        "generations": by_generation(offspring, generations, lines, seed),
        "distribution": pl.DataFrame(
            {"generation": range(generations + 1), **sizes, "p_more": np.maximum(1 - chances.sum(1), 0)}
        ),
    }
