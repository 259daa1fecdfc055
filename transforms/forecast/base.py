"""The women, mortality and migration that a projection starts from."""

from dataclasses import dataclass, fields

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fertility.schemas import core, forecast, frames, period, raw, reproduction
from fertility.transforms.borrowing import life_table_links
from fertility.transforms.by_age import for_years
from fertility.transforms.core.releases import in_use
from fertility.transforms.declare import Frame, table
from fertility.transforms.forecast.counts import Counts, counts_before, whole_counts
from fertility.transforms.forecast.history import AGES, latest
from fertility.transforms.forecast.projection import Components, survival_ratios
from fertility.transforms.keys import IS_ESTIMATE, IS_PROJECTION, PLACE, YEAR
from fertility.transforms.matrices import Floats, Rows, columns
from fertility.transforms.models.extrapolation import HISTORY
from fertility.transforms.reproduction import USUAL_SRB
from fertility.transforms.stable import life_table_keys

#: The years over which migration is averaged.
_SPAN = 5
#: The oldest life table that serves, in years before the origin.
_OLDEST_TABLE = 10
#: The most net migration that a country is taken to keep up, as a yearly share of its girls and women under 50.
_LASTING_MIGRATION = 0.01


@dataclass(frozen=True)
class Start:
    """A row for each origin, NaN where something is unknown."""

    women: Floats
    survival: Floats
    migrants: Floats
    share_of_girls: Floats
    #: For how many years the women were carried on from their count.
    years_since_count: Floats
    #: The log of a factor that the counted women were scaled by.
    correction: Floats
    #: Whether the count is a provider's estimate.
    is_estimate: NDArray[np.bool_]

    def components(self, migration: float = 1) -> Components:
        """Without a life table nobody dies but for what `migrants` holds, and unknown migration is none."""
        survival = np.nan_to_num(self.survival, nan=1)
        return Components(survival, migration * np.nan_to_num(self.migrants), self.share_of_girls)

    @property
    def migration_rate(self) -> Floats:
        """A year's net migrants under 50, as a share of those women."""
        return np.nansum(self.migrants[:, :50], 1) / np.maximum(self.women[:, :50].sum(1), 1)

    def of(self, rows: Rows) -> "Start":
        return Start(*(getattr(self, field.name)[rows] for field in fields(self)))

    def put(self, rows: Rows, other: "Start") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    @classmethod
    def unknown(cls, origins: int) -> "Start":
        women, survival, migrants = np.full((3, origins, AGES), np.nan)
        return cls(
            women,
            survival,
            migrants,
            np.full(origins, np.nan),
            np.zeros(origins),
            np.zeros(origins),
            np.zeros(origins, bool),
        )

    @classmethod
    def stored(cls, origins: pl.DataFrame, base: pl.DataFrame) -> "Start":
        """From rows of forecast.base."""
        rows = base.rename({"last_year": "year"})
        names = ("women", "survival", "net_migrants", "share_of_girls", "pyramid_year")
        women, survival, migrants, girls, counted = for_years(origins, rows, AGES, *names)
        lag = np.nan_to_num(origins["year"].to_numpy() + 1 - counted[:, 0])
        return cls(women, survival, migrants, girls[:, 0], lag, np.zeros(len(lag)), _are_estimates(origins))


def _are_estimates(origins: pl.DataFrame) -> NDArray[np.bool_]:
    return origins.select(IS_ESTIMATE.fill_null(False)).to_series().to_numpy()


