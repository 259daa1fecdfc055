"""What the merges of one run did: whose years were kept, passed over or replaced, and which files changed a figure."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import polars as pl

from fertility.flows.load.reading import Load
from fertility.flows.load.scope import Link
from fertility.schemas.origins import RESERVED
from fertility.transforms.keys import PLACE
from fertility.transforms.newest_wins import DATASET
from fertility.warehouse.state import DatasetKey
from fertility.warehouse.summary import counted

_TO_DROP = " To drop them, `fertility forget` the dataset and name this file again."
_IS_NEW, _WINS, _PERIOD, _FILE = pl.col("is_new"), pl.col("wins"), pl.col("period"), pl.col("file_id")
_IS_OLDER = (pl.col("vintage") < pl.col("winner_vintage")).fill_null(False)


def _listed(names: Iterable[str], separator: str = ", ", most: int = 5) -> str:
    names = sorted(set(names))
    return separator.join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _clashes(years: pl.DataFrame, successors: Mapping[int, int]) -> dict[str, pl.DataFrame]:
    """For each kind of finding, the years at which `file_id` met the file `other`."""
    successor = _FILE.replace_strict(successors, default=None, return_dtype=pl.Int32)
    dated = pl.col("vintage").fill_null(pl.col("vintage").max())
    newest = _FILE.filter(_WINS & dated.eq_missing(dated.filter(_WINS).max())).max().over(DATASET)
    years = years.with_columns(
        # The file that should have all of a dataset's years: its newest, or the new version of one that held some.
        latest=pl.coalesce(pl.when((_IS_NEW & _WINS).any().over(DATASET)).then(newest), successor),
        overlaps=(~_WINS).any().over(DATASET) | successor.is_not_null(),
    )
    disagrees = successor.ne_missing(pl.col("winner")) & (pl.col("content") != pl.col("winner_content"))
    return {
        "older_vintage": years.filter(_IS_NEW, ~_WINS, _IS_OLDER).with_columns(other="winner"),
        "same_vintage": years.filter(~_WINS, ~_IS_OLDER, disagrees).with_columns(other="winner"),
        "years_kept": years.filter(_WINS, pl.col("latest") != _FILE).with_columns(other="file_id", file_id="latest"),
    }


@dataclass
class MergeLog:
    """What the batches so far have done."""

    #: The source, the country and the file of each change to the raw rows.
    changes: set[tuple[str, str, int]] = field(default_factory=set)
    clashes: list[dict[str, Any]] = field(default_factory=list)
    #: For each file that lost rows to another of the same or no date, that file.
    replaced: dict[int, int] = field(default_factory=dict)
    #: The forgotten datasets that came back, and how many stayed out of each file.
    restored: set[DatasetKey] = field(default_factory=set)
    stayed_out: Counter[int] = field(default_factory=Counter)

    def add(self, units: pl.DataFrame, loads: Sequence[Load]) -> None:
        """Take in a batch's `Merged.units`."""
        successors = {old: load.file_id for load in loads if not load.is_reread for old in load.earlier_versions}
        reread = _FILE.is_in([load.file_id for load in loads if load.is_reread])
        is_gone = pl.col("is_withdrawn") & pl.col("winner").is_null()
        withdrawers = {old: load.file_id for load in loads for old in load.earlier_versions}
        cause = pl.when(is_gone).then(_FILE.replace(withdrawers)).otherwise(_FILE)
        self.changes |= set(units.filter(_WINS & pl.col("differs") | is_gone).select(*PLACE, cause).unique().rows())
        # A file that is only read again has had its findings.
        units = units.filter(~(_IS_NEW & reread & ~_WINS), _WINS | (pl.col("winner") != _FILE))
        units = units.with_columns(is_new=_IS_NEW & ~reread)
        if not successors and units.select(DATASET).n_unique() == units.select(*DATASET, "file_id").n_unique():
            return  # no two files met
        self.replaced |= dict(units.filter(~_WINS, ~_IS_OLDER).select("file_id", "winner").sort("winner").rows())
        for kind, rows in _clashes(units.filter(_PERIOD > 0), successors).items():
            grouped = rows.group_by(*PLACE, "file_id", "other", "overlaps").agg(first=_PERIOD.min(), last=_PERIOD.max())
            self.clashes += grouped.with_columns(kind=pl.lit(kind)).to_dicts()


def merge_findings(
    log: MergeLog, loads: Sequence[Load], files: Sequence[Mapping[str, Any]]
) -> Iterator[dict[str, Any]]:
    """A finding for each file and what happened to it, however many countries that concerns."""
    paths = {file["file_id"]: file["path"] for file in files} | {load.file_id: load.path for load in loads}
    labels = {file_id: "/".join(PurePath(path).parts[-2:]) for file_id, path in paths.items()}
    for load in loads:
        if count := log.stayed_out[load.file_id]:
            message = f"Its forgotten datasets stay out. Name {load.archive or load.path} to bring them back."
            yield {"kind": "forgotten", "severity": "note", "file": load.path, "n": count, "message": message}
    groups: dict[tuple[str, str, int], list[dict[str, Any]]] = {}
    for event in log.clashes:
        groups.setdefault((event["kind"], event["source"], event["file_id"]), []).append(event)
    for (kind, source, file_id), events in sorted(groups.items()):
        countries = {event["country"] for event in events}
        met = {event["other"] for event in events}
        others = _listed(
            ("its earlier version" if paths[one] == paths[file_id] else labels[one] for one in met), most=2
        )
        is_readable = len(countries) <= 5 and not any(map(str.isdigit, countries))
        where = f"For {_listed(countries)}" if is_readable else f"For {counted(len(countries), 'population')}"
        # An office that adds a year in a file of its own does just what it should.
        is_addition = source not in RESERVED and not any(event["overlaps"] for event in events)
        severity, message = {
            "older_vintage": ("note", f"{where}, it was passed over for the newer {others}."),
            "same_vintage": ("warning", f"{where}, it disagrees with {others}, which came later and wins."),
            "years_kept": (
                "note" if is_addition else "warning",
                f"{where}, it lacks years or columns that are kept from {others}.{_TO_DROP * (not is_addition)}",
            ),
        }[kind]
        yield {
            "kind": kind,
            "severity": severity,
            "source": source,
            "country": next(iter(countries)) if len(countries) == 1 else None,
            "first_year": min(event["first"] for event in events),
            "last_year": max(event["last"] for event in events),
            "n": len(countries),
            "file": paths[file_id],
            "message": message,
        }


def revision_causes(log: MergeLog, loads: Sequence[Load], links: Iterable[Link]) -> pl.DataFrame:
    """For each source and country, the files that changed its inputs, borrowed ones too."""
    described = {load.file_id: load.path + (f" ({load.vintage})" if load.vintage else "") for load in loads}
    own: dict[tuple[str, str], set[str]] = defaultdict(set)
    for source, country, file_id in log.changes:
        own[source, country].add(described[file_id])
    causes = defaultdict(set, {place: set(files) for place, files in own.items()})
    for source, country, lender_source, lender_country in links:
        causes[source, country] |= own.get((lender_source, lender_country), set())
    rows = [(*place, _listed(files, "; ", most=12)) for place, files in causes.items() if files]
    return pl.DataFrame(rows, {**dict.fromkeys(PLACE, pl.Categorical), "cause": pl.String}, orient="row")
