"""The SQL of the warehouse, one statement a file.

`<schema>/<table>.sql` is the SELECT of a declared table that looks across countries. `macros/` and `views/` hold
CREATE statements, each below a comment that becomes its description. `checks/` holds SELECTs of findings.
"""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_FOLDER = Path(__file__).parent
_NO_TABLES = ("macros", "views", "checks")


@dataclass(frozen=True)
class Statement:
    name: str
    path: str
    text: str

    @property
    def description(self) -> str:
        comment = re.match(r"(--.*\n)*", self.text)
        return " ".join(re.sub("(?m)^--", "", comment.group() if comment else "").split())


def _statement(file: Path, schema: str) -> Statement:
    return Statement(f"{schema}.{file.stem}", f"sql/{file.parent.name}/{file.name}", file.read_text("utf-8"))


@cache
def selects() -> dict[str, Statement]:
    """The statement of each SQL table, by the table's name."""
    files = [file for file in sorted(_FOLDER.glob("*/*.sql")) if file.parent.name not in _NO_TABLES]
    return {one.name: one for one in (_statement(file, file.parent.name) for file in files)}


def macros() -> list[Statement]:
    return [_statement(file, "report") for file in sorted(_FOLDER.glob("macros/*.sql"))]


def views() -> list[Statement]:
    return [_statement(file, "main") for file in sorted(_FOLDER.glob("views/*.sql"))]


def checks() -> list[Statement]:
    return [_statement(file, "check") for file in sorted(_FOLDER.glob("checks/*.sql"))]
