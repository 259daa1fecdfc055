from datetime import date

import polars as pl
import pytest

from fertility.transforms.reconciliation import reconciliation

OLD, NEW = date(2020, 1, 1), date(2022, 1, 1)


def compared(measure, printed, *, source="own", printed_on=NEW, kind="country", **ours):
    key = {"source": source, "country": "X", "year": 2019}
    totals = pl.DataFrame([key | {"measure": measure, "birth_order": 0, "value": printed, "vintage": printed_on}])
    frames = {name: pl.DataFrame([key | row]) for name, row in ours.items()}
    frames["years"] = frames.get("years", pl.DataFrame([key])).with_columns(vintage=NEW)
    place = {"source": source, "country": "X"}
    return reconciliation(
        totals=totals.with_columns(cohort=None),
        places=pl.DataFrame([place | {"item": str(day), "vintage": day} for day in (OLD, NEW)]),
        countries=pl.DataFrame([place | {"kind": kind}]),
        **frames,
    )


@pytest.mark.parametrize(("printed", "agrees"), [(1.46, True), (1.47, False), (1.461, False), (1.464, True)])
def test_a_tfr_is_held_to_the_digits_that_are_printed(printed, agrees):
    rows = compared("tfr", printed, source="eurostat", years={"tfr": 1.4641, "tfr_basis": "rates"})
    assert rows["within_tolerance"].item() is agrees


@pytest.mark.parametrize(("printed_on", "is_mixed"), [(NEW, False), (OLD, True)])
def test_only_the_files_of_a_pair_decide_whether_it_is_of_one_release(printed_on, is_mixed):
    rows = compared("tfr", 1.5, printed_on=printed_on, years={"tfr": 1.5, "tfr_basis": "counts"})
    assert rows["mixed_vintages"].item() is is_mixed


@pytest.mark.parametrize("measure", ["tfr_bf", "patfr"])
@pytest.mark.parametrize(("basis", "pairs"), [("computed", 1), ("published", 0)])
def test_a_published_figure_is_not_compared_with_itself(measure, basis, pairs):
    assert compared(measure, 1.957, adjusted={measure: 1.957, f"{measure}_basis": basis}).height == pairs


@pytest.mark.parametrize(("kind", "pairs"), [("country", 1), ("aggregate", 0)])
def test_the_nrr_of_a_region_is_another_measure(kind, pairs):
    renewal = {"nrr": 1.121, "grr": 1.19, "nrr_basis": "life_table"}
    assert compared("nrr", 1.099, kind=kind, renewal=renewal).height == pairs
