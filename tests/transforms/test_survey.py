from collections import Counter

import numpy as np
import polars as pl
import pytest
from pipeline import computed
from pytest import approx
from scipy import stats
from survey_files import ASFR, save, simulate, woman, women


def row(tables, name, **key):
    return tables[f"survey.{name}"].filter(**({"subgroup": "all"} | key)).row(0, named=True)


def of(tmp_path, *rows):
    """Each woman stands 25 times, so that no estimate is withheld."""
    return computed(save(tmp_path / "w.csv", women(*rows * 25)))


@pytest.fixture(scope="module")
def model(data):
    return computed(*(data / "dhs-model" / name for name in ("AWIR70.csv", "EMIR70.csv", "zzir.csv.gz")), country="ZZ")


# From the vignette of DHS.rates 0.9.2 and the README of demogsurv.
@pytest.mark.parametrize(
    ("survey", "subgroup", "measure", "published"),
    [
        ("AWIR70", "all", "tfr", 4.010712),
        ("AWIR70", "all", "tfr_se", 0.142189),
        ("EMIR70", "all", "gfr_15_49", 0.091983),
        ("EMIR70", "urban", "gfr_15_49", 0.063971),
        ("EMIR70", "rural", "gfr_15_49", 0.097851),
        ("zzir", "urban", "tfr_se_stratified", 0.300474),
        ("zzir", "rural", "tfr_se_stratified", 0.142703),
        ("zzir", "all", "tfr", 4.718102),
        ("zzir", "urban", "tfr", 3.508184),
        ("zzir", "rural", "tfr", 5.702618),
    ],
)
def test_the_model_surveys_give_the_published_rates(model, survey, subgroup, measure, published):
    found = row(model, "summary", survey=survey, subgroup=subgroup, months_before=36)
    assert found[measure] == approx(published, abs=5e-7)


@pytest.mark.parametrize(
    ("survey", "published"),
    [
        ("AWIR70", [0.111102, 0.207647, 0.188508, 0.158503, 0.104737, 0.024797, 0.006848]),
        ("zzir", [0.119016, 0.207366, 0.215534, 0.188036, 0.124942, 0.060445, 0.028282]),
    ],
)
def test_the_model_surveys_give_the_published_schedules(model, survey, published):
    rates = model["survey.asfr"].filter(survey=survey, subgroup="all", months_before=36)
    assert rates["asfr"].to_list() == approx(published, abs=5e-7)


# From table 5.1 of DHS's model tables.
@pytest.mark.parametrize(("subgroup", "per_1000"), [("all", 163), ("urban", 119), ("rural", 200)])
def test_the_gfr_is_dhs_own(model, subgroup, per_1000):
    assert round(1000 * row(model, "summary", survey="zzir", subgroup=subgroup, months_before=36)["gfr"]) == per_1000


@pytest.mark.parametrize(("survey", "median"), [("zzir", 36.06), ("AWIR70", 42.95), ("EMIR70", 51.14)])
def test_median_intervals_agree_with_a_separate_calculation_by_the_dhs_rule(model, survey, median):
    assert row(model, "summary", survey=survey, months_before=36)["median_birth_interval"] == approx(median, abs=0.005)


@pytest.fixture(scope="module")
def sample():
    return simulate(1200, seed=1).with_columns(v024=pl.col("v021") % 2 + 1, awfactt=110, awfactu=120, awfactr=130)


@pytest.fixture(scope="module")
def tables(sample, tmp_path_factory):
    return computed(save(tmp_path_factory.mktemp("survey") / "w.dta", sample))


def dates(one):
    return sorted(month for name, month in one.items() if name.startswith("b3") and month is not None)


