"""The long CSV files of the UN's download page. Their columns tell what they measure, and their names the revision."""

import re
from dataclasses import dataclass, replace
from difflib import get_close_matches

import polars as pl

from fertility.schemas import raw
from fertility.schemas.origins import CORRECTION
from fertility.sources.formats import Grid, first_rows, numbers
from fertility.sources.formats.large_texts import TEXT, pieces
from fertility.sources.providers.rectangles import CUT_OFF, body, plain, unfinished
from fertility.sources.providers.wpp import places, revisions, statistics
from fertility.sources.providers.wpp.revisions import Revision
from fertility.sources.providers.wpp.statistics import Statistic, count
from fertility.sources.reading import File, Note, NotNeeded, Reading

_KEYS = {
    "locid": "country",
    "location": "name",
    "variant": "variant",
    "time": "time",
    "agegrp": "ages",
    "agegrpstart": "first_age",
    "agegrpspan": "span",
    "sex": "sex",
}
_INDICATORS = {
    "TFR": statistics.TFR,
    "NRR": Statistic(raw.Totals, "nrr", most=10),
    "CBR": statistics.CBR,
    "Births": statistics.BIRTHS,
    "MAC": Statistic(raw.Totals, "mean_age", most=55),
    "SRB": statistics.SRB,
    "Q5": Statistic(raw.Totals, "q5", 1000, most=1),
    "LExFemale": statistics.LIFE_EXPECTANCY,
    "TPopulation1July": count(raw.Totals, "population"),
    "TPopulationFemale1July": count(raw.Totals, "women"),
    "TPopulationMale1July": count(raw.Totals, "men"),
}
_PEOPLE = {"PopFemale": "women", "PopMale": "men", "PopTotal": "population"}
#: Whole fields that name another variant or sex. Any other line is kept, for `_medium` to judge.
_UNWANTED = {
    "variant": r"High|Low|Momentum|No change|Zero migration|Constant (?:fertility|mortality)|Medi(?:an|um) PI"
    r"|(?:Upper|Lower) \d\d PI|(?:Instant replacement|No fertility below|Accelerated)[\w ]*",
    "sex": "Male|Total",
}
#: How the full files of 2024 and of 2022 start.
_OPENINGS = (["5507"], [places.WORLD, "1834", "1833"])
_SHORT_AGES = Note(
    "ages_15_to_49",
    "Its single ages leave out the mothers under 15 and over 49, so their sum is a little below the UN's TFR. "
    "Fertility_by_Age5 covers the ages 10 to 54, and is used instead where it is loaded.",
    "note",
)


@dataclass(frozen=True)
class _Content:
    item: str
    columns: dict[str, Statistic]


def expects(name: str) -> bool:
    tables = "Period_Indicators|Demographic_Indicators|Fertility_by|Population|Life_Table"
    return bool(re.fullmatch(rf"(?i)WPP20\d\d_({tables})[\w-]*\.csv", name)) and "notes" not in name.lower()


def read(file: File) -> Reading | NotNeeded | None:
    top = first_rows(file)
    at = next((i for i, row in enumerate(top) if {"locid", "location"} <= set(map(plain, row))), None)
    if at is None:
        return None
    headings = [plain(cell) for cell in top[at]]
    content = _content(file, set(headings))
    if content is None:
        return NotNeeded("another table of the UN")
    revision = _revision(file, headings)
    if content.item == "population_by_age" and not re.search("(?i)population_?by|july", file.name):
        raise file.error(
            "only its name can tell on which day its people were counted. Give it the UN's name again, or put July "
            "or January in its name."
        )
    if "SRB" in content.columns and revision.is_annual:
        content = replace(content, columns=content.columns | {"SRB": replace(statistics.SRB, per=100)})
    names = [(_KEYS | {plain(column): column for column in content.columns}).get(heading) for heading in headings]

    parts, keys, notes = [], [], list[Note]()
    for whole in pieces(file, at, _may_be_wanted(names)):
        if whole.head(at + 1)[at:] != [top[at]]:  # another sheet
            continue
        notes = unfinished(whole)
        grid = _medium(body(whole, at, names))
        if not grid.cells.is_empty():
            grid = _parsed(grid, content)
            cells = grid.cells.select(pl.col("^(country|year|age|age_width|line)$"))
            # As text, each code would keep its piece of the file in memory.
            keys.append(grid.having(cells.cast({"country": pl.Categorical})))
            parts.append(statistics.rows_of(grid, content.columns, revision))
    if not parts:
        return NotNeeded("no women of the medium variant" if "sex" in names else "variants other than the medium one")
    rows = keys[0].having(pl.concat([one.cells for one in keys]))
    _refuse_cut_between_lines(rows, revision)
    if content.item == "ASFR" and rows.cells.select(pl.col("age_width").max(), "age").max().row(0) == (1, 49):
        notes.append(_SHORT_AGES)
    tables = {table: places.under_one_code(pl.concat(part[table] for part in parts)) for table in parts[0]}
    tables[raw.Places] = tables[raw.Places].unique(["source", "country"], keep="first", maintain_order=True)
    return statistics.reading(file, _item(file, content, rows, revision), tables, revision, notes)


def _item(file: File, content: _Content, rows: Grid, revision: Revision) -> str:
    """Files that share a year of a place without one replacing the other are items of their own."""
    if re.search(r"(?i)[\W_]update(?![a-z])", file.name):
        return content.item + CORRECTION
    # The people who start the projection also end the estimates.
    is_second_half = content.item.endswith("january") and (rows.cells["year"] >= revision.first_projected).all()
    return content.item + "_projected" * is_second_half


