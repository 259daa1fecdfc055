"""Keeping a user's text from becoming a formula when a spreadsheet opens a CSV file."""

import re

#: Text that a spreadsheet would evaluate. An apostrophe counts too, so that removing one always gives the text back.
FORMULA_START = r"^(\s*[=+\-@]|[\t\r\n'])"


def as_text_cell(text: str) -> str:
    """The text behind an apostrophe, if it starts as a formula does."""
    return f"'{text}" if re.match(FORMULA_START, text) else text
