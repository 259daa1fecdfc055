"""Hiding and the audit, held against hand-made cases and a reader who has only the published tables."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hierarchies import cells_of, published
from hypothesis import given, settings
from hypothesis import strategies as st
from reader import readers_ranges
from suppression import PAIR, hiding, keys

from fertility.transforms.publication import audit
from fertility.transforms.publication.cells import age_groups, tree
from fertility.transforms.publication.hiding import Earlier


def exact_ranges(true, summary, by_age):
    found = audit.ranges(true, summary, by_age, pl.lit(True))
    return {(country, age): ends for country, age, *ends in found["country", "age", "least", "greatest"].rows()}


def test_the_audit_finds_the_handbooks_range():
    """Row sums 7 and 3 and column sums 6 and 4 confine the first cell to 3–6, or to 4–5 if no cell is 0."""
    true = cells_of(PAIR, {"A": [5, 2, 90], "B": [1, 2, 90]}, {"A": [9000] * 3, "B": [9000] * 3})
    counts = [(place, "births", age) for place in "AB" for age in (15, 20)]
    _, summary, by_age = published(true, hiding(*counts, ("A", "mean_age", None), ("B", "mean_age", None)))
    assert exact_ranges(true, summary, by_age) == {
        ("A", 15): [4, 5],
        ("A", 20): [2, 3],
        ("B", 15): [1, 2],
        ("B", 20): [1, 2],
    }


@pytest.mark.parametrize(
    ("women", "figures", "is_exposed"),
    [
        ([100, 100, 100], [], True),  # a birth five years later adds 0.1 to the mean age
        ([100, 100, 100], ["mean_age"], False),
        ([50, 100, 100], ["mean_age"], True),  # and here takes 0.05 from the TFR
        ([50, 100, 100], ["mean_age", "tfr"], False),
    ],
)
def test_the_audit_sees_what_the_tfr_and_the_mean_age_give_away(women, figures, is_exposed):
    true = cells_of(PAIR, {"A": [3, 8, 20], "B": [6, 7, 20]}, {"A": women, "B": women})
    hidden = [(place, "births", age) for place in "AB" for age in (15, 20)]
    _, summary, by_age = published(true, hiding(*hidden, *((place, name, None) for place in "AB" for name in figures)))
    found = audit.ranges(true, summary, by_age)
    assert (found["least"] == found["greatest"]).all() == is_exposed


def test_the_audit_sees_a_lone_hidden_cell_and_a_small_count_left_in():
    true = cells_of(PAIR, {"A": [3, 80, 200], "B": [60, 70, 2]}, {"A": [4000] * 3, "B": [4000] * 3})
    _, summary, by_age = published(true, hiding(("A", "births", 15)))
    assert audit.ranges(true, summary, by_age)["least", "greatest"].rows() == [(3, 3)]
    assert audit.shown_small_counts(true, summary, by_age, 5).rows() == [("B", 2020, 25)]


def test_one_small_count_costs_the_four_cells_of_a_rectangle():
    births = {"A": [3, 40, 900], "B": [30, 50, 900], "C": [300, 500, 900]}
    hidden, _, _ = published(cells_of(PAIR | {"C": "N"}, births, dict.fromkeys(births, (9000,) * 3)))
    assert keys(hidden) == {(place, "births", age) for place in "AB" for age in (15, 20)}


def test_hidden_ones_are_not_given_away_by_their_sum():
    """Five districts have one birth each. Since zeros are shown, their parent's 5 would tell."""
    births = {name: [1, 400, 900] for name in "ABCDE"}
    hidden, _, _ = published(cells_of(dict.fromkeys(births, "N"), births, dict.fromkeys(births, (9000,) * 3)))
    assert ("N", "births", 15) in keys(hidden)


def test_a_small_total_takes_all_its_figures_with_it():
    _, summary, by_age = published(cells_of(PAIR, {"A": [0, 3, 0], "B": [60, 70, 20]}, {"A": [40] * 3, "B": [900] * 3}))
    assert summary.filter(country="A")["births", "tfr", "mean_age", "gfr_per_1000", "mark"].row(0) == (*[None] * 4, "c")
    assert by_age.filter(country="A")["births", "asfr_per_1000", "mark"].rows() == [
        (0, 0, "u"),
        (None, None, "c"),
        (0, 0, "u"),
    ]


def test_what_an_earlier_edition_hid_stays_hidden_and_safe():
    women = {"A": [9000] * 3, "B": [9000] * 3}
    true = cells_of(PAIR, {"A": [3, 40, 900], "B": [30, 50, 900]}, women)
    first, _, _ = published(true)
    revised = cells_of(PAIR, {"A": [7, 40, 900], "B": [30, 50, 900]}, women)
    assert published(revised)[0].is_empty()
    second, _, _ = published(revised, earlier=[Earlier(true, first)])
    assert (keys(second), set(second["reason"])) == (keys(first), {"earlier"})


