"""The wide tables of the R packages wpp2017 to wpp2024. Only a file's name tells what it measures."""

import re

import polars as pl

from fertility.schemas import raw
from fertility.sources.formats import Grid, first_rows, grids, numbers
from fertility.sources.providers.rectangles import CUT_OFF, body, plain, refuse_lost_years, unfinished
from fertility.sources.providers.wpp import places, revisions, statistics
from fertility.sources.providers.wpp.revisions import REVISIONS, Revision
from fertility.sources.providers.wpp.statistics import Statistic
from fertility.sources.reading import File, NotNeeded, Reading

_TABLES = {
    "tfr": statistics.TFR,
    "cbr": statistics.CBR,
    "births": statistics.BIRTHS,
    "sexRatio": statistics.SRB,
    "e0F": statistics.LIFE_EXPECTANCY,
    "percentASFR": Statistic(raw.AgeShares, "fertility", 100, most=1),
    "mxF": statistics.DEATH_RATE,
    "popF": statistics.count(raw.Population, "women"),
    "popM": statistics.count(raw.Population, "men"),
}
#: These hold estimates and projections in one table, so their last year tells nothing.
_RUN_TO_2100 = ("sexRatio", "percentASFR", "mxF")
_NAME = re.compile(rf"(?i)({'|'.join(_TABLES)})([15]{{0,2}})(proj(?:Med(?:ium)?)?)?([15]{{0,2}})")
_OTHER_VARIANT = re.compile(r"(?i)(high|low|80[lu]|95[lu])[15]?")
_OTHER_TABLE = re.compile(r"(?i)(tfr|pop|mx|e0|mig|deaths|cdr|cnmr|growthrate|NatChange|misc)")
#: The UN's estimates start with the population at the end of this year.
_FIRST_YEAR = 1949
_SUPPLEMENT = "a supplement of the UN's R package: historical figures that its models use, and no WPP estimates"
_COLUMNS = {"countrycode": "country", "name": "name", "country": "name", "age": "ages"}


def _table_in(name: str) -> re.Match[str] | None:
    """The one table that a name such as `tfr5.txt` or `wpp2019_tfr (1).csv` gives, if it is the medium variant's."""
    words = re.split(r"[\W_]+", name)
    found = [match for word in words if (match := _NAME.fullmatch(word))]
    return found[0] if len(found) == 1 and not any(map(_OTHER_VARIANT.fullmatch, words)) else None


def expects(name: str) -> bool:
    """Names such as tfr.txt and births.txt could be anyone's."""
    return bool(re.fullmatch(r"(percentASFR|mxF|pop[FM]|sexRatio|e0F|tfr(?=proj))(proj(Med)?)?[15]{0,2}\.txt", name))


def read(file: File) -> Reading | NotNeeded | None:
    top = first_rows(file)
    for at, row in enumerate(top):
        headings = [plain(cell) for cell in row]
        if {"countrycode", "locationtype"} <= set(headings):
            return NotNeeded("UNlocations")
        names = [cell if re.match(statistics.TIME, cell) else _COLUMNS.get(plain(cell)) for cell in row]
        times = [name for name in dict.fromkeys(names) if name and name not in _COLUMNS.values()]
        if times and {"country", "name"} <= set(names):
            column = names.index("country")
            is_bare = not any(top[at + 1 :]) and _table_in(file.name)
            if is_bare or places.are_m49(below[column] for below in top[at + 1 :] if len(below) > column):
                return _named_table(file, at, names, times)
    return None


