"""The providers' real files through a whole refresh. Expected figures come from a separate pandas script, or HFD."""

import gzip
import random

import pytest
from pipeline import computed
from pytest import approx
from running import contents, one, rows, run

import fertility

pytestmark = pytest.mark.slow


def figures(db, table, where="true"):
    with fertility.connect(db) as connection:
        cursor = connection.execute(f"FROM {table} WHERE {where}")
        (row,) = cursor.fetchall()
        return dict(zip([column[0] for column in cursor.description], row, strict=True))


def assert_to_the_digit(found, **printed):
    for name, text in printed.items():
        assert found[name] == approx(float(text), abs=0.51 * 10 ** -len(text.partition(".")[2])), name


@pytest.fixture(scope="module")
def main_run(data, tmp_path_factory):
    db = tmp_path_factory.mktemp("main") / "fertility.duckdb"
    result = run("refresh", data / "hfd-2022", data / "hmd-2024", data / "world-bank/csv", "--direct", cwd=db.parent)
    assert result.returncode == 0, result.stderr
    return db, result


@pytest.fixture(scope="module")
def main(main_run):
    return main_run[0]


def test_nearly_all_births_are_at_15_to_49(main):
    found = figures(main, "report.births_15_49", "source = 'hfd'")
    assert [found[name] for name in ("n", "countries", "first_year", "last_year")] == [2396, 37, 1891, 2020]
    assert_to_the_digit(found, share_above_99="1.0000", p025="0.99718146", p975="0.99998530")


def test_cbr_ranks_countries_as_gfr_does(main):
    hfd, hmd = (figures(main, "report.cbr_gfr", f"source = '{source}'") for source in ("hfd", "hmd"))
    assert_to_the_digit(hfd, n="2322", spearman="0.981718", kendall="0.879676")
    assert_to_the_digit(hmd, n="4805", spearman="0.989685", kendall="0.911525")


def test_c_ratio_and_the_error_of_taking_it_as_constant(main):
    found = figures(main, "report.c_ratio", "source = 'hfd'")
    assert_to_the_digit(found, n="2322", mean="0.247155", p025="0.218456", p975="0.276652")
    assert_to_the_digit(
        found, ratio_p025="0.883883", ratio_p975="1.119345", error_p025="0.000087", error_p975="0.008378"
    )
    assert_to_the_digit(figures(main, "report.c_ratio", "source = 'hmd'"), p025="0.216000", p975="0.280136")


def test_period_measures_of_the_usa_in_1990(main):
    found = figures(main, "period.summary", "source = 'hfd' AND iso3 = 'USA' AND year = 1990")
    assert_to_the_digit(found, births="4158212", population="249655572", women_15_49="65832630")
    assert_to_the_digit(found, cbr="0.016656", gfr="0.063163", c_ratio="0.263694", gfr_15_44="0.070721")
    assert_to_the_digit(found, gfr_men="0.058155", tfr="2.06754", mean_age="26.56077", sd_age="5.86150")
    assert_to_the_digit(found, median_age="26.23550", mean_age_mothers="26.90196", child_woman_ratio="0.320722")
    assert_to_the_digit(found, ascbr="0.016439")
    found = figures(main, "model.pyramid_tfr", "source = 'hfd' AND iso3 = 'USA' AND year = 1990")
    assert_to_the_digit(found, gfr_from_children="0.065459")


@pytest.mark.parametrize(
    ("country", "year", "printed"),
    [
        ("USA", 1990, "1.00872 0.99023 0.982198 2.08794 2.08683 -0.00036998 26.5437"),
        ("SWE", 1900, "1.95528 1.43480 0.734277 2.79721 2.79543 0.01150451 31.3813"),
    ],
)
def test_reproduction(main, country, year, printed):
    names = "grr nrr survival_to_mean_age replacement_tfr replacement_tfr_approx intrinsic_growth generation_length"
    found = figures(main, "reproduction.summary", f"source = 'hfd' AND country = '{country}' AND year = {year}")
    assert_to_the_digit(found, **dict(zip(names.split(), printed.split(), strict=True)))


def test_territorial_change_of_the_usa(main):
    where = "source = 'hfd' AND country = 'USA' AND year"
    assert_to_the_digit(figures(main, "period.summary", f"{where} = 1958"), cbr="0.024247")
    assert_to_the_digit(figures(main, "period.summary", f"{where} = 1959"), cbr="0.023961")


def test_years_without_a_matching_population_keep_their_rows(main):
    query = "SELECT country, min(year), max(year), count(gfr) FROM period.summary WHERE source = 'hfd' AND cbr IS NULL"
    assert rows(main, f"{query} GROUP BY ALL ORDER BY ALL") == [
        ("CAN", 1921, 1925, 5),
        ("DEUTE", 1990, 2017, 28),
        ("DEUTNP", 1956, 1989, 34),
        ("KOR", 2000, 2002, 3),
        ("RUS", 2015, 2018, 4),
    ]


