"""Downloading each provider as a task of its own. One that fails does not hold up the others."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fertility.flows.graph.executor import Runner
from fertility.flows.request import Progress, Request
from fertility.project import find_project
from fertility.schemas.errors import DataErrors, FertilityError
from fertility.sources.download import DownloadError, download
from fertility.sources.inventory import path_text
from fertility.warehouse.location import Location
from fertility.warehouse.state import current_state

if TYPE_CHECKING:
    from fertility.flows.ingest.reading import Load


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

    def without_bad_ones(self, loads: "Sequence[Load]") -> "tuple[list[Load], Downloads]":
        """A bad file counts as the failure of its provider's whole download."""
        good, failures = dict(self.by_provider), list(self.failures)
        for provider, files in self.by_provider.items():
            paths = set(map(path_text, files))
            if errors := [load.error for load in loads if load.error and (load.archive or load.path) in paths]:
                failures.append(DataErrors(errors))
                loads = [load for load in loads if (load.archive or load.path) not in paths]
                del good[provider]
        return list(loads), replace(self, by_provider=good, failures=failures)


def providers_of(request: Request) -> list[str]:
    project = find_project(request.project) if request.project and not request.paths else None
    return list(dict.fromkeys((*(project.download if project else ()), *request.download)))


def download_all(
    request: Request, location: Location, resources: ExitStack, progress: Progress, run: Runner
) -> Downloads:
    downloads, providers, folder = Downloads(), providers_of(request), location.downloads
    if providers and not location.store.exists():
        current_state(location)  # refuses a foreign file before anything is made beside it
    if providers and request.dry_run:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory()))
    for provider in providers:
        downloads.tasks.append(task := f"download {provider}")
        fetch = partial(download, provider, folder / provider, progress, downloads.remarks.append)
        try:
            downloads.by_provider[provider] = run(task, fetch, may_pass=True)
        except DownloadError as error:
            downloads.failures.append(error)
            if error.saved:  # a provider that has withdrawn one file still gave the others
                downloads.by_provider[provider] = list(error.saved)
    return downloads
