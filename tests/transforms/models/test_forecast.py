from importlib import resources

import duckdb
import numpy as np
import polars as pl
import pytest

from fertility.schemas.errors import UsageError
from fertility.transforms import cohort_rates
from fertility.transforms.models.extrapolation import project_rates
from fertility.transforms.models.forecast import backtest_case, forecast_point

AGES = np.arange(15, 50)
SHAPE = np.exp(-(((AGES - 29) / 8) ** 2)) / 10


def surface(level=lambda year: 1.0, years=range(1950, 2001), **more):
    return pl.concat(
        pl.DataFrame({"country": "X", "year": year, "age": AGES, "age_width": 1, "asfr": SHAPE * level(year), **more})
        for year in years
    ).with_columns(graduated=False)


def forecasts(rates):
    return forecast_point(rates, cohort_rates.asfr(period_rates=rates))


def in_sql(tables, folder):
    db = duckdb.connect()
    db.execute("CREATE SCHEMA core; CREATE SCHEMA cohort; CREATE SCHEMA period")
    for name in ("core.country", "core.source", "period.summary", "cohort.backtest_case", "cohort.forecast_point"):
        tables[name].write_parquet(folder / "rows.parquet")
        db.execute(f"CREATE TABLE {name} AS FROM read_parquet(?)", [str(folder / "rows.parquet")])
    names = ("backtest", "forecast", "backtest_coverage")
    for name in names:
        select = (resources.files("fertility.sql") / "cohort" / f"{name}.sql").read_text()
        db.execute(f"CREATE TABLE cohort.{name} AS {select}")
    return [pl.DataFrame(db.sql(f"FROM cohort.{name}")) for name in names]


@pytest.fixture(scope="module")
def stored(real, tmp_path_factory):
    return in_sql(real, tmp_path_factory.mktemp("forecast"))


def test_unchanging_rates_give_the_tfr_by_every_method():
    rows = forecasts(surface())
    assert sorted(set(rows["last_age"])) == list(range(25, 49))
    assert rows["ccf"].to_list() == pytest.approx([SHAPE.sum()] * 72)


def test_the_trend_runs_for_five_years_and_stops():
    def level(year):
        return 1 + 0.01 * (min(year, 2005) - 1950)

    truth = sum(
        rate * level(1969 + age) / 2 + rate * level(1970 + age) / 2 for age, rate in zip(AGES, SHAPE, strict=True)
    )
    row = forecasts(surface(level)).filter(cohort=1969, method="trend")
    assert row.select("last_age", "ccf").row(0) == (30, pytest.approx(truth))


def test_the_damped_trend_of_a_steady_fall_has_its_closed_form():
    history = [SHAPE * 0.9**year for year in range(5)]
    growth = (0.9 - 1) / ((0.9 + 1) / 2)
    expected = [history[-1] * np.exp(growth * sum(0.95**k for k in range(1, h + 1))) for h in range(1, 11)]
    assert project_rates(history, 10) == pytest.approx(np.array(expected))


def test_a_forecast_starts_from_the_cohorts_own_rates():
    rates = surface()
    own = cohort_rates.asfr(period_rates=rates).with_columns(pl.col("cumulative") + 0.1, basis=pl.lit("triangles"))
    assert forecast_point(rates, own)["ccf"].to_list() == pytest.approx([SHAPE.sum() + 0.1] * 72)


def test_an_age_reached_is_only_half_lived():
    reached = {"age": 30, "age_width": 1, "cumulative": SHAPE[:15].sum() + SHAPE[15] / 2, "basis": "age_reached"}
    rows = forecast_point(surface(), pl.DataFrame([{"country": "X", "cohort": 1970, **reached}]))
    assert rows["ccf"].to_list() == pytest.approx([SHAPE.sum()] * 3)


def test_a_missing_year_gives_null_and_a_reason_where_it_is_needed():
    rates = surface()
    rows = forecast_point(rates.filter(pl.col("year") != 1996), cohort_rates.asfr(period_rates=rates))
    assert rows.filter(method="frozen")["ccf"].null_count() == 0
    assert rows["ccf"].null_count() == rows["reason"].count() == 48


@pytest.mark.parametrize("source", ["wpp_projection", "wpp_5y"])
def test_projections_and_five_year_periods_are_not_forecast(source):
    rates = surface(source=source)
    finished = pl.DataFrame({"source": source, "country": "X", "cohort": [1940], "ccf": 2.0, "last_age": 49})
    assert forecasts(rates).is_empty()
    assert backtest_case(rates, finished).is_empty()


@pytest.mark.parametrize(
    ("country", "cohort", "frozen", "trend"),
    [("USA", 1970, 2.0527, 2.1142), ("USA", 1965, 2.0437, 2.0612), ("SWE", 1970, 1.8090, 1.8524)],
)
def test_the_worked_diagonals_of_2000(real, country, cohort, frozen, trend):
    rows = real["period.asfr"].filter(pl.col("year").is_between(cohort + 15, 2000), country=country, source="hfd")
    past = rows.filter(pl.col("age").is_between(15, 44))["asfr"].to_numpy().reshape(-1, 30)
    for method, ccf in (("frozen", frozen), ("trend", trend)):
        assert np.vstack([past, project_rates(past, 15, method)]).trace() == pytest.approx(ccf, abs=1e-4)


