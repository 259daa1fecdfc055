import polars as pl
import pytest

from fertility.schemas import frames
from fertility.transforms.declare import steps


@pytest.mark.parametrize(
    "name",
    [
        "model.pyramid_tfr",
        "model.coale_trussell",
        "tempo.mixture",
        "cohort.forecast_point",
        "cohort.backtest_case",
        "reproduction.summary",
        "reproduction.stable",
        "forecast.base",
        "forecast.women",
        "forecast.backtest_by_country",
    ],
)
@pytest.mark.parametrize("countries", [["DNK"], ["ISL", "KOR", "USA"]])
def test_a_country_gets_the_same_bits_in_any_batch(real, name, countries):
    step, chosen = steps()[name], pl.col("country").is_in(countries)
    given = {table: real[table.full_name] for table in step.inputs.values()}
    alone = step({table: frames.typed(table, rows.filter(table.is_setting or chosen)) for table, rows in given.items()})
    assert alone.height > 0
    assert alone.rows() == real[name].filter(chosen).rows()
