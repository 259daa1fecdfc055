"""A project's models and tests as nodes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from fertility.flows.build.nodes import Node, owner_of_findings
from fertility.schemas import frames, meta
from fertility.warehouse import marts
from fertility.warehouse.confidential import may_quote
from fertility.warehouse.connection import literal
from fertility.warehouse.draft import NEW, Draft
from fertility.warehouse.marts import ProjectFile, node_name
from fertility.warehouse.selects import names_in, tables_read

if TYPE_CHECKING:
    from fertility.flows.build.build import Build


def _may_quote(build: "Build", inputs: Sequence[str]) -> bool:
    with build.draft.cursor() as cursor:
        return may_quote(cursor, inputs)


def _model(file: ProjectFile, inputs: Sequence[str], earlier: Sequence[ProjectFile], build: "Build") -> pl.DataFrame:
    """Make the table, which has no declaration to be validated against, and give its rows of meta.dictionary."""
    with build.draft.cursor(as_analyst=True) as cursor:
        marts.drop(cursor, earlier)
        return frames.from_rows(meta.Dictionary, marts.create(cursor, file, may_quote=_may_quote(build, inputs)))


def _test(file: ProjectFile, inputs: Sequence[str], build: "Build") -> pl.DataFrame:
    with build.draft.cursor(as_analyst=True) as cursor:
        return frames.from_rows(meta.Finding, marts.run_test(cursor, file, may_quote=_may_quote(build, inputs)))


def project_nodes(
    files: Sequence[ProjectFile], earlier: Sequence[ProjectFile], draft: Draft
) -> tuple[list[Node], set[str]]:
    """The nodes, and the tables that the draft holds. What a deleted model or test left in it is removed."""
    files, earlier = ([file for file in some if file["kind"] != "project"] for some in (files, earlier))
    if not files and not earlier:
        return [], set()
    models = [marts.table_of(file) for file in files if file["kind"] == "model"]
    with draft.cursor(as_analyst=True) as cursor:
        marts.prepare(cursor, files, earlier)
    with draft.cursor() as cursor:
        names = names_in(cursor, NEW)
        names = replace(names, tables={**names.tables, **{name.lower(): name for name in models}})
        inputs = [tuple(sorted(tables_read(cursor, file["path"], file["sql"], names))) for file in files]

    def node(file: ProjectFile, inputs: tuple[str, ...]) -> Node:
        name = node_name(file)
        if file["kind"] == "test":
            compute, table, owns = partial(_test, file, inputs), meta.Finding, owner_of_findings(name)
        else:
            before = [old for old in earlier if node_name(old) == name]
            compute = partial(_model, file, inputs, before)
            table, owns = meta.Dictionary, f"table_name = {literal(name)}"
        return Node(name, inputs, table, "warehouse", file["path"], compute, owns=owns)

    return list(map(node, files, inputs)), set(names.tables.values())
