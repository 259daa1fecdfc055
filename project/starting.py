"""A new project, from the files in `starter/`."""

import json
import os
from contextlib import suppress
from pathlib import Path
from string import Template

from fertility.schemas.errors import FertilityError
from fertility.warehouse.location import DEFAULT, PROJECT_FILE, Location
from fertility.warehouse.state import current_state

_STARTER = Path(__file__).with_name("starter")
EXAMPLE = "example.csv"
_EXAMPLE_INPUT = f"""
# A made-up town, so that the first refresh has something to show.
# Once you have data of your own, delete these lines and run `fertility forget example`.
[[input]]
path = "{EXAMPLE}"
source = "example"
"""


def start_project(folder: Path, db: str | None = None) -> dict[str, bool]:
    """Each file of a new project, and whether it was written. One that is there already stays as it is."""
    if (folder / PROJECT_FILE).exists():
        raise FertilityError(f"There is a project here already: {folder / PROJECT_FILE}. Nothing was changed.")
    files = {path.relative_to(_STARTER).as_posix(): path.read_text("utf-8") for path in sorted(_STARTER.rglob("*.sql"))}
    files[".gitignore"] = "*.duckdb\n*.duckdb.wal\n*.duckdb.store/\n/inbox/*\n!/inbox/.gitkeep\n/out/\n*.env\n*.log\n"
    files["inbox/.gitkeep"] = ""
    warehouse = Location.of(os.environ.get("FERTILITY_DB") or folder / (db or DEFAULT))
    if has_example := not _has_data(folder, warehouse):
        files[EXAMPLE] = (_STARTER / EXAMPLE).read_text("utf-8")
    # Last, so that a start that fails halfway can be repeated. JSON's strings are valid in TOML.
    files[PROJECT_FILE] = Template((_STARTER / PROJECT_FILE).read_text("utf-8")).substitute(
        db=json.dumps(db or DEFAULT, ensure_ascii=False),
        download=_download_line(warehouse),
        example=_EXAMPLE_INPUT * has_example,
    )
    return {name: _created(folder / name, text) for name, text in files.items()}


def _has_data(folder: Path, warehouse: Location) -> bool:
    """Made-up figures are kept away from a folder or a warehouse that may hold real ones."""
    return warehouse.file.exists() or (folder / EXAMPLE).exists() or any(folder.glob("inbox/[!.]*"))


def _download_line(warehouse: Location) -> str:
    """A project goes on fetching what was downloaded into its warehouse, or its nightly refresh would bring nothing."""
    with suppress(FertilityError):  # the first refresh says what is wrong with a warehouse that does not open
        requests = [json.loads(run["request"] or "{}") for run in current_state(warehouse).runs]
        if names := list(dict.fromkeys(name for request in requests for name in request.get("download", ()))):
            return f"download = {json.dumps(names)}"
    return '# download = ["world-bank", "wpp"]'


def _created(file: Path, text: str) -> bool:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        if file.exists() or file.is_symlink():
            return False
        with file.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        raise FertilityError(f"Cannot write {file}: {error.strerror}.") from None
    return True
