"""Downloading the providers' files."""

from pathlib import Path

from fertility.flows import progress
from fertility.flows.runner import Runner
from fertility.sources.download import DownloadError, download
from fertility.sources.download.results import Downloads


def download_all(providers: list[str], folder: Path, runner: Runner) -> Downloads:
    """Each provider is a task of its own, and one that fails does not hold up the others."""
    by_provider, failures, remarks = {}, [], []
    for provider in providers:
        arguments = (provider, folder / provider, progress.report, remarks.append)
        try:
            by_provider[provider] = runner.call(download, *arguments, name=f"download {provider}", retry=True)
        except DownloadError as error:
            failures.append(error)
            if error.saved:  # a provider that has withdrawn one file still gave the others
                by_provider[provider] = list(error.saved)
    return Downloads(by_provider=by_provider, failures=failures, remarks=remarks)
