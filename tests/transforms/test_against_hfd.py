"""Each Lexis shape and each kind of input, against HFD's own outputs."""

import gzip

import numpy as np
import polars as pl
import pytest
from pipeline import computed
from pytest import approx

from fertility.transforms.graduation import graduate


def printed(file):
    header, *lines = [line.split() for line in gzip.decompress(file.read_bytes()).decode().splitlines()[2:] if line]
    return [dict(zip(header, line, strict=True)) for line in lines]


def gaps(rows, ours, key, column):
    return [abs(ours[key(row)] - float(row[column])) for row in rows if row[column] != "." and key(row) in ours]


def lookup(table, *columns):
    return {row[:-1]: row[-1] for row in table.select(columns).drop_nulls().rows()}


def test_all_rates_of_2022(real, data):
    ours = lookup(real["period.asfr"].filter(basis="counts"), "country", "year", "age", "asfr")
    rows = printed(data / "hfd-2022/asfrRR.txt.gz")
    found = gaps(rows, ours, lambda row: (row["Code"], int(row["Year"]), int(row["Age"][:2])), "ASFR")
    assert len(found) == 105_424 and max(found) <= 0.000006


def test_graduation_beats_the_flat_split(real):
    singles = real["period.asfr"].filter(pl.col("age").is_between(15, 49))["asfr"].to_numpy().reshape(-1, 35)
    groups = singles.reshape(-1, 7, 5).mean(2)
    split = graduate(groups, 15, [5] * 7)
    assert split.min() >= 0
    assert split.reshape(-1, 7, 5).mean(2) == approx(groups, abs=1e-15)
    assert np.abs(split - singles).mean() <= 0.4 * np.abs(np.repeat(groups, 5, axis=1) - singles).mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "basis", "within"),
    [
        (["asfrVV"], "age_reached", 0.0016),
        (["birthsVV", "exposVV"], "age_reached", 0.0016),
        (["asfrRR"], "squares", 0.025),
    ],
)
def test_completed_fertility_on_each_basis(data, names, basis, within):
    release = data / "hfd-countries/2014"
    cohorts = computed(*(release / f"{name}.txt.gz" for name in names))["cohort.summary"]
    assert set(cohorts["basis"]) == {basis} and cohorts["ccf"].count() == 759

    def gap(file, column, ours, summary=max):
        rows, values = printed(release / f"{file}.txt.gz"), lookup(cohorts, "country", "cohort", ours)
        return summary(gaps(rows, values, lambda row: (row["Code"], int(row["Cohort"])), column))

    assert gap("tfrVH", "CCF", "ccf") <= within
    assert gap("tfrVH", "CCF40", "ccf_40") <= within + 0.004  # these bases also blur the 40th birthday
    # Ages taken half a year off would show here. Cohorts born unevenly through a war year stray further.
    assert gap("mabVH", "CMAB", "mean_age", np.median) <= 0.02


def test_triangles_give_hfds_own_cohort_births(data):
    folder = data / "hfd-countries/2021"
    tables = computed(folder / "AUTbirthsTR.txt.gz", folder / "AUTexposTR.txt.gz")
    at_risk = {}
    for row in printed(folder / "AUTexposTR.txt.gz"):
        cell = (int(row["Cohort"]), int(row["Age"]))
        at_risk[cell] = at_risk.get(cell, 0) + float(row["Exposure"])
    rates = lookup(
        tables["cohort.asfr"].filter(pl.col("age").is_between(13, 54), basis="triangles"), "cohort", "age", "asfr"
    )
    births = {cell: rate * at_risk[cell] for cell, rate in rates.items()}
    found = gaps(
        printed(folder / "AUTbirthsVHbo.txt.gz"), births, lambda row: (int(row["Cohort"]), int(row["Age"][:2])), "Total"
    )
    assert len(found) > 1400 and max(found) < 0.03
    squares = computed(folder / "AUTbirthsRR.txt.gz", folder / "AUTexposRR.txt.gz")["period.summary"]
    assert tables["period.summary"]["tfr"].to_list() == approx(squares["tfr"].to_list(), abs=1e-5)


