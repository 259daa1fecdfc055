"""Downloading each provider as a task of its own."""

import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from fertility.flows.graph.executor import Runner
from fertility.flows.request import Progress, Request
from fertility.project import find_project
from fertility.sources.download import DownloadError, download
from fertility.sources.download.results import Downloads
from fertility.warehouse.location import Location
from fertility.warehouse.state import current_state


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
