"""The other names of countries."""

import polars as pl

from fertility.schemas import core
from fertility.schemas.alias import Alias
from fertility.schemas.country_names import common_names, usual_names
from fertility.transforms.declare import Frame, table


@table
def alias(country: Frame[core.Country]) -> Frame[Alias]:
    """Each whole country under every name that ISO 3166 or common use gives it."""
    usual = {iso3: names[0] for iso3, names in usual_names().items()}
    rows = [(iso3, name, name == usual.get(iso3)) for iso3, names in common_names().items() for name in names]
    return country.join(pl.DataFrame(rows, ["iso3", "alias", "is_usual"], orient="row"), on="iso3")
