"""The forecast of each source's populations under every scenario."""

import numpy as np
import polars as pl

from fertility.schemas import core, forecast, period, provenance
from fertility.schemas.forecast import HORIZON
from fertility.transforms.ages import AGE, END, WIDTH, known_sum
from fertility.transforms.declare import Frame, table
from fertility.transforms.forecast import bounds, rates
from fertility.transforms.forecast.assumptions import with_assumptions
from fertility.transforms.forecast.base import Start
from fertility.transforms.forecast.future import under_scenarios
from fertility.transforms.forecast.history import AGES, latest
from fertility.transforms.forecast.known import known_years, ranked, without_overtaken
from fertility.transforms.forecast.scenarios import CONSTANT, Scenario, declared
from fertility.transforms.forecast.wholes import parts_of, with_sums
from fertility.transforms.keys import PLACE, YEAR
from fertility.transforms.matrices import columns


def by_source(
    scenarios: list[Scenario],
    years_ahead: int,
    *,
    summary: pl.DataFrame,
    singles: pl.DataFrame,
    base: pl.DataFrame,
    countries: pl.DataFrame,
    sources: pl.DataFrame,
    set_aside: pl.DataFrame,
    projected_women: pl.DataFrame,
    members: pl.DataFrame,
    subgroups: pl.DataFrame,
) -> pl.DataFrame:
    """Rows of forecast.summary. The baseline must be among the scenarios, for its bounds say what is out of date."""
    history = latest(known_years(summary, set_aside.filter("is_projected")), singles)
    if not history.origins.size:
        return pl.DataFrame()
    start = Start.stored(history.starts, base)
    rows = under_scenarios(history, start, scenarios, years_ahead, countries, sources, projected_women)
    rows = with_sums(rows.with_columns(is_sum=False), parts_of(countries, members, subgroups))
    of_women = (
        base.filter(AGE < 50)
        .group_by(PLACE)
        .agg(
            pl.col("pyramid_year", "life_table_year", "share_of_girls").first(),
            net_migrants=known_sum(pl.col("net_migrants")),
        )
    )
    source = pl.col("source").cast(pl.String)
    made_from = history.starts.select(
        *PLACE, *columns(last_tfr=history.recent_tfr[:, 0]), tfr_source=source, women_source=source
    )
    rows = with_assumptions(rows, made_from.join(of_women, on=PLACE, how="left"), scenarios)
    return without_overtaken(rows, known_years(summary, set_aside), ranked(summary, countries, sources))


@table(scope="warehouse")
def summary(
    summary: Frame[period.Summary],
    singles: Frame[forecast.RecentAsfr1],
    base: Frame[forecast.Base],
    scenarios: Frame[forecast.Scenario],
    countries: Frame[core.Country],
    sources: Frame[provenance.Source],
    set_aside: Frame[forecast.SetAside],
    projected_women: Frame[forecast.ProjectedWomen],
    members: Frame[core.Membership],
    subgroups: Frame[core.Subgroup],
) -> Frame[forecast.Summary]:
    """The next 25 years of every population whose last five TFRs are in a row."""
    return by_source(
        declared(scenarios),
        HORIZON,
        summary=summary,
        singles=singles,
        base=base,
        countries=countries,
        sources=sources,
        set_aside=set_aside,
        projected_women=projected_women,
        members=members,
        subgroups=subgroups,
    )


def _age_groups(origins: pl.DataFrame, asfr: pl.DataFrame) -> pl.DataFrame:
    """The age groups of each origin's newest year with rates, and its number as `origin`."""
    return (
        asfr.filter(pl.col("basis").is_not_null(), AGE < AGES)
        .select(*YEAR, "age", "age_width", "is_open")
        .join(origins.with_row_index("origin"), on=PLACE, suffix="_last", maintain_order="left")
        .filter(pl.col("year") <= pl.col("year_last"))
        .filter(pl.col("year") == pl.col("year").max().over("origin"))
        .drop("year", "year_last")
    )


@table(scope="warehouse")
def asfr(
    summary: Frame[period.Summary],
    groups: Frame[forecast.RecentAsfr],
    singles: Frame[forecast.RecentAsfr1],
    forecasts: Frame[forecast.Summary],
) -> Frame[forecast.Asfr]:
    """Each forecast TFR, spread over the ages."""
    if forecasts.is_empty() or singles.is_empty():
        return pl.DataFrame()
    last_years = forecasts.select(*PLACE, "last_year").unique()
    past = summary.join(last_years, on=PLACE, maintain_order="left").filter(pl.col("year") <= pl.col("last_year"))
    history = latest(past, singles)
    tfrs = [name for name in forecast.FIGURES if name.startswith("tfr")]
    rows = forecasts.drop_nulls("tfr").select(*YEAR, "scenario", *tfrs, ahead=pl.col("year") - pl.col("last_year"))
    rows = rows.join(_age_groups(history.starts, groups), on=PLACE, maintain_order="left_right")
    origin, ahead, first, end, width, is_frozen = rows.select(
        "origin", "ahead", AGE, END.clip(upper_bound=AGES).alias("end"), WIDTH, pl.col("scenario") == CONSTANT.name
    ).get_columns()
    recent, where, tfr = history.recent_rates, origin.to_numpy(), rows["tfr"].to_numpy()
    pattern = rates.future_pattern(recent)
    # The last year's pattern is that of 0 years ahead. A group's share is a difference of the shares below two ages.
    below = np.zeros((HORIZON + 1, len(history.origins), AGES + 1))
    for step in range(HORIZON + 1):
        np.cumsum(pattern(step), axis=1, out=below[step, :, 1:])
    steps = np.where(is_frozen.to_numpy(), 0, ahead.to_numpy())
    figures = {"asfr": tfr * (below[steps, where, end] - below[steps, where, first]) / width.to_numpy()}
    # The variance of a Poisson rate's root is 1 / (4 × exposure), and that of ln TFR 1 / (TFR × women of one age).
    variance = (history.chance * history.recent_tfr[:, 0])[where] / (4 * width.to_numpy())
    for level in bounds.LEVELS:
        low, high = (rows[name].to_numpy() for name in bounds.bound_names("tfr", level))
        found = bounds.rate_bounds(figures["asfr"], tfr, (low, high), ahead.to_numpy(), variance, level)
        figures |= zip(bounds.bound_names("asfr", level), found, strict=True)
    return rows.with_columns(columns(**figures)).drop_nulls("asfr")
