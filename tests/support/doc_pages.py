"""Running the code blocks of a page of the docs, as its reader would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from fertility.warehouse.location import Location
from fertility.warehouse.query import query

RUNNABLE = ("sh", "sql", "python")


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8"))
    return [(language, text) for language, text in found if language in languages]


def run_page(page, examples, demo_db, folder):
    """In an empty folder, on a copy of the demo. The cookbook's queries must give rows."""
    db = shutil.copy(demo_db, folder / "demo.duckdb")
    shutil.copytree(examples, folder / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"FERTILITY_DB": str(db), "PATH": path}
    for language, text in blocks(page, *RUNNABLE):
        if language == "sql":
            answer = query(Location.of(db), text)
            assert answer.columns, text
            assert page.name != "cookbook.md" or (answer.rows and None not in answer.rows[0]), text
        else:
            command = ["bash", "-euc", text] if language == "sh" else [sys.executable, "-c", text]
            result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
            assert result.returncode == 0, f"{text}\n{result.stderr}"
