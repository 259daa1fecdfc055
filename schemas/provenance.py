"""The sources that a warehouse holds, as their entries in `origins` and the project file describe them."""

from fertility.schemas import columns as c
from fertility.schemas.table import Table, flag, integer, key, required, text


class Source(Table):
    """The sources in this warehouse, and how to credit them."""

    full_name = "core.source"
    source = key(c.source.meaning_here("Name of the source, as in every other table."))
    title = text("Full name.")
    year_width = integer("Length of the period that a row's year starts.", "years")
    is_projection = flag("True for projections, false for estimates.")
    borrows_from = text("The source that lends this one its total population, sex ratio and life table.")
    citation = text("How to cite it.")
    licence = text("Its terms of use.")
    is_simulated = flag("True for the made-up data of `fertility demo`.")
    is_estimate = flag("True where the figures are the provider's estimates rather than counts.")
    is_confidential = flag("True where its figures may leave the warehouse only as they stand in `publication`.")
    continues = text("For a projection, the source whose estimates it continues.")
    copies = text("The projection whose figures it may pass on as its own latest years.")
    rank = integer("Its place in report.indicator, lowest first. NULL for your own sources that `priority` omits.")


class ItemPair(c.BySource):
    """Items of a source that meet inside one measure, and so should be of one date."""

    full_name = "core.item_pair"
    item = key(text("The provider's name of a statistic."))
    partner = key(text("The statistic that it is combined with."))


class Priority(c.BySource):
    """The sources that the project file puts ahead of the default order."""

    full_name = "core.priority"
    is_setting = True
    needs = "priority in fertility.toml"
    position = required(integer("Its place in that list, from 1."))
