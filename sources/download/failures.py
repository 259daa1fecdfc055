"""The ways in which a download fails."""

from collections.abc import Sequence
from pathlib import Path

from fertility.schemas.errors import DataError, FertilityError


class DownloadError(FertilityError):
    """A download that failed. `is_passing` marks an outage, which is worth another try later.

    `saved` are the files that were fetched whole all the same, and are worth loading.
    """

    def __init__(self, message: str, is_passing: bool = False, saved: Sequence[Path] = ()) -> None:
        super().__init__(message, is_passing, saved)
        self.is_passing = is_passing
        self.saved = list(saved)

    def __str__(self) -> str:
        return self.args[0]


def outage(what: str) -> DownloadError:
    return DownloadError(f"{what}. This looks like an outage; try again later.", is_passing=True)


def changed(what: str, saved: Sequence[Path] = ()) -> DownloadError:
    return DownloadError(
        f"{what}. The site seems to have changed; a newer version of fertility may know it.", saved=saved
    )


def unreadable(name: str, error: DataError) -> DownloadError:
    return changed(f"{name} is whole, but its table cannot be read ({str(error).rstrip('.')})")
