"""The refreshes that failed or left something out. A failed run changes no table, so they are noted in the store."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Literal

import filelock

from fertility.warehouse.location import Location
from fertility.warehouse.replacing import copy_access
from fertility.warehouse.state import now

_NOTE = "failures"
_MOST_KEPT = 200
_STAMP = "%Y%m%dT%H%M%S%f"
KILLED = "It was killed, or the machine stopped."


@dataclass(frozen=True)
class Failure:
    at: datetime
    #: A partial run went through, but left something out.
    status: Literal["failed", "partial"]
    causes: list[str]
    #: Those of the causes that concern an export or the report.
    not_written: list[str] = field(default_factory=list)
    #: Whether a later refresh has fully succeeded.
    is_over: bool = False


def _noted(location: Location) -> list[Failure]:
    rows = location.note(_NOTE).get("runs", [])
    return [Failure(**row | {"at": datetime.fromisoformat(row["at"])}) for row in rows]


def _note(location: Location, failures: Sequence[Failure]) -> None:
    location.write_note(_NOTE, runs=[asdict(one) | {"at": one.at.isoformat()} for one in failures[-_MOST_KEPT:]])
    copy_access(location.file, location.store / f"{_NOTE}.json")  # a cause can quote a figure


def _killed(location: Location) -> dict[Path, Failure]:
    """The marks of runs that began, and whose lock the system has released since."""
    killed = {}
    for mark in sorted(location.store.glob("*.running")):
        with suppress(OSError), filelock.FileLock(mark.with_suffix(".lock"), timeout=0):
            if mark.exists():
                killed[mark] = Failure(datetime.strptime(mark.stem.partition("-")[0], _STAMP), "failed", [KILLED])
    return killed


def failures(location: Location) -> list[Failure]:
    """Oldest first."""
    return sorted([*_noted(location), *_killed(location).values()], key=lambda one: one.at)


def add(location: Location, failure: Failure) -> None:
    _note(location, [*_noted(location), failure])


def add_killed(location: Location) -> list[Failure]:
    """Note the runs that could not note their own end."""
    killed = _killed(location)
    for mark, failure in killed.items():
        add(location, failure)
        _remove(mark)
    return list(killed.values())


def mark_over(location: Location) -> None:
    noted = _noted(location)
    if not all(one.is_over for one in noted):
        _note(location, [replace(one, is_over=True) for one in noted])


def _remove(mark: Path) -> None:
    with suppress(OSError):
        mark.unlink(missing_ok=True)
        mark.with_suffix(".lock").unlink(missing_ok=True)


@contextmanager
def running(location: Location) -> Iterator[None]:
    """Leave a mark while a run lasts, so that it is missed if it is killed."""
    mark = location.store / f"{now():{_STAMP}}-{os.getpid()}.running"
    with ExitStack() as stack:
        if location.store.is_dir():
            stack.callback(_remove, mark)
            with suppress(OSError):  # the run itself says so if the store cannot be written
                stack.enter_context(filelock.FileLock(mark.with_suffix(".lock"), thread_local=False))
                mark.touch()
                stack.callback(mark.unlink, missing_ok=True)
        yield
