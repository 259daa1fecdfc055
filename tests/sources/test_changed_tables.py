"""A good table with one thing changed at random is read the same, or lacks that figure and says so, or is refused."""

import csv
import io
import random

import pytest
from one_file import read_file

from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources.reading import File

PLACES, YEARS, STARTS = ("Hill", "Vale"), (2022, 2023), range(15, 50, 5)
KEYS = [(place, year, start) for place in PLACES for year in YEARS for start in STARTS]
BIRTHS = dict(zip(KEYS, random.Random(1).sample(range(100, 2000), len(KEYS)), strict=True))
AGES = {start: f"{start}-{start + 4}" for start in STARTS}
TITLE = ["Live births by region, age of mother and year"]
#: Each layout's titles, header and rows. A figure stands as its key.
LAYOUTS = {
    "own": ([], [["country", "year", "age", "births"]], [[*key[:2], AGES[key[2]], key] for key in KEYS]),
    "long": (TITLE, [["Region", "Period", "Age", "Value"]], [[*key[:2], AGES[key[2]], key] for key in KEYS]),
    "ages across": (
        TITLE,
        [["Region", "Year", *AGES.values()]],
        [[place, year, *((place, year, start) for start in STARTS)] for place in PLACES for year in YEARS],
    ),
    "own, ages across": (
        [],
        [["country", "year", *(f"births {age}" for age in AGES.values()), "population"]],
        [[place, year, *((place, year, start) for start in STARTS), 90000] for place in PLACES for year in YEARS],
    ),
    "years across": (
        TITLE,
        [["Region", "Age", *YEARS]],
        [[place, AGES[start], *((place, year, start) for year in YEARS)] for place in PLACES for start in STARTS],
    ),
    "two header rows": (
        TITLE,
        [["Region", *(year for year in YEARS for _ in STARTS)], ["Region", *AGES.values(), *AGES.values()]],
        [[place, *(key for key in KEYS if key[0] == place)] for place in PLACES],
    ),
    "sdmx": (
        [],
        [["DATAFLOW", "REF_AREA", "MEASURE", "AGE", "SEX", "TIME_PERIOD", "OBS_VALUE", "UNIT_MULT"]],
        [["A:B(1.0)", key[0], "Live births", f"Y{key[2]}T{key[2] + 4}", "_T", key[1], key, 0] for key in KEYS],
    ),
}
CELLS = ("<5", "{}*", "{} 1)", "#DIV/0!", "", "..", "x", "about {}", "{}?", "-{}", "{}%", "1.15", "see note")
LABELS = ("{} 1)", "{}*", "{}x", "14-Oct", "?{}", "{} (new)", "of which", "99", "")
TITLES = ("foreign mothers", "first half", "per 100", "in hospital", "twins", "thousand marriages", "to March", "%")


def changed(layout, chance):
    """The text, what was put in, and the key of the figure that was changed, if it was one."""
    titles, header, body = LAYOUTS[layout]
    rows = [list(row) for row in (*header, *body)]
    part = chance.choice(["figure", "heading", "label", *(["title"] if titles else [])])
    key = None
    if part == "title":
        text = chance.choice(TITLES)
        titles = chance.choice([[f"{titles[0]}, {text}"], [*titles, text], [f"{titles[0]} ({text})"]])
    else:
        row = chance.choice(rows[: len(header)] if part == "heading" else rows[len(header) :])
        # Any text can name a place, so a changed one is another good table.
        others = (*PLACES, 90000, "population", "A:B(1.0)")
        at = chance.choice(
            [i for i, cell in enumerate(row) if (cell in BIRTHS) == (part == "figure") and cell not in others] or [0]
        )
        if row[at] in others:
            return changed(layout, chance)
        key = row[at] if part == "figure" else None
        row[at] = text = chance.choice(CELLS if key else LABELS).format(BIRTHS.get(row[at], row[at]))
    content = io.StringIO()
    csv.writer(content).writerows([*([title] for title in titles), *([BIRTHS.get(c, c) for c in row] for row in rows)])
    return content.getvalue(), part, text, key


def check(layout, seed):
    content, part, text, key = changed(layout, random.Random(f"{layout} {seed}"))
    try:
        reading = read_file(File("t.csv", "t.csv", content.encode()))
    except DataError as error:
        assert error.line or text in error.cause, content
        return
    assert part != "title", content
    births = reading.frames[raw.Births].drop_nulls("births")
    found = {row[:3]: row[3] for row in births.select("country", "year", "age", "births").rows()}
    assert found.items() <= BIRTHS.items(), content
    if lost := BIRTHS.keys() - found.keys():
        assert any(note.severity == "warning" for note in reading.notes), content
        assert lost == {key} or (len(lost) == 1 and part == "label"), content


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_change_never_gives_a_wrong_figure(layout):
    for seed in range(30):
        check(layout, seed)


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_nor_do_many_more(layout):
    for seed in range(30, 400):
        check(layout, seed)
