import polars as pl
import pytest

from fertility.schemas.errors import UsageError
from fertility.transforms import birth_order, period, tempo

AGES = pl.DataFrame({"age": range(15, 50, 5), "age_width": 5, "country": "North"})
WOMEN = AGES.join(pl.DataFrame({"year": [2020, 2021, 2022]}), how="cross").with_columns(exposure=10_000.0)
BIRTHS = WOMEN.drop("exposure").with_columns(births=500.0)


@pytest.fixture(scope="module")
def by_order():
    births = BIRTHS.join(pl.DataFrame({"birth_order": range(1, 6)}), how="cross").with_columns(births=100.0)
    orders = birth_order.by_order(birth_order.asfr_by_order(births, WOMEN))
    return period.summary(period.asfr(BIRTHS, WOMEN)), tempo.by_order(orders), orders


def test_frames_in_their_places_give_the_tfr_where_the_mean_age_stands_still(by_order):
    assert tempo.summary(*by_order).filter(year=2021)["tfr_bf"].item() == pytest.approx(1.75)


def test_swapped_frames_are_an_error(by_order):
    years, adjusted, orders = by_order
    with pytest.raises(UsageError, match="orders and tables look swapped"):
        tempo.summary(years, orders, adjusted)
    with pytest.raises(UsageError, match="births and asfr look swapped"):
        period.summary(BIRTHS, period.asfr(BIRTHS, WOMEN))


def test_a_frame_that_skips_a_place_is_an_error(by_order):
    years, _, orders = by_order
    with pytest.raises(UsageError, match="Pass that as tables"):
        tempo.summary(years, orders)
