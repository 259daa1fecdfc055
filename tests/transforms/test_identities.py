"""What must hold of any population, and cases with a closed form."""

import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pytest import approx

from fertility import UsageError
from fertility.transforms import birth_order, cohort, cohort_rates, graduation, period, reproduction, tempo

examples = settings(max_examples=15)
seeds = st.integers(0, 10**6)
widths = st.sampled_from([1, 5])


def schedule(width=1, years=(2000,), first=15, end=50, **columns):
    """A frame by year and age. Each column is a constant, or a function of the year and the age."""
    rows = [
        {"country": "X", "year": year, "age": age, "age_width": width}
        | {name: value(year, age) if callable(value) else value for name, value in columns.items()}
        for year in years
        for age in range(first, end, width)
    ]
    return pl.DataFrame(rows, infer_schema_length=None)


def drawn(seed, low, high):
    random = np.random.default_rng(seed)
    return lambda year, age: random.uniform(low, high)


def life_table(alive):
    rows = schedule(first=0, end=60, survivors=lambda _, age: alive(age), person_years=lambda _, age: alive(age + 0.5))
    return rows.drop("age_width")


@pytest.mark.slow
@examples
@given(seeds, widths)
def test_orders_add_up_to_the_total(seed, width):
    women = schedule(width, exposure=drawn(seed, 1e3, 1e5))
    orders = pl.concat(schedule(width, birth_order=i, births=drawn(seed + i, 0, 200)) for i in range(1, 6))
    births = orders.group_by("country", "year", "age", "age_width").agg(pl.col("births").sum())
    total = period.summary(period.asfr(births, women), births).row(0, named=True)
    parts = birth_order.by_order(birth_order.asfr_by_order(orders, women))
    assert parts["tfr"].sum() == approx(total["tfr"])
    assert parts["births"].sum() == approx(total["births"])
    assert (parts["tfr"] * parts["mean_age"]).sum() / total["tfr"] == approx(total["mean_age"])


@examples
@given(seeds, widths)
def test_cbr_is_gfr_times_the_c_ratio(seed, width):
    from fertility.transforms.core.population import population

    people = schedule(
        width, first=0, end=90, timing="average", women=drawn(seed, 10, 1e5), men=drawn(seed + 1, 10, 1e5)
    )
    people = people.with_columns(is_open=pl.col("age") == pl.col("age").max())
    births = schedule(width, births=drawn(seed, 0, 100))
    year = period.summary(births=births, population=population(people)).row(0, named=True)
    assert year["cbr"] == approx(births["births"].sum() / (people["women"].sum() + people["men"].sum()))
    assert year["cbr"] == approx(year["gfr"] * year["c_ratio"])


@examples
@given(seeds, widths, st.floats(0, 0.05))
def test_nrr_is_at_most_grr_and_solves_lotkas_equation(seed, width, force):
    rates = schedule(width, asfr=drawn(seed, 0.001, 0.3), basis="rates")
    table = life_table(lambda age: math.exp(-force * age))
    maternity = reproduction.maternity(rates, life_table=table)
    year = reproduction.summary(maternity, life_table=table).row(0, named=True)
    assert year["nrr"] <= year["grr"] + 1e-12
    discount = np.exp(-year["intrinsic_growth"] * (maternity["age"] + width / 2))
    assert (discount * maternity["net_maternity"] * width).sum() == approx(1, abs=1e-12)


def test_nrr_equals_grr_when_nobody_dies():
    table = life_table(lambda age: 1.0)
    maternity = reproduction.maternity(schedule(asfr=2.05 / 35, basis="rates"), life_table=table)
    year = reproduction.summary(maternity, life_table=table).row(0, named=True)
    assert (year["grr"], year["nrr"], year["replacement_tfr"]) == approx((1, 1, 2.05))
    assert year["srb_assumed"] and year["intrinsic_growth"] == approx(0, abs=1e-12)
    assert year["generation_length"] == approx(32.5)


@pytest.mark.slow
@examples
@given(seeds)
def test_shuffling_rows_changes_nothing(seed):
    years = range(1990, 1996)
    births, women = schedule(1, years, births=drawn(seed, 0, 900)), schedule(1, years, exposure=drawn(seed, 5e3, 1e4))

    def results(births, women):
        rates = period.asfr(births, women)
        summary = period.summary(rates, births)
        return rates, summary, tempo.summary(summary), cohort_rates.asfr(period_rates=graduation.asfr_1(rates))

    shuffled = (frame.sample(fraction=1, shuffle=True, seed=seed) for frame in (births, women))
    for before, after in zip(results(births, women), results(*shuffled), strict=True):
        assert_frame_equal(before, after, check_exact=True)


