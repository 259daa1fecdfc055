"""What a user should hear about a register's deliveries and a geography's sums. No message quotes a cell."""

import polars as pl

from fertility.schemas import core, frames, meta, raw
from fertility.schemas.registers import RECORDS, UNKNOWN, Geography, RecordFiles
from fertility.transforms.declare import Frame, check
from fertility.transforms.findings import found
from fertility.transforms.keys import PLACE, YEAR

_YEARS = pl.col("year").unique().sort().cast(pl.String).str.join(", ")
_CODE = pl.col("country").cast(pl.String)


def _once_a_source(rows: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """The rows under the source's top place, so that hundreds of districts make one finding."""
    ranked = places.sort(pl.col("part_of").is_not_null(), _CODE == UNKNOWN, _CODE)
    return rows.drop("country").join(ranked.unique("source", keep="first").select(PLACE), on="source")


@check
def running_year(
    files: Frame[RecordFiles], totals: Frame[raw.Totals], places: Frame[raw.Places]
) -> Frame[meta.Finding]:
    """The years that a register has births of, and that are whole nowhere."""
    whole = totals.filter(item=RECORDS).select("source", "year").unique()
    message = pl.format(
        "The register does not hold all the births of {}: a month is lacking, or too many are yet to be registered. "
        "Such a year has no yearly figures. Its whole months are in period.monthly.",
        _YEARS,
    )
    rows = files.join(whole, on=["source", "year"], how="anti")
    return found(_once_a_source(rows, places), "running_year", message, severity="note")


@check
def records_replaced(files: Frame[RecordFiles], places: Frame[raw.Places]) -> Frame[meta.Finding]:
    """How many births of earlier deliveries no longer count."""
    if "replaced" not in files:
        return frames.empty(meta.Finding)
    names = pl.col("file_name").unique().sort().str.join(", ")
    message = pl.format("Later files replace {} births of {}.", pl.col("replaced").sum().round().cast(pl.Int64), names)
    return found(_once_a_source(files.drop_nulls("replaced"), places), "records_replaced", message, severity="note")


@check
def split_by_shares(marks: Frame[raw.Marks]) -> Frame[meta.Finding]:
    """The places that hold a share of an old place."""
    rows = marks.filter(pl.col("item").is_in([RECORDS, "geography"]), mark="estimated")
    message = pl.format("The figures of {} are an estimate: they hold a share of a place that was divided.", _YEARS)
    return found(rows, "split_by_shares", message, severity="note")


@check(scope="warehouse")
def unused_geography(geography: Frame[Geography], countries: Frame[core.Country]) -> Frame[meta.Finding]:
    """A geography whose source has no figures, as when its name is mistyped."""
    message = pl.format("No input has the source {}, so its geography adds nothing up. Check its `source`.", "source")
    rows = geography.select("source").unique().join(countries, on="source", how="anti")
    labels = {"kind": "unused_geography", "severity": "warning", "about": "warehouse"}
    return frames.typed(meta.Finding, rows.with_columns(message=message, **{k: pl.lit(v) for k, v in labels.items()}))


@check
def missing_part(
    geography: Frame[Geography], births: Frame[raw.Births], totals: Frame[raw.Totals], people: Frame[raw.Population]
) -> Frame[meta.Finding]:
    """The parents that have no sum in a year in which some of their parts have figures."""
    if geography.is_empty():
        return frames.empty(meta.Finding)
    parts = geography.drop_nulls("part_of").filter(_CODE != UNKNOWN)
    parts = parts.select("source", part="country", country=pl.col("part_of").cast(pl.Categorical))
    kinds = {"births": pl.concat([births.select(YEAR), totals.filter(measure="births").select(YEAR)]), "women": people}
    gaps = []
    for what, rows in kinds.items():
        held = rows.select(YEAR).unique()
        of_parts = held.rename({"country": "part"})
        lacking = of_parts.join(parts, on=["source", "part"]).select(YEAR).unique().join(held, on=YEAR, how="anti")
        absent = lacking.join(parts, on=PLACE).join(of_parts, on=of_parts.columns, how="anti")
        gaps.append(absent.with_columns(what=pl.lit(what)))
    message = pl.format(
        "It is not added up in {}, for lack of the {} of {}. Load them, or correct the geography.",
        _YEARS,
        pl.col("what").unique().sort().str.join(" and "),
        pl.col("part").cast(pl.String).unique().sort().head(10).str.join(", "),
    )
    return found(pl.concat(gaps), "missing_part", message)
