"""The graph: what a node reads, what it may not, and whose fault a failure is."""

import ast
from dataclasses import replace
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from hfd_files import births_text, write, write_release
from pytest import approx
from running import rows

import fertility
from fertility import sql
from fertility.flows import digest
from fertility.flows.build import tables as building
from fertility.flows.build.nodes import Node, declared_nodes, downstream, graph_of, with_work
from fertility.flows.build.publication import publication_nodes
from fertility.flows.build.records import record_nodes
from fertility.flows.runner import direct_runner
from fertility.schemas import core, period
from fertility.schemas.catalog import tables
from fertility.transforms.declare import Frame, steps, table
from fertility.warehouse.connection import blank
from fertility.warehouse.selects import Names, our_names, tables_read


def node(name, *inputs, scope="warehouse"):
    return Node(name, inputs, period.Summary, scope, f"{name}.sql", compute=print)


def test_every_table_has_one_maker():
    ours = declared_nodes()
    graph = graph_of([*ours, *publication_nodes(), *record_nodes(ours)])
    assert {name for name in graph if not name.startswith("check.")} == tables().keys()
    assert "report.yearbook" in downstream(graph, {"core.priority"}) - downstream(graph, {"meta.file"})


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ([node("a", "b")], "a.sql: it reads b, which nothing makes"),
        ([node("a"), node("a")], "it makes a, as a.sql does"),
        ([node("a", "b"), node("b", "a")], r"cycle: (a|b)\.sql reads (a|b)\.sql reads"),
        ([node("a"), node("b", "a", scope="places")], 'needs scope="warehouse"'),
    ],
)
def test_a_graph_that_cannot_run_is_refused(nodes, message):
    with pytest.raises(fertility.DataError, match=message):
        graph_of(nodes)


def test_a_table_is_skipped_only_if_it_is_empty_and_has_no_figures_to_read():
    def names(*filled):
        nodes = graph_of([*declared_nodes(), *record_nodes(declared_nodes())]).values()
        whole = [node for node in nodes if node.scope == "warehouse"]
        return {node.name for node in with_work(whole, {"core.country", "meta.dataset", *filled})}

    assert "report.yearbook" in names("period.summary") - names()
    assert "cohort.backtest" in names("cohort.backtest") - names("period.summary")  # its old rows must go
    assert {"core.source", "meta.run", "check.unknown_priority"} <= names()


def test_a_second_function_for_one_table_is_an_error():
    first = steps()["period.summary"]
    with pytest.raises(TypeError, match=r"period\.summary has two makers"):

        @table
        def summary(births: Frame[core.Births]) -> Frame[period.Summary]: ...

    assert steps()["period.summary"] is first


def test_a_fault_stops_only_what_needs_its_node(monkeypatch):
    done = []

    def work(one, build, countries):
        if one.name in "ac":
            raise fertility.DataError(one.computed_by, "broken")
        done.append(one.name)

    monkeypatch.setattr(building, "build_table", work)
    nodes = [node("a"), node("b", "a"), node("c"), node("d"), node("e", "d")]
    with direct_runner() as runner, pytest.raises(fertility.DataError, match=r"a\.sql: broken\nc\.sql: broken"):
        building.build_tables(nodes, None, None, runner)
    assert done == ["d", "e"]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("FROM country_year JOIN CORE.Source USING (source)", {"report.country_year", "core.source"}),
        ("SELECT 'period.asfr' FROM \"period\".summary -- tempo.summary", {"period.summary"}),
        ("WITH latest AS (FROM core.source) FROM latest", {"core.source"}),
        ("WITH latest AS (FROM latest) FROM latest", {"report.latest"}),
        ("WITH RECURSIVE n AS (SELECT 1 UNION ALL FROM n) FROM n", set()),
        ("SELECT highest(), 1 IN (SELECT 1 FROM core.births)", {"period.summary", "core.births"}),
        ("PIVOT period.summary ON year USING first(tfr) GROUP BY iso3", {"period.summary"}),
    ],
)
def test_the_inputs_of_a_select_come_from_the_parser(query, expected):
    ours = our_names()
    names = Names(ours.tables, ours.views, {"main.highest": ["SELECT (SELECT max(tfr) FROM period.summary)"]})
    assert tables_read(blank(), "q.sql", query, names) == expected


@pytest.fixture
def latest(monkeypatch):
    """Gives report.latest another SELECT."""

    def rewrite(text):
        monkeypatch.setitem(sql.selects(), "report.latest", replace(sql.selects()["report.latest"], text=text))
        declared_nodes.cache_clear()

    yield rewrite
    declared_nodes.cache_clear()


@pytest.mark.slow
def test_a_sql_table_may_read_the_sources_and_a_view(latest, tmp_path):
    latest("SELECT y.* FROM country_year AS y JOIN core.source USING (source) WHERE year = 2001")
    fertility.refresh(write_release(tmp_path / "in"), db=tmp_path / "w.duckdb", direct=True)
    assert rows(tmp_path / "w.duckdb", "SELECT count(*), max(tfr) FROM latest") == [(4, approx(1.76))]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SELECT *\nFROM FROM report.country_year", r"sql/report/latest\.sql, line 2: .*syntax error"),
        ("FROM report.country_yaer", r"sql/report/latest\.sql: there is no table .* mean report\.country_year"),
        pytest.param("SELECT tfrr FROM country_year", r"sql/report/latest\.sql.*tfrr", marks=pytest.mark.slow),
    ],
)
def test_a_typo_in_our_sql_names_its_file(latest, tmp_path, text, message):
    latest(text)
    with pytest.raises(fertility.DataError, match=message):
        declared_nodes()
        fertility.refresh(write_release(tmp_path / "in"), db=tmp_path / "w.duckdb", direct=True)


@pytest.mark.slow
def test_a_headline_by_age_has_one_revision_for_each_change(db, tmp_path, monkeypatch):
    monkeypatch.setattr(period.Asfr, "headline", ("asfr",))
    fertility.refresh(write(tmp_path / "in", birthsRR=births_text(2500, ("SWE",), (2001,))), db=db, direct=True)
    found = rows(db, "SELECT cell, old_value, new_value FROM meta.revision WHERE table_name = 'period.asfr'")
    assert sorted(found) == [(f"age {age}", approx(0.04), approx(0.05)) for age in range(12, 56)]


@pytest.mark.parametrize(
    "file", ["flows/load/merging.py", "warehouse/definitions.py", "sources/providers/hmd/__init__.py"]
)
def test_a_change_to_the_merge_the_ddl_or_a_reader_is_new_code(file, monkeypatch):
    before, read = digest.code_digest(), digest.Path.read_bytes
    monkeypatch.setattr(digest.Path, "read_bytes", lambda path: read(path) + b"#" * path.match(file))
    assert digest.code_digest.__wrapped__() != before


def test_no_modules_of_flows_import_one_another_in_a_circle():
    """Imports for types and inside functions count too."""
    folder = Path(digest.__file__).parent
    imports = {}
    for file in folder.rglob("*.py"):
        name = ".".join(("fertility.flows", *file.relative_to(folder).with_suffix("").parts))
        statements = [one for one in ast.walk(ast.parse(file.read_text())) if isinstance(one, ast.ImportFrom)]
        imports[name] = {one.module for one in statements}
        imports[name] |= {f"{one.module}.{alias.name}" for one in statements for alias in one.names}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("fertility.flows.load.merging") < order.index("fertility.flows.refresh")
    assert not [name for module, names in imports.items() if ".load." in module for name in names if ".build" in name]
