"""Our figures beside the providers' own."""

from collections.abc import Iterator

import polars as pl

from fertility.schemas import cohort, core, period, raw, report, reproduction, tempo
from fertility.transforms.ages import AGE, WIDTH
from fertility.transforms.core.items import FROM_CENSUS, by_order, newest, of_shape
from fertility.transforms.core.releases import in_use
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import COHORT, PLACE, YEAR
from fertility.transforms.tolerances import with_tolerance

#: A figure on one of these bases is the provider's own, or is added up from its own differences.
_COPIES = ["published", "cumulative", "table", "census"]
_OF_ALL_BIRTHS = ["cbr", "tfr", "tfr_40", "mean_age", "sd_age", "nrr", "asfr", "cumulative"]
_BASIS = pl.col("basis")


def _long(rows: pl.DataFrame, *measures: str, basis: str | None = None) -> pl.DataFrame:
    """Columns of a table as rows like those of core.totals, without the figures that we only copied."""
    rows = rows.with_columns(basis=pl.col(basis) if basis else pl.lit("counts")).filter(~_BASIS.is_in(_COPIES))
    absent = {"year": None, "cohort": None, "birth_order": 0}
    keys = [pl.col(name) if name in rows else pl.lit(value, pl.Int32).alias(name) for name, value in absent.items()]
    wide = rows.select(*PLACE, *keys, "basis", *measures)
    return wide.unpivot(measures, index=[*PLACE, *absent, "basis"], variable_name="measure", value_name="computed")


def _worst_age(ours: pl.DataFrame, theirs: pl.DataFrame, measure: str, indicator: str, *cell: str) -> pl.DataFrame:
    """A row for each year or cohort: that of the age where the two differ most."""
    if ours.is_empty() or theirs.is_empty():
        return pl.DataFrame()
    gap = (pl.col("computed") - pl.col("published")).abs()
    key = (*cell, "age")
    pairs = ours.select(*key, computed=measure).join(
        theirs.select(*key, "vintage", published=measure), on=key, how="left", maintain_order="left"
    )
    worst = (
        pairs.drop_nulls(["computed", "published"])
        .with_columns(gap=gap)
        .group_by(COHORT if "cohort" in cell else YEAR)
        .agg(pl.col("age", "computed", "published", "vintage").get(pl.col("gap").arg_max()))
    )
    return worst.with_columns(measure=pl.lit(measure), indicator=pl.lit(indicator), basis=pl.lit("counts"))


def _by_age(
    asfr: pl.DataFrame,
    asfr_by_order: pl.DataFrame,
    fertility_table: pl.DataFrame,
    cohort_asfr: pl.DataFrame,
    cohort_table: pl.DataFrame,
    rates: pl.DataFrame,
    cumulative: pl.DataFrame,
    tables: pl.DataFrame,
) -> Iterator[pl.DataFrame]:
    order = (*YEAR, "birth_order")
    squares = of_shape(rates, "square")
    counted = asfr.filter(_BASIS == "counts")
    yield _worst_age(counted, newest(squares, "asfr"), "asfr", "asfr", *YEAR, "age_width")
    given = newest(by_order(squares, "asfr"), "asfr", order)
    yield _worst_age(asfr_by_order.filter(_BASIS == "counts"), given, "asfr", "asfr_by_order", *order)
    below = newest(of_shape(cumulative, "square"), "cumulative").with_columns(AGE - WIDTH)
    yield _worst_age(asfr.filter(~_BASIS.is_in(_COPIES)), below, "cumulative", "cumulative", *YEAR)
    given = newest(of_shape(rates, "cohort"), "asfr", COHORT)
    yield _worst_age(cohort_asfr.filter(_BASIS == "triangles"), given, "asfr", "cohort_asfr", *COHORT)
    kind = (*YEAR, "from_census")
    printed = of_shape(tables, "square").with_columns(from_census=FROM_CENSUS)
    # Below 20 and above 44 few women are at risk, and the rounding of their number moves a rate.
    main_ages = fertility_table.filter(_BASIS == "counts", AGE.is_between(20, 44))
    yield _worst_age(main_ages, newest(printed, "rate", kind), "rate", "parity_rate", *kind, "parity")
    given = newest(printed, "table_women", kind)
    yield _worst_age(fertility_table, given, "table_women", "table_women", *kind, "parity")
    exact = cohort_table.filter(_BASIS.is_in(["triangles", "cohort_rates"]))
    yield _worst_age(exact, of_shape(tables, "cohort"), "table_women", "cohort_table_women", *COHORT, "parity")


