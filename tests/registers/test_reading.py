"""Files with one row for each birth: their formats, codes and faults."""

import gzip
import io
import os
import subprocess
import sys
import tempfile
from datetime import date

import polars as pl
import pyreadstat
import pytest
from register_files import COLUMNS, Tables, monthly, read, text_of

from fertility.schemas.errors import DataError
from fertility.schemas.registers import RecordCounts
from fertility.sources import records
from fertility.sources.reading import File
from fertility.sources.records import opening

SECRET = "Zebedea Quill"
PLAIN = "born,age,district,name\n2020-01-05,20,São,Ann\n2020-01-09,20,São,Bea\n2020-12-31,31,North,Cy\n"
COUNTS = [("North", 2020, 12, 31, 1), ("São", 2020, 1, 20, 2)]


def cells(reading, *columns):
    rows = reading.frames[RecordCounts].select(columns or ("country", "year", "month", "age", "births")).rows()
    return sorted(rows, key=repr)


def refusal(content, **options):
    with pytest.raises(DataError) as caught:
        read(content, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace("\n", "\r\n").encode("cp1252"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        "\ufeffsep=,\n" + PLAIN.upper().replace("SÃO", " São ").replace("NORTH", '"North"') + "\n\n",
        PLAIN.replace("\n", "\r\n", 2).rstrip(),
        f"Births, as extracted\n\n{PLAIN}  \n",
    ],
    ids=["plain", "excel", "utf-16", "typed", "joined", "titled"],
)
def test_a_text_gives_the_same_counts_however_it_was_saved(content):
    assert cells(read(content)) == COUNTS


def test_parquet_and_stata_keep_their_own_dates_and_numbers():
    import pandas as pd

    rows = pl.read_csv(PLAIN.encode(), try_parse_dates=True).with_columns(pl.col("age").cast(pl.Float64))
    parquet, stata = io.BytesIO(), io.BytesIO()
    rows.write_parquet(parquet)
    frame = pd.DataFrame(rows.to_dict(as_series=False)).astype({"born": "datetime64[ns]"})
    frame.to_stata(stata, convert_dates={"born": "td"}, version=118, write_index=False)
    assert cells(read(parquet.getvalue(), date_format="%d%m%Y")) == cells(read(stata.getvalue())) == COUNTS


def test_a_code_written_as_a_float_is_the_same_place():
    assert cells(read("born,age,district\n2020-01-01,20.0,101.0\n2020-01-01,20,101\n")) == [("101", 2020, 1, 20, 2)]


def test_a_date_stored_as_a_number_has_lost_its_leading_zero():
    reading = read("born,age,district\n1042016,20,A\n10042016,20,A\n", date_format="%d%m%Y")
    assert cells(reading, "month", "births") == [(4, 2)]


def test_a_date_may_have_a_time_of_day_and_a_kept_value_capitals():
    text = "born,age,district,lives\n31/03/2024 00:00,20,A,Yes\n30/03/2024,20,A,yes\n"
    assert cells(read(text, date_format="%d/%m/%Y", keep={"lives": "yes"}), "month", "births") == [(3, 2)]


def test_a_converted_copy_is_in_no_folder_where_a_kill_would_leave_it(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    seen, broken_lines = [], opening.broken_lines

    def looking_around(*arguments):
        seen.extend(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
        return broken_lines(*arguments)

    monkeypatch.setattr(opening, "broken_lines", looking_around)
    read(PLAIN.replace("Ann", SECRET).encode("cp1252"))
    assert seen and not any(SECRET.encode() in content for content in seen)


@pytest.mark.slow
def test_a_run_that_is_killed_leaves_no_record_of_a_stata_file(tmp_path):
    file, temporary = tmp_path / "births.dta", tmp_path / "temporary"
    temporary.mkdir()
    pyreadstat.write_dta(pl.read_csv(PLAIN.encode()), file)
    (tmp_path / "fertility.toml").write_text(
        '[[input]]\npath = "births.dta"\nsource = "register"\nrecords = true\n'
        'columns = { born = "date", age = "age", district = "country" }\n'
    )
    program = """
import os, pathlib, fertility
from fertility.sources.records import opening
def killing(*arguments):
    print(sum(1 for _ in pathlib.Path(os.environ["TMPDIR"]).rglob("0.parquet")), flush=True)
    os.kill(os.getpid(), 9)
opening.broken_lines = killing
fertility.refresh(direct=True)
"""
    options = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(temporary)}, "capture_output": True, "text": True}
    result = subprocess.run([sys.executable, "-P", "-c", program], **options)  # it waits for all that share its pipes
    assert (result.returncode, result.stdout) == (-9, "1\n")
    assert not list(temporary.iterdir())


@pytest.mark.parametrize(("age", "expected"), [(None, [19, 20, 20]), ("reached", [20, 20, 20])])
def test_age_comes_from_the_mothers_date_of_birth(age, expected):
    text = "born,mother\n2020-02-28,2000-02-29\n2020-03-01,2000-02-29\n2020-06-05,2000-06-05\n"
    reading = read(text, columns={"born": "date", "mother": "mother_born"}, country="A", age=age)
    assert [age for _, age in cells(reading, "month", "age")] == expected


