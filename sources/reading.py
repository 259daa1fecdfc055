"""What a provider's reader is given, and what it gives back.

A provider is a module with two functions:

    read(file, options) -> Reading | NotNeeded | None    None if the content is not this provider's
    expects(name) -> bool                                whether a file of this name must be this provider's

`read` raises DataError for a file that is the provider's but is damaged. A file that a provider expects by its name
is never passed over as a stray, so an empty download or a saved login page is an error even inside a folder.
"""

import io
import re
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from fertility.schemas.errors import DataError, UsageError
from fertility.schemas.origins import RESERVED
from fertility.schemas.table import Table
from fertility.sources.mapping import Mapping

if TYPE_CHECKING:
    import polars as pl

HEAD_BYTES = 1 << 16
#: In the first lines of every file that `fertility demo` writes.
SIMULATED_MARK = "Simulated by fertility demo"


@dataclass(frozen=True)
class File:
    """One unpacked file."""

    #: Its path as the user knows it, for messages.
    label: str
    #: Its base name, without `.gz`.
    name: str
    #: Its bytes, or where they lie if they are many.
    content: bytes | Path
    #: Whether the user named it, rather than a folder or an archive that holds it.
    named: bool = True
    #: Its absolute path, which follows the zip's for a member of one. None for a file that has only its label.
    path: str | None = None
    #: `Reading.mapping` of the last time that these same bytes were read with these same options.
    stored_mapping: str | None = None
    #: Whether bad records are left out and reported, rather than refusing the file.
    skip_bad: bool = False
    sha256: str | None = None
    #: What the user says of how its text was saved.
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None

    def saved_as(self, mapping: Mapping | None) -> "File":
        """The file with what a mapping says of how its text was saved."""
        said = {key: getattr(mapping, key, None) for key in ("encoding", "delimiter", "decimal")}
        return self if all(getattr(self, key) == value for key, value in said.items()) else replace(self, **said)

    @cached_property
    def head(self) -> bytes:
        """The start of the file, to recognise it by."""
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    def open(self) -> BinaryIO:
        return self.content.open("rb") if isinstance(self.content, Path) else io.BytesIO(self.content)

    def read(self) -> bytes:
        return self.content.read_bytes() if isinstance(self.content, Path) else self.content

    def error(self, cause: str, line: int | None = None) -> DataError:
        return DataError(self.label, cause, line)

    def blank_error(self) -> DataError | None:
        """The error for what a failed download leaves: nothing, or a web page."""
        if not self.head.strip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"):
            return self.error("the file is empty. Download it again.")
        if re.match(rb"(?i)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|!--)", self.head):
            return self.error("this is a web page, not data: probably a login page. Log in, and download it again.")
        return None


@dataclass(frozen=True)
class Options:
    """`--source` and `--country`, or what an `[[input]]` of the project file says."""

    source: str | None = None
    country: str | None = None
    mapping: Mapping | None = None

    def __post_init__(self) -> None:
        if self.source is not None and self.source.strip().lower().replace("-", "_") in ("", *RESERVED):
            raise UsageError(
                f"--source {self.source!r} is empty or a built-in source ({', '.join(RESERVED)}). "
                "Choose a name of your own, or leave the flag out."
            )
        if self.country is not None and not self.country.strip():
            raise UsageError("--country is empty.")

    def source_or(self, default: str) -> str:
        return (self.source or default).strip()


@dataclass(frozen=True)
class Note:
    """Something that a reader wants the user to know about a file. It goes to meta.finding."""

    kind: str
    message: str
    severity: str = "warning"


@dataclass(frozen=True)
class Reading:
    """A file's rows, for tables of `schemas.raw`.

    A frame may have a column `line`, which the error for a duplicate key or a negative count then names. It holds
    no year in which every value is missing: such a year is one that the file lacks, and replaces nothing.
    """

    #: What the file holds, in a few words, such as `birthsRR`.
    item: str
    frames: "dict[type[Table], pl.DataFrame]"
    vintage: date | None = None
    notes: list[Note] = field(default_factory=list)
    #: Whether `Options` shaped the rows, so that other options read the file again.
    uses_options: bool = False
    #: Set for every provider alike, from the mark that `fertility demo` leaves in its files.
    is_simulated: bool = False
    #: Files with the same value come from one export, and must end at the same country and year.
    release: str | None = None
    #: The last birth or registration that a file of records holds. It orders the deliveries of one refresh.
    last_day: date | None = None
    #: The complete mapping of the file's tables, as JSON. It is stored with the file: see `File.stored_mapping`.
    mapping: str | None = None


@dataclass(frozen=True)
class NotNeeded:
    """A file that is recognised, and that no table needs."""

    item: str
