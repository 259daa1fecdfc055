"""The sites that files come from, and the ways in which a download fails."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fertility.schemas.errors import FertilityError

#: Told what is happening, how much of it is done, and how much there is if that is known.
Progress = Callable[[str, int, int | None], None]


@dataclass(frozen=True)
class Site:
    title: str
    #: The word in the names of its environment variables.
    prefix: str
    url: str
    by_hand: str
    needs_login: bool = True


SITES = {
    "hfd": Site("HFD", "HFD", "https://www.humanfertility.org", "HFD.zip from humanfertility.org/Data/ZippedDataFiles"),
    "hmd": Site(
        "HMD",
        "HMD",
        "https://www.mortality.org",
        "the births, population, exposures and female life tables from mortality.org/Data/ZippedDataFiles",
    ),
    "world-bank": Site(
        "World Bank",
        "WORLD_BANK",
        "https://api.worldbank.org",
        "each indicator's CSV from data.worldbank.org/indicator",
        needs_login=False,
    ),
}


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
