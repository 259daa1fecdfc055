"""Hiding and the audit, held against hand-made cases and a reader who has only the published tables."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hierarchies import RATES, cells_of, published
from hypothesis import given, settings
from hypothesis import strategies as st
from reader import late_births_ranges, ranges_with_months, readers_ranges

from fertility.transforms.publication import audit, tables
from fertility.transforms.publication.cells import age_groups, tree
from fertility.transforms.publication.hiding import Earlier, hidden_cells
from fertility.transforms.publication.protection import protected
from fertility.transforms.publication.shares import formers

PAIR = {"A": "N", "B": "N"}


def hiding(*keys):
    rows = [(country, 2020, figure, age) for country, figure, age in keys]
    schema = {"country": pl.String, "year": pl.Int32, "figure": pl.String, "age": pl.Int32}
    return pl.DataFrame(rows, schema, orient="row")


def keys(hidden):
    return set(hidden.select("country", "figure", "age").rows())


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


def exposed(ranges):
    return [cell for cell, (least, greatest) in ranges.items() if least == greatest]


def four_districts(seed):
    random = np.random.default_rng(seed)
    women = {name: np.ceil(10 ** random.uniform(2.3, 3.3) * random.uniform(0.8, 1.2, 5)) for name in "ABCD"}
    return {name: random.poisson(one * [0.01, 0.08, 0.1, 0.03, 0.002]) for name, one in women.items()}, women, random


def seeds(quick, in_all):
    return [seed if seed in quick else pytest.param(seed, marks=pytest.mark.slow) for seed in range(in_all)]


@pytest.mark.parametrize("seed", seeds({8}, 15))
def test_two_editions_together_give_no_count_away(seed):
    """Late registrations move the TFR and the mean age. Two roundings of each tell more than one."""
    births, women, random = four_districts(seed)
    late = {name: random.poisson(0.02 * counts) * (counts >= 5) for name, counts in births.items()}
    first, second, added = (
        cells_of(dict.fromkeys(births, "N"), counts, women)
        for counts in (births, {name: births[name] + late[name] for name in births}, late)
    )
    revisions = {(country, age): n for country, age, n in added.ages["country", "age", "births"].rows()}
    revisions |= {(country, None): n for country, n in added.years["country", "births"].rows()}
    hidden, *edition = published(first)
    _, *later = published(second, earlier=[Earlier(first, hidden)])
    assert exposed(readers_ranges(edition, later, revisions)) == []


def two_editions(parents, births, revised, women, hidden=None):
    """Both editions, the second with `hidden` alone if that is given, and what the audit finds in the two."""
    first, second = cells_of(parents, births, women), cells_of(parents, births | revised, women)
    was_hidden, *before = published(first)
    _, *after = published(second, hidden, earlier=[Earlier(first, was_hidden)])
    found = audit.exposed_by_editions(audit.Edition(second, *after), audit.Edition(first, *before), 5)
    return before, after, found["country", "age"].rows()


THREE = PAIR | {"C": "N"}
NO_SMALL_COUNT = {"A": [0, 400, 900], "B": [30, 500, 900], "C": [0, 500, 900]}
MANY_WOMEN = dict.fromkeys(THREE, (90000,) * 3)


def test_the_audit_sees_a_late_birth_that_one_edition_alone_would_protect():
    rectangle = hiding(*((place, "births", age) for place in "AB" for age in (15, 20)))
    before, after, found = two_editions(THREE, NO_SMALL_COUNT, {"A": [1, 400, 900]}, MANY_WOMEN, rectangle)
    assert exposed(readers_ranges(after)) == []
    assert late_births_ranges(before, after)[1, "A", 15] == [1, 1]
    assert found == [("A", 15)]


def test_a_late_birth_could_as_well_be_where_another_zero_is_hidden():
    before, after, found = two_editions(THREE, NO_SMALL_COUNT, {"A": [1, 400, 900]}, MANY_WOMEN)
    ranges = late_births_ranges(before, after)
    assert (ranges[1, "A", 15], ranges[1, "C", 15], found) == ([0, 1], [0, 1], [])
    assert after[0].filter(country="N")["births"].item() == 4131


def test_a_count_that_falls_below_the_least_shown_is_not_given_away_by_its_total():
    births = {"A": [5, 400, 900], "B": [30, 500, 900], "C": [40, 500, 900]}
    before, after, found = two_editions(THREE, births, {"A": [4, 400, 900]}, MANY_WOMEN)
    least, greatest = late_births_ranges(after, before)[0, "A", 15]
    assert least < greatest and not found


@pytest.mark.parametrize("seed", seeds({3}, 15))
def test_late_births_give_no_small_count_away(seed):
    """One falls where the first edition had none, and in every other case 2% more come with it."""
    births, women, random = four_districts(seed)
    births["A"][-1] = 0
    late = {name: counts + random.poisson(0.02 * counts) * (seed % 2) for name, counts in births.items()}
    late["A"][-1] = 1
    before, after, found = two_editions({"A": "P", "B": "P", "C": "N", "D": "N", "P": "N"}, births, late, women)
    small = [
        (number, name, 15 + 5 * group)
        for number, edition in enumerate((births, late))
        for name, counts in edition.items()
        for group in np.flatnonzero((counts > 0) & (counts < 5))
    ]
    ranges = late_births_ranges(before, after)
    assert exposed({cell: ranges[cell] for cell in small}) == found == []


def test_more_is_hidden_where_the_audit_finds_a_count_in_two_editions(monkeypatch):
    monkeypatch.setattr("fertility.transforms.publication.hiding.protect_revisions", lambda *_: None)
    births = {"A": [5, 400, 900], "B": [30, 500, 900], "C": [40, 500, 900]}
    assert two_editions(THREE, births, {"A": [4, 400, 900]}, MANY_WOMEN)[2] == [("A", 15)]
    first, second = (cells_of(THREE, one, MANY_WOMEN) for one in (births, births | {"A": [4, 400, 900]}))
    was_hidden, *before = published(first)
    result = protected(second, 5, [(audit.Edition(first, *before), was_hidden)], {})
    assert result.exposed_by_editions.is_empty()
    least, greatest = late_births_ranges((result.edition.summary, result.edition.by_age), before)[0, "A", 15]
    assert least < greatest


@pytest.mark.parametrize("seed", seeds({0}, 12))
def test_the_nation_keeps_its_births_and_its_tfr_through_revisions(seed):
    """Each edition has a few late registrations, and every other one also loses a few duplicates."""
    random = np.random.default_rng(seed)
    parents = {f"D{number}": f"P{number % 5}" for number in range(120)}
    women = {name: np.ceil(600 * random.lognormal() * random.uniform(0.8, 1.2, len(RATES))) for name in parents}
    births, earlier = {name: random.poisson(one * RATES) for name, one in women.items()}, []
    for number in range(3):
        cells = cells_of(parents | dict.fromkeys(parents.values(), "N"), births, women, first_age=10)
        result = protected(cells, 5, earlier, {})
        assert result.exposed_by_editions.is_empty()
        assert None not in result.edition.summary.filter(country="N")["births", "tfr"].row(0)
        earlier = [*earlier, (result.edition, result.hidden)]
        births = {
            name: counts + random.poisson(0.002 * women[name] * RATES) - random.binomial(counts, 0.002 * number)
            for name, counts in births.items()
        }


def test_a_district_that_changes_province_keeps_its_cover_and_costs_no_total():
    """The old P less the new P would be A."""
    births = {"A": [3, 40, 900], "B": [30, 50, 900], "C": [300, 500, 900]}
    first, second = (
        cells_of({"A": province, "B": "P", "C": "Q", "P": "N", "Q": "N"}, births, MANY_WOMEN) for province in "PQ"
    )
    was_hidden, *before = published(first)
    result = protected(second, 5, [(audit.Edition(first, *before), was_hidden)], {})
    counts = {(place, age) for place, figure, age in keys(result.hidden) if figure == "births"}
    assert counts == {(place, age) for place in "ABPQ" for age in (15, 20)}
    assert result.exposed_by_editions.is_empty()


def test_the_earlier_row_of_a_split_district_does_not_give_one_of_its_parts_away():
    """Its records were coded anew. A's earlier 9 less its 6 of today would be X's 3."""
    others = {"B": [30, 50, 900], "C": [300, 500, 900]}
    first = cells_of(THREE, others | {"A": [9, 90, 900]}, MANY_WOMEN)
    women = MANY_WOMEN | {"A": [60000] * 3, "X": [30000] * 3}
    second = cells_of(THREE | {"X": "N"}, others | {"A": [6, 60, 600], "X": [3, 30, 300]}, women)
    was_hidden, *before = published(first)
    result = protected(second, 5, [(audit.Edition(first, *before), was_hidden)], {"A": ["A", "X"]})
    assert {(place, "births", age) for place in "AX" for age in (15, 20, 25)} <= keys(result.hidden)


def test_a_merger_does_not_give_away_what_a_former_district_hid():
    """A's 3 would be what the merged place has, less what the first edition showed for C."""
    births = {"A": [3, 40, 900], "B": [30, 50, 900], "C": [300, 500, 900]}
    first = cells_of(THREE, births, MANY_WOMEN)
    was_hidden, _, by_age = published(first)
    assert by_age.filter(country="C")["births"].to_list() == births["C"]
    women = {"B": [90000] * 3, "C": [180000] * 3}
    merged = cells_of(THREE, {"B": births["B"], "C": [303, 540, 1800]}, women)
    hidden = hidden_cells(merged, 5, [Earlier(first, was_hidden)], becomes={"A": ["C"]})
    assert {("C", "births", 15), ("C", "births", 20)} <= keys(hidden)


