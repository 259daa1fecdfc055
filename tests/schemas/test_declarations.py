from pathlib import Path

from fertility.schemas import manual
from fertility.schemas.catalog import LAYERS, tables
from fertility.transforms.declare import steps


def test_the_data_dictionary_is_current():
    page = (Path(__file__).parents[2] / "docs/tables.md").read_text("utf-8")
    assert page == manual.page(), "run `make docs`"


def test_data_goes_one_way():
    def depth(table):
        return {"raw": 0, "core": 1, "report": 3, "meta": 4}.get(table.full_name.partition(".")[0], 2)

    assert {name.partition(".")[0] for name in tables()} <= set(LAYERS)
    assert [
        step.name for step in steps().values() if any(depth(one) > depth(step.output) for one in step.inputs.values())
    ] == []