def _survival(origins: pl.DataFrame, life_table: pl.DataFrame, countries: pl.DataFrame) -> tuple[Floats, pl.Series]:
    """The survival ratios of each origin's newest life table, and its year."""
    life_table = life_table.select(*YEAR, "age", "person_years")
    life_table = life_table.filter(pl.col("year") + _OLDEST_TABLE >= origins["year"].min())
    recent = pl.int_ranges(pl.col("year") - _OLDEST_TABLE, pl.col("year") + 1, dtype=pl.Int32)
    years = origins.with_row_index("origin").with_columns(year=recent).explode("year")
    newest = (
        years.join(life_table_links(years, life_table, countries), on=YEAR).sort("year").unique("origin", keep="last")
    )
    links = life_table_keys(
        origins.with_row_index("origin").select("origin").join(newest, on="origin", how="left", maintain_order="left")
    )
    (lived,) = for_years(links, life_table, AGES, "person_years")
    is_whole = ~np.isnan(lived[:, :50].sum(1))
    survival = np.where(is_whole[:, None], np.nan_to_num(survival_ratios(lived), nan=1), np.nan)
    return survival, links["year"].scatter(np.flatnonzero(~is_whole), None)


def _mean_of_known(values: list[Floats]) -> Floats:
    total, count = np.zeros_like(values[0]), np.zeros_like(values[0])
    for value in values:
        is_known = ~np.isnan(value)
        np.add(total, value, out=total, where=is_known)
        count += is_known
    return total / np.where(count > 0, count, np.nan)


def _migrants(counts: Counts, lag: Rows, survival: Floats) -> Floats:
    """The yearly mean of observed less survived women, in the five years up to the newest count."""
    origin = np.arange(len(lag))

    def unexplained(back: int, years: int) -> Floats:
        """By age at the end of `years` that end so far `back` from the newest count."""
        end, begin = counts.closing[origin, lag + back], counts.opening[origin, lag + back + years]
        survived = counts.women[begin]
        for _ in range(years):
            survived = np.insert(survived[:, :-1], 0, np.nan, axis=1) * survival
        # A count that stops at 50 says nothing of migrants beyond.
        gap = np.where((counts.women[end] == 0) & (np.arange(AGES) >= 50), 0, counts.women[end] - survived)
        # Evenly split groups hold the same women again only after five years, and only on one territory.
        is_blurred = (counts.is_grouped[end] | counts.is_grouped[begin]) & (years < _SPAN)
        for inside in range(back + 1, back + years):
            is_blurred |= counts.changes_territory[origin, lag + inside]
        return np.where(is_blurred[:, None], np.nan, gap)

    migrants = _mean_of_known([unexplained(back, 1) for back in range(_SPAN)])
    if (lacking := np.isnan(migrants[:, 1])).any():
        # A cohort's migrants of five years are spread evenly over the ages that it passed.
        yearly = np.pad(unexplained(0, _SPAN) / _SPAN, ((0, 0), (0, _SPAN)), constant_values=np.nan)
        migrants[lacking] = _mean_of_known([yearly[lacking, later : later + AGES] for later in range(_SPAN)])
    migrants[:, 0] = np.where(np.isnan(migrants[:, 1]), np.nan, 0)
    return migrants


def _lasting(migrants: Floats, women: Floats, is_country: NDArray[np.bool_]) -> Floats:
    """A country's migrants, scaled down where a crisis or a boom made them more than can go on for decades."""
    rate = np.abs(migrants[:, :50].sum(1)) / np.maximum(women[:, :50].sum(1), 1)
    is_extreme = is_country & (rate > _LASTING_MIGRATION)
    return migrants * np.divide(_LASTING_MIGRATION, rate, out=np.ones_like(rate), where=is_extreme)[:, None]


