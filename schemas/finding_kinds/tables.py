"""What reading a table finds."""

from fertility.schemas.finding_kinds import informs, withholds

KINDS = (
    informs("ages_as_groups", "Ages five years apart are read as the starts of five-year groups."),
    informs("ages_disagree", "An age group differs from the sum of the ages inside it, so only one of them is read."),
    informs("figure_in_remark", "A row that is marked as a remark holds a figure, which is not loaded."),
    withholds("forecast_left_out", "Figures that are flagged as forecasts are left out."),
    informs("grand_total", "A total over several years belongs to no year, and is not loaded."),
    withholds("impossible_value", "A published figure cannot be what its heading says, and is left out."),
    informs("layout", "The table is read as its office defines it."),
    informs("measure_in_title", "The title says what the table's figures are."),
    withholds("missing_value", "The table has no figure for an age or a part, so what depends on it is unknown."),
    withholds("no_country", "A table names no place, and is not loaded."),
    withholds("not_a_number", "A rare cell is no number, and is unknown."),
    withholds("not_loaded", "A table has an open question, and is not loaded until a mapping answers it."),
    withholds("partial_total", "A total of people is the sum of only some ages, and is left out."),
    informs("sample", "`fertility inspect` has read only some rows of a long table."),
    informs("sex_of_mother", "Only females have births, so the column of sexes is that of the mothers."),
    informs("skipped_table", "A file in a folder looks like a table, and needs a mapping."),
    withholds("suppressed", "The office suppresses small counts, which are unknown."),
    informs("timing", "The day of the year on which a population is taken to be counted."),
    informs("total_only", "Of a column that divides the rows, only the total is read."),
    informs("unknown_age", "Births or people of unknown age are spread over the known ages, or left out."),
    informs("unknown_column", "A column or a measure that we do not keep is not loaded."),
    informs("unknown_order", "Births of unknown order are spread over the known orders."),
    informs("unknown_parity", "Women of unknown parity are left out."),
    informs("unmatched_places", "Some places have births and no women, or the reverse, in a source that has both."),
    informs("unused_column", "Figures that no table of ours keeps are not loaded."),
    informs("unused_sheet", "A sheet holds no table, and is not loaded."),
)
