"""Downloading each provider as a task of its own."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from fertility.flows.build.executor import Runner
from fertility.flows.request import Progress
from fertility.sources.download import DownloadError, download
from fertility.sources.download.results import Downloads
from fertility.warehouse.location import Location
from fertility.warehouse.state import current_state


def download_all(
    providers: Sequence[str],
    location: Location,
    resources: ExitStack,
    progress: Progress,
    run: Runner,
    *,
    dry_run: bool,
) -> Downloads:
    downloads, folder = Downloads(), location.downloads
    if providers and not location.store.exists():
        current_state(location)  # refuses a foreign file before anything is made beside it
    if providers and dry_run:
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
