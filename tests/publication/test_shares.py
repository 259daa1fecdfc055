"""Districts that divide a former one by public shares."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hierarchies import cells_of, published
from reader import readers_ranges
from suppression import exposed, four_districts, hiding, keys, seeds

from fertility.transforms.publication import audit
from fertility.transforms.publication.shares import formers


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
