"""Counting the records of a file in DuckDB, as it reads them."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from fertility.schemas.errors import DataError, FertilityError
from fertility.schemas.folders import staging_folder
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File
from fertility.sources.records import opening
from fertility.sources.records.fields import Fields
from fertility.sources.unnamed_files import unnamed_file

#: Beyond it DuckDB keeps its counts on disk, so memory does not grow with the file.
_MEMORY = "1200MB"
#: A cell that is too short to say anything about a person.
_CODE = re.compile(r"-?\d{1,4}|\d{1,2}[+.,]\d?|[A-Za-z]")


@dataclass(frozen=True)
class Counted:
    #: The births by `country`, the labels `by_0`…, year, month and age, as far as the mapping names those.
    cells: pl.DataFrame
    #: The same by delay of registration, in place of age and labels.
    delays: pl.DataFrame | None
    #: How many records have each `fault` of `fields`, 0 for those that count.
    tally: Counter[int]
    #: How many are impossible, and the error for the first.
    impossible: int
    first_error: DataError | None


def named_columns(mapping: Mapping) -> list[str]:
    """All that is ever read of a file."""
    with_roles = (name for name, role in mapping.columns.items() if role != "ignore")
    return list(dict.fromkeys([*with_roles, *mapping.keep, *mapping.by]))


def _query(fields: Fields, scan: str) -> str:
    mapping, cells = fields.mapping, fields.cells
    place = {role: cells[name] for name, role in mapping.columns.items() if role == "country"}
    month = {"fault": "fault", **place, "year": "year", "month": "month"}
    ages = {f"by_{at}": cells[name] for at, name in enumerate(mapping.by)}
    ages |= {name: name for name in ("age", "age_group") if name in fields.named}
    keys = month | ages | ({"delay": "delay"} if fields.has("registered") else {})

    total = "sum(weight_number)" if fields.has("weight") else "count(*)"
    conditions = {}
    if "birth_order" in fields.named:
        conditions |= {f"births_{order}": f"birth_order {'=' if order < 5 else '>='} {order}" for order in range(1, 6)}
    if fields.has("sex"):
        conditions |= {"male_births": "sex = 1", "female_births": "sex = 2"}
    weighted = "sum(weight_number * ({})::INTEGER)" if fields.has("weight") else "count(nullif({}, false))"
    sums = {"records": "count(*)", "births": total} | {name: weighted.format(one) for name, one in conditions.items()}
    if fields.has("date"):
        sums |= {"first_birth": "min(date_day)", "last_birth": "max(date_day)"}
    grouping = ", ".join(keys.values())
    if fields.has("registered"):
        sums |= {"last_registered": "max(registered_day)", "is_delay": "grouping(delay) = 0"}
        grouping = f"{', '.join(month.values())}, GROUPING SETS (({', '.join(ages.values())}), (delay))"
    columns = ", ".join(f"{expression} AS {name}" for name, expression in (keys | sums).items())
    return f"SELECT {columns} FROM ({fields.query(scan)}) GROUP BY {grouping}"


def _first_impossible(connection: duckdb.DuckDBPyConnection, fields: Fields, scan: opening.Scan) -> DataError:
    """Reads the file again, in order, up to that record."""
    numbered = fields.query(f"SELECT *, row_number() OVER () AS number FROM ({scan.sql})")
    cells = ", ".join(fields.cells[check.column] for check in fields.checks)
    connection.execute("SET threads = 1; SET preserve_insertion_order = true")
    query = f"SELECT number, fault, [{cells}][fault] FROM ({numbered}) WHERE fault > 0 LIMIT 1"
    ((number, fault, cell),) = connection.execute(query).fetchall()
    check, cell = fields.checks[fault - 1], (cell or "").strip()
    if not (check.may_be_code and _CODE.fullmatch(cell)):
        return scan.error(f"column {check.column} {check.cause}", number)
    name = check.column if re.fullmatch(r"[\w-]+", check.column, re.ASCII) else f'"{check.column}"'
    advice = f'If it is a code, say what for, as in labels.{name} = {{ "{cell}" = "unknown" }}.'
    return scan.error(f"column {check.column} has {cell!r}, which {check.cause} {advice}", number)


def _counted(file: File, mapping: Mapping, folder: Path, *, is_irregular: bool) -> Counted:
    config = {
        "memory_limit": _MEMORY,
        "temp_directory": str(folder / "spilled"),
        "preserve_insertion_order": False,
        "autoinstall_known_extensions": False,
    }
    wanted = named_columns(mapping)
    with unnamed_file() as copy, duckdb.connect(config=config) as connection:  # pyright: ignore[reportArgumentType]
        connection.execute("SET enable_progress_bar = false")
        scan = opening.scan(file, mapping, wanted, connection, folder, copy, is_irregular=is_irregular)
        fields = Fields(mapping, {name: f"c{at}" for at, name in enumerate(wanted)}, scan.dates, date.today())
        # Through a file, so that DuckDB has given its memory back before the counts are loaded.
        target = opening.literal(str(folder / "counts.parquet"))
        connection.execute(f"COPY ({_query(fields, scan.sql)}) TO {target} (FORMAT parquet, COMPRESSION lz4)")
        broken, error = opening.broken_lines(file, connection)
        counts = pl.scan_parquet(folder / "counts.parquet", glob=False, hive_partitioning=False)
        cells = counts.filter(~pl.col("is_delay")) if fields.has("registered") else counts
        tally = Counter(dict(cells.group_by("fault").agg(pl.col("records").sum()).collect().rows()))
        impossible = sum(n for fault, n in tally.items() if fault > 0)
        if impossible:
            errors = filter(None, (error, _first_impossible(connection, fields, scan)))
            error = min(errors, key=lambda one: one.line or 0)
    delays = None
    if fields.has("registered"):
        delays = counts.filter(pl.col("delay") >= 0, fault=0).select("^(country|year|month|delay|births)$").collect()
    cells = cells.filter(fault=0).drop("fault", "records").with_columns(pl.col("^.*births.*$").cast(pl.Float64))
    return Counted(cells.collect(), delays, tally, impossible + broken, error)


def counted(file: File, mapping: Mapping) -> Counted:
    """What has to be converted lies in the system's temporary folder, never beside the warehouse."""
    # DuckDB's own messages quote whole lines, so none of them is passed on.
    for is_irregular in (False, True):
        with staging_folder() as folder:
            try:
                return _counted(file, mapping, folder, is_irregular=is_irregular)
            except duckdb.OutOfMemoryException:
                raise FertilityError(f"{file.label}: there is no room to count it. Free some in {folder}.") from None
            except (duckdb.InvalidInputException, duckdb.OperationalError, duckdb.DataError, duckdb.NotSupportedError):
                continue
    raise file.error("its records cannot be read. Check that it is whole, and its delimiter, quotes and date_format.")
