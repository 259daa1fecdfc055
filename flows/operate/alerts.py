"""Messages to the address that a project's `notify` names: one for each new trouble, and one when it is over."""

import hashlib
import logging
import os
import re
import sys
import tomllib
from contextlib import suppress
from dataclasses import dataclass

import duckdb

from fertility.schemas.errors import FertilityError
from fertility.warehouse.connection import connect, records
from fertility.warehouse.location import Location, PathLike, project_file, typed_text

_NOTE = "alerts"
_MOST_CAUSES = 10
_WITHHELD = "The cause is not sent, since it may quote confidential figures. `fertility status` shows it."


@dataclass(frozen=True)
class Alerts:
    location: Location
    #: The environment variable that holds the address. Without one, nothing is sent.
    variable: str | None
    #: Whether the project may name confidential inputs, which the warehouse need not hold yet.
    may_be_confidential: bool

    @classmethod
    def of(cls, location: Location, project: PathLike | None) -> "Alerts":
        """The project file is read line by line, since a mistake in it is one of the things to tell of."""
        try:
            file = project_file(project) if project else None
            text = typed_text(file, str(file))[0] if file else ""
        except FertilityError:
            return cls(location, location.note(_NOTE).get("variable"), may_be_confidential=True)
        variable = None
        if line := re.search(r"(?m)^\s*[\"']?notify\b.*", text):
            with suppress(tomllib.TOMLDecodeError):
                variable = str(tomllib.loads(line[0]).get("notify", "")).strip()
        # An address in the variable's place is a mistake that the project reports, and must not be printed.
        variable = variable if variable and variable.isidentifier() else None
        return cls(location, variable, bool(re.search(r"\b(records|confidential)[\"']?\s*=", text)))

    def fault(self) -> str | None:
        """Why no message could be sent, as far as that shows without sending one."""
        if self.variable and not os.environ.get(self.variable, "").strip():
            return f"`notify` names the environment variable {self.variable}, which is not set, so no alert is sent."
        return None

    def tell_of_trouble(self, verdict: str, causes: list[str], files: list[str]) -> None:
        """Say nothing if the last message said the same. `files` are those at fault, with their lines."""
        if not self.variable:
            return
        trouble = hashlib.sha256(repr((verdict, causes)).encode()).hexdigest()
        if self.location.note(_NOTE).get("trouble") != trouble:
            lines = [*files[:_MOST_CAUSES], _WITHHELD] if self._is_confidential() else causes[:_MOST_CAUSES]
            if self._send(verdict, lines, "failure"):
                self._remember(trouble)

    def tell_of_success(self) -> None:
        if self.variable:
            was_told = self.location.note(_NOTE).get("trouble")
            if not was_told or self._send("has recovered", ["Nothing was left out."], "success"):
                self._remember(None)

    def _remember(self, trouble: str | None) -> None:
        with suppress(OSError):  # the message is then sent once more
            self.location.write_note(_NOTE, variable=self.variable, trouble=trouble)

    def _is_confidential(self) -> bool:
        if self.may_be_confidential or not self.location.file.exists():
            return self.may_be_confidential
        try:
            with connect(self.location.label) as connection:
                return bool(records(connection, "FROM core.source WHERE is_confidential"))
        except (FertilityError, duckdb.Error):
            return True

    def _send(self, verdict: str, lines: list[str], kind: str) -> bool:
        if self.fault():
            return False
        import apprise

        logging.getLogger("apprise").propagate = False  # its log quotes the address
        address, sender = os.environ[str(self.variable)].strip(), apprise.Apprise()
        title = f"fertility: the refresh of {self.location.file.name} {verdict}"
        body = "\n".join([f"The refresh of {self.location.file} {verdict}.", *lines]).replace(address, "…")
        if not sender.add(address):
            problem = "Apprise does not know the form of the address"
        elif not sender.notify(body, title, apprise.NotifyType(kind), apprise.NotifyFormat.TEXT):
            problem = "the next refresh tries again at the address"
        else:
            return True
        print(f"The alert was not sent: {problem} in {self.variable}.", file=sys.stderr)
        return False
