"""The ways in which a download fails."""

from collections.abc import Callable, Sequence
from pathlib import Path

from fertility.schemas.errors import FertilityError

#: Told what is happening, how much of it is done, and how much there is if that is known.
Progress = Callable[[str, int, int | None], None]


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