@pytest.mark.slow
def test_tempo_adjustment_of_the_usa_from_births_by_order(data):
    tables = computed(data / "hfd-countries/2021/USAbirthsRRbo.txt.gz", data / "hfd-2022/exposRR.txt.gz")
    ours = lookup(tables["tempo.summary"], "country", "year", "tfr_bf")
    found = gaps(
        printed(data / "hfd-2020/adjtfrRR.txt.gz"), ours, lambda row: (row["Code"], int(row["Year"])), "adjTFR"
    )
    assert len(found) == 83 and max(found) <= 0.003
    assert (ours["USA", 1946], ours["USA", 1990]) == approx((2.50658, 2.03770), abs=6e-6)


def test_tempo_adjustment_from_rates_by_order(data):
    folder = data / "hfd-countries/2023"
    tables = computed(folder / "SWEasfrRRbo.txt.gz", folder / "DNKasfrRRbo.txt.gz")
    ours = lookup(tables["tempo.summary"], "country", "year", "tfr_bf")
    found = gaps(
        printed(data / "hfd-2020/adjtfrRR.txt.gz"), ours, lambda row: (row["Code"], int(row["Year"])), "adjTFR"
    )
    assert len(found) == 94 and max(found) <= 0.0013


def test_parity_rates_from_counts(data):
    release = data / "hfd-countries/2014"
    tables = computed(data / "hfd-countries/2021/USAbirthsRRbo.txt.gz", release / "exposRRpa.txt.gz")
    ours = lookup(tables["tempo.summary"], "country", "year", "patfr")
    found = gaps(printed(release / "patfr.txt.gz"), ours, lambda row: (row["Code"], int(row["Year"])), "PATFR")
    assert len(found) == 48 and max(found) <= 0.0005
    assert set(tables["period.fertility_table"]["basis"]) == {"counts"}


@pytest.mark.parametrize("country", ["SWE", "USA"])
def test_fertility_tables_against_hfds(data, country):
    period, cohort = (data / f"hfd-countries/2018/{country}{kind}.txt.gz" for kind in ("pft", "cft"))
    tables = computed(period, cohort)

    def gap(file, table, time, parity, ours, column):
        values = lookup(tables[table].filter(parity=parity), time.lower(), "age", ours)
        return max(gaps(printed(file), values, lambda row: (int(row[time]), int(row["x"][:2])), column))

    for parity, order in enumerate(("1", "2", "3", "4", "5p")):
        assert gap(period, "period.fertility_table", "Year", parity, "probability", f"q{order}x") <= 0.00001
        assert gap(period, "period.fertility_table", "Year", parity, "table_women", f"l{parity}x") <= 0.65
        assert gap(period, "period.fertility_table", "Year", parity, "table_births", f"b{order}x") <= 0.65
        # Its input is 40 ages of births that HFD rounds to whole numbers.
        assert gap(cohort, "cohort.fertility_table", "Cohort", parity, "table_women", f"l{parity}x") <= 10
    assert gap(cohort, "cohort.fertility_table", "Cohort", 0, "rate", "m1x") <= 0.002


@pytest.mark.slow
def test_five_year_ages_of_hmd_give_nearly_the_same(real, data):
    coarse = computed(data / "hfd-2022", data / "hmd-2024-other")
    for table, column, within in (
        ("period.summary", "cbr", 1e-9),
        ("reproduction.summary", "survival_to_mean_age", 1e-3),
    ):
        ours, fine = (
            lookup(tables[table].filter(source="hfd", country="SWE"), "year", column) for tables in (coarse, real)
        )
        assert ours == approx(fine, abs=within)


@pytest.mark.slow
def test_zeros_in_the_workbook_are_years_that_hfd_lacks(data):
    years = computed(data / "hfd-countries/undated")["period.summary"].filter(country="BLR")
    assert years.select("year", "tfr", "tfr_basis").row(0) == (1964, 2.282, "published")
