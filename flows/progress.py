"""How far a run has come. It goes through `logging`, since a flow's parameters can hold no function."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Told what is happening, how much of it is done, and how much there is if that is known.
Progress = Callable[[str, int, int | None], None]

_LOG = logging.getLogger("fertility.progress")
_LOG.setLevel(logging.INFO)
_LOG.propagate = False


def report(what: str, done: int = 0, total: int | None = None) -> None:
    _LOG.info("%s: %s of %s", what, done, total)


def silently(what: str, done: int, total: int | None) -> None:
    """The progress of a run that nobody watches."""


class _Handler(logging.Handler):
    def __init__(self, progress: Callable[..., None]) -> None:
        super().__init__()
        self._progress = progress

    def emit(self, record: logging.LogRecord) -> None:
        self._progress(*record.args or ())


@contextmanager
def reporting_to(progress: Progress) -> Iterator[None]:
    handler = _Handler(progress)
    _LOG.addHandler(handler)
    try:
        yield
    finally:
        _LOG.removeHandler(handler)