def start_of(
    origins: pl.DataFrame,
    rates: list[Floats],
    population: pl.DataFrame,
    person_years: pl.DataFrame,
    life_table: pl.DataFrame,
    sex_ratios: pl.DataFrame,
    countries: pl.DataFrame,
    members: pl.DataFrame,
) -> tuple[Start, pl.DataFrame]:
    """The state on the 1 January after each origin, and what it was made from. `rates` run backwards from it."""
    counts = counts_before(origins, population, person_years, members)
    survival, table_years = _survival(origins, life_table, countries)
    srb = origins.join(sex_ratios.select(*YEAR, "srb"), on=YEAR, how="left", maintain_order="left")["srb"]
    lag = counts.is_known(counts.closing[:, :HISTORY]).argmax(1)
    newest = counts.closing[np.arange(len(lag)), lag]
    women = np.where(np.isnan(rates[0]), np.nan, counts.women[newest])
    codes = origins.join(countries.select(*PLACE, "iso3"), on=PLACE, how="left", maintain_order="left")["iso3"]
    migrants = _migrants(counts, lag, np.nan_to_num(survival, nan=1))
    # Without a life table the migrants stand for deaths too, and those do last.
    migrants = _lasting(migrants, women, codes.is_not_null().to_numpy() & ~np.isnan(survival[:, 0]))
    girls = 1 / (1 + srb.fill_null(USUAL_SRB).to_numpy())
    is_mid_year = counts.is_mid_year[newest]
    start = Start(
        women, survival, migrants, girls, 1.0 * lag + is_mid_year, np.zeros(len(lag)), _are_estimates(origins)
    )
    components = start.components()
    # Half a year after mid-year, half of each age has had a birthday. The girls under 1 are taken to be as many.
    halfway = (women + components.aged(women)) / 2
    women[is_mid_year, 1:] = halfway[is_mid_year, 1:]
    for back in reversed(range(lag.max())):
        women[lag > back] = components.step(women, rates[back])[0][lag > back]
    return start, origins.with_columns(
        graduated=counts.is_grouped[newest],
        pyramid_year=pl.col("year") - pl.Series(lag + is_mid_year) + 1,
        life_table_year=table_years,
    )


def _rows(start: Start, made_from: pl.DataFrame) -> pl.DataFrame:
    ages = pl.DataFrame({"age": range(AGES)})
    by_age = columns(
        women=start.women.ravel(),
        survival=start.survival.ravel(),
        net_migrants=start.migrants.ravel(),
        share_of_girls=start.share_of_girls.repeat(AGES),
    )
    rows = made_from.rename({"year": "last_year"}).join(ages, how="cross", maintain_order="left_right")
    return rows.with_columns(by_age).drop_nulls("women")


@table
def base(
    summary: Frame[period.Summary],
    singles: Frame[period.Asfr1],
    population: Frame[raw.Population],
    person_years: Frame[core.Population],
    life_table: Frame[core.LifeTable],
    sex_ratios: Frame[reproduction.Summary],
    countries: Frame[core.Country],
    releases: Frame[core.Release],
    members: Frame[core.Membership],
) -> Frame[forecast.Base]:
    """The start of every population that has rates by age and a recent count of its girls and women."""
    history = latest(summary, singles)
    if population.is_empty() or not history.origins.size:
        return pl.DataFrame()
    origins, counts = history.starts, in_use(population, releases)
    return _rows(
        *start_of(origins, history.recent_rates, counts, person_years, life_table, sex_ratios, countries, members)
    )


@table
def women(
    population: Frame[raw.Population],
    life_table: Frame[core.LifeTable],
    sex_ratios: Frame[reproduction.Summary],
    countries: Frame[core.Country],
) -> Frame[forecast.Women]:
    """Each source's newest count of a country's girls and women, even from a revision that a later one replaced."""
    whole = countries.filter(pl.col("iso3").is_not_null(), ~IS_PROJECTION)
    years = population.filter(age=0).select(YEAR).unique().join(whole, on=PLACE, how="semi")
    years = years.filter(pl.col("year") > pl.col("year").max().over(PLACE) - _OLDEST_TABLE)
    if years.is_empty():
        return years
    population = population.filter(pl.col("year") >= years["year"].min(), pl.col("age") < AGES)
    if (counts := whole_counts(population, years)[0]).is_empty():
        return pl.DataFrame()
    ends = (pl.col("year") - (pl.col("timing") != "average")).cast(pl.Int32)
    origins = counts.filter(pl.col("timing") != "new_territory").group_by(PLACE).agg(ends.max()).sort(PLACE)
    no_births = [np.zeros((origins.height, AGES))] * HISTORY
    person_years, members = frames.empty(core.Population), frames.empty(core.Membership)
    return _rows(*start_of(origins, no_births, population, person_years, life_table, sex_ratios, countries, members))
