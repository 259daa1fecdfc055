"""The Human Fertility Collection and HFD's monthly series."""

import calendar
import gzip

import polars as pl
import pytest
from pipeline import computed

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources import parsing
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File, NotNeeded, Options

ORDERS = ("ASFR1", "ASFR2", "ASFR3", "ASFR3P", "ASFR4", "ASFR4P", "ASFR5P")
MONTHS = list(calendar.month_name[1:])


def read(content, **mapping):
    content = content.encode() if isinstance(content, str) else content
    return parsing.parse(File("a.txt", "a.txt", content), Options(mapping=Mapping(**mapping) if mapping else None))


def one(frame, column, **where):
    return frame.filter(**where)[column].drop_nulls().item()


def series(code, years, rate, ages="ACY", region=".", span=0, orders=(".",) * 7, gap=None):
    widths = {14: -99, 50: 99}
    return "".join(
        f"  AUT,{region:>4},  .,  ., {year}, {year + span}, {age}, {widths.get(age, 1):>4}, {ages},  1,"
        f"{'.' if age == gap else rate},{','.join(orders)}, STAT, vital, {code}\r\n"
        for year in years
        for age in range(14, 51)
    )


def hfc(*rows):
    header = "Country,Region,Urban,Origin,Year1,Year2,Age,AgeInt,AgeDef,Vitality,  ASFR"
    return f"{header},{','.join(ORDERS)},Collection,SourceType,  RefCode\r\n{''.join(rows)}"


def test_one_series_a_year_is_chosen_by_the_stated_rule():
    reading = read(
        hfc(
            series("AUT_01", [2001, 2002], 0.01),
            series("AUT_02", [2000, 2001], 0.02) + series("AUT_02", [2002], 0.02, gap=30),
            series("AUT_03", range(2000, 2005), 0.03, ages="ARDY"),
            series("AUT_05", [2003], 0.05),
            series("AUT_04", [2003], 0.04),
            series("AUT_06", range(2000, 2009), 0.06, region="1"),
            series("AUT_07", [2005], 0.07, span=4),
        )
    )
    assert reading.frames[raw.Rates].filter(age=25).sort("year").select("year", "shape", "asfr").rows() == [
        (2000, "square", 0.02),
        (2001, "square", 0.02),  # the longer series
        (2002, "square", 0.01),  # the longer one has a gap
        (2003, "square", 0.04),  # the lower code
        (2004, "age_reached", 0.03),
    ]
    assert any("AUT_02 (ACY) 2000-2001, AUT_01 (ACY) 2002" in note.message for note in reading.notes)


def test_the_open_ends_count_as_one_year_each():
    rates = read(hfc(series("AUT_01", [2000], 0.05))).frames[raw.Rates]
    assert (rates["asfr"] * rates["age_width"]).sum() == pytest.approx(37 * 0.05)


def test_overlapping_open_orders_are_taken_once():
    rates = read(
        hfc(
            series("AUT_01", [2000], 0.1, orders=("0.04", "0.03", "0.015", "0.03", "0.01", "0.015", "0.005")),
            series("AUT_01", [2001], 0.1, orders=("0.04", "0.03", "0.015", "0.03", ".", "0.015", ".")),
            series("AUT_01", [2002], 0.1, orders=("0.04", "0.03", ".", "0.03", ".", ".", ".")),
        )
    ).frames[raw.Rates]
    years = rates.filter(age=25).group_by("year").agg(pl.col("^asfr_.$").sum(), pl.col("open_order").max()).sort("year")
    assert years["open_order"].to_list() == [None, 4, 3]
    assert years.select("^asfr_.$").sum_horizontal().to_list() == pytest.approx([0.1] * 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keep", "column", "expected"),
    [
        ("TOT", {}, "asfr", 0.10708),
        ("TOT", {"AgeDef": "ARDY"}, "asfr", 0.11084),
        ("TOT", {"RefCode": "USA_02"}, "asfr", 0.10815),
        ("BO", {}, "asfr_1", 0.03571),
        ("BO", {}, "asfr_2", 0.0382),
    ],
)
def test_hfc_gives_its_check_values(data, name, keep, column, expected):
    content = gzip.decompress((data / f"offices/hfc/USA_ASFRstand_{name}.txt.gz").read_bytes())
    rates = read(content, keep=keep).frames[raw.Rates]
    assert one(rates, column, source="hfc", country="USA", year=2000, age=30) == expected


@pytest.mark.slow
def test_hfcs_rates_add_up_to_its_own_cumulative_fertility(data):
    path = data / "offices/hfc/USA_ASFRstand_TOT.txt.gz"
    rows = [line.replace(" ", "").split(",") for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
    last_ages = [row for row in rows if (row[6], row[8], row[14]) == ("50", "ACY", "USA_01")]
    expected = {int(row[4]): float(row[10]) + float(row[11]) for row in last_ages}
    found = dict(computed(path)["period.summary"].filter(pl.col("year") <= 2006).select("year", "tfr").rows())
    assert len(expected) == 90 and found == pytest.approx(expected, abs=0.0001)


def stff(*rows, totals=True):
    header = ["CountryCode,Area,Year", *MONTHS, *["UNK,TOT"] * totals, *(f"TFR{month}" for month in MONTHS)]
    return "\n".join([",".join([*header, *["TFRTOT"] * totals]), *(",".join(row) for row in rows), ""])


WHOLE = ["DEUTNP", "1", "2020", *["100"] * 12, "5", "1205", *["1.5"] * 12, "1.51"]
BEGUN = ["DEUTNP", "1", "2021", "1e+02", *["."] * 11, ".", "100", "1.4", *["."] * 11, "1.4"]


def test_a_year_that_has_only_begun_has_no_total():
    tables = read(stff(WHOLE, BEGUN)).frames
    assert set(tables[raw.Totals].select("year", "measure", "value").rows()) == {
        (2020, "births", 1205),
        (2020, "tfr", 1.51),
    }
    assert [one(tables[raw.Monthly], name, year=2021) for name in ("births", "tfr")] == [100, 1.4]
    assert set(tables[raw.Places]["iso_code"].drop_nulls()) == {"DEU"}


def test_seasonally_adjusted_births_are_not_taken_for_counts():
    assert isinstance(read(stff(WHOLE[:15] + WHOLE[17:29], totals=False)), NotNeeded)


def test_a_cut_off_row_is_refused():
    with pytest.raises(DataError, match="line 3: 20 fields where the header has 30"):
        read(stff(WHOLE, BEGUN[:20]))


def test_a_mistyped_code_is_no_new_population():
    with pytest.raises(DataError, match="line 3: CountryCode is 'deutnp'"):
        read(stff(WHOLE, ["deutnp", *BEGUN[1:]]))


def test_the_monthly_series_gives_its_check_values(data):
    tables = read((data / "offices/stff/stff_sbmore2.csv").read_bytes()).frames
    assert one(tables[raw.Totals], "value", source="stff", country="AUT", year=2000, measure="births") == 78268
    assert one(tables[raw.Monthly], "births", country="USA", year=2021, month=5) == 300_000
