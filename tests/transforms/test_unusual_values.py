import polars as pl
import pytest

from fertility.transforms.unusual_values import unusual_cohort, unusual_value

SWEDEN = {"country": "SWE", "year": 2015, "births": 114_870.0, "population": 9.8e6, "cbr": 0.0117, "tfr": 1.85}


def findings(*years, kind="country", source="own", **frames):
    places = pl.DataFrame([{"source": source, "country": "SWE", "kind": kind, "iso3": "SWE"}])
    rows = pl.DataFrame([SWEDEN | {"source": source} | year for year in years or [{}]])
    return unusual_value(years=rows, places=places, **frames)


def test_a_real_year_gives_no_finding():
    assert findings({"mean_age": 31.0, "sd_age": 5.2, "gfr": 0.053, "c_ratio": 0.22}).is_empty()


@pytest.mark.parametrize(
    ("measure", "value", "words"),
    [
        ("tfr", 12.4, "The TFR is 12.4 in 2015, outside the usual 0.3 to 10"),
        ("cbr", 0.08, "The birth rate per 1,000 people is 80"),
        ("cbr", 0.0035, "3.5 births per 1,000 people in 2015 do not fit a TFR of 1.85"),
        ("gfr", 0.45, "per 1,000 women aged 15 to 49 is 450"),
        ("c_ratio", 0.9, "women aged 15 to 49 is 90"),
        ("mean_age", 47.5, "The mean age at birth is 47.5"),
    ],
)
def test_a_figure_that_no_country_has_shown(measure, value, words):
    (found,) = findings({measure: value}).to_dicts()
    assert (found["measure"], found["severity"]) == (measure, "warning")
    assert words in found["message"]


@pytest.mark.parametrize(("source", "severity"), [("own", "warning"), ("wpp", "note")])
def test_births_that_leap(source, severity):
    (found,) = findings({}, {"year": 2016, "births": 117.4}, source=source).to_dicts()
    assert found["severity"] == severity
    assert found["message"].startswith("The births go from 114870 to 117 in 2016.")


def test_a_cohort_is_named_by_its_year_of_birth():
    cohorts = pl.DataFrame({"country": "SWE", "cohort": [1950, 1951], "ccf": [2.0, 20.0]})
    assert "Completed fertility is 20 for the women born in 1951" in unusual_cohort(cohorts)["message"].item()


@pytest.mark.parametrize(("births", "count"), [(27.0, 0), (114_870.0, 1)])
def test_an_odd_sex_ratio_among_few_births_is_chance(births, count):
    renewal = pl.DataFrame({"source": "own", "country": "SWE", "year": [2015], "srb": 19 / 8})
    assert findings({"births": births}, renewal=renewal).height == count
