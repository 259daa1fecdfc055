"""Comparing the figures of two warehouses."""

from collections.abc import Iterator, Mapping, Sequence

from fertility.schemas.catalog import tables
from fertility.warehouse.connection import Connection, identifier, literal
from fertility.warehouse.definitions import MART

#: A smaller relative change is the noise of floating-point sums.
_TOLERANCE = 1e-10
#: The parts of a key that meta.revision has a column for, and their types there.
_NAMED = {"source": "TEXT", "country": "TEXT", "iso3": "TEXT", "year": "INTEGER", "cohort": "INTEGER"}
#: The numbers that tell a model's rows apart, as all its other columns but numbers do.
_NUMBERED = (*_NAMED, "month", "age", "birth_order", "parity")
_NUMBER = r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(\d+,\d+\)"
#: A tempo adjustment that is not credible stays in its own table, and counts as unknown here.
_CREDIBLE = {("tempo.summary", "tfr_bf"): "if(reason IS NULL, tfr_bf, NULL)"}


def revised_tables() -> list[str]:
    """The tables whose changes are kept."""
    return [name for name, table in tables().items() if table.headline and "country" in table.key]


def _pairs(
    name: str, before: str, after: str, key: Sequence[str], figures: Mapping[str, str], labels: Sequence[str]
) -> str:
    """The old and the new value of each figure. `labels` are shown with the key, and play no part in the matching."""
    parts = {part: f"coalesce(n.{identifier(part)}, o.{identifier(part)})" for part in (*key, *labels)}
    named = ", ".join(f"try_cast({parts.get(part, 'NULL')} AS {type}) AS {part}" for part, type in _NAMED.items())
    rest = ", ".join(f"{literal(part + ' ')} || {value}::TEXT" for part, value in parts.items() if part not in _NAMED)
    same = " AND ".join(f"n.{part} IS NOT DISTINCT FROM o.{part}" for part in map(identifier, key))
    values = [f'({value})::DOUBLE AS "figure {number}"' for number, value in enumerate(figures.values())]
    columns = ", ".join([*map(identifier, parts), *values])
    pairs = ", ".join(
        f'{{indicator: {literal(one)}, old_value: o."figure {number}", new_value: n."figure {number}"}}'
        for number, one in enumerate(figures)
    )
    return f"""
        SELECT {literal(name)} AS table_name, {named}, nullif(concat_ws(', ', {rest or "NULL"}), '') AS cell,
            unnest([{pairs}], recursive := true)
        FROM (SELECT {columns} FROM {before}) o FULL JOIN (SELECT {columns} FROM {after}) n ON {same or "true"}
    """


def _of_table(name: str, old: str, new: str, figures: Mapping[str, str], condition: str = "true") -> str:
    """One of our tables, for the populations that `old` knows."""
    known = f"SELECT source, country FROM {old}.core.country UNION SELECT source, country FROM {old}.meta.forgotten"
    before = f"{old}.{name} WHERE {condition}"
    after = f"{new}.{name} SEMI JOIN ({known}) USING (source, country) WHERE {condition}"
    return _pairs(name, before, after, tables()[name].key, figures, ["iso3"])


def _changed(parts: Sequence[str]) -> str:
    return f"""
        FROM ({" UNION ALL ".join(parts)})
        WHERE (old_value IS NULL) <> (new_value IS NULL)
           OR abs(new_value - old_value) > {_TOLERANCE} * greatest(abs(old_value), abs(new_value))
    """


def changes(connection: Connection, old: str, new: str, conditions: Mapping[str, str] | None = None) -> str:
    """The SELECT of each headline figure that differs between two attached files. A table's condition narrows it."""
    parts = []
    for name in revised_tables():
        figures = {one: _CREDIBLE.get((name, one), one) for one in tables()[name].headline}
        parts.append(_of_table(name, identifier(old), identifier(new), figures, (conditions or {}).get(name, "true")))
    return _changed(parts)


def further_changes(connection: Connection, old: str, new: str) -> str:
    """The same for the rates by age, the mean age at first birth and the models, which are too many to keep."""
    files = identifier(old), identifier(new)
    return _changed(
        [
            _of_table("period.asfr", *files, {"asfr": "asfr"}),
            _of_table("period.by_order", *files, {"mean_age_first_birth": "mean_age"}, "birth_order = 1"),
            *_of_models(connection, old, new),
        ]
    )


def _of_models(connection: Connection, old: str, new: str) -> Iterator[str]:
    """The models of both files, in the columns that both have."""
    models = connection.execute(
        f"""
        SELECT table_name, list(column_name ORDER BY position),
            list(column_name ORDER BY position) FILTER (data_type SIMILAR TO $3 AND NOT list_contains($4, column_name))
        FROM (
            SELECT table_name, column_name, data_type, max(column_index) AS position FROM duckdb_columns()
            WHERE database_name IN ($1, $2) AND schema_name = '{MART}'
                AND '{MART}.' || table_name IN (SELECT table_name FROM {identifier(new)}.meta.dictionary)
            GROUP BY ALL HAVING count(*) = 2
        )
        GROUP BY table_name ORDER BY table_name
        """,
        [old, new, _NUMBER, list(_NUMBERED)],
    ).fetchall()
    for model, columns, figures in models:
        before, after = (f"{identifier(file)}.{MART}.{identifier(model)}" for file in (old, new))
        key = [column for column in columns if column not in (figures or ())]
        grouped = f"GROUP BY {', '.join(map(identifier, key)) or '()'} HAVING count(*) > 1"
        repeats = any(
            connection.execute(f"SELECT 1 FROM {one} {grouped} LIMIT 1").fetchall() for one in (before, after)
        )
        if figures and not repeats:
            yield _pairs(f"{MART}.{model}", before, after, key, {one: identifier(one) for one in figures}, [])
        else:
            yield _unmatched(f"{MART}.{model}", before, after, columns)


def _unmatched(name: str, before: str, after: str, columns: Sequence[str]) -> str:
    """For a model whose rows cannot be paired: how many of today's or the earlier rows the other side lacks."""
    old, new = (f"SELECT {', '.join(map(identifier, columns))} FROM {one}" for one in (before, after))
    counted = f"(SELECT count(*) AS n FROM (({old} EXCEPT ALL {new}) UNION ALL ({new} EXCEPT ALL {old})))"
    return _pairs(name, "(SELECT 0 AS n)", counted, [], {"rows_that_differ": "n"}, [])