def divided(parents, births, women):
    """A became X and Y. Their shares are public, so whatever one of them shows is known of A."""
    parts = ({"X": 0.3 * np.array(one["A"]), "Y": 0.7 * np.array(one["A"])} | one for one in (births, women))
    today = cells_of(parents, *({name: counts for name, counts in one.items() if name != "A"} for one in parts))
    former = pl.when(pl.col("country").is_in(["X", "Y"])).then(pl.lit("A"))
    return replace(today, years=today.years.with_columns(former=former))


@pytest.mark.parametrize("seed", seeds({1}, 15))
def test_the_shares_of_a_divided_district_give_no_count_away(seed):
    births, women, _ = four_districts(seed)
    parents = dict.fromkeys("ABCDXY", "N")
    whole, today = cells_of(parents, births, women), divided(parents, births, women)
    hidden, summary, by_age = published(today)
    assert audit.ranges(today, summary, by_age).filter(pl.col("least") == pl.col("greatest")).is_empty()
    of_x, of_y = ({key[1:] for key in keys(hidden) if key[0] == place} for place in "XY")
    assert of_x == of_y
    unknown = hiding(*(key for key in keys(hidden) if key[0] not in "XY"), *(("A", *key) for key in of_x))
    assert exposed(readers_ranges(published(whole, unknown)[1:])) == []