def test_cohort_and_tempo_from_squares(main):
    assert_to_the_digit(figures(main, "cohort.summary", "country = 'SWE' AND cohort = 1950"), ccf="2.00514")
    for year, printed in ((1946, "1.95431"), (1990, "2.04367")):
        found = figures(main, "tempo.summary", f"country = 'USA' AND year = {year}")
        assert_to_the_digit(found, tfr_bf_no_order=printed)


def test_iso3_names_one_whole_country_per_source(main):
    query = "SELECT source, country FROM period.summary WHERE iso3 = 'FRA' AND year = 2000 ORDER BY ALL"
    assert rows(main, query) == [("hfd", "FRATNP"), ("hmd", "FRATNP"), ("world_bank", "FRA")]
    query = "SELECT year, source, source_changed FROM country_year WHERE iso3 = 'RUS' AND year IN (2018, 2019)"
    assert sorted(rows(main, query)) == [(2018, "hfd", False), (2019, "world_bank", True)]
    assert one(main, "SELECT max(n) FROM report.cbr_distribution WHERE source = 'world_bank'") <= 217


def test_summary_is_short_and_warnings_are_few(main_run):
    db, result = main_run
    assert "Spearman 0.9817" in result.stdout and "fertility sql" in result.stdout and "birthsRRbo" in result.stdout
    assert "other_territory" in result.stderr
    assert len((result.stdout + result.stderr).splitlines()) < 50
    assert one(db, "SELECT count(*) FROM meta.finding") < 10


def printed_by_hfd(file, column):
    """{(country, year or cohort): value}, read without any of our code."""
    header, *lines = [line.split() for line in gzip.decompress(file.read_bytes()).decode().splitlines()[2:] if line]
    place = header.index(column)
    return {(line[0], int(line[1])): float(line[place]) for line in lines if line[place] != "."}


def worst_gap(db, query, printed):
    ours = {(country, time): value for country, time, value in rows(db, query)}
    return max(abs(ours[key] - value) for key, value in printed.items())


@pytest.fixture(scope="module")
def release(data):
    return data / "hfd-countries/2014"


@pytest.fixture(scope="module")
def inputs_of_2014(release, tmp_path_factory):
    """The release without any output that is compared. tfrRRbo and the like repeat the totals, which `basis` shows."""
    names = "birthsRR exposRR asfrVH tfrRRbo mabRRbo tfrVHbo mi exposRRpa"
    db = tmp_path_factory.mktemp("2014") / "w.duckdb"
    fertility.refresh([release / f"{name}.txt.gz" for name in names.split()], db=db, direct=True)
    return db


@pytest.mark.parametrize(
    ("file", "column", "query", "n", "within"),
    [
        ("tfrRR", "TFR", "year, tfr FROM period.summary WHERE tfr_basis = 'counts'", 1815, 0.0005),
        ("mabRR", "MAB", "year, mean_age FROM period.summary WHERE mean_age_basis = 'counts'", 1815, 0.005),
        ("sdmabRR", "sdMAB", "year, sd_age FROM period.summary WHERE mean_age_basis = 'counts'", 1815, 0.005),
        ("tfrVH", "CCF", "cohort, ccf FROM cohort.summary WHERE basis = 'cohort_rates'", 759, 0.0006),
        ("tfrVH", "CCF40", "cohort, ccf_40 FROM cohort.summary WHERE basis = 'cohort_rates'", 1051, 0.0006),
        ("mabVH", "CMAB", "cohort, mean_age FROM cohort.summary", 759, 0.006),
        ("adjtfrRR", "adjTFR", "year, tfr_bf FROM tempo.summary", 1041, 0.011),
        ("patfr", "PATFR", "year, patfr FROM tempo.summary", 637, 0.0006),
        ("patfr", "PATFR5p", "year, patfr FROM period.by_order WHERE birth_order = 5", 637, 0.0006),
        ("pmab", "TMAB1", "year, table_mean_age FROM period.by_order WHERE birth_order = 1", 637, 0.0063),
        *(
            ("pprVHbo", f"PPR{i}_{i + 1}", f"cohort, ppr FROM cohort.parity WHERE parity = {i}", 316, 0.004)
            for i in range(4)
        ),
    ],
)
def test_every_row_of_the_2014_release(inputs_of_2014, release, file, column, query, n, within):
    printed = printed_by_hfd(release / f"{file}.txt.gz", column)
    assert len(printed) == n
    assert worst_gap(inputs_of_2014, f"SELECT country, {query}", printed) <= within


def test_period_fertility_table_and_tfrp_star(inputs_of_2014):
    found = figures(
        inputs_of_2014, "period.fertility_table", "country = 'AUT' AND year = 1991 AND age = 28 AND parity = 1"
    )
    assert_to_the_digit(found, table_women="2932.0", table_births="426.1")
    for country, printed in (("CZE", "1.8685"), ("SWE", "1.9240"), ("USA", "2.1985")):
        found = figures(inputs_of_2014, "tempo.summary", f"country = '{country}' AND year = 2000")
        assert_to_the_digit(found, tfrp_star=printed)


