import csv
import itertools
import math
import random

import duckdb
import pytest
from pytest import approx
from running import one, rows

import fertility
from fertility import sql


def test_rank_correlations_match_their_definitions_with_ties():
    generator = random.Random(3)
    points = [(x := generator.randint(0, 30), x + generator.randint(-15, 15)) for _ in range(200)]
    connection = duckdb.connect()
    connection.execute("CREATE SCHEMA period")
    connection.execute(
        "CREATE TABLE period.summary AS SELECT 's' source, 'W' country, 'aggregate' kind, false is_projection, "
        "99.0::DOUBLE cbr, -99.0::DOUBLE gfr"
    )
    connection.executemany("INSERT INTO period.summary VALUES ('s', 'A', 'country', false, ?, ?)", points)
    ((_, n, _, spearman, kendall),) = connection.execute(sql.selects()["report.cbr_gfr"].text).fetchall()

    signs = [[(a > b) - (a < b) for a, b in itertools.combinations(axis, 2)] for axis in zip(*points, strict=True)]
    ranks = [[sum(b < a for b in axis) + (axis.count(a) - 200) / 2 for a in axis] for axis in zip(*points, strict=True)]

    def cosine(first, second):
        return sum(a * b for a, b in zip(first, second, strict=True)) / math.hypot(*first) / math.hypot(*second)

    assert (n, spearman, kendall) == (200, approx(cosine(*ranks)), approx(cosine(*signs)))


@pytest.mark.slow
def test_mauritius_standardised_on_mali(shared, tmp_path):
    with (shared / "textbook/standardisation_mauritius_on_mali.csv").open() as stream:
        groups = list(csv.DictReader(stream))
    lines = [
        f"{name},1985,{group['age']},{group[f'{name}_births_per_1000_people']},{group[f'{name}_people']}"
        for name in ("mauritius", "mali")
        for group in groups
    ]
    (tmp_path / "ages.csv").write_text("\n".join(["country,year,age,asfr_per_1000,women", *lines]))
    totals = f"mauritius,1985,18247,985210\nmali,1985,375117,{round(375117 / 0.0487)}\n"
    (tmp_path / "totals.csv").write_text(f"country,year,births,population\n{totals}")
    fertility.refresh(tmp_path, db=tmp_path / "w.duckdb", direct=True)
    query = "SELECT direct_cbr, indirect_cbr FROM report.standardise('mali', 1985, standard_source := 'own')"
    assert rows(tmp_path / "w.duckdb", f"{query} WHERE country = 'mauritius'") == [approx((0.0133, 0.0143), abs=5e-5)]


def test_the_standard_keeps_its_own_rate(demo_db):
    query = "SELECT cbr, direct_cbr, indirect_cbr FROM report.standardise('QMA', 2000)"
    ((cbr, *standardised),) = rows(demo_db, f"{query} WHERE source = 'hfd' AND country = 'QMA' AND year = 2000")
    assert standardised == approx([cbr, cbr])


@pytest.mark.parametrize("pair", [("QMA", 1965, "QMA", 2010), ("QMB", 1990, "QMG", 1990)])
def test_the_parts_of_a_change_add_up(demo_db, pair):
    def change(column):
        value = "SELECT {} FROM period.summary WHERE source = 'hfd' AND country = '{}' AND year = {}"
        return one(demo_db, value.format(column, *pair[2:])) - one(demo_db, value.format(column, *pair[:2]))

    for macro, column in (("decompose_births", "births"), ("decompose_tfr", "tfr"), ("decompose_tfr_by_order", "tfr")):
        assert one(demo_db, f"SELECT sum(effect) FROM report.{macro}{pair}") == approx(change(column), rel=1e-10)


@pytest.mark.slow
def test_each_factor_of_births_gets_only_its_own_change(tmp_path):
    years = {
        2000: ([100] * 7, 0.1),
        2001: ([200] * 7, 0.1),
        2002: ([100] * 7, 0.15),
        2003: ([40, 160, *[100] * 5], 0.1),
    }
    lines = [
        f"X,{year},{age}-{age + 4},{women[group]},{women[group] * rate * (2 if age == 20 else 1)}"
        for year, (women, rate) in years.items()
        for group, age in enumerate(range(15, 50, 5))
    ]
    (tmp_path / "x.csv").write_text("\n".join(["country,year,age,women,births", *lines]))
    fertility.refresh(tmp_path / "x.csv", db=tmp_path / "w.duckdb", direct=True)
    for year, expected in ((2001, (80, 0, 0)), (2002, (0, 0, 40)), (2003, (0, 6, 0))):
        effects = rows(
            tmp_path / "w.duckdb",
            f"SELECT effect FROM report.decompose_births('X', 2000, 'X', {year}, source_a := 'own')",
        )
        assert [effect for (effect,) in effects] == approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        "standardise('QMC', 1992)",
        *(f"decompose_{what}('QMA', 2000, 'QMC', 1992)" for what in ("births", "tfr", "tfr_by_order")),
    ],
)
def test_a_year_without_rates_is_an_error_not_an_empty_answer(demo_db, call):
    with pytest.raises(duckdb.Error, match=r"There are no.*QMC 1992"):
        rows(demo_db, f"FROM report.{call}")


