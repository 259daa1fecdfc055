"""Every command, query and program that the docs print runs, page by page, on a copy of the demo."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from fertility.cli.app import app
from fertility.warehouse.location import Location
from fertility.warehouse.query import query

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8"))
    return [(language, text) for language, text in found if language in languages]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "sql", "python")], ids=lambda page: page.name
)
def test_what_a_page_prints_runs(page, demo_db, tmp_path):
    db = shutil.copy(demo_db, tmp_path / "demo.duckdb")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = os.environ | {
        "FERTILITY_DB": str(db),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    for language, text in blocks(page, "sh", "sql", "python"):
        if language == "sql":
            answer = query(Location.of(db), text)
            assert answer.columns and (
                page.name != "cookbook.md" or (all(None not in row for row in answer.rows[:1]) and answer.rows)
            ), text
        else:
            command = ["bash", "-euc", text] if language == "sh" else [sys.executable, "-c", text]
            result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert result.returncode == 0, f"{text}\n{result.stderr}"


def test_commands_that_need_real_files_or_a_network_at_least_parse():
    lines = [
        line for page in PAGES for _, text in blocks(page, "text") for line in text.replace("\\\n", "").splitlines()
    ]
    calls = [
        found.group(1) for line in lines if (found := re.search(r"(?:^|&& )fertility (.*?)(?: +#| >+ /| >> |$)", line))
    ]
    assert len(calls) > 5
    for call in calls:
        name, *arguments = shlex.split(call)
        get_command(app).commands[name].make_context(name, arguments)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