def test_order_is_one_more_than_the_previous_births_and_weights_count():
    rows = [
        {"y": 2020, "before": before, "w": w}
        for before, w in (("00", 2), (1, "0,5"), (4, 1), (11, 1), (99, 4), ("", 8))
    ]
    columns = {"y": "year", "before": "previous_births", "w": "weight"}
    reading = read(rows, columns=columns, labels={"before": {"99": "unknown"}}, country="A")
    assert cells(reading, "births", "births_1", "births_2", "births_3", "births_5") == [(16.5, 2, 0.5, 0, 2)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2020-02-30,20,A,x", "column born is no date"),
        ("2999-01-01,20,A,x", "column born lies in the future"),
        ("2020-01-01,99,A,x", 'labels.age = { "99" = "unknown" }'),
        ("2020-01-01,20.5,A,x", "column age has '20.5'"),
        (f"2020-01-01,{SECRET},A,x", "column age is no mother's age"),
        (f"2020-01-01,{SECRET}", "fewer fields"),
        (f"2020-01-01,20,A,x,{SECRET}", "more fields"),
    ],
)
def test_an_impossible_record_is_refused_with_its_line_and_no_word_of_the_person(row, words):
    text = f"{PLAIN}\n{row}\n2020-05-05,25,A,{SECRET}\n"
    message = refusal(text)
    assert message.startswith("births.csv, line 6: ")
    assert words in message
    assert "Zebedea" not in message


def test_the_records_read_are_those_left_out_and_those_counted():
    lines = ["2020-01-01,20,A,yes"] * 4 + ["2020-01-01,7,A,no"] * 3 + [",20,A,yes"] * 2 + ["2020-01-01,7,A,yes", "2020"]
    reading = read("\n".join(["born,age,district,lives", *lines, ""]), keep={"lives": "yes"}, skip_bad=True)
    tally, bad = (note.message for note in reading.notes)
    assert tally == "11 records read: 7 left out (3 by keep, 2 with no year, 2 impossible), 4 counted."
    assert bad.startswith("2 impossible, first at line 11: column age")


def test_a_file_without_a_header_does_not_have_its_first_person_quoted():
    assert "Zebedea" not in refusal(f"2020-01-01,20,A,{SECRET}\n")


def test_an_open_quote_is_refused_even_with_skip_bad():
    assert "quote" in refusal(f'{PLAIN}2020-01-01,20,A,"{SECRET}\n2020-01-01,20,A,x\n', skip_bad=True)


def test_sinasc_gives_roraimas_births_by_age(data):
    """The counts are those of the file's description: 11,376 births, 5 of them of unknown age."""
    content = gzip.decompress((data / "records/sinasc_roraima_2016.csv.gz").read_bytes())
    tables = Tables(read(content, columns={}))
    by_age = tables["core.births"].group_by((pl.col("age") // 5).clip(2, 10)).agg(pl.col("births").sum()).sort("age")
    known = [235, 2576, 3083, 2441, 1831, 952, 232, 19, 2]
    assert by_age["births"].to_list() == pytest.approx([n * 11376 / 11371 for n in known])
    assert tables.of("period.summary", "births", "country", "year") == {("140000", 2016): 11376}


@pytest.mark.parametrize(("year", "starts"), [(2023, (9, 75, 104, 179, 475)), (2010, (15, 89, 138, 212, 436))])
def test_nchs_is_cut_at_its_positions_and_leaves_out_foreign_residents(year, starts):
    def line(*fields):
        text = [" "] * 1330
        for start, field in zip(starts, fields, strict=True):
            text[start - 1 : start - 1 + len(field)] = field
        return "".join(text) + "\r\n"

    text = (
        line(f"{year}03", "25", "1", "8", "F")
        + line(f"{year}03", "25", "3", "9", "M")
        + line(f"{year}03", "25", "4", "1", "M")
    )
    found = cells(read(text, columns={}), "country", "year", "month", "age", "births", "births_5", "female_births")
    assert found == [("USA", year, 3, 25, 2, 1, 1)]


def test_insees_capped_ages_are_open_groups():
    rows = [f"2024;{month:02};{age};{age + 1};1;75" for month in range(1, 13) for age in (17, 30, 46)]
    tables = Tables(
        read("\n".join(["ANAIS;MNAIS;AGEXACTM;AGEMERE;SEXE;DEPDOMM", *rows, ""]), columns={}, country="FRA")
    )
    born = tables["core.births"].filter(pl.col("births") > 0).select("country", "age", "age_width", "is_open", "births")
    assert born.rows() == [("FRA", 15, 3, True, 12), ("FRA", 30, 1, False, 12), ("FRA", 46, 4, True, 12)]


def drafted(text):
    return records.draft(File("f.csv", "f.csv", text.encode()))


def test_a_draft_names_the_roles_and_asks_about_codes():
    rows = [
        {
            "Name": SECRET,
            "DateOfBirth": f"{date(2020, 1, day):%d/%m/%Y}",
            "Mother age": 99 if day == 3 else 25,
            "Sex": 1 + day % 2,
            "District": "A",
        }
        for day in range(1, 30)
    ]
    draft = drafted(text_of(rows))
    assert draft.mapping.columns == {"DateOfBirth": "date", "Mother age": "age", "Sex": "sex", "District": "country"}
    assert draft.mapping.date_format == "%d/%m/%Y"
    assert [question.split(" of ")[0] for question in draft.questions] == [
        "What do the codes 99",
        "What do the codes 1, 2",
    ]
    assert "Zebedea" not in repr(draft)
    assert drafted(text_of(monthly("A", 2020))).mapping.columns == COLUMNS


def test_a_table_of_figures_is_not_taken_for_records():
    assert drafted("country,year,age,births\n" + "A,2020,20,5\n" * 30) is None
    assert drafted("country,year,age,Lx\n" + "".join(f"A,2020,{age},1\n" for age in range(50))) is None