def _named_table(file: File, header_row: int, names: list[str | None], times: list[str]) -> Reading | NotNeeded | None:
    if "supplemental" in file.name.lower() or any(time.lstrip("X") < str(_FIRST_YEAR) for time in times):
        return NotNeeded(_SUPPLEMENT)
    named = _table_in(file.name)
    if named is None:
        if _OTHER_TABLE.match(file.name):
            return NotNeeded(file.name.partition(".")[0])
        if not file.named:
            return None
        raise file.error(f"only its name can tell what a UN table measures. Name it for one of {', '.join(_TABLES)}.")
    item = next(table for table in _TABLES if table.lower() == named[1].lower())
    statistic = _TABLES[item]
    if (statistic.table is raw.Totals) == ("ages" in names):
        its, theirs = ("a", "none") if "ages" in names else ("no", "one")
        raise file.error(f"it has {its} column age, and the UN's {item} has {theirs}. Check its name.", header_row + 1)

    whole = grids(file)[0]
    refuse_lost_years(whole, header_row, names, times)
    grid = statistics.located(body(whole, header_row, names))
    if "ages" in names:
        grid = statistics.aged(grid, is_life_table=item == "mxF")
        statistics.refuse_missing_ages(grid, ["country"])
    revision = revisions.named(file) or _told_revision(grid, item, times, is_projection=bool(named[3]))
    # Regions come first. The USA ends the tables of 2019, and Wallis and Futuna the later ones.
    if revision.year >= 2019:
        second, last = ("1834", "876") if revision.is_annual else ("947", "840")
        places.refuse_early_end(grid, [places.WORLD, second, "1833"], last)
    grid = _long(grid, times, whole.cells["line"][header_row])
    if item == "percentASFR":
        _refuse_partial_schedules(grid)
    if statistic.table is raw.Population:
        grid = _at_starts(grid, revision, is_annual="1" in named[2] + named[4])
        # The last estimate also starts the projection, so the two files must not replace each other there.
        item += "projMed" if named[3] else ""
    rows = statistics.rows_of(grid, {"figure": statistic}, revision)
    return statistics.reading(file, item, rows, revision, unfinished(whole))


def _long(grid: Grid, times: list[str], header_line: int) -> Grid:
    """A row for each figure, with its `time`, `year` and `year_width`, in the order of the file."""
    years = statistics.timed(grid.having(pl.DataFrame({"time": times, "line": header_line}))).cells.drop("line")
    wide = places.under_one_code(numbers(grid, times)).drop("ages", strict=False)
    figures = wide.select(figure=pl.concat_list(times)).to_series().explode()
    # Regions are merged before the rows multiply, and text becomes categories: 100 MB less for the UN's tables.
    keys, years = (part.cast({pl.String: pl.Categorical}) for part in (wide.drop(times), years))
    return grid.having(keys.join(years, how="cross", maintain_order="left_right").with_columns(figures))


def _told_revision(grid: Grid, item: str, times: list[str], *, is_projection: bool) -> Revision:
    """The revision of a table whose name and folder give none."""
    years = [int(found[1]) for time in times if (found := re.match(statistics.TIME, time)) and not found[2]]
    if any(year % 5 for year in years) and (is_projection or item not in _RUN_TO_2100):
        first_projected = min(years) if is_projection else max(years) + 1
        if told := [one for one in REVISIONS.values() if one.is_annual and one.first_projected == first_projected]:
            return told[0]
    codes = set(grid.cells["country"].unique())
    # The revision of 2017 lacks the region 1833, and later ones have 1834 for 947.
    if {"947", "1833"} <= codes and "1834" not in codes:
        return REVISIONS[2019]
    raise grid.error(
        "nothing in it tells the UN's revision, and so where the projections begin. Put it in a folder named for "
        f"its revision: one of {', '.join(f'wpp{year}' for year in REVISIONS)}."
    )


def _refuse_partial_schedules(grid: Grid) -> None:
    figure, age = pl.col("figure"), pl.col("age")
    if grid.cells.select((age.min() > 15) | ((age + pl.col("age_width")).max() < 50)).item():
        raise grid.error(f"its ages do not run from 15 to 49. {CUT_OFF}", grid.cells["line"][-1])
    sums = grid.cells.group_by("country", "time").agg(pl.col("line").max(), figure.sum(), unknown=figure.null_count())
    grid.having(sums.sort("line", "time")).refuse(
        (pl.col("unknown") == 0) & ((figure - 100).abs() > 1),
        "the percents of location {country} in {time} add up to {figure:g}, not 100.",
    )


def _at_starts(grid: Grid, revision: Revision, *, is_annual: bool) -> Grid:
    """Five-yearly populations stand at the bounds of the periods. Yearly ones stand at 31 December."""
    year = pl.col("year")
    if revision.is_annual and (is_annual or (grid.cells["year"] % 5).any()):
        cells = grid.cells.with_columns(year + 1)
    else:
        cause = f"WPP {revision.year} has no population table for {{time}}. Check the name of its folder."
        grid.refuse(year % 5 != 0, cause)
        cells = grid.cells.with_columns(year_width=5)
    return grid.having(cells.with_columns(timing=pl.lit("start")))
