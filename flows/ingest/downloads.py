"""Downloading each provider as a task of its own."""

import tempfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fertility.flows.graph.executor import Runner
from fertility.sources.download import DownloadError, download
from fertility.sources.download.results import Downloads
from fertility.warehouse.state import current_state

if TYPE_CHECKING:
    from fertility.flows.refresh import Job


def download_all(job: "Job", run: Runner) -> Downloads:
    downloads, providers, location, folder = Downloads(), job.providers, job.location, job.location.downloads
    if providers and not location.store.exists():
        current_state(location)  # refuses a foreign file before anything is made beside it
    if providers and job.request.dry_run:
        folder = Path(job.resources.enter_context(tempfile.TemporaryDirectory()))
    for provider in providers:
        downloads.tasks.append(task := f"download {provider}")
        fetch = partial(download, provider, folder / provider, job.progress, downloads.remarks.append)
        try:
            downloads.by_provider[provider] = run(task, fetch, may_pass=True)
        except DownloadError as error:
            downloads.failures.append(error)
            if error.saved:  # a provider that has withdrawn one file still gave the others
                downloads.by_provider[provider] = list(error.saved)
    return downloads
