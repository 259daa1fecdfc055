from pathlib import Path

from fertility.schemas import manual
from fertility.schemas.catalog import LAYERS, stored_columns, tables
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


def test_a_stored_table_has_its_declared_key():
    for name, table in tables().items():
        stored = {label for label, column in stored_columns(table).items() if column.is_key}
        assert stored == set(table.key) - set(table.listed), name
