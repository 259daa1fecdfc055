"""What opening a file and reading a provider's files finds."""

from fertility.schemas.finding_kinds import informs, withholds

KINDS = (
    informs("ages_15_to_49", "The UN's rates by single age cover the ages 15 to 49 only."),
    informs("chosen_series", "The Human Fertility Collection has several series for a year, and one was read."),
    informs("ends_early", "A file stops before the others of its export, so later years or countries may be missing."),
    informs("false_thousands", "A heading of Our World in Data says thousands over persons, which are read as such."),
    informs("hidden_sheet", "A workbook has hidden sheets, which are read only where a mapping names them."),
    informs("incomplete", "The UN marks a country's registered figures as incomplete or of doubtful quality."),
    withholds("mistyped_code", "Rows whose code is close to that of a World Bank indicator are left out."),
    informs("no_line_end", "A text stops in a figure with no line end, as some editors save it."),
    withholds("partial_orders", "A file of HFD lacks some birth orders, so none of its orders is loaded."),
    informs("projected_series", "A chart of Our World in Data has projections, which are not read."),
    informs("projected_years", "Some years of a World Bank file are its projection, and load as that."),
    informs(
        "rows_left_out", "Rows of regions, subgroups or several years in the Human Fertility Collection are not read."
    ),
    informs("several_series", "UNdata has several series for a country and year, and one was read."),
    informs("unclear_date", "A World Bank file's date can be read in two ways, so the file counts as undated."),
    informs("unknown_code", "A World Bank file has a code of a place that is in none of its lists."),
    informs("unknown_place", "A Eurostat table names a region without its code, so its country is unknown."),
    informs("years_left_out", "Years before 1000 or in the future in a chart of Our World in Data are not read."),
)
