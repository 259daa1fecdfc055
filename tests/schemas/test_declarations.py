from pathlib import Path

from fertility import sql
from fertility.schemas import manual
from fertility.schemas.catalog import LAYERS, tables
from fertility.transforms.declare import steps


def test_the_data_dictionary_is_current():
    page = (Path(__file__).parents[2] / "docs/tables.md").read_text("utf-8")
    assert page == manual.page(), "run `make docs`"


def test_each_table_of_results_has_one_maker_and_says_what_fills_it():
    given = ("raw.", "meta.", "core.source", "core.item_pair")
    results = {name for name, table in tables().items() if not name.startswith(given) and not table.is_setting}
    made = [name for name in (*steps(), *sql.selects()) if not name.startswith("check.")]
    assert sorted(made) == sorted(results)
    assert [name for name in results if not tables()[name].needs] == ["core.country"]


def test_data_goes_one_way():
    def depth(table):
        return {"raw": 0, "core": 1, "report": 3, "meta": 4}.get(table.full_name.partition(".")[0], 2)

    assert {name.partition(".")[0] for name in tables()} <= set(LAYERS)
    assert [
        step.name for step in steps().values() if any(depth(one) > depth(step.output) for one in step.inputs.values())
    ] == []