@examples
@given(st.lists(st.one_of(st.just(0.0), st.floats(0, 0.5)), min_size=7, max_size=7))
def test_graduated_rates_are_never_negative_and_keep_their_groups(groups):
    rates = schedule(5, asfr=lambda _, age: groups[age // 5 - 3], basis="rates")
    singles = graduation.asfr_1(rates)
    assert singles["asfr"].min() >= 0 and singles["graduated"].all()
    assert singles["asfr"].to_numpy().reshape(7, 5).mean(1) == approx(groups, abs=1e-12)


def test_a_flat_schedule_has_the_moments_of_a_uniform():
    births, women = schedule(births=400), schedule(exposure=10_000)
    year = period.summary(period.asfr(births, women), births).row(0, named=True)
    assert (year["tfr"], year["tfr_40"], year["mean_age"], year["median_age"]) == approx((1.4, 1.0, 32.5, 32.5))
    assert year["sd_age"] == approx(math.sqrt((35**2 - 1) / 12))
    assert year["tfr_se"] == approx(math.sqrt(35 * 400) / 10_000)


def test_five_year_groups_keep_the_tfr_and_offer_the_pooled_rate():
    births, women = (
        schedule(first=12, end=56, births=100),
        schedule(first=12, end=56, exposure=lambda _, age: 100 * age),
    )
    groups = graduation.asfr_5(period.asfr(births, women))
    assert 5 * groups["asfr"].sum() == approx(sum(1 / age for age in range(12, 56)))
    assert groups.filter(age=20)["asfr_pooled"].item() == approx(500 / 11_000)
    assert groups.filter(age=10).select("births", "exposure").row(0) == (300, None)


@pytest.mark.parametrize("damage", ["null", "absent", "nobody", "short"])
def test_a_sum_with_a_missing_age_is_null(damage):
    at_30 = pl.col("age") == 30
    births, women = schedule(births=400.0), schedule(exposure=1e4)
    births, women = {
        "null": (births.with_columns(births=pl.when(~at_30).then("births")), women),
        "absent": (births.filter(~at_30), women),
        "nobody": (births, women.with_columns(exposure=pl.when(at_30).then(0).otherwise("exposure"))),
        "short": (births.filter(pl.col("age") < 30), women),
    }[damage]
    rates = period.asfr(births, women)
    year = period.summary(rates, births).row(0, named=True)
    assert [year[name] for name in ("tfr", "mean_age", "median_age", "sd_age", "ascbr", "tfr_basis")] == [None] * 6
    assert rates.filter(pl.col("age") >= 30)["cumulative"].count() == 0


def postponed(speed, quantum, years):
    def rate(year, age):
        z = (age + 0.5 - 27 - speed * (year - years[0])) / 3
        return quantum * (1 - speed) * math.exp(-z * z / 2) / (3 * math.sqrt(2 * math.pi))

    return schedule(1, years, 10, 56, asfr=rate, basis="rates")


@pytest.mark.parametrize("speed", [-0.1, 0.0, 0.25])
def test_a_known_postponement_is_recovered(speed):
    years = [2000, 2001, 2002, 2003, 2004]
    quanta = (0.9, 0.7, 0.3, 0.1, 0.05)
    orders = pl.concat(postponed(speed, q, years).with_columns(birth_order=i) for i, q in enumerate(quanta, 1))
    rates = postponed(speed, sum(quanta), years)
    adjusted = tempo.summary(period.summary(rates), tempo.by_order(birth_order.by_order(orders)))
    middle = adjusted.row(2, named=True)
    assert [middle[name] for name in ("tfr_bf", "tfr_bf_3y", "tfr_bf_no_order")] == approx([2.05] * 3, abs=1e-6)
    assert middle["tempo_effect"] == approx(-2.05 * speed, abs=1e-6)
    assert adjusted["tfr_bf"].is_null().to_list() == [True, False, False, False, True]
    changes = tempo.diagnostic(rates, adjusted).drop_nulls("predicted_change")
    assert changes["observed_change"].to_list() == approx(changes["predicted_change"].to_list(), abs=1e-5)


def test_no_adjustment_across_a_gap_or_at_a_year_a_year():
    years = pl.DataFrame({"year": [2000, 2001, 2003, 2004, 2005], "mean_age": [25.0, 25.1, 25.3, 26.5, 27.5]})
    adjusted = tempo.summary(years.with_columns(country=pl.lit("X"), tfr=2.0))
    assert adjusted["mean_age_change"].to_list() == [None, None, None, approx(1.1), None]
    assert adjusted["tfr_bf_no_order"].count() == 0


def test_a_cohort_takes_half_of_each_age_from_two_years():
    rates = schedule(1, range(1965, 2002), asfr=lambda year, _: (year - 1900) / 1000)
    by_age = cohort_rates.asfr(period_rates=rates)
    assert by_age.filter(cohort=1950, age=20)["asfr"].item() == approx(0.0705)
    cohorts = cohort.summary(by_age)
    assert cohorts.drop_nulls("ccf")["cohort"].to_list() == [1950, 1951]
    assert cohorts.filter(cohort=1950)["ccf"].item() == approx(35 * 0.0825)
    assert cohorts.drop_nulls("ccf_40")["cohort"].max() == 1961


def test_parity_from_completed_fertility_by_order():
    orders = pl.DataFrame({"birth_order": range(1, 6), "ccf": [0.8, 0.6, 0.3, 0.1, 0.05]})
    parity = cohort.parity(orders.with_columns(country=pl.lit("X"), cohort=1950))
    assert parity["share"].to_list() == approx([0.2, 0.2, 0.3, 0.2, 0.1])
    assert parity["ppr"].to_list() == [approx(0.8), approx(0.75), approx(0.5), approx(1 / 3), None]
    family = cohort.summary(parity=parity).row(0, named=True)
    assert (family["childless"], family["mean_parity"], family["median_parity"]) == approx((0.2, 1.85, 2))
    assert family["child_view_parity"] == approx((0.2 + 4 * 0.3 + 9 * 0.2 + 4.5**2 * 0.1) / 1.85)


def test_a_constant_first_birth_rate_leaves_a_geometric_share_childless():
    at_risk = pl.concat(schedule(parity=i, rate=0.1 if i == 0 else 0.0, exposure=1e4) for i in range(5))
    first = birth_order.by_order(table=birth_order.fertility_table(at_risk.drop("age_width"))).row(0, named=True)
    assert first["patfr"] == approx(1 - (0.95 / 1.05) ** 35)


@pytest.mark.parametrize(
    ("births", "cause"),
    [
        (schedule(births=1).drop("age"), "lacks the column age"),
        (schedule(births=-1), "births is negative"),
        (pl.concat([schedule(births=1)] * 2), "duplicate key"),
        (schedule(births="many"), "births"),
        (schedule(births=1).with_columns(pl.col("age") + 0.5), r"age is \d+\.5, which is not a whole number"),
    ],
)
def test_a_users_frame_is_validated(births, cause):
    with pytest.raises(UsageError, match=cause):
        period.asfr(births)


def test_births_at_ages_without_women_leave_the_tfr_unknown():
    births, women = schedule(births=20), schedule(5, end=40, exposure=1000)
    assert period.summary(period.asfr(births, women), births)["tfr"].item() is None
    assert period.summary(period.asfr(births, schedule(5, exposure=1000)), births)["tfr"].item() == approx(3.5)


def test_a_five_year_group_that_a_short_schedule_only_touches_is_unknown():
    groups = graduation.asfr_5(schedule(first=18, end=43, asfr=0.1, basis="rates"))
    assert groups["asfr"].to_list() == [None, *[approx(0.1)] * 4, None]


def test_a_census_of_mothers_alone_gives_progression_but_no_completed_fertility():
    women = pl.concat(schedule(5, first=45, parity=parity, women=10) for parity in (1, 2))
    parity = cohort.parity(census=women)
    assert parity["ppr"].to_list() == [0.5, 0] and cohort.summary(parity=parity)["ccf"].item() is None


def test_girls_at_one_age_say_nothing_of_the_other_ages():
    births = schedule(5, births=100, female_births=lambda _, age: 30 if age == 15 else None)
    maternity = reproduction.maternity(schedule(5, asfr=0.1, basis="rates"), births)
    assert maternity["maternity_rate"].to_list() == approx([0.03, *[0.1 / 2.05] * 6])


def test_all_five_orders_give_the_births():
    from fertility.transforms.core.schedules import births

    orders = schedule(5, shape="square", **{f"births_{order}": order for order in range(1, 6)})
    assert births(orders)["births"].to_list() == [15] * 7
    assert births(orders.drop("births_2")).is_empty()


def test_rates_given_without_a_basis_count_as_published_rates():
    rates = schedule(asfr=0.06)
    assert period.summary(asfr=rates).select("tfr", "tfr_basis").row(0) == (approx(35 * 0.06), "rates")
    assert graduation.asfr_5(asfr=rates)["asfr"].to_list() == approx([0.06] * 7)
    assert cohort.summary(rates.rename({"year": "cohort"})).select("ccf", "mean_age").row(0) == approx((2.1, 32.5))
