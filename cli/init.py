"""`fertility init`."""

from pathlib import Path
from typing import Annotated

import typer

from fertility.cli.output import print_lines


def init(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to start the project.")] = Path(),
    db: Annotated[str | None, typer.Option(metavar="FILE", help="Its warehouse. Default: fertility.duckdb.")] = None,
) -> None:
    """Start a project: fertility.toml, with a model and a test."""
    from fertility.project.starting import EXAMPLE, start_project

    files = start_project(folder, db)
    print_lines(f"{'Wrote' if is_new else 'Kept your'} {folder / name}" for name, is_new in reversed(files.items()))
    there = "" if folder == Path() else f" in {folder}"
    example = "The project starts with a made-up town. " if EXAMPLE in files else ""
    print_lines(
        [
            "",
            f"{example}To add data, save files in inbox, or see `download` in fertility.toml.",
            f"Then run `fertility refresh --direct`{there}. Without --direct, Prefect records it, which is slower.",
        ]
    )
