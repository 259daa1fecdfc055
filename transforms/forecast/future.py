"""From a start to the TFR, births and women of the years ahead, with their bounds and reasons."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import compress

import numpy as np
import polars as pl

from fertility.schemas.forecast import ANCHOR, HORIZON
from fertility.schemas.origins import ORIGINS
from fertility.transforms.forecast import bounds, rates
from fertility.transforms.forecast.base import Start
from fertility.transforms.forecast.history import History
from fertility.transforms.forecast.projected_women import women_for
from fertility.transforms.forecast.projection import Components
from fertility.transforms.forecast.scenarios import Scenario
from fertility.transforms.keys import IS_ESTIMATE, PLACE
from fertility.transforms.matrices import Floats, columns

#: With fewer births a year than about 1,000, chance is a large part of a forecast's error.
_FEW_BIRTHS = rates.extra_chance(np.array(1000**-0.5))
#: Above this TFR the bounds did not hold for regions, whose fertility need not decline as a country's does.
_HIGH_FOR_A_REGION = 3
#: Nor did they hold for regions further ahead than this.
_FURTHEST_FOR_A_REGION = 20


def pattern_of(scenario: Scenario, recent: list[Floats]) -> Callable[[int], Floats]:
    """The scenario's age pattern so many years ahead."""
    if not scenario.is_frozen:
        return rates.future_pattern(recent)
    last = rates.shares(recent[0])
    return lambda _: last


def projected(women: Floats, components: Components, schedules: Iterable[Floats]) -> tuple[Floats, Floats]:
    """The births and the women aged 15 to 49, with a column for each year's rates."""
    births, sizes = [], [women[:, 15:50].sum(1)]
    for schedule in schedules:
        women, born = components.step(women, schedule)
        births.append(born)
        sizes.append(women[:, 15:50].sum(1))
    born, size = np.column_stack(births), np.column_stack(sizes)
    return born, np.where(np.isnan(born), np.nan, (size[:, :-1] + size[:, 1:]) / 2)


def widths_of(history: History, start: Start, is_estimate: Floats, ahead: Floats) -> dict[str, bounds.Widths]:
    """The widths of each measure's bounds."""
    tfr = bounds.tfr_widths(history.recent_tfr[:, 0], history.chance, is_estimate, ahead)
    women = bounds.women_widths(start.migration_rate, ahead + start.years_since_count[:, None], start.correction)
    # Births continue from a known figure, so only the years ahead add to their error.
    births = tfr.plus(bounds.women_widths(start.migration_rate, ahead, 0 * start.correction))
    return {"tfr": tfr, "births": births, "women_15_49": women}


def _reasons(history: History, start: Start, scenario: Scenario, traits: pl.DataFrame) -> pl.Series:
    """The `reason` of each origin: all that applies."""
    is_forecast, is_ours = not scenario.is_assumed, scenario.women is None
    has_tfr = ~(is_forecast & (history.recent_tfr == 0).any(1))
    has_rates, has_women = ~np.isnan(history.recent_rates[0][:, 0]), ~np.isnan(start.women[:, 0])
    has_births, has_migrants = has_tfr & has_women & is_ours, ~np.isnan(start.migrants[:, 0])
    cases = {
        "no forecast from a TFR of 0 in the last five years": ~has_tfr,
        "caution: under 1,000 births a year, so the start is partly chance": has_tfr & (history.chance > _FEW_BIRTHS),
        "caution: this source can pass on the UN's projection, which is not loaded, so the start may itself be "
        "projected": has_tfr & traits["may_be_projected"].to_numpy(),
        f"no bounds, for they did not hold in regions with a TFR above {_HIGH_FOR_A_REGION}": has_tfr
        & is_forecast
        & (traits["bounded_years"] == 0).to_numpy(),
        "births need rates by age, at all ages": has_tfr & ~has_rates,
        "births need a recent count of girls and women at all ages under 50": has_tfr
        & has_rates
        & ~has_women
        & is_ours,
        "caution: no migration, for lack of earlier counts of women": has_births
        & ~has_migrants
        & (scenario.migration > 0),
        "caution: deaths are not allowed for, for lack of a life table": has_births
        & np.isnan(start.survival[:, 0])
        & ~(has_migrants & (scenario.migration == 1)),
        "the women have no bounds, for they start from an estimate whose error is unknown": has_births
        & is_forecast
        & start.is_estimate,
        "the women have no bounds, for those did not hold in regions, whose migration changes quickly": has_births
        & is_forecast
        & traits["is_region"].to_numpy(),
        "births and women have no bounds, for they rest on another's projection of women": has_tfr
        & has_rates
        & (is_forecast and not is_ours),
    }
    texts = ("; ".join(compress(cases, holds)) or None for holds in zip(*cases.values(), strict=True))
    return pl.Series("reason", texts, pl.String)


