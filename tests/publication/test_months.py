"""The monthly table, which must give no hidden count away."""

import numpy as np
import polars as pl
import pytest
from hierarchies import cells_of, published
from reader import ranges_with_months
from suppression import MANY_WOMEN, exposed, hiding

from fertility.transforms.publication import audit, tables


def months_of(country, years, births=50.0):
    rows = [(country, year, month) for year in years for month in range(1, 13)]
    months = pl.DataFrame(rows, {"country": pl.String, "year": pl.Int32, "month": pl.Int32}, orient="row")
    return months.with_columns(births=births, births_12_months=600.0, tfr_12_months=1.5, completeness=1.0)


@pytest.mark.parametrize(("total", "births"), [(None, 50.0), (600.0, 3.0)])
def test_a_year_with_a_hidden_total_or_a_small_month_has_no_months_and_is_in_no_sum(total, births):
    summary = pl.DataFrame({"country": list("NA"), "part_of": [None, "N"], "births": total, "tfr": 1.5, "mark": "c"})
    months = pl.concat([months_of("N", [2019, 2021]), months_of("N", [2020], births), months_of("A", [2019])])
    shown = tables.monthly(months, summary.with_columns(year=pl.lit(2020, pl.Int32)), 5)
    assert shown["country", "year"].rows() == [("N", 2019)] * 12 + [("N", 2021)] * 12
    for name in ("births_12_months", "tfr_12_months"):
        assert shown.filter(pl.col(name).is_null())["year", "month"].rows() == [(2021, n) for n in range(1, 12)]


def test_the_audit_sees_months_that_are_small_or_add_up_to_a_hidden_total():
    true = cells_of({}, {"A": [3, 40, 900], "B": [30, 50, 900]}, MANY_WOMEN)
    _, summary, _ = published(true, hiding(("A", "births", None)))
    for months, telling in (
        (months_of("A", [2020]), 12),
        (months_of("B", [2020], 4.0), 12),
        (months_of("B", [2020]), 0),
    ):
        without_sums = months.with_columns(births_12_months=None, tfr_12_months=None)
        assert audit.telling_months(true, summary, without_sums, 5).height == telling
    assert audit.telling_months(true, summary, months_of("B", [2020]), 5).height == 11


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_tfr_of_twelve_months_gives_no_count_away(seed):
    """With about ten births a month, which is nearly the fewest for which months are published."""
    random = np.random.default_rng(seed)
    women = np.ceil(500 * random.uniform(0.8, 1.2, 5))
    months = random.poisson(women * [0.01, 0.08, 0.1, 0.04, 0.004] / 12, (36, 5))
    tfrs = [round((5 * months[first : first + 12] / women).sum(), 2) for first in range(25)]
    _, *edition = published(cells_of({}, {"N": months[12:24].sum(axis=0)}, {"N": women}))
    ranges = ranges_with_months(edition, months, tfrs)
    assert ranges and exposed(ranges) == []
