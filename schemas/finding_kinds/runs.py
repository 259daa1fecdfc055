"""What a run finds about its files and the warehouse."""

from fertility.schemas.finding_kinds import informs, refuses

KINDS = (
    refuses("bad_file", "A file could not be read, and --skip-bad left it out."),
    refuses("download_failed", "A provider's files could not be downloaded, so its figures stay as they were."),
    refuses("no_files", "The folders of the refresh hold no file at all."),
    informs("download", "A provider says something about its download, such as the date of the release."),
    informs("file_vanished", "A file has gone. Its figures are kept."),
    informs("forgotten", "A file has datasets that `fertility forget` dropped. They stay out."),
    informs("index_dropped", "An index of yours no longer fits its table."),
    informs("name_taken", "One of your tables has a name that fertility now uses."),
    informs("not_read_again", "This version cannot read a file that an earlier one loaded. Its figures are kept."),
    informs("older_vintage", "A file was passed over for a newer one."),
    informs("same_vintage", "Two files of the same date, or of none, disagree. The later one wins."),
    informs("years_kept", "A file lacks years or places that are kept from another file or from its earlier version."),
    informs("years_removed", "A new version of a file lacks years or places of the old one, so they are gone."),
)
