"""What the downloads of one refresh gave. One provider that fails does not hold up the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from fertility.schemas.errors import DataError, DataErrors, FertilityError
from fertility.sources.download.failures import DownloadError
from fertility.sources.inventory import path_text


@dataclass(frozen=True)
class Downloads:
    tasks: list[str] = field(default_factory=list)
    by_provider: dict[str, list[Path]] = field(default_factory=dict)
    failures: list[FertilityError] = field(default_factory=list)
    #: What the user should know, such as the date of a release.
    remarks: list[str] = field(default_factory=list)

    @property
    def files(self) -> list[Path]:
        return [file for files in self.by_provider.values() for file in files]

    @property
    def is_outage(self) -> bool:
        return any(error.is_passing for error in self.failures if isinstance(error, DownloadError))

    def check_that_any_arrived(self) -> None:
        if self.failures and not self.by_provider:
            raise DownloadError("\n".join(map(str, self.failures)), self.is_outage)

    def without_bad_ones(self, errors: Mapping[str, Sequence[DataError]]) -> "Downloads":
        """A bad file counts as the failure of its provider's whole download. `errors` has those of each path."""
        bad = {
            provider: [error for file in files for error in errors.get(path_text(file), ())]
            for provider, files in self.by_provider.items()
        }
        good = {provider: files for provider, files in self.by_provider.items() if not bad[provider]}
        return replace(self, by_provider=good, failures=[*self.failures, *map(DataErrors, filter(None, bad.values()))])
