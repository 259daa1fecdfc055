import polars as pl
import pytest
from forecast_frames import by_age, calendar

from fertility.schemas.errors import UsageError
from fertility.schemas.raw import STOVER_INDICES
from fertility.transforms.models.proximate import bongaarts_indices, proximate

GIVEN = {
    "contraceptive_prevalence": 0.5,
    "contraceptive_effectiveness": 0.9,
    "total_abortion_rate": 1.0,
    "breastfeeding_months": 12.0,
}
BY_HAND = {
    "marriage_index": 0.6,
    "contraception_index": 0.514,
    "abortion_index": 3 / 3.6,
    "postpartum_index": 0.77976,
    "postpartum_months": 7.14892,
    "tfr_predicted": 15.3 * 0.6 * 0.514 * 3 / 3.6 * 20 / 25.64892,
}


def fitted(measures):
    year = {"country": "X", "year": 2000}
    totals = pl.DataFrame({**year, "measure": list(measures), "value": list(measures.values()), "birth_order": 0})
    frames = (pl.DataFrame({**year, name: [value]}) for name, value in (("tfr", 3.0), ("marriage_index", 0.6)))
    return proximate(totals, *frames).row(0, named=True)


def test_the_worked_values():
    assert bongaarts_indices(tfr=3, tmfr=5, **GIVEN) == pytest.approx(BY_HAND, abs=5e-6)
    row = fitted(GIVEN)
    assert {name: row[name] for name in BY_HAND} == pytest.approx(BY_HAND, abs=5e-6)
    assert (row["method"], row["postpartum_basis"], row["reason"]) == ("bongaarts_1978", "breastfeeding", None)


def test_measured_infecundability_wins_over_breastfeeding():
    assert bongaarts_indices(breastfeeding_months=12, postpartum_months=1.5)["postpartum_index"] == 1


def test_an_index_without_data_is_null_and_so_is_the_prediction():
    row = fitted({"contraceptive_prevalence": 0.5, "breastfeeding_months": 12.0})
    assert row["contraception_index"] is row["abortion_index"] is row["tfr_predicted"] is None
    assert row["reason"] == "no data for contraception_index, abortion_index"


@pytest.mark.parametrize(
    "odd",
    [
        {"contraceptive_prevalence": 50.0},
        {"contraceptive_prevalence": 1.0, "contraceptive_effectiveness": 1.0},
        {"breastfeeding_months": 60.0},
    ],
)
def test_values_beyond_the_model_are_null_in_the_table_and_an_error_in_a_call(odd):
    row = fitted(GIVEN | odd)
    assert row["tfr_predicted"] is None
    with pytest.raises(UsageError, match=row["reason"][1:20]):
        bongaarts_indices(**GIVEN | odd)


def yearly(year, **measures):
    values = {"measure": list(measures), "value": list(measures.values())}
    return pl.DataFrame({"country": "X", "year": year, **values, "birth_order": 0})


def test_colombia_2010_by_the_model_of_2015(shared):
    box = pl.read_csv(shared / "methods/tables/colombia_2010.csv")
    surveys = [
        by_age(calendar(y, y), 15, 5, sexually_exposed=box[f"exposed_{y}"], effective_use=box[f"effective_use_{y}"])
        for y in (2005, 2010)
    ]
    totals = [yearly(2005, postpartum_months=8.9), yearly(2010, postpartum_months=9.8, total_abortion_rate=0.96)]
    rates = by_age(calendar(2010, 2010), 15, 5, asfr=box["asfr"])
    rows = proximate(pl.concat(totals), determinants=pl.concat(surveys), asfr=rates).filter(method="bongaarts_2015")
    indices = rows.select("marriage_index", "contraception_index", "postpartum_index", "abortion_index")
    assert indices.row(1) == pytest.approx((0.653, 0.397, 0.717, 0.818), abs=5e-4)
    assert rows["tfr_predicted"].to_list() == [None, pytest.approx(2.34, abs=5e-3)]
    assert rows.select("earlier_survey", "reason").rows() == [
        (None, "no data for marriage_index, abortion_index"),
        (2005, None),
    ]


def test_a_single_survey_is_taken_as_it_is():
    year = calendar(2000, 2000)
    survey = by_age(year, 15, 5, sexually_exposed=[0.5] * 7, effective_use=[0.0] * 7)
    totals = yearly(2000, postpartum_months=1.5, total_abortion_rate=0.0)
    rows = proximate(totals, determinants=survey, asfr=by_age(year, 15, 5, asfr=[0.2] * 7))
    assert rows.filter(method="bongaarts_2015")["tfr_predicted"].item() == pytest.approx(15.36 / 2)


def test_one_figure_for_all_ages_is_not_taken_for_each_age_group():
    year = calendar(2000, 2000)
    survey = by_age(year, 15, 35, sexually_exposed=[0.7], effective_use=[0.4])
    rows = proximate(determinants=survey, asfr=by_age(year, 15, 5, asfr=[0.2] * 7)).filter(method="bongaarts_2015")
    assert rows.select("marriage_index", "contraception_index").row(0) == (None, None)


@pytest.mark.parametrize(("last", "tfr", "reason"), [(0.8, 21 * 0.5**4 * 0.8, None), (80, None, "give fractions")])
def test_stovers_model_is_the_product_of_five_indices(last, tfr, reason):
    row = proximate(yearly(2000, **dict(zip(STOVER_INDICES, [0.5] * 4 + [float(last)], strict=True)))).row(named=True)
    assert (row["method"], row["tfr_predicted"]) == ("stover_1998", pytest.approx(tfr))
    assert row["reason"] == (reason and f"an index is above 1; {reason}")
