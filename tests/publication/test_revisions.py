"""What two editions give away together, after revisions and changes of boundaries."""

import numpy as np
import pytest
from hierarchies import RATES, cells_of, published
from reader import late_births_ranges, readers_ranges
from suppression import MANY_WOMEN, THREE, exposed, four_districts, hiding, keys, seeds

from fertility.transforms.publication import audit
from fertility.transforms.publication.hiding import Earlier, hidden_cells
from fertility.transforms.publication.protection import protected

NO_SMALL_COUNT = {"A": [0, 400, 900], "B": [30, 500, 900], "C": [0, 500, 900]}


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
