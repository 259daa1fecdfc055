"""One HTML page of charts that needs no network: the chart library and the figures are packed inside it."""

import base64
import gzip
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import resources, util
from pathlib import Path
from typing import Any

from fertility.schemas.errors import FertilityError, UsageError
from fertility.schemas.origins import SIMULATED
from fertility.warehouse import selection
from fertility.warehouse.connection import connect, is_simulated, records
from fertility.warehouse.location import Location, PathLike
from fertility.warehouse.report import countries, provenance, world

_SCRIPTS = ("charts.js", "world.js", "country_charts.js", "picker.js", "start.js")


def write_report(db: PathLike | None, output: PathLike, only: Sequence[str] = ()) -> list[str]:
    """Write the page, with `only` these countries in its picker. Returns what the user should know about it."""
    output = Path(output)
    with connect(db) as connection, ThreadPoolExecutor(1) as pool:
        if output.suffix == ".duckdb" or (output.exists() and output.samefile(Location.of(db).file)):
            raise UsageError(f"{output} is the name of a warehouse. Give the page one that ends in .html.")
        library = pool.submit(lambda: _packed(_chart_library()))
        picker, left_out = countries.figures(connection, selection.named_countries(connection, only))
        about = provenance.tables(connection)
        needs = records(connection, "SELECT table_name, filled_by FROM meta.dictionary WHERE column_name IS NULL")
        figures = picker | {
            "world": world.figures(connection),
            "sources": {source["source"]: source["title"] for source in about["sources"]},
            "needs": {row["table_name"]: row["filled_by"] for row in needs},
            "simulated": is_simulated(connection),
        }
        data = _packed(json.dumps(figures, separators=(",", ":"), allow_nan=False).encode())
    simulated = SIMULATED if figures["simulated"] else ""
    note = f"{left_out:,} populations are not in the picker, to keep the page small. Choose them with --country."
    note = note if left_out else ""
    page = _render(**about, needs=figures["needs"], simulated=simulated, note=note, data=data, library=library.result())
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(page, encoding="utf-8")
    except OSError as error:
        raise FertilityError(f"Cannot write {output}: {error.strerror}. Name another file with -o.") from None
    return [message for message in (simulated, note) if message]


def _chart_library() -> bytes:
    """plotly.js, from its makers' Python package. That is only located, as importing it is slow."""
    package = util.find_spec("plotly")
    if package is None or package.origin is None:
        raise FertilityError("The report needs the package plotly. Install fertility again, with its dependencies.")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=5, mtime=0)).decode()


def _render(**values: Any) -> str:
    import jinja2

    def asset(name: str) -> str:
        return (resources.files(__name__) / name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: "–" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = lambda value: None if value is None else f"{value:,}"
    environment.filters["figure"] = _figure
    script = "\n".join(map(asset, _SCRIPTS))
    return environment.get_template("page.html").render(values, style=asset("page.css"), script=script)


def _figure(value: float | None) -> str | None:
    if value is None:
        return None
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.6f}".rstrip("0").rstrip(".")
