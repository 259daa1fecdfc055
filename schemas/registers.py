"""Birth registers as counts, and the geography that adds places up. No table holds a record."""

from fertility.schemas import columns as c
from fertility.schemas import raw
from fertility.schemas.table import Column, Table, amount, flag, integer, key, required, text

#: The item of all that is worked out from records. Each file's own counts have an item that starts with it.
RECORDS = "records"
#: SQL for whether a row of meta.dataset stands for one delivery of a register.
IS_DELIVERY = "starts_with(raw_table, 'raw.record_')"
#: The place of the births whose place is not known.
UNKNOWN = "unknown"

_NEEDS = "an [[input]] with records = true"
_births = required(amount("Live births: the number of records, or the sum of their weights.", "births"))


class RecordCounts(raw.Dataset):
    """The births of each file of records, by month and age. A cell with no birth has no row here."""

    full_name = "raw.record_counts"
    needs = _NEEDS
    year = key(c.year)
    month = key(integer("Month of the birth. NULL if it is unknown.", "month", 1, 12), nullable=True)
    subgroup = key(text("The labels of the columns in `by`, such as education: high."), nullable=True)
    age = key(c.age.meaning_here("The mother's age, or its group's lower bound. NULL if unknown."), nullable=True)
    age_width = key(c.age_width, nullable=True)
    is_open = c.open_age
    births = _births
    births_1, births_2, births_3, births_4, births_5 = (
        amount(f"Births known to be of order {i}. The highest order holds all later ones.", "births") for i in c.ORDERS
    )
    female_births = amount("Births known to be of girls.", "births")
    male_births = amount("Births known to be of boys.", "births")


class RecordDelays(raw.Dataset):
    """The births of each file of records, by how late they were registered."""

    full_name = "raw.record_delays"
    needs = "records with a column whose role is registered"
    year = key(c.year)
    month = key(integer("Month of the birth.", "month", 1, 12))
    delay = key(integer("Calendar months from the birth to its registration.", "months", 0))
    births = _births


class RecordFiles(raw.Dataset):
    """What each file of records holds of a place and year, and how it is to be counted."""

    full_name = "raw.record_files"
    needs = _NEEDS
    year = key(c.year)
    file_name = required(text("Name of the file, without its folder."))
    births = _births
    overlap = text("What the file does to an earlier file's births of the same place and month.", "add", "replace")
    is_age_reached = flag("True where ages are those reached in the year, and not completed ones.")
    open_order = raw.open_order
    first_birth = Column("DATE", "The earliest date of birth.")
    last_birth = Column("DATE", "The latest date of birth.")
    last_day_of_month = integer("The highest day of any month in the file, which tells if its dates are exact.", "day")
    last_registered = Column("DATE", "The latest date of registration.")


class Geography(Table):
    """The places of each [[geography]] of the project file: today's, and the old ones that they were made of."""

    full_name = "core.geography"
    is_setting = True
    needs = "[[geography]] in fertility.toml"
    source = key(c.source)
    country = key(text("Code of a place, as the source's files have it."))
    becomes = key(text("For an old place, a place that took it over, in whole or in part."), nullable=True)
    share = amount("The part of the old place that went there.", "fraction", high=1)
    part_of = text("The place that it lies in today. NULL for the top, and for an old place.")
    name = c.name