def test_the_backtest_is_the_forecast_of_a_series_cut_short(real):
    rates = real["period.asfr_1"].filter(pl.col("age") < 50, country="SWE", source="hfd")
    then = forecasts(rates.filter(pl.col("year") <= 1995)).pivot("method", index=["cohort", "last_age"], values="ccf")
    truth = cohort_rates.asfr(period_rates=rates).filter(age=49).select("cohort", "cumulative")
    cases = backtest_case(rates, real["cohort.summary"])
    rows = then.join(truth, on="cohort").join(cases, on=["cohort", "last_age"])
    assert rows.height == 24
    for method in ("frozen", "trend", "damped_trend"):
        assert (rows["cumulative"] - rows[method] - rows[f"{method}_error"]).abs().max() < 1e-12


@pytest.mark.parametrize(("age", "target", "aim"), [(30, 0.070, 0.060), (35, 0.018, 0.015)])
def test_the_errors_on_hfd(stored, age, target, aim):
    def errors(made):
        return dict(stored[0].filter(last_age=age, made=made).select("method", "mean_absolute_error").rows())

    assert errors("all")["trend"] <= target
    assert errors("all")["damped_trend"] <= aim
    later = errors("from_1990")
    assert later["damped_trend"] < later["trend"] < later["frozen"]


def test_the_backtest_summarises_whole_countries_alone(real, stored):
    whole = real["core.country"].filter(source="hfd", kind="country")
    errors = real["cohort.backtest_case"].filter(last_age=30).join(whole, on="country", how="semi")["trend_error"]
    row = stored[0].filter(last_age=30, made="all", method="trend")
    expected = (len(errors), errors.abs().mean(), *np.quantile(errors, [0.025, 0.975]))
    assert row.select("n", "mean_absolute_error", "p025", "p975").row(0) == pytest.approx(expected)
    assert len(errors) < real["cohort.backtest_case"].filter(last_age=30).height


@pytest.mark.parametrize("age", [30, 35])
def test_bounds_from_before_1990_cover_later_forecasts(real, age):
    cases = real["cohort.backtest_case"].filter(last_age=age)
    errors, is_later = cases["damped_trend_error"] / cases["damped_trend_scale"], cases["cohort"] + age + 1 >= 1990
    held = errors.filter(is_later).is_between(*np.quantile(errors.filter(~is_later), [0.025, 0.975]))
    # Bounds that are exactly right hold in 95% of a sample, give or take its binomial error.
    assert held.mean() >= 0.95 - (0.95 * 0.05 / len(held)) ** 0.5


def test_the_bounds_hold_at_every_level_of_fertility(stored):
    levels = stored[2]
    assert sorted(levels["tfr_from"]) == [0, 1.5, 2.1, 3.5]
    assert levels["share_inside"].min() >= 0.9
    assert np.average(levels["share_inside"], weights=levels["n"]) <= 0.99


def test_the_interval_grows_with_the_fertility_still_to_come(stored):
    rows = stored[1].filter(method="damped_trend", last_age=30)
    assert rows.height > 30
    assert rows.select(pl.corr(pl.col("ccf") - pl.col("ccf_low"), pl.col("ccf") - pl.col("observed"))).item() > 0.9


def test_the_bounds_of_an_estimate_allow_for_its_revision(real, tmp_path):
    sources = pl.DataFrame({"source": ["hfd"], "is_estimate": True})
    rows = in_sql(real | {"core.source": sources}, tmp_path)[1].filter(method="damped_trend", last_age=48)
    assert (rows["ccf_low"] / rows["ccf"]).to_list() == pytest.approx([0.9] * rows.height, abs=0.001)


def test_an_interval_holds_its_forecast_and_all_that_is_observed(real, stored):
    rows = stored[1].join(real["cohort.asfr"].rename({"age": "last_age"}), on=["country", "cohort", "last_age"])
    assert rows.height == stored[1].height > 2000
    assert rows["observed"].equals(rows["cumulative"], check_names=False)
    others = rows.filter(pl.col("method") != "damped_trend")
    assert others["ccf_low"].null_count() == others["reason"].count() == others.height
    in_order = rows.filter(method="damped_trend").select("observed", "ccf_low", "ccf", "ccf_high").to_numpy()
    assert (np.diff(in_order) >= 0).all()


def test_too_few_cases_give_no_interval(real, tmp_path):
    austria = {name: rows.filter(country="AUT") if "country" in rows else rows for name, rows in real.items()}
    rows = in_sql(austria, tmp_path)[1]
    assert rows["ccf"].count() == rows["ccf_low"].null_count() == rows["reason"].count() == 72


@pytest.mark.parametrize("arguments", [([SHAPE] * 4, 5), ([SHAPE] * 5, 0), ([SHAPE] * 5, 5, "arima"), (SHAPE, 5)])
def test_impossible_arguments_are_refused(arguments):
    with pytest.raises(UsageError):
        project_rates(*arguments)