def _content(file: File, headings: set[str]) -> _Content | None:
    has_ages = bool({"agegrp", "agegrpstart"} & headings)
    is_january = "january" in file.name.lower()
    people = raw.Population if has_ages else raw.Totals
    # Shares and person-years come under the headings of the population.
    if "time" not in headings or re.search("(?i)percentage|exposure", file.name):
        return None
    candidates = [
        _Content("ASFR", {"ASFR": Statistic(raw.Rates, "asfr", 1000, most=1)} if has_ages else {}),
        _Content("mxF", {"mx": statistics.DEATH_RATE} if has_ages and "sex" in headings else {}),
        _Content("indicators", {} if has_ages else _INDICATORS),
        _Content(
            "population" + "_by_age" * has_ages + "_1_january" * is_january,
            {column: count(people, name) for column, name in _PEOPLE.items() if has_ages or not is_january},
        ),
    ]
    for candidate in candidates:
        if columns := {column: one for column, one in candidate.columns.items() if plain(column) in headings}:
            return replace(candidate, columns=columns)
    return None


def _revision(file: File, headings: list[str]) -> Revision:
    if revision := revisions.named(file):
        return revision
    starts = "WPP2024_ or WPP2022_" if "sortorder" in headings else "WPP2019_ or WPP2017_"
    raise file.error(
        "only its name can tell the UN's revision, and so where the projections begin. "
        f"Start the name as the UN does, with {starts}."
    )


def _may_be_wanted(names: list[str | None]) -> pl.Expr | None:
    labels = "|".join(labels for column, labels in _UNWANTED.items() if column in names)
    return ~TEXT.str.contains(f'[,;\t]"?(?:{labels})"?[,;\t]') if labels else None


def _medium(grid: Grid) -> Grid:
    """The UN labels its estimates Medium too."""
    for column, wanted in (("variant", ["medium", "estimates"]), ("sex", ["female"])):
        if column in grid.columns:
            if (blank := grid.cells.filter(pl.col(column).is_null())).height:
                raise grid.error(f"the {column} is missing. Fill it in on every row.", blank["line"][0])
            labels = grid.cells[column].unique(maintain_order=True)
            kept = [label for label in labels if plain(label) in wanted]
            _refuse_typos(grid, column, [label for label in labels if label not in kept], wanted)
            grid = grid.where(pl.col(column).is_in(kept))
    return grid


def _refuse_typos(grid: Grid, column: str, labels: list[str], wanted: list[str]) -> None:
    """The rows of these `labels` are about to be dropped, so none may be a misspelling of a wanted one."""
    for label in labels:
        near = get_close_matches(plain(label), wanted, 1, 0.8)
        if near and not re.fullmatch(f"(?i){_UNWANTED[column]}", label.strip()):
            line = grid.cells.filter(pl.col(column) == label)["line"][0]
            raise grid.error(f"the {column} is {label[:40]!r}. Correct it, if it means {near[0].title()}.", line)


def _parsed(grid: Grid, content: _Content) -> Grid:
    grid = statistics.timed(statistics.located(grid.having(numbers(grid, list(content.columns)))))
    if "first_age" in grid.columns:
        # Spreadsheets turn 1-4, 5-9 and 10-14 into dates, and leave the group's first age alone.
        first = pl.col("first_age").str.replace(r"[.,]0+$", "")
        ages = pl.col("ages").str.replace(r"[.,]0+$", "") if "ages" in grid.columns else first
        restored = first.replace_strict({"1": "1-4", "5": "5-9", "10": "10-14"}, default=ages)
        is_intact = ages.str.contains(r"^[0-9]{1,3}(-[0-9]{1,3}|\+)?$") & ages.str.starts_with(first)
        grid = grid.having(grid.cells.with_columns(ages=pl.when(is_intact).then(ages).otherwise(restored)))
    if {"ages", "span"} <= set(grid.columns):  # or a choice of the single ages 20, 25 and 30 would pass for groups
        is_single = pl.col("span").str.contains(r"^1([.,]0+)?$") & pl.col("ages").str.contains("^[0-9]+$")
        spelt_out = pl.when(is_single).then(pl.format("{}-{}", "ages", "ages")).otherwise("ages")
        grid = grid.having(grid.cells.with_columns(ages=spelt_out))
    if "ages" in grid.columns:
        grid = statistics.aged(grid, is_life_table=content.item == "mxF")
    if content.item.startswith("population_by_age"):
        timing = "start" if content.item.endswith("january") else "average"
        grid = grid.having(grid.cells.with_columns(timing=pl.lit(timing)))
    return grid


def _refuse_cut_between_lines(rows: Grid, revision: Revision) -> None:
    if "age" in rows.columns:
        statistics.refuse_missing_ages(rows, ["country", "year"])
    *others, (last, end) = rows.cells.group_by("country", maintain_order=True).agg(pl.col("year").max()).rows()
    ends = {year for _, year in others}
    if len(ends) == 1 and end < (usual := ends.pop()):
        cause = f"location {last} stops in {end}, where the others go on to {usual}. {CUT_OFF}"
        raise rows.error(cause, rows.cells["line"][-1])
    if revision.year == 2019:  # in the order of names: Afghanistan, Africa, African Group … Zimbabwe
        places.refuse_early_end(rows, ["4", "903", "1823"], "716")
    elif revision.is_annual:
        for opening in _OPENINGS:
            places.refuse_early_end(rows, opening, "876")
