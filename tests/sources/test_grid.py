import csv
import io

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from workbooks import workbook

from fertility.schemas.errors import DataError
from fertility.sources.formats import first_rows, grids, numbers
from fertility.sources.reading import File

TEXT = "place,year,births\nSão Tomé,1985,12\nNA,1986,\n"
ROWS = [["place", "year", "births"], ["São Tomé", "1985", "12"], ["NA", "1986"]]


def saved(content):
    return File("t.csv", "t.csv", content.encode() if isinstance(content, str) else content)


def figures(content, counts=()):
    table = grids(saved(content))[0].below(0)
    return numbers(table, table.columns, counts=counts).select(table.columns).rows()


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252", "utf-16")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")),
        *(TEXT.replace(",", delimiter) for delimiter in (";", "\t", "|", ", ", " ; ")),
        "sep=;\n" + TEXT.replace(",", ";"),
        TEXT.rstrip(),
        TEXT.replace("\n", ",,,\n"),
        TEXT.replace("São Tomé", '"São Tomé\u00a0"'),
    ],
)
def test_a_table_is_the_same_however_it_was_saved(content):
    assert first_rows(saved(content)) == grids(saved(content))[0].rows == ROWS


@pytest.mark.parametrize(
    ("text", "delimiter"),
    [
        ("Births, by age, 1985\na;b\n1,5;2,5\n3,5;4,5\n", ";"),
        ("a\tb\n1,234,567\t2,345\n", "\t"),
        ("a,b,note\n1,2,x; y\n3,4,x; y\n", ","),
        ('a,b\n"x;y;z",1\n', ","),
    ],
)
def test_the_delimiter_is_told_from_marks_inside_cells(text, delimiter):
    assert grids(saved(text))[0].delimiter == delimiter


def test_rows_keep_their_true_lines_and_field_counts():
    table = grids(saved('sep=,\nTitle\n\na,b,c\n"two\nlines",2,3\n\n4,5\n'))[0].below(2)
    assert table.cells.rows() == [("two\nlines", "2", "3", 5, 3), ("4", "5", None, 8, 2)]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.lists(st.text('a1,;"\né', min_size=1).map("x{}x".format), min_size=1, max_size=4), min_size=1))
def test_what_the_csv_module_writes_comes_back(rows):
    stream = io.StringIO()
    csv.writer(stream).writerows(rows)
    assert grids(saved("sep=,\n" + stream.getvalue()))[0].rows == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a,b\n1,2\n"3,4\n5,6\n', "line 3: a quote opens here and never closes"),
        ("a,b\n1,2\n3,\0\0\0", "line 3: there are zero bytes"),
        ("a,a\n1,2\n", "line 1: two columns are named 'a'"),
    ],
)
def test_damaged_text_is_refused_with_its_line(text, message):
    with pytest.raises(DataError, match=message):
        grids(saved(text))[0].below(0)


@pytest.mark.parametrize("content", [b"", bytes(range(256)) * 9, b"\xd0\xcf\x11\xe0junk", workbook(a=[[1]])[:900]])
def test_junk_has_no_first_rows(content):
    assert first_rows(saved(content)) == []


def test_a_cut_off_workbook_is_refused():
    with pytest.raises(DataError, match="damaged"):
        grids(saved(workbook(a=[[1]])[:900]))


def test_sheets_keep_text_as_text_and_numbers_to_the_last_digit():
    content = workbook(first=[[], [], ["code", "x", "y"], ["01", 0.000123456789012, 1.884]], empty=[])
    first, empty = grids(saved(content))
    assert (first.sheet, empty.rows) == ("first", [])
    assert numbers(first.below(2), ["x", "y"], counts=["y"]).row(0)[:4] == ("01", 0.000123456789012, 1.884, 4)


@pytest.mark.parametrize(
    ("content", "counts", "expected"),
    [
        ('a,b\n"1,884",0.5\n', "", [(1884, 0.5)]),
        ("a;b\n1,884;0,5\n", "", [(1.884, 0.5)]),
        ("a;b\n1.884;0,5\n", "", [(1884, 0.5)]),
        ("a;b\n1.884;1.234.567\n", "a", [(1884, 1234567)]),
        ("a;b\n1\u00a0884,5;1'884\n", "", [(1884.5, 1884)]),
        ('a,b\n"12,34,567",−1e3\n', "", [(1234567, -1000)]),
        ('a,b\n"40,500",4.936\n', "a", [(40500, 4.936)]),
        ("a;b\n1.884;1\n268;2\n", "a", [(1884, 1), (268, 2)]),
        ("a,b\n1.884,2\n", "", [(1.884, 2)]),
        ("a,b\n..,N/A\nNaN,0\n", "", [(None, None), (None, 0)]),
        (workbook(a=[["a"], ["4,701.5"], ["4,839"]]), "", [(4701.5,), (4839,)]),
    ],
)
def test_the_whole_file_settles_the_decimal_mark(content, counts, expected):
    assert figures(content, counts=list(counts)) == expected


@pytest.mark.parametrize(
    ("content", "counts", "message"),
    [
        ("a;b\n1;2\n1,884;3\n", "a", "line 3: column a has '1,884', which is ambiguous"),
        ("a,b\n18.247,985.210\n", "ab", "line 2: column a has '18.247', which is ambiguous"),
        ('a,b\n"1,884",2\n', "", "'1,884', which is ambiguous"),
        ("a,b\n1.884,0.5\n268,0.25\n", "a", "'1.884', which is ambiguous"),
        (workbook(s=[["a"], ["1,884"], [2.5]]), "", "sheet 's', line 2: column a has '1,884', which is ambiguous"),
        ("a;b\n1.5;1\n2,5;1\n3.5;1\n", "", "line 3: column a has '2,5', but the column also has '1.5'"),
        *((f"a;b\n{cell};1\n", "", "is not a number") for cell in ("inf", "12 34", "1,23,4", "#DIV/0!", "123¹")),
        ("a;b\n1e999;1\n", "", "too large"),
    ],
)
def test_a_doubtful_number_is_refused_with_its_cell(content, counts, message):
    with pytest.raises(DataError, match=message):
        figures(content, counts=list(counts))


@pytest.mark.parametrize("cell", ["XFD1048576", "A1048576", "XFD2000"])
def test_a_stray_blank_far_from_the_table_is_refused_under_the_limit(cell):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["country", "year", "births"])
        sheet.write_string(cell, " ")
    with pytest.raises(DataError, match="limit of 1,000,000"):
        grids(saved(stream.getvalue()))


def test_a_far_cell_that_has_only_a_format_takes_no_room():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["year", 2020])
        sheet.write_blank("XFD1048576", None, book.add_format({"bold": True}))
    assert first_rows(saved(stream.getvalue())) == [["year", "2020"]]
