"""The SQL of the warehouse, one statement a file.

`<schema>/<table>.sql` is the SELECT of a declared table that looks across countries. `macros/` and `views/` hold
CREATE statements, each below a comment that becomes its description. `checks/` holds SELECTs of findings.
`rules/NAME.sql` is a piece that several statements share, each of which writes `$NAME` for it.
"""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Template

_FOLDER = Path(__file__).parent
_NO_TABLES = ("macros", "views", "checks", "rules")


@dataclass(frozen=True)
class Statement:
    name: str
    path: str
    text: str

    @property
    def description(self) -> str:
        comment = re.match(r"(--.*\n)*", self.text)
        return " ".join(re.sub("(?m)^--", "", comment.group() if comment else "").split())


@cache
def rules() -> dict[str, str]:
    """The text of each shared piece, by its name."""
    return {file.stem: file.read_text("utf-8") for file in _FOLDER.glob("rules/*.sql")}


def _statement(file: Path, schema: str) -> Statement:
    text = Template(file.read_text("utf-8")).safe_substitute(rules())
    return Statement(f"{schema}.{file.stem}", f"sql/{file.parent.name}/{file.name}", text)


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
