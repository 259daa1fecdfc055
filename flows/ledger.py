"""What the merges of one run did: whose years were kept, passed over or replaced, and which files changed a figure."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from fertility.flows.intake import Load
from fertility.flows.merging import DATASET
from fertility.schemas import frames, meta
from fertility.schemas.origins import ORIGINS
from fertility.transforms.keys import PLACE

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


class Ledger:
    """Sums up each batch's offers (see `merging.Merged`) by dataset and file."""

    def __init__(self, loads: Sequence[Load], old_files: Sequence[Mapping[str, Any]]) -> None:
        self._labels = {file["file_id"]: file["path"] for file in old_files} | {one.file_id: one.label for one in loads}
        self._paths = {file["file_id"]: file["path"] for file in old_files} | {one.file_id: one.path for one in loads}
        self._loads = {load.file_id: load for load in loads}
        self._reread = [load.file_id for load in loads if load.is_reread]
        newest = {load.path: load.file_id for load in loads if load.status == "loaded" and not load.is_reread}
        #: For each earlier version of a file that is loaded now, the new one.
        self._successors = {file["file_id"]: newest[file["path"]] for file in old_files if file["path"] in newest}
        self._events: list[dict[str, Any]] = []
        self._changes: list[pl.DataFrame] = []
        #: For each file that lost rows to another of the same or no date, that file.
        self.replaced: dict[int, int] = {}

    def add(self, offers: pl.DataFrame) -> None:
        self._changes.append(offers.filter(_IS_NEW, _WINS, "differs").select(*DATASET, "file_id").unique())
        # A file that is only read again has had its findings.
        offers = offers.filter(~(_IS_NEW & _FILE.is_in(self._reread) & ~_WINS)).filter(
            _WINS | (pl.col("winner") != _FILE)
        )
        offers = offers.with_columns(is_new=_IS_NEW & ~_FILE.is_in(self._reread))
        if not self._successors and offers.select(DATASET).n_unique() == offers.select(*DATASET, "file_id").n_unique():
            return  # no two files met
        ties = offers.filter(~_WINS, ~_IS_OLDER)
        self.replaced |= dict(ties.select("file_id", "winner").unique().sort("winner").rows())
        for kind, rows in _clashes(offers.filter(_PERIOD > 0), self._successors).items():
            grouped = rows.group_by("source", "country", "file_id", "other", "overlaps").agg(
                first=_PERIOD.min(), last=_PERIOD.max()
            )
            self._events += grouped.with_columns(kind=pl.lit(kind)).to_dicts()

    @property
    def changed_anything(self) -> bool:
        return any(not changes.is_empty() for changes in self._changes)

    def _name(self, file_id: int, beside: int) -> str:
        return "its earlier version" if self._paths[file_id] == self._paths[beside] else self._labels[file_id]

    def findings(self) -> Iterator[dict[str, Any]]:
        """A finding for each file and what happened to it, however many countries that concerns."""
        groups: dict[tuple[str, str, int], list[dict[str, Any]]] = {}
        for event in self._events:
            groups.setdefault((event["kind"], event["source"], event["file_id"]), []).append(event)
        for (kind, source, file_id), events in sorted(groups.items()):
            countries = {event["country"] for event in events}
            others = _listed((self._name(event["other"], beside=file_id) for event in events), most=2)
            where = f"For {_listed(countries)}"
            # An office that adds a year in a file of its own does just what it should.
            is_addition = source not in ORIGINS and not any(event["overlaps"] for event in events)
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
                "file": self._paths[file_id],
                "message": message,
            }

    def causes(self, parents: Iterable[tuple[str, str]]) -> pl.DataFrame:
        """For each source and country, the files that changed its inputs, borrowed ones too."""
        changes = (
            pl.concat([frames.empty(meta.Dataset).select(*DATASET, "file_id"), *self._changes])
            .drop("item")
            .with_columns(pl.col(PLACE).cast(pl.String))
        )
        lent = [
            changes.filter(pl.col("source") == origin.borrows_from).with_columns(source=pl.lit(name))
            for name, origin in ORIGINS.items()
            if origin.borrows_from
        ]
        links = pl.DataFrame(sorted(parents), schema=dict.fromkeys(("part", "country"), pl.String), orient="row")
        # The source of a part is the user's, so its row has none.
        inherited = changes.filter(pl.col("source") == "hmd").join(links, on="country")
        rows = pl.concat(
            [changes, *lent, inherited.select(source=pl.lit(None, pl.String), country="part", file_id="file_id")]
        )
        described = {
            file_id: load.path + (f" ({load.vintage})" if load.vintage else "") for file_id, load in self._loads.items()
        }
        causes = [
            (source, country, _listed((described[file_id] for file_id in files), "; ", most=12))
            for source, country, files in rows.group_by(PLACE).agg("file_id").iter_rows()
        ]
        return pl.DataFrame(causes, schema=dict.fromkeys((*PLACE, "cause"), pl.String), orient="row")
