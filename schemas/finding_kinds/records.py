"""What counting a register and adding up a geography find."""

from fertility.schemas.finding_kinds import informs, withholds

KINDS = (
    informs("records_counted", "How many records a file has, and how many were left out and counted."),
    withholds("bad_records", "Impossible records were left out, because the refresh had --skip-bad."),
    informs("records_replaced", "A later file has replaced an earlier one's births of the same places and months."),
    withholds("running_year", "A register does not hold the whole of a year, so that year has no yearly figures."),
    withholds("missing_part", "A place is not added up in some years, because one of its parts has no figures."),
    informs("unused_geography", "A geography names a source that no input has."),
    informs("split_by_shares", "A place's figures are an estimate, since an old place was divided by shares."),
)