def month_by_month(sample, start, length, factor):
    """Births and exposure by cluster and age group, counted the slow way."""
    counts = {cluster: np.zeros((2, 7)) for cluster in sample["v021"].unique()}
    for one in sample.iter_rows(named=True):
        births = Counter(dates(one))
        for month in range(one["v008"] - start, one["v008"] - start + length):
            if 0 <= (group := (month - one["v011"]) // 60 - 3) < 7:
                counts[one["v021"]][:, group] += one["v005"] * np.array([births[month], factor / 12])
    return np.array(list(counts.values()))


@pytest.mark.parametrize(
    ("subgroup", "where", "factor", "start", "length", "groups"),
    [
        ("all", True, 1.1, 36, 36, 7),
        ("rural", pl.col("v025") == 2, 1.2, 60, 60, 7),
        ("state 1", pl.col("v024") == 1, 1.3, 180, 60, 5),
    ],
)
def test_rates_and_errors_equal_a_count_by_month_with_each_cluster_left_out(
    sample, tables, subgroup, where, factor, start, length, groups
):
    clusters = month_by_month(sample.filter(where), start, length, factor)[:, :, :groups]
    n = len(clusters)
    found = row(tables, "summary", subgroup=subgroup, months_before=start)
    found |= row(tables, "asfr", subgroup=subgroup, months_before=start, age=25)
    for name, formula in {
        "tfr_truncated": lambda births, years: 5 * (births / years).sum(),
        "gfr_truncated": lambda births, years: births.sum() / years[:6].sum(),
        "asfr": lambda births, years: births[2] / years[2],
    }.items():
        whole = formula(*clusters.sum(0))
        without = np.array([formula(*np.delete(clusters, i, 0).sum(0)) for i in range(n)])
        assert found[name] == approx(whole)
        assert found[f"{name}_se"] == approx(np.sqrt((n - 1) / n * ((without - whole) ** 2).sum()))


def test_earlier_windows_have_no_whole_tfr_or_gfr(tables):
    windows = tables["survey.summary"].filter(subgroup="all")
    assert windows["last_age"].to_list() == [49, 49, 44, 39, 34]
    for name in ("tfr", "tfr_se", "gfr", "gfr_se", "mean_children"):
        assert windows[name].is_null().to_list() == [False, False, True, True, True]
    truncated = tables["survey.asfr"].filter("is_truncated", subgroup="all")
    assert truncated["age"].to_list() == [45, 45, 40, 35, 30]


@pytest.mark.slow
def test_a_large_sample_finds_the_rates_that_it_was_drawn_from(tmp_path):
    found = row(computed(save(tmp_path / "w.csv", simulate(30_000))), "summary", months_before=36)
    assert found["tfr"] == approx(5 * sum(ASFR), abs=3 * found["tfr_se"])
    assert found["tfr_se"] < 0.05


def test_the_life_table_median_is_that_of_scipys_kaplan_meier_curve(sample, tmp_path):
    closed, still_open = [], []
    for one in sample.iter_rows(named=True):
        if len(months := dates(one)) > 1:
            closed.append(months[1] - months[0])
        elif months:
            still_open.append(one["v008"] - months[0])
    ended = stats.ecdf(stats.CensoredData(closed, right=still_open)).cdf.evaluate(np.arange(120))
    month = np.argmax(ended >= 0.5)
    found = row(computed(save(tmp_path / "w.csv", sample.with_columns(v005=1_000_000))), "intervals", parity=1)
    assert found["median_life_table"] == approx(month + (0.5 - ended[month - 1]) / (ended[month] - ended[month - 1]))
    assert found["intervals"] == len(closed) + len(still_open)


def test_twins_count_twice_in_the_dhs_median_and_once_in_the_life_table(tmp_path):
    tables = of(tmp_path, woman(400, 10, 10, 30), woman(400, 10, 50), woman(400, 100), woman(400, 100), woman(400, 90))
    first = row(tables, "intervals", parity=1)
    assert first["median_closed"] == approx(20 + 0.5 / (2 / 3))
    assert first["median_life_table"] is None  # only two of five go on
    assert tables["survey.intervals"].select("parity", "intervals").rows() == [(1, 125), (2, 25), (3, 25)]


def test_the_never_married_are_childless_and_empty_parities_join_a_neighbour(tmp_path):
    tables = of(tmp_path, woman(560, 100, 150, 200, awfactt=150), woman(560, 100, awfactt=150), woman(250, awfactt=100))
    assert tables["survey.parity"].select("parity", "last_parity", "share").rows() == [
        (0, 1, approx(2 / 3)),
        (2, None, approx(1 / 3)),
    ]
    assert tables["survey.children"]["mean_children"].to_list() == approx([0, 4 / 3])
    assert row(tables, "summary", months_before=36)["mean_children"] == approx(4 / 4)


def test_a_missing_age_group_gives_no_tfr_and_one_cluster_no_error(tmp_path):
    found = row(of(tmp_path, woman(590), woman(230, 0, 1, 36, 37)), "summary", months_before=36)
    assert found["gfr"] == approx(2 / 3)
    assert (found["tfr"], found["tfr_truncated"], found["gfr_se"]) == (None, None, None)


@pytest.fixture(scope="module")
def recent(tmp_path_factory):
    """As since DHS-7, with unused factors of 0, and with a region that is kept out of the national figures."""
    usual = {"awfactt": 0, "v024": "north", "b11_01": None, "b19_01": None}
    return of(
        tmp_path_factory.mktemp("recent"),
        woman(400, 60, 90, **usual | {"b11_01": 29, "b19_01": 59}),
        woman(190, 12, **usual | {"b19_01": 12}),
        woman(300, 10, 50, **usual | {"b11_01": 40, "b19_01": 10, "v005": 0, "v021": 2, "v024": "south"}),
    )


def test_the_dhs_median_counts_by_b11_and_b19(recent):
    assert row(recent, "summary", months_before=36)["median_birth_interval"] == 29.5


def test_a_birth_at_14_counts_in_the_gfr_and_factors_of_zero_are_unused(recent):
    found = row(recent, "summary", months_before=36)
    assert (found["gfr"], found["gfr_15_49"]) == (approx(12 / (36 + 10)), 0)
    assert not recent["survey.fieldwork"]["is_ever_married"].item()


def test_a_region_of_zero_weights_says_why_it_has_no_rates(recent):
    found = row(recent, "summary", subgroup="south", months_before=36)
    assert (found["gfr"], found["women"]) == (None, 25)
    assert "sample weight of 0" in found["reason"]
    assert row(recent, "summary", months_before=36)["gfr_se_stratified"] is None  # one cluster is left


def test_surveys_of_one_country_year_and_name_stay_apart_and_a_copy_is_not_doubled(sample, tmp_path):
    (tmp_path / "other").mkdir()
    paths = [save(tmp_path / "w.csv", sample), save(tmp_path / "w.dta", sample)]
    tables = computed(*paths, save(tmp_path / "other" / "w.csv", sample.head(700)))
    headline = tables["survey.summary"].filter(subgroup="all", months_before=36)
    assert sorted(headline["women"]) == [700, 1200]
    assert headline["survey"].str.contains("^w-[0-9a-f]{8}$").all()


@pytest.mark.parametrize("names", [("ZZIR72FL", "ZZIR71FL"), ("second", "first")])
def test_a_corrected_release_replaces_the_first(names, sample, tmp_path):
    later, first = save(tmp_path / f"{names[0]}.csv", sample.slice(3)), save(tmp_path / f"{names[1]}.csv", sample)
    tables = computed(*((later, first) if "IR" in names[0] else (first, later)))
    assert tables["survey.summary"].filter(subgroup="all", months_before=36).select("survey", "women").rows() == [
        (names[0], 1197)
    ]
    assert f"{names[0]} replaces {names[1]}" in tables["meta.finding"].filter(kind="repeated_survey")["message"].item()


def test_no_row_describes_under_five_women_and_no_estimate_rests_on_under_25(model):
    estimates = {
        "summary": ["tfr_truncated", "gfr_truncated", "mean_children"],
        "asfr": ["asfr", "births", "exposure"],
        "children": ["mean_children", "childless"],
        "intervals": ["median_closed", "median_life_table"],
        "parity": [],
    }
    for name, columns in estimates.items():
        rows = model[f"survey.{name}"]
        assert rows["women"].min() >= 5, name
        assert not any(rows.filter(pl.col("women") < 25)[column].count() for column in columns), name
    shares = model["survey.parity"].group_by("survey", "subgroup").agg(pl.col("share").sum())["share"]
    assert shares.to_list() == approx([1] * len(shares))


def test_one_woman_of_14_children_is_in_no_row_of_her_own(tmp_path):
    usual = [woman(560, *range(30, 30 + 30 * children, 30), v024="north") for children in (0, 1, 1, 2)] * 10
    hers = woman(560, *range(20, 300, 20), v024="island", v021=2)
    tables = computed(save(tmp_path / "w.csv", women(*usual, hers)))
    for name in ("summary", "asfr", "children", "parity", "intervals"):
        assert "island" not in tables[f"survey.{name}"]["subgroup"], name
    assert tables["survey.intervals"]["parity"].max() == 2
    assert tables["survey.parity"].filter(subgroup="all").select("parity", "last_parity", "women", "ppr").rows() == [
        (0, 0, 10, approx(31 / 41)),
        (1, 1, 20, approx(11 / 31)),
        (2, None, 11, None),
    ]


def test_an_age_group_of_few_women_withholds_its_rate_and_the_tfr(sample, tmp_path):
    is_old = pl.col("v008") - pl.col("v011") >= 45 * 12
    tables = computed(save(tmp_path / "w.csv", pl.concat([sample.filter(~is_old), sample.filter(is_old).head(10)])))
    found, oldest = row(tables, "summary", months_before=36), row(tables, "asfr", months_before=36, age=45)
    assert (found["tfr"], found["tfr_truncated"], oldest["asfr"], oldest["cumulative"]) == (None,) * 4
    assert "fewer than 25" in found["reason"] and "fewer than 25" in oldest["reason"]


@pytest.mark.parametrize(
    ("variable", "groups", "withheld"),
    [
        ("v024", ("few", "small", "large"), {"small"}),
        ("v106", (3, 2, 0), {"secondary"}),
        ("v106", (1, 2, 0), {"secondary", "secondary or higher"}),
    ],
)
def test_the_total_less_the_other_subgroups_does_not_give_two_women(variable, groups, withheld, tmp_path):
    sizes = zip(groups, (2, 30, 40), strict=True)
    rows = [woman(560, 10, 50, **{variable: group}) for group, size in sizes for _ in range(size)]
    tables = computed(save(tmp_path / "w.csv", women(*rows)))
    for name, figure in {"asfr": "births", "children": "mean_children", "intervals": "women", "summary": "gfr"}.items():
        found = tables[f"survey.{name}"]
        found = found.filter(months_before=60) if "months_before" in found else found
        hidden = found.filter(pl.col("subgroup").is_in(withheld))
        assert set(hidden["subgroup"]) == withheld and hidden[figure].count() == hidden["women"].count() == 0, name
        assert hidden["reason"].str.contains("Subtracting").all(), name
        assert found.filter(~pl.col("subgroup").is_in(withheld))[figure].null_count() == 0, name


def test_parities_that_one_subgroup_pools_are_pooled_in_a_second(tmp_path):
    sizes = {"north": (2, 10, 10), "south": (10, 10, 10), "west": (20, 20, 20)}
    rows = [
        woman(560, *range(30, 30 + 30 * children, 30), v024=region)
        for region, counts in sizes.items()
        for children, count in enumerate(counts)
        for _ in range(count)
    ]
    found = computed(save(tmp_path / "w.csv", women(*rows)))["survey.parity"].filter(parity=0)
    assert dict(found.select("subgroup", "women").rows()) == {"all": 32, "north": 12, "south": 20, "west": 20}
