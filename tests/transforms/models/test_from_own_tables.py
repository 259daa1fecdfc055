"""The published examples, typed in as a user would."""

import polars as pl
import pytest
from pipeline import computed


@pytest.fixture(scope="module")
def tables(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")

    def box(name):
        rows = pl.read_csv(shared / f"methods/tables/{name}.csv")
        return rows.with_columns(age=pl.format("{}-{}", "age", pl.col("age") + 4))

    def save(country, year, rows):
        rows.with_columns(country=pl.lit(country), year=year).write_csv(folder / f"{country}_{year}_{rows.width}.csv")

    save("MWI", 2008, box("malawi_2008"))
    for year, months in ((2005, 8.9), (2010, 9.8)):
        shares = {"sexually_exposed": f"exposed_{year}", "effective_use": f"effective_use_{year}"}
        save("COL", year, box("colombia_2010").select("age", "asfr", **shares))
        save("COL", year, pl.DataFrame({"postpartum_months": [months], "total_abortion_rate": [0.96]}))
    asia = box("western_asia_1995").select("age", "women", Lx="person_years", asfr=pl.col("maternity") * 2.05, radix=1)
    save("Western Asia", 1995, asia)
    save("Western Asia", 1995, pl.DataFrame({"women": [87_176], "female_life_expectancy": [70.3]}))
    return computed(folder)


def test_malawi(tables):
    assert tables["model.census"]["tfr"].to_list() == pytest.approx([5.957, 6.184], abs=5e-4)


def test_colombia(tables):
    row = tables["model.proximate"].filter(method="bongaarts_2015", year=2010).row(named=True)
    assert (row["tfr_predicted"], row["tfr_observed"]) == pytest.approx((2.34, 2.14), abs=5e-3)


def test_western_asia(tables):
    assert tables["reproduction.summary"]["momentum"].drop_nulls().item() == pytest.approx(1.609443, abs=5e-7)
