"""Our SQL on a handful of typed rows, without a refresh."""

import duckdb
import polars as pl

from fertility import sql
from fertility.schemas.catalog import LAYERS, stored_columns, tables
from fertility.schemas.origins import ORIGINS


class Tables:
    """An empty warehouse in memory, whose tables are made when they are first named."""

    def __init__(self):
        self.db = duckdb.connect()
        self.db.execute("; ".join(f"CREATE SCHEMA {layer}" for layer in LAYERS))

    def create(self, name):
        columns = ", ".join(f'"{label}" {column.type}' for label, column in stored_columns(tables()[name]).items())
        self.db.execute(f"CREATE TABLE IF NOT EXISTS {name} ({columns})")

    def add(self, table, /, **row):
        self.create(table)
        labels = ", ".join(f'"{label}"' for label in row)
        self.db.execute(f"INSERT INTO {table} ({labels}) VALUES ({', '.join('?' * len(row))})", list(row.values()))

    def select(self, path):
        """The rows of a file such as "report/indicator", which later files can then read."""
        (text,) = (one.text for one in (*sql.selects().values(), *sql.checks()) if one.path == f"sql/{path}.sql")
        for name in tables():
            if name in text:
                self.create(name)
        name = path.replace("checks/", "main.").replace("/", ".")
        self.db.execute(f"CREATE OR REPLACE TABLE {name} AS {text}")
        return pl.DataFrame(self.db.sql(f"FROM {name}"))


class World(Tables):
    """Places and their sources, ranked as in a warehouse or by `ranks`."""

    def __init__(self, **ranks):
        super().__init__()
        self.places = set()
        self.sources = set()
        self.ranks = ranks

    def place(self, source, country, kind="country", name=None):
        if source not in self.sources:
            names = ("rank", "year_width", "is_estimate", "is_projection", "borrows_from", "copies")
            about = {name: getattr(ORIGINS.get(source, ORIGINS["hmd"]), name) for name in names}
            about["rank"] = self.ranks.get(source, about["rank"] if source in ORIGINS else None)
            self.add("core.source", source=source, **about)
        key = {"source": source, "country": country, "iso3": country if kind == "country" else None}
        if (source, country) not in self.places:
            self.add("core.country", **key, kind=kind, name=name or country)
        self.sources.add(source)
        self.places.add((source, country))
        return key

    def year(self, source, country, year, table="period.summary", **figures):
        self.add(table, **self.place(source, country), year=year, **figures)

    def yearbook(self):
        self.indicator = self.select("report/indicator")
        return {row["iso3"]: row for row in self.select("report/yearbook").to_dicts()}
