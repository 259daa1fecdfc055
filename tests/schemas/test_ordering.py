"""The shortcuts for rows that lie together, against polars' own sorts, joins and groups."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from fertility.schemas import ordering

KEY = ("country", "shape", "year", "age")
YEAR = list(KEY[:3])


@st.composite
def schedules(draw):
    """Enough rows for the shortcuts to be taken, disturbed in each way that must turn one off."""
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    ages, years = draw(st.sampled_from([(2, 2500), (44, 120), (111, 60)]))
    parts = [
        pl.DataFrame({"country": country, "shape": shape, "year": np.repeat(np.arange(years), ages)}).with_columns(
            age=np.tile(np.arange(ages), years)
        )
        for country, shape in draw(st.permutations([("SWE", "square"), ("AUT", "square"), ("AUT", "cohort")]))
    ]
    rows = pl.concat(parts).cast({"country": pl.Categorical})
    rows = rows.with_columns(value=random.random(rows.height))
    cut = draw(st.integers(1, rows.height - 2))
    is_cut = pl.int_range(pl.len()) == cut
    disturbances = {
        "none": lambda: rows,
        "sorted": lambda: rows.sort(KEY),
        "shuffled": lambda: rows[random.permutation(rows.height)],
        "reversed": lambda: rows.reverse(),
        "rotated": lambda: pl.concat([rows[cut:], rows[:cut]]),
        "twin beside": lambda: pl.concat([rows[: cut + 1], rows[cut:]]),
        "twin afar": lambda: pl.concat([rows, rows[cut]]),
        "no year": lambda: rows.with_columns(pl.when(pl.col("year") != 7).then("year")),
        "no years": lambda: rows.with_columns(year=pl.lit(None, pl.Int64)),
        "no age": lambda: rows.with_columns(pl.when(~is_cut).then("age")),
        "no value": lambda: rows.with_columns(pl.when(~is_cut).then("value")),
        "empty": lambda: rows.clear(),
    }
    return disturbances[draw(st.sampled_from(list(disturbances)))]()


@pytest.mark.slow
@settings(max_examples=60)
@given(schedules())
def test_order_and_uniqueness_are_those_of_polars(rows):
    assert_frame_equal(ordering.ordered(rows, *KEY), rows.sort(KEY, maintain_order=True))
    assert ordering.is_unique(rows, *KEY) == (rows.select(KEY).n_unique() == rows.height)
    assert_frame_equal(ordering.distinct(rows, *YEAR), rows.select(YEAR).unique(maintain_order=True))


@pytest.mark.slow
@settings(max_examples=40)
@given(schedules(), st.sampled_from([YEAR, list(KEY)]), st.sampled_from([1, 3]))
def test_a_look_up_is_a_left_join(rows, on, every):
    other = rows.unique(on, maintain_order=True).select(*on, found="value").gather_every(every)
    joined = rows.join(other, on=on, how="left", maintain_order="left")
    assert_frame_equal(ordering.looked_up(rows, other, on), joined)
    among = rows.join(other, on=on, how="semi", maintain_order="left")
    assert_frame_equal(rows.filter(ordering.is_among(rows, other, on)), among)


@pytest.mark.slow
@settings(max_examples=30)
@given(schedules())
def test_a_group_with_a_missing_value_has_no_sum(rows):
    value = pl.col("value")
    expected = rows.group_by(YEAR).agg(pl.when(value.null_count() == 0).then(value.sum()))
    found = ordering.collapsed(rows.drop("age"), YEAR, value=np.add)
    assert_frame_equal(found, expected, rel_tol=1e-12, abs_tol=0, check_row_order=False)


def test_runs_refuse_a_year_whose_rows_lie_apart():
    rows = pl.DataFrame({"year": [2000, 2000, 2001, 2000]})
    assert ordering.runs(rows[:3], "year").to_list() == [0, 0, 1]
    with pytest.raises(ValueError, match="year are not adjacent"):
        ordering.runs(rows, "year")


@pytest.mark.parametrize(
    ("dtype", "values", "fits"),
    [
        (pl.Categorical, ["b", None, "", "a", "B", "é"], True),
        (pl.String, ["b", None, "", "ab", "a"], True),
        (pl.Categorical, ["same"], True),
        (pl.Boolean, [True, None, False], True),
        (pl.Int8, [-128, 127, 0], True),
        (pl.Int32, [-(2**31), 2**31 - 1, None], True),
        (pl.Int32, [None], True),
        (pl.Date, [-400, 0, None, 20_000], True),
        (pl.Int64, [-(2**63), -(2**63) + 1, None], False),
        (pl.UInt64, [2**64 - 1, 2**64 - 2], False),
        (pl.Int64, [-(2**62), 2**62, None], False),
        (pl.Float64, [0.5, 0.25, None], False),
    ],
)
def test_keys_packed_into_one_integer_sort_as_polars_does(dtype, values, fits):
    random = np.random.default_rng(1)
    keys = pl.DataFrame(
        {
            "country": pl.Series(random.choice(["SWE", "AUT", "NOR"], 10_000)).cast(pl.Categorical),
            "tried": pl.Series(values, dtype=dtype)[random.integers(len(values), size=10_000)],
            "age": random.integers(12, 56, 10_000),
        }
    )
    assert (ordering._packed(keys) is not None) == fits
    rows = keys.with_row_index()
    assert_frame_equal(ordering.ordered(rows, *keys.columns), rows.sort(keys.columns, maintain_order=True))
