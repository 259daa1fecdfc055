"""The pandera schemas, as the pipeline and as a user apply them."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandera.config import config_context
from pandera.errors import SchemaErrors
from pandera.polars import DataFrameSchema

from fertility.schemas import core, frames, raw
from fertility.schemas.catalog import tables
from fertility.schemas.errors import UsageError
from fertility.schemas.validation import all_valid, schema, violation


def births(**changes):
    row = {"source": "own", "country": "X", "year": 2000, "age": 20, "age_width": 1, "births": 1.0}
    return frames.from_rows(core.Births, [row, row | {"age": 21} | changes])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"births": float("nan")}, "not a finite number"),
        ({"births": float("inf")}, "not a finite number"),
        ({"births": -1.0}, "negative"),
        ({"year": None}, "year is missing"),
        ({"age": 200}, "above 150"),
        ({"age": 20}, "duplicate key"),
    ],
)
def test_validation_finds_the_row(changes, cause):
    found = violation(core.Births, births(**changes))
    assert found.row == 1 and cause in found.cause
    assert not all_valid(core.Births, [births(), births(**changes)])


def test_a_key_may_recur_in_another_file():
    assert violation(core.Births, births(births=None)) is None and all_valid(core.Births, [births(), births()])


def test_a_duplicate_far_down_names_its_twin():
    rows = pl.DataFrame({"country": [*map(str, range(5000)), "17"]})
    rows = rows.with_columns(source=pl.lit("own"), year=2000, age=20, age_width=1)
    found = violation(core.Births, frames.typed(core.Births, rows))
    assert (found.row, found.twin) == (5000, 17)


def failures(name, frame):
    try:
        schema(name).validate(frame, lazy=True)
    except SchemaErrors as errors:
        return set(errors.failure_cases.select("column", "check", "index").rows())
    return set()


def test_a_users_frame_needs_neither_our_types_nor_the_columns_that_may_be_null():
    frame = pl.DataFrame({"source": "mine", "country": "A", "year": [2000.0, 2001.0], "births": [5, None], "x": 1})
    assert schema("period.summary").validate(frame).equals(frame)


def test_failure_cases_name_the_column_the_check_and_the_row():
    frame = pl.DataFrame(
        {
            "source": "mine",
            "item": "births",
            "country": ["A", None, "B", "B"],
            "shape": ["round", "square", "square", "square"],
            "year": 2000,
            "age": [20.9, 200, 20, 20],
            "births": [-1.0, float("nan"), 1, 1],
        }
    )
    assert failures("raw.births", frame) == {
        ("raw.births", "column_in_dataframe", None),
        ("shape", "isin(['square', 'triangle', 'age_reached', 'cohort'])", 0),
        ("age", "whole_number", 0),
        ("births", "greater_than_or_equal_to(0)", 0),
        ("country", "not_nullable", 1),
        ("age", "less_than_or_equal_to(150)", 1),
        ("births", "finite", 1),
        ("raw.births", "multiple_fields_uniqueness", 2),
        ("raw.births", "multiple_fields_uniqueness", 3),
    }


def test_text_is_no_number():
    frame = pl.DataFrame({"source": "mine", "country": "A", "year": ["2000"]})
    assert ("year", "dtype('Int64')", None) in failures("period.summary", frame)


def test_a_misspelt_table_is_named():
    with pytest.raises(UsageError, match=r"Did you mean period\.summary"):
        schema("period.sumary")


def test_every_schema_has_its_tables_key_and_nullability():
    for name, table in tables().items():
        rules = schema(name)
        assert tuple(rules.unique or ()) == table.key
        assert [one.nullable for one in rules.columns.values()] == [one.nullable for one in table.columns.values()]


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from([("age", 20), ("age", -1), ("age", 150), ("age", 151), ("age_width", None), ("country", None)])
    | st.tuples(st.just("births"), st.none() | st.floats())
)
def test_the_compact_schema_agrees_with_the_detailed_one(change):
    frame = births(**dict([change]))
    assert all_valid(core.Births, [frame]) == (not failures("core.births", frame))


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("age", [20.0, 20.9], "age is 20.9, which is not a whole number for country A"),
        ("age", [20.0, float("nan")], "age is nan, which is not a whole number"),
        ("age", ["20", "20.9"], "age is '20.9', which is not a whole number"),
        ("year", [2000, 2**40], "out of range"),
        ("is_open", [1, 2], "is_open is 2"),
        ("births", ["1", "many"], "births is 'many'"),
    ],
)
def test_a_cast_never_changes_a_value(name, values, cause):
    frame = pl.DataFrame({"country": "A", name: values, "line": [7, 8]})
    assert frames.typed(raw.Births, frame[:1])[name][0] == float(values[0])
    with pytest.raises(frames.CastError, match=cause) as caught:
        frames.typed(raw.Births, frame)
    assert caught.value.line == 8


def test_a_computed_age_of_20_9_is_refused():
    with pytest.raises(frames.CastError, match=r"core\.births is not valid: age is 20\.9"):
        frames.conform(core.Births, births().with_columns(age=pl.Series([20.9, 22])))


def test_pandera_sees_every_valid_frame_even_if_a_user_has_switched_it_off(monkeypatch):
    seen, validate = [], DataFrameSchema.validate
    monkeypatch.setattr(DataFrameSchema, "validate", lambda *given, **how: seen.append(validate(*given, **how)))
    with config_context(validation_enabled=False):
        assert violation(core.Births, births()) is None and len(seen) == 1
        assert "negative" in violation(core.Births, births(births=-1.0)).cause
