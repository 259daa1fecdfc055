"""What ran, on which files, and what it found and changed."""

from fertility.schemas import columns as c
from fertility.schemas import raw
from fertility.schemas.table import Column, Table, flag, integer, key, number, required, text

_table = text("Name of the table, with its schema.")


class Format(Table):
    """The file's format. A release opens the formats of all earlier releases."""

    format_version = key(integer("Version of the layout of this file."))
    package_version = text("Version of fertility that computed the tables.")
    code_digest = text("Fingerprint of that version's code. Another one recomputes every table.")
    is_simulated = flag("True for a warehouse of made-up data.")


class Run(Table):
    """Every refresh, rollback and forget that had something to record."""

    run_id = key(c.run_id.meaning_here("Number of the run, from 1."))
    command = text("What ran.", "refresh", "rollback", "forget")
    started_at = Column("TIMESTAMP", "When it started.", "UTC")
    finished_at = Column("TIMESTAMP", "When its tables were complete.", "UTC")
    status = text("partial where bad files or failed downloads were left out.", "ok", "partial")
    package_version = Format.package_version
    changed_data = flag("False for a run that only recorded what it saw. A rollback undoes the last that is true.")
    share_recomputed = number("How much of the data it computed anew; 1 for a whole rebuild.", "fraction")
    request = text("Its paths and options, as JSON. A refresh without paths repeats the last one.")
    project_checksums = text("The SHA-256 of the project file and of each model and test that it ran with, as JSON.")


class File(Table):
    """Every file that a refresh has seen, and each member of an archive."""

    file_id = key(c.file_id.meaning_here("Number of the file, as in the raw and core tables."))
    run_id = c.run_id.meaning_here("The run that read it.")
    path = text("Where it was. A member of an archive follows the archive's path.")
    archive = text("For a member of an archive, the file on disk that holds it.")
    sha256 = text("SHA-256 of its bytes as stored: packed for a .gz file, unpacked for a member of a zip.")
    bytes = Column("BIGINT", "Its size.", "bytes")
    status = text(
        "Read; recognised but needed by no table; not recognised; left out as bad; opened for its members; "
        "or rolled back, so that it stays out until it changes or is named.",
        "loaded",
        "not_needed",
        "stray",
        "bad",
        "archive",
        "undone",
    )
    source = text("The sources that it feeds, with commas between.")
    item = text("What it holds.")
    vintage = c.vintage
    rows = integer("Rows that it gave.", "rows")
    options = text("The source, country and mapping that it was read with, if they mattered, as JSON.")
    mapping = text("The complete mapping of its tables, as JSON. A later release reads it with this again.")
    last_read_run = c.run_id.meaning_here("The run that last read it.")
    next_version = integer("The next version of this file that gave rows, if there is one.")
    read_by = text("The code_digest that last read it. With another, or NULL, it is read again in its old rank.")
    replaced_by = integer("A later file of the same or no date that has replaced some of its rows.")


class Dataset(Table):
    """The datasets that the warehouse holds now, and the files that their years come from."""

    source = key(c.source)
    item = key(raw.Dataset.item)
    country = key(c.country)
    file_id = key(c.file_id)
    vintage = c.vintage
    raw_table = key(_table)
    first_year = integer("First year or cohort held from this file.", "year")
    last_year = integer("Last year or cohort held from this file.", "year")
    rows = integer("Rows held from this file.", "rows")


class Superseded(Table):
    """The years of a dataset that a file has, and that the warehouse takes from another file."""

    source = key(c.source)
    item = key(raw.Dataset.item)
    country = key(c.country)
    raw_table = key(_table)
    year = key(integer("The year or the cohort, or 0 for rows that have neither.", "year"))
    file_id = key(c.file_id.meaning_here("The file that is passed over."))
    vintage = c.vintage
    winner = integer("The file that the warehouse takes the year from.")
    rank = integer("The first version of the file that had these figures. Of files of one date, the highest wins.")
    fingerprint = Column("BIGINT", "A hash of the figures. A new version of the file that changes them is news.")


class Forgotten(Table):
    """Datasets dropped by `fertility forget`. They stay out until their file is named again."""

    source = key(c.source)
    item = key(raw.Dataset.item)
    country = key(c.country)


class Finding(Table):
    """What validation found: all that holds of today's data, and what each run noted about its files."""

    run_id = c.run_id.meaning_here("The run that found it.")
    kind = required(text("Short name of the kind of finding."))
    severity = required(text("An error here is a file that --skip-bad left out.", "note", "warning", "error"))
    about = required(text("One country's data, all of the data, or that run's files.", "data", "warehouse", "load"))
    source = c.source
    country = c.country.meaning_here("The population concerned. NULL where it is several, which the message names.")
    first_year = integer("First year or cohort concerned.", "year")
    last_year = integer("Last year or cohort concerned.", "year")
    n = integer("How many years, cohorts or files are concerned.", "count")
    file = text("The file concerned.")
    file_id = c.file_id.meaning_here("The file whose reading gave it. Such a warning stands while the file is in use.")
    measure = text("The column that it concerns, such as tfr, where it is one.")
    message = required(text("What was found."))
    found_by = text("The check or test that found it, as in meta.lineage.")


class Revision(Table):
    """Every headline figure that a run changed, added to a known country, or removed."""

    run_id = key(c.run_id.meaning_here("The run that changed it."))
    table_name = key(_table)
    source = key(c.source)
    country = key(c.country)
    year = key(c.year, nullable=True)
    cohort = key(c.cohort, nullable=True)
    indicator = key(text("The column that changed."))
    cell = key(text("The rest of the figure's key, such as age 20, where its table has more."), nullable=True)
    old_value = number("The figure before the run. NULL if it was unknown.", "that of the indicator")
    new_value = number("The figure after the run. NULL if it is now unknown.", "that of the indicator")
    cause = text("The files, the command or the new version behind the change.")


class ProjectFile(Table):
    """The project file, and its models and tests. A run without the project goes on using these."""

    is_setting = True
    path = key(text("Where it lies within the project."))
    kind = required(text("What it is.", "project", "model", "test"))
    name = text("A model's table in the schema mart, or the name of a test.")
    sha256 = required(text("SHA-256 of its bytes."))
    meaning = text("Its opening comment.")
    sql = text("Its text.")
    is_warning = flag("True for a test whose rows do not stop a run.")


class Lineage(Table):
    """Which tables each table, check and test is computed from."""

    table_name = key(_table)
    input_name = key(text("A table that it reads."))
    computed_by = text("The function or SQL file that computes it.")


class Dictionary(Table):
    """Every table and column, with its meaning and unit. A row without a column describes the table."""

    table_name = key(_table)
    column_name = key(text("Name of the column."), nullable=True)
    position = integer("Place of the column in its table, from 1.")
    type = text("SQL type.")
    is_key = flag("True for a column of the table's key.")
    unit = text("Unit of the column.")
    meaning = text("What it is.")
    method = text("For a table, where its formula comes from.")
    filled_by = text("For a table, which files fill it.")