@pytest.mark.parametrize(
    ("parents", "places", "is_exposed"),
    [
        (dict.fromkeys("XYB", "N"), "XYB", False),
        (dict.fromkeys("XYB", "N"), "XY", True),  # X and Y cannot make up for one another
        (dict.fromkeys("XYB", "N"), "XB", True),  # Y tells of X
        ({"X": "P", "Y": "N", "B": "N", "P": "N"}, "XYB", True),  # and here P does
    ],
)
def test_the_audit_knows_the_shares(parents, places, is_exposed):
    today = divided(parents, {"A": [10, 100, 900], "B": [30, 50, 900]}, {"A": [90000] * 3, "B": [90000] * 3})
    _, summary, by_age = published(today, hiding(*((place, "births", age) for place in places for age in (15, 20))))
    found = audit.ranges(today, summary, by_age).filter(country="X", age=15)
    assert (found["least"] == found["greatest"]).item() == is_exposed
    hidden, summary, by_age = published(today)
    assert {(place, "births", 15) for place in parents} <= keys(hidden)
    assert audit.ranges(today, summary, by_age).filter(pl.col("least") == pl.col("greatest")).is_empty()


def test_places_that_shares_tie_together_have_one_former_district():
    links = [("A", "X", 0.3), ("A", "Y", 0.7), ("B", "Y", 0.5), ("B", "Z", 0.5), ("C", "D", 1.0), ("X", None, None)]
    geography = pl.DataFrame(links, ["country", "becomes", "share"], orient="row")
    assert formers(geography) == dict.fromkeys("ABXYZ", "A")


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


def test_a_birth_of_unknown_age_does_not_give_the_others_away():
    """It is shared out like A's 20 others, so the fractions in N's rates would be a twentieth of A's counts."""

    def table(of_a, of_b):
        births = {"A": np.array(of_a) * 21 / 20, "B": of_b}
        hidden = hiding(*((place, "births", age) for place in "AB" for age in (15, 20)))
        return published(cells_of(PAIR, births, {"A": [50] * 3, "B": [100] * 3}), hidden)[2]

    assert table([2, 6, 12], [7, 9, 20]).equals(table([3, 5, 12], [6, 10, 20]))
    assert table([2, 6, 12], [7, 9, 20]).filter(country="N")["births", "asfr_per_1000"].row(0) == (9, 60)
