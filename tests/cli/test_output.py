import pytest

from fertility.cli.output import table_lines


@pytest.mark.parametrize(
    ("values", "printed"),
    [
        ([10353442.0, 1.66, 0.51, 0.010949, -12.34, 0.0], ["10353442", "1.66", "0.51", "0.0109", "-12.3", "0"]),
        ([123456.7, 1.66, 2.5], ["123456.7", "1.66", "2.5"]),
        ([1.5, 1.234e-9], ["1.5", "1.23e-09"]),
        ([1.5, 2.25, 1000.0], ["1.50", "2.25", "1000.00"]),
        ([1.5, float("nan"), float("inf"), None], ["1.5", "nan", "inf", "NULL"]),
    ],
)
def test_numbers_share_their_decimals_but_keep_three_significant_digits(values, printed):
    lines = table_lines((["value"], [[value] for value in values]))
    assert [line.strip() for line in lines[2:]] == printed
