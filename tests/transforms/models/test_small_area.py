import numpy as np
import polars as pl
import pytest
from districts import drawn_districts
from forecast_frames import by_age, calendar
from running import rows

import fertility
from fertility.transforms.models.small_area import small_area, small_area_asfr

RATES = np.array([0.01, 0.05, 0.1, 0.11, 0.05, 0.01, 0.002])


def district(name, births, women, years=(2020, 2020), part_of="P", width=5):
    cells = by_age(calendar(*years), 15, width, births=np.array(births, float), exposure=np.array(women, float))
    return cells.with_columns(country=pl.lit(name), part_of=pl.lit(part_of, pl.String), is_subgroup=False).fill_nan(
        None
    )


def parent(rates, years=(2020, 2020)):
    singles = by_age(calendar(*years), 15, asfr=np.repeat(rates, 5)).drop("age_width")
    return singles.rename({"country": "parent_country"}).with_columns(part_of=pl.lit("P"), parent_source=pl.lit("own"))


def fitted(*districts, parents=None, options=None):
    return small_area(small_area_asfr(pl.concat(districts), parents, options))


def test_the_worked_example(shared):
    box = pl.read_csv(shared / "methods/tables/small_area_example.csv")
    two = [district(name, box[f"births_{name}"], box[f"women_{name}"]) for name in "ab"]
    found = fitted(*two, parents=parent(box["parent_rate"].to_numpy()))
    assert found["tfr"].to_list() == pytest.approx([1.7488, 1.6001], abs=1e-4)
    assert found["log_tfr_se"].to_list() == pytest.approx([0.1417, 0.0907], abs=1e-4)
    assert found["tfr_high"][0] == pytest.approx(1.7488 * np.exp(1.96 * 0.1417), abs=5e-4)


def test_districts_of_2000_women(real):
    cells, parents = drawn_districts(real["period.asfr"], women=2000, draws=1)
    rates = small_area_asfr(cells.drop("truth"), parents)
    key = ["country", "year"]
    errors = rates.join(cells, on=[*key, "age"]).select((pl.col("asfr", "asfr_raw") - pl.col("truth")).abs().mean())
    assert errors["asfr"].item() < errors["asfr_raw"].item() / 3
    is_inside = pl.col("truth").is_between("asfr_low", "asfr_high")
    scored = rates.join(cells.drop("part_of"), on=[*key, "age"]).filter(~pl.col("part_of").is_in(["east", "north"]))
    assert scored.group_by(pl.col("age") // 5).agg(held=is_inside.mean())["held"].min() >= 0.9
    assert scored.select(is_inside.mean()).item() <= 0.99
    found = small_area(rates).join(cells.group_by(key).agg(pl.col("truth").sum()), on=key)
    assert found.select(pl.col("truth").is_between("tfr_low", "tfr_high").mean()).item() >= 0.93


def test_without_a_parent_the_districts_sum_stands_in_and_no_births_are_not_a_tfr_of_0():
    found = fitted(
        district("big", RATES * 1e4, [1e4] * 7, part_of=None), district("tiny", [0] * 7, [3] * 7, part_of=None)
    )
    big, tiny = found.rows(named=True)
    assert big["tfr_parent"] == pytest.approx(1.66 * 1e4 / (1e4 + 3))
    assert (big["tfr"], tiny["tfr_raw"], tiny["parent_source"]) == (pytest.approx(1.66, abs=1e-3), 0, None)
    assert 0 < tiny["tfr_low"] < 1.66 < tiny["tfr_high"]
    # The sum is as uncertain as its 3,320 births make it, however well the district agrees with it.
    assert big["log_tfr_se"] == pytest.approx(3320**-0.5, rel=0.05)


def test_pooled_years_are_fitted_as_their_sum():
    births, women = np.array([1, 2, 5, 9, 1, 0, 0]), np.full(7, 50)
    years, options = (2017, 2020), pl.DataFrame({"pool_years": [3]})
    pooled = fitted(district("a", births, women, years), parents=parent(RATES, years), options=options)
    summed = fitted(district("a", 3 * births, 3 * women), parents=parent(RATES))
    assert pooled["years_pooled"].to_list() == [1, 2, 3, 3]
    figures = ["births", "tfr", "tfr_low", "tfr_raw"]
    assert pooled[figures].row(3) == pytest.approx(summed[figures].row(0))


def test_a_suppressed_age_is_borrowed_with_a_caution():
    births = RATES * 1000
    row = fitted(district("a", [*births[:5], np.nan, 2], [1000] * 7), district("b", births, [1000] * 7)).row(
        0, named=True
    )
    assert (row["tfr"], row["tfr_raw"]) == (pytest.approx(1.66), None)
    assert "borrowed" in row["reason"]


@pytest.mark.parametrize(
    ("districts", "words"),
    [
        ([district("a", [1] * 7, [9] * 7)], "no parent or other district"),
        ([district(name, [0] * 7, [9] * 7) for name in "ab"], "no births"),
        ([district(name, [1] * 5, [9] * 5) for name in "ab"], "lack an age"),
        ([district("a", [1] * 7, [9] * 7), district("b", [1] * 4, [9] * 4, width=10)], "overlap"),
    ],
)
def test_what_cannot_be_fitted_is_null_with_a_reason(districts, words):
    found = fitted(*districts)
    assert (found.height, found["tfr"].count()) == (len(districts), 0)
    assert found["reason"].str.contains(words).all()


def test_other_parents_districts_change_no_digit():
    ours = [district("a", [1, 2, 5, 9, 1, 0, 0], [50] * 7), district("b", [0, 9, 7, 3, 3, 1, 0], [70] * 7)]
    others = [district(name, [3, 2, 5, 1, 1, 0, 1], [size] * 7, part_of="Q") for name, size in (("c", 20), ("d", 900))]
    assert fitted(*ours, *others)[:2].rows() == fitted(*ours).rows()


@pytest.mark.slow
def test_a_refresh_finds_each_districts_parent_in_any_batch(tmp_path, monkeypatch):
    monkeypatch.setenv("FERTILITY_BATCH_ROWS", "20")
    places = [("Land", "", 1e5), ("a", "Land", 100), ("b", "Land", 300), ("c", "Absent", 100), ("d", "Absent", 500)]
    places += [("e", "Large", 1e5), ("f", "Large", 1e5)]
    lines = [
        f"{name},{part_of},2020,{15 + 5 * n}-{19 + 5 * n},{rate * women * (2 if name == 'd' else 1):.1f},{women:.0f}"
        for name, part_of, women in places
        for n, rate in enumerate(RATES)
    ]
    (tmp_path / "districts.csv").write_text("\n".join(["country,part_of,year,age,births,women", *lines]))
    fertility.refresh(tmp_path / "districts.csv", db=tmp_path / "w.duckdb", direct=True)
    found = rows(tmp_path / "w.duckdb", "SELECT country, parent_source, tfr_parent FROM model.small_area ORDER BY 1")
    loaded, summed = ("own", pytest.approx(1.66)), (None, pytest.approx(1.66 * 1100 / 600))
    assert found == [("a", *loaded), ("b", *loaded), ("c", *summed), ("d", *summed)]
