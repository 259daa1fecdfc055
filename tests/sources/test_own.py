from datetime import date

import pytest
from one_file import read_file
from workbooks import workbook

from fertility.schemas import raw
from fertility.schemas.errors import DataError, UsageError
from fertility.sources import own
from fertility.sources.reading import File, Options
from fertility.sources.suggest.headers import headings

HEAD = "country,year,age,births,women\n"
BODY = "A,2000,15-19,268,52013\nA,2000,20-24,1884,54307.5\n"
CLEAN = HEAD + BODY
LIFE = "country,year,age,Lx,radix\n"
PARITY = "country,year,age,parity,women,mean_parity\n"


def read(content, *, named=True, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_file(File("t.csv", "t.csv", content, named), Options(**options))


def rows(content, table, *columns, **options):
    return read(content, **options).frames[table].select(columns).rows()


def kinds(content):
    return [note.kind for note in read(content).notes]


@pytest.mark.parametrize(
    "content",
    [
        "Table 3: Births, by age\n\n" + CLEAN + "\nSource: Yearbook, 2001\n* provisional\n",
        " Women ,No. of Births,Age Group,YEAR,Area\n52013,268,15–19 years,2000,A\n54307.5,1884,20 to 24,2000.0,A\n",
        "country;year;age;births;women\nA;2000;15-19;268;52.013\nA;2000;20-24;1.884;54.307,5\n",
        HEAD + 'A,2000,15-19,268,"52,013"\n,,,,\nA,2000,20-24,"1,884","54,307.5"\n',
        HEAD + "A,2000,15-19,268,52013\n" + HEAD + "A,2000,20-24,1884,54307.5\n",
        HEAD + "A,2000,15-19,268,52013\n,,20-24,1884,54307.5\n",
        HEAD + "A,2000,15-19,268,52013\nB,2000,15-19,,\nA,2000,20-24,1884,54307.5\n",
        HEAD + ",,(years),(number),(number)\n" + BODY,
        "country,year,age,births,Women (thousands)\nA,2000,15-19,268,52.013\nA,2000,20-24,1884,54.3075\n",
        "country,year,age,births\nA,2000,15-19,268\nA,2000,20-24,1884\n\n"
        "year,country,age,women\n2000,A,15-19,52013\n2000,A,20-24,54307.5\n",
        CLEAN.replace(",", "\t").encode("utf-16"),
        workbook(
            About=[["Made up"]],
            Births=[["country", "year", "age", "births"], ["A", 2000, "15-19", 268], ["A", 2000, "20-24", 1884]],
            Both=[line.split(",") for line in CLEAN.splitlines()],
        ),
    ],
    ids=lambda content: "",
)
def test_an_untidy_file_gives_the_clean_files_rows(content):
    frames = read(content).frames
    assert frames[raw.Births].select("country", "year", "age", "age_width", "births").rows() == [
        ("A", 2000, 15, 5, 268),
        ("A", 2000, 20, 5, 1884),
    ]
    assert frames[raw.Population].select("age", "women").rows() == [(15, 52013), (20, 54307.5)]


@pytest.mark.parametrize(
    ("labels", "groups"),
    [
        (["<15", "15-19", "20+"], [(10, 5, True), (15, 5, False), (20, 5, True)]),
        (["Less than 15 years", "15", "16 and over"], [(10, 5, True), (15, 1, False), (16, 1, True)]),
        (["14 and under", "35-44", "45 or more"], [(10, 5, True), (35, 10, False), (45, 10, True)]),
        (["under 20", "Aged 20 to 24", "over 24"], [(15, 5, True), (20, 5, False), (25, 5, True)]),
        (["<1", "1-4", "5 to under 10"], [(0, 1, False), (1, 4, False), (5, 5, False)]),
        (["12-", "13.0", "Y_GE14"], [(12, 1, True), (13, 1, False), (14, 1, True)]),
        (["15", "20", "25"], [(15, 5, False), (20, 5, False), (25, 5, False)]),
    ],
)
def test_age_labels_give_their_groups(labels, groups):
    content = "country,year,age,men\n" + "".join(f"A,2000,{label},1\n" for label in labels)
    assert rows(content, raw.Population, "age", "age_width", "is_open") == groups


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *((CLEAN + f"A,2000,{age},1,1\n", "line 4: .* is a date") for age in ("Oct-14", "14-Oct", "10/14/24", "41913")),
        (workbook(s=[HEAD.split(","), ["A", 2000, date(2014, 10, 1), 1, 1]]), "sheet 's', line 2: .* is a date"),
        (CLEAN + "A,2000,young,1,1\n", "line 4: column age has 'young'"),
        (CLEAN + "A,2000,24-29,1,1\n", "line 4: the age 24-29 overlaps 20-24 on line 3"),
        (CLEAN + "A,2000,10+,1,1\n", "overlaps 10\\+"),
        (CLEAN + "A,2000,15 to 19,1,1\n", "line 4: duplicate key: line 2"),
        (CLEAN + "\nyear,country,age,births\n2000,A,15-19,9\n", "line 6: duplicate key: the table at line 2"),
        ("country,year,tongue,population\nA,2000,fi,1\nA,2000,sv,1\n", r"'tongue' holds 'fi', 'sv'.* by = "),
        (CLEAN + "A,2000,25-29,-3,1\n", r"line 4: births is negative \(-3\)"),
        (CLEAN + "A,2000,25-29,many,few\n", "line 4: column births has 'many'"),
        (CLEAN + "A,2000,25-29,1,884,5000\n", "line 4: 6 fields where the header has 5"),
        *((CLEAN + cut, "line 4: .* cut off") for cut in ("A,2000,25-29,18", "A,2000,2", "A,20", "A")),
        (CLEAN + "A,2000/01,25-29,1,1\n", "line 4: .* not a calendar year"),
        (CLEAN + "A,,25-29,1,1\n", "line 4: the year is missing"),
        (CLEAN + "a,2000,25-29,1,1\n", "line 4: the country is 'a' here and 'A' above"),
        (HEAD + ",,,,thousands\n" + BODY, "line 2: the unit 'thousands'"),
        (HEAD, "no figures"),
        ("Births in thousands\n" + CLEAN, "says 'Births in thousands'.* scale"),
        (CLEAN + "A,2000,25+,1,100\n", r"line 4: the women of age '25\+' are an open group.* labels"),
        ("country,year,women,females\nA,2000,1,2\n", "'women' and 'females' both stand for women"),
        ("country,year,births,male,female\nA,2020,2050,1050,1000\n", "line 1: .* female_births and male_births"),
        ("country,year,births,Females\nA,2020,2050,1000\n", "'Females' .* or else women and men"),
        ("year,births\n2000,1\n", "--country"),
        ("country,age,1990,1991\nA,15-19,1,2\n", "nothing says what its figures are"),
        ("country,year,porody\nA,2000,1\n", "Unknown are 'porody'"),
        ("country,age,births\nA,15-19,1\n", "no column year"),
        ("country,year,age,asfr\nA,2000,15-19,36.2\n", "asfr_per_1000"),
        ("country,year,asfr\nA,2000,0.1\n", "asfr needs an age"),
        ("country,year,contraceptive_prevalence\nA,2000,45\n", "0.45 or as 45%"),
        ("country,year,age,births\nA,2000,unknown,5\n", "Give them as a Total"),
        ("country,year,age,duration,marital_births\nA,2000,15-19,0,5\n", "not both"),
        (LIFE + "A,2000,15-19,490000,\n", "needs the life table's radix"),
        (LIFE + "A,2000,15-19,490000,1000\n", "Check the radix"),
        (LIFE.lower() + "A,2000,15-19,98000,100000\n", r"not survivors \(lx\)"),
        (PARITY + "A,2000,,0,5,\n", "need an age"),
        (PARITY + "A,2000,45-49,4+,5,3\n", "mean_parity is 3"),
        (PARITY + "A,2000,45-49,4+,5,\nA,2000,45-49,5,5,\n", "parity 5 overlaps 4\\+"),
    ],
    ids=lambda value: "",
)
def test_bad_input_is_refused_with_its_cause(content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_countries_stay_text_and_only_a_whole_country_has_an_iso_code():
    content = "country,year,births,part_of\nNA,2000,1,\n01,2000,1,\nFRA,2000,1,\nCOL,2000,1,USA\nSão Tomé,2000,1,\n"
    places = rows(content.encode("cp1252"), raw.Places, "country", "iso_code", "kind", "part_of")
    assert {place[0] for place in places} == {"NA", "01", "FRA", "COL", "São Tomé"}
    assert [place for place in places if any(place[1:])] == [("COL", None, "part", "USA"), ("FRA", "FRA", None, None)]


def test_unknown_ages_are_spread_in_proportion_and_a_total_is_no_age():
    content = "country,year,age,births\nA,2000,15-29,300\nA,2000,30-44,100\nA,2000,Not stated,100\nA,2000,Total,510\n"
    assert rows(content, raw.Births, "births") == [(375,), (125,)]
    assert rows(content, raw.Totals, "measure", "value") == [("births", 510)]
    assert kinds(content) == ["unknown_age"]


def test_the_sum_of_some_ages_is_not_the_whole_population():
    content = "country,year,age,population\nA,2000,15-29,300\nA,2000,30-44,100\nA,2000,Total,400\n"
    assert raw.Totals not in read(content).frames
    assert kinds(content) == ["partial_total"]


def test_a_row_of_column_sums_spoils_neither_the_radix_nor_the_women():
    life = LIFE + "A,2000,15-19,4900,1000\nA,2000,20-24,4800,1000\nTotal,,,9700,2000\n"
    assert rows(life, raw.LifeTable, "person_years") == [(4.9,), (4.8,)]
    parity = PARITY + "A,2000,45-49,0,40,\nA,2000,45-49,1+,60,2.5\nTotal,,,,100,2.5\n"
    assert raw.Totals not in read(parity).frames
    assert rows(parity, raw.Parity, "parity", "is_open", "women", "mean_parity") == [
        (0, False, 40, None),
        (1, True, 60, 2.5),
    ]


def test_a_sum_over_years_is_no_years_total():
    content = "country,year,births\nA,2000,1\nA,2001,2\nA,Total,3\n"
    assert rows(content, raw.Totals, "year", "value") == [(2000, 1), (2001, 2)]


def test_units_become_ours():
    content = "country,year,age,ASFR (per 1000),contraceptive_prevalence\nA,2000,15-19,36,45%\nA,2000,20-24,90,45%\n"
    assert rows(content, raw.Rates, "asfr") == [(0.036,), (0.09,)]
    assert rows(content, raw.Totals, "measure", "value") == [("contraceptive_prevalence", 0.45)]


def test_totals_by_order_are_births_of_that_order():
    content = "country,year,First births,Births 5+,Births 3+\nA,2000,7,2,4\n"
    assert rows(content, raw.Totals, "measure", "birth_order", "value") == [("births", 1, 7), ("births", 5, 2)]


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("country,year,births,remark\nA,2000,1,x\n", "unknown_column"),
        (CLEAN + "A,2000,45-49,-,100\n", "missing_value"),
    ],
)
def test_what_may_be_unintended_is_reported(content, kind):
    assert kinds(content) == [kind]


