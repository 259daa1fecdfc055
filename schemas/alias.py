"""The other names of countries, by which the macros find them."""

from fertility.schemas import columns as c
from fertility.schemas.table import flag, key, text


class Alias(c.ByPlace):
    """The common English names and the two-letter ISO code of each whole country, by which the macros find it."""

    full_name = "core.alias"
    needs = "any file of a country that has an ISO code"
    alias = key(text("Another name of the country, such as South Korea or KR."))
    is_usual = flag("True for the name to show, where the providers' own are not the everyday one.")
