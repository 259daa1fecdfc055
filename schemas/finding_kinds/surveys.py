"""What reading a survey finds."""

from fertility.schemas.finding_kinds import informs, withholds

KINDS = (
    informs("repeated_survey", "A corrected release of a survey has replaced an earlier one."),
    informs("survey_calendar", "The dates of a survey were converted to the Gregorian calendar."),
    informs("survey_country", "A survey names its own country, so --country does not apply to it."),
    informs("survey_zero_weights", "Some women have a sample weight of 0, and count in no rate."),
    withholds("survey_factor_missing", "An ever-married sample lacks the all-women factors of some subgroups."),
    withholds("survey_variable_unreadable", "A variable cannot be read, so what is made from it is left out."),
)
