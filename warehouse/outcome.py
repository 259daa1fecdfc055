"""What a run did."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from fertility.warehouse.overview import Overview


@dataclass(frozen=True)
class Outcome:
    """The result of a refresh or of `forget`."""

    #: `unchanged` if there was nothing new.
    status: Literal["published", "unchanged", "dry_run"]
    db: str
    #: The run's number in meta.run. None if it had nothing to record.
    run_id: int | None
    seconds: float
    is_simulated: bool = False
    #: How many files were loaded, unchanged, not needed, stray or bad.
    files: dict[str, int] = field(default_factory=dict)
    #: The sources that the loaded files feed.
    sources_loaded: list[str] = field(default_factory=list)
    #: Why each bad file or failed download was left out. The command's exit status is 3 if there are any.
    left_out: list[str] = field(default_factory=list)
    #: Whether a download failed in a way that may pass.
    worth_retrying: bool = False
    #: Files that today's data came from, and that are gone.
    vanished: list[str] = field(default_factory=list)
    #: Files that stay out, since the run that read them was rolled back.
    rolled_back: list[str] = field(default_factory=list)
    #: The project's exports and report that were written, and why any was not. Those are in `left_out` too.
    written: list[str] = field(default_factory=list)
    not_written: list[str] = field(default_factory=list)
    #: How many headline figures changed.
    revisions: int = 0
    #: The new warehouse. None if nothing was computed.
    overview: Overview | None = None

    def as_dict(self) -> dict[str, Any]:
        """All of it as plain values, with those of the overview beside the rest."""
        content = asdict(self)
        return (content.pop("overview") or {}) | content
