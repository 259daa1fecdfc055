import duckdb
import pytest

from fertility.schemas.errors import UsageError
from fertility.warehouse import places

POPULATIONS = [
    ("hfd", "KOR", "KOR", "Republic of Korea", "country", None),
    ("world_bank", "KOR", "KOR", "Korea, Rep.", "country", None),
    ("wpp", "408", "PRK", "Dem. People's Republic of Korea", "country", None),
    ("hfd", "GBR_NP", "GBR", "United Kingdom", "country", None),
    ("hfd", "GBR_SCO", None, "Scotland", "part", "GBR"),
    ("hmd", "GBR_SCO", None, "Scotland", "part", "GBR"),
    ("world_bank", "CIV", "CIV", "Cote d'Ivoire", "country", None),
    ("world_bank", "LCA", "LCA", "St. Lucia", "country", None),
    ("hfd", "NOR", "NOR", "NOR", "country", None),
    ("world_bank", "NOR", "NOR", "Norway", "country", None),
    ("world_bank", "WLD", None, "World", "aggregate", None),
    ("wpp", "900", None, "World", "aggregate", None),
    ("world_bank", "SSF", None, "Sub-Saharan Africa", "aggregate", None),
    ("wpp", "1834", None, "Sub-Saharan Africa", "aggregate", None),
    ("office", "NO", None, "Nordøst", "country", None),
    ("office", "01", None, "Östergötland", "country", None),
    ("census", "01", None, "=1+1", "country", None),
    ("census", "11", None, "11", "country", None),
]


@pytest.fixture(scope="module")
def connection():
    with duckdb.connect() as connection:
        columns = "source TEXT, country TEXT, iso3 TEXT, name TEXT, kind TEXT, part_of TEXT, region TEXT"
        connection.execute(f"CREATE SCHEMA core; CREATE TABLE core.country ({columns})")
        connection.executemany("INSERT INTO core.country VALUES (?, ?, ?, ?, ?, ?, NULL)", POPULATIONS)
        yield connection


@pytest.mark.parametrize(
    ("typed", "keys"),
    [
        ("South Korea", ["KOR"]),
        ("korea", ["KOR"]),
        ("Korea, Rep.", ["KOR"]),
        ("north korea", ["PRK"]),
        ("408", ["PRK"]),
        ("U.K.", ["GBR"]),
        ("the United Kingdom", ["GBR"]),
        ("gb", ["GBR"]),
        ("Ivory Coast", ["CIV"]),
        ("Côte d’Ivoire", ["CIV"]),
        ("Saint Lucia", ["LCA"]),
        ("ostergotland", ["office:01"]),
        ("NO", ["NO"]),
        ("nordost", ["NO"]),
        ("=1+1", ["census:01"]),
        ("Norway, UK", ["NOR", "GBR"]),
    ],
)
def test_a_place_is_found_by_its_common_names_and_codes(connection, typed, keys):
    assert [place.key for place in places.named(connection, [typed])] == keys


def test_a_place_shows_its_everyday_name(connection):
    shown = [place.name for place in places.named(connection, ["KOR,NOR,GBR_SCO,11"])]
    assert shown == ["South Korea", "Norway", "Scotland", "11"]


def test_sources_share_a_place_only_where_the_territory_is_the_same(connection):
    def populations(typed):
        return [place.populations for place in places.named(connection, [typed])]

    assert populations("KOR") == [(("hfd", "KOR"), ("world_bank", "KOR"))]
    assert populations("Scotland") == [(("hfd", "GBR_SCO"), ("hmd", "GBR_SCO"))]
    assert populations("World") == [(("world_bank", "WLD"), ("wpp", "900"))]
    assert len(populations("Sub-Saharan Africa")) == len(populations("01")) == 2


@pytest.mark.parametrize(
    ("typed", "hint"),
    [("Norwya", "Did you mean Norway?"), ("Nigeria", "No file of Nigeria is loaded"), ("?", "core.country lists")],
)
def test_an_unknown_name_gets_a_hint(connection, typed, hint):
    with pytest.raises(UsageError, match=hint):
        places.named(connection, [typed])
