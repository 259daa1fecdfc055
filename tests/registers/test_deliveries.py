"""Files that come month by month, and the year that is still running."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from register_files import COLUMNS, Tables, geography, monthly, read, women

from fertility.schemas.errors import DataError
from fertility.transforms.registers.late_births import LONGEST_DELAY, bounds, late_births

#: The shares of births registered in their own month, the next, and so on.
DELAYS = [0.5, 0.375, 0.125]


def test_overlapping_files_are_a_question():
    first, second = read(monthly("A", 2020, months=[1, 2])), read(monthly("A", 2020), name="later.csv")
    with pytest.raises(DataError, match=r"later\.csv: .* as births\.csv, first in 2020-01.*overlap"):
        Tables(first, second)


@pytest.mark.parametrize(("overlap", "births"), [("add", 2 * 3 + 36), ("replace", 36)])
def test_a_later_file_adds_to_a_month_or_replaces_it(overlap, births):
    tables = Tables(read(monthly("A", 2020, 3, months=[1, 2])), read(monthly("A", 2020, 3), overlap=overlap))
    assert tables.of("period.summary", "births", "year") == {2020: births}
    assert tables["check.records_replaced"].height == (overlap == "replace")


def test_a_birth_that_an_extract_moves_to_another_district_counts_once():
    both = [*monthly("A", 2020), *monthly("B", 2020), *monthly("C", 2020, months=[12])]
    first, second = [*both, *monthly("C", 2020, months=[3])], [*both, *monthly("A", 2020, months=[3])]
    tables = Tables(read(first), read(second, overlap="replace"))
    assert tables.of("period.summary", "births", "country") == {"A": 13, "B": 12, "C": 1}


def test_a_year_that_lacks_a_month_is_no_year():
    strays, gap = monthly("A", 2017, months=[3, 12]), monthly("A", 2019, 30, months=[*range(1, 6), *range(7, 13)])
    tables = Tables(read([*strays, *gap, *monthly("A", 2020, 30), *monthly("A", 2021, 30, months=range(1, 12))]))
    assert tables.of("period.summary", "births", "year") == {2020: 360}
    assert tables["period.monthly"].height == 11 + 12 + 11
    assert "2017, 2019, 2021" in tables["check.running_year"]["message"][0]


@pytest.mark.parametrize(("last_day", "years"), [(15, []), (28, [2020])])
def test_an_extract_from_the_middle_of_december_does_not_end_the_year(last_day, years):
    days = [date(2020, month, day) for month in range(1, 13) for day in range(1, 29)]
    rows = [{"born": day, "age": 25, "district": "A"} for day in days if day <= date(2020, 12, last_day)]
    assert Tables(read(rows * 2))["period.summary"]["year"].to_list() == years


@pytest.mark.parametrize(("december", "years"), [(100, [2019]), (160, [2019, 2020])])
def test_a_half_registered_december_does_not_end_the_year(december, years):
    rows = [*monthly("A", 2019, 200), *monthly("A", 2020, 200, range(1, 12)), *monthly("A", 2020, december, [12])]
    assert Tables(read(rows))["period.summary"]["year"].to_list() == years


def test_a_few_births_in_its_neighbours_file_are_not_a_provinces_delivery(tmp_path):
    """The files go by the place of birth, and B has not yet sent December."""
    of_a, of_b = [*monthly("A", 2020, 300), *monthly("B", 2020, 2)], monthly("B", 2020, 60, range(1, 12))
    places = geography(tmp_path, "country,part_of\nA,N\nB,N\n")
    tables = Tables(read(of_a), read(of_b, overlap="add"), places=places)
    assert tables.of("period.summary", "births", "country") == {"A": 3600}


def test_births_of_no_district_still_count_once_they_have_become_rare(tmp_path):
    files = [*monthly("A", 2019, 200), *monthly("", 2019, 80)], [*monthly("A", 2020, 280), *monthly("", 2020)]
    tables = Tables(*map(read, files), places=geography(tmp_path, "country,part_of\nA,N\n"))
    assert tables.of("period.summary", "births", "year", country="N") == {2019: 3360, 2020: 3372}


def test_the_nation_waits_for_a_province_that_delivers_its_own_files(tmp_path):
    places = geography(tmp_path, "country,part_of\nA,N\nB,N\n")
    tables = Tables(read([*monthly("A", 2020), *monthly("A", 2021)]), read(monthly("B", 2020)), places=places)
    assert tables.of("period.summary", "births", "country", "year") == {
        ("A", 2020): 12,
        ("A", 2021): 12,
        ("B", 2020): 12,
        ("N", 2020): 24,
    }


def test_the_few_births_of_a_correction_or_of_no_district_count_in_the_nation(tmp_path):
    places = geography(tmp_path, "country,part_of\nA,N\nB,N\nC,N\n")
    files = [*monthly("A", 2020), *monthly("", 2020, months=[3])], monthly("B", 2020), monthly("C", 2020, months=[5])
    assert Tables(*map(read, files), places=places).of("core.totals", "value", "country")["N"] == 26


def test_the_tfr_of_twelve_months_uses_each_years_women():
    rows = [*monthly("A", 2020, 10), *monthly("A", 2021, 20), *monthly("A", 2022, 15, months=[1, 2, 3])]
    tables = Tables(read(rows), women({"A": 500}, [2020]), women({"A": 800}, [2021]))
    tfr = tables.of("period.monthly", "tfr_12_months", "year", "month")
    assert tfr[2020, 11] is None
    assert tfr[2020, 12] == pytest.approx(5 * 120 / 500)
    assert tfr[2021, 3] == pytest.approx(5 * (90 / 500 + 60 / 800))
    assert tfr[2022, 3] == pytest.approx(5 * (180 + 45) / 800)
    carried = tables.of("period.monthly", "women_carried_forward", "year", "month")
    assert (carried[2021, 12], carried[2022, 1]) == (False, True)


def registered_until(year, month):
    """80 births a month from 2019 to 2021, as far as they are registered."""
    rows = [
        {
            "born": date(at // 12, at % 12 + 1, 1),
            "age": 27,
            "district": "A",
            "on": date((at + lag) // 12, (at + lag) % 12 + 1, 28),
        }
        for at in range(2019 * 12, 2022 * 12)
        for lag, share in enumerate(DELAYS)
        for _ in range(int(80 * share))
        if at + lag < year * 12 + month
    ]
    return Tables(read(rows, columns=COLUMNS | {"on": "registered"}), women({"A": 3200}, [2019, 2020, 2021]))


def test_a_normal_delay_is_no_fall_and_its_year_waits():
    tables = registered_until(2021, 12)
    last = tables["period.monthly"].tail(3)
    assert last["births"].to_list() == [80, 70, 40]
    assert last["completeness"].to_list() == pytest.approx([1, 0.875, 0.5])
    assert last["births_expected"].to_list() == pytest.approx([80] * 3)
    assert last["change_12_months"].to_list() == pytest.approx([0] * 3, abs=1e-12)
    assert last["tfr_12_months"].to_list() == pytest.approx([1.5] * 3)
    assert last.select(pl.col("births_expected_low") < 80, pl.col("births_expected_high") > 80).row(-1) == (True, True)
    assert tables.of("period.summary", "births", "year") == {2019: 960, 2020: 960, 2021: None}


def test_a_year_that_is_nearly_registered_is_provisional():
    assert registered_until(2022, 1).of("period.summary", "is_provisional", "year") == {
        2019: False,
        2020: False,
        2021: True,
    }


@pytest.mark.slow
@pytest.mark.parametrize(("size", "unsteadiness"), [(30, 0), (3000, 0), (3000, 0.15)])
def test_the_bounds_of_late_births_hold_the_truth_nineteen_times_in_twenty(size, unsteadiness):
    """A back-test. With `unsteadiness`, all offices are quicker in some months than in others."""
    random, hits, errors = np.random.default_rng(1), [], []
    hazards = np.array([0.51, 0.78, *[0.15] * 10, 1])
    for _ in range(150):
        waiting = random.poisson(size, (5, 36))
        truth, registered = waiting[:, -3:].sum(axis=0), np.zeros((5, 36, LONGEST_DELAY + 1))
        pace = np.exp(random.normal(0, unsteadiness, 36))
        for delay, hazard in enumerate(hazards):
            now = random.binomial(waiting, 1 - (1 - hazard) ** pace)
            registered[:, : 36 - delay, delay], waiting = now[:, : 36 - delay], waiting - now
        late, seen = late_births(registered), registered.sum(axis=(0, 2))[-3:]
        to_come, noise, shock = (one.sum(axis=0)[-3:] for one in (late.births, late.noise, late.shock))
        low, high = bounds(to_come, noise + shock**2)
        hits.append((seen + low <= truth) & (truth <= seen + high))
        errors.append((seen + to_come) / truth - 1)
    assert 0.92 <= np.mean(hits) <= 0.995
    assert abs(np.mean(errors)) < 0.01
