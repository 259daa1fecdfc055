"""What the merges of one run did: whose years were kept, passed over or removed, and which files changed a figure."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import polars as pl

from fertility.flows.load.change import Change
from fertility.schemas.origins import ORIGINS
from fertility.transforms.keys import PLACE
from fertility.transforms.newest_wins import DATASET, Succession
from fertility.warehouse.state import DatasetKey
from fertility.warehouse.summary import counted

_IS_NEW, _WINS, _PERIOD, _FILE = pl.col("is_new"), pl.col("wins"), pl.col("period"), pl.col("file_id")
_IS_OLDER = (pl.col("vintage") < pl.col("winner_vintage")).fill_null(False)
_IS_WITHDRAWN = pl.col("is_withdrawn")


@dataclass
class MergeLog:
    #: The source, the country and the file of each change to the raw rows.
    changes: set[tuple[str, str, int]] = field(default_factory=set)
    #: For each kind of finding and place, the years at which `file_id` met the file `other`.
    clashes: list[dict[str, Any]] = field(default_factory=list)
    #: For each file that lost rows to another of the same or no date, that file.
    replaced: dict[int, int] = field(default_factory=dict)
    #: The forgotten datasets that came back, and how many stayed out of each file.
    restored: set[DatasetKey] = field(default_factory=set)
    stayed_out: Counter[int] = field(default_factory=Counter)

    def add(self, other: "MergeLog") -> None:
        self.changes |= other.changes
        self.clashes += other.clashes
        self.replaced |= other.replaced
        self.restored |= other.restored
        self.stayed_out += other.stayed_out


def log_of(units: pl.DataFrame, successions: Sequence[Succession]) -> MergeLog:
    """What happened in one merge, from its `Merged.units`."""
    successors = {one.earlier_id: one.file_id for one in successions}
    units = units.with_columns(successor=_FILE.replace_strict(successors, default=None, return_dtype=pl.Int32))
    is_gone = _IS_WITHDRAWN & pl.col("winner").is_null()
    cause = pl.when(is_gone).then("successor").otherwise(_FILE)
    log = MergeLog(changes=set(units.filter(_WINS & pl.col("differs") | is_gone).select(*PLACE, cause).unique().rows()))
    if not successions and units.select(DATASET).n_unique() == units.select(*DATASET, "file_id").n_unique():
        return log  # no two files met
    # A file that is only read again has had its findings.
    is_read_again = _FILE.eq_missing(pl.col("successor"))
    has_lost = ~_WINS & ~_IS_WITHDRAWN & ~is_read_again
    log.replaced = dict(units.filter(has_lost, ~_IS_OLDER).select("file_id", "winner").sort("winner").rows())
    years = units.filter(_PERIOD > 0).with_columns(
        is_new=_IS_NEW & ~is_read_again, loses_now=has_lost & ~pl.col("had_lost")
    )
    for kind, rows in _clashes(years).items():
        grouped = rows.group_by(*PLACE, "file_id", "other", "overlaps").agg(first=_PERIOD.min(), last=_PERIOD.max())
        log.clashes += grouped.with_columns(kind=pl.lit(kind)).to_dicts()
    return log


def _clashes(years: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """For each kind of finding, the years at which `file_id` met the file `other`."""
    loses, successor, latest = pl.col("loses_now"), pl.col("successor"), pl.col("latest")
    dated = pl.col("vintage").fill_null(pl.col("vintage").max())
    newest = _FILE.filter(_WINS & dated.eq_missing(dated.filter(_WINS).max())).max().over(DATASET)
    years = years.with_columns(
        # The file that should have all of a dataset's years is its newest.
        latest=pl.when((_IS_NEW & _WINS).any().over(DATASET)).then(newest),
        overlaps=loses.any().over(DATASET),
    )
    latest_lacks_it = ~(latest == _FILE).any().over(*DATASET, "raw_table", "period")
    # What is kept of a file's own earlier version is a finding that stands: see `transforms.rows_without_file`.
    is_kept = _WINS & latest.is_not_null() & latest_lacks_it & (successor.is_null() | (successor == _FILE))
    is_stated = (_IS_NEW | _WINS).any().over(*PLACE, "period")
    is_removed = _IS_WITHDRAWN & (successor != _FILE) & ~is_stated
    disagrees = pl.col("content") != pl.col("winner_content")
    return {
        "older_vintage": years.filter(_IS_NEW, loses, _IS_OLDER).with_columns(other="winner"),
        "same_vintage": years.filter(loses, ~_IS_OLDER, disagrees).with_columns(other="winner"),
        "years_kept": years.filter(is_kept).with_columns(other="file_id", file_id="latest"),
        "years_removed": years.filter(is_removed).with_columns(other="file_id", file_id="successor"),
    }


def merge_findings(log: MergeLog, change: Change) -> Iterator[dict[str, Any]]:
    """A finding for each file and what happened to it, however many countries that concerns."""
    versions = (*change.state.files, *(read.version for read in change.loaded))
    paths = {version.file_id: version.path for version in versions}
    for version in (read.version for read in change.loaded):
        if count := log.stayed_out[version.file_id]:
            message = f"Its forgotten datasets stay out. Name {version.path_on_disk} to bring them back."
            yield {"kind": "forgotten", "severity": "note", "file": version.path, "n": count, "message": message}
    groups: dict[tuple[str, str, int], list[dict[str, Any]]] = defaultdict(list)
    for clash in log.clashes:
        groups[clash["kind"], clash["source"], clash["file_id"]].append(clash)
    for (kind, source, file_id), clashes in sorted(groups.items()):
        countries = {clash["country"] for clash in clashes}
        met = {paths[clash["other"]] for clash in clashes}
        others = _listed((_label(path, paths[file_id]) for path in met), most=2)
        severity, message = _wording(kind, source, others, overlaps=any(clash["overlaps"] for clash in clashes))
        is_readable = len(countries) <= 5 and not any(map(str.isdigit, countries))
        yield {
            "kind": kind,
            "severity": severity,
            "source": source,
            "country": next(iter(countries)) if len(countries) == 1 else None,
            "first_year": min(clash["first"] for clash in clashes),
            "last_year": max(clash["last"] for clash in clashes),
            "n": len(countries),
            "file": paths[file_id],
            "message": f"For {_listed(countries) if is_readable else counted(len(countries), 'population')}, {message}",
        }


def _wording(kind: str, source: str, others: str, *, overlaps: bool) -> tuple[str, str]:
    """A finding's severity, and the end of its message."""
    if kind == "older_vintage":
        return "note", f"it was passed over for the newer {others}."
    if kind == "same_vintage":
        return "warning", f"it disagrees with {others}, which came later and wins."
    if kind == "years_removed":
        # A user corrects their own table in this way, but a provider's file may have been cut off.
        severity = "warning" if source in ORIGINS else "note"
        return (
            severity,
            "it lacks years that its earlier version had, so they are gone. `fertility rollback` undoes that.",
        )
    kept = f"it lacks years or columns that are kept from {others}."
    # An office that adds a year in a file of its own does just what it should.
    if not overlaps and not (source in ORIGINS and ORIGINS[source].is_national_series):
        return "note", kept
    return "warning", f"{kept} To drop them, `fertility forget` the dataset and name this file again."


def _label(path: str, beside: str) -> str:
    return "its earlier version" if path == beside else "/".join(PurePath(path).parts[-2:])


def _listed(names: Iterable[str], separator: str = ", ", most: int = 5) -> str:
    names = sorted(set(names))
    return separator.join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def revision_causes(log: MergeLog, change: Change, links: Iterable[tuple[str, str, str, str]]) -> pl.DataFrame:
    """For each source and country, the files that changed its inputs, borrowed ones too."""
    versions = [read.version for read in change.files]
    described = {one.file_id: one.path + (f" ({one.vintage})" if one.vintage else "") for one in versions}
    own: dict[tuple[str, str], set[str]] = defaultdict(set)
    for source, country, file_id in log.changes:
        own[source, country].add(described[file_id])
    causes = defaultdict(set, {place: set(files) for place, files in own.items()})
    for source, country, lender_source, lender_country in links:
        causes[source, country] |= own.get((lender_source, lender_country), set())
    rows = [(*place, _listed(files, "; ", most=12)) for place, files in causes.items() if files]
    return pl.DataFrame(rows, {**dict.fromkeys(PLACE, pl.Categorical), "cause": pl.String}, orient="row")
