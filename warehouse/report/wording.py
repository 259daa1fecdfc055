"""The warehouse's column names and messages, as the page words them."""

import re
import textwrap
from collections.abc import Callable

from fertility.warehouse.connection import Connection
from fertility.warehouse.folders import without_folders
from fertility.warehouse.report.indicators import declared
from fertility.warehouse.report.sources import Source

Wording = Callable[[str], str]

_LONGEST_MESSAGE = 600
_SPELT_OUT = {
    "TFR": "total fertility rate",
    "CBR": "crude birth rate",
    "GFR": "general fertility rate",
    "forecast.country": "the country's current forecast",
}
#: The measures that are no indicator of the page.
_WORDS = {
    "asfr": "rate of one age",
    "asfr_15_19": "teenage birth rate",
    "asfr_by_order": "rate of one age and birth order",
    "ccf_40": "family size at age 40",
    "cohort_asfr": "cohort rate of one age",
    "cumulative": "cumulative rate",
    "grr": "gross reproduction rate",
    "patfr": "fertility index by age and parity",
    "ppr": "parity progression ratio",
    "q5": "share dying before age 5",
    "sd_age": "spread of ages at birth",
    "srb": "boys born per girl",
    "table_mean_age": "mean age in the fertility table",
    "tfr_40": "fertility below age 40",
}


def measure_words(name: str) -> str:
    """A column's name in words: tfr_2 is the TFR of birth order 2."""
    column, order = (name[:-2], f" of birth order {name[-1]}") if re.search("_[1-5]$", name) else (name, "")
    words = _WORDS | {one.column: one.title.lower() for one in declared().values()}
    return words.get(column, column.replace("_", " ")) + order


def item_words(connection: Connection) -> dict[str, str]:
    """What the providers' items hold, where that is one measure: SP.POP.TOTL is the population."""
    query = "SELECT item, min(measure) FROM raw.totals GROUP BY item HAVING count(DISTINCT measure) = 1"
    return {item: measure_words(measure) for item, measure in connection.execute(query).fetchall()}


def for_readers(connection: Connection, sources: dict[str, Source]) -> Wording:
    """A function that words a message for a reader, who knows neither our folders nor anybody's codes."""
    shortened = without_folders(connection)
    words = _SPELT_OUT | {item: f"“{name}”" for item, name in item_words(connection).items() if item.startswith("SP.")}
    # A source of the user's may be called by an everyday word, so only brackets tell that it is meant.
    words |= {f"({name})": f"({source.short})" for name, source in sources.items()}
    words |= {name: source.short for name, source in sources.items() if not source.is_own}
    # What is in backticks or is part of a file's name stays.
    code = re.compile(rf"`[^`]*`|(?<![\w./-])(?:{'|'.join(map(re.escape, words))})(?![\w/-]|\.\w)")

    def worded(message: str) -> str:
        return code.sub(lambda found: words.get(found[0], found[0]), shortened(message))

    return worded


def cut_short(message: str) -> str:
    return textwrap.shorten(message, _LONGEST_MESSAGE, placeholder=" …")