def test_a_copied_figure_is_not_reconciled_with_itself(inputs_of_2014):
    reconciled = {name for (name,) in rows(inputs_of_2014, "SELECT DISTINCT indicator FROM report.reconciliation")}
    assert "tfr" in reconciled
    assert not reconciled & {"tfr_1", "mean_age_1", "ccf_1", "ccf_40_2"}


@pytest.fixture(scope="module")
def everything(data, tmp_path_factory):
    db = tmp_path_factory.mktemp("all") / "w.duckdb"
    outcome = fertility.refresh(sorted([*data.glob("hfd-*"), *data.glob("hmd-*")]), db=db, direct=True)
    assert outcome.files["stray"] == 0 and outcome.files["not_needed"] == 5
    return db


def test_all_files_load_together_in_any_order(everything, data, tmp_path):
    files = sorted(file for folder in data.glob("h[fm]d-*") for file in folder.rglob("*") if file.is_file())
    random.Random(1).shuffle(files)
    fertility.refresh(files, db=tmp_path / "w.duckdb", direct=True)
    assert contents(tmp_path / "w.duckdb") == contents(everything)


def test_newest_files_and_best_shapes_are_used(everything, data):
    assert one(everything, "SELECT max(year) FROM period.asfr WHERE country = 'JPN'") == 2024
    query = "SELECT country, basis FROM cohort.summary WHERE cohort = 1950 AND country IN ('AUT', 'USA', 'KOR')"
    assert dict(rows(everything, query)) == {"AUT": "triangles", "USA": "cohort_rates", "KOR": "age_reached"}
    # The USA's published cohort rates end in 2011, so later cohorts come from its newer squares.
    assert one(everything, "SELECT basis FROM cohort.summary WHERE country = 'USA' AND cohort = 1972") == "squares"


def test_real_history_leaves_its_revisions(data, release, tmp_path):
    db = tmp_path / "w.duckdb"
    fertility.refresh(
        [release / f"{name}.txt.gz" for name in ("birthsRR", "exposRR", "totbirthsRR")], db=db, direct=True
    )
    for folder in ("hfd-2017", "hfd-2022"):
        fertility.refresh(data / folder, db=db, direct=True)
    old, new = (
        printed_by_hfd(folder / "totbirthsRR.txt.gz", "Total") for folder in (data / "hfd-2017", data / "hfd-2022")
    )
    revised = {key: (old[key], new[key]) for key in old.keys() & new.keys() if old[key] != new[key]}
    query = (
        "SELECT country, year, old_value, new_value, cause FROM meta.revision WHERE run_id = 3 AND indicator = 'births'"
    )
    recorded = [row for row in rows(db, query) if (row[0], row[1]) in old]
    assert len(revised) > 20
    assert {(country, year): (before, after) for country, year, before, after, _ in recorded} == revised
    assert all("hfd-2022/totbirthsRR.txt.gz (2022-02-15)" in cause for *_, cause in recorded)


def test_the_yearbook_of_the_world_takes_no_projection_for_an_estimate(data, tmp_path):
    db, un = tmp_path / "w.duckdb", data / "wpp/r-wpp2024"
    fertility.refresh(list(data.glob("world-bank/csv/*API_SP.DYN.TFRT*")), db=db, direct=True)
    before = {iso3 for (iso3,) in rows(db, "SELECT iso3 FROM yearbook WHERE tfr IS NOT NULL")}
    assert rows(db, "SELECT DISTINCT tfr_status FROM yearbook WHERE tfr_year = 2024") == [("provisional",)]
    fertility.refresh([un / f"{name}.txt" for name in ("tfr", "tfrprojMed", "cbr")], db=db, direct=True)
    after = {iso3 for (iso3,) in rows(db, "SELECT iso3 FROM yearbook WHERE tfr + cbr_per_1000 IS NOT NULL")}
    assert before <= after and {"JEY", "GGY", "CHI"} - after == {"CHI"} and len(after) >= 235
    assert rows(db, "SELECT year, tfr FROM latest WHERE iso3 = 'NER'") == [(2023, 6.061)]
    assert one(db, "SELECT count(*) FROM report.indicator WHERE source = 'world_bank' AND status = 'projected'") == 159
    query = "SELECT name, tfr_year FROM yearbook WHERE iso3 IN ('KOR', 'YEM') ORDER BY iso3"
    assert rows(db, query) == [("South Korea", 2024), ("Yemen", 2023)]


def test_wpp_2019_agrees_with_itself_but_for_western_asia(data):
    tables = computed(data / "wpp/r-wpp2019", data / "wpp/un-csv/WPP2019_Period_Indicators_Medium.csv.gz")
    pairs = tables["report.reconciliation"]
    # 200 countries in 14 periods: the UN lists 201, but the Channel Islands are a group.
    assert pairs.filter(source="wpp_5y", indicator="nrr").height == 200 * 14
    assert pairs.filter(within_tolerance=False).select("country", "indicator").unique().rows() == [("922", "mean_age")]
