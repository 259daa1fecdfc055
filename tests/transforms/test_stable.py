import numpy as np
import polars as pl
import pytest
from forecast_frames import by_age, calendar

from fertility.transforms.core.life_table import life_table
from fertility.transforms.forecast.projection import project_women
from fertility.transforms.reproduction import maternity, summary
from fertility.transforms.stable import stable

YEAR = calendar(1995, 1995)


def reproduction(women, lived, rates, is_whole=True, /, **totals):
    """reproduction.summary and reproduction.stable, from five-year groups."""
    is_open = (np.arange(len(women)) == len(women) - 1) & is_whole
    tables = by_age(YEAR, 0, 5, person_years=lived, is_open=is_open)
    people = by_age(YEAR, 0, 5, women=np.array(women, float), is_open=is_open).with_columns(timing=pl.lit("average"))
    given = pl.DataFrame({"measure": list(totals), "value": list(totals.values())}) if totals else None
    singles = life_table(tables)
    rows = summary(
        maternity(by_age(YEAR, 15, 5, asfr=rates[3:10]), life_table=singles),
        totals=None if given is None else YEAR.join(given, how="cross").with_columns(birth_order=0),
        life_table=singles,
        whole_tables=tables,
        pyramid=people.filter(pl.col("age") < 55),
        population=people,
    )
    return rows.row(0, named=True), stable(rows, tables)


def test_the_momentum_of_western_asia(shared):
    box = pl.read_csv(shared / "methods/tables/western_asia_1995.csv")
    inputs = box["women"], box["person_years"], box["maternity"] * 2.05, False
    row, structure = reproduction(*inputs, women=87_176.0, female_life_expectancy=70.3)
    assert row["momentum"] == pytest.approx(1.609443, abs=5e-7)
    assert structure.is_empty()
    assert reproduction(*inputs, female_life_expectancy=70.3)[0]["momentum"] is None


def test_momentum_and_the_stable_structure_are_where_a_long_projection_ends():
    lived = np.array([*(5 * 0.97 ** np.arange(1, 18)), 4])
    women, rates = 1000 * 0.85 ** np.arange(18), np.array([0, 0, 0, 0.05, 0.2, 0.2, 0.15, 0.1, 0.03, 0.01, *[0] * 8])
    row, structure = reproduction(women, lived, rates)
    at_replacement = project_women(women, lived, rates / row["nrr"], 200).women[-1]
    assert row["momentum"] == pytest.approx(at_replacement.sum() / women.sum())
    assert structure["share_stationary"].to_numpy() == pytest.approx(at_replacement / at_replacement.sum())
    ending = project_women(women, lived, rates, 200).women[-1]
    # Five-year steps and Lotka's equation are two approximations, which differ most in the open group.
    assert structure["share"].to_numpy() == pytest.approx(ending / ending.sum(), abs=1e-3)


def test_a_constant_death_rate_gives_an_exponential_structure():
    tables = by_age(YEAR, 0, death_rate=np.full(101, 0.02), is_open=np.arange(101) == 100)
    keys = {"life_table_source": pl.lit("own"), "life_table_country": pl.lit("X")}
    rows = stable(YEAR.with_columns(intrinsic_growth=0.01, **keys), tables)
    assert rows["share_stationary"][-1] == pytest.approx(np.exp(-0.02 * 85), rel=1e-3)
    assert rows["share"][0] == pytest.approx(1 - np.exp(-0.03 * 5), rel=1e-2)
    assert rows.select("age", "is_open").row(-1) == (85, True)


def test_a_life_table_does_not_depend_on_the_death_rates_of_another_country():
    ages = {"is_open": np.arange(101) == 100}
    given = by_age(YEAR, 0, person_years=np.full(101, 0.9), **ages)
    other = by_age(YEAR, 0, death_rate=np.full(101, 0.02), **ages).with_columns(country=pl.lit("Y"))
    tables = pl.concat([given, other], how="diagonal")
    assert set(life_table(tables).filter(country="X")["person_years"]) == {0.9}
    keys = {"life_table_source": pl.lit("own"), "life_table_country": pl.lit("X")}
    assert stable(YEAR.with_columns(intrinsic_growth=0.0, **keys), tables)["share"][0] == pytest.approx(5 / 101)


def test_every_hfd_year_with_a_pyramid_of_its_territory_and_a_life_table_has_momentum(real):
    key = ["source", "country", "year"]
    years = real["reproduction.summary"].drop_nulls("nrr").join(real["core.pyramid"], on=key, how="semi")
    years = years.join(real["core.population"].select(*key, "territory_gap"), on=key, how="left")
    assert (years["momentum"].is_null() == years["territory_gap"].is_not_null()).all()
    assert years.filter(country="SWE", year=1993)["momentum"].item() == pytest.approx(1.006581, abs=0.005)
