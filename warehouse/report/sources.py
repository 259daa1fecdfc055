"""The sources as the page names, orders and dates them."""

from dataclasses import dataclass

from fertility.schemas.origins import ORIGINS, OWN
from fertility.warehouse import credits
from fertility.warehouse.connection import Connection, records
from fertility.warehouse.report import protected

#: The dates of a group of rows of `dataset`, in words.
VINTAGE = "array_to_string(list_sort(list_distinct([min(vintage), max(vintage)])), ' to ').nullif('')"
#: What tiles and tooltips call the providers whose titles are long.
_SHORT = {
    "Human Fertility Database": "HFD",
    "Human Mortality Database": "HMD",
    "Human Fertility Collection": "HFC",
    "Short-Term Fertility Fluctuations": "STFF",
    "UN World Population Prospects": "UN",
}


@dataclass(frozen=True)
class Source:
    id: str
    title: str
    short: str
    citation: str
    licence: str
    year_width: int
    is_own: bool
    is_estimate: bool
    is_projection: bool
    continues: str | None
    #: The decimals of its indicators, where they are published with fewer than the page would show.
    digits: dict[str, int]
    #: The sources that lend some of its places a population or a life table.
    lenders: list[str]
    vintage: str | None
    populations: int
    files: int
    first_year: int | None
    last_year: int | None


def register(connection: Connection) -> None:
    """Make the view `dataset`, of the files that figures come from. A list of places has none, and dates nothing."""
    connection.execute(
        f"CREATE TEMP VIEW dataset AS FROM {credits.datasets_in_use(connection)} WHERE raw_table <> 'raw.places'"
    )


def best_first(connection: Connection) -> dict[str, Source]:
    """The sources by name, in the order of their rank."""
    rows = records(
        connection,
        f"""
        FROM core.source
        LEFT JOIN (SELECT source, office FROM core.publication_options) USING (source)
        LEFT JOIN (
            SELECT source, count(DISTINCT country) AS populations, count(DISTINCT file_id) AS files,
                {VINTAGE} AS vintage, list(DISTINCT vintage) AS dates
            FROM dataset GROUP BY source
        ) USING (source)
        LEFT JOIN (
            SELECT source, min(year) AS first_year, max(year) AS last_year
            FROM (SELECT source, year FROM period.summary UNION SELECT source, year FROM publication.summary)
            GROUP BY source
        ) USING (source)
        ORDER BY rank NULLS LAST, source
        """,
    )
    loans = credits.loans(connection)
    ranked = {}
    for row in rows:
        name, width, is_own = row["source"], row["year_width"], row["title"] == OWN.title
        origin = OWN if is_own else ORIGINS.get(name, OWN)
        # Users' own sources share a title, so they go by the names that they were given.
        title = row["office"] or (name if is_own and name != "own" else row["title"])
        provider = origin.title.partition(",")[0]
        short = _SHORT.get(provider, provider) + (f" {width}-year" if width > 1 else "")
        continues = origin.continues if any(other["source"] == origin.continues for other in rows) else None
        source = Source(
            id=name,
            title=title,
            short=title if is_own else f"Simulated {short}" if row["is_simulated"] else short,
            citation=credits.citation(name, row["citation"], row["dates"] or ()),
            licence=row["licence"],
            year_width=width,
            is_own=is_own,
            is_estimate=row["is_estimate"],
            is_projection=row["is_projection"],
            continues=continues,
            digits=protected.DIGITS if row["is_confidential"] else {},
            lenders=loans.filter(source=name)["lender"].unique().sort().to_list(),
            vintage=row["vintage"],
            populations=row["populations"] or 0,
            files=row["files"] or 0,
            first_year=row["first_year"],
            last_year=row["last_year"] and row["last_year"] + (width if width > 1 else 0),
        )
        ranked[name] = source
    return ranked
