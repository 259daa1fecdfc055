import csv
import gzip
from collections import Counter

import polars as pl
import pytest
from pipeline import computed
from pytest import approx
from survey_files import save, woman, women


@pytest.fixture(scope="module")
def model_file(data):
    return data / "dhs-calendar" / "zzir_calendar.csv.gz"


@pytest.fixture(scope="module")
def model(model_file):
    return computed(model_file)


def chance(tables, method, reason):
    return tables["survey.discontinuation"].filter(method=method, reason=reason).row(0, named=True)


# From the log of Example 9 in DHS's Contraceptive Calendar Tutorial (2018).
@pytest.mark.parametrize(
    ("method", "failure", "health", "any_reason", "episodes"),
    [
        ("pill", 3.0713, 9.3953, 26.8741, 677.85),
        ("injectable", 1.0044, 14.4767, 24.9429, 1156.59),
        ("implant", 0, 5.3838, 8.5086, 380.75),
        ("all", 1.5786, 10.4117, 24.1730, 2697.42),
    ],
)
def test_discontinuation_is_dhs_own(model, method, failure, health, any_reason, episodes):
    found = [100 * chance(model, method, reason)["probability"] for reason in ("failure", "health", "any")]
    assert found == approx([failure, health, any_reason], abs=5e-5)
    assert chance(model, method, "any")["episodes"] == approx(episodes, abs=0.005)


def test_switching_is_that_of_dhs_model_table(model):
    assert round(100 * chance(model, "all", "switch")["probability"], 1) == 5.7


# From a separate calculation: no publication has these.
@pytest.mark.parametrize(("method", "percent"), [("pill", 3.4861), ("injectable", 1.1288), ("all", 1.7607)])
def test_failure_with_the_other_causes_deleted(model, method, percent):
    assert 100 * chance(model, method, "failure")["probability_cause_deleted"] == approx(percent, abs=5e-5)


# From table 5.2 of DHS's model tables.
def test_the_tfr_by_education_and_wealth_is_dhs_own(model):
    rates = dict(model["survey.summary"].filter(months_before=36).select("subgroup", pl.col("tfr").round(1)).rows())
    assert [rates[name] for name in ("no education", "primary", "secondary or higher")] == [5.6, 5.0, 2.9]
    assert [rates[name] for name in ("poorest", "poorer", "middle", "richer", "richest")] == [6.0, 5.7, 5.3, 4.4, 2.9]


def test_rare_methods_are_withheld_or_left_out(model):
    rows = model["survey.discontinuation"]
    assert rows["women"].min() >= 5 and "male_sterilisation" not in rows["method"]
    few = rows.filter(pl.col("women") < 25)
    assert few.height and few["probability"].count() == 0 and few["why_missing"].null_count() == 0


def test_the_proximate_indices_equal_a_count_woman_by_woman(model, model_file):
    sums = Counter()
    with gzip.open(model_file, "rt") as lines:
        for one in csv.DictReader(lines):
            weight, group = int(one["v005"]), int(one["v013"]) - 1
            effect = {"0": 0, "6": 1, "7": 1, "2": 0.95, "11": 0.95, "1": 0.9, "3": 0.9}.get(one["v312"], 0.7)
            is_resting = "1" in (one["v405"], one["v406"])
            recent = {one[name] for name in one if name[:3] == "b3_" and one[name]}
            recent = [month for month in recent if int(one["v008"]) - int(month) < 36]
            sums["all", group] += weight
            sums["exposed", group] += weight * (
                is_resting or effect > 0 or "1" in (one["v502"], one["v536"], one["v213"])
            )
            sums["protected", group] += weight * effect * (not is_resting)
            sums["resting"] += weight * bool(is_resting and recent)
            sums["births"] += weight * len(recent)
            sums["union", group] += weight * (one["v502"] == "1")
            sums["union"] += weight * (one["v502"] == "1")
            sums["effective"] += weight * effect * (one["v502"] == "1")
    rates = [0.119016, 0.207366, 0.215534, 0.188036, 0.124942, 0.060445, 0.028282]  # demogsurv's README
    ratios, fecundity = [0.6167, 0.8099, 0.9902, 1.0767, 1.1359, 1.2550, 1.6187], [679, 631, 588, 514, 380, 192, 60]
    exposure = sum(rates) / sum(rate * sums["all", i] / sums["exposed", i] for i, rate in enumerate(rates))
    left = [1 - ratio * sums["protected", i] / sums["exposed", i] for i, ratio in enumerate(ratios)]
    contraception = sum(map(float.__mul__, left, fecundity)) / sum(fecundity)
    postpartum = 20 / (18.5 + 35.5 * sums["resting"] / sums["births"])
    old, new = model["model.proximate"].sort("method").rows(named=True)
    found = [new[f"{name}_index"] for name in ("marriage", "contraception", "postpartum")]
    assert found == approx([exposure, contraception, postpartum], abs=1e-5)
    assert new["tfr_without_abortion"] == approx(15.36 * exposure * contraception * postpartum, abs=1e-4)
    assert (new["tfr_predicted"], new["reason"]) == (None, "no data for abortion_index")
    assert new["tfr_observed"] == approx(4.718102, abs=5e-7)
    marital = [rate * sums["all", i] / sums["union", i] for i, rate in enumerate(rates)]
    assert old["marriage_index"] == approx(sum(rates) / (0.75 * marital[1] + sum(marital[1:])), abs=1e-5)
    assert old["contraception_index"] == approx(1 - 1.08 * sums["effective"] / sums["union"])


def user(methods, reasons=""):
    """A calendar with the latest month first, five months of which lie after the interview."""
    return woman(300, v018=6, vcal_1=" " * 5 + methods.ljust(75, "0"), vcal_2=(" " * 5 + reasons).ljust(80))


@pytest.mark.parametrize("name", ["w.csv", "w.dta"])
def test_competing_reasons_follow_their_closed_form(name, tmp_path):
    rows = [
        user("0" * 20 + "1" * 2, " " * 20 + "4"),  # stops for her health in month 2
        user("0" * 20 + "1" * 5, " " * 20 + "1"),  # fails in month 5
        user("1" * 30),  # goes on
        user("1" * 6),  # is followed for three months only
        user("0" * 70 + "1" * 5, " " * 70 + "1"),  # was using when the calendar began
    ]
    tables = computed(save(tmp_path / name, women(*rows * 25)))
    failure = chance(tables, "pill", "failure")
    assert failure["episodes"] == 100
    assert (failure["probability"], failure["probability_cause_deleted"]) == approx((3 / 4 * 1 / 2, 1 / 2))
    assert chance(tables, "all", "any")["probability"] == approx(1 - 3 / 4 * 1 / 2)


def test_a_calendar_that_lost_its_blanks_gives_no_life_table_and_says_why(tmp_path):
    rows = women(*[user("0" * 20 + "1" * 5, " " * 20 + "1")] * 25).with_columns(pl.col("^vcal.*$").str.strip_chars())
    tables = computed(save(tmp_path / "w.dta", rows))
    assert tables["survey.discontinuation"].is_empty() and not tables["survey.summary"].is_empty()