def test_options_name_the_source_and_a_missing_country():
    assert rows("year,births\n2000,1\n", raw.Totals, "source", "country", source="ine", country="B") == [("ine", "B")]
    assert rows("country,year,births\nA,2000,1\n", raw.Totals, "source", "country", country="B") == [("own", "A")]


@pytest.mark.parametrize("name", ["hfd", "WPP_5y", "world-bank", " "])
def test_a_built_in_source_is_refused(name):
    with pytest.raises(UsageError, match="--source"):
        read(CLEAN, source=name)


@pytest.mark.parametrize(
    "content",
    ["item,price\ntea,2\n", "country,year,gdp\nA,2000,1\n", "source,country,iso3,year,births\nhfd,A,,2000,1\n"],
)
def test_other_tables_in_a_folder_are_strays(content):
    assert read(content, named=False) is None


def test_a_table_with_no_country_in_a_folder_is_reported_and_not_loaded():
    reading = read("year,births\n2000,1\n", named=False)
    assert (reading.frames, [note.kind for note in reading.notes]) == ({}, ["no_country"])


def test_the_template_loads_without_a_finding():
    reading = read(own.template())
    assert (reading.notes, reading.frames[raw.Births]["births"].sum()) == ([], 19050)


@pytest.mark.parametrize(
    "content",
    [
        "year,country,births\n*2022,A,110\n2023,A,120\n* 2024,A,130\n*2024\n*2024 is provisional\n",
        "year,births\n*2022,110\n2023,120\n**2024 (p),130\n* 2024\n",
    ],
)
def test_a_starred_year_is_provisional_and_no_remark(content):
    reading = read(content, country="A")
    assert reading.frames[raw.Totals].select("year", "value").rows() == [(2022, 110), (2023, 120), (2024, 130)]
    assert reading.notes == []


