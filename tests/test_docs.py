"""Every command, query and program that the docs print runs, page by page, on a copy of the demo."""

import re
import shlex
from pathlib import Path

import pytest
from doc_pages import blocks, run_page
from typer.main import get_command

from fertility.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "sql", "python")], ids=lambda page: page.name
)
def test_what_a_page_prints_runs(page, demo_db, tmp_path):
    run_page(page, ROOT / "examples", demo_db, tmp_path)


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
