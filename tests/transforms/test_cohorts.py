"""Cohorts from projections, from orders that stop early, and from published figures alone."""

import gzip

import polars as pl
import pytest
from pipeline import computed
from pytest import approx

from fertility.transforms import cohort, cohort_rates


def steady(years, rate, **more):
    cells = [{"country": "X", "year": year, "age": age} for year in years for age in range(15, 50)]
    return pl.DataFrame(cells).with_columns(age_width=1, asfr=rate, **{k: pl.lit(v) for k, v in more.items()})


def joined(last_estimate):
    estimates = steady(range(1980, last_estimate + 1), 0.06, source="wpp", graduated=False)
    projection = steady(range(2024, 2070), 0.04, source="wpp_projection", graduated=False)
    return cohort.summary(cohort_rates.asfr(period_rates=pl.concat([estimates, projection]))).drop_nulls("ccf")


def test_a_projection_completes_the_cohorts_that_the_estimates_began():
    rows = joined(2023)
    assert rows.filter(~pl.col("is_projected"))["cohort"].max() == 1973
    assert rows.filter("is_projected")["cohort"].to_list() == list(range(1974, 2020))
    # Women born in 1990 are 33½ on average when 2023 ends.
    assert rows.filter(cohort=1990)["ccf"].item() == approx(18.5 * 0.06 + 16.5 * 0.04)


def test_estimates_of_another_revision_lead_no_projection_in():
    assert joined(2025).filter("is_projected")["cohort"].min() == 2009


def test_the_lowest_open_order_of_any_year_is_the_cohorts():
    early = {1: 0.9, 2: 0.6, 3: 0.3}
    late = {1: 0.9, 2: 0.6, 3: 0.2, 4: 0.06, 5: 0.04}
    rates = pl.concat(
        steady(years, total / 35, birth_order=order, is_open=order == max(orders), basis="counts")
        for years, orders in ((range(1965, 1980), early), (range(1980, 2001), late))
        for order, total in orders.items()
    )
    by_age = cohort_rates.asfr_by_order(period_rates=rates)
    orders = cohort.by_order(by_age).filter(cohort=1950)
    assert orders.select("ccf", "is_open").rows() == [(approx(early[order]), order == 3) for order in early]
    parity = cohort.parity(orders)
    assert parity["share"].to_list() == approx([0.1, 0.3, 0.6])
    assert parity.filter("is_open").select("parity", "children").row(0) == (2, approx(2.5))
    last = cohort.fertility_table(by_age).filter(cohort=1950, age=49, parity=2)
    assert last["table_women"].item() == approx(6000 * 34 / 35)


def austria_or_canada(data, name, folder):
    lines = gzip.decompress((data / f"hfd-countries/2014/{name}.txt.gz").read_bytes()).decode().splitlines()
    kept = [line for line in lines[3:] if line.startswith(("AUT", "CAN"))]
    (folder / f"{name}.txt").write_text("\n".join([*lines[:3], *kept, ""]))
    return folder / f"{name}.txt", [line.split() for line in kept]


@pytest.mark.slow
def test_published_progression_ratios_alone_give_the_parities(data, tmp_path):
    tables = computed(austria_or_canada(data, "pprVHbo", tmp_path)[0])
    rows = tables["cohort.parity"].filter(country="CAN", cohort=1929)
    assert rows["ppr"].to_list() == approx([0.934, 0.862, 0.743, 0.657, None])
    assert rows["share"].to_list()[::4] == approx([0.066, 0.934 * 0.862 * 0.743 * 0.657])
    assert set(tables["cohort.summary"]["basis"]) == {"published"}
    assert tables["report.reconciliation"].is_empty()


@pytest.mark.slow
def test_cumulative_rates_by_age_reached_alone_give_completed_fertility(data, tmp_path):
    tables = computed(austria_or_canada(data, "cpfrVV", tmp_path)[0])
    ours = {(row[0], row[1]): row[2] for row in tables["cohort.summary"].select("country", "cohort", "ccf").rows()}
    printed = [row for row in austria_or_canada(data, "tfrVH", tmp_path)[1] if row[2] != "."]
    gaps = [abs(ccf - float(row[2])) for row in printed if (ccf := ours.get((row[0], int(row[1]))))]
    # Each of 35 differences of figures with three decimals has a rounding error.
    assert len(gaps) > 70 and max(gaps) < 0.01
    assert set(tables["cohort.summary"]["basis"]) == {"published"}


@pytest.mark.slow
def test_the_providers_completed_fertility_beats_what_its_cumulative_rates_imply(data, tmp_path):
    (rates, _), (totals, printed) = (austria_or_canada(data, name, tmp_path) for name in ("cpfrRR", "tfrVH"))
    tables = computed(rates, totals)
    (expected,) = (float(row[2]) for row in printed if row[:2] == ["CAN", "1950"])
    assert tables["cohort.summary"].filter(country="CAN", cohort=1950)["ccf"].item() == expected
    assert set(tables["cohort.asfr"]["basis"]) == {"published"}
    assert tables["report.reconciliation"].is_empty()