@pytest.mark.slow
def test_schedules_of_other_lengths_leave_a_rest_and_incomplete_ones_are_refused(tmp_path):
    spans = {"long": (15, 50), "short": (15, 45), "part": (20, 40)}
    lines = [f"{name},2000,{age}-{age + 4},100,1000" for name, span in spans.items() for age in range(*span, 5)]
    (tmp_path / "x.csv").write_text("\n".join(["country,year,age,births,women", *lines]))
    fertility.refresh(tmp_path / "x.csv", db=(db := tmp_path / "w.duckdb"), direct=True)
    query = "SELECT component, effect FROM report.decompose_births('{}', 2000, 'long', 2000, source_a := 'own')"
    assert dict(rows(db, query.format("short"))) == approx(
        {"women": 0, "age_structure": 0, "rates": 0, "other_ages": 100}
    )
    with pytest.raises(duckdb.Error, match="no complete rates by age for part"):
        rows(db, query.format("part"))


@pytest.mark.parametrize("name", ["SWE", "swe", " Sweden", "SE", "kingdom of sweden"])
def test_a_macro_takes_names_and_iso_codes(db, name):
    """In this release every age has 2,000 births to 50,000 women."""
    assert rows(db, f"FROM report.by_name('{name}')") == [("hfd", "SWE")]
    assert rows(db, f"SELECT DISTINCT asfr, women FROM report.by_single_age('{name}', 2001)") == [(0.04, 50_000)]
    assert one(db, f"SELECT max(births_a) FROM report.decompose_births('{name}', 2000, 'Norway', 2001)") == 88_000


def test_a_macro_takes_its_countries_from_a_table(db):
    query = "SELECT count(*), sum(effect) FROM core.country AS c, report.decompose_tfr(c.name, 2000, 'SWE', 2001)"
    assert rows(db, query) == [(4 * 44, 0)]


@pytest.fixture(scope="module")
def rates_only(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rates")
    names = {"NO": "Nordstadt", "A": "Neustadt", "B": "Neustadt"}
    lines = [f"{code},{name},2000,{age}-{age + 4},0.05" for code, name in names.items() for age in range(15, 50, 5)]
    (folder / "x.csv").write_text("\n".join(["country,name,year,age,asfr", *lines, ""]))
    fertility.refresh(folder / "x.csv", db=folder / "w.duckdb", direct=True)
    return folder / "w.duckdb"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("decompose_births('NO', 2000, 'A', 2000, source_a := 'own')", "no women by age for NO 2000"),
        ("decompose_tfr('Neustadt', 2000, 'NO', 2000, source_a := 'own')", "Name one of A, B"),
        ("decompose_tfr('Nordstadt', 2000, 'Nordstadt', 2001)", "no figures for Nordstadt in source hfd, but in own"),
        ("standardise('Norway', 2000, standard_source := 'own')", "There is no country Norway"),
        ("decompose_tfr_by_order('Atlantis', 2000, 'A', 2000, source_a := 'own')", "There is no country Atlantis"),
    ],
)
def test_a_macro_says_why_it_has_no_answer(rates_only, call, message):
    with pytest.raises(duckdb.Error, match=message):
        rows(rates_only, f"FROM report.{call}")


def test_a_standard_without_a_population_gives_a_reason(db):
    query = "SELECT DISTINCT direct_cbr, fertility_ratio, reason FROM report.standardise('Sweden', 2000)"
    assert rows(db, query) == [(None, approx(1), "The standard has no total population.")]


def test_orders_are_compared_up_to_the_lower_open_one(db):
    orders = [(2000, order, order == 4, 0.44) for order in (1, 2, 3, 4)]
    orders += [(2001, order, order == 5, tfr) for order, tfr in enumerate((0.5, 0.44, 0.44, 0.28, 0.1), 1)]
    with fertility.connect(db, read_only=False) as connection:
        columns = "source, country, year, birth_order, is_open, tfr"
        connection.executemany(f"INSERT INTO period.by_order ({columns}) VALUES ('hfd', 'SWE', ?, ?, ?, ?)", orders)
    effects = rows(db, "SELECT birth_order, effect FROM report.decompose_tfr_by_order('SWE', 2000, 'SWE', 2001)")
    assert dict(effects) == approx({1: 0.06, 2: 0, 3: 0, 4: -0.06, None: 0})


def test_tempo_and_quantum_add_up_to_the_change_of_each_order(demo_db):
    found = rows(
        demo_db, "SELECT birth_order, effect, quantum, tempo FROM report.decompose_tempo('QMA', 1975, 'QMA', 1995)"
    )
    # Bongaarts and Feeney's formula, from the period measures alone.
    by_hand = """
        WITH adjusted AS (
            SELECT year, birth_order, tfr,
                tfr / (1 - (lead(mean_age) OVER years - lag(mean_age) OVER years) / 2) AS quantum
            FROM period.by_order WHERE source = 'hfd' AND country = 'QMA'
            WINDOW years AS (PARTITION BY birth_order ORDER BY year)
        )
        SELECT birth_order, sum(b.tfr - a.tfr), sum(b.quantum - a.quantum), sum(b.tfr - b.quantum - a.tfr + a.quantum)
        FROM adjusted AS a JOIN adjusted AS b USING (birth_order) WHERE a.year = 1975 AND b.year = 1995
        GROUP BY ROLLUP (birth_order) ORDER BY birth_order NULLS LAST"""
    assert len(found) == 6 and found == [approx(row) for row in rows(demo_db, by_hand)]


@pytest.mark.parametrize("years", ["1800, 'QMA', 1995", "1800, 'QMA', 1801"])
def test_a_year_without_a_tempo_adjustment_is_an_error(demo_db, years):
    with pytest.raises(duckdb.Error, match="no tempo-adjusted TFRs by birth order"):
        rows(demo_db, f"FROM report.decompose_tempo('QMA', {years})")
