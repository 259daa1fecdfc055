"""The counts of a file as rows of the raw tables."""

import re
import unicodedata
from collections.abc import Callable

import polars as pl

from fertility.schemas import frames, raw
from fertility.schemas.country_names import common_names
from fertility.schemas.registers import RECORDS, UNKNOWN, RecordCounts, RecordDelays, RecordFiles
from fertility.schemas.table import Table
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File
from fertility.sources.records.counting import Counted
from fertility.sources.records.fields import labels_of, open_order

#: A column with more labels than this tells persons apart rather than groups.
_MOST_PLACES, _MOST_SUBGROUPS = 100_000, 200
_DATES = pl.selectors.by_name("first_birth", "last_birth", "last_registered", require_all=False)


def _tidied(text: str | None) -> str:
    """Some programs write the code 101 as 101.0 in a column that has gaps."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(unicodedata.normalize("NFC", text or "").split()))


def _namer(mapping: Mapping, column: str) -> Callable[[str | None], str]:
    labels = {_tidied(theirs): _tidied(ours) for theirs, ours in labels_of(mapping, column).items()}

    def name(cell: str | None) -> str:
        text = labels.get(_tidied(cell), _tidied(cell))
        return UNKNOWN if text.lower() in ("", UNKNOWN) else text

    return name


def _named(file: File, cells: pl.Series, mapping: Mapping, column: str, most: int) -> pl.Series:
    distinct = cells.unique().to_list()
    if len(distinct) > most:
        raise file.error(f"column {column} has over {most:,} values, which are too many to count births by.")
    names = list(map(_namer(mapping, column), distinct))
    return cells if names == distinct else cells.replace_strict(distinct, names, return_dtype=pl.String)


def _age_group(text: str) -> tuple[int, int, bool]:
    """Its first age, its width and whether it is open. An open group reaches to the end of the ages 15 to 49."""
    first, sign, last = re.split(r"(<=|[<+-])", text)
    if sign == "+":
        return int(first), max(50 - int(first), 1), True
    end = int(last) + (sign != "<")
    start = int(first) if first else 10 if end <= 15 else 15
    return start, end - start, not first


def _with_ages(file: File, cells: pl.DataFrame) -> pl.DataFrame:
    is_known = pl.col("age").is_not_null()
    cells = cells.with_columns(age_width=pl.when(is_known).then(1), is_open=pl.when(is_known).then(False))
    if "age_group" not in cells or not cells["age_group"].count():
        return cells
    groups = [(text, *_age_group(text)) for text in cells["age_group"].drop_nulls().unique()]
    if backwards := [text for text, _, width, _ in groups if width < 1]:
        raise file.error(f"the age group {backwards[0]} ends before it starts.")
    schema = {name: cells.schema[name] for name in ("age_group", "age", "age_width", "is_open")}
    return cells.update(pl.DataFrame(groups, schema, orient="row"), on="age_group")


def _in_order(cells: pl.DataFrame) -> pl.DataFrame:
    """Nearly that of their key. Sorting by one number is many times quicker than a later sort by all its columns."""
    places = pl.Enum(cells["country"].unique().cast(pl.String).sort())
    year, month, age = (pl.col(name).fill_null(0) for name in ("year", "month", "age"))
    place = pl.col("country").cast(places).to_physical().cast(pl.Int64)
    return cells.sort(((place * 10_000 + year) * 100 + month) * 100 + age)


def _summed(table: type[Table], rows: pl.DataFrame) -> pl.DataFrame:
    """Cells that were spelt in two ways are one."""
    key = [name for name in table.key if name in rows]
    if rows.select(pl.struct(key).hash().n_unique()).item() == rows.height:
        return rows
    counts = pl.col(name for name in table.columns if "births" in name and name in rows)
    return rows.group_by(key).agg(counts.sum(), pl.selectors.by_name("is_open", require_all=False).max())


def _files(file: File, cells: pl.DataFrame, mapping: Mapping) -> pl.DataFrame:
    dates = [
        pl.col(name).min() if name == "first_birth" else pl.col(name).max() for name in cells.select(_DATES).columns
    ]
    return (
        cells.group_by("country", "year")
        .agg(pl.col("births").sum(), *dates)
        .with_columns(
            file_name=pl.lit(file.name),
            overlap=pl.lit(mapping.overlap, pl.String),
            is_age_reached=mapping.age == "reached",
            open_order=pl.lit(open_order(mapping), pl.Int32),
            last_day_of_month=pl.lit(cells["last_birth"].dt.day().max() if "last_birth" in cells else None, pl.Int32),
        )
    )


def _populations(cells: pl.DataFrame, mapping: Mapping) -> dict[type[Table], pl.DataFrame]:
    """A subgroup is a population of its own, such as "Town (education: high)"."""
    codes = cells["country"].unique().cast(pl.String).to_list()
    whole = mapping.part_of and _tidied(mapping.part_of)
    # A district's code can be a country's too.
    is_country = not whole and "country" not in mapping.columns.values()
    places = [
        {"country": code, "part_of": None if code == whole else whole}
        | {"iso_code": code if is_country and code in common_names() else None}
        for code in codes
    ]
    traits = []
    if mapping.by:
        labels = cells.select("subgroup", *(f"by_{at}" for at in range(len(mapping.by)))).unique().rows()
        for place in codes:
            for label, *values in labels:
                code = f"{place} ({label})"
                places.append({"country": code, "part_of": place})
                traits += [
                    {"country": code, "place": place, "dimension": _tidied(name), "value": value}
                    for name, value in zip(mapping.by, values, strict=True)
                ]
    return {raw.Places: frames.from_rows(raw.Places, places), raw.Subgroups: frames.from_rows(raw.Subgroups, traits)}


def raw_rows(
    file: File, counted: Counted, mapping: Mapping, source: str, country: str | None, item: str
) -> dict[type[Table], pl.DataFrame]:
    """`country` is the place of a file that has no column for it."""

    def placed(rows: pl.DataFrame) -> pl.DataFrame:
        for column in (name for name, role in mapping.columns.items() if role == "country"):
            return rows.with_columns(_named(file, rows["country"], mapping, column, _MOST_PLACES).cast(pl.Categorical))
        return rows.with_columns(country=frames.label(_tidied(country)))

    cells = _with_ages(file, placed(counted.cells))
    if mapping.by:
        labels = [_named(file, cells[f"by_{at}"], mapping, name, _MOST_SUBGROUPS) for at, name in enumerate(mapping.by)]
        traits = (pl.lit(f"{_tidied(name)}: ") + pl.col(one.name) for name, one in zip(mapping.by, labels, strict=True))
        cells = cells.with_columns(labels).with_columns(subgroup=pl.concat_str(traits, separator="; "))
    own = {RecordCounts: _in_order(_summed(RecordCounts, cells)), RecordFiles: _files(file, cells, mapping)}
    if counted.delays is not None:
        own[RecordDelays] = _summed(RecordDelays, placed(counted.delays))
    items = dict.fromkeys(own, item)
    return {
        table: frames.typed(
            table, rows.with_columns(source=frames.label(source), item=frames.label(items.get(table, RECORDS)))
        )
        for table, rows in (own | _populations(cells, mapping)).items()
    }