def test_bounds_do_not_depend_on_hidden_counts():
    def bounds(births):
        true = cells_of(PAIR, births, {"A": [300] * 3, "B": [300] * 3})
        true = replace(true, years=true.years.with_columns(tfr_low=0.1 * births["A"][0], tfr_high=9.0))
        hidden = [(place, "births", age) for place in "AB" for age in (15, 20)]
        _, summary, _ = published(true, hiding(*hidden, ("A", "mean_age", None), ("B", "mean_age", None)))
        return summary.filter(country="A")["tfr_low", "tfr", "tfr_high"].row(0)

    # With as many women in each group, these are Garwood's bounds of 100 births: 81.36 and 121.63, times 5 / 300.
    assert (
        bounds({"A": [1, 9, 90], "B": [9, 1, 90]}) == bounds({"A": [4, 6, 90], "B": [6, 4, 90]}) == (1.36, 1.67, 2.03)
    )


def test_groups_that_fit_the_tree_are_published_and_subgroups_are_not():
    places = {"N": None, "A": "N", "B": "N", "C": "N", "A poor": "A", "unknown": "N", "AB": None, "BC": None}
    countries = pl.DataFrame({"country": list(places), "part_of": list(places.values()), "iso3": None})
    members = pl.DataFrame({"country": ["AB", "AB", "BC", "BC"], "member": list("ABBC")})
    parents = tree(countries, pl.DataFrame({"country": ["A poor"]}), members)
    assert parents == {"N": None, "A": "N", "B": "BC", "C": "BC", "BC": "N"}


def test_births_at_ages_without_women_are_cells_of_their_own():
    """Or the total less the groups would give them away, as would a rate that counts them in its end group."""
    ages = pl.DataFrame({"age": [10, 15, 20], "births": [2.0, 30, 60]}).with_columns(
        country=pl.lit("A"), year=2020, age_width=5, is_open=False
    )
    rates = ages[1:].with_columns(births=pl.Series([32.0, 60]), exposure=1000.0, basis=pl.lit("end_groups"))
    groups = age_groups(ages, rates.with_columns(asfr=pl.col("births") / 1000))
    assert groups["births", "asfr_per_1000", "weight"].rows() == [(2, None, 0.005), (30, 30, 0.005), (60, 60, 0.005)]


def random_hierarchy(seed):
    """Up to three levels, some districts right under the nation, and districts from no births to a few hundred."""
    random = np.random.default_rng(seed)
    above = random.choice(["N", "P", "Q"], random.integers(1, 7))
    parents = {f"D{number}": str(parent) for number, parent in enumerate(above)}
    women = {name: np.ceil(10 ** random.uniform(1, 3.2) * random.uniform(0.6, 1.4, 5)) for name in parents}
    births = {name: random.poisson(one * [0.01, 0.08, 0.1, 0.03, 0.003]) for name, one in women.items()}
    return cells_of(parents | {"P": "N", "Q": "N"}, births, women), int(random.choice([3, 5, 10]))


def check_that_nothing_is_exposed(seed, *, exactly):
    true, min_count = random_hierarchy(seed)
    _, summary, by_age = published(true, min_count=min_count)
    assert not any(0 < count < min_count for count in [*summary["births"].drop_nulls(), *by_age["births"].drop_nulls()])
    assert audit.shown_small_counts(true, summary, by_age, min_count).is_empty()
    readers = readers_ranges((summary, by_age))
    assert all(least < greatest for least, greatest in readers.values())
    found = audit.ranges(true, summary, by_age)
    assert found.height == len(readers)
    for country, age, least, greatest in found.drop_nulls("greatest")["country", "age", "least", "greatest"].rows():
        assert readers[country, age][0] <= least < greatest <= readers[country, age][1]
    if exactly:
        for cell, (least, greatest) in exact_ranges(true, summary, by_age).items():
            # The reader takes a figure that lies half-way as rounded either way, and the audit neither.
            assert least - readers[cell][0] in (0, 1)
            assert greatest is None or readers[cell][1] - greatest in (0, 1)


@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_no_hidden_count_can_be_worked_out(seed):
    check_that_nothing_is_exposed(seed, exactly=False)


@pytest.mark.slow
@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_the_audit_agrees_with_a_reader_on_many_hierarchies(seed):
    check_that_nothing_is_exposed(seed, exactly=True)


def test_a_birth_of_unknown_age_does_not_give_the_others_away():
    """It is shared out like A's 20 others, so the fractions in N's rates would be a twentieth of A's counts."""

    def table(of_a, of_b):
        births = {"A": np.array(of_a) * 21 / 20, "B": of_b}
        hidden = hiding(*((place, "births", age) for place in "AB" for age in (15, 20)))
        return published(cells_of(PAIR, births, {"A": [50] * 3, "B": [100] * 3}), hidden)[2]

    assert table([2, 6, 12], [7, 9, 20]).equals(table([3, 5, 12], [6, 10, 20]))
    assert table([2, 6, 12], [7, 9, 20]).filter(country="N")["births", "asfr_per_1000"].row(0) == (9, 60)