def test_stars_under_merged_cells_keep_each_row_in_its_year():
    content = "year,age,births\n2023,15-19,1\n,*20-24,2\n*2024,<15,\n,15-19,3\n"
    found = rows(content, raw.Births, "year", "age", "births", country="A")
    assert found == [(2023, 15, 1), (2023, 20, 2), (2024, 15, 3)]


@pytest.mark.parametrize("start", ["#2024", "* of which twins", "Note"])
def test_a_remark_with_a_figure_is_reported(start):
    (note,) = read(f"year,country,births\n2023,A,120\n{start},A,130\n").notes
    assert note.kind == "figure_in_remark" and "line 3" in note.message


@pytest.mark.parametrize(
    ("names", "column", "power"),
    [
        (["births_1 ('000)", "Births 1 [000s]", "births_1 ’000", "births_1 (1,000)"], "births_1", 3),
        (["Births ('000)", "Births (1 000)", "Births in 1'000", "births_1000"], "births", 3),
        (["Population (female) (thousands)"], "women", 3),
        (["Births ≥5", "Births >= 5", "5th+ births", "Fifth and higher order births"], "births_5", 0),
        (["ASFR (‰)", "asfr in ‰", "ASFR /1000", "ASFR (0/00)"], "asfr", -3),
        (["Births ≥3", "Births >2", "Births <5", "Births ≤2", "Births >5", "3rd+ births"], None, 0),
        (["Third and higher births", "Births (‰)", "Births (%)", "Births (/1000)", "births_1_000"], None, 0),
    ],
)
def test_signs_in_a_name_keep_their_meaning(names, column, power):
    assert [(one.column, one.power) for one in headings(names)] == [(column, power)] * len(names)


def test_females_who_outnumber_the_births_are_women():
    found = rows("country,year,births,male,female\nA,2020,20,990,1010\n", raw.Totals, "measure", "value")
    assert dict(found) == {"births": 20, "men": 990, "women": 1010}


def test_each_country_and_year_has_its_own_age_groups():
    ages = {"A,2020": (15, 20, 25), "A,2021": (15, 16, 20, 25), "B,2020": (0, 1, 5, 10), "B,2021": (0, 5, 15)}
    content = "country,year,age,women\n" + "".join(f"{key},{age},9\n" for key in ages for age in ages[key])
    widths = [width for (width,) in rows(content, raw.Population, "age_width")]
    assert widths == [5, 5, 5, 1, 1, 1, 1, 1, 4, 5, 5, 5, 5, 5]


def test_a_table_with_no_country_in_a_folder_leaves_the_files_other_tables_loaded():
    book = workbook(Women=[["year", "women"], [2020, 7]], Births=[["country", "year", "births"], ["A", 2020, 5]])
    reading = read(book, named=False)
    assert reading.frames[raw.Totals].select("measure", "value").rows() == [("births", 5)]
    assert [(note.kind, "sheet 'Women', line 1" in note.message) for note in reading.notes] == [("no_country", True)]
