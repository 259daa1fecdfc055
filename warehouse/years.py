"""The years that a user names."""

import re

from fertility.schemas.errors import UsageError


def named_years(given: str) -> tuple[int, int]:
    """The first and the last year of `1990` or `1990-2000`."""
    found = re.fullmatch(r"\s*([0-9]{4})(?:\s*[-–:]\s*([0-9]{4}))?\s*", given)
    if not found or (found[2] or found[1]) < found[1]:
        raise UsageError(f"--year takes a year or a range, such as 1990 or 1990-2000; not {given!r}.")
    return int(found[1]), int(found[2] or found[1])
