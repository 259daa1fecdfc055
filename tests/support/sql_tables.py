"""Our SQL on a handful of typed rows, without a refresh."""

from importlib import resources

import duckdb
import polars as pl

from fertility.schemas.catalog import LAYERS, stored_columns, tables


class Tables:
    """An empty warehouse in memory, whose tables are made when they are first named."""

    def __init__(self):
        self.db = duckdb.connect()
        self.db.execute("; ".join(f"CREATE SCHEMA {layer}" for layer in LAYERS))

    def _create(self, name):
        columns = ", ".join(f'"{label}" {column.type}' for label, column in stored_columns(tables()[name]).items())
        self.db.execute(f"CREATE TABLE IF NOT EXISTS {name} ({columns})")

    def add(self, table, /, **row):
        self._create(table)
        labels = ", ".join(f'"{label}"' for label in row)
        self.db.execute(f"INSERT INTO {table} ({labels}) VALUES ({', '.join('?' * len(row))})", list(row.values()))

    def select(self, path):
        """The rows of a file such as "report/indicator", which later files can then read."""
        text = (resources.files("fertility.sql") / f"{path}.sql").read_text()
        for name in tables():
            if name in text:
                self._create(name)
        name = path.replace("checks/", "main.").replace("/", ".")
        self.db.execute(f"CREATE OR REPLACE TABLE {name} AS {text}")
        return pl.DataFrame(self.db.sql(f"FROM {name}"))