def _with_vintages(pairs: pl.DataFrame, places: pl.DataFrame, *inputs: pl.DataFrame) -> pl.DataFrame:
    """A year's figures of all births rest on the `inputs`. Any other may rest on any of its country's files."""
    of_all_births = pl.col("year").is_not_null() & pl.col("indicator").is_in(_OF_ALL_BIRTHS)
    vintage = pl.col("vintage")
    dates = places.group_by(PLACE).agg(has_several=vintage.n_unique() > 1)
    ours = pl.concat(rows.select(*YEAR, "vintage").unique(maintain_order=True) for rows in inputs).group_by(YEAR)
    differs = vintage.ne_missing(pl.col("oldest")) | vintage.ne_missing(pl.col("newest"))
    return (
        pairs.join(dates, on=PLACE, how="left")
        .join(ours.agg(oldest=vintage.min(), newest=vintage.max()), on=YEAR, how="left")
        .with_columns(mixed_vintages=pl.when(of_all_births).then(differs).otherwise("has_several"))
    )


@table
def reconciliation(
    totals: Frame[core.Totals],
    places: Frame[raw.Places],
    years: Frame[period.Summary],
    orders: Frame[period.ByOrder],
    adjusted: Frame[tempo.Summary],
    adjusted_orders: Frame[tempo.ByOrder],
    renewal: Frame[reproduction.Summary],
    cohorts: Frame[cohort.Summary],
    cohort_orders: Frame[cohort.ByOrder],
    parity: Frame[cohort.Parity],
    spread: Frame[core.Rates],
    asfr: Frame[period.Asfr],
    asfr_by_order: Frame[period.AsfrByOrder],
    fertility_table: Frame[period.FertilityTable],
    cohort_asfr: Frame[cohort.Asfr],
    cohort_table: Frame[cohort.FertilityTable],
    rates: Frame[raw.Rates],
    cumulative: Frame[raw.Cumulative],
    tables: Frame[raw.ParityTables],
    countries: Frame[core.Country],
    releases: Frame[core.Release],
    exposure: Frame[core.Exposure],
) -> Frame[report.Reconciliation]:
    """Every pair of a figure that we computed and one that the provider printed."""
    rates, places = in_use(rates, releases), in_use(places, releases)
    # Rates that were spread from the published TFR would only give it back.
    circular = spread.filter("from_tfr").select(YEAR).unique().with_columns(tfr_basis=pl.lit("rates"))
    independent = years.join(circular, on=[*YEAR, "tfr_basis"], how="anti")
    # The progression to a first birth is that order's completed fertility itself; the later ones are quotients.
    with_orders = cohort_orders.filter((pl.col("ccf").count() == 5).over(COHORT))
    ratios = parity.filter((pl.col("parity") > 0) | ~_BASIS.is_in(_COPIES)).join(with_orders, on=COHORT, how="semi")
    # The UN's NRR of a region is the mean of its countries', weighted by their women. Ours is that of its own rates.
    renewal = renewal.join(countries.filter(kind="aggregate"), on=PLACE, how="anti")
    is_ours = pl.col("patfr_basis").ne_missing("published")
    census = pl.when(is_ours & pl.col("from_census")).then(pl.lit("of_census")).otherwise("patfr_basis").alias("kind")
    ours = pl.concat(
        [
            _long(years, "cbr", basis="cbr_basis"),
            _long(independent, "tfr", "tfr_40", basis="tfr_basis"),
            _long(years, "mean_age", "sd_age", basis="mean_age_basis"),
            _long(orders, "tfr", basis="basis"),
            _long(orders, "mean_age", "sd_age", basis="mean_age_basis"),
            _long(orders.with_columns(census), "patfr", "table_mean_age", basis="kind"),
            _long(adjusted.with_columns(census), "patfr", basis="kind"),
            _long(adjusted, "tfr_bf", basis="tfr_bf_basis"),
            _long(adjusted_orders, "tfr_bf", basis="tfr_bf_basis"),
            _long(renewal, "nrr", basis="nrr_basis"),
            _long(cohorts, "ccf", "ccf_40", "mean_age", "sd_age", basis="basis"),
            _long(cohort_orders, "ccf", "ccf_40", "mean_age", basis="basis"),
            _long(ratios.with_columns(birth_order=pl.col("parity") + 1), "ppr"),
        ]
    ).drop_nulls("computed")
    measure, order = pl.col("measure"), pl.col("birth_order")
    theirs = totals.drop_nulls("value").select(
        *PLACE, "year", "cohort", "birth_order", "vintage", printed="measure", published="value"
    )
    paired = ours.with_columns(
        printed=pl.when(_BASIS == "of_census").then(measure + "_census").otherwise(measure)
    ).join(theirs, on=[*PLACE, "year", "cohort", "birth_order", "printed"], nulls_equal=True)
    named = paired.with_columns(
        indicator=pl.when(order > 0).then(pl.format("{}_{}", measure, order)).otherwise(measure)
    )
    by_age = _by_age(asfr, asfr_by_order, fertility_table, cohort_asfr, cohort_table, rates, cumulative, tables)
    pairs = pl.concat([named.with_columns(age=pl.lit(None, pl.Int32)), *by_age], how="diagonal")
    difference = pl.col("computed") - pl.col("published")
    return _with_vintages(with_tolerance(pairs, asfr, renewal), places, years, exposure).with_columns(
        difference=difference, within_tolerance=difference.abs() <= pl.col("tolerance") + 1e-12
    )
