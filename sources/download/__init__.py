"""Fetching a provider's files into its own folder. Importing this package loads no library."""

import pkgutil
from collections.abc import Callable, Iterable
from pathlib import Path

from fertility.schemas import origins
from fertility.schemas.errors import UsageError
from fertility.sources.download.failures import DownloadError

__all__ = ["PROVIDERS", "DownloadError", "Progress", "download", "provider_names"]

PROVIDERS = tuple(origins.sites())
#: Told what is happening, how much of it is done, and how much there is if that is known.
Progress = Callable[[str, int, int | None], None]


def download(
    provider: str, folder: Path, progress: Progress | None = None, tell: Callable[[str], None] | None = None
) -> list[Path]:
    """The provider's files, under names that stay the same from one download to the next.

    No file in `folder` changes until the whole set is fetched and verified. `progress` is told a file's name, its
    bytes so far, and its size where the site states one. `tell` is given sentences for the user, such as the
    date of the release.
    """
    if provider not in PROVIDERS:
        raise UsageError(f"There is no download named {provider!r}. Choose from {', '.join(PROVIDERS)}.")
    from fertility.sources.download.staging import Staging
    from fertility.sources.download.transfer import Connection

    site = origins.sites()[provider]
    fetch = pkgutil.resolve_name(site.fetch)
    try:
        with Connection(site, progress, tell) as connection, Staging(folder) as staging:
            return fetch(connection, staging)
    except DownloadError as error:
        cause, is_passing, saved = str(error), error.is_passing, error.saved
    except OSError as error:
        cause, is_passing, saved = f"cannot write to {folder}: {error.strerror or error}.", False, []
    # Raised afresh, so that neither its chain nor its traceback leads to a request that holds the password.
    raise DownloadError(
        f"{site.title} download failed: {cause} To download by hand, get {site.by_hand}, "
        "and name what you saved in `fertility refresh PATH`.",
        is_passing,
        saved,
    )


def provider_names(download: str | Iterable[str]) -> tuple[str, ...]:
    """The providers in "hfd,hmd" or in a list, each once."""
    texts = [download] if isinstance(download, str) else download
    names = (name.strip().lower().replace("_", "-") for text in texts for name in text.split(","))
    return tuple(dict.fromkeys(filter(None, names)))