def _figures(
    history: History, start: Start, scenario: Scenario, traits: pl.DataFrame, ahead: Floats, given_women: Floats | None
) -> dict[str, Floats]:
    """The figures of forecast.summary by origin and horizon. Beyond the tested horizon they have no bounds."""
    if scenario.is_assumed:
        tfr = scenario.assumed_tfr(history.starts["year"].to_numpy(), history.recent_tfr[:, 0], ahead)
    else:
        tfr = rates.future_tfr(history.recent_tfr, history.chance, history.mean_age, ahead, scenario.anchor)
    pattern = pattern_of(scenario, history.recent_rates)
    schedules = (tfr[:, [step]] * pattern(step + 1) for step in range(len(ahead)))
    if given_women is None:
        births, women = projected(start.women, start.components(scenario.migration), schedules)
    else:
        births, women = (np.stack([*schedules], 1) * given_women).sum(-1), given_women[..., 15:50].sum(-1)
    is_pulled = (rates.pull_of_anchor(history.recent_tfr[:, 0], history.mean_age) > 0) & (not scenario.is_assumed)
    anchor = np.where(is_pulled[:, None] | bool(scenario.anchor), scenario.anchor or ANCHOR, np.full_like(tfr, np.nan))
    figures = {"tfr": tfr, "births": births, "women_15_49": women, "anchor": anchor}
    # The women at the start tell whether parts make up a whole, before migration has moved each its own way.
    figures["size"] = np.where(given_women is None, start.women[:, 15:50].sum(1, keepdims=True), women)
    of_tfr = (ahead <= traits["bounded_years"].to_numpy()[:, None]) & (not scenario.is_assumed)
    of_births = of_tfr & (given_women is None)
    of_women = of_births & ~(start.is_estimate | traits["is_region"].to_numpy())[:, None]
    has_bounds = {"tfr": of_tfr, "births": of_births, "women_15_49": of_women}
    for name, widths in widths_of(history, start, traits["is_estimate"].to_numpy(), ahead).items():
        for level in bounds.LEVELS:
            found = widths.around(np.where(has_bounds[name], figures[name], np.nan), level)
            figures |= zip(bounds.bound_names(name, level), found, strict=True)
    return figures


def _rows(traits: pl.DataFrame, scenario: Scenario, reasons: pl.Series, figures: dict[str, Floats]) -> pl.DataFrame:
    is_far = (pl.col("bounded_years") == _FURTHEST_FOR_A_REGION) & (pl.col("ahead") > _FURTHEST_FOR_A_REGION)
    unbounded = pl.when(is_far & pl.col("tfr").is_not_null() & (not scenario.is_assumed)).then(
        pl.lit(f"no bounds beyond {_FURTHEST_FOR_A_REGION} years, for they did not hold that far in regions")
    )
    is_beyond = (pl.col("ahead") > HORIZON) & (not scenario.is_assumed)
    untested = pl.when(is_beyond).then(pl.lit(f"caution: the forecast is untested beyond {HORIZON} years"))
    lacks_year = pl.col("women_15_49").is_null() & (scenario.women is not None)
    uncovered = pl.when(lacks_year).then(pl.lit(f"{scenario.women} has no women aged 15 to 49 for this place and year"))
    reason = pl.concat_str(uncovered, "reason", unbounded, untested, separator="; ", ignore_nulls=True)
    return (
        traits.select(*PLACE, "bounded_years", last_year="year")
        .with_columns(reasons)
        .join(pl.DataFrame({"ahead": range(1, figures["tfr"].shape[1] + 1)}), how="cross", maintain_order="left_right")
        .with_columns(columns(**{name: values.ravel() for name, values in figures.items()}))
        .with_columns(
            scenario=pl.lit(scenario.name),
            year=(pl.col("last_year") + pl.col("ahead")).cast(pl.Int32),
            made_by=pl.lit("fertility"),
            is_assumed=scenario.is_assumed,
            reason=reason.replace("", None),
        )
    )


def under_scenarios(
    history: History,
    start: Start,
    scenarios: list[Scenario],
    years: int,
    countries: pl.DataFrame,
    sources: pl.DataFrame,
    projected_women: pl.DataFrame,
) -> pl.DataFrame:
    """A row for each origin, each scenario that applies to it, and each year ahead."""
    loaded = set(sources["source"])
    blind = [name for name, origin in ORIGINS.items() if origin.copies and origin.copies not in loaded]
    traits = history.starts.join(countries.select(*PLACE, "iso3", "kind"), on=PLACE, how="left", maintain_order="left")
    is_region = pl.col("iso3").is_null() & (pl.col("kind") != "aggregate").fill_null(False)
    in_a_region = pl.Series(np.where(history.recent_tfr[:, 0] > _HIGH_FOR_A_REGION, 0, _FURTHEST_FOR_A_REGION))
    traits = traits.with_columns(
        is_estimate=IS_ESTIMATE,
        is_region=is_region,
        bounded_years=pl.when(is_region).then(in_a_region).otherwise(HORIZON),
        may_be_projected=pl.col("source").cast(pl.String).is_in(blind),
    )
    parts = []
    for scenario in scenarios:
        is_named = pl.any_horizontal(pl.col("country", "iso3").cast(pl.String).is_in(scenario.places))
        rows = (
            traits.select(pl.arg_where(is_named)).to_series().to_numpy()
            if scenario.places
            else np.arange(traits.height)
        )
        if rows.size:
            some, their_start = replace(history, origins=history.origins[rows]), start.of(rows)
            given = (
                women_for(some.starts, years, scenario.women, projected_women, countries) if scenario.women else None
            )
            figures = _figures(some, their_start, scenario, traits[rows], np.arange(1.0, years + 1), given)
            parts.append(_rows(traits[rows], scenario, _reasons(some, their_start, scenario, traits[rows]), figures))
    return pl.concat(parts)
